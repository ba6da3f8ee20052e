"""Random tissues and models, shared by the tests."""

import numpy as np
from hypothesis import strategies as st

import vertexmodel as vm
from dec.testing import tilings


def any_tissues(**options):
    return tilings(**options).map(lambda tiling: vm.Tissue(*tiling))


def tissues(**options):
    """Tissues whose metrics are all positive."""
    return any_tissues(**options).filter(
        lambda tissue: min(tissue.edge_weights.min(), tissue.triangle_areas.min()) > 1e-4
    )


rngs = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def random_model(tissue, rng):
    """A model whose every parameter differs from cell to cell."""
    gamma, l0, a0, stiffness = rng.uniform(0.1, 2, (4, len(tissue.cells)))
    law = vm.QuadraticEnergy(gamma, l0, a0=a0, area_stiffness=stiffness)
    return vm.Model(law, p_ext=rng.uniform(-0.3, 0.5))


def assert_close(actual, expected, tol=1e-11):
    """Compare with a tolerance relative to the largest expected value, or to one if larger."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    scale = max(1, np.abs(expected).max(initial=0))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tol * scale)
