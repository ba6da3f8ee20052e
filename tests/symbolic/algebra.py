"""A proof that rational functions vanish, fast enough for a dozen symbols."""

from collections import Counter, defaultdict
from functools import cache
from math import prod

import numpy as np
import sympy as sp


def vanishes(*arrays):
    """Whether every entry is zero for all values of its symbols.

    A function is held as {denominator: numerator}, each denominator being a set of (factor,
    power). Terms cancel within their own denominator before any are brought to a common one.
    """
    entries = {sp.S(x) for array in arrays for x in np.ravel(array)}
    symbols = sorted(set().union(*(x.free_symbols for x in entries)), key=str)
    ring = sp.ring(symbols or ["x"], sp.QQ)[0]

    @cache
    def fractions(x):
        if x.is_Add:
            return _collect(term for part in x.args for term in fractions(part).items())
        if x.is_Mul:
            first, rest = map(fractions, x.as_two_terms())
            return _collect(
                (frozenset((Counter(dict(d)) + Counter(dict(e))).items()), m * n)
                for d, m in first.items()
                for e, n in rest.items()
            )
        if x.is_Pow:
            assert x.exp.is_Integer, f"{x} is not a rational function"
            above, below = _combine(fractions(x.base), ring)
            if x.exp < 0:
                above, below = below, above
            power = abs(int(x.exp))
            factors = [] if below.is_ground else [(below.monic(), power)]
            return {frozenset(factors): above.quo_ground(below.LC) ** power}
        return {frozenset(): ring(x)}

    return not any(_combine(fractions(x), ring)[0] for x in entries)


def _collect(terms):
    sums = defaultdict(int)
    for denominator, numerator in terms:
        sums[denominator] = numerator + sums[denominator]
    return {denominator: numerator for denominator, numerator in sums.items() if numerator}


def _combine(terms, ring):
    """One numerator and denominator for a sum of fractions."""
    terms = _collect(_reduce(*term) for term in terms.items())
    common = Counter()
    for denominator in terms:
        common |= Counter(dict(denominator))

    def product(powers):
        return prod((factor**power for factor, power in powers.items()), start=ring.one)

    parts = (n * product(common - Counter(dict(d))) for d, n in terms.items())
    return sum(parts, ring.zero), product(common)


def _reduce(denominator, numerator):
    powers = Counter(dict(denominator))
    for factor in powers:
        while powers[factor] and not (division := numerator.div(factor))[1]:
            numerator, powers[factor] = division[0], powers[factor] - 1
    return frozenset((+powers).items()), numerator
