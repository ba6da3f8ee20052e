"""What is written comes back, and what cannot is told."""

import warnings
from fractions import Fraction
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given

import vertexmodel as vm
from tests.strategies import any_tissues, assert_close, random_model, rngs
from vertexmodel.io.native import archive

PATCH, MODEL = vm.hexagonal_patch(), vm.Model(vm.QuadraticEnergy(), p_ext=0.2)


def marked(tissue):
    ids = 3 * np.arange(len(tissue.cells))[::-1]
    return vm.Tissue(tissue.vertices, tissue.cells, tissue.box, ids=ids, pinned=[0, 4])


def assert_identical(read, tissue, names):
    assert read.cells == tissue.cells
    for name in names:
        np.testing.assert_array_equal(getattr(read, name), getattr(tissue, name))


@given(any_tissues(), rngs)
def test_the_native_file_holds_everything(tmp_path_factory, tissue, rng):
    path, tissue = tmp_path_factory.mktemp("native") / "a.npz", marked(tissue)
    model = random_model(tissue, rng)
    vm.write(path, tissue, model, seed=2**70)
    document = vm.load(path)
    assert_identical(document.tissue, tissue, ("vertices", "box", "ids", "pinned"))
    assert (document.model, document.seed, document.notes) == (model, 2**70, ())


@given(any_tissues())
def test_every_format_keeps_order_digits_and_box(tmp_path_factory, tissue):
    folder, tissue = tmp_path_factory.mktemp("formats"), marked(tissue)
    for suffix in ("vtu", "csv", "txt", "obj", "node"):
        with warnings.catch_warnings(record=True, action="always") as told:
            vm.write(folder / f"a.{suffix}", tissue)
        document = vm.load(folder / f"a.{suffix}")
        extras = () if suffix in ("obj", "node") else ("ids", "pinned")
        assert_identical(document.tissue, tissue, ("vertices", "box", *extras))
        assert document.notes == ()
        assert told == [] if extras else "cell ids or the pins" in str(told[0].message)


def test_a_lost_model_and_seed_are_told(tmp_path):
    with pytest.warns(UserWarning, match="a.csv has no place for the model or the seed"):
        vm.write(tmp_path / "a.csv", PATCH, MODEL, seed=1, cells=tmp_path / "b.tsv")
    assert vm.read(tmp_path / "a.csv", cells=tmp_path / "b.tsv").cells == PATCH.cells


def test_vtu_has_every_field(tmp_path):
    state = vm.Mechanics(vm.relax(vm.voronoi(12, area=0.3), MODEL), MODEL)
    vm.write(tmp_path / "a.vtu", state.tissue, MODEL)
    cells, edges = meshio.read(tmp_path / "a.vtu"), meshio.read(tmp_path / "a_edges.vtu")
    stress = np.concatenate(cells.cell_data["stress"]).reshape(-1, 3, 3)
    assert_close(stress[:, :2, :2], state.cell_stress)
    assert_close(cells.point_data["junction_couple"], state.junction_couple)
    assert_close(cells.point_data["airy_dual"], state.potentials("dual").airy_vertices)
    assert_close(edges.cell_data["force_potential"][0][:, :2], state.force_potential)
    with pytest.warns(UserWarning, match="lacks the force potential.*relax"):
        vm.write(tmp_path / "a.vtu", PATCH, MODEL)


def test_periodic_cells_are_whole_in_a_vtu(tmp_path):
    tissue = vm.voronoi(20, periodic=True)
    vm.write(tmp_path / "a.vtu", tissue)
    mesh = meshio.read(tmp_path / "a.vtu")
    loops = [mesh.points[loop, :2].T for block in mesh.cells for loop in block.data]
    areas = [(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 for x, y in loops]
    assert_close(areas, tissue.cell_areas)


def test_chaste_files_have_chastes_layout(tmp_path):
    vm.write(tmp_path / "a.cell", vm.Tissue([[0, 0], [1, 0], [0, 0.5]], [[0, 1, 2]]))
    nodes = [line.split() for line in (tmp_path / "a.node").read_text().splitlines()]
    assert [list(map(float, row)) for row in nodes[::3]] == [[3, 2, 0, 1], [2, 0, 0.5, 1]]
    assert (tmp_path / "a.cell").read_text() == "1\t0\n0\t3\t0\t1\t2\n"


@pytest.mark.parametrize("suffix", ["npz", "vtu", "obj", "node", "csv"])
def test_a_failed_write_leaves_the_old_files(tmp_path, monkeypatch, suffix):
    def full_disk(descriptor):
        raise OSError("no space left")

    vm.write(tmp_path / f"a.{suffix}", PATCH)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        vm.write(tmp_path / f"a.{suffix}", vm.honeycomb(3))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "tissue", "options", "words"),
    [
        ("a.png", PATCH, {}, "cannot write"),
        ("a.obj", PATCH, {"cells": "b.csv"}, "does not apply"),
        ("a.npz", PATCH.moved(PATCH.vertices * [-1, 1]), {}, "inside out"),
        ("a.obj", PATCH.moved(PATCH.vertices * [-1, 1]), {}, "inside out"),
        ("a.csv", vm.Tissue([[0, 0], [1, 0], [0, Fraction(1, 3)]], [[0, 1, 2]]), {}, "exact"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, name, tissue, options, words):
    with pytest.raises(ValueError, match=words):
        vm.write(tmp_path / name, tissue, **options)
    assert not list(tmp_path.iterdir())


def test_a_file_of_format_version_1_still_opens():
    document = vm.load(Path(__file__).with_name("format_version_1.npz"))
    tissue, law = document.tissue, vm.QuadraticEnergy(gamma=[0.1, 0.2, 0.3, 0.4], l0=0.5)
    assert tissue.cell_areas.tolist() == [1, 1, 1, 1]
    assert tissue.ids.tolist() == [8, 6, 4, 2]
    assert tissue.box.tolist() == [[5, 0], [0, 6]]
    assert np.flatnonzero(tissue.pinned).tolist() == [0]
    assert (document.model, document.seed) == (vm.Model(law, p_ext=0.25), 7)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": archive.FORMAT_VERSION + 1}, "needs a newer cellular-dec"),
        ({"vertices": np.array([{}])}, "pickled objects"),
        ({"header": "{"}, "damaged"),
        ({"format_version": None}, "not a tissue file"),
    ],
)
def test_foreign_native_files_are_refused(tmp_path, change, words):
    arrays = archive.to_arrays(vm.Document(PATCH)) | change
    np.savez(tmp_path / "a.npz", **{k: x for k, x in arrays.items() if x is not None})
    with pytest.raises(vm.FileFormatError, match=words):
        vm.read(tmp_path / "a.npz")


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "a.npz", vertices=np.zeros(10**6))
    monkeypatch.setenv("DEC_MEMORY_GB", "0.001")
    with pytest.raises(vm.FileFormatError, match="more than the limit"):
        vm.read(tmp_path / "a.npz")
