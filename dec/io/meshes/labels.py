"""The arrays in which programs mark regions and boundaries, turned into groups."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dec.arrays import Array
from dec.io.meshes.contents import Contents, Group, groups_by

MASK_PREFIX = "tag:"  # of the masks that `write_vtu` saves
LABEL_ARRAYS = (
    *("gmsh:physical", "medit:ref", "avsucd:material", "nastran:ref", "netgen:index", "su2:tag"),
    *("tetgen:ref", "ugrid:ref", "CellEntityIds", "MaterialIDs", "name_to_read"),
    "physical_region",
)


def with_label_groups(
    contents: Contents, names: Mapping[tuple[int, int], str] | None = None
) -> Contents:
    """Add a group for each mask, and for each number in the first array of labels that there is.

    `names` go by dimension and number. Zero marks no group, unless it is one of several materials.
    """
    groups = list(contents.groups)
    arrays = (whole_numbers(contents.cell_data, key) for key in LABEL_ARRAYS)
    if (labels := next((array for array in arrays if array is not None), None)) is not None:
        for dimension in range(4):
            chosen = contents.dimensions == dimension
            if dimension < contents.dimension or not labels[chosen].any():
                chosen &= labels != 0
            known = {number: x for (d, number), x in (names or {}).items() if d == dimension}
            groups += groups_by(labels[chosen], np.flatnonzero(chosen), known)
    contents = replace(contents, groups=groups + _masks(contents.cell_data))
    for group in _masks(contents.point_data):
        contents = contents.with_point_group(*group)
    return contents


def whole_numbers(data: Mapping[str, Array], name: str) -> Array | None:
    """The array of this name, unless there is none or it holds some other quantity than labels."""
    values = data.get(name, np.array([np.nan]))
    return values if (np.isfinite(values) & (values == np.round(values))).all() else None


def _masks(data: Mapping[str, Array]) -> list[Group]:
    names = [name for name in data if name.startswith(MASK_PREFIX)]
    return [Group(name.removeprefix(MASK_PREFIX), np.flatnonzero(data[name])) for name in names]
