"""Grow many monolayers, check each outcome afresh, and count them.

    python tests/benchmarks/soak.py                      # 200 runs across the parameters
    python tests/benchmarks/soak.py --paper --runs 100   # seeds at the paper's parameters

It exits non-zero after any crash, hang, invalid tissue or false success.
"""

import argparse
import itertools
import sys
import time
import traceback
from collections import Counter

import numpy as np

import dec
import vertexmodel as vm

# Γ, L0 and P_ext
LOWEST, HIGHEST = (0.02, 0.0, -0.2), (0.5, 4.2, 0.5)
FAULTS = "crash", "hang", "invalid tissue", "false success"


def parameter_sets(runs):
    """The corners of the range, and then points drawn evenly from it."""
    corners = list(itertools.product(*zip(LOWEST, HIGHEST, strict=True)))
    drawn = np.random.default_rng(0).uniform(LOWEST, HIGHEST, (runs, 3)).round(3).tolist()
    return (corners + drawn)[:runs]


def outcome(model, cells, seed, patience, **options):
    """How one run ended, and the details."""
    deadline = time.process_time() + patience

    def watch(_):
        if time.process_time() > deadline:
            raise TimeoutError

    try:
        tissue = vm.grow(model, cells, seed, progress=watch, **options)
        name, details = "at rest", f"{tissue} with {tissue.complex.betti()[1]} holes"
    except dec.ConvergenceError as error:
        tissue, name, details = error.state, type(error).__name__, str(error)
    except TimeoutError:
        return "hang", f"still running after {patience} s"
    except Exception:
        return "crash", traceback.format_exc()
    try:
        tissue = vm.Tissue(tissue.vertices, tissue.cells)
    except dec.InputError as error:
        return "invalid tissue", str(error)
    # Mechanics has its own formula for the forces, apart from the kernel that drove the run.
    force = vm.Mechanics(tissue, model).force_residual
    if name == "at rest" and not (force <= 1e-10 and len(tissue.cells) == cells):
        return "false success", f"{tissue} has a net force of {force:.1e}"
    return name, details


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--cells", type=int, default=112)
    parser.add_argument("--paper", action="store_true", help="vary only the seed")
    parser.add_argument("--method", default="quasistatic")
    parser.add_argument("--cycle-time", type=float, default=1000)
    parser.add_argument("--patience", type=float, default=120, help="CPU seconds for each run")
    options = parser.parse_args()
    sets = [(0.2, 0.75, 0.2)] * options.runs if options.paper else parameter_sets(options.runs)
    counts, growth = Counter(), {"method": options.method, "cycle_time": options.cycle_time}
    for seed, (gamma, l0, p_ext) in enumerate(sets):
        model, start = vm.Model(vm.QuadraticEnergy(gamma, l0), p_ext), time.process_time()
        name, details = outcome(model, options.cells, seed, options.patience, **growth)
        counts[name] += 1
        seconds = time.process_time() - start
        print(f"{seed=} {gamma=} {l0=} {p_ext=} {seconds:.1f} s, {name}: {details}", flush=True)
    print(", ".join(f"{name}: {counts[name]}" for name in dict.fromkeys([*counts, *FAULTS])))
    return any(counts[name] for name in FAULTS)


if __name__ == "__main__":
    sys.exit(main())
