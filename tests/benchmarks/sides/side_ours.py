"""What is timed of this project. Each function returns an answer that a peer's must match."""

import subprocess
import sys
import tempfile

import numpy as np

import dec
import vertexmodel as vm
from dec.topology import Polygons

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75))


def tissue_of(vertices, corners, sizes, **_):
    return vm.Tissue(vertices, Polygons(corners, sizes))


def gradient(clock, **data):
    tissue = tissue_of(**data)
    MODEL.gradient(tissue)
    for _ in range(25):
        with clock:
            result = MODEL.gradient(tissue.moved(data["vertices"]))
    return result


def relax(clock, repeats, **data):
    vm.relax(vm.voronoi(300, area=MODEL.resting_area), MODEL)
    for _ in range(repeats):
        tissue = tissue_of(**data)
        with clock:
            rest = vm.relax(tissue, MODEL, tol=1e-10)
    assert np.abs(MODEL.gradient(rest)).max() <= 1e-10
    return rest.cell_areas


def t1(clock, pairs, **data):
    simulation = vm.Simulation(tissue_of(**data), MODEL)
    for cell, neighbour in pairs.tolist():
        with clock:
            simulation.t1(cell, neighbour)
    return simulation.tissue.cells.sizes


def division(clock, pairs, **data):
    simulation = vm.Simulation(tissue_of(**data), MODEL)
    for cell in pairs[:, 0].tolist():
        with clock:
            simulation.divide(cell, axis=0.1)
    tissue = simulation.tissue
    return [len(tissue.cells), len(tissue.vertices), tissue.cell_areas.sum()]


def laplacian(clock, points, triangles, probe):
    for _ in range(3):
        with clock:
            calculus = dec.Mesh(points, triangles).de_rham("circumcentric")
            calculus.d(1)
            masses = [calculus.space(k).metric for k in range(3)]
            stiffness = calculus.laplacian(0).weak_matrix
    return np.append(stiffness @ probe, masses[0].weights.sum())


def _eight(tissue, field):
    found = [vm.potentials(tissue, field, network) for network in ("primal", "dual")]
    names = "airy_vertices", "mindlin_vertices", "airy_cells", "mindlin_cells"
    return np.concatenate([getattr(potentials, name) for potentials in found for name in names])


def potentials(clock, field, repeats, **data):
    for _ in range(repeats):
        tissue = tissue_of(**data)
        with clock:
            result = _eight(tissue, field)
    return result


def stress(clock, **data):
    for _ in range(7):
        with clock:
            result = vm.Mechanics(tissue_of(**data), MODEL).cell_stress
    return result


def whole(clock, field, **data):
    with clock:
        state = vm.Mechanics(tissue_of(**data), MODEL)
        stresses = state.cell_stress, state.triangle_stress
        found = [vm.potentials(state.tissue, field, network) for network in ("primal", "dual")]
    assert all(np.isfinite(array).all() for array in stresses)
    assert max(potentials.residual for potentials in found) < 1e-9
    return 0


def growth(clock, cells):
    model = vm.Model(MODEL.law, p_ext=0.2)
    vm.grow(model, cells=50)
    with clock:
        tissue = vm.grow(model, cells=int(cells))
    assert np.abs(model.gradient(tissue)).max() <= 1e-10
    return len(tissue.cells)


def eigenmodes(clock, **data):
    laplacian = tissue_of(**data).laplacian("V")
    with clock:
        values, modes = laplacian.eigenmodes(20)
    assert np.abs(laplacian(modes[-1]) - values[-1] * modes[-1]).max() < 1e-8
    return values


def report(clock, **data):
    tissue = vm.relax(tissue_of(**data), MODEL)
    with tempfile.TemporaryDirectory() as folder, clock:
        summary = vm.analyse(tissue, MODEL, folder)
    assert not summary["not_computed"]
    return 0


def start(clock, arguments):
    for _ in range(7):
        with clock:
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return 0
