"""Reading a mesh from any file that meshio knows."""

import io
import re
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from dec.arrays import Array
from dec.errors import InputError
from dec.geometry.mesh import Mesh
from dec.io.meshes.obj import read_obj
from dec.io.meshes.off import read_off
from dec.io.text import read_text
from dec.topology.polygons import Polygons

# Curved elements such as triangle6 list their corners first. A polygon has only corners.
_CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "polygon": None}
# What a whole file matches, and what that is called. Ansys .msh and binary STL have no such mark.
_WHOLE = {
    ".mdpa": (rb"End Elements|End Conditions", "End Elements"),
    ".msh": (rb"\A[^$]|\$EndElements", "$EndElements"),
    ".ply": (rb"end_header", "end_header"),
    ".stl": (rb"endsolid|\x00", "endsolid"),
    ".wkt": (rb"\)\s*\)\s*\)\s*\Z", "closing bracket"),
}


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """The mesh of a file's highest-dimensional cells, in the file's order.

    Lower cells, such as tagged boundaries, are left out, as are the points that only they or
    nothing use. Curved elements become straight. If every z is zero, the mesh is planar.
    """
    file = Path(path)
    file.open("rb").close()  # a missing file is an OSError, not a broken mesh
    try:
        points, cells, dimension = read_cells(file)
        while points.ndim == 2 and points.shape[1] > max(dimension, 2) and not points[:, -1].any():
            points = points[:, :-1]
        return Mesh.compact(points, cells, dimension=dimension)
    except InputError as error:
        raise type(error)(f"{file}: {error}") from error


def read_cells(file: Path) -> tuple[Array, Polygons, int]:
    """All the points of a file, its highest cells and their dimension, not yet checked."""
    readers = {".obj": read_obj, ".off": read_off}
    return readers.get(file.suffix.lower(), _read_with_meshio)(file)


def load_meshio() -> ModuleType:
    """The meshio package, or advice on installing it."""
    try:
        import meshio
    except ImportError as error:
        raise ImportError(
            "this format needs meshio: run pip install '.[io]' in a clone of the project"
        ) from error
    module: ModuleType = meshio
    return module


def _read_with_meshio(file: Path) -> tuple[Array, Polygons, int]:
    _require_whole(file)
    contents = _parsed(file)
    blocks = [block for block in contents.cells if len(block.data) and block.dim > 0]
    if not blocks:
        raise InputError("the file has no cells")
    dimension = max(block.dim for block in blocks)
    tables = []
    for block in (block for block in blocks if block.dim == dimension):
        if (shape := re.sub(r"\d+$", "", block.type)) not in _CORNERS:
            raise InputError(f"a mesh is made of simplices or polygons, not of {block.type} cells")
        tables.append(np.asarray(block.data)[:, : _CORNERS[shape]])
    sizes = np.repeat([table.shape[1] for table in tables], [len(table) for table in tables])
    cells = Polygons(np.concatenate([table.ravel() for table in tables]), sizes)
    return np.asarray(contents.points), cells, dimension


def _require_whole(file: Path) -> None:
    """Refuse files cut short, where meshio would take half a number, or wait for ever."""
    if (suffix := file.suffix.lower()) not in _WHOLE:
        return
    pattern, ending = _WHOLE[suffix]
    if not re.search(pattern, file.read_bytes()):
        raise InputError(f"this is no {suffix} file, or it is cut short: it has no {ending}")


class _FiniteText(io.StringIO):
    """Text that raises when read past its end, where the Tecplot parser would go on trying."""

    _ends = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        self._ends += not line
        if self._ends > 100:
            raise EOFError("the file is cut short")
        return line


def _parsed(file: Path) -> Any:
    """Try each format with this ending. `meshio.read` would print, and exit on failure."""
    meshio = load_meshio()
    known = meshio.extension_to_filetypes
    names = [name for end in known if file.name.lower().endswith(end) for name in known[end]]
    modules = [getattr(meshio, name.split("-")[0], None) for name in reversed(names)]
    source = _FiniteText(read_text(file)) if names == ["tecplot"] else str(file)
    failures = []
    for module in (module for module in modules if hasattr(module, "read")):
        try:
            with np.errstate(over="ignore"):  # text STL is first tried as binary
                return module.read(source)  # type: ignore[union-attr]
        except ImportError:
            raise
        except Exception as error:  # the parsers raise whatever a broken file makes them meet
            failures.append(error)
    if not failures:
        raise InputError(f"no mesh format ends in {file.suffix!r}; try .msh, .obj, .ply or .vtu")
    reason = str(failures[0]) or "its header or layout is wrong"
    raise InputError(f"not a valid {file.suffix} file: {reason}") from failures[0]
