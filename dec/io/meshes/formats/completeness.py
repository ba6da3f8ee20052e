"""The counts and end marks that meshio does not check, so that it would read half a file."""

import re
from pathlib import Path

import numpy as np

from dec.errors import FileFormatError
from dec.io.meshes.contents import Contents
from dec.io.meshes.last_number import check_last_number
from dec.io.meshes.scanning import cut_short
from dec.io.text import decoded, read_text

# What a whole file has, and what that is called.
_MARKS = {
    "mdpa": (r"End Elements|End Conditions", "End Elements"),
    "nastran": (r"ENDDATA", "ENDDATA"),
    "permas": (r"\$(?:END STRUCTURE|EXIT|FIN)", "$END STRUCTURE"),
}
_MEDIT_END = 54


def check_before(file: Path, data: bytes, name: str) -> None:
    """Refuse what can be told from the text alone."""
    if name in _MARKS and not re.search(_MARKS[name][0], text := decoded(data)):
        raise FileFormatError(f"the file is cut short: it has no {_MARKS[name][1]}")
    if name == "mdpa":
        opened, closed = (len(re.findall(rf"(?m)^\s*{x} \w", text)) for x in ("Begin", "End"))
        if opened != closed:
            raise FileFormatError("the file is cut short: a Begin has no End")
    elif name == "su2":
        _check_su2(decoded(data))
    elif name == "tetgen":
        for partner in (file.with_suffix(".node"), file.with_suffix(".ele")):
            if not partner.is_file():
                raise FileFormatError(f"a TetGen mesh is a pair, and {partner.name} is missing")
            if not re.search(r"(?m)^[ \t]*[^#\s]", read_text(partner)):
                raise cut_short(f"the header of {partner.name}")


def check_after(contents: Contents, file: Path, data: bytes, name: str) -> Contents:
    """Refuse what was read if it is less than the file declares, or note what was left out."""
    if name == "ansys":
        _check_ansys(contents, data)
    elif name == "medit" and not _has_medit_end(data, file.suffix.lower() == ".meshb"):
        if len(np.unique(contents.highest().cells.corner_vertices)) < len(contents.points):
            raise FileFormatError("the file is cut short: it has no End, and leaves points unused")
        return contents.noting("the file has no End, so it may be cut short")
    elif name == "tecplot" and (zones := len(re.findall(rb"(?im)^\s*ZONE\b", data))) > 1:
        return contents.noting(f"read only the first of {zones} zones")
    elif name == "tetgen":
        partner = file.with_suffix(".ele" if file.suffix == ".node" else ".node")
        return check_last_number(contents, partner.read_bytes())
    return contents


def _check_ansys(contents: Contents, data: bytes) -> None:
    total = re.search(rb"\(12 *\(0 +1 +([0-9a-fA-F]+)", data)
    counts = 0, len(contents.cells), len(contents.highest().cells)
    if total and (declared := int(total[1], 16)) not in counts:
        raise FileFormatError(
            f"the file declares {declared} cells but does not list their vertices: it is cut "
            "short, or gives cells by their faces alone, which is not read"
        )


def _check_su2(text: str) -> None:
    _, *parts = re.split(r"(?m)^[ \t]*(\w+) *=(.*)", re.sub(r"%.*", "", text))
    cards = list(zip(parts[::3], parts[1::3], parts[2::3], strict=True))
    for key, value, body in cards:
        if key in ("NELEM", "NPOIN", "MARKER_ELEMS"):
            if len(re.findall(r"(?m)^[ \t]*\S", body)) < int(value.split()[0]):
                raise cut_short(key)
        elif key == "NMARK" and int(value) > sum(card[0] == "MARKER_ELEMS" for card in cards):
            raise cut_short("its markers")


def _has_medit_end(data: bytes, is_binary: bool) -> bool:
    if not is_binary:
        return bool(re.search(rb"(?m)^\s*End\b", data))
    # The keyword may be followed by an empty address.
    return data.rstrip(b"\0")[-1:] == bytes([_MEDIT_END]) and len(data.rstrip(b"\0")) % 4 in (0, 1)
