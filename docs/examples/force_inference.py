"""Tensions and junction couples from an image, against those of the simulation that it shows.

The cells differ in contractility and preferred area, which the inference is not told.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy.spatial import KDTree
from skimage.draw import polygon

import vertexmodel as vm

gamma, a0 = np.exp(np.random.default_rng(0).normal(0, [[0.2], [0.15]], (2, 150)))
model = vm.Model(vm.QuadraticEnergy(gamma=0.2 * gamma, l0=0.75, a0=a0))
simulation = vm.Simulation(vm.voronoi(150, area=0.2, smoothing=3), model)
simulation.relax()
truth = vm.Mechanics(simulation.tissue, simulation.model)

zoom, labels = 80, np.zeros((640, 640), dtype=int)
in_pixels = 320 + zoom * truth.tissue.vertices
for label, cell in enumerate(truth.tissue.cells, start=1):
    labels[polygon(*in_pixels[cell].T[::-1])] = label

found = vm.infer(labels, tension=truth.edge_tension[~truth.tissue.rim_edges].mean())
inner = ~found.tissue.rim_vertices
couples, errors = zoom * found.junction_couple[inner], zoom * found.junction_couple_sd[inner]
true_couples = truth.junction_couple[KDTree(in_pixels).query(found.tissue.vertices[inner])[1]]


def draw():
    figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(12, 3.3), layout="constrained")
    vm.plot.edges(found.tissue, found.edge_tension, left).set_title("inferred tension")
    shown = np.ma.array(zoom * found.junction_couple, mask=~inner)
    vm.plot.triangles(found.tissue, shown, middle).set_title("inferred junction couple")
    right.errorbar(true_couples, couples, 2 * errors, fmt=".", markersize=4, elinewidth=0.5)
    right.axline((0, 0), slope=1, color="black", linewidth=0.6)
    right.set(xlabel="true couple", ylabel="inferred, ± 2 sd", title="against the simulation")
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_suffix(".png"), dpi=130)
