"""Choosing a solver for an operator, and reducing harder problems to those that have one."""

from contextlib import suppress

import numpy as np

from dec.algebra.matrices import Matrix
from dec.algebra.solvers.factorisation import SingularMatrixError
from dec.algebra.solvers.linear import (
    BasisSolver,
    FilteredSolver,
    PinnedSolver,
    ProjectedSolver,
    Solver,
)
from dec.algebra.solvers.nudged import NudgedSolver, nudged_solver
from dec.algebra.solvers.null_spaces import (
    LARGEST_DENSE_BASIS,
    Constants,
    NullSearch,
    constant_null_vectors,
    recombined,
)
from dec.algebra.solvers.pencils import NOISE, Pencil
from dec.algebra.solvers.refinement import ROUNDING, SUSPECT
from dec.arrays import Array
from dec.errors import ConvergenceError, InputError

_INEXACT = 1e-11  # the share of a row that is left over from entries of twelve digits


def choose_solver(pencil: Pencil) -> Solver:
    """Use what is known of the null space, and otherwise search for it."""
    if pencil.parts is not None and pencil.metric.size and pencil.masses.all():
        return BalancedSolver(pencil).in_given_units()
    return _plain_solver(pencil)


def _block_solver(pencil: Pencil) -> Solver:
    """Most block systems need just one factorisation, so try for that before any search."""
    if pencil.structure.sign:
        return _plain_solver(pencil)
    # A strong diagonal needs no nudge unless it is singular, and each solve is quicker without.
    solver = None
    if not pencil.form.is_mixed and not pencil.scaling.weak.any():
        solver = _if_regular(pencil, np.zeros((pencil.metric.size, 0)))
    return solver or nudged_solver(pencil) or _plain_solver(pencil)


def _plain_solver(pencil: Pencil) -> Solver:
    return _hermitian_solver(pencil) if pencil.is_hermitian else _general_solver(pencil)


def _hermitian_solver(pencil: Pencil) -> Solver:
    structure, search = pencil.structure, NullSearch(pencil)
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
        if (basis := search.unknown_basis()) is not None:
            return PinnedSolver(pencil, basis)
    return FilteredSolver(pencil, search)


def _general_solver(pencil: Pencil) -> Solver:
    """The null spaces of an operator and its adjoint differ, but have the same dimension."""
    sides = pencil, pencil.adjoint()
    constants = [constant_null_vectors(side) for side in sides]
    counts = [basis.shape[1] for basis in constants]
    if counts[0] == counts[1] and (solver := _if_regular(pencil, *constants)):
        return solver
    searches = [NullSearch(side) for side in sides]
    # Inverse iteration may fail where zero is a defective eigenvalue, and can overflow there.
    with suppress(ConvergenceError, SingularMatrixError, np.linalg.LinAlgError):
        with np.errstate(all="ignore"):
            nullity = searches[np.argmin(counts)].nullity()
            bases = [search.basis(nullity) for search in searches] if nullity else None
        if bases and (solver := _if_regular(pencil, *bases)):
            return solver
    return DilatedSolver(pencil)


def _swamps_shift(pencil: Pencil) -> bool:
    """Whether the rounding of A costs A + c I its accuracy on the kernel of A."""
    shift = abs(pencil.structure.shift)
    if shift == 0:
        return False
    if isinstance(pencil.structure.eigenspace, Constants):
        # Refinement alone finds these, unless every row is swamped.
        return bool(shift < 10 * NOISE * pencil.ratios.min())
    return bool(ROUNDING * pencil.ratios.max() > SUSPECT * shift)


def _if_regular(pencil: Pencil, basis: Matrix, left_basis: Matrix = None) -> Solver | None:
    """The solver for this null space, unless its factors show that there is more of it."""
    with suppress(SingularMatrixError):
        solver = PinnedSolver(pencil, basis, left_basis, may_iterate=False)
        if not solver.is_singular():
            return solver
    return None


class BalancedSolver(Solver):
    """Solves a block system in units that make all its blocks of one size."""

    def __init__(self, pencil: Pencil) -> None:
        super().__init__(pencil.metric, pencil.dtype)
        assert pencil.parts is not None
        self._pencil, self._parts = pencil, pencil.parts
        self._rows, self._columns = map(self._units, (pencil.scaling.rows, pencil.scaling.columns))
        self._inner = _block_solver(pencil.rescaled(self._rows, self._columns))

    def _units(self, scales: Array) -> Array:
        """A power of two for each factor, so that scaling rounds nothing."""
        exponents = np.log2(np.sqrt(self._pencil.masses) / scales)
        factors = np.split(exponents, self._pencil.starts[1:])
        medians = [own[len(own) // 2] + own[(len(own) - 1) // 2] for own in map(np.sort, factors)]
        return np.repeat(np.exp2(np.round(np.divide(medians, 2))), list(map(len, factors)))

    def in_given_units(self) -> Solver:
        """Itself, unless a null vector spans factors, whose units then say what is orthogonal."""
        pencil, inner = self._pencil, self._inner
        if not isinstance(inner, NudgedSolver):
            return self if self._splits_probes() else _plain_solver(pencil)
        bases = self._columns[:, None] * inner.basis, self._rows[:, None] * inner.left_basis
        if all(map(self._is_split, bases)):
            return self
        basis, left_basis = (recombined(columns, pencil.metric) for columns in bases)
        if basis is None or left_basis is None:
            return _plain_solver(pencil)
        return ReprojectedSolver(pencil, self, basis, left_basis)

    def _is_split(self, basis: Array) -> bool:
        """Whether each column lies in one factor."""
        if not basis.size:
            return True
        return not basis[self._parts[:, None] != self._parts[np.abs(basis).argmax(axis=0)]].any()

    def _splits_probes(self) -> bool:
        """Whether the part of a random null vector in each factor is null too."""
        pencil, weighted = self._pencil, self._metric.apply
        load = weighted(pencil.random(1)[:, 0])
        for part in (self._inner.null_part, self._inner.left_null_part):
            probe = part(load)
            for k in np.unique(self._parts)[1:] if probe.any() else ():
                piece = (self._parts == k) * probe
                if pencil.norm(piece - part(weighted(piece))) > 1e-9 * pencil.norm(probe):
                    return False
        return True

    def null_part(self, load: Array) -> Array:
        return self._columns * self._inner.null_part(load / self._columns)

    def left_null_part(self, load: Array) -> Array:
        return self._inner.left_null_part(self._rows * load) / self._rows

    def solve(self, load: Array) -> Array:
        return self._columns * self._inner.solve(self._rows * load)

    def least_squares(self, load: Array, project: bool) -> Array:
        return self._columns * self._inner.least_squares(self._rows * load, project)


class ReprojectedSolver(BasisSolver):
    """Takes a solution from another solver, and makes it orthogonal to the null space anew."""

    def __init__(self, pencil: Pencil, inner: Solver, basis: Array, left_basis: Array) -> None:
        super().__init__(pencil, basis, left_basis)
        self._inner = inner

    def _particular(self, load: Array) -> Array:
        return self._inner.solve(load)


class DilatedSolver(Solver):
    """Solves any singular system as half of the Hermitian one [[0, L], [L*, 0]]."""

    def __init__(self, pencil: Pencil) -> None:
        super().__init__(pencil.metric, pencil.dtype)
        self._inner = _hermitian_solver(pencil.dilated())

    def null_part(self, load: Array) -> Array:
        return self._inner.null_part(np.concatenate([0 * load, load]))[len(load) :]

    def left_null_part(self, load: Array) -> Array:
        return self._inner.null_part(np.concatenate([load, 0 * load]))[: len(load)]

    def solve(self, load: Array) -> Array:
        return self._inner.solve(np.concatenate([load, 0 * load]))[len(load) :]


class FixedSolver:
    """Solves for the values off a `mask`, when those on it are given."""

    def __init__(self, pencil: Pencil, mask: Array) -> None:
        self.mask, self._pencil, self._free = mask, pencil, np.flatnonzero(~mask)
        self._inner = choose_solver(pencil.restricted(self._free))

    def solve(self, load: Array, lift: Array, project: bool) -> Array:
        """The solution that equals `lift`, which is zero off the mask, on the mask."""
        pencil, free = self._pencil, self._free
        if lift.dtype == object:
            raise InputError("a floating-point factorisation cannot solve for exact values")
        pull = pencil.apply(lift) if pencil.form.is_mixed else pencil.form.direct @ lift
        inside = self._inner.least_squares((load - pull)[free], project)
        solution = lift.astype(inside.dtype)
        solution[free] = inside - self._inner.null_part(pencil.metric.apply(solution)[free])
        return solution
