"""What walls and clamps do to the nodes of a step."""

import math

import numpy as np

from dec.arrays import Array
from vertexmodel.compilation import part
from vertexmodel.dynamics.engine.layout import Laws, Rules
from vertexmodel.dynamics.mesh.kernels.patches import Table
from vertexmodel.dynamics.mesh.kernels.stages import DRIFT, POSITION
from vertexmodel.dynamics.mesh.walls import confined, constrained


@part
def prepare_boundaries(
    points: Array, laws: Laws, rules: Rules, table: Table, tracks: Array, control: np.record
) -> None:
    """Give each pin the velocity that takes it to its place at the end of this call.

    With walls, also note the positions of the free nodes on the rim, and NaN for the others.
    """
    for node in range(table.patches[0].node_end):
        role = table.roles[node]
        if len(laws.walls):
            may_touch = role.is_free and rules.gaps[role.origin] > 0
            tracks[POSITION, node] = points[role.origin] if may_touch else complex(math.nan, 0.0)
        if control.has_drift and not role.is_free:
            vertex, lack = rules.vertices[role.origin], 0j
            if vertex.clamp:
                lack = vertex.rest + laws.clamp_shifts[vertex.clamp - 1] - points[role.origin]
            time = control.until - control.time
            tracks[DRIFT, node] = complex(lack.real / time, lack.imag / time)


@part
def slide(
    walls: Array,
    table: Table,
    tracks: Array,
    patch: np.record,
    forces: Array,
    reach: float,
    rate: float,
) -> None:
    """Turn the forces within `reach` of a wall along it. What gap is left closes at `rate`."""
    for node in range(patch.first_node, patch.border):
        if not math.isnan(tracks[POSITION, node].real):
            point = tracks[POSITION, node] + table.shifts[node]
            forces[node], wall, _ = constrained(walls, point, forces[node], reach, rate)
            table.roles[node].is_rough |= wall >= 0


@part
def stop_at_walls(walls: Array, table: Table, tracks: Array) -> None:
    """Shorten the shifts that would take a node beyond a wall."""
    for node in range(table.patches[0].node_end):
        start = tracks[POSITION, node]
        if not math.isnan(start.real):
            table.shifts[node] = confined(walls, start + table.shifts[node]) - start
