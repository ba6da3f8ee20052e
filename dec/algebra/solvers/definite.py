"""Positive systems, solved by iteration where factors would fill in, as they do on solids."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from dec.algebra.matrices import Matrix
from dec.algebra.solvers.factorisation import Factorisation
from dec.arrays import Array

_ROUNDING = 4 * np.finfo(float).eps
_SMALL = 2000  # rows, below which any factorisation is quick
_WIDEST_SURFACE = 25  # bandwidth² over rows is bounded on surfaces, and grows on solids
_LARGEST_CONTRAST = 1e8
_PATIENCE = 5000  # steps of conjugate gradients


class DefiniteSolver:
    """Solves S x = b to rounding, for a symmetric S with no negative eigenvalue.

    For a singular S, b must be in its range and x is any solution; `independent` then returns a
    mask of a largest set of independent rows. Where iteration fails, factors take over.
    """

    def __init__(self, matrix: Matrix, independent: Callable[[], Array] | None = None) -> None:
        self._matrix, self._independent = sparse.csr_array(matrix), independent
        self._iterates = _suits_iteration(self._matrix)

    def solve(self, rhs: Array, terms: Array | None = None) -> Array:
        """Solve for a vector or for columns. `terms` is the size of what cancelled in `rhs`."""
        if rhs.dtype.kind == "c":
            return self.solve(rhs.real, terms) + 1j * self.solve(rhs.imag, terms)
        if self._iterates and rhs.dtype != object and rhs.size:
            sizes = np.abs(rhs) if terms is None else terms
            pairs = zip(rhs.reshape(len(rhs), -1).T, sizes.reshape(len(rhs), -1).T, strict=True)
            columns = [self._iterated(*pair) for pair in pairs if self._iterates]
            if self._iterates:
                return np.stack(columns, axis=1).reshape(rhs.shape)
        rows, factors = self._factors
        solution = np.zeros(rhs.shape)
        solution[rows] = factors.solve(rhs[rows])
        return solution

    @cached_property
    def _factors(self) -> tuple[Array | slice, Factorisation]:
        if self._independent is None:
            return slice(None), Factorisation(self._matrix)
        rows = self._independent()
        return rows, Factorisation(self._matrix[rows][:, rows])

    @cached_property
    def _balanced(self) -> tuple[Array, Matrix, Matrix]:
        """The scales that make the diagonal 1, the matrix so scaled, and its magnitudes."""
        scales = 1 / np.sqrt(self._matrix.diagonal())
        matrix = sparse.diags_array(scales) @ self._matrix @ sparse.diags_array(scales)
        return scales, matrix.tocsr(), abs(matrix).tocsr()

    def _iterated(self, rhs: Array, terms: Array) -> Array:
        from scipy.sparse.linalg import cg

        scales, matrix, magnitudes = self._balanced
        unit = np.abs(scales * terms).max() or 1.0  # keeps squares from overflowing
        rhs, terms, solution = scales * rhs / unit, scales * terms / unit, np.zeros(len(rhs))
        # Rounding puts a little of a residual out of range, and chasing that would diverge.
        # So each pass stops well short, and the next starts from the true residual.
        for _ in range(4):
            residual = rhs - matrix @ solution
            floor = _ROUNDING * np.linalg.norm(terms + magnitudes @ np.abs(solution))
            if np.linalg.norm(residual) <= floor:
                return np.asarray(unit * scales * solution)
            step, failed = cg(matrix, residual, rtol=1e-9, atol=floor / 4, maxiter=_PATIENCE)
            if failed:
                break
            solution += step
        self._iterates = False
        return solution


def has_moderate_contrast(matrix: Matrix) -> bool:
    """Whether the diagonal is positive, and even enough for a norm to speak for every row."""
    diagonal = matrix.diagonal()
    return bool(diagonal.max(initial=0) < _LARGEST_CONTRAST * diagonal.min(initial=np.inf))


def _suits_iteration(matrix: Matrix) -> bool:
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size = matrix.shape[0]
    if size < _SMALL or not has_moderate_contrast(matrix):
        return False
    places = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    bandwidth = (np.repeat(places, np.diff(matrix.indptr)) - places[matrix.indices]).max()
    return bool(bandwidth**2 > _WIDEST_SURFACE * size)
