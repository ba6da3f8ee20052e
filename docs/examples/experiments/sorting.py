"""Two types of cell sort out.

A tension on the edges between unlike cells acts as a surface tension between two liquids. Noise in
all the tensions keeps the cells changing neighbours, and the types gather into growing domains.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vertexmodel as vm

mixed = vm.voronoi(150, periodic=True)
types = np.random.default_rng(4).permutation(150) % 2
law, times = vm.QuadraticEnergy(gamma=0.2, l0=3.7), np.linspace(0, 150, 16)


def unlike_share(simulation):
    """The share of edges whose two cells differ in type."""
    jumps = simulation.tissue.complex.incidence(1).T @ simulation.cell_types
    return np.mean(jumps != 0)


def shake(tension):
    model = vm.Model(law, line_tension=vm.TypeTension(types, [[0, tension], [tension, 0]]))
    simulation = vm.Simulation(mixed, model, drives=[vm.TensionNoise(0.15, persistence=2)])
    shares = []
    for time in times:
        simulation.run(time, error=1e-4)
        shares.append(unlike_share(simulation))
    return simulation, np.array(shares)


(sorted_out, shares), (_, control) = shake(0.2), shake(0)


def draw():
    figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    style = {"signed": True, "limit": 1, "colorbar": False}
    vm.plot.cells(mixed, types - 0.5, left, **style).set_title("at first")
    vm.plot.cells(sorted_out.tissue, sorted_out.cell_types - 0.5, middle, **style)
    middle.set_title(f"at time {sorted_out.time:g}")
    right.plot(times, control, label="no tension between the types")
    right.plot(times, shares, label="a tension of 0.2")
    right.set(xlabel="time", ylabel="share of edges between unlike cells", ylim=(0, 0.6))
    right.legend(frameon=False)
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_suffix(".png"), dpi=110)
