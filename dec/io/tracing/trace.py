"""Tracing polygons from one frame of labels or outlines."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dec.arrays import Array
from dec.errors import FileFormatError, counted
from dec.io.images.colours import one_channel
from dec.io.images.grid import PixelGrid
from dec.io.images.opening import Source, open_stack
from dec.io.images.palettes import labels_in
from dec.io.images.stacks import Frame
from dec.io.tracing import kinds
from dec.io.tracing.boundaries import Boundaries
from dec.io.tracing.polygons import straighten
from dec.io.tracing.regions import Regions
from dec.topology.polygons import Polygons


@dataclass(frozen=True, eq=False)
class Tracing:
    """The polygons of a segmented image, at (x, y) = (column, `grid.aspect` · row).

    `ids` are the labels of the cells, and `notes` tell what was dropped, repaired or assumed.
    `boundary_points` follow the pixels between cells, each on its row of `cells.edges`, and
    `areas` are what they enclose. `raster` has the cell of each pixel of the `image`, or −1.
    """

    points: Array
    cells: Polygons
    ids: Array
    notes: tuple[str, ...]
    image: Array
    boundary_points: Array
    boundary_edges: Array
    areas: Array
    raster: Array
    grid: PixelGrid


def trace_source(
    source: Source,
    *,
    frame: int | None = None,
    kind: str | None = None,
    keep_cut: bool = False,
    pixel_size: ArrayLike | None = None,
    dataset: str | None = None,
) -> Tracing:
    """The polygons in one frame of a file or an array."""
    if kind not in (None, "labels", "outlines"):
        raise FileFormatError(f"kind must be 'labels' or 'outlines', not {kind!r}")
    with open_stack(source, dataset) as stack:
        return _trace(stack.frame(frame), kind, keep_cut, pixel_size)


def _trace(frame: Frame, kind: str | None, keep_cut: bool, pixel_size: ArrayLike | None) -> Tracing:
    notes = list(frame.notes)
    grid = _told_grid(frame.grid, pixel_size, notes)
    image, found = _segment(frame, kind or ("labels" if frame.are_labels else None), notes)
    if not found.numbers.any():
        raise FileFormatError("the image has no cells, only background")

    regions = Regions(found, notes)
    regions.choose_cells(keep_cut)
    traced = regions.boundaries()
    points, cells, sides = straighten(
        traced, ~regions.kept[traced.beyond], regions.line_width, notes
    )
    boundary, edges = _boundary_points(traced, cells, sides)
    ids = regions.ids(traced.owners)
    order = np.argsort(ids)
    raster, (left, top) = np.full(image.shape, -1, dtype=np.int32), found.origin
    rows, columns = found.numbers.shape
    raster[top : top + rows, left : left + columns] = regions.raster(traced.owners[order])
    return Tracing(
        points=(points + found.origin) * (1, grid.aspect),
        cells=Polygons(cells.corner_vertices[cells.corners_of(order)], cells.sizes[order]),
        ids=ids[order],
        notes=tuple(notes),
        image=image,
        boundary_points=(boundary + found.origin) * (1, grid.aspect),
        boundary_edges=edges,
        areas=traced.areas[order] * grid.aspect,
        raster=raster,
        grid=grid,
    )


def _told_grid(stored: PixelGrid, pixel_size: ArrayLike | None, notes: list[str]) -> PixelGrid:
    grid = stored if pixel_size is None else stored.sized(pixel_size)
    if stored.size and grid.size and not np.allclose(stored.size, grid.size, 1e-3, 0):
        notes.append("the file's pixel size, {:g} by {:g} µm, was overridden".format(*stored.size))
    if grid.aspect != 1:
        size = " ({:g} by {:g} µm)".format(*grid.size) if grid.size else ""
        notes.append(
            f"the pixels are {grid.aspect:.4g} times as tall as they are wide{size}, "
            "so y was stretched to match"
        )
    if grid.orientation != 1:
        notes.append(
            f"turned or mirrored the image as its orientation tag, {grid.orientation}, says; "
            "positions are those of the upright image, which not every viewer shows"
        )
    return grid


def _segment(frame: Frame, kind: str | None, notes: list[str]) -> tuple[Array, kinds.Segmentation]:
    """The image in one channel, and its numbered cells."""
    stored = _as_plain_numbers(frame.grid.upright(frame.pixels), notes)
    remarks: list[str] = []
    pixels = stored if frame.palette is None else labels_in(stored, frame.palette, remarks)
    values, brightness = one_channel(pixels, remarks)
    if values.min() == values.max() and brightness.min() == brightness.max():
        raise FileFormatError(f"the image is blank: every pixel has the value {values.flat[0]}")
    if kind is None:
        kind = kinds.guess_kind(values)
        notes.insert(0, f"read the image as {kind}")
        if frame.lossy and kind == "labels":
            raise FileFormatError(
                "this looks like labels, whose values JPEG does not keep; save them as PNG or TIFF"
            )
    if kind == "labels":
        notes += remarks
        return values, kinds.from_labels(values, notes)
    # The indices of smoothed lines are in no order, but those of two or three classes are.
    if frame.palette is not None and np.count_nonzero(np.bincount(stored.ravel())) > 3:
        brightness = one_channel(frame.palette[stored], notes)[1]
    elif frame.palette is None:
        notes += remarks
    return brightness, kinds.from_outlines(brightness, notes)


def _boundary_points(traced: Boundaries, cells: Polygons, sides: Array) -> tuple[Array, Array]:
    """The middle of each pixel side, once, and the edge that it belongs to."""
    loops, edges = traced.loops, cells.side_edges[sides]
    is_first = (cells.side_signs > 0) | (np.bincount(cells.side_edges) == 1)[cells.side_edges]
    taken = (sides >= 0) & is_first[sides]
    tails, heads = loops.corner_vertices[taken], loops.side_heads[taken]
    return (traced.points[tails] + traced.points[heads]) / 2, edges[taken]


def _as_plain_numbers(pixels: Array, notes: list[str]) -> Array:
    if pixels.dtype.kind == "b":
        return pixels.astype(np.uint8)
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    if pixels.dtype.kind != "f":
        return pixels
    if missing := np.count_nonzero(~np.isfinite(pixels)):
        notes.append(f"took {counted(missing, 'pixel')} of NaN or infinity for zero")
    wide = np.float32 if pixels.itemsize <= 4 else np.float64
    return np.asarray(np.where(np.isfinite(pixels) & (pixels != 0), pixels, 0), dtype=wide)
