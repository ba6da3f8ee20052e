"""Whole movies: long tables, one scale, failures, and going on after an interruption."""

import csv
import gc
import tracemalloc
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import tifffile
from PIL import Image

import dec
import vertexmodel as vm
from tests.cli.files import mosaic, summary, table
from tests.strategies import assert_close
from vertexmodel.ensembles import executor
from vertexmodel.report.drawing import series_figures
from vertexmodel.report.series import running

STRETCHES = (1.0, 1.15, 1.3)


class Here(Executor):
    """Runs each task as it is submitted, and loses those at the `dying` places."""

    def __init__(self, dying=()):
        self.tasks, self.dying = 0, dying

    def submit(self, function, *arguments):
        future = Future()
        if self.tasks in self.dying:
            future.set_exception(OSError("the worker vanished"))
        else:
            future.set_result(function(*arguments))
        self.tasks += 1
        return future


@pytest.fixture
def movie(run):
    frames = np.stack([mosaic(stretch) for stretch in STRETCHES])
    tifffile.imwrite("movie.tif", frames, photometric="minisblack")
    return frames


def analyse(source="movie.tif", out="out", **options):
    return vm.analyse_frames(source, out, **{"figures": False, "executor": Here(), **options})


def interrupt(fraction):
    if fraction > 0.5:
        raise KeyboardInterrupt


@pytest.mark.slow
def test_a_stack_gives_long_tables_on_one_scale_and_names_a_frame_that_fails(run, movie):
    tifffile.imwrite("movie.tif", np.insert(movie, 1, 0, axis=0), photometric="minisblack")
    output = run("analyse movie.tif --all-frames --workers 1 --paint label --out out")
    assert "frame 1 failed: movie.tif: the image is blank" in output
    assert (summary()["failed"], Path("out/unfinished-frames").exists()) == ([1], False)
    with Path("out/frames.csv").open(encoding="utf-8") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["ok", "failed", "ok", "ok"]

    run(f"analyse movie.tif --frame 3 --scale {summary()['scale']} --no-figures --out last")
    for name in ("cells", "edges", "vertices"):
        long, alone = table(f"out/{name}.csv"), table(f"last/{name}.csv")
        assert long.dtype.names == ("frame", *alone.dtype.names)
        assert set(long["frame"]) == {0, 2, 3}
        assert [row[1:] for row in long[long["frame"] == 3].tolist()] == alone.tolist()
    cells = table("out/cells.csv")
    assert_close(cells["area"] / cells["area_px"], summary()["scale"] ** 2)
    assert_close(
        cells["area"][cells["frame"] == 0].mean(), vm.load("last/tissue.npz").model.resting_area
    )
    assert vm.read("out/frames/frame-0003.npz").cells == vm.read("last/tissue.npz").cells

    painted = tifffile.imread("out/painted/label.tif")
    assert not painted[1].any()
    assert np.array_equal(
        painted[3], movie[2] * np.isin(movie[2], cells["label"][cells["frame"] == 3])
    )
    with Image.open("out/figures/animation.gif") as animation:
        assert animation.n_frames == 3
    page = Path("out/report.html").read_text("utf-8")
    assert all(words in page for words in ('id="slider"', "Time courses", "frame 1 failed"))


@pytest.mark.slow
def test_the_animation_keeps_one_view_and_one_colour_scale(movie, monkeypatch):
    seen, save = [], series_figures.Figure.savefig

    def spy(figure, *arguments, **options):
        maps = [ax for ax in figure.axes if ax.get_gid() == "map"]
        seen.append([(ax.collections[0].get_clim(), ax.axis()) for ax in maps])
        save(figure, *arguments, **options)

    monkeypatch.setattr(series_figures.Figure, "savefig", spy)
    analyse(figures=True)
    assert seen[0] == seen[1] == seen[2]
    shear, (low, high) = table("out/cells.csv")["shear_stress"], seen[0][1][0]
    assert low == 0
    assert np.quantile(shear, 0.75) < high <= shear.max()


@pytest.mark.slow
def test_files_and_arrays_make_a_series_too(run, movie):
    names = ["t1.npy", "t10.npy", "t2.npy"]
    for name, frame in zip(names, movie, strict=True):
        np.save(name, frame)
    analyse()
    assert "t10.npy before t2.npy" in "".join(analyse(names, "files")["notes"])
    analyse(movie, "array")
    Path("folder").mkdir()
    for name, frame in zip(("t1", "t2", "t10"), movie, strict=True):
        np.save(f"folder/{name}.npy", frame)
    with mock.patch.object(executor, "ProcessPoolExecutor", return_value=ThreadPoolExecutor(1)):
        run("analyse folder --no-figures --out natural")
    assert (
        len({Path(x, "cells.csv").read_bytes() for x in ("out", "files", "array", "natural")}) == 1
    )
    assert analyse(["t1.npy", "gone.npy"], "gap")["failed"] == [1]
    assert "give --frame or --all-frames" in run("analyse movie.tif t1.npy", status=1)
    assert "--all-frames" in run("analyse movie.tif", status=1)
    assert "none of 2 frames" in run("analyse gone.npy lost.npy --out none", status=1)
    assert not Path("none").exists()


def test_a_movie_takes_the_segmented_channel_and_its_times(run, movie):
    stain = np.random.default_rng(0).poisson(50, movie.shape).astype(np.uint16)

    def save(*channels):
        described = {"axes": "TCYX", "finterval": 30}
        tifffile.imwrite("both.tif", np.stack(channels, axis=1), imagej=True, metadata=described)

    save(stain, movie)
    found = analyse("both.tif")
    assert [row["time"] for row in found["frames"]] == [0, 30, 60]
    assert "took channel 1" in "".join(found["notes"])
    assert (table("out/edges.csv")["time"] == 30 * table("out/edges.csv")["frame"]).all()
    save(movie, movie)
    assert "--channel" in run("analyse both.tif --all-frames", status=1)
    run("analyse both.tif --frame 2 --channel 1 --workers 1 --no-figures --out one")
    assert summary("one")["cells"] == found["frames"][2]["cells"]


def test_channels_that_are_all_segmented_and_have_no_times_are_frames(movie):
    tifffile.imwrite("movie.tif", movie, imagej=True)
    found = analyse()
    assert (len(found["frames"]), "3 channels for frames" in "".join(found["notes"])) == (3, True)


def test_tracks_name_cells_and_edges_in_the_tables(run, movie):
    assert "kept as the tracks" in "".join(analyse(out="kept", track=True)["notes"])
    kept = table("kept/cells.csv")
    assert (kept["track"] == kept["label"]).all()
    np.save("renamed.npy", [frame + 3 * number for number, frame in enumerate(movie)])
    with mock.patch.object(executor, "ProcessPoolExecutor", return_value=ThreadPoolExecutor(1)):
        run("analyse renamed.npy --all-frames --track --no-figures --out out")
    cells, edges = table("out/cells.csv"), table("out/edges.csv")
    known = np.isin(kept["label"], kept["label"][kept["frame"] == 0])
    assert (cells["track"] == kept["label"])[known].all()
    tracks = {(row["frame"], row["label"]): row["track"] for row in cells}
    for side in ("left", "right"):
        expected = [tracks.get((row["frame"], row[f"{side}_label"]), -1) for row in edges]
        assert edges[f"{side}_track"].tolist() == expected
    assert Path("out/events.csv").read_text("utf-8").startswith("frame,event,track_1")
    analyse(overwrite=True)
    assert not Path("out/events.csv").exists()
    assert "needs --all-frames" in run("analyse movie.tif --frame 0 --track", status=2)


def test_frames_with_other_pixels_do_not_join_the_scale(movie):
    for name, dots in {"a.tif": 2, "b.tif": 4}.items():
        calibration = {"resolution": (dots, dots), "metadata": {"unit": "um"}}
        tifffile.imwrite(name, movie[0], imagej=True, **calibration)
    assert "0.25 × 0.25 µm" in analyse(["a.tif", "b.tif"])["frames"][1]["reason"]
    assert analyse(["a.tif", "b.tif"], "given", pixel_size=1)["failed"] == []


def test_frames_at_rest_and_not_share_a_table(run):
    model = vm.Model(vm.QuadraticEnergy(0.2, 0.75), 0.2)
    rough = vm.voronoi(9, area=0.15)
    vm.write("a.npz", rough, model)
    vm.write("b.npz", rest := vm.relax(rough, model), model)
    analyse(["a.npz", "b.npz"])
    airy = table("out/cells.csv")["airy_primal"]
    assert np.isnan(airy[:9]).all()
    assert_close(airy[9:], vm.Mechanics(rest, model).potentials().airy_cells)


def test_an_interrupted_run_does_only_what_is_left(movie):
    analyse(out="whole")
    with pytest.raises(KeyboardInterrupt):
        analyse(progress=interrupt)
    damaged, _ = Path("out/unfinished-frames").glob("*.npz")
    damaged.write_bytes(damaged.read_bytes()[:-30])
    analyse(executor=(counting := Here()))
    assert counting.tasks == 2
    assert Path("out/cells.csv").read_bytes() == Path("whole/cells.csv").read_bytes()
    with pytest.raises(FileExistsError, match="--overwrite"):
        analyse()


def test_a_resumed_run_never_takes_frames_made_otherwise(movie):
    model = vm.Model(vm.QuadraticEnergy(0.1, 0.75))
    with pytest.raises(KeyboardInterrupt):
        analyse(progress=interrupt)
    for name, value in {"model": model, "relax": True, "keep_cut": True, "paint": "area"}.items():
        with pytest.raises(FileExistsError, match=f"another {name}"):
            analyse(**{name: value})
    tifffile.imwrite("movie.tif", movie[::-1], photometric="minisblack")
    with pytest.raises(FileExistsError, match="another input"):
        analyse()
    analyse(executor=(counting := Here()), overwrite=True)
    assert counting.tasks == 3


def test_one_version_is_told_everywhere_and_guards_a_resumed_run(run, movie, monkeypatch):
    assert run("--version") == f"vertexmodel {dec.__version__}\n"
    with pytest.raises(KeyboardInterrupt):
        analyse(progress=interrupt)
    with monkeypatch.context() as upgrade:
        upgrade.setattr(running, "__version__", "99.0")
        with pytest.raises(FileExistsError, match="another version"):
            analyse()
    assert analyse()["version"] == vm.__version__ == dec.__version__


def test_a_lost_frame_is_reported_and_tried_again_alone(movie):
    assert analyse(executor=Here(dying=[1]))["frames"][1]["status"] == "lost"
    assert analyse(executor=(counting := Here()))["failed"] == []
    assert counting.tasks == 1


@pytest.mark.slow
def test_memory_does_not_grow_with_the_frames(run, monkeypatch):
    monkeypatch.setattr(executor, "_IN_FLIGHT_ELSEWHERE", 2)

    held, records = [], []

    def measure(_):
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
        records.extend(path.stat().st_size for path in Path("out").rglob("frame-*.npz"))

    np.save("long.npy", np.repeat([mosaic(side=10, width=12)], 6, axis=0))
    gc.freeze()  # so that each collection need not visit all that earlier tests left
    tracemalloc.start()
    try:
        analyse("long.npy", paint="area", progress=measure)
    finally:
        tracemalloc.stop()
        gc.unfreeze()
    # The median passes over one-off growth, such as an import. A record is a frame at its smallest.
    assert np.median(np.diff(held)) < min(records) / 3


@pytest.mark.slow
def test_the_epicure_movies_run_whole(run, data):
    for name in ("tracked_labels", "epyseg_skeleton"):
        found = analyse(data / f"images/epicure_{name}_movie.tif", name)
        assert (len(found["frames"]), found["failed"]) == (11, [])


@pytest.mark.slow
def test_forces_are_inferred_frame_by_frame_with_one_mean_tension(run):
    frames = [mosaic(1, side=7), mosaic(1, side=3), mosaic(1.3, side=7)]
    found = vm.infer_frames(frames, "out", edges="straight", tension=2, executor=Here())
    assert "too few cells" in found["frames"][1]["reason"]
    edges = table("out/edges.csv")
    for number in (0, 2):
        alone = vm.infer(frames[number], edges="straight", tension=2)
        np.testing.assert_allclose(edges["tension"][edges["frame"] == number], alone.edge_tension)
        assert_close(found["frames"][number]["mean_stress_xy_sd"], alone.mean_stress_sd[0, 1])
    assert "What is assumed" in Path("out/report.html").read_text("utf-8")


def test_a_column_that_frames_lack_stops_no_movie(movie):
    found = analyse(paint=["airy_primal", "area"])
    assert "'airy_primal' is no column of 3 frames" in "".join(found["notes"])
    assert [path.name for path in Path("out/painted").iterdir()] == ["area.tif"]
    with pytest.raises(ValueError, match="cannot paint 'aera'"):
        analyse(out="slip", paint="aera", executor=(counting := Here()))
    assert counting.tasks == 0


@pytest.mark.slow
def test_a_movie_on_a_dask_cluster(run, movie, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "workers",
        silence_logs=50,
    ) as cluster:
        run("analyse movie.tif --all-frames --out dask --scheduler", cluster.scheduler_address)
    analyse()
    assert Path("dask/cells.csv").read_bytes() == Path("out/cells.csv").read_bytes()
    with Image.open("dask/figures/animation.gif") as animation:
        assert animation.n_frames == 3
