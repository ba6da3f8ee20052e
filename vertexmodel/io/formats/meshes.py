"""Polygon meshes in OBJ, VTU and the other formats that meshio reads."""

import base64
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dec import InputError
from dec.arrays import as_indices
from dec.io.atomic import write_texts
from dec.io.libraries import MissingPackageError, damage_reported, require
from dec.io.limits import check_limit
from dec.io.meshes.reading import read_cells
from dec.io.text import read_text
from dec.topology.polygons import Polygons
from vertexmodel.errors import FileFormatError
from vertexmodel.io.assembly import assemble, chosen_box
from vertexmodel.io.document import Document
from vertexmodel.io.text import box_comment, commented_box, format_cells, format_rows
from vertexmodel.tissue.tissue import Tissue

MESH_SUFFIXES = (
    *(".vtu", ".obj", ".vtk", ".ply", ".off", ".stl", ".msh", ".mesh", ".meshb"),
    *(".xdmf", ".xmf", ".xml", ".inp", ".med", ".avs", ".bdf", ".nas", ".vol"),
)


def read_mesh(path: Path, box: ArrayLike | None = None) -> Document:
    """Read the faces of a flat mesh as cells, in the file's order."""
    suffix = path.suffix.lower()
    check_limit(path.stat().st_size, "bytes")
    if suffix == ".obj":
        box = chosen_box(commented_box(read_text(path)), box)
    with damage_reported(suffix):
        if suffix == ".vtu":
            _check_declared_sizes(path.read_bytes())
            contents = require("meshio").vtu.read(str(path))
            if all(block.type == "polygon" for block in contents.cells):
                return _with_saved_data(contents, box)
        try:
            points, cells, dimension = read_cells(path)
        except InputError as error:
            raise FileFormatError(str(error)) from error
        except ImportError as error:
            raise MissingPackageError(str(error)) from error
    if dimension != 2:
        raise FileFormatError(f"a tissue is made of flat polygons, not of {dimension}D cells")
    return assemble(points, cells, box)


def write_obj(path: Path, tissue: Tissue) -> None:
    """Write the cells as faces in the plane z = 0."""
    vertices = format_rows([*tissue.vertices.T, np.zeros(len(tissue.vertices), int)], " ", "v ")
    faces = format_cells(tissue.cells, [np.full(len(tissue.cells), "f")], " ", base=1)
    write_texts({path: box_comment(tissue.box) + vertices + faces})


def _with_saved_data(contents: Any, box: ArrayLike | None) -> Document:
    """Restore the ids, pins and box that `write_vtu` saves."""
    loops = [block.data for block in contents.cells]
    sizes = np.repeat([run.shape[1] for run in loops], [len(run) for run in loops])
    points, cells = contents.points, Polygons(np.concatenate(loops, axis=None), sizes)
    ids, pinned = None, contents.point_data.get("pinned")
    if "pinned" in contents.point_data and "label" in contents.cell_data:
        ids = np.concatenate(contents.cell_data["label"]).ravel()
    if "periodic_box" in contents.field_data:
        box = chosen_box(np.reshape(contents.field_data["periodic_box"], (2, 2)), box)
        sources = as_indices(contents.point_data["vertex"].ravel(), "vertex numbers")
        cells.validate(len(sources))
        cells = Polygons(sources[cells.corner_vertices], cells.sizes)
        points = points[: sources.max() + 1]
    pinned = None if pinned is None else pinned.ravel()[: len(points)] != 0
    return assemble(points, cells, box, ids=ids, pinned=pinned)


def _check_declared_sizes(raw: bytes) -> None:
    """Hold a VTU file's count of cells, and the unpacked size of its arrays, to the limits."""
    check_limit(sum(map(int, re.findall(rb'NumberOfCells="\s*(\d+)', raw))), "cells")
    if b"compressor=" in raw[:1000]:
        order = ">" if b"BigEndian" in raw[:1000] else "<"
        code = order + ("u8" if b'header_type="UInt64"' in raw[:1000] else "u4")
        # A packed array begins with the number of its blocks and their size.
        heads = re.findall(rb'format="binary"[^>]*>\s*([A-Za-z0-9+/]{22})', raw)
        blocks = [np.frombuffer(base64.b64decode(head + b"=="), code).tolist() for head in heads]
        check_limit(sum(count * size for count, size, *_ in blocks), "bytes")
