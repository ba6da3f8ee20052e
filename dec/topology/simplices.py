"""Simplices of every dimension in tables, with the faces that they share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from dec.arrays import Array, as_indices, frozen, index_type, unique_tuples
from dec.errors import InputError, TopologyError

Groups: TypeAlias = dict[int, tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Simplices:
    """For each dimension k, three tables with a row for each k-simplex.

    `vertices[k]` ascend along each row. `facets[k][:, i]` is the (k−1)-simplex opposite vertex i.
    `signs[k]` is +1 where the simplex is oriented as its ascending vertices are, and −1 if not.
    """

    vertices: Sequence[Array]
    facets: Sequence[Array]
    signs: Sequence[Array]

    @classmethod
    def spanned_by(cls, groups: Groups, n_vertices: int | None = None) -> "Simplices":
        """The simplices from `grouped`, and all their faces.

        The highest keep their order and orientation. The others ascend, and are sorted.
        """
        if n_vertices is None:
            n_vertices = 1 + max(int(rows.max(initial=0)) for rows, _ in groups.values())
        ascending = {k: _ascending(*group, n_vertices) for k, group in groups.items()}
        top = max(groups)
        columns, top_signs = ascending[top]
        vertices, facets = [columns.T], []
        for k in range(top, 1, -1):
            count = columns.shape[1]
            faces = [np.delete(columns, i, axis=0) for i in range(k + 1)]
            faces += [ascending[k - 1][0]] if k - 1 in ascending else []
            columns, numbers = unique_tuples(np.concatenate(faces, axis=1), n_vertices)
            facets.append(numbers[: (k + 1) * count].reshape(k + 1, count).T)
            vertices.append(columns.T)
        facets += [vertices[-1][:, ::-1], np.zeros((n_vertices, 0), dtype=np.intp)]
        vertices.append(np.arange(n_vertices)[:, None])
        _refuse_repeats(vertices[0], facets[0], n_vertices, groups[top][1])
        signs = [top_signs, *(np.ones(len(rows), dtype=np.int8) for rows in vertices[1:])]
        return cls(*([frozen(t) for t in reversed(tables)] for tables in (vertices, facets, signs)))

    @classmethod
    def recognise(cls, incidences: Sequence[sparse.csr_array]) -> "Simplices | None":
        """The tables of a complex, or None unless all its cells are simplices."""
        if any((np.diff(m.indptr) != k + 2).any() for k, m in enumerate(incidences)):
            return None
        count = incidences[0].shape[1]
        vertices, facets = [np.arange(count)[:, None]], [np.zeros((count, 0), dtype=np.intp)]
        signs = [np.ones(count, dtype=np.int8)]
        for k, matrix in enumerate(incidences, start=1):
            faces, entries = matrix.indices.reshape(-1, k + 1), matrix.data.reshape(-1, k + 1)
            # The lower the vertex that a facet leaves out, the higher the sum of the rest.
            order = np.argsort(-vertices[-1].sum(axis=1)[faces], axis=1)
            faces, entries = (np.take_along_axis(a, order, axis=1) for a in (faces, entries))
            corners = np.hstack([vertices[-1][faces[:, 1], :1], vertices[-1][faces[:, 0]]])
            turns = entries * signs[-1][faces] * (-1) ** np.arange(k + 1)
            opposite = np.stack([np.delete(corners, i, axis=1) for i in range(k + 1)], axis=1)
            if (turns * turns[:, :1] != 1).any() or (vertices[-1][faces] != opposite).any():
                return None
            vertices.append(corners)
            facets.append(faces.astype(np.intp))
            signs.append(turns[:, 0])
        return cls(vertices, facets, signs)

    def face(self, degree: int, corners: Iterable[int], among: Array | None = None) -> Array:
        """For each simplex of that degree, or those `among`, its face on these local corners."""
        kept, faces = set(corners), among
        for k, corner in enumerate(i for i in range(degree, -1, -1) if i not in kept):
            opposite = self.facets[degree - k][:, corner]
            faces = opposite if faces is None else opposite[faces]
        return np.arange(len(self.vertices[degree])) if faces is None else faces

    def faces(self, degree: int, face_degree: int) -> Array:
        """All the faces of one degree of each simplex, in the order of `local_faces`."""
        return np.stack([self.face(degree, c) for c in local_faces(degree, face_degree)], axis=1)

    def oriented_vertices(self, degree: int) -> Array:
        """The vertices of each simplex, in an order that gives its orientation."""
        rows = self.vertices[degree].copy()
        turned = self.signs[degree] < 0
        rows[turned, -2:] = rows[turned, -2:][:, ::-1]
        return rows

    def incidences(self) -> list[sparse.csr_array]:
        """The signed incidence matrices of tables from `spanned_by`."""
        matrices = []
        for k in range(1, len(self.vertices)):
            shape = len(self.vertices[k]), len(self.vertices[k - 1])
            index = index_type(max((k + 1) * shape[0], shape[1]))
            # From the last corner to the first, the opposite facets ascend.
            entries, columns = (np.empty((shape[0], k + 1), dtype=t) for t in (np.intp, index))
            for i in range(k + 1):
                entries[:, k - i], columns[:, k - i] = (
                    (-1) ** i * self.signs[k],
                    self.facets[k][:, i],
                )
            starts = np.arange(0, columns.size + 1, k + 1, dtype=index)
            matrices.append(
                sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=shape)
            )
        return matrices


def local_faces(degree: int, face_degree: int) -> list[tuple[int, ...]]:
    """The corners of each face of a simplex."""
    return list(combinations(range(degree + 1), face_degree + 1))


def grouped(simplices: Any) -> Groups:
    """For each dimension, the simplices as rows and their places in the input."""
    if isinstance(simplices, np.ndarray) and simplices.ndim == 2:
        groups = {simplices.shape[1] - 1: (simplices, np.arange(len(simplices)))}
    else:
        try:
            rows = [list(simplex) for simplex in simplices]
            sizes = np.array([len(row) for row in rows])
            places = {size - 1: np.flatnonzero(sizes == size) for size in set(sizes.tolist())}
            groups = {k: (np.array([rows[i] for i in at]), at) for k, at in places.items()}
        except (TypeError, ValueError) as error:
            raise InputError("simplices must be a list of lists of vertex indices") from error
    if any(rows.ndim != 2 or k < 0 for k, (rows, _) in groups.items()):
        raise InputError("each simplex must be a list of one or more vertex indices")
    if max(groups, default=0) < 1 or len(groups[max(groups)][0]) == 0:
        raise TopologyError("there are no cells of two or more vertices")
    return {k: (as_indices(rows, "vertex indices"), at) for k, (rows, at) in groups.items()}


def compacted(groups: Groups) -> tuple[Groups, Array]:
    """The simplices with their vertices numbered from 0 without gaps, and each one's old id."""
    ids = np.unique(np.concatenate([rows.ravel() for rows, _ in groups.values()]))
    return {k: (np.searchsorted(ids, rows), at) for k, (rows, at) in groups.items()}, ids


def _ascending(rows: Array, places: Array, n_vertices: int) -> tuple[Array, Array]:
    """The checked vertices, sorted, with a column for each simplex; and the sign of each sort."""
    if rows.min() < 0 or rows.max() >= n_vertices:
        row, corner = np.argwhere((rows < 0) | (rows >= n_vertices))[0]
        raise TopologyError(
            f"cell {places[row]} refers to vertex {rows[row, corner]}, "
            f"which is out of the range 0 to {n_vertices - 1}"
        )
    columns, odd = rows.T.copy(), np.zeros(len(rows), dtype=bool)
    for i, j in combinations(range(len(columns)), 2):
        odd ^= columns[i] > columns[j]
        columns[i], columns[j] = np.minimum(*columns[[i, j]]), np.maximum(columns[i], columns[j])
    if (repeated := columns[1:] == columns[:-1]).any():
        row, corner = np.argwhere(repeated.T)[0]
        raise TopologyError(f"cell {places[row]} repeats vertex {columns[corner, row]}")
    return columns, 1 - 2 * odd.astype(np.int8)


def _refuse_repeats(vertices: Array, facets: Array, n_vertices: int, places: Array) -> None:
    keys = facets[:, 0] * n_vertices + vertices[:, 0]
    ordered = np.sort(keys)
    if len(repeats := ordered[1:][ordered[1:] == ordered[:-1]]):
        first, second = places[keys == repeats[0]][:2]
        raise TopologyError(f"cells {first} and {second} have the same vertices")
