"""Captioned figures of eigenmodes, and of potentials with their spectra."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from dec import Spectrum
from dec.arrays import Array
from vertexmodel.mechanics.potentials import Potentials
from vertexmodel.mechanics.state import Mechanics
from vertexmodel.report.drawing import diagrams, plot
from vertexmodel.report.drawing.figures import Captioned
from vertexmodel.report.drawing.limits import common_limit
from vertexmodel.report.drawing.style import map_figure, new_figure, title_panels
from vertexmodel.tissue.tissue import Tissue

# Numbers of vertices. Finding all modes takes a dense matrix, and a time that grows as their cube.
_ALL_MODES_UP_TO = 2500
_TWENTY_MODES_UP_TO = 10_000
_COLOURS = {"F": "#1f77b4", "V": "#e8750e", "T": "#2c8c3c"}


def affordable_modes(tissue: Tissue) -> int | None:
    """How many of the lowest modes a report computes, or None for all of them."""
    count = len(tissue.vertices)
    return None if count <= _ALL_MODES_UP_TO else 21 if count <= _TWENTY_MODES_UP_TO else 6


def _spectrum(tissue: Tissue, name: str) -> Spectrum:
    laplacian, count = tissue.laplacian(name, regularised=True), affordable_modes(tissue)
    return laplacian.eigenmodes(count and min(count, laplacian.source.size))


def _limits_note(tissue: Tissue) -> str:
    count = affordable_modes(tissue)
    return (
        ""
        if count is None
        else f" For a tissue this large only the lowest {count} modes are computed."
    )


def motion_note(state: Mechanics) -> str:
    """For the caption of potentials, a sentence on what they leave out in motion, if anything."""
    if not (state.in_motion and state.unbalanced_share):
        return ""
    return (
        " The tissue is in motion, so these are the potentials of the balanced part of its forces, "
        f"which leaves out {100 * state.unbalanced_share:.2g}% of them."
    )


def eigenmodes(tissue: Tissue) -> Captioned:
    """The lowest and highest modes of L_V and of the regularised L_F."""
    affordable = affordable_modes(tissue)
    shown = min(20, (affordable or len(tissue.cells)) - 1) or 1
    bands, rows = ["lowest"] if affordable else ["lowest", "highest"], -(-shown // 5)
    figure = Figure(figsize=(12, len(bands) * (1.25 * rows + 0.4)))
    blocks = figure.subfigures(len(bands), 2, squeeze=False)
    for column, (name, draw) in enumerate([("V", plot.triangles), ("F", plot.cells)]):
        values, modes = _spectrum(tissue, name)
        # Each separate piece of tissue has a constant mode; the next has about π² over its area.
        numbers = np.flatnonzero(values > 1e-4 / tissue.cell_areas.sum())
        for block, band in zip(blocks[:, column], bands, strict=True):
            top = 1 - 0.5 / (1.25 * rows + 0.4)
            margins = {"left": 0.03, "right": 0.97, "bottom": 0.02, "top": top}
            grid = block.add_gridspec(rows, 5, wspace=0.03, hspace=0.16, **margins)
            block.suptitle(rf"{band} modes of $\mathsf{{L}}_\mathcal{{{name}}}$", y=0.99)
            chosen = numbers[:shown] if band == "lowest" else numbers[-shown:]
            for place, number in enumerate(chosen):
                ax = block.add_subplot(grid[place])
                draw(tissue, modes[number], ax, signed=True, colorbar=False)
                ax.set_title(str(number + 1), fontsize=8, pad=1)
    caption = (
        "Eigenmodes of the Laplacians on vertices (left) and on cells (right, regularised), by "
        "number. Each has its own scale, red for positive and blue for negative; constant "
        "modes are left out. Low modes follow the shape of the tissue, and high ones gather "
        "at its defects."
    )
    return Captioned("Eigenmodes", caption + _limits_note(tissue), figure)


def _as_in_paper(state: Mechanics, network: str) -> Potentials:
    return state.potentials(network, "paper", reference="intersections")


def potentials_with_spectra(state: Mechanics) -> Captioned:
    """The paper's three potentials, under its own boundary choice."""
    tissue = state.tissue
    primal, dual = _as_in_paper(state, "primal"), _as_in_paper(state, "dual")
    rows = [
        (plot.cells, primal.airy_cells, "F", r"$\psi^c$"),
        (plot.triangles, primal.airy_vertices, "V", r"$\psi^v$"),
        (plot.triangles, dual.mindlin_vertices, "T", r"dual $\Psi^v$"),
    ]
    figure, axes = new_figure(3, 2, 3.2, 1.4)
    titles = []
    for (left, right), (draw, values, name, symbol) in zip(axes, rows, strict=True):
        draw(tissue, values, left, signed=True, limit=common_limit(values))
        amplitudes = np.abs(_spectrum(tissue, name).coefficients(values))
        # What the net forces leave behind would stretch the logarithmic scale.
        floor = max(1e-12, 1e-8 * amplitudes.max())
        diagrams.spectrum(amplitudes * (amplitudes > floor), right, color=_COLOURS[name])
        titles += [symbol, rf"{symbol} in the modes of $\mathsf{{L}}_\mathcal{{{name}}}$"]
    title_panels(axes, titles)
    size = np.abs(state.reduced_force_potential).max()
    caption = (
        "The Airy function on (a) cells and (c) vertices, and (e) the Mindlin function on "
        "triangles, each beside its spectrum. These use the paper's boundary choice, which on a "
        f"tissue with a rim does not rebuild the force potential: it misses by "
        f"{primal.residual:.2g} on cells and {dual.residual:.2g} on triangles, "
        f"in a field of size {size:.2g}."
    )
    caption += motion_note(state) + _limits_note(tissue)
    return Captioned("Potentials and their spectra", caption, figure)


def eight_potentials(state: Mechanics, networks: Mapping[str, Potentials]) -> Captioned:
    """Every potential, as the tables give them."""
    primal, dual = networks["primal"], networks["dual"]
    figure, axes = map_figure(primal.tissue, 2, 4, 3.2)
    titles = []
    for row, found in zip(axes, (primal, dual), strict=True):
        airy = common_limit(found.airy_cells, found.airy_vertices)
        mindlin = common_limit(found.mindlin_cells, found.mindlin_vertices)
        panels = [
            (plot.cells, found.airy_cells, airy, r"\psi^c"),
            (plot.triangles, found.airy_vertices, airy, r"\psi^v"),
            (plot.cells, found.mindlin_cells, mindlin, r"\Psi^c"),
            (plot.triangles, found.mindlin_vertices, mindlin, r"\Psi^v"),
        ]
        for ax, (draw, values, limit, symbol) in zip(row, panels, strict=True):
            draw(
                found.tissue, values, ax, signed=True, limit=limit, colorbar=draw is plot.triangles
            )
            titles.append(f"{found.network} ${symbol}$")
    title_panels(axes, titles)
    caption = (
        "Airy (ψ) and Mindlin (Ψ) potentials on cells and on vertices, for the primal network "
        f"(top) and the dual (bottom), with the {primal.boundary} boundary choice. Each pair has "
        f"one colour scale. The residuals are {primal.residual:.1e} and {dual.residual:.1e}."
    )
    return Captioned("The eight potentials", caption + motion_note(state), figure)


def harmonic_field(found: Potentials) -> Captioned:
    """The part of h that holes or periodicity allow."""
    figure, axes = map_figure(found.tissue, 1, 1, 6.5)
    size = np.linalg.norm(found.harmonic, axis=1).max()
    diagrams.edge_vectors(found.tissue, found.harmonic * (size > 1e-9), axes[0, 0])
    caption = (
        "The part of the force potential that has neither divergence nor curl, which only a hole "
        f"or a periodic box allows. Its largest size is {size:.2g}."
    )
    return Captioned("Harmonic field", caption, figure)


def montage(states: Sequence[Mechanics]) -> Captioned:
    """The Airy functions of several monolayers, two to a row."""
    figure, axes = new_figure(-(-len(states) // 2), 6, 2.35, 1.08)
    for index, (state, (left, middle, right)) in enumerate(
        zip(states, axes.reshape(-1, 3), strict=False)
    ):
        found, tissue = _as_in_paper(state, "primal"), state.tissue
        limit = common_limit(found.airy_cells, found.airy_vertices)
        plot.cells(tissue, found.airy_cells, left, signed=True, limit=limit, colorbar=False)
        plot.triangles(tissue, found.airy_vertices, middle, signed=True, limit=limit)
        left.set_adjustable("datalim")
        middle.set_adjustable("datalim")
        left.set_title(rf"({'abcdefghijkl'[index]}) $\psi^c$", fontsize=10, loc="left")
        middle.set_title(r"$\psi^v$", fontsize=10, loc="left")
        series: list[tuple[str, Array, str]] = [
            ("V", found.airy_vertices, r"$\psi^v$"),
            ("F", found.airy_cells, r"$\psi^c$"),
        ]
        for name, values, label in series:
            coefficients = _spectrum(tissue, name).coefficients(values)
            diagrams.spectrum(coefficients, right, color=_COLOURS[name], label=label, lw=0)
        right.tick_params(labelsize=8)
        right.set(ylabel="")
        right.legend(
            frameon=False,
            ncols=2,
            loc="lower right",
            bbox_to_anchor=(1, 0.92),
            handletextpad=0,
            markerscale=2,
        )
    caption = (
        f"The Airy functions on cells and on vertices of {len(states)} monolayers grown from "
        "different seeds, with the amplitudes of their modes, under the paper's boundary choice."
    )
    return Captioned("Other monolayers", caption, figure)
