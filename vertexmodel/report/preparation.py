"""What `analyse` does first: choosing the model, scaling an image, and relaxing."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dec import InputError
from dec.arrays import Array, lengths
from dec.errors import counted
from dec.geometry.plane.rims import outer_sides
from vertexmodel.dynamics.simulation import Simulation
from vertexmodel.io.document import Document
from vertexmodel.io.native.laws import NAMED_LAWS
from vertexmodel.mechanics.energy import QuadraticEnergy
from vertexmodel.mechanics.model import Model
from vertexmodel.report.tables import carried
from vertexmodel.tissue.tissue import Tissue

PAPER = Model(QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
# Beyond this ratio to the resting area, coordinates are probably in other units.
_SUSPICIOUS_SIZE = 20
# Once a cell has moved this share of a cell's width, the result no longer shows the input.
_FAR = 0.5


class ModelChoice(NamedTuple):
    """A whole `model`, or changes to the one in a file. The paper's stands in for none."""

    law: str | None = None
    gamma: float | None = None
    l0: float | None = None
    p_ext: float | None = None
    line_tension: float | None = None
    model: Model | None = None

    def applied(self, stored: Model | None) -> Model:
        """The model that this makes of the `stored` one."""
        model = self.model or stored or PAPER
        given = {name: value for name, value in self._values.items() if value is not None}
        energy = model.law
        if self.law is not None and type(energy) is not NAMED_LAWS[self.law]:
            if type(energy) not in NAMED_LAWS.values():
                energy = PAPER.law
            energy = NAMED_LAWS[self.law](**energy.parameters)
        p_ext = given.pop("p_ext", model.p_ext)
        if self.line_tension is not None:
            model = replace(model, line_tension=self.line_tension)
        return replace(model, law=energy.with_parameters(**given), p_ext=p_ext)

    def notes(self, stored: Model | None) -> list[str]:
        """Which of the paper's values stand in."""
        unset = [name for name, value in self._values.items() if value is None]
        if self.model or stored or not unset:
            return []
        values = {**PAPER.law.parameters, "p_ext": PAPER.p_ext}
        listed = ", ".join(f"{name} = {values[name]}" for name in unset)
        return [f"the file has no model, so the paper's values stand in: {listed}"]

    @property
    def _values(self) -> dict[str, float | None]:
        return {"gamma": self.gamma, "l0": self.l0, "p_ext": self.p_ext}


def with_model(document: Document, choice: ModelChoice, *, scaled: bool) -> tuple[Document, Model]:
    """Choose the model, and bring an image into its units unless that is `scaled` already."""
    model, notes = choice.applied(document.model), choice.notes(document.model)
    tissue, mean_area = document.tissue, document.tissue.cell_areas.mean()
    if not scaled and document.image is not None:
        scale = float(np.sqrt(model.resting_area / mean_area))
        document = replace(document, tissue=tissue.moved(scale * tissue.vertices), scale=scale)
        notes.append(
            f"no --scale was given, so pixels were scaled by {scale!r} to make the mean cell area "
            f"that of the model's resting hexagon, {model.resting_area:.6g}"
        )
    else:
        notes += _size_warning(mean_area, model)
    return replace(document, notes=(*document.notes, *notes)), model


def _size_warning(mean_area: float, model: Model) -> list[str]:
    try:
        ratio = mean_area / model.resting_area
    except InputError:
        return []
    if 1 / _SUSPICIOUS_SIZE < ratio < _SUSPICIOUS_SIZE:
        return []
    return [
        f"the mean cell is {ratio:.3g} times the area of the model's resting hexagon; "
        "if the coordinates are in other units, give --scale"
    ]


def with_pinned_rim(tissue: Tissue) -> Tissue:
    """Pin the outer rim. Pins round a hole would bear a net force, which leaves no potentials."""
    if tissue.box is not None:
        raise InputError("a periodic tissue has no outer rim for --pin-rim to hold")
    cells, pinned = tissue.cells, tissue.pinned.copy()
    rim_sides = np.flatnonzero(tissue.rim_edges[cells.side_edges])
    pinned[cells.corner_vertices[outer_sides(tissue.outlines, rim_sides)]] = True
    return Tissue(tissue.vertices, cells, ids=tissue.ids, pinned=pinned)


def cell_moves(before: Tissue, after: Tissue) -> Array:
    """How far the centre of each cell of `after` has come, in widths of the mean cell."""
    steps = after.cell_centres - carried(before.cell_centres, before, after, np.nan)
    if after.box is not None:
        steps -= np.round(steps @ np.linalg.inv(after.box)) @ after.box
    return np.asarray(lengths(steps) / np.sqrt(before.cell_areas.mean()))


def describe_moves(before: Tissue, after: Tissue) -> str:
    """How far relaxing took the cells, with advice if that was far."""
    moves = cell_moves(before, after)
    median, largest = np.nanmedian(moves), np.nanmax(moves)
    words = f"cells moved by a median of {median:.2g} cell widths, and at most {largest:.2g}"
    if largest < _FAR:
        return words
    hold = "" if after.pinned.any() or after.box is not None else "--pin-rim holds the rim, and "
    return (
        f"{words}, so the results describe another tissue than the one read; "
        f"{hold}`vertexmodel infer` keeps its shape"
    )


def noting_relaxation(source: Document, simulation: Simulation) -> Document:
    """`source`, with notes on what relaxing did to its tissue."""
    tissue = simulation.tissue
    held = f" and {counted(tissue.pinned.sum(), 'vertex')} pinned" if tissue.pinned.any() else ""
    events = f"relaxed before the analysis, with {count_events(simulation)}{held}"
    return replace(source, notes=(*source.notes, events, describe_moves(source.tissue, tissue)))


def count_events(simulation: Simulation) -> str:
    """Such as "108 events (division 105, t1 3)"."""
    counts = Counter(event.kind for event in simulation.events)
    listed = ", ".join(f"{kind} {number}" for kind, number in counts.items())
    return f"{counted(counts.total(), 'event')} ({listed})" if counts else "no change of topology"
