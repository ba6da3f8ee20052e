"""The de Rham sequence of a mesh, with the problems that take fields and tags as data."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dec.algebra import Cochain, Operator
from dec.arrays import Array, as_numbers
from dec.calculus import ExactSequence, RelativeDeRham
from dec.errors import InputError
from dec.geometry.bloch import BlochWaves
from dec.geometry.fields import boundary, sources
from dec.geometry.fields.coefficients import cell_coefficients, quarter_turned
from dec.geometry.fields.integrals import outward_signs
from dec.geometry.fields.locking import LockingCheck
from dec.geometry.fields.placement import fixed_cells, implied_degree, is_field, is_on_cells
from dec.geometry.fields.transport import TransportDeRham
from dec.geometry.hodge_metrics import (
    GALERKIN,
    LinearElementLaplacian,
    mesh_metric,
    require_tensors_fit,
    weighted_matrix,
)
from dec.geometry.shapes.cells import CellGeometry
from dec.geometry.shapes.simplicial import SimplexGeometry
from dec.topology import tag_names


class MeshDeRham(TransportDeRham):
    """The calculus of a mesh. Get it from `Mesh.de_rham`.

    Its methods take *fields*. A field is a constant or a function of coordinate arrays, such as
    `lambda x, y: (-y, x)`, or a dictionary of those by tag.

    Parameters
    ----------
    geometry
        The measures of the mesh.
    kind, coefficients
        The name of the metric and the materials, as in `Mesh.de_rham`.
    """

    def __init__(self, geometry: CellGeometry, kind: str, coefficients: Mapping[int, Any]) -> None:
        if not isinstance(coefficients, Mapping) or tag_names(list(coefficients)):
            raise InputError("give coefficients by degree, as in {1: conductivity}")
        self._kind = kind
        self._materials = {k: cell_coefficients(geometry, c, k) for k, c in coefficients.items()}
        for degree in (k for k, values in self._materials.items() if values.ndim == 3):
            require_tensors_fit(kind, degree)
        degrees = range(geometry.dimension + 1)
        metrics = [partial(mesh_metric, geometry, kind, k, self._materials.get(k)) for k in degrees]
        super().__init__(geometry, metrics)
        self._last_robin: Operator | None = None
        if kind in GALERKIN and isinstance(geometry.whole, SimplexGeometry):
            weights = partial(geometry.cotangent_weights, self._materials.get(1))
            self._laplacians[0] = LinearElementLaplacian(self, weights)

    def _is_positive(self, degree: int) -> bool:
        has_cotangents = self._kind == "cotangent" or (
            self.dimension == 2 and isinstance(self._geometry.whole, SimplexGeometry)
        )
        if self._kind in GALERKIN or (degree == 1 and has_cotangents):
            return True
        return self.space(degree).metric._is_float_definite

    def relative(self, dropped: Sequence[Any] | None = None) -> RelativeDeRham:
        """The sequence of the cochains that vanish on some cells.

        Parameters
        ----------
        dropped
            Tags, or a mask or indices for each degree. The default is the boundary.

        Returns
        -------
        RelativeDeRham
            Its `restrict` and `extend` carry cochains to it and back.
        """
        if names := tag_names(dropped):
            closures = [self.complex.closure(name) for name in names]
            dropped = [np.any(masks, axis=0) for masks in zip(*closures, strict=True)]
        return super().relative(dropped)

    def bloch(self, wave_vector: ArrayLike) -> ExactSequence:
        """The calculus of the waves exp(i k·x) u(x) on a periodic mesh, where u is periodic.

        Its cochains hold u: the wave's value on each cell, over exp(i k·x) at the cell's centroid.
        Its Laplacians are complex and Hermitian, and their eigenvalues are the bands at k.

        Parameters
        ----------
        wave_vector
            k, of shape (axes,), in radians per unit of length.

        Returns
        -------
        ExactSequence
            It has the materials of this sequence, and for k = 0 it is this sequence.

        Examples
        --------
        >>> import dec
        >>> X = dec.grid(400, periodic=True).de_rham()
        >>> (X.bloch([1]).laplacian(0).eigenmodes(3).values ** 0.5).round(2)
        array([1.  , 5.28, 7.28])
        """
        return self._bloch_waves.at(wave_vector)

    @cached_property
    def _bloch_waves(self) -> BlochWaves:
        return BlochWaves(self, self._geometry, self._materials if self._kind in GALERKIN else None)

    def robin(self, coefficient: Any = 1) -> Operator:
        """The term that gives `laplacian(0)` the condition κ ∂u/∂n + α u = 0, when added to it.

        Parameters
        ----------
        coefficient
            The field α ≥ 0.

        Returns
        -------
        Operator
            R, such that [v, R u] is the integral of α u v over the boundary.
        """
        matrix, last = boundary.robin_matrix(self._geometry, coefficient), self._last_robin
        if last is None or (last.weak_matrix != matrix).nnz:
            last = self._last_robin = boundary.BoundaryTerm(self.space(0), self.space(0), matrix)
        return last

    def poisson(
        self,
        source: Any = 0,
        degree: int | None = None,
        *,
        dirichlet: Any = None,
        fixed: Any = None,
        neumann: Any = None,
        project: bool = False,
        robin: Any = None,
        on: str | None = None,
    ) -> Cochain:
        """Solve `laplacian(degree)(u) = source`, which for scalars is −div(κ grad u) = source.

        On the boundary that is not fixed, κ ∂u/∂n + `robin` u = `neumann`.

        Parameters
        ----------
        source
            A field, a cochain, or a value for each highest cell.
        degree
            The degree of u. The default is that of the data, or 0.
        dirichlet
            The values of u on the fixed cells: a field, a cochain, or one for each of them.
        fixed
            Tags, a mask, indices, or a test of position that picks from the boundary. The default
            is the tags of `dirichlet`, or the boundary if that is given.
        neumann
            A field, where a vector stands for its outward component; or an array of its integral
            for each cell.
        project
            Whether to remove the part of the source that has no solution, as in `Operator.solve`.
        robin
            A field that is not negative.
        on
            "cells" or "vertices", to say where an array `source` lies if their counts are equal.

        Returns
        -------
        Cochain
            The solution u, without any part that the data leave free.

        Examples
        --------
        >>> import dec
        >>> dec.grid(4).de_rham().poisson(8, dirichlet=0).values.round(9)
        array([0.  , 0.75, 1.  , 0.75, 0.  ])
        """
        counts = self.complex.shape
        source = self._as_field(source, counts)
        neumann = self._as_field(neumann, counts if degree else counts[:-1])
        if degree is None:
            scalar = robin is not None or on is not None
            degree = 0 if scalar else implied_degree(self, source, dirichlet, fixed, neumann)
        if degree != 0 and (robin is not None or on is not None):
            raise InputError("`robin` and `on` are for degree 0")
        load, fixed = self._load(source, degree, on), fixed_cells(self, degree, fixed, dirichlet)
        dirichlet = self._as_field(dirichlet, [counts[degree]], fixed) if degree else dirichlet
        term = None if robin is None else self.robin(robin)
        reach = np.arange(0) if term is None else np.flatnonzero(term.weak_matrix.diagonal())
        if len(reach) and self._fixed_values(0, fixed, dirichlet)[0][reach].all():
            raise InputError(
                "`robin` would be ignored, as its vertices are all fixed; "
                "pass fixed= to say where `dirichlet` holds"
            )
        return self._poisson(load, degree, dirichlet, fixed, neumann, project, term)

    def _load(self, source: Any, degree: int, on: str | None) -> Array:
        """The source times the metric."""
        metric, geometry = self.space(degree).metric, self._geometry
        if degree == self.dimension:
            return metric.apply(self._values(source, degree))
        weighting = partial(
            weighted_matrix, geometry, self._kind, degree, self._materials.get(degree)
        )
        if isinstance(source, Mapping):
            means = sources.tagged_means(geometry, source, degree)
            return sources.cell_load(geometry, means, degree, weighting)
        if is_on_cells(self, source, degree, on):
            if isinstance(source, Cochain):
                masses = self.space(self.dimension).flatten(source)
                source = masses * geometry.orientation / geometry.volumes(self.dimension)
            means = as_numbers(source, "the source", row="cell", allow_complex=True)
            return sources.cell_load(geometry, means, degree, weighting)
        values = self._values(source, degree)
        load = metric.apply(values)
        if callable(source):
            load = load + sources.jump_correction(geometry, source, values, degree, weighting)
        return load

    def mixed_poisson(
        self,
        source: Any = 0,
        *,
        potential: Any = None,
        flux: Any = None,
        fixed: Any = None,
        project: bool = False,
    ) -> tuple[Cochain, Array]:
        """Solve q = −grad p and div q = source, so that each cell's balance holds to rounding.

        A coefficient on the facets' degree is a resistance. Uniform flow is exact if the facets are
        flat. Thin cells must be boxes or prisms of even thickness, and it warns if others spoil p.

        Parameters
        ----------
        source
            A field, or a cochain on the highest cells.
        potential
            The field p on the boundary that is not fixed. The default is zero.
        flux
            The field or cochain q on the fixed facets.
        fixed
            Those facets, as in `poisson`. The default is the tags of `flux`, or the boundary if
            that is given.
        project
            Whether to remove the part of the source that has no solution, as in `Operator.solve`.

        Returns
        -------
        flux : Cochain
            The flux through each facet.
        potential : ndarray of shape (cells,)
            The value of p in each highest cell.
        """
        n, geometry, X = self.dimension, self._geometry, self._for_fluxes
        fixed = fixed_cells(self, n - 1, fixed, flux)
        held = self.complex.boundary_masks()[-2] if fixed is None else fixed
        flux = self._as_field(flux, self.complex.shape[-2:-1], held)
        if callable(flux) or isinstance(flux, tuple | Mapping):
            flux = self.integrate(flux, n - 1, flux=n == 2)
        if isinstance(flux, Cochain):
            flux = X.space(n - 1)(self.space(n - 1).flatten(flux))
        relative, lift = X._constrained(n - 1, fixed, flux)
        kept, load = relative.kept[n - 1], X.space(n - 1).metric.apply(lift)
        if potential is not None:
            if not outward_signs(geometry)[kept].any():
                raise InputError("there is a `potential`, but no free boundary facet to take it")
            load = load + boundary.facet_load(geometry, potential)
        driven = relative.space(n - 1).metric.solve(load[kept])
        d, given = relative.d(n - 1), self._values(source, n)
        rhs = given - self.d(n - 1)(lift).values + d(driven).values
        masses = relative.laplacian(n).solve(rhs, project=project)
        flow = relative.extend(d.adjoint(masses) - driven, n - 1).values + lift
        values = geometry.orientation * self.space(n).metric.apply(masses.values)
        if self._kind in GALERKIN:
            self._locking.warn(given, values)
        return self.space(n - 1)(flow), values

    @cached_property
    def _locking(self) -> LockingCheck:
        return LockingCheck(self._geometry, self._materials.get(self.dimension - 1))

    @cached_property
    def _for_fluxes(self) -> "MeshDeRham":
        """This calculus, with any tensor on a surface acting on fluxes and not on circulations."""
        if self.dimension != 2 or np.ndim(self._materials.get(1, 0)) != 3:
            return self
        turned = quarter_turned(self._geometry, self._materials[1])
        return MeshDeRham(self._geometry, self._kind, self._materials | {1: turned})

    def _values(self, data: Any, degree: int) -> Array:
        if isinstance(data, tuple) or (np.ndim(data) == 0 and data != 0):
            return self.integrate(data, degree).values
        return super()._values(data, degree)

    def _natural_load(self, neumann: Any, degree: int) -> Array:
        if not is_field(neumann):
            return super()._natural_load(neumann, degree)
        if degree > 0:
            raise InputError("above degree 0, `neumann` must be an array of integrated values")
        return boundary.vertex_load(self._geometry, neumann)
