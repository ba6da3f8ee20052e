"""Short edges and crowded vertices, in Python: T1s, T2s, merges and splits."""

from collections.abc import Iterable, Mapping

import numpy as np

from dec.arrays import Array
from vertexmodel.dynamics.errors import CollapseError
from vertexmodel.dynamics.events.bends import straighten_inner_edges
from vertexmodel.dynamics.events.junction import Junction
from vertexmodel.dynamics.events.rulebook import (
    CLOSED,
    OPENED,
    SMALLEST_PERIMETER,
    decide,
    may_stay,
)
from vertexmodel.dynamics.mesh.editable import Loops
from vertexmodel.dynamics.mesh.polygon import area_and_perimeter
from vertexmodel.dynamics.state import State


def review(state: State) -> bool:
    """Examine every short edge and unusual vertex of a compact mesh. Return whether any changed."""
    if not state.t1_length:
        return False
    mesh, logged = state.mesh, len(state.events)
    short = mesh.check_move(mesh.points, state.threshold).short_sides
    straighten_inner_edges(state)
    examine_vertices(state, np.flatnonzero(mesh.degrees > 3).tolist())
    examine_edges(state, short)
    return len(state.events) > logged


def examine_vertices(state: State, vertices: list[int]) -> None:
    """Split each of these vertices that is driven to open."""
    for vertex in vertices:
        if len(state.mesh.stars[vertex]) > 1:
            _open_if_driven(state, Junction(state.mesh, (vertex,)))


def shrinking_edges(state: State, short_sides: Array, points: Array) -> Array:
    """The sides that a move to `points` takes under the threshold, or half of it, and so on."""
    if not (len(short_sides) and state.t1_length):
        return short_sides[:0]
    before, after = (
        np.floor(np.log2(np.abs(state.mesh.plane.vectors(short_sides, x)) / state.threshold))
        for x in (state.mesh.points, points)
    )
    return np.asarray(short_sides[after < before])


def examine_edges(state: State, sides: Array, are_jammed: bool = False) -> bool:
    """Flip, merge or keep each of these edges. Return whether any changed."""
    mesh, logged = state.mesh, len(state.events)
    for tail, head in sorted({(min(side), max(side)) for side in sides.tolist()}):
        length = mesh.distance(tail, head)
        cells = mesh.cells_on(tail, head)
        if cells and length < state.threshold and not (mesh.pinned[tail] and mesh.pinned[head]):
            _examine_edge(state, (tail, head), cells, may_stay(length, state.threshold, are_jammed))
    return len(state.events) > logged


def _examine_edge(state: State, edge: tuple[int, int], cells: list[int], stays: bool) -> None:
    mesh = state.mesh
    if triangles := [loop for cell in cells if len(loop := mesh.loops[cell]) == 3]:
        perimeter = area_and_perimeter(mesh.outline(triangles[0]))[1]
        is_tiny = perimeter < SMALLEST_PERIMETER * state.threshold
        if not (is_tiny and merge(state, triangles[0])) and not stays:
            merge(state, list(edge))
        return
    junction = Junction(mesh, edge)
    if not _open_if_driven(state, junction, stays) and merge(state, list(edge)):
        mesh.vertex_store["noise"][junction.vertices[0]] = junction.hub.noise


def _open_if_driven(state: State, junction: Junction, stays: bool = False) -> bool:
    """Open a junction in the way that is driven hardest. Return whether it is open now."""
    if not junction.is_regular:
        return False
    junction.load(state, stays)
    tables = state.tensions.table, state.openings
    outcome, first, last = decide(junction.sectors, junction.hub, *tables, Junction.open, junction)
    if outcome == OPENED:
        finish_opening(state, junction, first, last, junction.hub.noise)
    return outcome != CLOSED


def finish_opening(state: State, junction: Junction, first: int, last: int, noise: float) -> None:
    """Log the edge that has opened between two sectors, and give it the noise that it inherits."""
    mesh, sides, cells = state.mesh, junction.sides, junction.cells_beside(first, last)
    lost = [state.pair(*sides)] if len(sides) == 2 and not mesh.share_edge(*sides) else []
    is_new = len(cells) == 2 and not junction.were_neighbours(*cells)
    gained = [state.pair(*cells)] if is_new else []
    state.log("t1" if sides else "split", sides, cells, lost, gained)
    if noise:
        state.tensions.pass_on_noise(junction.ends, noise)


def merge(state: State, vertices: list[int]) -> bool:
    """Join neighbouring vertices into one. Cells that are left with no area vanish."""
    mesh = state.mesh
    pinned = [vertex for vertex in vertices if mesh.pinned[vertex]]
    if len(pinned) > 1:
        return False
    kept = (pinned or vertices)[0]
    origin = mesh.points.item(kept)
    offsets = [0j] if pinned else mesh.offsets(vertices, origin)
    loops = {}
    for cell in sorted({cell for vertex in vertices for cell in mesh.stars[vertex]}):
        renamed = [kept if vertex in vertices else vertex for vertex in mesh.loops[cell]]
        loop = [vertex for k, vertex in enumerate(renamed) if vertex != renamed[k - 1]]
        loops[cell] = loop if len(loop) > 2 else []
    shortened = [cell for cell, loop in loops.items() if len(loop) < len(mesh.loops[cell])]
    kind = "merge" if shortened else "contact"
    cells = (shortened, []) if shortened else ([], list(loops))
    places = sum(offsets) / len(offsets), *offsets
    return any(rebuild(state, loops, {kept: origin + place}, kind, *cells) for place in places)


def rebuild(
    state: State,
    loops: Loops,
    points: Mapping[int, complex],
    kind: str,
    before: Iterable[int],
    after: Iterable[int],
) -> bool:
    """Make an edit that may cost cells or holes, if it is valid and frees no pin, and log it."""
    mesh, euler_number = state.mesh, state.mesh.euler_number
    kept = {vertex for loop in loops.values() for vertex in loop}
    dropped = {vertex for cell in loops for vertex in mesh.loops[cell]} - kept
    if any(mesh.pinned[v] and loops.keys() >= set(mesh.stars[v]) for v in dropped):
        return False
    if vanishing := [cell for cell, loop in loops.items() if not loop]:
        state.check_can_rest()
    if len(vanishing) == len(mesh.slots):
        raise CollapseError(f"the last cell collapses under {state.model}", state.tissue)
    pairs = state.pairs(loops)
    surroundings = {cell: (mesh.across(cell), mesh.points[mesh.loops[cell]]) for cell in vanishing}
    if not mesh.edit(loops, points):
        return False
    now = state.pairs(loops)
    changes = pairs - now, now - pairs
    for cell in vanishing:
        mesh.pass_on_amounts(cell, *surroundings[cell])
        state.log("t2", [cell], (), *changes)
        changes = set(), set()
    if not vanishing:
        state.log(kind, before, after, *changes)
        if mesh.euler_number > euler_number:
            state.log("closure", after=loops)
    return True
