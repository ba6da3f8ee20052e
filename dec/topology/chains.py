"""What can be asked of incidence matrices: counts, vertices, homology and closures."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dec.arrays import Array, as_mask
from dec.errors import TopologyError
from dec.topology.homology.ranks import Ranks, first_homology
from dec.topology.incidences import as_incidence, check_closed, check_degree, containment
from dec.topology.lookup import find_cells, lists_rows
from dec.topology.signed_graphs import orientation_signs
from dec.topology.simplices import Simplices
from dec.topology.tags import Tags, tag_names


class ChainComplex:
    """The queries of a `CellComplex`, which adds the ways to make one."""

    _primal: "ChainComplex | None" = None
    _labels: Array | None = None
    _tags = Tags({})

    def __init__(self, incidences: Iterable[Any]) -> None:
        self._incidences = tuple(as_incidence(m, k) for k, m in enumerate(incidences))
        if not self._incidences:
            raise TopologyError("a complex needs at least one incidence matrix")
        for k, (lower, upper) in enumerate(pairwise(self._incidences)):
            check_closed(lower, upper, k)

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
        """The signed incidence matrix from cells of one dimension to the next.

        Parameters
        ----------
        degree
            The lower of the two dimensions.

        Returns
        -------
        scipy.sparse.csr_array of shape (shape[degree + 1], shape[degree])
            Read-only integers.
        """
        check_degree(degree, self.dimension - 1)
        return self._incidences[degree]

    def cell_vertices(self, degree: int) -> Array | list[Array]:
        """The vertices of each cell of one dimension.

        Parameters
        ----------
        degree
            The dimension of the cells, from 0 to `dimension`.

        Returns
        -------
        ndarray of shape (cells, vertices), or a list of arrays if their numbers differ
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
        """The index of the cell that has just the given vertices.

        Parameters
        ----------
        vertices
            The vertices of one cell, in any order, or a row of them for each of several cells.
        degree
            The dimension of the cells. The default is the lowest that has a match.
        strict
            Whether a row that is no cell raises. Otherwise it gives −1.

        Returns
        -------
        int, or ndarray of shape (rows,)
            One index, or one for each row.
        """
        if degree is not None:
            check_degree(degree, self.dimension)
        if lists_rows(vertices) or np.size(vertices) == 0:
            return find_cells(self._incidences, vertices, degree, strict)
        return int(find_cells(self._incidences, [vertices], degree, strict)[0])

    def _containment(self, low: int, high: int) -> sparse.csr_array:
        """A matrix that is true where a cell of degree `high` (row) has a face of degree `low`."""
        if low == 0 and self._simplices is not None:
            corners = self._simplices.vertices[high]
            starts = np.arange(0, corners.size + 1, high + 1)
            entries = np.ones(corners.size, dtype=bool), corners.flatten(), starts
            return sparse.csr_array(entries, shape=(len(corners), self.shape[0]))
        return containment(self._incidences[low:high], self.shape[low])

    @cached_property
    def _simplices(self) -> Simplices | None:
        return Simplices.recognise(self._incidences)

    def _as_simplices(self, purpose: str) -> Simplices:
        if self._simplices is None:
            raise TopologyError(f"{purpose} needs a complex whose cells are all simplices")
        return self._simplices

    def betti(self) -> tuple[int, ...]:
        """The exact Betti numbers over the rationals.

        Returns
        -------
        tuple of int
            The number of components, then of loops, of cavities and so on.
        """
        return tuple(map(self._betti_number, range(self.dimension + 1)))

    def _betti_number(self, degree: int) -> int:
        if self._primal is not None:
            return self._primal._betti_number(self.dimension - degree)
        return self.shape[degree] - self._ranks[degree - 1] - self._ranks[degree]

    @cached_property
    def _ranks(self) -> Ranks:
        return Ranks(self._incidences)

    def cycles(self) -> sparse.csr_array:
        """A basis of first homology.

        Returns
        -------
        scipy.sparse.csr_array of shape (loops, edges)
            Each row is a simple loop, with ±1 on its edges.
        """
        return self._cycles.copy()

    @cached_property
    def _cycles(self) -> sparse.csr_array:
        return first_homology(self._incidences)

    def orientation(self) -> Array:
        """For each highest cell, the sign that makes it agree with the first of its piece.

        Returns
        -------
        ndarray of shape (cells,)
            +1 or −1.

        Raises
        ------
        TopologyError
            If there is no orientation, as on a Möbius strip.
        """
        return orientation_signs(self._incidences[-1])

    def boundary_masks(self) -> tuple[Array, ...]:
        """Which cells are on the boundary: the facets of one highest cell, and their faces.

        Returns
        -------
        tuple of ndarray
            A mask for each dimension.
        """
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
        """Some cells together with all their faces.

        Parameters
        ----------
        cells
            A mask, indices or tags.
        degree
            Their dimension. The default is that of the tags, or else the highest.

        Returns
        -------
        tuple of ndarray
            A mask for each dimension.
        """
        degree = self._degree_for(cells, degree)
        masks = [np.zeros(count, dtype=bool) for count in self.shape]
        masks[degree] = self._select(cells, degree)
        for k in reversed(range(degree)):
            masks[k][self._incidences[k][masks[k + 1]].indices] = True
        return tuple(masks)
