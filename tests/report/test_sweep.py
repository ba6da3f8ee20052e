import csv
import os
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from typer.testing import CliRunner

import dec
import vertexmodel as vm
from vertexmodel.cli import app

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)


class Counting(ThreadPoolExecutor):
    """Counts its jobs, and loses those whose numbers are in `lose`."""

    def __init__(self, lose=()):
        super().__init__(1)
        self.jobs, self.lose = 0, lose

    def submit(self, *job):
        self.jobs += 1
        if self.jobs not in self.lose:
            return super().submit(*job)
        future = Future()
        future.set_exception(BrokenExecutor("the worker died"))
        return future


def sweep(folder, grid=None, *, lose=(), **options):
    with Counting(lose) as executor:
        rows = vm.sweep(MODEL, grid or {}, folder, **{"cells": 9, "executor": executor, **options})
    return rows, executor.jobs


def results(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_failed_run_is_a_row_with_its_reason_and_finished_runs_are_skipped(tmp_path):
    (good, bad), jobs = sweep(tmp_path, {"l0": [0.75, -2]})
    assert (good["status"], bad["status"], jobs) == ("ok", "failed", 2)
    assert "collapse" in bad["reason"]
    assert good["energy"] == MODEL.energy(vm.grow(MODEL, cells=9))
    assert sweep(tmp_path, {"l0": [0.75, -2]}) == ([good, bad], 0)
    assert sweep(tmp_path, {"l0": [0.75, 0.8]})[1] == 1
    assert sorted(row["l0"] for row in results(tmp_path)) == ["-2.0", "0.75", "0.8"]
    assert sweep(tmp_path, overwrite=True)[1] == 1


def test_lost_runs_and_missing_files_are_tried_again(tmp_path):
    rows, _ = sweep(tmp_path, seeds=range(3), lose=[2])
    assert [row["status"] for row in results(tmp_path)] == ["ok", "lost", "ok"]
    assert "the worker died" in rows[1]["reason"]
    (tmp_path / rows[0]["file"]).unlink()
    rows, jobs = sweep(tmp_path, seeds=range(3))
    assert ([row["status"] for row in rows], jobs) == (["ok"] * 3, 2)


def test_an_interrupted_sweep_keeps_what_it_finished(tmp_path):
    def interrupt(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path, seeds=range(3), progress=interrupt)
    assert len(results(tmp_path)) == 1
    assert sweep(tmp_path, seeds=range(3))[1] == 2


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"gama": [1]}, "no parameter 'gama'"),
        ({"l0": []}, "no values of l0"),
        ({"l0": 0.5}, "list of numbers"),
        ({"l0": [[1, 2]]}, "list of numbers"),
        ({"cells": [3]}, "at least 7"),
        ({"seed": [1]}, "seeds="),
        ({"between_0_1": [1]}, "TypeTension"),
        ({"line_tension": [[1, 2]]}, "same for every cell and edge"),
        ({"speed": [0.1], "until": [1]}, "speed and persistence go together"),
        ({"speed": [0.1], "persistence": [1, -1], "until": [1]}, "persistence"),
        ({"speed": [0.1], "persistence": [1]}, "needs until"),
        ({"shear_rate": [0.1], "until": [1]}, "periodic"),
        ({"doubling_time": [0, 5000]}, "at most the shortest cycle"),
        ({"until": [1]}, "needs a drive"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(tmp_path, grid, message):
    with pytest.raises(dec.InputError, match=message):
        sweep(tmp_path / "out", grid)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_dask_cluster_finishes_though_a_worker_is_killed(tmp_path):
    import psutil
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            worker_dashboard_address="127.0.0.1:0",
            local_directory=tmp_path / "workers",
            silence_logs=50,
            **loopback,
        ) as cluster,
        Client(cluster) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker(fraction):
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if busy and not killed:
                killed.append(pids[busy[0]])
                psutil.Process(killed[0]).kill()

        executor, out = client.get_executor(pure=False), tmp_path / "out"
        rows = vm.sweep(
            MODEL,
            {},
            out,
            seeds=range(10),
            cells=40,
            executor=executor,
            progress=kill_a_busy_worker,
        )
        assert killed
        assert [row["status"] for row in rows] == ["ok"] * 10
        for row in rows:
            expected = vm.grow(MODEL, cells=40, seed=row["seed"]).vertices
            assert np.array_equal(vm.read(out / row["file"]).vertices, expected)

        words = ["sweep", "--seeds", "0-11", "--cells", "40", "--out", str(out)]
        result = CliRunner().invoke(app, [*words, "--scheduler", cluster.scheduler_address])
        assert "12 ok" in result.output


def test_a_plain_run_keeps_the_name_that_folders_know_it_by(tmp_path):
    (row,), _ = sweep(tmp_path)
    assert row["run"] == "3b3ed1c307c5"
    assert sweep(tmp_path, {"line_tension": [0]}) == ([row], 0)


def test_in_a_box_a_line_tension_is_a_lower_preferred_perimeter(tmp_path):
    grid = {"l0": [3.0, 2.75], "line_tension": [0.1, 0]}
    (lined, plain, _, lowered), _ = sweep(tmp_path, grid, start="periodic", cells=24)
    for name in ("stress_xx", "stress_xy", "bulk_modulus", "shear_modulus"):
        assert lined[name] == pytest.approx(lowered[name], abs=1e-8)
    assert lined["shear_modulus"] > plain["shear_modulus"]
    assert vm.load(tmp_path / lined["file"]).model.line_tension == 0.1


def test_types_are_dealt_in_proportion_and_their_table_varies(tmp_path):
    words = "--start periodic --cells 24 --l0 3.5 --types 0,0,1 --vary between_0_1=0,0.2"
    result = CliRunner().invoke(app, ["sweep", *words.split(), "--workers", "1", "--out", tmp_path])
    assert "2 ok" in result.output
    mixed, tense = results(tmp_path)
    assert float(tense["unlike_contact"]) < float(mixed["unlike_contact"])
    tension = vm.load(tmp_path / tense["file"]).model.line_tension
    assert np.bincount(tension.types).tolist() == [16, 8]
    assert tension.between.tolist() == [[0, 0.2], [0.2, 0]]


def test_a_driven_run_is_the_simulation_that_its_row_describes(tmp_path):
    tissue, drives = vm.voronoi(24, area=0.2, periodic=True), [vm.TensionNoise(0.01, 2)]
    grid = {"noise": [0.02], "speed": [0.01], "persistence": [1], "shear_rate": [0.05]}
    (row,), _ = sweep(tmp_path, grid, start=tissue, drives=drives, until=2, seeds=[3])
    drives = [vm.SelfPropulsion(0.01, 1), vm.TensionNoise(0.02, 2), vm.SimpleShear(0.05)]
    simulation = vm.Simulation(tissue, MODEL, 3)
    simulation.relax()
    simulation.drives = drives
    simulation.run(2)
    assert np.array_equal(vm.read(tmp_path / row["file"]).vertices, simulation.tissue.vertices)
    assert (row["noise_persistence"], row["until"], row["cells"]) == (2, 2, 24)
    assert "couple_rms_interior" not in row
    moved = tissue.moved(tissue.vertices + 0.01)
    assert sweep(tmp_path, grid, start=moved, drives=drives, until=2, seeds=[3])[1] == 1
