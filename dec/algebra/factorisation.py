"""One sparse LU factorisation, scaled, refined and checked."""

import numpy as np
from scipy import sparse

from dec.algebra.matrices import Matrix
from dec.arrays import Array
from dec.errors import ConvergenceError, InputError

_ROUNDING = 4 * np.finfo(float).eps
_LARGEST_BACKWARD_ERROR = 1e-11
_LARGEST_CONDITION = 1e13


class SingularMatrixError(InputError):
    """A matrix with no inverse."""


class Factorisation:
    """The LU factors of a square matrix, for any number of right-hand sides.

    A diagonal entry is the pivot unless it is below `pivoting` times the largest in its column.
    The default suits matrices with a strong diagonal; 1 is partial pivoting.
    """

    def __init__(self, matrix: Matrix, pivoting: float = 1e-3) -> None:
        from scipy.sparse.linalg import splu

        sizes = abs(matrix).sum(axis=1)
        if not sizes.all():
            raise SingularMatrixError(f"row {np.argmin(sizes)} of the matrix is zero")
        # Symmetric scaling makes pivots and error bounds independent of units and cell sizes.
        self._scales = 1 / np.sqrt(sizes)
        scaling = sparse.diags_array(self._scales)
        self._matrix = sparse.csc_array(scaling @ matrix @ scaling)
        symmetric = pivoting < 1
        try:
            self._factors = splu(
                self._matrix,
                permc_spec="MMD_AT_PLUS_A" if symmetric else "COLAMD",
                diag_pivot_thresh=pivoting,
                options={"SymmetricMode": symmetric},
            )
        except RuntimeError as error:
            raise SingularMatrixError(f"the matrix cannot be factorised: {error}") from error

    def solve(self, rhs: Array) -> Array:
        """Solve for a vector, or for each column of a matrix."""
        if rhs.dtype.kind == "c":
            return self.solve(rhs.real) + 1j * self.solve(rhs.imag)
        if rhs.dtype == object:
            raise InputError("a floating-point factorisation cannot solve for exact values")
        if rhs.size == 0:
            return np.zeros(rhs.shape)
        scaled = (self._scales * rhs.T).T
        solution = self._factors.solve(scaled)
        for refinements_left in (2, 1, 0):
            residual = scaled - self._matrix @ solution
            misfit, size = np.abs(residual).max(), np.abs(solution).max() + np.abs(scaled).max()
            if misfit <= _ROUNDING * size or not refinements_left:
                break
            solution += self._factors.solve(residual)
        result: Array = (self._scales * solution.T).T
        if not misfit <= _LARGEST_BACKWARD_ERROR * size:
            raise ConvergenceError(
                f"a sparse solve left a relative error of {misfit / size:.1e}", result
            )
        return result

    def is_singular(self) -> bool:
        """Whether the inverse amplifies some vector so much that only rounding can explain it."""
        if len(self._scales) == 0:
            return False
        probe = np.random.default_rng(0).standard_normal(len(self._scales))
        for _ in range(2):
            probe = self._factors.solve(probe / np.abs(probe).max())
            if not np.abs(probe).max() < _LARGEST_CONDITION:
                return True
        return False


def has_inertia(matrix: Matrix, negative: int = 0) -> bool:
    """Whether a symmetric matrix has that many negative eigenvalues and the rest positive."""
    try:
        factors = Factorisation(matrix, pivoting=0)._factors
    except SingularMatrixError:
        return False
    # Sylvester's law of inertia holds as long as no row left the diagonal.
    pivots = factors.U.diagonal()
    return np.array_equal(factors.perm_r, factors.perm_c) and int((pivots < 0).sum()) == negative
