"""From a simulation to an image, and back to its tensions."""

import numpy as np
import pytest

import vertexmodel as vm
from tests.io.drawing import in_pixels, labels_of


def test_inference_finds_a_cable_of_doubled_tension_in_its_image():
    law = vm.QuadraticEnergy(gamma=0.2, l0=2.5)
    tissue = vm.voronoi(120, area=vm.Model(law).resting_area, smoothing=8, lloyd=True)
    tissue = vm.relax(tissue, vm.Model(law))
    usual = vm.Mechanics(tissue, vm.Model(law)).edge_tension[~tissue.rim_edges].mean()
    is_inside = np.hypot(*tissue.cell_centres.T) < 2.5
    cable = vm.TypeTension(is_inside, [[0, usual], [usual, 0]])
    simulation = vm.Simulation(tissue, vm.Model(law, line_tension=cable))
    simulation.relax()
    tissue = simulation.tissue

    def contrast(tissue, tensions, is_inside):
        on_cable = tissue.complex.incidence(1).T @ is_inside.astype(int) != 0
        inner = ~tissue.rim_edges
        return tensions[inner & on_cable].mean() / tensions[inner & ~on_cable].mean()

    true = contrast(tissue, vm.Mechanics(tissue, simulation.model).edge_tension, is_inside)
    found = vm.infer(labels_of(*in_pixels(tissue)))
    inferred = contrast(found.tissue, found.edge_tension, is_inside[found.tissue.ids - 1])
    assert true == pytest.approx(2, rel=0.15)
    assert inferred == pytest.approx(true, rel=0.1)
