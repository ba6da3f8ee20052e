"""A mesh: points, and the simplices or polygons on them."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dec.algebra.spaces import Cochain
from dec.arrays import Array, as_mask, as_numbers, frozen, unique_tuples
from dec.errors import InputError, MetricError, SpaceMismatchError, TopologyError, name_places
from dec.geometry.cells import CellGeometry
from dec.geometry.hodge_metrics import METRICS
from dec.geometry.mesh_de_rham import MeshDeRham
from dec.geometry.polygonal import PolygonGeometry
from dec.geometry.simplicial import SimplexGeometry
from dec.topology.complex import CellComplex, check_degree
from dec.topology.polygons import Polygons, PolygonsLike
from dec.topology.simplices import local_faces


class Mesh:
    """Segments, polygons or tetrahedra, with a row of `points` for each vertex.

    Points and cells keep their order, and cells their direction; the rest is numbered as in
    `CellComplex.from_simplices`. Cells of four vertices in space are tetrahedra, unless they
    meet along sides as quadrilaterals do. `dimension` settles that outright.
    """

    def __init__(
        self, points: ArrayLike, cells: PolygonsLike, *, dimension: int | None = None
    ) -> None:
        self.points = _as_points(points)
        count, ambient = self.points.shape
        loops = Polygons.of(cells)
        if len(loops) == 0:
            raise TopologyError("there are no cells")
        uniform = (loops.sizes == loops.sizes[0]).all()
        rows = loops.corner_vertices.reshape(len(loops), -1) if uniform else None
        self.dimension = _dimension_of(rows, self.points) if dimension is None else dimension
        if not isinstance(self.dimension, int | np.integer):
            raise InputError(f"the dimension must be a whole number, not {dimension!r}")
        if self.dimension not in range(1, ambient + 1):
            raise InputError(
                f"{ambient} coordinates cannot hold {self.dimension}-dimensional cells"
            )
        self.cells: Array | Polygons = loops if rows is None else rows
        self._geometry: CellGeometry
        if rows is not None and rows.shape[1] == self.dimension + 1:
            self.complex = CellComplex.from_simplices(rows, count)
            self._geometry = SimplexGeometry(self.points, self.complex)
        elif self.dimension == 2 and ambient <= 3:
            self.complex = CellComplex.from_polygons(loops, count)
            self._geometry = PolygonGeometry(self.points, self.complex, loops)
        else:
            raise InputError("cells must be simplices, or polygons in the plane or in space")
        used = np.zeros(count, dtype=bool)
        used[loops.corner_vertices] = True
        if not used.all():
            raise TopologyError(
                f"no cell uses {name_places('vertex', np.flatnonzero(~used))}; "
                "Mesh.compact(points, cells) drops unused points"
            )

    @classmethod
    def compact(
        cls, points: ArrayLike, cells: PolygonsLike, *, dimension: int | None = None
    ) -> "Mesh":
        """The mesh without the points that no cell uses. The others keep their order."""
        positions, loops = _as_points(points), Polygons.of(cells)
        used = as_mask(loops.corner_vertices, len(positions), "vertex")
        renumbered = Polygons((np.cumsum(used) - 1)[loops.corner_vertices], loops.sizes)
        return cls(positions[used], renumbered, dimension=dimension)

    def de_rham(
        self, metric: str = "mimetic", coefficients: Mapping[int, ArrayLike] | None = None
    ) -> MeshDeRham:
        """The calculus of this mesh, whose metrics are computed when they are first needed.

        `metric` is "circumcentric", "barycentric", "whitney" or "mimetic"; on simplices the last
        two are the same. `coefficients` weight the metric of a degree by a positive number for
        each highest cell, as in `{1: conductivity}`.
        """
        if metric not in METRICS:
            raise InputError(f"the metrics are {', '.join(map(repr, METRICS))}, not {metric!r}")
        if metric == "whitney" and not isinstance(self._geometry, SimplexGeometry):
            raise MetricError("Whitney forms need simplices; on polygons, use the mimetic metric")
        return MeshDeRham(self._geometry, metric, {} if coefficients is None else coefficients)

    def volumes(self, degree: int | None = None) -> Array:
        """The length, area or volume of each cell of a degree, by default the highest."""
        return self._geometry.volumes(self._degree(degree))

    def centroids(self, degree: int | None = None) -> Array:
        """The centre of mass of each cell of a degree, by default the highest."""
        return self._geometry.centroids(self._degree(degree))

    def _degree(self, degree: int | None) -> int:
        degree = self.dimension if degree is None else degree
        check_degree(degree, self.dimension)
        return degree

    @cached_property
    def edges(self) -> Array:
        """The (tail, head) vertices of each edge."""
        if isinstance(self._geometry, PolygonGeometry):
            return self._geometry.cells.edges
        return frozen(np.asarray(self.complex.cell_vertices(1)))

    @property
    def orientation(self) -> Array:
        """+1 for each anticlockwise or right-handed cell, and −1 for the others.

        On a curve or surface in space this is `complex.orientation()`, which may refuse.
        """
        return self._geometry.orientation

    def oriented(self) -> "Mesh":
        """The same mesh with the cells of negative `orientation` turned over."""
        turned = self.orientation < 0
        if isinstance(self.cells, Polygons) or self.dimension == 2:
            return Mesh(self.points, Polygons.of(self.cells).flipped(turned), dimension=2)
        cells = self.cells.copy()
        cells[turned, -2:] = cells[turned, -2:][:, ::-1]
        return Mesh(self.points, cells, dimension=self.dimension)

    def _values_and_degree(
        self, cochain: ArrayLike, degree: int | None = None
    ) -> tuple[Array, int]:
        """The values of a cochain on these cells, whatever its metric, or of a plain array."""
        values = as_numbers(cochain, "a cochain", row="cell", allow_complex=True)
        degrees = range(self.dimension + 1) if degree is None else [self._degree(degree)]
        fits = [k for k in degrees if values.shape[:1] == (self.complex.shape[k],)]
        if isinstance(cochain, Cochain):
            space = cochain.space
            fits = [k for k in fits if self.complex._shares_cells(k, space.complex, space.degree)]
        if len(fits) != 1 or values.ndim > 2:
            found = f"degrees {fits}; make them a cochain" if fits[1:] else f"no cells of {self}"
            raise SpaceMismatchError(f"these values of shape {values.shape} fit {found}")
        return values, fits[0]

    def __repr__(self) -> str:
        return f"<Mesh of shape {self.complex.shape} in {self.points.shape[1]} dimensions>"


def _as_points(points: ArrayLike) -> Array:
    array = as_numbers(points, "points", row="vertex")
    if array.dtype == object:
        raise InputError("a mesh needs floating-point coordinates")
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"points need a row of coordinates for each vertex, not {array.shape}")
    return array.reshape(len(array), -1)


def _dimension_of(rows: Array | None, points: Array) -> int:
    if rows is None or rows.shape[1] > max(points.shape[1] + 1, 2) or rows.shape[1] < 2:
        return 2
    if rows.shape[1] == 4 and _are_quadrilaterals(rows, len(points)):
        return 2
    return int(rows.shape[1] - 1)


def _are_quadrilaterals(rows: Array, n_vertices: int) -> bool:
    """Tetrahedra that fill a solid share triangles; quadrilaterals share little more than sides."""
    if rows.min() < 0 or rows.max() >= n_vertices:
        return False

    def repeats(faces: Array) -> int:
        tuples = faces.reshape(-1, faces.shape[-1]).T
        return int(tuples.shape[1] - unique_tuples(tuples, n_vertices)[0].shape[1])

    if 2 * repeats(np.sort(rows, axis=1)[:, local_faces(3, 2)]) >= len(rows):
        return False
    return repeats(np.sort(rows[:, [(0, 1), (1, 2), (2, 3), (3, 0)]], axis=2)) > 0
