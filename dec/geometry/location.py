"""Finding the simplex that holds a point."""

from itertools import chain

import numpy as np

from dec.arrays import Array, lengths
from dec.errors import InputError, name_places
from dec.geometry.simplicial import SimplexGeometry

_TOLERANCE = 1e-9


class Locator:
    """Search trees of the cells' centroids, one for each octave of cell size."""

    def __init__(self, geometry: SimplexGeometry) -> None:
        from scipy.spatial import KDTree

        self._geometry = geometry
        self._corners = geometry.points[geometry.simplices.vertices[-1]]
        centres = self._corners.mean(axis=1)
        self._radii = lengths(self._corners - centres[:, None]).max(axis=1)
        octaves = np.frexp(self._radii)[1]
        groups = [np.flatnonzero(octaves == octave) for octave in np.unique(octaves)]
        self._trees = [(group, KDTree(centres[group])) for group in groups]

    def __call__(self, points: Array) -> Array:
        """A cell that holds each point. A point that is off the mesh raises."""
        found = np.full(len(points), -1)
        for group, tree in self._trees:
            missing = np.flatnonzero(found < 0)
            near = tree.query_ball_point(points[missing], 1.001 * self._radii[group].max())
            asking = np.repeat(missing, np.fromiter(map(len, near), dtype=np.intp))
            cells = group[np.fromiter(chain.from_iterable(near), dtype=np.intp)]
            coordinates = self._geometry.coordinates(points[asking], cells)
            inside = coordinates.min(axis=1) >= -_TOLERANCE
            if self._geometry.dimension < self._geometry.ambient:
                feet = np.einsum("ca,cap->cp", coordinates, self._corners[cells])
                inside &= lengths(points[asking] - feet) <= _TOLERANCE * self._radii[cells]
            found[asking[inside]] = cells[inside]
        if len(outside := np.flatnonzero(found < 0)):
            raise InputError(
                f"no cell holds {name_places('point', outside)}; to extend or project from "
                "chosen cells, pass cells="
            )
        return found
