"""The whole inference, from a measured tissue to its forces, checks and notes."""

from dataclasses import replace

import numpy as np

from dec import InputError
from dec.algebra.estimation.linearisation import averaging
from dec.arrays import Array, as_numbers, frozen
from dec.errors import ConvergenceError, counted, require_type
from dec.geometry.plane.arcs import Circles, fit_circles
from dec.geometry.plane.samples import EdgeSamples
from dec.io.limits import require_memory
from vertexmodel.inference.choice import best_search
from vertexmodel.inference.equations import Equations
from vertexmodel.inference.fields import Fields
from vertexmodel.inference.law import fit_law
from vertexmodel.inference.remarks import remarks
from vertexmodel.inference.result import Inference
from vertexmodel.inference.search import Search
from vertexmodel.inference.supports import Supports
from vertexmodel.tissue.tissue import Tissue
from vertexmodel.tissue.weights import with_positive_weights

_CHOICES = {"auto": (False, True), "straight": (False,), "arcs": (True,)}
_FEWEST_JUNCTIONS = 6
_BYTES_PER_CELL = 100_000
# In standard deviations, a misfit that noise does not explain.
_SUSPICIOUS = 4.0
# As a share of the tensions around it, one that is next to nothing.
_SLACK = 0.2
# Weights are mended by moves in pixels, so a mesh is given cells of this many.
_PIXELS = 25


def check_options(edges: str, tension: float) -> None:
    """Refuse options that make no sense, before any work."""
    if edges not in _CHOICES:
        raise InputError(f"edges must be one of {', '.join(_CHOICES)}, not {edges!r}")
    value = as_numbers(tension, "tension")
    if value.ndim or not 1e-100 < value < 1e100:
        raise InputError(f"tension must be one positive number, not {tension!r}")


def infer_forces(
    measured: Tissue,
    samples: EdgeSamples | None,
    edges: str,
    tension: float,
    notes: tuple[str, ...],
) -> Inference:
    """The loads, and the small moves of junctions, that most plausibly bring a tissue to rest."""
    require_type(measured, Tissue)
    if measured.vertices.dtype == object:
        raise InputError("inference needs floating-point vertices, not exact ones")
    measured.validate()
    require_memory(_BYTES_PER_CELL * len(measured.cells), counted(len(measured.cells), "cell"))
    width = float(np.sqrt(measured.cell_areas.mean()))
    start = measured if samples is not None else _mended(measured, width)
    box = None if start.box is None else start.box / width
    supports = Supports(start.moved((start.vertices - start.vertices.mean(axis=0)) / width, box))
    if (
        free := np.count_nonzero(~supports.held)
    ) < _FEWEST_JUNCTIONS or not supports.informative.any():
        raise InputError(
            f"too few cells: forces show only at junctions clear of the rim, of which it takes "
            f"{_FEWEST_JUNCTIONS}, and a tissue of {counted(len(start.cells), 'cell')} has {free}"
        )
    circles = None if samples is None else fit_circles(samples, supports.tissue.edge_lengths, 1e-4)
    # With no bulges to see, the two models differ in nothing that is measured.
    search = best_search(
        supports, circles, _CHOICES["straight" if edges == "auto" and samples is None else edges]
    )
    try:
        search.balance()
    except ConvergenceError as error:
        raise ConvergenceError(str(error), measured) from None

    pinned = Tissue(start.vertices, start.cells, start.box, ids=start.ids, pinned=supports.held)
    fields = Fields(search.equations, pinned, width, float(tension))
    state, values = fields.at(search.unknowns)
    deviations, of_potentials = fields.deviations(search, state)
    suspects, curved = _suspects(search), search.equations.curved
    del search.posterior
    predicted = None if circles is None else _predicted_bulges(search, circles)
    law = fit_law(state.tissue, values["edge_tension"], -values["hydrostatic_pressure"])
    found = Inference(
        state,
        measured,
        samples,
        curved,
        **{name: frozen(np.array(x)) for name, x in (values | deviations).items()},
        potential_deviations=of_potentials,
        predicted_bulges=predicted,
        bulge_correlation=_bulge_correlation(supports, samples, predicted),
        suspect_vertices=suspects,
        law=law,
        notes=notes,
    )
    return replace(found, notes=(*notes, *remarks(found, supports, chosen=edges == "auto")))


def _mended(tissue: Tissue, width: float) -> Tissue:
    """A mesh with its junctions moved a little, if its two networks need that to exist."""
    if tissue.box is not None:
        return tissue
    enlarged = tissue.moved(tissue.vertices * _PIXELS / width)
    mended = with_positive_weights(enlarged, [])
    return tissue if mended is enlarged else tissue.moved(mended.vertices * width / _PIXELS)


def _suspects(search: Search) -> Array:
    """The vertices that are far from where they were seen, or on an edge that fits no law."""
    tissue, scores = search.equations.tissue, search.scores
    suspects = np.abs(scores["junctions"]).reshape(-1, 2).max(axis=1) > _SUSPICIOUS
    # A strong edge may be a cable, but one that pulls hardly at all is seldom an edge.
    odd = (scores["edges"] < -_SUSPICIOUS) | (np.abs(scores.get("bulges", 0)) > _SUSPICIOUS)
    tensions, sides = (
        search.equations.chords(search.unknowns).tensions(),
        abs(tissue.complex.incidence(1)),
    )
    odd |= tensions < _SLACK * (averaging(sides.T) @ (averaging(sides) @ tensions))
    suspects[tissue.edges[odd & ~tissue.rim_edges]] = True
    return frozen(suspects & ~search.equations.supports.held)


def _predicted_bulges(search: Search, circles: Circles) -> Array:
    """The bulges that Laplace's law gives for the forces that junctions alone imply."""
    supports = search.equations.supports
    blind = Search(Equations(supports, circles, curved=True, heeds_bulges=False), search).sketch()
    bulges = blind.equations.chords(blind.unknowns).bulges()
    is_known = supports.informative[supports.edge_pieces] & ~supports.tissue.rim_edges
    return frozen(np.where(is_known, bulges, np.nan))


def _bulge_correlation(
    supports: Supports, samples: EdgeSamples | None, predicted: Array | None
) -> float:
    """The correlation of heights, not of shares, in which the shortest edges would be all noise."""
    if samples is None or predicted is None:
        return np.nan
    lengths = supports.tissue.edge_lengths
    heights = (lengths * [samples.bulges(len(lengths)), predicted])[:, np.isfinite(predicted)]
    return float(np.corrcoef(heights)[0, 1]) if heights.std(axis=1).min() > 1e-9 else np.nan
