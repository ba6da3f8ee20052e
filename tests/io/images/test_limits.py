"""Files that are cut short, too large for the memory at hand, or many frames long."""

import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image
from roifile import ImagejRoi, roiwrite

import vertexmodel as vm
from tests.io.images.test_files import LABELS as SIX
from tests.io.images.test_formats import COLOURS, indexed
from tests.io.images.test_sources import cellpose, save_named
from tests.io.images.test_tracing import LABELS
from vertexmodel.io.files import count_frames

TIFFS = {
    "pages": {"metadata": None},
    "shaped": {},
    "zlib": {"compression": "zlib", "metadata": None},
    "tiles": {"tile": (16, 16), "compression": "zstd"},
    "big": {"bigtiff": True, "byteorder": ">"},
    "imagej": {"imagej": True},
    "one directory": {"imagej": True, "truncate": True},
    "shaped, one directory": {"truncate": True},
    "ome": {"ome": True},
}
STACKS = [*(f"{name}.tif" for name in TIFFS), "libtiff.tif"]
STACKS += ["a.png", "a.gif", "a.npy", "fortran.npy", "a.npz", "a.h5"]


def save(path, frames):
    first, *rest = map(Image.fromarray, frames)
    square = ImagejRoi.frompoints([[5, 5], [25, 5], [25, 25], [5, 25]], name="a cell")
    if path.stem in TIFFS:
        tifffile.imwrite(path, frames, photometric="minisblack", **TIFFS[path.stem])
    elif path.stem == "libtiff":
        first.save(path, save_all=True, append_images=rest, compression="tiff_lzw", dpi=(5e3, 5e3))
    elif path.suffix in (".png", ".gif"):
        first.save(path, save_all=True, append_images=rest)
    elif path.suffix == ".bmp":
        indexed(frames[0, :, :-1], COLOURS).save(path)
    elif path.suffix == ".jpg":
        mask = Image.fromarray(np.uint8(255) * (frames[0] > 0))
        mask.save(path, comment=b"a thumbnail would end in \xff\xd9", quality=95)
    elif path.suffix == ".npy":
        arrays = {"a": frames, "fortran": np.asfortranarray(frames), "seg": cellpose(frames[0])}
        np.save(path, arrays[path.stem])
    elif path.suffix in (".roi", ".zip"):
        roiwrite(path, square if path.suffix == ".roi" else [square], mode="w")
    else:
        save_named(path, labels=frames)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*STACKS, "a.bmp", "a.jpg", "seg.npy", "a.roi", "a.zip"])
def test_a_cut_file_is_refused_even_if_the_frame_is_whole(tmp_path, name):
    save(path := tmp_path / name, np.stack([SIX * n for n in range(1, 6)]))
    whole, count, first = path.read_bytes(), count_frames(path), vm.load(path, frame=0)
    last = vm.load(path, frame=count - 1)
    for length in {*range(0, len(whole), len(whole) // 40), *range(len(whole) - 100, len(whole))}:
        path.write_bytes(whole[:length])
        try:
            document = vm.load(path, frame=0)
        except vm.FileFormatError as error:
            message = str(error)
        else:
            # Writers of TIFF leave spare bytes at the end, which nothing declares.
            assert path.suffix == ".tif"
            assert (count_frames(path), document.notes) == (count, first.notes)
            again = vm.load(path, frame=count - 1)
            assert (again.image == last.image).all()
            assert again.grid == last.grid
            continue
        assert message.startswith(name)
        assert "cut short" in message, length


@pytest.mark.parametrize("layout", ["imagej", "ome", "shaped"])
def test_a_stack_that_declares_more_frames_than_it_has(tmp_path, layout):
    save(path := tmp_path / f"{layout}.tif", np.stack([SIX] * 5))
    description = tifffile.tiffcomment(path)
    with tifffile.TiffWriter(path) as file:
        for text in (description, None):
            file.write(SIX, description=text, metadata=None, compression="zlib")
    with pytest.raises(vm.FileFormatError, match=r"declares 5 frames, but holds [12]"):
        vm.load(path, frame=0)


def peak_of(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in STACKS if name != "tiles.tif"])
def test_a_frame_of_a_long_movie_takes_no_more_memory(tmp_path, name):
    large = np.kron(SIX, np.ones((8, 8), np.uint8))
    frames = large * np.arange(1, 41, dtype=np.uint8)[:, None, None]
    save(path := tmp_path / name, frames)
    assert vm.load(path, frame=39).tissue.ids.tolist() == [40, 80, 120, 160, 200, 240]
    assert count_frames(path) == 40
    assert peak_of(lambda: count_frames(path)) < frames.nbytes / 10
    alone = peak_of(lambda: vm.load(frames[39]))
    assert peak_of(lambda: vm.load(path, frame=39)) < alone + frames.nbytes / 4


LARGE = np.kron(LABELS, np.ones((2, 2), np.int32))
SMALL_CELLS = np.kron(np.arange(1, 1601).reshape(40, 40), np.ones((5, 5), int))


@pytest.mark.parametrize(
    "image",
    [LARGE, 1.0 * LARGE, COLOURS[LARGE], 99 * COLOURS[LARGE].astype("u2"), SMALL_CELLS],
    ids=["labels", "floats", "colours", "deep colours", "small cells"],
)
def test_the_estimate_of_memory_is_above_the_need_and_under_twice_it(monkeypatch, image):
    vm.load(SIX)
    need = peak_of(lambda: vm.load(image))
    monkeypatch.setenv("DEC_MEMORY_GB", str(2 * need / 1e9))
    vm.load(image)
    monkeypatch.setenv("DEC_MEMORY_GB", str(need / 1e9))
    with pytest.raises(vm.FileFormatError, match="DEC_MEMORY_GB"):
        vm.load(image)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_small_files_of_huge_images_are_refused_under_a_cap(tmp_path):
    Image.new("1", (12_000, 12_000)).save(tmp_path / "a.png", compress_level=1)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("label", (9, 12_000, 12_000), "u2", chunks=True)
    ImagejRoi.frompoints([[5, 5], [12_000, 5], [5, 12_000]]).tofile(tmp_path / "a.roi")
    script = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import vertexmodel as vm
for path in sys.argv[1:]:
    try:
        vm.load(path, frame=0)
    except vm.FileFormatError as error:
        print(error)
"""
    paths = sorted(tmp_path.iterdir())
    command = [sys.executable, "-X", "utf8", "-c", script, *paths]
    lines = subprocess.check_output(command, encoding="utf-8").splitlines()
    assert [line.partition(":")[0] for line in lines] == [path.name for path in paths]
    assert all("pixels" in line and "DEC_MEMORY_GB" in line for line in lines)
