"""Tissues that move, wounds, specks, and real epithelia."""

import numpy as np
import pytest
import tifffile
from scipy.spatial import KDTree

import vertexmodel as vm
from tests.inference import truths

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("drive", "tensions", "couples"), [("strong noise", 0.75, 0.72), ("motility", 0.85, 0.72)]
)
def test_a_moving_tissue_gives_its_forces_with_honest_errors(drive, tensions, couples):
    state = truths.moving(drive, seed=50)
    labels, placed = truths.drawn(state, 20)
    found = vm.infer(labels)
    scores = truths.against(found, state, placed)
    assert scores["tension"].correlation > tensions
    assert scores["couple"].correlation > couples
    assert min(score.within_two for score in scores.values()) >= 0.85
    # Shape takes part of a fluctuation in tension for a lasting one, so that imbalance is low.
    assert 0.3 < found.imbalance / truths.imbalance(state) < 1.3
    assert not found.mechanics.at_rest
    assert 0.01 < found.mechanics.unbalanced_share < 0.5
    assert np.nanmin(found.potentials_sd().airy_cells) > 0
    np.testing.assert_allclose(found.junction_couple, found.mechanics.junction_couple)


def test_a_moving_result_saves_and_opens_in_motion(tmp_path):
    found = vm.infer(truths.drawn(truths.moving("motility", 50, cells=60), 20)[0])
    vm.write(tmp_path / "found.npz", found)
    again = vm.load(tmp_path / "found.npz").inference
    assert again.imbalance == found.imbalance > 0
    assert again.polarity == found.polarity
    np.testing.assert_array_equal(again.potentials().airy_cells, found.potentials().airy_cells)


@pytest.mark.parametrize("purse_string", [0, 0.1])
def test_the_edges_of_a_wound_have_their_tensions(purse_string):
    whole = truths.varied(100)
    centres = whole.tissue.cell_centres
    kept = np.sort(np.argsort(np.hypot(*(centres - centres.mean(axis=0)).T))[12:])
    tissue = whole.tissue.select(kept)
    near = np.hypot(*(tissue.edge_centroids - centres.mean(axis=0)).T) < 1.3
    model = vm.Model(whole.model.law.select(kept), 0.2, purse_string * (near & tissue.rim_edges))
    # The wound would close under the outer pressure, so the tissue is stretched and held.
    pinned = tissue.rim_vertices & ~np.isin(np.arange(len(tissue.vertices)), tissue.edges[near])
    state = truths.at_rest(vm.Tissue(1.15 * tissue.vertices, tissue.cells, pinned=pinned), model)
    labels, placed = truths.drawn(state, 40)
    found = vm.infer(labels)

    wound = found.tissue.rim_edges & np.isfinite(found.edge_tension)
    true = state.edge_tension[KDTree(placed.edge_centroids).query(found.tissue.edge_centroids)[1]]
    true /= true[~found.tissue.rim_edges].mean()
    assert wound.sum() >= 10
    assert found.edge_tension[wound].mean() == pytest.approx(true[wound].mean(), rel=0.1)
    assert (
        truths.score(found.edge_tension[wound], found.edge_tension_sd[wound], true[wound])[3] > 0.8
    )
    assert np.isnan(found.edge_tension[found.tissue.rim_edges & ~wound]).sum() > 30


def test_specks_change_no_summary_much(tmp_path):
    labels, placed = truths.drawn(truths.varied(100), 40)
    specked, (rows, columns) = labels.copy(), np.indices(labels.shape)
    for number, (x, y) in enumerate(placed.vertices[~placed.rim_vertices][20::35][:4]):
        specked[np.hypot(columns - x, rows - y) < 3.5] = 500 + number
    plain, other = (
        vm.report_inference(vm.infer(image), tmp_path / name, figures=False)
        for name, image in {"plain": labels, "specked": specked}.items()
    )
    assert other["cells"] == plain["cells"] + 4
    for name in ("tension_spread", "pressure_spread", "couple_rms_interior", "mean_shear_stress"):
        assert other[name] == pytest.approx(plain[name], rel=0.15)


def assert_alike_when_turned(image):
    found = vm.infer(image)
    far = np.array(image.shape[::-1]) - 1
    for other, back in [
        (image[::-1], lambda p: p * [1, -1] + [0, far[1]]),
        (np.rot90(image), lambda p: p[:, ::-1] * [-1, 1] + [far[0], 0]),
    ]:
        turned = vm.infer(other)
        gaps, twins = KDTree(back(turned.measured.edge_centroids)).query(
            found.measured.edge_centroids
        )
        inner = ~found.tissue.rim_edges
        assert np.median(gaps) < 1e-9
        assert (
            np.corrcoef(turned.edge_tension[twins][inner], found.edge_tension[inner])[0, 1] > 0.995
        )


def test_turning_or_flipping_outlines_changes_nothing():
    assert_alike_when_turned(truths.outlined(truths.jittered(truths.foam(9, 20)[0])))


def test_turning_or_flipping_a_real_image_changes_nothing(data):
    assert_alike_when_turned(
        tifffile.imread(data / "images" / "epicure_tracked_labels_movie.tif")[5]
    )


def test_the_prediction_of_bulges_sees_none():
    document = vm.load(truths.foam(9, 60)[0])
    found = vm.infer(document)
    mirrored = document.samples._replace(across=-document.samples.across)
    other = vm.infer(vm.Document(document.tissue, samples=mirrored))
    np.testing.assert_array_equal(other.predicted_bulges, found.predicted_bulges)
    assert other.bulge_correlation == pytest.approx(-found.bulge_correlation)
    # Among 130 edges, chance gives a correlation of 0.09.
    assert found.bulge_correlation > 5 * 0.09
    assert abs(vm.infer(truths.drawn(truths.varied(100), 30)[0]).bulge_correlation) < 0.25


def test_real_epithelia_are_out_of_balance_and_bulge_as_their_junctions_say(data):
    leads = []
    for name in truths.EPITHELIA:
        found = vm.infer(data / "images" / f"{name}.tif", frame=5 if "movie" in name else None)
        ours, by_size = truths.bulge_scores(found)
        leads.append(ours - by_size)
        assert 0.1 < found.imbalance < 0.5
        assert np.nanmin(found.edge_tension[~found.tissue.rim_edges]) > 0
    assert min(leads) > -0.05
    assert np.mean(leads) > 0
