"""One step through time. All vertices take it together, and those for which it was too long take
it again in parts, with their neighbours on the paths that they have just found."""

import numpy as np

from dec.arrays import Array
from vertexmodel.compilation import part
from vertexmodel.dynamics.engine.boundaries import slide
from vertexmodel.dynamics.engine.forces import add_forces, evaluate_loads, short_length
from vertexmodel.dynamics.engine.layout import ABORTED, FORCES, GOING, STALLED, Callback, Laws
from vertexmodel.dynamics.mesh.kernels.patches import Table, cut_patch
from vertexmodel.dynamics.mesh.kernels.stages import (
    END,
    STAGES,
    ascend,
    begin_stage,
    begin_step,
    copy,
    descend,
    end_stage,
    end_step,
    longest,
    stage_time,
)
from vertexmodel.dynamics.mesh.walls import TOUCHING

# These numbers are set for speed in the benchmark's rows on stepping.
#
# The common step is set so that about this share of the vertices, and a few more, need a patch.
_SHARE, _FEW = 0.1, 16
# Events and draws of noise jolt vertices by far more than the error of a step. So a default
# error is eased at the ends of a short edge; and everywhere under noise, or as the rate of events
# comes to this.
_HIGH_EVENT_RATE = 0.01
# From this depth of patch on, a node that looks unstable is let be if its error is allowed.
_DEEP = 8
# One step that is this much too long, with more patches, costs less than two.
_STRETCH = 1.3


@part
def _allowed_errors(control: np.record, depth: int) -> tuple[float, float, float]:
    """The error of a step at most vertices, at the ends of short edges, and too small to mind."""
    error = control.error if control.is_adaptive else control.spacing / 1000
    rough = max(error, min(control.error_factor * error, short_length(control) / 100))
    smooth = error + (rough - error) * (
        1.0 if control.is_noisy else min(control.event_rate / _HIGH_EVENT_RATE, 1.0)
    )
    # A tiny edge may shiver as it likes within its error, or its steps would have no end.
    return smooth, rough, 1e-14 * control.spacing if depth < _DEEP else rough


@part
def _try_step(
    table: Table,
    tracks: Array,
    depth: int,
    laws: Laws,
    scheme: Array,
    control: np.record,
    callback: Callback,
) -> tuple[int, float]:
    """Step a patch. Return how many nodes need shorter steps, and the worst excess of error."""
    patch = table.patches[depth]
    begin_step(table, tracks, depth)
    for stage in range(STAGES):
        strain = control.shear_rate * (patch.time + patch.step * stage_time(scheme, stage))
        begin_stage(tracks, patch, stage, control.has_drift)
        evaluate_loads(table, patch, laws.linear, strain, control, callback)
        add_forces(table, patch, strain, tracks[stage])
        if control.is_forced and not callback(FORCES, depth, stage):
            control.status = ABORTED
        if len(laws.walls):
            reach, rate = TOUCHING * control.spacing, 1 / table.patches[0].step
            slide(laws.walls, table, tracks, patch, tracks[stage], reach, rate)
        end_stage(table, tracks, patch, scheme, stage, strain, control.has_drift)
    return end_step(table, tracks, patch, scheme, _allowed_errors(control, depth))


@part
def _next_factor(count: int, worst: float, nodes: int) -> float:
    """By how much to change the common step, after one that was too long for `count` nodes."""
    target = min(_SHARE * nodes + _FEW, nodes / 4)
    if count:
        return float(min((target / count) ** 0.25, 2.0))
    return float(min(max(0.9 / worst**0.2, 1.2), 3.0))


@part
def integrate(
    table: Table,
    tracks: Array,
    laws: Laws,
    scheme: Array,
    control: np.record,
    callback: Callback,
) -> tuple[bool, float]:
    """Find the ends of the tracks for the common step. Return whether it could, and a factor for
    the next step."""
    nodes, depth, factor = table.patches[0].node_end, 0, 1.0
    while control.status == GOING:
        count, worst = _try_step(table, tracks, depth, laws, scheme, control, callback)
        if depth == 0:
            factor = _next_factor(count, worst, nodes)
            if count > nodes / 2 or control.outer_error > _allowed_errors(control, depth)[1]:
                break
        if count:
            if not cut_patch(table, depth):
                break
            descend(table, tracks, depth, control.has_drift, len(laws.walls) > 0)
            depth += 1
        else:
            depth = ascend(table, tracks, depth)
            if depth == 0:
                return control.status == GOING, factor
    return False, 0.4


@part
def advance(
    table: Table,
    tracks: Array,
    laws: Laws,
    scheme: Array,
    control: np.record,
    callback: Callback,
) -> float:
    """Shift the nodes by the next step that succeeds, and return the time at which it ends."""
    whole, wanted = table.patches[0], min(control.next_step, control.longest_step)
    remaining, shifts = control.until - control.time, table.shifts[: whole.node_end]
    if control.steps == 0:  # it has no length, so that what is due at the start comes first
        whole.step = 0.0
        begin_step(table, tracks, 0)
        evaluate_loads(table, whole, laws.linear, 0.0, control, callback)
        return float(control.time)
    if control.is_adaptive and wanted < remaining < min(_STRETCH * wanted, control.longest_step):
        wanted = remaining
    while control.status == GOING:
        is_last = remaining <= wanted * (1 + 1e-9)
        step = remaining if is_last else wanted
        if control.is_adaptive and not is_last and remaining < 2 * wanted:
            step = remaining / 2
        whole.time, whole.step = 0.0, step
        is_taken, factor = integrate(table, tracks, laws, scheme, control, callback)
        if is_taken:
            copy(shifts, tracks[END])
            room = control.stride * control.spacing / longest(shifts)
            factor = min(factor, 0.9 * room)
            if room >= 1:
                control.next_step = max(step * factor, wanted if factor >= 1 else 0.0)
                return float(control.until if is_last else control.time + step)
        wanted = step * factor
        if not wanted > control.shortest_step:
            control.status = STALLED
    return float(control.time)
