"""Tracing a tissue from one frame of labels or outlines."""

import numpy as np

from dec.arrays import Array
from dec.errors import name_places
from dec.topology.polygons import Polygons
from vertexmodel.errors import FileFormatError
from vertexmodel.io.assembly import counted
from vertexmodel.io.document import Document
from vertexmodel.io.images import kinds
from vertexmodel.io.images.colours import one_channel
from vertexmodel.io.images.polygons import straighten
from vertexmodel.io.images.regions import Regions
from vertexmodel.io.images.weights import with_positive_weights
from vertexmodel.tissue.networks import bends
from vertexmodel.tissue.tissue import Tissue


def trace(pixels: Array, kind: str | None, keep_cut: bool, *, lossy: bool = False) -> Document:
    """The tissue in a grey or colour image, with x along its columns and y along its rows.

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
    points, cells = straighten(traced, ~regions.kept[traced.beyond], regions.line_width, notes)
    ids = regions.ids(traced.owners)
    order = np.argsort(ids)
    cells = Polygons(cells.corner_vertices[cells.corners_of(order)], cells.sizes[order])
    tissue = with_positive_weights(Tissue(points + found.origin, cells, ids=ids[order]), notes)

    notes += _remarks(tissue)
    if kind is None:
        notes.insert(0, f"read the image as {'outlines' if is_drawn else 'labels'}")
    return Document(tissue, notes=tuple(notes), image=brightness if is_drawn else values)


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


def _remarks(tissue: Tissue) -> list[str]:
    """What a user should know of the finished tissue."""
    cells, remarks = tissue.cells, []
    if holes := tissue.complex.betti()[1]:
        remarks.append(f"kept {counted(holes, 'hole')}")
    alone = cells.sum(1.0 * ~tissue.rim_edges[cells.side_edges]) == 0
    if alone.any() and len(cells) > 1:
        labels = name_places("label", tissue.ids[alone])
        remarks.append(f"kept {counted(alone.sum(), 'isolated cell')} ({labels})")
    if (bent := bends(tissue)).any():
        labels = name_places(
            "label", np.unique(tissue.ids[cells.corner_cells[bent[cells.corner_vertices]]])
        )
        remarks.append(
            f"bent edges at {counted(bent.sum(), 'vertex')}, where straight ones would cross or "
            f"leave a cell no area ({labels})"
        )
    return remarks
