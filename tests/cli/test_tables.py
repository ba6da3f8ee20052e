"""The columns and images that join a report to other tools, and what relaxing tells."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile

import vertexmodel as vm
from tests.cli.files import mosaic, summary, table
from tests.strategies import assert_close
from vertexmodel.report.tables import check_paintable

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)


@pytest.fixture
def bricks(run):
    """Nine blocks, 30 pixels wide and 20 tall, labelled 101 to 109 row by row."""
    labels = np.pad(np.kron(101 + np.arange(9).reshape(3, 3), np.ones((20, 30), np.uint8)), 5)
    np.save("bricks.npy", labels)
    return labels


def test_sizes_come_in_pixels_and_in_microns_whatever_the_scale(run, bricks):
    run("analyse bricks.npy --pixel-size 0.5,2 --no-figures --out out")
    cells, edges = table("out/cells.csv"), table("out/edges.csv")
    assert (cells["pixel_area"] == 600).all()
    assert (cells["pixel_area_um2"] == 600).all()
    middle = cells[cells["label"] == 105]
    names = "centre_px_x centre_px_y area_px perimeter_px centre_um_x centre_um_y perimeter_um"
    assert_close(
        [middle[name][0] for name in names.split()], [49.5, 34.5, 600, 100, 24.75, 69, 110]
    )
    assert_close(cells["area"].mean(), MODEL.resting_area)
    around = (edges["left_label"] == 105) | (edges["right_label"] == 105)
    assert_close(np.sort(edges["length_um"][around]), [15, 15, 40, 40])
    assert summary()["pixel_size"] == [0.5, 2]


def test_edges_name_their_cells_and_cells_count_their_neighbours(run, bricks):
    run("analyse bricks.npy --no-figures --out out")
    cells, edges = table("out/cells.csv"), table("out/edges.csv")
    assert "area_um2" not in cells.dtype.names
    assert cells["neighbours"].tolist() == [2, 3, 2, 3, 4, 3, 2, 3, 2]
    pairs = np.sort(np.c_[edges["left_label"], edges["right_label"]])
    assert np.array_equal(pairs[:, 0] == -1, edges["rim"] == 1)
    assert sorted(np.diff(pairs[edges["rim"] == 0]).ravel()) == 6 * [1] + 6 * [3]
    # The left cell is the one that the edge runs round anticlockwise.
    saved, inner = vm.read("out/tissue.npz"), edges["rim"] == 0
    left = saved.cell_centres[edges["left_cell"][inner].astype(int)] - saved.edge_centroids[inner]
    along = saved.edge_vectors[inner]
    assert (along[:, 0] * left[:, 1] > along[:, 1] * left[:, 0]).all()


def test_a_cell_that_straight_edges_shrink_is_flagged(run):
    rows, columns = np.indices((120, 120)) - 59.5
    sectors = 1 + (np.arctan2(rows, columns) % (2 * np.pi) // (2 * np.pi / 3)).astype(int)
    disc = np.hypot(rows, columns) < 20
    np.save("round.npy", np.pad(np.where(disc, 9, sectors), 4))
    run("analyse round.npy --no-figures --out out")
    cells = table("out/cells.csv")
    assert cells["label"][cells["distorted"] == 1].tolist() == [9]
    assert cells["pixel_area"][-1] == disc.sum()


def test_painted_columns_lie_on_the_inputs_pixels_even_after_relaxing(run):
    np.save("cells.npy", labels := mosaic(1.3))
    run("analyse cells.npy --relax --no-figures --paint airy_primal,label --paint rim --out out")
    cells, image = table("out/cells.csv"), tifffile.imread("out/painted/airy_primal.tif")
    for label, value in zip(cells["label"], cells["airy_primal"], strict=True):
        assert (image[labels == label] == np.float32(value)).all()
    kept = np.isin(labels, cells["label"])
    assert np.array_equal(np.isnan(image), ~kept)
    assert np.array_equal(tifffile.imread("out/painted/label.tif"), labels * kept)

    Path("out/painted/mine.tif").write_text("mine", "utf-8")
    assert "shear_stress" in run("analyse cells.npy --paint shear --out out --overwrite", status=1)
    run("analyse cells.npy --no-figures --paint area --out out --overwrite")
    assert {path.stem for path in Path("out/painted").iterdir()} == {"area", "mine"}
    assert "needs an image" in run("analyse out/tissue.npz --paint area", status=1)


def test_relaxing_tells_how_far_cells_went_and_a_pinned_rim_keeps_the_stretch(run):
    np.save("strip.npy", mosaic(2, side=9, width=14))
    assert "vertexmodel infer" in run("analyse strip.npy --no-figures --out shape")
    told = run("analyse strip.npy --relax --no-figures --out free")
    before, free = vm.read("shape/tissue.npz"), vm.read("free/tissue.npz")
    moves = np.linalg.norm(free.cell_centres - before.cell_centres, axis=1)
    moves /= np.sqrt(before.cell_areas.mean())
    assert re.search(f"at most {moves.max():.2g}, .*--pin-rim", told)
    assert_close(table("free/cells.csv")["moved"], moves)

    run("analyse strip.npy --pin-rim --no-figures --out out")
    held = vm.read("out/tissue.npz")
    assert_close(held.vertices[held.pinned], before.vertices[before.rim_vertices])
    assert summary()["largest_cell_move"] < moves.max() / 3
    assert summary()["not_computed"] == {}
    assert max(summary()["potential_residuals"].values()) < 1e-9
    (xx, _), (_, yy) = summary()["mean_stress"]
    assert xx > yy + 0.01


def test_specks_are_dropped_only_if_they_stop_the_relaxation(run, monkeypatch):
    labels = np.pad(mosaic(), 12)
    labels[3:7, 3:7] = 999
    np.save("specks.npy", labels)
    run("analyse specks.npy --relax --no-figures --out kept")
    assert 999 in table("kept/cells.csv")["label"]
    relax = vm.Simulation.relax

    def stopped_by_the_speck(simulation, *arguments, **options):
        if 999 in simulation.tissue.ids:
            raise vm.ContactError("an outline is being pushed through itself")
        relax(simulation, *arguments, **options)

    monkeypatch.setattr(vm.Simulation, "relax", stopped_by_the_speck)
    for command in ("analyse --relax --no-figures --paint area --out out", "relax --out r"):
        assert re.search("dropped 1 speck.*label 999", run(command, "specks.npy"))
    assert summary()["at_rest"]
    assert np.array_equal(vm.read("r/tissue.npz").ids, table("out/cells.csv")["label"])


def test_a_pinned_rim_leaves_holes_free_so_that_potentials_exist(run):
    whole = vm.voronoi(40, area=0.15, smoothing=5)
    offsets = np.linalg.norm(whole.cell_centres - whole.cell_centres.mean(axis=0), axis=1)
    vm.write("ring.npz", whole.select(offsets > offsets.min()), MODEL)
    run("analyse ring.npz --pin-rim --no-figures --out out")
    assert (summary()["betti"], summary()["not_computed"]) == ([1, 1, 0], {})
    vm.write("torus.npz", vm.voronoi(30, area=0.15, periodic=True), MODEL)
    assert "no outer rim" in run("relax torus.npz --pin-rim --out r.npz", status=1)


def test_line_tensions_survive_the_commands_and_reach_the_edge_table(run):
    tissue = vm.voronoi(12, area=0.15, smoothing=5)
    lines = np.linspace(0, 0.02, len(tissue.edges))
    vm.write("t.npz", tissue, vm.Model(MODEL.law, 0.2, lines))
    run("convert t.npz --gamma 0.1 --out u.npz")
    run("relax u.npz --t1-length 0 --p-ext 0.1 --tol 1e-1 --out v.npz")
    run("analyse v.npz --l0 0.5 --no-figures --out out")
    cells, edges = table("out/cells.csv"), table("out/edges.csv")
    assert_close(edges["line_tension"], lines)
    cortex = np.r_[0.1 * (cells["perimeter"] - 0.5), 0]
    sides = cortex[edges["left_cell"].astype(int)] + cortex[edges["right_cell"].astype(int)]
    assert_close(edges["tension"], sides + lines)
    run("grow --cells 8 --line-tension 0.01 --out g.npz")
    assert vm.load("g.npz").model.line_tension == 0.01


@pytest.mark.parametrize("command", ["analyse --relax", "infer --edges straight"])
def test_every_column_may_be_painted_and_a_slip_is_caught_before_the_work(run, command):
    np.save("cells.npy", mosaic(side=7))
    run(f"{command} cells.npy --pixel-size 0.5 --no-figures --out out")
    check_paintable(table("out/cells.csv").dtype.names, vm.load("cells.npy"))
    *_, before, error = run(f"{command} cells.npy --paint sheer_stress", status=1).splitlines()
    assert before == "Reading cells.npy"
    assert "shear_stress" in error
