"""Run this project and its peers in turn on the same inputs, and print a table of ratios.

python -m tests.benchmarks --tyssue-python PATH/TO/ITS/VENV/bin/python
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.benchmarks import inputs

HERE = Path(__file__).parent


class Side(NamedTuple):
    module: str
    function: str
    build: Callable[[], dict]


class Row(NamedTuple):
    """`ratio` is the time of `other` over that of `ours` if `faster`, and the inverse if not."""

    work: str
    ours: Side
    other: Side | None = None
    against: str = ""
    target: float = np.nan
    faster: bool = True
    agreement: float | None = None


def rows(size):
    """The table; `size` turns each stated number of cells into the one that is run."""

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


def measure(sides, pythons, rounds):
    """Run the sides in turn. Return the median time, peak memory and answer of each."""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    results = [[] for _ in sides]
    with tempfile.TemporaryDirectory() as folder:
        sources = {side.build: Path(folder, f"{number}.npz") for number, side in enumerate(sides)}
        for build, source in sources.items():
            np.savez(source, **build())
        for side, runs in [*zip(sides, results, strict=True)] * rounds:
            target = Path(folder, "result.npz")
            words = (
                HERE / "worker.py",
                f"side_{side.module}",
                side.function,
                sources[side.build],
                target,
            )
            subprocess.run(
                [pythons[side.module], "-W", "ignore", *words],
                check=True,
                env=environment,
                stdout=subprocess.DEVNULL,
            )
            with np.load(target) as result:
                runs.append(dict(result))
    return [
        (
            np.median([run["times"] for run in runs]),
            max(run["peak"] for run in runs),
            runs[0]["answer"],
        )
        for runs in results
    ]


def describe(row, pythons, rounds):
    """One line of the table. Answers that disagree raise."""
    sides = [side for side in (row.ours, row.other) if side and pythons[side.module]]
    results = measure(sides, pythons, rounds if row.other else 1)
    costs = [f"{_duration(time)}, {peak / 1e6:,.0f} MB" for time, peak, _ in results]
    if len(results) == 1:
        return [row.work, costs[0], f"{row.against} is not installed" if row.other else "", "", ""]
    (our_time, _, ours), (other_time, _, other) = results
    if row.agreement is not None:
        tolerance = row.agreement * np.abs(other).max()
        np.testing.assert_allclose(ours, other, rtol=0, atol=tolerance, err_msg=row.work)
    ratio = other_time / our_time if row.faster else our_time / other_time
    holds = ratio >= row.target if row.faster else ratio <= row.target
    return [
        row.work,
        costs[0],
        f"{row.against}: {costs[1]}",
        f"{float(f'{ratio:.3g}'):g}× {'faster' if row.faster else 'the time'}",
        f"{'≥' if row.faster else '≤'} {row.target:g}{'' if holds else ', not met'}",
    ]


def _duration(seconds):
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tyssue-python", help="the Python of an environment that has tyssue")
    parser.add_argument("--only", default="", help="run the rows that contain these words")
    parser.add_argument("--rounds", type=int, default=3, help="how often the sides take turns")
    parser.add_argument("--smoke", action="store_true", help="tiny inputs, to see that it runs")
    options = parser.parse_args()
    pythons = {
        "ours": sys.executable,
        "scipy": sys.executable,
        "igl": find_spec("igl") and sys.executable,
        "tyssue": options.tyssue_python,
    }
    sys.stdout.reconfigure(encoding="utf-8")
    if options.smoke:
        print("A smoke run on about 50 cells, whatever the rows say: the ratios mean nothing.\n")
    print("| Work | Ours | Against | Ratio | Target |\n|---|---|---|---|---|")
    for row in rows((lambda count: 50) if options.smoke else (lambda count: count)):
        if options.only in row.work:
            cells = describe(row, pythons, 1 if options.smoke else options.rounds)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
