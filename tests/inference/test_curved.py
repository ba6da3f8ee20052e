"""Tissues on a height map."""

import pickle

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree

import dec
import vertexmodel as vm
from tests.inference import truths

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cylinder():
    state = truths.varied(100)
    labels, heights, *unrolling = truths.on_cylinder(state, 40, turn=0.5)
    return state, labels, heights, unrolling, vm.infer(labels, height=heights)


def test_a_wrapped_tissue_has_the_forces_areas_and_potentials_of_the_flat_one(cylinder):
    state, _, heights, (unrolled, flat), found = cylinder
    scores = truths.against_cylinder(found, state, unrolled, flat)
    assert scores["tension"].correlation > 0.95
    assert scores["couple"].correlation > 0.9
    assert min(score.within_two for score in scores.values()) >= 0.85
    assert found.mechanics.at_rest
    areas = flat.cell_areas[found.tissue.ids - 1] / 9
    ratios = found.mechanics.tissue.cell_areas / areas
    np.testing.assert_allclose(ratios[~found.tissue.rim_cells], 1, atol=0.03)
    assert (found.tissue.cell_areas / areas).min() < 0.8
    true = ndimage.map_coordinates(heights, found.tissue.vertices.T[::-1], order=1)
    assert np.abs(found.heights - true)[~found.tissue.rim_vertices].max() < 0.02 * np.ptp(true)
    airy = [x.potentials().airy_cells for x in (found, vm.infer(truths.drawn(state, 40)[0]))]
    assert np.corrcoef(*airy)[0, 1] > 0.9


def test_steps_noise_and_gaps_in_the_map_are_smoothed_away(cylinder):
    state, labels, heights, unrolling, _ = cylinder
    rng = np.random.default_rng(0)
    noise = ndimage.gaussian_filter(rng.normal(size=heights.shape), 8)
    planes = np.rint((heights + 4 * noise / noise.std()) / 10) + 5
    planes[200:260, 150:230], planes[300:330, 250:290] = 0, np.nan
    found = vm.infer(labels, height=planes, z_step=5, pixel_size=0.5)
    score = truths.against_cylinder(found, state, *unrolling)["tension"]
    assert score.correlation > 0.85
    assert score.within_two >= 0.85
    assert "heights of 0 for unknown" in " ".join(found.notes)
    assert "filled gaps" in " ".join(found.notes)


def test_a_doubtful_slope_widens_the_errors_by_as_much_as_it_moves_the_answer(cylinder):
    _, labels, heights, _, exact = cylinder
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=heights.shape), 5)
    found = vm.infer(labels, height=heights + 25 * noise / noise.std())
    doubts = found._solution.fit.search.doubts[-8:]
    pulls = [found._solution.fit.search.equations.parts(doubt).pulls for doubt in doubts]
    inner = ~found.tissue.rim_edges
    allowed = np.sqrt(np.square(pulls).sum(axis=0)[inner].mean())
    assert 0.5 < allowed / (found.edge_tension - exact.edge_tension)[inner].std() < 2


def test_a_constant_map_changes_nothing():
    labels = truths.foam(8, 20)[0]
    flat, level = vm.infer(labels), vm.infer(labels, height=np.full(labels.shape, 7))
    for name in ("edge_tension", "edge_tension_sd", "cell_stress", "junction_couple"):
        np.testing.assert_array_equal(getattr(level, name), getattr(flat, name))
    np.testing.assert_array_equal(level.potentials().airy_cells, flat.potentials().airy_cells)
    np.testing.assert_allclose(level.heights, 7)
    assert flat.heights is None


def dome(reach):
    """A honeycomb projected stereographically, which keeps its angles, and seen from above."""
    x, y = (np.indices((240, 240))[::-1] - 119.3) * reach / 120
    z = np.sqrt(np.maximum(1 - x**2 - y**2, 0))
    lattice = (
        np.mgrid[-9:10, -9:10].reshape(2, -1).T
        @ [[1, 0], [0.5, 0.75**0.5]]
        @ [[0.96, 0.28], [-0.28, 0.96]]
    )
    spacing = reach / (1 + (1 - reach**2) ** 0.5) / 5
    labels = 1 + KDTree(spacing * lattice).query(np.stack([x, y], axis=-1) / (1 + z[..., None]))[1]
    whole = ~np.isin(labels, labels[np.hypot(x, y) > reach])
    return labels * whole, z * 120 / reach


def test_a_dome_has_even_tension_and_no_potentials(tmp_path):
    labels, heights = dome(0.7)
    found = vm.infer(labels, height=heights)
    inner = ~found.tissue.rim_edges
    assert found.edge_tension[inner].std() < 0.02
    assert np.mean(np.abs(found.edge_tension - 1)[inner] < 2 * found.edge_tension_sd[inner]) > 0.9
    with pytest.raises(dec.MetricError, match="Gaussian curvature"):
        found.potentials()

    vm.write(tmp_path / "dome.npz", found)
    for again in (vm.load(tmp_path / "dome.npz").inference, pickle.loads(pickle.dumps(found))):
        np.testing.assert_allclose(again.mechanics.cell_stress, found.cell_stress, atol=1e-14)
        np.testing.assert_array_equal(again.heights, found.heights)
        assert again.mechanics.at_rest == found.mechanics.at_rest
    np.testing.assert_allclose(vm.infer(tmp_path / "dome.npz").edge_tension, found.edge_tension)
    with pytest.warns(UserWarning, match="Gaussian curvature"):
        vm.write(tmp_path / "dome.vtu", found)
    np.testing.assert_allclose(dec.read_mesh(tmp_path / "dome.vtu").points[:, 2], found.heights)


def test_steep_cells_are_left_out():
    labels, heights = dome(0.97)
    document = vm.load(labels)
    found = vm.infer(document, height=heights, height_smoothing=1.5)
    slopes = np.degrees(np.arcsin(np.hypot(*(document.tissue.cell_centres - 119.3).T) * 0.97 / 120))
    kept = np.isin(document.tissue.ids, found.tissue.ids)
    assert slopes[kept].max() < 63
    assert slopes[~kept].min() > 57
    assert "steeper than 60°" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"height": np.zeros((5, 5))}, "must lie on the same pixels"),
        ({"height": np.full((105, 105), np.nan)}, "too few known heights"),
        ({"height": np.zeros((105, 105)), "z_step": 1}, "needs the size of a pixel"),
        ({"height": np.zeros((105, 105)), "z_step": -1}, "z_step must be one positive"),
        ({"height": 9.0 * np.indices((105, 105))[0]}, "every cell is steeper"),
        ({"z_step": 1}, "needs height="),
    ],
)
def test_a_bad_map_is_refused(options, message):
    labels = np.kron(np.arange(1, 50).reshape(7, 7), np.ones((15, 15), dtype=int))
    with pytest.raises(dec.InputError, match=message):
        vm.infer(labels, **options)


def test_a_cell_of_the_deproj_epithelium_is_as_much_larger_on_its_surface(data):
    document = vm.load(data / "images" / "deproj_outlines.tif", pixel_size=0.183)
    found = vm.infer(document, height=data / "images" / "deproj_height.tif", z_step=1)
    cell = np.hypot(*(document.in_microns(found.tissue).cell_centres - [2.47, 11.18]).T).argmin()
    ratio = found.mechanics.tissue.cell_areas[cell] / found.tissue.cell_areas[cell]
    assert ratio == pytest.approx(8.02 / 7.32, rel=0.03)
