"""A stress–strain curve through yield.

Sheared slowly, a solid tissue is elastic at first, with the slope that `Stiffness` predicts. Then
cells begin to change neighbours, and it flows at a stress that rises no further.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vertexmodel as vm

model, rate = vm.Model(vm.QuadraticEnergy(gamma=1, l0=3.5)), 0.004
tissue = vm.relax(vm.voronoi(150, periodic=True), model)
modulus = vm.Stiffness(tissue, model).relaxed_moduli.shear

strains = np.linspace(0, 2.5, 101)
simulation = vm.Simulation(tissue, model, drives=[vm.SimpleShear(rate)])
frames = simulation.run(strains[-1] / rate, frames=strains / rate)
stresses = np.array([vm.Mechanics(frame.tissue, model).mean_stress[0, 1] for frame in frames])
flips = rate * np.array([event.time for event in simulation.events if event.kind == "t1"])


def draw():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    left.plot(strains, stresses, label=f"sheared at the rate {rate}")
    elastic = strains[modulus * strains < 1.2 * stresses.max()]
    left.plot(elastic, stresses[0] + modulus * elastic, "k--", label="the relaxed shear modulus")
    left.set(xlabel="strain", ylabel="shear stress")
    left.legend(frameon=False)
    right.plot(strains, np.searchsorted(flips, strains) / len(tissue.cells))
    right.set(xlabel="strain", ylabel="T1s so far, for each cell")
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_suffix(".png"), dpi=110)
