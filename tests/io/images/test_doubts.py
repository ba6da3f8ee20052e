"""Good images that look like those that are refused or read otherwise, and their bad twins."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.segmentation import find_boundaries

import vertexmodel as vm
from tests.io.images.test_files import LABELS as SIX
from tests.io.images.test_formats import ids, indexed
from tests.io.images.test_sources import save_named
from tests.io.images.test_styles import FULL
from tests.io.images.test_tracing import told


@pytest.mark.parametrize(("width", "variation"), [(1.5, 1), (2.5, 1), (3, 1.5)])
def test_thick_lines_of_uneven_width_are_still_lines(width, variation):
    sites = vm.voronoi(64, area=400, smoothing=5).cell_centres
    labels = KDTree(sites - sites.min(axis=0) + 10).query(np.indices((160, 160)).T)[1]
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=labels.shape), 12)
    depths = ndimage.distance_transform_edt(~find_boundaries(labels))
    document = vm.load(depths <= np.maximum(width + variation * noise / noise.std(), 0))
    assert not told(document, "separate objects")
    assert document.tissue.complex.betti() == (1, 0, 0)


def test_close_discs_are_apart_unless_their_gaps_are_called_outlines():
    centres = 25 + 45 * np.indices((4, 4)).reshape(2, -1).T
    mask = KDTree(centres).query(np.indices((185, 185)).T)[0] < 20
    assert vm.load(mask).tissue.complex.betti()[0] == 16
    assert vm.load(mask, kind="outlines").tissue.complex.betti()[0] == 1


@pytest.mark.parametrize("imagej", [False, True])
def test_a_page_that_kept_the_description_of_its_stack(tmp_path, imagej):
    tifffile.imwrite(tmp_path / "stack.tif", np.stack([SIX] * 5), imagej=imagej)
    description = tifffile.tiffcomment(tmp_path / "stack.tif")
    Image.fromarray(SIX).save(tmp_path / "a.tif", compression="tiff_lzw", description=description)
    document = vm.load(tmp_path / "a.tif")
    assert document.tissue.ids.tolist() == ids(SIX)
    assert told(document, "stack of 5")


def test_a_cropped_image_that_kept_its_description(tmp_path):
    Image.fromarray(SIX).save(tmp_path / "a.tif", description='{"shape": [500, 501]}')
    assert vm.count_frames(tmp_path / "a.tif") == 1
    assert ids(tmp_path / "a.tif") == ids(SIX)


def test_a_tag_of_no_known_type_is_no_cut(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", SIX, byteorder="<", extratags=[(300, "H", 1, 2)])
    path.write_bytes(path.read_bytes().replace(b"\x2c\1\3\0", b"\x2c\1\0\0"))
    assert ids(path) == ids(SIX)


def test_a_grey_ramp_with_its_contrast_stretched_only_shows_labels(tmp_path):
    greys = np.minimum(20 * np.arange(256), 255).astype(np.uint8)
    indexed(SIX, np.c_[greys, greys, greys]).save(tmp_path / "a.png")
    assert ids(tmp_path / "a.png") == ids(SIX)


@pytest.mark.parametrize("more", [{}, {"compression": "zstd"}, {"version": 3}, {"version": 6}])
def test_lerc_is_refused_only_if_it_loses_values(tmp_path, more):
    for name, level in {"exact.tif": 0, "lossy.tif": 2}.items():
        options = {"compression": "lerc", "compressionargs": {"level": level, **more}}
        tifffile.imwrite(tmp_path / name, FULL.astype(np.uint16), **options)
    assert ids(tmp_path / "exact.tif") == ids(FULL)
    with pytest.raises(vm.FileFormatError, match="lossy"):
        vm.load(tmp_path / "lossy.tif")


@pytest.mark.parametrize("name", ["a.npz", "a.h5"])
def test_labels_can_be_named_beside_arrays_that_a_mesh_would_have(tmp_path, name):
    save_named(tmp_path / name, labels=SIX, vertices=np.zeros((4, 2)), vert=np.zeros((4, 2)))
    assert ids(tmp_path / name, dataset="labels") == ids(SIX)
