from itertools import combinations, pairwise
from math import comb

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial import Delaunay

import dec
from dec import CellComplex
from dec.arrays import unique_tuples
from dec.testing import complexes
from dec.topology.homology.elimination import pivots

MOBIUS = [[i, (i + 1) % 5, (i + 2) % 5] for i in range(5)]
PROJECTIVE_PLANE = MOBIUS + [[5, i, (i + 2) % 5] for i in range(5)]


def rank(matrix):
    return np.linalg.matrix_rank(matrix.toarray()) if matrix.nnz else 0


def dense_betti(K):
    ranks = [0, *(rank(K.incidence(k)) for k in range(K.dimension)), 0]
    return tuple(n - ranks[k] - ranks[k + 1] for k, n in enumerate(K.shape))


def test_simplices_have_the_documented_order():
    K = CellComplex.from_simplices([[2, 1, 3], [0, 1, 2]])
    assert K.cell_vertices(1).tolist() == [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]]
    assert K.incidence(1).toarray().tolist() == [[0, 0, -1, 1, -1], [1, -1, 1, 0, 0]]
    assert CellComplex.from_polygons([[2, 1, 3], [0, 1, 2]]) == K
    assert CellComplex.from_simplices(K.cell_vertices(2)) == K


def test_simplices_of_mixed_dimension():
    K = CellComplex.from_simplices([[3, 2], [0, 1, 2], [3, 0], [4]])
    assert (K.shape, K.betti()) == ((5, 5, 1), (2, 1, 0))


def test_cell_vertices_of_polygons():
    K = CellComplex.from_polygons([[3, 2, 1, 0], [2, 3, 4]])
    assert [list(cell) for cell in K.cell_vertices(2)] == [[0, 1, 2, 3], [2, 3, 4]]
    assert CellComplex.from_grid([1, 1]).cell_vertices(2).tolist() == [[0, 1, 2, 3]]


@given(complexes())
def test_betti_numbers_match_dense_ranks(K):
    CellComplex([K.incidence(k) for k in range(K.dimension)])
    assert K.betti() == dense_betti(K)
    assert K.dual().betti() == dense_betti(K.dual())
    relative = dec.DeRham(K).relative().complex
    assert relative.betti() == dense_betti(relative)


@given(complexes())
def test_cycles_are_a_basis_of_first_homology(K):
    cycles = K.cycles()
    assert cycles.shape == (K.betti()[1], K.shape[1])
    assert not (cycles @ K.incidence(0)).toarray().any()
    assert (abs(cycles) @ abs(K.incidence(0))).toarray().max(initial=0) <= 2
    faces = K.incidence(1) if K.dimension > 1 else cycles[:0]
    assert rank(sparse.vstack([faces, cycles])) == rank(faces) + K.betti()[1]


def test_relative_cycles_end_on_the_boundary():
    K = dec.DeRham(CellComplex.from_grid([4, 3], [True, False])).relative().complex
    assert abs(K.cycles()).sum(axis=1).tolist() == [3]
    assert not (K.cycles() @ K.incidence(0)).toarray().any()


@given(st.integers(0, 2**32 - 1))
def test_pivots_of_any_integer_matrix(seed):
    rng = np.random.default_rng(seed)
    left, right = rng.integers(-3, 4, (2, 12, 7)) * (rng.random((2, 12, 7)) < 0.35)
    matrix = sparse.csr_array(left @ right.T)
    rows, columns = pivots(matrix, np.ones(12, bool))
    assert rows.sum() == columns.sum() == rank(matrix) == rank(matrix[rows][:, columns])


def test_ranks_need_no_floating_point():
    big = 10**9
    assert CellComplex([[[big, big + 1], [big - 1, big]]]).betti() == (0, 0)


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_grids_are_products_of_paths_and_circles(dimension):
    for circles in range(dimension + 1):
        K = CellComplex.from_grid([3, 2, 4, 2][:dimension], np.arange(dimension) < circles)
        assert K.betti() == tuple(comb(circles, k) for k in range(dimension + 1))
        assert (K.orientation() == 1).all()


def test_grid_order():
    x, y = np.mgrid[:3, :4].reshape(2, -1)
    K = CellComplex.from_grid([2, 3])
    assert (K.incidence(0) @ (x + 10 * y)).tolist() == [1] * 8 + [10] * 9


def test_large_solids():
    assert CellComplex.from_grid([20, 20, 20], periodic=True).betti() == (1, 3, 3, 1)
    points = np.random.default_rng(0).uniform(-1, 1, (3000, 3))
    cells = Delaunay(points).simplices
    K = CellComplex.from_simplices(cells)
    assert K.betti() == (1, 0, 0, 0)
    centre = np.linalg.norm(points, axis=1).argmin()
    assert K.subcomplex((cells != centre).all(axis=1)).betti() == (1, 0, 1, 0)
    assert K.boundary().betti() == (1, 0, 1)


def test_one_sided_surfaces_refuse_only_an_orientation():
    for cells, betti in [(MOBIUS, (1, 1, 0)), (PROJECTIVE_PLANE, (1, 0, 0))]:
        K = CellComplex.from_simplices(cells)
        assert K.betti() == betti
        assert K.cycles().shape[0] == len(dec.DeRham(K).harmonic_basis(1)) == betti[1]
        with pytest.raises(dec.TopologyError, match="not orientable"):
            K.oriented()
    assert CellComplex.from_simplices(MOBIUS).boundary().betti() == (1, 1)


def test_orientation_follows_the_first_cell_of_each_piece():
    K = CellComplex.from_polygons([[0, 1, 2], [1, 2, 3], [6, 5, 4], [5, 6, 7]])
    assert K.orientation().tolist() == [1, -1, 1, 1]
    assert K.oriented() == CellComplex.from_polygons([[0, 1, 2], [3, 2, 1], [6, 5, 4], [5, 6, 7]])


def test_dual_boundary_and_subcomplex():
    K = CellComplex.from_grid([3, 3])
    assert (K.dual().shape, K.dual().dual()) == (K.shape[::-1], K)
    assert K.boundary().shape == (12, 12)
    assert set(range(16)) - set(K.boundary().labels) == {5, 6, 9, 10}
    assert K.subcomplex(np.arange(9) != 4).betti() == (1, 1, 0)
    assert K.boundary().boundary().shape == (0, 0)
    assert CellComplex.from_grid([5]).boundary().betti() == (2, 0)


def test_graphs_keep_labels_order_and_direction():
    graph = nx.DiGraph([("b", (0, 1)), ((0, 1), 7), ("b", 7), (7, "z")])
    graph.add_node("alone")
    K = CellComplex.from_networkx(graph, cliques=True)
    assert (K.labels, K.betti()) == (tuple(graph), (2, 0, 0))
    assert [(K.labels[a], K.labels[b]) for a, b in K.cell_vertices(1)] == list(graph.edges)
    assert list(K.to_networkx().edges) == list(graph.edges)
    assert K.subcomplex([0]).labels == ("b", (0, 1), 7)
    assert CellComplex.from_networkx(graph).betti() == (2, 1)


def test_cliques_match_networkx():
    graph = nx.gnp_random_graph(14, 0.6, seed=1)
    K = CellComplex.from_networkx(graph, cliques=True, dimension=3)
    cliques = sorted(sorted(c) for c in nx.enumerate_all_cliques(graph))
    for k in (2, 3):
        assert K.cell_vertices(k).tolist() == [c for c in cliques if len(c) == k + 1]
    assert CellComplex.from_networkx(nx.cycle_graph(5), cliques=True).betti() == (1, 1, 0)
    assert CellComplex.from_networkx(nx.empty_graph(3), cliques=True).betti() == (3, 0, 0)


def test_parallel_edges_survive():
    K = CellComplex.from_networkx(nx.MultiGraph([(0, 1), (0, 1)]))
    assert (K.betti(), K.to_networkx().number_of_edges()) == ((1, 1), 2)


def test_tuples_too_large_to_pack():
    tuples = np.random.default_rng(0).integers(2**22 - 40, 2**22, (2, 2**19))
    distinct, numbers = unique_tuples(tuples, 2**22)
    assert (distinct[:, numbers] == tuples).all()
    assert all(a < b for a, b in pairwise(distinct.T.tolist()))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CellComplex([[[-1, 1]], [[1]]]), "does not close"),
        (lambda: CellComplex([[[-1, 1]], [[1, 1]]]), "2 columns"),
        (lambda: CellComplex([[[-0.5, 1]]]), "whole numbers"),
        (lambda: CellComplex([]), "at least one"),
        (lambda: CellComplex.from_polygons([[0, 1]]), "fewer than three"),
        (lambda: CellComplex.from_simplices([]), "no cells"),
        (lambda: CellComplex.from_simplices([0, 1, 2]), "list of lists"),
        (lambda: CellComplex.from_simplices([[0, 1], [2, 3, 2]]), "cell 1 repeats vertex 2"),
        (lambda: CellComplex.from_simplices([[0, 1, -2]]), "vertex -2"),
        (lambda: CellComplex.from_simplices([[0, 1, 2.5]]), "2.5"),
        (lambda: CellComplex.from_simplices([[0, 1, 2], [2, 1, 0]]), "cells 0 and 1"),
        (lambda: CellComplex.from_grid([1, 4], periodic=True), "two if periodic"),
        (lambda: CellComplex.from_grid([3, 4], periodic=[True]), "one for each"),
        (lambda: CellComplex.from_networkx(nx.Graph([("a", "a")])), "'a' has an edge to itself"),
        (lambda: CellComplex.from_networkx(nx.DiGraph([(0, 1), (1, 0)]), cliques=True), "several"),
        (lambda: CellComplex.from_networkx([(0, 1)]), "networkx graph"),
        (lambda: CellComplex.from_grid([2]).incidence(-1), "from 0 to 0"),
        (lambda: CellComplex.from_grid([2]).subcomplex([2]), "out of the range"),
        (lambda: CellComplex.from_simplices(combinations(range(5), 3)).oriented(), "more than two"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(dec.InputError, match=message):
        build()
