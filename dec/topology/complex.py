"""A cell complex of any dimension: making one from cells, graphs or another complex."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dec.arrays import Array, as_mask, frozen
from dec.errors import InputError
from dec.topology.chains import ChainComplex
from dec.topology.graphs import as_graph, graph_incidences
from dec.topology.grids import grid_incidences
from dec.topology.lookup import check_count, warn_of_unused
from dec.topology.polygons import Polygons, PolygonsLike
from dec.topology.simplices import Simplices, compacted, grouped


class CellComplex(ChainComplex):
    """Oriented cells and how they bound each other, with no geometry.

    Parameters
    ----------
    incidences
        One matrix, dense or sparse, for each step in dimension. Matrix k has a row for each (k +
        1)-cell and a column for each k-cell, with ±1 where the second bounds the first. Consecutive
        matrices must multiply to zero.

    Examples
    --------
    >>> import dec
    >>> K = dec.CellComplex.from_polygons([[0, 1, 2, 3], [1, 4, 2]])
    >>> K.shape, K.betti()
    ((5, 6, 2), (1, 0, 0))
    """

    _primal: "CellComplex | None" = None

    @classmethod
    def from_polygons(
        cls, cells: PolygonsLike, n_vertices: int | None = None, *, compact: bool = False
    ) -> "CellComplex":
        """The complex of polygons that are given as loops of vertices.

        Parameters
        ----------
        cells
            The vertices round each polygon.
        n_vertices
            How many vertices there are. The default is one more than the highest index.
        compact
            Whether the vertices are given by any integer ids, such as numbers from 1. `labels` then
            lists the ids, ascending.

        Returns
        -------
        CellComplex
            Polygons keep their order and direction. Edges run from the lower vertex to the higher,
            and are sorted by (tail, head).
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
        """The complex of some simplices and all their faces.

        Parameters
        ----------
        simplices
            The vertices of each simplex. Rows may differ in length.
        n_vertices
            How many vertices there are. The default is one more than the highest index.
        compact
            Whether the vertices are given by any integer ids, such as numbers from 1. `labels` then
            lists the ids, ascending.

        Returns
        -------
        CellComplex
            The highest simplices keep their order and orientation. Lower ones are oriented by
            ascending vertices, and sorted by them.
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
        """The complex of a grid of cubes, in any dimension.

        Parameters
        ----------
        shape
            The number of cubes along each axis.
        periodic
            Whether the grid closes on itself: along all axes, or along each.

        Returns
        -------
        CellComplex
            Cells are grouped by the axes that they extend along, such as xy, xz, yz, and are
            oriented by them. Within a group, the last axis varies fastest.
        """
        return cls(grid_incidences(shape, periodic))

    @classmethod
    def from_networkx(
        cls, graph: Any, *, cliques: bool = False, dimension: int = 2
    ) -> "CellComplex":
        """The complex of a graph, whose nodes become its `labels`.

        Parameters
        ----------
        graph
            A networkx graph. Vertices follow `graph.nodes`, and edges take the order and direction
            of `graph.edges`.
        cliques
            Whether to fill the cliques as simplices, which are sorted by their vertices.
        dimension
            The highest dimension of those simplices.

        Returns
        -------
        CellComplex
            It has one dimension, unless cliques are filled.
        """
        if not isinstance(dimension, int | np.integer) or dimension < 1:
            raise InputError(f"the dimension must be a positive whole number, not {dimension}")
        complex = cls(graph_incidences(graph, dimension if cliques else 1))
        complex._labels = np.fromiter(graph, dtype=object, count=len(graph))
        return complex

    def to_networkx(self) -> Any:
        """The labelled vertices and the edges as a graph.

        Returns
        -------
        networkx.DiGraph
            It is a `MultiDiGraph` if edges repeat. Each edge holds its `index` in cochains.
        """
        return as_graph(self._incidences[0], self.labels)

    def oriented(self) -> "CellComplex":
        """The same complex with its highest cells turned to agree with their neighbours.

        Returns
        -------
        CellComplex
            Its cells keep their order.
        """
        signs = sparse.diags_array(self.orientation(), dtype=np.intp)
        complex = CellComplex([*self._incidences[:-1], signs @ self._incidences[-1]])
        complex._labels = self._labels
        return complex

    def dual(self) -> "CellComplex":
        """The complex with the transposed incidences.

        Returns
        -------
        CellComplex
            Its k-cells are the (n − k)-cells here, in their order.
        """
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

    def subcomplex(self, cells: ArrayLike, degree: int | None = None) -> "CellComplex":
        """The complex of some cells and their faces.

        Parameters
        ----------
        cells
            A mask, indices or tags.
        degree
            Their dimension. The default is that of the tags, or else the highest.

        Returns
        -------
        CellComplex
            Cells keep their order and orientation, and `labels` names the vertices.
        """
        degree = self._degree_for(cells, degree)
        return self._on(self.closure(cells, degree)[: max(degree, 1) + 1])

    def boundary(self) -> "CellComplex":
        """The subcomplex of `boundary_masks`, whose cells keep their orientation.

        Returns
        -------
        CellComplex
            It has one dimension less, and its `labels` name the vertices.
        """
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
