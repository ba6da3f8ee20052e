"""Sparse Cholesky factors, front by front, for unknowns that have places in space.

scipy has only SuperLU. With ten unknowns to a place, it needs twice the memory and several times
the time of LAPACK on the fronts of a nested dissection.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsyrk, dtrsm
from scipy.linalg.lapack import dpotrf

from dec.algebra.estimation.dissection import Dissection
from dec.arrays import Array
from dec.errors import InputError

# Shares of the diagonal to add, in turn, where rounding has left a pivot negative.
_SHIFTS = 0, 1e-15, 1e-13


class _Front(NamedTuple):
    """The columns of the factor for the unknowns `own`: a triangle, and the rows `later`."""

    own: slice
    later: Array
    triangle: Array
    block: Array


def _upper_triangle(matrix: sparse.csr_array, order: Array) -> sparse.csr_array:
    """That of the matrix with its rows and columns in a new order."""
    moved, ranks = matrix[order], np.argsort(order).astype(matrix.indices.dtype)
    columns = ranks[moved.indices]
    rows = np.repeat(np.arange(len(order), dtype=ranks.dtype), np.diff(moved.indptr))
    kept = np.flatnonzero(columns >= rows)
    starts = np.searchsorted(kept, moved.indptr)
    return sparse.csr_array((moved.data[kept], columns[kept], starts), shape=matrix.shape)


class Cholesky:
    """The factors of a positive definite matrix whose unknowns couple only to those nearby."""

    def __init__(self, matrix: sparse.csr_array, dissection: Dissection) -> None:
        depth, nodes = dissection.depth, dissection.nodes(matrix)
        # Falling numbers put every node after its children.
        self._order = np.argsort(-nodes, kind="stable")
        ends = np.r_[np.cumsum(np.bincount(nodes, minlength=2 << depth)[::-1])[::-1], 0].tolist()
        self._spans = list(map(slice, ends[1:], ends))
        upper = _upper_triangle(matrix, self._order)
        for shift in _SHIFTS:
            self._fronts: list[_Front] = []
            with suppress(np.linalg.LinAlgError):
                self._eliminate(
                    upper + sparse.diags_array(shift * upper.diagonal()) if shift else upper, 1
                )
                return
        raise InputError("the matrix is not positive definite")

    def _eliminate(self, upper: sparse.csr_array, node: int) -> tuple[Array, Array]:
        """Factorise a subtree. Return the later unknowns that it meets, and what it adds there."""
        children = (2 * node, 2 * node + 1) if 2 * node < len(self._spans) else ()
        updates = [self._eliminate(upper, child) for child in children]
        own = self._spans[node]
        size, starts = own.stop - own.start, upper.indptr[own.start : own.stop + 1]
        columns, entries = (x[starts[0] : starts[-1]] for x in (upper.indices, upper.data))
        members = np.unique(np.concatenate([np.r_[own], columns, *(later for later, _ in updates)]))
        # LAPACK reads this by columns, and so sees the lower triangle.
        front = np.zeros((len(members), len(members)))
        front[np.repeat(np.arange(size), np.diff(starts)), np.searchsorted(members, columns)] = (
            entries
        )
        for later, update in updates:
            at = np.searchsorted(members, later)
            np.add.at(front.ravel(), (len(members) * at[:, None] + at).ravel(), update.ravel())
        if not size:
            return members, front
        triangle, fault = dpotrf(front[:size, :size].T, lower=1)
        if fault:
            raise np.linalg.LinAlgError
        block = dtrsm(1, triangle, front[:size, size:].T, side=1, lower=1, trans_a=1)
        self._fronts.append(_Front(own, members[size:], triangle, block))
        rest = front[size:, size:]
        return members[size:], dsyrk(-1, block, 1, rest.T, lower=1).T if len(rest) else rest

    @property
    def log_determinant(self) -> float:
        """The logarithm of the matrix's determinant."""
        return 2 * float(sum(np.log(front.triangle.diagonal()).sum() for front in self._fronts))

    def solve(self, rhs: Array) -> Array:
        """Solve for a vector, or for each column of a matrix."""
        x = rhs[self._order].reshape(len(rhs), -1)
        for own, later, triangle, block in self._fronts:
            x[own] = dtrsm(1, triangle, x[own].T, side=1, lower=1, trans_a=1).T
            x[later] -= block @ x[own]
        for own, later, triangle, block in reversed(self._fronts):
            x[own] = dtrsm(1, triangle, (x[own] - block.T @ x[later]).T, side=1, lower=1).T
        solution = np.empty_like(x)
        solution[self._order] = x
        return solution.reshape(rhs.shape)
