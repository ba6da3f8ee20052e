"""Numpy archives, read without pickle and within the memory at hand, and written atomically."""

import math
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from dec.arrays import Array
from dec.errors import FileFormatError
from dec.io.atomic import atomic_path
from dec.io.libraries import damage_reported, naming
from dec.io.limits import check_limit, require_memory


def array_names(path: Path) -> list[str]:
    """The names of the arrays in an archive, none of which is read."""
    with naming(path), damage_reported(".npz"), zipfile.ZipFile(path) as archive:
        return [name.removesuffix(".npy") for name in archive.namelist()]


def load_arrays(
    path: Path, names: Collection[str] | None = None, *, growth: float = 1
) -> dict[str, Array]:
    """All the arrays, or those named. Their declared sizes are checked before any is unpacked.

    `growth` is how many times their own size the caller will need to make use of them.
    """
    with naming(path), damage_reported(".npz"), zipfile.ZipFile(path) as archive:
        entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
        entries = {name: x for name, x in entries.items() if names is None or name in names}
        unpacked = sum(entry.file_size for entry in entries.values())
        require_memory(growth * unpacked, f"its {unpacked:,} bytes of arrays")
        arrays = {}
        for name, entry in entries.items():
            with archive.open(entry) as file:
                shape, _, dtype = npy_header(file)
                if dtype.hasobject:
                    raise FileFormatError(
                        "this holds pickled objects, which are never loaded because they can "
                        "run code"
                    )
                check_limit(math.prod(shape) * dtype.itemsize, "bytes")
                check_stored(shape, dtype, entry.file_size - file.tell())
                file.seek(0)
                arrays[name] = np.load(file, allow_pickle=False)
        return arrays


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write named arrays, compressed."""
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape of a saved array, whether it is in Fortran's order, and its type."""
    file.seek(0)
    is_old = npy.read_magic(file) == (1, 0)
    return (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(file)


def check_stored(shape: tuple[int, ...], dtype: np.dtype[Any], size: int) -> None:
    """Refuse an array that claims more than the `size` in bytes that its file has left."""
    if math.prod(shape) * dtype.itemsize > size:
        raise FileFormatError(
            f"the file is cut short: it is too small for an array of shape {shape}"
        )
