"""Block systems in any units, and singular operators that are not self-adjoint."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import cos, pi, sin
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.sparse.linalg import splu, spsolve

import dec
from dec.algebra.solvers import factorisation, lanczos
from dec.testing import assert_adjoint, block_operators
from tests.dec.test_solvers import assert_near, noise

units = st.floats(-9, 6).map(lambda exponent: 10.0**exponent)


def least_squares(operator, rhs):
    """The solution of least norm, by a dense pseudo-inverse in an orthonormal basis."""
    root = linalg.cholesky(operator.source.metric.matrix.toarray())
    matrix = root @ operator.matrix.toarray() @ linalg.inv(root)
    return linalg.solve(root, linalg.pinv(matrix, rtol=1e-11) @ root @ np.ravel(rhs))


def stokes(X, viscosity=1, continuity=-1):
    curl, div = X.d(0), X.d(1)
    return dec.block([[viscosity * (curl @ curl.adjoint), -div.adjoint], [continuity * div, None]])


def test_vorticity_flux_and_pressure_need_no_slow_matching():
    X = dec.grid((24, 24)).de_rham()
    c, D = X.d(0), X.d(1)
    S = dec.block(
        [[-dec.identity(c.source), c.adjoint, None], [c, None, -D.adjoint], [None, -D, None]]
    )
    rhs = noise(S.source)
    expected = spsolve(S.weak_matrix.tocsc(), S.source.metric.apply(rhs.values))
    assert_near(S.solve(rhs), expected, 1e-10)


@settings(max_examples=10)
@given(units, units, st.sampled_from([-1, 1, 1e9]), st.booleans(), st.booleans())
def test_stokes_flow_in_any_units(size, viscosity, continuity, simplices, periodic):
    def sequence(size):
        X = dec.grid((5, 4), size, simplices, periodic).de_rham()
        return X if periodic else X.relative()

    plain = stokes(sequence(1))
    force = noise(plain.source)[0].values
    flux, masses = plain.source(least_squares(plain, plain.source((force, 0))))
    scaled = stokes(sequence(size), viscosity, continuity)
    found = scaled.solve((viscosity / size**2 * force, 0), project=True)
    assert_near(found[0], flux, 1e-10)
    assert_near(found[1] / viscosity, masses, 1e-10)


@settings(max_examples=8)
@given(units, units, st.integers(0, 2), st.sampled_from(["mimetic", "barycentric"]))
def test_laplacians_in_any_units(size, conductivity, degree, metric):
    plain = dec.grid((4, 3), periodic=(True, False)).de_rham(metric).laplacian(degree)
    mesh = dec.grid((4, 3), size, periodic=(True, False))
    scaled = conductivity * mesh.de_rham(metric).laplacian(degree)
    rhs, factor = noise(plain.source).values, conductivity / size**2
    assert_near(factor * scaled.solve(rhs, project=True), least_squares(plain, rhs), 1e-11)
    assert_near(scaled.eigenmodes(4).values / factor, plain.eigenmodes(4).values, 1e-11)


@pytest.mark.parametrize("n", [6, 10])
def test_free_slip_on_right_triangles(n):
    X = dec.grid((n, n), simplices=True).de_rham()
    swirl = X.integrate(
        lambda x, y: (sin(pi * x) * cos(pi * y), -cos(pi * x) * sin(pi * y)), 1, flux=True
    )
    exact = X.relative().restrict(swirl)
    flux, _ = stokes(X.relative()).solve((2 * pi**2 * exact, 0))
    assert (flux - exact).norm() < 3 / n**2 * exact.norm()


@pytest.mark.parametrize("size", [1e-9, 1e6])
def test_the_dirac_operator_scales_as_one_over_length(size):
    d = dec.grid((15, 15), size).de_rham().d(0)
    (found,) = dec.block([[None, d.adjoint], [d, None]]).eigenmodes(1, above=0).values
    # Linear elements in one dimension have this eigenvalue.
    expected = 6 * 15**2 * (1 - cos(pi / 15)) / (2 + cos(pi / 15))
    assert_allclose(found * size, np.sqrt(expected), rtol=1e-10)


def test_a_false_first_estimate_skips_no_eigenvalue(monkeypatch):
    """Beside a large null space, the first estimate is rounding, and may be of any size."""
    X, search = dec.grid((15, 15)).de_rham(), lanczos.ShiftInvert.search
    d, lowest = X.d(0), np.sqrt(X.laplacian(0).eigenmodes(2).values[1])

    def misled(self, count, *arguments, **options):
        values, vectors = search(self, count, *arguments, **options)
        return (np.full(1, 5 * lowest) if "tolerance" in options else values), vectors

    monkeypatch.setattr(lanczos.ShiftInvert, "search", misled)
    found = dec.block([[None, d.adjoint], [d, None]]).eigenmodes(1, above=0).values
    assert_allclose(found, lowest, rtol=1e-10)


def test_a_null_vector_that_spans_two_factors():
    L = dec.grid((3, 3)).de_rham().laplacian(0)
    one = dec.identity(L.source)
    exchange = dec.block([[L + 1e3 * one, -1e3 * one], [-1 * one, L + one]])
    rhs = noise(exchange.source)
    assert_near(exchange.solve(rhs, project=True), least_squares(exchange, rhs), 1e-9)


def dirac(X):
    a, b = X.d(0), X.d(1)
    return dec.block([[None, a.adjoint, None], [a, None, b.adjoint], [None, b, None]])


def advected(X):
    """Its null space differs from its adjoint's, in one factor."""
    d = X.d(0)
    drift = X.lie(lambda x, y: (3 * y, x), 0)
    return dec.block([[-dec.identity(d.target), d], [d.adjoint, drift]])


@pytest.mark.parametrize(
    "system",
    [
        lambda X: stokes(X),
        lambda X: stokes(X, 1e-3, continuity=1),
        lambda X: stokes(X, 1 + 2j),
        lambda X: stokes(X.bloch([1, 2])),
        dirac,
        advected,
    ],
    ids=["Stokes", "unsymmetric", "complex", "regular", "Dirac", "advected"],
)
def test_one_factorisation_finds_the_null_space_and_solves(system, monkeypatch):
    S = system(dec.grid((5, 4), periodic=True).de_rham("barycentric"))
    rhs, built, factorise = noise(S.source), [], factorisation.lu_factors
    monkeypatch.setattr(
        factorisation, "lu_factors", lambda *a, **k: built.append(1) or factorise(*a, **k)
    )
    expected = least_squares(S, rhs)
    assert_near(S.solve(rhs, project=True), expected, 1e-10)
    assert len(built) == 1
    assert_near(pickle.loads(pickle.dumps(S)).solve(rhs.values, project=True), expected, 1e-10)


@pytest.mark.parametrize("pieces", [2, 6, 15, 70])
def test_a_free_pressure_in_each_of_many_pieces(pieces):
    d = sparse.block_diag([np.diff(np.eye(3), axis=0)] * pieces)
    d = dec.DeRham(dec.CellComplex([d])).d(0)
    S = dec.block([[dec.identity(d.target), d], [d.adjoint, None]])
    rhs = noise(S.source)
    assert_near(S.solve(rhs, project=True), least_squares(S, rhs), 1e-10)
    with pytest.raises(dec.UnsolvableError):
        S.solve(rhs)


@pytest.mark.parametrize("leak", [1e-4, 1e-6, 1e-7, 1e-8, 1e-10])
def test_a_small_eigenvalue_is_not_taken_for_zero(leak):
    d = dec.grid((4, 4)).de_rham().d(0)
    S = dec.block([[-dec.identity(d.target), d], [d.adjoint, leak * dec.identity(d.source)]])
    assert_allclose(S.solve((0, leak), project=True)[1], 1, rtol=1e-6)


@pytest.mark.parametrize("mass", [1e-3j, -1e-4])
def test_a_weak_diagonal_does_not_fill_the_factors(mass, monkeypatch):
    d = dec.grid((12, 12)).de_rham().d(0)
    masses = [mass * dec.identity(space) for space in (d.source, d.target)]
    S, built = dec.block([[masses[0], -d.adjoint], [d, masses[1]]]), []
    monkeypatch.setattr(
        sparse.linalg, "splu", lambda *a, **k: built.append(splu(*a, **k)) or built[-1]
    )
    rhs, peer = noise(S.source), splu(S.weak_matrix.tocsc())
    assert_near(S.solve(rhs), peer.solve(S.source.metric.apply(rhs.values)), 1e-9)
    assert max(factors.nnz for factors in built) < 1.5 * peer.nnz


def test_rounding_outside_the_range_does_not_collect_in_the_pressure():
    is_stiff = np.random.default_rng(1).random(144) < 0.4
    X = dec.grid((12, 12), periodic=True).de_rham("mimetic", {1: np.where(is_stiff, 1e8, 1)})
    c, D = X.d(0), X.d(1)
    S = dec.block(
        [[-dec.identity(c.source), c.adjoint, None], [c, None, -D.adjoint], [None, D, None]]
    )
    values = np.random.default_rng(0).normal(size=S.source.size)
    expected = S.adjoint(values / np.sqrt(S.source.metric.matrix.diagonal()))
    assert (S.solve(S(expected), project=True) - expected).norm() < 1e-7 * expected.norm()


def test_a_periodic_flow_through_two_materials():
    mesh = dec.grid((6, 5), periodic=True)
    X = mesh.de_rham("mimetic", {1: np.where(np.arange(30) < 7, 1e4, 1)})
    c, D = X.d(0), X.d(1)
    S = dec.block(
        [[-dec.identity(c.source), c.adjoint, None], [c, None, -D.adjoint], [None, -D, None]]
    )
    expected = S.adjoint(noise(S.source))  # which is orthogonal to the null space
    assert (S.solve(S(expected)) - expected).norm() < 1e-9 * expected.norm()


def test_whole_factors_may_be_fixed():
    d = dec.grid((3, 3)).de_rham().d(0)
    S = dec.block([[dec.identity(d.target), d], [d.adjoint, None]])
    edges, vertices, data = np.arange(d.target.size), np.arange(d.source.size), noise(S.source)
    assert_near(S.solve(0, fixed=(None, vertices), values=data)[0], -d(data[1]), 1e-13)
    assert_allclose(S.solve(0, fixed=(edges, vertices), values=data), data)
    assert_allclose(S.solve(0, fixed=(edges, None), values=data, project=True)[1], 0)


def directed_laplacian(count, links, seed):
    tails, heads = np.random.default_rng(seed).integers(count, size=(2, links))
    weights = sparse.csr_array((np.ones(links), (tails, heads)), shape=(count, count))
    return sparse.diags_array(weights.sum(axis=1)) - weights


@pytest.mark.parametrize(
    "matrix",
    [
        directed_laplacian(40, 400, 0),
        directed_laplacian(40, 60, 1).T,
        directed_laplacian(160, 90, 2),
        1j * directed_laplacian(40, 60, 3),
        sparse.eye_array(30, k=1),
        linalg.block_diag([[0, 1], [0, 0]], 0, np.tri(4)),
    ],
    ids=["connected", "sinks", "many sinks", "complex", "nilpotent", "defective"],
)
def test_singular_operators_that_are_not_self_adjoint(matrix):
    size = matrix.shape[0]
    metric = dec.DiagonalMetric(np.linspace(1, 3, size))
    V = dec.CochainSpace(dec.CellComplex.from_grid([size - 1]), 0, metric)
    L, rhs = dec.PrimaryOperator(V, V, matrix), noise(V)
    assert_near(L.solve(rhs, project=True), least_squares(L, rhs), 1e-9)
    assert_near(L.solve(L(rhs)), least_squares(L, L(rhs)), 1e-9)
    with pytest.raises(dec.UnsolvableError, match="singular"):
        L.solve(rhs)


def test_lists_serve_as_vectors():
    mesh = dec.grid((3, 3))
    X, x = mesh.de_rham(), mesh.points[:, 0]
    for vector in ([1, 0], np.array([1, 0])):
        assert_allclose(X.poisson(neumann=vector), x - 0.5)
        assert_allclose(X.poisson(degree=1, dirichlet=vector), X.d(0)(x), atol=1e-13)
        assert_allclose(X.poisson(vector, 1), X.poisson((1, 0), 1))
        assert_allclose(X.mixed_poisson(flux=vector)[1], 0.5 - mesh.centroids()[:, 0], atol=1e-13)
    pair = dec.grid((2, 1))  # as many cells as axes
    assert_allclose(pair.de_rham().poisson(neumann=[1, 0]), pair.points[:, 0] - 0.5, atol=1e-14)
    assert_allclose(dec.grid(2).de_rham().lie([3], 0)([0, 1, 2]), 6)
    assert_allclose(X.poisson(degree=1, dirichlet=[3, 4], fixed=[0, 1])[:2], [3, 4])


@settings(max_examples=15)
@given(block_operators())
def test_any_block_operator_matches_dense_algebra(S):
    rhs = noise(S.source)
    assert_adjoint(S, S.adjoint)
    assert_near(S._apply_weak_transposed(rhs.values), S.weak_matrix.conj().T @ rhs.values, 1e-11)
    assert_near(S.solve(rhs, project=True), least_squares(S, rhs), 1e-8)
    assert_allclose(S.source.inner(rhs, (S.adjoint @ S)(rhs)), S(rhs).norm() ** 2)


@settings(max_examples=6)
@given(units, units)
def test_independent_blocks_do_not_disturb_each_other(size, factor):
    X = dec.grid((4, 4), size).de_rham()
    blocks = factor * X.d(1).adjoint @ X.d(1), X.laplacian(0)
    rhs = [L(noise(L.source)) for L in blocks]
    found = dec.block([[blocks[0], None], [None, blocks[1]]]).solve(rhs)
    for L, part, solution in zip(blocks, rhs, found, strict=True):
        assert_near(solution, L.solve(part), 1e-10)
