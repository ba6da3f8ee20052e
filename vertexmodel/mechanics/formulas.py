"""The derivatives of an energy written in sympy, as functions of arrays."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from dec import InputError
from dec.arrays import Array

# What an energy may be made of: all of it differentiates, runs in numpy and can be saved.
OPERATIONS = {
    operation.__name__: operation
    for operation in (
        *(sympy.Add, sympy.Mul, sympy.Pow, sympy.exp, sympy.log, sympy.erf, sympy.erfc),
        *(sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan),
        *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.asinh, sympy.acosh, sympy.atanh),
        *(sympy.Abs, sympy.Min, sympy.Max, sympy.Piecewise, sympy.And, sympy.Or),
        *(sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge),
        sympy.functions.elementary.piecewise.ExprCondPair,
    )
}
CONSTANTS = {"pi": sympy.pi, "E": sympy.E, "True": sympy.true}


def standard_form(expression: Any, area: Any, perimeter: Any) -> Any:
    """The checked expression in real symbols that are known by their names alone."""
    if not isinstance(expression, sympy.Expr):
        raise InputError(f"an energy must be a sympy expression, not {expression!r}")
    if not all(isinstance(x, sympy.Symbol) for x in (area, perimeter)) or area == perimeter:
        raise InputError("the area and the perimeter must be two different sympy symbols")
    for part in sympy.preorder_traversal(expression):
        is_leaf = isinstance(part, sympy.Symbol | sympy.Rational | sympy.Float)
        if not (is_leaf or type(part) in OPERATIONS.values() or part in CONSTANTS.values()):
            raise InputError(f"an energy cannot contain {part}; it may use {', '.join(OPERATIONS)}")
    symbols = expression.free_symbols | {area, perimeter}
    names = sorted(symbol.name for symbol in symbols)
    if repeats := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two different symbols in the energy are both named {repeats[0]!r}")
    if not expression.has(area, perimeter):
        raise InputError(f"the energy {expression} depends on neither {area} nor {perimeter}")
    return expression.xreplace({x: sympy.Symbol(x.name, real=True) for x in symbols})


class Formula:
    """An expression as a function of arrays, one for each of `arguments`, float or exact."""

    def __init__(self, expression: Any, arguments: Sequence[Any]) -> None:
        self.expression, self._arguments = expression, arguments
        self._has_branches = expression.has(sympy.Piecewise)

    @cached_property
    def _numeric(self) -> Any:
        # sympy prints a float to its nominal digits, and 15 would lose the last bits.
        longer = {x: sympy.Float(x, 20) for x in self.expression.atoms(sympy.Float)}
        special = self.expression.has(sympy.erf, sympy.erfc)
        modules = ["scipy", "numpy"] if special else [np]
        return sympy.lambdify(self._arguments, self.expression.xreplace(longer), modules)

    def _exact(self, *values: Any) -> Any:
        return self.expression.xreplace(
            dict(zip(self._arguments, sympy.Tuple(*values), strict=True))
        )

    def __call__(self, *values: Any) -> Array:
        arrays = [np.asarray(x) for x in values]
        if object not in (arrays[0].dtype, arrays[1].dtype):
            arrays = [_rounded(x) for x in arrays]
        if any(x.dtype == object for x in arrays):
            return np.asarray(np.frompyfunc(self._exact, len(arrays), 1)(*arrays))
        # numpy evaluates every branch, also where it is undefined and not used.
        with np.errstate(all="ignore" if self._has_branches else None):
            result = np.asarray(self._numeric(*arrays), dtype=float)
        shape = np.broadcast(*arrays).shape
        is_new = result.shape == shape and not self.expression.is_Symbol
        return result if is_new else np.full(shape, result)


def _rounded(values: Array) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except TypeError:  # a symbol
        return values


class Derivatives:
    """U and its derivatives, as functions of the area, the perimeter and the parameters."""

    def __init__(self, expression: Any, names: Sequence[str]) -> None:
        # The generated code sees these names only, never ones that came from a file.
        arguments = sympy.symbols(f"x:{len(names)}", real=True)
        renamed = {sympy.Symbol(n, real=True): x for n, x in zip(names, arguments, strict=True)}
        energy = expression.xreplace(renamed).replace(
            sympy.Abs, lambda x: sympy.Piecewise((x, x >= 0), (-x, True))
        )
        energy = energy.rewrite([sympy.Min, sympy.Max], sympy.Piecewise)
        area, perimeter = arguments[:2]
        pressure, tension = energy.diff(area), energy.diff(perimeter)
        second = pressure.diff(area), pressure.diff(perimeter), tension.diff(perimeter)

        self.value, self.pressure, self.tension, *self.second = (
            Formula(x, arguments) for x in (energy, pressure, tension, *second)
        )
        self.is_linear = (
            second[1] == 0
            and energy.is_polynomial(area, perimeter) is True
            and not any(x.has(area, perimeter) for x in second)
        )


# Laws share their derivatives through this cache, so they are cheap to copy and can be pickled.
derivatives_of = lru_cache(maxsize=64)(Derivatives)
