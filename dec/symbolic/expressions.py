"""The symbols that results are written in, and how expressions are kept exact and tidy."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy
from numpy.typing import ArrayLike

from dec.arrays import Array, as_numbers, frozen
from dec.errors import InputError

Expression: TypeAlias = Any  # a sympy expression or matrix

a = sympy.Symbol("a", positive=True)  # the spacing of a lattice
dx, dy = sympy.symbols("dx dy", real=True)  # ∂/∂x and ∂/∂y
kx, ky = sympy.symbols("kx ky", real=True)  # a wave vector


def exact(value: Any, name: str) -> Expression:
    """`value` with short decimals such as 0.25 as fractions. Rounded floats are refused."""
    expression = sympy.sympify(value, strict=True)
    if expression.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise InputError(f"{name} must be real and finite, but holds {expression}")
    decimals = {x: f"{float(x):.10g}" for x in expression.atoms(sympy.Float)}
    if rounded := [x for x, digits in decimals.items() if float(digits) != float(x)]:
        raise InputError(
            f"{name} must be exact, but holds the rounded number {rounded[0]}; "
            "write it with sympy.Rational or sympy.sqrt"
        )
    return expression.xreplace({x: sympy.Rational(digits) for x, digits in decimals.items()})


def exact_vectors(values: ArrayLike, name: str) -> Array:
    """Plane vectors as rows of expanded expressions, so that their differences cancel."""
    numbers = as_numbers(values, name)
    if numbers.ndim != 2 or numbers.shape[1] != 2:
        raise InputError(f"{name} must be rows of (x, y), not of shape {numbers.shape}")
    vectors = expanded(np.frompyfunc(exact, 2, 1)(numbers, name))
    names = {symbol.name for x in vectors.flat for symbol in x.free_symbols}
    if taken := sorted(names & {x.name for x in (a, dx, dy, kx, ky)}):
        raise InputError(f"{name} cannot use a symbol named {taken[0]}, as the results do")
    return frozen(vectors)


def expanded(values: Array) -> Array:
    """Each entry multiplied out."""
    return np.asarray(np.frompyfunc(sympy.expand, 1, 1)(values))


def tidy(expression: Expression) -> Expression:
    """A single fraction, in which an expression that vanishes identically is plainly 0."""
    return _tidy(sympy.sympify(expression, strict=True))


@lru_cache(maxsize=4096)
def _tidy(expression: Expression) -> Expression:
    roots = [x for x in expression.atoms(sympy.Pow) if not x.exp.is_Integer]
    surds = [x for x in roots if x.base.is_Integer and x.exp == sympy.S.Half]
    if len(surds) < len(roots) or expression.atoms(sympy.Function):
        # Factoring under a root brings the spacing out of a length.
        factored = {x: sympy.factor(x.base) ** x.exp for x in roots}
        return sympy.simplify(sympy.cancel(expression.xreplace(factored)))
    # A polynomial ring is several times faster than `cancel`. It takes √3 for one more unknown,
    # so the parts pass through expressions, where √3² becomes 3, before they are cancelled.
    parts = [part.as_expr() for part in _polynomials(expression.as_numer_denom())]
    above, below = _polynomials(parts)
    above, below = (part.as_expr() for part in above.cancel(below))
    if surds and below.is_Add and below.is_number:
        return sympy.expand(above * sympy.radsimp(1 / below))
    return above / below


def _polynomials(parts: Sequence[Expression]) -> list[Any]:
    both = sympy.Tuple(*parts)
    unknowns = {x for x in both.atoms(sympy.Atom, sympy.Pow) if not _is_arithmetic(x)}
    ring = _ring(frozenset(unknowns | {a}))
    return [ring.from_expr(part) for part in parts]


def _is_arithmetic(part: Expression) -> bool:
    return bool(part.is_Rational or (part.is_Pow and part.exp.is_Integer))


@lru_cache(maxsize=64)
def _ring(unknowns: frozenset[Expression]) -> Any:
    return sympy.ring(list(sympy.ordered(unknowns)), sympy.QQ)[0]
