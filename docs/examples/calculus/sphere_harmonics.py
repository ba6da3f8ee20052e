"""The Laplace–Beltrami eigenvalues of the unit sphere: l(l + 1), each 2l + 1 times."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy.spatial import ConvexHull

import dec

EXACT = [degree * (degree + 1) for degree in range(5) for _ in range(2 * degree + 1)]


def sphere(count):
    """The hull of points along a golden spiral."""
    z = (2 * np.arange(count) + 1) / count - 1
    ring = np.sqrt(1 - z**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(count))
    points = np.column_stack([ring.real, ring.imag, z])
    return dec.Mesh(points, ConvexHull(points).simplices)


def spectrum(mesh):
    return mesh.de_rham("circumcentric").laplacian(0).eigenmodes(len(EXACT))


def draw():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
    mesh = sphere(2000)
    values, modes = spectrum(mesh)
    front = mesh.cells[(mesh.points[mesh.cells, 0] > 0).all(axis=1)]
    shadow = dec.Mesh.compact(mesh.points[:, 1:], front)
    dec.plot_cochain(shadow, modes[20][np.unique(front)], ax=left, colorbar=False).set_axis_off()
    left.set_title("A mode with l = 4")
    right.plot(EXACT, "k_", markersize=12, label="l(l + 1)")
    right.plot(values, "o", markersize=4, label="computed")
    right.set(xlabel="mode", ylabel="eigenvalue")
    right.legend()
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).parent / "pictures" / "sphere_harmonics.png", dpi=80)
