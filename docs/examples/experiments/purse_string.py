"""A purse string closes a wound.

The cells near a wound put a cable on their free edges. As it tightens the wound narrows, and then
zips shut. Each stage is at rest, so each has a Mindlin function. That is mostly a dipole, set by
the constant that the force potential takes on the wound's rim.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vertexmodel as vm

law = vm.QuadraticEnergy(gamma=0.2, l0=3.3)
whole = vm.voronoi(250, area=vm.Model(law).resting_area, smoothing=10, lloyd=True)
distances = np.linalg.norm(whole.cell_centres, axis=1)
wounded, is_near = whole.select(distances > 2.5), distances[distances > 2.5] < 5
simulation = vm.Simulation(
    wounded, vm.Model(law, line_tension=vm.TypeTension(is_near, np.zeros((2, 2))))
)


def wound_length(tissue):
    on_wound = tissue.rim_edges & (np.linalg.norm(tissue.edge_centroids, axis=1) < 5)
    return tissue.edge_lengths[on_wound].sum()


tensions, states = np.linspace(0, 0.24, 9), []
for tension in tensions:
    cable = vm.TypeTension(simulation.cell_types, np.zeros((2, 2)), outside=[0, tension])
    simulation.model = vm.Model(law, line_tension=cable)
    simulation.relax()
    states.append(vm.Mechanics(simulation.tissue, simulation.model))

lengths = np.array([wound_length(state.tissue) for state in states])
stage = np.flatnonzero(lengths > lengths[0] / 2)[-1]
closing = states[stage]
mindlin = closing.potentials("dual").mindlin_vertices


def draw():
    figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    vm.plot.stress(closing, left).set_title(f"stress, at a tension of {tensions[stage]:g}")
    vm.plot.triangles(closing.tissue, mindlin, middle, label="Ψ").set_title("Mindlin function")
    right.plot(tensions, lengths, "o-")
    right.set(xlabel="tension of the purse string", ylabel="perimeter of the wound")
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_suffix(".png"), dpi=110)
