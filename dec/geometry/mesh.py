"""A mesh: points, and the simplices, polygons or polyhedra on them."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dec.arrays import Array, as_numbers
from dec.errors import (
    InputError,
    MetricError,
    TopologyError,
    name_places,
    require_whole,
)
from dec.geometry.box import Box
from dec.geometry.building import kinds, refinement, seams, tagging
from dec.geometry.building.cracks import warn_of_hanging_faces
from dec.geometry.building.tagging import TagsLike
from dec.geometry.fields.integrals import outward_signs
from dec.geometry.hodge_metrics import METRICS
from dec.geometry.measured import MeasuredComplex
from dec.geometry.mesh_de_rham import MeshDeRham
from dec.geometry.shapes.cells import CellGeometry
from dec.geometry.shapes.polyhedral import PolyhedronGeometry
from dec.geometry.shapes.repeating import PeriodicGeometry
from dec.geometry.shapes.simplicial import SimplexGeometry
from dec.topology import Polygons


class Mesh(MeasuredComplex):
    """Points, and the segments, polygons or solids on them.

    Points and cells keep their order, and cells their direction. Edges and faces are numbered as in
    `CellComplex.from_simplices`.

    Parameters
    ----------
    points
        The coordinates of the vertices, of shape (vertices, axes). Each must be in some cell.
    cells
        The vertices of each highest cell. A polygon lists them in order round it. A solid is 4, 5,
        6 or 8 corners in VTK's order, or a list of faces.
    dimension
        The dimension of the cells. By default their shapes tell polygons in space from solids.
    box
        Makes the mesh periodic: a length or None for each axis, or periods as rows. Each edge then
        takes the short way.
    tags
        Names for sets of cells, as in `tagged`.

    Attributes
    ----------
    points, cells, dimension
        As given.
    box
        The periods as rows, or None.
    complex
        The `CellComplex` of the cells and all their faces.

    Examples
    --------
    >>> import dec
    >>> mesh = dec.Mesh([[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.5]], [[0, 1, 2, 3], [1, 4, 2]])
    >>> mesh.complex.shape, mesh.volumes()
    ((5, 6, 2), array([1. , 0.5]))
    """

    def __init__(
        self,
        points: ArrayLike,
        cells: Any,
        *,
        dimension: int | None = None,
        box: Any = None,
        tags: TagsLike | None = None,
    ) -> None:
        self.points, self._cells = _as_points(points), kinds.as_cells(cells)
        self._box = box if isinstance(box, Box | None) else Box(box, self.points)
        self.box = None if self._box is None else self._box.periods
        if dimension is None:
            dimension = kinds.dimension_of(self._cells, self.points, self._box)
        self.dimension, rows = dimension, kinds.as_rows(self._cells)
        self.cells: Any = self._cells if rows is None else rows
        self._geometry = _checked_geometry(self.points, self._cells, dimension, box is not None)
        self.complex = self._geometry.complex
        if self._box is not None:
            whole, origins = self._unwrapped()
            self._geometry = PeriodicGeometry(
                self.points, self.complex, whole._geometry, origins, self._box
            )
            # The box of another mesh comes with a part of it, which need not cross the walls.
            if box is not self._box:
                seams.check_seams(self.points, self.complex, self._box)
        elif isinstance(self._geometry, PolyhedronGeometry):
            exposed = np.flatnonzero(self.complex.boundary_masks()[2])
            warn_of_hanging_faces(self.points, self._geometry.outlines().take(exposed))
        if tags is not None:
            self.complex._tags = tagging.as_tags(self._geometry, tags)

    @classmethod
    def compact(
        cls,
        points: ArrayLike,
        cells: Any,
        *,
        dimension: int | None = None,
        box: Any = None,
        tags: TagsLike | None = None,
    ) -> "Mesh":
        """The mesh without the points that no cell uses. The others keep their order.

        With a `box`, points on its far walls are also glued to their copies on the near ones.

        Parameters
        ----------
        points, cells, dimension, box, tags
            As for `Mesh`.

        Returns
        -------
        Mesh
            Its cells and tags are renumbered to suit.
        """
        positions, given = _as_points(points), kinds.as_cells(cells)
        positions, given, numbers = kinds.without_unused(positions, given)
        tags = tagging.renumbered({} if tags is None else tags, numbers)
        if box is None:
            return cls(positions, given, dimension=dimension, tags=tags)
        walls = Box(box, positions)
        dimension = kinds.dimension_of(given, positions, walls) if dimension is None else dimension
        # Cells that cross the box have no true centroids until it is there, so tests wait.
        tests = {name: group for name, group in tags.items() if callable(group[1])}
        listed = {name: group for name, group in tags.items() if name not in tests}
        apart = cls(positions, given, dimension=dimension, tags=listed)
        originals = seams.gluing(apart._geometry, walls)
        glued = kinds.with_vertices(given, originals[kinds.listed_vertices(given)])
        positions, glued, numbers = kinds.without_unused(positions, glued)
        mesh = cls(positions, glued, dimension=dimension, box=box)
        mesh.complex._tags = tagging.inherited(apart.complex, mesh.complex, numbers[originals])
        return mesh.tagged(tests)

    def tagged(self, tags: TagsLike) -> "Mesh":
        """The same mesh with more tags.

        Parameters
        ----------
        tags
            A dictionary of `name: (degree, cells)`. The cells are a mask, indices, a test of
            position, or a row of vertices for each.

        Returns
        -------
        Mesh
            A copy. This mesh keeps the tags that it had.
        """
        mesh = copy(self)
        mesh._geometry = copy(self._geometry)
        mesh.complex = mesh._geometry.complex = copy(self.complex)
        vars(mesh.complex).pop("_dual", None)  # it is the dual of the original alone
        mesh.complex._tags = tagging.as_tags(self._geometry, tags)
        return mesh

    def submesh(self, where: Any, degree: int | None = None) -> "Mesh":
        """The mesh of some cells, in their order, with its share of the tags.

        Parameters
        ----------
        where, degree
            The cells, as in `select`.

        Returns
        -------
        Mesh
            Its `complex.labels` are the indices here of its vertices.
        """
        degree = self.complex._degree_for(where, degree)
        chosen = np.flatnonzero(self.select(where, degree))
        return self._part(chosen, degree, np.zeros(len(chosen), dtype=bool))

    def boundary(self) -> "Mesh":
        """The surface of a solid, facing outwards, or the rim of a surface, as in `submesh`.

        Returns
        -------
        Mesh
            It has one dimension less.
        """
        facets = np.flatnonzero(self.complex.boundary_masks()[-2])
        return self._part(facets, self.dimension - 1, outward_signs(self._geometry)[facets] < 0)

    def _part(self, chosen: Array, degree: int, turned: Array) -> "Mesh":
        if degree == 0 or len(chosen) == 0:
            raise TopologyError("that leaves no edges, faces or solids to make a mesh of")
        if degree == self.dimension:
            cells = self._cells.take(chosen)
        elif degree == 2:
            cells = self._geometry.outlines().take(chosen)
        else:
            cells = Polygons.of(np.asarray(self.complex.cell_vertices(degree))[chosen])
        cells = kinds.turned_over(cells, degree, turned)
        points, cells, numbers = kinds.without_unused(self.points, cells)
        part = Mesh(points, cells, dimension=degree, box=self._box)
        part.complex._labels = np.flatnonzero(numbers >= 0)
        part.complex._tags = tagging.inherited(self.complex, part.complex, numbers)
        return part

    def de_rham(
        self, metric: str = "mimetic", coefficients: Mapping[int, Any] | None = None
    ) -> MeshDeRham:
        """The calculus of this mesh: its exterior derivatives, and an inner product in each degree.

        Each metric is computed when it is first needed.

        Parameters
        ----------
        metric
            "mimetic" suits any cells, and on simplices it is "whitney", the mass matrix of finite
            elements. "circumcentric", "barycentric" and, on simplices, "cotangent" are diagonal.
        coefficients
            Materials, which weight the metric of a degree, as in `{1: conductivity}`. Each is a
            positive number or a tensor of shape (axes, axes), one of those for each highest cell, a
            function of position such as `lambda x, y: 1 + x`, or a dictionary of those by tag.
            A tensor needs cochains that stand for vectors, and the "circumcentric" and
            "barycentric" metrics take none.

        Returns
        -------
        MeshDeRham
            It has `d`, `laplacian`, `poisson`, `decompose`, `lie` and more.

        References
        ----------
        A. N. Hirani, *Discrete Exterior Calculus*, PhD thesis, Caltech (2003).
        K. Lipnikov, G. Manzini and M. Shashkov, J. Comput. Phys. 257, 1163 (2014).

        Examples
        --------
        >>> import dec
        >>> X = dec.grid((16, 16)).de_rham("mimetic", {1: 2.0})  # a conductivity of 2
        >>> u = X.poisson(1, dirichlet=0)
        >>> print(u.values.max().round(3))
        0.037
        """
        if metric not in METRICS:
            raise InputError(f"the metrics are {', '.join(map(repr, METRICS))}, not {metric!r}")
        needs = {"whitney": "Whitney forms", "cotangent": "cotangent weights"}
        if metric in needs and not isinstance(self._geometry.whole, SimplexGeometry):
            raise MetricError(f"{needs[metric]} need simplices; here, use the mimetic metric")
        return MeshDeRham(self._geometry, metric, {} if coefficients is None else coefficients)

    def oriented(self) -> "Mesh":
        """The same mesh with the cells of negative `orientation` turned over.

        Returns
        -------
        Mesh
            Its cells keep their order and tags.
        """
        cells = kinds.turned_over(self._cells, self.dimension, self.orientation < 0)
        mesh = Mesh(self.points, cells, dimension=self.dimension, box=self._box)
        mesh.complex._tags, mesh.complex._labels = self.complex._tags, self.complex._labels
        return mesh

    def refined(self, times: int = 1) -> "Mesh":
        """The mesh with every edge halved, which keeps its tags, box and orientation.

        Simplices, prisms and hexahedra are cut into their own kind, and a pyramid into pyramids
        and tetrahedra. Any other cell gets a child at each vertex, which reaches to the mean of
        its vertices. So polygons become quadrilaterals.

        Parameters
        ----------
        times
            How often to refine.

        Returns
        -------
        Mesh
            The old vertices come first, and the children follow in the order of their parents.
        """
        require_whole("times", times, 0)
        if times == 0:
            return self
        self.volumes()  # a faulty cell is named by its index here
        points, cells, among = refinement.refine(self._geometry, self._cells)
        mesh = Mesh(points, cells, dimension=self.dimension, box=self._box)
        mesh.complex._tags = refinement.refined_tags(self.complex, mesh.complex, among)
        try:
            mesh.volumes()
        except MetricError as error:
            raise MetricError(
                "the mesh cannot be refined, as some cell is too far from convex to be cut at "
                f"the mean of its vertices. In the refined mesh, {error}"
            ) from error
        return mesh.refined(times - 1)

    def _unwrapped(self) -> tuple["Mesh", Array]:
        """These cells in one piece each with no box, and the vertex here behind each point."""
        return (self, np.arange(len(self.points))) if self._box is None else self._unwrapped_mesh

    @cached_property
    def _unwrapped_mesh(self) -> tuple["Mesh", Array]:
        assert self._box is not None
        points, cells, origins = seams.unwrap(self.points, self._cells, self.complex, self._box)
        return Mesh(points, cells, dimension=self.dimension), origins

    def __repr__(self) -> str:
        kind = "Mesh" if self.box is None else "periodic Mesh"
        return f"<{kind} of shape {self.complex.shape} in {self.points.shape[1]} dimensions>"


def _checked_geometry(
    points: Array, cells: kinds.Cells, dimension: int, periodic: bool
) -> CellGeometry:
    vertices = kinds.listed_vertices(cells)
    try:
        geometry = kinds.geometry_of(points, cells, dimension)
    except TopologyError as error:
        if len(vertices) and (vertices.min(), vertices.max()) == (1, len(points)):
            raise TopologyError(f"{error}; if the cells count from 1, subtract 1") from error
        if periodic:
            raise TopologyError(f"{error}; in a periodic mesh, {seams.TOO_COARSE}") from error
        raise
    used = np.zeros(len(points), dtype=bool)
    used[vertices] = True
    if not used.all():
        raise TopologyError(
            f"no cell uses {name_places('vertex', np.flatnonzero(~used))}; "
            "Mesh.compact(points, cells) drops unused points"
        )
    return geometry


def _as_points(points: ArrayLike) -> Array:
    array = as_numbers(points, "points", row="vertex")
    if array.dtype == object:
        raise InputError("a mesh needs floating-point coordinates")
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"points need a row of coordinates for each vertex, not {array.shape}")
    return array.reshape(len(array), -1)
