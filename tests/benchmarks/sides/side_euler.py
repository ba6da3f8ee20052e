"""The baseline for stepping: Euler steps of 0.01 in one compiled loop, with no events or checks."""

import numpy as np
from numba import njit

from vertexmodel.mechanics.kernel import fused_gradient


@njit
def _loop(vertices, starts, sizes, corners, box, law, count):
    gradient, areas, perimeters = (
        np.empty_like(vertices),
        np.empty(len(sizes)),
        np.empty(len(sizes)),
    )
    for _ in range(count):
        fused_gradient(vertices, starts, sizes, corners, box, law, gradient, areas, perimeters)
        for vertex in range(len(vertices)):
            vertices[vertex, 0] -= 0.01 * gradient[vertex, 0]
            vertices[vertex, 1] -= 0.01 * gradient[vertex, 1]


def steps(clock, vertices, corners, sizes, box, until, l0, repeats, **_):
    arrays = np.cumsum(sizes) - sizes, sizes, corners, box, np.array([[-1, 1, -l0, 1.0]])
    _loop(vertices.copy(), *arrays, 1)
    for _ in range(repeats):
        moving = vertices.copy()
        with clock:
            _loop(moving, *arrays, round(100 * float(until)))
    return moving
