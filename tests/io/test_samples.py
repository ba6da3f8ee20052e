"""The public sample files give their published answers."""

import h5py
import numpy as np
import pytest
import tifffile
from scipy import ndimage
from scipy.spatial import KDTree

import vertexmodel as vm
from tests.strategies import assert_close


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
    assert_close(tissue.cell_areas, lab["cell_area_nd"], 1e-12)
    assert_close(state.effective_pressure, lab["cell_P_eff_nd"], 1e-12)
    assert_close(state.shear_stress, lab["cell_shear"], 1e-12)


def test_woolner_tracing_gives_the_labs_mesh(data):
    document, lab = vm.load(data / "images/woolner_hand_trace.tif"), woolner_mesh(data)
    tissue = document.tissue
    match = KDTree(tissue.cell_centres).query(lab.cell_centres)[1]
    interior = lab.cells.sum(1.0 * lab.rim_vertices[lab.cells.corner_vertices]) == 0
    assert len(tissue.cells) == len(set(match)) == 693
    assert interior.sum() == 578
    assert (tissue.cells.sizes[match] == lab.cells.sizes)[interior].all()
    assert np.median(np.abs(tissue.cell_areas[match] / lab.cell_areas - 1)) < 0.02
    assert min(tissue.edge_weights.min(), tissue.triangle_areas.min()) > 0
    assert "filled 1 speck too small to be a cell" in document.notes


def test_touching_labels_keep_their_labels_and_areas(data):
    path = data / "images/epitools_touching_labels.tif"
    table = np.genfromtxt(data / "images/epitools_stats.csv", delimiter=",", names=True)
    document, everything = vm.load(path), vm.load(path, keep_cut=True).tissue
    assert len(document.tissue.cells) == 94 - 34
    assert "dropped 34 cells cut by the frame" in document.notes
    assert everything.ids.tolist() == table["label"].tolist()
    assert everything.cell_areas.sum() == pytest.approx(table["area"].sum(), rel=1e-3)
    # The boundaries are curved, so straight edges cannot do much better.
    assert np.median(np.abs(everything.cell_areas / table["area"] - 1)) < 0.06
    assert document.tissue.edge_weights.min() > 0


@pytest.mark.parametrize("frame", range(11))
def test_every_label_of_the_tracked_movie_is_a_cell(data, frame):
    path = data / "images/epicure_tracked_labels_movie.tif"
    document, labels = vm.load(path, frame=frame), tifffile.imread(path)[frame]
    tissue = document.tissue
    assert tissue.ids.tolist() == np.unique(labels)[1:].tolist()
    assert min(tissue.edge_weights.min(), tissue.triangle_areas.min()) > 0
    if frame == 0:
        assert len(tissue.cells) == 82
        assert tissue.complex.betti() == (2, 0, 0)
        assert any("1 isolated cell" in note for note in document.notes)


@pytest.mark.parametrize("frame", range(11))
def test_every_whole_region_of_the_skeleton_movie_is_a_cell(data, frame):
    path = data / "images/epicure_epyseg_skeleton_movie.tif"
    document = vm.load(path, frame=frame)
    regions, count = ndimage.label(tifffile.imread(path)[frame] == 0)
    cut = {*regions[[0, -1]].ravel(), *regions[:, [0, -1]].ravel()} - {0}
    tissue = document.tissue
    assert set(tissue.ids) == set(range(1, count + 1)) - cut
    assert f"dropped {len(cut)} cells cut by the frame" in document.notes
    assert min(tissue.edge_weights.min(), tissue.triangle_areas.min()) > 0
    if frame == 0:
        assert (count, len(cut)) == (123, 48)


def test_vertexmodel_state_gives_its_stored_mechanics(data):
    path = data / "tissues/vertexmodel_100cells.jld2"
    document = vm.load(path)
    tissue, state = document.tissue, vm.Mechanics(document.tissue, document.model)
    assert counts(tissue) == (100, 297, 198)
    assert document.model == vm.Model(vm.QuadraticEnergy(0.2, 0.75), p_ext=0)
    assert document.notes == ()
    with h5py.File(path) as file:
        matrices = file["matrices"][()]
        areas, pressures, forces = (
            file[matrices[k]][()] for k in ("cellAreas", "cellPressures", "F")
        )
    forces = forces.view(float).reshape(100, 198, 2)
    assert_close(tissue.cell_areas, areas, 1e-12)
    assert_close(state.pressure, pressures, 1e-12)
    assert_close(
        state.forces, -forces[tissue.cells.corner_cells, tissue.cells.corner_vertices], 1e-12
    )
    assert state.force_residual == pytest.approx(6.08e-4, abs=5e-7)


def test_vertexmodel_incidences_alone(data):
    document = vm.load(data / "tissues/vertexmodel_96cells.jld2")
    assert counts(document.tissue) == (96, 156, 61)
    assert document.model is None


@pytest.mark.parametrize(
    ("name", "shape", "area"),
    [
        ("tyssue_15_cells_patch.hf5", (15, 61, 47), 390.8997257),
        ("vmtutorial_honeycomb.json", (157, 520, 364), 407.8979652),
    ],
)
def test_other_programs_sheets(data, name, shape, area):
    document = vm.load(data / "tissues" / name)
    assert counts(document.tissue) == shape
    assert document.tissue.cell_areas.sum() == pytest.approx(area, abs=1e-7)
    assert document.tissue.box is None
    assert document.notes == ()


@pytest.mark.parametrize("suffix", ["node", "cell"])
def test_chaste_torus_needs_its_box(data, suffix):
    path = data / f"tissues/chaste_toroidal.{suffix}"
    with pytest.raises(vm.TissueError, match=r"periodic.*--box"):
        vm.read(path)
    tissue = vm.read(path, box=(4, 2 * np.sqrt(3)))
    assert counts(tissue) == (16, 48, 32)
    assert tissue.complex.betti() == (1, 2, 1)


def test_a_curved_surface_is_refused(data):
    with pytest.raises(vm.FileFormatError, match="not flat"):
        vm.read(data / "meshes/torus.obj")


def test_plantseg_labels_are_read_in_microns(data):
    document = vm.load(data / "images/plantseg_ovule.h5", frame=16)
    assert len(np.unique(document.image)) == 22
    assert (len(document.tissue.cells), document.pixel_size) == (8, (0.15, 0.15))


def test_cellpose_masks(data):
    document = vm.load(data / "images/cellpose_seg.npy", keep_cut=True)
    assert (document.image.shape, len(document.tissue.cells)) == ((256, 256), 14)


def test_a_tenth_of_the_maize_cells_are_distorted_and_pixel_areas_are_true(data):
    document = vm.load(data / "images/maize_labels.tif")
    assert document.distorted_cells.mean() == pytest.approx(0.1, abs=0.01)
    assert (document.pixel_areas == np.bincount(document.image.ravel())[document.tissue.ids]).all()
