"""Assertions about operators, made with random cochains."""

import numpy as np

from dec.algebra.operator import Operator


def assert_adjoint(
    operator: Operator, candidate: Operator, *, rtol: float = 1e-10, seed: int = 0
) -> None:
    """Raise `AssertionError` unless [operator u, v] = [u, candidate v] for random u and v.

    Pass an operator twice to check that it is self-adjoint.
    """
    rng = np.random.default_rng(seed)
    source, target = operator.source, operator.target
    for _ in range(3):
        u, v = rng.standard_normal(source.size), rng.standard_normal(target.size)
        left = target.flatten(operator(u)) * target.metric.apply(v)
        right = source.flatten(candidate(v)) * source.metric.apply(u)
        if not abs(left.sum() - right.sum()) <= rtol * (np.abs(left).sum() + np.abs(right).sum()):
            raise AssertionError(f"not adjoint: [D u, v] = {left.sum()}, [u, D* v] = {right.sum()}")
