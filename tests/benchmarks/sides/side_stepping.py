"""Our side of the rows on stepping, with the default options."""

import time

import numpy as np

import vertexmodel as vm
from dec.topology import Polygons


def _model(l0):
    model = vm.Model(vm.QuadraticEnergy(gamma=1, l0=float(l0)))
    vm.Simulation(vm.voronoi(64, periodic=True), model).run(1)
    return model


def _respond(fields, tissue, time):
    return {"a0": 1 + 0.01 * fields["signal"] / tissue.cell_areas}


def _decay(fields, tissue, time):
    return -0.1 * fields["signal"]


def run(clock, vertices, corners, sizes, box, until, l0, speed, repeats, steer=None):
    tissue, model = vm.Tissue(vertices, Polygons(corners, sizes), box), _model(l0)
    drives = [vm.SelfPropulsion(float(speed), persistence=1)] if speed else []
    for _ in range(repeats):
        simulation = vm.Simulation(tissue, model, drives=drives)
        if steer is not None:
            steer(simulation)
        with clock:
            simulation.run(float(until))
    return model.energy(simulation.tissue)


def run_with_signal(clock, reaction=None, **data):
    """One diffusing field, and a rule that is applied ten times in each unit of time."""

    def steer(simulation):
        amounts = simulation.tissue.ids % 2
        simulation.add_field("signal", amounts, diffusion=0.5, reaction=reaction)
        simulation.rule = _respond

    steer(warm := vm.Simulation(vm.voronoi(64, periodic=True), _model(3.75)))
    warm.run(0.2)
    return run(clock, steer=steer, **data)


def run_with_reaction(clock, **data):
    return run_with_signal(clock, _decay, **data)


def slowest_relaxation(clock, sizes, l0, **_):
    model, times = _model(l0), []
    for seed in (0, *range(10)):
        start, begun = vm.voronoi(len(sizes), periodic=True, seed=seed), time.perf_counter()
        rest = vm.relax(start, model)
        times.append(time.perf_counter() - begun)
        assert np.abs(model.gradient(rest)).max() <= 1e-10
    clock.times.append(max(times[1:]))
    return model.energy(rest)
