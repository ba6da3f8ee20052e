"""Text files: decoding them, whichever program saved them, and writing rows of numbers."""

import codecs
import re
from pathlib import Path

import numpy as np

from dec.arrays import Array
from dec.topology.polygons import Polygons
from vertexmodel.errors import FileFormatError
from vertexmodel.io.limits import check_limit

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\x1a": "", "−": "-"}
_PLAIN |= dict.fromkeys("\xa0\u202f\u2009", " ")


def read_text(path: Path) -> str:
    """The text of a file, with plain line ends, spaces and minus signs."""
    check_limit(path.stat().st_size, "bytes")
    text = _decoded(path.read_bytes())
    if "\0" in text:
        raise FileFormatError("this is binary data, not text")
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    return text


def _decoded(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if encoding is None and even + odd > min(len(raw), 4096) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise FileFormatError(f"this is not text, or is damaged {encoding}") from error
    # Only numbers and ASCII column names are used, and all code pages agree on those.
    return raw.decode("cp1252", errors="replace")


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
