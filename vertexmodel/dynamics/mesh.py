"""The mutable mesh of a simulation, which comes from a tissue and gives one back."""

import numpy as np

from dec.editing.mesh import EditableMesh
from dec.editing.plane import as_pairs
from vertexmodel.tissue.tissue import Tissue

# `source` is the row of the model's parameters that a cell has inherited, and `due` is when it
# will divide, or NaN until growth decides.
_CELL = np.dtype([("id", np.int64), ("source", np.int64), ("due", float)])


class TissueMesh(EditableMesh):
    """An editable mesh whose cells have an "id", a "source" and a time when they are "due"."""

    def __init__(self, tissue: Tissue) -> None:
        cells = np.zeros(len(tissue.cells), _CELL)
        cells["id"], cells["source"], cells["due"] = tissue.ids, np.arange(len(cells)), np.nan
        super().__init__(tissue.vertices, tissue.cells, tissue.box, tissue.pinned, cells)
        self._last = tissue

    def tissue(self) -> Tissue:
        """A checked, immutable copy of a compact mesh."""
        vertices, box, last = as_pairs(self.points), self.plane.box, self._last
        if last.cells is not self.polygons():
            last = Tissue(vertices, self.polygons(), box, ids=self.cells["id"], pinned=self.pinned)
        elif not np.array_equal(vertices, last.vertices) or np.any(box != last.box):
            last = last.moved(vertices, box)
            last.validate()
        self._last = last
        return last
