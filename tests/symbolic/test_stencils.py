"""Limits of operators that have nothing to do with tissues, against textbook values."""

import numpy as np
import pytest
import sympy as sp

import dec
from dec.symbolic import Lattice, Stencil, a, dx, dy, kx, ky

SQUARE, TRIANGULAR, HONEYCOMB = Lattice.square(), Lattice.triangular(), Lattice.honeycomb()
UNIT = [(0, 0), (1, 0), (1, 1), (0, 1)]
LAPLACIAN = dx**2 + dy**2


def same(first, second):
    return not any(sp.simplify(sp.Matrix([first]) - sp.Matrix([second])))


def graph_laplacian(patch):
    return dec.DeRham(patch.complex).laplacian(0)


def five_point(patch):
    return graph_laplacian(patch) / a**2


def bilinear_elements(patch):
    """The calculus of lowest-order finite elements on squares, to degree 1."""
    vertices, edges, cells = patch.complex.shape
    masses = sp.SparseMatrix(vertices, vertices, {}), sp.SparseMatrix(edges, edges, {})
    sides = patch.cells.split(patch.cells.side_edges)
    for corners, (south, east, north, west) in zip(patch.cells, sides, strict=True):
        for i, j in np.ndindex(4, 4):
            masses[0][corners[i], corners[j]] += a**2 * [4, 2, 1, 2][i - j] / 36
        for pair in ([south, north], [east, west]):
            for i, j in np.ndindex(2, 2):
                masses[1][pair[i], pair[j]] += sp.Rational(1 + (i == j), 6)
    metrics = [dec.SparseMetric(mass, check=False) for mass in masses]
    return dec.DeRham(patch.complex, [*metrics, dec.DiagonalMetric(np.full(cells, a**-2))])


def test_an_unscaled_operator_keeps_its_power_of_the_spacing():
    (vertex,) = Stencil(graph_laplacian, TRIANGULAR).limits()
    assert same(vertex.leading, -3 * a**2 * LAPLACIAN / 2)
    assert (vertex.site, vertex.power, vertex.order) == ("vertex", 2, 2)


def test_terms_of_different_scale_are_combined():
    def screened(patch):
        return five_point(patch) + 0.25 * dec.identity(graph_laplacian(patch).source)

    (vertex,) = Stencil(screened, SQUARE).limits()
    assert same(vertex.leading, sp.Rational(1, 4) - LAPLACIAN)
    assert same(vertex.error, -(a**2) * (dx**4 + dy**4) / 12)


def test_a_wide_stencil_grows_the_patch():
    def cubed(patch):
        return five_point(patch) @ five_point(patch) @ five_point(patch)

    (vertex,) = Stencil(cubed, SQUARE).limits()
    assert same(vertex.leading, -(LAPLACIAN**3))
    assert same(vertex.error, -(a**2) * LAPLACIAN**2 * (dx**4 + dy**4) / 4)


def test_a_mass_matrix_is_inverted_as_a_series():
    elements = Stencil(lambda patch: bilinear_elements(patch).laplacian(0), SQUARE)
    (vertex,) = elements.limits()
    assert same(vertex.leading, -LAPLACIAN)
    assert same(vertex.error, a**2 * (dx**4 + dy**4) / 12)
    dispersion = sum(6 * (1 - sp.cos(a * k)) / (a**2 * (2 + sp.cos(a * k))) for k in (kx, ky))
    assert sp.cancel(sp.expand_trig(sp.expand(elements.fourier_symbol()[0])) - dispersion) == 0


@pytest.mark.parametrize("lattice", [SQUARE.sheared(sp.Symbol("g")), HONEYCOMB, TRIANGULAR])
def test_exterior_derivatives_of_integrals_have_no_error(lattice):
    edges = Stencil(lambda patch: dec.DeRham(patch.complex).d(0), lattice).limits(integrals=True)
    cells = Stencil(lambda patch: dec.DeRham(patch.complex).d(1), lattice).limits(integrals=True)
    for edge in edges:
        along = sp.Matrix(edge.corners[1]) - sp.Matrix(edge.corners[0])
        assert same(edge.leading, along.dot([dx, dy]) / sp.sqrt(along.dot(along)))
    for cell in cells:
        assert same(cell.leading, sp.Matrix([[-dy, dx]]))
    assert all(x.order is None and same(x.error, 0 * x.leading) for x in edges + cells)


def test_an_operator_that_vanishes_has_the_limit_zero():
    def twice(patch):
        return dec.DeRham(patch.complex).d(1) @ dec.DeRham(patch.complex).d(0)

    (cell,) = Stencil(twice, HONEYCOMB).limits()
    assert (cell.leading, cell.error, cell.order) == (0, 0, None)


def test_identities_of_trigonometry_and_roots_are_seen():
    def finite_volumes(patch):
        lengths = [sp.sqrt(t @ t) for t in patch.edge_vectors]
        metrics = np.full(len(patch.points), a**2), a / np.array(lengths), np.ones(len(patch.cells))
        return dec.DeRham(patch.complex, list(map(dec.DiagonalMetric, metrics))).laplacian(0)

    cos, sin = sp.cos(sp.Symbol("theta", real=True)), sp.sin(sp.Symbol("theta", real=True))
    (vertex,) = Stencil(finite_volumes, SQUARE.deformed([[cos, -sin], [sin, cos]])).limits()
    assert vertex.leading == -LAPLACIAN


def test_the_choice_of_unit_cell_does_not_matter():
    far_and_clockwise = np.array(UNIT[::-1]) + np.array([3, -2])
    lattice = Lattice([(2, 1), (2, 0)], [UNIT, far_and_clockwise])
    expected = Stencil(five_point, SQUARE).limits()[0]
    found = Stencil(five_point, lattice, size=12).limits()
    assert [(x.leading, x.error) for x in found] == 2 * [(expected.leading, expected.error)]


def scaled_by_x(patch):
    space = dec.CochainSpace(patch.complex, 0)
    return dec.PrimaryOperator(space, space, sp.diag(*patch.points[:, 0]))


def total(patch):
    space = dec.CochainSpace(patch.complex, 0)
    return dec.PrimaryOperator(space, space, np.ones((space.size, space.size)))


def vectors(patch):
    return dec.identity(dec.CochainSpace(patch.complex, 1, components=2))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Lattice([(1, 0), (2, 0)], [UNIT]), "not parallel"),
        (lambda: Lattice([(2, 0), (0, 1)], [UNIT]), "their area is 1/2 times"),
        (lambda: Lattice([(1, 0), (0.5, 1)], [UNIT]), "must meet exactly one other"),
        (lambda: Lattice([(1, 0), (0, 1)], [UNIT[:2]]), "polygon 0 has no area"),
        (lambda: Lattice([(1, 0), (0, 1)], [[*UNIT, (0, 0)]]), "repeats a corner"),
        (lambda: Lattice([(1, 0), (0, 1)], UNIT), "rows of"),
        (lambda: Lattice([(1, 0), (0, 1)], []), "their area is 0"),
        (lambda: SQUARE.sheared(np.sqrt(3)), "must be exact"),
        (lambda: SQUARE.sheared("1"), "must be real numbers"),
        (lambda: SQUARE.sheared(sp.I), "must be real"),
        (lambda: SQUARE.stretched(sp.Symbol("a")), "symbol named a"),
        (lambda: SQUARE.stretched(0), "not parallel"),
        (lambda: SQUARE.patch(0), "positive whole number"),
        (lambda: Stencil(five_point, "square"), "need a lattice"),
        (lambda: Stencil(five_point(SQUARE.patch(4)), SQUARE), "need a function"),
        (lambda: Stencil(five_point, SQUARE, size=2), "at least 4"),
        (lambda: Stencil(lambda p: five_point(p).matrix, SQUARE), "must return a dec.Operator"),
        (lambda: Stencil(lambda p: five_point(SQUARE.patch(3)), SQUARE), "complex of the patch"),
        (lambda: Stencil(lambda p: np.pi * five_point(p), SQUARE), "must be exact"),
        (lambda: Stencil(scaled_by_x, SQUARE), "depends on position"),
        (lambda: Stencil(total, SQUARE), "differs between the middle cells"),
        (lambda: Stencil(lambda p: bilinear_elements(p).laplacian(2), SQUARE), "inverse of a non"),
        (lambda: Stencil(lambda p: five_point(p) / (1 + a), SQUARE).limits(), "whole powers"),
        (lambda: Stencil(vectors, SQUARE).limits(integrals=True), "need scalar values"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(dec.InputError, match=message):
        attempt()
