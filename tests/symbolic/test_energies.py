import json
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal

import dec
import vertexmodel as vm
from vertexmodel.io.native.laws import describe_law, restore_law
from vertexmodel.mechanics.symbolic_energy import LogarithmicEnergy, SymbolicEnergy

A, L, k = sp.symbols("A L k", positive=True)
c = sp.Symbol("c")
TISSUE = vm.voronoi(12, seed=1)
AREAS, PERIMETERS = TISSUE.cell_areas, TISSUE.cell_perimeters
BY_CELL = np.linspace(0.5, 1.5, 12)
LAWS = {
    "logarithmic": LogarithmicEnergy(0.2 * BY_CELL, 0.75, a0=1.3, area_stiffness=2),
    "coupled": SymbolicEnergy(k * (L / sp.sqrt(A) - c) ** 2 + 1 / A, A, L, k=BY_CELL, c=3.7),
    "quadratic": SymbolicEnergy(k * (A - 1) ** 2 / 3 + c * L, A, L, k=BY_CELL, c=-0.1),
    "no perimeter": SymbolicEnergy(sp.pi * A**1.7 + sp.E, A, L),
    "kinked": SymbolicEnergy(sp.Max(L - c, 0) ** 3 + sp.Abs(A - 1) ** 3, A, L, c=3.9),
    "branched": SymbolicEnergy(sp.Piecewise((sp.sqrt(A - 1) ** 5, A > 1), (0, True)) + L, A, L),
    "special": SymbolicEnergy(sp.erf(A) * sp.tanh(L / 4) + sp.exp(-A), A, L),
}
each_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)


def test_the_logarithmic_law_has_the_stated_pressure_and_tension():
    law = LAWS["logarithmic"]
    assert_allclose(law.pressure(AREAS, PERIMETERS), 2.6 * np.log(AREAS / 1.3), rtol=1e-14)
    tension = 0.2 * BY_CELL * 0.75 * np.log(PERIMETERS / 0.75)
    assert_allclose(law.tension(AREAS, PERIMETERS), tension, rtol=1e-14)
    assert LogarithmicEnergy(0.2, 0.75).value(np.array(1.0), np.array(0.75)) == -1 - 0.2 * 0.75**2
    assert (law.l0, law.a0) == (0.75, 1.3)


@each_law
def test_derivatives_match_finite_differences(law):
    def slope(function, da, dl):
        return (
            function(AREAS + da, PERIMETERS + dl) - function(AREAS - da, PERIMETERS - dl)
        ) / 2e-6

    found = [law.pressure(AREAS, PERIMETERS), law.tension(AREAS, PERIMETERS)]
    found += law.second_derivatives(AREAS, PERIMETERS)
    expected = [
        slope(law.value, 1e-6, 0),
        slope(law.value, 0, 1e-6),
        slope(law.pressure, 1e-6, 0),
        slope(law.tension, 1e-6, 0),
        slope(law.tension, 0, 1e-6),
    ]
    assert_allclose(found, expected, atol=1e-7, rtol=0)


@each_law
def test_the_kernel_gives_the_gradient_of_the_energy(law):
    model = vm.Model(law, p_ext=0.2)
    step = 1e-6 * np.random.default_rng(0).standard_normal(TISSUE.vertices.shape)
    ahead, behind = (model.energy(TISSUE.moved(TISSUE.vertices + s)) for s in (step, -step))
    gradient = model.gradient(TISSUE)
    assert np.vdot(gradient, step) == pytest.approx((ahead - behind) / 2, rel=1e-7)
    assert_allclose(gradient, vm.Mechanics(TISSUE, model).gradient, atol=1e-13)


def test_only_a_law_with_linear_forces_takes_the_one_pass_kernel():
    assert [name for name, law in LAWS.items() if law.linear_law()] == ["quadratic"]
    assert SymbolicEnergy(A * L, A, L).linear_law() is None
    assert SymbolicEnergy(sp.Abs(A - 1) + L, A, L).linear_law() is None


def test_floats_in_the_expression_keep_every_bit():
    law = SymbolicEnergy((0.1 + 0.2) * A, A, L)
    assert_array_equal(law.pressure(AREAS, PERIMETERS), np.full(12, 0.1 + 0.2))


def test_an_exact_tissue_gives_exact_forces():
    square = vm.Tissue(np.array([[0, 0], [2, 0], [2, 2], [0, 2]]) * Fraction(1), [[0, 1, 2, 3]])
    law = LogarithmicEnergy(c, Fraction(4), a0=Fraction(1), area_stiffness=Fraction(1))
    state = vm.Mechanics(square, vm.Model(law, Fraction(0)))
    assert sp.simplify(state.effective_pressure[0] - (2 + 4 * c) * sp.log(2)) == 0


@each_law
def test_laws_survive_files_and_pickles(law, tmp_path):
    model = vm.Model(law, p_ext=0.1)
    gradient = model.gradient(TISSUE)
    vm.write(tmp_path / "tissue.npz", TISSUE, model=model)
    for copy in (vm.load(tmp_path / "tissue.npz").model, pickle.loads(pickle.dumps(model))):
        assert copy == model
        assert copy.law.expression == law.expression
        assert_array_equal(copy.gradient(TISSUE), gradient)


def test_laws_differ_by_form_and_by_parameter():
    law = SymbolicEnergy(k * A**2 + L, A, L, k=BY_CELL)
    assert law != SymbolicEnergy(k * A**3 + L, A, L, k=BY_CELL)
    assert law != SymbolicEnergy(k * A**2 + L, L, A, k=BY_CELL)
    assert law.select([3, 3]) == law.with_parameters(k=BY_CELL[[3, 3]]) != law
    assert repr(law) == "SymbolicEnergy(A**2*k + L, A, L, k=<12 values>)"


@pytest.mark.parametrize(
    "tree",
    [
        "open('ran', 'w')",
        ["Add", "A", "open('ran', 'w')"],
        ["sympify", "open('ran', 'w')"],
        ["log"],
        ["log", "A", "A", "A"],
        ["Mul", "A", ["Pow", 9, ["Pow", 9, ["Pow", 9, 9]]]],
        ["Lt", "A", 1],
        ["Mul", "A", ["Pow", 0, -1]],
        {"A": 1},
        None,
    ],
)
def test_a_damaged_expression_is_refused_and_never_run(tree, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    description = describe_law(SymbolicEnergy(A * L, A, L)) | {"expression": tree}
    with pytest.raises(vm.FileFormatError, match="energy"):
        restore_law(description, {})
    assert not list(tmp_path.iterdir())


def test_the_name_of_a_symbol_is_never_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "x=open('ran', 'w')"
    saved = json.dumps(describe_law(SymbolicEnergy(sp.Symbol(name) * A**3, A, L, **{name: 2})))
    law = restore_law(json.loads(saved), {name: 2})
    assert_allclose(law.pressure(AREAS, PERIMETERS), 6 * AREAS**2, rtol=1e-15)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SymbolicEnergy("A**2", A, L), "must be a sympy expression"),
        (lambda: SymbolicEnergy(A**2, "A", "L"), "two different sympy symbols"),
        (lambda: SymbolicEnergy(k * A, A, L), "needs a value for k"),
        (lambda: SymbolicEnergy(A, A, L, k=1), "'k' is not a parameter"),
        (lambda: SymbolicEnergy(sp.Symbol("A") + L, A, L), "both named 'A'"),
        (lambda: SymbolicEnergy(sp.Function("f")(A), A, L), r"cannot contain f\(A\)"),
        (lambda: SymbolicEnergy(sp.Symbol("self") * A, A, L, self=1), "cannot be named"),
        (lambda: SymbolicEnergy(sp.I * A, A, L), "cannot contain I"),
        (lambda: SymbolicEnergy(k, A, L, k=1), "depends on neither"),
        (lambda: LogarithmicEnergy(0.2, 0), "l0 must be positive"),
        (lambda: LogarithmicEnergy().with_parameters(gamma=[1, -1]), "gamma must be nonnegative"),
        (lambda: vm.Model(SymbolicEnergy(sp.sqrt(A - 9), A, L)).gradient(TISSUE), "undefined"),
        (lambda: vm.Model(SymbolicEnergy(A / c, A, L, c=0)).gradient(TISSUE), "undefined"),
    ],
)
def test_bad_laws_are_refused(build, message):
    with pytest.raises(dec.InputError, match=message):
        build()


def test_importing_the_packages_does_not_load_sympy():
    check = "import sys, vertexmodel, vertexmodel.io.native.laws; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_the_quadratic_law_written_in_sympy_grows_the_same_tissue():
    law = SymbolicEnergy((A - 1) ** 2 / 2 + k * (L - c) ** 2 / 2, A, L, k=0.2, c=0.75)
    own, built_in = (
        vm.grow(vm.Model(x, 0.2), cells=12, seed=0) for x in (law, vm.QuadraticEnergy())
    )
    assert own.cells == built_in.cells
    assert_allclose(own.vertices, built_in.vertices, atol=1e-8)


def test_a_hexagon_relaxes_to_the_root_of_the_logarithmic_laws_stress():
    model = vm.Model(LogarithmicEnergy(0.2, 0.75), p_ext=0.2)
    (area,) = vm.relax(vm.hexagonal_patch(0), model, tol=1e-12).cell_areas
    length = np.sqrt(8 * np.sqrt(3) * area)
    stress = np.log(area) + 0.15 * np.log(length / 0.75) * length / (2 * area)
    assert stress == pytest.approx(-0.2, abs=1e-11)
    assert model.resting_area == pytest.approx(area, rel=1e-10)


@pytest.mark.parametrize(
    "law",
    [LogarithmicEnergy(), SymbolicEnergy(A * sp.log(A) + k * (L / A**0.5 - 3) ** 2, A, L, k=0.1)],
)
def test_a_grown_tissue_is_at_rest_and_has_stress_potentials(law):
    model = vm.Model(law, p_ext=0.2)
    state = vm.Mechanics(vm.grow(model, cells=15, seed=0), model)
    assert_allclose(state.mean_stress, -0.2 * np.eye(2), atol=1e-8)
    assert state.potentials().residual < 1e-12
