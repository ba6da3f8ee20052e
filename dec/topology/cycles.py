"""Putting the sides of cells in order, without a loop over cells."""

import numpy as np
from scipy import sparse

from dec.arrays import Array
from dec.errors import FileFormatError
from dec.topology.polygons import Polygons


def ordered_cycles(following: Array, preferred: Array | None = None) -> Polygons:
    """The cycles of a permutation. Each starts at its first `preferred` member, or its first."""
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    def graph(targets: Array) -> sparse.csr_array:
        return sparse.csr_array((np.ones(count), targets, np.arange(count + 1)), (count, count))

    count = len(following)
    members = np.arange(count)
    n_cycles, cycles = connected_components(graph(following), connection="strong")
    starts = np.full(n_cycles, 2 * count)
    np.minimum.at(starts, cycles, members if preferred is None else members + count * ~preferred)
    starts %= count
    # Lead the end of each cycle to the start of the next, so that one walk visits them all.
    chained = np.where(following == starts[cycles], np.roll(starts, -1)[cycles], following)
    order = breadth_first_order(graph(chained), starts[0], return_predecessors=False)
    return Polygons(order, np.bincount(cycles))


def polygons_from_sides(owners: Array, tails: Array, heads: Array, n_cells: int) -> Polygons:
    """The cells that directed sides, in any order, run round."""
    if not len(owners):
        raise FileFormatError("there are no cells")
    base = max(tails.max(), heads.max()) + 1
    order = np.argsort(owners * base + tails)
    owners, tails, heads = owners[order], tails[order], heads[order]
    leaving, arriving = owners * base + tails, owners * base + heads
    broken = (leaving != np.sort(arriving)) | (np.diff(leaving, prepend=-1) == 0)
    if not broken.any():
        loops = ordered_cycles(np.searchsorted(leaving, arriving))
        cells = owners[loops.corner_vertices[loops.offsets[:-1]]]
        owners, broken = np.arange(n_cells), np.bincount(cells, minlength=n_cells) != 1
    if broken.any():
        raise FileFormatError(f"the edges of cell {owners[broken][0]} do not form one closed loop")
    ranks = np.argsort(cells)
    return Polygons(tails[loops.corner_vertices[loops.corners_of(ranks)]], loops.sizes[ranks])
