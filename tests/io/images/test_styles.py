"""Images in the styles that segmentation tools save."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.segmentation import find_boundaries

import vertexmodel as vm
from tests.io.images.test_tracing import LABELS, NOISE, THIN, TISSUE, assert_same_cells, told

LINES = THIN > 0.5
FULL = (
    1 + KDTree(np.random.default_rng(0).uniform(0, 200, (50, 2))).query(np.indices((200, 200)).T)[1]
)


def painted(grey, mask, colour):
    image = np.stack([grey] * 3, axis=-1).astype(np.uint8)
    image[mask] = colour
    return image


JUNCTIONS = LINES & (ndimage.convolve(1 * LINES, np.ones((3, 3))) > 3)
STYLES = {
    "red junctions": painted(255 * LINES, JUNCTIONS, (255, 0, 0)),
    "white on blue": np.where(LINES[..., None], 255, (0, 0, 255)).astype(np.uint8),
    "black on yellow": np.where(LINES[..., None], 0, (255, 255, 0)).astype(np.uint8),
    "lines over a micrograph": painted(np.clip(120 + 50 * NOISE, 0, 255), LINES, (255, 0, 0)),
    "outlines that carry labels": LABELS * find_boundaries(LABELS, mode="inner"),
    "background of 1": LABELS + 1,
    "wide labels in one channel": np.stack([LABELS + 60000 * (LABELS > 0), *[0 * LABELS] * 2], -1),
}


@pytest.mark.parametrize("style", STYLES)
def test_the_cells_are_found(style):
    tissue = vm.load(STYLES[style]).tissue
    assert_same_cells(tissue, TISSUE, area_error=0.1)


@pytest.mark.parametrize("keep_cut", [False, True])
@pytest.mark.parametrize("ground", [1, 255])
def test_background_that_is_not_zero_makes_neither_a_cell_nor_a_lid_for_a_hole(ground, keep_cut):
    hole = 1 + np.flatnonzero(~TISSUE.rim_cells)[0]
    image = np.where((LABELS > 0) & (hole != LABELS), LABELS + 1, ground)
    tissue = vm.load(image, keep_cut=keep_cut).tissue
    assert (len(tissue.cells), tissue.complex.betti()[1]) == (29, 1)


@pytest.mark.parametrize("count", [2, 3])
def test_separate_segmentations_are_not_blended_as_colours(count):
    channels = np.stack([FULL, FULL.T, FULL[::-1]][:count], axis=-1).astype(np.uint16)
    with pytest.raises(vm.FileFormatError, match=f"{count} channels are different images"):
        vm.load(channels)


def test_labels_in_a_jpeg_are_refused(tmp_path):
    Image.fromarray((5 * FULL).astype(np.uint8)).save(tmp_path / "a.jpg", quality=98)
    with pytest.raises(vm.FileFormatError, match="PNG or TIFF"):
        vm.load(tmp_path / "a.jpg")


def test_a_padded_field_of_view_is_told():
    assert told(vm.load(np.pad(FULL, 2)), "padded")
    assert not told(vm.load(FULL), "padded")
    assert not told(vm.load(LABELS), "padded")


def test_pixels_that_are_not_square_are_told(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", LABELS, resolution=(4, 2))
    assert told(vm.load(tmp_path / "a.tif"), "2 times as tall")
