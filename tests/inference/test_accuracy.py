"""Inferred forces against known ones."""

import numpy as np
import pytest

import vertexmodel as vm
from tests.inference import truths
from vertexmodel.inference.model import choice

pytestmark = pytest.mark.slow


def assert_honest(score):
    assert score.within_two >= 0.85
    assert score.within_one <= 0.85


@pytest.mark.parametrize(("width", "tensions", "couples"), [(20, 0.85, 0.80), (40, 0.95, 0.95)])
def test_an_image_of_the_papers_model_gives_its_forces_and_their_errors(width, tensions, couples):
    state = truths.varied(300)
    labels, placed = truths.drawn(state, width)
    found = vm.infer(labels)
    scores = truths.against(found, state, placed)
    assert not found.curved
    assert scores["tension"].correlation > tensions
    assert scores["couple"].correlation > couples
    for score in scores.values():
        assert_honest(score)


@pytest.mark.parametrize("periodic", [False, True])
def test_exact_coordinates_give_exact_forces(periodic):
    state = truths.varied(100, periodic=periodic)
    found = vm.infer(state.tissue)
    for score in truths.against(found, state).values():
        assert score.correlation > 0.999
        assert score.error < 0.01
    assert np.abs(found.moves).max() < 1e-5


@pytest.mark.parametrize("periodic", [False, True])
def test_a_uniform_law_is_recovered(periodic):
    tissue = truths.varied(60, periodic=periodic, spread=0).tissue
    law, area = vm.infer(tissue).law, tissue.cell_areas.mean()
    np.testing.assert_allclose(law[:2], [0.2 / area, 0.75 / area**0.5], rtol=0.02)
    assert min(law[2:]) > 0.999


@pytest.mark.parametrize(("rows", "seed", "contrast"), [(14, 4, 0.8), (20, 3, 1.0)])
def test_a_smooth_contrast_in_a_coarse_foam_is_not_flattened(rows, seed, contrast):
    labels, tension, _ = truths.foam(rows, 20, seed, contrast)
    score, _ = truths.against_foam(vm.infer(labels), tension)
    assert score.correlation > 0.95
    assert score.error < 0.08
    assert_honest(score)


def test_a_gradient_of_contractility_is_found_though_cells_keep_their_size():
    tissue = truths.varied(200, seed=7, spread=0).tissue
    x = tissue.cell_centres[:, 0]
    rise = np.exp(0.4 * (x - x.mean()) / x.std())
    law = vm.QuadraticEnergy(0.2 * rise, 0.75, a0=0.3 + 0.7 * rise)
    state = truths.at_rest(tissue, vm.Model(law, truths.P_EXT))
    labels, placed = truths.drawn(state, 40)
    score = truths.against(vm.infer(labels), state, placed)["tension"]
    assert score.error < 0.04
    assert score.within_two > 0.85


def test_a_rough_mesh_is_not_taken_for_an_exact_one_with_slack_edges():
    state = truths.varied(300)
    noise = np.random.default_rng(0).normal(0, 0.03, state.tissue.vertices.shape)
    tissue = state.tissue.moved(
        state.tissue.vertices + noise * shortest_edges(state.tissue)[:, None] ** 0.5
    )
    found = vm.infer(tissue)
    assert np.nanmin(found.edge_tension) > 0
    assert truths.against(found, state)["tension"].correlation > 0.7


def shortest_edges(tissue):
    lengths = np.full(len(tissue.vertices), np.inf)
    np.minimum.at(lengths, tissue.edges, tissue.edge_lengths[:, None])
    return lengths


def test_a_foam_is_known_by_its_arcs():
    labels, tension, pressures = truths.foam(12, 30)
    found = vm.infer(labels)
    score, unit = truths.against_foam(found, tension)
    assert found.curved
    assert score.correlation > 0.97
    assert_honest(score)
    # A pixel is 0.75^¼ / 30 long, and Laplace's law ties the unit of pressure to it.
    expected = pressures[found.tissue.ids] * 0.75**0.25 / 30 / unit
    # The truth scatters about a posterior mean, and not the mean about the truth.
    jumps = found.tissue.complex.incidence(1).T[~found.tissue.rim_edges]
    assert np.polyfit(jumps @ found.hydrostatic_pressure, jumps @ expected, 1)[0] == pytest.approx(
        1, rel=0.05
    )
    assert not vm.infer(labels, edges="straight").curved


@pytest.mark.parametrize("make", [truths.tapering_foam, truths.ringed_foam])
def test_cells_of_very_unequal_size_have_honest_errors(make):
    labels, tension = make(18 if make is truths.tapering_foam else 80, 20, seed=5)
    found = vm.infer(labels)
    score, _ = truths.against_foam(found, tension)
    assert found.tissue.cell_areas.max() > 50 * found.tissue.cell_areas.min()
    assert score.correlation > 0.75
    assert score.within_two >= 0.85


def test_a_large_tissue_learns_its_model_from_a_patch(monkeypatch):
    labels = truths.foam(12, 20)[0]
    whole = vm.infer(labels)
    monkeypatch.setattr(choice, "_PATCH", 45)
    found, inner = vm.infer(labels), ~whole.tissue.rim_edges
    assert found.curved
    assert (np.abs(found.edge_tension - whole.edge_tension) < whole.edge_tension_sd)[inner].all()


@pytest.mark.parametrize(
    ("name", "file", "least", "error"),
    [
        ("evolver_37", "labels_20.tif", 0.90, 1),
        ("evolver_37", "labels_40.tif", 0.95, 1),
        ("evolver_37", "foam.dmp", 0.99, 1),
        ("evolver_50", "labels_20.tif", 0.95, 0.15),
        ("evolver_50", "labels_40.tif", 0.99, 0.08),
        ("evolver_50", "foam.dmp", 0.99, 1),
        ("arcs_500", "labels_20.tif", 0.87, 1),
        ("arcs_500", "labels_40.tif", 0.97, 1),
        ("polygons_120", "labels_20.tif", 0.52, 1),
        ("polygons_120", "labels_40.tif", 0.70, 1),
    ],
)
def test_published_foams_and_exact_equilibria(data, name, file, least, error):
    folder = data / "inference" / name
    found = vm.infer(folder / file)
    score = truths.against_table(found, folder)
    assert found.curved == (name != "polygons_120")
    assert score.correlation > least
    assert score.error < error
    if not name.startswith("evolver"):
        assert_honest(score)
