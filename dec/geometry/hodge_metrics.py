"""The metrics that a mesh offers, by name."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from dec.algebra import DiagonalMetric, Metric, SparseForm, SparseMetric, make_room, matrices
from dec.arrays import Array
from dec.calculus import ExactSequence, HodgeLaplacian
from dec.errors import MetricError
from dec.geometry.shapes.cells import CellGeometry

METRICS = ("circumcentric", "cotangent", "barycentric", "whitney", "mimetic")
GALERKIN = ("whitney", "mimetic")


def mesh_metric(
    geometry: CellGeometry, kind: str, degree: int, coefficients: Array | None
) -> Metric:
    """The metric of one degree, with each highest cell's share times its coefficient."""
    name = f"the {kind} metric on {degree}-cells"
    if degree == 0 or kind in GALERKIN:
        make_room(50 * sum(geometry.complex.shape))  # as measured on triangles
    if degree == geometry.dimension:
        weights = (1 if coefficients is None else coefficients) / geometry.volumes(degree)
        return DiagonalMetric(weights, name=name)
    if kind in GALERKIN:
        return SparseMetric(geometry.mass_matrix(degree, coefficients), check=False, name=name)
    weights = _weights(geometry, kind, degree, coefficients)
    if kind != "barycentric" and degree > 0:
        weights = weights * (np.abs(weights) >= _rounding(geometry, degree, coefficients))
    elif kind == "circumcentric" and weights.min() <= 0:
        name += ", unlike the cotangent one,"
    return DiagonalMetric(weights, signed=True, name=name)


def weighted_matrix(
    geometry: CellGeometry, kind: str, degree: int, coefficients: Array | None, factors: Array
) -> sparse.csr_array:
    """The matrix of a metric below the highest degree, with factors of any sign on the cells."""
    scaled = factors if coefficients is None else (coefficients.T * factors).T
    if kind in GALERKIN:
        return geometry.mass_matrix(degree, scaled)
    return sparse.diags_array(_weights(geometry, kind, degree, scaled), format="csr")


def require_tensors_fit(kind: str, degree: int) -> None:
    """Refuse tensors where a diagonal metric would not converge with them."""
    if kind not in GALERKIN and (kind, degree) != ("cotangent", 1):
        raise MetricError(f"the {kind} metric of degree {degree} takes no tensor; use the mimetic")


def _weights(geometry: CellGeometry, kind: str, degree: int, coefficients: Array | None) -> Array:
    if kind == "barycentric" or (kind, degree) == ("cotangent", 0):
        return geometry.barycentric_weights(degree, coefficients)
    if (kind, degree) == ("cotangent", 1):
        return geometry.cotangent_weights(coefficients)
    return geometry.circumcentric_weights(degree, coefficients)


def _rounding(geometry: CellGeometry, degree: int, coefficients: Array | None) -> Array | float:
    """The size of a weight that is zero but for rounding, whose inverse would be nonsense."""
    power = geometry.dimension / degree - 2
    sizes = geometry.volumes(degree) ** power if power else 1.0
    if coefficients is not None:
        scales = coefficients if coefficients.ndim == 1 else np.linalg.eigvalsh(coefficients)[:, 0]
        sizes = sizes * (scales @ geometry.containment(degree, geometry.dimension))
    return 1e-12 * sizes


class LinearElementLaplacian(HodgeLaplacian):
    """On simplices, cotangent weights give its matrix without the mass matrix of the edges."""

    def __init__(self, calculus: ExactSequence, weights: Callable[[], Array]) -> None:
        self._d = calculus.d(0)
        super().__init__([self._d.adjoint @ self._d], calculus, 0)
        self._cotangent_weights = weights

    def twisted(self, waves: ExactSequence) -> "LinearElementLaplacian":
        """The Laplacian of Bloch waves on the same mesh, whose edges keep their weights."""
        return LinearElementLaplacian(waves, self._weights.direct.diagonal)

    @cached_property
    def _weights(self) -> SparseForm:
        return SparseForm(matrices.diagonal(self._cotangent_weights()))

    def _weak_form(self) -> SparseForm:
        d = self._d._form()
        return d.transposed() @ (self._weights @ d)

    def _apply_weak(self, values: Array) -> Array:
        return self._d._apply_transposed(self._weights.direct @ self._d._apply(values))
