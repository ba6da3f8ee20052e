"""A cell complex of any dimension, held as signed incidence matrices."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dec.arrays import Array, as_indices, as_mask, frozen
from dec.errors import InputError, TopologyError
from dec.topology.polygons import Polygons, PolygonsLike
from dec.topology.ranks import exact_rank


class CellComplex:
    """Oriented cells and how they bound each other.

    `incidences[k]` has a row for each (k+1)-cell and a column for each k-cell, with ±1 where
    the second bounds the first. Consecutive matrices must multiply to zero.
    """

    def __init__(self, incidences: Iterable[Any]) -> None:
        self._incidences = tuple(_as_incidence(m, k) for k, m in enumerate(incidences))
        self._primal: CellComplex | None = None
        if not self._incidences:
            raise TopologyError("a complex needs at least one incidence matrix")
        for k, (lower, upper) in enumerate(pairwise(self._incidences)):
            _check_closed(lower, upper, k)

    @classmethod
    def from_polygons(cls, cells: PolygonsLike, n_vertices: int | None = None) -> "CellComplex":
        """The 2-complex of vertex loops, which keep their order and direction.

        Edges run from the lower vertex to the higher, and are sorted by (tail, head).
        """
        polygons = Polygons.of(cells)
        if n_vertices is None:
            n_vertices = int(polygons.corner_vertices.max(initial=0)) + 1
        polygons.validate(n_vertices)
        return cls(polygons.incidences(n_vertices))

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

    def betti(self) -> tuple[int, ...]:
        """The exact Betti numbers over the rationals: components, loops, cavities and so on."""
        return self._betti

    @cached_property
    def _betti(self) -> tuple[int, ...]:
        if self._primal is not None:
            return self._primal.betti()[::-1]
        ranks = [0, *map(exact_rank, self._incidences), 0]
        return tuple(count - ranks[k] - ranks[k + 1] for k, count in enumerate(self.shape))

    def dual(self) -> "CellComplex":
        """The complex with the transposed incidences: its k-cells are the (n−k)-cells here."""
        return self._primal or self._dual

    @cached_property
    def _dual(self) -> "CellComplex":
        dual = CellComplex(matrix.T for matrix in reversed(self._incidences))
        dual._primal = self
        return dual

    def shares_cells(self, degree: int, other: "CellComplex", other_degree: int) -> bool:
        """Whether both degrees index the same cells, directly or through the dual."""
        if self._primal is other or other._primal is self:
            return degree + other_degree == self.dimension
        return degree == other_degree and self == other

    def boundary_masks(self) -> tuple[Array, ...]:
        """For each dimension, a mask of the boundary: facets of one top cell, and their faces."""
        top = self._incidences[-1]
        masks = [np.zeros(top.shape[0], dtype=bool), abs(top).sum(axis=0) == 1]
        for matrix in reversed(self._incidences[:-1]):
            masks.append(abs(matrix).T @ masks[-1] > 0)
        return tuple(reversed(masks))

    def restricted(self, kept: Sequence[ArrayLike]) -> "CellComplex":
        """The complex on the cells that `kept` selects in each dimension, in their old order.

        Keep a subcomplex, or all but a subcomplex for the complex relative to it.
        """
        if len(kept) != len(self.shape):
            raise InputError(f"need a selection for each of {len(self.shape)} dimensions")
        masks = [as_mask(kept[k], count, f"{k}-cell") for k, count in enumerate(self.shape)]
        return CellComplex(m[masks[k + 1]][:, masks[k]] for k, m in enumerate(self._incidences))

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


def check_degree(degree: int, highest: int) -> None:
    """Refuse a degree outside 0 to `highest`, which indexing would wrap round."""
    if not isinstance(degree, int | np.integer) or not 0 <= degree <= highest:
        raise InputError(f"the degree must be a whole number from 0 to {highest}, not {degree}")


def _as_incidence(matrix: Any, degree: int) -> sparse.csr_array:
    if np.ndim(matrix) != 2:
        raise TopologyError(f"incidence {degree} must be a matrix; pass a list such as [A, B]")
    incidence = sparse.csr_array(matrix, copy=True)
    incidence.data = as_indices(incidence.data, f"the entries of incidence {degree}")
    incidence.sum_duplicates()
    incidence.eliminate_zeros()
    frozen(incidence.data)
    return incidence


def _check_closed(lower: sparse.csr_array, upper: sparse.csr_array, degree: int) -> None:
    if upper.shape[1] != lower.shape[0]:
        raise TopologyError(
            f"incidence {degree} has {lower.shape[0]} rows, "
            f"but incidence {degree + 1} has {upper.shape[1]} columns"
        )
    rows, columns = (upper @ lower).nonzero()
    if len(rows):
        raise TopologyError(
            f"the boundary of {degree + 2}-cell {rows[0]} does not close at {degree}-cell "
            f"{columns[0]}: incidence {degree + 1} times incidence {degree} must be zero"
        )
