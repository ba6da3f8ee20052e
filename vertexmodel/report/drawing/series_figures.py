"""The figures of a movie: its time courses, and the stills of its animation."""

import threading
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dec.arrays import Array
from vertexmodel.report.drawing import plot
from vertexmodel.report.drawing.figures import Captioned
from vertexmodel.report.drawing.style import BLUE, colour_bar, frame, new_figure
from vertexmodel.tissue.tissue import Tissue

# A worker may run tasks on several threads, and matplotlib's layout of text is not safe on them.
_ONE_AT_A_TIME = threading.Lock()


class Map(NamedTuple):
    """Values on the "cells", "edges" or "vertices", with the ends of their colour scale."""

    where: str
    values: Array
    label: str
    signed: bool
    low: float
    high: float


class Still(NamedTuple):
    """One picture of an animation. `view` has two opposite corners of what every still shows."""

    title: str
    tissue: Tissue
    maps: Sequence[Map]
    view: Array
    y_down: bool


def draw_still(still: Still) -> bytes:
    """A PNG file."""
    png = BytesIO()
    with _ONE_AT_A_TIME:
        _still_figure(still).savefig(png, format="png", dpi=100)
    return png.getvalue()


def _still_figure(still: Still) -> Figure:
    """The layout depends on the view alone, so that nothing jumps between stills."""
    extent = np.ptp(still.view, axis=0)
    width, height = 8.4 / len(still.maps) * np.maximum(extent / extent.max(), 0.5)
    panel, whole = width + 0.9, height + 0.8
    figure = Figure(figsize=(len(still.maps) * panel, whole))
    figure.suptitle(still.title, x=0.01, y=1 - 0.08 / whole, ha="left", fontweight="bold")
    for index, shown in enumerate(still.maps):
        place = np.array([index * panel + 0.1, 0.1, width, height]) / np.tile(
            figure.get_size_inches(), 2
        )
        ax = figure.add_axes(tuple(place))
        values = np.ma.masked_invalid(shown.values)
        if shown.where == "edges":
            plot.edges(still.tissue, values, ax, limits=(shown.low, shown.high), colorbar=False)
        else:
            draw = plot.cells if shown.where == "cells" else plot.triangles
            draw(still.tissue, values, ax, signed=shown.signed, limit=shown.high, colorbar=False)
        colour_bar(ax, ax.collections[0], "", clipped=True)
        frame(ax, still.view).set_title(shown.label, fontsize=10)
        ax.yaxis.set_inverted(still.y_down)
    return figure


def time_courses(rows: Sequence[Mapping[str, Any]], labels: Mapping[str, str]) -> Captioned:
    """Each labelled column of the rows against the frame, with a band if it has an sd."""

    def column(name: str) -> Array:
        return np.array([row.get(name) for row in rows], dtype=float)

    names = [name for name in labels if np.isfinite(column(name)).any()]
    across = 2 if len(names) == 4 else 3
    figure, axes = new_figure(-(-len(names) // across), across, 2.3, 4.6 / across)
    frames, has_band = np.arange(len(rows)), False
    for ax, name in zip(axes.flat, names, strict=False):
        values, spread = column(name), 2 * column(f"{name}_sd")
        ax.plot(frames, values, "o-", color=BLUE, lw=1.2, ms=min(4, 1 + 60 / len(rows)))
        if np.isfinite(spread).any():
            ax.fill_between(frames, values - spread, values + spread, color=BLUE, alpha=0.2, lw=0)
            has_band = True
        ax.set(xlim=(-0.5, len(rows) - 0.5), xlabel="frame")
        ax.set_title(labels[name], fontsize=10, loc="left")
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=name == "cells", min_n_ticks=1))
        ax.spines[["top", "right"]].set_visible(False)
    for ax in axes.flat[len(names) :]:
        ax.remove()
    caption = (
        "Columns of frames.csv; a gap is a frame without that value. Means are weighted by cell "
        "area, over the cells that each frame holds, so they also change as cells enter and leave "
        "the view."
    )
    band = " Bands reach two standard deviations either way." if has_band else ""
    return Captioned("Time courses", caption + band, figure)
