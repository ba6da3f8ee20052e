"""Closing the lines between cells, so that neighbours touch and true background is left."""

import numpy as np
from scipy import ndimage

from dec.arrays import Array
from dec.errors import counted
from dec.io.tracing.kinds import Segmentation
from dec.io.tracing.rasters import across_boundaries, areas_and_cuts

# The share of the typical cell's area below which a gap is no hole.
_SMALL_GAP = 0.1


def close_lines(found: Segmentation, notes: list[str]) -> tuple[Array, Array, int]:
    """Give each pixel of a line or a small gap to the nearest cell.

    Returns the new numbers, how far each pixel was from its cell, and the usual width of the
    lines. Where they are drawn outlines, their width may vary more.
    """
    numbers, is_drawn, typical = found.numbers, found.is_drawn, found.typical_area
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
    is_wide = width > max(3, 0.35 * np.sqrt(typical))
    if is_wide and not is_drawn:
        width = 0  # cells this far apart are islands
    elif is_drawn and _are_no_lines(widths, width, found):
        notes.append("took the mask for separate objects, since the gaps in it are unlike lines")
        width = 0
    elif is_wide:
        notes.append(f"took gaps of {width} pixels for lines, and shared them between the cells")
    background = _opened(empty, 2 * width + 3 if is_drawn else max(3, (width + 2) | 1))

    gaps, count = ndimage.label(background if width else empty)
    areas, cut = areas_and_cuts(gaps, count)
    if (small := ~cut & (areas < _SMALL_GAP * typical)).any():
        notes.append(f"filled {counted(small.sum(), 'small gap')} in or between cells")
        background &= ~small[gaps]
    filled[background], depths[background] = 0, 0
    return filled, depths, width


def _are_no_lines(widths: Array, usual: int, found: Segmentation) -> bool:
    """Lines are narrower than what they enclose, and keep their width along much of its edge."""
    if usual <= 3:
        return False
    size, slack = np.sqrt(found.typical_area), max(1.5, 0.2 * usual)
    even = np.count_nonzero(np.abs(widths - usual) <= slack)
    wider = np.count_nonzero((widths > usual + slack) & (widths <= 2 * usual + 3))
    perimeter = len(across_boundaries(found.numbers, found.numbers)[0])
    is_uneven = wider > even / 2 and usual > 0.2 * size
    return bool(usual > size or is_uneven or 2 * even < 0.2 * perimeter)


def _opened(mask: Array, side: int) -> Array:
    """The parts of a mask that a square of odd side fits into, as it runs on past the frame."""
    cores = ndimage.minimum_filter(np.pad(mask, side, mode="edge"), side)
    return np.asarray(ndimage.maximum_filter(cores, side)[side:-side, side:-side])
