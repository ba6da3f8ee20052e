"""Finding the simplex that holds a point."""

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from dec.arrays import Array, lengths
from dec.errors import InputError, name_places
from dec.geometry.box import Box
from dec.geometry.shapes.simplicial import SimplexGeometry

_TOLERANCE = 1e-9


class Locator:
    """Search trees of the cells' centroids, one for each octave of cell size."""

    def __init__(self, geometry: SimplexGeometry, box: Box | None) -> None:
        self._geometry, self._box = geometry, box

    @cached_property
    def _corners(self) -> Array:
        return np.asarray(self._geometry.points[self._geometry.simplices.vertices[-1]])

    @cached_property
    def _trees(self) -> tuple[Array, list[tuple[Array, Any]]]:
        """The radius of each cell, and for each octave its cells and their tree."""
        from scipy.spatial import KDTree

        centres = self._corners.mean(axis=1)
        radii = lengths(self._corners - centres[:, None]).max(axis=1)
        octaves = np.frexp(radii)[1]
        groups = [np.flatnonzero(octaves == octave) for octave in np.unique(octaves)]
        return radii, [(group, KDTree(centres[group])) for group in groups]

    def __call__(self, points: Array, cells: Array | None) -> tuple[Array, Array]:
        """A cell that holds each point, unless given, and the point's barycentric coordinates."""
        box, geometry = self._box, self._geometry
        if cells is not None:
            if box is not None:
                offsets = points - geometry.centroids(geometry.dimension)[cells]
                points = points + box.shifts(offsets)[0] @ box.periods
            return cells, geometry.coordinates(points, cells)
        found, images = np.full(len(points), -1), points.copy()
        for image in [points] if box is None else box.wrapped(points) + box.neighbours()[:, None]:
            if (missing := found < 0).any():
                images[missing], found[missing] = image[missing], self._search(image[missing])
        if len(outside := np.flatnonzero(found < 0)):
            raise InputError(
                f"no cell holds {name_places('point', outside)}; to extend or project from "
                "chosen cells, pass cells="
            )
        return found, geometry.coordinates(images, found)

    def _search(self, points: Array) -> Array:
        found, (radii, trees) = np.full(len(points), -1), self._trees
        for group, tree in trees:
            missing = np.flatnonzero(found < 0)
            near = tree.query_ball_point(points[missing], 1.001 * radii[group].max())
            asking = np.repeat(missing, np.fromiter(map(len, near), dtype=np.intp))
            cells = group[np.fromiter(chain.from_iterable(near), dtype=np.intp)]
            coordinates = self._geometry.coordinates(points[asking], cells)
            inside = coordinates.min(axis=1) >= -_TOLERANCE
            if self._geometry.dimension < self._geometry.ambient:
                feet = np.einsum("ca,cap->cp", coordinates, self._corners[cells])
                inside &= lengths(points[asking] - feet) <= _TOLERANCE * radii[cells]
            found[asking[inside]] = cells[inside]
        return found
