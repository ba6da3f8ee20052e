"""Scalar and vector fields as stand-ins for forms: their integrals, and their means in cells."""

from typing import Any

import numpy as np

from dec.arrays import Array, dot, sum_by
from dec.errors import InputError
from dec.geometry.cells import CellGeometry, directed_volumes
from dec.geometry.quadrature import corner_means

_BOUNDARY_ORDER = 7


def as_vectors(components: Array, degree: int, ambient: int, flux: bool) -> Array:
    """The vectors that stand for forms, or for oriented volumes, with these components."""
    if degree == 1 and not flux:
        return components
    if degree == ambient - 1:
        return np.asarray(components[:, ::-1] * (-1) ** np.arange(ambient))
    wanted = "a flux through" if flux else "an integral over"
    raise InputError(f"a vector in {ambient} dimensions does not have {wanted} {degree}-cells")


def measure_vectors(geometry: CellGeometry, degree: int, flux: bool) -> Array:
    """For each cell, the vector whose product with a constant field is its integral."""
    corners, owners, _ = geometry.pieces(degree)
    vectors = as_vectors(directed_volumes(corners), degree, geometry.ambient, flux)
    return sum_by(owners, vectors, geometry.complex.shape[degree])


def integrate(geometry: CellGeometry, field: Any, degree: int, flux: bool, order: int) -> Array:
    """The integral of a field over each cell of one degree."""
    corners, owners, volumes = geometry.pieces(degree)
    means = corner_means(field, corners, order).sum(axis=0)
    if means.ndim == 2:
        integrals = dot(
            means, as_vectors(directed_volumes(corners), degree, geometry.ambient, flux)
        )
    elif degree in (0, geometry.dimension) and not flux:
        integrals = means * volumes * (geometry.orientation[owners] if degree else 1)
    else:
        raise InputError(f"an integral over these {degree}-cells needs a vector field")
    return sum_by(owners, integrals, geometry.complex.shape[degree])


def cell_means(geometry: CellGeometry, values: Array, degree: int, flux: bool) -> Array:
    """The mean vector in each highest cell, or the density for a cochain on those cells."""
    if degree == 0:
        raise InputError("a 0-cochain is already a field: its values at the vertices")
    if degree == geometry.dimension > 1:
        return np.asarray(values * geometry.orientation / geometry.volumes(degree))
    return as_vectors(geometry.mean_components(values, degree), degree, geometry.ambient, flux)


def outward_signs(geometry: CellGeometry) -> Array:
    """+1 for a boundary facet whose flux leaves the mesh, −1 if it enters, and 0 inside."""
    return np.asarray(geometry.orientation @ geometry.complex.incidence(geometry.dimension - 1))


def _on_boundary(geometry: CellGeometry, field: Any) -> tuple[Array, Array]:
    facets = np.flatnonzero(geometry.complex.boundary_masks()[-2])
    if len(facets) == 0:
        raise InputError("there are boundary values, but the mesh has no boundary")
    corners = geometry.pieces(geometry.dimension - 1).corners[facets]
    return facets, corner_means(field, corners, _BOUNDARY_ORDER)


def facet_load(geometry: CellGeometry, potential: Any) -> Array:
    """The integral over the boundary of a potential times each facet's unit outflow."""
    facets, means = _on_boundary(geometry, potential)
    if means.ndim != 2:
        raise InputError("a potential must be a scalar field")
    return outward_signs(geometry) * sum_by(facets, means.sum(axis=0), geometry.complex.shape[-2])


def vertex_load(geometry: CellGeometry, outflow: Any) -> Array:
    """The integral over the boundary of each vertex's hat function times a normal component."""
    degree = geometry.dimension - 1
    facets, means = _on_boundary(geometry, outflow)
    if means.ndim == 3:
        normals = measure_vectors(geometry, degree, True) * outward_signs(geometry)[:, None]
        shares = dot(means, normals[facets])
    else:
        shares = means * geometry.volumes(degree)[facets]
    vertices = np.asarray(geometry.complex.cell_vertices(degree))[facets]
    return sum_by(vertices.T.ravel(), shares.ravel(), len(geometry.points))
