"""From pixels to a tissue, against scikit-image measuring the same cells without a mesh."""

from functools import partial

import numpy as np
from skimage.segmentation import find_boundaries

from tests.benchmarks.table import Row, Side


def bricks(count, kind, size=32):
    """About `count` cells in slanted, staggered rows, so that each has six neighbours."""
    across = round(count**0.5)
    row, column = np.indices((size * across,) * 2, dtype=np.int32)
    course = (row + column // 7) // size
    labels = 1 + course * (across + 2) + (column + course % 2 * size // 2) // size
    return {"labels": labels, "image": labels if kind == "labels" else find_boundaries(labels)}


def rows(size):
    for kind in ("labels", "outlines"):
        ours = Side("images", "traced", partial(bricks, size(4096), kind))
        peer = ours._replace(function="measured")
        yield Row(f"tracing {kind}, 2,048² pixels", ours, peer, "regionprops", 5, faster=False)
