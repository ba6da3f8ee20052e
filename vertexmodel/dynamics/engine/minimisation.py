"""Going downhill by plain L-BFGS, whose steps are cheap enough for the soft modes of a fluid."""

import numpy as np

from dec.arrays import Array
from vertexmodel.compilation import part
from vertexmodel.dynamics.engine.boundaries import slide, stop_at_walls
from vertexmodel.dynamics.engine.forces import add_forces, evaluate_loads
from vertexmodel.dynamics.engine.layout import Callback, Laws
from vertexmodel.dynamics.mesh.kernels.patches import Table, present_vector
from vertexmodel.dynamics.mesh.kernels.stages import clear, copy, longest
from vertexmodel.dynamics.mesh.kernels.vectors import dot
from vertexmodel.dynamics.mesh.walls import ON_WALL
from vertexmodel.dynamics.motion.lbfgs import History, direction, inner, mix, update

# Steps are taken on one table until there are so many, or a node has gone so many mean sides.
# Both are set for speed in the benchmark's relaxations near the rigidity transition.
_MOST_STEPS, _FURTHEST = 32, 0.2
# The row of the tracks that has how far each node would go if its walls did not bear it.
_PRESSING = 3


@part
def _find_forces(
    table: Table, tracks: Array, forces: Array, laws: Laws, control: np.record, callback: Callback
) -> None:
    whole = table.patches[0]
    clear(forces)
    evaluate_loads(table, whole, laws.linear, 0.0, control, callback)
    add_forces(table, whole, 0.0, forces)
    for node in range(len(forces) if whole.has_pins else 0):
        if not table.roles[node].is_free:
            forces[node] = 0j
    if len(laws.walls):
        pressing = tracks[_PRESSING][: len(forces)]
        copy(pressing, forces)
        slide(laws.walls, table, tracks, whole, forces, ON_WALL * control.spacing, 0.0)
        mix(pressing, control.compliance, forces, -control.compliance)
    control.evaluations += 1


@part
def _has_crushed(table: Table) -> bool:
    """Whether an edge has shrunk as far as it may, or through itself."""
    has_crushed = False
    for edge in table.edges[: table.patches[0].edge_end]:
        vector = present_vector(edge, table.shifts)
        has_crushed |= (dot(vector, edge.vector) <= 0) | (dot(vector, vector) < edge.least**2)
    return has_crushed


@part
def _search(
    table: Table,
    tracks: Array,
    step: Array,
    before: Array,
    after: Array,
    laws: Laws,
    control: np.record,
    callback: Callback,
) -> bool:
    """Take as much of a step as the forces at its ends do work along. Return whether any."""
    shifts = table.shifts[: len(step)]
    mix(step, min(1.0, _FURTHEST * control.spacing / longest(step)), step, 0.0)
    mix(shifts, 1.0, step, 1.0)
    for _ in range(20):
        if len(laws.walls):
            # The step bends so that the nodes that press on walls stay exactly on them.
            mix(step, 1.0, shifts, -1.0)
            mix(shifts, 1.0, tracks[_PRESSING], 1.0)
            stop_at_walls(laws.walls, table, tracks)
            mix(step, 1.0, shifts, 1.0)
        _find_forces(table, tracks, after, laws, control, callback)
        first, last = inner(step, before), inner(step, after)
        if first + last > 0:
            return True
        share = max(first / (first - last), 0.1) if last < 0 < first else 0.1
        mix(shifts, 1.0, step, share - 1)
        mix(step, share, before, 0.0)
    mix(shifts, 1.0, step, -1.0)
    return False


@part
def minimise(
    table: Table,
    tracks: Array,
    history: History,
    laws: Laws,
    control: np.record,
    callback: Callback,
) -> None:
    """Shift the nodes by some steps towards rest, and note the longest `force` that is left."""
    count = table.patches[0].node_end
    shifts, step = table.shifts[:count], tracks[0][:count]
    forces, following = tracks[1][:count], tracks[2][:count]
    clear(shifts)
    _find_forces(table, tracks, forces, laws, control, callback)
    control.force = longest(forces)
    for _ in range(_MOST_STEPS):
        if not control.force > control.error:
            return
        copy(step, forces)
        if not history.updates[0]:
            history.scale[0] = control.compliance
        direction(history, step, step)
        if not _search(table, tracks, step, forces, following, laws, control, callback):
            history.updates[0] = 0
            return
        mix(forces, 1.0, following, -1.0)  # the change of the gradient
        update(history, step, forces, forces)
        forces, following = following, forces
        control.force = longest(forces)
        if longest(shifts) > _FURTHEST * control.spacing or _has_crushed(table):
            return
