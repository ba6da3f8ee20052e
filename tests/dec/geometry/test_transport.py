"""The Lie derivative and Bloch waves, against formulas."""

import numpy as np
import pytest
from numpy import cos, pi, sin
from numpy.testing import assert_allclose
from scipy import linalg

import dec
from dec.algebra.solvers import definite, eigenproblems, multigrid
from dec.testing import assert_converges
from tests.dec.lattices import blocks, simplices
from tests.dec.test_solvers import assert_near, noise


def turning(x, y, z):
    return -y, x, 1 + 0 * x


CENTRE = np.array([0.5, 0.7, 0.3])
# A field of each degree, and its Lie derivative along `turning`, which has no divergence.
FIELDS = [
    (lambda x, y, z: x * sin(z), lambda x, y, z: x * cos(z) - y * sin(z)),
    (lambda x, y, z: (sin(z), x * x, y), lambda x, y, z: (cos(z) + x * x, -2 * x * y - sin(z), x)),
]


@pytest.mark.parametrize("degree", range(4))
@pytest.mark.parametrize(
    ("cut", "upwind", "order"), [(False, False, 2), (False, True, 1), (True, False, 1)]
)
def test_the_lie_derivative_converges_in_every_degree(degree, cut, upwind, order):
    field, derivative = FIELDS[0 < degree < 3]

    def error(n):
        """At a fixed place, on a patch of cells of size 1/n."""
        patch = dec.grid((4, 4, 4), 4 / n, cut)
        X = dec.Mesh(patch.points - 2 / n + CENTRE, patch.cells, dimension=3).de_rham()
        inner = np.abs(patch.centroids(degree) * n - 2).max(axis=1) < 1.01
        found = X.lie(turning, degree, upwind=upwind)(X.integrate(field, degree, order=3))
        misfit = (found - X.integrate(derivative, degree, order=3)).values / patch.volumes(degree)
        if cut and degree == 3:  # the errors of single tetrahedra cancel only within their cube
            misfit = misfit.reshape(-1, 6).mean(axis=1).repeat(6)
        return np.abs(misfit[inner]).max()

    assert_converges(error, [32, 64], order)


@pytest.mark.parametrize("shape", [(3, 3, 3), (5, 4)])
@pytest.mark.parametrize("cut", [False, True])
def test_a_uniform_flow_amplifies_no_mode(shape, cut):
    mesh, n = dec.grid(shape, shape, cut, periodic=True), len(shape)
    jitter = np.random.default_rng(0).uniform(-0.15, 0.15, mesh.points.shape)
    X = dec.Mesh(mesh.points + jitter, mesh.cells, dimension=n, box=shape).de_rham()
    for degree in {0, n - 1, n}:
        matrix = X.lie((1, -0.6, 0.3)[:n], degree, upwind=True).matrix.toarray()
        assert linalg.eigvals(matrix).real.min() > -1e-6
    centred = X.lie((1, -0.6, 0.3)[:n], n).weak_matrix
    assert_allclose((centred + centred.T).data, 0, atol=1e-12)


@pytest.mark.parametrize("build", [blocks, simplices])
def test_upwind_values_keep_a_maximum_principle(build):
    X = dec.Mesh(*build(4, 2, 0.2)).de_rham()
    matrix = X.lie(lambda x, y: (sin(5 * y), x - 0.4), 0, upwind=True).matrix.toarray()
    assert (matrix - np.diag(matrix.diagonal()) <= 0).all()
    assert_allclose(matrix.sum(axis=1), 0, atol=1e-13)


def test_a_rotation_of_the_sphere():
    corners = np.vstack([np.eye(3), -np.eye(3)])
    octahedron = dec.Mesh(corners, [[i, j, k] for i in (0, 3) for j in (1, 4) for k in (2, 5)])

    def error(n, upwind):
        flat = octahedron.refined(int(np.log2(n)))
        points = flat.points / np.linalg.norm(flat.points, axis=1, keepdims=True)
        lie = (
            dec.Mesh(points, flat.cells).de_rham().lie(lambda x, y, z: (-y, x, 0), 0, upwind=upwind)
        )
        return (lie(points[:, 0]) + points[:, 1]).norm()

    for upwind in (False, True):
        assert_converges(lambda n, upwind=upwind: error(n, upwind), [8, 16], 1)


def test_insulated_advection_and_diffusion():
    mesh = dec.grid((40, 3))
    X, x = mesh.de_rham(), mesh.points[:, 0]
    operator, exact = X.laplacian(0) + X.lie((3, 0), 0), cos(pi * x)
    found = operator.solve(pi**2 * exact - 3 * pi * sin(pi * x), project=True)
    assert_allclose(found, exact, atol=2e-3)
    with pytest.raises(dec.UnsolvableError):
        operator.solve(1)


def test_a_stream_function_gives_a_flow_that_keeps_a_uniform_density():
    X = dec.Mesh(*blocks(4, 2, 0.2)).de_rham()
    lie = X.lie(X.d(0)(noise(X.space(0))), 2, flux=True)
    assert_allclose(lie(X.integrate(1, 2)), 0, atol=1e-14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: X.interior((1, 0), 0), "lowers the degree"),
        (lambda X: X.lie((1, 0), 3), "from 0 to 2"),
        (lambda X: X.lie(1, 0), "2 components"),
        (lambda X: X.lie(lambda x, y: x, 2), "2 components"),
        (lambda X: X.lie((1j, 0), 1), "real"),
        (lambda X: X.lie(np.ones((16, 2)), 1), "`flat`"),
        (lambda X: X.lie(X.space(0).zeros(), 1), "1-cochain"),
        (lambda X: X.lie(X.space(2).zeros(), 1), "1-cochain"),
        (lambda X: X.point_source([2, 0]), "no cell holds"),
        (lambda X: X.point_source([0, 0], 1, 1), "strengths need"),
        (lambda X: X.bloch((1, 0)), "periodic mesh"),
        (lambda X: dec.grid(3, periodic=True).de_rham().bloch((1, 0)), "1 components"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(dec.InputError, match=message):
        call(dec.grid((3, 3)).de_rham())


def test_a_point_in_the_notch_of_a_cell_belongs_to_its_neighbour():
    points = [[0, 0], [5, 0], [5, 5], [4, 5], [4, 1], [1, 1], [1, 5], [0, 5]]
    X = dec.Mesh(points, [range(8), [3, 6, 5, 4]]).de_rham()
    places = np.mgrid[:10, :10].reshape(2, -1).T / 2 + 0.25
    in_notch = (np.abs(places[:, 0] - 2.5) < 1.5) & (places[:, 1] > 1)
    assert_allclose(X.interpolate([0, 12], places), in_notch)
    assert_allclose(X.interpolate(np.array(points) @ [1, 2], places), places @ [1, 2])


def test_a_point_source_gives_the_greens_function():
    mesh = dec.grid((24, 24))
    X, waves = mesh.de_rham(), pi * np.arange(1, 40)
    u = X.poisson(X.point_source([0.31, 0.27]), dirichlet=0)
    across = np.sinh(0.27 * waves) * np.sinh(0.3 * waves) / (waves * np.sinh(waves))
    expected = 2 * np.sum(sin(0.31 * waves) * sin(0.6 * waves) * across)
    assert_allclose(X.interpolate(u, [[0.6, 0.7]]), expected, rtol=3e-3)


@pytest.mark.parametrize("counts", [(5, 4), (26, 25)])
def test_the_bands_of_empty_space_are_those_of_differences(counts):
    X, k = dec.grid(counts, periodic=True).de_rham("barycentric"), np.array([1.0, -2.5])
    waves = k + 2 * pi * np.indices(counts).reshape(2, -1).T
    expected = np.sort(((2 * np.array(counts) * sin(waves / counts / 2)) ** 2).sum(axis=1))
    for degree, copies in enumerate([1, 2, 1]):
        L = X.bloch(k).laplacian(degree)
        assert_allclose(L.eigenmodes(4).values, np.repeat(expected, copies)[:4], rtol=1e-10)
        # The periodic part of a plane wave is constant.
        constant = X.integrate((1, 2) if degree == 1 else 1, degree).values
        assert_near(L.solve(constant), constant / expected[0], 1e-10)


@pytest.mark.parametrize("k", [1e-9, 1e-12, 2 * pi + 1e-9, 2000 * pi])
@pytest.mark.parametrize(("count", "degree"), [(5, 0), (5, 1), (5, 2), (25, 0)])
def test_bands_next_to_the_reciprocal_lattice(count, degree, k):
    X, copies = dec.grid((count, count), periodic=True).de_rham("barycentric"), 1 + degree % 2
    values = X.bloch((k, 0)).laplacian(degree).eigenmodes(copies + 1).values
    assert_allclose(values[:-1], (k - 2 * pi * round(k / 2 / pi)) ** 2, rtol=1e-5, atol=1e-23)
    assert_allclose(values[-1], (2 * count * sin(pi / count)) ** 2, rtol=1e-9)


@pytest.mark.parametrize("shape", [(4, 3), (3, 3, 3)])
def test_cotangent_weights_give_the_bloch_laplacian_of_the_mass_matrix(shape):
    n, mesh = len(shape), dec.grid(shape, simplices=True, periodic=True)
    waves = mesh.de_rham("whitney", {1: np.eye(n) + 0.3}).bloch((1, 2, 0.5)[:n])
    d, L = waves.d(0), waves.laplacian(0)
    assert_near(L.weak_matrix.toarray(), (d.adjoint @ d).weak_matrix.toarray(), 1e-13)
    rhs = noise(L.source)
    assert_near(d.adjoint(d(L.solve(rhs))), rhs, 1e-12)


def test_bloch_modes_of_a_solid_by_iteration(monkeypatch):
    X = dec.grid((4, 4, 3), periodic=True).de_rham("mimetic", {1: lambda x, y, z: 1 + x})
    curl = X.bloch((1, 2, 0.5)).d(1)
    L = curl.adjoint @ curl
    expected = linalg.eigvalsh(L.weak_matrix.toarray(), L.source.metric.matrix.toarray())[48:]
    for name, value in {"_SMALL": 1, "_WIDEST_SURFACE": -1, "_SMALL_SOLID": 0}.items():
        monkeypatch.setattr(definite, name, value)
    monkeypatch.setattr(multigrid, "_LARGEST_FOR_DIAGONAL", 0)
    for name, value in {"_ALWAYS_DENSE": 0, "_LARGE_SOLID": 0, "ShiftInvert": None}.items():
        monkeypatch.setattr(eigenproblems, name, value)
    monkeypatch.setattr(definite, "Factorisation", None)
    assert_allclose(L.eigenmodes(2, above=0).values, expected[:2], rtol=1e-9)
    rhs = L(noise(L.source))
    assert_near(L(L.solve(rhs)), rhs, 1e-10)
