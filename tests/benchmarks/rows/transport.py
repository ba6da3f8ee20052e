"""What a Lie derivative and a Bloch wave cost, beside the real Laplacian on the same mesh."""

from functools import partial

import numpy as np

from tests.benchmarks.table import Row, Side
from tests.dec.lattices import blocks, simplices

SHAPES = {
    "triangles": (simplices, 2, 2),
    "quadrilaterals": (blocks, 2, 1),
    "tetrahedra": (simplices, 3, 6),
    "hexahedra": (blocks, 3, 1),
}


def mesh(shape, count, jitter, **options):
    build, dimension, pieces = SHAPES[shape]
    points, cells = build(max(round((count / pieces) ** (1 / dimension)), 3), dimension, jitter)
    return {"points": points, "cells": cells, **options}


def rows(size):
    for shape, degree, scheme in [
        ("triangles", 0, "centred"),
        ("triangles", 0, "upwind"),
        ("tetrahedra", 0, "centred"),
        *(("tetrahedra", degree, "upwind") for degree in range(4)),
        ("tetrahedra", 0, "upwind_by_a_cochain"),
        ("hexahedra", 1, "upwind"),
    ]:
        count = 30_000 if degree else 300_000
        ours = Side("transport", scheme, partial(mesh, shape, size(count), 0.15, degree=degree))
        work = f"Lie derivative, {scheme.replace('_', ' ')}, degree {degree}, {count:,} {shape}"
        yield Row(work, ours, ours._replace(function="laplacian"), "the Laplacian", 3, False)
    for function, shape, count, degree in [
        ("solve", "quadrilaterals", 30_000, 0),
        ("solve", "triangles", 30_000, 1),
        ("solve", "hexahedra", 30_000, 0),
        ("solve", "tetrahedra", 300_000, 0),
        *(("solve", "tetrahedra", 10_000, degree) for degree in (1, 2, 3)),
        ("bands", "quadrilaterals", 30_000, 0),
        ("bands", "hexahedra", 30_000, 0),
    ]:
        k = np.array([1, 2, 0.5][: SHAPES[shape][1]])
        ours, real = (
            Side("transport", function, partial(mesh, shape, size(count), 0, k=wave, degree=degree))
            for wave in (k, 0 * k)
        )
        work = f"Bloch {function}, degree {degree}, {count:,} {shape}"
        yield Row(work, ours, real, "k = 0", 3, False)
