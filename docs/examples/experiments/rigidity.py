"""The shear modulus through the rigidity transition.

As the preferred perimeter L₀ rises, the cells' tension falls, and the shear modulus with it. A
honeycomb is slack at 3.722. A disordered tissue holds on longer, and then is a fluid that resists
only a change of area.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vertexmodel as vm


def model_at(l0):
    return vm.Model(vm.QuadraticEnergy(gamma=1, l0=l0))


def moduli_of(tissue, perimeters):
    """Raise L₀ step by step, relaxing the tissue from where the last step left it."""
    found = []
    for model in map(model_at, perimeters):
        tissue = vm.relax(tissue, model)
        found.append(vm.Stiffness(tissue, model).relaxed_moduli)
    return np.transpose(found)


perimeters, ordered = np.linspace(3.6, 4.05, 16), np.linspace(3.6, 3.722, 6)
bulk, shear = moduli_of(vm.voronoi(64, periodic=True), perimeters)
ordered_bulk, ordered_shear = moduli_of(vm.honeycomb(4, periodic=True), ordered)


def draw():
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for ax, name, random, regular in (
        (left, "shear", shear, ordered_shear),
        (right, "bulk", bulk, ordered_bulk),
    ):
        ax.plot(perimeters, random, "o-", label="64 disordered cells")
        ax.plot(ordered, regular, "s-", label="honeycomb")
        ax.set(xlabel="preferred perimeter L₀", ylabel=f"{name} modulus")
    right.set_ylim(bottom=0)
    left.legend(frameon=False)
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_suffix(".png"), dpi=110)
