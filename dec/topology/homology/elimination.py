"""Exact Gaussian elimination of sparse integer matrices, with no floating point."""

from heapq import heapify, heappop, heappush
from math import gcd

import numpy as np
from scipy import sparse

from dec.arrays import Array, concatenated_ranges


def pivots(matrix: sparse.csr_array, columns: Array) -> tuple[Array, Array]:
    """Masks of the rows and columns of a largest invertible submatrix within `columns`."""
    free = [np.ones(matrix.shape[0], dtype=bool), columns.copy()]
    _peel(matrix, free)
    core_rows, core_columns = np.flatnonzero(free[0]), np.flatnonzero(free[1])
    for row, column in _eliminate(matrix[core_rows][:, core_columns]):
        free[0][core_rows[row]] = free[1][core_columns[column]] = False
    return ~free[0], columns & ~free[1]


def _peel(matrix: sparse.csr_array, free: list[Array]) -> None:
    """Take every entry that is alone in its row or column as a pivot, which causes no fill.

    These are the collapses of a complex. Each round looks only next to the last one's pivots.
    """
    views = [matrix, matrix.T.tocsr()]
    counts = [views[s].astype(bool) @ free[1 - s].astype(np.intp) for s in (0, 1)]
    fronts = [np.flatnonzero(count == 1) for count in counts]

    def crossings(side: int, lines: Array) -> tuple[Array, Array]:
        starts = views[side].indptr[lines]
        sizes = views[side].indptr[lines + 1] - starts
        others = views[side].indices[concatenated_ranges(starts, sizes)]
        alive = free[1 - side][others]
        return np.repeat(lines, sizes)[alive], others[alive]

    while len(fronts[0]) or len(fronts[1]):
        for side, other in ((0, 1), (1, 0)):
            front = fronts[side]
            lines, partners = crossings(side, front[free[side][front] & (counts[side][front] == 1)])
            partners, first = np.unique(partners, return_index=True)
            free[side][lines[first]] = free[other][partners] = False
            fronts[side] = crossings(other, partners)[1]
            np.subtract.at(counts[side], fronts[side], 1)


def _eliminate(matrix: sparse.csr_array) -> list[tuple[int, int]]:
    """Pivot on the shortest row and its shortest column, in integers of any size."""
    rows: dict[int, dict[int, int]] = {}
    columns: dict[int, set[int]] = {}
    stored = matrix.tocoo()
    for i, j, value in np.stack([stored.row, stored.col, stored.data], axis=1).tolist():
        rows.setdefault(i, {})[j] = value
        columns.setdefault(j, set()).add(i)
    queue = [(len(row), i) for i, row in rows.items()]
    heapify(queue)
    found = []
    while queue:
        size, i = heappop(queue)
        if size == 0 or size != len(rows.get(i, ())):
            continue
        row = rows.pop(i)
        lead = min(row, key=lambda j: (abs(row[j]), len(columns[j])))
        found.append((i, lead))
        for j in row:
            columns[j].remove(i)
        for k in list(columns[lead]):
            rows[k] = _cancelled(rows[k], row, lead)
            for j in row:
                (columns[j].add if j in rows[k] else columns[j].discard)(k)
            heappush(queue, (len(rows[k]), k))
    return found


def _cancelled(target: dict[int, int], row: dict[int, int], lead: int) -> dict[int, int]:
    """The smallest whole combination of two rows that is zero in the column `lead`."""
    keep, take = row[lead], target[lead]
    combined = {j: keep * target.get(j, 0) - take * row.get(j, 0) for j in target | row}
    divisor = gcd(*combined.values())
    return {j: value // divisor for j, value in combined.items() if value}
