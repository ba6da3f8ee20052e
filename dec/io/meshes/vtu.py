"""Writing cochains for ParaView."""

from collections.abc import Mapping
from html import escape
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import ArrayLike

from dec.arrays import Array
from dec.errors import InputError, require_type
from dec.geometry.fields import cell_means
from dec.geometry.mesh import Mesh
from dec.io.meshes.reading import load_meshio
from dec.topology.polygons import Polygons

_TYPES = {(1, 2): "line", (2, 3): "triangle", (2, 4): "quad", (3, 4): "tetra"}


def write_vtu(
    path: str | PathLike[str], mesh: Mesh, cochains: Mapping[str, ArrayLike] | None = None
) -> None:
    """Write a mesh and named cochains. The file is either complete or untouched.

    0-cochains become point data, and those of the highest cells become cell data, as they are.
    The others become a vector in each cell, as from `sharp`. Complex values are split into
    `name_real` and `name_imag`.
    """
    require_type(mesh, Mesh)
    cochains = {} if cochains is None else cochains
    require_type(cochains, Mapping, 'name each cochain, as in {"height": u}')
    if mesh.points.shape[1] > 3:
        raise InputError("a VTU file holds at most three coordinates")
    meshio, cells = load_meshio(), Polygons.of(mesh.cells)
    # meshio wants blocks of cells of one size; runs of them keep the order.
    starts = np.flatnonzero(np.diff(cells.sizes)) + 1
    runs = np.split(cells.corner_vertices, cells.offsets[starts])
    blocks = [
        (_TYPES.get((mesh.dimension, size), "polygon"), run.reshape(-1, size))
        for run, size in zip(runs, cells.sizes[[0, *starts]].tolist(), strict=True)
    ]
    point_data, cell_data = {}, {}
    for name, cochain in cochains.items():
        values, degree = mesh._values_and_degree(cochain)
        if 0 < degree < mesh.dimension:
            if values.ndim > 1:
                raise InputError(f"write the components of {name!r} one by one")
            values = cell_means(mesh._geometry, values, degree, flux=False)
        parts = (
            {"_real": values.real, "_imag": values.imag}
            if np.iscomplexobj(values)
            else {"": values}
        )
        for suffix, part in parts.items():
            key = escape(name + suffix).encode("ascii", "xmlcharrefreplace").decode()
            if degree == 0:
                point_data[key] = _in_space(part)
            else:
                cell_data[key] = np.split(_in_space(part), starts)
    file = Path(path)
    with TemporaryDirectory(dir=file.parent) as folder:
        scratch = Path(folder) / "partial.vtu"
        meshio.vtu.write(
            scratch, meshio.Mesh(_in_space(mesh.points), blocks, point_data, cell_data)
        )
        scratch.replace(file)


def _in_space(values: Array) -> Array:
    """ParaView draws vectors only if they have three components."""
    return np.pad(values, ((0, 0), (0, max(3 - values.shape[1], 0)))) if values.ndim > 1 else values
