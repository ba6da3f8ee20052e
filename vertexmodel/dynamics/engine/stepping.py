"""Steps through time. All vertices take one step together, and those for which it was too long
take it again in parts, with their neighbours on the paths that they have just found."""

import math

import numpy as np

from dec.arrays import Array
from dec.editing.kernels.compiling import part
from dec.editing.kernels.flat import FlatMesh, offset
from dec.editing.kernels.moving import hold_open, move
from dec.editing.kernels.patches import Numbering, Table, cut_patch, tabulate
from dec.editing.kernels.retreat import Retreat
from dec.editing.kernels.stages import (
    BEGIN,
    DRIFT,
    END,
    STAGES,
    ascend,
    begin_step,
    descend,
    end_stage,
    end_step,
    stage_time,
)
from dec.editing.kernels.vectors import dot
from vertexmodel.dynamics.engine.forces import find_forces, load_table, propulsion, short_length
from vertexmodel.dynamics.engine.layout import (
    ABORTED,
    FORCES,
    GOING,
    NEEDS_ROOM,
    STALLED,
    TOO_WIDE,
    Ask,
    Laws,
    Rules,
)
from vertexmodel.dynamics.engine.rearranging import rearrange

# The steps that a patch takes in one of the patch above.
_PARTS, _DEEP = 2, 8
# The common step is set so that about this share of the vertices, and a few more, need a patch.
_SHARE, _FEW = 0.03, 16
# The furthest that a vertex may go in a step, in mean sides.
_STRIDE = 0.25
_STEPS_BETWEEN_REVIEWS = 8


@part
def _allowed_errors(control: np.record, depth: int) -> tuple[float, float, float]:
    """The error of a step at most vertices, at the ends of short edges, and too small to mind."""
    smooth = control.error if control.is_adaptive else control.spacing / 1000
    rough = max(smooth, min(100 * smooth, short_length(control) / 100))
    # A tiny edge may shiver as it likes within its error, or its steps would have no end.
    return smooth, rough, 1e-14 * control.spacing if depth < _DEEP else rough


@part
def _try_step(
    table: Table,
    tracks: Array,
    depth: int,
    linear: Array,
    scheme: Array,
    control: np.record,
    ask: Ask,
) -> tuple[int, float]:
    """Step a patch. Return how many nodes need shorter steps, and the worst excess of error."""
    patch = table.patches[depth]
    begin_step(table, tracks, depth)
    for stage in range(STAGES):
        strain = control.shear_rate * (patch.time + patch.step * stage_time(scheme, stage))
        find_forces(table, patch, linear, strain, control, ask)
        if control.is_forced and not ask(FORCES, depth, stage):
            control.status = ABORTED
        end_stage(table, tracks, patch, scheme, stage, strain)
    return end_step(table, tracks, patch, scheme, _allowed_errors(control, depth))


@part
def _next_factor(count: int, worst: float, nodes: int) -> float:
    """By how much to change the common step, after one that was too long for `count` nodes."""
    target = min(_SHARE * nodes + _FEW, nodes / 4)
    if count:
        return float(min((target / count) ** 0.25, 1.3))
    return float(min(max(0.9 / worst**0.2, 1.2), 3.0))


@part
def integrate(
    table: Table, tracks: Array, linear: Array, scheme: Array, control: np.record, ask: Ask
) -> tuple[bool, float]:
    """Find the shifts that the common step gives. Return whether it could, and `_next_factor`."""
    whole, depth, factor = table.patches[0], 0, 1.0
    while control.status == GOING:
        count, worst = _try_step(table, tracks, depth, linear, scheme, control, ask)
        if depth == 0:
            factor = _next_factor(count, worst, whole.node_end)
            if (
                count > whole.node_end / 2
                or control.outer_error > _allowed_errors(control, depth)[1]
            ):
                break
        if count:
            if not cut_patch(table, depth):
                break
            descend(table, tracks, depth, _PARTS)
            depth += 1
        else:
            depth = ascend(table, tracks, depth)
            if depth == 0:
                return control.status == GOING, factor
    return False, 0.4


@part
def _take_shifts(table: Table, tracks: Array) -> float:
    """Put the nodes at the ends of their tracks, and return the longest shift."""
    longest = 0.0
    for node in range(table.patches[0].node_end):
        shift = table.nodes[node].shift = tracks[END, node]
        longest = max(longest, dot(shift, shift))
    return math.sqrt(longest)


@part
def _find_step(
    table: Table, tracks: Array, linear: Array, scheme: Array, control: np.record, ask: Ask
) -> float:
    """Shift the nodes by the next step that succeeds, and return the time at which it ends."""
    whole, wanted = table.patches[0], min(control.next_step, control.longest_step)
    remaining = control.until - control.time
    if control.steps == 0:  # it has no length, so that what is due at the start comes first
        whole.step = 0.0
        begin_step(table, tracks, 0)
        find_forces(table, whole, linear, 0.0, control, ask)
        return float(control.time)
    while control.status == GOING:
        is_last = remaining <= wanted * (1 + 1e-9)
        step = remaining if is_last else wanted
        if control.is_adaptive and not is_last and remaining < 2 * wanted:
            step = remaining / 2
        whole.time, whole.step = 0.0, step
        is_taken, factor = integrate(table, tracks, linear, scheme, control, ask)
        if is_taken:
            room = _STRIDE * control.spacing / _take_shifts(table, tracks)
            factor = min(factor, 0.9 * room)
            if room >= 1:
                control.next_step = wanted if step < wanted and factor >= 1 else step * factor
                return float(control.until if is_last else control.time + step)
        wanted = step * factor
        if not wanted > control.shortest_step:
            control.status = STALLED
    return float(control.time)


@part
def prepare(
    mesh: FlatMesh,
    laws: Laws,
    rules: Rules,
    numbering: Numbering,
    table: Table,
    outline: Array,
    control: np.record,
) -> None:
    """Make the table for a step, unless its events might find no room in the arrays."""
    room = min(
        len(mesh.loops.items) - mesh.loops.tally[1],
        len(mesh.stars.items) - mesh.stars.tally[1],
        8 * (len(mesh.points) - mesh.stars.tally[0] - 1),
        (len(rules.entries) - control.n_entries) // 4,
    )
    if room < control.allowance:
        control.status = NEEDS_ROOM
        return
    least, most = control.spacing / 1000, control.spacing / 10
    control.threshold = min(max(control.t1_length, least), most) if control.t1_length else 0.0
    tabulate(mesh, numbering, table, outline, short_length(control))
    load_table(mesh, laws, rules.pinned, table)


@part
def mean_side(table: Table, rim_edges: int) -> float:
    """The mean length of a side, as last measured."""
    whole, total = table.patches[0], 0.0
    for face in table.faces[1 : whole.face_end]:
        total += face.perimeter
    return float(total / (2 * whole.edge_end - rim_edges))


@part
def follow_cells(mesh: FlatMesh, cells: Array) -> None:
    """Keep each cell's anchor on that image of its first vertex which it has been following."""
    if mesh.periods[0] != 0:
        for index in range(mesh.loops.tally[0]):
            if mesh.loops.sizes[index]:
                cell = cells[index]
                cell.anchor += offset(mesh, cell.anchor, mesh.loops.items[mesh.loops.starts[index]])


@part
def take_steps(
    mesh: FlatMesh,
    laws: Laws,
    rules: Rules,
    numbering: Numbering,
    table: Table,
    retreat: Retreat,
    tracks: Array,
    scheme: Array,
    box: Array,
    controls: Array,
    ask: Ask,
) -> None:
    """Step until the time or the steps are up, or something is left for Python."""
    control = controls[0]
    while control.time < control.until and control.steps_left and not control.n_leftovers:
        prepare(mesh, laws, rules, numbering, table, retreat.outline, control)
        if control.status != GOING:
            return
        for node in range(table.patches[0].node_end):
            tracks[BEGIN, node] = tracks[DRIFT, node] = 0j
            if control.is_pushed:
                tracks[DRIFT, node] = propulsion(mesh, laws.cells, table.roles[node].origin)
        arrival = _find_step(table, tracks, laws.linear, scheme, control, ask)
        if control.status != GOING:
            return
        hold_open(table)
        if not move(mesh, table, retreat, box, control.shear_rate * table.patches[0].step):
            control.status = TOO_WIDE
            return
        spacing = control.spacing
        control.time, control.spacing = arrival, mean_side(table, len(retreat.rim))
        control.is_review = control.steps % _STEPS_BETWEEN_REVIEWS == 0
        control.steps, control.steps_left = control.steps + 1, control.steps_left - 1
        rearrange(mesh, laws, rules, table, retreat, control, ask)
        follow_cells(mesh, laws.cells)
        is_shrinking = control.spacing < min(
            spacing, control.t1_length if control.t1_length else 1e-2
        )
        if retreat.tally[0].collisions or is_shrinking or control.status != GOING:
            return
