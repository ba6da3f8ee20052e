"""Tracing polygons from one frame of labels or outlines."""

from dataclasses import dataclass

import numpy as np

from dec.arrays import Array
from dec.errors import FileFormatError, counted
from dec.io.images.colours import one_channel
from dec.io.tracing import kinds
from dec.io.tracing.boundaries import Boundaries
from dec.io.tracing.polygons import straighten
from dec.io.tracing.regions import Regions
from dec.topology.polygons import Polygons


@dataclass(frozen=True, eq=False)
class Tracing:
    """The polygons of a segmented image, with x along its columns and y along its rows.

    `ids` are the labels of the cells, and `notes` tell what was dropped, repaired or assumed.
    `boundary_points` follow the pixels between cells, each on its row of `cells.edges`.
    """

    points: Array
    cells: Polygons
    ids: Array
    notes: tuple[str, ...]
    image: Array
    boundary_points: Array
    boundary_edges: Array


def trace(pixels: Array, kind: str | None, keep_cut: bool, *, lossy: bool = False) -> Tracing:
    """The polygons in a grey or colour image.

    `lossy` says that the file's compression has changed the values.
    """
    if kind not in (None, "labels", "outlines"):
        raise FileFormatError(f"kind must be 'labels' or 'outlines', not {kind!r}")
    notes: list[str] = []
    values, brightness = one_channel(_as_plain_numbers(pixels, notes), notes)
    if values.min() == values.max() and brightness.min() == brightness.max():
        raise FileFormatError(f"the image is blank: every pixel has the value {values.flat[0]}")
    is_drawn = (kind or kinds.guess_kind(values)) == "outlines"
    if lossy and not is_drawn and kind is None:
        raise FileFormatError(
            "this looks like labels, whose values JPEG does not keep; save them as PNG or TIFF"
        )
    found = kinds.from_outlines(brightness, notes) if is_drawn else kinds.from_labels(values, notes)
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
    cells = Polygons(cells.corner_vertices[cells.corners_of(order)], cells.sizes[order])
    if kind is None:
        notes.insert(0, f"read the image as {'outlines' if is_drawn else 'labels'}")
    image = brightness if is_drawn else values
    return Tracing(
        points + found.origin,
        cells,
        ids[order],
        tuple(notes),
        image,
        boundary + found.origin,
        edges,
    )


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
