"""The rarer events, which the engine leaves to Python: those at rims, pins and vanishing cells."""

from typing import TYPE_CHECKING

from vertexmodel.dynamics.events.bends import straighten
from vertexmodel.dynamics.events.contacts import contact_error, resolve_contacts, rim_cells
from vertexmodel.dynamics.events.rearrangement import examine_edges, examine_vertices
from vertexmodel.dynamics.motion.moves import failure, least_length
from vertexmodel.dynamics.run import State

if TYPE_CHECKING:
    from vertexmodel.dynamics.engine.engine import Leftovers

# Steps in a row for which a cell may be held up, with no event to relieve it.
_MOST_BLOCKED = 50


class Cleaner:
    """Sees to what the engine leaves, and stops a run in which something stays stuck."""

    def __init__(self, state: State) -> None:
        self._state, self._step = state, -1
        self._blocked_since: dict[int, int] = {}

    def see_to(self, leftovers: "Leftovers", step: int) -> None:
        """Make the events that are due after a step."""
        if not any(map(len, leftovers)):
            return
        state, mesh = self._state, self._state.mesh
        short, vanishing, vertices, pinched, waiting, collisions = leftovers
        pinched, cells = pinched[:, 0], [*pinched[:, 0].tolist(), *waiting[:, 0].tolist()]
        inner = set(state.ids(cells))
        blocked = inner.union(state.ids(rim_cells(mesh, collisions)))
        examine_edges(state, vanishing)
        examine_edges(state, short)
        logged = len(state.events)
        resolve_contacts(state, pinched[mesh.loops.sizes[pinched] > 0], collisions)
        blocked.difference_update(*(e.before + e.after for e in state.events.since(logged)))
        straighten(state, vertices[:, 0].tolist())
        examine_vertices(state, vertices[:, 0].tolist())
        for edge in vanishing.tolist():
            if mesh.cells_on(*edge) and mesh.distance(*edge) < least_length(state):
                raise failure(state, "an edge can neither shrink further nor rearrange")
        earlier = self._blocked_since if step <= self._step + 1 else {}
        self._blocked_since = {
            cell: earlier.get(cell, step) for cell in blocked if cell in mesh.slots
        }
        self._step = step
        if stuck := [c for c, since in self._blocked_since.items() if step - since > _MOST_BLOCKED]:
            inner &= set(stuck)
            raise contact_error(state, sorted(inner or stuck), is_rim=not inner)
