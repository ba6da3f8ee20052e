"""Solves, eigenmodes and decompositions on large meshes, against pyamg and scipy."""

from functools import partial
from itertools import product

from tests.benchmarks.table import Row, Side
from tests.dec.lattices import simplices


def cube(count, dimension=3, **options):
    """A unit cube or square of about `count` jittered simplices."""
    side = round((count / (6 if dimension == 3 else 2)) ** (1 / dimension))
    points, cells = simplices(max(side, 3), dimension, jitter=0.15)
    return {"points": points, "cells": cells, **options}


def squares(count, periodic):
    return {"side": round(count**0.5), "periodic": periodic}


def rows(size):
    def side(function, count, **options):
        return Side("solvers", function, partial(cube, size(count), **options))

    def versus(work, ours, peer, target, faster=False):
        other = ours._replace(function=f"{ours.function}_by_{peer}")
        return Row(work, ours, other, peer, target, faster, agreement=1e-8)

    # Each `residual` is near the least that rounding allows. We reach it, and the peer stops there.
    solid = side("poisson", 500_000, residual=5e-13)
    surface = side("poisson", 2_000_000, dimension=2, residual=2e-10)
    yield versus("Poisson, 500,000 tetrahedra", solid, "pyamg", 1.3)
    yield versus("Poisson, 2,000,000 triangles", surface, "pyamg", 1.3)
    step = side("heat_step", 500_000, residual=2e-13)
    yield versus("implicit heat step, 500,000 tetrahedra", step, "scipy", 2)
    modes = side("maxwell", 56_000, residual=1e-9)
    yield versus("five Maxwell modes, 56,000 tetrahedra", modes, "scipy", 3, faster=True)
    for flow, counts in (("Stokes", (49, 196, 576, 10_000)), ("Darcy", (49, 576))):
        for count, periodic in product(counts, (False, True)):
            ours = Side("solvers", flow.lower(), partial(squares, size(count), periodic))
            work = f"{flow} block system, {count:,} squares{', periodic and singular' * periodic}"
            row = versus(work, ours, "scipy", 3)
            # On a singular system `spsolve` only sets the pace, as its answer can be wrong.
            yield row._replace(agreement=None) if periodic else row
    large, small = (side("decomposition", count) for count in (480_000, 48_000))
    yield Row("decomposition, 480,000 tetrahedra", large, small, "48,000 tetrahedra", 20, False)
