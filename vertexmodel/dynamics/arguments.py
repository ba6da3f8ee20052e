"""Checks on the options of a simulation."""

import math
from numbers import Real
from typing import Any

from dec import InputError
from vertexmodel.mechanics.model import Model


def check_model(model: Any) -> None:
    """Raise unless this is a model, and not just its energy."""
    if not isinstance(model, Model):
        raise InputError(f"a simulation needs a Model, not {type(model).__name__}")


def check_positive(**values: Any) -> None:
    """Raise unless each value is a positive, finite number."""
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} must be a positive number, not {value!r}")


def check_between(name: str, value: Any, least: float, beyond: float = math.inf) -> None:
    """Raise unless `least` ≤ `value` < `beyond`."""
    if not (isinstance(value, Real) and least <= float(value) < beyond):
        bound = "finite" if beyond == math.inf else f"less than {beyond}"
        raise InputError(f"{name} must be at least {least} and {bound}, not {value!r}")


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    """Raise unless the value is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_hooks(**hooks: Any) -> None:
    """Raise unless each value can be called, or is None."""
    for name, hook in hooks.items():
        if not (hook is None or callable(hook)):
            raise InputError(f"{name} must be a function of one argument, not {hook!r}")
