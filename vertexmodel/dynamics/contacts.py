"""Where a vertex runs into an edge, on the rim or across a cell, it becomes part of that edge."""

import numpy as np

from dec.arrays import Array
from dec.errors import name_places
from vertexmodel.dynamics.errors import ContactError
from vertexmodel.dynamics.mesh import Mesh, Side, sides_of
from vertexmodel.dynamics.rearrangement import check_survivors, merge
from vertexmodel.dynamics.state import State


def resolve_contacts(state: State, spoilt_cells: Array, collisions: Array) -> bool:
    """Join what is about to cross in these cells and pairs of rim sides. Return whether any did."""
    if not state.t1_length:
        return False
    mesh, logged = state.mesh, len(state.events)
    groups = [list(sides_of(mesh.loops[cell])) for cell in spoilt_cells.tolist()]
    groups += [[(a, b), (c, d)] for a, b, c, d in collisions.tolist()]
    for sides in groups:
        if all(mesh.cells_on(*side) for side in sides):
            vertices = sorted({vertex for side in sides for vertex in side})
            gaps = [
                (_gap(mesh, v, side), v, side) for side in sides for v in vertices if v not in side
            ]
            for gap, vertex, side in sorted(gaps):
                if gap > state.threshold or _attach(state, vertex, side):
                    break
    return len(state.events) > logged


def contact_error(state: State, spoilt_cells: Array, collisions: Array) -> ContactError:
    """The error for a contact that `resolve_contacts` has left."""
    mesh = state.mesh
    if len(spoilt_cells):
        cells = name_places("cell", state.ids(spoilt_cells.tolist()))
        cause = f"the outline of {cells} is being pushed through itself"
        if mesh.box is not None:
            cause += ", or stretched across half of the periodic box"
    else:
        owners = {
            cell for side in collisions.reshape(-1, 2).tolist() for cell in mesh.cells_on(*side)
        }
        cause = (
            f"the rim is being pushed through itself at {name_places('cell', state.ids(owners))}"
        )
    return ContactError(f"{cause}, and no rearrangement relieves it", state.tissue)


def _gap(mesh: Mesh, vertex: int, side: Side) -> float:
    """The distance from a vertex to a side, or infinity if it lies far beyond either end."""
    along, point = mesh.offsets([side[1], vertex], mesh.points.item(side[0]))
    nearest = min(max((point / along).real, 0), 1)
    if nearest in (0, 1) and mesh.cells_on(vertex, side[int(nearest)]):
        return np.inf
    return abs(point - nearest * along)


def _attach(state: State, vertex: int, side: Side) -> bool:
    mesh, loops = state.mesh, {}
    pinched = [cell for cell in mesh.cells_on(*side) if cell in mesh.stars[vertex]]
    for cell in mesh.cells_on(*side):
        loop = mesh.loops[cell]
        end = loop.index(side[1] if side in sides_of(loop) else side[0])
        loop = [vertex, *loop[end:], *loop[:end]]
        if cell in pinched:
            # The outline now passes the vertex twice; a part with no area is dropped.
            again = loop.index(vertex, 1)
            parts = [part for part in (loop[:again], loop[again:]) if len(part) > 2]
            if len(parts) == 2:
                return False
            loop = parts[0] if parts else []
        loops[cell] = loop
    vanishing = [cell for cell, loop in loops.items() if not loop]
    check_survivors(state, vanishing)
    if not mesh.edit(loops, {}):
        return any(
            abs(mesh.outline([vertex, end])[1]) < state.threshold and merge(state, [vertex, end])
            for end in side
        )
    state.log("contact", pinched, set(mesh.stars[vertex]).difference(pinched))
    for cell in vanishing:
        state.log("t2", [cell])
    return True
