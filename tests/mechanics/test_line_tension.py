from fractions import Fraction

import numpy as np
import pytest
import sympy

import dec
import vertexmodel as vm
from tests.strategies import assert_close

LAW = vm.QuadraticEnergy(gamma=0.2, l0=0.75)
FIELDS = (
    *("forces", "gradient", "edge_tension", "cell_stress", "triangle_stress", "mean_stress"),
    *("side_stress", "hyperstress", "affine_couple", "junction_couple", "force_potential"),
)


def test_on_a_torus_a_uniform_tension_is_a_lower_preferred_perimeter():
    lined = vm.Model(LAW, 0.2, line_tension=0.06)
    lowered = vm.Model(LAW.with_parameters(l0=0.75 - 0.06 / (2 * 0.2)), 0.2)
    tissue = vm.relax(vm.voronoi(36, area=0.16, periodic=True, smoothing=10), lowered, tol=1e-13)
    ours, theirs = vm.Mechanics(tissue, lined), vm.Mechanics(tissue, lowered)
    for name in FIELDS:
        assert_close(getattr(ours, name), getattr(theirs, name))
    for name in ("airy_cells", "airy_vertices", "mindlin_vertices"):
        assert_close(getattr(ours.potentials(), name), getattr(theirs.potentials(), name))
    ours, theirs = vm.Stiffness(tissue, lined), vm.Stiffness(tissue, lowered)
    assert_close(ours.hessian.toarray(), theirs.hessian.toarray())
    assert_close(ours.affine_moduli, theirs.affine_moduli)
    assert_close(ours.relaxed_moduli, theirs.relaxed_moduli, 1e-10)
    assert_close(lined.resting_area, lowered.resting_area)


@pytest.mark.parametrize("periodic", [False, True])
def test_the_stress_is_the_derivative_of_the_energy_by_strain(periodic):
    tissue, rng = vm.voronoi(30, periodic=periodic), np.random.default_rng(0)
    model = vm.Model(LAW, line_tension=rng.normal(size=len(tissue.edges)))

    def energy(strain):
        matrix = np.eye(2) + strain
        box = tissue.box @ matrix if periodic else None
        return model.energy(tissue.moved(tissue.vertices @ matrix, box))

    slopes = [(energy(e) - energy(-e)) / 2e-6 for e in 1e-6 * np.eye(4).reshape(4, 2, 2)]
    assert_close(vm.Mechanics(tissue, model).mean_stress.ravel() * 30, slopes, 1e-8)


def test_a_table_gives_each_edge_the_tension_of_the_types_that_meet_there():
    tissue, rng = vm.voronoi(40), np.random.default_rng(1)
    tissue = tissue.select(np.arange(40) != np.hypot(*tissue.cell_centres.T).argmin())
    types, between, outside = rng.integers(3, size=39), rng.random((3, 3)), rng.random(3)
    between += between.T
    model = vm.Model(LAW, line_tension=vm.TypeTension(types, between, outside))
    for edge, tension in zip(tissue.edges, model.line_tensions(tissue), strict=True):
        met = [types[i] for i, cell in enumerate(tissue.cells) if set(edge) <= set(cell)]
        assert tension == (between[*met] if len(met) == 2 else outside[met[0]])


def test_a_lone_cell_bears_the_whole_tension_of_its_rim_and_stays_exact():
    square = vm.Tissue(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * Fraction(1), [[0, 1, 2, 3]])
    tension, none = sympy.Symbol("tension"), Fraction(0)
    law = vm.QuadraticEnergy(none, none, a0=none, area_stiffness=none)
    model = vm.Model(law, none, tension)
    assert model.energy(square) == 4 * tension
    assert vm.Mechanics(square, model).cell_stress.tolist() == [
        [[2 * tension, 0], [0, 2 * tension]]
    ]


def test_models_are_equal_only_if_their_line_tensions_are():
    def forms():
        tables = [vm.TypeTension([0, 1], np.eye(2), rim) for rim in (0, 1)]
        return [vm.Model(LAW, line_tension=x) for x in (0, 1, [1, 1], [1, 2], *tables)]

    assert [[a == b for a in forms()] for b in forms()] == np.eye(6, dtype=bool).tolist()
    assert "line_tension" not in repr(vm.Model(LAW))
    assert repr(forms()[2]).endswith("line_tension=<2 values>)")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [0.1, np.nan], "NaN or infinity at edge 1"),
        (lambda: np.eye(2), "as TypeTension"),
        (lambda: "high", "real numbers"),
        (lambda: np.ones(5), "line tensions for 5 edges, but the tissue has 30"),
        (lambda: vm.TypeTension([0, 1], np.eye(2)), "types for 2 cells, but the tissue has 7"),
        (lambda: vm.TypeTension([0], [[0, 1], [2, 0]]), r"symmetric, but between\[0, 1\] is 1"),
        (lambda: vm.TypeTension([0], [[0, 1]]), "square"),
        (lambda: vm.TypeTension([0, 2], np.eye(2)), "types 0 to 1, but cell 1 has type 2"),
        (lambda: vm.TypeTension([0, -1], np.eye(2)), "cell 1 has type -1"),
        (lambda: vm.TypeTension([0.5], np.eye(2)), "whole numbers"),
        (lambda: vm.TypeTension(0, np.eye(2)), "for each cell"),
        (lambda: vm.TypeTension([0], np.eye(2), [1, 2, 3]), "each of the 2 types"),
    ],
)
def test_tensions_that_make_no_sense_are_refused(make, message):
    with pytest.raises(dec.InputError, match=message):
        vm.Mechanics(vm.hexagonal_patch(), vm.Model(LAW, line_tension=make()))
