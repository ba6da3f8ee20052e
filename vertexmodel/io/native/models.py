"""A model as a description that JSON can hold, and named arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dec.arrays import Array
from vertexmodel.io.native.laws import describe_law, restore_law
from vertexmodel.mechanics.line_tension import TypeTension
from vertexmodel.mechanics.model import Model

_PARAMETER = "parameter_"


def describe_model(model: Model) -> tuple[dict[str, Any], dict[str, Array]]:
    """The form of a model, and its numbers."""
    arrays = {_PARAMETER + name: np.asarray(x) for name, x in model.law.parameters.items()}
    if isinstance(lines := model.line_tension, TypeTension):
        arrays |= {
            "cell_types": lines.types,
            "tension_between": lines.between,
            "tension_outside": lines.outside,
        }
    else:
        arrays["line_tension"] = np.asarray(lines)
    return {"law": describe_law(model.law), "p_ext": float(model.p_ext)}, arrays


def restore_model(description: Mapping[str, Any], arrays: Mapping[str, Any], version: int) -> Model:
    """The model that `describe_model` described, in a file of this format version."""
    parameters = {
        name.removeprefix(_PARAMETER): values
        for name, values in arrays.items()
        if name.startswith(_PARAMETER)
    }
    law, p_ext = restore_law(description["law"], parameters), description["p_ext"]
    if version == 1:
        return Model(law, p_ext)
    if "cell_types" not in arrays:
        return Model(law, p_ext, arrays["line_tension"])
    table = arrays["tension_between"], arrays["tension_outside"]
    return Model(law, p_ext, TypeTension(arrays["cell_types"], *table))
