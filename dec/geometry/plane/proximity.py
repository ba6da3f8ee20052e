"""Which sides meet, and which cells contain a point, found without trying every pair."""

from itertools import chain

import numpy as np

from dec.arrays import Array, cross, dot, lengths
from dec.geometry.periodic import NEIGHBOURING_IMAGES, reduced_box, wrapped
from dec.geometry.plane.outlines import Outlines


def _neighbours(
    centres: Array, radii: Array, points: Array, box: Array | None
) -> tuple[Array, Array, Array]:
    """Index pairs of a centre and a point within its radius, and the vectors between them."""
    count = len(points)
    if count == 0:
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros((0, 2))
    from scipy.spatial import KDTree

    if box is not None:
        box = reduced_box(box)
        centres = wrapped(centres, box)
        points = (wrapped(points, box) + (NEIGHBOURING_IMAGES @ box)[:, None]).reshape(-1, 2)
    tree, radii = KDTree(points), radii * (1 + 1e-9)
    near = np.flatnonzero(tree.query(centres, distance_upper_bound=radii.max())[0] <= radii)
    lists = tree.query_ball_point(centres[near], radii[near])
    first = np.repeat(near, np.fromiter(map(len, lists), dtype=np.intp))
    second = np.fromiter(chain.from_iterable(lists), dtype=np.intp)
    return first, second % count, points[second] - centres[first]


def meetings(outlines: Outlines, sides: Array, box: Array | None) -> tuple[Array, Array, Array]:
    """The pairs among `sides` that touch or cross, and whether each pair truly crosses."""
    vectors = outlines.sides[sides]
    midpoints = outlines.positions[sides] + vectors / 2
    a, b, gap = _neighbours(midpoints, lengths(vectors), midpoints, box)
    u, v = vectors[a], vectors[b]
    # Each segment reaches the other's line, by these margins.
    margin = np.abs(cross(u, v)) / 2 - np.maximum(np.abs(cross(gap, u)), np.abs(cross(gap, v)))
    rounding = 1e-13 * (lengths(u) + lengths(v)) * (lengths(u) + lengths(midpoints[a]))
    within_reach = np.abs(dot(gap, u)) <= (dot(u, u) + np.abs(dot(u, v))) / 2 + rounding
    meet = (a != b) & (margin >= -rounding) & within_reach
    return sides[a[meet]], sides[b[meet]], (margin > rounding)[meet]


def containing_cells(outlines: Outlines, points: Array, box: Array | None) -> tuple[Array, Array]:
    """Index pairs of a point and a cell that contains it."""
    cells = outlines.cells
    radii = np.maximum.reduceat(lengths(outlines.spokes), cells.offsets[:-1])
    cell, point, offset = _neighbours(outlines.centres, radii, points, box)
    corners, pair = cells.corners_of(cell), np.repeat(np.arange(len(cell)), cells.sizes[cell])
    start = outlines.spokes[corners] - offset[pair]
    end = outlines.spokes[cells.next_corners[corners]] - offset[pair]
    rises = (end[:, 1] > 0).astype(int) - (start[:, 1] > 0)
    inside = np.bincount(pair, rises * (rises * cross(start, end) > 0), len(cell)) != 0
    return point[inside], cell[inside]
