"""From command-line options to a tissue and a model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dec import InputError
from vertexmodel.io.document import Document
from vertexmodel.io.files import load
from vertexmodel.io.native.laws import NAMED_LAWS
from vertexmodel.mechanics.energy import QuadraticEnergy
from vertexmodel.mechanics.model import Model

PAPER = Model(QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
# Beyond this ratio to the resting area, coordinates are probably in other units.
_SUSPICIOUS_SIZE = 20


def choose_model(stored: Model | None, law: str | None, **options: float | None) -> Model:
    """The `stored` model, or else the paper's, with whichever options were given."""
    model = stored or PAPER
    given = {name: value for name, value in options.items() if value is not None}
    energy = model.law
    if law is not None and type(energy) is not NAMED_LAWS[law]:
        if type(energy) not in NAMED_LAWS.values():
            energy = PAPER.law
        energy = NAMED_LAWS[law](**energy.parameters)
    p_ext = given.pop("p_ext", model.p_ext)
    return Model(energy.with_parameters(**given), p_ext)


def open_tissue(
    path: Path,
    scale: float | None,
    reading: dict[str, Any],
    law: str | None,
    **options: float | None,
) -> tuple[Document, Model]:
    """Read a file, choose the model, and bring an image that has no scale into its units."""
    document = load(path, scale=scale, **reading)
    model, notes = choose_model(document.model, law, **options), list(document.notes)
    if document.model is None and (unset := [k for k, x in options.items() if x is None]):
        values = {**model.law.parameters, "p_ext": model.p_ext}
        listed = ", ".join(f"{name} = {values[name]}" for name in unset)
        notes.append(f"the file has no model, so the paper's values stand in: {listed}")

    tissue, mean_area = document.tissue, document.tissue.cell_areas.mean()
    if scale is None and document.image is not None:
        scale = float(np.sqrt(model.resting_area / mean_area))
        document = replace(document, tissue=tissue.moved(scale * tissue.vertices), scale=scale)
        notes.append(
            f"no --scale was given, so pixels were scaled by {scale!r} to make the mean cell area "
            f"that of the model's resting hexagon, {model.resting_area:.6g}"
        )
    else:
        notes += _size_warning(mean_area, model)
    return replace(document, notes=tuple(notes)), model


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
