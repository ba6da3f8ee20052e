"""What every operator can do. The kinds of operator are in `combinators`."""

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property
from numbers import Number, Real
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from dec.algebra import matrices
from dec.algebra.forms import SparseForm
from dec.algebra.matrices import Matrix
from dec.algebra.metrics import Metric
from dec.algebra.solvers.eigenproblems import lowest_eigenpairs
from dec.algebra.solvers.linear import Solver, choose_solver, require_solvable
from dec.algebra.solvers.pencils import Pencil
from dec.algebra.spaces import Cochain, CochainSpace
from dec.algebra.spectrum import Spectrum
from dec.algebra.structure import Structure
from dec.arrays import Array, as_numbers
from dec.errors import InputError, require_type

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Operator(ABC):
    """An immutable linear map from `source` to `target`.

    Call it on a cochain or an array. Combine operators with `@`, `+`, `-` and real scalars;
    mismatched spaces raise `SpaceMismatchError`.
    """

    __array_ufunc__ = None  # makes numpy scalars defer to __rmul__

    def __init__(self, source: CochainSpace, target: CochainSpace) -> None:
        for space in (source, target):
            require_type(space, CochainSpace)
        self.source, self.target = source, target
        self._spectra: dict[tuple[int | None, float | None], Spectrum] = {}
        self._last_fixed: tuple[bytes, Solver, Metric] | None = None

    @abstractmethod
    def _apply(self, values: Array) -> Array:
        """The matrix times a flat vector, or times each column of a matrix."""

    @abstractmethod
    def _apply_transposed(self, values: Array) -> Array:
        """The same for the plain transpose."""

    @abstractmethod
    def _form(self) -> SparseForm:
        """The matrix."""

    @abstractmethod
    def _weak_form(self) -> SparseForm:
        """The target's metric times the matrix, with any M M⁻¹ cancelled."""

    def _apply_weak(self, values: Array) -> Array:
        """The weak form times values, factor by factor, which rounds less than its matrix does."""
        return self.target.metric.apply(self._apply(values))

    def _structure(self) -> Structure:
        """What is known of the signs of the eigenvalues, and of the null space."""
        return Structure()

    def _structure_of_square(self, transposed: bool = False) -> Structure:
        """The structure of D* D, or of D D* if `transposed`."""
        middle = self.source if transposed else self.target
        return Structure(sign=int(middle.metric._is_plain))

    def __call__(self, cochain: ArrayLike) -> Cochain:
        return self.target._holding(self._apply(self.source.flatten(cochain)))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of `matrix`."""
        return self.target.size, self.source.size

    @cached_property
    def adjoint(self) -> "Operator":
        """The derived operator D* = M_source⁻¹ Dᵀ M_target, so that [D u, v] = [u, D* v]."""
        from dec.algebra.combinators import DerivedOperator

        return DerivedOperator(self)

    @property
    def matrix(self) -> Matrix:
        """A copy of the matrix on values flattened row by row: scipy CSR, or sympy if exact.

        The inverse of a non-diagonal metric is dense, so a large operator that holds one
        refuses; use `weak_matrix` or `as_linear_operator` there.
        """
        return self._form().assembled()

    @property
    def weak_matrix(self) -> Matrix:
        """M_target times `matrix`: the stiffness matrix, when this is a Laplacian."""
        return self._weak.assembled()

    def as_linear_operator(self) -> "LinearOperator":
        """The operator for scipy's iterative solvers, on flat vectors."""
        from scipy.sparse.linalg import LinearOperator

        forward, back = self._apply, self._apply_transposed
        return LinearOperator(
            self.shape, matvec=forward, matmat=forward, rmatvec=back, rmatmat=back, dtype=float
        )

    def solve(
        self, rhs: ArrayLike, *, project: bool = False, fixed: Any = None, values: Any = 0
    ) -> Cochain:
        """The solution of L x = rhs that is orthogonal to the null space of L.

        The factorisation is kept for later calls. A part of `rhs` in the null space raises
        `UnsolvableError`, unless `project` is true, which removes it.

        On the `fixed` cells, a mask or indices, x takes `values`: a number, a cochain or one for
        each fixed cell. Then [v, L x − rhs] = 0 for each v that vanishes on those cells. In a
        product space, give `fixed` and `values` for each factor, with None where none is fixed.
        """
        load = self.target.metric.apply(self.target._filled(rhs))
        if fixed is None:
            if not np.isscalar(values) or values != 0:
                raise InputError("there are `values`, but no `fixed` cells to take them")
            return self._solve_weak(load, project)
        return self._solve_fixed(load, project, *self.source._constraint(fixed, values))

    def _solve_fixed(self, load: Array, project: bool, mask: Array, lift: Array) -> Cochain:
        """The same as `_solve_weak`, for a solution that equals `lift` on the `mask`."""
        if not mask.any():
            return self._solve_weak(load, project)
        pencil, free = self._pencil("a solve"), np.flatnonzero(~mask)
        if self._last_fixed is None or self._last_fixed[0] != mask.tobytes():
            inner = pencil.restricted(free)
            self._last_fixed = (
                mask.tobytes(),
                choose_solver(inner, self._is_self_adjoint),
                inner.metric,
            )
        _, solver, metric = self._last_fixed
        _require_floats(lift)
        pull = pencil.apply(lift) if pencil.form.is_mixed else pencil.form.direct @ lift
        inside = _solution(solver, metric, (load - pull)[free], project)
        solution = lift.astype(inside.dtype)
        solution[free] = inside - solver.null_part(pencil.metric.apply(lift)[free])
        return self.source._holding(solution)

    def _solve_weak(self, load: Array, project: bool) -> Cochain:
        """Solve for a right-hand side that is already multiplied by the metric."""
        return self.source._holding(_solution(self._solver, self.source.metric, load, project))

    def eigenmodes(self, count: int | None = None, *, above: float | None = None) -> Spectrum:
        """The lowest `count` eigenvalues and modes of a self-adjoint operator, or all of them.

        `above` skips the eigenvalues up to that value; 0 skips a null space of any size.
        """
        self._pencil("eigenmodes")
        most = self.source.size if count is None else count
        if not isinstance(most, int | np.integer) or not 0 <= most <= self.source.size:
            raise InputError(f"cannot find {count} eigenmodes in {self.source}")
        if not self._is_self_adjoint:
            raise InputError("eigenmodes need a self-adjoint operator")
        above = None if above is None else float(as_numbers(above, "`above`"))
        if (count, above) not in self._spectra:
            values, modes, null = self._eigenpairs(most, above)
            if len(values) < (count or 0):
                raise InputError(f"only {len(values)} eigenvalues lie above {above}, not {count}")
            self._spectra[count, above] = Spectrum(self.source, values, modes, null)
        return self._spectra[count, above]

    def _eigenpairs(self, count: int, above: float | None) -> tuple[Array, Array, Array]:
        return lowest_eigenpairs(self._pencil("eigenmodes"), count, above)

    @cached_property
    def _weak(self) -> SparseForm:
        return self._weak_form()

    def _weak_term(self) -> SparseForm:
        """The weak form as part of another, reused if it is at hand but not kept for that."""
        return self._weak if "_weak" in vars(self) else self._weak_form()

    def _pencil(self, purpose: str) -> Pencil:
        self.source._require_same(self.target, f"for {purpose}, the operator's target")
        if matrices.is_exact(self._weak.direct):
            raise InputError(f"{purpose}: not for exact operators; use sympy on `.matrix`")
        return self._checked_pencil

    @cached_property
    def _checked_pencil(self) -> Pencil:
        return Pencil(self._weak, self.source.metric, self._apply_weak, self._structure())

    @cached_property
    def _is_self_adjoint(self) -> bool:
        if self._checked_pencil.structure.sign or matrices.is_symmetric(self._weak.bordered()):
            return True
        if not self._weak.is_mixed:
            return False
        # Each row is judged by its own size, or stiff rows would speak for the soft ones.
        roots = np.sqrt(self._checked_pencil.sizes)
        probe = np.random.default_rng(0).standard_normal(self.source.size) / roots
        forward = self._apply_weak(probe) / roots
        back = self._apply_transposed(self.source.metric.apply(probe)) / roots
        return bool(np.abs(forward - back).max() <= 1e-11 * np.abs(forward).max())

    @cached_property
    def _solver(self) -> Solver:
        return choose_solver(self._pencil("a solve"), self._is_self_adjoint)

    @overload
    def __matmul__(self, other: "Operator") -> "Operator": ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Cochain: ...
    def __matmul__(self, other: "Operator | ArrayLike") -> "Operator | Cochain":
        from dec.algebra.combinators import Composition

        return Composition(self, other) if isinstance(other, Operator) else self(other)

    def __add__(self, other: "Operator") -> "Operator":
        from dec.algebra.combinators import Sum

        return Sum(self, other) if isinstance(other, Operator) else NotImplemented

    def __sub__(self, other: "Operator") -> "Operator":
        return self + -other if isinstance(other, Operator) else NotImplemented

    def __mul__(self, factor: Any) -> "Operator":
        from dec.algebra.combinators import Multiple

        if not isinstance(factor, Number) and not matrices.is_exact(factor):
            return NotImplemented  # type: ignore[no-any-return, unused-ignore]
        if isinstance(factor, Fraction) and not matrices.is_exact(self._form().direct):
            factor = float(factor)
        if isinstance(factor, Number) and not isinstance(factor, Real):
            raise InputError(f"operators are real, and cannot be multiplied by {factor}")
        return Multiple(as_numbers(factor, "an operator's factor").item(), self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Operator":
        return self * (Fraction(1, divisor) if isinstance(divisor, int) else 1 / divisor)

    def __neg__(self) -> "Operator":
        return self * -1

    def __repr__(self) -> str:
        return f"<{type(self).__name__} from {self.source} to {self.target}>"


def _solution(solver: Solver, metric: Metric, load: Array, project: bool) -> Array:
    _require_floats(load)
    null_load = metric.apply(solver.null_part(load))
    if not project:
        require_solvable(load, null_load)
    return solver.solve(load - null_load)


def _require_floats(values: Array) -> None:
    if values.dtype == object:
        raise InputError("a floating-point factorisation cannot solve for exact values")
