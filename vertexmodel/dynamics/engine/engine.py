"""The engine as Python sees it: arrays are lent to it, and what it leaves is seen to."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dec.arrays import Array
from dec.editing.kernels.bridge import Bridge
from dec.editing.kernels.drafts import MOST_CELLS, MOST_CORNERS, new_draft
from dec.editing.kernels.fans import SECTOR
from dec.editing.kernels.patches import new_numbering, new_table
from dec.editing.kernels.retreat import Retreat, new_retreat
from dec.editing.kernels.stages import MERSON, new_tracks
from vertexmodel.dynamics.engine.junctions import PULL
from vertexmodel.dynamics.engine.layout import CONTROL, NEEDS_ROOM, Laws, Rules
from vertexmodel.dynamics.engine.questions import Questions
from vertexmodel.dynamics.events.log import ENTRY
from vertexmodel.dynamics.run import State


class Leftovers(NamedTuple):
    """What a call could not deal with. The first four are in the order of their codes."""

    short_edges: Array
    vanishing_edges: Array
    odd_vertices: Array
    blocked_cells: Array
    collisions: Array


class Engine:
    """The working arrays of a state. No result depends on them, so they need not be saved."""

    _retreat: Retreat
    _rules: Rules

    def __init__(self, state: State) -> None:
        self._state, self._bridge = state, Bridge(state.mesh)
        self._controls, self.scheme = np.zeros(1, CONTROL), MERSON.copy()
        self.control: np.record = self._controls[0]
        self._revision, self._room, self._keys = -1, (0, 0, 0), np.zeros(0, np.int64)

    @classmethod
    def of(cls, state: State) -> "Engine":
        """The engine of a state, which keeps it between calls."""
        if not isinstance(state.engine, cls):
            state.engine = cls(state)
        return state.engine

    def call(self, kernel: Callable[..., Any], *extras: Any) -> Leftovers:
        """Run a kernel, after `control` has been told what it is to do."""
        state, mesh, control = self._state, self._state.mesh, self.control
        # The work that events may do in one step depends on the tissue alone.
        allowance = control.allowance = 4096 + 2 * len(mesh.slots)
        if control.status == NEEDS_ROOM:
            mesh.compact()
        is_stale = mesh.touched is None or self._revision != state.revision
        flat, box = self._bridge.lend(allowance // 4, 2 * allowance)
        if is_stale or len(flat.points) > len(self._numbering.nodes):
            self._catch_up(len(flat.points), flat.values.shape[1])
        control.time, control.spacing, control.t1_length = (
            state.time,
            state.spacing,
            state.t1_length,
        )
        control.status = control.n_entries = control.n_leftovers = 0
        self._retreat.tally["collisions"] = 0
        work = self._rules, self._numbering, self.table, self._retreat, self._tracks
        kernel(
            flat, self._laws, *work, self.scheme, box, self._controls, self._questions.ask, *extras
        )
        self._bridge.take_back(flat, box, is_edited=control.n_entries > 0)
        if control.n_entries:
            state.events.add_entries(self._rules.entries[: control.n_entries], mesh.cells["id"])
        state.time, self._revision = float(control.time), state.revision
        self._questions.raise_error()
        rows = self._rules.leftovers[: control.n_leftovers]
        groups = [rows[rows[:, 0] == code, 1:] if len(rows) else rows for code in range(4)]
        groups.append(self._retreat.collisions[: self._retreat.tally[0].collisions])
        return Leftovers(*groups)

    def _catch_up(self, vertices: int, columns: int) -> None:
        """Take in what Python has changed."""
        state, mesh = self._state, self._state.mesh
        rim, cells = mesh.rim.array, mesh.loops.count
        largest = max(int(mesh.loops.sizes.max()), MOST_CORNERS)
        if any(np.greater((vertices, cells + len(rim), largest), self._room)):
            self._allocate(vertices, cells + len(rim) + cells // 4 + 16, 2 * largest)
        keys = np.where(mesh.loops.sizes[:cells] > 0, mesh.cells["place"], -1)
        if not np.array_equal(keys, self._keys):
            order = np.argsort(keys, kind="stable")[cells - len(mesh.slots) :]
            self._numbering, self._keys = new_numbering(order, cells, self._room[0]), keys
        self._retreat = self._retreat.along(rim)
        self._laws = Laws(state.linear_law(), state.tensions.table, mesh.cells)
        gaps, draft = np.bincount(rim[:, 0], minlength=vertices), self._rules.draft
        draft = draft if draft.values.shape[1] == columns else new_draft(columns)
        self._rules = self._rules._replace(pinned=mesh.pin_store, gaps=gaps, draft=draft)

    def _allocate(self, vertices: int, cells: int, largest: int) -> None:
        """`cells` counts the sides of the rim too, and so bounds the edges with `vertices`."""
        self._room, self._keys = (vertices, cells, largest), np.zeros(0, np.int64)
        self.table = new_table(vertices + cells)
        self._tracks, self._retreat = new_tracks(self.table), new_retreat(vertices, cells, largest)
        self._questions = Questions(self._state, self.table, self.control, self.scheme)
        allowance, unset = 4096 + 2 * cells, np.zeros(0)
        junction = np.zeros(MOST_CELLS, SECTOR), np.zeros(MOST_CELLS, PULL)
        lists = np.zeros(8 * allowance, ENTRY), np.zeros((allowance, 3), np.intp)
        self._rules = Rules(unset, unset, *junction, *lists, new_draft(0))
