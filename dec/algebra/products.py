"""Products of cochain spaces, whose members hold one cochain from each factor."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dec.algebra.forms import SparseForm
from dec.algebra.matrices import Matrix
from dec.algebra.metrics import DiagonalMetric, Metric
from dec.algebra.spaces import Cochain, CochainSpace
from dec.arrays import Array, as_numbers
from dec.errors import InputError, SpaceMismatchError, require_type
from dec.topology import tag_names


class ProductSpace(CochainSpace):
    """Several spaces side by side, with the sum of their inner products.

    Its cochains unpack into one cochain for each factor. Degrees and complexes belong to the
    factors.

    Parameters
    ----------
    *factors
        The spaces, in order.
    """

    def __init__(self, *factors: CochainSpace) -> None:
        if not factors:
            raise InputError("a product needs at least one space")
        for factor in factors:
            require_type(factor, CochainSpace, "list the spaces, as in ProductSpace(V, W)")
        self.factors = factors
        self._slices = _slices([factor.size for factor in factors])
        self.size = self._slices[-1].stop
        self.shape = (self.size,)

    @cached_property
    def metric(self) -> Metric:
        """The metrics of the factors along a diagonal."""
        return _joined([factor.metric for factor in self.factors])

    def __call__(self, values: Any) -> "ProductCochain":
        """The cochain with these parts.

        Parameters
        ----------
        values
            A tuple with a cochain, an array or a number for each factor; or all the values end to
            end, of shape (size,).

        Returns
        -------
        Cochain
            It unpacks into a cochain for each factor.
        """
        if isinstance(values, Cochain):
            self._require_same(values.space, "the cochain")
        if self._is_by_factor(values):
            pairs = zip(self.factors, values, strict=True)
            return self._holding(np.concatenate([factor._filled(part) for factor, part in pairs]))
        flat = as_numbers(values, "the values of a cochain", allow_complex=True)
        if flat.shape != self.shape:
            raise SpaceMismatchError(
                f"{self} needs a tuple of {len(self.factors)} parts or values of shape "
                f"{self.shape}, not {flat.shape}"
            )
        return self._holding(flat)

    def _is_by_factor(self, given: Any) -> bool:
        return isinstance(given, tuple | list) and len(given) == len(self.factors)

    def _parts(self) -> Array | None:
        labels = [
            np.zeros(f.size, np.intp) if (p := f._parts()) is None else p for f in self.factors
        ]
        starts = accumulate((own.max(initial=0) + 1 for own in labels), initial=0)
        parts = np.concatenate([own + start for own, start in zip(labels, starts, strict=False)])
        return parts if parts.any() else None

    def _holding(self, values: Array) -> "ProductCochain":
        return ProductCochain(self, values)

    def _constraint(self, fixed: Any, values: Any) -> tuple[Array, Array]:
        if not self._is_by_factor(fixed) and tag_names(fixed):
            raise InputError('in a product, give tags for each factor, as in fixed=("wall", None)')
        # A list of plain numbers holds indices, however many factors there are.
        if not self._is_by_factor(fixed) or all(isinstance(item, Integral) for item in fixed):
            by_factor = self._is_by_factor(values) and not all(map(np.isscalar, values))
            return super()._constraint(fixed, self(values) if by_factor else values)
        if not self._is_by_factor(values):
            values = self._holding(self._filled(values))
        parts = [
            factor._constraint([] if cells is None else cells, 0 if data is None else data)
            for factor, cells, data in zip(self.factors, fixed, values, strict=True)
        ]
        masks, lifts = zip(*parts, strict=True)
        return np.concatenate(masks), np.concatenate(lifts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CochainSpace):
            return NotImplemented
        return isinstance(other, ProductSpace) and self.factors == other.factors

    def __hash__(self) -> int:
        return hash(self.factors)

    def __repr__(self) -> str:
        return f"<product of {' and '.join(map(repr, self.factors))}>"


class ProductCochain(Cochain):
    """A sequence of cochains, one in each factor. Its `values` are theirs, end to end."""

    space: ProductSpace

    def __iter__(self) -> Iterator[Cochain]:
        for factor, rows in zip(self.space.factors, self.space._slices, strict=True):
            yield factor._holding(self.values[rows])

    def __len__(self) -> int:
        return len(self.space.factors)

    def __getitem__(self, index: Any) -> Cochain:
        if not isinstance(index, Integral):
            raise InputError("a product is indexed by the number of a factor; slice its `.values`")
        return tuple(self)[int(index)]

    def __repr__(self) -> str:
        return f"<product of {' and '.join(map(repr, self))}>"


class BlockMetric(Metric):
    """Metrics along a diagonal, each inverted in its own way."""

    def __init__(self, parts: Sequence[Metric]) -> None:
        self._parts, self._slices = parts, _slices([part.size for part in parts])
        self.size, self.name = self._slices[-1].stop, "the metric of a product"

    @cached_property
    def matrix(self) -> Matrix:
        return self._form.assembled()

    @cached_property
    def _form(self) -> SparseForm:
        return self._along_diagonal([part._form for part in self._parts])

    @cached_property
    def _inverse(self) -> SparseForm:
        return self._along_diagonal([part._inverse for part in self._parts])

    @cached_property
    def _diagonal(self) -> Array:
        return np.concatenate([part._diagonal for part in self._parts])

    def _along_diagonal(self, forms: Sequence[SparseForm]) -> SparseForm:
        blocks = [(rows, rows, form) for rows, form in zip(self._slices, forms, strict=True)]
        return SparseForm.of_blocks(blocks, (self.size, self.size))

    @property
    def _is_float_definite(self) -> bool:
        return all(part._is_float_definite for part in self._parts)

    def _pieces(self, values: ArrayLike) -> Iterator[tuple[Metric, Array]]:
        return zip(self._parts, (np.asarray(values)[rows] for rows in self._slices), strict=True)

    def apply(self, values: Array) -> Array:
        return np.concatenate([part.apply(piece) for part, piece in self._pieces(values)])

    def solve(self, values: Array) -> Array:
        return np.concatenate([part.solve(piece) for part, piece in self._pieces(values)])

    def _restricted(self, kept: Array) -> Metric:
        mask = np.zeros(self.size, dtype=bool)
        mask[kept] = True
        return _joined(
            [
                part if own.all() else part._restricted(np.flatnonzero(own))
                for part, own in self._pieces(mask)
            ]
        )

    def _repeated(self, components: int) -> Metric:
        return _joined([part._repeated(components) for part in self._parts])

    def _require_positive(self, purpose: str) -> None:
        for part in self._parts:
            part._require_positive(purpose)


def _joined(parts: Sequence[Metric]) -> Metric:
    weights = [part.weights for part in parts if isinstance(part, DiagonalMetric)]
    if len(weights) == len(parts) and all(part._is_float_definite for part in parts):
        return DiagonalMetric(np.concatenate(weights))
    return BlockMetric(parts)


def _slices(sizes: Sequence[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(accumulate(sizes, initial=0))]
