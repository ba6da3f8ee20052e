"""The complexes of networkx graphs."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from dec.arrays import Array
from dec.errors import InputError, TopologyError
from dec.topology.simplices import Simplices, grouped


def graph_incidences(graph: Any, dimension: int) -> list[sparse.csr_array]:
    """Edges in the order and direction of `graph.edges`, then cliques up to that dimension."""
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"need a networkx graph, not a {type(graph).__name__}")
    if len(graph) == 0:
        raise TopologyError("the graph has no nodes")
    nodes = list(graph)
    numbers = {node: number for number, node in enumerate(nodes)}
    ends = [(numbers[tail], numbers[head]) for tail, head in graph.edges()]
    edges = np.array(ends, dtype=np.intp).reshape(-1, 2)
    if len(loops := edges[edges[:, 0] == edges[:, 1], 0]):
        raise TopologyError(f"node {nodes[loops[0]]!r} has an edge to itself")
    entries = np.tile([-1, 1], len(edges)), edges.ravel(), np.arange(0, edges.size + 1, 2)
    incidences = [sparse.csr_array(entries, shape=(len(edges), len(nodes)), copy=True)]
    if dimension > 1 and len(edges):
        incidences += _clique_incidences(edges, nodes, dimension)
    while len(incidences) < dimension:
        incidences.append(sparse.csr_array((0, incidences[-1].shape[0]), dtype=np.intp))
    return incidences


def as_graph(ends: sparse.csr_array, labels: Sequence[Hashable]) -> Any:
    """The directed graph of an incidence matrix, whose edges hold their `index`."""
    import networkx

    if (tables := Simplices.recognise([ends])) is None:
        raise TopologyError("a graph needs one tail and one head for every edge")
    edges = tables.oriented_vertices(1)
    repeats = len(np.unique(edges, axis=0)) < len(edges)
    graph = networkx.MultiDiGraph() if repeats else networkx.DiGraph()
    graph.add_nodes_from(labels)
    for index, (tail, head) in enumerate(edges.tolist()):
        graph.add_edge(labels[tail], labels[head], index=index)
    return graph


def _clique_incidences(edges: Array, nodes: list[Any], dimension: int) -> list[sparse.csr_array]:
    pairs, ranks, counts = np.unique(
        np.sort(edges, axis=1), axis=0, return_inverse=True, return_counts=True
    )
    if counts.max() > 1:
        tail, head = (nodes[end] for end in pairs[counts.argmax()])
        raise TopologyError(f"cliques are ambiguous: several edges join {tail!r} and {head!r}")
    higher: list[set[int]] = [set() for _ in nodes]
    for low, high in pairs.tolist():
        higher[low].add(high)

    def extensions(clique: tuple[int, ...], common: set[int]) -> Iterator[tuple[int, ...]]:
        yield clique
        for node in sorted(common) if len(clique) <= dimension else ():
            yield from extensions((*clique, node), common & higher[node])

    cliques = (c for node, common in enumerate(higher) for c in extensions((node,), common))
    incidences = Simplices.spanned_by(grouped(cliques), len(nodes)).incidences()[1:]
    if incidences:
        directions = sparse.diags_array(np.sign(edges[:, 1] - edges[:, 0]), dtype=np.intp)
        incidences[0] = incidences[0][:, ranks.ravel()] @ directions
    return incidences
