"""The de Rham sequence of a complex: its incidence matrices between spaces with metrics."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from dec.algebra.combinators import PrimaryOperator
from dec.algebra.metrics import Metric
from dec.algebra.null_spaces import null_basis
from dec.algebra.spaces import Cochain, CochainSpace, MetricSource
from dec.arrays import Array, as_mask, frozen
from dec.calculus.sequence import ExactSequence
from dec.errors import InputError
from dec.topology.complex import CellComplex


class DeRham(ExactSequence):
    """The exterior derivatives of `complex`, with one metric per degree (identity by default)."""

    def __init__(self, complex: CellComplex, metrics: Sequence[MetricSource] | None = None) -> None:
        count = complex.dimension + 1
        metrics = [None] * count if metrics is None else metrics
        if len(metrics) != count:
            raise InputError(f"need {count} metrics, one for each degree, not {len(metrics)}")
        spaces = [CochainSpace(complex, k, metric) for k, metric in enumerate(metrics)]
        derivatives = [
            PrimaryOperator(spaces[k], spaces[k + 1], complex.incidence(k))
            for k in range(complex.dimension)
        ]
        super().__init__(derivatives, check=False)
        self.complex = complex

    def _nullity(self, degree: int) -> int:
        return self.complex.betti()[degree]

    def harmonic_basis(self, degree: int) -> Array:
        """Orthonormal closed and co-closed cochains as rows, as many as the Betti number."""
        form = self.laplacian(degree)._square_form("a harmonic basis")
        basis = null_basis(form, self.space(degree).metric, self._nullity(degree))
        return np.asarray(basis.T.toarray())

    def relative(self, dropped: Sequence[ArrayLike] | None = None) -> "RelativeDeRham":
        """The sequence of cochains that vanish on the boundary, or on the `dropped` cells.

        `dropped` has a mask or a list of indices for each degree.
        """
        return self._relative if dropped is None else RelativeDeRham(self, dropped)

    @cached_property
    def _relative(self) -> "RelativeDeRham":
        return RelativeDeRham(self, self.complex.boundary_masks())


class RelativeDeRham(DeRham):
    """A de Rham sequence without some cells. `kept[k]` lists the k-cells of `parent` that stay."""

    def __init__(self, parent: DeRham, dropped: Sequence[ArrayLike]) -> None:
        shape = parent.complex.shape
        if len(dropped) != len(shape):
            raise InputError(f"need the dropped cells of each of {len(shape)} degrees")
        self.parent = parent
        self.kept = tuple(
            frozen(np.flatnonzero(~as_mask(dropped[k], count, f"{k}-cell")))
            for k, count in enumerate(shape)
        )
        metrics = [partial(self._restricted_metric, k) for k in range(len(shape))]
        super().__init__(parent.complex.restricted(self.kept), metrics)

    def _restricted_metric(self, degree: int) -> Metric:
        return self.parent.space(degree).metric.restricted(self.kept[degree])

    def restrict(self, cochain: ArrayLike, degree: int | None = None) -> Cochain:
        """A cochain of the parent without its values on the dropped cells."""
        degree = self.parent._degree_of(cochain) if degree is None else degree
        return self.space(degree)(self.parent.space(degree)(cochain)[self.kept[degree]])

    def extend(self, cochain: ArrayLike, degree: int | None = None) -> Cochain:
        """The cochain of the parent that is zero on the dropped cells."""
        degree = self._degree_of(cochain) if degree is None else degree
        values, space = self.space(degree).flatten(cochain), self.parent.space(degree)
        extended = np.zeros(space.size, dtype=values.dtype)
        extended[self.kept[degree]] = values
        return space(extended)
