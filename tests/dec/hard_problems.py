"""Operators under contrast and grading, with answers from singular values.

The singular values of d span the square root of the range that the eigenvalues of d* d do, so a
dense SVD has twice the digits of any method that assembles the operator.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

import dec
from tests.dec.test_solvers import box

PATTERNS = {
    "checkerboard": lambda x, y: (x - 0.5) * (y - 0.5) > 0,
    "inclusion": lambda x, y: np.maximum(abs(x - 0.5), abs(y - 0.5)) < 0.25,
    "layer": lambda x, y: abs(x - 0.55) < 0.1,
    "scattered": lambda x, y: np.random.default_rng(0).random(len(x)) < 0.5,
}
KINDS = ("d* d", "d d*", "laplacian")


def sequence(counts, metric, grading, contrast, degree, pattern, relative):
    """A box; unless `grading` is 1, wound into a wedge whose cells shrink by that much."""
    mesh = box(*counts)
    x, y, *z = mesh.points.T
    coefficients = np.where(PATTERNS[pattern](*mesh.centroids().T[:2]), contrast, 1)
    if grading != 1:
        directions = np.stack([np.cos(4 * y), np.sin(4 * y), *z], axis=1)
        mesh = dec.Mesh(grading ** x[:, None] * directions, mesh.cells)
    X = mesh.de_rham(metric, {degree: coefficients})
    return X.relative() if relative else X


class Problem(NamedTuple):
    """An operator, its positive eigenvalues in order, and their modes as columns."""

    operator: dec.Operator
    values: np.ndarray
    modes: np.ndarray

    def solution(self, rhs):
        return self.modes @ (self.operator.source.metric.apply(rhs) @ self.modes / self.values)


def problem(X, degree, kind, form="known"):
    """Its `form` may be "composed" of a user's own matrices, or "assembled" into just one."""
    roots = [linalg.cholesky(X.space(k).metric.matrix.toarray()) for k in range(X.dimension + 1)]
    inverses = [linalg.solve_triangular(root, np.eye(len(root))) for root in roots]
    steps = [degree] * (kind != "d d*") + [degree - 1] * (kind != "d* d")
    terms, values, modes = [], [], []
    for k in (k for k in steps if 0 <= k < X.dimension):
        d, matrix = X.d(k), X.complex.incidence(k).toarray()
        rank = np.linalg.matrix_rank(matrix)
        left, singular, right = linalg.svd(
            roots[k + 1] @ matrix @ inverses[k], lapack_driver="gesvd"
        )
        values.append(singular[:rank] ** 2)
        modes.append(inverses[degree] @ (right.T if k == degree else left)[:, :rank])
        if form != "known":
            d = dec.PrimaryOperator(d.source, d.target, sparse.csr_array(matrix))
        terms.append(d.adjoint @ d if k == degree else d @ d.adjoint)
    operator = (
        X.laplacian(degree) if kind == "laplacian" and form == "known" else sum(terms[1:], terms[0])
    )
    if form == "assembled":
        operator = dec.PrimaryOperator(operator.source, operator.source, operator.matrix)
    order = np.argsort(values := np.concatenate(values))
    return Problem(operator, values[order], np.hstack(modes)[:, order])


def errors(case):
    """The relative error of each call, or None where it raises."""
    L, values, _ = case
    space, nullity = L.source, L.source.size - len(values)
    rhs = np.random.default_rng(0).standard_normal(space.size)
    rhs /= np.sqrt(space.metric.matrix.diagonal())
    # A threshold in the widest of the first few gaps.
    skipped = 1 + np.argmax(values[1:4] / values[:3])
    threshold = np.sqrt(values[skipped - 1] * values[skipped])

    def solve():
        expected = case.solution(rhs)
        return space.norm(L.solve(rhs, project=True).values - expected) / space.norm(expected)

    def spectrum(expected, above):
        found, modes = L.eigenmodes(len(expected), above=above)
        misfit = np.abs(found - expected) / np.maximum(expected, values[0])
        weighted = space.metric.apply(modes.T)
        # Each mode lies in the span of the true ones near its eigenvalue.
        near = np.abs(values[:, None] - expected) < expected / 2
        lengths = np.sum((near * (case.modes.T @ weighted)) ** 2, axis=0)
        return max(misfit.max(), np.abs(lengths - 1)[expected > 0].max(initial=0))

    calls = {
        "solve": solve,
        "lowest": lambda: spectrum(np.append(np.zeros(nullity), values)[:4], None),
        "positive": lambda: spectrum(values[:3], 0),
        "above": lambda: spectrum(values[skipped : skipped + 2], threshold),
    }
    found = {}
    for name, call in calls.items():
        try:
            found[name] = call()
        except (dec.ConvergenceError, dec.InputError):
            found[name] = None
    return found
