"""VTK itself reads what we write, and we read what it saves from that."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from vtkmodules import vtkCommonCore, vtkCommonDataModel, vtkIOLegacy, vtkIOXML
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkStripper, vtkThreshold, vtkTriangleFilter
from vtkmodules.vtkFiltersGeneral import vtkClipDataSet
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkFiltersParallel import vtkExtractUnstructuredGridPiece
from vtkmodules.vtkIOParallelXML import vtkXMLPUnstructuredGridWriter

import dec
import vertexmodel as vm
from tests.dec.files import meshes
from tests.dec.files.meshes import on_cells, on_points, save_with, vtk_grid

MODEL = vm.Model(vm.QuadraticEnergy(), p_ext=0.2)
SOLIDS = meshes.SOLID_POINTS, meshes.SOLIDS
POLYHEDRA = meshes.SOLID_POINTS, [meshes.CUBE_FACES, *meshes.SOLIDS[1:]]


def filtered(stage, grid):
    stage.SetInputData(grid)
    stage.Update()
    return stage.GetOutput()


def marked_torus(folder):
    torus = vm.voronoi(20, periodic=True)
    tissue = vm.Tissue(
        torus.vertices, torus.cells, torus.box, ids=5 + 7 * np.arange(20), pinned=[3]
    )
    vm.write(folder / "ours.vtu", tissue)
    return tissue, vtk_grid(folder / "ours.vtu")


def assert_is(path, tissue):
    document = vm.load(path)
    assert (document.tissue.cells, document.notes) == (tissue.cells, ())
    for name in ("vertices", "box", "ids", "pinned"):
        assert_allclose(getattr(document.tissue, name), getattr(tissue, name), atol=1e-5)


def test_vtk_reads_a_tissue_and_its_fields(tmp_path):
    state = vm.Mechanics(vm.relax(vm.voronoi(12, area=0.3), MODEL), MODEL)
    vm.write(tmp_path / "a.vtu", state.tissue, MODEL)
    cells, edges = vtk_grid(tmp_path / "a.vtu"), vtk_grid(tmp_path / "a_edges.vtu")
    assert_allclose(on_cells(cells, "Area"), state.tissue.cell_areas)
    assert_allclose(on_cells(cells, "stress").reshape(-1, 3, 3)[:, :2, :2], state.cell_stress)
    assert_allclose(on_points(cells, "junction_couple"), state.junction_couple)
    assert_allclose(on_cells(edges, "Length"), np.hypot(*state.tissue.edge_vectors.T))


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
def test_what_vtk_saves_comes_back_whole(tmp_path, mode, compressor):
    tissue, grid = marked_torus(tmp_path)
    assert_allclose(on_cells(grid, "Area"), tissue.cell_areas)
    kinds = {
        "a.vtu": (vtkIOXML.vtkXMLUnstructuredGridWriter, grid),
        "a.vtp": (vtkIOXML.vtkXMLPolyDataWriter, filtered(vtkGeometryFilter(), grid)),
    }
    for name, header, order in itertools.product(kinds, (32, 64), ("Little", "Big")):
        writer = kinds[name][0]()
        getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
        getattr(writer, f"SetCompressorTypeTo{compressor}")()
        getattr(writer, f"SetByteOrderTo{order}Endian")()
        writer.SetEncodeAppendedData(mode != "Raw")
        writer.SetHeaderType(header)
        writer.SetBlockSize(160)
        assert_is(save_with(writer, kinds[name][1], tmp_path / name), tissue)


@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("binary", [False, True])
def test_legacy_files_with_strings_bits_and_metadata(tmp_path, version, binary):
    tissue, grid = marked_torus(tmp_path)
    words, bits = vtkCommonCore.vtkStringArray(), vtkCommonCore.vtkBitArray()
    for array, values in ((words, ["a b", "", "c" * 70]), (bits, [1, 0, 1])):
        array.SetName(f"{type(array).__name__} 1")
        list(map(array.InsertNextValue, values))
        grid.GetFieldData().AddArray(array)
    grid.GetPoints().GetData().GetRange(-1)
    grid.GetPoints().GetData().SetComponentName(2, "z")
    grid.GetCellData().SetActiveScalars("label")
    grid.GetPointData().SetActiveScalars("Area")
    for writer, data in (
        (vtkIOLegacy.vtkUnstructuredGridWriter(), grid),
        (vtkIOLegacy.vtkPolyDataWriter(), filtered(vtkGeometryFilter(), grid)),
    ):
        writer.SetFileVersion(version)
        writer.SetFileType(1 + binary)
        assert_is(save_with(writer, data, tmp_path / "a.vtk"), tissue)


@pytest.mark.parametrize("ghosts", [0, 1])
@pytest.mark.parametrize("name", ["a.vtu", "a.pvtu"])
def test_pieces_are_joined_without_their_ghosts(tmp_path, name, ghosts):
    tissue = vm.voronoi(20)
    vm.write(tmp_path / "ours.vtu", tissue)
    pieces = vtkExtractUnstructuredGridPiece()
    pieces.SetInputData(vtk_grid(tmp_path / "ours.vtu"))
    writer = vtkIOXML.vtkXMLUnstructuredGridWriter()
    if name == "a.pvtu":
        writer = vtkXMLPUnstructuredGridWriter()
        writer.SetEndPiece(2)
    writer.SetNumberOfPieces(3)
    writer.SetGhostLevel(ghosts)
    writer.SetInputConnection(pieces.GetOutputPort())
    writer.SetFileName(str(tmp_path / name))
    writer.Write()
    read = vm.read(tmp_path / name)
    assert read.complex.shape == tissue.complex.shape
    assert_allclose(read.cell_areas, tissue.cell_areas[read.ids])


def test_what_filters_make_of_a_torus(tmp_path):
    tissue, grid = marked_torus(tmp_path)
    threshold, writer = vtkThreshold(), vtkIOXML.vtkXMLUnstructuredGridWriter()
    threshold.SetInputArrayToProcess(0, 0, 0, 1, "label")
    threshold.SetLowerThreshold(50)
    part = vm.read(save_with(writer, filtered(threshold, grid), tmp_path / "a.vtu"))
    assert_allclose(part.cell_areas, tissue.cell_areas[tissue.ids >= 50])
    assert_allclose(part.box, tissue.box)

    triangles = filtered(vtkTriangleFilter(), filtered(vtkGeometryFilter(), grid))
    document = vm.load(save_with(vtkIOXML.vtkXMLPolyDataWriter(), triangles, tmp_path / "a.vtp"))
    assert_allclose(document.tissue.cell_areas.sum(), tissue.cell_areas.sum())
    assert "several share a label" in document.notes[0]

    clip, plane = vtkClipDataSet(), vtkCommonDataModel.vtkPlane()
    plane.SetNormal(1, 0, 0)
    plane.SetOrigin(tissue.box[0, 0] / 2, 0, 0)
    clip.SetClipFunction(plane)
    dec.write_vtu(tmp_path / "mesh.vtu", dec.Mesh(tissue.vertices, tissue.cells, box=tissue.box))
    clipped = save_with(writer, filtered(clip, vtk_grid(tmp_path / "mesh.vtu")), tmp_path / "a.vtu")
    with pytest.warns(UserWarning, match="left out the periodic box"):
        assert dec.read_mesh(clipped).box is None


def test_a_periodic_tissue_is_a_mesh_as_drawn_unless_its_box_is_given(tmp_path):
    tissue, grid = marked_torus(tmp_path)
    drawn = dec.read_mesh(tmp_path / "ours.vtu")
    assert (drawn.box, drawn.complex.betti()) == (None, (1, 0, 0))
    assert_allclose(drawn.volumes(), on_cells(grid, "Area"))
    assert dec.read_mesh(tmp_path / "ours.vtu", box=tissue.box).complex.betti() == (1, 2, 1)
    with pytest.raises(dec.InputError, match="its own box"):
        dec.read_mesh(tmp_path / "ours.vtu", box=2 * tissue.box)


def test_strips_pixels_and_voxels(tmp_path):
    mesh = dec.Mesh(*meshes.scattered(30), dimension=2).oriented()
    dec.write_vtu(tmp_path / "a.vtu", mesh)
    strips = filtered(vtkStripper(), filtered(vtkGeometryFilter(), vtk_grid(tmp_path / "a.vtu")))
    read = dec.read_mesh(save_with(vtkIOXML.vtkXMLPolyDataWriter(), strips, tmp_path / "a.vtp"))
    assert_allclose(np.sort(read.volumes()), np.sort(mesh.volumes()))
    assert len(set(read.orientation)) == 1
    for layers in (1, 3):
        image = vtkCommonDataModel.vtkImageData()
        image.SetDimensions(3, 4, layers)
        grid, writer = filtered(vtkAppendFilter(), image), vtkIOXML.vtkXMLUnstructuredGridWriter()
        for path in (
            save_with(writer, grid, tmp_path / "a.vtu"),
            save_with(vtkIOLegacy.vtkStructuredPointsWriter(), image, tmp_path / "a.vtk"),
        ):
            assert_allclose(dec.read_mesh(path).volumes(), np.ones(6 * max(layers - 1, 1)))


@pytest.mark.parametrize("solids", [SOLIDS, POLYHEDRA])
def test_solids_go_to_vtk_and_back(tmp_path, solids):
    mesh = dec.Mesh(*solids, dimension=3).tagged({"roof": (3, [1, 3]), 4: (0, [8])})
    dec.write_vtu(tmp_path / "a.vtu", mesh, {"flow": mesh.de_rham().integrate((1, 2, 3), 1)})
    grid, legacy = vtk_grid(tmp_path / "a.vtu"), vtkIOLegacy.vtkUnstructuredGridWriter()
    # Before version 9.7, VTK takes the corners of a wedge to run the other way.
    version = vtkCommonCore.vtkVersion
    is_old = (version.GetVTKMajorVersion(), version.GetVTKMinorVersion()) < (9, 7)
    signs = [1, 1, -1 if is_old and solids is SOLIDS else 1, 1]
    assert_allclose(signs * on_cells(grid, "Volume"), meshes.SOLID_VOLUMES)
    assert_allclose(on_cells(grid, "flow"), [[1, 2, 3]] * 4)
    save_with(vtkIOXML.vtkXMLUnstructuredGridWriter(), grid, tmp_path / "b.vtu")
    save_with(legacy, grid, tmp_path / "c.vtk")
    legacy.SetFileVersion(42)
    save_with(legacy, grid, tmp_path / "d.vtk")
    for path in tmp_path.iterdir():
        read = dec.read_mesh(path)
        assert read.complex.shape == mesh.complex.shape
        assert_allclose(read.volumes(), meshes.SOLID_VOLUMES)
        assert {name: (k, list(cells)) for name, (k, cells) in read.tags.items()} == {
            "roof": (3, [1, 3]),
            "4": (0, [8]),
        }


@pytest.mark.parametrize(("box", "betti"), [((1, 1), (1, 2, 1)), ((1, None), (1, 1, 0))])
def test_a_periodic_mesh_is_written_whole_and_read_back(tmp_path, box, betti):
    mesh = meshes.squares(4, box)
    dec.write_vtu(tmp_path / "a.vtu", mesh, {"x": mesh.de_rham().space(0)(mesh.points[:, 0])})
    grid, read = vtk_grid(tmp_path / "a.vtu"), dec.read_mesh(tmp_path / "a.vtu")
    assert_allclose(on_cells(grid, "Area"), 1 / 16)
    places = np.array([grid.GetPoint(n)[0] for n in range(grid.GetNumberOfPoints())])
    assert_allclose(on_points(grid, "x") % 1, places % 1)
    assert (read.complex.betti(), read.cells.tolist()) == (betti, mesh.cells.tolist())
    dec.write_vtu(tmp_path / "open.vtu", meshes.squares(4))
    assert dec.read_mesh(tmp_path / "open.vtu", box=box).complex.betti() == betti


def test_a_constant_curl_is_constant_as_a_density_and_told_of_otherwise(tmp_path, recwarn):
    mesh = dec.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 3, 2]])
    X, path = mesh.de_rham(), tmp_path / "a.vtu"
    curl = {"curl": X.d(1)(X.integrate(lambda x, y: (y, 0 * x), 1))}
    for densities, expected in ((True, [-1, -1]), (False, [-0.5, 0.5])):
        dec.write_vtu(path, mesh, curl, densities=densities)
        assert_allclose(on_cells(vtk_grid(path), "curl"), expected)
    dec.write_vtu(path, mesh, {"curl": X.star(2)(curl["curl"])}, densities=True)
    assert_allclose(on_cells(vtk_grid(path), "curl"), [-1, -1])
    assert not recwarn
    with pytest.warns(UserWarning, match=r"sign is turned in 1 cell.*densities=True"):
        dec.write_vtu(path, mesh, curl)
    assert_allclose(on_cells(vtk_grid(path), "curl"), [-0.5, 0.5])
