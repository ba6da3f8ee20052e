"""Ensembles: a grid of parameters and seeds, grown in parallel into one table."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dec import ConvergenceError, InputError, MetricError
from dec.arrays import Array
from dec.errors import require_whole
from dec.io.atomic import atomic_path
from dec.io.csv_tables import write_rows
from dec.io.npz import save_arrays
from vertexmodel.dynamics.growth import founders
from vertexmodel.dynamics.simulation import Simulation
from vertexmodel.ensembles.executor import Outcome, Pool
from vertexmodel.io.document import Document
from vertexmodel.io.native import archive
from vertexmodel.io.native.laws import describe_law
from vertexmodel.mechanics.measures.summary import couple_statistics, measurements
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.state import Mechanics

Row = dict[str, Any]


class _Run(NamedTuple):
    model: Model
    cells: int
    seed: int

    def settings(self) -> Row:
        """The columns that say which run this is, starting with a name made from the others."""
        law = self.model.law
        values = {name: float(value) for name, value in law.parameters.items()}
        values |= {"p_ext": float(self.model.p_ext), "cells": self.cells, "seed": self.seed}
        digest = hashlib.sha256(json.dumps([describe_law(law), values], sort_keys=True).encode())
        return {"run": digest.hexdigest()[:12], **values}


def sweep(
    model: Model,
    grid: Mapping[str, Iterable[float]],
    out: str | os.PathLike[str],
    *,
    seeds: Iterable[int] = (0,),
    cells: int = 112,
    executor: Executor | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Callable[[float], object] | None = None,
) -> list[Row]:
    """Grow a tissue for each point of `grid` and each seed, and return one row for each run.

    The folder `out` gets `runs/<run>.npz` for each tissue, and `results.csv` with every run that
    the folder holds. Runs that it already holds are skipped unless `overwrite` is true. A run that
    fails is a row with its `reason`; one whose worker was lost is tried again next time.

    Parameters
    ----------
    grid
        Values for any of the law's parameters, "p_ext" and "cells"; `model` gives the rest.
    executor
        Any `concurrent.futures` executor, such as a Dask client's `get_executor()`. Workers need
        no shared disk. By default `workers` local processes are spawned, so a script must call
        this under `if __name__ == "__main__":`.
    """
    pool = Pool(executor, workers)
    runs = {run.settings()["run"]: run for run in _runs(model, grid, seeds, cells)}
    folder = Path(out) / "runs"
    if (Path(out) / "results.csv").exists() and not folder.is_dir() and not overwrite:
        raise FileExistsError(f"{out} holds a results.csv that is no sweep's; use --overwrite")
    folder.mkdir(parents=True, exist_ok=True)
    rows = {path.stem: _read_row(path) for path in sorted(folder.glob("*.json"))}
    pending = [
        run for name, run in runs.items() if overwrite or not _is_finished(rows.get(name), folder)
    ]
    try:
        with pool:
            # Runs are small, so there can be enough in flight to fill a large cluster.
            outcomes = pool.map(_grow, pending, in_flight=2000 if executor else None)
            for done, outcome in enumerate(outcomes, len(runs) - len(pending) + 1):
                row = _store(outcome, folder)
                rows[row["run"]] = row
                if progress is not None:
                    progress(done / len(runs))
    finally:
        order = [name for name in [*runs, *rows] if rows.get(name)]
        write_rows(Path(out) / "results.csv", [rows[name] for name in dict.fromkeys(order)])
    return [rows[name] for name in runs]


def _runs(
    model: Model, grid: Mapping[str, Iterable[float]], seeds: Iterable[int], cells: int
) -> Iterator[_Run]:
    if model.law.n_cells is not None:
        raise InputError("a sweep needs parameters that are the same for every cell")
    axes: dict[str, list[Any]] = {"cells": [cells]}
    for name, listed in {**grid, "seed": seeds}.items():
        array = np.asarray(list(listed) if isinstance(listed, Iterable) else listed)
        if array.ndim != 1:
            raise InputError(f"the sweep needs a list of numbers for {name}, not {listed!r}")
        axes[name] = array.tolist()
    if "seed" in grid:
        raise InputError("give the seeds as seeds=, not in the grid")
    if empty := [name for name, values in axes.items() if not values]:
        raise InputError(f"the sweep has no values of {empty[0]}")
    for point in product(*axes.values()):
        values: dict[str, Any] = dict(zip(axes, point, strict=True))
        count, seed, p_ext = (
            values.pop("cells"),
            values.pop("seed"),
            values.pop("p_ext", model.p_ext),
        )
        require_whole("cells", count, 7)
        require_whole("a seed", seed, 0)
        yield _Run(Model(model.law.with_parameters(**values), p_ext), int(count), int(seed))


def _store(outcome: Outcome, folder: Path) -> Row:
    """Save a run's tissue and record, unless it was lost, and return its row."""
    row: Row = outcome.task.settings()
    if outcome.error is not None:
        return row | {"status": "lost", "reason": outcome.reason}
    results, arrays = outcome.result
    row |= results
    if arrays is not None:
        row["file"] = f"runs/{row['run']}.npz"
        save_arrays(folder.parent / row["file"], arrays)
    # The record goes last, so that it vouches for the tissue's file.
    with atomic_path(folder / f"{row['run']}.json") as scratch:
        scratch.write_text(json.dumps(row, indent=2), encoding="utf-8")
    return row


def _grow(run: _Run) -> tuple[Row, dict[str, Array] | None]:
    """One run, on a worker: its results, and its last valid tissue as the native file's arrays."""
    model, cells, seed = run
    try:
        simulation = Simulation(founders(model), model, seed)
        simulation.grow(cells)
    except (InputError, ConvergenceError) as error:
        last = getattr(error, "state", None)
        arrays = None if last is None else archive.to_arrays(Document(last, model, seed))
        return {"status": "failed", "reason": str(error)}, arrays
    state, kinds = Mechanics(simulation.tissue, model), [e.kind for e in simulation.events]
    row = {"status": "ok", "reason": "", **measurements(state)}
    row |= {f"{kind}_events": kinds.count(kind) for kind in ("division", "t1", "t2")}
    with suppress(MetricError):
        row |= couple_statistics(state)
    return row, archive.to_arrays(Document(state.tissue, model, seed))


def _read_row(path: Path) -> Row:
    """A stored record, or nothing if it is damaged, so that its run is repeated."""
    with suppress(ValueError):
        row = json.loads(path.read_text(encoding="utf-8"))
        if isinstance(row, dict) and row.get("run") == path.stem:
            return row
    return {}


def _is_finished(row: Row | None, folder: Path) -> bool:
    return bool(row) and row is not None and (folder.parent / row.get("file", "")).exists()
