"""Nested dissection of unknowns that have places in space."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from dec.arrays import Array

_LEAF = 160


class Dissection:
    """A binary tree of the unknowns at some `places`, which serves one matrix after another.

    Node 1 is the root, and node n has the children 2n and 2n + 1.
    """

    def __init__(self, places: Array) -> None:
        self.depth = max(0, int(np.ceil(np.log2(len(places) / _LEAF))))
        self._leaves = _halved(places, self.depth)
        self._nodes = self._leaves.copy()

    def nodes(self, matrix: sparse.csr_array) -> Array:
        """The node of each unknown of a symmetric matrix.

        Two unknowns are coupled only if one's node is the other's, or lies above it.
        """
        leaves = self._leaves
        crosses = np.flatnonzero(np.repeat(leaves, np.diff(matrix.indptr)) < leaves[matrix.indices])
        first, second = (
            np.searchsorted(matrix.indptr, crosses, "right") - 1,
            matrix.indices[crosses],
        )
        heights = np.frexp(leaves[first] ^ leaves[second])[1]
        # A link is covered if one of its ends lies at or above the node where their leaves part.
        highest = np.minimum(self._nodes[first], self._nodes[second])
        if (highest > leaves[first] >> heights).any():
            self._nodes = self._covering(first, second, heights)
        return self._nodes

    def _covering(self, first: Array, second: Array, heights: Array) -> Array:
        leaves, nodes = self._leaves, self._leaves.copy()
        for height in range(self.depth, 0, -1):
            left, right = first[heights == height], second[heights == height]
            uncovered = (nodes[left] == leaves[left]) & (nodes[right] == leaves[right])
            if uncovered.any():
                nodes[_least_cover(left[uncovered], right[uncovered])] >>= height
        return nodes


def _halved(places: Array, depth: int) -> Array:
    """The leaf of each place, after halving every part across its longest side `depth` times."""
    order, count = np.arange(len(places)), len(places)
    for level in range(depth):
        parts = (np.arange(count) << level) // count
        starts, points = np.flatnonzero(np.diff(parts, prepend=-1)), places[order]
        extents = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
        order = order[np.lexsort((points[np.arange(count), extents.argmax(axis=1)[parts]], parts))]
    leaves = np.empty(count, dtype=np.intp)
    leaves[order] = (1 << depth) + (np.arange(count) << depth) // count
    return leaves


def _least_cover(left: Array, right: Array) -> Array:
    """The fewest unknowns that touch every link from left to right, by Kőnig's theorem."""
    (lefts, rows), (rights, columns) = (np.unique(x, return_inverse=True) for x in (left, right))
    rows, columns, count = rows.astype(np.int32), columns.astype(np.int32), len(lefts)
    links = sparse.csr_array((np.ones(len(rows)), (rows, columns)))
    partners = maximum_bipartite_matching(links, perm_type="row")
    # Alternating paths go from a left unknown to the partner of a neighbour. They start, by way
    # of one extra node, at all that have no partner.
    starts, is_matched = np.setdiff1d(np.arange(count), partners), partners[columns] >= 0
    tails = np.r_[rows[is_matched], np.full(len(starts), count)]
    heads = np.r_[partners[columns[is_matched]], starts]
    paths = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(count + 1, count + 1))
    reached = np.zeros(count + 1, dtype=bool)
    reached[breadth_first_order(paths, count, return_predecessors=False)] = True
    return np.concatenate([lefts[~reached[:-1]], rights[np.unique(columns[reached[rows]])]])
