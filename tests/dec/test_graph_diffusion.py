"""The heat equation on a graph, against the dense exponential of the generated Laplacian."""

import numpy as np
import pytest
from scipy.linalg import expm

from dec.calculus import GraphDiffusion


@pytest.mark.parametrize(("time", "error"), [(0.01, 1e-6), (3, 1e-6), (100, 1e-3)])
def test_diffusion_is_the_exponential_of_the_laplacian_and_keeps_total_and_sign(time, error):
    rng = np.random.default_rng(0)
    # Links repeat and run either way, and the last node has none.
    first = rng.integers(20, size=60)
    pairs = np.stack([first, (first + rng.integers(1, 20, 60)) % 20], axis=1)
    masses, values = rng.uniform(0.2, 2, 21), 1.0 * (np.arange(21) % 10 == 0)
    diffusion = GraphDiffusion(masses, pairs, rng.uniform(0.01, 3, 60))
    found = diffusion(values, time)
    exact = expm(-time * diffusion.laplacian.matrix.toarray()) @ values
    np.testing.assert_allclose(found, exact, atol=error, rtol=0)
    assert masses @ found == pytest.approx(masses @ values, rel=1e-14)
    assert found.min() >= 0
