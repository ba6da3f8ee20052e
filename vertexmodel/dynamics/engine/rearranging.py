"""The events that follow a move: short edges, then folded cells, then crowded vertices.

Free vertices inside the tissue are dealt with here, and all else is left to Python.
"""

import math

import numpy as np

from dec.arrays import Array
from dec.editing.kernels.compiling import part
from dec.editing.kernels.drafts import commit
from dec.editing.kernels.fans import draft_zipped, find_fan
from dec.editing.kernels.flat import FlatMesh, corner_at, find_side, offset, row
from dec.editing.kernels.patches import Table, present_vector, vertex_of
from dec.editing.kernels.retreat import Retreat
from dec.editing.kernels.vectors import cross, dot, norm, scaled
from vertexmodel.dynamics.engine.forces import line_tension, short_length
from vertexmodel.dynamics.engine.junctions import (
    close,
    log_changes,
    log_fan,
    note,
    open_if_driven,
    weigh,
)
from vertexmodel.dynamics.engine.layout import (
    BLOCKED_CELL,
    ODD_VERTEX,
    SHORT_EDGE,
    VANISHING_EDGE,
    Ask,
    Laws,
    Rules,
    leave,
)
from vertexmodel.dynamics.events.limits import VANISHED
from vertexmodel.dynamics.events.log import AFTER, BEFORE, CONTACT


@part
def rearrange(
    mesh: FlatMesh,
    laws: Laws,
    rules: Rules,
    table: Table,
    retreat: Retreat,
    control: np.record,
    ask: Ask,
) -> None:
    """Make the events that are due, after the move that `table` and `retreat` describe."""
    rules.draft.tally[0].allowance, short = control.allowance, short_length(control)
    for edge in table.edges[: table.patches[0].edge_end]:
        was, now = edge.vector, present_vector(edge, table.nodes)
        if min(dot(was, was), dot(now, now)) < 2 * short * short:
            a, b = vertex_of(table.roles, edge.tail), vertex_of(table.roles, edge.head)
            length = norm(offset(mesh, mesh.points[a], b))
            if length < short and not _examine(mesh, laws, rules, a, b, table.faces, control, ask):
                if length < 0.7 * norm(was):
                    leave(rules.leftovers, control, VANISHING_EDGE, a, b)
                elif control.is_review or norm(was) >= short:
                    leave(rules.leftovers, control, SHORT_EDGE, a, b)
    for cell in retreat.blocked[: retreat.tally[0].blocked]:
        # A cell that has just had an event may well be free to move again.
        if retreat.cells[cell].size == mesh.loops.sizes[cell] and not _unfold(
            mesh, rules, cell, control
        ):
            leave(rules.leftovers, control, BLOCKED_CELL, cell, 0)
    for vertex in range(mesh.stars.tally[0] if control.threshold else 0):
        cells, gaps = mesh.stars.sizes[vertex], rules.gaps[vertex]
        if cells + gaps > 3 or (cells == 2 and gaps == 0 and not rules.pinned[vertex]):
            is_done = _examine(mesh, laws, rules, vertex, vertex, table.faces, control, ask)
            if not is_done and (control.is_review or cells == 2 - gaps):
                leave(rules.leftovers, control, ODD_VERTEX, vertex, 0)


@part
def _is_plain(mesh: FlatMesh, rules: Rules, vertex: int) -> bool:
    """Whether this is a free junction inside the tissue."""
    is_held = rules.pinned[vertex] or rules.gaps[vertex] > 0
    return bool(mesh.stars.sizes[vertex] > 2 and not is_held)


@part
def _examine(
    mesh: FlatMesh,
    laws: Laws,
    rules: Rules,
    a: int,
    b: int,
    faces: Array,
    control: np.record,
    ask: Ask,
) -> bool:
    """Flip, merge or keep the edge ab, or split the vertex a if b is a. Return whether decided."""
    if not (control.threshold and _is_plain(mesh, rules, a) and _is_plain(mesh, rules, b)):
        return False
    fan = rules.sectors[: find_fan(mesh, a, b, rules.sectors)]
    if len(fan) == 0:
        return False
    start, span, present = mesh.points[a], offset(mesh, mesh.points[a], b), 0.0
    for sector in fan:
        corner = find_side(mesh.loops, sector.cell, a, b)
        if corner >= 0:
            present = line_tension(mesh, laws, sector.cell, corner)
    hub, ends = start + scaled(span, 0.5), (a, b if a != b else mesh.stars.tally[0])
    weigh(mesh, laws, fan, hub, rules.pulls, faces, control, ask)
    outcome = open_if_driven(mesh, laws, rules, fan, ends, hub, present, control)
    if outcome > 0 or a == b or (outcome == 0 and norm(span) >= VANISHED * control.threshold):
        return True
    for place in (hub, start, start + span):
        if close(mesh, rules, fan, a, place):
            log_fan(rules, control, fan, False)
            return True
    return False


@part
def _narrowest_spike(mesh: FlatMesh, cell: int) -> tuple[float, int, bool]:
    """A cell's narrowest spike: its width, its tip's place, and whether its short side is first."""
    loops, best = mesh.loops, (math.inf, 0, False)
    for place in range(loops.sizes[cell]):
        tip = mesh.points[loops.items[corner_at(loops, cell, place)]]
        back = offset(mesh, tip, loops.items[corner_at(loops, cell, place - 1)])
        on = offset(mesh, tip, loops.items[corner_at(loops, cell, place + 1)])
        width = cross(on, back) / max(norm(on), norm(back))
        if dot(on, back) > 0 and 0 <= width < best[0]:
            best = width, place, dot(back, back) < dot(on, on)
    return best


@part
def _unfold(mesh: FlatMesh, rules: Rules, cell: int, control: np.record) -> bool:
    """Close a spike in which a vertex has met the next side but one. Return whether it did."""
    loops, draft = mesh.loops, rules.draft
    width, place, is_backward = _narrowest_spike(mesh, cell)
    tip = loops.items[corner_at(loops, cell, place)]
    vertex = loops.items[corner_at(loops, cell, place - 1 if is_backward else place + 1)]
    if not (width < control.threshold and _is_plain(mesh, rules, tip)):
        return False
    if not _is_plain(mesh, rules, vertex):
        return False
    # A tip with three edges would be left as a bend, which is removed at once.
    fan = rules.sectors[: find_fan(mesh, vertex, tip, rules.sectors)]
    is_bend = mesh.stars.sizes[tip] == 3 and len(fan) > 0
    is_merged = is_bend and close(mesh, rules, fan, vertex, mesh.points[vertex])
    if not is_merged and not (
        draft_zipped(mesh, draft, cell, place, is_backward) and commit(mesh, draft)
    ):
        return False
    note(rules.entries, control, CONTACT, 0, 0)
    note(rules.entries, control, BEFORE, cell, 0)
    for touching in row(mesh.stars, vertex):
        if touching != cell:
            note(rules.entries, control, AFTER, touching, 0)
    if is_merged:
        log_fan(rules, control, fan, False)
    else:
        log_changes(rules.entries, control, draft)
    return True
