"""Operators between product spaces, given as a table of operators between their factors."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from dec.algebra.forms import SparseForm
from dec.algebra.operator import Operator
from dec.algebra.products import ProductSpace
from dec.algebra.spaces import CochainSpace
from dec.arrays import Array
from dec.errors import InputError, require_type


def block(rows: Sequence[Sequence[Operator | None]]) -> Operator:
    """Join operators into one that acts on several fields at once.

    Parameters
    ----------
    rows
        A table in which entry (i, j) takes factor j of the source to factor i of the target. None
        is a zero block, but each row and column needs an operator to tell its space.

    Returns
    -------
    Operator
        Its source and target are each a `ProductSpace`, even of one factor.

    Examples
    --------
    >>> import dec
    >>> d = dec.grid(2).de_rham().d(0)
    >>> S = dec.block([[dec.identity(d.target), d], [d.adjoint, None]])
    >>> flow, pressure = S.solve(([1, 3], 0))
    >>> pressure.values.round(2)
    array([-1.5, -0.5,  2.5])
    """
    if not isinstance(rows, Sequence) or not all(isinstance(row, Sequence) for row in rows):
        raise InputError("give the blocks as a list of rows, as in block([[A, B], [C, None]])")
    if len({len(row) for row in rows}) != 1:
        raise InputError(f"need rows of one length, not of lengths {[len(row) for row in rows]}")
    entries = {
        (i, j): entry
        for i, row in enumerate(rows)
        for j, entry in enumerate(row)
        if entry is not None
    }
    for (i, j), entry in entries.items():
        require_type(entry, Operator, f"block ({i}, {j}) must be an operator or None")
    targets = [
        _shared(f"row {i}", "result", (entry.target for entry in row if entry))
        for i, row in enumerate(rows)
    ]
    sources = [
        _shared(f"column {j}", "argument", (entry.source for entry in column if entry))
        for j, column in enumerate(zip(*rows, strict=True))
    ]
    return Block(ProductSpace(*sources), ProductSpace(*targets), entries)


def _shared(line: str, role: str, spaces: Iterable[CochainSpace]) -> CochainSpace:
    """The one space of the blocks in a row or column."""
    found = list(spaces)
    if not found:
        raise InputError(f"{line} has no operator to tell its space; give one, times zero")
    for other in found[1:]:
        found[0]._require_same(other, f"the {role} of another block in {line}")
    return found[0]


class Block(Operator):
    """The result of `block`."""

    def __init__(
        self, source: ProductSpace, target: ProductSpace, entries: dict[tuple[int, int], Operator]
    ) -> None:
        super().__init__(source, target)
        self._entries = [
            (target._slices[i], source._slices[j], entry) for (i, j), entry in entries.items()
        ]

    def _apply(self, values: Array) -> Array:
        return self._along_rows(lambda entry, part: entry._apply(part), values)

    def _apply_weak(self, values: Array) -> Array:
        return self._along_rows(lambda entry, part: entry._apply_weak(part), values)

    def _apply_transposed(self, values: Array) -> Array:
        return self._down_columns(lambda entry, part: entry._apply_transposed(part), values)

    def _apply_weak_transposed(self, values: Array) -> Array:
        return self._down_columns(lambda entry, part: entry._apply_weak_transposed(part), values)

    def _along_rows(self, apply: Callable[[Operator, Array], Array], values: Array) -> Array:
        terms = [(rows, apply(entry, values[columns])) for rows, columns, entry in self._entries]
        return _gathered(terms, self.target.size)

    def _down_columns(self, apply: Callable[[Operator, Array], Array], values: Array) -> Array:
        terms = [(columns, apply(entry, values[rows])) for rows, columns, entry in self._entries]
        return _gathered(terms, self.source.size)

    def _form(self) -> SparseForm:
        return self._of_blocks(lambda entry: entry._form())

    def _weak_form(self) -> SparseForm:
        return self._of_blocks(lambda entry: entry._weak_form())

    def _of_blocks(self, form: Callable[[Operator], SparseForm]) -> SparseForm:
        blocks = [(rows, columns, form(entry)) for rows, columns, entry in self._entries]
        return SparseForm.of_blocks(blocks, self.shape)


def _gathered(terms: Sequence[tuple[slice, Array]], size: int) -> Array:
    kind = np.result_type(*(term for _, term in terms))
    total = np.zeros((size, *terms[0][1].shape[1:]), dtype=kind)
    for rows, term in terms:
        total[rows] += term
    return total
