"""Geometric checks that cells are simple polygons and do not overlap.

Simple anticlockwise cells that share edges properly cover each point as often as the rim winds
round it. So only the rim has to be searched for overlaps.
"""

from itertools import chain

import numpy as np

from dec.arrays import Array, cross, dot, lengths
from dec.errors import name_places
from dec.geometry.periodic import NEIGHBOURING_IMAGES, box_area, reduced_box, wrapped
from vertexmodel.errors import TissueError
from vertexmodel.tissue.outlines import Outlines


def check_simple(outlines: Outlines) -> None:
    """Raise unless each cell, whichever way it runs, has an area and never meets itself."""
    cells = outlines.cells
    if len(empty := np.flatnonzero(~outlines.sides.any(axis=1))):
        side = empty[0]
        raise TissueError(
            f"cell {cells.corner_cells[side]} has an edge of zero length: vertices "
            f"{cells.corner_vertices[side]} and {cells.side_heads[side]} coincide"
        )
    # A cell that goes once round its centre, always the same way, is simple.
    above = outlines.spokes[:, 1] > 0
    turns = cells.sum(1.0 * (above & ~above[cells.next_corners]))
    one_way = np.abs(cells.sum(np.sign(outlines.wedges))) == cells.sizes
    sides = cells.corners_of(np.flatnonzero((turns != 1) | ~one_way))
    a, b, _ = _meetings(outlines, sides, None)
    apart = (cells.next_corners[a] != b) & (cells.next_corners[b] != a)
    crossed = cells.corner_cells[a][apart & (cells.corner_cells[a] == cells.corner_cells[b])]
    if len(crossed):
        raise TissueError(
            f"the outline crosses itself in {name_places('cell', np.unique(crossed))}"
        )
    if len(flat := np.flatnonzero(np.abs(outlines.areas) <= 1e-14 * outlines.perimeters**2)):
        raise TissueError(f"zero area in {name_places('cell', flat)}")


def check_no_overlap(outlines: Outlines, rim_sides: Array, box: Array | None) -> None:
    """Raise unless simple cells are all anticlockwise and cover no point twice."""
    owners = outlines.cells.corner_cells
    if len(inverted := np.flatnonzero(outlines.areas < 0)):
        raise TissueError(f"{name_places('cell', inverted)}: turned inside out, so cells overlap")
    a, b, crossing = _meetings(outlines, rim_sides, box)
    if crossing.any():
        first, second = sorted([owners[a[crossing][0]], owners[b[crossing][0]]])
        raise TissueError(f"cells {first} and {second} overlap: their edges cross")

    # No other cell may lie just inside or outside a rim edge, tried off any point of symmetry.
    spots = outlines.positions[rim_sides] + 0.4871 * outlines.sides[rim_sides]
    steps = 1e-7 * outlines.normals[rim_sides]
    probe, covering = _containing_cells(outlines, np.vstack([spots + steps, spots - steps]), box)
    covered = np.tile(owners[rim_sides], 2)[probe]
    if len(clashes := np.flatnonzero((covered != covering) | (probe < len(spots)))):
        first, second = sorted([covered[clashes[0]], covering[clashes[0]]])
        raise TissueError(
            f"cells {first} and {second} overlap, "
            "or touch along an edge without sharing its two vertices"
        )
    if box is not None and (cover := outlines.areas.sum() / box_area(box)) > 1 + 1e-9:
        raise TissueError(f"cells overlap: they cover the periodic box {cover:.4g} times")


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


def _meetings(outlines: Outlines, sides: Array, box: Array | None) -> tuple[Array, Array, Array]:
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


def _containing_cells(outlines: Outlines, points: Array, box: Array | None) -> tuple[Array, Array]:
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
