import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

from tests.strategies import assert_close


def example(name):
    names = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "examples" / f"{name}.py"))
    pyplot.close(names["draw"]())
    return names


def test_the_airy_function_of_the_monolayer_gives_its_pressure():
    names = example("monolayer")
    trace = names["tissue"].laplacian("F")(names["airy"]) - 2 * names["model"].p_ext
    assert_close(trace, 2 * names["state"].effective_pressure, 1e-9)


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
    names, hexagon = example("rigidity"), np.sqrt(8 * np.sqrt(3))
    assert_close(names["ordered_shear"], hexagon * (hexagon - names["ordered"]) / 4, 1e-9)
    perimeters, shear = names["perimeters"], names["shear"]
    assert shear[perimeters < 3.81].min() > 0.01
    assert_close(shear[perimeters > 3.99], 0, 1e-8)
    assert_close(names["bulk"][-1], 1, 1e-8)
