"""Our side of the rows on stepping, with the default options."""

import time

import numpy as np

import vertexmodel as vm
from dec.topology.polygons import Polygons


def _model(l0):
    model = vm.Model(vm.QuadraticEnergy(gamma=1, l0=float(l0)))
    vm.Simulation(vm.voronoi(64, periodic=True), model).run(1)
    return model


def run(clock, vertices, corners, sizes, box, until, l0, speed, repeats):
    tissue, model = vm.Tissue(vertices, Polygons(corners, sizes), box), _model(l0)
    drives = [vm.SelfPropulsion(float(speed), persistence=1)] if speed else []
    for _ in range(repeats):
        simulation = vm.Simulation(tissue, model, drives=drives)
        with clock:
            simulation.run(float(until))
    return model.energy(simulation.tissue)


def slowest_relaxation(clock, sizes, l0, **_):
    model, times = _model(l0), []
    for seed in (0, *range(10)):
        start, begun = vm.voronoi(len(sizes), periodic=True, seed=seed), time.perf_counter()
        rest = vm.relax(start, model)
        times.append(time.perf_counter() - begun)
        assert np.abs(model.gradient(rest)).max() <= 1e-10
    clock.times.append(max(times[1:]))
    return model.energy(rest)
