"""The mutable mesh of a simulation, which comes from a tissue and gives one back."""

from collections.abc import Callable

import numpy as np

from dec.arrays import Array, concatenated_ranges
from dec.topology import Polygons
from vertexmodel.dynamics.mesh.editable import EditableMesh
from vertexmodel.dynamics.mesh.plane import as_pairs, as_points
from vertexmodel.dynamics.mesh.polygon import area_and_perimeter
from vertexmodel.dynamics.mesh.walls import TOUCHING, gaps_to
from vertexmodel.tissue.tissue import Tissue

# A daughter starts with her mother's record.
_FIELDS = [
    ("id", np.int64),
    ("source", np.int64),  # the row of the model's parameters that it has inherited
    ("due", float),  # when it will divide, or NaN until growth decides
    ("swelling", float),  # the factor on its preferred area
    ("type", np.int64),
    ("openings", np.int64),  # beside it of late, which make the engine look there less often
    ("place", np.int64),  # its key in an order that keeps neighbours close in memory
    ("speed", float),
    ("angle", float),
    ("push", complex),  # the velocity that those two make
    ("origin", complex),  # where its centre was at first
    ("anchor", complex),  # a point that follows it, and is never wrapped into a box
]
_CELL = np.dtype((np.record, _FIELDS))
_BYTES = np.dtype((np.void, _CELL.itemsize))


class TissueMesh(EditableMesh):
    """An editable mesh whose cells have the records that a simulation needs."""

    def __init__(self, tissue: Tissue) -> None:
        cells = np.zeros(len(tissue.cells), _CELL)
        cells["id"], cells["source"], cells["swelling"] = tissue.ids, np.arange(len(cells)), 1
        cells["due"] = cells["angle"] = np.nan
        cells["origin"] = cells["anchor"] = as_points(tissue.cell_centres)
        super().__init__(tissue.vertices, tissue.cells, tissue.box, tissue.pinned, cells)
        self._last = tissue
        # Which columns of `cell_values` are amounts, which events share out and never copy.
        self.is_amount = np.zeros(0, bool)

    def tissue(self) -> Tissue:
        """A checked, immutable copy of a compact mesh."""
        vertices, box, last, held = as_pairs(self.points), self.plane.box, self._last, self._held()
        if last.cells is not self.polygons() or not np.array_equal(held, last.pinned):
            last = Tissue(vertices, self.polygons(), box, ids=self.cells["id"], pinned=held)
        elif not np.array_equal(vertices, last.vertices) or np.any(box != last.box):
            last = last.moved(vertices, box)
            last.validate()
        self._last = last
        return last

    def tissue_maker(self) -> Callable[[], Tissue]:
        """A function that gives the present `tissue` at any later time. The mesh may have gaps."""
        loops, living, box = self.loops, self.living, self.plane.box
        starts, sizes = (x[: loops.count][living].copy() for x in (loops.starts, loops.sizes))
        items, ids = loops.items[: loops.used].copy(), self.cells["id"][living].copy()
        points, held = self.points.copy(), self._held().copy()

        def make() -> Tissue:
            used, corners = np.unique(
                items[concatenated_ranges(starts, sizes)], return_inverse=True
            )
            cells = Polygons(corners, sizes)
            return Tissue(as_pairs(points[used]), cells, box, ids=ids, pinned=held[used])

        return make

    def _held(self) -> Array:
        """A mask of the pins, and of the vertices that touch a wall."""
        return self.pinned | self.touching(self.walls) if len(self.walls) else self.pinned

    def touching(self, walls: Array) -> Array:
        """A mask of the vertices that touch one of these walls."""
        mask, sides = np.zeros(self.stars.count, bool), self.rim.array
        if len(sides):
            reach = TOUCHING * np.abs(self.plane.vectors(sides, self.points)).mean()
            mask[sides[:, 0]] = np.abs(gaps_to(walls, self.points[sides[:, 0]])) <= reach
        return mask

    def copy_to_daughter(self, mother: int, daughter: int) -> None:
        """Make a cell's record that of a newborn and copy it, and share its amounts by area."""
        cells = self._cells
        cells["due"][mother], cells["swelling"][mother] = np.nan, 1
        whole = cells.view(_BYTES)  # copied field by field, it would take several times as long
        whole[daughter] = whole[mother]
        if len(self.is_amount):
            values = self.cell_values
            kept, given = (
                area_and_perimeter(self.outline(self.loops[x]))[0] for x in (mother, daughter)
            )
            values[daughter] = values[mother] * np.where(self.is_amount, given / (kept + given), 1)
            values[mother] -= values[daughter] * self.is_amount

    def pass_on_amounts(self, cell: int, neighbours: list[int | None], corners: Array) -> None:
        """Share the amounts of a cell that has gone evenly among those neighbours that are left.

        If there are none, the cells at the vertex nearest to its former `corners` take them.
        """
        if not self.is_amount.any():
            return
        if not (heirs := sorted({x for x in neighbours if x is not None and self.loops.sizes[x]})):
            used = np.flatnonzero(self.stars.sizes[: self.stars.count])
            gaps = [np.abs(self.plane.shortest(self.points[used] - corner)) for corner in corners]
            heirs = self.stars[int(used[np.min(gaps, axis=0).argmin()])]
        self.cell_values[heirs] += self.cell_values[cell] * self.is_amount / len(heirs)

    def displacements(self) -> Array:
        """How far the centre of each cell of a compact mesh has moved, as rows (x, y)."""
        anchors = self.cells["anchor"]
        centres = anchors + self.plane.shortest(as_points(self.tissue().cell_centres) - anchors)
        return as_pairs(centres - self.cells["origin"])
