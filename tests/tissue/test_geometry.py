import pickle
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given

import dec
import vertexmodel as vm
from dec.testing import tilings
from tests.strategies import any_tissues, assert_close, rngs, tissues


def shoelace(points):
    x, y = np.transpose(points)
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@given(tilings())
def test_cells_and_vertices_keep_their_order_and_turn_anticlockwise(tiling):
    tissue = vm.Tissue(*tiling)
    assert np.array_equal(tissue.vertices, tiling.points)
    assert [set(cell) for cell in tissue.cells] == [set(cell) for cell in tiling.cells]
    areas = [abs(shoelace(outline)) for outline in tiling.cells.split(tiling.corner_points())]
    assert_close(tissue.cell_areas, areas)


@given(any_tissues(periodic=False))
def test_geometry_matches_the_papers_matrix_formulas(tissue):
    A, B = (tissue.complex.incidence(k).toarray() for k in range(2))
    C, r = np.abs(B) @ np.abs(A) / 2, tissue.vertices
    R, c = C @ r / np.abs(B).sum(axis=1, keepdims=True), np.abs(A) @ r / 2
    rim = np.abs(B.sum(axis=0))
    T = B.T @ R - (B.sum(axis=0) * rim)[:, None] * c
    assert np.array_equal(tissue.cell_vertex_adjacency.toarray(), C)
    assert np.array_equal(tissue.rim_edges, rim == 1)
    assert np.array_equal(A[np.arange(len(A)), tissue.edges[:, 1]], np.ones(len(A)))
    assert_close(tissue.edge_vectors, A @ r)
    assert_close(tissue.edge_centroids, c)
    assert_close(tissue.cell_centres, R)
    assert_close(tissue.links, T)
    assert_close(tissue.edge_weights, np.einsum("jp,pq,jq->j", T, [[0, -1], [1, 0]], A @ r))
    assert_close(tissue.cell_perimeters, np.abs(B) @ np.linalg.norm(A @ r, axis=1))
    assert_close(tissue.spokes, r[tissue.cells.corner_vertices] - R[tissue.cells.corner_cells])


@given(tissues(periodic=False))
def test_intersections_lie_on_both_edge_and_link(tissue):
    m, cells = tissue.intersections, tissue.cells
    for offsets, directions in [
        (m - tissue.edge_centroids, tissue.edge_vectors),
        (
            m[cells.side_edges] - tissue.cell_centres[cells.corner_cells],
            tissue.links[cells.side_edges],
        ),
    ]:
        assert_close(np.linalg.det(np.stack([offsets, directions], axis=1)), 0)


@given(tissues(periodic=False))
def test_a_triangle_is_the_polygon_of_cell_centres_closed_by_the_rim(tissue):
    C, A = tissue.cell_vertex_adjacency.toarray(), tissue.complex.incidence(0).toarray()
    cells = tissue.cells
    for k, vertex in enumerate(tissue.vertices):
        leaving = {cells.side_edges[c]: c for c in np.flatnonzero(cells.corner_vertices == k)}
        rim = [j for j in np.flatnonzero(A[:, k]) if tissue.rim_edges[j]]
        if len(rim) > 2:
            continue
        edge = next(j for j in leaving if j in rim or not rim)
        outline = [vertex, tissue.edge_centroids[edge]] if rim else []
        for _ in range(C[:, k].sum()):
            outline.append(tissue.cell_centres[cells.corner_cells[leaving[edge]]])
            edge = cells.side_edges[cells.previous_corners[leaving[edge]]]
        outline += [tissue.edge_centroids[edge]] if rim else []
        assert_close(tissue.triangle_areas[k], shoelace(outline))


@given(tissues())
def test_cells_trapezia_triangles_and_kites_all_partition_the_area(tissue):
    area, cells = tissue.cell_areas.sum(), tissue.cells
    assert_close([tissue.edge_weights.sum() / 2, tissue.triangle_areas.sum()], area)
    assert_close(cells.sum(tissue.kite_areas), tissue.cell_areas)
    assert_close(cells.sum(tissue.intersection_kite_areas), tissue.cell_areas)
    by_vertex = np.bincount(cells.corner_vertices, tissue.intersection_kite_areas)
    assert_close(by_vertex, tissue.triangle_areas)


@given(any_tissues(periodic=True, holes=False), rngs)
def test_a_torus_is_the_same_in_any_images_and_any_box_of_its_lattice(tissue, rng):
    assert tissue.complex.betti() == (1, 2, 1)
    assert_close(tissue.cell_areas.sum(), abs(np.linalg.det(tissue.box)))
    images = tissue.vertices + rng.integers(-3, 4, tissue.vertices.shape) @ tissue.box
    sheared = np.array([[1, 0], [7, 1]]) @ tissue.box
    for other in (vm.Tissue(images, tissue.cells, sheared), tissue.moved(images, sheared)):
        assert_close(other.links, tissue.links)
        assert_close(other.triangle_areas, tissue.triangle_areas)


@given(any_tissues(periodic=False), rngs)
def test_shape_tensors_give_the_first_variation_under_a_quadratic_displacement(tissue, rng):
    linear, quadratic = rng.standard_normal((2, 2)), rng.standard_normal((2, 2, 2))
    quadratic = (quadratic + quadratic.transpose(1, 0, 2)) / 2  # ∂_p ∂_q u_r
    r, shape, step = tissue.vertices, tissue.shape_tensors, 1e-7
    u = r @ linear + np.einsum("kp,kq,pqr->kr", r, r, quadratic) / 2
    plus, minus = tissue.moved(r + step * u), tissue.moved(r - step * u)

    gradient = linear + np.einsum("ip,pqr->iqr", tissue.cell_centres, quadratic)
    strain_gradient = (quadratic + quadratic.transpose(0, 2, 1)) / 2
    curvature = -(np.einsum("ppr->r", quadratic) - np.einsum("pqq->p", quadratic)) / 4
    area = np.trace(gradient, axis1=1, axis2=2) + shape.bending @ curvature
    area += (shape.area_gradient * strain_gradient).sum(axis=(1, 2, 3))
    perimeter = (shape.perimeter_strain * gradient).sum(axis=(1, 2))
    perimeter += (shape.perimeter_gradient * strain_gradient).sum(axis=(1, 2, 3))
    assert_close(area, np.log(plus.cell_areas / minus.cell_areas) / (2 * step), 1e-7)
    assert_close(perimeter, np.log(plus.cell_perimeters / minus.cell_perimeters) / (2 * step), 1e-7)


def test_moving_shares_the_topology_and_nothing_can_be_changed():
    points = vm.honeycomb(3).vertices.copy()
    tissue = vm.Tissue(points, vm.honeycomb(3).cells)
    points *= 2
    assert tissue.moved(points).complex is tissue.complex
    assert_close(tissue.cell_areas, 1)
    assert_close(tissue.moved(points).cell_areas, 4)
    for array in (tissue.vertices, tissue.edges, tissue.cell_areas, tissue.cells[0], tissue.links):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_a_tissue_pickles_after_a_solve():
    tissue = vm.honeycomb(4, periodic=True)
    vm.potentials(tissue, tissue.links)
    assert_close(pickle.loads(pickle.dumps(tissue)).links, tissue.links)


def test_selection_keeps_ids_and_opens_a_hole():
    ring = vm.hexagonal_patch().select([0, 1, 2, 4, 5, 6])
    assert ring.ids.tolist() == [0, 1, 2, 4, 5, 6]
    assert ring.complex.betti() == (1, 1, 0)


def test_a_notebook_gets_a_picture_of_every_cell():
    tissue = vm.voronoi(20)
    outlines = ElementTree.fromstring(tissue._repr_svg_())[0].get("d")[1:-1].split("ZM")
    areas = [-shoelace([np.array(p.split(","), float) for p in loop.split()]) for loop in outlines]
    assert_close(areas / np.mean(areas), tissue.cell_areas, 0.01)


def test_fractions_stay_exact():
    tissue = vm.Tissue([(0, 0), (Fraction(1, 3), 0), (0, 1)], [[0, 2, 1]])
    assert tissue.cell_areas[0] == Fraction(1, 6)


@pytest.mark.parametrize(
    ("tissue", "shape"),
    [
        (vm.hexagonal_patch(1, area=2), (24, 30, 7)),
        (vm.hexagonal_patch(2, area=2), (54, 72, 19)),
        (vm.honeycomb(3, 4, area=2, periodic=True), (24, 36, 12)),
        (vm.voronoi(50, area=2, periodic=True), (100, 150, 50)),
    ],
)
def test_generators_give_the_counts_and_area_asked_for(tissue, shape):
    assert tissue.complex.shape == shape
    assert_close(tissue.cell_areas.mean(), 2)


@pytest.mark.parametrize("seed", range(10))
def test_a_voronoi_disc_is_one_piece_with_no_long_rim_edges(seed):
    disc = vm.voronoi(80, seed=seed)
    assert (len(disc.cells), disc.complex.betti()) == (80, (1, 0, 0))
    assert disc.edge_lengths[disc.rim_edges].max() < 1.5 * disc.edge_lengths[~disc.rim_edges].max()


@pytest.mark.parametrize(
    "build",
    [
        lambda: vm.honeycomb(4, 3, periodic=True),
        lambda: vm.honeycomb(0),
        lambda: vm.honeycomb(3, area=-1),
        lambda: vm.voronoi(5, periodic=True),
    ],
)
def test_generators_refuse_what_they_cannot_build(build):
    with pytest.raises(dec.InputError, match=r"must be|even number"):
        build()
