"""Nested dissection of unknowns that have places in space."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from dec.arrays import Array


def dissect(matrix: sparse.csr_array, places: Array, depth: int) -> Array:
    """The node of a binary tree that holds each unknown of a symmetric matrix.

    Node 1 is the root, and node n has the children 2n and 2n + 1. Two unknowns are coupled only
    if one's node is the other's, or lies above it.
    """
    leaves = _halved(places, depth)
    first, second = np.repeat(np.arange(len(leaves)), np.diff(matrix.indptr)), matrix.indices
    crosses = leaves[first] < leaves[second]
    first, second = first[crosses], second[crosses]
    heights = np.frexp(leaves[first] ^ leaves[second])[1]
    nodes = leaves.copy()
    for height in range(depth, 0, -1):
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
