"""From points and tetrahedra to the stiffness and mass matrices of vertices, against scikit-fem."""

from functools import partial

import numpy as np

from tests.benchmarks.table import Row, Side
from tests.dec.lattices import simplices


def tetrahedra(count):
    """A cube of jittered tetrahedra, with points and cells in no order."""
    rng = np.random.default_rng(0)
    points, cells = simplices(round((count / 6) ** (1 / 3)), 3, jitter=0.15)
    order = rng.permutation(len(points))
    cells = rng.permutation(np.argsort(order)[cells])
    return {"points": points[order], "cells": cells, "probe": rng.standard_normal(len(points))}


def rows(size):
    ours = Side("assembly", "vertex_matrices", partial(tetrahedra, size(500_000)))
    peer = ours._replace(module="skfem")
    yield Row("vertex assembly, 500,000 tetrahedra", ours, peer, "scikit-fem", 2, True, 1e-12)
