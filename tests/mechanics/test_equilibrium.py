"""The identities of the paper, as corrected, on tissues at rest."""

import numpy as np
import pytest

import vertexmodel as vm
from tests.strategies import assert_close

EPSILON = np.array([[0.0, 1], [-1, 0]])
MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
P_EXT, TOL = MODEL.p_ext, 1e-9


def at_rest(tissue, model=MODEL):
    return vm.Mechanics(vm.relax(tissue, model, tol=1e-12), model)


def disordered(count, **options):
    return vm.voronoi(count, area=MODEL.resting_area, smoothing=8, **options)


@pytest.fixture(scope="module")
def grown():
    return at_rest(vm.grow(MODEL, cells=112, seed=0))


@pytest.fixture(scope="module")
def holed():
    disc = disordered(120)
    holes = [np.linalg.norm(disc.cell_centres - (x, 0), axis=1).argmin() for x in (-0.9, 0.9)]
    state = at_rest(disc.select(np.delete(np.arange(120), holes)))
    assert state.tissue.complex.betti() == (1, 2, 0)
    return state


@pytest.fixture(scope="module")
def torus():
    tissue, strain = disordered(64, periodic=True), np.array([[1.05, 0], [0.1, 1]])
    return at_rest(tissue.moved(tissue.vertices @ strain, tissue.box @ strain))


@pytest.fixture(params=["grown", "holed"])
def free(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["grown", "holed", "torus"])
def state(request):
    return request.getfixturevalue(request.param)


def twist(stress):
    return stress[..., 0, 1] - stress[..., 1, 0]


def test_forces_are_rotated_differences_of_the_potential(free):
    tissue, cells = free.tissue, free.tissue.cells
    A, B = (tissue.complex.incidence(k).toarray() for k in range(2))
    forces = np.einsum("pq,ij,jq,jk->ikp", EPSILON, B, free.force_potential, A, optimize=True)
    assert_close(forces[cells.corner_cells, cells.corner_vertices], free.forces, TOL)


def test_stresses_are_moments_of_forces_and_of_the_potential(free):
    tissue, cells, h = free.tissue, free.tissue.cells, free.force_potential
    A, B = (tissue.complex.incidence(k).toarray() for k in range(2))
    forces = np.zeros((*tissue.cell_vertex_adjacency.shape, 2))
    forces[cells.corner_cells, cells.corner_vertices] = free.forces
    on_cells = tissue.cell_areas[:, None, None] * free.cell_stress
    assert_close(np.einsum("kp,ikq->ipq", tissue.vertices, forces), on_cells, TOL)
    assert_close(np.einsum("ij,jp,jq->ipq", B, tissue.edge_vectors, h) @ -EPSILON, on_cells, TOL)
    inner = ~tissue.rim_vertices
    on_triangles = (tissue.triangle_areas[:, None, None] * free.triangle_stress)[inner]
    assert_close(-np.einsum("ip,ikq->kpq", tissue.cell_centres, forces)[inner], on_triangles, TOL)
    assert_close(np.einsum("jk,jp,jq->kpq", A, tissue.links, h)[inner] @ EPSILON, on_triangles, TOL)


def test_microscopic_stresses_add_up_and_carry_no_traction(state):
    tissue, inner = state.tissue, ~state.tissue.rim_vertices
    assert_close(tissue.cells.sum(state.microscopic_cell_stress), state.cell_stress, TOL)
    totals = np.zeros_like(state.triangle_stress)
    np.add.at(totals, tissue.edges, state.microscopic_triangle_stress)
    assert_close(totals[inner], state.triangle_stress[inner], TOL)
    assert_close(np.einsum("cp,cpq->cq", tissue.outlines.normals, state.microscopic_cell_stress), 0)
    assert_close(
        np.einsum("jp,jepq->jeq", tissue.dual.normals, state.microscopic_triangle_stress), 0
    )


def test_the_mean_stress_and_the_sums_of_divergences_balance_the_external_pressure(free):
    tissue, h, area = free.tissue, free.force_potential, free.tissue.cell_areas.sum()
    spoke = tissue.spoke_operators
    assert_close(
        np.tensordot(tissue.cell_areas, free.cell_stress, 1), -P_EXT * area * np.eye(2), TOL
    )
    assert_close(tissue.cell_areas @ -tissue.primal.div(h), -2 * area * P_EXT, TOL)
    assert_close(tissue.triangle_areas @ -spoke["div_v"](h), -2 * area * P_EXT, TOL)
    assert_close(tissue.triangle_areas @ spoke["CURL_v"](h), 0, TOL)


def test_divergences_give_pressures_and_curls_give_couples(free):
    tissue, h, spoke = free.tissue, free.force_potential, free.tissue.spoke_operators
    assert_close(-tissue.primal.div(h) / 2, free.effective_pressure, TOL)
    assert_close(-spoke["div_v"](h) / 2, free.triangle_pressure, TOL)
    assert_close(tissue.primal.curl(h), 0, TOL)
    assert_close(spoke["CURL_v"](h), free.junction_couple, TOL)
    assert np.abs(tissue.dual.curl(h) - free.junction_couple).max() > 0.01


def test_the_junction_couple_is_the_antisymmetric_stress(state):
    antisymmetric = vm.stress_parts(state.triangle_stress).antisymmetric
    assert_close(antisymmetric, np.multiply.outer(state.junction_couple, EPSILON) / 2, TOL)
    assert np.abs(state.junction_couple).max() > 1e-3


def test_h_is_the_external_pressure_times_position_on_the_rim(grown):
    tissue = grown.tissue
    rim = tissue.rim_edges
    assert_close(grown.force_potential[rim], P_EXT * tissue.edge_centroids[rim], TOL)


@pytest.mark.parametrize("reference", ["centroids", "intersections"])
def test_potentials_give_the_trace_and_the_curl(grown, reference):
    tissue, spoke = grown.tissue, grown.tissue.spoke_operators
    x = tissue.edge_centroids if reference == "centroids" else tissue.intersections
    primal, dual = (grown.potentials(name, reference=reference) for name in ("primal", "dual"))
    on_cells, on_triangles = tissue.laplacian("F"), tissue.laplacian("T")
    for left, laplacian, potential, correction in [
        (2 * grown.effective_pressure, on_cells, primal.airy_cells, -tissue.primal.div(x)),
        (2 * grown.triangle_pressure, on_triangles, dual.airy_vertices, -spoke["div_v"](x)),
        (twist(grown.cell_stress), on_cells, primal.mindlin_cells, tissue.primal.curl(x)),
        (grown.junction_couple, on_triangles, dual.mindlin_vertices, spoke["CURL_v"](x)),
    ]:
        assert_close(left, laplacian(potential) + P_EXT * correction, TOL)
    if reference == "centroids":
        assert_close(primal.mindlin_cells, 0, TOL)
    else:
        assert np.abs(primal.mindlin_cells).max() > 1e-5


def test_rotating_h_swaps_the_operators_of_its_potentials(grown):
    op, h = grown.tissue.operators, grown.reduced_force_potential
    p, d = grown.potentials("primal"), grown.potentials("dual")
    primal = op["curl_v"](p.airy_vertices) - op["grad_c_tilde"](p.mindlin_cells)
    primal += op["curl_c_tilde"](p.airy_cells) - op["grad_v"](p.mindlin_vertices)
    dual = op["CURL_c"](d.airy_cells) - op["grad_v_tilde"](d.mindlin_vertices)
    dual += op["CURL_v_tilde"](d.airy_vertices) - op["grad_c"](d.mindlin_cells)
    assert_close(primal, h @ EPSILON.T, TOL)
    assert_close(dual, -h @ EPSILON.T, TOL)


def test_only_the_dual_couple_stress_gives_the_junction_couple(grown):
    tissue = grown.tissue
    mu, dual_mu = (grown.potentials(name).couple_stress for name in ("primal", "dual"))
    couple = tissue.dual.curl(grown.reduced_force_potential)
    assert_close(-tissue.dual.curl(dual_mu), couple, TOL)
    assert np.abs(-tissue.dual.curl(mu) - couple).max() > 1e-3
    assert 0.02 < np.linalg.norm(mu - dual_mu) / np.linalg.norm(mu) < 0.5
    assert_close(tissue.primal.div(mu), 0, TOL)
    assert_close((mu * tissue.edge_vectors).sum(axis=1), 0, TOL)


@pytest.mark.parametrize("network", ["primal", "dual"])
def test_only_the_papers_boundary_choice_fails_to_rebuild_h(grown, network):
    assert grown.potentials(network, "absolute").residual < TOL
    assert grown.potentials(network, "relative").residual < TOL
    size = np.abs(grown.reduced_force_potential).max()
    assert grown.potentials(network, "paper").residual > size / 10


def test_each_rim_has_its_own_constant_and_h_has_a_harmonic_part(holed):
    on_rims = holed.reduced_force_potential[holed.tissue.rim_edges]
    gaps = np.abs(on_rims[:, None] - on_rims).max(axis=2)
    levels = on_rims[np.unique((gaps < TOL).argmax(axis=1))]
    assert len(levels) == 3
    outermost = np.linalg.norm(holed.tissue.edge_centroids, axis=1).argmax()
    assert_close(holed.reduced_force_potential[outermost], 0, TOL)
    for network in ("primal", "dual"):
        found = holed.potentials(network)
        assert found.residual < TOL
        assert np.abs(found.harmonic).max() > 1e-5


def test_on_a_torus_h_is_the_mean_stress_plus_a_periodic_field(torus):
    tissue, periodic = torus.tissue, torus.reduced_force_potential
    mean = np.average(torus.cell_stress, axis=0, weights=tissue.cell_areas)
    assert abs(mean[0, 1]) > 1e-3
    linear = torus.force_potential - periodic
    assert_close(linear, tissue.edge_centroids @ EPSILON @ mean @ EPSILON, TOL)
    assert_close(-tissue.primal.div(periodic), 2 * torus.effective_pressure - np.trace(mean), TOL)
    assert max(torus.potentials(name).residual for name in ("primal", "dual")) < TOL


def test_each_island_has_h_zero_on_its_rim():
    one = at_rest(disordered(20)).tissue
    cells = [*one.cells, *(cell + len(one.vertices) for cell in one.cells)]
    two = vm.Mechanics(vm.Tissue(np.vstack([one.vertices, one.vertices + 9]), cells), MODEL)
    assert_close(two.reduced_force_potential[two.tissue.rim_edges], 0, TOL)
    assert two.potentials().residual < TOL


def test_h_exists_with_a_pinned_rim_but_not_round_a_loaded_pin():
    patch = vm.hexagonal_patch(3, area=1.2 * MODEL.resting_area)
    held = at_rest(vm.Tissue(patch.vertices, patch.cells, pinned=patch.rim_vertices))
    assert_close(held.junction_couple, twist(held.triangle_stress), TOL)
    middle, vertices = np.linalg.norm(patch.vertices, axis=1).argmin(), patch.vertices.copy()
    vertices[middle] += 0.02
    pins = [middle, *np.flatnonzero(patch.rim_vertices)]
    with pytest.raises(vm.NotAtRestError, match="not single-valued"):
        _ = at_rest(vm.Tissue(vertices, patch.cells, pinned=pins)).force_potential


def test_away_from_rest_h_is_refused_with_the_force_residual():
    tissue = disordered(20)
    state, residual = vm.Mechanics(tissue, MODEL), np.abs(MODEL.gradient(tissue)).max()
    for ask in (lambda: state.force_potential, lambda: state.junction_couple, state.potentials):
        with pytest.raises(vm.NotAtRestError, match=f"equilibrium.*{residual:.3g}") as caught:
            ask()
        assert caught.value.residual == pytest.approx(residual)
