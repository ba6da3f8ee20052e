from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull, Delaunay, Voronoi

import dec
from dec.testing import assert_adjoint, assert_exact, cochains, meshes, tilings

METRICS = ["circumcentric", "barycentric", "whitney", "mimetic"]
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
polygon_meshes = tilings(periodic=False).map(lambda tiling: dec.Mesh(*tiling[:2]))


def gram(X, degree):
    return X.space(degree).metric.matrix.toarray()


def is_positive(X):
    return all(np.linalg.eigvalsh(gram(X, k))[0] > 0 for k in range(X.dimension + 1))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("dimension", [1, 2, 3])
@settings(max_examples=4)
@given(data=st.data())
def test_calculus_matches_dense_algebra(dimension, metric, data):
    mesh = data.draw(meshes(dimension))
    X, betti = mesh.de_rham(metric), mesh.complex.betti()
    assert_allclose(gram(X, 0).sum(), mesh.volumes().sum(), rtol=1e-12)
    for k in range(dimension):
        d = mesh.complex.incidence(k).toarray()
        assert_adjoint(X.d(k), X.d(k).adjoint)
        dense = np.linalg.solve(gram(X, k), d.T @ gram(X, k + 1))
        assert_allclose(X.d(k).adjoint.matrix.toarray(), dense, atol=1e-12 * abs(dense).max())
        if k:
            assert_exact(X.d(k - 1), X.d(k), harmonic=betti[k])
    if not is_positive(X):
        assert metric == "circumcentric"
        return
    for k in range(dimension + 1):
        L, u = X.laplacian(k), data.draw(cochains(X.space(k)))
        assert_adjoint(L, L)
        values = L.eigenmodes().values
        assert (values < 1e-9).sum() == betti[k]
        assert values[0] > -1e-9
        harmonic = X.harmonic_basis(k)
        assert_allclose(harmonic @ gram(X, k) @ harmonic.T, np.eye(betti[k]), atol=1e-12)
        null_part = harmonic.T @ (harmonic @ gram(X, k) @ u.values)
        assert_allclose(L.solve(L(u)), u - null_part, atol=1e-9)
        parts = X.decompose(u)
        assert_allclose(parts.harmonic, null_part, atol=1e-10)
        assert_allclose(parts.exact + parts.coexact + parts.harmonic, u, atol=1e-11)
        assert abs(X.space(k).inner(parts.exact, parts.coexact)) < 1e-11 * u.norm() ** 2


@pytest.mark.parametrize("metric", ["circumcentric", "whitney"])
@given(mesh=meshes(curved=False), seed=st.integers(0, 99))
def test_constant_forms_have_their_true_norm(metric, mesh, seed):
    rng, n = np.random.default_rng(seed), mesh.dimension
    coefficients = rng.uniform(1, 9, len(mesh.cells))
    X = mesh.de_rham(metric, dict.fromkeys(range(n + 1), coefficients))
    for k in range(n + 1):
        fields = np.eye(n) if 0 < k < n else [1.0]
        squares = [X.space(k).inner(*[X.integrate(field, k)] * 2) for field in fields]
        if metric == "circumcentric" and n == 3:
            squares = np.mean(squares)  # a Voronoi face is not centred on its edge
        assert_allclose(squares, coefficients @ mesh.volumes(), rtol=1e-11)


@given(meshes(1) | meshes(2))
def test_circumcentric_stiffness_is_that_of_linear_elements(mesh):
    cotangent, linear = (
        mesh.de_rham(metric).laplacian(0).weak_matrix.toarray() for metric in METRICS[::2]
    )
    assert_allclose(cotangent, linear, atol=1e-12 * abs(linear).max())


def test_circumcentric_duals_of_delaunay_tetrahedra_are_voronoi_cells():
    points = np.random.default_rng(0).random((80, 3))
    mesh, diagram = dec.Mesh(points, Delaunay(points).simplices), Voronoi(points)
    X, (rim_vertices, rim_edges, _, _) = (
        mesh.de_rham("circumcentric"),
        mesh.complex.boundary_masks(),
    )
    for vertex in np.flatnonzero(~rim_vertices):
        cell = ConvexHull(diagram.vertices[diagram.regions[diagram.point_region[vertex]]])
        assert_allclose(X.space(0).metric.weights[vertex], cell.volume, rtol=1e-10)
    ridges = {tuple(sorted(pair)): ridge for pair, ridge in diagram.ridge_dict.items()}
    for edge in np.flatnonzero(~rim_edges):
        along = np.diff(points[mesh.edges[edge]], axis=0)
        across = np.linalg.svd(along)[2][1:]
        area = ConvexHull(diagram.vertices[ridges[tuple(mesh.edges[edge])]] @ across.T).volume
        assert_allclose(X.space(1).metric.weights[edge], area / np.linalg.norm(along), atol=1e-11)


def test_stars_of_a_regular_tetrahedron():
    points = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(8)
    mesh, volume = dec.Mesh(points, [[0, 1, 2, 3]]), 1 / np.sqrt(72)
    for metric in METRICS[:2]:
        # Each family of cells and their orthogonal duals fills the solid.
        for k, (count, size) in enumerate([(4, 1), (6, 1), (4, np.sqrt(3) / 4), (1, volume)]):
            expected = comb(3, k) * volume / (count * size**2)
            assert_allclose(mesh.de_rham(metric).space(k).metric.weights, expected, rtol=1e-14)


def test_barycentric_star_of_a_right_triangle():
    X = dec.Mesh(SQUARE[:3], [[0, 1, 2]]).de_rham("barycentric", {1: 6})
    assert_allclose(X.space(0).metric.weights, 1 / 6)
    assert_allclose(X.space(1).metric.weights, [np.sqrt(5), 1, np.sqrt(5)])


def test_whitney_mass_of_a_right_triangle():
    X = dec.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]).de_rham("whitney")
    assert_allclose(gram(X, 0), (1 + np.eye(3)) / 24)
    assert_allclose(gram(X, 1), np.array([[2, 1, 0], [1, 2, 0], [0, 0, 1]]) / 6, atol=1e-16)


@pytest.mark.parametrize("angle", [0, 0.7])
def test_a_zero_weight_gives_a_stiffness_but_no_inverse(angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    X = dec.Mesh(SQUARE @ turn + 0.1, [[0, 1, 2], [0, 2, 3]]).de_rham("circumcentric")
    assert_allclose(X.laplacian(0).weak_matrix.toarray()[0], [1, -0.5, 0, -0.5], atol=1e-15)
    assert_allclose(X.laplacian(0).eigenmodes().values, [0, 4, 4, 8], atol=1e-14)
    with pytest.raises(dec.MetricError, match=r"circumcentric metric on 1-cells.*zero at cell 1"):
        X.d(1).adjoint([1, 2])


def test_a_negative_weight_still_solves():
    rng = np.random.default_rng(0)
    points = rng.random((60, 2))
    mesh = dec.Mesh(points * [1, 8], Delaunay(points).simplices)
    X = mesh.de_rham("circumcentric")
    assert X.space(1).metric.weights.min() < 0
    assert_allclose(X.poisson(dirichlet=lambda x, y: x - y), mesh.points @ [1, -1], atol=1e-11)
    with pytest.raises(dec.MetricError, match="negative"):
        X.space(1).norm(np.ones(X.space(1).size))


@given(polygon_meshes)
def test_mimetic_metric_is_exact_for_linear_fields(mesh):
    X, rng = mesh.de_rham("mimetic"), np.random.default_rng(0)
    assert is_positive(X)
    linear = X.integrate(lambda x, y: 1 + 2 * x - y, 0)
    assert_allclose(X.poisson(dirichlet=linear), linear, atol=1e-11)
    square = X.integrate(lambda x, y: (1 + 2 * x - y) ** 2, 2) @ mesh.orientation
    assert_allclose(X.space(0).inner(linear, linear), square, rtol=1e-12)
    any_field = rng.standard_normal(X.space(1).size)
    expected = mesh.volumes() @ X.sharp(any_field, 1) @ [2, -1]
    assert_allclose(X.space(1).inner(X.d(0)(linear), any_field), expected, atol=1e-11)


@settings(max_examples=8)
@given(meshes(2))
def test_polygon_formulas_agree_with_those_of_triangles(mesh):
    far_square = np.pad(SQUARE, ((0, 0), (0, mesh.points.shape[1] - 2))) + 20
    cells = [*mesh.cells, len(mesh.points) + np.arange(4)]
    polygons = dec.Mesh(np.vstack([mesh.points, far_square]), cells)
    for metric in ("circumcentric", "barycentric", "mimetic"):
        for k, count in enumerate(mesh.complex.shape):
            expected = gram(mesh.de_rham(metric, {k: 3}), k)
            found = gram(polygons.de_rham(metric, {k: 3}), k)[:count, :count]
            assert_allclose(found, expected, atol=1e-12)


def test_squares_give_the_five_point_laplacian():
    for metric in ("circumcentric", "barycentric", "mimetic"):
        stiffness = dec.Mesh(SQUARE, [[0, 1, 2, 3]]).de_rham(metric).laplacian(0).weak_matrix
        assert_allclose(stiffness.toarray()[0], [1, -0.5, 0, -0.5], atol=1e-15)


def test_mimetic_metric_on_a_cell_that_does_not_hold_its_centroid():
    points = [[0, 0], [5, 0], [5, 5], [4, 5], [4, 1], [1, 1], [1, 5], [0, 5], [0, 2]]
    mesh = dec.Mesh(points, [range(9)])
    assert is_positive(mesh.de_rham())
    assert_allclose([*mesh.volumes(), *mesh.centroids()[0]], [13, 2.5, 26.5 / 13])


def test_metrics_are_computed_only_when_needed():
    X = dec.Mesh([[0, 0], [1, 0], [2, 0]], [[0, 1, 2]]).de_rham("whitney")
    assert X.d(0)([1, 2, 4]).values.tolist() == [1, 3, 2]
    with pytest.raises(dec.MetricError, match="zero area at cell 0"):
        X.space(1).inner([1, 1, 1], [1, 1, 1])


def test_four_vertices_in_space():
    corners = np.mgrid[:2, :2, :2].reshape(3, -1).T
    faces = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    surface = dec.Mesh(corners, faces)
    assert (surface.complex.betti(), surface.volumes().sum()) == ((1, 0, 1), 6)
    solid = dec.Mesh(
        corners, [[0, 3, 5, 6], [0, 1, 3, 5], [0, 2, 3, 6], [0, 4, 5, 6], [3, 5, 6, 7]]
    )
    assert_allclose(solid.volumes(), [1 / 3, 1 / 6, 1 / 6, 1 / 6, 1 / 6])
    assert dec.Mesh(corners[:4], faces[:1], dimension=2).volumes().tolist() == [1]


@given(meshes() | polygon_meshes)
def test_oriented_meshes(mesh):
    turned = mesh.oriented()
    assert (turned.orientation == 1).all()
    assert (turned.complex.orientation() == 1).all()
    assert_allclose(turned.volumes(), mesh.volumes())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dec.Mesh([[0, 0], [1, np.nan], [0, 1]], [[0, 1, 2]]), "vertex 1"),
        (lambda: dec.Mesh(SQUARE, [[0, 1, 4]]), "vertex 4"),
        (lambda: dec.Mesh(SQUARE, [[0, 1, 2]]), "no cell uses vertex 3"),
        (lambda: dec.Mesh(SQUARE, []), "no cells"),
        (lambda: dec.Mesh(SQUARE, [[0, 1, 2, 3]], dimension=3), "2 coordinates"),
        (lambda: dec.Mesh(SQUARE, [[0, 1, 2], [0, 1, 3]]).volumes(), "cells 0, 1 overlap"),
        (lambda: dec.Mesh([*SQUARE, [2, 2]], [range(4), [0, 1, 4]]).volumes(), "overlap"),
        (lambda: dec.Mesh([[0, 0], [3, 0], [0, 1], [1, 1]], [range(4)]).volumes(), "crosses"),
        (lambda: dec.Mesh([*SQUARE, [0, 1]], [range(5)]).volumes(), "zero length at edge 4"),
        (lambda: dec.Mesh(SQUARE, [range(4)]).de_rham("whitney"), "need simplices"),
        (lambda: dec.Mesh(SQUARE, [range(4)]).de_rham("voronoi"), "'circumcentric'"),
        (lambda: dec.Mesh(SQUARE, [range(4)]).de_rham("mimetic", {1: [0]}), "negative at cell 0"),
        (lambda: dec.Mesh(SQUARE, [range(4)]).de_rham("mimetic", {1: [1, 2]}), "each of 1 cells"),
        (lambda: dec.Mesh(SQUARE, [range(4)]).de_rham("mimetic", {1: 1j}), "real"),
        (lambda: dec.Mesh(SQUARE, [range(4)]).de_rham("mimetic", [2.0]), "by degree"),
        (
            lambda: gram(dec.Mesh([*SQUARE[:3], [0, 2]], [range(4)]).de_rham("circumcentric"), 1),
            "no circle passes through the vertices of cell 0",
        ),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(dec.InputError, match=message):
        build()
