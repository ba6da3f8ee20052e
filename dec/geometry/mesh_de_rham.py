"""The de Rham sequence of a mesh, with the maps between fields and cochains."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dec.algebra.spaces import Cochain
from dec.arrays import Array, as_indices, as_mask, as_numbers, dot
from dec.calculus.de_rham import DeRham, RelativeDeRham
from dec.errors import InputError, MetricError, TopologyError, name_places
from dec.geometry import fields
from dec.geometry.cells import CellGeometry
from dec.geometry.hodge_metrics import mesh_metric
from dec.geometry.location import Locator
from dec.geometry.quadrature import sample
from dec.geometry.simplicial import SimplexGeometry
from dec.topology.complex import check_degree


class MeshDeRham(DeRham):
    """The result of `Mesh.de_rham`.

    A *field* is a constant or a function of coordinate arrays, such as `lambda x, y: (-y, x)`.
    `poisson` takes fields as data, with `neumann` the outward derivative or the whole gradient,
    times any coefficient. Its `fixed` may be a test of position, which picks from the boundary.
    """

    def __init__(
        self, geometry: CellGeometry, kind: str, coefficients: Mapping[int, ArrayLike]
    ) -> None:
        if not isinstance(coefficients, Mapping):
            raise InputError("give coefficients by degree, as in {1: conductivity}")
        self._geometry = geometry
        checked = {k: self._coefficients(values, k) for k, values in coefficients.items()}
        degrees = range(geometry.dimension + 1)
        metrics = [partial(mesh_metric, geometry, kind, k, checked.get(k)) for k in degrees]
        super().__init__(geometry.complex, metrics)

    def _coefficients(self, values: ArrayLike, degree: int) -> Array:
        check_degree(degree, self._geometry.dimension)
        name, count = f"the coefficients of degree {degree}", self._geometry.complex.shape[-1]
        array = as_numbers(values, name, row="cell").astype(float)
        if array.shape not in ((), (count,)):
            raise MetricError(f"{name} need a number for each of {count} cells, not {array.shape}")
        if len(faulty := np.flatnonzero(np.broadcast_to(array, count) <= 0)):
            raise MetricError(f"{name} are zero or negative at {name_places('cell', faulty)}")
        return np.broadcast_to(array, count)

    def integrate(self, field: Any, degree: int, *, flux: bool = False, order: int = 7) -> Cochain:
        """The de Rham map: a field's integral over each cell, exact for polynomials of `order`.

        Scalars give values at vertices, and masses of the highest cells, signed by
        `Mesh.orientation`. Vectors give circulations along edges, and fluxes through faces in
        space. In the plane, `flux=True` gives the flux across edges, from left to right.
        """
        space = self.space(degree)
        return space(fields.integrate(self._geometry, field, degree, flux, order))

    def flat(
        self, vectors: ArrayLike, degree: int = 1, *, on: str | None = None, flux: bool = False
    ) -> Cochain:
        """The cochain of vectors that are given `on` "vertices" or "cells", as in `integrate`.

        Each cell takes the mean of the vectors that it touches. Their number tells `on`.
        """
        space, geometry = self.space(degree), self._geometry
        given = as_numbers(vectors, "vectors", allow_complex=True)
        counts = {"vertices": self.complex.shape[0], "cells": self.complex.shape[-1]}
        fits = [p for p, n in counts.items() if given.shape == (n, geometry.ambient)]
        fits = [place for place in fits if on in (None, place)]
        if len(fits) != 1:
            raise InputError(
                f"need a vector of {geometry.ambient} components on each of {counts['vertices']} "
                f"vertices or {counts['cells']} cells, not shape {given.shape}; "
                'if both fit, pass on="vertices" or on="cells"'
            )
        if fits == ["vertices"]:
            touches = geometry.containment(0, degree)
        else:
            touches = geometry.containment(degree, self.dimension).T
        means = touches @ given / touches.sum(axis=1)[:, None]
        return space(dot(means, fields.measure_vectors(geometry, degree, flux)))

    def sharp(
        self,
        cochain: ArrayLike,
        degree: int | None = None,
        *,
        on: str = "cells",
        flux: bool = False,
    ) -> Array:
        """The mean vector of a cochain in each highest cell, or its density if of top degree.

        `on="vertices"` averages those round each vertex, by volume. Constants are exact.
        """
        degree = self._degree_of(cochain) if degree is None else degree
        values, geometry = self.space(degree).flatten(cochain), self._geometry
        means = fields.cell_means(geometry, values, degree, flux)
        if on == "cells":
            return means
        if on != "vertices":
            raise InputError(f'`on` must be "cells" or "vertices", not {on!r}')
        shares = geometry.containment(0, self.dimension).T * geometry.volumes(self.dimension)
        return np.asarray((shares @ means).T / shares.sum(axis=1)).T

    def interpolate(
        self,
        cochain: ArrayLike,
        points: ArrayLike,
        degree: int | None = None,
        *,
        cells: ArrayLike | None = None,
        flux: bool = False,
    ) -> Array:
        """The Whitney form of a cochain at points, as scalars or vectors, on simplices.

        The cell of each point is searched for, unless `cells` names it.
        """
        degree = self._degree_of(cochain) if degree is None else degree
        values, geometry = self.space(degree).flatten(cochain), self._simplex_geometry
        places = as_numbers(points, "points", row="point")
        places = places[:, None] if places.ndim == 1 == geometry.ambient else places
        if places.ndim != 2 or places.shape[1] != geometry.ambient:
            raise InputError(f"points need shape (n, {geometry.ambient}), not {places.shape}")
        holders = self._locator(places) if cells is None else as_indices(cells, "cells")
        as_mask(holders, self.complex.shape[-1], "cell")
        if holders.shape != (len(places),):
            raise InputError(f"need a cell for each of {len(places)} points")
        if degree == self.dimension:
            return np.asarray(fields.cell_means(geometry, values, degree, flux)[holders])
        components = geometry.interpolate(
            values, degree, holders, geometry.coordinates(places, holders)
        )
        return (
            fields.as_vectors(components, degree, geometry.ambient, flux)
            if degree
            else components[:, 0]
        )

    @property
    def _simplex_geometry(self) -> SimplexGeometry:
        if not isinstance(self._geometry, SimplexGeometry):
            raise TopologyError("Whitney interpolation needs simplices; on polygons, use sharp")
        return self._geometry

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._simplex_geometry)

    def mixed_poisson(
        self,
        source: Any = 0,
        *,
        potential: Any = None,
        flux: Any = None,
        fixed: Any = None,
        project: bool = False,
    ) -> tuple[Cochain, Array]:
        """Solve q = −grad p and div q = source for the flux through facets and p in cells.

        `flux` is imposed on the `fixed` facets, by default all the boundary if it is given.
        `potential` is the field p on the rest of the boundary, by default zero. A coefficient
        on the facets' degree is a resistance. Each cell's balance holds to rounding.
        """
        n, geometry = self.dimension, self._geometry
        if callable(flux) or isinstance(flux, tuple):
            flux = self.integrate(flux, n - 1, flux=n == 2)
        relative, lift = self._constrained(n - 1, fixed, flux)
        kept, metric = relative.kept[n - 1], self.space(n - 1).metric
        load = metric.apply(lift)
        if potential is not None:
            if not fields.outward_signs(geometry)[kept].any():
                raise InputError("there is a `potential`, but no free boundary facet to take it")
            load = load + fields.facet_load(geometry, potential)
        driven = relative.space(n - 1).metric.solve(load[kept])
        d = relative.d(n - 1)
        rhs = self._values(source, n) - self.d(n - 1)(lift).values + d(driven).values
        masses = relative.laplacian(n).solve(rhs, project=project)
        flow = relative.extend(d.adjoint(masses) - driven, n - 1).values + lift
        values = geometry.orientation * self.space(n).metric.apply(masses.values)
        return self.space(n - 1)(flow), values

    def _values(self, data: Any, degree: int) -> Array:
        if callable(data) or isinstance(data, tuple) or (np.ndim(data) == 0 and data != 0):
            return self.integrate(data, degree).values
        return super()._values(data, degree)

    def _constrained(self, degree: int, fixed: Any, data: Any) -> tuple[RelativeDeRham, Array]:
        if callable(fixed):
            chosen = sample(fixed, self._geometry.centroids(degree)) != 0
            fixed = chosen & self.complex.boundary_masks()[degree]
            if not fixed.any():
                raise InputError(f"`fixed` picks none of the {degree}-cells on the boundary")
        return super()._constrained(degree, fixed, data)

    def _natural_load(self, neumann: Any, degree: int) -> Array:
        if not (callable(neumann) or isinstance(neumann, tuple) or np.ndim(neumann) == 0):
            return super()._natural_load(neumann, degree)
        if degree > 0:
            raise InputError("above degree 0, `neumann` must be an array of integrated values")
        return fields.vertex_load(self._geometry, neumann)
