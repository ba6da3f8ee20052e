"""The matrix of the interior product i_v, which contracts a form with a velocity.

On a cell σ, (i_v ω)(σ) is the rate at which σ sweeps up ω as it moves: ω on the *extrusion* v ∧ σ.
The cells round σ each offer a value. The centred product averages them, and the upwind one takes
the cell that the flow comes from.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dec.arrays import Array, dot, index_type, lengths, unique_tuples
from dec.geometry.fields.velocity import Velocity
from dec.geometry.shapes.cells import CellGeometry
from dec.geometry.shapes.simplicial import SimplexGeometry
from dec.topology import Polygons, local_faces

_ROUNDING = 1e-13  # of the extrusion


class _Corners(NamedTuple):
    """Cells σ, each with a set of faces on it that span one highest cell.

    The extrusion of σ is the sum of the faces times their incidences `signs` and their `rates`.
    """

    rows: Array
    faces: Array
    signs: Array
    rates: Array


def contraction(
    geometry: CellGeometry, flow: Velocity, degree: int, upwind: bool
) -> sparse.csr_array:
    """The matrix from cochains of a degree to those of the degree below."""
    geometry.volumes(geometry.dimension)  # refuses faulty cells by name
    if degree == geometry.dimension:
        return _of_densities(geometry, flow.extrusions(degree - 1), upwind)
    if isinstance(whole := geometry.whole, SimplexGeometry):
        return _on_simplices(geometry, whole.gradients, flow, degree, upwind)
    sweeps = flow.extrusions(degree - 1)
    if not upwind:
        return _from_means(geometry, sweeps, degree)
    matrix = _from_nearest(geometry, sweeps, degree, _any_corners(geometry, sweeps, degree))
    # A reflex corner or a warped face cannot make the whole extrusion, so the rest is centred.
    rest = sweeps - matrix @ geometry.directed_measures(degree)
    is_short = lengths(rest) > _ROUNDING * lengths(sweeps)
    is_short &= ~geometry.complex.boundary_masks()[degree - 1]
    if is_short.any():
        matrix += _from_means(geometry, is_short[:, None] * rest, degree)
    return matrix


def _of_densities(geometry: CellGeometry, sweeps: Array, upwind: bool) -> sparse.csr_array:
    """The flux of a density through each facet, as in the method of finite volumes."""
    sides = geometry.complex.incidence(geometry.dimension - 1).T.tocsr()
    counts, cells = np.diff(sides.indptr), geometry.directed_measures(geometry.dimension)
    rates = dot(
        np.repeat(sweeps, counts, axis=0), (cells / dot(cells, cells)[:, None])[sides.indices]
    )
    rates *= (rates * sides.data > 0) if upwind else np.repeat(1 / counts, counts)
    return sparse.csr_array((rates, sides.indices, sides.indptr), shape=sides.shape)


def _on_simplices(
    geometry: CellGeometry, gradients: Array, flow: Velocity, degree: int, upwind: bool
) -> sparse.csr_array:
    """The matrix for Whitney forms.

    The face that adds the corner b to σ has the rate −degree v·∇λ_b, signed by its incidence.
    """
    n, tables = geometry.dimension, geometry.complex._as_simplices("Whitney forms")
    velocities, volumes = np.ascontiguousarray(-degree * flow.at(degree - 1).T), geometry.volumes(n)
    facets = tables.facets[degree]
    signs = tables.signs[degree][:, None] * (-1) ** np.arange(degree + 1, dtype=np.int8)
    sums, totals = np.zeros(facets.size), np.zeros(velocities.shape[1])
    places = {face: tables.face(n, face) for face in local_faces(n, degree - 1)}

    def rates_on(face: tuple[int, ...], cells: Array | slice) -> Array:
        here = velocities.take(places[face][cells], axis=1).T
        return np.array([dot(gradients[cells, b], here) for b in range(n + 1) if b not in face])

    def slots_on(face: tuple[int, ...], cells: Array | None) -> Iterator[Array]:
        """Where σ stands in the flattened `facets` of each face on it."""
        for b in (b for b in range(n + 1) if b not in face):
            corners = sorted([*face, b])
            yield tables.face(n, corners, cells) * (degree + 1) + corners.index(b)

    for face, rows in places.items():
        rates, weights, cells = rates_on(face, slice(None)), volumes, None
        if upwind:
            cells = np.flatnonzero(rates.min(axis=0) >= -_ROUNDING * rates.max(axis=0))
            rows, rates, weights = rows[cells], rates[:, cells].clip(min=0), volumes[cells]
        np.add.at(totals, rows, weights)
        for slots, rate in zip(slots_on(face, cells), rates, strict=True):
            np.add.at(sums, slots, weights * rate)
    is_unserved = totals == 0
    scales = tables.signs[degree - 1] / np.where(is_unserved, 1, totals)
    face_rows: Array = facets.astype(index_type(len(sums)), order="C").ravel()
    sums *= signs.ravel()
    sums *= scales[face_rows]
    starts = np.arange(0, len(sums) + 1, degree + 1, dtype=face_rows.dtype)
    by_column = sparse.csc_array((sums, face_rows, starts), shape=(len(totals), len(facets)))
    by_column.eliminate_zeros()
    matrix = by_column.tocsr()
    if not is_unserved.any():
        return matrix
    found = []
    for face, rows in places.items():
        cells = np.flatnonzero(is_unserved[rows])
        slots = np.column_stack(list(slots_on(face, cells)))
        incidences = signs.ravel()[slots] * tables.signs[degree - 1][rows[cells], None]
        found.append((rows[cells], slots // (degree + 1), incidences, rates_on(face, cells).T))
    corners = _Corners(*map(np.concatenate, zip(*found, strict=True)))
    return matrix + _from_nearest(geometry, flow.extrusions(degree - 1), degree, corners)


def _from_means(geometry: CellGeometry, sweeps: Array, degree: int) -> sparse.csr_array:
    """The mean form of the highest cells round each cell, by volume, on its extrusion."""
    around = geometry.containment(degree - 1, geometry.dimension).T.tocsr()
    around.data = geometry.volumes(geometry.dimension)[around.indices]
    scaled = np.repeat(sweeps / around.sum(axis=1)[:, None], np.diff(around.indptr), axis=0)
    blocks = (around.data[:, None] * scaled)[:, None], around.indices, around.indptr
    means = geometry.mean_matrix(degree)
    return sparse.bsr_array(blocks, shape=(len(sweeps), means.shape[0])).tocsr() @ means


def _from_nearest(
    geometry: CellGeometry, sweeps: Array, degree: int, corners: _Corners
) -> sparse.csr_array:
    """Each extrusion as a sum of the faces of the corner that lies upwind.

    Where no corner does, as at an inlet, the one that comes nearest gives what it can.
    """
    rows, faces, weights = corners.rows, corners.faces, corners.signs * corners.rates.clip(min=0)
    made = dot(geometry.directed_measures(degree).take(faces, axis=0).mT, weights[:, None])
    sweep = sweeps.take(rows, axis=0)
    scales = dot(made, sweep).clip(min=0) / np.maximum(dot(made, made), np.finfo(float).tiny)
    misfits, least = lengths(sweep - scales[:, None] * made), np.full(len(sweeps), np.inf)
    np.minimum.at(least, rows, misfits)
    # Corners that tie share the row, so that the order of cells does not matter.
    best = np.flatnonzero(misfits <= least[rows] + _ROUNDING * lengths(sweep))
    rows, shares = rows[best], scales[best] / np.bincount(rows[best])[rows[best]]
    entries = shares[:, None] * weights[best]
    places = np.repeat(rows, faces.shape[1]), faces[best].ravel()
    return sparse.csr_array(
        (entries.ravel(), places), (len(sweeps), geometry.complex.shape[degree])
    )


def _any_corners(geometry: CellGeometry, sweeps: Array, degree: int) -> _Corners:
    """The corners of cells of any shape, with the rates that come nearest to the extrusions."""
    rows, faces, signs = map(np.concatenate, zip(*_spanning_faces(geometry, degree), strict=True))
    spans = signs[..., None] * geometry.directed_measures(degree)[faces]
    sizes = lengths(spans)
    spans /= sizes[..., None]
    gram = spans @ spans.mT
    gram[np.linalg.det(gram) < _ROUNDING] += 1e-6 * np.eye(gram.shape[1])  # a flat corner
    rates = np.linalg.solve(gram, spans @ sweeps[rows, :, None])[..., 0]
    return _Corners(rows, faces, signs, rates / sizes)


def _spanning_faces(geometry: CellGeometry, degree: int) -> Iterator[tuple[Array, Array, Array]]:
    """The rows, faces and signs of some corners at a time."""
    complex, n = geometry.complex, geometry.dimension
    links = complex.incidence(degree - 1).tocoo()
    faces, rows, signs = links.row, links.col, links.data
    holds = sparse.csr_array(
        (np.ones(len(faces), dtype=bool), (faces, np.arange(len(faces)))),
        (links.shape[0], len(faces)),
    )
    for k in range(degree, n):
        holds = complex.incidence(k).astype(bool) @ holds
    cells, members = holds.tocoo().coords
    pairs = np.stack([cells, rows[members]]).astype(np.intp)
    groups = unique_tuples(pairs, pairs.max() + 1)[1]
    corners = Polygons(members[np.argsort(groups, kind="stable")], np.bincount(groups))
    for _, at in corners.by_size():
        for chosen in combinations(range(at.shape[1]), n - degree + 1):
            picked = corners.corner_vertices[at[:, chosen]]
            yield rows[picked[:, 0]], faces[picked], signs[picked]
