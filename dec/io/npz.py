"""Numpy archives, read without pickle and within the memory at hand, and written atomically."""

import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dec.arrays import Array
from dec.io.atomic import atomic_path
from dec.io.libraries import damage_reported, naming
from dec.io.limits import check_npy_header, require_memory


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
                check_npy_header(file, entry.file_size)
                file.seek(0)
                arrays[name] = np.load(file, allow_pickle=False)
        return arrays


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write named arrays, compressed."""
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)
