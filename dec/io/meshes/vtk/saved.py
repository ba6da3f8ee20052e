"""The arrays in a VTK file that bear on its mesh: ghosts, tags and a periodic box."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dec.arrays import Array
from dec.io.meshes.contents import Contents
from dec.io.meshes.labels import LABEL_ARRAYS, MASK_PREFIX, with_label_groups

# `read_mesh` joins the cells of a periodic `Mesh` again, but leaves those of a tiling as drawn.
MESH_BOX, TILING_BOX = BOXES = "periods", "periodic_box"
ORIGINS, _GHOSTS = "vertex", "vtkGhostType"
_DUPLICATE = 1


def is_wanted(name: str) -> bool:
    """Whether to unpack an array on points or cells. Callers may use labels and pins."""
    wanted = (*LABEL_ARRAYS, ORIGINS, _GHOSTS, "label", "pinned")
    return name in wanted or name.startswith(MASK_PREFIX)


def flat_box(box: Array) -> Array:
    """The periods end to end: two of two components in the plane, or else of three each."""
    return (box if box.shape == (2, 2) else np.pad(box, ((0, 0), (0, 3 - box.shape[1])))).ravel()


def without_ghosts(contents: Contents) -> Contents:
    """A piece without its copies of the cells of other pieces."""
    if _GHOSTS not in contents.cell_data:
        return contents
    return contents.select(contents.cell_data[_GHOSTS].astype(int) & _DUPLICATE == 0)


def restored(contents: Contents, boxes: Mapping[str, Array]) -> Contents:
    """The mesh with its groups, and rolled up if it was saved unrolled, with one of the `BOXES`."""
    name = next((name for name in BOXES if name in boxes), None)
    if name is None:
        return with_label_groups(contents)
    periods = boxes[name].reshape(2, 2) if len(boxes[name]) == 4 else boxes[name].reshape(-1, 3)
    is_planar = not periods[:, 2:].any() and not contents.points[:, 2:].any()
    joined = with_label_groups(_rolled(contents, periods[:, :2] if is_planar else periods))
    return joined if name == MESH_BOX else replace(joined, drawn=with_label_groups(contents))


def _rolled(contents: Contents, box: Array) -> Contents:
    """Join the copies of each vertex, unless a filter has moved, cut or dropped them."""
    if ORIGINS in contents.point_data:
        _, kept, numbers = np.unique(
            contents.point_data[ORIGINS], return_index=True, return_inverse=True
        )
        gaps = (contents.points - contents.points[kept][numbers])[:, : box.shape[1]]
        misfit = np.abs(gaps - np.round(gaps @ np.linalg.pinv(box)) @ box).max()
        if misfit <= 1e-5 * np.abs(box).max():
            return replace(contents.merged(kept, numbers), box=box)
    return contents.noting("left out the periodic box, which the points no longer fit")
