"""Solvers for L x = b that know the null space of L, working on its weak form S = M L."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import DTypeLike

from dec.algebra import matrices
from dec.algebra.forms import SparseForm
from dec.algebra.matrices import Matrix, hermitian
from dec.algebra.metrics import Metric
from dec.algebra.solvers.definite import DefiniteSolver
from dec.algebra.solvers.null_spaces import TOO_CLOSE, NullSearch
from dec.algebra.solvers.pencils import NOISE, Pencil
from dec.algebra.solvers.refinement import LEFT_BY_PROJECTION, ROUNDING, UNACCEPTABLE
from dec.algebra.solvers.scaling import FormInverse
from dec.algebra.structure import Kernel
from dec.arrays import Array
from dec.errors import ConvergenceError, InputError, UnsolvableError

_SOLVABLE = 1e-9  # the share of a right-hand side in the null space that is put down to rounding
NUDGE = 1e-8  # as large as the rounding that so small a pivot causes


class Solver(ABC):
    """The pseudo-inverse of an operator, on flat vectors. The load of a cochain b is M b."""

    def __init__(self, metric: Metric, dtype: DTypeLike = float) -> None:
        self._metric, self._dtype = metric, dtype

    @abstractmethod
    def null_part(self, load: Array) -> Array:
        """The orthogonal projection of b on the null space."""

    def left_null_part(self, load: Array) -> Array:
        """The part of b that is orthogonal to the range."""
        return self.null_part(load)

    @abstractmethod
    def solve(self, load: Array) -> Array:
        """The solution orthogonal to the null space, for b in the range."""

    def least_squares(self, load: Array, project: bool) -> Array:
        """The same for any b, whose part out of the range is removed or else refused."""
        if load.dtype == object:
            raise InputError("a floating-point factorisation cannot solve for exact values")
        load = load.astype(np.result_type(load, self._dtype), copy=False)
        outside = self._metric.apply(self.left_null_part(load))
        if not project:
            require_solvable(load, outside)
        return self.solve(load - outside)


def require_solvable(load: Array, null_load: Array) -> None:
    """Refuse a right-hand side with more than rounding out of the range."""
    outside, whole = np.abs(null_load).sum(), np.abs(load).sum()
    if outside > _SOLVABLE * whole:
        raise UnsolvableError(
            f"no solution: the operator is singular, and a fraction {outside / whole:.2g} of the "
            "right-hand side lies in the null space of its adjoint (for a Laplacian of scalars, "
            "its mean is not zero); pass project=True to remove that part"
        )


class BasisSolver(Solver):
    """For an operator with orthonormal bases of its null space and of its adjoint's."""

    def __init__(self, pencil: Pencil, basis: Matrix, left_basis: Matrix) -> None:
        super().__init__(pencil.metric, pencil.dtype)
        self._pencil, self.basis, self.left_basis = pencil, basis, left_basis
        self._rows = hermitian(basis)
        self._left_rows = self._rows if left_basis is basis else hermitian(left_basis)

    @abstractmethod
    def _particular(self, load: Array) -> Array:
        """Any solution, by the assembled form."""

    def null_part(self, load: Array) -> Array:
        return np.asarray(self.basis @ (self._rows @ load))

    def left_null_part(self, load: Array) -> Array:
        return np.asarray(self.left_basis @ (self._left_rows @ load))

    def solve(self, load: Array) -> Array:
        return self._pencil.solved(self._unrefined, load)

    def _unrefined(self, load: Array) -> Array:
        if not self.basis.shape[1]:
            return self._particular(load)
        # Rounding leaves a part out of the range, which pins or nudged factors would magnify.
        solution = self._particular(load - self._metric.apply(self.left_null_part(load)))
        return np.asarray(solution - self.null_part(self._metric.apply(solution)))


class PinnedSolver(BasisSolver):
    """Holds one unknown at zero for each null vector, then projects the null space out.

    An operator that is not self-adjoint also needs a `left_basis`, of its adjoint's null space.
    """

    def __init__(
        self,
        pencil: Pencil,
        basis: Matrix,
        left_basis: Matrix = None,
        *,
        may_iterate: bool = True,
    ) -> None:
        super().__init__(pencil, basis, basis if left_basis is None else left_basis)
        self._free = np.ones(pencil.metric.size, dtype=bool)
        pins, pinned = _pins(basis, pencil.metric), pencil.form
        if left_basis is not None:
            # Dropping other rows than columns would shift the diagonal, so springs hold the pins.
            rows, scaling = _pins(left_basis, pencil.metric), pencil.scaling
            springs = scaling.signs[rows] * scaling.rows[rows] * scaling.columns[pins]
            pinned += SparseForm(matrices.assemble(springs, rows, pins, pinned.direct.shape))
        elif len(pins):
            self._free[pins] = False
            pinned = pinned.restricted(self._free)
        sign, iteration = pencil.structure.sign, pencil.structure.iteration
        self._inverse: DefiniteSolver | FormInverse
        if may_iterate and iteration and sign == 1 and not pinned.is_mixed:
            kept = iteration.restricted(self._free) if len(pins) else iteration
            self._inverse = DefiniteSolver(pinned.direct, kept)
        else:
            self._inverse = FormInverse(pinned, pencil.scaling.restricted(self._free), NUDGE)

    def is_singular(self) -> bool:
        """Whether null vectors remain that the basis missed."""
        return isinstance(self._inverse, FormInverse) and self._inverse.factors.is_singular()

    def expect_many(self) -> None:
        """Prepare for more solves than a few."""
        if isinstance(self._inverse, DefiniteSolver):
            self._inverse.expect_many()

    def _particular(self, load: Array) -> Array:
        solution = np.zeros(load.shape, np.result_type(load, self._dtype))
        solution[self._free] = self._inverse.solve(load[self._free])
        return solution


def _pins(basis: Matrix, metric: Metric) -> Array:
    """Rows on which the null vectors are large and as independent as they can be.

    The rounding of a whole load collects at its pins, where a small cell would magnify it.
    """
    if basis.shape[1] == 0:
        return np.zeros(0, dtype=np.intp)
    weights = np.sqrt(np.abs(metric._diagonal))
    if np.bincount(basis.indices).max() == 1:
        columns = np.repeat(np.arange(basis.shape[1]), np.diff(basis.indptr))
        order = np.lexsort((-np.abs(basis.data) * weights[basis.indices], columns))
        return np.asarray(basis.indices[order[basis.indptr[:-1]]])
    from scipy.linalg import qr

    return np.asarray(qr(basis.toarray().T * weights, mode="r", pivoting=True)[1][: basis.shape[1]])


class ProjectedSolver(Solver):
    """For a kernel that is known exactly, as that of curl-curl is.

    A tiny diagonal makes the form invertible, and refinement undoes it. Projection removes what
    strays into the kernel. With a `shift`, the kernel has that eigenvalue in place of zero.
    """

    def __init__(self, pencil: Pencil, kernel: Kernel, shift: float = 0) -> None:
        super().__init__(pencil.metric, pencil.dtype)
        self._pencil, self._kernel, self._shift = pencil, kernel, shift
        sign, iteration = pencil.structure.sign, pencil.structure.iteration
        form = pencil.form + pencil.regulariser(np.sign(shift) or sign)
        self._inverse: DefiniteSolver | FormInverse
        if iteration and sign == 1 and not form.is_mixed and not pencil.is_badly_scaled:
            # Multigrid must resolve the kernel too, unless rounding hides the shift.
            is_hidden = bool(shift < NOISE * pencil.ratios.max())
            self._inverse = DefiniteSolver(form.direct, iteration, singular=is_hidden)
        else:
            self._inverse = FormInverse(form, pencil.scaling)

    def null_part(self, load: Array) -> Array:
        return np.zeros_like(load) if self._shift else self._kernel.part(load)

    def solve(self, load: Array) -> Array:
        weighted, terms = self._pencil.metric.apply, LEFT_BY_PROJECTION * np.abs(load)

        def unrefined(residual: Array) -> Array:
            residual = residual - weighted(self._kernel.part(residual))
            if isinstance(self._inverse, DefiniteSolver):
                step = self._inverse.solve(residual, terms)
            else:
                step = self._inverse.solve(residual)
            return np.asarray(step - self._kernel.part(weighted(step)))

        solution = self._pencil.solved(unrefined, load, exact=False)
        if not self._shift:
            return solution
        # A tiny shift would magnify a part that is only the rounding of the load.
        part = self._kernel.part(load)
        is_real = np.abs(weighted(part)).sum(axis=0) > ROUNDING * terms.sum(axis=0)
        return np.asarray(solution + is_real * part / self._shift)


class FilteredSolver(Solver):
    """For a large null space of which nothing is known.

    For a tiny ε, the filter ε (S + εM)⁻¹ M keeps null vectors and all but removes the others.
    """

    def __init__(self, pencil: Pencil, search: NullSearch) -> None:
        super().__init__(pencil.metric, pencil.dtype)
        self._pencil = pencil
        self._metric._require_positive("a solve with an unknown null space")
        # The shift must outweigh rounding in the stiffest row.
        self._shift = (pencil.structure.sign or 1) * 1e-12 * float(pencil.ratios.max())
        shifted = pencil.form + SparseForm(self._shift * self._metric.matrix)
        self._inverse = FormInverse(shifted, pencil.scaling)
        kept = swallowed = self.null_part(self._metric.apply(pencil.random(1)[:, 0]))
        for _ in range(10):
            swallowed = search.not_null(swallowed)
            if pencil.norm(swallowed) <= UNACCEPTABLE * pencil.norm(kept):
                return
        raise ConvergenceError(TOO_CLOSE)

    def _filter(self, values: Array) -> Array:
        return self._shift * self._inverse.solve(self._metric.apply(values))

    def null_part(self, load: Array) -> Array:
        total, size = np.zeros_like(load), np.abs(load / self._metric._diagonal).max()
        # Rounding in the tiny shift leaves each pass few digits; the next ones supply the rest.
        for _ in range(5):
            start = self._shift * self._inverse.solve(load - self._metric.apply(total))
            correction = self._fixed_point(start, 0, size)
            total = total + correction
            if np.abs(correction).max() <= 1e-11 * size:
                break
        return total

    def solve(self, load: Array) -> Array:
        return self._pencil.solved(self._unrefined, load, exact=False)

    def _unrefined(self, load: Array) -> Array:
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
