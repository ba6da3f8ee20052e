"""One frame of pixels from a TIFF, a picture, an `.npy` file or an array."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from dec.arrays import Array
from dec.errors import FileFormatError
from dec.io.libraries import damage_reported, require
from dec.io.limits import check_limit, check_npy_header


def from_array(array: Array, frame: int | None) -> Array:
    """A frame of an array whose last axes are rows, columns and perhaps up to four channels."""
    if array.dtype.kind not in "biuf":
        raise FileFormatError(f"an image must hold real numbers, not {array.dtype.name} values")
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array, 0)
    shape = array.shape[-3:] if array.ndim > 2 and array.shape[-1] <= 4 else array.shape[-2:]
    if array.ndim < 2 or not array.size or min(shape[:2]) < 3:
        raise FileFormatError(f"an array of shape {array.shape} is not an image")
    check_limit(shape[0] * shape[1], "pixels")
    stack = array.shape[: -len(shape)]
    return np.asarray(array[None][np.unravel_index(_chosen(frame, stack), (1, *stack))])


def read_npy(path: Path, frame: int | None) -> Array:
    """A frame of an array that numpy saved."""
    with damage_reported(".npy"):
        with path.open("rb") as file:
            check_npy_header(file, path.stat().st_size)
        return np.array(from_array(np.load(path, mmap_mode="r", allow_pickle=False), frame))


def read_tiff(path: Path, frame: int | None) -> Array:
    """A frame of a TIFF. Times, depths and separate channels all count as frames, in file order."""
    tifffile = require("tifffile")
    with damage_reported("TIFF"), tifffile.TiffFile(path) as file:
        first = file.series[0]
        # Pages that were appended one at a time are a series each.
        stack = [series for series in file.series if series.shape == first.shape]
        shape = first.shape[first.axes.index("Y") :]
        check_limit(shape[0] * shape[1], "pixels")
        leading = first.shape[: -len(shape)]
        index, frame = divmod(_chosen(frame, (len(stack), *leading)), math.prod(leading))
        series = stack[index]
        if first.keyframe.compression not in (1, 8, 32946):
            require("imagecodecs")
        if series.is_truncated:
            check_limit(series.nbytes, "bytes")
            pixels = series.asarray()
        else:
            page, frame = divmod(frame, math.prod(leading) // len(series))
            pixels = _page_pixels(series[page], path.stat().st_size)
        return from_array(pixels.reshape(-1, *shape)[frame], None)


def pixel_shape_notes(path: Path) -> tuple[str, ...]:
    """A warning if a TIFF says that its pixels are not square."""
    with damage_reported("TIFF"), require("tifffile").TiffFile(path) as file:
        across, down = file.pages.first.resolution
    if min(across, down) <= 0 or math.isclose(across, down, rel_tol=0.005):
        return ()
    return (
        f"the file's pixels are {across / down:.4g} times as tall as they are wide, but were "
        "taken as square, which distorts every stress; resample the image first",
    )


def _page_pixels(page: Any, file_size: int) -> Array:
    check_limit(page.nbytes, "bytes")
    check_limit(math.prod(page.chunks) * page.dtype.itemsize, "bytes")
    ends = np.add(page.dataoffsets, page.databytecounts)
    # Missing strips would be read as background.
    if len(ends) < math.prod(page.chunked) or ends.max() > file_size:
        raise FileFormatError("the TIFF file is cut short")
    return np.asarray(page.asarray())


def read_picture(path: Path, frame: int | None) -> Array:
    """A frame of a PNG, BMP, GIF or JPEG. A palette's indices are taken, not its colours."""
    from PIL import BmpImagePlugin, GifImagePlugin, JpegImagePlugin, PngImagePlugin

    # Opening by class puts our limit on pixels in place of Pillow's lower one.
    readers: dict[bytes, Any] = {
        b"BM": BmpImagePlugin.BmpImageFile,
        b"GI": GifImagePlugin.GifImageFile,
        b"\xff\xd8": JpegImagePlugin.JpegImageFile,
    }
    with path.open("rb") as file:
        head = file.read(26)
    reader = readers.get(head[:2], PngImagePlugin.PngImageFile)
    with damage_reported(path.suffix[1:].upper()):
        with reader(path) as picture:
            check_limit(picture.width * picture.height, "pixels")
            picture.verify()
        with reader(path) as picture:
            picture.seek(_chosen(frame, (getattr(picture, "n_frames", 1),)))
            # Pillow would cut 16-bit channels to 8 bits.
            if picture.format == "PNG" and head[24] == 16 and head[25]:
                return from_array(require("imagecodecs").png_decode(path.read_bytes()), None)
            return from_array(np.asarray(picture), None)


def _chosen(frame: int | None, stack: tuple[int, ...]) -> int:
    count, axes = math.prod(stack), [str(size) for size in stack if size > 1]
    if frame is None and count > 1:
        layout = f" ({' × '.join(axes)}, the last counting fastest)" if len(axes) > 1 else ""
        raise FileFormatError(
            f"there are {count} frames{layout}; choose one from 0 to {count - 1} "
            "with frame= (--frame)"
        )
    if frame is not None and not (isinstance(frame, int | np.integer) and 0 <= frame < count):
        raise FileFormatError(f"frame must be a whole number from 0 to {count - 1}, not {frame}")
    return int(frame or 0)
