"""Inner products on cochains, as diagonal or sparse symmetric matrices."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dec.algebra import matrices
from dec.algebra.forms import SparseForm
from dec.algebra.matrices import Matrix
from dec.algebra.solvers.definite import DefiniteSolver
from dec.algebra.solvers.factorisation import Factorisation, has_inertia
from dec.algebra.solvers.multigrid import Iteration
from dec.arrays import Array, as_numbers
from dec.errors import MetricError, name_places

_UNNAMED = "the metric"


class Metric(ABC):
    """The matrix M of the inner product [u, v] = uᴴ M v.

    Attributes
    ----------
    size
        The number of rows of M.
    name
        What errors call it.
    """

    size: int
    name: str

    @property
    @abstractmethod
    def matrix(self) -> Matrix:
        """M as a sparse matrix."""

    @property
    @abstractmethod
    def _inverse(self) -> SparseForm:
        """M⁻¹ in a form that stays sparse."""

    @abstractmethod
    def solve(self, values: Array) -> Array:
        """Multiply by M⁻¹.

        Parameters
        ----------
        values
            A vector of shape (size,), or columns of shape (size, n).

        Returns
        -------
        ndarray of the same shape
            The solutions x of M x = `values`.
        """

    @abstractmethod
    def _restricted(self, kept: Array) -> "Metric":
        """The metric of the cochains that vanish outside the indices `kept`."""

    @abstractmethod
    def _repeated(self, components: int) -> "Metric":
        """The metric that treats each of several components of a value alike."""

    @abstractmethod
    def _require_positive(self, purpose: str) -> None:
        """Raise `MetricError`, mentioning `purpose`, unless M is positive definite."""

    @property
    def _is_float_definite(self) -> bool:
        """Whether M is positive definite, and held as a sparse matrix of floats."""
        return False

    @property
    def _form(self) -> SparseForm:
        """M in a form that stays sparse."""
        return SparseForm(self.matrix)

    @cached_property
    def _diagonal(self) -> Array:
        """The diagonal of a matrix of floats, which is of a complex type if the matrix is."""
        return np.asarray(self.matrix.diagonal())

    def _inverted(self) -> "Metric":
        """The metric M⁻¹, which belongs to the dual cells."""
        return InverseMetric(self)

    def apply(self, values: Array) -> Array:
        """Multiply by M.

        Parameters
        ----------
        values
            A vector of shape (size,), or columns of shape (size, n).

        Returns
        -------
        ndarray of the same shape
            The products.
        """
        return matrices.apply(self.matrix, values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Metric):
            return NotImplemented
        if self is other or self.size != other.size:
            return self is other
        if isinstance(self, InverseMetric) or isinstance(other, InverseMetric):
            return type(self) is type(other) and self._inverted() == other._inverted()
        gap = matrices.add(self.matrix, -other.matrix)
        return not matrices.entries(gap)[0].any()

    def __hash__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        name = "" if self.name == _UNNAMED else f": {self.name}"
        return f"<{type(self).__name__} of size {self.size}{name}>"


class DiagonalMetric(Metric):
    """An inner product with one weight for each cell.

    Parameters
    ----------
    weights
        Positive numbers, of shape (size,).
    signed
        Whether weights may be zero or negative, as in a circumcentric Hodge star. Only what needs
        an inverse or a true inner product then refuses.
    name
        What errors call it.
    """

    def __init__(self, weights: ArrayLike, *, signed: bool = False, name: str = _UNNAMED) -> None:
        self.weights = as_numbers(weights, f"the weights of {name}", row="cell")
        if self.weights.ndim != 1:
            raise MetricError(f"{name} needs one weight per cell, not shape {self.weights.shape}")
        self.size, self.name = len(self.weights), name
        if not signed:
            self._require_positive("an inner product")

    @cached_property
    def matrix(self) -> Matrix:
        """The weights on the diagonal of a sparse matrix."""
        return matrices.diagonal(self.weights)

    @cached_property
    def _diagonal(self) -> Array:
        return self.weights

    @cached_property
    def _is_float_definite(self) -> bool:
        return bool(self.weights.dtype != object and (self.weights > 0).all())

    @cached_property
    def _inverse(self) -> SparseForm:
        if len(zero := np.flatnonzero(self.weights == 0)):
            raise MetricError(
                f"{self.name} has no inverse: its weight is zero at {name_places('cell', zero)}"
            )
        return SparseForm(matrices.diagonal(1 / self.weights))

    def solve(self, values: Array) -> Array:
        """Multiply by M⁻¹.

        Parameters
        ----------
        values
            A vector of shape (size,), or columns of shape (size, n).

        Returns
        -------
        ndarray of the same shape
            The solutions x of M x = `values`.
        """
        return matrices.apply(self._inverse.direct, values)

    def _inverted(self) -> "DiagonalMetric":
        weights = self.solve(np.ones(self.size, dtype=self.weights.dtype))
        return DiagonalMetric(weights, signed=True, name=f"the inverse of {self.name}")

    def _restricted(self, kept: Array) -> "DiagonalMetric":
        return DiagonalMetric(self.weights[kept], signed=True, name=self.name)

    def _repeated(self, components: int) -> "DiagonalMetric":
        return DiagonalMetric(np.repeat(self.weights, components), signed=True, name=self.name)

    def _require_positive(self, purpose: str) -> None:
        if self.weights.dtype == object:
            faulty = np.flatnonzero([weight.is_nonpositive is True for weight in self.weights])
        else:
            faulty = np.flatnonzero(self.weights <= 0)
        if len(faulty):
            raise MetricError(
                f"{purpose} needs positive weights, but {self.name} is zero or negative "
                f"at {name_places('cell', faulty)}"
            )


class SparseMetric(Metric):
    """An inner product with a sparse matrix, such as a finite-element mass matrix.

    Its inverse is never formed, but applied by factors, or by iteration on a large solid.

    Parameters
    ----------
    matrix
        A positive-definite matrix, symmetric or Hermitian, of shape (size, size).
    check
        Whether to prove that by a factorisation. Skip it for a matrix that is so by construction.
    name
        What errors call it.
    """

    def __init__(self, matrix: Any, *, check: bool = True, name: str = _UNNAMED) -> None:
        self._matrix = matrices.as_matrix(matrix, name)
        self.size, self.name = self._matrix.shape[0], name
        if self._matrix.shape[1] != self.size:
            raise MetricError(f"{name} must be square, not of shape {self._matrix.shape}")
        if check and not matrices.is_hermitian(self._matrix):
            raise MetricError(f"{name} must be symmetric, or Hermitian if it is complex")
        if check and not self._is_definite():
            raise MetricError(f"{name} must be positive definite")

    def _is_definite(self) -> bool:
        if matrices.is_exact(self._matrix):
            return self._matrix.is_positive_definite is not False
        return has_inertia(self._matrix) and not Factorisation(self._matrix).is_singular()

    @property
    def matrix(self) -> Matrix:
        """M as a sparse matrix."""
        return self._matrix

    @property
    def _is_float_definite(self) -> bool:
        return not matrices.is_exact(self._matrix)

    @cached_property
    def _inverse(self) -> SparseForm:
        return SparseForm.inverse_of(self._matrix)

    @cached_property
    def _solver(self) -> DefiniteSolver:
        return DefiniteSolver(self._matrix, Iteration())

    def solve(self, values: Array) -> Array:
        """Multiply by M⁻¹.

        Parameters
        ----------
        values
            A vector of shape (size,), or columns of shape (size, n).

        Returns
        -------
        ndarray of the same shape
            The solutions x of M x = `values`.
        """
        if matrices.is_exact(self._matrix):
            return matrices.apply(self._inverse.direct, values)
        return self._solver.solve(values)

    def _restricted(self, kept: Array) -> "SparseMetric":
        return SparseMetric(self._matrix[kept, :][:, kept], check=False, name=self.name)

    def _repeated(self, components: int) -> "SparseMetric":
        values, rows, columns = (a[:, None] for a in matrices.entries(self._matrix))
        part, size = np.arange(components), components * self.size
        matrix = matrices.assemble(
            values, components * rows + part, components * columns + part, (size, size)
        )
        return SparseMetric(matrix, check=False, name=self.name)

    def _require_positive(self, purpose: str) -> None:
        """A sparse metric is definite from its construction."""


class InverseMetric(Metric):
    """The inverse of a non-diagonal metric. Its matrix is dense, so only a small one has it."""

    def __init__(self, metric: Metric) -> None:
        self._metric, self.size, self.name = metric, metric.size, f"the inverse of {metric.name}"

    @cached_property
    def matrix(self) -> Matrix:
        return self._form.assembled()

    @property
    def _form(self) -> SparseForm:
        return self._metric._inverse

    @property
    def _inverse(self) -> SparseForm:
        return self._metric._form

    def _inverted(self) -> Metric:
        return self._metric

    def apply(self, values: Array) -> Array:
        return self._metric.solve(values)

    def solve(self, values: Array) -> Array:
        return self._metric.apply(values)

    def _restricted(self, kept: Array) -> Metric:
        return SparseMetric(self.matrix, check=False, name=self.name)._restricted(kept)

    def _repeated(self, components: int) -> Metric:
        return self._metric._repeated(components)._inverted()

    def _require_positive(self, purpose: str) -> None:
        self._metric._require_positive(purpose)
