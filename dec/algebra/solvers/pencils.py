"""The weak form S of an operator and the metric M of its space, as the solvers take them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from dec.algebra import matrices
from dec.algebra.forms import SparseForm
from dec.algebra.metrics import Metric, SparseMetric
from dec.algebra.solvers.refinement import (
    ROUNDING,
    SUSPECT,
    UNACCEPTABLE,
    is_badly_scaled,
    refine,
    require_accurate,
    weighted_norm,
)
from dec.algebra.solvers.scaling import Scaling, find_scaling
from dec.algebra.structure import Structure
from dec.arrays import Array

# Rounding in its entries could cancel an energy xᵀ S x of this share of Σ size · x². Both were
# tuned against dense singular values, on meshes with contrasts and gradings of up to 1e8.
NOISE = 2e-14
SQUARED_NOISE = 1e-22


@dataclass(frozen=True, eq=False)
class Pencil:
    """`form` is S assembled, to be factorised. `apply` multiplies by S factor by factor.

    Assembly adds a stiff cell's terms to a soft one's, and loses the soft one's digits. The
    factors dᵀ, M and d keep them, so `apply` can correct and judge what `form` gives.
    """

    form: SparseForm
    metric: Metric
    apply: Callable[[Array], Array]
    apply_adjoint: Callable[[Array], Array]
    structure: Structure
    parts: Array | None = None  # in a product of spaces, the factor of each row
    known_scaling: Scaling | None = None

    @cached_property
    def masses(self) -> Array:
        """The size of each diagonal entry of M."""
        return np.asarray(np.abs(self.metric._diagonal))

    @cached_property
    def starts(self) -> Array:
        """The first row of each factor that has any."""
        if self.parts is None:
            return np.zeros(1, dtype=np.intp)
        return np.append(0, np.flatnonzero(np.diff(self.parts)) + 1)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        """The type of the modes, real or complex."""
        return np.result_type(self.form.dtype, self.metric._diagonal)

    @cached_property
    def scaling(self) -> Scaling:
        """The scales of the rows and columns of S."""
        return self.known_scaling or self.scaling_of(self.form)

    def scaling_of(self, form: SparseForm) -> Scaling:
        """The scales of another form on the same space."""
        return find_scaling(form, self.masses, self.parts, self.structure.sign)

    @cached_property
    def sizes(self) -> Array:
        """The size of each row of S."""
        return self.scaling.sizes

    @cached_property
    def is_hermitian(self) -> bool:
        """Whether the operator is self-adjoint."""
        if self.structure.sign or matrices.is_hermitian(self.form.bordered()):
            return True
        if not self.form.is_mixed:
            return False
        # Each row is judged by its own size, or stiff rows would speak for the soft ones.
        roots = np.sqrt(self.sizes)
        probe = np.random.default_rng(0).standard_normal(len(roots)) / roots
        forward, back = self.apply(probe) / roots, self.apply_adjoint(probe) / roots
        return bool(np.abs(forward - back).max() <= 1e-11 * np.abs(forward).max())

    @cached_property
    def ratios(self) -> Array:
        """Roughly the eigenvalue of a mode that lives in each row alone."""
        return np.asarray(self.sizes / self.masses)

    @cached_property
    def is_badly_scaled(self) -> bool:
        """Whether rows differ so much in size that every solve needs checking."""
        return is_badly_scaled(self.sizes)

    def norm(self, values: Array) -> Array:
        """Roughly the norm in M of a vector, or of each column."""
        return weighted_norm(self.masses, values)

    def gross_energy(self, values: Array) -> Array:
        """What xᵀ S x would be had nothing cancelled, for a vector or each column."""
        return np.asarray(self.sizes @ np.abs(values) ** 2)

    def noise(self, modes: Array) -> Array:
        """For each orthonormal column, the largest eigenvalue that could be a zero, rounded."""
        if not self.structure.sign:
            return NOISE * self.gross_energy(modes)
        # An energy that is a sum of squares holds only the square of the rounding.
        return SQUARED_NOISE * self.gross_energy(modes) + 1e-25 * float(self.ratios.max())

    def hides_soft_rows(self, modes: Array) -> bool:
        """Whether some orthonormal column may be null only to the rounding of stiff rows."""
        # Each factor is compared with its own softest row, so that units do not matter.
        softest = np.minimum.reduceat(self.ratios, self.starts)
        shares = np.add.reduceat(self.masses[:, None] * np.abs(modes) ** 2, self.starts)
        return bool((self.noise(modes) > 1e-5 * softest @ shares / shares.sum(axis=0)).any())

    def random(self, count: int, seed: int = 0) -> Array:
        """Columns in which small cells count as much as large ones."""
        values = np.random.default_rng(seed).standard_normal((self.metric.size, count))
        return np.asarray(values / np.sqrt(self.masses)[:, None], dtype=self.dtype)

    def regulariser(self, weights: Array | float) -> SparseForm:
        """A diagonal that just outweighs the rounding of each row, times `weights`."""
        return SparseForm(matrices.diagonal(NOISE * weights * self.sizes))

    def adjoint(self) -> "Pencil":
        """The pencil of the adjoint operator."""
        return replace(
            self,
            form=self.form.transposed(),
            apply=self.apply_adjoint,
            apply_adjoint=self.apply,
            known_scaling=replace(
                self.scaling, rows=self.scaling.columns, columns=self.scaling.rows
            ),
        )

    def restricted(self, free: Array) -> "Pencil":
        """The pencil of the values that vanish off the indices `free`."""
        return Pencil(
            self.form.restricted(free),
            self.metric._restricted(free),
            partial(_applied_within, self.apply, free, self.metric.size),
            partial(_applied_within, self.apply_adjoint, free, self.metric.size),
            self.structure.restricted(free),
            None if self.parts is None else self.parts[free],
        )

    def rescaled(self, rows: Array, columns: Array) -> "Pencil":
        """The pencil with the rows and the columns of S multiplied by these numbers."""
        return replace(
            self,
            form=self.form.rescaled(rows, columns),
            apply=partial(_applied_between, rows, self.apply, columns),
            apply_adjoint=partial(_applied_between, columns, self.apply_adjoint, rows),
            known_scaling=self.scaling.rescaled(rows, columns),
        )

    def dilated(self) -> "Pencil":
        """The Hermitian pencil of [[0, S], [Sᴴ, 0]], whose null space is those of Sᴴ and S."""
        size, mass = self.metric.size, self.metric.matrix
        first, second = slice(0, size), slice(size, 2 * size)
        blocks = [(first, second, self.form), (second, first, self.form.transposed())]
        metric = SparseMetric(sparse.block_diag([mass, mass], format="csr"), check=False)
        form, apply = SparseForm.of_blocks(blocks, (2 * size, 2 * size)), self._apply_dilated
        return Pencil(form, metric, apply, apply, Structure(), np.repeat([0, 1], size))

    def _apply_dilated(self, values: Array) -> Array:
        first, second = np.split(values, 2)
        return np.concatenate([self.apply(second), self.apply_adjoint(first)])

    def solved(self, inverse: Callable[[Array], Array], load: Array, exact: bool = True) -> Array:
        """Solve S x = load by an `inverse` of the form, refined wherever rounding could matter.

        One that is not `exact`, even to the rounding of the form, is always refined.
        """
        solution = inverse(load)
        if exact and not self.is_badly_scaled and not self._cancels(solution, load):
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


def _applied_between(
    left: Array, apply: Callable[[Array], Array], right: Array, values: Array
) -> Array:
    return np.asarray((left * apply((right * values.T).T).T).T)


def _applied_within(
    apply: Callable[[Array], Array], free: Array, size: int, values: Array
) -> Array:
    extended = np.zeros((size, *values.shape[1:]), values.dtype)
    extended[free] = values
    return apply(extended)[free]


def energies(modes: Array, images: Array) -> Array:
    """The real product xᴴ y of each column of `modes` with that of `images`."""
    return np.asarray(np.sum(modes.conj() * images, axis=0).real)
