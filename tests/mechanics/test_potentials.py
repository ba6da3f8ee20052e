"""Helmholtz decomposition of arbitrary edge fields."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dec
import vertexmodel as vm
from tests.strategies import assert_close, rngs, tissues

networks = st.sampled_from(["primal", "dual"])
OPERATORS = {
    "primal": ("grad_v", "grad_c_tilde", "curl_v", "curl_c_tilde"),
    "dual": ("grad_v_tilde", "grad_c", "CURL_v_tilde", "CURL_c"),
}


def parts(found):
    """The four terms of the paper's decomposition, by the operators of Table 1."""
    scalars = found.airy_vertices, found.airy_cells, found.mindlin_vertices, found.mindlin_cells
    names = OPERATORS[found.network]
    return [found.tissue.operators[n](x).values for n, x in zip(names, scalars, strict=True)]


def random_field(tissue, rng):
    return rng.standard_normal((len(tissue.edges), 2))


@given(tissues(), networks, rngs)
def test_absolute_potentials_rebuild_any_field_from_orthogonal_parts(tissue, network, rng):
    field = random_field(tissue, rng)
    found = vm.potentials(tissue, field, network)
    terms = [*parts(found), found.harmonic]
    assert_close(sum(terms), field, 1e-10)
    assert found.residual < 1e-10
    assert_close(found.couple_stress, -terms[2] - terms[3])
    products = np.einsum("ajp,j,bjp->ab", terms, tissue.edge_weights, terms)
    assert_close(products, np.diag(np.diag(products)))
    assert_close(tissue.triangle_areas @ np.c_[found.airy_vertices, found.mindlin_vertices], 0)
    assert found.harmonic.any() == (tissue.complex.betti()[1] > 0)
    calculus = tissue.network(network)
    for operator in (calculus.curl, calculus.div, calculus.grad.adjoint, calculus.rot.adjoint):
        assert_close(operator(found.harmonic) / np.abs(operator(field)).max(), 0)


@given(tissues(periodic=False), networks, rngs)
def test_relative_potentials_rebuild_a_field_that_vanishes_on_the_rim(tissue, network, rng):
    field, inner = random_field(tissue, rng), ~tissue.rim_edges
    found = vm.potentials(tissue, field * inner[:, None], network, "relative")
    assert found.residual < 1e-10
    assert_close((sum(parts(found)) + found.harmonic)[inner], field[inner], 1e-10)
    assert not found.airy_vertices[tissue.rim_vertices].any()
    assert not found.mindlin_vertices[tissue.rim_vertices].any()
    assert not found.couple_stress[~inner].any()
    assert_close(tissue.cell_areas @ np.c_[found.airy_cells, found.mindlin_cells], 0)
    on_rim = np.abs(field[~inner]).max()
    assert vm.potentials(tissue, field, network, "relative").residual == pytest.approx(on_rim)


@given(tissues(periodic=False, holes=False), rngs)
def test_the_papers_mix_solves_its_poisson_problems_but_misses_the_field(tissue, rng):
    field, op = random_field(tissue, rng) * ~tissue.rim_edges[:, None], tissue.operators
    primal, dual = (vm.potentials(tissue, field, name, "paper") for name in ("primal", "dual"))
    for name, potential, rhs in [
        ("F", primal.airy_cells, -op["div_c"]),
        ("F", primal.mindlin_cells, op["curl_c"]),
        ("V", primal.airy_vertices, -op["div_v_tilde"]),
        ("V", primal.mindlin_vertices, op["curl_v_tilde"]),
        ("T", dual.airy_vertices, -op["div_v"]),
        ("T", dual.mindlin_vertices, op["CURL_v"]),
        ("C", dual.airy_cells, -op["div_c_tilde"]),
        ("C", dual.mindlin_cells, op["CURL_c_tilde"]),
    ]:
        assert_close(tissue.laplacian(name, regularised=True)(potential), rhs(field), 1e-9)
    for found in (primal, dual):
        misfit = np.abs(sum(parts(found)) - field)
        assert found.residual == pytest.approx(misfit.max())
        assert misfit[~tissue.rim_edges].max() > 0.1


def test_a_constant_right_hand_side_is_refused_or_projected_out():
    tissue = vm.voronoi(30)
    for laplacian in (tissue.laplacian("V"), tissue.laplacian("F", regularised=True)):
        ones = np.ones(laplacian.source.size)
        with pytest.raises(dec.UnsolvableError, match="project=True"):
            laplacian.solve(ones)
        assert_close(laplacian.solve(ones, project=True), 0)


def test_a_spectral_solve_gives_the_same_potential():
    tissue = vm.voronoi(30)
    field = random_field(tissue, np.random.default_rng(0))
    solution = tissue.laplacian("V").eigenmodes().solve(tissue.primal.grad.adjoint(field))
    assert_close(solution, vm.potentials(tissue, field).airy_vertices, 1e-10)


@pytest.mark.parametrize("periodic", [False, True])
def test_a_large_tissue_is_rebuilt_to_rounding(periodic):
    tissue = vm.honeycomb(100, periodic=periodic)
    field = 1 + random_field(tissue, np.random.default_rng(0))
    found = vm.potentials(tissue, field)
    assert_close(sum(parts(found)) + found.harmonic, field, 1e-12)
    assert_close(tissue.primal.grad.adjoint(found.harmonic), 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network": "cells"}, "'primal' and 'dual'"),
        ({"boundary": "free"}, "absolute, relative, paper"),
        ({"field": np.zeros((2, 6))}, r"shape \(6, 2\)"),
        ({"field": np.full((6, 2), np.nan)}, "finite"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(dec.InputError, match=message):
        vm.potentials(vm.honeycomb(1), **{"field": np.zeros((6, 2)), **options})


@pytest.mark.parametrize("network", ["primal", "dual"])
def test_a_bend_inside_the_tissue_leaves_the_potentials_defined(network):
    points = [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1), (1.1, 0.4)]
    tissue = vm.Tissue(points, [[0, 1, 6, 4, 5], [1, 2, 3, 4, 6]])
    rng = np.random.default_rng(0)
    airy, mindlin = rng.normal(size=(2, 7))
    vectors = tissue.edge_vectors if network == "primal" else tissue.links
    across = vectors @ [[0, -1], [1, 0]]
    steps = tissue.complex.incidence(0) @ np.c_[airy, mindlin]
    if network == "primal":
        field = (steps[:, :1] * vectors + steps[:, 1:] * across) / (vectors**2).sum(1)[:, None]
    else:
        field = (steps[:, :1] * across + steps[:, 1:] * vectors) / tissue.edge_weights[:, None]
    found = vm.potentials(tissue, field, network)
    assert found.residual < 1e-12
    for values, true in ((found.airy_vertices, airy), (found.mindlin_vertices, mindlin)):
        assert_close(abs(values), abs(true - np.average(true, weights=tissue.triangle_areas)))
    with pytest.raises(ValueError, match="vertex 6"):
        tissue.laplacian("V")(airy)


@pytest.mark.parametrize("holes", [0, 3, 40])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("network", ["primal", "dual"])
def test_few_holes_or_many_give_the_solutions_of_the_poisson_problems(holes, periodic, network):
    sheet, rng = vm.honeycomb(24, periodic=periodic), np.random.default_rng(holes)
    sheet = sheet.moved(sheet.vertices + rng.uniform(-0.1, 0.1, sheet.vertices.shape))
    sites = (24 * np.arange(2, 22, 3)[:, None] + np.arange(2, 22, 3)).ravel()
    tissue = sheet.select(np.delete(np.arange(24**2), sites[:holes]))
    field, calculus = random_field(tissue, rng), tissue.network(network)
    found = vm.potentials(tissue, field, network)
    if network == "primal":
        expected = tissue.laplacian("V").solve(calculus.grad.adjoint(field))
    else:
        expected = tissue.laplacian("T").solve(-calculus.div(field))
    assert_close(found.airy_vertices, expected, 1e-10)
    assert_close(sum(parts(found)) + found.harmonic, field)
    assert_close([calculus.curl(found.harmonic), calculus.div(found.harmonic)], 0)
