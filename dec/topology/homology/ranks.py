"""Exact homology over the rationals: reduce along spanning forests, then eliminate the rest."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from dec.arrays import Array
from dec.errors import TopologyError, name_places
from dec.topology.homology.elimination import pivots
from dec.topology.signed_graphs import is_signed_graph, signed_graph_rank, spanning_forest


class Ranks:
    """The ranks of a complex's incidence matrices, each found when it is first needed."""

    def __init__(self, incidences: Sequence[sparse.csr_array]) -> None:
        self._incidences = incidences
        self._ranks = {-1: 0, len(incidences): 0}
        self._independent_rows: dict[int, Array] = {}

    def __getitem__(self, degree: int) -> int:
        if degree not in self._ranks:
            self._ranks[degree] = self._find(degree)
        return self._ranks[degree]

    def _find(self, degree: int) -> int:
        matrix = self._incidences[degree]
        graph = matrix if is_signed_graph(matrix) else matrix.T.tocsr()
        if is_signed_graph(graph):
            return signed_graph_rank(graph)
        # As d∘d = 0, independent rows of the matrix before are redundant columns of this one.
        redundant = np.zeros(matrix.shape[1], dtype=bool)
        if self[degree - 1]:
            known, before = self._independent_rows.get(degree - 1), self._incidences[degree - 1]
            redundant = spanning_forest(before).mask(before.shape[0]) if known is None else known
        rows = pivots(matrix, ~redundant)[0]
        self._independent_rows[degree] = rows
        return int(rows.sum())


def first_homology(incidences: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """Simple loops of edges, as rows, that form a basis of cycles modulo boundaries."""
    ends = incidences[0]
    odd = (np.abs(ends.sum(axis=1)) > 1) | (abs(ends).sum(axis=1) > 2)
    if odd.any():
        places = name_places("edge", np.flatnonzero(odd))
        raise TopologyError(f"cycles need one tail and one head, unlike {places}")
    forest = spanning_forest(ends)
    closing = ~forest.mask(ends.shape[0])
    if len(incidences) > 1:
        closing &= ~pivots(incidences[1], closing)[1]
    loops = sparse.eye_array(ends.shape[0], dtype=np.intp, format="csr")[closing]

    # Each end of a closing edge climbs to its root; what the two paths share cancels.
    children = np.flatnonzero(forest.links[:-1] >= 0)
    downward = np.zeros(len(forest.links), dtype=np.intp)
    if len(children):
        downward[children] = ends[forest.links[children], children]
    loose = ends[closing].tocoo()
    loop, vertex, weight = loose.row, loose.col, loose.data
    steps = [np.zeros((3, 0), dtype=np.intp)]
    while (climbing := forest.links[vertex] >= 0).any():
        loop, vertex, weight = loop[climbing], vertex[climbing], weight[climbing]
        steps.append(np.stack([-weight * downward[vertex], loop, forest.links[vertex]]))
        vertex = forest.parents[vertex]
    signs, rows, columns = np.concatenate(steps, axis=1)
    return sparse.csr_array(loops + sparse.csr_array((signs, (rows, columns)), shape=loops.shape))
