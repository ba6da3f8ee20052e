"""Coefficients, sources, Robin conditions and cotangent weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial import ConvexHull

import dec
from dec.testing import assert_adjoint, assert_converges
from tests.dec.lattices import blocks, mixed, simplices

K = np.array([[3, 1, 0.5], [1, 2, 0.2], [0.5, 0.2, 1]])
SLOPE = np.array([1, -2, 0.5])
SURFACES = [simplices(3, 2, 0.2), blocks(3, 2, 0.2)]


def stiffness(mesh, metric, kappa):
    return mesh.de_rham(metric, {1: kappa}).laplacian(0).weak_matrix.toarray()


@pytest.mark.parametrize("given", [*SURFACES, simplices(1), simplices(2, 3), blocks(1)])
def test_every_way_to_give_a_tensor(given):
    mesh = dec.Mesh(*given)
    n, tensor = mesh.dimension, K[: mesh.dimension, : mesh.dimension]
    cells = (1 + mesh.centroids()[:, 0, None, None]) * tensor
    expected = stiffness(mesh, "mimetic", cells)
    for kappa in (
        lambda x, *_: [[(1 + x) * entry for entry in row] for row in tensor],
        lambda x, *_: np.multiply.outer(tensor, 1 + x),
        lambda x, *_: np.multiply.outer(1 + x, tensor),
        {None: cells},
    ):
        assert_allclose(stiffness(mesh, "mimetic", kappa), expected, atol=1e-13)
    linear = mesh.points @ SLOPE[:n]
    assert_allclose(linear @ expected @ linear, 1.5 * SLOPE[:n] @ tensor @ SLOPE[:n])
    same = [stiffness(mesh, "mimetic", kappa) for kappa in (2, 2 * np.eye(n), lambda *x: 2)]
    assert_allclose(same[:2], same[1:], atol=1e-13)


@pytest.mark.parametrize("given", SURFACES)
@pytest.mark.parametrize("ambient", [2, 3])
def test_a_tensor_resists_the_flux_on_a_surface(given, ambient):
    frame = np.linalg.qr(K)[0][:2] if ambient == 3 else np.eye(2)
    mesh, resistance = dec.Mesh(given[0] @ frame, given[1]), K[:ambient, :ambient]
    X = mesh.de_rham("mimetic", {1: resistance})
    flux, pressure = X.mixed_poisson(potential=lambda *x: SLOPE[:2] @ frame @ np.array(x))
    assert_allclose(pressure, mesh.centroids() @ frame.T @ SLOPE[:2], atol=1e-12)
    velocity = -np.linalg.solve(frame @ resistance @ frame.T, SLOPE[:2])
    plane = dec.Mesh(*given)
    expected = plane.de_rham().integrate(velocity, 1, flux=True).values
    assert_allclose(flux, expected * mesh.orientation[0] * plane.orientation[0], atol=1e-12)


@pytest.mark.parametrize("given", [simplices(4, 1, 0.2), SURFACES[0], simplices(2, 3, 0.2)])
def test_cotangent_weights_give_the_stiffness_of_whitney_forms(given):
    mesh = dec.Mesh(*given)
    n, scales = mesh.dimension, 1 + np.arange(len(mesh.cells))
    for kappa in [scales, K[:n, :n]][:n]:
        d = mesh.de_rham("whitney", {1: kappa}).d(0)
        for metric in ("whitney", "cotangent"):
            expected = (d.adjoint @ d).weak_matrix.toarray()
            assert_allclose(stiffness(mesh, metric, kappa), expected, atol=1e-12 * expected.max())


def test_a_rough_surface_has_eigenmodes():
    points = np.random.default_rng(0).standard_normal((3000, 3))
    stretched = points * [3, 1, 1]  # whose triangulation is far from Delaunay's on the sphere
    cells = ConvexHull(stretched / np.linalg.norm(stretched, axis=1, keepdims=True)).simplices
    mesh = dec.Mesh(points / np.linalg.norm(points, axis=1, keepdims=True), cells)
    with pytest.raises(dec.MetricError, match="unlike the cotangent one"):
        mesh.de_rham("circumcentric").laplacian(0).eigenmodes(9)
    X = mesh.de_rham("cotangent")
    assert X.space(1).metric.weights.min() < 0
    expected = np.repeat([0, 2, 6], [1, 3, 5])
    assert_allclose(X.laplacian(0).eigenmodes(9).values, expected, rtol=0.03, atol=1e-10)


@pytest.mark.parametrize(
    ("build", "metric"),
    [
        (lambda n: simplices(n, 1), "whitney"),
        (simplices, "circumcentric"),
        (lambda n: blocks(n, 2), "mimetic"),
        (blocks, "mimetic"),
        (blocks, "barycentric"),
    ],
)
def test_a_source_that_jumps_along_mesh_lines_is_exact(build, metric):
    mesh = dec.Mesh(*build(4))
    mesh = mesh.tagged({"heater": (mesh.dimension, lambda x, *_: x < 0.5)})
    X, x = mesh.de_rham(metric, {0: 2, 1: 2}), mesh.points[:, 0]
    exact = np.where(x < 0.5, 3 * x / 8 - x * x / 2, (1 - x) / 8)
    per_cell = 1.0 * mesh.select("heater")
    for source in (
        lambda x, *_: x < 0.5,
        lambda x, *_: x <= 0.5,
        lambda x, *_: np.heaviside(0.5 - x, 0.5),
        {"heater": 1},
        per_cell,
        X.integrate({"heater": 1}, mesh.dimension),
    ):
        assert_allclose(X.poisson(source, fixed=lambda x, *_: x % 1 == 0), exact, atol=1e-13)
    assert_allclose(X.poisson(1j * per_cell, 0, fixed=x % 1 == 0), 1j * exact, atol=1e-13)


def test_a_vector_source_that_jumps_converges_at_second_order():
    def exact(x, y):
        return 0, np.where(x < 0.5, 3 * x / 8 - x * x / 2, (1 - x) / 8)

    def error(n):
        X = dec.Mesh(*simplices(n)).de_rham()
        found = X.poisson(lambda x, y: (0, 1.0 * (x < 0.5)), 1, dirichlet=exact)
        vectors = np.outer(dec.Mesh(*simplices(n)).centroids()[:, 0] < 0.5, [0, 1])
        assert_allclose(X.poisson(vectors, 1, dirichlet=exact), found, atol=1e-14)
        return (found - X.integrate(exact, 1)).norm()

    assert_converges(error, [8, 16], 2)


def test_a_jump_across_cells_is_integrated():
    mesh = dec.Mesh(*simplices(32, 2, 0.2))
    x = mesh.points[:, 0]
    exact = np.where(x < 0.4, 0.32 * x - x * x / 2, 0.08 * (1 - x))
    integrated, sampled = (
        np.abs(mesh.de_rham().poisson(source, fixed=x % 1 == 0).values - exact).max()
        for source in (lambda x, y: x < 0.4, 1.0 * (x < 0.4))
    )
    assert integrated < sampled / 4


@pytest.mark.parametrize(
    "source",
    [
        lambda x, y: np.sin(9 * x) * np.cos(14 * y),
        lambda x, y: (x == 0.5) & (y == 0.5),
        lambda x, y: np.arange(25.0),
        lambda x, y: np.sqrt(np.cos(8 * np.pi * x)),
    ],
)
def test_other_sources_are_taken_at_the_vertices(source):
    mesh = dec.Mesh(*simplices(4))
    X = mesh.de_rham()
    expected = X.poisson(1.0 * source(*mesh.points.T), dirichlet=0)
    assert_allclose(X.poisson(source, dirichlet=0), expected, atol=1e-15)


def test_indices_with_a_value_per_cell_keep_the_highest_degree():
    X = dec.Mesh(*simplices(3)).de_rham()
    with pytest.warns(UserWarning, match="pass degree=0"):
        assert X.poisson(np.ones(18), fixed=[0]).space.degree == 2
    assert X.poisson(np.ones(18)).space.degree == 2


@pytest.mark.parametrize("given", [simplices(3, 1), *SURFACES, simplices(2, 3), mixed(2, 0.2)])
def test_robin_conditions_keep_linear_potentials(given):
    mesh = dec.Mesh(*given)
    X, slope = mesh.de_rham(), SLOPE[: mesh.dimension]

    def alpha(*x):
        return 1 + x[0] ** 2

    def outflow(*x):
        normals = np.isclose(x, 1) * 1 - np.isclose(x, 0)
        return slope @ normals + alpha(*x) * (slope @ np.array(x))

    assert_allclose(X.poisson(robin=alpha, neumann=outflow), mesh.points @ slope, atol=1e-12)
    assert_adjoint(X.robin(alpha), X.robin(alpha))


def test_robin_eigenvalue_converges():
    root = brentq(lambda k: k * np.tan(k / 2) - 3, 0.1, 3)

    def error(n):
        X = dec.Mesh(*simplices(n)).de_rham()
        return abs((X.laplacian(0) + X.robin(3)).eigenmodes(1).values[0] - 2 * root**2)

    assert_converges(error, [8, 16], 2)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda m: m.de_rham("mimetic", {1: [[1, 2], [0, 1]]}), "not symmetric"),
        (lambda m: m.de_rham("mimetic", {1: [[1, 2], [2, 1]]}), "not positive definite"),
        (lambda m: m.de_rham("mimetic", {1: np.eye(3)}), r"a \(2, 2\) tensor"),
        (lambda m: m.de_rham("mimetic", {0: np.eye(2)}), "must be numbers"),
        (lambda m: m.de_rham("circumcentric", {1: np.eye(2)}), "takes no tensor"),
        (lambda m: m.de_rham("mimetic", {1: lambda x, y: (x, y)}), "one number, or 2 rows"),
        (lambda m: m.de_rham("mimetic", {1: lambda x, y: x - 0.5}), "negative at cells"),
        (lambda m: m.de_rham().poisson(robin=-1), "negative at facets"),
        (lambda m: m.de_rham().poisson(robin=(1, 1)), "real scalar"),
        (lambda m: m.de_rham().poisson(robin=1, dirichlet=0), "`robin` would be ignored"),
        (lambda m: m.de_rham().poisson(0, 1, robin=1), "for degree 0"),
        (lambda m: m.de_rham().poisson(np.ones(9), on="cells"), "each of 8 cells"),
    ],
)
def test_bad_data(use, message):
    with pytest.raises(dec.InputError, match=message):
        use(dec.Mesh(*simplices(2)))
