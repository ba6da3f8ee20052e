"""Runge–Kutta steps of a patch's nodes, whose border follows the longer step of the patch above.

`tracks` has a column for each node. Its rows are the velocity at each of the five stages, the
shifts at which the step begins and ends, and a steady velocity that the caller adds.
"""

import numpy as np

from dec.arrays import Array
from dec.editing.kernels.compiling import inlined, part
from dec.editing.kernels.patches import Table
from dec.editing.kernels.vectors import dot, scaled, sheared

STAGES = 5
BEGIN, END, DRIFT = range(STAGES, STAGES + 3)
# A scheme has the weights of the velocities for each stage, for the result, and for its error.
RESULT, ERROR = STAGES, STAGES + 1

# Merson's scheme is of fourth order, and its estimate of the error is exact for linear motion.
MERSON = np.array(
    [
        [0, 0, 0, 0, 0],
        [1 / 3, 0, 0, 0, 0],
        [1 / 6, 1 / 6, 0, 0, 0],
        [1 / 8, 0, 3 / 8, 0, 0],
        [1 / 2, 0, -3 / 2, 2, 0],
        [1 / 6, 0, 0, 2 / 3, 1 / 6],
        [1 / 15, 0, -3 / 10, 4 / 15, -1 / 30],
    ]
)
# The classical scheme, with a fifth stage at its result that serves only to tell instability.
CLASSICAL = np.array(
    [
        [0, 0, 0, 0, 0],
        [1 / 2, 0, 0, 0, 0],
        [0, 1 / 2, 0, 0, 0],
        [0, 0, 1, 0, 0],
        [1 / 6, 1 / 3, 1 / 3, 1 / 6, 0],
        [1 / 6, 1 / 3, 1 / 3, 1 / 6, 0],
        [0, 0, 0, 1 / 24, -1 / 24],
    ]
)
# In either scheme, a decay is about to be amplified once the error is this share of the step.
_UNSTABLE = 0.1


def new_tracks(table: Table) -> Array:
    """Room for the nodes of a table."""
    return np.zeros((DRIFT + 1, len(table.nodes)), complex)


@part
def stage_time(scheme: Array, stage: int) -> float:
    """How far through the step a stage lies."""
    time = 0.0
    for weight in scheme[stage]:
        time += weight
    return time


@inlined
def _combine(tracks: Array, weights: Array, stages: int, node: int) -> complex:
    total = 0j
    for stage in range(stages):
        if weights[stage] != 0:
            total += scaled(tracks[stage, node], weights[stage])
    return total


@inlined
def between(tracks: Array, node: int, step: float, share: float) -> tuple[complex, complex]:
    """The shift and velocity of a node at a share of its step, on Hermite's cubic."""
    first, last = tracks[0, node], tracks[STAGES - 1, node]
    mean = scaled(tracks[END, node] - tracks[BEGIN, node], 1 / step)
    cubic = first + last - mean - mean
    square = mean - first - cubic
    path = scaled(first + scaled(square + scaled(cubic, share), share), share * step)
    velocity = first + scaled(scaled(square, 2) + scaled(cubic, 3 * share), share)
    return tracks[BEGIN, node] + path, velocity


@part
def begin_step(table: Table, tracks: Array, depth: int) -> None:
    """Put a patch's nodes where its step begins, and give its border their paths."""
    patch, above = table.patches[depth], table.patches[max(depth - 1, 0)]
    for node in range(patch.border, patch.node_end):
        origin, share = table.roles[node].origin, (patch.time - above.time) / above.step
        tracks[BEGIN, node], tracks[0, node] = between(tracks, origin, above.step, share)
        share += patch.step / above.step
        tracks[END, node], tracks[STAGES - 1, node] = between(tracks, origin, above.step, share)
    for node in range(patch.first_node, patch.node_end):
        table.nodes[node].shift, table.nodes[node].force = tracks[BEGIN, node], 0j


@part
def end_stage(
    table: Table, tracks: Array, patch: np.record, scheme: Array, stage: int, strain: float
) -> None:
    """Take the forces as the velocities of a stage, and move on to the next or to the result.

    Shifts are kept as they would be without the `strain` of the whole mesh.
    """
    weights, step = scheme[stage + 1], patch.step
    for index in range(np.uintp(patch.first_node), np.uintp(patch.border)):
        node = table.nodes[index]
        velocity = sheared(node.force + tracks[DRIFT, index], -strain)
        tracks[stage, index] = velocity if table.roles[index].is_free else 0j
        node.shift = tracks[BEGIN, index] + scaled(
            _combine(tracks, weights, stage + 1, index), step
        )
        node.force = 0j
    share = stage_time(scheme, stage + 1)
    for border in range(patch.border, patch.node_end):
        table.nodes[border].shift = between(tracks, border, step, share)[0]


@part
def end_step(
    table: Table, tracks: Array, patch: np.record, scheme: Array, errors: tuple[float, float, float]
) -> tuple[int, float]:
    """Choose the nodes that need shorter steps. Return their number, and the worst excess.

    `errors` are those allowed to a smooth and to a rough node, and one that is mere rounding.
    """
    smooth, rough, rounding = errors
    nodes, step = range(np.uintp(patch.first_node), np.uintp(patch.border)), patch.step
    typical = 0.0
    for node in nodes:
        typical += dot(tracks[0, node], tracks[0, node])
    typical /= patch.border - patch.first_node
    count, worst = 0, 0.0
    for node in nodes:
        role, speed = table.roles[node], dot(tracks[0, node], tracks[0, node])
        tracks[END, node] = table.nodes[node].shift
        error = scaled(_combine(tracks, scheme[ERROR], STAGES, node), step)
        # Without the second limit, a stiff mode would hover at the first and never come to rest.
        allowed = min(
            (rough if role.is_rough else smooth) ** 2, (_UNSTABLE * step) ** 2 * (speed + typical)
        )
        excess = dot(error, error) / (allowed + rounding**2)
        role.is_chosen = not excess <= 1
        count, worst = count + int(role.is_chosen), max(worst, excess)
    return count, np.sqrt(worst)


@part
def descend(table: Table, tracks: Array, depth: int, steps: int) -> None:
    """Start the patch below `depth` on its way through the step there, in so many `steps`."""
    above, patch = table.patches[depth], table.patches[depth + 1]
    patch.time, patch.step, patch.steps_left = above.time, above.step / steps, steps
    for node in range(patch.first_node, patch.border):
        origin = table.roles[node].origin
        tracks[BEGIN, node], tracks[DRIFT, node] = tracks[BEGIN, origin], tracks[DRIFT, origin]


@part
def ascend(table: Table, tracks: Array, depth: int) -> int:
    """Accept the step at `depth`. Return the depth of the next step, or 0 if all are done."""
    while depth > 0:
        patch = table.patches[depth]
        patch.time += patch.step
        patch.steps_left -= 1
        for node in range(patch.first_node, patch.border):
            if patch.steps_left:
                tracks[BEGIN, node] = tracks[END, node]
            else:
                tracks[END, table.roles[node].origin] = tracks[END, node]
        if patch.steps_left:
            break
        depth -= 1
    return depth
