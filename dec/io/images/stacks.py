"""What every reader of images gives: a stack that is counted unread, and read a frame at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dec.arrays import Array
from dec.errors import FileFormatError
from dec.io.images.footprint import check_pixels
from dec.io.images.grid import PixelGrid


@dataclass(frozen=True, eq=False)
class StoredImage:
    """Pixels as they are stored, by row, column and perhaps channel, with what the file adds.

    With a `palette`, of 8-bit RGBA rows, the pixels are its indices. `lossy` says that
    compression has changed their values, and `are_labels` that the format holds nothing else.
    """

    pixels: Array
    grid: PixelGrid = field(default_factory=PixelGrid)
    palette: Array | None = None
    lossy: bool = False
    are_labels: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Stack:
    """Frames along axes of some `shape`, such as times by depths, and a reader of the nth."""

    shape: tuple[int, ...]
    read: Callable[[int], StoredImage]

    def __len__(self) -> int:
        return math.prod(self.shape)

    def frame(self, number: int | None) -> StoredImage:
        """The frame that a user asks for. A single one needs no number."""
        count, axes = len(self), [str(size) for size in self.shape if size > 1]
        if number is None and count > 1:
            layout = f" ({' × '.join(axes)}, the last counting fastest)" if len(axes) > 1 else ""
            raise FileFormatError(
                f"there are {count} frames{layout}; choose one from 0 to {count - 1} "
                "with frame= (--frame)"
            )
        if number is not None and not (
            isinstance(number, int | np.integer) and 0 <= number < count
        ):
            raise FileFormatError(
                f"frame must be a whole number from 0 to {count - 1}, not {number}"
            )
        return self.read(int(number or 0))


def split_axes(
    shape: tuple[int, ...], dtype: np.dtype[Any]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The axes that count frames, and the last ones: rows, columns and up to four channels."""
    if dtype.kind not in "biuf":
        raise FileFormatError(f"an image must hold real numbers, not {dtype.name} values")
    if not is_image(shape, dtype):
        raise FileFormatError(f"an array of shape {shape} is not an image")
    plane = _plane(shape)
    check_pixels(plane, dtype.itemsize)
    return shape[: -len(plane)], plane


def is_image(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bool:
    """Whether an array could be an image, or a stack of them."""
    return dtype.kind in "biuf" and len(shape) > 1 and all(shape) and min(_plane(shape)[:2]) > 2


def _plane(shape: tuple[int, ...]) -> tuple[int, ...]:
    return shape[-3:] if len(shape) > 2 and shape[-1] <= 4 else shape[-2:]


def place_of(number: int, axes: tuple[int, ...]) -> tuple[int, ...]:
    """The index of a frame along each axis, the last counting fastest."""
    return tuple(int(index) for index in np.unravel_index(number, (1, *axes))[1:])


def array_stack(array: Array, *, are_labels: bool = False) -> Stack:
    """The frames of an array. Masked pixels are background."""
    axes, _ = split_axes(array.shape, array.dtype)

    def read(number: int) -> StoredImage:
        pixels = np.ma.filled(array[place_of(number, axes)], 0)
        return StoredImage(np.asarray(pixels), are_labels=are_labels)

    return Stack(axes, read)
