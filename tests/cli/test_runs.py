import csv
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vertexmodel as vm

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)


def assert_same(path, tissue):
    saved = vm.read(path)
    assert saved.cells == tissue.cells
    assert np.array_equal(saved.vertices, tissue.vertices)


def test_grow_writes_the_tissue_its_events_and_a_movie(run):
    run("grow --cells 9 --seed 3 --out grown --events events.csv --movie growth.gif")
    assert_same("grown/tissue.npz", vm.grow(MODEL, cells=9, seed=3))
    assert [path.name for path in Path("grown").iterdir()] == ["tissue.npz"]
    with Path("events.csv").open(encoding="utf-8") as file:
        assert [row["after"] for row in csv.DictReader(file)] == ["7 8", "9 10"]
    with Image.open("growth.gif") as movie:
        assert movie.n_frames > 2


def test_relax_reaches_the_tolerance_and_keeps_the_model(run):
    model = vm.Model(vm.QuadraticEnergy(0.15, 0.9), 0.1)
    vm.write("rough.npz", vm.voronoi(30, area=0.2), model)
    run("relax rough.npz --out rest.npz")
    rest = vm.load("rest.npz")
    assert rest.model == model
    assert np.abs(model.gradient(rest.tissue)).max() < 1e-10


def test_a_result_is_neither_replaced_nor_passed_off_as_another_run(run):
    run("grow --cells 10 --out g.npz")
    assert "--overwrite" in run("grow --cells 10 --seed 1 --out g.npz", status=1)
    assert "seed=0, not 1" in run("grow --cells 10 --seed 1 --out g.npz --resume", status=1)
    run("grow --cells 10 --out g.npz --resume")
    assert_same("g.npz", vm.grow(MODEL, cells=10))
    run("grow --cells 10 --seed 1 --out g.npz --overwrite")
    assert vm.load("g.npz").seed == 1


def test_a_collapse_is_told_and_its_last_valid_tissue_kept(run):
    output = run("grow --l0 -2 --out g.npz", status=1)
    assert "collapse" in output
    assert (vm.read("g.last-valid.npz").cell_areas > 0).all()
    assert not Path("g.npz").exists()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", "interrupt"])
def test_a_stopped_run_resumes_to_the_same_tissue(run, how):
    if how == "interrupt" and sys.platform == "win32":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    command, checkpoint = "grow --cells 250 --seed 2 --out g.npz", Path("g.checkpoint.npz")
    with subprocess.Popen(
        [sys.executable, "-m", "vertexmodel", *command.split(), "--every", "0"],
        stderr=subprocess.PIPE,
    ) as process:
        while process.poll() is None and not (
            checkpoint.exists() and len(vm.read(checkpoint).cells) > 30
        ):
            time.sleep(0.02)
        process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert 30 < len(vm.read(checkpoint).cells) < 250
    assert "--resume" in run(command, status=1)
    run(command, "--resume")
    assert_same("g.npz", vm.grow(MODEL, cells=250, seed=2))
    assert not checkpoint.exists()


@pytest.mark.slow
def test_sweep_runs_a_grid_on_local_processes(run):
    assert "4 ok, 0 failed" in run(
        "sweep --gamma 0.1,0.2 --seeds 0-1 --cells 9 --workers 2 --out s"
    )
    with Path("s/results.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["gamma"], row["seed"]) for row in rows] == [
        (g, s) for g in ("0.1", "0.2") for s in "01"
    ]
    assert_same(Path("s", rows[-1]["file"]), vm.grow(MODEL, cells=9, seed=1))
    assert "--seeds" in run("sweep --seeds 3-1 --out s", status=2)


def test_help_and_import_load_nothing_heavy():
    heavy = {"matplotlib", "numba", "sympy", "networkx"}
    for code, banned in [("import dec", heavy), ("import vertexmodel.cli", {*heavy, "numpy"})]:
        script = f"{code}; import sys; print(*sys.modules)"
        loaded = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, check=True, text=True
        )
        assert not banned & set(loaded.stdout.split())


def test_the_event_log_replaces_neither_the_result_nor_a_stranger(run):
    assert "lost" in run("grow --cells 8 --out a.npz --events a.npz", status=1)
    Path("notes.csv").write_text("mine", "utf-8")
    run("grow --cells 8 --out a.npz --events notes.csv --resume", status=1)
    assert Path("notes.csv").read_text("utf-8") == "mine"
    for _ in range(2):
        run("grow --cells 8 --out a.npz --events log.csv --resume")
    assert Path("log.csv").read_text("utf-8").count("division") == 1
