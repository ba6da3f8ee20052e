import re
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import vertexmodel as vm
from tests.cli.files import figures, summary, table
from tests.strategies import assert_close
from vertexmodel.report.analysis import Analysis
from vertexmodel.report.drawing.spectral_figures import eigenmodes

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
POTENTIALS = {f"{kind}_{network}" for kind in ("airy", "mindlin") for network in ("primal", "dual")}
WOOLNER = "--scale 0.013034217197527752 --gamma 0.172 --l0 0.7529069767441862 --p-ext 0 --out out"


@pytest.mark.slow
def test_the_demo_redraws_the_paper(run):
    assert "112 cells, 345 edges, 234 vertices" in run("demo")
    counts = [len(table(f"demo/{name}.csv")) for name in ("cells", "edges", "vertices")]
    assert counts == [112, 345, 234]
    identities = summary("demo")["identities"]
    assert len(identities) == 23
    assert max(row["residual"] for row in identities) < 1e-9
    wanted = "geometry eigenmodes force-network divergences-and-curls potentials-and-spectra"
    assert figures("demo") == {
        *wanted.split(),
        "montage",
        "asymmetry",
        "stress",
        "eight-potentials",
    }
    page = Path("demo/report.html").read_text(encoding="utf-8")
    assert page.count("<figcaption>") == page.count('src="data:image/png') == 9
    assert not re.search(r'(src|href)="(?!data:|#)', page)

    saved = vm.load("demo/tissue.npz")
    state = vm.Mechanics(saved.tissue, saved.model)
    assert (saved.model, saved.seed) == (MODEL, 0)
    assert np.array_equal(table("demo/cells.csv")["stress_xy"], state.cell_stress[:, 0, 1])
    assert_close(table("demo/vertices.csv")["junction_couple"], state.junction_couple)
    assert_close(table("demo/edges.csv")["force_potential_y"], state.force_potential[:, 1])
    assert_close(
        table("demo/vertices.csv")["mindlin_dual"], state.potentials("dual").mindlin_vertices
    )


@pytest.mark.slow
def test_the_woolner_mesh_gives_the_labs_own_results(run, data):
    files = (
        data / "tissues/woolner_vertices.txt",
        "--cells",
        data / "tissues/woolner_cell_vertices.csv",
    )
    assert "--relax" in run(f"analyse {WOOLNER} --no-figures", *files)
    ours, theirs = table("out/cells.csv"), table(data / "tissues/woolner_cell_data.csv")
    pairs = {
        "area": "cell_area_nd",
        "effective_pressure": "cell_P_eff_nd",
        "shear_stress": "cell_shear",
    }
    for mine, labs in pairs.items():
        np.testing.assert_allclose(ours[mine], theirs[labs], rtol=0, atol=1e-12)
    assert "equilibrium" in summary()["not_computed"]["Airy and Mindlin potentials"]

    run(f"analyse {WOOLNER} --no-figures --relax --overwrite", *files)
    assert set(table("out/cells.csv").dtype.names) >= POTENTIALS
    assert set(table("out/vertices.csv").dtype.names) >= {*POTENTIALS, "junction_couple"}
    assert summary()["force_residual"] < 1e-10
    assert max(row["residual"] for row in summary()["identities"]) < 1e-9


@pytest.fixture
def first_figures_only(monkeypatch):
    """The later figures are slow, and do not depend on the input's being an image."""
    every = Analysis.drawings
    monkeypatch.setattr(Analysis, "drawings", lambda self: islice(every(self), 4))


@pytest.mark.slow
@pytest.mark.usefixtures("first_figures_only")
def test_the_woolner_tracing_goes_from_image_to_report(run, data):
    assert "693 cells" in run("analyse --out out", data / "images/woolner_hand_trace.tif")
    assert {"tracing", "stress"} <= figures()


@pytest.mark.usefixtures("first_figures_only")
def test_an_image_is_scaled_to_the_resting_hexagon_and_keeps_its_labels(run):
    labels = np.pad(np.kron(100 + 7 * np.arange(9).reshape(3, 3), np.ones((20, 20))), 5)
    Image.fromarray(labels.astype(np.uint8)).save("labels.png")
    assert "resting hexagon" in run("analyse labels.png --p-ext 0 --out out")
    assert_close(table("out/cells.csv")["area"].mean(), 0.2156080136735941)
    assert table("out/cells.csv")["label"].tolist() == list(range(100, 163, 7))
    assert "tracing" in figures()
    run("analyse labels.png --scale 0.5 --no-figures --out scaled")
    assert table("scaled/cells.csv")["area"].mean() == pytest.approx(100, rel=0.02)


@pytest.mark.slow
def test_a_sheared_torus_with_a_hole_is_analysed_whole(run):
    simulation = vm.Simulation(vm.voronoi(40, area=0.16, periodic=True), MODEL)
    simulation.deform([[1, 0.1], [0, 1]])
    simulation.ablate(simulation.tissue.cell_areas.argmax())
    vm.write("torus.npz", simulation.tissue, MODEL)
    run("analyse torus.npz --relax --out out")
    assert (summary()["betti"], summary()["not_computed"]) == ([1, 2, 0], {})
    assert max(row["residual"] for row in summary()["identities"]) < 1e-9
    assert "harmonic-field" in figures()


def test_a_distorted_tissue_gets_its_stress_and_a_list_of_what_it_lacks(run):
    vm.write("hook.npz", vm.Tissue([(0, 0), (5, 0), (5, 1), (1, 1), (1, 5), (0, 5)], [range(6)]))
    output = run("analyse hook.npz --out out")
    assert re.search(r"F_j is zero or negative at edges \d, \d", output)
    assert "give --scale" in output
    assert figures() == {"geometry", "stress"}


def test_a_file_name_stays_text_in_the_report(run):
    vm.write("a&b 'é'.npz", vm.honeycomb(2), MODEL)
    run("analyse --no-figures --out out", "a&b 'é'.npz")
    assert "<h1>a&amp;b &#x27;é&#x27;.npz</h1>" in Path("out/report.html").read_text(
        encoding="utf-8"
    )


def test_options_override_the_files_model_one_by_one(run):
    vm.write("t.npz", vm.honeycomb(2), vm.Model(vm.QuadraticEnergy(0.1, [1, 2, 3, 4]), 0.3))
    run("analyse t.npz --no-figures --gamma 0.5 --law logarithmic --out out")
    expected = vm.Model(vm.LogarithmicEnergy(0.5, [1, 2, 3, 4]), 0.3)
    assert vm.load("out/tissue.npz").model == expected


def test_results_are_replaced_only_on_request(run):
    vm.write("t.npz", vm.honeycomb(2), MODEL)
    for folder in ("t-analysis", "t-analysis-2"):
        assert folder in run("analyse t.npz --no-figures")
    Path("t-analysis/figures").mkdir(exist_ok=True)
    for name in ("figures/montage.png", "figures/mine.png"):
        Path("t-analysis", name).write_text("old", encoding="utf-8")
    assert "--overwrite" in run("analyse t.npz --out t-analysis --gamma 1", status=1)
    assert summary("t-analysis")["model"]["parameters"]["gamma"] == 0.2
    run("analyse t.npz --out t-analysis --gamma 1 --no-figures --overwrite")
    assert summary("t-analysis")["model"]["parameters"]["gamma"] == 1
    assert figures("t-analysis") == {"mine"}


@pytest.mark.parametrize(
    ("vertices", "cells", "message"),
    [
        ("0 0\n1 nan\n0 1", "0,1,2", "line 2|vertex 1"),
        ("0 0\n1 0\n0 1", "0,1,7", "7"),
        ("0 0\n1 0\n1 1\n0 1", "0,1,2,1,3", "repeats vertex 1"),
        ("0 0\n1 0\n1 1\n0 1", "0,1,3,2", "crosses itself in cell 0"),
        ("0 0\n1 0\n1 1\n0 1", "0,1,2\n0,1,3", "overlap"),
        ("0 0\n1 0\n1 1\n0 1\n0 -1", "0,1,2\n0,1,3\n0,1,4", "two cells at most"),
    ],
)
def test_a_bad_tissue_gets_one_line_and_no_output(run, vertices, cells, message):
    Path("v.txt").write_text(vertices, encoding="utf-8")
    Path("c.csv").write_text(cells, encoding="utf-8")
    output = run("analyse v.txt --cells c.csv --out out", status=1)
    assert re.search(f"Error: .*({message})", output)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyse missing.npz", "missing.npz"),
        ("analyse t.npz --gamma -1", "gamma must not be negative"),
        ("analyse t.npz --p-ext nan", "p_ext must be finite"),
        ("analyse t.npz --out t.npz", "needs a folder"),
        ("analyse t.npz --relax --tol 0", "tol must be"),
        ("grow --cells 3 --out g.npz", "at least 7"),
        ("grow --axis sideways --out g.npz", "sideways"),
        ("grow --out g.obj", "must end in .npz"),
        ("convert t.npz --out t.xyz", "cannot write"),
    ],
)
def test_bad_options_get_a_message(run, command, message):
    vm.write("t.npz", vm.honeycomb(2))
    assert re.search(f"Error: .*{message}", run(command, status=1))


def test_convert_round_trips_and_spares_a_partner_file(run):
    tissue = vm.voronoi(20)
    vm.write("t.npz", tissue, MODEL)
    assert "no place for the model" in run("convert t.npz --out t.node")
    run("convert t.node --out back.npz")
    assert vm.read("back.npz").cells == tissue.cells
    Path("u.cell").write_text("mine", encoding="utf-8")
    assert "u.cell already exists" in run("convert t.npz --out u.node", status=1)
    assert Path("u.cell").read_text(encoding="utf-8") == "mine"
    assert not Path("u.node").exists()


def test_input_tables_are_never_replaced_by_results(run):
    vm.write("vertices.csv", vm.hexagonal_patch(), cells="cells.csv")
    before = Path("vertices.csv").read_bytes(), Path("cells.csv").read_bytes()
    assert "lost" in run("analyse vertices.csv --cells cells.csv --out . --overwrite", status=1)
    run("relax vertices.csv --cells cells.csv --out a.npz --events cells.csv --overwrite", status=1)
    assert (Path("vertices.csv").read_bytes(), Path("cells.csv").read_bytes()) == before


def test_tol_says_what_counts_as_rest(run):
    tissue = vm.relax(vm.voronoi(12, area=MODEL.resting_area), MODEL)
    shaken = tissue.moved(tissue.vertices + 1e-6 * np.sin(50 * tissue.vertices))
    vm.write("near.npz", shaken, MODEL)
    assert "not at rest" in run("analyse near.npz --no-figures")
    run("analyse near.npz --no-figures --tol 1e-3 --out out")
    exact = vm.Mechanics(tissue, MODEL).potentials().airy_cells
    np.testing.assert_allclose(table("out/cells.csv")["airy_primal"], exact, atol=1e-5)


def test_a_generous_tol_does_not_hide_the_forces_of_pins():
    tissue = vm.voronoi(12, area=MODEL.resting_area)
    held = vm.Tissue(tissue.vertices, tissue.cells, pinned=range(len(tissue.vertices)))
    with pytest.raises(vm.NotAtRestError, match="pins"):
        vm.Mechanics(held, MODEL, tol=0.1).potentials()


def test_identities_hold_in_pixel_units(run):
    vm.write("pixels.npz", vm.voronoi(12, area=1e6), MODEL)
    assert "give --scale" in run("analyse pixels.npz --no-figures --out out")
    assert max(identity["residual"] for identity in summary()["identities"]) < 1e-12


def test_mistaken_arguments_are_named(tmp_path):
    tissue = vm.voronoi(9)
    for mistake, words in [
        (lambda: vm.Mechanics(tissue, MODEL.law), "Model.*not Tissue and QuadraticEnergy"),
        (lambda: vm.Stiffness(MODEL, tissue), "not Model and Tissue"),
        (lambda: vm.write(tissue, tmp_path / "a.npz"), "takes a path, a Tissue"),
        (lambda: vm.analyse(tissue, MODEL, tmp_path, boundary="free"), "boundary must be"),
    ]:
        with pytest.raises(ValueError, match=words):
            mistake()
    assert not list(tmp_path.iterdir())


def test_the_figure_of_modes_leaves_out_the_constant_of_each_island():
    islands = vm.honeycomb(5, 1).select([0, 1, 3, 4])
    titles = [ax.get_title() for ax in eigenmodes(islands).figure.axes]
    assert min(map(int, titles)) == 3
