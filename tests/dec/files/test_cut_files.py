"""A mesh file that is cut short is refused, unless it lost nothing or declares no counts."""

import re
import warnings

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose
from vtkmodules import vtkIOLegacy, vtkIOXML
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

import dec
from tests.dec.files.meshes import cuts, save_with, scattered, vtk_grid

POINTS, TRIANGLES = scattered(14)
TEXT, BINARY = {"binary": False}, {"binary": True}
COUNTED = [
    *(("a.msh", x, mode) for x in ("gmsh22", "gmsh", "ansys") for mode in (TEXT, BINARY)),
    *((f"a.{x}", x, mode) for x in ("ply", "stl", "vtu", "vtk") for mode in (TEXT, BINARY)),
    ("a.vtk", "vtk42", TEXT),
    ("a.xdmf", "xdmf", {"data_format": "XML"}),
    *((f"a.{x}", None, {}) for x in ("off", "mesh", "meshb", "xdmf", "xml", "med", "avs", "bdf")),
    *((f"a.{x}", None, {}) for x in ("vol", "vol.gz", "dat", "mdpa", "wkt", "post", "h5m")),
    *((f"a.{x}", None, {}) for x in ("b8.ugrid", "su2", "ele", "node", "dato.gz")),
]


def saved(path, kind, options):
    """Triangles, or tetrahedra where the format needs them, whose last index has two digits."""
    points, cells = scattered(14, 3) if path.suffix in (".ele", ".node") else (POINTS, TRIANGLES)
    cells = np.sort(cells[np.argsort(cells.max(axis=1), kind="stable")])
    shape = "triangle" if cells.shape[1] == 3 else "tetra"
    points = points[:, :2] if path.suffix == ".su2" else points
    with warnings.catch_warnings(action="ignore"), np.printoptions(legacy="1.25"):
        meshio.write(path, meshio.Mesh(points, [(shape, cells)]), kind, **options)
    return dec.Mesh(points, cells, dimension=cells.shape[1] - 1).volumes()


def check_cuts(path, volumes):
    assert_allclose(dec.read_mesh(path).volumes(), volumes, rtol=1e-4)
    messages = []
    for left in cuts(path):
        try:
            with warnings.catch_warnings(action="ignore"):
                read = dec.read_mesh(path).volumes()
        except dec.InputError as error:
            messages.append(str(error))
        else:
            assert_allclose(read, volumes, rtol=1e-4, err_msg=repr(left[-40:]))
    assert len(messages) > 20
    assert [x for x in messages if not re.search(f"{path.name}: .*cut short", x)] == []


@pytest.mark.parametrize(("name", "kind", "options"), COUNTED, ids=str)
def test_formats_with_counts_or_an_end_mark(tmp_path, name, kind, options):
    check_cuts(tmp_path / name, saved(tmp_path / name, kind, options))


@pytest.mark.parametrize("name", ["raw.vtp", "text.vtk", "binary.vtk"])
def test_polygon_files_from_vtk(tmp_path, name):
    mesh, surface = dec.Mesh(POINTS, TRIANGLES), vtkGeometryFilter()
    dec.write_vtu(tmp_path / "a.vtu", mesh)
    surface.SetInputData(vtk_grid(tmp_path / "a.vtu"))
    surface.Update()
    surface.GetOutput().GetCellData().Initialize()
    if name == "raw.vtp":
        writer = vtkIOXML.vtkXMLPolyDataWriter()
        writer.EncodeAppendedDataOff()
    else:
        writer = vtkIOLegacy.vtkPolyDataWriter()
        writer.SetFileType(1 + (name == "binary.vtk"))
    check_cuts(save_with(writer, surface.GetOutput(), tmp_path / name), mesh.volumes())


@pytest.mark.parametrize("name", ["a.obj", "a.inp"])
def test_formats_without_counts_lose_whole_cells_at_most(tmp_path, name):
    volumes, counts = saved(tmp_path / name, None, {}), set()
    for _ in cuts(tmp_path / name):
        try:
            read = dec.read_mesh(tmp_path / name).volumes()
        except dec.InputError:
            continue
        assert_allclose(read, volumes[: len(read)])
        counts.add(len(read))
    assert counts == set(range(1, len(volumes) + 1))


@pytest.mark.parametrize("name", ["a.off", "a.ply", "a.obj", "a.vtk", "a.avs", "a.dat"])
def test_a_whole_file_needs_no_final_line_end(tmp_path, name, recwarn):
    volumes = saved(tmp_path / name, None, TEXT if name in ("a.ply", "a.vtk") else {})
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes().rstrip())
    assert_allclose(dec.read_mesh(tmp_path / name).volumes(), volumes)
    assert not recwarn
