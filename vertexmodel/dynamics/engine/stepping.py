"""The engine's loop: tabulate the mesh, find shifts, move as far as is valid, and rearrange."""

import numpy as np

from dec.arrays import Array
from vertexmodel.compilation import compiled, part
from vertexmodel.dynamics.engine.boundaries import prepare_boundaries, stop_at_walls
from vertexmodel.dynamics.engine.forces import load_table, short_length, spread_pushes
from vertexmodel.dynamics.engine.layout import (
    AT_REST,
    GOING,
    NEEDS_ROOM,
    TOO_WIDE,
    Callback,
    Laws,
    Rules,
)
from vertexmodel.dynamics.engine.minimisation import minimise
from vertexmodel.dynamics.engine.rearranging import rearrange
from vertexmodel.dynamics.engine.substeps import advance
from vertexmodel.dynamics.events.rulebook import threshold_for
from vertexmodel.dynamics.mesh.kernels.backtracking import Backtracking
from vertexmodel.dynamics.mesh.kernels.flat import FlatMesh, offset
from vertexmodel.dynamics.mesh.kernels.moving import hold_open, move
from vertexmodel.dynamics.mesh.kernels.patches import Table
from vertexmodel.dynamics.mesh.kernels.stages import DRIFT, clear
from vertexmodel.dynamics.mesh.kernels.tabulation import Numbering, tabulate
from vertexmodel.dynamics.motion.lbfgs import History

# How often Python sees the rims and pins that have not changed. This and the next are set for
# speed in the benchmark's rows on stepping.
_STEPS_BETWEEN_REVIEWS = 8
# Only among this many cells or more do the outcomes of single events average out.
_LARGE_TISSUE = 20_000


@part
def _has_room(mesh: FlatMesh, entries: Array, control: np.record) -> bool:
    """Whether the arrays could take all the events that one step is allowed."""
    room = min(
        len(mesh.loops.items) - mesh.loops.counts[1],
        len(mesh.stars.items) - mesh.stars.counts[1],
        8 * (len(mesh.points) - mesh.stars.counts[0] - 1),
        (len(entries) - control.n_entries) // 4,
    )
    return bool(room >= control.budget)


@part
def _mean_side(table: Table, rim_edges: int) -> float:
    """The mean length of a side, as last measured."""
    whole, total = table.patches[0], 0.0
    for face in table.faces[1 : whole.face_end]:
        total += face.perimeter
    return float(total / (2 * whole.edge_end - rim_edges))


@part
def _track_cells(mesh: FlatMesh, cells: Array, control: np.record) -> None:
    """Keep each cell's anchor on the image of its first vertex that it has been following."""
    period, loops = abs(mesh.periods[0]), mesh.loops
    # In a wide box that stands still, no cell gets far round it in a few steps.
    is_due = control.steps % 16 == 0 or control.shear_rate != 0
    if period and (is_due or period < 40 * control.spacing):
        for index in range(loops.counts[0]):
            if loops.sizes[index]:
                cell = cells[index]
                cell.anchor += offset(mesh, cell.anchor, loops.items[loops.starts[index]])


@compiled(notice="vertexmodel: compiling the simulation engine, which is done once per install")
def take_steps(
    mesh: FlatMesh,
    laws: Laws,
    rules: Rules,
    numbering: Numbering,
    table: Table,
    backtracking: Backtracking,
    tracks: Array,
    history: History,
    scheme: Array,
    box: Array,
    controls: Array,
    callback: Callback,
) -> None:
    """Step until the time or the steps are up, or the tissue rests, or Python is needed."""
    control, arrival = controls[0], controls[0].time
    while control.status == GOING and control.steps_left and control.time < control.until:
        if not _has_room(mesh, rules.entries, control):
            control.status = NEEDS_ROOM
            return
        control.threshold = threshold_for(control.t1_length, control.spacing)
        tabulate(mesh, numbering, table, backtracking.outline, short_length(control))
        load_table(mesh, laws, rules.pinned, table)
        if control.is_pushed:
            spread_pushes(table, laws.cells, tracks[DRIFT], tracks[0])
        elif control.has_drift:
            clear(tracks[DRIFT][: table.patches[0].node_end])
        if len(laws.walls) or (control.has_drift and table.patches[0].has_pins):
            prepare_boundaries(mesh.points, laws, rules, table, tracks, control)
        if control.is_minimising:
            minimise(table, tracks, history, laws, control, callback)
        else:
            arrival = advance(table, tracks, laws, scheme, control, callback)
        if control.status != GOING:
            return
        hold_open(table, control.is_minimising)
        if len(laws.walls):
            stop_at_walls(laws.walls, table, tracks)
        strain = control.shear_rate * table.patches[0].step
        if not move(mesh, numbering.nodes, table, backtracking, box, strain):
            control.status = TOO_WIDE
            return
        control.time, spacing = arrival, control.spacing
        control.spacing = _mean_side(table, len(backtracking.rim))
        control.is_review = control.steps % _STEPS_BETWEEN_REVIEWS == 0
        events = rearrange(mesh, laws, rules, table, backtracking, control, callback)
        control.event_rate = max(
            events / (len(numbering.order) + _LARGE_TISSUE), control.event_rate / 2
        )
        control.steps, control.steps_left = control.steps + 1, control.steps_left - 1
        _track_cells(mesh, laws.cells, control)
        if events:
            history.updates[0] = 0
        elif control.is_minimising and control.force <= control.error:
            control.status = AT_REST
        is_collapsing = control.spacing < min(spacing, control.least_spacing)
        if control.n_deferred or backtracking.counts[0].collisions or is_collapsing:
            return
