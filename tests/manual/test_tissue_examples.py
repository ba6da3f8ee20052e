import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

from tests.strategies import assert_close

pytestmark = pytest.mark.slow


def example(name):
    names = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "examples" / f"{name}.py"))
    pyplot.close(names["draw"]() if "draw" in names else names["figure"])
    return names


def test_the_airy_function_of_the_monolayer_gives_its_pressure():
    names = example("monolayer")
    trace = names["tissue"].laplacian("F")(names["airy"]) - 2 * names["model"].p_ext
    assert_close(trace, 2 * names["state"].effective_pressure, 1e-9)


def test_inferred_couples_are_the_true_ones_within_their_errors():
    names = example("force_inference")
    couples, true = names["couples"], names["true_couples"]
    assert np.corrcoef(couples, true)[0, 1] > 0.95
    assert np.mean(np.abs(couples - true) < 2 * names["errors"]) > 0.85


def test_the_affine_couple_has_the_pattern_but_not_the_size_of_the_true_one():
    names = example("junction_couples")
    assert names["correlation"] > 0.5
    assert 0.23 < names["size"] < 0.43


def test_the_harmonic_field_of_a_hole_falls_off_as_one_over_r_and_is_pure_shear():
    names = example("ablation")
    assert names["exponent"] == pytest.approx(-1, abs=0.1)
    stress = names["stress"] / np.abs(names["stress"]).max()
    assert_close(stress[:, 0, 0], -stress[:, 1, 1], 1e-9)
    assert_close(stress[:, 0, 1], stress[:, 1, 0], 1e-9)


def test_the_shear_modulus_vanishes_where_the_cells_go_slack():
    names, hexagon = example("experiments/rigidity"), np.sqrt(8 * np.sqrt(3))
    assert_close(names["ordered_shear"], hexagon * (hexagon - names["ordered"]) / 4, 1e-9)
    perimeters, shear = names["perimeters"], names["shear"]
    assert shear[perimeters < 3.81].min() > 0.01
    assert_close(shear[perimeters > 3.99], 0, 1e-8)
    assert_close(names["bulk"][-1], 1, 1e-8)


def test_a_tension_between_two_types_sorts_them_and_noise_alone_does_not():
    names = example("experiments/sorting")
    assert names["control"].mean() == pytest.approx(0.5, abs=0.04)
    assert names["shares"][-3:].mean() < 0.33


def test_a_purse_string_closes_a_wound_and_the_cells_bear_its_tension():
    names = example("experiments/purse_string")
    state, stage, lengths = names["closing"], names["stage"], names["lengths"]
    tissue = state.tissue
    assert (np.diff(lengths) <= 0).all()
    assert lengths[-1] == 0
    assert "closure" in {event.kind for event in names["simulation"].events}
    # The virial theorem: a free tissue has no mean stress, so the cells balance the cable.
    virial = 2 * tissue.cell_areas @ state.pressure + tissue.cell_perimeters @ state.tension
    assert_close(virial, -names["tensions"][stage] * lengths[stage], 1e-7)
    couples = tissue.laplacian("T")(names["mindlin"]).values
    assert_close(couples[~tissue.rim_vertices], state.junction_couple[~tissue.rim_vertices], 1e-8)


def test_a_sheared_solid_has_its_relaxed_modulus_and_then_yields():
    names = example("experiments/yielding")
    strains, stresses, modulus = names["strains"], names["stresses"], names["modulus"]
    assert (stresses[2] - stresses[1]) / strains[1] == pytest.approx(modulus, rel=0.03)
    flowing = strains > 1.4
    assert abs(np.polyfit(strains[flowing], stresses[flowing], 1)[0]) < modulus / 3
    assert stresses[flowing].min() > 0.1


def test_lateral_inhibition_leaves_no_two_senders_together_and_no_cell_far_from_one():
    last = example("experiments/delta_notch")["frames"][-1]
    sides, delta = abs(last.tissue.complex.incidence(1)), last.fields["delta"]
    senders = delta > 0.5
    assert (sides.T @ senders).max() == 1
    assert np.mean(sides @ (sides.T @ senders) > 0) > 0.97
    assert 1 / 5 < senders.mean() < 1 / 3


def test_cells_divide_near_the_source_of_a_morphogen_whose_total_settles():
    names = example("experiments/morphogen")
    simulation, x = names["simulation"], names["start"].cell_centres[:, 0]
    ancestors = [simulation.lineage(cell)[-1] for cell in simulation.tissue.ids]
    clones = np.bincount(ancestors)
    assert clones[(x > -2.5) & (x < -1)].mean() > 3
    assert clones[x > 2].max() == 1
    # Three cells secrete one unit each, and half of the total decays in a unit of time.
    assert simulation.fields["signal"].sum() == pytest.approx(6, rel=1e-5)


def test_slow_cells_are_caged_and_fast_ones_diffuse():
    names = example("experiments/motility")
    squared, times, speeds = names["squared"], names["times"], names["speeds"]
    # At first a hexagon moves with a third of its own push and a ninth of each neighbour's.
    assert squared[:, 0] / (speeds * times[0]) ** 2 == pytest.approx(1 / 9 + 6 / 81, rel=0.25)
    late = times > 10
    slow, _, fast = np.polyfit(np.log(times[late]), np.log(squared[:, late]).T, 1)[0]
    assert slow < 0.5 < 0.75 < fast < 1.35
    assert squared[0, -1] < 0.01 < 1 < squared[-1, -1]
