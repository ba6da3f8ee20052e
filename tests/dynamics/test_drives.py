"""Each drive against its closed form, and under each the tissue stays valid."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import dec
import vertexmodel as vm
from tests.dynamics.tissues import PAPER, RESTING_AREA, assert_valid, kinds

SOLID = vm.Model(vm.QuadraticEnergy(gamma=1, l0=3.5))


def lone_cells(count):
    """Hexagons at rest that are too far apart ever to meet."""
    cell = vm.hexagonal_patch(0, area=RESTING_AREA)
    places = 50.0 * np.stack(np.divmod(np.arange(count), 40), axis=1)
    points = (places[:, None] + cell.vertices).reshape(-1, 2)
    return vm.Tissue(points, cell.cells[0] + 6 * np.arange(count)[:, None])


def test_lone_motile_cells_have_the_mean_squared_displacement_of_a_persistent_walk():
    speed, persistence = 0.3, 0.7
    drives = [vm.SelfPropulsion(speed, persistence)]
    simulation = vm.Simulation(lone_cells(1600), PAPER, drives=drives)
    for time in (0.1, 0.7, 5):
        simulation.run(time)
        squares = (simulation.displacements**2).sum(axis=1)
        expected = 2 * speed**2 * persistence * (time + persistence * np.expm1(-time / persistence))
        error = squares.std() / np.sqrt(len(squares))
        assert squares.mean() == pytest.approx(expected, abs=3 * error + 0.005 * expected)


@pytest.mark.parametrize("dt", [0.002, 0.2])
def test_tension_noise_has_its_variance_and_correlation_time_at_any_step(dt):
    model = vm.Model(SOLID.law, line_tension=0.3)
    simulation = vm.Simulation(vm.honeycomb(14), model, drives=[vm.TensionNoise(0.05, 0.2)])
    frames = simulation.run(3, method="rk4", dt=dt, frames=np.arange(0.005, 3, 0.1))
    assert not simulation.events
    noise = np.array([frame.model.line_tension for frame in frames]) - 0.3
    assert noise.mean() == pytest.approx(0, abs=0.002)
    assert noise.std() == pytest.approx(0.05, rel=0.025)
    assert noise[:, simulation.tissue.rim_edges].std() == pytest.approx(0.05, rel=0.06)
    for lag in (1, 2, 4):
        correlation = (noise[lag:] * noise[:-lag]).mean() / noise.var()
        assert correlation == pytest.approx(np.exp(-lag / 2), abs=0.025)


@pytest.mark.parametrize("drive", [vm.SelfPropulsion(0.2, 0.5), vm.TensionNoise(0.1, 0.5)])
def test_the_seed_and_not_the_step_decides_a_noisy_run(drive):
    def end(seed, **options):
        simulation = vm.Simulation(vm.honeycomb(4, periodic=True), SOLID, seed, drives=[drive])
        simulation.run(2, **options)
        return simulation.tissue.vertices

    np.testing.assert_allclose(end(1, error=1e-9), end(1, method="rk4", dt=0.003), atol=1e-5)
    assert np.abs(end(1) - end(2)).max() > 0.01


def test_displacements_are_not_wrapped_into_the_box():
    def wind(tissue, _):
        return np.broadcast_to([2.0, -1.0], tissue.vertices.shape)

    start = vm.voronoi(30, periodic=True)
    still, blown = (vm.Simulation(start, SOLID, drives=x) for x in ([], [vm.VertexForce(wind)]))
    still.run(6)
    blown.run(6)
    assert np.abs(still.displacements).max() < 1
    np.testing.assert_allclose(blown.displacements - still.displacements - [12, -6], 0, atol=0.01)


def test_speeds_follow_their_cells():
    speeds = np.linspace(0, 0.1, 7)
    simulation = vm.Simulation(vm.founders(PAPER), PAPER, drives=[vm.SelfPropulsion(speeds, 1)])
    simulation.ablate(0)
    simulation.grow(12, cycle_time=3, method="adaptive")
    ancestors = [simulation.lineage(cell)[-1] for cell in simulation.tissue.ids]
    assert simulation.drives == (vm.SelfPropulsion(speeds[ancestors], 1),)


def test_a_sheared_sheet_follows_the_equation_of_motion():
    start, rate = vm.relax(vm.voronoi(20, periodic=True, smoothing=10), SOLID), -0.1

    def velocity(time, flat):
        points = flat.reshape(-1, 2)
        tissue = start.moved(points, start.box @ [[1, 0], [rate * time, 1]])
        return (rate * points[:, ::-1] * [1, 0] - SOLID.gradient(tissue)).ravel()

    exact = solve_ivp(velocity, (0, 1), start.vertices.ravel(), rtol=1e-11, atol=1e-12).y[:, -1]
    simulation = vm.Simulation(start, SOLID, drives=[vm.SimpleShear(rate)])
    simulation.run(1, error=1e-9)
    assert not simulation.events
    np.testing.assert_allclose(simulation.tissue.vertices.ravel(), exact, atol=2e-8)


def test_shear_goes_on_to_any_strain():
    start = vm.voronoi(36, periodic=True)
    simulation = vm.Simulation(start, SOLID, drives=[vm.SimpleShear(0.1)])
    frames = simulation.run(300, frames=range(50, 301, 10))
    np.testing.assert_allclose(simulation.tissue.box, start.box @ [[1, 0], [30, 1]], atol=1e-9)
    assert kinds(simulation)["t1"] > 500
    assert_valid(simulation.tissue)
    stresses = [vm.Mechanics(frame.tissue, SOLID).mean_stress[0, 1] for frame in frames]
    assert 0.05 < np.mean(stresses) < 0.5


@pytest.mark.parametrize("stiffness", [1, 300])
def test_a_force_may_depend_on_position_and_time(stiffness):
    start = vm.voronoi(40, area=RESTING_AREA, smoothing=10)
    held = (np.arange(len(start.vertices)) % 40 == 0)[:, None]

    def trap(tissue, time):
        return stiffness * held * (start.vertices + 0.03 * np.sin(5 * time) - tissue.vertices)

    def velocity(time, flat):
        tissue = start.moved(flat.reshape(-1, 2))
        return (trap(tissue, time) - PAPER.gradient(tissue)).ravel()

    exact = solve_ivp(velocity, (0, 0.5), start.vertices.ravel(), rtol=1e-9, atol=1e-10).y[:, -1]
    simulation = vm.Simulation(start, PAPER, drives=[vm.VertexForce(trap)])
    simulation.run(0.5)
    np.testing.assert_allclose(simulation.tissue.vertices.ravel(), exact, atol=2e-5)


def test_an_exception_in_a_force_reaches_the_user_and_spoils_nothing():
    def fragile(tissue, time):
        return np.zeros_like(tissue.vertices) + 0 / int(time < 0.3)

    simulation = vm.Simulation(vm.voronoi(9), PAPER, drives=[vm.VertexForce(fragile)])
    with pytest.raises(ZeroDivisionError):
        simulation.run(1)
    assert 0.2 < simulation.time < 0.3
    simulation.drives = []
    simulation.run(1)
    assert_valid(simulation.tissue)


def test_what_needs_rest_says_so():
    simulation = vm.Simulation(vm.founders(PAPER), PAPER, drives=[vm.TensionNoise(0.02, 1)])
    with pytest.raises(dec.InputError, match="comes to rest, and this one is driven"):
        simulation.grow(9)
    simulation.run(1)
    with pytest.raises(vm.NotAtRestError):
        vm.Mechanics(simulation.tissue, simulation.model).potentials()
    simulation.relax()
    assert vm.Mechanics(simulation.tissue, simulation.model).at_rest
    simulation.drives = []
    assert simulation.model == PAPER


def driven(*drives):
    return vm.Simulation(vm.hexagonal_patch(), PAPER, drives=drives)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: vm.SelfPropulsion(0.1, -1), "persistence must be a positive"),
        (lambda: vm.SelfPropulsion(-0.1, 1), "speed must not be negative"),
        (lambda: vm.SelfPropulsion([[1]], 1), "one number per cell"),
        (lambda: vm.SelfPropulsion(np.nan, 1), "finite"),
        (lambda: vm.TensionNoise(-1, 1), "deviation must be at least 0"),
        (lambda: vm.TensionNoise(1, 0), "persistence"),
        (lambda: vm.SimpleShear("fast"), "finite number"),
        (lambda: vm.VertexForce(np.zeros((24, 2))), "needs a function"),
        (lambda: driven(vm.SelfPropulsion([1, 2], 1)), "speeds for 2 cells"),
        (lambda: driven(vm.SimpleShear(1)), "periodic box"),
        (lambda: driven(vm.TensionNoise(1, 1), vm.TensionNoise(1, 2)), "two of TensionNoise"),
        (lambda: driven(print), "a drive must be"),
        (lambda: setattr(driven(), "drives", vm.TensionNoise(1, 1)), "a list of drives"),
        (lambda: driven(vm.VertexForce(lambda *_: [1, 0])).run(1), r"\(24, 2\)"),
        (lambda: driven(vm.VertexForce(lambda t, _: t.vertices + np.inf)).run(1), "finite"),
    ],
)
def test_nonsense_is_named(action, message):
    with pytest.raises(dec.InputError, match=message):
        action()
