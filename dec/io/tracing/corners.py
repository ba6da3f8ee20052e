"""Placing vertices to a fraction of a pixel, where the straight boundaries round them meet.

Pixels blunt a sharp corner, and split a junction of four edges into two of three.
"""

import numpy as np

from dec.arrays import Array, dot, lengths, outer, sum_by
from dec.io.tracing.boundaries import Boundaries

# In pixels: the scatter about a straight boundary, and the doubt about a traced vertex.
_SCATTER, _DOUBT = 0.4, 2.0


def fitted_points(
    traced: Boundaries, chosen: Array, on_rim: Array, line_width: int
) -> Array | None:
    """The traced points, with the `chosen` ones moved towards the lines that fit their sides.

    Returns None unless nearly all inner sides are straight: among curved ones it does harm.
    """
    loops, points = traced.loops, traced.points.copy()
    starts = np.flatnonzero(chosen[loops.corner_vertices])
    sizes = np.diff(starts, append=len(loops.corner_vertices))
    tails, heads = loops.corner_vertices[starts], loops.side_heads[starts + sizes - 1]
    counts, centres, normals, scatter = _lines(traced, starts, sizes, skip=1 + line_width)
    long = counts >= 4 + 2 * line_width
    straight, inner = long & (scatter < _SCATTER), long & ~on_rim[starts]
    if counts[straight & inner].sum() <= 0.98 * counts[inner].sum():
        return None
    # However long a line is, its place is in doubt by a share of a pixel.
    weights = straight / (0.03 + 1 / np.maximum(counts, 1))

    ends, ranks = np.unique(np.r_[tails, heads], return_inverse=True)
    normals, weights = np.r_[normals, normals], np.r_[weights, weights]
    misses = dot(normals, np.r_[centres, centres] - points[ends][ranks])
    stiffness = sum_by(ranks, weights[:, None, None] * outer(normals, normals), len(ends))
    pulls = sum_by(ranks, (weights * misses)[:, None] * normals, len(ends))
    moves = np.linalg.solve(stiffness + np.eye(2) / _DOUBT**2, pulls[..., None])[..., 0]
    points[ends] += moves / np.maximum(lengths(moves) / (_DOUBT + line_width), 1)[:, None]
    return points


def _lines(
    traced: Boundaries, starts: Array, sizes: Array, skip: int
) -> tuple[Array, Array, Array, Array]:
    """The count, centre, normal and scatter of the pixel sides of each stretch, ends left out."""
    loops, count = traced.loops, len(starts)
    stretches = np.repeat(np.arange(count), sizes)
    places = np.arange(len(stretches)) - starts[stretches]
    inner = (places >= skip) & (places < sizes[stretches] - skip)
    middles = (
        traced.points[loops.corner_vertices[inner]] + traced.points[loops.side_heads[inner]]
    ) / 2
    stretches = stretches[inner]
    counts = np.bincount(stretches, minlength=count)
    centres = sum_by(stretches, middles, count) / np.maximum(counts, 1)[:, None]
    x, y = (middles - centres[stretches]).T
    xx, xy, yy = (np.bincount(stretches, product, count) for product in (x * x, x * y, y * y))
    angles = np.arctan2(2 * xy, xx - yy) / 2
    least = np.maximum((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy), 0)
    normals = np.stack([-np.sin(angles), np.cos(angles)], axis=1)
    return counts, centres, normals, np.sqrt(least / np.maximum(counts, 1))
