"""A check on the mixed form, which locks on thin cells other than boxes and prisms.

A source in a thin cell drains across it, by a flux that grows linearly in that direction. Unless
that flux leaves each facet straight opposite the centroid, one value for each facet implies a
spurious flux along the cell. Its energy, over the cell's source, is an error in the potential.
"""

import warnings
from functools import cached_property

import numpy as np

from dec.arrays import Array, dot, lengths, outer, sum_by
from dec.geometry.fields.integrals import measure_vectors
from dec.geometry.shapes.cells import CellGeometry

_THIN = 3  # the aspect up to which a cell's error is put down to its size, and not its shape
_LARGEST_SHARE = 0.1  # of the potential's range


class LockingCheck:
    """For one mesh and one resistance, whose share of the work is done only once."""

    def __init__(self, geometry: CellGeometry, resistance: Array | None) -> None:
        self._geometry = geometry
        self._resistance = np.ones(geometry.complex.shape[-1]) if resistance is None else resistance

    @cached_property
    def _bounds(self) -> Array:
        """No spurious flux runs further than the cell's radius, which clears most meshes."""
        whole, K = self._geometry.whole, self._resistance
        cells, _, corners = whole.corners()
        radii = np.zeros(len(K))
        np.maximum.at(radii, cells, lengths(corners - whole.centroids(whole.dimension)[cells]))
        return np.asarray(radii**2 * (K if K.ndim == 1 else np.trace(K, axis1=1, axis2=2)))

    @cached_property
    def _energies(self) -> Array:
        K, identity = self._resistance, np.eye(self._geometry.ambient)
        roots = np.sqrt(K)[:, None, None] * identity if K.ndim == 1 else np.linalg.cholesky(K)
        return _spurious_energies(self._geometry.whole, roots)

    def warn(self, sources: Array, potential: Array) -> None:
        """Warn if thin cells spoil the potential. `sources` has the net flux out of each cell."""
        n = self._geometry.dimension
        if n == 1 or not sources.any():
            return
        densities = np.abs(sources) / self._geometry.volumes(n)
        allowed = _LARGEST_SHARE * np.abs(np.ptp(potential.real) + 1j * np.ptp(potential.imag))
        if (densities * self._bounds).max() <= allowed:
            return
        if (errors := densities * self._energies).max() > allowed:
            warnings.warn(
                f"the potential may be off by about {errors.max():.2g} near cell "
                f"{errors.argmax()}, as the mixed form locks on cells that are thin, or whose "
                "material is very anisotropic; use shorter cells, aligned boxes or prisms of even "
                "thickness, or `poisson`",
                stacklevel=3,
            )


def _spurious_energies(geometry: CellGeometry, roots: Array) -> Array:
    """Their rough density for a unit divergence. The resistance is `roots` times its transpose."""
    n, sides = geometry.dimension, geometry.complex.incidence(geometry.dimension - 1).tocoo()
    cells, facets, C = sides.row, sides.col, roots[sides.row]
    # All of these are in the coordinates Cᵀ x, where the material is isotropic.
    extents, axes = np.linalg.eigh(roots.mT @ _covariances(geometry, n) @ roots)
    arms = dot(C.mT, (geometry.centroids(n - 1)[facets] - geometry.centroids(n)[cells])[:, None])
    spreads = C.mT @ _covariances(geometry, n - 1)[facets] @ C
    normals = dot(np.linalg.inv(roots)[cells], _normals(geometry, cells, facets)[:, None])
    across = axes[cells, :, -n]
    # The flux may vary over a facet, or the facet may lie to one side. Their sum can hide both.
    varying, offset = dot(spreads, across[:, None]), dot(arms, across)[:, None] * arms
    moments = np.abs(dot(normals, across)) * np.maximum(lengths(varying), lengths(offset))
    speeds = np.bincount(cells, moments) / geometry.volumes(n)
    return np.asarray(speeds**2 - _THIN**2 * extents[:, -n])


def _normals(geometry: CellGeometry, cells: Array, facets: Array) -> Array:
    """The area vector of each facet, up to its sign. On a surface it lies in the cell's plane."""
    measures = measure_vectors(geometry, geometry.dimension - 1, flux=False)[facets]
    if geometry.dimension > 2:
        return np.asarray(measures)
    planes = np.zeros((geometry.complex.shape[2], geometry.ambient, geometry.ambient))
    planes[:, *np.triu_indices(geometry.ambient, 1)] = geometry.directed_measures(2)
    turns = (planes - planes.mT) / geometry.volumes(2)[:, None, None]
    return dot(turns[cells], measures[:, None])


def _covariances(geometry: CellGeometry, degree: int) -> Array:
    """The mean of x ⊗ x over each cell, about its centroid."""
    corners, owners, volumes = geometry.pieces(degree)
    arms, totals = corners - geometry.centroids(degree)[owners, None], geometry.volumes(degree)
    sums, weights = arms.sum(axis=1), volumes / totals[owners] / ((degree + 1) * (degree + 2))
    terms = weights[:, None, None] * (arms.mT @ arms + outer(sums, sums))
    return sum_by(owners, terms, len(totals))
