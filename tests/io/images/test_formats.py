"""What the pixels of a file mean, whatever way it stores them."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps
from scipy import ndimage
from scipy.spatial import KDTree

import vertexmodel as vm
from tests.io.images.test_files import LABELS as SIX
from tests.io.images.test_styles import FULL, JUNCTIONS, LINES
from tests.io.images.test_tracing import (
    LABELS,
    PALETTE,
    THICK,
    THIN,
    TISSUE,
    assert_same_cells,
    told,
)
from tests.strategies import assert_close

COLOURS = np.random.default_rng(1).integers(1, 255, (256, 3)).astype(np.uint8)


def ids(path, **options):
    return vm.load(path, **options).tissue.ids.tolist()


def save_indexed(path, indices, colours, **options):
    if path.suffix == ".tif":
        table = np.zeros((3, 256), np.uint16)
        table[:, : len(colours)] = 257 * colours.T.astype(np.uint16)
        tifffile.imwrite(path, indices.astype(np.uint8), photometric="palette", colormap=table)
    else:
        indexed(indices, colours).save(path, **options)


def indexed(indices, colours):
    picture = Image.fromarray(indices.astype(np.uint8))
    picture.putpalette(colours.ravel().tolist())
    return picture


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["png", "gif", "bmp", "tif"])
@pytest.mark.parametrize("ground", ["black", "white", "blue", "none", "black lines"])
def test_a_picture_reduced_to_a_palette_reads_as_its_colours(tmp_path, suffix, ground):
    labels = {"none": FULL, "black lines": LABELS * (THIN < 0.5)}.get(ground, LABELS)
    colours = COLOURS[: labels.max() + 1].copy()
    colours[0] = {"white": 255, "blue": (0, 0, 200)}.get(ground, 0)
    twin = vm.load(colours[labels]).tissue
    # An inner cell gets the index 0.
    inner = np.flatnonzero(colours @ [2**16, 2**8, 1] == twin.ids[~twin.rim_cells][0])[0]
    indices = (labels - inner) % len(colours)
    save_indexed(tmp_path / f"a.{suffix}", indices, np.roll(colours, -inner, axis=0))
    tissue = vm.load(tmp_path / f"a.{suffix}").tissue
    assert tissue.ids.tolist() == twin.ids.tolist()
    assert_close(tissue.vertices, twin.vertices)


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
@pytest.mark.parametrize("table", ["colours", "repeats", "black cell", "ramp", "inverted"])
def test_labels_shown_through_a_palette_keep_their_numbers(tmp_path, suffix, table):
    ramp = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, axis=1)
    colours = {
        "colours": COLOURS,
        "repeats": COLOURS[np.arange(256) % 4],
        "black cell": COLOURS * (ramp != 7),
        "ramp": ramp,
        "inverted": 255 - ramp,
    }
    save_indexed(tmp_path / f"a.{suffix}", LABELS, colours[table])
    assert ids(tmp_path / f"a.{suffix}") == list(range(1, 31))


def test_a_transparent_index_is_background(tmp_path):
    save_indexed(tmp_path / "a.png", (LABELS + 5) % 31, COLOURS[:31], transparency=5)
    assert_same_cells(vm.load(tmp_path / "a.png").tissue, TISSUE)


def test_smoothed_outlines_in_a_shuffled_palette(tmp_path):
    shuffle = np.random.default_rng(0).permutation(32)
    colours = np.outer(8 * np.argsort(shuffle), [1, 1, 0]).astype(np.uint8)
    save_indexed(tmp_path / "a.png", shuffle[np.round(31 * THICK).astype(int)], colours)
    assert_same_cells(vm.load(tmp_path / "a.png").tissue, TISSUE)


@pytest.mark.parametrize("transparency", [None, 1])
@pytest.mark.parametrize("junctions", [0, 2])
def test_black_lines_in_a_palette_of_few_colours(tmp_path, junctions, transparency):
    colours = np.array([[0, 0, 0], [255, 255, 255], [90, 0, 0]])
    indices = np.where(JUNCTIONS, junctions, ~LINES)
    save_indexed(tmp_path / "a.png", indices, colours, transparency=transparency)
    assert_same_cells(vm.load(tmp_path / "a.png").tissue, TISSUE)


def grey_png(values, depth):
    def chunk(name, data):
        return (
            struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        )

    bits = np.unpackbits(values.astype(np.uint8)[..., None], axis=2)[..., -depth:]
    rows = np.pad(np.packbits(bits.reshape(len(values), -1), axis=1), ((0, 0), (1, 0)))
    header = struct.pack(">IIB4x", *values.shape[::-1], depth)
    chunks = chunk(b"IHDR", header), chunk(b"IDAT", zlib.compress(rows)), chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)


@pytest.mark.parametrize(("depth", "count"), [(2, 3), (4, 6), (8, 6)])
def test_greys_of_few_bits_keep_their_values(tmp_path, depth, count):
    labels = SIX * (count >= SIX)
    (tmp_path / "a.png").write_bytes(grey_png(labels, depth))
    assert ids(tmp_path / "a.png") == list(range(1, count + 1))


@pytest.mark.parametrize("step", [1, 17])
def test_a_bmp_of_four_bits(tmp_path, step):
    rows = (SIX[::-1, ::2] << 4 | SIX[::-1, 1::2]).tobytes()
    greys = np.outer(step * np.arange(16), [1, 1, 1, 0]).astype(np.uint8).tobytes()
    header = struct.pack("<2sI4xIIiiHH24x", b"BM", 118 + len(rows), 118, 40, 48, 36, 1, 4)
    (tmp_path / "a.bmp").write_bytes(header + greys + rows)
    assert ids(tmp_path / "a.bmp") == [1, 2, 3, 4, 5, 6]


def test_an_animation_in_deep_colour(tmp_path):
    frames = np.stack([np.dstack([frame * np.uint16(300)] * 3) for frame in movie()])
    (tmp_path / "a.png").write_bytes(imagecodecs.apng_encode(frames))
    assert ids(tmp_path / "a.png", frame=1) == [300, 600, 1200, 1500, 1800]


def movie():
    """Cells that move, while one vanishes and another appears."""
    return [
        np.roll(np.array(labels, np.uint8)[SIX], shift, axis=1)
        for shift, labels in enumerate([range(7), [0, 1, 2, 0, 4, 5, 6], [0, 1, 7, 3, 4, 5, 6]])
    ]


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize("disposal", [0, 2])
@pytest.mark.parametrize("style", ["palette", "grey", "spread grey", "rgb"])
def test_a_cell_keeps_its_id_through_a_gif(tmp_path, style, disposal, optimize):
    draw = {
        "palette": lambda frame: indexed(frame, PALETTE),
        "grey": Image.fromarray,
        "spread grey": lambda frame: Image.fromarray(9 * frame),
        "rgb": lambda frame: Image.fromarray(PALETTE[frame]),
    }[style]
    first, *rest = map(draw, movie())
    path = tmp_path / "a.gif"
    first.save(path, save_all=True, append_images=rest, disposal=disposal, optimize=optimize)
    pairs = set()
    for number, labels in enumerate(movie()):
        document = vm.load(path, frame=number)
        painted = document.paint(document.tissue.ids)
        pairs |= set(zip(labels.ravel().tolist(), painted.ravel().tolist(), strict=True))
    assert len(pairs) == len(dict(pairs)) == len(set(dict(pairs).values())) == 8
    if style != "rgb":
        assert dict(pairs) == {n: n * (9 if style == "spread grey" else 1) for n in range(8)}


def test_the_still_before_an_animated_png_is_no_frame(tmp_path):
    frames = [Image.fromarray(frame) for frame in movie()]
    Image.fromarray(0 * SIX).save(
        tmp_path / "a.png", save_all=True, append_images=frames, default_image=True
    )
    assert ids(tmp_path / "a.png", frame=0) == [1, 2, 3, 4, 5, 6]
    assert ids(tmp_path / "a.png", frame=2) == [1, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("quality", [40, 90, 100])
@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("route", ["misnamed", "inside a TIFF", "saved again"])
def test_labels_that_have_been_through_jpeg_are_refused(tmp_path, route, colour, quality):
    image = PALETTE[LABELS] if colour else (5 * FULL).astype(np.uint8)
    Image.fromarray(image).save(path := tmp_path / "a.png", "JPEG", quality=quality)
    if route == "inside a TIFF":
        path = tmp_path / "a.tif"
        tifffile.imwrite(path, image, compression="jpeg", compressionargs={"level": quality})
    elif route == "saved again":
        Image.fromarray(np.array(Image.open(path))).save(path)
    with pytest.raises(vm.FileFormatError, match="JPEG"):
        vm.load(path)


def test_lossless_files_are_read_whatever_their_name(tmp_path):
    Image.fromarray(SIX).save(tmp_path / "png.jpg", "PNG")
    Image.fromarray(SIX).save(tmp_path / "tiff.png", "TIFF")
    tifffile.imwrite(
        tmp_path / "a.tif", SIX, compression="jpeg", compressionargs={"lossless": True}
    )
    for name in ("png.jpg", "tiff.png", "a.tif"):
        assert ids(tmp_path / name) == [1, 2, 3, 4, 5, 6]


def test_smoothly_resized_labels_are_refused_and_specks_are_not():
    resized = Image.fromarray((5 * FULL).astype(np.uint8)).resize((300, 300), Image.BILINEAR)
    with pytest.raises(vm.FileFormatError, match="smooth resizing"):
        vm.load(np.asarray(resized))
    specked = FULL.copy()
    specked[tuple(np.random.default_rng(0).integers(0, 200, (2, 500)))] = np.arange(100, 600)
    assert set(ids(specked)) >= set(ids(FULL))


@pytest.mark.parametrize("metadata", [None, {}])
@pytest.mark.parametrize("marked", [0, 1])
def test_thumbnails_are_no_frames(tmp_path, marked, metadata):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for factor in (1, 2):
            file.write(SIX[::3, ::3], subfiletype=marked, metadata=metadata)
            file.write(factor * SIX, metadata=metadata)
    assert ids(tmp_path / "a.tif", frame=1) == [2, 4, 6, 8, 10, 12]
    assert told(vm.load(tmp_path / "a.tif", frame=0), "thumbnails")


@pytest.mark.parametrize("metadata", [None, {}])
def test_pages_of_mixed_type_and_size_keep_their_order(tmp_path, metadata):
    pages = [SIX, 300 * SIX.astype("u2"), 3 * SIX[2:], 4 * SIX.astype("f4"), 5 * SIX]
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for page in pages:
            file.write(page, metadata=metadata)
    assert [ids(tmp_path / "a.tif", frame=n)[0] for n in range(5)] == [1, 300, 3, 4, 5]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_image_is_read_upright_and_written_back_as_stored(tmp_path, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(SIX).save(tmp_path / "a.png", exif=exif)
    tifffile.imwrite(tmp_path / "a.tif", SIX, extratags=[(274, "H", 1, orientation)])
    shown = np.asarray(ImageOps.exif_transpose(Image.open(tmp_path / "a.png")))
    for name in ("a.png", "a.tif"):
        document = vm.load(tmp_path / name)
        assert_close(document.tissue.vertices, vm.load(shown).tissue.vertices)
        assert told(document, "orientation tag") == (orientation > 1)
        document.write_image(tmp_path / "ids.tif", document.tissue.ids)
        assert (tifffile.imread(tmp_path / "ids.tif") == SIX).all()


def test_inks_are_no_transparency(tmp_path):
    Image.fromarray(PALETTE[LABELS]).convert("CMYK").save(tmp_path / "a.tif")
    assert ids(tmp_path / "a.tif") == ids(PALETTE[LABELS])


@pytest.mark.parametrize("dark", [False, True])
@pytest.mark.parametrize(("count", "radius"), [(2, 20), (6, 20), (40, 9)])
def test_a_mask_of_separate_objects_gives_separate_cells(count, radius, dark):
    centres = []
    for centre in np.random.default_rng(count).uniform(radius + 4, 246 - radius, (500, 2)):
        if all(np.hypot(*(centre - other)) > 2 * radius + 5 for other in centres):
            centres.append(centre)
    mask = KDTree(centres[:count]).query(np.indices((250, 250)).T)[0] < radius
    document = vm.load(mask != dark)
    assert document.tissue.complex.betti() == (count, 0, 0)
    areas = np.bincount(ndimage.label(mask)[0].ravel())[1:]
    np.testing.assert_allclose(document.tissue.cell_areas, areas, rtol=0.02)
    assert told(document, "separate objects")
