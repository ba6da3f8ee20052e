"""Forces, relaxation, events and potentials, against tyssue, libigl and scipy."""

from functools import partial

from tests.benchmarks import inputs
from tests.benchmarks.table import Row, Side


def rows(size):
    """`size` turns each stated number of cells into the one that is run."""

    def ours(function, build, count, **options):
        return Side("ours", function, partial(build, size(count), **options))

    def versus(work, side, peer, target, agreement, faster=True):
        return Row(work, side, side._replace(module=peer), peer, target, faster, agreement)

    def scaling(work, function, build, small, target, **options):
        large, base = (ours(function, build, n, **options) for n in (10 * small, small))
        return Row(f"{work}, {10 * small:,} cells", large, base, f"{small:,} cells", target, False)

    def start(*arguments):
        return Side("ours", "start", lambda: {"arguments": arguments})

    hexagons, scipy = inputs.honeycomb, start("-c", "import scipy.sparse.linalg")
    for count in (10_000, 100_000):
        yield versus(
            f"gradient, {count:,} cells", ours("gradient", hexagons, count), "tyssue", 30, 1e-11
        )
    yield versus("relax, 1,024 cells", ours("relax", hexagons, 1024, repeats=7), "tyssue", 50, 1e-5)
    for event, name in (("t1", "T1"), ("division", "division")):
        yield versus(
            f"one {name}, 10,000 cells", ours(event, hexagons, 10_000), "tyssue", 100, 1e-11
        )
    for count in (100_000, 1_000_000):
        side = ours("laplacian", inputs.delaunay, count)
        yield versus(f"mesh to Laplacian, {count:,} triangles", side, "igl", 2, 1e-6, faster=False)
    for name, build in (("hexagons", hexagons), ("Voronoi cells", inputs.voronoi)):
        yield versus(
            f"eight potentials, 100,000 {name}",
            ours("potentials", build, 100_000),
            "scipy",
            3,
            1e-7,
        )
    yield scaling("one T1", "t1", hexagons, 10_000, 1.5)
    yield scaling("one division", "division", hexagons, 10_000, 1.5)
    yield scaling("tissue and stress", "stress", hexagons, 10_000, 13)
    yield scaling("eight potentials", "potentials", hexagons, 10_000, 25, repeats=2)
    yield scaling("relax", "relax", hexagons, 10_000, 40, repeats=2)
    yield scaling("grow", "growth", lambda cells: {"cells": cells}, 1000, 50)
    yield Row("`import dec`", start("-c", "import dec"), scipy, "importing scipy", 1.5, False)
    yield Row(
        "`vertexmodel --help`",
        start("-m", "vertexmodel", "--help"),
        scipy,
        "importing scipy",
        1.5,
        False,
    )
    yield Row(
        "tissue, stresses and eight potentials, 1,000,000 cells", ours("whole", hexagons, 10**6)
    )
    yield Row("lowest 20 eigenmodes, 100,000 cells", ours("eigenmodes", hexagons, 100_000))
    yield Row("`analyse` with figures, 100,000 cells", ours("report", hexagons, 100_000))
