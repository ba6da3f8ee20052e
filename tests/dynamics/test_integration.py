from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import dec
import vertexmodel as vm
from tests.dynamics.tissues import PAPER, assert_at_rest, jittered, kinds

START = jittered(vm.hexagonal_patch(area=0.25), 0.03)
SOFT = vm.Model(vm.QuadraticEnergy(gamma=1, l0=3.75))


def exact_vertices(times):
    def velocity(_, flat):
        return -PAPER.gradient(START.moved(flat.reshape(-1, 2))).ravel()

    flat = START.vertices.ravel()
    path = solve_ivp(velocity, (0, times[-1]), flat, "DOP853", times, rtol=1e-13, atol=1e-14)
    return path.y.T.reshape(len(times), -1, 2)


def error_at_time_one(**options):
    simulation = vm.Simulation(START, PAPER)
    simulation.run(1, **options)
    return np.abs(simulation.tissue.vertices - exact_vertices([1])[0]).max()


def test_rk4_is_of_fourth_order():
    coarse, fine = (error_at_time_one(method="rk4", dt=dt) for dt in (0.04, 0.02))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("error", [1e-4, 1e-7, 1e-10])
def test_adaptive_steps_meet_their_error(error):
    assert error / 1000 < error_at_time_one(error=error) < 20 * error


def quiet_steps(start, model, until, **options):
    """The length of each step that had no event, and the tissues before and after it."""
    states = [(0, start, 0)]
    vm.Simulation(start, model).run(
        until, callback=lambda s: states.append((s.time, s.tissue, len(s.events))), **options
    )
    return [(b[0] - a[0], a[1], b[1]) for a, b in pairwise(states) if a[2] == b[2]]


def test_an_error_that_is_given_holds_among_events():
    start, errors = vm.voronoi(100, periodic=True), []
    for step, before, after in quiet_steps(start, SOFT, 1, error=1e-6):

        def velocity(_, flat, before=before):
            return -SOFT.gradient(before.moved(flat.reshape(-1, 2))).ravel()

        path = solve_ivp(velocity, (0, step), before.vertices.ravel(), rtol=1e-11, atol=1e-11)
        errors.append(np.abs(path.y[:, -1] - after.vertices.ravel()).max())
    assert len(errors) > 10
    assert max(errors) < 3e-6


@pytest.mark.parametrize("options", [{}, {"error": 1e-2}, {"method": "rk4", "dt": 5}])
def test_no_step_raises_the_energy_without_an_event(options):
    steps = quiet_steps(vm.voronoi(40, smoothing=0), SOFT, 10, **options)
    assert max(SOFT.energy(after) - SOFT.energy(before) for _, before, after in steps) < 0


@pytest.mark.parametrize("method", ["rk4", "adaptive"])
def test_frames_fall_exactly_on_their_times(method):
    times = [0, 0.123, 0.7, 2]
    frames = vm.Simulation(START, PAPER).run(2, method=method, dt=0.01, frames=[*times, 3])
    assert [frame.time for frame in frames] == times
    vertices = [frame.tissue.vertices for frame in frames]
    np.testing.assert_allclose(vertices, exact_vertices(times), atol=1e-5)


def test_rk4_takes_the_steps_that_are_asked_for():
    times = []
    vm.Simulation(START, PAPER).run(
        1, method="rk4", dt=0.1, callback=lambda s: times.append(s.time)
    )
    np.testing.assert_allclose(times, np.arange(1, 11) / 10, atol=1e-14)


@pytest.mark.parametrize("dt", [0.2, 50])
def test_rk4_with_an_unstable_step_still_follows_the_motion(dt):
    start = vm.voronoi(40, area=0.15, smoothing=0)
    coarse, fine = vm.Simulation(start, PAPER), vm.Simulation(start, PAPER)
    coarse.run(30, method="rk4", dt=dt)
    fine.run(30)
    assert kinds(fine)["t1"]
    assert PAPER.energy(coarse.tissue) == pytest.approx(PAPER.energy(fine.tissue), abs=1e-4)
    assert np.abs(PAPER.gradient(coarse.tissue)).max() < 0.01


@pytest.mark.parametrize("method", ["rk4", "adaptive"])
def test_time_passes_for_a_tissue_at_rest(method):
    simulation = vm.Simulation(vm.founders(PAPER), PAPER)
    simulation.run(20, method=method)
    assert simulation.time == 20
    assert_at_rest(simulation.tissue, PAPER, tol=1e-5)


def test_a_callback_may_change_the_tissue_and_the_model():
    stiffer = vm.Model(vm.QuadraticEnergy(0.3, 0.75), 0.2)

    def intervene(simulation):
        if simulation.time == 0.5:
            simulation.ablate(0)
            simulation.model = stiffer
        if simulation.time == 0.75:
            simulation.relax(1e-3)

    during, between = vm.Simulation(START, PAPER), vm.Simulation(START, PAPER)
    during.run(1, method="rk4", dt=0.125, callback=intervene)
    for time in (0.5, 0.75, 1):
        between.run(time, method="rk4", dt=0.125)
        intervene(between)
    assert len(during.tissue.cells) == 6
    assert np.array_equal(during.tissue.vertices, between.tissue.vertices)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": -1}, "until must be at least 0"),
        ({"until": np.inf}, "finite"),
        ({"dt": 0}, "dt must be a positive"),
        ({"method": "quasistatic"}, "method"),
        ({"frames": [0.5, 0.2]}, "must increase"),
        ({"frames": 10}, "list of times"),
        ({"frames": "12"}, "list of times"),
        ({"frames": [0.5, None]}, "one is None"),
        ({"frames": [np.nan]}, "one is nan"),
        ({"progress": True}, "progress must be a function"),
    ],
)
def test_bad_options_are_named(options, message):
    simulation = vm.Simulation(START, PAPER)
    with pytest.raises(dec.InputError, match=message):
        simulation.run(**{"until": 1, **options})
    assert simulation.time == 0


def test_rounding_loses_no_frame_at_either_end_of_a_run():
    simulation = vm.Simulation(START, PAPER)
    assert len(simulation.run(0.3, frames=0.1 * np.arange(4))) == 4
    simulation.run(3 * 0.2)
    assert len(simulation.run(0.7, frames=[0.6, 0.7])) == 2
