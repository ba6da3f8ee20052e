import numpy as np
import pytest
import sympy

import dec
import vertexmodel as vm
from tests.strategies import assert_close

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
CRITICAL = np.sqrt(8 * np.sqrt(3))


@pytest.fixture(scope="module", params=["whole", "with a hole"])
def torus(request):
    tissue = vm.voronoi(36, area=0.16, periodic=True, smoothing=10, seed=1)
    if request.param == "with a hole":
        tissue = vm.relax(tissue, MODEL)
        tissue = tissue.select(np.arange(36) != tissue.cell_areas.argmax())
    return vm.relax(tissue, MODEL, tol=1e-12)


@pytest.mark.parametrize("relaxed", [False, True])
def test_moduli_match_finite_differences_of_the_energy(torus, relaxed):
    def curvature(deformation, step=2e-4):
        energies = []
        for amount in (-step, 0, step):
            moved = torus.moved(
                torus.vertices @ deformation(amount), torus.box @ deformation(amount)
            )
            energies.append(MODEL.energy(vm.relax(moved, MODEL, tol=1e-12) if relaxed else moved))
        return np.diff(energies, 2)[0] / step**2 / abs(np.linalg.det(torus.box))

    stiffness = vm.Stiffness(torus, MODEL)
    moduli = stiffness.relaxed_moduli if relaxed else stiffness.affine_moduli
    assert moduli.bulk == pytest.approx(curvature(lambda e: np.sqrt(1 + e) * np.eye(2)), rel=1e-4)
    assert moduli.shear == pytest.approx(curvature(lambda g: np.array([[1, 0], [g, 1]])), rel=1e-4)
    assert stiffness.relaxed_moduli.shear < 0.9 * stiffness.affine_moduli.shear


@pytest.mark.parametrize("gap", [1, 0.1, 1e-3, 0])
def test_a_honeycomb_loses_its_shear_modulus_at_the_critical_perimeter(gap):
    model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=CRITICAL - gap))
    stiffness = vm.Stiffness(vm.honeycomb(4, periodic=True), model)
    # Stretching hexagons affinely lengthens them by 3γ²/16; keeping 120° angles by γ²/8.
    pull = 0.2 * gap * CRITICAL
    assert_close(stiffness.affine_moduli.shear, 3 * pull / 8)
    assert_close(stiffness.relaxed_moduli.shear, pull / 4, 1e-10)
    assert_close(stiffness.affine_moduli.bulk, 1 + 0.2 * CRITICAL * (CRITICAL - gap) / 4)


def test_beyond_the_critical_perimeter_a_honeycomb_is_unstable():
    model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=CRITICAL + 0.01))
    tissue = vm.honeycomb(20, periodic=True)
    stiffness = vm.Stiffness(tissue, model)
    values, modes = stiffness.eigenmodes(3)
    assert_close(values, np.linalg.eigvalsh(stiffness.hessian.toarray())[:3])
    assert model.energy(tissue.moved(tissue.vertices + 0.01 * modes[0])) < model.energy(tissue)
    assert not stiffness.is_stable
    with pytest.raises(dec.InputError, match="unstable"):
        _ = stiffness.relaxed_moduli


def test_a_free_tissue_has_three_rigid_modes_and_two_pins_remove_them():
    tissue = vm.relax(vm.voronoi(30, area=0.15, smoothing=8), MODEL, tol=1e-12)
    free = vm.Stiffness(tissue, MODEL)
    values, _ = free.eigenmodes(4)
    assert free.is_stable
    assert_close(values[:3], 0)
    assert values[3] > 1e-4
    pinned = vm.Stiffness(vm.Tissue(tissue.vertices, tissue.cells, pinned=[0, 40]), MODEL)
    values, modes = pinned.eigenmodes(2)
    assert values[0] > 1e-5
    assert not modes[:, [0, 40]].any()


def test_moduli_need_a_box_and_stability_needs_rest():
    with pytest.raises(dec.InputError, match="periodic"):
        _ = vm.Stiffness(vm.honeycomb(2), MODEL).affine_moduli
    with pytest.raises(vm.NotAtRestError, match="stability"):
        _ = vm.Stiffness(vm.honeycomb(2), MODEL).is_stable


@pytest.mark.parametrize(("l0", "tol"), [(4.0, 1e-10), (4.1, 1e-8), (4.3, 1e-12)])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_fluid_is_stable_and_resists_only_changes_of_area(l0, tol, seed):
    model = vm.Model(vm.QuadraticEnergy(gamma=1, l0=l0, area_stiffness=2))
    tissue = vm.voronoi(48, area=0.98, periodic=True, seed=seed)
    stiffness = vm.Stiffness(vm.relax(tissue, model, tol=tol), model)
    assert stiffness.is_stable
    assert_close(stiffness.relaxed_moduli, (2 * 0.98, 0), 1e-6)


def test_a_free_fluid_is_stable():
    model = vm.Model(vm.QuadraticEnergy(gamma=1, l0=4.1))
    tissue = vm.relax(vm.voronoi(30, smoothing=8), model, tol=1e-8)
    assert model.energy(tissue) < 1e-10
    assert vm.Stiffness(tissue, model).is_stable


def test_a_fluid_is_stable_round_a_cell_that_cannot_be_slack():
    l0 = np.append(3.0, np.full(47, 4.2))
    model = vm.Model(vm.QuadraticEnergy(gamma=1, l0=l0))
    tissue = vm.relax(vm.voronoi(48, periodic=True, smoothing=8), model, tol=1e-8)
    assert vm.Mechanics(tissue, model).tension[0] > 0.01
    assert abs(vm.Stiffness(tissue, model).relaxed_moduli.shear) < 1e-6


@pytest.mark.parametrize("gap", [-1e-4, 1e-4])
def test_net_forces_within_the_tolerance_hide_no_real_stress(gap):
    model = vm.Model(vm.QuadraticEnergy(gamma=1, l0=CRITICAL - gap))
    tissue = vm.honeycomb(4, periodic=True)
    noise = 1e-9 * np.random.default_rng(0).uniform(-1, 1, tissue.vertices.shape)
    stiffness = vm.Stiffness(tissue.moved(tissue.vertices + noise), model, tol=1e-7)
    assert stiffness.is_stable == (gap > 0)
    if gap > 0:
        assert stiffness.relaxed_moduli.shear == pytest.approx(gap * CRITICAL / 4, rel=1e-3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_stability_needs_a_second_derivative():
    area, perimeter = sympy.symbols("A L", positive=True)
    cusp = sympy.Piecewise(((area - 1) ** 1.5, area >= 1), (0, True))
    model = vm.Model(vm.SymbolicEnergy(cusp, area, perimeter))
    square = vm.Tissue([(0, 0), (1, 0), (1, 1), (0, 1)], [[0, 1, 2, 3]])
    with pytest.raises(vm.TissueError, match="no second derivative"):
        _ = vm.Stiffness(square, model).is_stable
