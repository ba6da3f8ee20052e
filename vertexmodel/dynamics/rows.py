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
        self.items = with_room(items, self._used + 1)
        self.sizes = with_room(sizes, self.count + 1)
        self.starts = with_room(np.cumsum(sizes) - sizes, self.count + 1)

    def __getitem__(self, row: int) -> list[int]:
        if row >= self.count:
            return []
        start = self.starts.item(row)
        items: list[int] = self.items[start : start + self.sizes.item(row)].tolist()
        return items

    def __setitem__(self, row: int, items: list[int]) -> None:
        if row >= self.count:
            self.count = row + 1
            self.starts = with_room(self.starts, self.count)
            self.sizes = with_room(self.sizes, self.count)
        if len(items) > self.sizes.item(row):
            self.starts[row] = self._used
            self._used += len(items)
            self.items = with_room(self.items, self._used)
        start = self.starts.item(row)
        self.items[start : start + len(items)] = items
        self.sizes[row] = len(items)

    @property
    def is_sparse(self) -> bool:
        """Whether moved rows have left most of the flat array unused."""
        return self._used > 16 * self.count and self._used > 2 * int(self.sizes.sum())

    def packed(self) -> tuple[Array, Array]:
        """The items of all rows in order with no gaps, and the size of each row."""
        sizes = self.sizes[: self.count]
        skips = self.starts[: self.count] - (np.cumsum(sizes) - sizes)
        return self.items[np.arange(sizes.sum()) + np.repeat(skips, sizes)], sizes.copy()
