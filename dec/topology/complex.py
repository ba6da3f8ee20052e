"""A cell complex of any dimension, held as signed incidence matrices."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dec.arrays import Array, as_mask, frozen
from dec.errors import InputError, TopologyError
from dec.topology.graphs import as_graph, graph_incidences
from dec.topology.grids import grid_incidences
from dec.topology.homology import Ranks, first_homology
from dec.topology.incidences import as_incidence, check_closed, check_degree, containment
from dec.topology.lookup import check_count, find_cells, lists_rows, warn_of_unused
from dec.topology.polygons import Polygons, PolygonsLike
from dec.topology.signed_graphs import orientation_signs
from dec.topology.simplices import Simplices, compacted, grouped
from dec.topology.tags import Tags, tag_names


class CellComplex:
    """Oriented cells and how they bound each other.

    `incidences[k]` has a row for each (k+1)-cell and a column for each k-cell, with ±1 where
    the second bounds the first. Consecutive matrices must multiply to zero.
    """

    _primal: "CellComplex | None" = None
    _labels: Array | None = None
    _tags = Tags({})

    def __init__(self, incidences: Iterable[Any]) -> None:
        self._incidences = tuple(as_incidence(m, k) for k, m in enumerate(incidences))
        if not self._incidences:
            raise TopologyError("a complex needs at least one incidence matrix")
        for k, (lower, upper) in enumerate(pairwise(self._incidences)):
            check_closed(lower, upper, k)

    @classmethod
    def from_polygons(
        cls, cells: PolygonsLike, n_vertices: int | None = None, *, compact: bool = False
    ) -> "CellComplex":
        """The 2-complex of vertex loops, which keep their order and direction.

        Edges run from the lower vertex to the higher, and are sorted by (tail, head).
        `compact` is as in `from_simplices`.
        """
        check_count(n_vertices, compact)
        polygons = Polygons.of(cells)
        polygons, ids = polygons.select(np.arange(len(polygons))) if compact else (polygons, None)
        vertices = polygons.corner_vertices
        count = int(vertices.max(initial=0)) + 1 if n_vertices is None else n_vertices
        polygons.validate(count)
        if n_vertices is None:
            warn_of_unused(vertices)
        complex = cls(polygons.incidences(count))
        complex._labels = ids
        return complex

    @classmethod
    def from_simplices(
        cls, simplices: Any, n_vertices: int | None = None, *, compact: bool = False
    ) -> "CellComplex":
        """The complex of rows of vertices and all their faces; rows may differ in length.

        The highest simplices keep their order and orientation. Lower ones are oriented by
        ascending vertices, and sorted by them. With `compact=True` the rows hold any integer
        ids, such as numbers from 1, and `labels` lists those of the vertices, ascending.
        """
        check_count(n_vertices, compact)
        groups = grouped(simplices)
        groups, ids = compacted(groups) if compact else (groups, None)
        tables = Simplices.spanned_by(groups, n_vertices)
        if n_vertices is None:
            warn_of_unused(np.concatenate([rows.ravel() for rows, _ in groups.values()]))
        # These matrices close by construction, and checking would cost as much as building.
        complex = cls.__new__(cls)
        complex._incidences, complex._simplices = tuple(tables.incidences()), tables
        complex._labels = ids
        for matrix in complex._incidences:
            frozen(matrix.data)
        return complex

    @classmethod
    def from_grid(
        cls, shape: Sequence[int], periodic: bool | Sequence[bool] = False
    ) -> "CellComplex":
        """The grid with `shape` cubes along its axes, of which all or some may be periodic.

        Cells are grouped by the axes that they extend along, such as xy, xz, yz, and are
        oriented by them. Within a group, the last axis varies fastest.
        """
        return cls(grid_incidences(shape, periodic))

    @classmethod
    def from_networkx(
        cls, graph: Any, *, cliques: bool = False, dimension: int = 2
    ) -> "CellComplex":
        """The complex with the order of `graph.nodes`, and order and direction of `graph.edges`.

        `cliques=True` fills the cliques as simplices up to `dimension`, sorted by their vertices.
        """
        if not isinstance(dimension, int | np.integer) or dimension < 1:
            raise InputError(f"the dimension must be a positive whole number, not {dimension}")
        complex = cls(graph_incidences(graph, dimension if cliques else 1))
        complex._labels = np.fromiter(graph, dtype=object, count=len(graph))
        return complex

    def to_networkx(self) -> Any:
        """The labelled vertices and the edges as a `DiGraph`, or `MultiDiGraph` if edges repeat.

        Each edge holds its `index` in cochains.
        """
        return as_graph(self._incidences[0], self.labels)

    @cached_property
    def labels(self) -> Sequence[Hashable]:
        """The name of each vertex: its node in a graph, or its index. Subcomplexes keep them."""
        return range(self.shape[0]) if self._labels is None else tuple(self._labels.tolist())

    @property
    def dimension(self) -> int:
        """The dimension of the highest cells."""
        return len(self._incidences)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells of each dimension, vertices first."""
        return (self._incidences[0].shape[1], *(m.shape[0] for m in self._incidences))

    @property
    def euler_characteristic(self) -> int:
        """The alternating sum of `shape`."""
        return sum(self.shape[::2]) - sum(self.shape[1::2])

    def incidence(self, degree: int) -> sparse.csr_array:
        """The read-only integer matrix from cells of dimension `degree` to the next."""
        check_degree(degree, self.dimension - 1)
        return self._incidences[degree]

    def cell_vertices(self, degree: int) -> Array | list[Array]:
        """The vertices of each cell: an array, or a list of arrays if their numbers differ.

        The order gives the orientation of simplices, as in (tail, head). Otherwise it ascends.
        """
        check_degree(degree, self.dimension)
        if tables := self._simplices or Simplices.recognise(self._incidences[: degree or 1]):
            return tables.oriented_vertices(degree)
        holds = self._containment(0, degree)
        vertices, sizes = holds.indices, np.diff(holds.indptr)
        if (sizes == sizes[:1]).all():
            return np.asarray(vertices.reshape(len(sizes), sizes.max(initial=0)))
        return np.split(vertices, holds.indptr[1:-1])

    def find_cells(self, vertices: Any, degree: int | None = None, *, strict: bool = True) -> Any:
        """The index of the cell on each row of vertices, in any order, or on one list of them.

        A row that is no cell raises, or gives −1 with `strict=False`.
        """
        if degree is not None:
            check_degree(degree, self.dimension)
        if lists_rows(vertices) or np.size(vertices) == 0:
            return find_cells(self._incidences, vertices, degree, strict)
        return int(find_cells(self._incidences, [vertices], degree, strict)[0])

    def _containment(self, low: int, high: int) -> sparse.csr_array:
        """A matrix that is true where a cell of degree `high` (row) has a face of degree `low`."""
        return containment(self._incidences[low:high], self.shape[low])

    @cached_property
    def _simplices(self) -> Simplices | None:
        return Simplices.recognise(self._incidences)

    def _as_simplices(self, purpose: str) -> Simplices:
        if self._simplices is None:
            raise TopologyError(f"{purpose} needs a complex whose cells are all simplices")
        return self._simplices

    def betti(self) -> tuple[int, ...]:
        """The exact Betti numbers over the rationals: components, loops, cavities and so on."""
        return tuple(map(self._betti_number, range(self.dimension + 1)))

    def _betti_number(self, degree: int) -> int:
        if self._primal is not None:
            return self._primal._betti_number(self.dimension - degree)
        return self.shape[degree] - self._ranks[degree - 1] - self._ranks[degree]

    @cached_property
    def _ranks(self) -> Ranks:
        return Ranks(self._incidences)

    def cycles(self) -> sparse.csr_array:
        """A basis of first homology: each row is a simple loop, with ±1 on its edges."""
        return self._cycles.copy()

    @cached_property
    def _cycles(self) -> sparse.csr_array:
        return first_homology(self._incidences)

    def orientation(self) -> Array:
        """For each highest cell, the sign that makes it agree with the first of its piece.

        A complex with no orientation, such as a Möbius strip, raises `TopologyError`.
        """
        return orientation_signs(self._incidences[-1])

    def oriented(self) -> "CellComplex":
        """The same complex with its highest cells turned to agree with their neighbours."""
        signs = sparse.diags_array(self.orientation(), dtype=np.intp)
        complex = CellComplex([*self._incidences[:-1], signs @ self._incidences[-1]])
        complex._labels = self._labels
        return complex

    def dual(self) -> "CellComplex":
        """The complex with the transposed incidences: its k-cells are the (n−k)-cells here."""
        return self._primal or self._dual

    @cached_property
    def _dual(self) -> "CellComplex":
        dual = CellComplex(matrix.T for matrix in reversed(self._incidences))
        dual._primal = self
        return dual

    def _shares_cells(self, degree: int, other: "CellComplex", other_degree: int) -> bool:
        """Whether both degrees index the same cells, directly or through the dual."""
        if self._primal is other or other._primal is self:
            return degree + other_degree == self.dimension
        return degree == other_degree and self == other

    def boundary_masks(self) -> tuple[Array, ...]:
        """For each dimension, a mask of the boundary: facets of one top cell, and their faces."""
        return self.closure(abs(self._incidences[-1]).sum(axis=0) == 1, self.dimension - 1)

    def _select(self, cells: Any, degree: int) -> Array:
        """A mask from a mask, indices, or tags, which stand for their cells and all their faces."""
        if not (names := tag_names(cells)):
            return as_mask(cells, self.shape[degree], f"{degree}-cell")
        groups = (self._tags.require(name, degree) for name in names)
        return np.asarray(np.any([self.closure(tagged, k)[degree] for k, tagged in groups], axis=0))

    def _degree_for(self, cells: Any, degree: int | None) -> int:
        """The degree given, or else that of the tags named, or else the highest."""
        if degree is None:
            degrees = (self._tags.require(name)[0] for name in tag_names(cells))
            degree = min(degrees, default=self.dimension)
        check_degree(degree, self.dimension)
        return degree

    def closure(self, cells: ArrayLike, degree: int | None = None) -> tuple[Array, ...]:
        """For each dimension, a mask of the given cells (by default highest) and their faces."""
        degree = self._degree_for(cells, degree)
        masks = [np.zeros(count, dtype=bool) for count in self.shape]
        masks[degree] = self._select(cells, degree)
        for k in reversed(range(degree)):
            masks[k][self._incidences[k][masks[k + 1]].indices] = True
        return tuple(masks)

    def subcomplex(self, cells: ArrayLike, degree: int | None = None) -> "CellComplex":
        """The complex of the given cells and their faces, in the order of `closure`."""
        degree = self._degree_for(cells, degree)
        return self._on(self.closure(cells, degree)[: max(degree, 1) + 1])

    def boundary(self) -> "CellComplex":
        """The subcomplex of `boundary_masks`, whose cells keep their orientation."""
        return self.subcomplex(self.boundary_masks()[-2], self.dimension - 1)

    def _restricted(self, kept: Sequence[ArrayLike]) -> "CellComplex":
        """The complex on the cells that `kept` selects in each dimension, in their old order.

        Keep a subcomplex, or all but a subcomplex for the complex relative to it.
        """
        if len(kept) != len(self.shape):
            raise InputError(f"need a selection for each of {len(self.shape)} dimensions")
        return self._on([as_mask(kept[k], n, f"{k}-cell") for k, n in enumerate(self.shape)])

    def _on(self, masks: Sequence[Array]) -> "CellComplex":
        pairs = zip(self._incidences, pairwise(masks), strict=False)
        complex = CellComplex(matrix[rows][:, columns] for matrix, (columns, rows) in pairs)
        kept = np.flatnonzero(masks[0])
        complex._labels = kept if self._labels is None else self._labels[kept]
        return complex

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CellComplex):
            return NotImplemented
        pairs = zip(self._incidences, other._incidences, strict=False)
        return self is other or (
            self.shape == other.shape and all((a != b).nnz == 0 for a, b in pairs)
        )

    def __hash__(self) -> int:
        return hash(self.shape)

    def __repr__(self) -> str:
        return f"<CellComplex of shape {self.shape}>"
