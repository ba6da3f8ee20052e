"""Walls and clamps, against the statics of the tissues that they hold."""

import numpy as np
import pytest

import dec
import vertexmodel as vm
from tests.dynamics.tissues import PAPER, assert_valid, kinds, squares
from vertexmodel.dynamics.boundaries.walls import wall_records
from vertexmodel.dynamics.mesh.walls import confined

SOLID = vm.Model(vm.QuadraticEnergy(gamma=1, l0=3.5))
SWOLLEN = vm.Model(vm.QuadraticEnergy(gamma=0.3, l0=4, a0=1.8))
BOX = [vm.StraightWall((0, 0), normal) for normal in ((1, 0), (0, 1))]
BOX += [vm.StraightWall((4, 4), normal) for normal in ((-1, 0), (0, -1))]


def radii(tissue):
    return np.hypot(*tissue.vertices.T)


def test_a_confined_disc_presses_on_its_wall_with_its_pressure():
    radius = 4.6
    start = vm.hexagonal_patch(4)
    simulation = vm.Simulation(start, SWOLLEN, walls=[vm.CircularWall(radius)])
    simulation.relax()
    tissue, (force,) = simulation.tissue, simulation.wall_forces
    state = vm.Mechanics(tissue, SWOLLEN)
    assert radii(tissue).max() <= radius + 1e-12
    assert state.force_residual <= 1e-10
    # The wall has no friction, so it bears only forces along its normal.
    (x, y), (along_x, along_y) = tissue.vertices.T, state.gradient.T
    assert np.abs(x * along_y - y * along_x).max() < 1e-8
    pressure = -np.trace(state.mean_stress) / 2
    assert force * radius == pytest.approx(2 * pressure * tissue.cell_areas.sum(), rel=1e-9)
    assert force / (2 * np.pi * radius) == pytest.approx(pressure, rel=0.02)
    assert pressure > 0.3
    held = vm.Tissue(tissue.vertices, tissue.cells, pinned=tissue.rim_vertices)
    assert np.array_equal(state.junction_couple, vm.Mechanics(held, SWOLLEN).junction_couple)
    assert state.potentials().residual < 1e-9


@pytest.mark.parametrize("method", ["relax", "adaptive", "rk4"])
def test_squares_in_a_box_bear_on_each_wall_and_corner_as_the_law_says(method):
    start = squares(4, side=0.9)
    model = vm.Model(vm.QuadraticEnergy(gamma=0.1, l0=3, a0=1.5))
    simulation = vm.Simulation(start.moved(start.vertices + 0.2), model, t1_length=0, walls=BOX)
    simulation.relax() if method == "relax" else simulation.run(100, method=method, dt=0.2)
    np.testing.assert_allclose(simulation.tissue.vertices, start.vertices / 0.9, atol=1e-5)
    # Each of four cells pushes with 0.5, and pulls back along two sides with 0.1.
    np.testing.assert_allclose(simulation.wall_forces, 4 * (0.5 - 0.2), atol=1e-4)


def test_a_pushed_cell_slides_along_a_wall_at_the_speed_of_the_force_along_it():
    push = vm.VertexForce(lambda tissue, _: np.full_like(tissue.vertices, (0.02, -0.05)))
    simulation = vm.Simulation(squares(1), SOLID, drives=[push], walls=BOX[1:2])
    before, after = simulation.run(31, dt=1, frames=[30, 31])
    moves = after.tissue.vertices - before.tissue.vertices
    assert moves[:, 0].mean() == pytest.approx(0.02, rel=1e-12)
    np.testing.assert_allclose(after.tissue.vertices[[0, 2], 1], 0, atol=1e-12)
    np.testing.assert_allclose(simulation.wall_forces, 4 * 0.05 + moves[:, 1].sum(), rtol=1e-4)


@pytest.mark.parametrize("method", ["quasistatic", "adaptive"])
def test_walls_hold_at_every_step_of_growth_and_at_its_end(method):
    walls = [vm.CircularWall(0.9), vm.StraightWall((0, -0.6), (0, 2))]
    simulation = vm.Simulation(vm.founders(PAPER), PAPER, walls=walls)

    def check(now):
        assert radii(now.tissue).max() <= 0.9 + 1e-12
        assert now.tissue.vertices[:, 1].min() >= -0.6 - 1e-12

    simulation.grow(24, method=method, cycle_time=5, callback=check)
    check(simulation)
    assert_valid(simulation.tissue)
    assert vm.Mechanics(simulation.tissue, PAPER).force_residual <= 1e-10
    assert (simulation.wall_forces > 0.1).all()


@pytest.mark.parametrize("walls", [[vm.CircularWall(1.7, (2, 2))], BOX])
def test_cells_that_walls_have_squeezed_slack_come_to_rest_in_few_steps(walls):
    start, model = vm.voronoi(20), vm.Model(vm.QuadraticEnergy(gamma=1, l0=4, a0=1.5))
    start = start.moved(2 + 1.6 * start.vertices / radii(start).max())
    simulation = vm.Simulation(start, model, walls=walls)
    simulation.relax(max_steps=3000)
    assert_valid(tissue := simulation.tissue)
    assert vm.Mechanics(tissue, model).force_residual <= 1e-10
    # By the virial theorem, the walls bear the whole of the pressure.
    virial = -np.sum(
        model.gradient(vm.Tissue(tissue.vertices, tissue.cells)) * (tissue.vertices - 2)
    )
    distance = 2 if walls is BOX else 1.7
    assert simulation.wall_forces.sum() * distance == pytest.approx(virial, rel=1e-8)
    assert virial > 1


def test_a_tissue_that_a_wall_held_slides_again_and_may_leave_it():
    wall = vm.CircularWall(1.5)
    pressed = vm.relax(vm.hexagonal_patch(area=0.8), SWOLLEN, walls=[wall])
    assert pressed.pinned.any()
    shrunk = vm.relax(pressed, PAPER, walls=[wall])
    assert radii(shrunk).max() < 1
    assert not shrunk.pinned.any()


def test_the_nearest_allowed_point_in_a_corner():
    walls = wall_records([vm.CircularWall(5), vm.StraightWall((0, 3), (0, 1))])
    assert confined(walls, 9 + 0j) == pytest.approx(4 + 3j, abs=1e-12)
    assert confined(walls, 1 + 0j) == 1 + 3j
    assert confined(walls, 6 + 8j) == pytest.approx(3 + 4j)


def strip(columns, rows):
    """A honeycomb that is free of stress, with a clamp at each end, and the length between them."""
    model = vm.Model(vm.QuadraticEnergy(gamma=1, l0=3))
    tissue = vm.relax(vm.honeycomb(columns, rows, area=model.resting_area), model)
    x, side = tissue.vertices[:, 0], tissue.edge_lengths.mean()
    ends = x < x.min() + 1.2 * side, x > x.max() - 1.2 * side
    return tissue, model, ends


def test_a_pulled_strip_has_the_youngs_modulus_of_its_honeycomb():
    def pull(rows):
        tissue, model, (left, right) = strip(40, rows)
        simulation = vm.Simulation(tissue, model)
        simulation.add_clamp("left", left)
        simulation.add_clamp("right", right, lambda time: (0.01 * time, 0))
        simulation.run(1)
        simulation.relax()
        forces, middle = simulation.clamp_forces, np.arange(len(tissue.cells)).reshape(rows, 40)
        np.testing.assert_allclose(forces["left"], -forces["right"], atol=1e-7)
        spans = (
            np.ptp(x.cell_centres[middle[:, [15, 25]], 0], axis=1)
            for x in (tissue, simulation.tissue)
        )
        strain = -1 + 1 / np.mean(next(spans) / next(spans))
        return forces["left"][0] / strain, model

    (narrow, model), (wide, _) = pull(5), pull(9)
    sheet = vm.honeycomb(4, area=model.resting_area, periodic=True)
    bulk, shear = vm.Stiffness(sheet, model).relaxed_moduli
    # The free edges add the same to both strips, so the difference is that of four rows.
    width = 4 * np.sqrt(np.sqrt(3) / 2 * model.resting_area)
    assert (wide - narrow) / width == pytest.approx(4 * bulk * shear / (bulk + shear), rel=0.02)


def test_a_clamp_follows_its_path_through_events_and_is_released():
    def path(time):
        return 0.3 * time, 0.2 * np.sin(time)

    start = squares(3)
    left, right = start.vertices[:, 0] == 0, start.vertices[:, 0] == 3
    simulation = vm.Simulation(start, SOLID)
    simulation.add_clamp("left", left)
    simulation.add_clamp("right", right, path)
    simulation.run(0.4)
    simulation.divide(7, axis=0)
    simulation.ablate(4)
    cut = simulation.tissue.vertices[simulation.tissue.pinned][-1, 1] - path(0.4)[1]
    simulation.run(2.93)
    tissue = simulation.tissue
    held = tissue.vertices[tissue.pinned & (tissue.vertices[:, 0] > 1)] - path(2.93)
    np.testing.assert_allclose(held[:, 0], 3, atol=1e-12)
    np.testing.assert_allclose(np.sort(held[:, 1]), [0, 1, cut, 2, 3], atol=1e-12)
    assert kinds(simulation)["split"]
    simulation.release_clamp("left")
    simulation.relax()
    np.testing.assert_allclose(simulation.clamp_forces["right"], 0, atol=1e-8)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda s: setattr(s, "walls", [vm.StraightWall((2, 0), (1, 0))]), "cannot be pushed back"),
        (lambda s: setattr(s, "walls", [BOX[0], vm.StraightWall((-1, 0), (-1, 0))]), "no room"),
        (lambda s: setattr(s, "walls", BOX[0]), "list of walls"),
        (lambda s: vm.StraightWall((0, 0), (0, 0)), "must not be zero"),
        (lambda s: vm.CircularWall(1, (0, 0, 0)), "two numbers"),
        (lambda s: vm.Simulation(vm.honeycomb(4, periodic=True), SOLID, walls=BOX), "periodic"),
        (lambda s: s.add_clamp("a", []), "no vertices"),
        (lambda s: s.add_clamp("a", [0], lambda time: time), "two numbers"),
        (lambda s: (s.add_clamp("a", [0]), s.add_clamp("b", [0, 1])), "already holds"),
        (lambda s: (s.add_clamp("a", [0], lambda t: (-t, 0)), s.run(1)), "crosses a wall"),
        (lambda s: s.release_clamp("a"), "no clamp"),
    ],
)
def test_a_bad_wall_or_clamp_is_named_and_moves_nothing(action, message):
    simulation = vm.Simulation(squares(3), SOLID, walls=BOX)
    with pytest.raises(dec.InputError, match=message):
        action(simulation)
    assert np.array_equal(simulation.tissue.vertices, squares(3).vertices)
    assert simulation.walls == tuple(BOX)
