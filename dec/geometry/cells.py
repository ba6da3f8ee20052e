"""What the geometry of simplices and that of polygons have in common."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import combinations
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dec.arrays import Array, frozen, sum_by
from dec.errors import MetricError, name_places
from dec.topology.complex import CellComplex

FLAT = 1e-14  # a cell whose volume is this fraction of its box has none


class Pieces(NamedTuple):
    """Oriented simplices that add up to cells: their corners, their cells and signed volumes."""

    corners: Array
    owners: Array
    volumes: Array


class CellGeometry(ABC):
    """The measures of a complex whose vertices have positions, each computed when needed."""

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

    @abstractmethod
    def mass_matrix(self, degree: int, coefficients: Array | None) -> sparse.csr_array:
        """The inner product that is exact for linear potentials, below the highest degree."""

    @abstractmethod
    def mean_components(self, values: Array, degree: int) -> Array:
        """The mean over each highest cell of the form that a cochain stands for."""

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

    def containment(self, low: int, high: int) -> sparse.csr_array:
        """A matrix with a 1 where a cell of degree `high` (row) has a face of degree `low`."""
        holds = sparse.eye_array(self.complex.shape[low], dtype=bool, format="csr")
        for k in range(low, high):
            holds = self.complex.incidence(k).astype(bool) @ holds
        return holds.astype(float)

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
    return np.stack([np.linalg.det(vectors[..., chosen]) for chosen in axes], axis=-1)


def directed_volumes(corners: Array) -> Array:
    """The components of the oriented volume of each simplex."""
    return np.asarray(minors(corners[:, 1:] - corners[:, :1]) / factorial(corners.shape[1] - 1))
