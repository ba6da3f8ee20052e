"""Bases for the null space of a symmetric weak form S, orthonormal in a metric M."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from dec.algebra.matrices import Matrix, hermitian
from dec.algebra.metrics import DiagonalMetric, Metric
from dec.algebra.solvers.pencils import NOISE, SQUARED_NOISE, Pencil
from dec.algebra.solvers.refinement import ADVICE, weighted_norm
from dec.algebra.solvers.scaling import FormInverse
from dec.arrays import Array
from dec.errors import ConvergenceError

LARGEST_DENSE_BASIS = 64  # null vectors, whose dense basis costs about as much memory as factors
_LEAST_GRAM = 1e-6  # the ratio of eigenvalues at which combining columns loses three digits
TOO_CLOSE = (
    f"the operator has eigenvalues too close to zero to tell from its null space: {ADVICE}, "
    "or its entries are inexact"
)


def constant_null_vectors(pencil: Pencil, noise: float = NOISE) -> Matrix:
    """The null vectors that are constant, as values or densities, on a connected piece.

    At a saddle point they are sought in the constraints alone, as a constant pressure is.
    """
    from scipy.sparse.csgraph import connected_components

    metric, form, support = pencil.metric, pencil.form, np.full(pencil.metric.size, True)
    if (
        metric.size
        and not pencil.structure.sign
        and (constraints := pencil.scaling.constraints).any()
    ):
        support = constraints if pencil.parts is None else pencil.parts == _pressure(pencil)
    if metric.size == 0 or (form.is_mixed and (abs(form.right) @ support).any()):
        return sparse.csc_array((metric.size, 0))
    stiffness, magnitudes = form.direct, form.magnitudes
    # Strong components would save a transpose, but their search can hang in scipy 1.13.
    count, pieces = connected_components(magnitudes, directed=False)
    candidates: list[Array] = [1.0 * support]
    if (isinstance(metric, DiagonalMetric) or not support.all()) and pencil.masses.all():
        candidates.insert(0, support / metric._diagonal.real)
    values = np.zeros(metric.size)
    for candidate in candidates:
        moved = np.abs(stiffness @ candidate) > noise * (magnitudes @ np.abs(candidate))
        values = np.where(np.bincount(pieces, moved, count)[pieces] == 0, candidate, values)
    rows = np.flatnonzero(values)
    basis = sparse.csc_array((values[rows], (rows, pieces[rows])), shape=(metric.size, count))
    if count > 1 and not isinstance(metric, DiagonalMetric):
        gram = sparse.coo_array(basis.T @ metric.matrix @ basis)
        if (gram.row != gram.col).any():  # the metric joins pieces that S keeps apart
            return sparse.csc_array(orthonormal(basis[:, gram.diagonal() > 0].toarray(), metric))
    squares = np.bincount(pieces, values * metric.apply(values).real, count)
    return sparse.csc_array(basis[:, squares > 0] / np.sqrt(squares[squares > 0]))


def _pressure(pencil: Pencil) -> int:
    """Of the factors that are constraints throughout, the one with the fewest rows."""
    assert pencil.parts is not None
    counts = np.bincount(pencil.parts)
    is_whole = (np.bincount(pencil.parts, pencil.scaling.constraints) == counts) & (counts > 0)
    return int(np.where(is_whole, counts, np.inf).argmin())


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
        return FormInverse(pencil.form + pencil.regulariser(pencil.scaling.signs), pencil.scaling)

    def not_null(self, values: Array) -> Array:
        """The values with most of their null part gone, and the rest hardly changed."""
        return self._inverse.solve(self._pencil.apply(values))

    def nullity(self, most: int = LARGEST_DENSE_BASIS) -> int | None:
        """How many modes S moves no more than its rounding could, unless that exceeds `most`."""
        roots, width = np.sqrt(self._pencil.sizes)[:, None], 0
        while width <= most and len(roots):
            width = min(8 * width + 8, most + 1)
            basis = self._start(min(width, len(roots)))
            for _ in range(4):
                basis = np.linalg.qr(roots * self._amplified(basis))[0] / roots
            moves = np.linalg.svd(self._pencil.apply(basis) / roots, compute_uv=False)
            if (found := int((moves <= NOISE).sum())) < width:
                return found
        return None if len(roots) else 0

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
            if share < SQUARED_NOISE / 1000:
                return
        if share < 10 * NOISE:
            raise ConvergenceError(TOO_CLOSE)

    def unknown_basis(self, most: int = LARGEST_DENSE_BASIS) -> Matrix:
        """A basis for a null space whose dimension must be found, or None if it exceeds `most`."""
        self.require_gap()
        if (nullity := self.nullity(most)) is None:
            return None
        basis, pencil = self.basis(nullity), self._pencil
        if nullity and pencil.hides_soft_rows(basis.toarray()):
            raise ConvergenceError(TOO_CLOSE)
        return basis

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
            novel = step - basis @ (hermitian(basis) @ metric.apply(step))
            basis, before, change = (
                orthonormal(basis - novel, metric),
                change,
                _largest(novel, basis),
            )
            if change < 1e-14 or before / 2 < change < 1e-8:
                return sparse.csc_array(by_factor(self._pencil, basis))
        raise ConvergenceError(
            f"a null space of dimension {nullity} could not be told from the next modes: {ADVICE}",
            basis.T,
        )

    def _start(self, count: int) -> Array:
        roots = np.sqrt(self._pencil.sizes)[:, None]
        return np.asarray(np.random.default_rng(0).standard_normal((len(roots), count)) / roots)

    def _amplified(self, basis: Array) -> Array:
        return self._inverse.solve(NOISE * self._pencil.sizes[:, None] * basis)


def by_factor(pencil: Pencil, basis: Array) -> Array:
    """The same null space with each vector in one factor of a product, if it splits so.

    Otherwise the rounding of one factor's values would spill into another's.
    """
    if pencil.parts is None:
        return basis
    masks = (np.arange(pencil.parts.max() + 1)[:, None] == pencil.parts)[..., None]
    pieces, weighted = masks * basis, hermitian(pencil.metric.apply(basis))
    shares, turns = np.linalg.eigh(weighted @ pieces)
    kept = shares > 0.5
    split = ((pieces @ turns).mT[kept] / np.sqrt(shares[kept])[:, None]).T
    outside = split - basis @ (weighted @ split)
    is_same = split.shape == basis.shape and pencil.norm(outside).max() < 1e-11
    return split if is_same else basis


def _largest(change: Array, values: Array) -> float:
    return float(np.abs(change).max() / np.abs(values).max())


def orthonormal(columns: Array, metric: Metric) -> Array:
    """A basis of the same span that is orthonormal in the metric."""
    roots = np.sqrt(metric._diagonal.real)[:, None]
    columns, triangle = np.linalg.qr(roots * columns)
    columns = columns / roots * np.copysign(1, triangle.diagonal().real)  # QR may reverse a column
    return _by_cholesky(columns, metric)


def recombined(columns: Array, metric: Metric) -> Array | None:
    """The same for columns that are far from dependent, and otherwise None.

    Unlike reflections, combining columns keeps the relative accuracy of values on small cells.
    """
    columns = columns / weighted_norm(metric._diagonal.real, columns)
    values, turns = np.linalg.eigh(hermitian(columns) @ metric.apply(columns))
    if not values[0] > _LEAST_GRAM * values[-1]:
        return None
    return _by_cholesky(columns @ (turns / np.sqrt(values)), metric, passes=1)


def _by_cholesky(columns: Array, metric: Metric, passes: int = 2) -> Array:
    for _ in range(passes):  # a second pass removes what an ill-conditioned metric left
        lower = np.linalg.cholesky(hermitian(columns) @ metric.apply(columns))
        columns = columns @ hermitian(np.linalg.inv(lower))
    return np.asarray(columns)
