"""Frames of saved arrays: `.npy`, and the named arrays of `.npz` and HDF5."""

import json
import math
import re
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np

from dec.arrays import Array
from dec.errors import FileFormatError
from dec.io.images.cellpose import pickled_masks
from dec.io.images.grid import PixelGrid
from dec.io.images.stacks import Stack, StoredImage, array_stack, is_image, place_of, split_axes
from dec.io.libraries import require
from dec.io.limits import check_limit
from dec.io.npz import check_stored, npy_header

_SEGMENTED = re.compile("label|seg|mask|outline|exported_data", re.IGNORECASE)
_BLOCK = 2**20

Layout = tuple[tuple[int, ...], np.dtype[Any]]


class NoImageError(FileFormatError):
    """A file of named arrays, none of which could be an image."""


def open_npy(path: Path, files: ExitStack) -> Stack:
    """An array that numpy saved, or the masks that Cellpose pickled."""
    file, size = files.enter_context(path.open("rb")), path.stat().st_size
    if npy_header(file)[2].hasobject:
        check_limit(3 * size, "bytes")
        return array_stack(pickled_masks(file.read()), are_labels=True)
    return _saved_stack(file, size, ())


def open_npz(path: Path, files: ExitStack, dataset: str | None) -> Stack:
    """One of the arrays of `numpy.savez`."""
    archive = files.enter_context(zipfile.ZipFile(path))
    layouts = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as file:
                shape, _, dtype = npy_header(file)
            layouts[member.removesuffix(".npy")] = shape, dtype
    name, notes = _chosen(layouts, dataset)
    entry = archive.getinfo(f"{name}.npy")
    return _saved_stack(files.enter_context(archive.open(entry)), entry.file_size, notes)


def open_hdf5(path: Path, files: ExitStack, dataset: str | None) -> Stack:
    """One dataset, with the axes that ilastik names and the pixel size that PlantSeg gives."""
    h5py = require("h5py")
    file, layouts = files.enter_context(h5py.File(path, "r")), {}

    def record(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            layouts[name] = tuple(item.shape[axis] for axis in _axis_order(item)), item.dtype

    file.visititems(record)
    name, notes = _chosen(layouts, dataset)
    data = file[name]
    if data.external or data.is_virtual:
        raise FileFormatError(f"the dataset {name!r} is kept in another file")
    check_limit(math.prod(data.chunks or ()) * data.dtype.itemsize, "bytes")
    order, grid = _axis_order(data), _element_size(data)
    axes, _ = split_axes(*layouts[name])

    def read(number: int) -> StoredImage:
        place = dict(zip(order, place_of(number, axes), strict=False))
        pixels = data[tuple(place.get(axis, slice(None)) for axis in range(data.ndim))]
        return StoredImage(
            pixels.transpose(np.argsort(order[len(axes) :]).argsort()), grid, notes=notes
        )

    return Stack(axes, read)


def _chosen(layouts: dict[str, Layout], wanted: str | None) -> tuple[str, tuple[str, ...]]:
    """The array that is asked for, or the only image, or the only one named as a segmentation."""
    images = [name for name, layout in layouts.items() if is_image(*layout)]
    shown = images or list(layouts)
    listed = ", ".join(f"{name!r} {layouts[name][0]}" for name in shown[:12]) or "no array"
    listed += f" and {len(shown) - 12} more" if len(shown) > 12 else ""
    if wanted is not None:
        if (name := str(wanted).lstrip("/")) not in layouts:
            raise FileFormatError(f"there is no dataset {wanted!r}; the file has {listed}")
        return name, ()
    if not images:
        raise NoImageError(f"the file holds no image: it has {listed}")
    if len(images) == 1:
        return images[0], ()
    if len(named := list(filter(_SEGMENTED.search, images))) != 1:
        raise FileFormatError(f"choose one of these with dataset= (--dataset): {listed}")
    return named[0], (f"took the dataset {named[0]!r} of {listed}; dataset= chooses another",)


def _axis_order(data: Any) -> list[int]:
    """The stored axes in the order of frames, rows, columns and channels."""
    if "axistags" in data.attrs:
        names = [axis["key"] for axis in json.loads(data.attrs["axistags"])["axes"]]
    else:
        names = [axis.label.lower() for axis in data.dims]
    if len(names) != data.ndim or not {"x", "y"} <= set(names):
        return list(range(data.ndim))
    last = [names.index("y"), names.index("x")]
    if names[-1] == "c" and data.shape[-1] <= 4:
        last.append(data.ndim - 1)
    return [axis for axis in range(data.ndim) if axis not in last] + last


def _element_size(data: Any) -> PixelGrid:
    sizes = np.ravel(data.attrs.get("element_size_um", data.parent.attrs.get("element_size_um")))
    if len(sizes) < 2 or sizes.dtype.kind not in "iuf":
        return PixelGrid()
    # Through text, a single-precision 0.15 stays 0.15.
    return PixelGrid.measured(float(str(sizes[-1])), float(str(sizes[-2])), "um")


def _saved_stack(file: IO[bytes], size: int, notes: tuple[str, ...]) -> Stack:
    shape, is_fortran, dtype = npy_header(file)
    (axes, plane), start = split_axes(shape, dtype), file.tell()
    check_stored(shape, dtype, size - start)

    def read(number: int) -> StoredImage:
        first, step = number * math.prod(plane), 1
        if is_fortran and axes:  # the frames are interleaved
            first = int(np.ravel_multi_index(place_of(number, axes), axes, order="F"))
            step = math.prod(axes)
        _skip_to(file, start + first * dtype.itemsize)
        pixels = _every(file, step, math.prod(plane), dtype)
        return StoredImage(pixels.reshape(plane, order="F" if is_fortran else "C"), notes=notes)

    return Stack(axes, read)


def _skip_to(file: IO[bytes], offset: int) -> None:
    """Seek in short steps, since a member of a zip file unpacks all that it passes over."""
    if isinstance(file, zipfile.ZipExtFile):
        for position in range(0, offset, _BLOCK):
            file.seek(position)
    file.seek(offset)


def _every(file: IO[bytes], step: int, count: int, dtype: np.dtype[Any]) -> Array:
    """Every so many values from here on, a block at a time."""
    values, most = np.empty(count, dtype), max(_BLOCK // (step * dtype.itemsize), 1)
    for first in range(0, count, most):
        block = values[first : first + most]
        block[:] = np.frombuffer(file.read(len(block) * step * dtype.itemsize), dtype)[::step]
    return values
