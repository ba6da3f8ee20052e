"""What the geometry of simplices, polygons and polyhedra have in common."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import combinations
from math import factorial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from dec.arrays import Array, frozen, lengths, sum_by
from dec.errors import InputError, MetricError, name_places
from dec.topology import CellComplex, Polygons

if TYPE_CHECKING:
    from dec.geometry.box import Box

FLAT = 1e-14  # a cell whose volume is this fraction of its box has none


class Pieces(NamedTuple):
    """Oriented simplices that add up to cells: their corners, their cells and signed volumes."""

    corners: Array
    owners: Array
    volumes: Array

    def within(self, cells: Array) -> "Pieces":
        """The pieces of the cells in a mask."""
        kept = cells[self.owners]
        return Pieces(self.corners[kept], self.owners[kept], self.volumes[kept])


class CellGeometry(ABC):
    """The measures of a complex whose vertices have positions, each computed when needed.

    `coefficients` are None, or a number for each highest cell. Where the result is exact for
    constant vectors, they may instead be a tensor for each.
    """

    box: "Box | None" = None

    def __init__(self, points: Array, complex: CellComplex) -> None:
        self.points, self.complex = points, complex
        self.dimension, self.ambient = complex.dimension, int(points.shape[1])

    @abstractmethod
    def volumes(self, degree: int) -> Array:
        """The lengths, areas or volumes of cells; 1 for a vertex."""

    @abstractmethod
    def pieces(self, degree: int) -> Pieces:
        """The cells of one degree, cut into simplices."""

    @abstractmethod
    def circumcentric_weights(self, degree: int, coefficients: Array | None) -> Array:
        """Signed circumcentric dual volume over primal volume, below the highest degree."""

    @abstractmethod
    def barycentric_weights(self, degree: int, coefficients: Array | None) -> Array:
        """Barycentric dual volume over primal volume, below the highest degree."""

    def cotangent_weights(self, coefficients: Array | None) -> Array:
        """The weights on edges that give the stiffness matrix of linear elements."""
        raise MetricError("cotangent weights need simplices")

    @abstractmethod
    def mass_matrix(self, degree: int, coefficients: Array | None) -> sparse.csr_array:
        """The inner product that is exact for linear potentials, below the highest degree."""

    @abstractmethod
    def mean_weights(self, degree: int) -> tuple[Polygons, Array]:
        """The faces of each highest cell, and what a unit value on each adds to its mean form."""

    def mean_forms(self, values: Array, degree: int) -> Array:
        """The components of a cochain's mean form in each highest cell."""
        faces, weights = self.mean_weights(degree)
        return faces.sum(values[faces.corner_vertices, None] * weights)

    def mean_matrix(self, degree: int) -> sparse.csr_array:
        """From a cochain to the components of its mean form, highest cell by highest cell."""
        faces, weights = self.mean_weights(degree)
        width = weights.shape[1]
        blocks = weights[:, :, None], faces.corner_vertices, faces.offsets
        shape = width * len(faces), self.complex.shape[degree]
        return sparse.bsr_array(blocks, shape=shape).tocsr()

    @abstractmethod
    def _handedness(self) -> Array:
        """For cells that fill their space, +1 if they are right-handed and −1 if not."""

    @cached_property
    def orientation(self) -> Array:
        """The sign of each highest cell against the space, or if curved against its neighbours."""
        fills_space = self.dimension == self.ambient
        return frozen(self._handedness() if fills_space else self.complex.orientation())

    def centroids(self, degree: int) -> Array:
        """The centres of mass of cells."""
        corners, owners, volumes = self.pieces(degree)
        moments = sum_by(owners, volumes[:, None] * corners.mean(axis=1), len(self.volumes(degree)))
        return np.asarray(moments / self.volumes(degree)[:, None])

    def vertex_means(self, degree: int) -> Array:
        """The mean of each cell's vertices."""
        holds = self.containment(0, degree)
        return np.asarray(holds @ self.points / np.diff(holds.indptr)[:, None])

    @property
    def whole(self) -> "CellGeometry":
        """The same cells with no box, each in one piece."""
        return self

    def glue(self, degree: int) -> sparse.csr_array:
        """The matrix that hands the values on cells to their copies in `whole`."""
        return sparse.eye_array(self.complex.shape[degree], format="csr")

    def copies(self, degree: int) -> Array:
        """One cell of `whole` for each cell here."""
        return np.arange(self.complex.shape[degree])

    def directed_measures(self, degree: int) -> Array:
        """The components of the oriented length, area or volume of each cell."""
        if degree == 0:
            return np.ones((len(self.points), 1))
        if degree == self.ambient:
            return np.asarray(self.orientation * self.volumes(degree))[:, None]
        corners, owners, _ = self.pieces(degree)
        return sum_by(owners, directed_volumes(corners), self.complex.shape[degree])

    def outlines(self) -> Polygons:
        """The vertices of each 2-cell, in order round it."""
        return Polygons.of(self.complex.cell_vertices(2))

    def corners(self) -> tuple[Array, Array, Array]:
        """The highest cell, the vertex and the position of every corner, cell by cell."""
        holds = self.containment(0, self.dimension).tocoo()
        return holds.row, holds.col, self.points[holds.col]

    def facet_hats(self) -> sparse.csr_array:
        """The value of each vertex's hat function at each corner of each piece of a facet."""
        vertices = np.asarray(self.complex.cell_vertices(self.dimension - 1))
        return sparse.eye_array(len(self.points), format="csr")[vertices.ravel()]

    def placed(self, field: Any) -> Any:
        """The field as it is to be sampled on `pieces`, which may stick out of a periodic box."""
        return field

    def containment(self, low: int, high: int) -> sparse.csr_array:
        """A matrix with a 1 where a cell of degree `high` (row) has a face of degree `low`."""
        holds = self.complex._containment(low, high)
        return sparse.csr_array((np.ones(holds.nnz), holds.indices, holds.indptr), holds.shape)

    def _straight_pieces(self, edges: Array, degree: int) -> Pieces:
        """Vertices or edges, which are simplices as they stand."""
        corners = self.points[edges] if degree else self.points[:, None]
        sizes = lengths(corners[:, 1] - corners[:, 0]) if degree else np.ones(len(corners))
        return Pieces(corners, np.arange(len(corners)), sizes)

    def _refuse_folds(self, handedness: Array) -> None:
        top = self.complex.incidence(self.dimension - 1)
        sides = 2 * top.indices + (top.data == np.repeat(handedness, np.diff(top.indptr)))
        taken = np.zeros(2 * top.shape[1], dtype=bool)
        taken[sides] = True
        if np.count_nonzero(taken) < len(sides):
            clashing = np.flatnonzero(sides == np.bincount(sides).argmax())
            cells = np.searchsorted(top.indptr, clashing, side="right") - 1
            raise MetricError(
                f"{name_places('cell', cells)} overlap: they lie on the same side of a shared facet"
            )


def minors(vectors: Array) -> Array:
    """The exterior product of the k vectors on the last axis but one, as components xy, xz, …"""
    count, ambient = vectors.shape[-2:]
    if count == 1:
        return vectors[..., 0, :]
    axes = np.array(list(combinations(range(ambient), count)), dtype=np.intp)
    if count == 2:
        (i, j), u, v = axes.T, vectors[..., 0, :], vectors[..., 1, :]
        return np.asarray(u[..., i] * v[..., j] - u[..., j] * v[..., i])
    if count == ambient == 3:
        u, v, w = np.moveaxis(vectors, (-2, -1), (0, 1))
        return np.asarray(
            sum(u[i] * (v[i - 2] * w[i - 1] - v[i - 1] * w[i - 2]) for i in range(3))
        )[..., None]
    return np.stack([np.linalg.det(vectors[..., chosen]) for chosen in axes], axis=-1)


def directed_volumes(corners: Array) -> Array:
    """The components of the oriented volume of each simplex."""
    return np.asarray(minors(corners[:, 1:] - corners[:, :1]) / factorial(corners.shape[1] - 1))


def as_vectors(components: Array, degree: int, ambient: int, flux: bool = False) -> Array:
    """The vectors that stand for forms, or for oriented volumes, with these components."""
    if degree == 1 and not flux:
        return components
    if degree == ambient - 1:
        return np.asarray(components[..., ::-1] * (-1) ** np.arange(ambient))
    wanted = "a flux through" if flux else "an integral over"
    raise InputError(f"a vector in {ambient} dimensions does not have {wanted} {degree}-cells")


def tensors_among(coefficients: Array | None) -> Array | None:
    """The coefficients if they are tensors, and None if they are numbers or absent."""
    return coefficients if coefficients is not None and coefficients.ndim == 3 else None
