"""Estimates that pool many edges."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

import dec
import vertexmodel as vm
from tests.inference import contrasts, truths


@pytest.fixture(scope="module")
def cable():
    return contrasts.Picture(*contrasts.patterned("cable", seed=50))


def test_a_cable_is_found_at_its_true_size(cable):
    value, sd, true = cable.answer("cable")
    assert value == pytest.approx(true, abs=min(2.5 * sd, 0.1 * true))
    assert value > 3 * sd


def test_a_cable_is_found_in_a_moving_tissue():
    picture = contrasts.Picture(*contrasts.patterned("cable", 50, "motility"))
    value, sd, true = picture.answer("cable")
    assert value == pytest.approx(true, abs=2.5 * sd)
    assert value > 3 * sd


@pytest.mark.slow
@pytest.mark.parametrize("drive", [None, "motility"])
def test_no_pattern_is_found_where_all_tensions_are_equal(drive):
    picture = contrasts.Picture(*contrasts.unpatterned(50, drive))
    for question in ("cable", "patch", "polarity", "unrelated stain"):
        value, sd, _ = picture.answer(question)
        assert abs(value) < 2.5 * sd


@pytest.mark.slow
def test_the_errors_of_slopes_on_noisy_stains_are_of_the_right_size():
    picture = contrasts.Picture(*contrasts.patterned("stain", seed=50))
    for pattern in ("stain", "unrelated stain"):
        values, errors, true = np.array([picture.answer(pattern, seed) for seed in range(20)]).T
        assert 0.4 < np.sqrt(np.mean(((values - true) / errors) ** 2)) < 1.5


@pytest.mark.parametrize(("drive", "bias"), [("motility", 0.08), ("strong noise", 0.25)])
def test_the_error_of_a_slope_covers_the_lag_of_shape_behind_tension(drive, bias):
    picture = contrasts.Picture(*contrasts.patterned("stain", 50, drive))
    values, errors, true = np.array([picture.answer("stain", seed) for seed in range(10)]).T
    assert values.mean() == pytest.approx(true.mean(), rel=bias)
    assert np.mean(abs(values - true) < 2 * errors) >= 0.9
    assert (values > 3 * errors).all()


def test_a_slope_has_the_units_of_x_and_leaves_the_maps_alone(cable):
    found, before = cable.found, cable.found.edge_tension.copy()
    value, sd = found.effect(cable.true)
    np.testing.assert_allclose(found.effect(5 - 1e6 * cable.true), [-value / 1e6, sd / 1e6], 1e-6)
    np.testing.assert_array_equal(found.edge_tension, before)


def test_a_stretched_honeycomb_is_polarised_by_its_stretch():
    """Stretching keeps a network in balance, if each tension grows as its edge does."""
    lattice = np.mgrid[-12:13, -12:13].reshape(2, -1).T @ [[1, 0], [0.5, 0.75**0.5]]
    pixels = np.stack(np.indices((220, 220))[::-1], axis=-1) - 109.7
    along, across = np.array([[np.cos(0.6), np.sin(0.6)], [-np.sin(0.6), np.cos(0.6)]])
    unstretched = np.stack([pixels @ along / 1.06, pixels @ across], axis=-1)
    found = vm.infer(1 + KDTree(21 * lattice @ [[0.98, 0.2], [-0.2, 0.98]]).query(unstretched)[1])
    size, size_sd, axis, axis_sd = found.polarity
    assert size == pytest.approx(0.03 / 1.03, abs=3 * size_sd)
    assert axis == pytest.approx(0.6, abs=0.1)
    assert axis_sd < 0.05
    assert size > 10 * size_sd
    assert np.nanstd(found.edge_tension) == pytest.approx(0.021, rel=0.2)


@pytest.fixture(scope="module")
def small():
    return vm.infer(truths.drawn(truths.varied(60), 25)[0], tension=3)


def test_estimates_agree_with_the_error_bars_and_heed_correlations(small):
    inner = ~small.tissue.rim_edges
    value, sd = small.estimate(lambda x: np.r_[x.edge_tension[inner], x.edge_tension[inner].mean()])
    np.testing.assert_array_equal(value[:-1], small.edge_tension[inner])
    assert np.median(sd[:-1] / small.edge_tension_sd[inner]) == pytest.approx(1, abs=0.1)
    # The mean is given, so the errors of the edges cancel in it.
    assert sd[-1] < 1e-12


@pytest.mark.slow
def test_a_saved_result_gives_the_same_answers(small, tmp_path):
    vm.write(tmp_path / "found.npz", small)
    again, x = vm.load(tmp_path / "found.npz").inference, small.tissue.edge_lengths
    np.testing.assert_allclose(again.effect(x), small.effect(x), rtol=1e-6)

    def airy(result):
        return result.potentials().airy_cells[0]

    np.testing.assert_allclose(again.estimate(airy), small.estimate(airy), rtol=1e-6)
    assert small.estimate(airy).sd == pytest.approx(small.potentials_sd().airy_cells[0], rel=0.5)


@pytest.mark.parametrize(
    ("version", "tensions", "pressure", "height"),
    [
        (2, [0.77685804, 1.17823449], 0.07299946, None),
        (3, [0.77066144, 1.18029569], 0.07350948, 91.69067118),
    ],
)
def test_stored_results_open_whole_and_answer_questions(version, tensions, pressure, height):
    found = vm.load(Path(__file__).with_name(f"result_format_{version}.npz")).inference
    assert found.edge_tension[~found.tissue.rim_edges][:2] == pytest.approx(tensions)
    assert found.hydrostatic_pressure[0] == pytest.approx(pressure)
    assert found.heights is None if height is None else found.heights[0] == pytest.approx(height)
    assert found.imbalance == 0
    assert found.mechanics.at_rest
    value, sd = found.effect(found.edge_tension)
    assert value == pytest.approx(1, abs=3 * sd)
    assert found.polarity.size_sd > 0


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda found: found.effect([1, 2]), "a value for each of the"),
        (lambda found: found.effect(np.ones(len(found.edge_tension))), "must differ"),
        (lambda found: found.effect(found.tissue.rim_edges), "must differ"),
        (lambda found: found.effect(1 + 1e-15 * found.tissue.edge_lengths), "must differ"),
        (lambda found: found.effect(1j * found.tissue.edge_lengths), "it is complex"),
        (lambda found: found.effect(np.inf * found.tissue.edge_lengths), "infinite at edge 0"),
        (lambda found: found.effect("myosin"), "numbers or a mask"),
        (lambda found: found.estimate(3), "need a function"),
        (lambda found: found.estimate(lambda x: None), "must return real numbers"),
        (lambda found: found.estimate(lambda x: np.flatnonzero(x.edge_tension > 3)), "one shape"),
    ],
)
def test_a_bad_question_is_refused(small, ask, message):
    with pytest.raises(dec.InputError, match=message):
        ask(small)
