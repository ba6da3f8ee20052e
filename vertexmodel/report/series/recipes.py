"""What is done to each frame of a movie, and what its report follows through time."""

import hashlib
import pickle
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

from vertexmodel.dynamics.arguments import check_positive
from vertexmodel.dynamics.simulation import Simulation
from vertexmodel.io.document import Document
from vertexmodel.io.options import ReadOptions, given_options
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.potentials import check_boundary
from vertexmodel.mechanics.state import REST_TOLERANCE, Mechanics
from vertexmodel.report import page, preparation
from vertexmodel.report.analysis import Analysis
from vertexmodel.report.preparation import ModelChoice
from vertexmodel.report.results import Results
from vertexmodel.tissue.tissue import Tissue


class Panel(NamedTuple):
    """A map in the animation: a `column` of a `table`, less its mean if `centred`."""

    table: str
    column: str
    label: str
    signed: bool = False
    centred: bool = False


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
    def courses(self, summary: dict[str, Any]) -> dict[str, str]:
        """The columns of `frames.csv` to plot against time, with their labels."""

    @abstractmethod
    def explanation(self, summary: dict[str, Any], rows: list[dict[str, Any]]) -> str:
        """HTML that says what the results rest on, given the rows of the frames that worked."""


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
        tissue = preparation.with_pinned_rim(source.tissue) if self.pin_rim else source.tissue
        if self.relax or self.pin_rim:
            simulation = Simulation(tissue, model)
            simulation.relax(self.tol)
            tissue, model = simulation.tissue, simulation.model
            source = preparation.noting_relaxation(source, simulation)
        return self.analysed(tissue, model, source)

    def analysed(self, tissue: Tissue, model: Model, source: Document, title: str = "") -> Results:
        """The results of a tissue that needs no more preparing."""
        state = Mechanics(tissue, model, tol=max(self.tol, REST_TOLERANCE))
        return Analysis(state, model, source, self.boundary, title)

    def panels(self, summary: dict[str, Any]) -> list[Panel]:
        return [
            Panel("cells", "effective_pressure", "effective pressure", signed=True),
            Panel("cells", "shear_stress", "shear stress"),
        ]

    def courses(self, summary: dict[str, Any]) -> dict[str, str]:
        return {
            "cells": "cells",
            "area": "area of the tissue",
            "mean_effective_pressure": "mean effective pressure",
            "mean_shear_stress": "mean shear stress",
            "couple_rms_interior": "junction couple (rms)",
            "median_cell_move": "median move in relaxing (cell widths)",
        }

    def explanation(self, summary: dict[str, Any], rows: list[dict[str, Any]]) -> str:
        words = (
            "The stress is that which the model gives each cell's shape, in the model's units. "
            f"The model of the first frame is {page.model_words(summary['model'])}."
        )
        if not all(row["at_rest"] for row in rows):
            words += (
                " Frames that are not at rest under it have no junction couples or potentials; "
                "the command “vertexmodel infer” gives those for the tissue in its present shape."
            )
        return page.paragraph(words)
