import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import dec
import vertexmodel as vm
from dec.io.npz import save_arrays
from tests.dynamics.tissues import (
    PAPER,
    assert_at_rest,
    assert_identical,
    kinds,
    neighbours,
    replayed,
)
from vertexmodel.dynamics.mesh.rows import Rows
from vertexmodel.io.native.archive import load_arrays


def founders():
    return vm.Simulation(vm.founders(PAPER), PAPER, seed=5)


def mixture():
    """A disordered sheet in which some cells contract until they vanish."""
    l0 = np.where(np.arange(40) % 9, 0.75, -4)
    start = vm.voronoi(40, area=0.15, smoothing=0, periodic=True)
    return vm.Simulation(start, vm.Model(vm.QuadraticEnergy(0.2, l0)), seed=1)


def driven():
    """Two types, a cut edge and every drive at once."""
    start = vm.voronoi(30, periodic=True, smoothing=1)
    table = vm.TypeTension(np.arange(30) % 2, [[0, 0.2], [0.2, 0.05]], outside=0.3)
    motility = vm.SelfPropulsion(np.linspace(0, 0.5, 30), 1)
    drives = [motility, vm.TensionNoise(0.1, 0.7), vm.SimpleShear(0.3)]
    model = vm.Model(vm.QuadraticEnergy(0.5, 3.7), line_tension=table)
    simulation = vm.Simulation(start, model, seed=2, drives=drives)
    simulation.set_tension(*min(neighbours(start)), -0.1)
    return simulation


def sheet():
    return vm.Simulation(vm.voronoi(20, area=2, periodic=True), PAPER)


def respond(fields, tissue, time):
    return {
        "l0": 3.6 + fields["clone"] / 100,
        "divide": 0.02 * (fields["signal"] > 0.5),
        "die": 0.01,
    }


def produce(fields, tissue, time):
    return tissue.cell_areas - fields["signal"]


def sway(time):
    return 0.1 * np.sin(time), 0


CODE = {"rule": respond, "reactions": {"signal": produce}, "paths": {"probe": sway}}


def steered():
    """Walls, a clamp, fields, a rule with chances, and noise that new edges inherit."""
    start, drives = vm.hexagonal_patch(2), [vm.TensionNoise(0.3, 0.7, inherit=True)]
    walls = [vm.CircularWall(2.6), vm.StraightWall((0, -2.2), (0, 1))]
    options = {"drives": drives, "walls": walls, "rule": respond, "death_time": 1}
    simulation = vm.Simulation(start, vm.Model(vm.QuadraticEnergy(0.3, 3.7)), 4, **options)
    simulation.add_field("signal", start.ids % 2, diffusion=0.5, reaction=produce)
    simulation.add_field("clone", start.ids, "value")
    simulation.add_clamp("probe", start.cells[9][:1], sway)
    return simulation


SWELLING = {"cycle_time": 2, "doubling_time": 0.5}
TASKS = {
    "driven": (driven, lambda s, **hook: s.run(3, **hook)),
    "steered": (steered, lambda s, **hook: s.run(2, **hook)),
    "swell": (founders, lambda s, **hook: s.grow(11, **SWELLING, **hook)),
    "swell, driven": (driven, lambda s, **hook: s.grow(34, method="rk4", **SWELLING, **hook)),
    "box": (sheet, lambda s, **hook: s.relax_box(0.01, **hook)),
    "grow": (founders, lambda s, **hook: s.grow(30, axis="random", **hook)),
    "grow in time": (founders, lambda s, **hook: s.grow(16, method="rk4", cycle_time=3, **hook)),
    "grow with deaths": (mixture, lambda s, **hook: s.grow(45, **hook)),
    "run": (mixture, lambda s, **hook: s.run(3, error=1e-4, frames=[1, 2], **hook)),
    "relax": (mixture, lambda s, **hook: s.relax(**hook)),
}


@pytest.mark.parametrize("task", TASKS)
def test_a_run_resumes_bit_for_bit_from_any_checkpoint(tmp_path, task):
    start, work = TASKS[task]
    unbroken, watched, copies = start(), start(), []
    work(unbroken)
    work(watched, callback=lambda simulation: copies.append(pickle.dumps(simulation)))
    assert_identical(watched, unbroken)
    assert start is not mixture or kinds(unbroken)["t2"]
    assert copies
    for index in np.unique(np.linspace(0, len(copies) - 1, 6).astype(int)):
        vm.Checkpoint(tmp_path / f"{index}.npz").save(pickle.loads(copies[index]))
        resumed = vm.Checkpoint(tmp_path / f"{index}.npz").load(**CODE if start is steered else {})
        work(resumed)
        assert_identical(resumed, unbroken)
    unpickled = pickle.loads(copies[len(copies) // 2])
    work(unpickled)
    assert_identical(unpickled, unbroken)


@pytest.mark.slow
def test_a_killed_process_leaves_a_checkpoint_that_resumes(tmp_path):
    path = tmp_path / "run.npz"
    program = (
        "import sys, vertexmodel as vm; model = vm.Model(vm.QuadraticEnergy(), 0.2);"
        "vm.Simulation(vm.founders(model), model, 5)"
        ".grow(112, callback=vm.Checkpoint(sys.argv[1], every=0))"
    )
    with subprocess.Popen([sys.executable, "-c", program, path]) as process:
        while process.poll() is None and not (path.exists() and len(vm.read(path).cells) > 10):
            time.sleep(0.005)
        process.kill()
    resumed, unbroken = vm.Checkpoint(path).load(), founders()
    assert len(resumed.tissue.cells) > 10
    resumed.grow(112)
    unbroken.grow(112)
    assert_identical(resumed, unbroken)


def test_a_killed_run_with_fields_resumes_bit_for_bit(tmp_path):
    path = tmp_path / "run.npz"
    program = (
        "import os, sys, vertexmodel as vm; from tests.dynamics.test_checkpoint import steered;"
        "steered().run(2, callback=vm.Checkpoint(sys.argv[1], every=0),"
        " progress=lambda done: done > 0.42 and os._exit(9))"
    )
    assert subprocess.run([sys.executable, "-c", program, path], check=False).returncode == 9
    for left_out in CODE:
        with pytest.raises(dec.InputError, match=f"{left_out}="):
            vm.Checkpoint(path).load(**CODE | {left_out: None})
    resumed, unbroken = vm.Checkpoint(path).load(**CODE), steered()
    assert 0.8 < resumed.time < 1
    resumed.run(2)
    unbroken.run(2)
    assert_identical(resumed, unbroken)
    assert kinds(unbroken).keys() >= {"division", "t1", "t2"}


def test_a_stored_checkpoint_of_version_3_loads_and_goes_on():
    """`steered()` at time 1, just after cell 4 was killed. Never write this file anew."""
    path, start = Path(__file__).with_name("checkpoint_v3.npz"), steered()
    simulation = vm.Checkpoint(path).load(**CODE)
    assert (simulation.time, simulation.walls, simulation.drives) == (1, start.walls, start.drives)
    ancestors = [simulation.lineage(cell)[-1] for cell in simulation.tissue.ids]
    assert (
        vm.load(path).fields["clone"].tolist() == simulation.fields["clone"].tolist() == ancestors
    )
    simulation.run(3)
    assert ("t2", (4,)) in [event[1:3] for event in simulation.events]
    probe = start.tissue.vertices[start.tissue.cells[9][0]] + sway(3)
    assert np.abs(simulation.tissue.vertices - probe).sum(axis=1).min() < 1e-12
    assert np.hypot(*simulation.tissue.vertices.T).max() <= 2.6 + 1e-12


def test_a_stored_checkpoint_of_version_1_loads_and_finishes():
    """Seven founders of graded gamma lost cell 6 and grew to nine. Never write this file anew."""
    path = Path(__file__).with_name("checkpoint_v1.npz")
    simulation = vm.Checkpoint(path, options={"cells": 14}).load()
    assert (simulation.seed, simulation.time) == (3, pytest.approx(236.8105066))
    assert kinds(simulation) == {"ablation": 1, "division": 3}
    simulation.grow(14)
    mothers = [event.before[0] for event in simulation.events if event.kind == "division"]
    assert mothers == [0, 4, 1, 5, 3, 2, 10, 8]
    assert simulation.lineage(22) == [22, 8, 0]
    ancestors = np.array([simulation.lineage(cell)[-1] for cell in simulation.tissue.ids])
    np.testing.assert_allclose(simulation.model.law.gamma, 0.17 + 0.01 * ancestors)
    assert_at_rest(simulation.tissue, simulation.model)


def test_a_stored_checkpoint_of_version_2_loads_and_goes_on():
    """`driven()`, stopped at time 0.5 of growth with swelling. Never write this file anew."""
    simulation, start = (
        vm.Checkpoint(Path(__file__).with_name("checkpoint_v2.npz")).load(),
        driven(),
    )
    assert (simulation.seed, simulation.time) == (2, pytest.approx(0.5, abs=0.01))
    ancestors = np.array([simulation.lineage(cell)[-1] for cell in simulation.tissue.ids])
    assert np.array_equal(simulation.cell_types, ancestors % 2)
    motility = vm.SelfPropulsion(start.drives[0].speed[ancestors], 1)
    assert simulation.drives == (motility, *start.drives[1:])
    assert 1.5 < simulation.model.law.a0.max() <= 2
    assert replayed(neighbours(start.tissue), simulation.events) == neighbours(simulation.tissue)
    simulation.grow(45, method="rk4", **SWELLING)
    assert np.all(simulation.model.law.a0 == 1)
    assert_at_rest(simulation.tissue, simulation.model)


def test_a_run_with_a_force_resumes_once_it_is_given_again(tmp_path):
    def squeeze(tissue, time):
        return -0.1 * time * tissue.vertices * [1, 0]

    unbroken, checkpoint = founders(), vm.Checkpoint(tmp_path / "run.npz")
    unbroken.drives = [vm.VertexForce(squeeze)]
    unbroken.run(1, callback=lambda now: now.time < 0.5 and checkpoint.save(now))
    with pytest.raises(dec.InputError, match="give its function as force="):
        checkpoint.load()
    resumed = checkpoint.load(force=squeeze)
    assert resumed.time < 1
    resumed.run(1)
    assert_identical(resumed, unbroken)


@pytest.mark.parametrize("task", ["grow", "run"])
def test_ctrl_c_in_the_middle_of_an_edit_leaves_a_simulation_that_goes_on(monkeypatch, task):
    start, work = TASKS[task]
    unbroken, interrupted = start(), start()
    work(unbroken)

    def interrupt_after(rows, row, items):
        monkeypatch.undo()
        rows[row] = items
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Rows, "__setitem__", interrupt_after)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        work(interrupted)
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert len(interrupted.events) < len(unbroken.events)
    work(interrupted)
    assert_identical(interrupted, unbroken)


def test_misuse_of_a_checkpoint_is_named(tmp_path):
    with pytest.raises(dec.InputError, match="JSON data: found a Model"):
        vm.Checkpoint(tmp_path / "run.npz", options={"model": PAPER})
    with pytest.raises(dec.InputError, match="not Tissue"):
        vm.Checkpoint(tmp_path / "run.npz").save(vm.founders(PAPER))


@pytest.mark.parametrize("is_wrapped", [False, True])
def test_saves_are_spaced_out_and_the_last_holds_the_end(tmp_path, is_wrapped):
    path, saved = tmp_path / "run.npz", set()
    checkpoint = vm.Checkpoint(path, every=3600)
    callback = (lambda now: checkpoint(now)) if is_wrapped else checkpoint
    simulation = founders()
    simulation.grow(12, callback=callback, progress=lambda _: saved.add(len(vm.read(path).cells)))
    assert saved == {8, 12}
    assert_identical(checkpoint.load(), simulation)


def test_a_file_is_replaced_only_when_asked_or_resumed(tmp_path):
    path = tmp_path / "result.npz"
    vm.write(path, vm.honeycomb(2))
    with pytest.raises(vm.FileFormatError, match="exists"):
        vm.Checkpoint(path).save(founders())
    assert len(vm.read(path).cells) == 4
    with pytest.raises(vm.FileFormatError, match="not a checkpoint"):
        vm.Checkpoint(path).load()
    vm.Checkpoint(path, overwrite=True).save(founders())
    checkpoint = vm.Checkpoint(path, every=0)
    checkpoint.load().grow(9, callback=checkpoint)
    assert len(vm.read(path).cells) == 9


def test_a_checkpoint_of_another_run_is_refused(tmp_path):
    vm.Checkpoint(tmp_path / "run.npz", options={"cells": np.int64(50)}).save(founders())
    with pytest.raises(vm.FileFormatError, match="cells=50, not 60"):
        vm.Checkpoint(tmp_path / "run.npz", options={"cells": 60}).load()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"checkpoint_version": 4}, "version 4"),
        ({"run_division_times": np.zeros(3)}, "damaged"),
        ({"run_random_state": "{}"}, "damaged"),
        ({"run_steering": "[]"}, "damaged"),
        ({"run_vertex_clamp": np.ones(24, int)}, "damaged"),
    ],
)
def test_a_damaged_checkpoint_is_refused(tmp_path, changes, message):
    path = tmp_path / "run.npz"
    vm.Checkpoint(path).save(founders())
    save_arrays(path, load_arrays(path) | changes)
    with pytest.raises(vm.FileFormatError, match=message):
        vm.Checkpoint(path).load()
