"""Files in the layouts of VertexModel.jl, tyssue, VMTutorial, Chaste and mesh programs."""

import h5py
import meshio
import numpy as np
import pytest

import vertexmodel as vm
from tests.io.samples import save_jld2, save_tyssue, save_vmtutorial
from tests.strategies import assert_close
from vertexmodel.mechanics.symbolic_energy import LogarithmicEnergy

DISC, TORUS = vm.voronoi(20), vm.voronoi(30, periodic=True)
PARAMS = {"γ": 0.3, "L₀": 0.9, "A₀": 1.2, "pressureExternal": 0.1}
AREAS, PERIMETERS = DISC.cell_areas, DISC.cell_perimeters
GRID = np.c_[np.mgrid[:3, :2].reshape(2, -1).T, np.zeros(6)]
TRIANGLES = np.array([[0, 2, 1], [2, 3, 1], [2, 4, 3], [4, 5, 3]])


def assert_same(tissue, original):
    np.testing.assert_array_equal(tissue.vertices, original.vertices)
    np.testing.assert_array_equal(tissue.edges, original.edges)
    assert_close(tissue.cell_areas, original.cell_areas)


def state(pressures, tensions):
    fields = {"cellAreas": AREAS, "cellPerimeters": PERIMETERS}
    return fields | {"cellPressures": pressures, "cellTensions": tensions}


@pytest.mark.parametrize("layout", ["pairs", "dense", "view", "reinterpreted"])
def test_jld2_layouts(tmp_path, layout):
    save_jld2(tmp_path / "a.jld2", DISC, layout)
    assert_same(vm.read(tmp_path / "a.jld2"), DISC)


def test_jld2_law_is_the_one_that_gives_the_stored_pressures(tmp_path):
    path, stiffness = tmp_path / "a.jld2", np.linspace(1, 2, 20)
    save_jld2(path, DISC, "view", PARAMS, state(AREAS - 1.2, 0.3 * (0.9 - PERIMETERS)))
    assert vm.load(path).model == vm.Model(vm.QuadraticEnergy(0.3, 0.9, a0=1.2), 0.1)

    pressures, tensions = stiffness * 1.2 * np.log(AREAS / 1.2), 0.27 * np.log(PERIMETERS / 0.9)
    for factor in (1, stiffness):
        save_jld2(
            path, DISC, "view", PARAMS, state(pressures, factor * tensions) | {"μ": stiffness}
        )
        document = vm.load(path)
        mechanics = vm.Mechanics(document.tissue, document.model)
        assert type(document.model.law) is LogarithmicEnergy
        assert_close(mechanics.pressure, pressures)
        assert_close(mechanics.tension, factor * tensions)

    save_jld2(path, DISC, "view", PARAMS, state(AREAS**3, tensions))
    assert vm.load(path).model is None
    assert "neither" in vm.load(path).notes[0]


def test_jld2_without_pressures_uses_the_named_law_or_says_what_it_assumes(tmp_path):
    path = tmp_path / "a.jld2"
    save_jld2(path, DISC, params=PARAMS | {"energyModel": b"log"})
    assert vm.load(path).model.law == LogarithmicEnergy(0.3, 0.9, a0=1.2)
    save_jld2(path, DISC, params=PARAMS | {"peripheralTension": 0.5})
    assumed, left_out = vm.load(path).notes
    assert "quadratic" in assumed
    assert "peripheral tension" in left_out


def test_tyssue_box_is_inferred_from_edge_vectors(tmp_path):
    save_tyssue(tmp_path / "a.hf5", TORUS)
    tissue = vm.read(tmp_path / "a.hf5")
    assert_same(tissue, TORUS)
    assert_close(tissue.box, TORUS.box)
    assert tissue.ids.tolist() == list(range(0, 60, 2))
    with pytest.raises(vm.FileFormatError, match="its own box"):
        vm.read(tmp_path / "a.hf5", box=(9, 9))


def test_tyssue_cylinder_gets_a_box_with_room(tmp_path):
    tube = vm.honeycomb(4, 6, periodic=True).select(np.arange(8, 16))
    save_tyssue(tmp_path / "a.hf5", tube)
    document = vm.load(tmp_path / "a.hf5")
    assert_same(document.tissue, tube)
    assert "periodic in x only" in document.notes[0]


def test_tyssue_dead_faces_pins_and_stale_edge_vectors(tmp_path):
    save_tyssue(
        tmp_path / "a.hf5",
        vm.Tissue(DISC.vertices, DISC.cells, pinned=DISC.cells[0]),
        np.arange(20) < 19,
    )
    with h5py.File(tmp_path / "a.hf5", "r+") as file:
        file["edge/block1_values"][:] *= 9
    document = vm.load(tmp_path / "a.hf5")
    assert_close(document.tissue.cell_areas, AREAS[:19])
    assert document.tissue.pinned.sum() == len(DISC.cells[0])
    assert "dropped 1 face" in document.notes[0]


@pytest.mark.parametrize(
    ("name", "words"), [("a.hf5", "not a tyssue sheet"), ("a.jld2", "no A or B or R")]
)
def test_other_hdf5_files_are_refused(tmp_path, name, words):
    h5py.File(tmp_path / name, "w").close()
    with pytest.raises(vm.FileFormatError, match=words):
        vm.read(tmp_path / name)


def test_a_dataset_beyond_the_limit_is_not_read(tmp_path):
    with h5py.File(tmp_path / "a.jld2", "w") as file:
        file.create_dataset("A", (10**6, 10**6), "f8", compression="gzip")
    with pytest.raises(vm.FileFormatError, match=r"bytes.* are more than the limit"):
        vm.read(tmp_path / "a.jld2")


@pytest.mark.parametrize("tissue", [DISC, TORUS])
def test_vmtutorial(tmp_path, tissue):
    save_vmtutorial(
        tmp_path / "a.json", vm.Tissue(tissue.vertices, tissue.cells, tissue.box, pinned=[3])
    )
    read = vm.load(tmp_path / "a.json").tissue
    assert_same(read, tissue)
    assert np.flatnonzero(read.pinned).tolist() == [3]


NODES = "# a square\n4 2 0 1\n1 0 0 1\n2 2 0 1 # corner\n3 2\t2 1\n\n4 0 2 1\n"


@pytest.mark.parametrize(
    ("nodes", "cells", "words"),
    [
        (NODES, "2 1\n1 3 1 2 3 0.5\n2 3 1 3 4 7\n", None),
        (NODES, "2 1\n1 3 1 2 3\n2 3 1 3 4\n", None),
        (NODES, "2 0\n1 3 1 2 3\n", "a.cell: line 1 announces 2 cells, but 1 follow"),
        (NODES, "2 1\n1 3 1 2 3 0\n2 3 1 3 4\n", "line 3 has 5 numbers, where 6"),
        (NODES, "2 0\n1 3 1 2 3\n2 3 1 3 0\n", "line 3 refers to node 0"),
        (NODES, "99000000000 0\n1 3 1 2 3\n", "more than the limit"),
        (NODES[:-3], "1 0\n1 3 1 2 3\n", "a.node: line 7 has 3 numbers"),
        (NODES, None, "a.cell is missing"),
    ],
)
def test_chaste(tmp_path, nodes, cells, words):
    (tmp_path / "a.node").write_text(nodes)
    if cells:
        (tmp_path / "a.cell").write_text(cells)
    if words:
        with pytest.raises(vm.FileFormatError, match=words):
            vm.read(tmp_path / "a.node")
    else:
        assert vm.read(tmp_path / "a.node").cell_areas.tolist() == [2, 2]


@pytest.mark.parametrize("suffix", ["vtu", "vtk", "ply", "obj"])
def test_mixed_polygons_from_meshio_keep_their_order(tmp_path, suffix):
    blocks = [("triangle", [[0, 2, 1]]), ("quad", [[2, 4, 5, 3]]), ("triangle", [[2, 3, 1]])]
    meshio.write(tmp_path / f"a.{suffix}", meshio.Mesh(GRID + np.array([0, 0, 3]), blocks))
    assert vm.read(tmp_path / f"a.{suffix}").cell_areas.tolist() == [0.5, 1, 0.5]


def test_off_polygons(tmp_path):
    (tmp_path / "a.off").write_text("OFF\n4 1 0\n0 0 0\n2 0 0\n2 3 0\n0 3 0\n4 0 1 2 3\n")
    assert vm.read(tmp_path / "a.off").cell_areas.tolist() == [6]


@pytest.mark.parametrize(
    ("points", "cells", "words"),
    [
        (GRID + np.outer(GRID[:, 0] ** 2, [0, 0, 1e-3]), ("triangle", TRIANGLES), "not flat"),
        (np.eye(4, 3), ("tetra", [[0, 1, 2, 3]]), "3D cells"),
        (GRID, ("line", [[0, 1]]), "1D cells"),
    ],
)
def test_meshes_that_are_no_sheet_are_refused(tmp_path, points, cells, words):
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, [cells]))
    with pytest.raises(vm.FileFormatError, match=words):
        vm.read(tmp_path / "a.vtu")


def test_a_vtu_that_declares_too_much_is_refused(tmp_path, monkeypatch):
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(np.zeros((10**5, 3)), [("triangle", TRIANGLES)]))
    monkeypatch.setenv("DEC_MEMORY_GB", "0.001")
    with pytest.raises(vm.FileFormatError, match="100,000 points are more than the limit"):
        vm.read(tmp_path / "a.vtu")


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.obj", {"frame": 0}, "--frame"),
        ("a.json", {"keep_cut": True}, "--keep-cut"),
        ("a.node", {"kind": "labels"}, "--kind"),
        ("a.jld2", {"cells": "c.csv"}, "--cells"),
        ("a.png", {"cells": "c.csv"}, "--cells"),
        ("a.npz", {"box": (1, 1)}, "--box"),
        ("a.csv", {}, "needs its cell list"),
        ("a.xlsx", {}, "save each sheet as CSV"),
        ("a.doc", {}, "no known format"),
    ],
)
def test_options_must_fit_the_file(tmp_path, name, options, words):
    (tmp_path / name).touch()
    with pytest.raises(vm.FileFormatError, match=words):
        vm.read(tmp_path / name, **options)
