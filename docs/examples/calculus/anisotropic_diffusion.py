"""Diffusion that is 100 times quicker along circles than across them, on distorted polygons."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import dec

ALONG, ACROSS = 100, 1


def bricks(n):
    """A wall of n × n hexagonal bricks, shaken and bent."""
    grid = np.mgrid[: 2 * n + 2, : n + 1]
    number = np.arange(grid[0].size).reshape(grid[0].shape)
    outline = np.array([*number[:3, 0], *number[2::-1, 1]])
    firsts = number[:-2, :-1][grid[:, :-2, :-1].sum(axis=0) % 2 == 0]
    x, y = grid.reshape(2, -1) + np.random.default_rng(0).uniform(-0.3, 0.3, (2, number.size))
    x, y = x / (2 * n), y / n
    points = np.column_stack([x + 0.1 * np.sin(5 * y), y + 0.1 * np.sin(5 * x)]) + 0.3
    return dec.Mesh.compact(points, firsts[:, None] + outline)


def conductivity(x, y):
    extra = (ALONG - ACROSS) / (x**2 + y**2)
    return (ACROSS + extra * y**2, -extra * x * y), (-extra * x * y, ACROSS + extra * x**2)


def exact(x, y):
    return np.hypot(x, y) ** 2 * np.sin(5 * np.arctan2(y, x))


def source(x, y):
    return (25 * ALONG - 4 * ACROSS) * np.sin(5 * np.arctan2(y, x))


def solve(mesh):
    return mesh.de_rham("mimetic", {1: conductivity}).poisson(source, dirichlet=exact)


def error(n):
    """The root-mean-square error at the vertices."""
    mesh = bricks(n)
    return np.sqrt(np.mean((solve(mesh).values - exact(*mesh.points.T)) ** 2))


def draw():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8.4, 3.4), layout="constrained")
    mesh, sizes = bricks(14), np.array([8, 16, 32, 64, 128])
    dec.plot_cochain(mesh, solve(mesh), ax=left).set_title("Temperature")
    right.loglog(sizes, [error(n) for n in sizes], "o-", label="mimetic")
    right.loglog(sizes, 1 / sizes**2, "k:", label="second order")
    right.set(xlabel="cells along a side", ylabel="r.m.s. error")
    right.set_xticks(sizes, sizes)
    right.set_xticks([], minor=True)
    right.legend()
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).parent / "pictures" / "anisotropic_diffusion.png", dpi=80)
