"""`vertexmodel infer`: its verdict, height maps, regions and intensities."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import vertexmodel as vm
from tests.cli.files import mosaic, summary, table
from tests.inference import truths
from tests.io.drawing import lines_of

LABELS = mosaic(1.3, side=8)


@pytest.fixture(scope="module")
def cabled():
    """Labels of a tissue with a taut ring, the region inside that ring, and a stain of the ring."""
    law = vm.QuadraticEnergy(0.2, 0.75)
    start = vm.voronoi(70, area=vm.Model(law).resting_area, smoothing=3)
    inside = np.hypot(*start.cell_centres.T) < 1.2
    model = vm.Model(law, line_tension=vm.TypeTension(inside, [[0, 0.12], [0.12, 0]]))
    state = truths.at_rest(start, model)
    labels, placed = truths.drawn(state, 25)
    on_ring = placed.complex.incidence(1).T @ (1 * inside) != 0
    ring = type("Ring", (), {"vertices": placed.vertices, "edges": placed.edges[on_ring]})
    inner = ~placed.rim_edges
    tensions = state.edge_tension / state.edge_tension[inner].mean()
    excess = tensions[on_ring].mean() - tensions[inner & ~on_ring].mean()
    stain = 100 + 50 * lines_of(ring, labels.shape, 4)
    return labels, np.r_[0, 3 * inside][labels], stain, excess, inside.sum()


def test_regions_and_a_stain_show_a_cable(run, cabled):
    labels, regions, stain, excess, count = cabled
    np.save("regions.npy", regions)
    channels = np.array([labels, stain], dtype=np.uint16)
    tifffile.imwrite("cells.tif", channels, imagej=True, metadata={"axes": "CYX"})
    told = run(
        "infer cells.tif --channel 0 --regions regions.npy --intensity-channel 1 --no-figures",
        "--out=out",
    )
    assert told.index("The tissue is in balance") < told.index("Note:")
    assert "Tension rises with the intensity" in told
    assert "between regions 0 and 3" in told

    outside, within, between = summary()["regions"]
    assert (within["region"], within["other_region"], within["cells"]) == (3, None, count)
    assert between["tension_excess"] == pytest.approx(excess, abs=3 * between["tension_excess_sd"])
    assert between["tension_excess"] > 3 * between["tension_excess_sd"]
    # The ring squeezes what it holds.
    assert within["effective_pressure"] < outside["effective_pressure"]
    assert table("out/regions.csv")["tension"][2] == between["tension"]
    cells, edges = table("out/cells.csv"), table("out/edges.csv")
    assert (cells["region"] == 3).sum() == count
    assert summary()["intensity_effect"] == pytest.approx(excess / 50, rel=0.3)
    assert edges["intensity"].max() == pytest.approx(150, abs=1)
    ends = vm.load("out/tissue.npz").tissue.edge_vectors
    np.testing.assert_allclose(np.tan(edges["angle"]) * ends[:, 0], ends[:, 1], atol=1e-6)
    assert "between regions 0 and 3" in Path("out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_tilted_sheet_is_polarised_until_its_heights_are_given(run):
    honeycomb = truths.drawn(
        vm.Mechanics(vm.hexagonal_patch(4), vm.Model(vm.QuadraticEnergy())), 90
    )[0]
    labels = ndimage.zoom(honeycomb, (1 / 3, np.cos(np.pi / 6) / 3), order=0)
    np.save("cells.npy", labels)
    np.save("planes.npy", np.indices(labels.shape)[1] * np.tan(np.pi / 6) * 0.25)
    told = " ".join(run("infer cells.npy --no-figures --out flat").split())
    assert abs(int(re.search(r"A slope of (\d+)° would look the same", told)[1]) - 30) <= 2
    assert summary("flat")["polarity_axis"] == pytest.approx(np.pi / 2, abs=0.05)

    told = run(
        "infer cells.npy --height planes.npy --z-step 2 --pixel-size 0.5 --no-figures --out out"
    )
    assert "nothing beyond noise" in " ".join(told.split())
    assert summary()["polarity"] < 0.005
    cells, vertices = table("out/cells.csv"), table("out/vertices.csv")
    np.testing.assert_allclose(cells["area_um2"], 900 / 4, rtol=0.04)
    np.testing.assert_allclose(cells["projected_area_um2"] / cells["area_um2"], 0.75**0.5)
    np.testing.assert_allclose(vertices["z_um"], vertices["position_um_x"] / 3**0.5, atol=1e-6)


@pytest.mark.slow
def test_a_movie_has_a_verdict_and_takes_one_image_or_one_for_each_frame(run):
    np.save("movie.npy", [LABELS, LABELS])
    np.save("regions.npy", np.indices(LABELS.shape)[1] < LABELS.shape[1] / 2)
    np.save("heights.npy", [0.0 * LABELS + 1, 0.0 * LABELS + 2])
    words = "--regions regions.npy --height heights.npy --balance exact --workers 1 --no-figures"
    assert "made to balance exactly" in run(f"infer movie.npy --all-frames {words} --out out")
    assert table("out/regions.csv")["frame"].tolist() == [0, 0, 0, 1, 1, 1]
    cells = table("out/cells.csv")
    np.testing.assert_allclose(cells["z"], cells["frame"] + 1)
    assert all("polar" in row["verdict"] for row in summary()["frames"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--z-step 1", "needs height="),
        ("--regions odd.npy", "same pixels"),
        ("--regions real.npy", "whole numbers"),
        ("--intensity odd.npy", "same pixels"),
        ("--regions noise.npy", "as in a micrograph"),
        ("--intensity-channel 0", "segmentation itself"),
        ("--height cells.npy", "segmentation itself"),
    ],
)
def test_a_bad_companion_is_named(run, words, message):
    np.save("cells.npy", LABELS)
    np.save("odd.npy", LABELS[1:])
    np.save("real.npy", LABELS / 7)
    np.save("noise.npy", np.random.default_rng(0).integers(0, 20, LABELS.shape))
    assert message in " ".join(run(f"infer cells.npy {words} --out out", status=1).split())
    assert not Path("out/summary.json").exists()


@pytest.mark.slow
def test_a_movie_takes_its_verdict_from_one_real_frame_and_names_what_it_assumed(run):
    np.save("movie.npy", [LABELS, mosaic(1.0, side=8)[: len(LABELS), : LABELS.shape[1]]])
    columns = np.indices(LABELS.shape)[1]
    np.save("regions.npy", np.where(columns == 40, 7, columns < LABELS.shape[1] / 2))
    stains = np.array([columns, columns + 1], dtype=np.uint16)
    tifffile.imwrite("stain.tif", stains, imagej=True, metadata={"axes": "CYX"})
    words = "--regions regions.npy --intensity stain.tif --workers 1 --no-figures"
    told = " ".join(run(f"infer movie.npy --all-frames {words} --out out").split())
    worse = min(summary()["frames"], key=lambda row: row["resolved_share"])
    assert f"This verdict is on frame {worse['frame']}," in told
    assert worse["verdict"] in told
    assert "polar" in told
    assert "intensity along edges" in told
    assert "Tension between regions 0 and 1" in told
    assert "took the 2 channels of the intensity image for one image for each frame" in told
    assert "left out region 7" in told
    assert "between regions 0 and 1</td>" in Path("out/report.html").read_text("utf-8")


def test_one_frame_has_its_time_and_depths_are_not_tracked(run):
    stack = np.array([[LABELS] * 2] * 2, dtype=np.uint16)
    tifffile.imwrite("deep.tif", stack, imagej=True, metadata={"axes": "TZYX", "finterval": 30})
    run("analyse deep.tif --frame 3 --no-figures --out out")
    assert summary()["time"] == 30
    assert {*table("out/cells.csv")["time"], *table("out/edges.csv")["time"]} == {30}
    told = run("infer deep.tif --all-frames --track --out tracks", status=1)
    assert "2 times × 2 depths" in " ".join(told.split())


def test_a_square_lattice_has_no_polarity_to_show(tmp_path):
    squares = np.kron(1 + np.arange(49).reshape(7, 7), np.ones((12, 12), int))
    found = vm.infer(squares)
    assert np.isnan(found.polarity).all()
    assert (
        "too few directions" in vm.report_inference(found, tmp_path, figures=False)["verdict"][-1]
    )
    with pytest.raises(ValueError, match="standard deviation of its own"):
        found.estimate(lambda result: result.effect(result.tissue.edge_centroids[:, 0]).value)
