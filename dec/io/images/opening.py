"""Choosing the reader for an image, by its first bytes where they tell, and else by its name."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from dec.arrays import Array
from dec.errors import FileFormatError
from dec.io.images import arrays, gif, pictures, rois, tiff
from dec.io.images.stacks import Stack, array_stack
from dec.io.libraries import damage_reported, naming

Source = str | os.PathLike[str] | Array

IMAGE_SUFFIXES = {
    **dict.fromkeys((".tif", ".tiff"), "TIFF"),
    ".png": "PNG",
    ".bmp": "BMP",
    ".gif": "GIF",
    **dict.fromkeys((".jpg", ".jpeg"), "JPEG"),
    ".npy": ".npy",
    ".npz": ".npz",
    **dict.fromkeys((".h5", ".hdf5", ".hf5", ".hdf"), "HDF5"),
    ".roi": "ImageJ ROI",
    ".zip": "ImageJ ROI set",
}
_SIGNATURES = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "TIFF"),
    b"\x89PNG": "PNG",
    b"BM": "BMP",
    b"GIF8": "GIF",
    b"\xff\xd8": "JPEG",
    b"\x93NUMPY": ".npy",
    b"\x89HDF": "HDF5",
}
_READERS = {
    "TIFF": tiff.open_tiff,
    "PNG": pictures.open_png,
    "BMP": pictures.open_bmp,
    "GIF": gif.open_gif,
    "JPEG": pictures.open_jpeg,
    ".npy": arrays.open_npy,
    "ImageJ ROI": rois.open_roi,
    "ImageJ ROI set": rois.open_roi_set,
}
_CONTAINERS = {".npz": arrays.open_npz, "HDF5": arrays.open_hdf5}


@contextmanager
def open_stack(source: Source, dataset: str | None = None) -> Iterator[Stack]:
    """The frames of a file or an array. `dataset` chooses among the arrays of HDF5 or `.npz`."""
    if not isinstance(source, str | os.PathLike):
        _refuse_dataset(dataset, "an array")
        yield array_stack(np.asanyarray(source))
        return
    path = Path(source)
    with naming(path), ExitStack() as files:
        form = _format_of(path)
        with damage_reported(form):
            if form in _CONTAINERS:
                stack = _CONTAINERS[form](path, files, dataset)
            else:
                _refuse_dataset(dataset, f"this {form} file")
                stack = _READERS[form](path, files)
        yield Stack(stack.shape, damage_reported(form)(stack.read))


def _format_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(12)
    for signature, form in _SIGNATURES.items():
        if head.startswith(signature):
            return form
    if head[8:] == b"WEBP":
        raise FileFormatError("this is a WebP picture, which is not read; save it as PNG or TIFF")
    if (suffix := path.suffix.lower()) not in IMAGE_SUFFIXES:
        raise FileFormatError(f"no image format ends in {suffix!r}: {', '.join(IMAGE_SUFFIXES)} do")
    return IMAGE_SUFFIXES[suffix]


def _refuse_dataset(dataset: str | None, what: str) -> None:
    if dataset is not None:
        raise FileFormatError(f"dataset= (--dataset) does not apply to {what}")
