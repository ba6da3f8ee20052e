"""Scalar and vector fields as stand-ins for forms: their integrals, and their means in cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dec.arrays import Array, dot, sum_by
from dec.errors import InputError
from dec.geometry.fields.quadrature import Sampler, corner_means, sample
from dec.geometry.fields.selection import by_tag
from dec.geometry.shapes.cells import CellGeometry, as_vectors, directed_volumes

_SLIVER = 1e-9  # of its cell, the volume of a piece that is flat but for rounding


def measure_vectors(geometry: CellGeometry, degree: int, flux: bool) -> Array:
    """For each cell, the vector whose product with a constant field is its integral."""
    return as_vectors(geometry.directed_measures(degree), degree, geometry.ambient, flux)


def integrate(geometry: CellGeometry, field: Any, degree: int, flux: bool, order: int) -> Array:
    """The integral of a field over each cell of one degree. It may be given by tag."""
    pieces, total = geometry.pieces(degree), np.zeros(geometry.complex.shape[degree])
    parts = [(pieces, field)]
    if isinstance(field, Mapping):
        parts = [(pieces.within(m), part) for m, part in by_tag(geometry, field, degree) if m.any()]
    for (corners, owners, volumes), part in parts:
        means = corner_means(geometry.placed(part), corners, order).sum(axis=0)
        if means.ndim == 2:
            vectors = as_vectors(directed_volumes(corners), degree, geometry.ambient, flux)
            integrals = dot(means, vectors)
        elif degree in (0, geometry.dimension) and not flux:
            integrals = means * volumes * (geometry.orientation[owners] if degree else 1)
        elif not means.any():
            continue
        else:
            raise InputError(f"an integral over these {degree}-cells needs a vector field")
        total = total + sum_by(owners, integrals, len(total))
    return total


def function_means(
    geometry: CellGeometry, field: Any, cells: Array, order: int, sampler: Sampler = sample
) -> Array:
    """The mean of a field in the highest cells of a mask, as each sees it; zero in the others."""
    n, field = geometry.dimension, geometry.placed(field)
    corners, owners, volumes = geometry.pieces(n).within(cells)
    shares = volumes / geometry.volumes(n)[owners]
    parts = corner_means(field, corners, order if callable(field) else 0, sampler).sum(axis=0)
    means = sum_by(owners, (parts.T * shares).T, len(cells))
    # A cell that is no star about its centroid has pieces outside itself, where the field may
    # have jumped. Its mean must lie among the values just inside its facets.
    reaching = np.isin(owners, owners[shares < -_SLIVER]) & (np.abs(shares) > _SLIVER)
    if reaching.any() and not np.iscomplexobj(means):
        apexes, bases = corners[reaching, 0], corners[reaching, 1:].mean(axis=1)
        inside = sampler(field, bases + 1e-4 * np.sign(shares[reaching, None]) * (apexes - bases))
        hollow, starts = np.unique(owners[reaching], return_index=True)
        bounds = (extreme.reduceat(inside, starts) for extreme in (np.minimum, np.maximum))
        means[hollow] = means[hollow].clip(*bounds)
    return means


def cell_means(geometry: CellGeometry, values: Array, degree: int, flux: bool) -> Array:
    """The mean vector in each highest cell, or the density for a cochain on those cells."""
    if degree == 0:
        raise InputError("a 0-cochain is already a field: its values at the vertices")
    if degree == geometry.dimension > 1:
        return np.asarray(values * geometry.orientation / geometry.volumes(degree))
    return as_vectors(geometry.mean_forms(values, degree), degree, geometry.ambient, flux)


def outward_signs(geometry: CellGeometry) -> Array:
    """+1 for a boundary facet whose flux leaves the mesh, −1 if it enters, and 0 inside."""
    return np.asarray(geometry.orientation @ geometry.complex.incidence(geometry.dimension - 1))
