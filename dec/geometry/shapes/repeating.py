"""The geometry of a periodic mesh, borrowed from the same cells laid out in one piece each."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dec.arrays import Array, frozen
from dec.errors import MetricError
from dec.geometry.box import Box
from dec.geometry.shapes.cells import CellGeometry, Pieces
from dec.topology import CellComplex, Polygons


class PeriodicGeometry(CellGeometry):
    """`whole` has a copy of a vertex for each place where cells need it.

    The copies are in the order of their vertices. So within a cell, both meshes number and
    orient the faces alike. `origins[k]` gives the k-cell here behind each one of `whole`.
    """

    def __init__(
        self, points: Array, complex: CellComplex, whole: CellGeometry, copied: Array, box: Box
    ) -> None:
        super().__init__(points, complex)
        self._whole = whole
        self.box: Box = box
        self.origins = [np.arange(complex.shape[-1])]
        for k in range(self.dimension - 1, 0, -1):
            below = np.empty(whole.complex.shape[k], dtype=np.intp)
            faces = complex.incidence(k)[self.origins[0]].indices
            below[whole.complex.incidence(k).indices] = faces
            self.origins.insert(0, below)
        self.origins.insert(0, copied)

    @property
    def whole(self) -> CellGeometry:
        return self._whole

    @cached_property
    def _checked(self) -> CellGeometry:
        """The geometry of the cells in one piece each, checked to fit in the box once."""
        if self.dimension == self.ambient:
            self._refuse_folds(self._whole.orientation)
            if self._whole.volumes(self.dimension).sum() > (1 + 1e-6) * self.box.volume:
                raise MetricError("the cells overlap: they are larger than the box, which is wrong")
        return self._whole

    def copies(self, degree: int) -> Array:
        origins = self.origins[degree]
        first = np.full(self.complex.shape[degree], len(origins))
        np.minimum.at(first, origins, np.arange(len(origins)))
        return first

    def glue(self, degree: int) -> sparse.csr_array:
        return sparse.eye_array(self.complex.shape[degree], format="csr")[self.origins[degree]]

    def _chosen(self, owners: Array, degree: int) -> Array:
        return np.isin(owners, self.copies(degree))

    def _handedness(self) -> Array:
        return self._checked.orientation

    def outlines(self) -> Polygons:
        loops = self._whole.outlines().take(self.copies(2))
        return Polygons(self.origins[0][loops.corner_vertices], loops.sizes)

    def placed(self, field: Any) -> Any:
        if not callable(field):
            return field
        function: Callable[..., Any] = field
        return lambda *axes: function(*self.box.contained(np.stack(axes, axis=1)).T)

    def corners(self) -> tuple[Array, Array, Array]:
        cells, copies, positions = self._checked.corners()
        return cells, self.origins[0][copies], positions

    def volumes(self, degree: int) -> Array:
        return frozen(self._checked.volumes(degree)[self.copies(degree)])

    def centroids(self, degree: int) -> Array:
        if degree == 0:
            return self.points.copy()
        return self.box.wrapped(self._checked.centroids(degree)[self.copies(degree)])

    def vertex_means(self, degree: int) -> Array:
        if degree == 0:
            return self.points
        return self.box.wrapped(self._checked.vertex_means(degree)[self.copies(degree)])

    def directed_measures(self, degree: int) -> Array:
        return np.asarray(self._checked.directed_measures(degree)[self.copies(degree)])

    def pieces(self, degree: int) -> Pieces:
        if degree == 0:
            return Pieces(self.points[:, None], np.arange(len(self.points)), self.volumes(0))
        corners, owners, volumes = self._checked.pieces(degree)
        kept = self._chosen(owners, degree)
        return Pieces(corners[kept], self.origins[degree][owners[kept]], volumes[kept])

    def facet_hats(self) -> sparse.csr_array:
        n = self.dimension
        kept = self._chosen(self._checked.pieces(n - 1).owners, n - 1)
        return self._checked.facet_hats()[np.repeat(kept, n)] @ self.glue(0)

    def circumcentric_weights(self, degree: int, coefficients: Array | None) -> Array:
        weights = self._checked.circumcentric_weights(degree, coefficients)
        return np.bincount(self.origins[degree], weights)

    def barycentric_weights(self, degree: int, coefficients: Array | None) -> Array:
        weights = self._checked.barycentric_weights(degree, coefficients)
        return np.bincount(self.origins[degree], weights)

    def cotangent_weights(self, coefficients: Array | None) -> Array:
        return np.bincount(self.origins[1], self._checked.cotangent_weights(coefficients))

    def mass_matrix(self, degree: int, coefficients: Array | None) -> sparse.csr_array:
        glue = self.glue(degree)
        return sparse.csr_array(glue.T @ self._checked.mass_matrix(degree, coefficients) @ glue)

    def mean_forms(self, values: Array, degree: int) -> Array:
        return self._checked.mean_forms(values[self.origins[degree]], degree)

    def mean_weights(self, degree: int) -> tuple[Polygons, Array]:
        faces, weights = self._checked.mean_weights(degree)
        return Polygons(self.origins[degree][faces.corner_vertices], faces.sizes), weights
