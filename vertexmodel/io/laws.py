"""Energy laws as plain data, from which they are rebuilt without running any stored code."""

from collections.abc import Mapping
from typing import Any

from vertexmodel.errors import FileFormatError
from vertexmodel.mechanics.energy import Energy, QuadraticEnergy


def describe_law(law: Energy) -> dict[str, Any]:
    """The form of a law, without its parameters, as data that JSON can hold."""
    if type(law) is QuadraticEnergy:
        return {"kind": "quadratic"}
    raise FileFormatError(f"an energy of type {type(law).__name__} cannot be saved")


def restore_law(description: Mapping[str, Any], parameters: Mapping[str, Any]) -> Energy:
    """The law that `describe_law` described, with these parameters."""
    if description["kind"] == "quadratic":
        return QuadraticEnergy(**parameters)
    raise FileFormatError(f"unknown kind of energy {description['kind']!r}")
