"""Distance along a surface by the heat method of Crane, Weischedel and Wardetzky, on a sphere."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy.spatial import ConvexHull

import dec


def sphere(count):
    """The hull of random points, which has many obtuse triangles."""
    points = np.random.default_rng(0).standard_normal((count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return dec.Mesh(points, ConvexHull(points).simplices)


def distance(mesh, vertex):
    """Let heat spread briefly from a vertex, and find the potential of the way that it flows."""
    X = mesh.de_rham("cotangent")
    d, L = X.d(0), X.laplacian(0)
    time = 10 * mesh.volumes(1).mean() ** 2  # in less, heat follows the edges of an uneven mesh
    heat = (dec.identity(X.space(0)) + time * L).solve(np.arange(len(mesh.points)) == vertex)
    flow = -X.sharp(d(heat))
    directions = X.flat(flow / np.linalg.norm(flow, axis=1, keepdims=True), on="cells")
    potential = L.solve(d.adjoint(directions))
    return potential.values - potential[vertex]


def arcs(mesh, vertex):
    return np.arccos(np.clip(mesh.points @ mesh.points[vertex], -1, 1))


def draw():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
    mesh = sphere(6000)
    vertex = np.argmax(mesh.points @ [-1, 1, 1])
    found, exact = distance(mesh, vertex), arcs(mesh, vertex)
    front = mesh.cells[(mesh.points[mesh.cells, 2] > 0).all(axis=1)]
    left.tricontourf(*mesh.points[:, :2].T, front, found, levels=np.arange(0, 2.7, 0.15))
    left.set(aspect="equal", title="Distance from a vertex")
    left.set_axis_off()
    right.plot(exact, found - exact, ".", markersize=1)
    right.set(xlabel="arc length", ylabel="error")
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).parent / "pictures" / "heat_distance.png", dpi=80)
