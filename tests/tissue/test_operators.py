"""The 16 operators and 4 Laplacians against the paper's formulas, written out densely."""

import numpy as np
import pytest
from hypothesis import given

import dec
import vertexmodel as vm
from dec.testing import assert_adjoint
from tests.strategies import assert_close, rngs, tissues

EPSILON = np.array([[0.0, 1], [-1, 0]])
SEQUENCES = [
    ("grad_v", "curl_c"),
    ("curl_v", "div_c"),
    ("grad_c", "CURL_v"),
    ("CURL_c", "div_v"),
    ("curl_c_tilde", "div_v_tilde"),
    ("grad_c_tilde", "curl_v_tilde"),
    ("CURL_v_tilde", "div_c_tilde"),
    ("grad_v_tilde", "CURL_c_tilde"),
]


def incidences(tissue):
    return (tissue.complex.incidence(k).toarray() for k in range(2))


def table_one(tissue):
    A, B = incidences(tissue)
    t, T, F = tissue.edge_vectors, tissue.links, tissue.edge_weights[:, None]
    H, E = tissue.cell_areas, tissue.triangle_areas
    t2, T2 = (t**2).sum(axis=1, keepdims=True), (T**2).sum(axis=1, keepdims=True)
    eps_i, eps_k = -EPSILON.T, EPSILON.T

    def to_edges(incidence, vectors):
        return np.einsum("jn,jp->jpn", incidence, vectors).reshape(2 * len(t), -1)

    def from_edges(incidence, vectors, areas):
        return to_edges(incidence, vectors).T / areas[:, None]

    return {
        "grad_v": to_edges(A, t / t2),
        "curl_v": to_edges(A, t @ eps_k / t2),
        "curl_c": from_edges(B.T, t, H),
        "div_c": from_edges(B.T, -t @ eps_i, H),
        "grad_c": to_edges(B.T, T / T2),
        "CURL_c": to_edges(B.T, T @ eps_i / T2),
        "CURL_v": from_edges(A, T, E),
        "div_v": from_edges(A, -T @ eps_k, E),
        "CURL_v_tilde": to_edges(A, T / F),
        "grad_v_tilde": to_edges(A, T @ eps_k / F),
        "div_c_tilde": from_edges(B.T, -F * T / T2, H),
        "CURL_c_tilde": from_edges(B.T, F * T @ eps_i / T2, H),
        "curl_c_tilde": to_edges(B.T, t / F),
        "grad_c_tilde": to_edges(B.T, t @ eps_i / F),
        "div_v_tilde": from_edges(A, -F * t / t2, E),
        "curl_v_tilde": from_edges(A, F * t @ eps_k / t2, E),
    }


def check_table_one(tissue, operators):
    formulas = table_one(tissue)
    assert set(operators) == set(formulas)
    for name, formula in formulas.items():
        assert_close(operators[name].matrix.toarray(), formula)


def check_exact(first, second, betti):
    lower, upper = first.matrix.toarray(), second.matrix.toarray()
    assert np.abs(upper @ lower).max() <= 1e-13 * (np.abs(upper) @ np.abs(lower)).max()
    # Each sequence sees one component of the edge vectors.
    ranks = np.linalg.matrix_rank(lower) + np.linalg.matrix_rank(upper)
    assert len(lower) // 2 - ranks == betti


@given(tissues())
def test_every_operator_matches_table_one(tissue):
    check_table_one(tissue, tissue.operators)


@given(tissues())
def test_sequences_are_exact_by_product_and_by_rank(tissue):
    for first, second in SEQUENCES:
        check_exact(tissue.operators[first], tissue.operators[second], tissue.complex.betti()[1])


@given(tissues())
def test_derived_operators_are_the_papers_adjoints(tissue):
    pairs = [
        ("grad_v", "div_v_tilde", -1),
        ("curl_c", "curl_c_tilde", 1),
        ("curl_v", "curl_v_tilde", 1),
        ("div_c", "grad_c_tilde", -1),
        ("grad_c", "div_c_tilde", -1),
        ("CURL_c", "CURL_c_tilde", 1),
        ("CURL_v", "CURL_v_tilde", 1),
        ("div_v", "grad_v_tilde", -1),
    ]
    for table, chosen in [(tissue.operators, pairs), (tissue.spoke_operators, pairs[-2:])]:
        for primary, derived, sign in chosen:
            assert_adjoint(table[primary], sign * table[derived])


@given(tissues())
def test_laplacians_match_their_matrix_forms(tissue):
    A, B = incidences(tissue)
    H, E, F = tissue.cell_areas[:, None], tissue.triangle_areas[:, None], tissue.edge_weights
    edge, link = tissue.edge_lengths**2 / F, (tissue.links**2).sum(axis=1) / F
    for regularised in (False, True):
        kept = 1 - regularised * np.abs(B.sum(axis=0))
        formulas = {
            "V": A.T / edge @ A / E,
            "T": A.T * link @ A / E,
            "F": B * kept * edge @ B.T / H,
            "C": B * kept / link @ B.T / H,
        }
        for name, formula in formulas.items():
            assert_close(tissue.laplacian(name, regularised).matrix.toarray(), formula)


@given(tissues())
def test_each_laplacian_has_both_of_its_factorisations(tissue):
    op = tissue.operators
    factorisations = {
        "V": (-op["div_v_tilde"] @ op["grad_v"], op["curl_v_tilde"] @ op["curl_v"]),
        "F": (-op["div_c"] @ op["grad_c_tilde"], op["curl_c"] @ op["curl_c_tilde"]),
        "C": (-op["div_c_tilde"] @ op["grad_c"], op["CURL_c_tilde"] @ op["CURL_c"]),
        "T": (-op["div_v"] @ op["grad_v_tilde"], op["CURL_v"] @ op["CURL_v_tilde"]),
    }
    for name, products in factorisations.items():
        for product in products:
            assert_close(product.matrix.toarray(), tissue.laplacian(name).matrix.toarray())


@given(tissues())
def test_laplacians_are_self_adjoint_and_semi_definite(tissue):
    closed = tissue.complex.betti()[2]
    cases = [("V", False, 1), ("T", False, 1), ("F", False, closed), ("C", False, closed)]
    for name, regularised, nullity in [*cases, ("F", True, 1), ("C", True, 1)]:
        laplacian = tissue.laplacian(name, regularised)
        assert_adjoint(laplacian, laplacian)
        values = np.sort(np.linalg.eigvals(laplacian.matrix.toarray()).real)
        assert_close(values[:nullity] / values[-1], 0)
        assert values[nullity] > 1e-3
        assert_close(laplacian.eigenmodes().values, values)


@given(tissues())
def test_each_hole_adds_a_harmonic_field_to_each_helmholtzian(tissue):
    along, across = tissue.helmholtzians
    assert_adjoint(along, along)
    assert_adjoint(across, across)
    values = (along + across).eigenmodes().values
    assert (np.abs(values) < 1e-12 * values[-1]).sum() == 2 * tissue.complex.betti()[1]
    size = values[-1]
    assert_close(along(tissue.primal.normals) / size, 0)
    assert_close(across(tissue.edge_vectors) / size, 0)


@given(tissues(), rngs)
def test_stokes_and_divergence_theorems(tissue, rng):
    field = rng.standard_normal((len(tissue.edges), 2))
    rim = tissue.complex.incidence(1).sum(axis=0)[:, None] * tissue.edge_vectors
    circulation, flux = (rim * field).sum(), (rim @ EPSILON.T * field).sum()
    H, E, spoke = tissue.cell_areas, tissue.triangle_areas, tissue.spoke_operators
    assert_close(H @ tissue.primal.curl(field), circulation)
    assert_close(H @ tissue.primal.div(field), flux)
    assert_close(E @ spoke["CURL_v"](field), -circulation)
    assert_close(E @ spoke["div_v"](field), flux)


@given(tissues(periodic=False), rngs)
def test_spoke_forms_differ_from_table_one_on_the_rim_alone(tissue, rng):
    field, rim = rng.standard_normal((len(tissue.edges), 2)), tissue.rim_vertices
    for name in ("CURL_v", "div_v"):
        spoke, table = tissue.spoke_operators[name](field), tissue.operators[name](field)
        assert_close(spoke[~rim], table[~rim])
        assert np.abs(spoke - table)[rim].max() > 0.1
    with pytest.raises(dec.InputError, match="not zero"):
        dec.ExactSequence([tissue.dual.rot, tissue.spoke_operators["div_v"] + tissue.dual.curl])


@given(tissues(periodic=False))
def test_the_divergence_of_the_intersections_is_two(tissue):
    assert_close(tissue.primal.div(tissue.intersections), 2)
    assert_close(tissue.spoke_operators["div_v"](tissue.intersections), 2, tol=1e-9)
    assert np.abs(tissue.dual.div(tissue.intersections) - 2).max() > 0.1


def test_four_laplacians_become_two_when_links_are_orthogonal():
    tissue = vm.honeycomb(4)
    for first, second in ["VT", "FC"]:
        assert_close((tissue.laplacian(first) - tissue.laplacian(second)).matrix.toarray(), 0)


class TestTheChecksCanFail:
    tissue = vm.voronoi(20)

    def test_a_flipped_sign_breaks_exactness_and_adjointness(self):
        grad = self.tissue.primal.grad
        matrix = grad.matrix
        matrix.data[0] *= -1
        broken = dec.PrimaryOperator(grad.source, grad.target, matrix)
        with pytest.raises(AssertionError):
            check_exact(broken, self.tissue.primal.curl, 0)
        with pytest.raises(AssertionError):
            assert_adjoint(broken, grad.adjoint)

    def test_a_missing_rank_breaks_exactness(self):
        with pytest.raises(AssertionError):
            check_exact(0 * self.tissue.primal.grad, self.tissue.primal.curl, 0)

    def test_a_wrong_weight_breaks_table_one(self):
        tissue, weights = self.tissue, self.tissue.edge_weights.copy()
        weights[5] *= 1.001
        broken = dec.PlanarCalculus(
            tissue.complex, tissue.edge_vectors, [tissue.triangle_areas, weights, tissue.cell_areas]
        )
        with pytest.raises(AssertionError):
            check_table_one(tissue, {**tissue.operators, "curl_c_tilde": broken.curl.adjoint})
