"""Measurements on images whose pixels are numbered by region."""

import numpy as np

from dec.arrays import Array
from dec.io.libraries import require


def components(values: Array) -> Array:
    """Number from 1 the patches of equal value, joining pixels that share a side."""
    if values.dtype.kind == "f":
        values = values.view(f"i{values.itemsize}")
    unused = np.iinfo(np.intp).min + 1
    return np.asarray(
        require("skimage.measure").label(values, background=unused, connectivity=1), dtype=np.int32
    )


def border(image: Array) -> Array:
    """The pixels along the frame."""
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def areas_and_cuts(numbers: Array, count: int) -> tuple[Array, Array]:
    """The area of each of the regions 0 to `count`, and whether it is 0 or meets the frame."""
    cut = np.bincount(np.r_[0, border(numbers)], minlength=count + 1) > 0
    return np.bincount(numbers.ravel(), minlength=count + 1), cut


def across_boundaries(numbers: Array, values: Array) -> tuple[Array, Array]:
    """`values` on either side of each pixel side where the number changes."""
    across, down = numbers[:, 1:] != numbers[:, :-1], numbers[1:] != numbers[:-1]
    return (
        np.concatenate([values[:, :-1][across], values[:-1][down]]),
        np.concatenate([values[:, 1:][across], values[1:][down]]),
    )


def contacts(numbers: Array) -> tuple[Array, Array, Array]:
    """Each pair of regions that touch, both ways round, and the length of their boundary."""
    first, second = across_boundaries(numbers, numbers)
    keys = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
    keys, lengths = np.unique(keys, return_counts=True)
    low, high = np.divmod(keys, 2**32)
    return np.r_[low, high], np.r_[high, low], np.r_[lengths, lengths]


def typical_area(areas: Array) -> float:
    """The median area of regions, leaving out specks, which may outnumber the cells."""
    areas = np.sort(areas[areas > 0])
    if not len(areas):
        return 0.0
    # The two largest regions may be a hole and a ring of background.
    large = np.percentile(areas[:-2] if len(areas) > 4 else areas, 95, method="higher")
    return float(np.median(areas[areas >= min(large, max(10, large / 50))]))
