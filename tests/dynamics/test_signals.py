"""Fields, rules and deaths, against the laws of diffusion, reaction and dilution."""

import pickle

import numpy as np
import pytest
from PIL import Image

import dec
import vertexmodel as vm
from tests.dynamics.tissues import PAPER, assert_at_rest, assert_identical, kinds, squares
from vertexmodel.dynamics.signals.geometry import measure

SOLID = vm.Model(vm.QuadraticEnergy(gamma=1, l0=3.5))


def concentration(simulation, name="signal"):
    return simulation.fields[name] / simulation.tissue.cell_areas


def test_a_steady_gradient_decays_over_the_root_of_d_over_k():
    sheet = vm.honeycomb(60, 4, periodic=True)
    x = sheet.cell_centres[:, 0] % sheet.box[0, 0]
    simulation = vm.Simulation(sheet, SOLID, signal_interval=0.5)
    simulation.add_field("signal", 0, diffusion=8, reaction=lambda f, *_: (x < 1) - f["signal"] / 2)
    simulation.run(30)
    far = (x > 5) & (x < 16)
    slope = np.polyfit(x[far], np.log(concentration(simulation)[far]), 1)[0]
    assert -1 / slope == pytest.approx(np.sqrt(8 / 0.5), rel=0.01)


@pytest.mark.parametrize(("diffusion", "error"), [(1, 1e-5), (10_000, 0.04)])
def test_a_wave_on_squares_decays_at_the_rate_of_its_difference_equation(diffusion, error):
    start = squares(40, walled=True).select(np.arange(0, 1600, 40))
    start = vm.Tissue(start.vertices, start.cells, pinned=start.rim_vertices)
    wave, time = np.cos(np.pi * start.cell_centres[:, 0] / 40), 150 / diffusion
    simulation = vm.Simulation(start, SOLID, signal_interval=30)
    simulation.add_field("wave", wave, "value", diffusion=diffusion)
    simulation.run(time)
    decay = np.exp(-diffusion * time * 4 * np.sin(np.pi / 80) ** 2)
    np.testing.assert_allclose(simulation.fields["wave"], decay * wave, rtol=error)


def test_growth_dilutes_an_amount_and_leaves_a_value():
    start = vm.founders(PAPER)
    simulation = vm.Simulation(start, PAPER)
    simulation.add_field("signal", 3 * start.cell_areas, diffusion=50)
    simulation.add_field("clone", start.ids, "value")
    for frame in simulation.grow(28, method="adaptive", cycle_time=4, frames=[2, 4, 6]):
        diluted = 3 * start.cell_areas.sum() / frame.tissue.cell_areas.sum()
        np.testing.assert_allclose(frame.fields["signal"] / frame.tissue.cell_areas, diluted, 1e-3)
    assert diluted < 2
    ancestors = [simulation.lineage(cell)[-1] for cell in simulation.tissue.ids]
    assert simulation.fields["clone"].tolist() == ancestors


def test_daughters_share_an_amount_by_area():
    simulation = vm.Simulation(start := vm.voronoi(12), SOLID)
    simulation.add_field("signal", 2 * start.cell_areas)
    for cell in range(12):
        simulation.divide(cell, axis=cell)
    np.testing.assert_allclose(concentration(simulation), 2, rtol=1e-13)


@pytest.mark.parametrize("diffusion", [0, 0.3, 1e5])
def test_an_amount_is_conserved_and_positive_through_every_event(diffusion):
    def rule(fields, tissue, time):
        return {"divide": 0.01, "die": 0.01}

    start = vm.voronoi(60, periodic=True, smoothing=0)
    options = {"drives": [vm.SelfPropulsion(0.4, 1)], "rule": rule, "death_time": 1}
    simulation = vm.Simulation(start, vm.Model(vm.QuadraticEnergy(1, 3.9)), **options)
    simulation.add_field("signal", start.ids % 3 == 0, diffusion=diffusion)
    for frame in simulation.run(3, frames=np.arange(0, 3, 0.25)):
        assert frame.fields["signal"].sum() == pytest.approx(20, rel=1e-13)
        assert frame.fields["signal"].min() >= 0
    assert kinds(simulation).keys() >= {"t1", "t2", "division", "contact"}


@pytest.mark.parametrize("pinned", [False, True])
@pytest.mark.parametrize("lone", [6, 7], ids=["at a corner", "apart"])
def test_the_nearest_cell_takes_the_amount_of_one_that_dies_with_no_neighbours(lone, pinned):
    start = squares(5).select([0, lone, 24])
    start = vm.Tissue(start.vertices, start.cells, pinned=np.full(len(start.vertices), pinned))
    simulation = vm.Simulation(start, SOLID, death_time=1)
    simulation.add_field("signal", [1, 2, 4])
    simulation.kill(1)
    simulation.run(3)
    assert simulation.fields["signal"].tolist() == [3, 4]


def test_reactions_follow_their_equations_and_an_amount_stops_at_zero():
    simulation = vm.Simulation(vm.hexagonal_patch(), SOLID)
    simulation.add_field("u", 1, "value", reaction=lambda f, *_: -3 * f["v"])
    simulation.add_field("v", 0, "value", reaction=lambda f, *_: 3 * f["u"])
    simulation.add_field("clock", 0, reaction=lambda f, tissue, time: 2 * time)
    simulation.add_field("food", np.arange(7), reaction=lambda *_: -2)
    simulation.add_field("stiff", 1, reaction=lambda f, *_: -300 * f["stiff"] ** 3)
    simulation.run(1.23)
    found = simulation.fields
    np.testing.assert_allclose(found["u"] + 1j * found["v"], np.exp(3.69j), rtol=1e-5)
    np.testing.assert_allclose(found["clock"], 1.23**2)
    np.testing.assert_allclose(found["food"], (np.arange(7) - 2.46).clip(0), atol=1e-6)
    np.testing.assert_allclose(found["stiff"], (1 + 600 * 1.23) ** -0.5, rtol=1e-4)


@pytest.mark.parametrize("kind", ["amount", "value"])
@pytest.mark.parametrize(("unit", "other"), [(1, 0), (1e-12, 0), (1, 1e12)])
def test_a_field_that_starts_from_nothing_is_accurate_in_any_unit(kind, unit, other):
    simulation, k, t = vm.Simulation(vm.hexagonal_patch(), SOLID), 200, 0.1
    simulation.add_field("other", other)
    simulation.add_field("x", 0, kind, reaction=lambda f, _, time: unit * time**2 - k * f["x"])
    simulation.run(t)
    exact = t**2 / k - 2 * t / k**2 + 2 * (1 - np.exp(-k * t)) / k**3
    np.testing.assert_allclose(simulation.fields["x"] / unit, exact, rtol=1e-5)


@pytest.mark.parametrize("periodic", [True, False])
def test_the_tissue_that_a_rule_sees_is_the_simulations_even_later(periodic):
    simulation = vm.Simulation(vm.voronoi(40, periodic=periodic, smoothing=0), SOLID)
    simulation.run(0.5)
    simulation.ablate(3)
    lazy, tissue = measure(simulation._state)[0], simulation.tissue
    simulation.run(1)
    for name in ("ids", "cell_areas", "cell_perimeters", "cell_centres", "vertices", "edges"):
        np.testing.assert_allclose(getattr(lazy, name), getattr(tissue, name), atol=1e-13)
    assert pickle.loads(pickle.dumps(lazy)).cells == tissue.cells
    np.testing.assert_allclose(lazy.moved(1.01 * lazy.vertices).ids, tissue.ids)


def test_a_rule_sets_parameters_types_speeds_and_fields_and_daughters_get_their_own():
    def rule(fields, tissue, time):
        times.append(time)
        size = fields["size"]
        return {
            "a0": size,
            "divide": size > 1.9,
            "type": size > 1,
            "speed": size / 100,
            "seen": time,
        }

    times, types = [], vm.TypeTension([0] * 7, np.zeros((2, 2)))
    model, drives = vm.Model(SOLID.law, line_tension=types), [vm.SelfPropulsion(0, 1)]
    simulation = vm.Simulation(vm.hexagonal_patch(), model, drives=drives, rule=rule)
    simulation.add_field("size", [1.75, *[0.7] * 6], reaction=lambda *_: 1)
    simulation.add_field("seen", 0, "value")
    simulation.run(0.2)
    size = simulation.fields["size"]
    assert times == pytest.approx([0, 0.1, 0.2, 0.2])
    assert [event[:3] for event in simulation.events] == [(0.2, "division", (0,))]
    np.testing.assert_array_equal(simulation.model.law.a0, size)
    np.testing.assert_array_equal(simulation.cell_types, size > 1)
    np.testing.assert_array_equal(simulation.drives[0].speed, size / 100)
    np.testing.assert_array_equal(simulation.fields["seen"], 0.2)


@pytest.mark.parametrize(
    ("start", "model"),
    [
        (vm.honeycomb(6, periodic=True), vm.Model(vm.QuadraticEnergy(1, 2))),
        (vm.honeycomb(6, periodic=True), vm.Model(vm.LogarithmicEnergy(0.5, 3.5))),
        (vm.honeycomb(6, area=PAPER.resting_area), PAPER),
    ],
)
def test_a_dying_cell_shrinks_and_leaves_no_hole(start, model):
    simulation = vm.Simulation(start, model)
    simulation.kill([0, 15])
    early, late = simulation.run(1, frames=[0.5, 1])
    assert late.tissue.cell_areas[15] < early.tissue.cell_areas[15] < start.cell_areas[15]
    assert np.count_nonzero(late.model.line_tensions(late.tissue)) == 12
    simulation.run(10)
    assert sorted(event.before for event in simulation.events if event.kind == "t2") == [
        (0,),
        (15,),
    ]
    assert simulation.tissue.complex.betti() == start.complex.betti()
    assert simulation.model == model
    simulation.relax()
    assert_at_rest(simulation.tissue, model)


def test_a_dying_cell_cannot_escape_by_dividing():
    simulation = vm.Simulation(vm.hexagonal_patch(), SOLID)
    simulation.kill(0)
    with pytest.raises(dec.InputError, match="cell 0 is dying"):
        simulation.divide(0)
    simulation.run(10)
    assert simulation.tissue.ids.tolist() == [1, 2, 3, 4, 5, 6]


def test_a_dying_cell_between_two_pins_is_cut_out_and_leaves_its_amount():
    simulation = vm.Simulation(squares(3, walled=True), SOLID)
    simulation.add_field("signal", 1)
    simulation.kill(1)
    simulation.run(0.1)
    assert kinds(simulation)["ablation"] == 1
    assert simulation.fields["signal"].sum() == pytest.approx(9, rel=1e-15)


def test_a_field_that_only_follows_its_cells_leaves_the_run_alone():
    start, drives = vm.voronoi(40, periodic=True), [vm.TensionNoise(0.2, 0.7)]
    plain, marked = (vm.Simulation(start, SOLID, drives=drives) for _ in range(2))
    marked.add_field("mark", start.ids)
    plain.run(2)
    marked.run(2)
    plain.add_field("mark", start.ids)
    assert_identical(plain, marked)


def test_fields_go_into_files_and_movies(tmp_path):
    simulation = vm.Simulation(vm.hexagonal_patch(), SOLID)
    simulation.add_field("signal", np.arange(7), diffusion=1)
    frames = simulation.run(1, frames=[0, 1])
    tissue, fields = simulation.tissue, pickle.loads(pickle.dumps(frames))[-1].fields
    for name in ("tissue.npz", "tissue.vtu"):
        vm.write(tmp_path / name, tissue, fields=fields)
    assert np.array_equal(vm.load(tmp_path / "tissue.npz").fields["signal"], fields["signal"])
    assert b'Name="signal"' in (tmp_path / "tissue.vtu").read_bytes()
    with pytest.warns(UserWarning, match="no place for the fields"):
        vm.write(tmp_path / "tissue.obj", tissue, fields=fields)
    with pytest.raises(vm.FileFormatError, match="each of the 7 cells"):
        vm.write(tmp_path / "tissue.npz", tissue, fields={"signal": [1, 2]})
    vm.movie(tmp_path / "signal.gif", frames, field="signal")
    with Image.open(tmp_path / "signal.gif") as movie:
        assert movie.n_frames == 2


@pytest.mark.parametrize(
    ("options", "answer", "message"),
    [
        ({"name": "a0"}, None, "a name other than"),
        ({"values": -1}, None, "must not be negative"),
        ({"values": [1, 2]}, None, "each of the 7 cells"),
        ({"kind": "mass"}, None, "'amount', 'value'"),
        ({"reaction": lambda *_: np.nan}, None, "reaction of 'signal' at time 0 must be finite"),
        ({"reaction": lambda f, *_: 99 * f["signal"] ** 2}, None, "blow up"),
        ({"reaction": lambda f, *_: 50 * np.sign(0.5 - f["signal"])}, None, "make them continuous"),
        ({}, [1], "must return a dict"),
        ({}, {"l0": 3, "area": 1}, "sets 'area', but can set only gamma"),
        ({}, {"l0": 3, "die": 2}, "probabilities"),
        ({}, {"gamma": -1, "signal": 2}, "gamma must not be negative"),
    ],
)
def test_a_bad_field_or_rule_is_named_and_sets_nothing(monkeypatch, options, answer, message):
    monkeypatch.setattr("vertexmodel.dynamics.signals.kinetics._MOST_STEPS", 400)

    def attempt():
        simulation.add_field(**{"name": "signal", "values": 1} | options)
        simulation.run(1)

    simulation = vm.Simulation(vm.hexagonal_patch(), SOLID, rule=lambda *_: answer)
    with pytest.raises(dec.InputError, match=message):
        attempt()
    assert simulation.model == SOLID
    assert all((values == 1).all() for values in simulation.fields.values())
