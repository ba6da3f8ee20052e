"""Resonances of a square cavity of side π: m² + n², with no spurious modes between them."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy.spatial import Delaunay

import dec

EXACT = sorted(m**2 + n**2 for m in range(5) for n in range(5))[1:13]

grid = np.mgrid[:25, :25].reshape(2, -1).T
jitter = np.random.default_rng(0).uniform(-0.3, 0.3, grid.shape) * (grid % 24 > 0)
points = (grid + jitter) * np.pi / 24
mesh = dec.Mesh(points, Delaunay(points).simplices)

# On a conducting wall the tangential field is zero. Gradients have no curl, so skip them.
inside = mesh.de_rham("whitney").relative()
curl = inside.d(1)
values, modes = (curl.adjoint @ curl).eigenmodes(len(EXACT), above=0)


def draw():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(8.6, 3.2), layout="constrained")
    dec.plot_cochain(mesh, inside.extend(modes[2]), ax=left)
    left.set_title(f"Electric field at ω² = {values[2]:.3f}")
    right.plot(EXACT, "k_", markersize=16, label="m² + n²")
    right.plot(values, "o", markersize=4, label="computed")
    right.set(xlabel="mode", ylabel="ω²")
    right.legend()
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).parent / "pictures" / "maxwell_cavity.png", dpi=80)
