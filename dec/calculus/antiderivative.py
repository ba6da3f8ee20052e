"""Recovering values from their differences, by summing along a spanning forest."""

import numpy as np
from scipy import sparse

from dec.arrays import Array, sum_by
from dec.topology.signed_graphs import spanning_forest


class Antiderivative:
    """Solves `matrix @ x = differences` in near-linear time, with no factorisation.

    It reads only a forest of the rows, so the differences must be consistent. Where x has a free
    constant, its mean under `weights` is zero.
    """

    def __init__(self, matrix: sparse.csr_array, weights: Array) -> None:
        parents, links = spanning_forest(matrix)
        self._children = np.flatnonzero(links >= 0)
        self._links = links[self._children]
        self._signs = matrix[self._links, self._children] if len(self._links) else np.zeros(0)
        # Each jump is twice the last, so the sums reach the roots in log(depth) array steps.
        self._jumps = [np.where(parents < 0, np.arange(len(parents)), parents)]
        while not np.array_equal(further := self._jumps[-1][self._jumps[-1]], self._jumps[-1]):
            self._jumps.append(further)
        self._roots, ground = further[:-1], len(weights)
        totals = sum_by(self._roots, weights, ground + 1)
        self._shares = np.where(self._roots == ground, 0, weights / totals[self._roots])

    def __call__(self, differences: Array) -> Array:
        sums = np.zeros(len(self._roots) + 1, dtype=differences.dtype)
        sums[self._children] = self._signs * differences[self._links]
        for jump in self._jumps:
            sums += sums[jump]
        means = sum_by(self._roots, self._shares * sums[:-1], len(sums))
        return np.asarray(sums[:-1] - means[self._roots])
