"""The largest inputs that are read. Declared sizes are checked before anything is allocated."""

import math
from typing import IO

from numpy.lib import format as npy

from dec.errors import FileFormatError

LIMITS = {"pixels": 32_768**2, "cells": 20_000_000, "edges": 100_000_000, "bytes": 8 * 2**30}


def check_limit(count: int, unit: str) -> None:
    """Refuse more pixels, cells, edges or decompressed bytes than `LIMITS` allows."""
    if count > LIMITS[unit]:
        raise FileFormatError(f"{count:,} {unit} are more than the limit of {LIMITS[unit]:,}")


def check_npy_header(file: IO[bytes], size: int) -> None:
    """Refuse a saved array that is a pickle, or that claims more than the `size` of its file."""
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise FileFormatError(
            "this holds pickled objects, which are never loaded because they can run code; "
            "if it is Cellpose's _seg.npy, export the masks from Cellpose as PNG or TIFF"
        )
    if (claimed := math.prod(shape) * dtype.itemsize) > size - file.tell():
        check_limit(claimed, "bytes")
        raise FileFormatError(
            f"the file is cut short: it is too small for an array of shape {shape}"
        )
