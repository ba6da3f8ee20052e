"""Writing rows of numbers, and the comment that carries a periodic box."""

import re

import numpy as np

from dec.arrays import Array
from dec.topology.polygons import Polygons
from vertexmodel.errors import FileFormatError


def box_comment(box: Array | None) -> str:
    """A comment line that carries a periodic box in a format that has no place for one."""
    return "" if box is None else f"# periodic box: {' '.join(map(repr, box.ravel().tolist()))}\n"


def commented_box(text: str) -> Array | None:
    """The box that `box_comment` wrote, if there is one."""
    if not (found := re.search(r'# periodic box:([^\n,;"]*)', text)):
        return None
    try:
        return np.array(found[1].split(), dtype=float).reshape(2, 2)
    except ValueError as error:
        raise FileFormatError("the comment with the periodic box needs four numbers") from error


def format_rows(columns: list[Array], separator: str, prefix: str = "") -> str:
    """One line for each row, with floats to full precision."""
    line = prefix + separator.join(["{}"] * len(columns)) + "\n"
    return "".join(map(line.format, *(column.tolist() for column in columns)))


def format_cells(cells: Polygons, leading: list[Array], separator: str, base: int = 0) -> str:
    """One line for each cell: the leading columns, then its vertices counted from `base`."""
    starts = np.repeat(cells.offsets[:-1], len(leading))
    words = np.insert(
        (cells.corner_vertices + base).astype(object), starts, np.stack(leading, axis=1).ravel()
    )
    ends = np.full(len(words), separator)
    ends[np.cumsum(cells.sizes + len(leading)) - 1] = "\n"
    return "".join(map("{}{}".format, words, ends.tolist()))
