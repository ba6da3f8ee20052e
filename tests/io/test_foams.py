"""Surface Evolver's dumps and Ishihara's vertex text."""

import re

import numpy as np
import pytest

import vertexmodel as vm
from dec.arrays import clockwise
from dec.geometry.periodic import image_shifts, wrapped
from tests.strategies import assert_close

DISC, TORUS = vm.voronoi(20), vm.voronoi(30, periodic=True)


def dump_of(tissue, bulges, quadratic=False):
    """Each edge is a parabola through three inner points, and odd faces run clockwise."""
    shares, count = np.array([0.25, 0.5, 0.75])[:, None], len(tissue.vertices)
    vectors, heights = tissue.edge_vectors[:, None], bulges[:, None, None]
    inner = tissue.vertices[tissue.edges[:, :1]] + shares * vectors
    inner -= 4 * shares * (1 - shares) * heights * clockwise(vectors)
    points = np.r_[tissue.vertices, inner.reshape(-1, 2)]
    chains = np.c_[tissue.edges[:, 0], count + np.arange(inner.size // 2).reshape(-1, 3)]
    chains = np.c_[chains, tissue.edges[:, 1]]
    pieces = [[0, 2, 1], [2, 4, 3]] if quadratic else [[0, 1], [1, 2], [2, 3], [3, 4]]
    edges = chains[:, pieces].reshape(-1, len(pieces[0]))
    lines = ["// a.dmp: Dump of structure.", "bodies_predicted 99", "SPACE_DIMENSION 2", "STRING"]
    lines += ["QUADRATIC" if quadratic else "LINEAR"]
    wraps = np.full((len(edges), 2), "")
    if tissue.box is not None:
        points = wrapped(points, tissue.box)
        shifts = image_shifts(points[edges[:, 1]] - points[edges[:, 0]], tissue.box)
        wraps = np.array(["*", "+", "-"])[shifts]
        (width, _), (_, height) = tissue.box
        lines += [f"PARAMETER w = {width}", "TORUS_FILLED", "PERIODS", " w 0.0", f" 0.0 {height}"]
    lines += ["vertices  /* coordinates */"]
    lines += [f"{2 * n + 1} {x} {y}" + " fixed" * (n == 0) for n, (x, y) in enumerate(points)]
    lines += ["edges"]
    for n, ends in enumerate(edges):
        lines += [f"{n + 1} {' '.join(map(str, 2 * ends + 1))} {' '.join(wraps[n])} density 1.5"]
    lines += ["faces /* edge loop */"]
    cells, steps = tissue.cells, np.arange(1, len(pieces) + 1)
    for n, sides in enumerate(cells.split(np.c_[cells.side_edges, cells.side_signs])):
        loop = np.concatenate([sign * (len(steps) * edge + steps)[::sign] for edge, sign in sides])
        loop = np.roll(-loop[::-1] if n % 2 else loop, 1)
        lines += [f"{n + 1} {loop[0]} \\", f"  {' '.join(map(str, loop[1:]))} /*area 1*/"]
    lines += ["bodies /* facets */"]
    lines += [f"{n + 101} {(n + 1) * (-1) ** n} volume 1" for n in range(len(cells))]
    return "\n".join([*lines, "", "read", "edges_shown := 1", ""])


def load(tmp_path, text, name="a.dmp"):
    (tmp_path / name).write_text(text, newline="\r\n")
    return vm.load(tmp_path / name)


@pytest.mark.parametrize("quadratic", [False, True])
def test_each_film_of_a_torus_is_one_edge_with_its_bulge(tmp_path, quadratic):
    bulges = np.random.default_rng(0).uniform(-0.05, 0.05, len(TORUS.edges))
    document = load(tmp_path, dump_of(TORUS, bulges, quadratic))
    tissue = document.tissue
    assert tissue.edges.tolist() == TORUS.edges.tolist()
    assert tissue.ids.tolist() == list(range(101, 131))
    assert np.flatnonzero(tissue.pinned).tolist() == [0]
    assert_close(tissue.box, TORUS.box)
    assert_close(tissue.cell_areas, TORUS.cell_areas)
    assert_close(document.bulges, bulges)


def test_the_rim_keeps_only_the_vertices_that_polygons_need(tmp_path):
    points = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1], [5, 0], [6, 0], [6, 1], [5, 1]]
    squares = vm.Tissue(points, [[0, 1, 4, 3], [1, 2, 5, 4], [6, 7, 8, 9]])
    document = load(tmp_path, dump_of(squares, np.zeros(len(squares.edges))))
    assert document.tissue.cells.sizes.tolist() == [3, 3, 3]
    assert len(document.samples.edges) == 10 + 3 * 11 - 7


def test_a_lens_between_two_cells_stays_a_cell_or_a_hole(tmp_path):
    points = [[0, 0], [2, 0], [1, 0.2], [1, -0.2], [1, 2], [1, -2]]
    for lens, holes in (([[0, 3, 1, 2]], 0), ([], 1)):
        tissue = vm.Tissue(points, [[0, 2, 1, 4], [0, 5, 1, 3], *lens])
        read = load(tmp_path, dump_of(tissue, np.zeros(8))).tissue
        assert (len(read.cells), read.complex.betti()[1]) == (len(tissue.cells), holes)


def test_walls_close_faces_and_loose_edges_keep_their_junctions(tmp_path):
    text = "STRING\nvertices\n1 0 0 7\n2 0 2 7\n3 0.5 boundary 1 /* (2 2 7) */\n4 2 0 7\n5 3 3 7\n"
    text += "edges\n1 1 2\n2 2 3\n3 3 4\n4 3 5\n5 2 5\nfaces\n8 1 2 3\n"
    document = load(tmp_path, text, "a.fe")
    assert (document.tissue.cell_areas.tolist(), document.tissue.ids.tolist()) == ([4], [8])
    assert re.search("2 edges of no face.*open outline of cell 8", " ".join(document.notes))


def test_a_cut_dump_is_refused(tmp_path):
    text = dump_of(DISC, np.zeros(len(DISC.edges)))
    last = text.rindex("volume")
    for length in [*range(0, last - 9, 331), *range(last - 100, last - 4)]:
        with pytest.raises(vm.FileFormatError):
            load(tmp_path, text[:length])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("STRING", "SOAPFILM", "soap-film"),
        (" w 0.0", " 2*w 0.0", "not plain numbers.*box="),
        ("* * density", "+ * density", "longer than half"),
        ("\n3 ", "\n4 ", "refers to vertex 3"),
    ],
)
def test_dumps_that_cannot_be_read_say_why(tmp_path, old, new, words):
    text = dump_of(TORUS, np.zeros(len(TORUS.edges)))
    with pytest.raises(vm.FileFormatError, match=words):
        load(tmp_path, text.replace(old, new, 1))


@pytest.mark.parametrize("name", ["evolver_37", "evolver_50"])
def test_sample_dumps_have_the_edges_of_their_tables(data, name):
    tissue = vm.load(data / f"inference/{name}/foam.dmp").tissue
    table = np.loadtxt(data / f"inference/{name}/tensions.csv", delimiter=",", skiprows=1)
    sides = abs(tissue.complex.incidence(1)).T.toarray() * tissue.ids
    assert sorted(np.sort(sides)[:, -2:].tolist()) == sorted(table[:, :2].tolist())


def vertex_text(tissue, outer):
    counts = {"C": len(tissue.cells), "E": len(tissue.edges), "V": len(tissue.vertices)}
    lines = [f"### {kind}_NUM {count} " for kind, count in counts.items()]
    lines += [f"V[{n}] {x} {y} " for n, (x, y) in enumerate(tissue.vertices)]
    lines += [f"E[{n}] {tail} {head} " for n, (tail, head) in enumerate(tissue.edges)]
    for n, cell in enumerate(tissue.cells):
        lines += [f"C[{n}] {len(cell)} : {' '.join(map(str, cell))} " + " Ext" * (n < outer)]
    return "\n".join(lines) + "\n"


def test_vertex_text_is_read_without_its_outer_cells_and_refused_if_cut(tmp_path):
    text = vertex_text(DISC, outer=2)
    tissue = load(tmp_path, text, "a.txt").tissue
    assert tissue.ids.tolist() == list(range(2, 20))
    assert_close(tissue.cell_areas, DISC.cell_areas[2:])
    ends = [n for n, letter in enumerate(text[:-1]) if letter == "\n"]
    for length in [*ends, *range(len(text) - 100, len(text) - 2)]:
        with pytest.raises(ValueError, match=r"declares|cut short|not among|should begin"):
            load(tmp_path, text[:length], "a.txt")


def test_the_sample_vertex_text(data):
    tissue = vm.load(data / "tissues/ishihara_vertices.txt").tissue
    assert tissue.complex.shape == (352, 501, 150)
