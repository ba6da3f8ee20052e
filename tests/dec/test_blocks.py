"""Product spaces, block operators and fixed values, against dense algebra."""

import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import linalg

import dec
from dec.testing import assert_adjoint, assert_converges
from tests.dec.test_examples import run
from tests.dec.test_solvers import assert_near, box, noise


def dense(operator):
    return operator.matrix.toarray()


@pytest.fixture(params=["barycentric", "whitney"])
def X(request):
    return box(4, 3).de_rham(request.param)


def test_a_product_has_the_sum_of_the_inner_products(X):
    V, E = X.space(0), X.space(1)
    P, (u, e) = dec.ProductSpace(V, E), (noise(V), noise(E))
    pair = P((u, e))
    assert_allclose(pair.norm() ** 2, u.norm() ** 2 + e.norm() ** 2)
    assert_allclose(pair, np.r_[u, e])
    first, second = 2 * P(np.r_[u, e]) - pair
    assert (first.space, second.space) == (V, E)
    assert_allclose(second, e)
    assert_allclose(pickle.loads(pickle.dumps(P((u, 3))))[1], 3)
    assert dec.ProductSpace(V, E) == P != dec.ProductSpace(E, V) != V != dec.ProductSpace(V)
    for wrong in [(e, u), u, np.zeros(P.size + 1)]:
        with pytest.raises(dec.SpaceMismatchError):
            P(wrong)


def test_blocks_their_adjoints_and_products_match_dense_ones(X):
    d, curl, L = X.d(0), X.d(1), X.laplacian(1)
    S = dec.block([[L, d], [3 * d.adjoint, None], [curl, None]])
    zeros = np.zeros((X.space(0).size + X.space(2).size, X.space(0).size))
    lower = np.vstack([3 * dense(d.adjoint), dense(curl)])
    expected = np.block([[dense(L), dense(d)], [lower, zeros]])
    masses = [space.metric.matrix.toarray() for space in (S.source, S.target)]
    adjoint = np.linalg.solve(masses[0], expected.T @ masses[1])
    assert S.source == dec.ProductSpace(X.space(1), X.space(0))
    assert_adjoint(S, S.adjoint)
    for operator, matrix in [
        (S, expected),
        (S.adjoint, adjoint),
        (S @ S.adjoint, expected @ adjoint),
    ]:
        u = noise(operator.source) * (1 + 2j)
        assert_near(dense(operator), matrix, 1e-12)
        assert_near(operator(u), matrix @ u.values, 1e-12)
    assert_near(
        dense(dec.block([[S, None], [None, L]])), linalg.block_diag(expected, dense(L)), 1e-12
    )


@pytest.mark.parametrize("counts", [(4, 3), (14, 14)])
@pytest.mark.parametrize("metric", ["barycentric", "whitney"])
def test_a_singular_saddle_point_has_solves_and_eigenmodes(counts, metric):
    X = box(*counts).de_rham(metric)
    S = dec.block([[dec.identity(X.space(1)), X.d(0)], [X.d(0).adjoint, None]])
    mass, rhs = S.source.metric.matrix.toarray(), noise(S.source)
    values, modes = linalg.eigh(S.weak_matrix.toarray(), mass)
    kept = np.abs(values) > 1e-9
    expected = modes[:, kept] @ (modes[:, kept].T @ mass @ rhs.values / values[kept])
    assert_near(S.solve(rhs, project=True), expected, 1e-11)
    assert_near(S.eigenmodes(3).values, values[:3], 1e-11)
    assert_near(S.eigenmodes(3, above=1.5).values, values[values > 1.5][:3], 1e-11)
    assert_near(S.eigenmodes(2, above=0).values, [1, 1], 1e-11)
    with pytest.raises(dec.UnsolvableError):
        S.solve((0, 1))


def test_exact_blocks_stay_exact():
    K, a = dec.CellComplex.from_grid([1]), sympy.Symbol("a", positive=True)
    V, E = dec.CochainSpace(K, 0), dec.CochainSpace(K, 1, dec.DiagonalMetric([a]))
    D = dec.PrimaryOperator(V, E, K.incidence(0))
    adjoint = dec.block([[D, dec.identity(E)]]).adjoint
    assert adjoint.matrix == sympy.Matrix([-a, a, 1])


def test_bad_tables_are_refused(X):
    d = X.d(0)
    for rows, message in [
        ([d, d], "list of rows"),
        ([[d], [d, d]], "one length"),
        ([], "one length"),
        ([[d, None]], "column 1"),
        ([[d, d.adjoint]], "row 0"),
        ([[d, 0]], r"block \(0, 1\)"),
    ]:
        with pytest.raises(dec.InputError, match=message):
            dec.block(rows)


def constrained(operator, rhs, mask, lift):
    weak, free = operator.weak_matrix.toarray(), ~mask
    load = operator.target.metric.apply(np.ravel(rhs)) - weak @ (mask * lift)
    solution = mask * lift
    solution[free] = np.linalg.solve(weak[free][:, free], load[free])
    return solution


def test_any_operator_takes_fixed_values(X):
    E, rng = X.space(1), np.random.default_rng(0)
    general = dec.PrimaryOperator(E, E, rng.standard_normal((E.size, E.size)))
    for L in (general, X.laplacian(1), X.d(1).adjoint @ X.d(1) - 3 * dec.identity(E)):
        for cells in ([9, 2, 5], [7, 30]):
            rhs, data, mask = noise(E), 1j * noise(E, 1), np.isin(np.arange(E.size), cells)
            expected = constrained(L, rhs, mask, data.values)
            assert_near(L.solve(rhs, fixed=mask, values=data), expected, 1e-11)
            assert_near(L.solve(rhs, fixed=cells, values=data[cells]), expected, 1e-11)
    assert_allclose(general.solve(0, fixed=np.ones(E.size, bool), values=2), 2)
    with pytest.raises(dec.InputError, match="no `fixed`"):
        general.solve(0, values=1)
    with pytest.raises(dec.InputError, match="more than once"):
        general.solve(0, fixed=[1, 1], values=[2, 3])


def test_fixed_values_of_vectors_by_cell_or_by_component():
    K = dec.CellComplex.from_grid([4])
    V, E = (dec.CochainSpace(K, k, components=2) for k in (0, 1))
    D = dec.PrimaryOperator(V, E, np.kron(K.incidence(0).toarray(), np.eye(2)))
    L, line = D.adjoint @ D, np.arange(5.0)
    assert_allclose(L.solve(0, fixed=[4, 0], values=[[4, 8], [0, 0]]), np.outer(line, [1, 2]))
    assert_allclose(L.solve(0, fixed=[2], values=(1, 2)), [[1, 2]] * 5)
    sliding = np.outer(line % 4 == 0, [True, False])
    assert_allclose(L.solve(0, fixed=sliding, values=[0, 4]), np.outer(line, [1, 0]), atol=1e-14)


def test_fixed_values_in_one_factor(X):
    S = dec.block([[dec.identity(X.space(1)), X.d(0)], [X.d(0).adjoint, None]])
    rim, data, rhs = X.complex.boundary_masks()[0], noise(S.source), noise(S.source, 1)
    mask = np.r_[np.zeros(X.space(1).size, bool), rim]
    expected = constrained(S, rhs, mask, data.values)
    for fixed, values in [((None, rim), data), ((None, rim), (None, data[1][rim])), (mask, data)]:
        assert_near(S.solve(tuple(rhs), fixed=fixed, values=values), expected, 1e-12)


def test_stokes_flow():
    example = run("stokes_flow")

    def error(n, part):
        mesh, *found = example.flow(n)
        X = mesh.de_rham("circumcentric")
        exact = X.integrate(example.velocity, 1, flux=True), X.integrate(example.pressure, 2)
        assert np.abs(X.d(1)(found[0])).max() < 1e-14
        return (found[part] - exact[part]).norm() / exact[part].norm()

    for part in (0, 1):
        assert error(32, part) < 0.01
        assert_converges(lambda n, part=part: error(n, part), [16, 32], 2)
