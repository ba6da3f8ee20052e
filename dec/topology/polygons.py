"""Polygons of any size in flat arrays, with the edges that they share."""

from collections.abc import Iterable, Iterator, Sequence, Set
from functools import cached_property
from itertools import chain
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dec.arrays import Array, as_indices, concatenated_ranges, frozen, sum_by, unique_tuples
from dec.errors import InputError, TopologyError, name_places

PolygonsLike: TypeAlias = Iterable[Iterable[int]] | Array


class Polygons(Sequence[Array]):
    """An immutable list of vertex loops: `polygons[i]` holds the vertices of cell i in order.

    A *corner* is one vertex of one cell, and also names the *side* that leaves it for the
    cell's next vertex. Corners are numbered cell by cell, so cell i has the corners
    `offsets[i]:offsets[i + 1]`. Edges run from the lower vertex to the higher and are sorted.
    """

    def __init__(self, corner_vertices: ArrayLike, sizes: ArrayLike) -> None:
        self.corner_vertices = frozen(as_indices(corner_vertices, "vertex indices"))
        self.sizes = frozen(as_indices(sizes, "cell sizes"))
        self.offsets = frozen(np.concatenate([[0], np.cumsum(self.sizes)]))
        if self.corner_vertices.shape != (self.offsets[-1],):
            raise InputError(
                f"cell sizes add up to {self.offsets[-1]}, "
                f"but the vertex indices have shape {self.corner_vertices.shape}"
            )

    @classmethod
    def of(cls, cells: PolygonsLike) -> "Polygons":
        """Accept a list of vertex lists, a rectangular array, or `Polygons`."""
        if isinstance(cells, Polygons):
            return cells
        if isinstance(cells, np.ndarray) and cells.ndim == 2:
            return cls(cells.ravel(), np.full(len(cells), cells.shape[1]))
        try:
            loops: list[Any] = list(cells)
            sizes = np.fromiter(map(len, loops), dtype=np.intp, count=len(loops))
            flat = np.array(list(chain.from_iterable(loops)))
        except (TypeError, ValueError) as error:
            raise InputError("cells must be a list of lists of vertex indices") from error
        if any(issubclass(kind, Set) for kind in set(map(type, loops))):
            raise InputError("the vertices of a cell need an order: give lists, not sets")
        if flat.dtype.kind == "f" and (broken := flat != np.round(flat)).any():
            cell = np.repeat(np.arange(len(sizes)), sizes)[broken.nonzero()[0][0]]
            raise InputError(f"cell {cell} has the index {flat[broken][0]}: not a whole number")
        return cls(flat, sizes)

    def validate(self, n_vertices: int, owners: Array | None = None) -> None:
        """Raise unless every cell is a loop of three or more distinct, existing vertices.

        For loops that are faces of solids, errors name their `owners`.
        """
        if len(self) == 0:
            raise TopologyError("there are no cells")
        names = np.arange(len(self)) if owners is None else owners
        if len(small := np.unique(names[self.sizes < 3])):
            part = "" if owners is None else "a face of "
            raise TopologyError(f"fewer than three vertices in {part}{name_places('cell', small)}")
        vertices, cells = self.corner_vertices, self.corner_cells
        if len(outside := np.flatnonzero((vertices < 0) | (vertices >= n_vertices))):
            raise TopologyError(
                f"cell {names[cells[outside[0]]]} refers to vertex {vertices[outside[0]]}, "
                f"which is out of the range 0 to {n_vertices - 1}"
            )
        keys = np.sort(cells * n_vertices + vertices)
        if len(repeats := keys[1:][keys[1:] == keys[:-1]]):
            cell, vertex = divmod(int(repeats[0]), n_vertices)
            raise TopologyError(f"cell {names[cell]} repeats vertex {vertex}")

    def __len__(self) -> int:
        return len(self.sizes)

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> list[Array]: ...
    def __getitem__(self, index: int | slice) -> Array | list[Array]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        cell = range(len(self))[index]
        return self.corner_vertices[self.offsets[cell] : self.offsets[cell + 1]]

    def __iter__(self) -> Iterator[Array]:
        return iter(self.split(self.corner_vertices))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polygons):
            return NotImplemented
        return np.array_equal(self.sizes, other.sizes) and np.array_equal(
            self.corner_vertices, other.corner_vertices
        )

    def __repr__(self) -> str:
        return f"<Polygons: {len(self)} cells, {len(self.corner_vertices)} corners>"

    def split(self, corner_values: Array) -> list[Array]:
        """Cut an array over corners into one array for each cell."""
        return np.split(corner_values, self.offsets[1:-1]) if len(self) else []

    def sum(self, corner_values: Array) -> Array:
        """Add up an array over corners within each cell."""
        return sum_by(self.corner_cells, corner_values, len(self))

    def corners_of(self, cells: Array) -> Array:
        """The corners of the given cells, in the order given."""
        return concatenated_ranges(self.offsets[:-1][cells], self.sizes[cells])

    def by_size(self) -> list[tuple[Array, Array]]:
        """For each size, the cells that have it, and their corners as rows."""
        sizes = np.flatnonzero(np.bincount(self.sizes))
        groups = [(np.flatnonzero(self.sizes == size), np.arange(size)) for size in sizes]
        return [(group, self.offsets[group, None] + steps) for group, steps in groups]

    def take(self, cells: Array) -> "Polygons":
        """The given cells alone, on the same vertices."""
        return Polygons(self.corner_vertices[self.corners_of(cells)], self.sizes[cells])

    def select(self, cells: Array) -> tuple["Polygons", Array]:
        """The given cells alone, renumbered, and the old indices of the vertices they use."""
        used, renumbered = np.unique(
            self.corner_vertices[self.corners_of(cells)], return_inverse=True
        )
        return Polygons(renumbered, self.sizes[cells]), used

    def flipped(self, mask: Array) -> "Polygons":
        """Reverse the cells that `mask` marks, each keeping its first vertex."""
        cells, corners = self.corner_cells, np.arange(len(self.corner_cells))
        first = self.offsets[cells]
        source = np.where(mask[cells], first + (first - corners) % self.sizes[cells], corners)
        return Polygons(self.corner_vertices[source], self.sizes)

    @cached_property
    def corner_cells(self) -> Array:
        """The cell of each corner."""
        return frozen(np.repeat(np.arange(len(self)), self.sizes))

    @cached_property
    def next_corners(self) -> Array:
        """The corner that follows each corner round its cell."""
        following = np.arange(1, self.offsets[-1] + 1)
        following[self.offsets[1:] - 1] = self.offsets[:-1]
        return frozen(following)

    @cached_property
    def previous_corners(self) -> Array:
        """The corner that precedes each corner; its side arrives at this one."""
        preceding = np.arange(-1, self.offsets[-1] - 1)
        preceding[self.offsets[:-1]] = self.offsets[1:] - 1
        return frozen(preceding)

    @cached_property
    def side_heads(self) -> Array:
        """The vertex at which each side ends."""
        return frozen(self.corner_vertices[self.next_corners])

    @cached_property
    def side_signs(self) -> Array:
        """+1 where a side runs along its edge, and −1 where it runs against it."""
        return frozen(np.where(self.corner_vertices < self.side_heads, 1, -1))

    @property
    def edges(self) -> Array:
        """The (tail, head) vertices of each edge."""
        return self._numbered_edges[0]

    @property
    def side_edges(self) -> Array:
        """The edge under each side."""
        return self._numbered_edges[1]

    @cached_property
    def _numbered_edges(self) -> tuple[Array, Array]:
        low = np.minimum(self.corner_vertices, self.side_heads)
        high = np.maximum(self.corner_vertices, self.side_heads)
        edges, side_edges = unique_tuples(np.stack([low, high]), high.max() + 1)
        return frozen(edges.T.copy()), frozen(side_edges)

    def incidences(self, n_vertices: int) -> list[sparse.csr_array]:
        """The signed incidence of edges on vertices, and of cells on edges."""
        n_edges = len(self.edges)
        ends = (np.tile([-1, 1], n_edges), self.edges.ravel(), np.arange(0, 2 * n_edges + 1, 2))
        sides = (self.side_signs, self.side_edges, self.offsets)
        return [
            sparse.csr_array(ends, shape=(n_edges, n_vertices), copy=True),
            sparse.csr_array(sides, shape=(len(self), n_edges), copy=True),
        ]
