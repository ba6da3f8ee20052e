"""The routes that large meshes take, forced on meshes small enough for dense algebra."""

import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse.linalg
from hypothesis import given, settings
from scipy import linalg

import dec
from dec.algebra.solvers import definite, eigenproblems, multigrid
from dec.calculus import incidence_sequence, splitting
from dec.testing import complexes
from dec.topology import Cotrees
from tests.dec.hard_problems import errors
from tests.dec.hard_problems import problem as hard_problem
from tests.dec.lattices import blocks
from tests.dec.test_solvers import assert_near, box, dense_pencil, noise


@pytest.fixture(params=["factors", "iteration", "iteration that gives up"])
def route(request, monkeypatch):
    monkeypatch.setattr(splitting, "_SMALL", 1)
    if request.param != "factors":
        monkeypatch.setattr(definite, "_SMALL", 1)
        monkeypatch.setattr(definite, "_WIDEST_SURFACE", -1)
        # A surface with this many loops is solved as a network is.
        monkeypatch.setattr(dec.CellComplex, "euler_characteristic", -(10**6))
    if request.param == "iteration":
        monkeypatch.setattr(definite, "Factorisation", None)
        monkeypatch.setattr(definite, "_SMALL_SOLID", 0)
    if request.param == "iteration that gives up":
        monkeypatch.setattr(definite, "_MAX_ITERATIONS", 2)


@pytest.mark.parametrize("turns", [0.3, 2e-3, 1e-5])
@pytest.mark.parametrize(("shape", "simplices"), [((4, 3), True), ((3, 3, 4), False)])
def test_bloch_waves_of_every_degree_match_dense_algebra(route, shape, simplices, turns):
    mesh, n = dec.grid(shape, simplices=simplices, periodic=True), len(shape)
    X = mesh.de_rham("mimetic", {1: lambda *x: 1 + 3 * x[0]})
    waves = X.bloch(2 * np.pi * turns * np.array([0, 1, -0.4])[:n])
    for degree in range(1, n + 1):
        L = waves.laplacian(degree)
        rhs = noise(L.source)
        found, expected = L.solve(rhs), np.linalg.solve(L.matrix.toarray(), rhs.values)
        assert isinstance(L._solver, splitting.SplitSolver) == (turns > 1e-3)
        assert_near(found, expected, 1e-13 / turns**2)  # the dense solve loses as much


def hollow_block():
    """A solid with a tunnel and a cavity, in units that are far from 1."""
    mesh = box(6, 3, 3)
    x, y, z = np.floor(mesh.centroids() * [6, 3, 3]).T
    return dec.Mesh(1e-6 * mesh.points, mesh.cells[(y != 1) | ((x != 1) & ((x != 3) | (z != 1)))])


def closed_surface():
    solid = hollow_block()
    skin = solid.complex.cell_vertices(2)[solid.complex.boundary_masks()[2]]
    return dec.Mesh.compact(solid.points, skin)


def dense_parts(X, k, u):
    """The potentials of least norm and L⁺u, from pseudo-inverses in orthonormal coordinates."""
    roots = [linalg.cholesky(X.space(j).metric.matrix.toarray()) for j in range(X.dimension + 1)]

    def inverse(j):
        return linalg.pinv(
            roots[j + 1] @ (X.complex.incidence(j) @ linalg.inv(roots[j])), rtol=1e-9
        )

    u, alpha, beta, solution = roots[k] @ u, None, None, 0
    if k > 0:
        alpha = (below := inverse(k - 1)) @ u
        solution, alpha = below.T @ alpha, linalg.solve(roots[k - 1], alpha)
    if k < X.dimension:
        beta = (above := inverse(k)).T @ u
        solution, beta = solution + above @ beta, linalg.solve(roots[k + 1], beta)
    return alpha, beta, linalg.solve(roots[k], solution)


@pytest.fixture(scope="module", params=["solid", "relative", "surface"])
def problem(request):
    mesh = closed_surface() if request.param == "surface" else hollow_block()
    contrast = dict.fromkeys([1, 2], np.where(mesh.centroids()[:, 0] > 5e-7, 10, 1))

    def build():
        X = mesh.de_rham("whitney", contrast)
        return X.relative() if request.param == "relative" else X

    X = build()
    degrees = range(X.dimension + 1)
    fields = {k: (noise(X.space(k)) + 1j * noise(X.space(k), 1)).values for k in degrees}
    return build, {k: (u, *dense_parts(X, k, u)) for k, u in fields.items()}


def test_potentials_and_solves_match_dense_pseudo_inverses(problem, route):
    build, answers = problem
    X = build()
    for k, (u, alpha, beta, solution) in answers.items():
        parts = X.decompose(u, k)
        assert parts.residual < 1e-11
        for found, expected in [(parts.exact_potential, alpha), (parts.coexact_potential, beta)]:
            if expected is not None:
                assert_near(found, expected, 1e-11)
        assert_near(X.laplacian(k).solve(u, project=True), solution, 1e-11)
        if X.complex.betti()[k]:
            with pytest.raises(dec.UnsolvableError):
                X.laplacian(k).solve(u)


def test_a_field_of_one_kind_has_no_other_parts(route):
    X = hollow_block().de_rham("whitney")
    fields = {
        "exact": X.d(0)(noise(X.space(0))),
        "coexact": X.d(1).adjoint(noise(X.space(2))),
        "harmonic": X.harmonic_basis(1)[0],
    }
    X = pickle.loads(pickle.dumps(X))
    for name, field in fields.items():
        assert_near(getattr(X.decompose(np.asarray(field)), name), field, 1e-12)
    assert not X.decompose(X.space(1).zeros()).coexact.values.any()


def test_a_large_solid_factorises_nothing_larger_than_its_vertices(monkeypatch):
    X, sizes, splu = box(9, 9, 9).de_rham("whitney"), [], scipy.sparse.linalg.splu
    monkeypatch.setattr(
        scipy.sparse.linalg, "splu", lambda a, **rest: sizes.append(a.shape[0]) or splu(a, **rest)
    )
    gradient, curl = X.integrate((1, 2, 3), 1), X.d(1).adjoint(X.integrate((0, 0, 1), 2))
    assert_near(X.decompose(gradient + curl).coexact, curl, 1e-12)
    assert max(sizes) < X.space(0).size


def test_scores_on_a_large_network_of_several_pieces_need_no_factors(monkeypatch):
    graph = nx.gnm_random_graph(3000, 9000, seed=0)
    X = dec.DeRham(dec.CellComplex.from_networkx(graph))
    scores = noise(X.space(0)).values.copy()
    for piece in map(list, nx.connected_components(graph)):
        scores[piece] -= scores[piece].mean()
    monkeypatch.setattr(scipy.sparse.linalg, "splu", None)
    assert_near(X.decompose(X.d(0)(scores)).exact_potential, scores, 1e-12)


@pytest.mark.parametrize("above", [None, 0, 100])
def test_mixed_eigenmodes_of_a_solid(above):
    X = box(5, 4, 4, hole=True).de_rham("whitney")
    up, down, mass = dense_pencil(X, 1)
    expected = linalg.eigvalsh(up + down, mass)
    values, modes = X.laplacian(1).eigenmodes(6, above=above)
    assert_near(values, expected[expected > (-1 if above is None else above + 1e-6)][:6], 1e-12)
    assert_near(modes @ (up + down), values[:, None] * modes @ mass, 1e-10)


def test_harmonic_fields_at_a_contrast_of_twelve_digits():
    mesh = box(20, 20, hole=True)
    X = mesh.de_rham("barycentric", {1: np.where(mesh.centroids()[:, 1] > 0.7, 1e12, 1)})
    (field,), A, B = X.harmonic_basis(1), *map(mesh.complex.incidence, (0, 1))
    current = X.space(1).metric.weights * field
    assert np.abs(B @ field).max() < 1e-14 * np.abs(field).max()
    assert np.abs(A.T @ current).max() < 1e-13 * np.abs(current).max()


@settings(max_examples=30, deadline=None)
@given(complexes())
def test_cocycles_are_a_basis_of_cohomology(K):
    d = [K.incidence(k) for k in range(K.dimension)]
    for k, betti in enumerate(K.betti()):
        cocycles = Cotrees(d).cocycles(k)
        exact = d[k - 1].toarray() if k else cocycles[:, :0]
        ranks = [
            np.linalg.matrix_rank(a) if a.size else 0 for a in (exact, np.hstack([exact, cocycles]))
        ]
        assert cocycles.shape[1] == ranks[1] - ranks[0] == betti
        assert k == K.dimension or np.abs(d[k] @ cocycles).max(initial=0) < 1e-12


@pytest.fixture
def without_factors(monkeypatch):
    """Small solids take the routes of large ones, and fail if they turn to factors."""
    for name, value in {"_SMALL": 1, "_WIDEST_SURFACE": -1, "_SMALL_SOLID": 0}.items():
        monkeypatch.setattr(definite, name, value)
    monkeypatch.setattr(multigrid, "_LARGEST_FOR_DIAGONAL", 0)
    monkeypatch.setattr(eigenproblems, "_ALWAYS_DENSE", 0)
    monkeypatch.setattr(eigenproblems, "_LARGE_SOLID", 0)
    monkeypatch.setattr(definite, "Factorisation", None)
    monkeypatch.setattr(eigenproblems, "ShiftInvert", None)


@pytest.mark.parametrize("degree", [0, 1])
def test_multigrid_gives_the_solves_and_modes_of_a_solid(without_factors, degree):
    mesh = box(4, 4, 3, hole=True)
    X = mesh.de_rham("whitney", {1: np.where(mesh.centroids()[:, 0] > 0.5, 10, 1)})
    case = hard_problem(X, degree, "d* d")
    assert max(errors(case).values()) < 1e-10
    step, rhs = dec.identity(X.space(degree)) + 100 * case.operator, noise(X.space(degree))
    expected = np.linalg.solve(step.matrix.toarray(), rhs)
    assert_near(step.solve(rhs), expected, 1e-9)
    assert_near(pickle.loads(pickle.dumps(step)).solve(rhs.values), expected, 1e-9)


def test_modes_that_cut_through_a_cluster(without_factors):
    X = dec.Mesh.compact(*blocks(5), box=(1, 1, 1)).de_rham()
    values = (X.d(1).adjoint @ X.d(1)).eigenmodes(13, above=0).values
    assert_near(values, hard_problem(X, 1, "d* d").values[:13], 1e-12)


def test_a_large_surface_is_factorised_only_for_many_solves(monkeypatch):
    monkeypatch.setattr(incidence_sequence, "_LARGE_SURFACE", 0)
    built, factorise = [], definite.Factorisation
    monkeypatch.setattr(definite, "Factorisation", lambda a: built.append(1) or factorise(a))
    X, state = box(50, 50).de_rham("whitney"), np.random.get_state()[1].copy()  # noqa: NPY002
    for slope, factorised in [(1, 0), (2, 0), (3, 1), (4, 1)]:
        plane = X.integrate(lambda x, y, slope=slope: slope * x - y, 0)
        assert_near(X.poisson(dirichlet=plane), plane, 1e-12)
        assert len(built) == factorised
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


@settings(max_examples=20, deadline=None)
@given(complexes())
def test_sums_along_cotrees_invert_d_and_its_transpose(K):
    d, rng = [K.incidence(k) for k in range(K.dimension)], np.random.default_rng(0)
    for k, transposed in np.ndindex(K.dimension, 2):
        matrix = d[k].T if transposed else d[k]
        values = matrix @ rng.standard_normal((matrix.shape[1], 2))
        found = Cotrees(d).solve(k, values, transposed=transposed)
        assert np.abs(matrix @ found - values).max(initial=0) < 1e-11
