"""Solvers for L x = b that know the null space of L, working on its weak form S = M L."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np
from scipy import sparse

from dec.algebra.forms import FormInverse, SparseForm
from dec.algebra.matrices import Matrix
from dec.algebra.metrics import Metric
from dec.algebra.solvers.definite import DefiniteSolver
from dec.algebra.solvers.factorisation import SingularMatrixError
from dec.algebra.solvers.null_spaces import NullFilter, constant_null_vectors, null_basis
from dec.arrays import Array
from dec.errors import ConvergenceError, UnsolvableError

LARGEST_DENSE_BASIS = 64
_SOLVABLE = 1e-9
_NUDGE = 1e-8  # as large as the rounding that so small a pivot causes


class Solver(Protocol):
    """The pseudo-inverse of an operator, on flat vectors. The load of a cochain b is M b."""

    def null_part(self, load: Array) -> Array:
        """The orthogonal projection of b on the null space."""

    def solve(self, load: Array) -> Array:
        """The solution orthogonal to the null space, for b in the range."""


def choose_solver(
    form: SparseForm, metric: Metric, self_adjoint: bool, nullity: int | None
) -> Solver:
    """Factorise once: with a basis of the null space if one is cheap, and without it if not."""
    if not self_adjoint:
        with suppress(SingularMatrixError):
            solver = PinnedSolver(form, metric, sparse.csc_array((metric.size, 0)))
            if not solver.is_singular():
                return solver
        raise UnsolvableError("the operator is singular and not self-adjoint")
    if nullity is not None and nullity <= LARGEST_DENSE_BASIS:
        return PinnedSolver(form, metric, null_basis(form, metric, nullity))
    constants = constant_null_vectors(form, metric)
    if nullity is None or nullity == constants.shape[1]:
        with suppress(SingularMatrixError):
            solver = PinnedSolver(form, metric, constants)
            if nullity is not None or not solver.is_singular():
                return solver
    return FilteredSolver(form, metric)


def require_solvable(load: Array, null_load: Array) -> None:
    """Refuse a right-hand side with more than rounding in the null space."""
    outside, whole = np.abs(null_load).sum(), np.abs(load).sum()
    if outside > _SOLVABLE * whole:
        raise UnsolvableError(
            f"no solution: a fraction {outside / whole:.2g} of the right-hand side lies in the "
            "operator's null space (for a Laplacian of scalars, its mean is not zero); "
            "pass project=True to remove that part"
        )


class PinnedSolver:
    """Holds one unknown at zero for each null vector, then projects the null space out.

    What remains is factorised, or may be iterated on if it is known to be `definite`.
    """

    def __init__(
        self, form: SparseForm, metric: Metric, basis: Matrix, *, definite: bool = False
    ) -> None:
        self._metric, self._basis = metric, basis
        self._free = np.ones(metric.size, dtype=bool)
        self._free[_pins(basis, metric)] = False
        pinned = form.restricted(self._free) if basis.shape[1] else form
        self._inverse: Callable[[Array], Array] = (
            DefiniteSolver(pinned.direct).solve if definite else FormInverse(pinned, nudge=_NUDGE)
        )

    def is_singular(self) -> bool:
        """Whether null vectors remain that the basis missed."""
        return isinstance(self._inverse, FormInverse) and self._inverse.factors.is_singular()

    def null_part(self, load: Array) -> Array:
        return np.asarray(self._basis @ (self._basis.T @ load))

    def solve(self, load: Array) -> Array:
        solution = np.zeros_like(load)
        solution[self._free] = self._inverse(load[self._free])
        solution -= self.null_part(self._metric.apply(solution))
        return solution


def _pins(basis: Matrix, metric: Metric) -> Array:
    """Rows on which the null vectors are large and as independent as they can be.

    The rounding of a whole load collects at its pins, where a small cell would magnify it.
    """
    if basis.nnz == 0:
        return np.zeros(0, dtype=np.intp)
    weights = np.sqrt(np.abs(metric.matrix.diagonal()))
    if np.bincount(basis.indices).max() == 1:
        columns = np.repeat(np.arange(basis.shape[1]), np.diff(basis.indptr))
        order = np.lexsort((-np.abs(basis.data) * weights[basis.indices], columns))
        return np.asarray(basis.indices[order[basis.indptr[:-1]]])
    from scipy.linalg import qr

    return np.asarray(qr(basis.toarray().T * weights, mode="r", pivoting=True)[1][: basis.shape[1]])


class FilteredSolver:
    """Iterates a slightly shifted inverse, for null spaces too large to list, as in curl-curl."""

    def __init__(self, form: SparseForm, metric: Metric) -> None:
        metric._require_positive("a solve with an unknown null space")
        self._metric, self._filter = metric, NullFilter(form, metric)

    def null_part(self, load: Array) -> Array:
        total, size = np.zeros_like(load), np.abs(load / self._metric.matrix.diagonal()).max()
        # Rounding in the tiny shift leaves each pass few digits; the next ones supply the rest.
        for _ in range(5):
            start = self._filter.shift * self._filter.inverse(load - self._metric.apply(total))
            correction = self._fixed_point(start, 0, size)
            total = total + correction
            if np.abs(correction).max() <= 1e-11 * size:
                break
        return total

    def solve(self, load: Array) -> Array:
        first = self._filter.inverse(load)
        solution = self._fixed_point(first, first, 0)
        return np.asarray(solution - self.null_part(self._metric.apply(solution)))

    def _fixed_point(self, values: Array, source: Array | float, size: float) -> Array:
        """Iterate x ← filter(x) + source until only rounding drift in the null space is left."""
        for _ in range(60):
            step = self._filter(values) + source - values
            values = values + step
            for _ in range(2):  # removing the drift drifts a little too
                step = step - self._filter(step)
            if np.abs(step).max() <= 1e-10 * max(size, np.abs(values).max()):
                return np.asarray(self._filter(values) + source)
        raise ConvergenceError(
            "the operator has eigenvalues too close to zero to tell from its null space", values
        )
