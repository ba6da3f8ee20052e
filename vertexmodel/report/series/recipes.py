"""What is done to each frame of a movie, and what its report follows through time."""

import hashlib
import pickle
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

from dec.errors import counted
from vertexmodel.dynamics.arguments import check_positive
from vertexmodel.inference.forces import check_options
from vertexmodel.io.document import Document
from vertexmodel.io.inferring import infer
from vertexmodel.io.options import ReadOptions, given_options
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.potentials import check_boundary
from vertexmodel.mechanics.state import REST_TOLERANCE, Mechanics
from vertexmodel.report import inference_words, page, preparation
from vertexmodel.report.analysis import Analysis
from vertexmodel.report.inference import InferredForces
from vertexmodel.report.preparation import ModelChoice
from vertexmodel.report.relaxing import Relaxation
from vertexmodel.report.results import Results
from vertexmodel.tissue.tissue import Tissue


class Panel(NamedTuple):
    """A map in the animation: a `column` of a `table`, less its mean if `centred`."""

    table: str
    column: str
    label: str
    signed: bool = False
    centred: bool = False


class Course(NamedTuple):
    """A plot against time of a `column` of `frames.csv`, which `factor` brings into `unit`."""

    column: str
    title: str
    unit: str = ""
    factor: float = 1.0


@dataclass(frozen=True)
class Recipe(ABC):
    """The work on one frame, with its options. Workers get it by pickle."""

    reading: ReadOptions
    bytes_for_a_cell: ClassVar[int]

    @abstractmethod
    def results(self, document: Document) -> Results:
        """The results of one frame."""

    def fitted_to(self, first: Document) -> tuple[Self, list[str]]:
        """This with whatever the first frame settles for all, and notes on that."""
        return self, []

    def settings(self) -> dict[str, Any]:
        """Every option by name, as text."""
        options = {**given_options(self.reading), **vars(self)}
        return {name: repr(value) for name, value in options.items() if name != "reading"}

    @abstractmethod
    def panels(self, summary: dict[str, Any]) -> list[Panel]:
        """The maps to animate, given a frame's summary."""

    @abstractmethod
    def courses(self, summary: dict[str, Any]) -> list[Course]:
        """What to plot against time, given a frame's summary."""

    @abstractmethod
    def remarks(self, rows: list[dict[str, Any]]) -> list[str]:
        """Notes on the whole movie, given the rows of the frames that worked."""

    @abstractmethod
    def explanation(self, summary: dict[str, Any]) -> str:
        """HTML that says what the results rest on, given a frame's summary."""


@dataclass(frozen=True)
class Analysing(Recipe):
    """`analyse`, on one scale."""

    choice: ModelChoice = field(default_factory=ModelChoice)
    relax: bool = False
    pin_rim: bool = False
    tol: float = 1e-10
    boundary: str = "absolute"
    bytes_for_a_cell: ClassVar[int] = 10_000

    def __post_init__(self) -> None:
        check_positive(tol=self.tol)
        check_boundary(self.boundary)

    def fitted_to(self, first: Document) -> tuple[Self, list[str]]:
        is_scaled = self.reading.get("scale") is not None
        document, _ = preparation.with_model(first, self.choice, scaled=is_scaled)
        if is_scaled or first.image is None:
            return self, []
        note = (
            f"no --scale was given, so every frame's pixels were scaled by {document.scale!r}, "
            "which gives the first frame's mean cell the area of the model's resting hexagon"
        )
        return replace(self, reading={**self.reading, "scale": document.scale}), [note]

    def settings(self) -> dict[str, Any]:
        # A model's repr leaves out long arrays, and a fresh copy has no caches to pickle.
        model = self.choice.model and replace(self.choice.model)
        options = super().settings() | self.choice._asdict()
        del options["choice"]
        return options | {"model": hashlib.sha256(pickle.dumps(model)).hexdigest()}

    def results(self, document: Document) -> Results:
        source, model = preparation.with_model(document, self.choice, scaled=True)
        if not (self.relax or self.pin_rim):
            return self.analysed(source.tissue, model, source)
        relaxation = Relaxation(source, model, self.pin_rim)
        relaxation.run(self.tol)
        rest = relaxation.simulation
        return self.analysed(rest.tissue, rest.model, relaxation.noted_source())

    def analysed(self, tissue: Tissue, model: Model, source: Document, title: str = "") -> Results:
        """The results of a tissue that needs no more preparing."""
        state = Mechanics(tissue, model, tol=max(self.tol, REST_TOLERANCE))
        return Analysis(state, model, source, self.boundary, title)

    def panels(self, summary: dict[str, Any]) -> list[Panel]:
        return [
            Panel("cells", "effective_pressure", "effective pressure", signed=True),
            Panel("cells", "shear_stress", "shear stress"),
        ]

    def courses(self, summary: dict[str, Any]) -> list[Course]:
        unit, factor = "", 1.0
        if "scale" in summary:
            width, _ = summary["pixel_size"] or (1, 1)
            unit, factor = (
                "µm²" if summary["pixel_size"] else "px²",
                (width / summary["scale"]) ** 2,
            )
        return [
            Course("cells", "cells"),
            Course("area", "area of the tissue", unit, factor),
            Course("mean_effective_pressure", "mean effective pressure"),
            Course("mean_shear_stress", "mean shear stress"),
            Course("couple_rms_interior", "junction couple, rms"),
            Course("median_cell_move", "median move in relaxing", "cell widths"),
        ]

    def remarks(self, rows: list[dict[str, Any]]) -> list[str]:
        restless = sum(not row["at_rest"] for row in rows)
        words = (
            f"there are no junction couples or potentials for {counted(restless, 'frame')} not at "
            "rest; `vertexmodel infer` gives those for a tissue in its measured shape"
        )
        return [words] if restless else []

    def explanation(self, summary: dict[str, Any]) -> str:
        return page.paragraph(
            "The stress is that which the model gives each cell's shape, in the model's units. "
            f"The model of the first frame is {page.model_words(summary['model'])}."
        )


@dataclass(frozen=True)
class Inferring(Recipe):
    """`infer`, with one mean tension."""

    edges: str = "auto"
    tension: float = 1.0
    unit: str | None = None
    bytes_for_a_cell: ClassVar[int] = 150_000

    def __post_init__(self) -> None:
        check_options(self.edges, self.tension)

    def results(self, document: Document, title: str = "") -> Results:
        found = infer(document, edges=self.edges, tension=self.tension)
        return InferredForces(found, document, self.unit, title)

    def panels(self, summary: dict[str, Any]) -> list[Panel]:
        units, per = summary["units"], "_per_um" if summary.get("pixel_size") else ""
        pressure = f"pressure less the mean ({units['stress']})"
        return [
            Panel("edges", "tension", f"tension ({units['tension']})"),
            Panel("cells", f"hydrostatic_pressure{per}", pressure, signed=True, centred=True),
            Panel("cells", f"shear_stress{per}", f"shear stress ({units['stress']})"),
            Panel("vertices", f"junction_couple{per}", f"couple ({units['stress']})", signed=True),
        ]

    def courses(self, summary: dict[str, Any]) -> list[Course]:
        units = summary["units"]
        stresses = {
            "pressure_spread": "spread of pressures",
            "mean_shear_stress": "mean shear of cells",
            "mean_stress_xx": "tissue's σxx, which is −σyy",
            "mean_stress_xy": "tissue's σxy",
            "couple_rms_interior": "junction couple, rms",
        }
        return [
            Course("cells", "cells"),
            Course("tension_spread", "spread of tensions", units["tension"]),
            *(Course(*named, units["stress"], units["factor"]) for named in stresses.items()),
            Course("median_junction_move", "median move of junctions", "% of a cell's width", 100),
            Course("bulge_correlation", "prediction of bulges", "correlation"),
        ]

    def remarks(self, rows: list[dict[str, Any]]) -> list[str]:
        arcs = sum(row["edge_shape"] == "arcs" for row in rows)
        if arcs in (0, len(rows)):
            return []
        return [
            f"the data chose arcs in {counted(arcs, 'frame')} and straight edges in "
            f"{len(rows) - arcs}, which can make time courses jump; --edges sets one kind for all"
        ]

    def explanation(self, summary: dict[str, Any]) -> str:
        words = (
            f"{inference_words.unit_words(summary)} That mean is the same in every frame, and each "
            "is inferred on its own, so compare patterns and contrasts between frames and not the "
            "overall level. The tables have the standard deviation of every value."
        )
        assumed = page.bullets(inference_words.assumptions(summary))
        return (
            f"{page.paragraph(words)}<details><summary>What is assumed</summary>{assumed}</details>"
        )
