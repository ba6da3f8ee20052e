import numpy as np
import pytest
from hypothesis import given

import dec
import vertexmodel as vm
from tests.strategies import any_tissues, assert_close, random_model, rngs, tissues


class CoupledEnergy(vm.Energy):
    """U = k L² / A, which is not linear and so takes the kernel's general route."""

    def value(self, areas, perimeters):
        return self.parameters["k"] * perimeters**2 / areas

    def pressure(self, areas, perimeters):
        return -self.value(areas, perimeters) / areas

    def tension(self, areas, perimeters):
        return 2 * self.value(areas, perimeters) / perimeters

    def second_derivatives(self, areas, perimeters):
        value = 2 * self.value(areas, perimeters)
        return value / areas**2, -value / (areas * perimeters), value / perimeters**2


def models(tissue, rng):
    coupled = CoupledEnergy(k=rng.random(len(tissue.cells)))
    return random_model(tissue, rng), vm.Model(coupled, 0.1, rng.normal(size=len(tissue.edges)))


def slope(function, tissue, direction, step=1e-7):
    plus, minus = (function(tissue.moved(tissue.vertices + s * direction)) for s in (step, -step))
    return (plus - minus) / (2 * step)


@given(any_tissues(), rngs)
def test_the_kernel_agrees_with_the_readable_forces_and_with_finite_differences(tissue, rng):
    for model in models(tissue, rng):
        gradient, direction = model.gradient(tissue), rng.standard_normal(tissue.vertices.shape)
        assert_close(gradient, vm.Mechanics(tissue, model).gradient)
        error = slope(model.energy, tissue, direction) - (gradient * direction).sum()
        assert abs(error) < 1e-7 * np.abs(gradient * direction).sum()


@given(any_tissues(), rngs)
def test_each_cells_forces_are_the_derivative_of_its_own_energy(tissue, rng):
    model, direction = random_model(tissue, rng), rng.standard_normal(tissue.vertices.shape)
    forces, cells = vm.Mechanics(tissue, model).forces, tissue.cells
    expected = slope(lambda t: model.law.value(t.cell_areas, t.cell_perimeters), tissue, direction)
    assert_close(cells.sum((forces * direction[cells.corner_vertices]).sum(axis=1)), expected, 1e-7)
    assert_close(cells.sum(forces), 0)


@given(any_tissues(), rngs)
def test_the_hessian_is_the_derivative_of_the_gradient(tissue, rng):
    for model in models(tissue, rng):
        direction = rng.standard_normal(tissue.vertices.shape)
        step = 1e-5 * tissue.edge_lengths.min()
        expected = slope(model.gradient, tissue, direction, step).ravel()
        assert_close(vm.Stiffness(tissue, model).hessian @ direction.ravel(), expected, 1e-6)


@given(any_tissues(), rngs)
def test_cell_stress_is_pressure_plus_tension_times_the_shape_tensor(tissue, rng):
    state = vm.Mechanics(tissue, random_model(tissue, rng))
    pull = state.tension * tissue.cell_perimeters / tissue.cell_areas
    expected = np.multiply.outer(state.pressure, np.eye(2))
    expected += pull[:, None, None] * tissue.shape_tensors.perimeter_strain
    assert_close(state.cell_stress, expected)
    assert_close(state.effective_pressure, state.pressure + pull / 2)
    values = np.linalg.eigvalsh(expected)
    assert_close(state.shear_stress, (values[:, 1] - values[:, 0]) / 2)
    axis = np.stack([np.cos(state.stress_angle), np.sin(state.stress_angle)], axis=1)
    assert_close(np.einsum("ipq,iq->ip", expected, axis), values[:, 1:] * axis)
    tractions = np.einsum("cp,cpq->cq", tissue.outlines.normals, state.side_stress)
    assert_close(
        tractions, state.pressure[tissue.cells.corner_cells, None] * tissue.outlines.normals
    )


def test_stress_parts():
    isotropic, deviatoric, antisymmetric = vm.stress_parts([[3, 5], [1, -1]])
    assert isotropic.tolist() == [[1, 0], [0, 1]]
    assert deviatoric.tolist() == [[2, 3], [3, -2]]
    assert antisymmetric.tolist() == [[0, 2], [-2, 0]]


@given(tissues(), rngs)
def test_affine_couples_agree_on_cells_edges_and_junctions(tissue, rng):
    state = vm.Mechanics(tissue, random_model(tissue, rng))
    on_edges = state.affine_edge_couple
    assert_close(tissue.edge_weights @ on_edges / 2, tissue.cell_areas @ state.affine_cell_couple)
    assert_close(tissue.primal.curl(on_edges), 0)
    assert_close(tissue.dual.curl(on_edges), state.affine_couple)
    assert_close(tissue.spoke_operators["CURL_v"](on_edges), state.affine_couple)
    A, B = (tissue.complex.incidence(k) for k in range(2))
    printed = -A.T @ (tissue.edge_lengths**2 * (B.T @ state.pressure)) / (6 * tissue.triangle_areas)
    assert_close(state.affine_couple[~tissue.rim_vertices], printed[~tissue.rim_vertices])


@given(any_tissues(periodic=False), rngs)
def test_stress_hyperstress_and_couple_do_the_virtual_work_of_a_bending(tissue, rng):
    model = random_model(tissue, rng)
    state, (x, y), (X, Y) = vm.Mechanics(tissue, model), tissue.vertices.T, tissue.cell_centres.T
    # For u = (xy, 0): E_xx = y, E_xy = x/2 and κ = (0, 1/4).
    stress, hyper = state.cell_stress + model.p_ext * np.eye(2), state.hyperstress
    work = stress[:, 0, 0] * Y + stress[:, 0, 1] * X + hyper[:, 1, 0, 0] + hyper[:, 0, 0, 1]
    work -= 2 * state.affine_cell_couple[:, 1] / 4
    assert_close(tissue.cell_areas @ work, model.gradient(tissue)[:, 0] @ (x * y))


@given(tissues(), rngs)
def test_results_follow_a_rigid_motion_and_a_relabelling(tissue, rng):
    model, angle = random_model(tissue, rng), rng.uniform(0, 7)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    cells, vertices = rng.permutation(len(tissue.cells)), rng.permutation(len(tissue.vertices))
    other = vm.Tissue(
        (tissue.vertices @ turn + rng.normal(0, 5, 2))[vertices],
        [np.roll(np.argsort(vertices)[tissue.cells[i]], i)[:: (-1) ** i] for i in cells],
        None if tissue.box is None else tissue.box @ turn,
    )
    before = vm.Mechanics(tissue, model)
    after = vm.Mechanics(other, vm.Model(model.law.select(cells), model.p_ext))
    assert_close(after.gradient, before.gradient[vertices] @ turn, 1e-9)
    assert_close(after.cell_stress, turn.T @ before.cell_stress[cells] @ turn, 1e-9)
    assert_close(after.triangle_stress, turn.T @ before.triangle_stress[vertices] @ turn, 1e-9)
    assert_close(after.affine_couple, before.affine_couple[vertices], 1e-9)
    for network in ("primal", "dual"):
        old, new = (vm.potentials(s.tissue, s.affine_edge_couple, network) for s in (before, after))
        assert_close(new.airy_cells, old.airy_cells[cells], 1e-9)
        assert_close(new.mindlin_vertices, old.mindlin_vertices[vertices], 1e-9)


@pytest.mark.parametrize(("p_ext", "area"), [(0, 0.2156080136735941), (0.2, 0.14571779351828)])
def test_the_resting_hexagon(p_ext, area):
    model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=p_ext)
    assert model.resting_area == pytest.approx(area, abs=1e-14)
    assert_close(model.gradient(vm.hexagonal_patch(2, area=area)), 0, 1e-13)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: vm.QuadraticEnergy(gamma=-1), "gamma must not be negative"),
        (lambda: vm.QuadraticEnergy(l0=[1, np.nan]), "l0 must be finite.*cell 1"),
        (lambda: vm.QuadraticEnergy(gamma=[1, 2], l0=[1, 2, 3]), "differ in length"),
        (lambda: vm.QuadraticEnergy().with_parameters(k=1), "no parameter 'k'"),
        (lambda: vm.Model(0.2), "needs an energy"),
        (lambda: vm.Model(vm.QuadraticEnergy(), np.inf), "p_ext must be finite"),
        (lambda: vm.Model(vm.QuadraticEnergy([1])).gradient(vm.honeycomb(2)), "for 1 cells.*has 4"),
        (lambda: vm.Model(vm.QuadraticEnergy(l0=-2)).resting_area, "collapse"),
    ],
)
def test_a_bad_model_is_refused(build, message):
    with pytest.raises(dec.InputError, match=message):
        build()


def test_an_undefined_energy_is_refused_and_not_returned_as_nan():
    sheet, model = vm.honeycomb(2), vm.Model(vm.LogarithmicEnergy(0.2, 0.75))
    for function in (model.energy, model.gradient):
        with pytest.raises(vm.TissueError, match="undefined for cell"):
            function(sheet.moved(sheet.vertices * [-1, 1]))


def test_the_kernel_refuses_an_edge_of_zero_length():
    sheet = vm.honeycomb(1)
    with pytest.raises(vm.TissueError, match="cell 0 has an edge of zero length"):
        vm.Model(vm.QuadraticEnergy()).gradient(sheet.moved(sheet.vertices * [1, 0]))
