"""Reading and writing a tissue in whichever format a file's name calls for."""

import os
from pathlib import Path

from vertexmodel.errors import FileFormatError
from vertexmodel.io import native
from vertexmodel.io.document import Document
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue

PathLike = str | os.PathLike[str]


def load(path: PathLike) -> Document:
    """Read a tissue, with whatever else the file holds."""
    return native.from_arrays(native.load_arrays(Path(path)))


def read(path: PathLike) -> Tissue:
    """Read a tissue."""
    return load(path).tissue


def write(
    path: PathLike, tissue: Tissue, model: Model | None = None, *, seed: int | None = None
) -> None:
    """Write a tissue atomically, with its model and seed."""
    if Path(path).suffix.lower() != ".npz":
        raise FileFormatError(f"cannot write {Path(path).name}: the native format is .npz")
    native.save_arrays(Path(path), native.to_arrays(Document(tissue, model, seed)))
