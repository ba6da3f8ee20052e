"""Exact ranks of sparse integer matrices, with no floating point."""

from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def exact_rank(matrix: sparse.csr_array) -> int:
    """The rank over the rationals. Linear time for the incidences of graphs and surfaces."""
    if matrix.nnz == 0:
        return 0
    if (np.abs(matrix.data) == 1).all():
        if np.diff(matrix.indptr).max() <= 2:
            return _signed_graph_rank(matrix)
        if np.bincount(matrix.indices).max() <= 2:
            return _signed_graph_rank(matrix.T.tocsr())
    return _eliminate(matrix)


def _signed_graph_rank(matrix: sparse.csr_array) -> int:
    """Each row says x_a = ±x_b or x_a = 0; a group of columns is free unless it forces x = −x."""
    n = matrix.shape[1]
    filled = np.diff(matrix.indptr) > 0
    first, last = matrix.indptr[:-1][filled], matrix.indptr[1:][filled] - 1
    a, b = matrix.indices[first].astype(np.intp), matrix.indices[last].astype(np.intp)
    # Node a stands for x_a and node a + n for −x_a. A lone entry joins the two.
    negated = n * (matrix.data[first] == matrix.data[last])
    tails, heads = np.concatenate([a, a + n]), np.concatenate([b + negated, b + n - negated])
    cover = sparse.coo_array((np.ones(len(tails)), (tails, heads)), shape=(2 * n, 2 * n))
    count, labels = connected_components(cover, directed=False)
    forced = len(np.unique(labels[:n][labels[:n] == labels[n:]]))
    return int(n - (count - forced) // 2)


def _eliminate(matrix: sparse.csr_array) -> int:
    pivots: dict[int, dict[int, Fraction]] = {}
    for start, stop in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True):
        columns, values = matrix.indices[start:stop].tolist(), matrix.data[start:stop].tolist()
        row = dict(zip(columns, map(Fraction, values), strict=True))
        while row and (lead := max(row)) in pivots:
            factor = row[lead] / pivots[lead][lead]
            for column, value in pivots[lead].items():
                row[column] = row.get(column, 0) - factor * value
                if not row[column]:
                    del row[column]
        if row:
            pivots[lead] = row
    return len(pivots)
