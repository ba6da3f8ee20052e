"""Taking lines, numbers and records from the bytes of a file, never past its end."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from dec.arrays import Array
from dec.errors import FileFormatError

_SPACE = re.compile(rb"\s|\Z")
_CHUNK = 2**22  # bytes of text that are split into words at once


def cut_short(what: str) -> FileFormatError:
    """The error for a file that holds less than it declares."""
    return FileFormatError(f"the file is cut short, or a count is wrong: it ends within {what}")


class Scanner:
    """A place in bytes whose numbers are text, or binary in the byte `order` "<" or ">"."""

    def __init__(self, data: bytes, order: str | None = None, what: str = "its header") -> None:
        self.data, self.order, self.what, self.place = data, order, what, 0

    def line(self) -> str:
        """The rest of this line."""
        if self.place >= len(self.data):
            raise cut_short(self.what)
        end = self.data.find(b"\n", self.place)
        start, self.place = self.place, len(self.data) if end < 0 else end + 1
        return self.data[start : self.place].decode(errors="replace").strip()

    def words(self) -> list[str]:
        """The words of the next line that has any, or none at the end."""
        while self.place < len(self.data):
            if words := self.line().split():
                return words
        return []

    def number(self, code: str) -> int:
        """The next whole number."""
        return int(self.numbers(1, code)[0])

    def numbers(self, count: int, code: str) -> Array:
        """The next numbers, which in binary have the numpy type `code`."""
        kind = np.dtype((self.order or "=") + code)
        size = count * (kind.itemsize if self.order else 1)
        if not 0 <= size <= len(self.data) - self.place:
            raise cut_short(self.what)
        if self.order is None:
            values = self._parsed(count, kind)
            if len(values) < count:
                raise cut_short(self.what)
            return values
        self.place += size
        return np.frombuffer(self.data, kind, count, self.place - size).astype(_widest(kind))

    def rest(self, code: str) -> Array:
        """All the numbers that are left."""
        kind, left = np.dtype(code), len(self.data) - self.place
        return self.numbers(left // kind.itemsize, code) if self.order else self._parsed(left, kind)

    def _parsed(self, most: int, kind: np.dtype[Any]) -> Array:
        parts = [np.zeros(0, _widest(kind))]
        while most and self.place < len(self.data):
            space = _SPACE.search(self.data, self.place + min(32 * most, _CHUNK))
            chunk = self.data[self.place : space.start() if space else None]
            words = chunk.split(None, most)
            self.place += len(chunk) - (len(words.pop()) if len(words) > most else 0)
            try:
                parts.append(np.array(words, dtype=_widest(kind)))
            except (ValueError, OverflowError) as error:
                raise FileFormatError(
                    f"cannot read {self.what}, so the file is damaged or cut short: "
                    f"{str(error)[:100]}"
                ) from error
            most -= len(words)
        return np.concatenate(parts)


def record_starts(
    length_at: Callable[[Array], Array], count: int | None, size: int, what: str
) -> Array:
    """Where records laid end to end in `size` items start, and where the last one ends.

    `length_at` gives the length of a record that starts at each of some places. With no `count`,
    the records must fill the items.
    """
    from scipy.sparse.csgraph import breadth_first_order

    if not (size if count is None else count):
        return np.zeros(1, dtype=np.intp)
    if not size or not 0 <= (count or 0) <= size:
        raise cut_short(what)
    step = max(int(length_at(np.zeros(1, dtype=np.intp))[0]), 1)
    if (end := size if count is None else step * count) <= size and end % step == 0:
        starts = np.arange(0, end + 1, step)
        if (length_at(starts[:-1]) == step).all():
            return starts
    # Let every place lead to the end of a record that starts there, and walk from the first.
    places = np.arange(size)
    ends = places + length_at(places)
    ends = np.append(np.where((ends > places) & (ends <= size), ends, places), size)
    graph = sparse.csr_array((np.ones(size + 1), ends, np.arange(size + 2)), (size + 1, size + 1))
    starts = breadth_first_order(graph, 0, return_predecessors=False).astype(np.intp)
    if starts[-1] != size if count is None else len(starts) <= count:
        raise cut_short(what)
    return np.asarray(starts if count is None else starts[: count + 1])


def _widest(kind: np.dtype[Any]) -> type[np.float64 | np.int64]:
    return np.float64 if kind.kind == "f" else np.int64
