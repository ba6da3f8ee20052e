"""A velocity that is given as a field or as a cochain, and the volumes that cells sweep in it."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from dec.arrays import Array
from dec.errors import InputError
from dec.geometry.fields.integrals import cell_means, integrate
from dec.geometry.fields.quadrature import sample
from dec.geometry.fields.sources import tagged_means
from dec.geometry.shapes.cells import CellGeometry

# Of the quadrature of fluxes. It is two points along each axis of a facet: any more would cost
# more than the rest of a Lie derivative.
_ORDER = 3


class Velocity:
    """A `field`, or if its `degree` is given the values of a cochain, which may be a `flux`."""

    def __init__(
        self, geometry: CellGeometry, field: Any, degree: int | None = None, flux: bool = False
    ) -> None:
        self._geometry, self._field, self._degree, self._flux = geometry, field, degree, flux
        self._vectors: dict[int, Array] = {}

    def at(self, degree: int) -> Array:
        """The vector at the centre of each cell of a degree."""
        if degree not in self._vectors:
            self._vectors[degree] = self._sampled(degree)
        return self._vectors[degree]

    def _sampled(self, degree: int) -> Array:
        geometry, field, n = self._geometry, self._field, self._geometry.dimension
        if self._degree is None and not isinstance(field, Mapping):
            places = geometry.centroids(degree) if degree else geometry.points
            vectors = sample(geometry.placed(field), places)
            return self._checked(
                vectors[:, None] if vectors.ndim == 1 else vectors, geometry.ambient
            )
        if self._degree is None:
            means = tagged_means(geometry, field, 1)
        else:
            means = cell_means(geometry, field, self._degree, self._flux)
        around, volumes = geometry.containment(degree, n).T, geometry.volumes(n)
        sums = np.column_stack([around @ (volumes * component) for component in means.T])
        return self._checked(sums / (around @ volumes)[:, None], geometry.ambient)

    def extrusions(self, degree: int) -> Array:
        """The components of v ∧ σ for each cell σ of a degree. On a facet, that is the flux."""
        geometry, axes = self._geometry, range(self._geometry.ambient)
        if 0 < degree == geometry.ambient - 1:
            if self._flux:
                return self._checked(self._field[:, None], 1)
            if callable(self._field):
                self._checked(sample(self._field, geometry.points[:1]), geometry.ambient)
                return integrate(geometry, self._field, degree, True, _ORDER)[:, None]
        vectors, measures = self.at(degree), geometry.directed_measures(degree)
        parts = dict(zip(combinations(axes, degree), measures.T, strict=True))
        components = [
            sum(
                (-1) ** i * vectors[:, a] * parts[span[:i] + span[i + 1 :]]
                for i, a in enumerate(span)
            )
            for span in combinations(axes, degree + 1)
        ]
        return np.column_stack(components)

    def _checked(self, values: Array, width: int) -> Array:
        if values.shape[1:] != (width,) or values.dtype.kind != "f":
            raise InputError(f"a velocity must be real, with {self._geometry.ambient} components")
        return values
