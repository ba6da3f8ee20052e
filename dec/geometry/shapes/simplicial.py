"""The geometry of segments, triangles, tetrahedra and higher simplices, in any space."""

from functools import cached_property
from itertools import permutations
from math import factorial
from typing import Any

import numpy as np
from scipy import sparse

from dec.algebra import matrices
from dec.arrays import Array, dot, frozen, lengths
from dec.errors import MetricError, name_places
from dec.geometry.shapes.cells import (
    FLAT,
    CellGeometry,
    Pieces,
    as_vectors,
    directed_volumes,
    minors,
    tensors_among,
)
from dec.topology import CellComplex, Polygons, local_faces


class SimplexGeometry(CellGeometry):
    """Volumes, dual cells and Whitney forms. Local quantities follow the ascending vertices."""

    def __init__(self, points: Array, complex: CellComplex) -> None:
        super().__init__(points, complex)
        self.simplices = complex._as_simplices("this geometry")
        self._volumes = {0: frozen(np.ones(len(points)))}

    def _spans(self, degree: int) -> Array:
        """The vectors from the first corner of each simplex to the others."""
        vertices = self.simplices.vertices[degree].T
        # With the simplex as the fastest axis, sums over components run on whole arrays.
        corners = np.take(self.points.T, vertices, axis=1)
        return np.asarray((corners[:, 1:] - corners[:, :1]).T)

    @cached_property
    def _top_spans(self) -> Array:
        return self._spans(self.dimension)

    @cached_property
    def _parallelotopes(self) -> Array:
        """The oriented volumes that the spans of the highest cells enclose, checked."""
        products = minors(self._top_spans)
        box = dot(self._top_spans, self._top_spans).prod(axis=1)
        if len(flat := np.flatnonzero(dot(products, products) <= FLAT**2 * box)):
            measure = {1: "length", 2: "area"}.get(self.dimension, "volume")
            hint = "; for quadrilaterals, pass dimension=2" if self.dimension == 3 else ""
            raise MetricError(f"zero {measure} at {name_places('cell', flat)}{hint}")
        if self.dimension == self.ambient:
            self._refuse_folds(self._sides(products))
        return products

    def _sides(self, products: Array) -> Array:
        signs = self.simplices.signs[-1]
        return np.where(products[:, 0] > 0, signs, -signs)

    def _handedness(self) -> Array:
        return self._sides(self._parallelotopes).astype(np.intp)

    def volumes(self, degree: int) -> Array:
        if degree not in self._volumes:
            top = self._parallelotopes
            products = top if degree == self.dimension else minors(self._spans(degree))
            self._volumes[degree] = frozen(lengths(products) / factorial(degree))
        return self._volumes[degree]

    def pieces(self, degree: int) -> Pieces:
        corners = self.points[self.simplices.oriented_vertices(degree)]
        return Pieces(corners, np.arange(len(corners)), self.volumes(degree))

    def directed_measures(self, degree: int) -> Array:
        if degree == 0:
            return super().directed_measures(degree)
        products = self._parallelotopes if degree == self.dimension else minors(self._spans(degree))
        return np.asarray(products * (self.simplices.signs[degree] / factorial(degree))[:, None])

    def centroids(self, degree: int) -> Array:
        return np.asarray(self.points.take(self.simplices.vertices[degree].T, axis=0).mean(axis=0))

    def corners(self) -> tuple[Array, Array, Array]:
        count, size = self.simplices.vertices[-1].shape
        vertices = self.simplices.vertices[-1].ravel()
        return np.repeat(np.arange(count), size), vertices, self.points.take(vertices, axis=0)

    def circumcentric_weights(self, degree: int, coefficients: Array | None) -> Array:
        # A dual cell is a union of cones from the circumcentre over the next smaller duals.
        if coefficients is None:
            weights = self._plain_facet_weights
        else:
            weights = self._facet_weights(self.dimension, coefficients)
        for k in range(self.dimension - 1, degree, -1):
            weights = self._facet_weights(k, weights * self.volumes(k))
        return weights

    @cached_property
    def _plain_facet_weights(self) -> Array:
        return frozen(self._facet_weights(self.dimension, 1.0))

    def _facet_weights(self, degree: int, dual_volumes: Array | float) -> Array:
        cones = self._relative_heights(degree) * (dual_volumes / (self.dimension - degree + 1))
        facets = self.simplices.facets[degree].T
        return np.bincount(facets.ravel(), cones.ravel(), self.complex.shape[degree - 1])

    def _relative_heights(self, degree: int) -> Array:
        """The circumcentre's signed height above each facet, over the facet's volume.

        There is a row for the facet opposite each corner. In a triangle these are cot/2.
        """
        volumes = self.volumes(degree)
        if degree == 1:
            return np.broadcast_to(volumes / 2, (2, len(volumes)))
        spans = self._top_spans if degree == self.dimension else self._spans(degree)
        if degree == 2:
            u, v = spans[:, 0], spans[:, 1]
            w = v - u
            return np.asarray(np.stack([dot(u, v), -dot(u, w), dot(v, w)]) / (4 * volumes))
        gradients = barycentric_gradients(spans)
        centres = np.einsum("cip,ci->cp", gradients[:, 1:], dot(spans, spans) / 2)
        coordinates = dot(gradients, centres[:, None]) + np.eye(degree + 1)[0]
        return np.asarray((coordinates / dot(gradients, gradients)).T / (degree * volumes))

    def barycentric_weights(self, degree: int, coefficients: Array | None) -> Array:
        n, faces = self.dimension, self.simplices.faces(self.dimension, degree)
        shares = np.zeros(faces.shape)
        if degree == 0:
            shares += self.volumes(n)[:, None] / (n + 1)
        else:
            corners = np.concatenate([0 * self._top_spans[:, :1], self._top_spans], axis=1)
            for column, face in enumerate(local_faces(n, degree)):
                for rest in permutations(set(range(n + 1)) - set(face)):
                    flag = [[*face, *rest[:k]] for k in range(len(rest) + 1)]
                    centres = np.stack([corners[:, cell].mean(axis=1) for cell in flag], axis=1)
                    shares[:, column] += lengths(directed_volumes(centres))
        if coefficients is not None:
            shares *= coefficients[:, None]
        return np.asarray(np.bincount(faces.ravel(), shares.ravel()) / self.volumes(degree))

    @cached_property
    def gradients(self) -> Array:
        """The gradient of each barycentric coordinate in each highest cell."""
        self.volumes(self.dimension)  # refuses flat cells by name
        return barycentric_gradients(self._top_spans)

    def coordinates(self, points: Array, cells: Array) -> Array:
        """The barycentric coordinates of each point in its cell."""
        offsets = points - self.points[self.simplices.vertices[-1][cells, 0]]
        first = np.eye(self.dimension + 1)[0]
        return np.asarray(dot(self.gradients[cells], offsets[:, None]) + first)

    def _whitney_forms(self, degree: int, cells: Array | slice) -> Array:
        """The components of the form of each face, at each corner, of each cell."""
        gradients, faces = self.gradients[cells], local_faces(self.dimension, degree)
        products = {
            others: minors(gradients[:, list(others)])
            for others in local_faces(self.dimension, degree - 1)
        }
        width = next(iter(products.values())).shape[1]
        forms = np.zeros((len(gradients), len(faces), self.dimension + 1, width))
        for column, face in enumerate(faces):
            for i, corner in enumerate(face):
                factor = (-1) ** i * factorial(degree)
                forms[:, column, corner] = factor * products[face[:i] + face[i + 1 :]]
        return forms

    @cached_property
    def _cell_edges(self) -> Array:
        """The edges of the highest cells, with a row for each pair of corners."""
        n = self.dimension
        return np.stack([self.simplices.face(n, pair) for pair in local_faces(n, 1)])

    def cotangent_weights(self, coefficients: Array | None) -> Array:
        scales, tensors = -self.volumes(self.dimension), tensors_among(coefficients)
        if self.dimension == 2 and tensors is None:
            return self.circumcentric_weights(1, coefficients)
        gradients = fluxes = self.gradients
        if tensors is not None:
            fluxes = gradients @ tensors
        elif coefficients is not None:
            scales = scales * coefficients
        pairs = local_faces(self.dimension, 1)
        shares = [scales * dot(gradients[:, i], fluxes[:, j]) for i, j in pairs]
        return np.bincount(self._cell_edges.ravel(), np.concatenate(shares))

    def mass_matrix(self, degree: int, coefficients: Array | None) -> sparse.csr_array:
        n, tensors = self.dimension, tensors_among(coefficients)
        # The mean of λ_a λ_b over a simplex is (1 + δ_ab) / ((n + 1)(n + 2)).
        weights = self.volumes(n) / ((n + 1) * (n + 2))
        if coefficients is not None and tensors is None:
            weights = weights * coefficients
        if degree == 0:
            return self._vertex_masses(weights)
        faces, forms = self.simplices.faces(n, degree), self._whitney_forms(degree, slice(None))
        fluxes = forms
        if tensors is not None:
            forms = as_vectors(forms, degree, self.ambient)
            fluxes = forms @ tensors[:, None]
        local = forms.sum(axis=2) @ fluxes.sum(axis=2).mT
        local += forms.reshape(*faces.shape, -1) @ fluxes.reshape(*faces.shape, -1).mT
        local = weights[:, None, None] * (local if tensors is None else (local + local.mT) / 2)
        shape = (self.complex.shape[degree],) * 2
        return matrices.assemble(local, faces[..., None], faces[:, None], shape)

    def _vertex_masses(self, weights: Array) -> sparse.csr_array:
        """Summed on the edges first, which leaves no repeated entries to sort."""
        edges, (tails, heads) = self._cell_edges, self.simplices.vertices[1].T
        shared = np.bincount(edges.ravel(), np.tile(weights, len(edges)))
        count = len(self.points)
        own = sum(np.bincount(ends, shared, count) for ends in (tails, heads)) * 2 / self.dimension
        vertices = np.arange(count)
        rows, columns = np.r_[heads, vertices, tails], np.r_[tails, vertices, heads]
        return matrices.assemble(np.r_[shared, own, shared], rows, columns, (count, count))

    def forms_at(self, degree: int, cells: Array, coordinates: Array) -> tuple[Array, Array]:
        """The faces of each cell, and their Whitney forms at barycentric coordinates in it."""
        faces = self.simplices.faces(self.dimension, degree)[cells]
        forms = np.einsum("cfap,ca->cfp", self._whitney_forms(degree, cells), coordinates)
        return faces, forms * self.simplices.signs[degree][faces, None]

    def mean_forms(self, values: Array, degree: int) -> Array:
        # Values are summed first, for each product of gradients, which spares forming the weights.
        n, tables = self.dimension, self.simplices
        signed = values * tables.signs[degree] * (factorial(degree) / (n + 1))
        factors: dict[tuple[int, ...], Any] = dict.fromkeys(local_faces(n, degree - 1), 0)
        for face in local_faces(n, degree):
            here = signed[tables.face(n, face)]
            for i in range(degree + 1):
                others = face[:i] + face[i + 1 :]
                factors[others] = factors[others] - here if i % 2 else factors[others] + here
        gradients = self.gradients.T
        terms = (f * minors(gradients.take(others, axis=1).T).T for others, f in factors.items())
        return np.asarray(sum(terms)).T

    def mean_weights(self, degree: int) -> tuple[Polygons, Array]:
        faces = self.simplices.faces(self.dimension, degree)
        means = self._whitney_forms(degree, slice(None)).mean(axis=2)
        means *= self.simplices.signs[degree][faces, None]
        return Polygons.of(faces), means.reshape(faces.size, -1)


def barycentric_gradients(spans: Array) -> Array:
    """The gradient of each corner's coordinate, from the vectors that leave the first corner."""
    if spans.shape[1:] == (3, 3):
        # By cofactors, with the simplex as the fastest axis, this is ten times quicker.
        x, gradients = spans.T, np.empty((3, 4, len(spans)))
        for p, i in np.ndindex(3, 3):
            gradients[p, i + 1] = (
                x[p - 2, i - 2] * x[p - 1, i - 1] - x[p - 1, i - 2] * x[p - 2, i - 1]
            )
        gradients[:, 1:] /= (gradients[:, 1] * x[:, 0]).sum(axis=0)
        gradients[:, 0] = -gradients[:, 1:].sum(axis=1)
        return gradients.T
    if spans.shape[1:] == (2, 2):
        (ux, vx), (uy, vy) = spans.T
        gradients = np.array([[uy - vy, vy, -uy], [vx - ux, -vx, ux]]) / (ux * vy - uy * vx)
        return np.asarray(gradients.T)
    if spans.shape[1] == spans.shape[2]:
        dual_basis = np.linalg.inv(spans).mT
    else:
        frame, heights = np.linalg.qr(spans.mT)
        dual_basis = np.linalg.solve(heights, frame.mT)
    return np.concatenate([-dual_basis.sum(axis=1, keepdims=True), dual_basis], axis=1)
