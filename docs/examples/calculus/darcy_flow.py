"""Darcy flow along two layers of rock: the linear pressure comes out exact to rounding."""

from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy.spatial import Delaunay

import dec

grid = np.mgrid[:17, :9].reshape(2, -1).T
jitter = np.random.default_rng(0).uniform(-0.25, 0.25, grid.shape) * (grid % [16, 4] > 0)
points = (grid + jitter) / 8
mesh = dec.Mesh(points, Delaunay(points).simplices)
permeability = np.where(mesh.centroids()[:, 1] > 0.5, 3.0, 1.0)

# The pressure is given at the two ends, and nothing flows through the top or the bottom.
X = mesh.de_rham("whitney", {1: 1 / permeability})
flux, pressure = X.mixed_poisson(
    potential=lambda x, y: 2 - x, flux=(0, 0), fixed=lambda x, y: np.isclose(y * (1 - y), 0)
)
velocity = X.sharp(flux, flux=True)


def draw():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 2.3), layout="constrained")
    masses = pressure * mesh.volumes() * mesh.orientation
    dec.plot_cochain(mesh, masses, ax=left).set_title("Pressure")
    dec.plot_cochain(mesh, flux, flux=True, ax=right, vmax=4).set_title("Velocity")
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).parent / "pictures" / "darcy_flow.png", dpi=80)
