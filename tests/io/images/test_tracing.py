"""Tracing drawn tissues, whose true cells are known."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

import vertexmodel as vm
from tests.io.drawing import even_tissue, in_pixels, labels_of, lines_of, matched, neighbours
from tests.strategies import any_tissues, assert_close

TISSUE, SHAPE = in_pixels(even_tissue(0))
LABELS = labels_of(TISSUE, SHAPE)
THIN, THICK = lines_of(TISSUE, SHAPE, 1.05), lines_of(TISSUE, SHAPE, 4)
PALETTE = np.r_[[[0, 0, 0]], np.random.default_rng(0).integers(1, 255, (30, 3))].astype(np.uint8)
NOISE = np.random.default_rng(0).normal(size=SHAPE)


def told(document, words):
    return any(words in note for note in document.notes)


def squares(rows, side=20, margin=8):
    """A label image of squares, from the table of their labels."""
    return np.pad(np.kron(rows, np.ones((side, side), dtype=int)), margin)


def assert_same_cells(traced, original, area_error=0.06):
    match = matched(traced, original)
    assert sorted(match) == list(range(len(original.cells)))
    assert neighbours(traced, match) == neighbours(original, range(len(match)))
    assert traced.complex.betti() == original.complex.betti()
    inner = traced.cells.sum(1.0 * traced.rim_vertices[traced.cells.corner_vertices]) == 0
    assert (traced.cells.sizes == original.cells.sizes[match])[inner].all()
    np.testing.assert_allclose(traced.cell_areas, original.cell_areas[match], rtol=area_error)


LABEL_IMAGES = {
    "touching": LABELS,
    "floats": LABELS.astype(np.float32),
    "half floats": LABELS.astype(np.float16),
    "big-endian": LABELS.astype(">u2"),
    "fractions": LABELS / 30,
    "huge": LABELS.astype(np.uint64) * 10**12,
    "parted": LABELS * (THIN < 0.5),
    "negative lines": np.where(THIN < 0.5, LABELS, -1),
    "NaN background": np.where(LABELS > 0, LABELS, np.nan),
    "masked": np.ma.masked_equal(np.where(LABELS > 0, LABELS, 99), 99),
    "white lines": np.where((THIN < 0.5) & (LABELS > 0), LABELS, 255),
    "colours": PALETTE[LABELS],
    "colours on white": np.where(LABELS[..., None] > 0, PALETTE[LABELS], 255).astype(np.uint8),
}
OUTLINE_IMAGES = {
    "thin light": THIN >= 0.5,
    "thin dark": np.uint8(255) * (THIN < 0.5),
    "thick light": 1.0 * (THICK >= 0.5),
    "thick dark": THICK < 0.5,
    "smooth": THIN,
    "smooth dark": np.uint8(255 * (1 - THICK)),
    "noisy": THICK + 0.04 * NOISE,
    "red": np.uint8(255 * THICK[..., None] * [1, 0, 0]),
    "blue on white": np.uint8(255 - 255 * THICK[..., None] * [1, 1, 0]),
    "black on nothing": np.uint8(255 * THICK[..., None] * [0, 0, 0, 1]),
    "three classes": np.where(THIN >= 0.5, 2, LABELS > 0),
    "mask": (LABELS > 0) & (THIN < 0.5),
}


@pytest.mark.parametrize("name", [*LABEL_IMAGES, *OUTLINE_IMAGES])
def test_every_style_of_image_gives_the_same_cells(name):
    document = vm.load((LABEL_IMAGES | OUTLINE_IMAGES)[name])
    assert told(document, "as labels" if name in LABEL_IMAGES else "as outlines")
    assert_same_cells(document.tissue, TISSUE)
    assert document.image.shape == SHAPE


@given(
    any_tissues(periodic=False, holes=False)
    # Pixels blunt a hole's sharp corner, so a four-way junction there can open into a short edge.
    | any_tissues(periodic=False, holes=True, kinds=["voronoi", "non-convex"]),
    st.sampled_from(["touching", "parted", "outlines"]),
)
def test_random_tilings_come_back_with_their_topology(tissue, style):
    if tissue.edge_lengths.min() < 0.1 * np.sqrt(tissue.cell_areas.mean()):
        tissue = even_tissue(len(tissue.edges), len(tissue.cells))
    tissue, shape = in_pixels(tissue, cell_width=60)
    labels, lines = labels_of(tissue, shape), lines_of(tissue, shape, 1.5) >= 0.5
    if style == "outlines":  # a hole is filled in, since an outline alone would make it a cell
        image = lines | ndimage.binary_fill_holes(labels > 0) & (labels == 0)
    else:
        image = labels * ~lines if style == "parted" else labels
    assert_same_cells(vm.load(image).tissue, tissue, area_error=0.08)


@pytest.mark.parametrize("image", [LABELS, THIN >= 0.5, THICK >= 0.5], ids=["0", "1", "4"])
def test_junctions_lie_on_the_image_without_bias(image):
    traced, junctions = vm.load(image).tissue, TISSUE.vertices[~TISSUE.rim_vertices]
    errors = traced.vertices[KDTree(traced.vertices).query(junctions)[1]] - junctions
    assert np.abs(errors.mean(axis=0)).max() < 0.1
    assert np.hypot(*errors.T).max() < np.sqrt(0.5)


def test_points_along_curved_lines_lie_on_their_centres():
    y, x = np.indices((201, 201)) - 100
    turns, radii = np.arctan2(y, x) / (2 * np.pi), np.hypot(x, y)
    rings = skeletonize((np.abs(radii - 50) < 1) | (np.abs(radii - 90) < 1))
    spokes = skeletonize((np.abs(radii - 70) < 21) & (np.abs((6 * turns) % 1 - 0.5) * radii < 1.2))
    document = vm.load(rings | spokes)
    tissue, samples = document.tissue, document.samples
    points = tissue.vertices[tissue.edges[samples.edges, 0]] + samples.offsets(tissue.edge_vectors)
    distances = KDTree(np.argwhere(rings | spokes)[:, ::-1]).query(points)[0]
    assert np.mean(distances < 0.02) > 0.9


def test_a_grid_has_four_way_junctions_exact_areas_and_its_labels():
    labels = np.array([[7, 3, 900], [12, 5, 40]])
    with warnings.catch_warnings(action="error"):
        tissue = vm.read(squares(labels), scale=0.5)
    assert tissue.ids.tolist() == [3, 5, 7, 12, 40, 900]
    assert tissue.complex.shape == (12, 17, 6)
    assert_close(tissue.cell_areas, 100)
    assert_close(tissue.cell_centres[-1], 0.5 * np.array([8 + 49.5, 8 + 9.5]))


def test_cut_cells_are_dropped_with_a_warning_unless_kept():
    image = squares(np.arange(1, 13).reshape(3, 4), margin=0)
    with pytest.warns(UserWarning, match="dropped 10 cells cut by the frame"):
        assert vm.read(image).ids.tolist() == [6, 7]
    assert_close(vm.load(image, keep_cut=True).tissue.cell_areas, np.full(12, 400))
    with pytest.raises(vm.FileFormatError, match=r"no whole cell.*--keep-cut"):
        vm.load(image[:40])


@pytest.mark.parametrize(("light", "margin"), [(True, 1), (True, 25), (False, 1)])
def test_a_drawn_frame_cuts_cells_too(light, margin):
    lines = (THICK >= 0.5)[90:200, 80:200]
    plain = vm.load(lines).tissue
    framed = np.pad(lines, margin, constant_values=True)
    assert_close(vm.load(framed == light).tissue.vertices, plain.vertices + margin)


def test_a_line_round_parted_labels_is_a_frame():
    image = (LABELS * (THIN < 0.5))[90:200, 80:200]
    assert vm.load(np.pad(image, 1)).tissue.ids.tolist() == vm.load(image).tissue.ids.tolist()


def test_a_white_margin_round_labels_is_a_frame():
    image = LABELS[90:200, 80:200]
    framed = vm.load(np.pad(image, 4, constant_values=255)).tissue
    assert_close(framed.vertices, vm.load(image).tissue.vertices + 4)


@pytest.mark.parametrize("width", [1.05, 3])
def test_the_outline_of_a_single_cell(width):
    cell, shape = in_pixels(vm.hexagonal_patch(0))
    assert_same_cells(vm.load(lines_of(cell, shape, width) >= 0.5).tissue, cell)


def test_background_is_no_cell_even_when_cut_cells_are_kept():
    assert_same_cells(vm.load(THIN >= 0.5, keep_cut=True).tissue, TISSUE)


def test_dangling_ends_and_specks_leave_outlines_as_they_were():
    image = THIN >= 0.5
    for cell, (x, y) in enumerate(TISSUE.cell_centres.astype(int)):
        if cell % 2:
            image[y - 1 : y + 2, x - 1 : x + 2] = [[1, 1, 1], [1, 0, 1], [1, 1, 1]]
        else:
            image[y, x : x + image[y, x:].argmax()] = True
    document = vm.load(image)
    assert_same_cells(document.tissue, TISSUE)
    assert told(document, "filled 15 specks")


def test_a_wound_in_outlines_is_a_hole():
    tissue, shape = in_pixels(vm.hexagonal_patch(3), cell_width=25)
    distances = np.hypot(*(tissue.cell_centres - tissue.cell_centres.mean(axis=0)).T)
    wounded = tissue.select(distances > 35)
    document = vm.load(lines_of(wounded, shape, 2) >= 0.5)
    assert_same_cells(document.tissue, wounded)
    assert told(document, "1 large region with many neighbours")


def test_holes_stay_and_small_gaps_close():
    image = squares([[1, 2, 3, 4], [5, 0, 6, 7], [8, 9, 10, 11]])
    image[26:30, 66:70] = 0
    document = vm.load(image)
    assert document.tissue.complex.betti() == (1, 1, 0)
    assert document.tissue.cell_areas.sum() == pytest.approx(11 * 400)
    assert told(document, "filled 1 small gap")
    assert told(document, "kept 1 hole")


@pytest.mark.parametrize("angle", [0.1, 0.4, 0.7])
def test_a_four_way_junction_at_the_corner_of_a_hole(angle):
    grid = vm.load(squares([[1, 2, 3], [4, 0, 5], [6, 7, 8]])).tissue
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    tissue, shape = in_pixels(grid.moved(grid.vertices @ [[1, 0], [0.6, 1]] @ turn), cell_width=60)
    image = labels_of(tissue, shape) * (lines_of(tissue, shape, 1.5) < 0.5)
    assert_same_cells(vm.load(image).tissue, tissue)


def test_cells_that_touch_at_a_point_share_a_vertex():
    tissue = vm.load(squares([[1, 0, 2], [0, 3, 0], [4, 0, 5]])).tissue
    assert tissue.complex.shape == (16, 20, 5)
    assert_close(tissue.cell_areas, 400)


@pytest.mark.parametrize("radius", [4, 10, 40, 150])
def test_a_round_island_keeps_its_area_and_label(radius):
    y, x = np.mgrid[-radius - 5 : radius + 6, -radius - 5 : radius + 6]
    image = 17 * (np.hypot(x, y) < radius)
    tissue = vm.load(image).tissue
    assert tissue.ids.tolist() == [17]
    assert tissue.cell_areas[0] == pytest.approx(np.count_nonzero(image), rel=0.03)
    assert len(tissue.vertices) <= 20


def test_fragments_join_their_surroundings():
    image, rng = LABELS.copy(), np.random.default_rng(1)
    image[rng.integers(0, SHAPE[0], 200), rng.integers(0, SHAPE[1], 200)] = rng.integers(1, 31, 200)
    document = vm.load(image)
    assert_same_cells(document.tissue, TISSUE)
    assert document.tissue.ids.tolist() == list(range(1, 31))
    assert told(document, "fragments lying apart")


def test_a_label_split_by_a_line_is_one_cell_and_a_reused_label_is_two():
    image = squares([[1, 2, 3], [4, 5, 1]])
    image[8:28, 38] = 0
    document = vm.load(image)
    assert document.tissue.ids.tolist() == [1, 2, 3, 4, 5, 6]
    np.testing.assert_allclose(document.tissue.cell_areas, 400, rtol=0.02)
    assert told(document, "gave new ids, from 6, to 1 cell")


def test_a_cell_inside_another_is_merged_into_it():
    image = squares([[1, 2], [3, 4]])
    image[12:24, 12:24], image[16:20, 16:20] = 5, 6
    document = vm.load(image)
    assert document.tissue.ids.tolist() == [1, 2, 3, 4]
    assert_close(document.tissue.cell_areas, 400)
    assert told(document, "(label 5)")
    assert told(document, "(label 6)")


def test_a_ring_round_the_tissue_is_no_cell():
    document = vm.load(np.pad(np.pad(squares([[1, 2], [3, 4]], margin=0), 3, constant_values=9), 5))
    assert document.tissue.ids.tolist() == [1, 2, 3, 4]
    assert told(document, "1 ring surrounding other cells (label 9)")


@pytest.mark.parametrize("radius", [4, 14])
def test_a_cell_with_two_neighbours_is_merged_if_small_and_bent_if_large(radius):
    image = squares([[1, 2], [3, 4]], side=40)
    y, x = np.indices(image.shape)
    image[np.hypot(x - 47.5, y - 27.5) < radius] = 5
    document = vm.load(image)
    assert (5 in document.tissue.ids) == (radius == 14)
    assert document.tissue.cell_areas.sum() == pytest.approx(6400, rel=1e-3)
    assert told(document, "bent edges" if radius == 14 else "two neighbours")


def test_a_spur_on_the_rim_does_not_spoil_the_weights():
    image = squares([[1, 2], [3, 4]], side=30)
    image[3:8, 35:38], image[3:8, 38:41] = 1, 2
    document = vm.load(image)
    assert min(document.tissue.edge_weights.min(), document.tissue.triangle_areas.min()) > 0
    assert told(document, "moved")


@pytest.mark.parametrize("seed", range(12))
def test_ragged_labels_always_give_a_tissue(seed):
    rng = np.random.default_rng(seed)
    warp = ndimage.gaussian_filter(rng.normal(size=(80, 80, 2)), (2, 2, 0)) * 4 * seed
    image = KDTree(rng.uniform(0, 80, (25, 2))).query(np.indices((80, 80)).T + warp)[1] + 1
    tissue = vm.load(image, kind="labels", keep_cut=True).tissue
    rebuilt = vm.Tissue(tissue.vertices, tissue.cells)
    assert rebuilt.cell_areas.sum() == pytest.approx(6400, rel=0.02)


def test_kind_overrides_the_guess():
    image = (LABELS > 0) & (THIN < 0.5)
    document = vm.load(image, kind="labels")
    assert len(document.tissue.cells) < 30
    assert not told(document, "read the image as")


@pytest.mark.parametrize(
    ("image", "options", "words"),
    [
        (np.zeros((9, 9)), {}, "blank"),
        (ndimage.gaussian_filter(NOISE, 3), {}, "segment a micrograph"),
        (np.arange(9), {}, "not an image"),
        (TISSUE.vertices, {}, "not an image"),
        (LABELS * 1j, {}, "real numbers"),
        (-LABELS, {}, "only background"),
        (np.stack([LABELS] * 3), {}, "3 frames.*--frame"),
        (LABELS, {"frame": 1}, "from 0 to 0"),
        (LABELS, {"kind": "skeleton"}, "'labels' or 'outlines'"),
        (LABELS, {"box": (1, 1)}, "box=.*does not apply"),
        (LABELS, {"scale": 0}, "positive"),
        (np.broadcast_to(np.uint8(1), (40_000, 40_000)), {}, "pixels are more than the limit"),
    ],
)
def test_what_cannot_be_traced_is_refused(image, options, words):
    with pytest.raises(vm.FileFormatError, match=words):
        vm.load(image, **options)
