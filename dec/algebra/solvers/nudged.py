"""Block systems, regular or singular, from one factorisation without pivoting.

Let F be S with a small nudge on its diagonal. A step of refinement multiplies an error by
I − F⁻¹ S, which keeps a null vector as it is and all but removes any other. So the factors that
solve the system also find its null space, and show that there is no more of it.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dec.algebra.matrices import hermitian
from dec.algebra.solvers.factorisation import (
    CONTRACTION,
    Factorisation,
    SingularMatrixError,
    nudged_factors,
)
from dec.algebra.solvers.linear import NUDGE, BasisSolver
from dec.algebra.solvers.null_spaces import LARGEST_DENSE_BASIS, by_factor, recombined
from dec.algebra.solvers.pencils import NOISE, Pencil
from dec.algebra.solvers.refinement import ROUNDING
from dec.algebra.solvers.scaling import FormInverse
from dec.arrays import Array

_VANISHED = 1e-7  # random probes have about 1 along a null vector, and less than this as seldom
_SETTLED = 1e-12  # the last correction of a null vector of length 1


class _NotSeparatedError(Exception):
    """The nudged factors cannot tell the null space from the other modes, or it is too large."""


def nudged_solver(pencil: Pencil) -> BasisSolver | None:
    """The solver, or None if this system needs pivoting or a finer search for its null space."""
    with suppress(_NotSeparatedError, SingularMatrixError):
        return NudgedSolver(pencil)
    return None


class NudgedSolver(BasisSolver):
    """Refinement undoes the nudge, and projections keep the null spaces out of it."""

    def __init__(self, pencil: Pencil) -> None:
        self._inverse = FormInverse(pencil.form, pencil.scaling, NUDGE, _NudgedFactorisation)
        factors, scaling = self._inverse.factors, pencil.scaling
        assert isinstance(factors, _NudgedFactorisation)
        right = _Side(pencil, factors, pencil.apply, scaling.rows, scaling.columns, "N")
        left = _Side(pencil, factors, pencil.apply_adjoint, scaling.columns, scaling.rows, "H")
        basis = right.basis()
        left_basis = basis if left.is_null(basis) else left.basis()
        if basis.shape != left_basis.shape or factors.is_singular():
            raise _NotSeparatedError
        super().__init__(pencil, basis, left_basis)

    def _particular(self, load: Array) -> Array:
        return self._inverse.solve(load)


class _NudgedFactorisation(Factorisation):
    """Keeps to the given scales and to the nudged factors, even if they do not contract."""

    def _scales(self, given: tuple[Array, Array] | None, balances: bool) -> tuple[Array, Array]:
        assert given is not None
        return 1 / given[0], 1 / given[1]

    def _factorise(self) -> None:
        assert self._nudges is not None
        self._factors = nudged_factors(self._matrix, self._nudges)

    def step(self, residual: Array, side: str) -> Array:
        """F⁻¹, or its adjoint if `side` is "H", on scaled columns that leave out any border."""
        padded = np.zeros((self._matrix.shape[0], residual.shape[1]), self._matrix.dtype)
        padded[: len(residual)] = residual
        return np.asarray(self._factors.solve(padded, side)[: len(residual)])

    def survivors(self, side: str) -> Array:
        """Orthonormal scaled columns for the errors that refinement does not soon remove."""
        matrix = self._matrix if side == "N" else hermitian(self._matrix)
        rng, found = np.random.default_rng(0), np.zeros((matrix.shape[0], 0), matrix.dtype)
        while found.shape[1] <= LARGEST_DENSE_BASIS:
            probes, misfit = rng.standard_normal((len(found), found.shape[1] + 2)), np.inf
            while (size := np.linalg.norm(probes)) > _VANISHED:
                image = matrix @ probes
                before, misfit = misfit, float(np.linalg.norm(image))
                if not 4 * ROUNDING * size < misfit < CONTRACTION * before:
                    break
                probes = probes - self._factors.solve(image, side)
                if found.size:
                    probes -= found @ (hermitian(found) @ probes)
            if size <= _VANISHED:
                return found
            if not np.isfinite(size):
                break
            directions, lengths, _ = np.linalg.svd(probes, full_matrices=False)
            found = np.hstack([found, directions[:, lengths > _VANISHED]])
            # The square of what survives of a random probe is about the nullity.
            is_large = lengths[-1] ** 2 > 2 * LARGEST_DENSE_BASIS
            if is_large or not np.linalg.norm(matrix @ found) < NUDGE / 100:
                break
            if (lengths > _VANISHED).sum() < probes.shape[1]:
                return found
        raise _NotSeparatedError


class _Side:
    """The operator or its adjoint, with the scales of its rows and columns divided out."""

    def __init__(
        self,
        pencil: Pencil,
        factors: _NudgedFactorisation,
        apply: Callable[[Array], Array],
        rows: Array,
        columns: Array,
        side: str,
    ) -> None:
        self._pencil, self._factors, self._apply, self._side = pencil, factors, apply, side
        self._rows, self._columns = rows[:, None], columns[:, None]

    def _image(self, scaled: Array) -> Array:
        return np.asarray(self._apply(scaled / self._columns) / self._rows)

    def is_null(self, basis: Array) -> bool:
        """Whether the operator moves no vector in this span more than its rounding could."""
        if not basis.size:
            return True
        return bool(_lengths(self._image(np.linalg.qr(self._columns * basis)[0])).max() <= NOISE)

    def basis(self) -> Array:
        """The null space, corrected factor by factor, as columns orthonormal in the metric."""
        pencil, found = self._pencil, self._factors.survivors(self._side)[: len(self._rows)]
        if not found.size:
            return found
        pencil.metric._require_positive("a basis of the null space")
        found = np.linalg.qr(found)[0] if pencil.form.is_mixed else found
        change, before = 1.0, np.inf
        while 10 * ROUNDING < change < before / 4:
            image = self._image(found)
            step = self._factors.step(image, self._side)
            step -= found @ (hermitian(found) @ step)
            found, before, change = found - step, change, _lengths(step).max()
        if change <= _SETTLED and _lengths(image).max() <= NOISE:
            basis = recombined(found / self._columns, pencil.metric)
            if basis is not None and not pencil.hides_soft_rows(basis):
                return by_factor(pencil, basis)
        raise _NotSeparatedError


def _lengths(columns: Array) -> Array:
    return np.asarray(np.linalg.norm(columns, axis=0))
