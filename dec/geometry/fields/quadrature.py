"""Sampling users' functions, and averaging them over simplices."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from dec.arrays import Array, as_numbers
from dec.errors import InputError

Sampler: TypeAlias = Callable[[Any, Array], Array]


def sample(field: Any, points: Array) -> Array:
    """A scalar or a vector at each point, from a constant or a function of the coordinates."""
    values = field(*points.T) if callable(field) else field
    count, ambient = points.shape
    is_vector = isinstance(values, tuple | list) or np.ndim(values) == 1 + callable(field)
    parts = [
        as_numbers(part, "the values of a field", row="point", allow_complex=True)
        for part in (values if is_vector else [values])
    ]
    if (is_vector and len(parts) != ambient) or any(p.shape not in ((), (count,)) for p in parts):
        raise InputError(
            f"a field must give one number, or a tuple of {ambient} components, at each point"
        )
    if any(part.dtype == object for part in parts):
        raise InputError("a field on a mesh must give floating-point values; use sympy.lambdify")
    columns = np.stack([np.broadcast_to(part, count) for part in parts], axis=1)
    return columns if is_vector else columns[:, 0]


def corner_means(
    field: Any, corners: Array, order: int, sampler: Sampler = sample, *, pairs: bool = False
) -> Array:
    """The mean over each simplex of the field times each barycentric coordinate, or pair.

    The axes are the corner, the simplex and any components. Summing over corners gives the
    field's mean, which is exact for polynomials of degree `order`.
    """
    if not isinstance(order, int | np.integer) or order < 0:
        raise InputError(f"the order of quadrature must be a whole number, not {order}")
    total: Any = 0
    for coordinates, weight in zip(*_rule(corners.shape[1] - 1, order), strict=True):
        # Offsets from one corner keep a coordinate exact where all the corners share it.
        points = corners[:, 0] + coordinates[1:] @ (corners[:, 1:] - corners[:, :1])
        factors = np.outer(coordinates, coordinates) if pairs else coordinates
        total = total + np.multiply.outer(weight * factors, sampler(field, points))
    return np.asarray(total)


@cache
def _rule(dimension: int, order: int) -> tuple[Array, Array]:
    """Barycentric points and weights that add up to 1: Gauss–Jacobi rules on nested cones."""
    from scipy.special import roots_jacobi

    points, weights = np.ones((1, 1)), np.ones(1)
    for k in range(dimension):
        roots, factors = roots_jacobi(order // 2 + 1, k, 0)
        heights = (1 + roots[:, None]) / 2
        points = np.hstack([np.kron(1 - heights, points), np.repeat(heights, len(points), axis=0)])
        weights = np.kron(factors / factors.sum(), weights)
    return points, weights
