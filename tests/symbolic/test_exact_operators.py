"""Proofs on three cells round a vertex, with a symbol for every coordinate.

The library's own operators are evaluated on the symbols, and each identity is then shown to
hold between rational functions.
"""

from functools import cache

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import dec
import vertexmodel as vm
from tests.symbolic.algebra import vanishes

NUMBERS = np.array([(0, 0), (9, 1), (7, 9), (-4, 8), (-9, -1), (-3, -8)]) * sp.Rational(1, 7)
CELLS = [[0, 1, 2, 3], [0, 3, 4, 5], [0, 5, 1]]
POINTS = sp.symarray("r", NUMBERS.shape, real=True)
RATIONAL = vm.Tissue(NUMBERS, CELLS)
TISSUE = RATIONAL.moved(POINTS)
A, B = (TISSUE.complex.incidence(k).toarray().astype(object) for k in range(2))
EPSILON = np.array([[0, 1], [-1, 0]])


def cross(u, v):
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def shoelace(corners):
    corners = np.array(corners)
    return cross(corners, np.roll(corners, -1, axis=0)).sum() / 2


# The paper's geometry, from its definitions.
t = A @ POINTS
c = abs(A) @ POINTS / 2
R = np.array([POINTS[cell].sum(axis=0) / len(cell) for cell in CELLS])
RIM = B.sum(axis=0)
T = B.T @ R - RIM[:, None] * c
F = cross(t, T)
H = np.array([shoelace(POINTS[cell]) for cell in CELLS])


def matrix(operator):
    return np.array(operator.matrix)


def test_the_proofs_tell_true_identities_from_false_ones():
    p, q = sp.symbols("p q")
    assert vanishes(
        1 / (p - q) - 1 / (p + q) - 2 * q / (p**2 - q**2), 1 / (1 / p + 1) - p / (p + 1)
    )
    assert not vanishes(1 / (p - q) - 1 / (p + q) - 2 * p / (p**2 - q**2))
    assert not vanishes([0, 0, 1 / (2 * p + 2) ** 2 - 1 / (p + 1) ** 2])


def test_the_geometry_is_the_papers():
    assert vanishes(TISSUE.edge_vectors - t, TISSUE.links - T)
    assert vanishes(TISSUE.edge_weights - F, TISSUE.cell_areas - H)
    assert vanishes(TISSUE.triangle_areas[0] - shoelace(R))
    assert vanishes(TISSUE.triangle_areas.sum() - H.sum(), F.sum() / 2 - H.sum())
    m, owners = TISSUE.intersections, R[abs(B).argmax(axis=0)]
    assert vanishes(cross(m - c, t), cross(m - owners, T))


@cache
def table_one():
    E, weights = TISSUE.triangle_areas, F[:, None]
    t2, T2 = ((v**2).sum(axis=1, keepdims=True) for v in (t, T))
    # Rows of vectors turned by ε_i = −ε, and by ε_k = ε.
    t_i, T_i, t_k, T_k = t @ EPSILON, T @ EPSILON, t @ EPSILON.T, T @ EPSILON.T
    onto_edges = {
        "grad_v": (A, t / t2),
        "curl_v": (A, t_k / t2),
        "grad_c": (B.T, T / T2),
        "CURL_c": (B.T, T_i / T2),
        "CURL_v_tilde": (A, T / weights),
        "grad_v_tilde": (A, T_k / weights),
        "curl_c_tilde": (B.T, t / weights),
        "grad_c_tilde": (B.T, t_i / weights),
    }
    onto_cells = {
        "curl_c": t,
        "div_c": -t_i,
        "div_c_tilde": -weights * T / T2,
        "CURL_c_tilde": weights * T_i / T2,
    }
    onto_vertices = {
        "CURL_v": T,
        "div_v": -T_k,
        "div_v_tilde": -weights * t / t2,
        "curl_v_tilde": weights * t_k / t2,
    }

    def spread(signs, vectors):
        return (signs[:, None] * vectors[..., None]).reshape(2 * len(t), -1)

    return (
        {name: spread(*row) for name, row in onto_edges.items()}
        | {name: (spread(B.T, v) / H).T for name, v in onto_cells.items()}
        | {name: (spread(A, v) / E).T for name, v in onto_vertices.items()}
    )


@pytest.mark.parametrize("name", TISSUE.operators)
def test_table_one(name):
    assert isinstance(TISSUE.operators[name].matrix, sp.MatrixBase)
    assert vanishes(matrix(TISSUE.operators[name]) - table_one()[name])


@pytest.mark.parametrize("network", ["primal", "dual"])
@pytest.mark.parametrize("direction", ["parallel", "perpendicular"])
def test_sequences_and_their_adjoints_are_exact(network, direction):
    sequence = getattr(TISSUE.network(network), direction)
    first, second = sequence.d(0), sequence.d(1)
    assert vanishes(matrix(second @ first), matrix(first.adjoint @ second.adjoint))
    # Ranks at one point bound the generic ranks from below, and the product bounds them above.
    at_point = getattr(RATIONAL.network(network), direction)
    assert at_point.d(0).matrix.rank() + at_point.d(1).matrix.rank() == len(t)


def test_the_laplacians_have_their_matrix_forms():
    E, edge, link = TISSUE.triangle_areas, (t**2).sum(axis=1) / F, (T**2).sum(axis=1) / F
    forms = {"V": (A, 1 / edge, E), "T": (A, link, E), "F": (B.T, edge, H), "C": (B.T, 1 / link, H)}
    for name, (signs, weights, areas) in forms.items():
        stiffness = areas[:, None] * matrix(TISSUE.laplacian(name))
        assert vanishes(stiffness - (signs.T * weights) @ signs)


def test_the_divergence_of_the_intersections_is_two():
    m = TISSUE.intersections
    assert vanishes(TISSUE.operators["div_c"](m).values - 2)
    assert vanishes(TISSUE.spoke_operators["div_v"](m).values - 2)
    assert vanishes(TISSUE.operators["div_v"](m)[0] - 2)
    assert 2 not in RATIONAL.operators["div_v"](RATIONAL.intersections)[RATIONAL.rim_vertices]


@pytest.mark.parametrize(
    ("table", "name", "along_rim"),
    [
        (TISSUE.operators, "curl_c", t),
        (TISSUE.operators, "div_c", t @ EPSILON.T),
        (TISSUE.spoke_operators, "CURL_v", -t),
        (TISSUE.spoke_operators, "div_v", t @ EPSILON.T),
    ],
)
def test_stokes_theorem(table, name, along_rim):
    field, operator = sp.symarray("h", t.shape), table[name]
    total = operator.target.inner(np.ones(operator.target.size), operator(field))
    assert vanishes(total - (RIM[:, None] * along_rim * field).sum())


def test_substituting_numbers_gives_the_floating_point_matrices():
    def operators(tissue):
        laplacians = [tissue.laplacian(name, rim) for name in "VTFC" for rim in (False, True)]
        return [*tissue.operators.values(), *tissue.spoke_operators.values(), *laplacians]

    values = dict(zip(POINTS.flat, NUMBERS.flat, strict=True))
    rounded = vm.Tissue(NUMBERS.astype(float), CELLS)
    for symbolic, rational, floating in zip(
        *map(operators, (TISSUE, RATIONAL, rounded)), strict=True
    ):
        assert all(x.is_Rational for x in rational.matrix)
        assert symbolic.matrix.xreplace(values) == rational.matrix
        assert_allclose(matrix(rational).astype(float), floating.matrix.toarray(), atol=1e-13)


def test_adjoints_are_exact_under_a_symbolic_metric_that_is_not_diagonal():
    p, q = sp.symbols("p q", positive=True)
    path = dec.CellComplex([np.array([[-1, 1, 0], [0, -1, 1]])])
    mass = sp.Matrix([[2 * p, p, 0], [p, 2 * p + 2 * q, q], [0, q, 2 * q]]) / 6
    X = dec.DeRham(path, [dec.SparseMetric(mass), dec.DiagonalMetric([1 / p, 1 / q])])
    u, v = sp.symarray("u", 3), sp.symarray("v", 2)
    assert vanishes(X.space(1).inner(X.d(0)(u), v) - X.space(0).inner(u, X.d(0).adjoint(v)))
    # The highest mode of linear elements of equal length p.
    assert sp.simplify(X.laplacian(0).matrix.subs(q, p)).eigenvals().keys() == {
        0,
        3 / p**2,
        12 / p**2,
    }
