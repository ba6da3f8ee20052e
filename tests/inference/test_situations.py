"""Inference ends in a true equilibrium on every kind of tissue, or says why it cannot."""

import numpy as np
import pytest

import dec
import vertexmodel as vm
from tests.inference import truths
from vertexmodel.inference import forces
from vertexmodel.inference.model import search
from vertexmodel.mechanics.measures.fields import all_fields
from vertexmodel.mechanics.measures.identities import measure_identities


def assert_in_balance(found):
    state, tissue = found.mechanics, found.tissue
    size = np.abs(state.reduced_force_potential).max()
    assert state.force_residual < 1e-9
    assert state.at_rest
    assert found.imbalance == 0
    assert np.nanmean(found.edge_tension[~tissue.rim_edges]) == pytest.approx(1)
    assert abs(np.trace(found.mean_stress)) < 1e-10
    assert np.array_equal(tissue.ids, found.measured.ids)
    for network in ("primal", "dual"):
        assert found.potentials(network).residual <= 1e-8 * size
        assert np.nanmin(found.potentials_sd(network).airy_cells) > 0
    assert max(row.residual for row in measure_identities(state, all_fields(state))) < 1e-7


def with_hole(state):
    tissue = state.tissue
    distances = np.linalg.norm(tissue.cell_centres - tissue.cell_centres.mean(axis=0), axis=1)
    return np.sort(np.argsort(distances)[3:])


@pytest.fixture(scope="module")
def picture():
    state = truths.varied(100)
    labels, placed = truths.drawn(state, 30)
    return state, labels, placed, vm.infer(labels)


def test_an_image_comes_to_balance_by_moves_of_under_a_pixel(picture):
    found = picture[-1]
    assert_in_balance(found)
    assert np.median(np.linalg.norm(found.moves, axis=1)) < 0.5
    assert np.array_equal(np.isnan(found.edge_tension), found.tissue.rim_edges)
    assert not found.suspect_vertices.any()
    np.testing.assert_allclose(found.junction_couple, found.mechanics.junction_couple, atol=1e-9)


def test_units_scale_the_answer_and_nothing_else(picture):
    _, labels, _, plain = picture
    found = vm.infer(labels, scale=2e-7, tension=3e-9)
    for name, factor in {
        "edge_tension": 3e-9,
        "cell_stress": 0.015,
        "junction_couple": 0.015,
    }.items():
        for field in (name, f"{name}_sd"):
            expected = factor * getattr(plain, field)
            np.testing.assert_allclose(
                getattr(found, field), expected, atol=1e-4 * np.nanmax(expected)
            )
    assert found.mechanics.at_rest


def test_a_cropped_view_needs_nothing_of_what_lies_outside():
    state = truths.varied(300)
    labels, placed = truths.drawn(state, 40)
    labels[:, :250] = labels[:200] = labels[550:] = 0
    found = vm.infer(labels[200:550, 250:])
    shifted = placed.moved(placed.vertices - [250, 200])
    assert_in_balance(found)
    assert truths.against(found, state, shifted)["couple"].correlation > 0.95


def test_a_hole_of_unseen_cells_keeps_the_force_potential_single_valued(picture):
    state, labels, placed, _ = picture
    found = vm.infer(np.where(np.isin(labels - 1, with_hole(state)), labels, 0))
    assert found.tissue.complex.betti()[1] == 1
    assert_in_balance(found)
    assert truths.against(found, state, placed)["couple"].correlation > 0.9


def test_an_empty_hole_in_a_periodic_box():
    whole = truths.varied(60, periodic=True)
    kept = with_hole(whole)
    state = truths.at_rest(whole.tissue.select(kept), vm.Model(whole.model.law.select(kept), 0.2))
    found = vm.infer(state.tissue)
    assert state.tissue.rim_edges.any()
    assert_in_balance(found)
    assert truths.against(found, state)["couple"].correlation > 0.999


def test_a_noisy_periodic_mesh_comes_to_balance():
    state = truths.varied(100, periodic=True)
    noise = np.random.default_rng(0).normal(0, 0.002, state.tissue.vertices.shape)
    found = vm.infer(state.tissue.moved(state.tissue.vertices + noise))
    assert_in_balance(found)
    assert truths.against(found, state)["couple"].within_two > 0.85


def test_four_way_junctions():
    labels = np.kron(np.arange(1, 50).reshape(7, 7), np.ones((15, 15), dtype=int))
    found = vm.infer(labels)
    assert_in_balance(found)
    np.testing.assert_allclose(found.edge_tension[~found.tissue.rim_edges], 1, atol=1e-6)


def test_islands_keep_their_own_answers_and_a_lone_cell_has_none(picture):
    _, labels, _, alone = picture
    both = np.hstack([labels, np.where(labels > 0, labels + 1000, 0)])
    both[3:9, 3:9] = 5000
    found = vm.infer(both)
    assert_in_balance(found)
    assert np.array_equal(np.isnan(found.hydrostatic_pressure), found.tissue.ids == 5000)
    for pressures in found.hydrostatic_pressure[:-1].reshape(2, -1):
        assert (
            np.abs(pressures - alone.hydrostatic_pressure) < alone.hydrostatic_pressure_sd
        ).all()
    assert "2 separate pieces" in " ".join(found.notes)
    assert "label 5000" in " ".join(found.notes)


def test_halves_that_no_junction_joins_are_given_one_mean_tension():
    tissue = truths.varied(100).tissue
    is_left = tissue.cell_centres[:, 0] < np.median(tissue.cell_centres[:, 0])
    seam = tissue.cell_vertex_adjacency.T @ is_left > 0
    seam &= tissue.cell_vertex_adjacency.T @ ~is_left > 0
    found = vm.infer(vm.Tissue(tissue.vertices, tissue.cells, pinned=seam))
    on_left = abs(tissue.complex.incidence(1)).T @ (1 * is_left) == 2
    assert np.mean(found.edge_tension[on_left]) == pytest.approx(1, abs=0.03)
    assert "no inner junction joins 2 parts" in " ".join(found.notes)


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "balance"), [("merged", "exact"), ("split", "auto")])
def test_a_mis_segmented_cell_is_flagged_and_spares_the_rest(picture, fault, balance):
    _, labels, placed, clean = picture
    first, second, _ = np.argsort(
        np.linalg.norm(placed.cell_centres - placed.vertices.mean(axis=0), axis=1)
    )[:3]
    centre, labels = placed.cell_centres[first], labels.copy()
    if fault == "merged":
        labels[labels == second + 1] = first + 1
    else:
        labels[(labels == first + 1) & (np.arange(labels.shape[1]) > centre[0])] = 999
    found = vm.infer(labels, balance=balance)
    distances = np.linalg.norm(found.tissue.vertices - centre, axis=1)
    assert_in_balance(found)
    assert found.suspect_vertices.any()
    assert distances[found.suspect_vertices].max() < 75
    far = (distances > 75) & ~found.tissue.rim_vertices
    twins = np.linalg.norm(found.tissue.vertices[far, None] - clean.tissue.vertices, axis=2).argmin(
        axis=1
    )
    assert np.corrcoef(found.junction_couple[far], clean.junction_couple[twins])[0, 1] > 0.95


def test_a_cell_that_would_cost_the_potentials_is_left_out():
    tissue = vm.hexagonal_patch(3)
    # A hook on a rim cell, whose inner side faces the cell's centre.
    side = np.flatnonzero(tissue.rim_edges[tissue.cells.side_edges])[0]
    cell, start, along = (
        tissue.cells.corner_cells[side],
        tissue.outlines.positions[side],
        tissue.outlines.sides[side],
    )
    hook = np.array([(0.2, 0), (0.2, 0.6), (0.9, 0.6), (0.9, 0.4), (0.4, 0.4), (0.4, 0)])
    cells = [loop.tolist() for loop in tissue.cells]
    place = side - tissue.cells.offsets[cell] + 1
    cells[cell][place:place] = len(tissue.vertices) + np.arange(6)
    points = start + hook @ [along, tissue.outlines.normals[side]]
    found = vm.infer(vm.Tissue(np.vstack([tissue.vertices, points]), cells))
    assert_in_balance(found)
    assert set(tissue.ids) - set(found.tissue.ids) == {cell}
    assert f"(label {cell})" in found.notes[0]


def test_the_result_saves_and_opens_whole(picture, tmp_path):
    found = picture[-1]
    vm.write(tmp_path / "found.npz", found)
    again = vm.load(tmp_path / "found.npz").inference
    for name, value in vars(found).items():
        if name not in ("mechanics", "measured") and not name.startswith("_"):
            np.testing.assert_equal(getattr(again, name), value)
    np.testing.assert_array_equal(again.moves, found.moves)
    np.testing.assert_array_equal(again.potentials().airy_cells, found.potentials().airy_cells)
    np.testing.assert_allclose(vm.infer(tmp_path / "found.npz").edge_tension, found.edge_tension)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "too few cells.* 3 cells has 1"),
        ({"edges": "wavy"}, "edges must be one of"),
        ({"balance": "none"}, "balance must be one of"),
        ({"tension": -1}, "tension must be one positive number"),
        ({"frame": 0}, "frame= applies to a file"),
    ],
)
def test_bad_input_is_named(options, message):
    patch = vm.hexagonal_patch(1)
    trio = patch.select(patch.cell_vertex_adjacency.toarray()[:, ~patch.rim_vertices][:, 0] > 0)
    with pytest.raises(dec.InputError, match=message):
        vm.infer(trio, **options)


def test_a_place_that_defies_balance_is_left_out(picture, monkeypatch):
    _, labels, _, whole = picture
    vertex, balance = np.flatnonzero(~whole.tissue.rim_vertices)[40], search.Search.balance

    def failing_once(self):
        monkeypatch.setattr(search.Search, "balance", balance)
        return 1.0 * (np.arange(len(whole.tissue.vertices)) == vertex)

    monkeypatch.setattr(search.Search, "balance", failing_once)
    found = vm.infer(labels)
    (lost,) = np.flatnonzero(~np.isin(whole.tissue.ids, found.tissue.ids))
    assert_in_balance(found)
    assert vertex in whole.tissue.cells[lost]
    assert "left out 1 cell that could not be balanced" in " ".join(found.notes)


@pytest.mark.slow
def test_the_woolner_mesh_comes_to_balance_under_tension(data):
    folder = data / "tissues"
    found = vm.infer(
        folder / "woolner_vertices.txt", cells=folder / "woolner_cell_vertices.csv", balance="exact"
    )
    assert_in_balance(found)
    assert np.nanmin(found.edge_tension) > 0


def test_no_balance_is_an_error_that_carries_the_tissue(picture, monkeypatch):
    monkeypatch.setattr(search, "_MOST_CORRECTIONS", 1)
    monkeypatch.setattr(forces, "_RETRIES", 0)
    with pytest.raises(dec.ConvergenceError, match="found no balance") as caught:
        vm.infer(picture[1])
    assert len(caught.value.state.cells) == 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "images/epicure_epyseg_skeleton_movie.tif",
        "images/epicure_tracked_labels_movie.tif",
        "images/epitools_touching_labels.tif",
        "images/pycellfit_labels.tif",
        "images/maize_labels.tif",
        "tissues/ishihara_vertices.txt",
    ],
)
def test_measured_tissues_come_to_balance(data, name):
    found = vm.infer(data / name, frame=0 if "movie" in name else None, balance="exact")
    moves = np.linalg.norm(found.moves[~found.tissue.rim_vertices], axis=1)
    assert_in_balance(found)
    assert np.median(moves) < 0.06 * np.sqrt(found.tissue.cell_areas.mean())
