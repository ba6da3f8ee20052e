"""The manual's tables against the symbolic limits, and those against floating-point tissues."""

from functools import cache
from itertools import product

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import spsolve

import dec
import vertexmodel as vm
from dec.symbolic import Lattice, a, dx, dy, kx, ky
from tests.symbolic.manual import table
from vertexmodel.symbolic import stencil

PAGE = "theory/continuum-limits.md"
TABLE = {name: row for name, *row in table(PAGE, "Operator")}
gamma = sp.Symbol("gamma", real=True)
SYMBOLS = {"a": a, "dx": dx, "dy": dy, "gamma": gamma}
EPSILON, NABLA = sp.Matrix([[0, 1], [-1, 0]]), sp.Matrix([dx, dy])

REGULAR = ["honeycomb", "square", "triangular"]
LATTICES = {name: getattr(Lattice, name)() for name in REGULAR}
# These shears keep √3 out of the squared lengths, and so are quick.
for name, shear in zip(REGULAR, [sp.sqrt(3) / 5, gamma, sp.sqrt(3) / 5], strict=True):
    LATTICES[f"sheared {name}"] = LATTICES[name].sheared(shear)
LATTICES["mixed"] = Lattice(
    [(3, 0), (0.5, 1)],
    [
        [(0, 0), (1, 0), (1.5, 1), (0.5, 1)],
        [(1, 0), (3, 0), (1.5, 1)],
        [(3, 0), (3.5, 1), (1.5, 1)],
    ],
)


@cache
def limits(name, lattice):
    return stencil(name, LATTICES[lattice]).limits()


def same(first, second):
    gaps = sp.Matrix([first]) - sp.Matrix([second])
    return not any(gap.as_numer_denom()[0].expand() for gap in gaps)


@cache
def edge_and_link(lattice, corners):
    """t, and T from the centre of the cell on its right to that of the cell on its left."""
    tail, head = map(sp.Matrix, corners)
    link = sp.zeros(2, 1)
    for polygon in LATTICES[lattice].polygons:
        points = [sp.Matrix(point) for point in polygon]
        centre = sum(points[1:], points[0]) / len(points)
        for start, end in zip(points, points[1:] + points[:1], strict=True):
            for sign in (1, -1):
                if same(end - start, sign * (head - tail)):
                    link += sign * (centre - (start + end) / 2)
    return head - tail, link


def stated_limit(text, lattice, site):
    sign, text = -1 if text[0] == "−" else 1, text.removeprefix("−")
    if site.site != "edge":
        forms = {"div": [[dx, dy]], "curl": [[-dy, dx]], "∇²": [dx**2 + dy**2]}
        return sign * sp.Matrix(forms[text])
    t, T = edge_and_link(lattice, site.corners)
    terms = {"t": t, "T": T, "εt": EPSILON * t, "εT": EPSILON * T}
    terms |= {"(t·∇)": t.dot(NABLA), "(T·∇)": T.dot(NABLA)}
    terms |= {"t²": t.dot(t), "T²": T.dot(T), "F": t.dot(EPSILON * T)}
    vector, derivative, _, divisor = text.split()
    return sign * terms[vector] * terms[derivative] / terms[divisor]


def test_the_table_lists_every_operator():
    assert set(TABLE) == {*vm.honeycomb(1).operators, "L_V", "L_T", "L_F", "L_C"}


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLE)
def test_the_table_of_limits_is_true(name):
    text, *orders, under_shear = TABLE[name]
    for lattice, order in zip(REGULAR, orders, strict=True):
        for site in limits(name, lattice):
            assert same(site.leading, stated_limit(text, lattice, site))
            assert (site.power, site.order) == (0, int(order))

    for lattice, words in zip(REGULAR, ["the honeycomb", "squares", "triangles"], strict=True):
        sheared = f"sheared {lattice}"
        for site in limits(name, sheared):
            assert same(site.leading, stated_limit(text, sheared, site)) == (under_shear == "holds")
            assert site.power == (-1 if f"diverges on {words}" in under_shear else 0)


@pytest.mark.parametrize("row", table(PAGE, "Lattice"), ids=REGULAR)
def test_the_table_of_errors_is_true(row):
    lattice, on_vertices, on_cells = row
    for letter, text in zip("VTFC", 2 * [on_vertices] + 2 * [on_cells], strict=True):
        for sign, site in zip([1, -1], limits(f"L_{letter}", lattice), strict=False):
            assert same(site.error, sign * sp.sympify(text, SYMBOLS))


def test_the_table_of_sheared_laplacians_is_true():
    stated = {x: text for names, text in table(PAGE, "Laplacians") for x in names.split(" and ")}
    for name in ("L_V", "L_T", "L_F", "L_C"):
        assert same(limits(name, "sheared square")[0].leading, sp.sympify(stated[name], SYMBOLS))


def test_the_known_right_values():
    (cell,), (vertex, _) = limits("L_F", "honeycomb"), limits("L_V", "honeycomb")
    laplacian = dx**2 + dy**2
    assert same(cell.leading + cell.error, -laplacian - 3 * a**2 * laplacian**2 / 16)
    assert same(vertex.leading + vertex.error, -laplacian - a * (dx**3 - 3 * dx * dy**2) / 6)
    assert vertex.corners == ((1, 0),)  # the hexagon's centre is behind it, so an edge is ahead
    sheared = -(dx**2) - (gamma * dx + dy) ** 2 / (1 + gamma**2)
    assert same(limits("L_V", "sheared square")[0].leading, sheared)


def test_a_stretch_keeps_the_limit_only_where_it_keeps_links_orthogonal():
    stretch = sp.Symbol("s", positive=True)
    (vertex,) = stencil("L_V", Lattice.square().stretched(stretch)).limits()
    assert same(vertex.leading, -(dx**2) - dy**2)
    assert same(vertex.error, -(a**2) * (stretch**2 * dx**4 + dy**4) / 12)
    (cell,) = stencil("L_F", Lattice.honeycomb().stretched(stretch)).limits()
    # Each of six neighbours, a link T away, has the weight t² / (F A).
    slant, area = (stretch**2 + 3) / 4, 3 * sp.sqrt(3) * stretch / 2
    moments = 3 * stretch**2 * dy**2 + slant * (9 * stretch**2 * dx**2 + 3 * dy**2) / 2
    assert same(cell.leading, -moments / (sp.sqrt(3) * stretch * area))


def test_orthogonal_links_are_not_enough_where_edges_do_not_halve_them():
    s = 1 - sp.sqrt(2) / 2
    octagon = [(s, 0), (1 - s, 0), (1, s), (1, 1 - s), (1 - s, 1), (s, 1), (0, 1 - s), (0, s)]
    lattice = Lattice([(1, 0), (0, 1)], [octagon, [(s, 0), (0, s), (-s, 0), (0, -s)]])
    large, small = (-x.leading / (dx**2 + dy**2) for x in stencil("L_F", lattice).limits())
    # The square has four links of length 1/√2, each of weight t / (T A) = 2 / (2 s).
    assert same(small, 1 / (2 * s))
    assert same(2 * s**2 * small + (1 - 2 * s**2) * large, 1)


def operator_of(tissue, name):
    return tissue.laplacian(name[-1]) if name.startswith("L_") else tissue.operators[name]


def numbers(values):
    return np.array(sp.Matrix(values).xreplace({gamma: 0.4}), dtype=float)


def floating_tissue(lattice, columns, periodic=False):
    """A tissue of unit spacing round the origin, made without the exact patch."""
    periods = numbers(LATTICES[lattice].periods)
    shifts = (np.indices((columns, columns)).reshape(2, -1).T - columns // 2) @ periods
    polygons = [numbers(polygon) for polygon in LATTICES[lattice].polygons]
    index, vertices, cells = {}, [], []
    for shift in shifts:
        for polygon in polygons:
            keys = np.rint((polygon + shift) @ np.linalg.inv(periods) * 3600).astype(int)
            keys = list(map(tuple, keys % (3600 * columns) if periodic else keys))
            for key, point in zip(keys, polygon + shift, strict=True):
                if index.setdefault(key, len(index)) == len(vertices):
                    vertices.append(point)
            cells.append([index[key] for key in keys])
    return vm.Tissue(vertices, cells, columns * periods if periodic else None)


def positions(tissue, space):
    places = tissue.vertices, tissue.edge_centroids, tissue.cell_centres
    return places[space.degree if space.complex is tissue.complex else 2 - space.degree]


@pytest.mark.slow
@pytest.mark.parametrize("lattice", LATTICES)
def test_measured_errors_and_orders_agree_with_the_symbolic_ones(lattice):
    unit, rate, spacings = floating_tissue(lattice, 5), np.array([0.9, 0.37]), [0.004, 0.002]
    tissues = [unit.moved(unit.vertices * h) for h in spacings]
    for name in TABLE:
        for site in limits(name, lattice):
            errors = []
            for h, tissue in zip(spacings, tissues, strict=True):
                operator, centre = operator_of(tissue, name), h * numbers(site.corners).mean(axis=0)
                source, target = operator.source, operator.target
                amplitude = np.array([1, -0.6])[: source.components]
                field = np.outer(np.exp((positions(tissue, source) - centre) @ rate), amplitude)
                here = np.abs(positions(tissue, target) - centre).sum(axis=1).argmin()
                values = {a: h, dx: rate[0], dy: rate[1]}
                leading, error = (
                    numbers([term.xreplace(values)]) @ amplitude
                    for term in (site.leading, site.error)
                )
                errors.append(operator(field.ravel())[here] - leading)
            sizes = np.linalg.norm(errors, axis=1)
            assert np.log2(sizes[0] / sizes[1]) == pytest.approx(site.power + site.order, abs=0.05)
            assert np.linalg.norm(errors[1] - error) < 0.03 * sizes[1], name


@pytest.mark.parametrize(
    ("name", "lattice"),
    [
        *product(["L_V", "L_T", "L_F", "L_C"], ["honeycomb", "mixed"]),
        ("L_F", "sheared triangular"),
        ("helmholtzian", "sheared square"),
    ],
)
def test_the_fourier_symbol_gives_the_spectrum_of_a_periodic_tissue(name, lattice):
    def build(tissue):
        return tissue.helmholtzians[0] if name == "helmholtzian" else operator_of(tissue, name)

    torus = floating_tissue(lattice, 5, periodic=True)
    symbol = stencil(build, LATTICES[lattice]).fourier_symbol().xreplace({a: 1, gamma: 0.4})
    at = sp.lambdify([kx, ky], symbol, np, docstring_limit=0)
    waves = 2 * np.pi * np.indices((5, 5)).reshape(2, -1).T @ np.linalg.inv(torus.box).T
    bands = np.sort(np.linalg.eigvals([at(*k) for k in waves]).ravel())
    assert_allclose(bands, np.sort(np.linalg.eigvals(build(torus).matrix.toarray())), atol=1e-12)


def test_on_a_sheared_honeycomb_the_mimetic_laplacian_converges_and_the_papers_does_not():
    def errors(columns):
        unit = floating_tissue("sheared honeycomb", columns)
        tissue = unit.moved(unit.vertices / columns)
        (x, y), inside = tissue.vertices.T, ~tissue.rim_vertices
        harmonic = np.exp(x) * np.sin(y)
        mimetic = dec.Mesh(tissue.vertices, tissue.cells).de_rham("mimetic").laplacian(0)
        for laplacian in (mimetic, tissue.laplacian("V")):
            rows = laplacian.weak_matrix[inside]
            yield np.abs(spsolve(rows[:, inside], rows @ harmonic)).max()

    (mimetic, paper), (finer_mimetic, finer_paper) = errors(16), errors(32)
    assert mimetic / finer_mimetic == pytest.approx(4, rel=0.1)
    assert finer_paper > 0.9 * paper > 10 * mimetic


def test_the_fourier_symbol_acts_on_the_amplitudes_of_a_wave():
    tissue, k = floating_tissue("sheared square", 5), np.array([0.7, -1.9])
    grad = stencil("grad_v", LATTICES["sheared square"])
    symbol = grad.fourier_symbol().xreplace({a: 1, gamma: 0.4, kx: k[0], ky: k[1]})
    result = tissue.primal.grad(np.exp(1j * tissue.vertices @ k)).values
    amplitudes = result / np.exp(1j * tissue.edge_centroids @ k)[:, None]
    along_x = np.abs(tissue.edge_vectors[:, 1]) < 1e-12
    expected = np.array(symbol, dtype=complex).reshape(2, 2)[np.where(along_x, 0, 1)]
    assert_allclose(amplitudes, expected, atol=1e-14)


@pytest.mark.parametrize(
    ("operator", "message"),
    [("L_X", "no operator 'L_X'"), (vm.honeycomb(2).laplacian("V"), "function that builds")],
)
def test_a_bad_operator_is_refused(operator, message):
    with pytest.raises(dec.InputError, match=message):
        stencil(operator, LATTICES["square"])
