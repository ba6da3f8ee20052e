"""Tables as people save them give the same tissue as clean ones, or an error with the cause."""

import numpy as np
import pytest

import vertexmodel as vm

_RANDOM = vm.voronoi(12, area=3e5)
TISSUE = _RANDOM.moved(_RANDOM.vertices.round(2))
POINTS, CELLS = TISSUE.vertices.tolist(), [cell.tolist() for cell in TISSUE.cells]
WIDTH = max(map(len, CELLS))
FROM_ONE = [[k + 1 for k in cell] for cell in CELLS]


def text(rows, separator=",", head=""):
    return head + "".join(separator.join(map(str, row)) + "\n" for row in rows)


def numbered(rows, start=0, step=1):
    return [[start + step * n, *row] for n, row in enumerate(rows)]


def padded(rows, filler):
    return [row + [filler] * (WIDTH - len(row)) for row in rows]


def changed(rows, row, column, value):
    rows = [list(values) for values in rows]
    rows[row][column] = value
    return text(rows)


@pytest.fixture
def load(tmp_path):
    def load(vertices=None, cells=None, encoding="utf-8", newline="\n", **options):
        contents = text(POINTS) if vertices is None else vertices, cells or text(CELLS)
        for name, content in zip(("v.csv", "c.csv"), contents, strict=True):
            (tmp_path / name).write_text(content, encoding=encoding, newline=newline)
        return vm.load(tmp_path / "v.csv", cells=tmp_path / "c.csv", **options)

    return load


def assert_same(document):
    np.testing.assert_array_equal(document.tissue.vertices, TISSUE.vertices)
    assert document.tissue.cells == TISSUE.cells


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1251"])
def test_encodings_and_line_ends(load, encoding, newline):
    document = load(text(POINTS, head="X (µm),Y (µm)\n"), None, encoding, newline)
    assert_same(document)
    assert document.notes == ()


VERTEX_TABLES = {
    "tabs": text(POINTS, "\t"),
    "spaces": text(POINTS, "   ", "Embryo 3\n"),
    "decimal commas": text(POINTS, ";", "sep=;\nx;y\n").replace(".", ","),
    "decimal commas and spaces": text(POINTS, " ").replace(".", ","),
    "quoted decimal commas": text([[f'"{x}"'.replace(".", ",") for x in p] for p in POINTS]),
    "thousands": text([[f"{x:,.2f}" for x in point] for point in POINTS], "\t"),
    "title": text(POINTS, head="Wing disc 2,,\n\n# traced twice\nPOS_X,POS_Y\n") + ",\n\n",
    "blank rows": text(POINTS).replace("\n", "\n,\n\n"),
    "y first": text([point[::-1] for point in POINTS], head="Y,X\n"),
    "rows and columns": text([point[::-1] for point in POINTS], head="row,col\n"),
    "numpy header": text([point[::-1] for point in POINTS], " ", "# y x\n"),
    "title with numbers": text(POINTS, head="Embryo 3, 2024\n\nx,y\n"),
    "napari": text(numbered([point[::-1] for point in POINTS]), head="index,axis-0,axis-1\n"),
    "napari in a stack": text([[4, y, x] for x, y in POINTS], head="axis-0,axis-1,axis-2\n"),
    "scikit-image": text([point[::-1] for point in POINTS], head="centroid-0,centroid-1\n"),
    "flat z": text([[*point, 2.5] for point in POINTS]),
    "ids": text(numbered(POINTS)),
    "float ids": text(numbered(POINTS, 0.0)),
    "named ids": text(numbered(POINTS), head="Vertex ID,x,y\n"),
    "row numbers from 1": text(numbered(POINTS, 1), " ", '"x" "y"\n'),
    "other columns": text([["a b", 7, *point] for point in POINTS], head="name,size,x,y\n"),
    "pandas": text(numbered(POINTS), head=",0,1\n"),
    "pandas without index": text(POINTS, head="0,1\n"),
    "pairs": text([[tuple(point)] for point in POINTS]),
    "true minus": text(POINTS).replace("-", "−"),
}
NAMES = ",".join(f"V{n + 1}" for n in range(WIDTH))
RUN = ",".join(map(str, range(WIDTH)))
CELL_LISTS = {
    "from 1": text(FROM_ONE),
    "floats": text([[f"{k:.18e}" for k in cell] for cell in CELLS], " "),
    "floats with commas": text([[f"{k},0" for k in cell] for cell in CELLS], ";"),
    "blank padding": text(padded(CELLS, "")),
    "NaN padding": text(padded(CELLS, "NaN"), "\t"),
    "-1 padding": text(padded(CELLS, -1)),
    "0 padding": text(padded(FROM_ONE, 0)),
    "ids": text(numbered(CELLS)),
    "ids and 0 padding": text(numbered(padded(FROM_ONE, 0), 1)),
    "counts": text([[len(cell), *cell] for cell in CELLS], " "),
    "ids and counts": text(numbered([[len(cell), *cell] for cell in CELLS], 1), " "),
    "header": text(CELLS, head=NAMES + "\n"),
    "vague header": text(numbered(CELLS), head="CELL,VERTICES\n"),
    "R": text(numbered(padded(FROM_ONE, "NA"), 1), head=NAMES + "\n"),
    "named cells": text([[f"c{n}", *cell] for n, cell in enumerate(CELLS)]),
    "columns reversed": text(
        [row[::-1] for row in padded(CELLS, "")], head=",".join(NAMES.split(",")[::-1]) + "\n"
    ),
    "area last": text([[*row, 1.5] for row in padded(CELLS, "")], head=NAMES + ",area\n"),
    "pandas": text(numbered(padded(CELLS, "")), head=f",{RUN}\n"),
    "pandas without index": text(padded(CELLS, ""), head=f"{RUN}\n"),
    "lists": text(numbered([[f'"{cell}"'] for cell in CELLS]), head="id,vertices\n"),
    "numpy lists": text([[list(cell)] for cell in TISSUE.cells]),
    "spaced lists": text(numbered([[" ".join(map(str, cell))] for cell in CELLS])),
    "closed loops": text([[*cell, cell[0]] for cell in CELLS]),
}


@pytest.mark.parametrize("name", VERTEX_TABLES)
def test_vertex_tables(load, name):
    assert_same(load(VERTEX_TABLES[name]))


@pytest.mark.parametrize("name", CELL_LISTS)
def test_cell_lists(load, name):
    assert_same(load(cells=CELL_LISTS[name]))


def test_ids_name_the_vertices_and_the_cells(load):
    vertices = text(numbered(POINTS, 100, 3)[::-1], head="id,x,y\n")
    cells = text(numbered([[100 + 3 * k for k in cell] for cell in CELLS], 50, 2))
    tissue = load(vertices, cells).tissue
    assert tissue.ids.tolist() == list(range(50, 74, 2))
    np.testing.assert_array_equal(tissue.cell_areas, TISSUE.cell_areas)


def test_first_vertices_that_count_up_are_not_ids(load):
    points = [[x, y] for y in (0, 2) for x in range(4)]
    tissue = load(text(points), text([[n, n + 1, n + 5, n + 4] for n in range(3)])).tissue
    assert tissue.cell_areas.tolist() == [2, 2, 2]


def test_unused_vertices_are_dropped_and_told(load):
    document = load(text([*POINTS, [9, 9]]), text(FROM_ONE))
    assert_same(document)
    assert document.notes == (
        "took the vertices to be numbered from 1",
        "dropped 1 vertex that no cell uses",
    )


@pytest.mark.parametrize(
    ("vertices", "cells", "words"),
    [
        (changed(POINTS, 0, 0, "NaN"), None, "v.csv: line 1 "),
        (changed(POINTS, 0, 1, ""), None, "v.csv: line 1 "),
        (changed(POINTS, 0, 0, "#DIV/0!"), None, "line 1: '#DIV/0!' is not a number"),
        (changed(POINTS, 4, 1, "inf"), None, "line 5 has no finite value for y"),
        (changed(POINTS, 4, 1, "1_0"), None, "line 5: '1_0'"),
        (changed(POINTS, 4, 1, "(3.5)"), None, "line 5: .* is not a number"),
        (changed(POINTS, 4, 1, '"3'), None, "line 5 has a quotation mark"),
        (text(POINTS, head="x,y\n").replace(".", ","), None, "decimal commas need"),
        ("0;0\n1,500;0\n0;900\n", "0,1,2", "line 2: '1,500' is ambiguous"),
        (text([[*point, n] for n, point in enumerate(POINTS)]), None, "columns.*ambiguous"),
        (text([[*p, n] for n, p in enumerate(POINTS)], head="x,y,z\n"), None, "not flat"),
        (text([p * 2 for p in POINTS], head="x0,y0,x1,y1\n"), None, "header is ambiguous"),
        ("0,0\n1,0\n1,1\n0,1\n", "1,2,3", "numbered from 0 or from 1"),
        ("x,y\n", None, "no rows"),
        (None, changed(CELLS, 0, 0, "#REF!"), "c.csv: line 1: '#REF!'"),
        (None, changed(CELLS, 2, 1, 99), "line 3: cell 2 refers to vertex 99"),
        (None, changed(CELLS, 2, 1, -4), "line 3: cell 2 refers to vertex -4"),
        (None, changed(CELLS, 2, 1, 1.5), "line 3: the vertex number 1.5"),
        (None, changed(CELLS, 2, 1, ""), "line 3 has a blank"),
        (None, changed(CELLS, 2, 2, CELLS[2][0]), "cell 2 repeats.*line 3"),
        (None, text([*CELLS, [1, 2]]), "line 13 lists fewer than three"),
        (None, text([*CELLS, CELLS[0]]), "cells 0.* 12.*line 1"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_errors_name_the_cause_and_the_line(load, vertices, cells, words):
    with pytest.raises(ValueError, match=words):
        load(vertices, cells)


def test_a_periodic_table_asks_for_its_box(load):
    torus = vm.honeycomb(4, periodic=True)
    tables = text(torus.vertices.tolist()), text(cell.tolist() for cell in torus.cells)
    with pytest.raises(vm.TissueError, match="--box"):
        load(*tables)
    tissue = load(*tables, box=torus.box, scale=2).tissue
    np.testing.assert_allclose(tissue.cell_areas, 4)
    np.testing.assert_array_equal(tissue.box, 2 * torus.box)


def test_a_cell_list_that_is_cut_short_is_told(load):
    inner = int(np.flatnonzero(~TISSUE.rim_cells)[0])
    rows = [*CELLS[:inner], *CELLS[inner + 1 :], CELLS[inner]]
    assert load(cells=text(rows).rstrip()).notes == ()
    assert "cut short" in load(cells=text(rows).rpartition(",")[0]).notes[-1]
    assert "cells are missing" in load(cells=text(CELLS[:6])).notes[-1]


@pytest.mark.parametrize(
    ("header", "words"), [("id,x", "no y"), ("y,radius", "no x"), ("id,value", "no x or y")]
)
def test_a_header_that_lacks_a_coordinate_is_refused(tmp_path, header, words):
    (tmp_path / "a.csv").write_text(f"{header}\n1,0\n2,0\n3,2\n4,7\n")
    (tmp_path / "a_cells.csv").write_text("1,2,3,4\n")
    with pytest.raises(vm.FileFormatError, match=f"the header has {words}"):
        vm.read(tmp_path / "a.csv")
