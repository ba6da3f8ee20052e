"""The public sample files give their published answers."""

import numpy as np

import vertexmodel as vm


def counts(tissue):
    return len(tissue.cells), len(tissue.edges), len(tissue.vertices)


def woolner_mesh(data, **options):
    folder = data / "tissues"
    cells = folder / "woolner_cell_vertices.csv"
    return vm.read(folder / "woolner_vertices.txt", cells=cells, **options)


def test_woolner_tables_give_the_labs_stresses(data):
    tissue = woolner_mesh(data, scale=0.013034217197527752)
    lab = np.genfromtxt(data / "tissues/woolner_cell_data.csv", delimiter=",", names=True)
    state = vm.Mechanics(tissue, vm.Model(vm.QuadraticEnergy(0.172, 0.259 / 0.344)))
    assert counts(tissue) == (693, 2202, 1510)
    np.testing.assert_allclose(tissue.cell_areas, lab["cell_area_nd"], rtol=0, atol=1e-12)
    np.testing.assert_allclose(state.effective_pressure, lab["cell_P_eff_nd"], rtol=0, atol=1e-12)
    np.testing.assert_allclose(state.shear_stress, lab["cell_shear"], rtol=0, atol=1e-12)
