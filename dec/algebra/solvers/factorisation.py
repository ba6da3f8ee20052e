"""One sparse LU factorisation, scaled, refined and checked."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from dec.algebra.matrices import Matrix, diagonal
from dec.arrays import Array
from dec.errors import ConvergenceError, InputError

_ROUNDING = 4 * np.finfo(float).eps
_LARGEST_BACKWARD_ERROR = 1e-11
_LARGEST_CONDITION = 1e13  # a singular matrix, once rounded, shows about 1e16
_BALANCING_SWEEPS = 12  # of Sinkhorn's method; enough for the graded meshes of the tests
_LARGEST_DENSE_COUNT = 1500  # rows, whose eigenvalues take about a second
CONTRACTION = 0.05  # of an error in each step of refinement, for nudged factors to be of use
_TOO_FEW = "the matrix has too few non-zero entries to be invertible"


class SingularMatrixError(InputError):
    """A matrix with no inverse."""


class Factorisation:
    """The LU factors of a square matrix, for any number of right-hand sides.

    A diagonal entry is the pivot unless it is below `pivoting` times the largest in its column.
    The default suits matrices with a strong diagonal; 1 is partial pivoting. `scales` are those
    of the rows and of the columns, for a matrix whose blocks have different units.

    Given `nudges` to add to its scaled diagonal, even zeros, the matrix is first tried without
    pivoting. That is several times faster at a saddle point, and refinement undoes the nudges.
    """

    def __init__(
        self,
        matrix: Matrix,
        pivoting: float = 1e-3,
        scales: tuple[Array, Array] | None = None,
        nudges: Array | None = None,
    ) -> None:
        kind = np.result_type(float, matrix.dtype)
        self._matrix = scaled = matrix.tocsc(copy=True).astype(kind, copy=False)
        scaled.sum_duplicates()
        scaled.eliminate_zeros()
        self._row_scales, self._column_scales = self._scales(scales, pivoting == 1)
        scaled.data *= self._row_scales[scaled.indices]
        scaled.data *= np.repeat(self._column_scales, np.diff(scaled.indptr))
        self._pivoting, self._nudges = pivoting, nudges
        self._factorise()

    def _scales(self, given: tuple[Array, Array] | None, balances: bool) -> tuple[Array, Array]:
        """Scales of rows and columns that free pivots and error bounds from units and sizes."""
        magnitudes = abs(self._matrix)
        sums, transposed = magnitudes @ np.ones(magnitudes.shape[1]), magnitudes.T
        if not (sums.all() and np.diff(magnitudes.indptr).all()):
            raise SingularMatrixError(_TOO_FEW)
        rows, columns = (1 / np.where(x > 0, x, np.sqrt(sums)) for x in given or [0 * sums] * 2)
        for _ in range(_BALANCING_SWEEPS if balances else given is not None):
            rows, columns = (
                np.sqrt(rows / (magnitudes @ columns)),
                np.sqrt(columns / (transposed @ rows)),
            )
        return rows, columns

    def _factorise(self) -> None:
        if self._nudges is not None:
            with suppress(SingularMatrixError):
                self._factors = nudged_factors(self._matrix, self._nudges)
                if _contracts(self._factors, self._matrix, CONTRACTION):
                    return
        self._factors = None  # frees the rejected factors first
        self._factors = lu_factors(self._matrix, self._pivoting)

    def __getstate__(self) -> dict[str, Any]:
        """SuperLU's factors cannot be pickled, so a copy finds them again."""
        return vars(self) | {"_factors": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._factorise()

    def solve(self, rhs: Array) -> Array:
        """Solve for a vector, or for each column of a matrix."""
        if rhs.dtype.kind == "c" != self._matrix.dtype.kind:
            return self.solve(rhs.real) + 1j * self.solve(rhs.imag)
        if rhs.dtype == object:
            raise InputError("a floating-point factorisation cannot solve for exact values")
        if rhs.size == 0:
            return np.zeros(rhs.shape)
        scaled = (self._row_scales * rhs.T).T
        solution = self._factors.solve(scaled)
        misfit = np.inf
        for refinements_left in range(10, -1, -1):
            residual, before = scaled - self._matrix @ solution, misfit
            misfit, size = np.abs(residual).max(), np.abs(solution).max() + np.abs(scaled).max()
            if misfit <= _ROUNDING * size or misfit > before / 4 or not refinements_left:
                break
            solution += self._factors.solve(residual)
        result: Array = (self._column_scales * solution.T).T
        if not misfit <= _LARGEST_BACKWARD_ERROR * size:
            raise ConvergenceError(
                f"a sparse solve left a relative error of {misfit / size:.1e}", result
            )
        return result

    def is_singular(self) -> bool:
        """Whether the inverse amplifies some vector so much that only rounding can explain it."""
        if self._matrix.shape[0] == 0:
            return False
        probe = np.random.default_rng(0).standard_normal(self._matrix.shape[0])
        for _ in range(2):
            probe = self._factors.solve(probe / np.abs(probe).max())
            if not np.abs(probe).max() < _LARGEST_CONDITION:
                return True
        return False


def lu_factors(matrix: Matrix, pivoting: float) -> Any:
    """SuperLU's bare factors, with no scaling or refinement, as a preconditioner wants them."""
    from scipy.sparse.linalg import splu

    _require_pivots(matrix)
    symmetric = pivoting < 1
    try:
        return splu(
            matrix,
            permc_spec="MMD_AT_PLUS_A" if symmetric else "COLAMD",
            diag_pivot_thresh=pivoting,
            # Narrow panels suit the small supernodes of surfaces, whose rows are the shortest.
            panel_size=4 if matrix.nnz < 12 * matrix.shape[0] else 12,
            relax=1,
            options={"SymmetricMode": symmetric},
        )
    except (RuntimeError, MemoryError, SystemError) as error:
        if isinstance(error, RuntimeError) and not re.search("(?i)alloc|memory", str(error)):
            raise SingularMatrixError(f"the matrix cannot be factorised: {error}") from error
        # SuperLU reports a failed allocation in any of these three ways.
        raise MemoryError(
            f"out of memory for the factors of a matrix with {matrix.shape[0]:,} rows and "
            f"{matrix.nnz:,} entries (SuperLU: {str(error).strip() or 'no room to expand'})"
        ) from error


def nudged_factors(matrix: Matrix, nudges: Array) -> Any:
    """The bare factors, without pivoting, of a CSC matrix with `nudges` added to its diagonal."""
    return lu_factors(matrix + diagonal(nudges).T, pivoting=0)


def _contracts(factors: Any, matrix: Matrix, rate: float) -> bool:
    """Whether each step of refinement with these factors shrinks an error by that rate."""
    error = np.random.default_rng(0).standard_normal(matrix.shape[0]).astype(matrix.dtype)
    for _ in range(3):
        error /= np.abs(error).max() or 1
        error -= factors.solve(matrix @ error)
        if not np.abs(error).max() < rate:
            return False
    return True


def _require_pivots(matrix: Matrix) -> None:
    """Refuse a matrix that its zeros alone make singular, on which SuperLU corrupts memory."""
    if matrix.diagonal().all():
        return
    from scipy.sparse.csgraph import maximum_flow

    # A matching of rows to columns, as a flow: scipy's `structural_rank` can take exponential time.
    size, pattern = matrix.shape[0], sparse.csc_array(matrix)
    nodes, source, sink = np.arange(size), 2 * size, 2 * size + 1
    heads = np.concatenate([size + pattern.indices, np.full(size, sink), nodes])
    starts = np.concatenate([pattern.indptr, pattern.nnz + 1 + nodes, [len(heads)] * 2])
    links = np.ones(len(heads), dtype=np.int32), heads.astype(np.int32), starts.astype(np.int32)
    network = sparse.csr_array(links, shape=(sink + 1, sink + 1))
    if maximum_flow(network, source, sink, method="dinic").flow_value < size:
        raise SingularMatrixError(_TOO_FEW)


def has_inertia(matrix: Matrix, negative: int = 0) -> bool:
    """Whether factors prove that so many eigenvalues of a symmetric matrix are negative."""
    return _negative_pivots(matrix, expected=negative) == negative


def count_negative(matrix: Matrix) -> int | None:
    """The number of negative eigenvalues of a symmetric matrix, or None if it is in doubt."""
    count = _negative_pivots(matrix)
    if count is not None or matrix.shape[0] > _LARGEST_DENSE_COUNT:
        return count
    sizes = abs(matrix).sum(axis=1)
    if not sizes.all():
        return None
    values = np.linalg.eigvalsh(matrix.toarray() / np.sqrt(sizes) / np.sqrt(sizes)[:, None])
    return int((values < 0).sum()) if np.abs(values).min() > 10 * _ROUNDING else None


def _negative_pivots(matrix: Matrix, expected: int | None = None) -> int | None:
    """The count by Sylvester's law of inertia. One that is not `expected` goes unchecked."""
    try:
        scaled = Factorisation(matrix, pivoting=0)
    except SingularMatrixError:
        return None
    factors = scaled._factors
    # The law holds as long as no row left the diagonal.
    if not np.array_equal(factors.perm_r, factors.perm_c):
        return None
    count = int((factors.U.diagonal().real < 0).sum())
    if count in (0, matrix.shape[0]) or expected not in (None, count):
        return count
    # Pivots of both signs can be tiny, and the factors then belong to another matrix. If they
    # still contract, no eigenvalue crosses zero between that matrix and this.
    return count if _contracts(factors, scaled._matrix, 0.5) else None
