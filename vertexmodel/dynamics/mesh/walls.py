"""Walls as constraints on a point. Each keeps it in a half-plane or a disc.

What they leave is convex, so a mesh is within its walls if the vertices of its rim are, and so
is any point on the way from one allowed position to another.
"""

import math

import numpy as np

from dec.arrays import Array
from vertexmodel.compilation import part, record
from vertexmodel.dynamics.mesh.kernels.vectors import cross, dot, norm, scaled

# A circle has its centre as `point`. A line has no `radius`, and a unit `normal` that points in.
WALL = record(point=complex, normal=complex, radius=float)
# A moving vertex touches a wall within this many mean sides: about the error of a rough step.
TOUCHING = 1e-4
# In a descent a vertex is on a wall, or it is not: this many mean sides allow for rounding alone.
ON_WALL = 1e-10


def gaps_to(walls: Array, points: Array) -> Array:
    """How far each of some points is inside the nearest wall."""
    offsets = points[:, None] - walls["point"]
    straight = (offsets * walls["normal"].conj()).real
    gaps = np.where(walls["radius"] > 0, walls["radius"] - np.abs(offsets), straight)
    return np.asarray(gaps.min(axis=1, initial=np.inf))


@part
def gap_and_normal(wall: np.record, point: complex) -> tuple[float, complex]:
    """How far a point is inside a wall, and the direction in which that distance grows."""
    if wall.radius == 0:
        return dot(point - wall.point, wall.normal), wall.normal
    distance = norm(wall.point - point)
    return wall.radius - distance, scaled(wall.point - point, 1 / (distance or 1.0))


@part
def constrained(
    walls: Array, point: complex, vector: complex, reach: float, rate: float
) -> tuple[complex, int, int]:
    """The nearest vector that closes no gap under `reach` faster than `rate` times that gap.

    Also return the walls that it had to be turned from: two at most, with −1 for none.
    """
    first, second, previous = -1, -1, 0j
    for _ in range(2):
        worst, chosen, normal = 0.0, -1, 0j
        for index in range(len(walls)):
            gap, inwards = gap_and_normal(walls[index], point)
            excess = -dot(vector, inwards) - rate * (gap if reach == math.inf else max(gap, 0.0))
            if (
                gap <= reach
                and excess > worst
                and (first < 0 or abs(cross(previous, inwards)) > 1e-9)
            ):
                worst, chosen, normal = excess, index, inwards
        if chosen < 0:
            break
        # The second correction runs along the first wall, into their corner.
        along = normal if first < 0 else complex(-previous.imag, previous.real)
        vector += scaled(along, worst / dot(along, normal))
        first, second, previous = (chosen, -1, normal) if first < 0 else (first, chosen, normal)
    return vector, first, second


@part
def confined(walls: Array, point: complex) -> complex:
    """The nearest point that is within the walls."""
    for _ in range(8):  # Newton's method, which needs more than one turn only in a corner
        move, first, _ = constrained(walls, point, 0j, math.inf, 1.0)
        point += move
        if first < 0 or len(walls) == 1:
            break
    return point
