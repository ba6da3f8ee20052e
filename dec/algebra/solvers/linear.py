"""Solvers for L x = b that know the null space of L, working on its weak form S = M L."""

from contextlib import suppress
from typing import Protocol

import numpy as np
from scipy import sparse

from dec.algebra.forms import FormInverse, SparseForm
from dec.algebra.matrices import Matrix
from dec.algebra.metrics import Metric
from dec.algebra.solvers.definite import DefiniteSolver
from dec.algebra.solvers.factorisation import SingularMatrixError
from dec.algebra.solvers.null_spaces import (
    LARGEST_DENSE_BASIS,
    TOO_CLOSE,
    Constants,
    NullSearch,
    constant_null_vectors,
)
from dec.algebra.solvers.pencils import BLUR, Pencil
from dec.algebra.solvers.refinement import ROUNDING, SUSPECT, UNACCEPTABLE
from dec.algebra.structure import Kernel
from dec.arrays import Array
from dec.errors import ConvergenceError, UnsolvableError

_SOLVABLE = 1e-9
_INEXACT = 1e-11  # the share of a row that is left over from entries of twelve digits
_NUDGE = 1e-8  # as large as the rounding that so small a pivot causes
_LEFT_BY_PROJECTION = 30  # roundings of what it removes


class Solver(Protocol):
    """The pseudo-inverse of an operator, on flat vectors. The load of a cochain b is M b."""

    def null_part(self, load: Array) -> Array:
        """The orthogonal projection of b on the null space."""

    def solve(self, load: Array) -> Array:
        """The solution orthogonal to the null space, for b in the range."""


def choose_solver(pencil: Pencil, self_adjoint: bool) -> Solver:
    """Use what is known of the null space, and otherwise search for it."""
    structure, search = pencil.structure, NullSearch(pencil)
    if not self_adjoint:
        if solver := _if_regular(pencil, sparse.csc_array((pencil.metric.size, 0))):
            return solver
        raise UnsolvableError("the operator is singular and not self-adjoint")
    if structure.kernel:
        return ProjectedSolver(pencil, structure.kernel)
    if structure.eigenspace and _swamps_shift(pencil):
        return ProjectedSolver(pencil, structure.eigenspace, structure.shift)
    if structure.nullity is not None and structure.nullity <= LARGEST_DENSE_BASIS:
        return PinnedSolver(pencil, search.basis(structure.nullity))
    constants = constant_null_vectors(pencil)
    if structure.nullity == constants.shape[1] or (
        structure.constants and not pencil.form.is_mixed
    ):
        return PinnedSolver(pencil, constants)
    if structure.nullity is None:
        if solver := _if_regular(pencil, constants):
            return solver
        if not structure.sign:  # a Laplacian whose entries have lost a few digits
            nearly = constant_null_vectors(pencil, _INEXACT)
            if nearly.shape[1] > constants.shape[1] and (solver := _if_regular(pencil, nearly)):
                return solver
        search.require_gap()
        if (nullity := search.nullity()) is not None:
            basis = search.basis(nullity)
            if (pencil.blur(basis.toarray()) > 1e-5 * pencil.ratios.min()).any():
                raise ConvergenceError(TOO_CLOSE)  # these may be null only to stiff rows
            return PinnedSolver(pencil, basis)
    return FilteredSolver(pencil, search)


def _swamps_shift(pencil: Pencil) -> bool:
    """Whether the rounding of A costs A + c I its accuracy on the kernel of A."""
    shift = abs(pencil.structure.shift)
    if shift == 0:
        return False
    if isinstance(pencil.structure.eigenspace, Constants):
        # Refinement alone finds these, unless every row is swamped.
        return bool(shift < 10 * BLUR * pencil.ratios.min())
    return bool(ROUNDING * pencil.ratios.max() > SUSPECT * shift)


def _if_regular(pencil: Pencil, basis: Matrix) -> Solver | None:
    """The solver for this null space, unless its factors show that there is more of it."""
    with suppress(SingularMatrixError):
        solver = PinnedSolver(pencil, basis, may_iterate=False)
        if not solver.is_singular():
            return solver
    return None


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
    """Holds one unknown at zero for each null vector, then projects the null space out."""

    def __init__(self, pencil: Pencil, basis: Matrix, *, may_iterate: bool = True) -> None:
        self._pencil, self._basis = pencil, basis
        self._free = np.ones(pencil.metric.size, dtype=bool)
        self._free[_pins(basis, pencil.metric)] = False
        pinned = pencil.form.restricted(self._free) if basis.shape[1] else pencil.form
        sign, iteration = pencil.structure.sign, pencil.structure.iteration
        self._inverse: DefiniteSolver | FormInverse
        if may_iterate and iteration and sign == 1 and not pinned.is_mixed:
            kept = iteration.restricted(self._free) if basis.shape[1] else iteration
            self._inverse = DefiniteSolver(pinned.direct, kept)
        else:
            self._inverse = FormInverse(pinned, nudge=_NUDGE)

    def is_singular(self) -> bool:
        """Whether null vectors remain that the basis missed."""
        return isinstance(self._inverse, FormInverse) and self._inverse.factors.is_singular()

    def expect_many(self) -> None:
        """Prepare for more solves than a few."""
        if isinstance(self._inverse, DefiniteSolver):
            self._inverse.expect_many()

    def null_part(self, load: Array) -> Array:
        return np.asarray(self._basis @ (self._basis.T @ load))

    def solve(self, load: Array) -> Array:
        return self._pencil.solved(self._rough, load)

    def _rough(self, load: Array) -> Array:
        solution = np.zeros_like(load)
        solution[self._free] = self._inverse.solve(load[self._free])
        if self._basis.shape[1]:
            solution -= self.null_part(self._pencil.metric.apply(solution))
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


class ProjectedSolver:
    """For a kernel that is known exactly, as that of curl-curl is.

    A guard makes the form invertible. Projection removes what strays into the kernel, and
    refinement undoes the guard. With a `shift`, the kernel has that eigenvalue in place of zero.
    """

    def __init__(self, pencil: Pencil, kernel: Kernel, shift: float = 0) -> None:
        self._pencil, self._kernel, self._shift = pencil, kernel, shift
        sign, iteration = pencil.structure.sign, pencil.structure.iteration
        form = pencil.form + pencil.guard(np.sign(shift) or sign)
        self._inverse: DefiniteSolver | FormInverse
        if iteration and sign == 1 and not form.is_mixed and not pencil.is_uneven:
            self._inverse = DefiniteSolver(form.direct, iteration, singular=True)
        else:
            self._inverse = FormInverse(form)

    def null_part(self, load: Array) -> Array:
        return np.zeros_like(load) if self._shift else self._kernel.part(load)

    def solve(self, load: Array) -> Array:
        weighted, terms = self._pencil.metric.apply, _LEFT_BY_PROJECTION * np.abs(load)

        def rough(residual: Array) -> Array:
            residual = residual - weighted(self._kernel.part(residual))
            if isinstance(self._inverse, DefiniteSolver):
                step = self._inverse.solve(residual, terms)
            else:
                step = self._inverse.solve(residual)
            return np.asarray(step - self._kernel.part(weighted(step)))

        solution = self._pencil.solved(rough, load, exact=False)
        if not self._shift:
            return solution
        # A tiny shift would magnify a part that is only the rounding of the load.
        part = self._kernel.part(load)
        is_real = np.abs(weighted(part)).sum(axis=0) > ROUNDING * terms.sum(axis=0)
        return np.asarray(solution + is_real * part / self._shift)


class FilteredSolver:
    """For a large null space of which nothing is known.

    For a tiny ε, the filter ε (S + εM)⁻¹ M keeps null vectors and all but removes the others.
    """

    def __init__(self, pencil: Pencil, search: NullSearch) -> None:
        self._pencil, self._metric = pencil, pencil.metric
        self._metric._require_positive("a solve with an unknown null space")
        # The shift must outweigh rounding in the stiffest row.
        self._shift = (pencil.structure.sign or 1) * 1e-12 * float(pencil.ratios.max())
        self._inverse = FormInverse(pencil.form + SparseForm(self._shift * self._metric.matrix))
        kept = swallowed = self.null_part(self._metric.apply(pencil.random(1)[:, 0]))
        for _ in range(10):
            swallowed = search.not_null(swallowed)
            if pencil.norm(swallowed) <= UNACCEPTABLE * pencil.norm(kept):
                return
        raise ConvergenceError(TOO_CLOSE)

    def _filter(self, values: Array) -> Array:
        return self._shift * self._inverse.solve(self._metric.apply(values))

    def null_part(self, load: Array) -> Array:
        total, size = np.zeros_like(load), np.abs(load / self._metric.matrix.diagonal()).max()
        # Rounding in the tiny shift leaves each pass few digits; the next ones supply the rest.
        for _ in range(5):
            start = self._shift * self._inverse.solve(load - self._metric.apply(total))
            correction = self._fixed_point(start, 0, size)
            total = total + correction
            if np.abs(correction).max() <= 1e-11 * size:
                break
        return total

    def solve(self, load: Array) -> Array:
        return self._pencil.solved(self._rough, load, exact=False)

    def _rough(self, load: Array) -> Array:
        first = self._inverse.solve(load - self._metric.apply(self.null_part(load)))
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
        raise ConvergenceError(TOO_CLOSE, values)
