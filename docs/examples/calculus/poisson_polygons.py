"""Poisson's equation on sheared, non-convex polygons: the mimetic metric converges."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import dec


def chevrons(n):
    """n × n hexagons, each with a reflex corner, in a sheared square."""
    x, y = np.mgrid[: n + 1, : 2 * n + 1]
    x, y = (x + 0.35 * (y % 2)) / n, y / (2 * n)
    number = np.arange(x.size).reshape(x.shape)
    outline = np.array([number[0, 0], *number[1, :3], number[0, 2], number[0, 1]])
    cells = number[:-1, :-1:2].reshape(-1, 1) + outline
    return dec.Mesh(np.column_stack([(x + 0.6 * y).ravel(), y.ravel()]), cells)


def exact(x, y):
    return np.sin(3 * x) * np.sin(4 * y)


def solve(mesh, metric):
    return mesh.de_rham(metric).poisson(lambda x, y: 25 * exact(x, y), dirichlet=exact)


def error(n, metric):
    """The root-mean-square error at the vertices."""
    mesh = chevrons(n)
    return np.sqrt(np.mean((solve(mesh, metric).values - exact(*mesh.points.T)) ** 2))


def draw():
    figure, (left, right) = pyplot.subplots(
        1, 2, figsize=(9, 3.2), width_ratios=[3, 2], layout="constrained"
    )
    mesh, sizes = chevrons(12), np.array([4, 8, 16, 32, 64])
    dec.plot_cochain(mesh, solve(mesh, "mimetic"), ax=left).set_title("Mimetic solution")
    for metric in ("barycentric", "mimetic"):
        right.loglog(sizes, [error(n, metric) for n in sizes], "o-", label=metric)
    right.loglog(sizes, 0.1 / sizes**2, "k:", label="second order")
    right.set(xlabel="cells along a side", ylabel="r.m.s. error")
    right.set_xticks(sizes, sizes)
    right.set_xticks([], minor=True)
    right.legend()
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).parent / "pictures" / "poisson_polygons.png", dpi=80)
