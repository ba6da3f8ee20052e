"""A periodic box that relaxes to a stress."""

import numpy as np
import pytest

import dec
import vertexmodel as vm
from tests.dynamics.tissues import PAPER, RESTING_AREA, assert_at_rest


def mean_stress(simulation):
    return vm.Mechanics(simulation.tissue, simulation.model).mean_stress


@pytest.mark.parametrize("area", [0.05, 1])
def test_a_sheared_honeycomb_regains_its_shape_and_resting_size(area):
    simulation = vm.Simulation(vm.honeycomb(4, area=area, periodic=True), PAPER)
    simulation.deform([[1.1, 0.2], [0, 0.95]])
    simulation.relax_box(-PAPER.p_ext)
    side = np.sqrt(2 * RESTING_AREA / np.sqrt(27))
    np.testing.assert_allclose(simulation.tissue.edge_lengths, side, atol=1e-9)


@pytest.mark.parametrize("stress", [0.05, [[0.02, 0.01], [0.01, -0.03]]])
def test_a_disordered_sheet_comes_to_bear_the_stress(stress):
    simulation = vm.Simulation(vm.voronoi(50, area=0.2, periodic=True), PAPER)
    simulation.relax_box(stress)
    wanted = stress if np.ndim(stress) else stress * np.eye(2)
    np.testing.assert_allclose(mean_stress(simulation), wanted, atol=1e-10)
    assert_at_rest(simulation.tissue, PAPER)


def test_a_fluid_is_free_of_stress_at_its_preferred_area():
    model = vm.Model(vm.QuadraticEnergy(1, 4.1))
    simulation = vm.Simulation(vm.voronoi(30, area=1.1, periodic=True), model)
    simulation.relax_box()
    np.testing.assert_allclose(simulation.tissue.cell_areas, 1, atol=1e-8)


def test_a_stress_beyond_yield_is_an_error():
    simulation = vm.Simulation(vm.voronoi(20, area=0.15, periodic=True), PAPER)
    with pytest.raises(vm.RelaxationError, match="more than the tissue can bear"):
        simulation.relax_box([[0, 5], [5, 0]])


@pytest.mark.parametrize(
    ("periodic", "stress", "message"),
    [(False, 0, "has none"), (True, [[0, 1], [0, 0]], "symmetric"), (True, [1, 1], "2 × 2")],
)
def test_nonsense_is_named(periodic, stress, message):
    with pytest.raises(dec.InputError, match=message):
        vm.Simulation(vm.honeycomb(4, periodic=periodic), PAPER).relax_box(stress)
