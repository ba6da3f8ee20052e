"""The contents of a mesh file, from whichever reader its name and first bytes call for."""

import re
from collections.abc import Callable
from pathlib import Path

from dec.errors import FileFormatError
from dec.io.libraries import damage_reported
from dec.io.limits import read_bytes, require_memory
from dec.io.meshes.contents import ARRAY_GROWTH, CORNER_BYTES, Contents
from dec.io.meshes.formats.abaqus import read_abaqus
from dec.io.meshes.formats.gmsh import read_gmsh
from dec.io.meshes.formats.obj import read_obj
from dec.io.meshes.formats.off import read_off
from dec.io.meshes.formats.others import meshio_format, read_with_meshio, unzipped
from dec.io.meshes.formats.ply import read_ply
from dec.io.meshes.formats.soups import read_stl, read_wkt
from dec.io.meshes.last_number import check_last_number
from dec.io.meshes.vtk.legacy import read_legacy
from dec.io.meshes.vtk.pieces import XML_GROWTH, read_xml
from dec.io.text import WORD_GROWTH, decoded, plain_bytes

XML_SUFFIXES = (".vtu", ".vtp", ".pvtu", ".pvtp")
_TEXT: dict[str, Callable[[str], Contents]] = {".obj": read_obj, ".off": read_off, ".wkt": read_wkt}
_BYTES = {".ply": read_ply, ".stl": read_stl, ".vtk": read_legacy}
_BINARY = (".meshb", ".stl", ".med", ".h5m", ".hmf", ".cgns", ".e", ".exo", ".ex2")


def read_contents(file: Path) -> Contents:
    """All the points, cells and groups of a file that is whole and fits in memory."""
    suffix = file.suffix.lower()
    with damage_reported(suffix):
        data = read_bytes(file, _growth(suffix))
        if suffix == ".gz" and data.startswith(b"\x1f\x8b"):  # meshio does not always compress
            data = unzipped(file)
        data = data if suffix in _BINARY else plain_bytes(data)
        contents = _parsed(file, data, suffix)
    if contents.dimension == 0:
        raise FileFormatError("the file has no cells, only points, or it is cut short before them")
    _check_size(contents)
    return contents if suffix in _BINARY else check_last_number(contents, data)


def _growth(suffix: str) -> int:
    return (
        XML_GROWTH if suffix in XML_SUFFIXES else WORD_GROWTH if suffix in _TEXT else ARRAY_GROWTH
    )


def _check_size(contents: Contents) -> None:
    """Solids other than tetrahedra are built from their sides, at three times the cost."""
    sizes = contents.cells.sizes[contents.dimensions == contents.dimension]
    factor = 3 if contents.dimension == 3 and sizes.max() > 4 else 1
    require_memory(factor * CORNER_BYTES * int(sizes.sum()), f"its {len(sizes):,} cells")


def _parsed(file: Path, data: bytes, suffix: str) -> Contents:
    if suffix in _TEXT:
        return _TEXT[suffix](decoded(data))
    if suffix in XML_SUFFIXES:
        return read_xml(file, data)
    if suffix in _BYTES:
        return _BYTES[suffix](data)
    if suffix == ".inp":
        return read_abaqus(file)
    if suffix == ".msh":
        if re.match(rb"\s*\$", data):
            return read_gmsh(data)
        if not re.match(rb"\s*\(", data):
            raise FileFormatError("not a valid .msh file, or one cut short: it has no header")
    return read_with_meshio(file, data, meshio_format(file))
