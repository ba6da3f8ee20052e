"""Polyhedra of any shape in flat arrays, with the faces and edges that they share."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dec.arrays import Array, as_indices, concatenated_ranges, frozen, unique_tuples
from dec.errors import InputError, TopologyError, name_places
from dec.topology.polygons import Polygons
from dec.topology.signed_graphs import orientation_signs

# The sides of a tetrahedron, pyramid, prism and hexahedron with corners in the order of VTK and
# Gmsh. They run anticlockwise from outside if the base does so from inside.
SIDES = {
    4: [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    5: [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    6: [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    8: [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}
_MIRRORS = {4: [0, 1, 3, 2], 5: [0, 3, 2, 1, 4], 6: [0, 2, 1, 3, 5, 4], 8: [0, 3, 2, 1, 4, 7, 6, 5]}


class Polyhedra(Sequence[list[Array]]):
    """An immutable list of solids: `polyhedra[i]` holds the vertex loops that bound cell i.

    A *side* is one face of one cell. `sides` has them cell by cell, `counts[i]` for cell i.
    """

    def __init__(self, sides: Polygons, counts: ArrayLike) -> None:
        self.sides, self.counts = sides, frozen(as_indices(counts, "counts of faces"))
        self.offsets = frozen(np.concatenate([[0], np.cumsum(self.counts)]))
        if self.offsets[-1] != len(sides):
            raise InputError(f"the counts add up to {self.offsets[-1]} faces, not {len(sides)}")

    @classmethod
    def of(cls, cells: Any) -> "Polyhedra":
        """Accept cells that are each a list of faces, or the corners of a standard solid."""
        if isinstance(cells, Polyhedra):
            return cells
        if isinstance(cells, Polygons) or not lists_faces(cells):
            return cls._standard(Polygons.of(cells))
        solids = [
            cell if _is_nested(cell) else _sides_of(cell, index) for index, cell in enumerate(cells)
        ]
        return cls(Polygons.of(chain.from_iterable(solids)), [len(solid) for solid in solids])

    @classmethod
    def _standard(cls, cells: Polygons) -> "Polyhedra":
        for index in np.flatnonzero(~np.isin(cells.sizes, list(SIDES)))[:1]:
            _sides_of(cells[index], index)
        shapes = cls(Polygons.of(chain(*SIDES.values())), [len(s) for s in SIDES.values()])
        local = shapes.take(np.searchsorted(list(SIDES), cells.sizes))
        starts = cells.offsets[local.side_cells[local.sides.corner_cells]]
        return local.with_vertices(cells.corner_vertices[starts + local.sides.corner_vertices])

    def __len__(self) -> int:
        return len(self.counts)

    @overload
    def __getitem__(self, index: int) -> list[Array]: ...
    @overload
    def __getitem__(self, index: slice) -> list[list[Array]]: ...
    def __getitem__(self, index: int | slice) -> list[Array] | list[list[Array]]:
        cell = range(len(self))[index]
        if isinstance(cell, range):
            return [self[i] for i in cell]
        return self.sides[self.offsets[cell] : self.offsets[cell + 1]]

    def __repr__(self) -> str:
        return f"<Polyhedra: {len(self)} cells, {len(self.sides)} sides>"

    def take(self, cells: Array) -> "Polyhedra":
        """The given cells alone, on the same vertices."""
        sides = concatenated_ranges(self.offsets[cells], self.counts[cells])
        return Polyhedra(self.sides.take(sides), self.counts[cells])

    def with_vertices(self, vertices: Array) -> "Polyhedra":
        """The same shapes, with another vertex at each corner of each side."""
        return Polyhedra(Polygons(vertices, self.sides.sizes), self.counts)

    @cached_property
    def side_cells(self) -> Array:
        """The cell of each side."""
        return frozen(np.repeat(np.arange(len(self)), self.counts))

    @cached_property
    def corners(self) -> Polygons:
        """The ascending vertices of each cell."""
        pairs = np.stack([self.side_cells[self.sides.corner_cells], self.sides.corner_vertices])
        cells, vertices = unique_tuples(pairs, pairs.max() + 1)[0]
        return Polygons(vertices, np.bincount(cells, minlength=len(self)))

    @property
    def faces(self) -> Polygons:
        """The distinct sides, sorted by size and then by their vertices.

        Each starts at its lowest vertex, and runs towards the lower of its two neighbours.
        """
        return self._numbered_faces[0]

    @cached_property
    def _numbered_faces(self) -> tuple[Polygons, Array, Array]:
        """The faces; the face under each side; and +1 where the side runs as its face does."""
        sides, tables = self.sides, list[Array]()
        numbers, signs = np.empty((2, len(sides)), dtype=np.intp)
        for group, at in sides.by_size():
            loops, size = sides.corner_vertices[at], at.shape[1]
            rows, first = np.arange(len(loops)), loops.argmin(axis=1)
            signs[group] = np.where(loops[rows, (first + 1) % size] < loops[rows, first - 1], 1, -1)
            steps = (first + signs[group] * np.arange(size)[:, None]) % size
            distinct, found = unique_tuples(loops[rows, steps], loops.max() + 1)
            numbers[group] = found + sum(map(len, tables))
            tables.append(distinct.T)
        sizes = np.repeat([table.shape[1] for table in tables], [len(table) for table in tables])
        return Polygons(np.concatenate([table.ravel() for table in tables]), sizes), numbers, signs

    def incidences(self, n_vertices: int) -> list[sparse.csr_array]:
        """The checked incidence matrices. Each cell takes the sense of its first side."""
        self._validate(n_vertices)
        faces, numbers, signs = self._numbered_faces
        lower = faces.incidences(n_vertices)
        entries = signs * self.turns, numbers, self.offsets
        top = sparse.csr_array(entries, shape=(len(self), len(faces)), copy=True)
        self._refuse_split_faces(np.bincount(numbers) == 1)
        return [*lower, top]

    @cached_property
    def turns(self) -> Array:
        """−1 for each side that must be reversed to agree with the first of its cell."""
        sides, owners = self.sides, self.side_cells[self.sides.corner_cells]
        pairs = np.stack([owners, sides.side_edges])
        (cells, _), seams = unique_tuples(pairs, pairs.max() + 1)
        if len(broken := np.unique(cells[np.bincount(seams) != 2])):
            raise TopologyError(
                f"the faces of {name_places('cell', broken)} do not close: "
                "each edge of a cell must be in two of its faces"
            )
        euler = self.corners.sizes - np.bincount(cells, minlength=len(self)) + self.counts
        if len(hollow := np.flatnonzero(euler != 2)):
            raise TopologyError(
                f"the faces of {name_places('cell', hollow)} do not bound one solid without holes"
            )
        if not np.bincount(seams, sides.side_signs).any():
            return np.ones(len(sides), dtype=np.intp)
        return orientation_signs(sparse.csr_array((sides.side_signs, (sides.corner_cells, seams))))

    def _validate(self, n_vertices: int) -> None:
        if len(few := np.flatnonzero(self.counts < 4)):
            raise TopologyError(f"fewer than four faces in {name_places('cell', few)}")
        self.sides.validate(n_vertices, owners=self.side_cells)

    def _refuse_split_faces(self, exposed: Array) -> None:
        """Triangles against a larger face would leave a crack there, which acts as a wall."""
        rim = self.faces.take(np.flatnonzero(exposed))
        vertices = rim.corner_vertices
        bends = np.sort([vertices[rim.previous_corners], vertices, rim.side_heads], axis=0)
        in_triangle = rim.sizes[rim.corner_cells] == 3
        if in_triangle.all() or not in_triangle.any():
            return
        keys = unique_tuples(bends, vertices.max() + 1)[1]
        if len(split := np.flatnonzero(~in_triangle & np.isin(keys, keys[in_triangle]))):
            face = rim[rim.corner_cells[split[0]]].tolist()
            raise TopologyError(
                f"the face {face} meets triangles: cells must share whole faces, "
                "so put a pyramid there or list the triangles as faces of both cells"
            )


def lists_faces(cells: Any) -> bool:
    """Whether any of the cells is given as a list of faces."""
    if isinstance(cells, np.ndarray) and cells.dtype != object:
        return cells.ndim == 3
    if isinstance(cells, Polygons | Polyhedra):
        return isinstance(cells, Polyhedra)
    return isinstance(cells, Iterable) and any(map(_is_nested, cells))


def _is_nested(cell: Any) -> bool:
    try:
        return hasattr(cell[0], "__len__") and not isinstance(cell[0], str)
    except (TypeError, LookupError):
        return False


def _sides_of(corners: Any, index: int) -> list[list[int]]:
    if np.size(corners) not in SIDES:
        raise InputError(
            f"cell {index} has {np.size(corners)} vertices, but a solid has 4, 5, 6 or 8 "
            "(a tetrahedron, pyramid, prism or hexahedron), or is given as a list of faces"
        )
    return [[corners[k] for k in side] for side in SIDES[len(corners)]]


def mirrored(cells: Polygons, mask: Array) -> Polygons:
    """Standard solids, with the corners of those that `mask` marks in the other hand."""
    vertices = cells.corner_vertices.copy()
    for group, at in cells.by_size():
        turned = at[mask[group]]
        vertices[turned] = vertices[turned[:, _MIRRORS[at.shape[1]]]]
    return Polygons(vertices, cells.sizes)
