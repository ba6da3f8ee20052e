"""Sympy expressions as nested lists, which are rebuilt from a fixed table and never parsed."""

import math
from collections.abc import Mapping
from typing import Any

import sympy

from vertexmodel.errors import FileFormatError
from vertexmodel.mechanics.formulas import CONSTANTS, OPERATIONS

_LARGEST_POWER_BITS = 100_000


def to_tree(expression: Any) -> Any:
    """Numbers stay numbers, a symbol becomes its name, and the rest [operation, *arguments]."""
    if isinstance(expression, sympy.Symbol):
        return expression.name
    if isinstance(expression, sympy.Integer):
        return int(expression)
    if isinstance(expression, sympy.Float):
        return float(expression)
    if isinstance(expression, sympy.Rational):
        return ["Mul", expression.p, ["Pow", expression.q, -1]]
    if not expression.args:
        return [str(expression)]
    return [type(expression).__name__, *map(to_tree, expression.args)]


def from_tree(tree: Any, symbols: Mapping[str, Any]) -> Any:
    """The expression that `to_tree` described, in these symbols."""
    match tree:
        case str() if tree in symbols:
            return symbols[tree]
        case int() if not isinstance(tree, bool):
            return sympy.Integer(tree)
        case float() if math.isfinite(tree):
            return sympy.Float(tree)
        case [str(name)] if name in CONSTANTS:
            return CONSTANTS[name]
        case [str(name), *branches] if name in OPERATIONS and branches:
            arguments = [from_tree(branch, symbols) for branch in branches]
            if name == "Pow":
                _check_power(*arguments)
            return OPERATIONS[name](*arguments)
    raise FileFormatError(f"the energy has an unknown part: {tree!r:.60}")


def _check_power(base: Any, exponent: Any) -> None:
    """sympy works out powers of whole numbers in full, which for 9^9^9 would never end."""
    bits = sum((abs(x.p) * x.q).bit_length() for x in base.atoms(sympy.Rational))
    if exponent.is_Rational and bits * abs(exponent) > _LARGEST_POWER_BITS:
        raise FileFormatError("the energy has a power that is too large to work out")
