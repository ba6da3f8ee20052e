"""Valid files in the less usual layouts of each format, and their tags."""

import struct

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dec
from tests.dec.files import meshes

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.0]])
HALVES = [[0, 1, 2], [0, 2, 3]]
ROWS = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n"
NAMES = b'$PhysicalNames\n3\n1 1 "inlet"\n2 1 "all of it"\n2 2 "upper"\n$EndPhysicalNames\n'


def read(tmp_path, name, content):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return dec.read_mesh(tmp_path / name)


def tags_of(mesh):
    """Each tag by the vertices of its edges, or the indices of other cells."""
    return {
        name: (degree, (mesh.edges[cells] if degree == 1 else cells).tolist())
        for name, (degree, cells) in mesh.tags.items()
    }


def gmsh_file(version, order, sections):
    """Sections of text lines and of rows (struct code, *numbers), as text or in a byte order."""

    def line(row):
        if isinstance(row, bytes):
            return row
        if order:
            return struct.pack(order + row[0], *row[1:])
        return " ".join(map(str, row[1:])).encode() + b"\n"

    head = [f"{version} {int(bool(order))} 8\n".encode(), *[("i", 1)] * bool(order)]
    parts = [
        b"$%b\n%b\n$End%b\n" % (name.encode(), b"".join(map(line, rows)), name.encode())
        for name, rows in {"MeshFormat": head, **sections}.items()
    ]
    return b"".join([parts[0], NAMES, b"$Comments\n$5 a copy\n$EndComments\n", *parts[1:]])


@pytest.mark.parametrize("order", ["", "<", ">"])
def test_gmsh_2_lists_a_cell_once_for_each_of_its_groups(tmp_path, order):
    elements = [(1, 1, 40, 10), (15, 7, 30), (2, 1, 10, 20, 30), (2, 1, 10, 30, 40)]
    rows = []
    for n, (kind, physical, *nodes) in enumerate([*elements, (2, 2, 10, 30, 40)], start=1):
        numbers = [kind, 1, 2, n] if order else [n, kind, 2]
        rows.append(("i" * (len(numbers) + 2 + len(nodes)), *numbers, physical, 9, *nodes))
    nodes = [("i3d", 10 * n + 10, *point) for n, point in enumerate(SQUARE)]
    sections = {"Nodes": [b"4\n", *nodes], "Elements": [b"5\n", *rows]}
    mesh = read(tmp_path, "a.msh", gmsh_file(2.2, order, sections))
    assert mesh.cells.tolist() == HALVES
    expected = {"7": (0, [2]), "inlet": (1, [[0, 3]]), "all of it": (2, [0, 1]), "upper": (2, [1])}
    assert tags_of(mesh) == expected


@pytest.mark.parametrize("order", ["", "<", ">"])
def test_gmsh_4_with_entities_in_no_group_or_in_several(tmp_path, order):
    box = [0.0] * 6
    entities = [("4Q", 0, 2, 2, 0), ("i6dQQ", 1, *box, 0, 0), ("i6dQ2iQ", 2, *box, 2, 1, 5, 0)]
    entities += [("i6dQiQi", 1, *box, 1, 5, 1, -1), ("i6dQ2iQ", 2, *box, 2, 5, 2, 0)]
    nodes = [("4Q", 1, 4, 2, 8), ("3iQ", 2, 1, 1, 4), ("4Q", 2, 4, 6, 8)]
    nodes += [("5d", *point, 0.5, 0.5) for point in SQUARE]
    elements = [("4Q", 4, 4, 1, 4), ("3iQ", 1, 1, 1, 1), ("3Q", 1, 2, 4), ("3iQ", 1, 2, 1, 1)]
    elements += [("3Q", 2, 8, 2), ("3iQ", 2, 1, 2, 1), ("4Q", 3, 2, 4, 6), ("3iQ", 2, 2, 2, 1)]
    sections = {"Entities": entities, "Nodes": nodes, "Elements": [*elements, ("4Q", 4, 2, 6, 8)]}
    mesh = read(tmp_path, "a.msh", gmsh_file(4.1, order, sections))
    assert mesh.cells.tolist() == HALVES
    side = 1, [[0, 3]]
    assert tags_of(mesh) == {"inlet": side, "5 (1D)": side, "5": (2, [0, 1]), "upper": (2, [1])}


@pytest.mark.parametrize("name", ["a.msh", "a.vtu", "a.vtk", "a.mesh", "a.inp", "a.avs", "a.bdf"])
def test_hexahedra_prisms_and_pyramids(tmp_path, name):
    shapes = ["hexahedron", "pyramid", "wedge", "tetra"]
    blocks = [(shape, [cell]) for shape, cell in zip(shapes, meshes.SOLIDS, strict=True)]
    kept = [0, 2] if name == "a.inp" else range(4)  # meshio cannot write a pyramid there
    content = meshio.Mesh(meshes.SOLID_POINTS, [blocks[n] for n in kept])
    meshio.write(tmp_path / name, content, "gmsh22" if name == "a.msh" else None)
    assert_allclose(dec.read_mesh(tmp_path / name).volumes(), np.take(meshes.SOLID_VOLUMES, kept))


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("a.mesh", "medit:ref"),
        ("a.meshb", "medit:ref"),
        ("a.avs", "avsucd:material"),
        ("a.bdf", "nastran:ref"),
        ("a.xdmf", "gmsh:physical"),
        ("a.vtu", "CellEntityIds"),
    ],
)
def test_numbered_regions_become_tags(tmp_path, name, array):
    blocks, labels = [("line", [[3, 0]]), ("triangle", HALVES)], [[9], [4, 2]]
    meshio.write(tmp_path / name, meshio.Mesh(SQUARE, blocks, cell_data={array: labels}))
    tags = tags_of(dec.read_mesh(tmp_path / name))
    assert tags == {"9": (1, [[0, 3]]), "4": (2, [0]), "2": (2, [1])}


def test_netgen_names(tmp_path):
    data = {"cell_data": {"netgen:index": [[1, 2]]}, "field_data": {"a": [1, 2], "b": [2, 2]}}
    meshio.write(tmp_path / "a.vol", meshio.Mesh(SQUARE, [("triangle", HALVES)], **data))
    assert tags_of(dec.read_mesh(tmp_path / "a.vol")) == {"a": (2, [0]), "b": (2, [1])}


def test_med_families(tmp_path):
    content = meshio.Mesh(SQUARE, [("triangle", HALVES)], cell_data={"cell_tags": [[-1, -2]]})
    content.cell_tags = {-1: ["steel"], -2: ["steel", "hot"]}
    meshio.write(tmp_path / "a.med", content)
    assert tags_of(dec.read_mesh(tmp_path / "a.med")) == {"steel": (2, [0, 1]), "hot": (2, [1])}


def test_nastran_bulk_data_need_no_heading(tmp_path):
    text = "GRID,1,,0.,0.,0.\nGRID,2,,2.,0.,0.\nGRID,3,,0.,1.,0.\nCTRIA3,1,5,1,2,3\nENDDATA\n"
    assert read(tmp_path, "a.bdf", text).volumes().tolist() == [1]


def test_su2_markers(tmp_path):
    text = "NDIME= 2\nNELEM= 2\n5 0 1 2 0\n5 0 2 3 1\nNPOIN= 4\n0 0\n1 0\n1 1\n0 1\nNMARK= 2\n"
    text += "MARKER_TAG= in\nMARKER_ELEMS= 1\n3 3 0\nMARKER_TAG= out\nMARKER_ELEMS= 1\n3 1 2\n"
    assert tags_of(read(tmp_path, "a.su2", text)) == {"in": (1, [[0, 3]]), "out": (1, [[1, 2]])}


def test_abaqus_sets_includes_and_several_blocks_of_nodes(tmp_path):
    (tmp_path / "more.txt").write_text("*Node, nset=top\n30, 1., 1.\n40, 0., 1.\n")
    text = "*Heading\n** a square\n*Node\n10, 0., 0.\n20, 1., 0.\n*Include, input=more.txt\n"
    text += "*Element, type=cpe3\n1, 10, 20,\n30\n*Element, type=CPE3, elset=Upper\n2, 10, 30, 40\n"
    text += "*Elset, elset=both\nUPPER, 1\n*Nset, nset=low, generate\n10, 20, 10\n"
    mesh = read(tmp_path, "a.inp", text)
    assert mesh.cells.tolist() == HALVES
    expected = {"Upper": (2, [1]), "both": (2, [0, 1]), "top": (0, [2, 3]), "low": (0, [0, 1])}
    assert tags_of(mesh) == expected


def test_obj_groups_and_a_tag_that_is_off_the_mesh(tmp_path):
    text = "v 0 0\nv 1 0\nv 1 1\nv 0 1\ng a b\nf 1 2 3\ng b\nf 1 3 4\ng cut\nl 1 2 4\n"
    with pytest.warns(UserWarning, match="the tag 'cut' lacks 1 cell not on the mesh"):
        mesh = read(tmp_path, "a.obj", text)
    assert tags_of(mesh) == {"a": (2, [0]), "b": (2, [0, 1]), "cut": (1, [[0, 1]])}


def facets(cell):
    corners = "".join("Vertex {} {} {}\n".format(*SQUARE[n]) for n in cell)
    return f"Solid vertex 1\nFacet normal 0 0 1\nOuter loop\n{corners}EndLoop\nEndFacet\nEndSolid\n"


BINARY_STL = b"solid facet ".ljust(80) + struct.pack("<I", 2)
BINARY_STL += b"".join(struct.pack("<12fH", 0, 0, 1, *SQUARE[x].ravel(), 0) for x in HALVES)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.off", f"OFF\n4 2 0\n{ROWS}3\n0\n1\n2\n3\n0 2\n3\n"),
        ("a.off", f"OFF 4 2 0 {ROWS} 3 0 1 2 3 0 2 3".replace("\n", " ")),
        ("a.off", f"OFF4 2 0\n{ROWS}3 0 1 2\n3 0 2 3"),
        (
            "a.off",
            f"STOFF\n4 2 1\n{ROWS.replace(chr(10), ' 1 1' + chr(10))}3 0 1 2\n3 0 2 3\n0 1\n",
        ),
        ("a.stl", facets(HALVES[0]) + facets(HALVES[1])),
        ("a.stl", BINARY_STL),
        ("a.wkt", "TIN Z (((0 0 0, 1 0 0, 1 1e0 0, 0 0 0)), ((-0 0 0, 1 1 0, 0 1 0, 0 0 0)))"),
    ],
    ids=lambda value: value[:8],
)
def test_squares(tmp_path, name, content):
    mesh = read(tmp_path, name, content)
    assert (mesh.points.tolist(), mesh.cells.tolist()) == (SQUARE[:, :2].tolist(), HALVES)


@pytest.mark.parametrize("style", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply_with_mixed_faces_textures_and_other_elements(tmp_path, style):
    header = f"ply\nformat {style} 1.0\nobj_info x\nelement camera 1\nproperty float f\n"
    header += "element vertex 5\nproperty uchar red\nproperty double y\nproperty float x\n"
    header += "element face 2\nproperty list uchar float texcoord\n"
    header += "property list ushort uint vertex_index\nproperty short flag\nend_header\n"
    rows = [("f", 2.5), *(("Bdf", 10, y, x) for x, y in [*SQUARE[:, :2], (2, 0)])]
    rows += [("B2fH4Ih", 2, 0.5, 0.5, 4, 0, 1, 2, 3, -1), ("BH3Ih", 0, 3, 1, 4, 2, 7)]
    body = "".join(" ".join(map(str, row[1:])) + "\n" for row in rows).encode()
    if style != "ascii":
        body = b"".join(struct.pack("<>"["big" in style] + row[0], *row[1:]) for row in rows)
    mesh = read(tmp_path, "a.ply", header.replace("\n", "\r\n").encode() + body)
    assert_allclose(mesh.volumes(), [1, 0.5])


def test_further_zones_of_tecplot_are_told_of(tmp_path):
    zone = f"ZONE N=4, E=2, F=FEPOINT, ET=QUADRILATERAL\n{ROWS}1 2 3 3\n1 3 4 4\n"
    with pytest.warns(UserWarning, match="first of 2 zones"):
        mesh = read(tmp_path, "a.dat", 'VARIABLES = "X", "Y", "Z"\n' + 2 * zone)
    assert mesh.cells.tolist() == HALVES


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.vtu", '<VTKFile type="ImageData"></VTKFile>', "holds VTK's 'ImageData'"),
        ("a.pvtu", '<VTKFile type="PPolyData"><Piece Source="b"/></VTKFile>', "'b' is missing"),
        ("a.off", f"OFF\n4 1 0\n{ROWS}3 0 1 2\n3 0 2 3\n", "line 8: it follows the 1 faces"),
        ("a.off", f"OFF\n4 1 0\n{ROWS}3 0 1 4\n", "refers to point 4"),
        ("a.inp", "*Include, input=a.inp\n", "without end"),
        ("a.inp", "*Instance, name=a\n*Instance, name=b\n", "several instances"),
        ("a.xdmf", "<DataItem>b.h5:/data0</DataItem>", "'b.h5', which is missing"),
        ("a.node", "4 3 0 0\n", "a.ele is missing"),
    ],
)
def test_refusals_name_the_cause(tmp_path, name, content, words):
    with pytest.raises(dec.InputError, match=words):
        read(tmp_path, name, content)


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk", "a.xdmf"])
def test_a_field_with_the_name_of_labels_is_no_tag(tmp_path, name):
    fields = {"name_to_read": [[0.5, np.nan]], "physical_region": [[3, 4]]}
    meshio.write(tmp_path / name, meshio.Mesh(SQUARE, [("triangle", HALVES)], cell_data=fields))
    expected = {"3": (2, [0]), "4": (2, [1])}
    assert tags_of(dec.read_mesh(tmp_path / name)) == expected


@pytest.mark.parametrize("order", [None, "<", ">"])
def test_gmsh_2_with_parametric_nodes(tmp_path, order):
    def row(codes, *values):
        text = " ".join(map(str, values)).encode() + b"\n"
        return struct.pack(order + codes, *values) if order else text

    # A node on a point has no parameter, one on a curve has one, and so on; a volume gives none.
    nodes = b"".join(
        row("idddii" + "d" * (n % 3), 10 + n, *point, n, 7, *[0.25] * (n % 3))
        for n, point in enumerate(SQUARE.tolist())
    )
    cells = [(1, 10, 11, 12), (2, 10, 12, 13)]
    if order:
        header = b"2.2 1 8\n" + row("i", 1)
        elements = row("3i", 2, 2, 0) + b"".join(row("4i", *cell) for cell in cells)
    else:
        header, elements = b"2.2 0 8", b"".join(row("", n, 2, 0, *rest) for n, *rest in cells)
    parts = {b"MeshFormat": header, b"ParametricNodes": b"4\n" + nodes}
    parts[b"Elements"] = b"2\n" + elements
    mesh = read(
        tmp_path, "a.msh", b"".join(b"$%s\n%s\n$End%s\n" % (k, x, k) for k, x in parts.items())
    )
    assert (mesh.points.tolist(), mesh.cells.tolist()) == (SQUARE[:, :2].tolist(), HALVES)
