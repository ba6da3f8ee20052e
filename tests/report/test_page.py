"""What a report's page holds, as far as that can be seen without a browser."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import vertexmodel as vm
from tests.cli.files import mosaic
from vertexmodel.report.drawing import figures, inferred_figures
from vertexmodel.report.explorer import markup
from vertexmodel.report.explorer.frames import MapFrame
from vertexmodel.report.explorer.layers import layers_of
from vertexmodel.report.units import Units

MODEL = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)


def page(folder):
    return (folder / "report.html").read_text("utf-8")


def test_any_column_becomes_a_layer_with_its_error_in_its_best_unit():
    tissue = vm.honeycomb(3)
    ramp = np.linspace(0, 1, len(tissue.edges))
    edges = {"rim": tissue.rim_edges, "left_track": ramp, "intensity": 5 + ramp, "angle": ramp}
    edges |= {"length": ramp, "length_px": ramp, "length_um": ramp}
    edges |= {"tension": ramp - 0.5, "tension_sd": 0 * ramp + 2}
    layers = layers_of([MapFrame(0, tissue, {"edges": edges})], {"tension": "nN"}, every=True)
    assert [(x.column, x.unit, x.scale, x.error_limit is None) for x in layers] == [
        ("tension", "nN", "diverging", False),
        ("intensity", "", "sequential", True),
        ("angle", "radians", "cyclic", True),
        ("length_um", "µm", "sequential", True),
    ]
    assert [x.limits for x in layers[:2]] == [(-2, 2), pytest.approx((5.02, 5.98))]


def with_specks(tissue, count):
    """The tissue with tiny triangles cut from the corners of some inner junctions."""
    vertices, cells = tissue.vertices.tolist(), [cell.tolist() for cell in tissue.cells]
    for junction in np.flatnonzero(~tissue.rim_vertices)[:: len(tissue.cells) // count][:count]:
        cuts = {}
        for cell in (cell for cell in cells if junction in cell):
            place = cell.index(junction)
            beside = cell[place - 1], cell[(place + 1) % len(cell)]
            for other in set(beside) - set(cuts):
                cuts[other] = len(vertices)
                vertices.append(
                    0.85 * np.array(vertices[junction]) + 0.15 * np.array(vertices[other])
                )
            cell[place : place + 1] = [cuts[other] for other in beside]
        cells.append(list(cuts.values()))
    used, renumbered = np.unique(np.concatenate(cells), return_inverse=True)
    ends = np.cumsum([len(cell) for cell in cells])[:-1]
    return vm.Tissue(np.array(vertices)[used], np.split(renumbered, ends))


def limits_of(captioned):
    maps = [ax for ax in captioned.figure.axes if ax.get_gid() == "map"]
    return np.array([ax.collections[0].get_clim() for ax in maps])


def test_specks_set_no_colour_scale_of_the_map_or_the_figures(tmp_path):
    plain, found = vm.voronoi(40, area=0.15, smoothing=5), []
    for name, tissue in {"plain": plain, "specks": with_specks(plain, 4)}.items():
        vm.analyse(tissue, MODEL, tmp_path / name, figures=False)
        settings = re.search('class="settings">(.*)</script>', page(tmp_path / name))[1]
        layer, state = json.loads(settings)["layers"][0], vm.Mechanics(tissue, MODEL)
        assert layer["column"] == "effective_pressure"
        found.append([layer["limits"], *limits_of(figures.cell_stress(state))])
    assert np.abs(state.effective_pressure).max() > 3 * np.abs(found[0]).max()
    np.testing.assert_allclose(found[1], found[0], rtol=0.25)


def test_specks_set_no_colour_scale_of_an_inference():
    labels = mosaic(side=8, width=30)
    clean = vm.load(labels).tissue
    junctions = clean.vertices[~clean.rim_vertices][::9][:4].round().astype(int)
    for number, (x, y) in enumerate(junctions):
        labels[y - 3 : y + 4, x - 3 : x + 4] = 500 + number
    found = vm.infer(source := vm.load(labels), edges="arcs")
    is_speck, pressures = found.tissue.ids >= 500, found.hydrostatic_pressure
    scene = inferred_figures.Scene(found, source, Units.of(source, 1, None))
    limit = limits_of(inferred_figures.pressures(scene))[0, 1]
    assert is_speck.sum() == 4
    assert limit <= np.ptp(pressures[~is_speck]) < np.ptp(pressures) / 2


@pytest.mark.slow
def test_beyond_the_stated_sizes_a_page_has_pictures_and_says_why(tmp_path, monkeypatch):
    monkeypatch.setattr(markup, "MOST_CELLS", 20)
    monkeypatch.setattr(markup, "MOST_CELLS_IN_A_MOVIE", 5)
    vm.analyse(vm.honeycomb(5), MODEL, tmp_path / "one", figures=False)
    with ThreadPoolExecutor(1) as thread:
        vm.analyse_frames([mosaic(side=4)] * 2, tmp_path / "movie", executor=thread)
    assert "more than 20 cells" in page(tmp_path / "one")
    assert "more than 5 cells in all frames" in page(tmp_path / "movie")
    assert "data:image/gif" in page(tmp_path / "movie")
    assert "<script" not in page(tmp_path / "one") + page(tmp_path / "movie")
