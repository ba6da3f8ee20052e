"""Bases for the null space of a symmetric weak form S, orthonormal in a metric M."""

import numpy as np
from scipy import sparse

from dec.algebra import matrices
from dec.algebra.forms import FormInverse, SparseForm
from dec.algebra.matrices import Matrix
from dec.algebra.metrics import DiagonalMetric, Metric
from dec.arrays import Array
from dec.errors import ConvergenceError

# Eigenvalues well below this fraction of the typical one count as zero, unless topology decides.
_NULL_THRESHOLD = 1e-10
_JUST_ABOVE_ROUNDING = 1e-14


def typical_eigenvalue(form: SparseForm, metric: Metric) -> float:
    """The scale of the spectrum of S x = λ M x."""
    return float(form.row_sizes().sum() / np.abs(metric.matrix.diagonal()).sum()) or 1.0


class NullFilter:
    """ε (S + εM)⁻¹ M for a tiny ε: it keeps null vectors and all but removes the others."""

    def __init__(self, form: SparseForm, metric: Metric) -> None:
        # The shift must also outweigh rounding in the stiffest row.
        stiffest = (form.row_sizes() / metric.matrix.diagonal()).max(initial=0)
        self.shift = _NULL_THRESHOLD * max(typical_eigenvalue(form, metric), stiffest / 100)
        self._metric = metric
        self.inverse = FormInverse(form + SparseForm(self.shift * metric.matrix))

    def __call__(self, values: Array) -> Array:
        return self.shift * self.inverse(self._metric.apply(values))


def constant_null_vectors(form: SparseForm, metric: Metric) -> Matrix:
    """The null vectors that are constant, as values or densities, on a connected piece."""
    from scipy.sparse.csgraph import connected_components

    if form.is_mixed:
        return sparse.csc_array((metric.size, 0))
    stiffness, sizes = form.direct, abs(form.direct)
    count, pieces = connected_components(sizes + abs(metric.matrix), directed=False)
    candidates: list[Array] = [np.ones(metric.size)]
    if isinstance(metric, DiagonalMetric) and metric.weights.all():
        candidates.insert(0, 1 / metric.weights)
    values = np.zeros(metric.size)
    for candidate in candidates:
        moved = np.abs(stiffness @ candidate) > 1e-13 * (sizes @ np.abs(candidate))
        values = np.where(np.bincount(pieces, moved, count)[pieces] == 0, candidate, values)
    squares = np.bincount(pieces, values * metric.apply(values), count)
    rows = np.flatnonzero(squares[pieces] > 0)
    basis = sparse.csc_array(
        (values[rows] / np.sqrt(squares[pieces[rows]]), (rows, pieces[rows])),
        shape=(metric.size, count),
    )
    return basis[:, squares > 0]


def null_basis(form: SparseForm, metric: Metric, nullity: int) -> Matrix:
    """The columns of a basis for a null space whose dimension is known."""
    if nullity == 0:
        return sparse.csc_array((metric.size, 0))
    constants = constant_null_vectors(form, metric)
    if constants.shape[1] == nullity:
        return constants
    metric._require_positive("a basis of the null space")
    # A shift by each row's own size, unlike one by M, is equally tiny on a graded mesh.
    sizes = form.row_sizes()
    sizes = np.where(sizes > 0, sizes, typical_eigenvalue(form, metric) * metric.matrix.diagonal())
    inverse = FormInverse(form + SparseForm(matrices.diagonal(_JUST_ABOVE_ROUNDING * sizes)))
    basis = np.random.default_rng(0).standard_normal((metric.size, nullity))
    change = np.inf
    for _ in range(100):
        previous, last_change = basis, change
        basis = orthonormal(inverse(sizes[:, None] * previous), metric)
        novel = previous - basis @ (basis.T @ metric.apply(previous))
        change = np.abs(novel).max() / np.abs(previous).max()
        if change < 1e-14 or last_change / 2 < change < 1e-9:
            return sparse.csc_array(basis)
    raise ConvergenceError(
        f"a null space of dimension {nullity} could not be told from the next modes", basis.T
    )


def orthonormal(columns: Array, metric: Metric) -> Array:
    """A basis of the same span that is orthonormal in the metric."""
    columns, triangle = np.linalg.qr(columns)
    columns = columns * np.copysign(1, triangle.diagonal())  # QR may reverse a column
    for _ in range(2):  # the second pass removes what an ill-conditioned metric left
        lower = np.linalg.cholesky(columns.T @ metric.apply(columns))
        columns = columns @ np.linalg.inv(lower).T
    return np.asarray(columns)
