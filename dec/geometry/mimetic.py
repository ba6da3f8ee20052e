"""Inner products on one polygon that are exact for linear potentials, whatever its shape.

The values on a polygon are projected on the fields that Whitney forms hold on a triangle. The
product is the integral of the projections, plus a term in the remainders that makes it definite.
Each function takes outlines of one size, anticlockwise about their centroids.
"""

import numpy as np

from dec.arrays import Array, clockwise, cross, outer

# With this weight on the remainder, squares give the five-point Laplacian.
_SIDE_STABILISATION = 1 / 2


def vertex_masses(outlines: Array) -> Array:
    """The product of values at corners, projected on the linear fields."""
    size = outlines.shape[1]
    areas, moments = _moments(outlines)
    gradients = clockwise(np.roll(outlines, -1, axis=1) - np.roll(outlines, 1, axis=1)) / (
        2 * areas
    )
    centre_values = 1 / size - gradients @ outlines.mean(axis=1)[..., None]
    remainder = np.eye(size) - centre_values.mT - outlines @ gradients.mT
    exact = areas * centre_values @ centre_values.mT + gradients @ moments @ gradients.mT
    return np.asarray(exact + areas / size**2 * remainder.mT @ remainder)


def side_masses(outlines: Array) -> Array:
    """The product of circulations along sides, projected on the rigid motions."""
    heads = np.roll(outlines, -1, axis=1)
    areas, moments = _moments(outlines)
    translations = -clockwise(outlines + heads) / (2 * areas)
    spin = 1 / (2 * areas)
    rebuilt = (heads - outlines) @ translations.mT + cross(outlines, heads)[..., None] * spin
    remainder = np.eye(outlines.shape[1]) - rebuilt
    polar = moments[:, :1, :1] + moments[:, 1:, 1:]
    exact = areas * translations @ translations.mT + polar * spin**2
    return np.asarray(exact + _SIDE_STABILISATION * remainder.mT @ remainder)


def _moments(outlines: Array) -> tuple[Array, Array]:
    """The areas, shaped to scale matrices, and the integrals of x ⊗ x."""
    heads = np.roll(outlines, -1, axis=1)
    fan, middles = cross(outlines, heads)[..., None, None] / 2, outlines + heads
    squares = outer(outlines, outlines) + outer(heads, heads) + outer(middles, middles)
    return fan.sum(axis=1), (fan * squares).sum(axis=1) / 12
