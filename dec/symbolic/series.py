"""Series in the spacing a whose coefficients are matrices of differential operators."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np
import sympy

from dec.arrays import Array, cross
from dec.errors import InputError
from dec.symbolic.expressions import Expression, a, dx, dy, tidy

NABLA = np.array([dx, dy])


class Series:
    """Σ aⁿ `series[n]` from n = `lowest` upwards. Coefficients are worked out on demand."""

    def __init__(self, lowest: int, coefficient: Callable[[int], Expression]) -> None:
        self.lowest, self._coefficient = lowest, cache(coefficient)

    def __getitem__(self, power: int) -> Expression:
        return self._coefficient(power)

    def __matmul__(self, other: "Series") -> "Series":
        def product(n: int) -> Expression:
            powers = range(self.lowest, n - other.lowest + 1)
            return _tidy_sum([self[m] * other[n - m] for m in powers])

        return Series(self.lowest + other.lowest, product)

    def solve(self, rhs: "Series") -> "Series":
        """The series X with self @ X = rhs."""
        leading = self[self.lowest].applyfunc(tidy)
        if tidy(leading.det()) == 0:
            raise InputError("the target's metric mixes powers of the spacing a")
        inverse = leading.inv().applyfunc(tidy)

        def unknown(n: int) -> Expression:
            known = [-self[self.lowest + n - m] * solution[m] for m in range(solution.lowest, n)]
            return _tidy_sum([inverse * term for term in [rhs[n + self.lowest], *known]])

        solution = Series(rhs.lowest - self.lowest, unknown)
        return solution


def _tidy_sum(matrices: Sequence[Expression]) -> Expression:
    return reduce(add, matrices).applyfunc(tidy)


def powers_of_spacing(weight: Expression) -> dict[int, Expression]:
    """The coefficient of each power of a in `weight`."""
    factor, rest = sympy.factor_terms(weight).as_independent(a, as_Add=False)
    coefficients: dict[int, Expression] = {}
    for term in sympy.Add.make_args(sympy.expand(rest)):
        coefficient, power = term.as_coeff_exponent(a)
        if coefficient.has(a) or not power.is_Integer:
            raise InputError(f"the weight {weight} is not a sum of whole powers of the spacing a")
        coefficients[int(power)] = coefficients.get(int(power), 0) + factor * coefficient
    return coefficients


def shift_term(offset: Array, degree: int) -> Expression:
    """The term of that degree in exp(offset · ∇), which moves a field's argument by `offset`."""
    return (offset @ NABLA) ** degree / sympy.factorial(degree) if degree >= 0 else sympy.S.Zero


def mean_term(corners: Array, degree: int) -> Expression:
    """The term of that degree in the mean of exp(x · ∇) over a point, a segment or a polygon."""
    if len(corners) <= 2:
        return _simplex_mean(corners, degree)
    fan = np.stack([corners, np.roll(corners, -1, axis=0), 0 * corners], axis=1)
    areas = cross(fan[:, 0], fan[:, 1])
    return areas @ [_simplex_mean(triangle, degree) for triangle in fan] / tidy(areas.sum())


def _simplex_mean(corners: Array, degree: int) -> Expression:
    """d! h / (degree + d)!, where h sums all products of `degree` of the corners' x · ∇."""
    sums: list[Any] = [sympy.S.One] + [sympy.S.Zero] * degree
    for step in corners @ NABLA:
        for n in range(1, degree + 1):
            sums[n] = tidy(sums[n] + step * sums[n - 1])
    dimension = len(corners) - 1
    return sums[degree] * sympy.factorial(dimension) / sympy.factorial(degree + dimension)
