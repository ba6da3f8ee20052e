import sys

import meshio
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import dec

POINTS = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [2, 0], [2, 1], [3, 0.5], [0.5, 2]])
CELLS = [[3, 2, 7], [1, 4, 6, 5, 2], [0, 3, 2, 1]]
OBJ = """v 0 0 0
v 1 0 0 0.5 0.5 0.5
v 9 9 0  # unused, and côté
v 1 1 0
vt 0 0
f 1/1 2/1 4/1
v 0 1 0
f 1//1 -2//1 \\
  -1//1
"""


def test_torus(data):
    mesh = dec.read_mesh(data / "meshes/torus.obj")
    assert (len(mesh.points), mesh.complex.betti()) == (3840, (1, 2, 1))
    harmonic = mesh.de_rham("whitney").harmonic_basis(1)
    assert np.linalg.matrix_rank(mesh.complex.cycles() @ harmonic.T, tol=1e-3) == 2


def test_cube_of_tetrahedra(data):
    mesh = dec.read_mesh(data / "meshes/cube_tets.msh")
    assert (mesh.complex.shape, mesh.complex.betti()) == ((358, 1774, 2522, 1105), (1, 0, 0, 0))
    assert_allclose(mesh.volumes().sum(), 1)
    for name in ("front", "back", "top"):
        degree, faces = mesh.tags[name]
        assert (degree, len(faces)) == (2, 104)
        assert_allclose(mesh.volumes(2)[faces].sum(), 1)


def test_tagged_squares(data):
    tags = dec.read_mesh(data / "meshes/tagged_squares.msh").tags
    assert {name: (degree, len(cells)) for name, (degree, cells) in tags.items()} == {
        "poly_box": (2, 16),
        "background": (2, 250),
        "poly_exterior": (1, 8),
        "poly_box___background": (1, 8),
        "poly_exterior_points": (0, 4),
    }


def test_cavity(data):
    tables = (np.loadtxt(data / f"meshes/cavity_{name}.txt") for name in ("vertices", "triangles"))
    curl = dec.Mesh(*tables).de_rham("whitney").relative().d(1)
    values = (curl.adjoint @ curl).eigenmodes().values
    assert (np.abs(values) < 1e-9).sum() == 147
    expected = [0.9998, 1.0000, 2.0008, 3.9964, 3.9992, 5.0039, 5.0059, 8.0071, 8.9854, 9.0042]
    assert_allclose(values[147:157], expected, rtol=0, atol=5e-5)


def test_ranking(data):
    table = np.loadtxt(data / "meshes/ranking.txt")
    X = dec.DeRham(dec.CellComplex.from_simplices(table[:, :2]))
    scores = X.decompose(table[:, 2]).exact_potential.values
    expected = [159, 22, 0, 79, 65, 99, 25, 260, 121, 262, 239]
    assert_allclose(11 * (scores - scores.min()), expected, atol=1e-11)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
def test_obj_with_textures_relative_indices_and_unused_points(tmp_path, encoding):
    (tmp_path / "a.OBJ").write_text(OBJ, encoding=encoding, newline="\r\n")
    mesh = dec.read_mesh(tmp_path / "a.OBJ")
    assert mesh.points.tolist() == POINTS[:4].tolist()
    assert mesh.cells.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize("suffix", ["vtu", "vtk", "ply", "off", "stl", "mesh", "msh"])
def test_formats(tmp_path, suffix, capsys):
    points = np.column_stack([POINTS[:4], [0.0, 0, 0, 1]])
    cells = [("triangle", np.array([[0, 1, 2], [0, 2, 3]], dtype=np.int32))]
    kind = "gmsh" if suffix == "msh" else None
    meshio.write_points_cells(tmp_path / f"a.{suffix}", points, cells, file_format=kind)
    capsys.readouterr()
    assert_allclose(dec.read_mesh(tmp_path / f"a.{suffix}").volumes(), [0.5, np.sqrt(0.75)])
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("suffix", ["dat", "mdpa", "wkt"])
def test_files_on_which_meshio_would_hang_if_cut_short(tmp_path, suffix):
    file, points = tmp_path / f"a.{suffix}", np.column_stack([POINTS[:4], [0.0, 0, 0, 1]])
    meshio.write_points_cells(file, points, [("triangle", np.array([[0, 1, 2], [0, 2, 3]]))])
    assert_allclose(dec.read_mesh(file).volumes(), [0.5, np.sqrt(0.75)])
    file.write_bytes(file.read_bytes()[:-6])
    with pytest.raises(dec.InputError, match="cut short"):
        dec.read_mesh(file)


def test_off_with_polygons_and_colours(tmp_path):
    text = "OFF # a square\n4 1 0\n0 0 0\n1 0 0\n\n1 1 0\n0 1 0\n4 3 2 1 0 0.5 0.5 1\n"
    (tmp_path / "a.off").write_text(text, encoding="utf-8-sig")
    assert dec.read_mesh(tmp_path / "a.off").cells.tolist() == [[3, 2, 1, 0]]


def test_curved_elements_and_tagged_boundaries(tmp_path):
    points = np.array([[0, 0, 0], [2, 0, 0], [0, 2, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.0]])
    cells = [("line3", [[0, 1, 3]]), ("triangle6", [range(6)])]
    meshio.write_points_cells(tmp_path / "a.vtu", points, cells)
    assert dec.read_mesh(tmp_path / "a.vtu").points.tolist() == [[0, 0], [2, 0], [0, 2]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msh", "no mesh", "not a valid .msh"),
        ("a.msh", "$MeshFormat\n2.2 0 8\n", "cut short"),
        ("a.ply", "ply\nformat ascii 1.0\n", "cut short"),
        ("a.off", "OFF\n", "line 1"),
        ("a.off", "OFF\n3 1 0\n0 0 0\n", "promises 4 more lines"),
        ("a.off", "OFF 3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1", "line 5"),
        ("a.stl", "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\n", "cut short"),
        ("a.obj", OBJ + "\0", "binary data"),
        ("a.vtu", "", "not a valid .vtu"),
        ("a.txt", "1 2 3", "no mesh format"),
        ("a.obj", "", "no cells"),
        ("a.obj", "v 0 0 0\nv 1,5 0 0", "line 2"),
        ("a.obj", OBJ + "f 0 1 2", "no vertex 0"),
        ("a.obj", OBJ + "f 1 2 9", "line 10.*no vertex 9"),
    ],
)
def test_broken_files(tmp_path, name, text, message):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(dec.InputError, match=f"{name}: .*{message}"):
        dec.read_mesh(tmp_path / name)


def test_a_missing_meshio_is_named_with_its_remedy(tmp_path, monkeypatch):
    (tmp_path / "a.mesh").touch()
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(ImportError, match=r"pip install '\.\[io\]'"):
        dec.read_mesh(tmp_path / "a.mesh")


def test_vtu_keeps_order_and_values(tmp_path):
    mesh = dec.Mesh(POINTS, CELLS)
    X = mesh.de_rham()
    fields = {"θ<1": X.space(0)(POINTS[:, 0]), "flow": X.integrate((2, 3j), 1), "mass": [4, 5, 6]}
    dec.write_vtu(tmp_path / "a.vtu", mesh, fields)
    assert [list(cell) for cell in dec.read_mesh(tmp_path / "a.vtu").cells] == CELLS
    written = meshio.read(tmp_path / "a.vtu")
    assert_allclose(written.point_data["θ<1"], POINTS[:, 0])
    assert_allclose(np.concatenate(written.cell_data["mass"]), [4, 5, 6])
    assert_allclose(np.concatenate(written.cell_data["flow_imag"]), [[0, 3, 0]] * 3, atol=1e-14)
    before = (tmp_path / "a.vtu").read_bytes()
    with pytest.raises(dec.SpaceMismatchError):
        dec.write_vtu(tmp_path / "a.vtu", mesh, {"short": [1, 2]})
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_plots_show_values_vectors_and_densities():
    mesh = dec.Mesh(POINTS, CELLS)
    X, (figure, axes) = mesh.de_rham(), pyplot.subplots(1, 3)
    shading = dec.plot_cochain(mesh, POINTS[:, 0] - 1, ax=axes[0]).collections[0]
    assert shading.get_clim() == (-2, 2)
    arrows = dec.plot_cochain(mesh, X.integrate((2, 3), 1), ax=axes[1]).collections[0]
    assert_allclose(np.stack([arrows.U / 2, arrows.V / 3]), 1)
    patches = dec.plot_cochain(mesh, X.integrate(7, 2), ax=axes[2]).collections[0]
    assert_allclose(patches.get_array(), 7)
    with pytest.raises(dec.InputError, match="real"):
        dec.plot_cochain(mesh, 1j * POINTS[:, 0], ax=axes[0])
    with pytest.raises(dec.InputError, match="planar"):
        dec.plot_cochain(dec.Mesh(np.eye(3), [[0, 1, 2]]), ax=axes[0])
    pyplot.close(figure)
