"""Bases for the null space of a symmetric weak form S, orthonormal in a metric M."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from dec.algebra.forms import FormInverse
from dec.algebra.matrices import Matrix
from dec.algebra.metrics import DiagonalMetric, Metric
from dec.algebra.solvers.pencils import BLUR, SQUARED_BLUR, Pencil
from dec.algebra.solvers.refinement import ADVICE
from dec.arrays import Array
from dec.errors import ConvergenceError

LARGEST_DENSE_BASIS = 64
TOO_CLOSE = (
    f"the operator has eigenvalues too close to zero to tell from its null space: {ADVICE}, "
    "or its entries are inexact"
)


def constant_null_vectors(pencil: Pencil, blur: float = BLUR) -> Matrix:
    """The null vectors that are constant, as values or densities, on a connected piece.

    At a saddle point they are sought in the constraints alone, as a constant pressure is.
    """
    from scipy.sparse.csgraph import connected_components

    metric, form = pencil.metric, pencil.form
    support = form.constraints if form.constraints.any() else np.full(metric.size, True)
    if metric.size == 0 or (form.is_mixed and (abs(form.right) @ support).any()):
        return sparse.csc_array((metric.size, 0))
    stiffness, magnitudes = form.direct, form.magnitudes
    # Strong components would save a transpose, but their search can hang in scipy 1.13.
    count, pieces = connected_components(magnitudes, directed=False)
    candidates: list[Array] = [1.0 * support]
    if (isinstance(metric, DiagonalMetric) or not support.all()) and pencil.masses.all():
        candidates.insert(0, support / metric.matrix.diagonal())
    values = np.zeros(metric.size)
    for candidate in candidates:
        moved = np.abs(stiffness @ candidate) > blur * (magnitudes @ np.abs(candidate))
        values = np.where(np.bincount(pieces, moved, count)[pieces] == 0, candidate, values)
    rows = np.flatnonzero(values)
    basis = sparse.csc_array((values[rows], (rows, pieces[rows])), shape=(metric.size, count))
    if count > 1 and not isinstance(metric, DiagonalMetric):
        gram = sparse.coo_array(basis.T @ metric.matrix @ basis)
        if (gram.row != gram.col).any():  # the metric joins pieces that S keeps apart
            return sparse.csc_array(orthonormal(basis[:, gram.diagonal() > 0].toarray(), metric))
    squares = np.bincount(pieces, values * metric.apply(values), count)
    return sparse.csc_array(basis[:, squares > 0] / np.sqrt(squares[squares > 0]))


class Constants:
    """The `Kernel` of a Laplacian of scalars, whose pencil is assembled only if it is needed."""

    def __init__(self, laplacian: Callable[[], Pencil]) -> None:
        self._laplacian = laplacian

    @cached_property
    def _basis(self) -> Matrix:
        return constant_null_vectors(self._laplacian())

    @property
    def dimension(self) -> int:
        return int(self._basis.shape[1])

    def part(self, load: Array) -> Array:
        return np.asarray(self._basis @ (self._basis.T @ load))

    def restricted(self, free: Array) -> None:
        return None


class NullSearch:
    """Inverse iteration with a shift that is as tiny in each row as that row's rounding.

    Unlike a shift by M, it owes nothing to units, contrasts or the sizes of cells.
    """

    def __init__(self, pencil: Pencil) -> None:
        self._pencil = pencil

    @cached_property
    def _inverse(self) -> FormInverse:
        pencil = self._pencil
        pencil.metric._require_positive("a basis of the null space")
        signs = np.where(pencil.form.constraints, -1, pencil.structure.sign or 1)
        return FormInverse(pencil.form + pencil.guard(signs), like=pencil.form)

    def not_null(self, values: Array) -> Array:
        """The values with most of their null part gone, and the rest hardly changed."""
        return self._inverse.solve(self._pencil.apply(values))

    def nullity(self) -> int | None:
        """How many modes S moves no more than its rounding could, unless they are many."""
        roots = np.sqrt(self._pencil.sizes)[:, None]
        for width in (8, LARGEST_DENSE_BASIS + 1):
            basis = self._start(min(width, len(roots)))
            for _ in range(4):
                basis = np.linalg.qr(roots * self._amplified(basis))[0] / roots
            moves = np.linalg.svd(self._pencil.apply(basis) / roots, compute_uv=False)
            if (found := int((moves <= BLUR).sum())) < width:
                return found
        return None

    def require_gap(self) -> None:
        """Refuse a sum of squares with modes that assembly makes null, though they are not."""
        pencil = self._pencil
        if not pencil.structure.sign:
            return
        probe = self._start(1)
        for _ in range(12):
            probe = probe - self.not_null(probe)
            if not probe.any():
                return
            probe /= np.sqrt(pencil.gross_energy(probe))
            share = abs(np.vdot(probe, pencil.apply(probe)))
            if share < SQUARED_BLUR / 1000:
                return
        if share < 10 * BLUR:
            raise ConvergenceError(TOO_CLOSE)

    def basis(self, nullity: int) -> Matrix:
        """The columns of a basis for a null space whose dimension is known."""
        metric = self._pencil.metric
        if nullity == 0:
            return sparse.csc_array((metric.size, 0))
        constants = constant_null_vectors(self._pencil)
        if constants.shape[1] == nullity:
            return constants
        basis, change = self._amplified(self._start(nullity)), np.inf
        basis = orthonormal(basis, metric)
        for _ in range(100):
            step = self.not_null(basis)
            novel = step - basis @ (basis.T @ metric.apply(step))
            basis, before, change = (
                orthonormal(basis - novel, metric),
                change,
                _largest(novel, basis),
            )
            if change < 1e-14 or before / 2 < change < 1e-8:
                return sparse.csc_array(basis)
        raise ConvergenceError(
            f"a null space of dimension {nullity} could not be told from the next modes: {ADVICE}",
            basis.T,
        )

    def _start(self, count: int) -> Array:
        roots = np.sqrt(self._pencil.sizes)[:, None]
        return np.asarray(np.random.default_rng(0).standard_normal((len(roots), count)) / roots)

    def _amplified(self, basis: Array) -> Array:
        return self._inverse.solve(BLUR * self._pencil.sizes[:, None] * basis)


def _largest(change: Array, values: Array) -> float:
    return float(np.abs(change).max() / np.abs(values).max())


def orthonormal(columns: Array, metric: Metric) -> Array:
    """A basis of the same span that is orthonormal in the metric."""
    roots = np.sqrt(metric.matrix.diagonal())[:, None]
    columns, triangle = np.linalg.qr(roots * columns)
    columns = columns / roots * np.copysign(1, triangle.diagonal())  # QR may reverse a column
    for _ in range(2):  # the second pass removes what an ill-conditioned metric left
        lower = np.linalg.cholesky(columns.T @ metric.apply(columns))
        columns = columns @ np.linalg.inv(lower).T
    return np.asarray(columns)
