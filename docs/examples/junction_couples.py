"""The affine and the true junction couple.

The affine couple comes from pressure differences alone. It has much of the true couple's pattern,
but about a third of its size, because vertices do not follow a smooth deformation.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import vertexmodel as vm

model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
tissue = vm.grow(model, cells=224, seed=0)
state = vm.Mechanics(tissue, model)

true = np.ma.array(state.junction_couple, mask=tissue.rim_vertices)
affine = np.ma.array(state.affine_couple, mask=tissue.rim_vertices)
correlation = np.ma.corrcoef(true, affine)[0, 1]
size = np.sqrt(np.mean(affine**2) / np.mean(true**2))


def draw():
    figure, (left, middle, right) = pyplot.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    limit = np.abs(true).max()
    vm.plot.triangles(tissue, true, left, limit=limit, colorbar=False).set_title("true couple")
    vm.plot.triangles(tissue, affine, middle, limit=limit).set_title("affine couple")
    right.plot(true, affine, ".", markersize=3)
    right.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
    right.locator_params(nbins=5)
    right.set(
        xlabel="true", ylabel="affine", title=f"correlation {correlation:.2f}, size {size:.2f}"
    )
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_suffix(".png"), dpi=110)
