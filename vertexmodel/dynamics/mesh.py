"""The mutable mesh of a simulation, which accepts only edits that leave it a valid tissue."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from dec.arrays import Array
from dec.geometry.periodic import reduced_box
from dec.topology.polygons import Polygons
from vertexmodel.dynamics.rows import Rows, with_room
from vertexmodel.mechanics.model import CellLayout
from vertexmodel.tissue.tissue import Tissue

Side = tuple[int, int]
Loops = Mapping[int, list[int]]

# `source` is the row of the model's parameters that a cell has inherited, and `due` is when it
# will divide, or NaN until growth decides.
_CELL = np.dtype([("id", np.int64), ("source", np.int64), ("due", float)])


class Survey(NamedTuple):
    """What moving every vertex would do."""

    spoilt_cells: Array
    short_sides: Array
    largest_change: float


def sides_of(loop: list[int]) -> Iterator[Side]:
    """The (tail, head) of each side of a loop."""
    return zip(loop, loop[1:] + loop[:1], strict=True)


def as_pairs(points: Array) -> Array:
    """Complex points as rows (x, y), sharing their memory."""
    return points.view(float).reshape(-1, 2)


def as_points(pairs: Array) -> Array:
    """Rows (x, y) as complex points."""
    return np.ascontiguousarray(pairs, dtype=float).view(complex).ravel()


class Mesh:
    """Cells as `loops` of vertices, and vertices with their `stars` of cells.

    Points are complex numbers. An edit leaves empty rows where cells and vertices were, and
    `compact` closes them up in order, which work on the whole mesh needs first.
    """

    def __init__(self, tissue: Tissue) -> None:
        cells = np.zeros(len(tissue.cells), _CELL)
        cells["id"], cells["source"], cells["due"] = tissue.ids, np.arange(len(cells)), np.nan
        corners, sizes = tissue.cells.corner_vertices, tissue.cells.sizes
        rim = tissue.rim_edges[tissue.cells.side_edges]
        sides = np.stack([corners[rim], tissue.cells.side_heads[rim]], axis=1)
        self._load(as_points(tissue.vertices), tissue.pinned, corners, sizes, cells, sides)
        self.set_box(tissue.box)
        self._template: Tissue | None = tissue

    def _load(
        self, points: Array, pinned: Array, corners: Array, sizes: Array, cells: Array, rim: Array
    ) -> None:
        owners = np.repeat(np.arange(len(sizes)), sizes)[np.argsort(corners, kind="stable")]
        self.loops, self.stars = Rows(corners, sizes), Rows(owners, np.bincount(corners))
        self._points = with_room(points, len(points) + 1)
        self._pinned = with_room(pinned, len(points) + 1)
        self._cells = with_room(cells, len(cells) + 1)
        self.slots: dict[int, int] = dict(zip(cells["id"].tolist(), range(len(cells)), strict=True))
        self._rim: set[Side] = set(map(tuple, rim.tolist()))
        self._rim_array: Array | None = None
        self._has_gaps = False

    def set_box(self, box: Array | None) -> None:
        """Change the periodic box, without any check."""
        self.box = None if box is None else np.array(box, dtype=float)
        self._reduced = np.zeros((0, 2)) if self.box is None else reduced_box(self.box)
        first, second = as_points(self._reduced).tolist() or (0j, 0j)
        self._periods: tuple[complex, complex] = first, second

    @property
    def points(self) -> Array:
        """The position of each vertex, as a view that can be written to."""
        return self._points[: self.stars.count]

    @property
    def pinned(self) -> Array:
        """A mask of the vertices that are held still."""
        return self._pinned[: self.stars.count]

    @property
    def cells(self) -> Array:
        """The "id", "source" and "due" of each cell."""
        return self._cells[: self.loops.count]

    @property
    def layout(self) -> CellLayout:
        """The cells as kernels read them."""
        loops, count = self.loops, self.loops.count
        return CellLayout(loops.starts[:count], loops.sizes[:count], loops.items, self._reduced)

    @property
    def rim(self) -> Array:
        """The (tail, head) of each side that has no cell across it, sorted."""
        if self._rim_array is None:
            self._rim_array = _sorted_sides(self._rim)
        return self._rim_array

    def nearest(self, vector: complex) -> complex:
        """The shortest periodic image of a vector."""
        first, second = self._periods
        if not first:
            return vector
        area = (first.conjugate() * second).imag
        m, n = (vector.conjugate() * second).imag / area, (first.conjugate() * vector).imag / area
        return vector - round(m) * first - round(n) * second

    def offsets(self, vertices: Iterable[int], origin: complex) -> list[complex]:
        """The vectors from `origin` to the nearest images of some vertices."""
        return [self.nearest(self._points.item(vertex) - origin) for vertex in vertices]

    def outline(self, loop: list[int]) -> list[complex]:
        """The corners of a cell, whole, relative to its first."""
        points = [self._points.item(vertex) for vertex in loop]
        steps = (self.nearest(b - a) for a, b in pairwise(points))
        return list(accumulate(steps, initial=0j))

    def vectors(self, sides: Array, points: Array) -> Array:
        """The vector along each (tail, head) row, with the vertices at `points`."""
        vectors = points[sides[:, 1]] - points[sides[:, 0]]
        if self.box is not None:
            shifts = np.rint(as_pairs(vectors) @ np.linalg.inv(self._reduced))
            vectors -= as_points(shifts @ self._reduced)
        return np.asarray(vectors)

    def cells_on(self, tail: int, head: int) -> list[int]:
        """The one or two cells that have this edge, or none if there is no such edge."""
        shared = sorted(set(self.stars[tail]).intersection(self.stars[head]))
        edge = {(tail, head), (head, tail)}
        return [cell for cell in shared if not edge.isdisjoint(sides_of(self.loops[cell]))]

    def survey(self, points: Array, short: float) -> Survey:
        """Check the cells of a compact mesh with the vertices at `points`."""
        from vertexmodel.dynamics.collisions import survey_cells

        return Survey(*survey_cells(self.points, points, *self.layout[:3], self._periods, short))

    def rim_collisions(self, points: Array) -> Array:
        """Rows (a, b, c, d) where the rim sides ab and cd would meet at `points`."""
        return self._collisions(self.rim, self.points[self.rim], points[self.rim])

    def _collisions(self, rim: Array, before: Array, after: Array) -> Array:
        from vertexmodel.dynamics.collisions import colliding_sides

        first, second = self._periods
        # A slanted axis spreads out the straight rims that tissues often have.
        heights, period = (after[:, 0] * (0.8 + 0.6j)).imag, np.inf
        if first:
            across = first.conjugate() / abs(first)
            period = abs((across * second).imag)
            heights = (after[:, 0] * across).imag % period
        order = np.argsort(heights, kind="stable")
        ordered = rim[order], before[order], after[order], heights[order]
        return colliding_sides(*ordered, period, self._periods)

    def edit(self, loops: Loops, points: Mapping[int, complex], keeps_rim: bool = False) -> bool:
        """Replace some loops and place some vertices, unless that would spoil the tissue.

        Indices past the end add cells and vertices, and an empty loop removes a cell. The rim is
        searched for collisions if it changes, unless `keeps_rim` vouches for its shape.
        """
        if any(len(set(loop)) != len(loop) or 0 < len(loop) < 3 for loop in loops.values()):
            return False
        former = {cell: self.loops[cell] for cell in loops}
        shaken = {c: self.loops[c] for v in points for c in self.stars[v] if c not in loops}
        lost, gained = self._rim_changes(former, loops)
        if not (lost <= self._rim and self._rim.isdisjoint(gained)):
            return False
        room = max(points, default=0) + 1
        self._points, self._pinned = with_room(self._points, room), with_room(self._pinned, room)
        moved = {v: self._points.item(v) for v in points if v < self.stars.count}
        self._place(points)
        checked = [loop for loop in chain(loops.values(), shaken.values()) if loop]
        if not self._are_proper(checked) or not (
            keeps_rim or self._rim_is_clear(lost, gained, checked, moved)
        ):
            self._place(moved)
            return False
        if lost or gained:
            self._rim -= lost
            self._rim |= gained
            self._rim_array = None
        self._relink(former, loops)
        return True

    def _place(self, points: Mapping[int, complex]) -> None:
        for vertex, point in points.items():
            self._points[vertex] = point

    def _rim_changes(self, former: Loops, loops: Loops) -> tuple[set[Side], set[Side]]:
        """The sides that the rim, as the boundary of the sum of all cells, loses and gains."""
        old, new = ({s for loop in x.values() for s in sides_of(loop)} for x in (former, loops))
        changes = {(head, tail) for tail, head in old - new} | (new - old)
        net = {(tail, head) for tail, head in changes if (head, tail) not in changes}
        lost = {(head, tail) for tail, head in net if (head, tail) in self._rim}
        return lost, {(tail, head) for tail, head in net if (head, tail) not in lost}

    def _are_proper(self, loops: list[list[int]]) -> bool:
        from vertexmodel.dynamics.collisions import survey_cells

        sizes = [len(loop) for loop in loops]
        layout = [0, *accumulate(sizes[:-1])], sizes, list(chain.from_iterable(loops))
        starts, counts, corners = (np.array(column, dtype=np.intp) for column in layout)
        points = self._points
        return not len(survey_cells(points, points, starts, counts, corners, self._periods, 0.0)[0])

    def _rim_is_clear(
        self, lost: set[Side], gained: set[Side], loops: list[list[int]], was: Mapping[int, complex]
    ) -> bool:
        sides = (side for loop in loops for side in sides_of(loop))
        if not (
            lost or gained or any(s in self._rim and (s[0] in was or s[1] in was) for s in sides)
        ):
            return True
        rim = _sorted_sides((self._rim - lost) | gained)
        after = self._points[rim]
        before = after.copy()
        for vertex, point in was.items():
            before[rim == vertex] = point
        return not len(self._collisions(rim, before, after))

    def _relink(self, former: Loops, loops: Loops) -> None:
        stars: dict[int, set[int]] = {}
        for cell, loop in loops.items():
            for vertex in set(former[cell]).symmetric_difference(loop):
                if vertex not in stars:
                    stars[vertex] = set(self.stars[vertex])
                stars[vertex] ^= {cell}
            if not loop:
                del self.slots[self._cells["id"].item(cell)]
            self.loops[cell] = loop
        for vertex, star in stars.items():
            self.stars[vertex] = sorted(star)
        self._has_gaps |= not (all(stars.values()) and all(loops.values()))
        self._cells = with_room(self._cells, self.loops.count)
        self._template = None

    def compact(self) -> bool:
        """Close up the rows that edits have emptied. Return whether any index changed."""
        renumbers = self._has_gaps
        if renumbers or self.loops.is_sparse or self.stars.is_sparse:
            corners, sizes = self.loops.packed()
            used, alive = self.stars.sizes[: self.stars.count] > 0, sizes > 0
            index = np.cumsum(used) - 1
            vertices = self.points[used], self.pinned[used]
            self._load(*vertices, index[corners], sizes[alive], self.cells[alive], index[self.rim])
        return renumbers

    def polygons(self) -> Polygons:
        """The loops of a compact mesh."""
        return Polygons(*self.loops.packed()) if self._template is None else self._template.cells

    def tissue(self) -> Tissue:
        """A checked, immutable copy of a compact mesh."""
        vertices = as_pairs(self.points)
        if self._template is None:
            labels = {"ids": self.cells["id"], "pinned": self.pinned}
            self._template = Tissue(vertices, self.polygons(), self.box, **labels)
        elif not (
            np.array_equal(vertices, self._template.vertices)
            and (self.box is None or np.array_equal(self.box, np.asarray(self._template.box)))
        ):
            self._template = self._template.moved(vertices, self.box)
        self._template.validate()
        return self._template


def _sorted_sides(sides: set[Side]) -> Array:
    array = np.fromiter(chain.from_iterable(sides), np.intp, 2 * len(sides)).reshape(-1, 2)
    return array[np.lexsort(array.T[::-1])]
