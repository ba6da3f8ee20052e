"""Energy laws as plain data, from which they are rebuilt without running any stored code."""

from collections.abc import Callable, Mapping
from typing import Any

from vertexmodel.errors import FileFormatError
from vertexmodel.mechanics.energy import Energy, QuadraticEnergy
from vertexmodel.mechanics.symbolic_energy import SIGNS, LogarithmicEnergy, SymbolicEnergy

NAMED_LAWS: dict[str, Callable[..., Energy]] = {
    "quadratic": QuadraticEnergy,
    "logarithmic": LogarithmicEnergy,
}


def describe_law(law: Energy) -> dict[str, Any]:
    """The form of a law, without its parameters, as data that JSON can hold."""
    for kind, named in NAMED_LAWS.items():
        if type(law) is named:
            return {"kind": kind}
    if type(law) is SymbolicEnergy:
        return _describe_symbolic(law)
    raise FileFormatError(
        f"an energy of type {type(law).__name__} cannot be saved; write it as a SymbolicEnergy"
    )


def restore_law(description: Mapping[str, Any], parameters: Mapping[str, Any]) -> Energy:
    """The law that `describe_law` described, with these parameters."""
    kind = description["kind"]
    if kind in NAMED_LAWS:
        law: Energy = NAMED_LAWS[kind](**parameters)
        return law
    if kind == "symbolic":
        return _restore_symbolic(description, parameters)
    raise FileFormatError(f"unknown kind of energy {kind!r}")


def _describe_symbolic(law: SymbolicEnergy) -> dict[str, Any]:
    from vertexmodel.io.native.expressions import to_tree

    symbols = sorted(law.expression.free_symbols | {law.area, law.perimeter}, key=str)
    return {
        "kind": "symbolic",
        "expression": to_tree(law.expression),
        "area": law.area.name,
        "perimeter": law.perimeter.name,
        "symbols": {
            x.name: [s for s in ("real", *SIGNS) if x.assumptions0.get(s)] for x in symbols
        },
    }


def _restore_symbolic(description: Mapping[str, Any], parameters: Mapping[str, Any]) -> Energy:
    from sympy import Symbol

    from vertexmodel.io.native.expressions import from_tree

    try:
        symbols = {
            name: Symbol(name, **{fact: True for fact in ("real", *SIGNS) if fact in facts})
            for name, facts in description["symbols"].items()
        }
        expression = from_tree(description["expression"], symbols)
        area, perimeter = symbols[description["area"]], symbols[description["perimeter"]]
        return SymbolicEnergy(expression, area, perimeter, **parameters)
    except (ArithmeticError, AttributeError, KeyError, RecursionError, TypeError, ValueError) as e:
        raise FileFormatError(f"the saved energy is damaged: {e}") from e
