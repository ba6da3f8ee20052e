import numpy as np
import pytest

import vertexmodel as vm

PAPER = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_monolayer_is_at_rest_with_its_counts(seed):
    tissue = vm.grow(PAPER, cells=112, seed=seed)
    assert tissue.complex.shape == (234, 345, 112)
    assert np.abs(PAPER.gradient(tissue)).max() <= 1e-10
