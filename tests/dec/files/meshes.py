"""Small meshes for the tests of files, and VTK's own reading and writing of them."""

import os

import numpy as np
from scipy.spatial import Delaunay
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import dec

CUBE = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
CUBE_FACES = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
# A cube with a pyramid on top, a prism at its side and a tetrahedron on the pyramid.
SOLID_POINTS = np.r_[CUBE, [[0.5, 0.5, 2], [2, 0, 0], [2, 0, 1], [0.5, -1, 1]]]
SOLIDS = [[0, 1, 2, 3, 4, 5, 6, 7], [4, 5, 6, 7, 8], [1, 9, 2, 5, 10, 6], [5, 4, 11, 8]]
SOLID_VOLUMES = [1, 1 / 3, 1 / 2, 1 / 6]


def scattered(count, dimension=2):
    """Random points in space, and their Delaunay simplices."""
    points = np.random.default_rng(1).random((count, dimension))
    return np.pad(points, ((0, 0), (0, 3 - dimension))), Delaunay(points).simplices


def squares(n, box=None):
    numbers = np.arange((n + 1) ** 2).reshape(n + 1, n + 1)
    cells = np.stack([numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]], -1)
    points = np.mgrid[: n + 1, : n + 1].reshape(2, -1).T / n
    return dec.Mesh.compact(points, cells.reshape(-1, 4), box=box)


def vtk_grid(path):
    """A VTU file as VTK reads it, with the Area and Volume of each cell."""
    reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    assert reader.GetErrorCode() == 0
    return sizes.GetOutput()


def on_cells(grid, name):
    return vtk_to_numpy(grid.GetCellData().GetArray(name))


def on_points(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def save_with(writer, grid, path):
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    assert writer.Write()
    return path


def cuts(path):
    """Cut a file at each of its last 100 bytes and at each line end, and yield what is left."""
    whole = path.read_bytes()
    ends = {n + 1 for n, byte in enumerate(whole[:-1]) if byte == ord("\n")}
    for length in sorted({0, *ends, *range(len(whole))[-100:]}, reverse=True):
        os.truncate(path, length)
        yield whole[:length]
