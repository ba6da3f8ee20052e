"""Reading and writing a tissue in whichever format a file's name calls for."""

import numbers
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from dec.arrays import Array
from dec.io.images import frames
from dec.io.libraries import naming
from vertexmodel.errors import FileFormatError
from vertexmodel.io.document import Document
from vertexmodel.io.formats.chaste import read_chaste, write_chaste
from vertexmodel.io.formats.jld2 import read_jld2
from vertexmodel.io.formats.meshes import MESH_SUFFIXES, read_mesh, write_obj
from vertexmodel.io.formats.tyssue import read_tyssue
from vertexmodel.io.formats.vmtutorial import read_vmtutorial
from vertexmodel.io.formats.vtu import write_vtu
from vertexmodel.io.native import archive
from vertexmodel.io.tables.vertex_tables import read_tables, write_tables
from vertexmodel.mechanics.measures.fields import all_fields, shape_fields
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.state import Mechanics
from vertexmodel.tissue.tissue import Tissue

PathLike = str | os.PathLike[str]

_TABLES = (".csv", ".tsv", ".txt")
_IMAGES: dict[str, Callable[[Path, int | None], Array]] = {
    ".npy": frames.read_npy,
    **dict.fromkeys((".tif", ".tiff"), frames.read_tiff),
    **dict.fromkeys((".png", ".bmp", ".gif", ".jpg", ".jpeg"), frames.read_picture),
}
_MESHES: dict[str, Callable[[Path, ArrayLike | None], Document]] = {
    ".jld2": read_jld2,
    ".json": read_vmtutorial,
    **dict.fromkeys((".hf5", ".h5", ".hdf5"), read_tyssue),
    **dict.fromkeys((".node", ".cell"), read_chaste),
}


def load(
    path: PathLike | Array,
    *,
    cells: PathLike | None = None,
    scale: float | None = None,
    box: ArrayLike | None = None,
    frame: int | None = None,
    kind: str | None = None,
    keep_cut: bool = False,
) -> Document:
    """Read a tissue from a file or an image array, with its model and notes on what was changed.

    An option that does not apply to the file is an error.

    Parameters
    ----------
    cells
        The cell list that goes with a vertex table; by default `NAME_cells` beside it.
    scale
        A factor for all lengths, the box included. A model in the file is left as it is.
    box
        The periodic box of a mesh whose file lacks it, in the file's units.
    frame
        Which image of a stack to take, from 0.
    kind
        Whether an image has "labels" or "outlines"; by default it is told from the pixels.
    keep_cut
        Whether to keep the cells that the frame of an image cuts.
    """
    if scale is not None and not (isinstance(scale, numbers.Real) and 1e-30 < scale < 1e30):
        raise FileFormatError(f"scale must be a positive number, not {scale!r}")
    if not isinstance(path, str | os.PathLike):
        _refuse("an image", cells=cells, box=box)
        document = _trace(frames.from_array(np.asanyarray(path), frame), kind, keep_cut)
    else:
        file = Path(path)
        file.open("rb").close()  # a missing file is an OSError, whatever its format
        with naming(file):
            if file.suffix.lower() in _IMAGES:
                _refuse("an image", cells=cells, box=box)
                document = _load_image(file, frame, kind, keep_cut)
            else:
                _refuse("a mesh", frame=frame, kind=kind, keep_cut=keep_cut or None)
                document = _load_mesh(file, cells, box)
    if scale is None:
        return document
    tissue, scale = document.tissue, float(scale)
    periods = None if tissue.box is None else scale * tissue.box
    return replace(document, tissue=tissue.moved(scale * tissue.vertices, periods), scale=scale)


def read(
    path: PathLike | Array,
    *,
    cells: PathLike | None = None,
    scale: float | None = None,
    box: ArrayLike | None = None,
    frame: int | None = None,
    kind: str | None = None,
    keep_cut: bool = False,
) -> Tissue:
    """Read a tissue as `load` does, and warn of anything dropped, repaired or assumed."""
    document = load(
        path, cells=cells, scale=scale, box=box, frame=frame, kind=kind, keep_cut=keep_cut
    )
    if any(not note.startswith("read the image as") for note in document.notes):
        warnings.warn("; ".join(document.notes), stacklevel=2)
    return document.tissue


def write(
    path: PathLike,
    tissue: Tissue,
    model: Model | None = None,
    *,
    seed: int | None = None,
    cells: PathLike | None = None,
) -> None:
    """Write a tissue atomically, and warn of whatever the format has no place for.

    The suffix chooses the format: `.npz` holds everything; `.vtu` has all fields, for ParaView;
    `.obj`; Chaste's `.node` with its `.cell`; or a vertex table, `.csv`, `.tsv` or `.txt`, whose
    cell list goes to `cells`, or else to `NAME_cells` beside it.
    """
    if not isinstance(tissue, Tissue) or not isinstance(model, Model | None):
        given = ", ".join(type(argument).__name__ for argument in (path, tissue, model))
        raise FileFormatError(f"write takes a path, a Tissue and perhaps a Model, not {given}")
    file, suffix = Path(path), Path(path).suffix.lower()
    with naming(file):
        if suffix not in _TABLES:
            _refuse(f"a {suffix} file", cells=cells)
        if suffix == ".npz":
            archive.save_arrays(file, archive.to_arrays(Document(tissue, model, seed)))
            return
        if tissue.vertices.dtype == object:
            raise FileFormatError("exact values cannot be saved; convert the vertices to floats")
        tissue.validate()
        kept, notes = _export(file, tissue, model, cells)
    present = {
        "model": model is not None,
        "seed": seed is not None,
        "cell ids": (tissue.ids != np.arange(len(tissue.cells))).any(),
        "pins": tissue.pinned.any(),
    }
    if lost := [name for name, exists in present.items() if exists and name not in kept]:
        notes.append(f"has no place for the {' or the '.join(lost)}; an .npz file holds everything")
    if notes:
        warnings.warn(f"{file.name} {'; it '.join(notes)}", stacklevel=2)


def _trace(pixels: Array, kind: str | None, keep_cut: bool, lossy: bool = False) -> Document:
    from dec.io.tracing.trace import trace
    from vertexmodel.io.formats.images import from_tracing

    return from_tracing(trace(pixels, kind, keep_cut, lossy=lossy))


def _load_image(file: Path, frame: int | None, kind: str | None, keep_cut: bool) -> Document:
    suffix = file.suffix.lower()
    document = _trace(_IMAGES[suffix](file, frame), kind, keep_cut, suffix in (".jpg", ".jpeg"))
    if _IMAGES[suffix] is frames.read_tiff:
        return replace(document, notes=document.notes + frames.pixel_shape_notes(file))
    return document


def _load_mesh(file: Path, cells: PathLike | None, box: ArrayLike | None) -> Document:
    suffix = file.suffix.lower()
    if suffix == ".npz":
        _refuse("a native file", cells=cells, box=box)
        return archive.from_arrays(archive.load_arrays(file))
    if suffix in _MESHES or suffix in MESH_SUFFIXES:
        _refuse(f"a {suffix} file", cells=cells)
        return _MESHES.get(suffix, read_mesh)(file, box)
    if suffix in (".xls", ".xlsx", ".ods"):
        raise FileFormatError("workbooks are not read; save each sheet as CSV")
    if cells is not None or _cells_beside(file).exists():
        return read_tables(file, Path(cells or _cells_beside(file)), box)
    if suffix in (*_TABLES, ".dat"):
        raise FileFormatError("a vertex table needs its cell list: name it with cells= (--cells)")
    known = ", ".join([".npz", *_IMAGES, *_MESHES, *_TABLES, *MESH_SUFFIXES[:4]])
    raise FileFormatError(f"no known format ends in {suffix!r}; use {known} or another mesh format")


def _export(
    file: Path, tissue: Tissue, model: Model | None, cells: PathLike | None
) -> tuple[tuple[str, ...], list[str]]:
    """Write another program's format. Returns what it keeps beyond the mesh, and any remarks."""
    suffix = file.suffix.lower()
    if suffix == ".vtu":
        fields = shape_fields(tissue) if model is None else all_fields(Mechanics(tissue, model))
        write_vtu(file, tissue, fields)
        causes = "; ".join(dict.fromkeys(fields.missing.values()))
        remarks = [f"lacks the {', '.join(fields.missing)}: {causes}"] if causes else []
        return ("model", "cell ids", "pins"), remarks
    if suffix in _TABLES:
        partner = Path(cells or _cells_beside(file))
        if partner.resolve() == file.resolve():
            raise FileFormatError("the vertex table and the cell list need different names")
        write_tables(file, partner, tissue)
        return ("cell ids", "pins"), []
    if suffix not in (".obj", ".node", ".cell"):
        raise FileFormatError(
            f"cannot write {suffix!r} files; use .npz, .vtu, .obj, .node, .csv, .tsv or .txt"
        )
    (write_obj if suffix == ".obj" else write_chaste)(file, tissue)
    remark = "has the periodic box in a comment, which other programs pass over"
    return (), [] if tissue.box is None else [remark]


def _cells_beside(file: Path) -> Path:
    return file.with_stem(f"{file.stem}_cells")


def _refuse(what: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            flag = name.replace("_", "-")
            raise FileFormatError(f"{name}= (--{flag}) does not apply to {what}")
