"""The harmonic field round an ablated cell.

The force potential takes its own constant on the rim of a hole. That leaves a part of it which no
scalar potential can give: the harmonic field, which falls off as 1/r. Its stress is pure shear.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vertexmodel as vm

model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
tissue = vm.relax(vm.voronoi(400, area=model.resting_area, smoothing=20, seed=1), model)
victim = np.linalg.norm(tissue.cell_centres, axis=1).argmin()

simulation = vm.Simulation(tissue, model)
simulation.ablate(tissue.ids[victim])
simulation.relax()
wounded = simulation.tissue
found = vm.Mechanics(wounded, model).potentials()
harmonic, stress = found.harmonic, found.harmonic_stress

sizes = np.linalg.norm(harmonic, axis=1)
distances = np.linalg.norm(wounded.edge_centroids - tissue.cell_centres[victim], axis=1)
exponent, intercept = np.polyfit(np.log(distances), np.log(sizes), 1)


def draw():
    figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    shear = np.hypot(stress[:, 0, 0], stress[:, 0, 1])
    vm.plot.cells(wounded, shear, left, label="shear").set_title("harmonic stress")
    vm.plot.edge_vectors(wounded, harmonic, middle).set_title("harmonic field, near the hole")
    middle.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    right.loglog(distances, sizes, ".", markersize=2)
    ends = np.array([distances.min(), distances.max()])
    right.loglog(ends, np.exp(intercept) * ends**exponent, "k", label=f"slope {exponent:.2f}")
    right.set(xlabel="distance from the hole", ylabel="size of the harmonic field")
    right.minorticks_off()
    right.set_xticks([0.2, 0.5, 1, 2, 4], ["0.2", "0.5", "1", "2", "4"])
    right.legend(frameon=False)
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_suffix(".png"), dpi=110)
