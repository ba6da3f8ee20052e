"""`vertexmodel infer`: its tables, units and report. Accuracy is tested with the method."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import tifffile

import vertexmodel as vm
from tests.cli.files import figures, mosaic, summary, table
from tests.strategies import assert_close
from vertexmodel.inference.model.search import Search
from vertexmodel.report.drawing import inferred_figures
from vertexmodel.report.inferred.results import InferredForces
from vertexmodel.report.units import Units

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
LABELS = mosaic(1.3, side=8)


@pytest.fixture(scope="module")
def source():
    return vm.load(LABELS)


@pytest.fixture(scope="module")
def found(source):
    return vm.infer(source)


def test_an_image_gives_tables_with_errors_and_a_report_that_leads_with_tensions(run, found):
    np.save("cells.npy", LABELS)
    assert "Units are relative" in run("infer cells.npy --paint hydrostatic_pressure_sd")
    cells, edges, vertices = (
        table(f"cells-forces/{x}.csv") for x in ("cells", "edges", "vertices")
    )
    for written, exact in [
        (edges["tension"], found.edge_tension),
        (edges["tension_sd"], found.edge_tension_sd),
        (cells["hydrostatic_pressure"], found.hydrostatic_pressure),
        (cells["stress_xy_sd"], found.cell_stress_sd[:, 0, 1]),
        (cells["airy_primal"], found.potentials().airy_cells),
        (vertices["junction_couple_sd"], found.junction_couple_sd),
        (vertices["mindlin_dual_sd"], found.potentials_sd("dual").mindlin_vertices),
    ]:
        np.testing.assert_allclose(written, exact, rtol=1e-6, atol=1e-12)
    for columns in (cells.dtype.names, edges.dtype.names, vertices.dtype.names):
        forces = [
            x
            for x in columns
            if any(w in x for w in ("ress", "tension", "couple", "primal", "dual"))
        ]
        assert forces[1::2] == [f"{name}_sd" for name in forces[::2]]
    assert summary("cells-forces")["at_rest"]
    saved = vm.load("cells-forces/tissue.npz").inference
    np.testing.assert_array_equal(saved.edge_tension_sd, edges["tension_sd"])
    painted = tifffile.imread("cells-forces/painted/hydrostatic_pressure_sd.tif")
    assert painted[cells["label"][9] == LABELS] == pytest.approx(
        cells["hydrostatic_pressure_sd"][9]
    )

    page = Path("cells-forces/report.html").read_text("utf-8")
    names = "tensions pressures stress couples eight-potentials junction-moves bulge-check tracing"
    assert figures("cells-forces") == set(names.split())
    places = [page.index(f'id="{name}"') for name in ["assumptions", *names.split()]]
    assert places == sorted(places)
    assert page.index("Units are relative") < places[0]


def test_a_tension_and_a_pixel_size_give_physical_units(run, found):
    np.save("cells.npy", LABELS)
    told = run("infer cells.npy --tension 3 --unit nN --pixel-size 0.5 --no-figures --out out")
    assert "given as 3 (nN)" in told
    assert summary()["units"]["stress"] == "nN / µm"
    assert_close(np.nanmean(table("out/edges.csv")["tension"]), 3)
    cells = table("out/cells.csv")
    for name in ("hydrostatic_pressure", "shear_stress"):
        np.testing.assert_allclose(cells[f"{name}_per_um"], 6 * getattr(found, name), 1e-5)
    # The coordinates may be in any unit without changing what is given per micron.
    run("infer cells.npy --tension 3 --pixel-size 0.5 --scale 7 --no-figures --out scaled")
    scaled = table("scaled/cells.csv")
    np.testing.assert_allclose(scaled["shear_stress_per_um"], cells["shear_stress_per_um"], 1e-3)
    assert "needs --tension" in run("infer cells.npy --unit nN", status=2)
    assert "tension must" in run("infer cells.npy --tension -1", status=1)


def test_hatching_covers_just_the_couples_within_their_error_of_zero(source, found):
    scene = inferred_figures.Scene(found, source, Units.of(source, 1, None))
    (hatching,) = inferred_figures.couples(scene).figure.axes[0].patches
    loops = hatching.get_path().to_polygons()
    area = sum(abs(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2 for x, y in map(np.transpose, loops))
    faint = (abs(found.junction_couple) < 2 * found.junction_couple_sd) & ~found.tissue.rim_vertices
    assert 0 < faint.sum() < len(faint)
    assert area == pytest.approx(found.tissue.triangle_areas[faint].sum())


@pytest.mark.slow
def test_the_report_of_a_periodic_mesh_gives_its_law_and_has_vector_figures(run, monkeypatch):
    tissue = vm.relax(vm.voronoi(30, area=0.15, periodic=True, smoothing=3), MODEL)
    every = InferredForces.drawings
    monkeypatch.setattr(InferredForces, "drawings", lambda self: islice(every(self), 2))
    written = vm.report_inference(found := vm.infer(tissue), "out", figure_format="svg")
    assert f"Γ/(K·mean area) = {found.law.gamma:.3g}" in Path("out/report.html").read_text("utf-8")
    assert written["bulge_correlation"] is None
    assert ">(a) tension<" in Path("out/figures/tensions.svg").read_text("utf-8")
    assert not list(Path("out/figures").glob("*.png"))


def test_a_speck_has_no_values_and_stays_out_of_the_means(run):
    labels = np.pad(LABELS, 12)
    labels[3:7, 3:7] = 999
    np.save("specks.npy", labels)
    run("infer specks.npy --no-figures --out out")
    cells = table("out/cells.csv")
    assert np.array_equal(np.isnan(cells["shear_stress"]), cells["label"] == 999)
    known = cells[cells["label"] != 999]
    mean = np.average(known["shear_stress"], weights=known["area"])
    assert_close(summary()["mean_shear_stress"], mean)


def test_a_cell_that_was_left_out_is_missing_from_the_report(run, source, monkeypatch):
    balance = Search.balance

    def failing_once(self):
        monkeypatch.setattr(Search, "balance", balance)
        free = np.flatnonzero(~source.tissue.rim_vertices)
        return 1.0 * (np.arange(len(source.tissue.vertices)) == free[len(free) // 2])

    monkeypatch.setattr(Search, "balance", failing_once)
    np.save("cells.npy", LABELS)
    assert "left out 1 cell" in run("infer cells.npy --no-figures --paint shear_stress --out out")
    (lost,) = set(source.tissue.ids) - set(table("out/cells.csv")["label"])
    assert np.isnan(tifffile.imread("out/painted/shear_stress.tif")[lost == LABELS]).all()


def test_a_saved_inference_keeps_its_forces_through_convert(run, found):
    vm.write("found.npz", found)
    run("convert found.npz --out copy.npz")
    np.testing.assert_array_equal(vm.load("copy.npz").inference.edge_tension, found.edge_tension)


def test_mistakes_are_named_and_write_nothing(run, found):
    vm.write("few.npz", vm.honeycomb(2))
    assert "too few cells" in run("infer few.npz --out out", status=1)
    with pytest.raises(ValueError, match="source must be the document"):
        vm.report_inference(found, "out", source=vm.load(LABELS, scale=2))
    assert not Path("out").exists()


def test_the_images_of_real_tissues_reach_balance(run, data):
    run("infer --no-figures --out out", data / "images/pycellfit_labels.tif")
    assert summary()["median_junction_move"] < 0.06
    assert summary()["not_computed"] == {}
