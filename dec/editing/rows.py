"""Arrays that can be edited and extended at a cost that does not depend on their size."""

import numpy as np

from dec.arrays import Array


def with_room(array: Array, count: int) -> Array:
    """`array` itself if it has `count` rows, or else a copy padded with zeros to twice that."""
    if len(array) >= count:
        return array
    larger = np.zeros((2 * count, *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger


class Rows:
    """Lists of indices in one flat array. A row that outgrows its place moves to the end."""

    def __init__(self, items: Array, sizes: Array) -> None:
        self.count, self._used = len(sizes), len(items)
        self.items, self.sizes, self.starts = items, sizes, np.cumsum(sizes) - sizes
        self._make_room(self.count + 1, self._used + 1)

    def _make_room(self, rows: int, items: int) -> None:
        self.items = with_room(self.items, items)
        self.sizes, self.starts = with_room(self.sizes, rows), with_room(self.starts, rows)
        # Single entries are read and written several times faster through memory views.
        self._items, self._sizes, self._starts = self.items.data, self.sizes.data, self.starts.data

    def __getitem__(self, row: int) -> list[int]:
        if row >= self.count:
            return []
        start = self._starts[row]
        return self._items[start : start + self._sizes[row]].tolist()

    def __setitem__(self, row: int, items: list[int]) -> None:
        size = len(items)
        if row >= len(self._sizes) or self._used + size > len(self._items):
            self._make_room(row + 1, self._used + size)
        if row >= self.count:
            self.count = row + 1
        if size > self._sizes[row]:
            self._starts[row] = self._used
            self._used += size
        self._sizes[row], storage = size, self._items
        for place, item in enumerate(items, self._starts[row]):
            storage[place] = item

    def __reduce__(self) -> tuple[type["Rows"], tuple[Array, Array]]:
        return Rows, self.packed()

    @property
    def is_sparse(self) -> bool:
        """Whether moved rows have left most of the flat array unused."""
        return self._used > 16 * self.count and self._used > 2 * int(self.sizes.sum())

    def packed(self) -> tuple[Array, Array]:
        """The items of all rows in order with no gaps, and the size of each row."""
        sizes = self.sizes[: self.count]
        skips = self.starts[: self.count] - (np.cumsum(sizes) - sizes)
        return self.items[np.arange(sizes.sum()) + np.repeat(skips, sizes)], sizes.copy()
