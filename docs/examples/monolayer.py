"""Stress, couples and the Airy function of a grown monolayer.

This is the paper's monolayer: 112 cells, grown from 7 under an external pressure of 0.2.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vertexmodel as vm

model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
tissue = vm.grow(model, cells=112, seed=0)
state = vm.Mechanics(tissue, model)
airy = state.potentials().airy_cells


def draw():
    figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(12, 3), layout="constrained")
    couple = np.ma.array(state.junction_couple, mask=tissue.rim_vertices)
    vm.plot.stress(state, left).set_title("cell stress")
    vm.plot.triangles(tissue, couple, middle).set_title("junction couple")
    vm.plot.cells(tissue, airy, right).set_title("Airy function")
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_suffix(".png"), dpi=130)
