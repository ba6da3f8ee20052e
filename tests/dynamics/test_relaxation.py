import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

import dec
import vertexmodel as vm
from tests.dynamics.tissues import (
    PAPER,
    RESTING_AREA,
    assert_at_rest,
    jittered,
    kinds,
    squares,
)

FAR_AWAY = vm.voronoi(30).moved(vm.voronoi(30).vertices + 1e8)


class QuarticEnergy(vm.Energy):
    """A law that the kernel cannot take in one pass, and that is undefined for small cells."""

    def value(self, areas, perimeters):
        return perimeters**4 / 400 - np.log(areas - 0.1)

    def pressure(self, areas, perimeters):
        return np.where(areas > 0.1, -1 / (areas - 0.1), np.nan)

    def tension(self, areas, perimeters):
        return perimeters**3 / 100

    def second_derivatives(self, areas, perimeters):
        return (areas - 0.1) ** -2, 0 * areas, 3 * perimeters**2 / 100


@pytest.mark.parametrize(("p_ext", "area"), [(0, 0.2156080136735941), (0.2, RESTING_AREA)])
@pytest.mark.parametrize("scale", [1e-5, 1, 300])
def test_a_honeycomb_in_any_units_finds_its_resting_area(p_ext, area, scale):
    start = jittered(vm.honeycomb(6), 0.05)
    tissue = vm.relax(start.moved(scale * start.vertices), vm.Model(PAPER.law, p_ext))
    np.testing.assert_allclose(tissue.cell_areas, area, atol=1e-9)
    assert tissue.cells == start.cells


@pytest.mark.parametrize(("length", "energy"), [(1e-5, 1e-14), (1e-6, 1e-18), (1, 1e-12)])
def test_small_units_do_not_pass_for_rest(length, energy):
    tension = energy / length**2
    law = vm.QuadraticEnergy(
        0.2 * tension, 0.75 * length, a0=length**2, area_stiffness=tension / length**2
    )
    model = vm.Model(law, 0.2 * tension)
    assert model.resting_area / length**2 == pytest.approx(RESTING_AREA, abs=1e-12)
    for tissue in (vm.relax(vm.voronoi(20, area=length**2), model), vm.grow(model, 20)):
        assert_at_rest(tissue.moved(tissue.vertices / length), PAPER, tol=1e-7)


def test_ids_give_the_parameters_of_the_cells_that_are_left():
    l0 = np.where(np.arange(40) % 9, 0.75, -4)
    start, law = vm.voronoi(40, area=0.15, periodic=True), vm.QuadraticEnergy(0.2, l0)
    tissue = vm.relax(start, vm.Model(law))
    assert len(tissue.cells) < 40
    assert_at_rest(tissue, vm.Model(law.select(np.isin(start.ids, tissue.ids))))


def test_the_minimum_is_the_one_that_scipy_finds():
    start = vm.voronoi(20, area=RESTING_AREA, smoothing=10)

    def energy(flat):
        tissue = start.moved(flat.reshape(-1, 2))
        return PAPER.energy(tissue), PAPER.gradient(tissue).ravel()

    best = minimize(energy, start.vertices.ravel(), jac=True, options={"gtol": 1e-8})
    tissue = vm.relax(start, PAPER, t1_length=0)
    assert PAPER.energy(tissue) == pytest.approx(best.fun, abs=1e-12)
    np.testing.assert_allclose(tissue.vertices.mean(0), start.vertices.mean(0), atol=1e-9)


def test_a_tissue_at_rest_is_left_alone():
    tissue = vm.relax(vm.voronoi(30), PAPER)
    assert np.array_equal(vm.relax(tissue, PAPER).vertices, tissue.vertices)


def test_pins_stay_where_they_are():
    free = vm.voronoi(40, area=0.3, smoothing=0)
    start = vm.Tissue(free.vertices, free.cells, pinned=free.rim_vertices)
    tissue = vm.relax(start, PAPER)
    assert_at_rest(tissue, PAPER)
    assert np.array_equal(tissue.vertices[tissue.pinned], start.vertices[start.pinned])
    assert np.abs(PAPER.gradient(tissue)).max() > 0.01


@pytest.mark.parametrize("l0", [0.75, 3.7, 4.1])
def test_periodic_sheets_rest_on_both_sides_of_the_rigidity_transition(l0):
    model, start = vm.Model(vm.QuadraticEnergy(0.2, l0)), vm.voronoi(64, periodic=True)
    tissue = vm.relax(start, model)
    assert_at_rest(tissue, model)
    assert tissue.cell_areas.sum() == pytest.approx(64, abs=1e-11)
    assert (model.energy(tissue) < 1e-12) == (l0 > 3.9)


def test_a_honeycomb_sheared_by_a_whole_row_flips_back_into_a_honeycomb():
    start = vm.honeycomb(6, area=0.2, periodic=True)
    simulation = vm.Simulation(start, PAPER)
    for _ in range(20):
        simulation.deform([[1, 2 / np.sqrt(3) / 20], [0, 1]])
        simulation.relax()
    assert kinds(simulation) == {"t1": 36}
    assert PAPER.energy(simulation.tissue) == pytest.approx(PAPER.energy(start), abs=1e-12)


def test_any_energy_law_relaxes():
    model = vm.Model(QuarticEnergy())
    simulation = vm.Simulation(squares(4), model)
    simulation.grow(25)
    assert_at_rest(simulation.tissue, model)


def test_bends_in_inner_edges_are_removed_so_that_the_dual_network_exists():
    points = [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1), (1.1, 0.5)]
    start = vm.Tissue(points, [[0, 1, 6, 4, 5], [1, 2, 3, 4, 6]])
    assert len(vm.relax(start, PAPER, t1_length=0).vertices) == 7
    tissue = vm.relax(start, PAPER)
    assert len(tissue.vertices) == 6
    assert tissue.triangle_areas.min() > 0.01


def test_a_finely_traced_rim_is_thinned_until_the_dual_network_exists():
    coarse = vm.voronoi(20, area=RESTING_AREA)
    points, cells = list(coarse.vertices), []
    rim = set(map(tuple, coarse.edges[coarse.rim_edges].tolist()))
    for loop in coarse.cells:
        cells.append([])
        for tail, head in zip(loop, np.roll(loop, -1), strict=True):
            cells[-1].append(tail)
            if (min(tail, head), max(tail, head)) in rim:
                cells[-1] += range(len(points), len(points) + 7)
                points += list(np.linspace(points[tail], points[head], 9)[1:-1])
    start = vm.Tissue(points, cells)
    assert start.triangle_areas.min() < 0
    assert_has_potentials(vm.relax(start, PAPER), PAPER)
    growing = vm.Simulation(start, PAPER)
    growing.grow(21)
    assert_has_potentials(growing.tissue, PAPER)


def test_progress_rises_to_one():
    fractions = []
    vm.relax(vm.voronoi(30), PAPER, progress=fractions.append)
    assert len(set(fractions)) > 10
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (pytest.approx(0, abs=0.2), 1)


@pytest.mark.parametrize(
    ("start", "model", "options", "error", "message"),
    [
        (vm.voronoi(30), PAPER, {"max_steps": 5}, vm.RelaxationError, "within 5 steps"),
        (vm.voronoi(9), PAPER, {"tol": 1e-20}, vm.RelaxationError, "1.0e-20"),
        (vm.voronoi(99, smoothing=0), PAPER, {"t1_length": 0}, vm.RelaxationError, "forbids"),
        (FAR_AWAY, PAPER, {}, vm.RelaxationError, "rounding"),
        (vm.voronoi(9), vm.Model(vm.QuadraticEnergy(0.5, 0)), {}, vm.CollapseError, "collapses"),
        (squares(2), vm.Model(vm.QuadraticEnergy([0.5] * 4, 0)), {}, vm.CollapseError, "point"),
        (vm.voronoi(30), vm.Model(vm.QuadraticEnergy(1, 9)), {}, vm.ContactError, "buckling"),
    ],
)
def test_failure_names_its_cause_and_keeps_a_valid_tissue(start, model, options, error, message):
    with pytest.raises(error, match=message) as caught:
        vm.relax(start, model, **options)
    last = pickle.loads(pickle.dumps(caught.value)).state
    assert vm.Tissue(last.vertices, last.cells).cells == last.cells
    assert model.energy(last) < model.energy(start)


@pytest.mark.parametrize("edit", ["review", "thin_rim"])
def test_events_that_keep_coming_at_rest_run_out_of_steps(edit, monkeypatch):
    start, answers = vm.relax(vm.voronoi(9), PAPER), iter([True] * 100)
    monkeypatch.setattr(f"vertexmodel.dynamics.motion.descent.{edit}", lambda _: next(answers))
    with pytest.raises(vm.RelaxationError, match="within 20 steps"):
        vm.relax(start, PAPER, max_steps=20)


@pytest.mark.parametrize("seed", [1, 4, 7, 25])
@pytest.mark.parametrize("action", [vm.Simulation.relax, lambda s: s.run(500, error=1e-3)])
def test_an_edge_that_may_not_flip_never_shrinks_into_rounding(seed, action):
    start, model = vm.voronoi(20, smoothing=0, seed=seed), vm.Model(vm.QuadraticEnergy(0.2, 3.9))
    with pytest.raises(dec.ConvergenceError, match=r"forbids|turned off") as caught:
        action(vm.Simulation(start, model, t1_length=0))
    last = caught.value.state
    assert vm.Tissue(last.vertices, last.cells).cells == start.cells
    assert last.edge_lengths.min() > 1e-7


@pytest.mark.parametrize("t1_length", [1e-12, 1e-6, 100])
def test_edges_flip_however_far_t1_length_is_from_their_size(t1_length):
    simulation = vm.Simulation(vm.voronoi(60, smoothing=0), PAPER, t1_length=t1_length)
    simulation.relax()
    assert kinds(simulation)["t1"]
    assert_at_rest(simulation.tissue, PAPER)


def assert_has_potentials(tissue, model):
    assert_at_rest(tissue, model)
    state = vm.Mechanics(tissue, model)
    assert np.isfinite(np.asarray(state.junction_couple)).all()
    assert max(state.potentials(network).residual for network in ("primal", "dual")) < 1e-9


def test_the_measured_mesh_relaxes(data):
    files = (data / "tissues" / f"woolner_{name}" for name in ("vertices.txt", "cell_vertices.csv"))
    start = vm.read(next(files), cells=next(files), scale=0.013034217197527752)
    model = vm.Model(vm.QuadraticEnergy(0.172, 0.7529069767441862))
    tissue = vm.relax(start, model)
    assert len(tissue.cells) == 693
    assert_has_potentials(tissue, model)


@pytest.mark.parametrize("name", ["epitools_touching_labels", "woolner_hand_trace"])
def test_traced_images_relax_from_pixels(data, name):
    start = vm.load(data / "images" / f"{name}.tif").tissue
    tissue = vm.relax(start, PAPER)
    assert np.array_equal(tissue.ids, start.ids)
    assert_has_potentials(tissue, PAPER)
