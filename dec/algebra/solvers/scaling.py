"""The scale of each row of a weak form, which frees pivots and tolerances from units."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dec.algebra import matrices
from dec.algebra.forms import SparseForm
from dec.algebra.memory import make_room
from dec.algebra.solvers.factorisation import Factorisation
from dec.arrays import Array

_CANCELLED = 1e-6  # of the rows nearby; on right triangles, rows of M d cancel to rounding
_WEAK = 0.05  # of its row; a smaller diagonal invites pivoting, which ruins a symmetric ordering
_DEEPEST_CONSTRAINT = 4  # a pressure constrains a flux, which constrains a vorticity, and so on


@dataclass(frozen=True, eq=False)
class Scaling:
    """Entry (i, j) is about `rows[i] * columns[j]` or less, had nothing cancelled in it.

    The `constraints` are the rows of a saddle point's zero blocks, which take the scale of their
    Schur complement. They are among the `weak` rows, whose diagonal is a poor pivot. `signs` are
    those that the pivots should have.
    """

    rows: Array
    columns: Array
    constraints: Array
    weak: Array
    signs: Array

    @property
    def sizes(self) -> Array:
        """Roughly the size of each pivot."""
        return np.asarray(self.rows * self.columns)

    def restricted(self, kept: Array) -> "Scaling":
        """The scales of the rows and columns that `kept` selects."""
        return Scaling(*(values[kept] for values in vars(self).values()))

    def rescaled(self, rows: Array, columns: Array) -> "Scaling":
        """The scales of the form with its rows and columns multiplied by these numbers."""
        return replace(self, rows=self.rows * rows, columns=self.columns * columns)


def find_scaling(form: SparseForm, masses: Array, parts: Array | None, sign: int = 0) -> Scaling:
    """The scaling of a form. `parts` numbers the factor of a product that each row is in."""
    magnitudes, mixed = form.magnitudes, _mixed_diagonal(form)
    mixed_sizes = np.abs(mixed)
    if form.is_mixed and masses.all():
        nearby = masses * _ratios_nearby(form, masses)
        mixed_sizes = np.where(mixed_sizes < _CANCELLED * nearby, nearby, mixed_sizes)
    diagonal = form.direct.diagonal() + mixed
    signs = np.full(len(masses), float(sign or 1))
    if parts is None:
        hollow = (diagonal.real == 0) & (mixed_sizes == 0)
        parts = hollow & (magnitudes @ hollow == 0) & (magnitudes @ ~hollow > 0)
    else:
        signs = np.where(np.bincount(parts, np.sign(diagonal.real))[parts] < 0, -1.0, 1.0)
    masks = parts[:, None] == np.flatnonzero(np.bincount(parts))
    roots = np.sqrt(mixed_sizes + _row_sums(masks, magnitudes @ (1.0 * masks)) / 2)
    constraints = np.zeros(len(masses), dtype=bool)
    rows = columns = roots
    if masks.shape[1] > 1:
        rows, columns, constraints, signs = _coupled(form, roots, masks, signs, masses)
    if not (filled := rows * columns > 0).all():
        # An empty row counts as one of the softest in its block, or else in the whole form.
        known = filled & (masses > 0)
        ratios = np.where(known, rows * columns / np.where(known, masses, 1), np.inf)
        softest = np.where(masks, ratios[:, None], np.inf).min(axis=0)
        softest[np.isinf(softest)] = softest.min() if known.any() else 1
        roots = np.sqrt(masks @ softest * masses)
        rows, columns = (np.where(filled, x, roots) for x in (rows, columns))
    weak = constraints | (not sign) & filled & (np.abs(diagonal) < _WEAK * rows * columns)
    return Scaling(rows, columns, constraints, weak, signs)


def _coupled(
    form: SparseForm, roots: Array, masks: Array, signs: Array, masses: Array
) -> tuple[Array, Array, Array, Array]:
    """The fields of a `Scaling`, from the `roots` of the sizes within each diagonal block.

    `masks` has a column for each block.
    """
    (forward, backward), others = _bounds(form), ~masks

    def sums(rows: Array, columns: Array) -> tuple[Array, Array]:
        """The sums along rows and along columns of what joins different blocks."""
        left, right = (masks / np.where(x > 0, x, np.inf)[:, None] for x in (rows, columns))
        return _row_sums(others, forward(right)), _row_sums(others, backward(left))

    along, down = sums(roots, roots)
    rows = columns = np.sqrt(roots * (roots + np.sqrt(along * down) / 2))
    if rows.all():
        return rows, columns, roots == 0, signs
    echoes = form.direct * form.direct.T
    for _ in range(_DEEPEST_CONSTRAINT):
        along, down = sums(rows, columns)
        reached = (rows == 0) & (along * down > 0)
        opposite = np.where((echoes @ (signs * (rows > 0))).real > 0, -1, 1)
        signs = np.where(reached, opposite, signs)
        rows, columns = np.where(reached, along / 2, rows), np.where(reached, down / 2, columns)
        if rows.all() or not reached.any():
            break
    constraints = (roots == 0) & (rows > 0)
    if not rows.all():  # with no diagonal block, as in a Dirac operator, masses set the units
        radii = np.sqrt(np.sqrt(masses) * np.maximum(*sums(*[np.sqrt(masses)] * 2)) / 2)
        rows, columns = (np.where(x > 0, x, radii) for x in (rows, columns))
    return rows, columns, constraints, signs


def _row_sums(masks: Array, values: Array) -> Array:
    return np.asarray((masks * values) @ np.ones(masks.shape[1]))


def _bounds(form: SparseForm) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """Roughly the magnitudes of the form, and of its transpose, times positive columns."""
    direct, transposed = form.magnitudes, form.magnitudes.T
    if not form.is_mixed:
        return direct.__matmul__, transposed.__matmul__
    left, right, pivots = abs(form.left), abs(form.right), abs(form.pivot.diagonal())[:, None]
    left_transposed, right_transposed = left.T, right.T
    return (
        lambda x: direct @ x + left @ (right @ x / pivots),
        lambda x: transposed @ x + right_transposed @ (left_transposed @ x / pivots),
    )


def _mixed_diagonal(form: SparseForm) -> Array:
    """Roughly the diagonal of the term that holds an inverse, had nothing cancelled in it."""
    if not form.is_mixed:
        return np.zeros(form.direct.shape[0])
    terms, inverses = form.left * form.right.T, 1 / form.pivot.diagonal()
    return np.asarray(np.copysign(abs(terms) @ abs(inverses), (terms @ inverses).real))


def _ratios_nearby(form: SparseForm, masses: Array) -> Array:
    """For each row of the term that holds an inverse, its fellows' sizes over their masses."""
    entries, rows, columns = matrices.entries(form.left)
    pivots = np.abs(form.pivot.diagonal())
    largest, least = np.zeros(len(pivots)), np.full(len(masses), np.inf)
    couplings = np.abs(entries * form.right.tocsr()[columns, rows]) if len(rows) else 0
    np.maximum.at(largest, columns, couplings / masses[rows] / pivots[columns])
    np.minimum.at(least, rows, largest[columns])
    return np.where(least < np.inf, least, 0)


class FormInverse:
    """The factorised inverse of a square `SparseForm`.

    With a `nudge` for its diagonal, a form with weak rows is first tried without pivoting.
    """

    def __init__(
        self,
        form: SparseForm,
        scaling: Scaling,
        nudge: float | None = None,
        kind: type[Factorisation] | None = None,
    ) -> None:
        self._size: int = form.direct.shape[0]
        self._border: int = form.pivot.shape[0] if form.is_mixed else 0
        make_room(50 * form.direct.nnz)  # factors fill in at least fivefold
        if kind or form.is_mixed or scaling.weak.any():
            border = np.sqrt(abs(form.pivot.diagonal())) if form.is_mixed else np.zeros(0)
            nudges = None if nudge is None else nudge * np.append(scaling.signs, 0 * border)
            scales = np.append(scaling.rows, border), np.append(scaling.columns, border)
            self.factors = (kind or Factorisation)(form.bordered(), 1, scales, nudges)
        else:
            self.factors = Factorisation(form.direct, scales=(scaling.rows, scaling.columns))

    def solve(self, rhs: Array) -> Array:
        """Solve for a vector, or for each column of a matrix."""
        padded = np.concatenate([rhs, np.zeros((self._border, *rhs.shape[1:]))])
        return self.factors.solve(padded)[: self._size]
