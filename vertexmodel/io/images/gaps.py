"""Closing the lines between cells, so that neighbours touch and true background is left."""

import numpy as np
from scipy import ndimage

from dec.arrays import Array
from vertexmodel.io.images.rasters import across_boundaries, typical_area


def close_lines(numbers: Array, is_drawn: bool) -> tuple[Array, Array, int]:
    """Give each pixel of a line to the nearest cell.

    Returns the new numbers, how far each pixel was from its cell, and the usual width of the
    lines. Where they are drawn outlines, their width may vary more.
    """
    empty, depths = numbers == 0, np.zeros(numbers.shape, dtype=np.float32)
    if not empty.any():
        return numbers, depths, 0
    nearest = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
    filled = numbers[nearest[0], nearest[1]]
    nearest[0] -= np.arange(numbers.shape[0], dtype=np.int32)[:, None]
    nearest[1] -= np.arange(numbers.shape[1], dtype=np.int32)
    np.hypot(nearest[0], nearest[1], out=depths, dtype=np.float32)
    del nearest

    widths = np.round(np.add(*across_boundaries(filled, depths))).astype(int)
    width = int(np.bincount(widths, minlength=1).argmax())
    if not is_drawn and width > max(
        3, 0.35 * typical_area(np.bincount(numbers.ravel())[1:]) ** 0.5
    ):
        width = 0
    background = _opened(empty, 2 * width + 3 if is_drawn else (width + 2) | 1 if width else 3)
    filled[background], depths[background] = 0, 0
    return filled, depths, width


def _opened(mask: Array, side: int) -> Array:
    """The parts of a mask that a square of odd side fits into, counting all beyond the frame."""
    cores = ndimage.minimum_filter(np.pad(mask, side, constant_values=True), side)
    return np.asarray(ndimage.maximum_filter(cores, side)[side:-side, side:-side])
