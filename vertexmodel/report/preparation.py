"""What `analyse` does first: choosing the model, and scaling an image into its units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dec import InputError
from vertexmodel.io.document import Document
from vertexmodel.io.native.laws import NAMED_LAWS
from vertexmodel.mechanics.energy import QuadraticEnergy
from vertexmodel.mechanics.model import Model

PAPER = Model(QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
# Beyond this ratio to the resting area, coordinates are probably in other units.
_SUSPICIOUS_SIZE = 20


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
