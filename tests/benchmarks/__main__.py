"""Run this project and its peers in turn on the same inputs, and print a table of ratios.

python -m tests.benchmarks --tyssue-python PATH/TO/ITS/VENV/bin/python
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def rows(size):
    for file in sorted(HERE.glob("rows/*.py")):
        yield from import_module(f"tests.benchmarks.rows.{file.stem}").rows(size)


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
                HERE / "sides" / "worker.py",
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
    parser.add_argument("--forsys-python", help="the Python of an environment that has forsys")
    parser.add_argument("--only", default="", help="run the rows that contain these words")
    parser.add_argument("--rounds", type=int, default=3, help="how often the sides take turns")
    parser.add_argument("--smoke", action="store_true", help="tiny inputs, to see that it runs")
    options = parser.parse_args()
    pythons = defaultdict(lambda: sys.executable)
    pythons |= {peer: find_spec(peer) and sys.executable for peer in ("igl", "skfem")}
    pythons |= {"tyssue": options.tyssue_python, "forsys": options.forsys_python}
    sys.stdout.reconfigure(encoding="utf-8")
    if options.smoke:
        print("A smoke run on about 50 cells, whatever the rows say: the ratios mean nothing.\n")
    print("| Work | Ours | Against | Ratio | Target |\n|---|---|---|---|---|")
    tried = set()
    for row in rows((lambda count: 50) if options.smoke else (lambda count: count)):
        # A smoke run tries each pair of programs on its first input alone.
        programs = tuple((side.module, side.function) for side in (row.ours, row.other) if side)
        if options.only in row.work and not (options.smoke and programs in tried):
            tried.add(programs)
            cells = describe(row, pythons, 1 if options.smoke else options.rounds)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
