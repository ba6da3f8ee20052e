"""Captioned figures of inferred forces, each with what is known of its error."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from dec.arrays import Array, lengths
from vertexmodel.inference.result import Inference
from vertexmodel.io.document import Document
from vertexmodel.report.drawing import plot, shapes
from vertexmodel.report.drawing.figures import Captioned
from vertexmodel.report.drawing.limits import clear_of_specks, scale_ends, usual_range
from vertexmodel.report.drawing.spectral_figures import motion_note
from vertexmodel.report.drawing.style import (
    BLUE,
    INK,
    edge_width,
    frame,
    line_width,
    map_figure,
    new_figure,
    scale_bar,
    title_panels,
)
from vertexmodel.report.drawing.uncertainty import histogram, lead_figure, signed_map
from vertexmodel.report.units import LengthUnit, Units, is_near_zero

_HATCHED = "Hatching marks values within two standard deviations of zero."
_POTENTIALS = ("ψ^c", "ψ^v", "Ψ^c", "Ψ^v")
_FLAG = "#00a651"


class Scene(NamedTuple):
    """What every figure draws on."""

    found: Inference
    source: Document
    units: Units

    @property
    def bulges(self) -> Array | None:
        """The edges' curves in the image, if the inference used them."""
        samples, count = self.found.samples, len(self.found.tissue.edges)
        return samples.bulges(count) if samples and self.found.curved else None

    def on_image(self, ax: Axes) -> Axes:
        """Add a scale bar, and show any image faintly, without letting it widen the view."""
        source, points = self.source, self.found.measured.outlines.positions
        if source.image is not None:
            plot.backdrop(ax, source.image, source.scale, source.grid.aspect, alpha=0.16)
            if np.median(source.image) == source.image.min():  # light lines on a dark ground
                ax.images[0].set(cmap="gray_r", alpha=0.3)
            margin = 1.5 * np.sqrt(self.found.measured.cell_areas.mean())
            corners = np.sort(np.reshape(ax.images[0].get_extent(), (2, 2)), axis=1).T
            low, high = np.clip([points.min(0) - margin, points.max(0) + margin], *corners)
            ax.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]))
        scale_bar(ax, *LengthUnit.of(source))
        return ax


def _flag_suspects(ax: Axes, found: Inference) -> str:
    """Ring the suspect junctions, and return a sentence about that if there are any."""
    tissue = found.measured
    points = shapes.corners(tissue)[found.suspect_vertices[tissue.cells.corner_vertices]]
    size = max(12 * line_width(tissue, ax), 8)
    ax.plot(*points.T, "o", mfc="none", mec=_FLAG, ms=size, mew=size / 7, zorder=4)
    words = " Green rings mark junctions that fit badly, where the segmentation may be wrong."
    return words if len(points) else ""


def tensions(scene: Scene) -> Captioned:
    """Each edge's tension on the image, its error, and their spread."""
    found, tissue, label = scene.found, scene.found.measured, scene.units.tension
    values, sd = found.edge_tension, found.edge_tension_sd
    inner = ~tissue.rim_edges
    figure, large, small, chart = lead_figure(tissue)
    usual, usual_sd = (clear_of_specks(tissue, "edges", x)[inner] for x in (values, sd))
    limits = scale_ends(usual, usual_sd)
    plot.edges(tissue, values, large, label=label, limits=limits, bulges=scene.bulges)
    slack = is_near_zero(values, sd)[tissue.cells.side_edges] & shapes.drawn_sides(tissue)
    curves: Any = shapes.side_curves(tissue, scene.bulges)[slack]
    gaps = LineCollection(
        curves, colors="white", ls=(0, (1, 1)), lw=1.1 * edge_width(tissue, large)
    )
    large.add_collection(gaps, autolim=False)
    flags = _flag_suspects(large, found)
    scene.on_image(large)
    limits = 0, usual_range(usual_sd)[1]
    plot.edges(tissue, sd, small, label=label, limits=limits, bulges=scene.bulges)
    histogram(chart, values[inner], usual, usual_sd, f"tension ({label})", "inner edges")
    title_panels([large, small, chart], ["tension", "its standard deviation", "distribution"])
    caption = (
        "(a) The tension of each edge. A dashed edge is within two standard deviations of slack, "
        f"and a grey one is not determined.{flags} (b) The error of each tension. (c) The black "
        "bar reaches two typical standard deviations either way, and outliers join the end bins."
    )
    return Captioned("Tensions", caption, figure)


def pressures(scene: Scene) -> Captioned:
    """Each cell's pressure on the image, its error, and their spread."""
    found, tissue, units = scene.found, scene.found.measured, scene.units
    values = np.ma.masked_invalid(units.factor * found.hydrostatic_pressure)
    mean = float(np.ma.filled(np.ma.average(values, weights=tissue.cell_areas), 0))
    excess, sd = values.filled(np.nan) - mean, units.factor * found.hydrostatic_pressure_sd
    figure, large, small, chart = lead_figure(tissue)
    signed_map(large, tissue, excess, sd, True, label=units.stress, bulges=scene.bulges)
    scene.on_image(large)
    usual, usual_sd = (clear_of_specks(tissue, "cells", x) for x in (excess, sd))
    limit = usual_range(usual_sd)[1]
    plot.cells(tissue, np.ma.masked_invalid(sd), small, label=units.stress, limit=limit)
    histogram(chart, excess, usual, usual_sd, f"pressure less the mean ({units.stress})", "cells")
    titles = ["pressure less the mean", "its standard deviation", "distribution"]
    title_panels([large, small, chart], titles)
    caption = (
        f"(a) The hydrostatic pressure in each cell, less the tissue's mean of {mean:.3g}: a red "
        f"cell pushes into its neighbours. Only differences are measured. {_HATCHED} "
        "(b) The error of each pressure. (c) Their distribution, as for tensions."
    )
    return Captioned("Pressures", caption, figure)


def stress(scene: Scene) -> Captioned:
    """Effective pressure, and shear with its axis."""
    found, units, tissue = scene.found, scene.units, scene.found.tissue
    figure, ((left, right),) = map_figure(tissue, 1, 2, 5.2)
    pressure, sd = (
        units.factor * found.effective_pressure,
        units.factor * found.effective_pressure_sd,
    )
    signed_map(left, tissue, pressure, sd, True, label=units.stress)
    shear, sd = units.factor * found.shear_stress, units.factor * found.shear_stress_sd
    limit = usual_range(clear_of_specks(tissue, "cells", shear))[1]
    plot.cells(tissue, np.ma.masked_invalid(shear), right, label=units.stress, limit=limit)
    clear = np.where(shear > 2 * sd, np.minimum(np.sqrt(shear / limit), 1), np.nan)
    plot.axis_bars(tissue, clear, found.stress_angle, right, colour="white")
    scale_bar(left, *LengthUnit.of(scene.source))
    title_panels([left, right], ["effective pressure", "shear stress and axis of tension"])
    caption = (
        "(a) Half the trace of each cell's stress, which adds the pull of its edges to its "
        f"pressure: red cells are in tension and blue ones are compressed. {_HATCHED} "
        "(b) Half the difference of the principal stresses. Bars lie along the greatest tension; "
        "a cell has none if its shear is within two standard deviations of zero."
    )
    return Captioned("Cell stress", caption, figure)


def couples(scene: Scene) -> Captioned:
    """The couple at each inner junction, and its error."""
    found, units, tissue = scene.found, scene.units, scene.found.tissue
    inside = np.where(tissue.rim_vertices, np.nan, units.factor)
    values, sd = inside * found.junction_couple, inside * found.junction_couple_sd
    figure, ((left, right),) = map_figure(tissue, 1, 2, 5.2)
    signed_map(left, tissue, values, sd, False, label=units.stress)
    limit = usual_range(clear_of_specks(tissue, "vertices", sd))[1]
    plot.triangles(tissue, np.ma.masked_invalid(sd), right, label=units.stress, limit=limit)
    scale_bar(left, *LengthUnit.of(scene.source))
    title_panels([left, right], ["junction couple", "its standard deviation"])
    caption = (
        "(a) The twist σxy − σyx of the stress in the triangle round each inner junction. "
        f"{_HATCHED} The rim is grey. Couples depend on how two cells share their edge's tension, "
        "which the balance of forces does not see, so they rest on the assumptions more than "
        "tensions do."
    )
    return Captioned("Junction couples", caption, figure)


def potentials(scene: Scene) -> Captioned:
    """All eight, as the tables give them."""
    found, titles = scene.found, []
    figure, axes = map_figure(found.tissue, 2, 4, 3)
    for row, network in zip(axes, ("primal", "dual"), strict=True):
        values, sd = found.potentials(network), found.potentials_sd(network)
        # Below this a potential is rounding noise, which must not look like a field.
        floor = 1e-6 * usual_range(values.airy_vertices, signed=True)[1]
        for ax, name, errors, symbol in zip(row, sd._fields, sd, _POTENTIALS, strict=True):
            field = getattr(values, name)
            limit = max(floor, scale_ends(field, errors, signed=True)[1])
            signed_map(ax, found.tissue, field, errors, name.endswith("cells"), limit=limit)
            titles.append(f"{network} ${symbol}$")
    scale_bar(axes[0][0], *LengthUnit.of(scene.source))
    title_panels(axes, titles)
    caption = (
        "Airy (ψ) and Mindlin (Ψ) potentials on cells and on vertices, for the primal network "
        f"(top) and the dual (bottom), in {scene.units.potential}. The Airy function's Laplacian "
        "is the trace of the stress, and the Mindlin function's is the couple. At rest (c) is "
        f"zero, as no cell feels a torque.{motion_note(found.mechanics)} {_HATCHED}"
    )
    return Captioned("The eight potentials", caption, figure)


def junction_moves(scene: Scene) -> Captioned:
    """The fitted tissue over the measured one."""
    found, tissue = scene.found, scene.found.tissue
    moves = lengths(found.moves) / np.sqrt(tissue.cell_areas.mean())
    figure, large, small, chart = lead_figure(tissue)
    plot.outlines(found.measured, large, color="#e31a1c")
    plot.outlines(tissue, large)
    flags = _flag_suspects(large, found)
    frame(scene.on_image(large), shapes.corners(tissue))
    usual, inner = clear_of_specks(tissue, "vertices", 100 * moves), ~tissue.rim_vertices
    limit = usual_range(usual)[1]
    plot.triangles(tissue, 100 * moves, small, label="% of a cell's width", limit=limit)
    histogram(
        chart,
        100 * moves[inner],
        usual[inner],
        np.zeros(1),
        "% of a cell's width",
        "inner junctions",
    )
    title_panels([large, small, chart], ["as read (red) and as fitted", "move", "distribution"])
    caption = (
        "Junctions are moved towards the balance of forces, as far as their errors of measurement "
        f"allow. (a) Red shows where that parted the tissue from its input.{flags} "
        "A cell's width is the root of the mean cell area."
    )
    return Captioned("How far junctions moved", caption, figure)


def bulge_check(pairs: Array, correlations: str) -> Captioned:
    """Predicted bulges against measured ones, from rows of `pairs`."""
    figure, ((ax,),) = new_figure(1, 1, 4.6, 2.1)
    limits = np.array([1.3 * usual_range(100 * column, signed=True)[1] for column in pairs.T])
    points = np.clip(100 * pairs, -limits, limits)
    alpha = float(np.clip(20 / np.sqrt(len(pairs)), 0.05, 0.8))
    style: dict[str, Any] = {
        "color": BLUE,
        "ms": 3,
        "mew": 0,
        "alpha": alpha,
        "rasterized": len(pairs) > 5000,
    }
    ax.plot(*points.T, "o", clip_on=False, **style)
    ax.axline((0, 0), slope=1, color=INK, lw=0.8)
    ax.set(xlim=(-limits[0], limits[0]), ylim=(-limits[1], limits[1]))
    ax.set(xlabel="predicted bulge (% of the edge's length)", ylabel="measured bulge (%)")
    ax.set_title(correlations, fontsize=10, loc="left")
    ax.spines[["top", "right"]].set_visible(False)
    caption = (
        "A test on data that the prediction did not use. The places of the junctions alone give "
        "tensions and pressures, which say how far each inner edge should bow. In a foam the "
        "points lie along the line of equality. They do not where edges are held straight, wiggle, "
        "or are too short to measure. Outliers are drawn on the border."
    )
    return Captioned("Do junctions predict the bulges?", caption, figure)
