"""The metrics that a mesh offers, by name."""

import numpy as np

from dec.algebra.metrics import DiagonalMetric, Metric, SparseMetric
from dec.arrays import Array
from dec.geometry.cells import CellGeometry

METRICS = ("circumcentric", "barycentric", "whitney", "mimetic")


def mesh_metric(
    geometry: CellGeometry, kind: str, degree: int, coefficients: Array | None
) -> Metric:
    """The metric of one degree, with each highest cell's share times its coefficient."""
    name = f"the {kind} metric on {degree}-cells"
    if degree == geometry.dimension:
        weights = (1 if coefficients is None else coefficients) / geometry.volumes(degree)
        return DiagonalMetric(weights, name=name)
    if kind in ("whitney", "mimetic"):
        return SparseMetric(geometry.mass_matrix(degree, coefficients), check=False, name=name)
    if kind == "barycentric":
        weights = geometry.barycentric_weights(degree, coefficients)
    else:
        weights = geometry.circumcentric_weights(degree, coefficients)
        if degree > 0:
            weights = weights * (np.abs(weights) >= _rounding(geometry, degree, coefficients))
    return DiagonalMetric(weights, signed=True, name=name)


def _rounding(geometry: CellGeometry, degree: int, coefficients: Array | None) -> Array | float:
    """The size of a weight that is zero but for rounding, whose inverse would be nonsense."""
    power = geometry.dimension / degree - 2
    sizes = geometry.volumes(degree) ** power if power else 1.0
    if coefficients is not None:
        sizes = sizes * (coefficients @ geometry.containment(degree, geometry.dimension))
    return 1e-12 * sizes
