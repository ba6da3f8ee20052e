"""Reading and writing a tissue in whichever format a file's name calls for."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vertexmodel.errors import FileFormatError
from vertexmodel.io import native, tables
from vertexmodel.io.assembly import naming
from vertexmodel.io.document import Document
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue

PathLike = str | os.PathLike[str]


def load(
    path: PathLike,
    *,
    cells: PathLike | None = None,
    scale: float | None = None,
    box: ArrayLike | None = None,
    frame: int | None = None,
    kind: str | None = None,
    keep_cut: bool = False,
) -> Document:
    """Read a tissue, with whatever else the file holds."""
    path = Path(path)
    if scale is not None and not 0 < scale < np.inf:
        raise FileFormatError(f"scale must be a positive number, not {scale}")
    with naming(path):
        if frame is not None or kind is not None or keep_cut:
            raise FileFormatError("frame, kind and keep_cut apply to images only")
        if cells is not None:
            document = tables.read_tables(path, Path(cells), box)
        elif box is not None:
            raise FileFormatError("box does not apply to a native file")
        else:
            document = native.from_arrays(native.load_arrays(path))
    if scale is None:
        return document
    tissue = document.tissue
    periods = None if tissue.box is None else scale * tissue.box
    return replace(document, tissue=tissue.moved(scale * tissue.vertices, periods), scale=scale)


def read(
    path: PathLike,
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
    if document.notes:
        warnings.warn("; ".join(document.notes), stacklevel=2)
    return document.tissue


def write(
    path: PathLike, tissue: Tissue, model: Model | None = None, *, seed: int | None = None
) -> None:
    """Write a tissue atomically, with its model and seed."""
    if Path(path).suffix.lower() != ".npz":
        raise FileFormatError(f"cannot write {Path(path).name}: the native format is .npz")
    native.save_arrays(Path(path), native.to_arrays(Document(tissue, model, seed)))
