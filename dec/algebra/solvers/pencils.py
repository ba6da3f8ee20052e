"""The weak form S of an operator and the metric M of its space, as the solvers take them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from dec.algebra import matrices
from dec.algebra.forms import SparseForm
from dec.algebra.metrics import Metric
from dec.algebra.solvers.refinement import (
    ROUNDING,
    SUSPECT,
    UNACCEPTABLE,
    is_uneven,
    refine,
    require_accurate,
    weighted_norm,
)
from dec.algebra.structure import Structure
from dec.arrays import Array

# Rounding in its entries could cancel an energy xᵀ S x of this share of Σ size · x².
BLUR = 2e-14
SQUARED_BLUR = 1e-22


@dataclass(frozen=True, eq=False)
class Pencil:
    """`form` is S assembled, to be factorised. `apply` multiplies by S factor by factor.

    Assembly adds a stiff cell's terms to a soft one's, and loses the soft one's digits. The
    factors dᵀ, M and d keep them, so `apply` can correct and judge what `form` gives.
    """

    form: SparseForm
    metric: Metric
    apply: Callable[[Array], Array]
    structure: Structure

    @cached_property
    def masses(self) -> Array:
        """The size of each diagonal entry of M."""
        return np.asarray(np.abs(self.metric.matrix.diagonal()))

    @cached_property
    def sizes(self) -> Array:
        """The size of each row of S. An empty row counts as one of the softest."""
        sizes = self.form.row_sizes()
        if self.form.is_mixed and self.masses.all():
            sizes = np.maximum(sizes, 1e-6 * self.masses * self._ratios_nearby())
        if sizes.all():
            return sizes
        filled = (sizes > 0) & (self.masses > 0)
        softest = (sizes[filled] / self.masses[filled]).min() if filled.any() else 1.0
        return np.where(sizes > 0, sizes, softest * self.masses)

    def _ratios_nearby(self) -> Array:
        """For a row of M d that has cancelled, as on right triangles, the ratios of its fellows."""
        entries, rows, columns = matrices.entries(self.form.left)
        pivots = np.abs(self.form.pivot.diagonal())
        largest, least = np.zeros(len(pivots)), np.full(self.metric.size, np.inf)
        couplings = np.abs(entries * self.form.right.tocsr()[columns, rows]) if len(rows) else 0
        np.maximum.at(largest, columns, couplings / self.masses[rows] / pivots[columns])
        np.minimum.at(least, rows, largest[columns])
        return np.where(least < np.inf, least, 0)

    @cached_property
    def ratios(self) -> Array:
        """Roughly the eigenvalue of a mode that lives in each row alone."""
        return np.asarray(self.sizes / self.masses)

    @cached_property
    def is_uneven(self) -> bool:
        """Whether rows differ so much in size that every solve needs checking."""
        return is_uneven(self.sizes)

    def norm(self, values: Array) -> Array:
        """Roughly the norm in M of a vector, or of each column."""
        return weighted_norm(self.masses, values)

    def gross_energy(self, values: Array) -> Array:
        """What xᵀ S x would be had nothing cancelled, for a vector or each column."""
        return np.asarray(self.sizes @ np.abs(values) ** 2)

    def blur(self, modes: Array) -> Array:
        """For each orthonormal column, the largest eigenvalue that could be a zero, rounded."""
        if not self.structure.sign:
            return BLUR * self.gross_energy(modes)
        # An energy that is a sum of squares holds only the square of the rounding.
        return SQUARED_BLUR * self.gross_energy(modes) + 1e-25 * float(self.ratios.max())

    def random(self, count: int, seed: int = 0) -> Array:
        """Columns in which small cells count as much as large ones."""
        values = np.random.default_rng(seed).standard_normal((self.metric.size, count))
        return np.asarray(values / np.sqrt(self.masses)[:, None])

    def guard(self, weights: Array | float) -> SparseForm:
        """A diagonal that just outweighs the rounding of each row, times `weights`."""
        return SparseForm(matrices.diagonal(BLUR * weights * self.sizes))

    def restricted(self, free: Array) -> "Pencil":
        """The pencil of the values that vanish off the indices `free`."""
        apply = partial(_applied_within, self.apply, free, self.metric.size)
        form, metric = self.form.restricted(free), self.metric._restricted(free)
        return Pencil(form, metric, apply, self.structure.restricted(free))

    def solved(self, inverse: Callable[[Array], Array], load: Array, exact: bool = True) -> Array:
        """Solve S x = load by an `inverse` of the form, refined wherever rounding could matter.

        One that is not `exact`, even to the rounding of the form, is always refined.
        """
        solution = inverse(load)
        if exact and not self.is_uneven and not self._cancels(solution, load):
            return solution
        solution, error = refine(solution, lambda x: inverse(load - self.apply(x)), self.norm)
        size = self.norm(solution)
        if not exact:  # of a load that is all in the null space, only rounding is left to solve
            size = np.maximum(size, weighted_norm(1 / self.masses, load) / self.ratios.max())
        if not np.all(error <= UNACCEPTABLE * size):
            # No solver can do better than the rounding of the right-hand side allows.
            signs = np.random.default_rng(0).choice([-1, 1], load.shape)
            allowance = 100 * ROUNDING * self.norm(inverse(signs * load))
            size = size + np.minimum(allowance, size / 100) / UNACCEPTABLE
        require_accurate(error, size, "the solution", solution)
        return solution

    def _cancels(self, solution: Array, load: Array) -> bool:
        unit = np.abs(solution).max(initial=0) or 1.0  # keeps squares from overflowing
        energy = np.abs(np.sum((solution / unit).conj() * (load / unit), axis=0))
        return bool(np.any(ROUNDING * self.gross_energy(solution / unit) > SUSPECT * energy))


def _applied_within(
    apply: Callable[[Array], Array], free: Array, size: int, values: Array
) -> Array:
    extended = np.zeros((size, *values.shape[1:]), dtype=values.dtype)
    extended[free] = values
    return np.asarray(apply(extended)[free])
