"""A mesh as a table of edges, and the patches of it that are given shorter steps.

The table is made afresh for each step, from the mesh alone. Its nodes and faces are the vertices
and cells, numbered so that neighbours lie close in memory. Nodes have only a `shift` from where
the step began, and edges the `vector` that they had then, so a periodic box costs nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from dec.arrays import Array
from dec.editing.kernels.compiling import inlined, part, record
from dec.editing.kernels.flat import FlatMesh, periods_of, row, trace
from dec.editing.kernels.vectors import cross, dot, norm, scaled, sheared

MOST_DEPTH = 12
_Index = np.uint32

# An edge counts as no shorter than `least` when its direction is found. `weight` is the caller's.
_EDGE = record(
    tail=_Index,
    head=_Index,
    left=_Index,
    right=_Index,
    vector=complex,
    inverse_length=float,
    weight=float,
    least=np.float32,
    corner=_Index,
)
_NODE = record(shift=complex, force=complex)
# The `origin` of a node is its vertex, or in a patch its node in the patch above.
_ROLE = record(origin=_Index, copy=_Index, is_free=np.bool_, is_rough=np.bool_, is_chosen=np.bool_)
# A face stays proper while no corner moves by more than the root of its `slack`.
_FACE = record(
    area=float,
    perimeter=float,
    by_area=float,
    by_perimeter=float,
    first_area=float,
    slack=float,
    cell=_Index,
    copy=_Index,
)
# A patch has ranges of edges, nodes and faces. Its nodes from `border` on are moved by the patch
# above, and its first face stands for all that lie outside it.
_PATCH = record(
    **dict.fromkeys(("first_edge", "edge_end", "first_node", "border", "node_end"), np.intp),
    **dict.fromkeys(("first_face", "face_end", "steps_left"), np.intp),
    time=float,
    step=float,
)


class Table(NamedTuple):
    """A stack of `patches`, of which the first is the whole mesh, and the rows that they use."""

    edges: Array
    nodes: Array
    roles: Array
    faces: Array
    patches: Array


class Numbering(NamedTuple):
    """The cells in the `order` of their faces, the face of each cell, and each vertex's node."""

    order: Array
    faces: Array
    nodes: Array


def new_table(edges: int) -> Table:
    """Room for a mesh of so many edges. Most of it is never touched, and so costs no memory."""
    rows = _room_for(edges) + MOST_DEPTH + 1
    shapes = (rows, _EDGE), (rows, _NODE), (rows, _ROLE), (rows, _FACE), (MOST_DEPTH + 1, _PATCH)
    return Table(*(np.zeros(*shape) for shape in shapes))


def new_numbering(order: Array, cells: int, vertices: int) -> Numbering:
    """The numbering that takes the living cells in this order."""
    faces = np.zeros(cells + 1, _Index)  # the outside, −1, has the face 0
    faces[order] = 1 + np.arange(len(order))
    return Numbering(order, faces, np.zeros(vertices, _Index))


@part
def _room_for(edges: int) -> int:
    return 3 * edges + 8192


@part
def tabulate(
    mesh: FlatMesh, numbering: Numbering, table: Table, outline: Array, short: float
) -> None:
    """Make the first patch. An edge may shrink freely to half its length, or to half of `short`."""
    loops, periods, whole = mesh.loops, periods_of(mesh), table.patches[0]
    n_edges = n_nodes = 0
    for k, cell in enumerate(numbering.order):
        loop, start, face = row(loops, cell), loops.starts[cell], table.faces[k + 1]
        trace(mesh.points, loop, periods, outline)
        face.cell = cell
        face.first_area, face.slack = _area_and_slack(outline, len(loop), periods[0])
        for vertex in loop:
            node = numbering.nodes[vertex]
            if node >= n_nodes or table.roles[node].origin != vertex:
                numbering.nodes[vertex], table.roles[n_nodes].origin = n_nodes, vertex
                n_nodes += 1
        for place in range(len(loop)):
            other = numbering.faces[mesh.across[start + place]]
            if other <= k:
                edge, vector = table.edges[n_edges], outline[place + 1] - outline[place]
                edge.tail = numbering.nodes[loop[place]]
                edge.head = numbering.nodes[loop[place + 1 if place + 1 < len(loop) else 0]]
                edge.left, edge.right, edge.corner = k + 1, other, start + place
                edge.vector, edge.weight, edge.least = vector, 0.0, short / 2
                if dot(vector, vector) < short * short:
                    edge.least = norm(vector) / 2
                n_edges += 1
    whole.edge_end, whole.face_end = n_edges, len(numbering.order) + 1
    whole.border = whole.node_end = n_nodes


@inlined
def _area_and_slack(outline: Array, size: int, period: complex) -> tuple[float, float]:
    """A polygon's area, and the square of a distance that its corners can all safely move.

    It is safe while every side still runs anticlockwise about one point, and is short for the box.
    """
    centre = 0j
    for k in range(size):
        centre += outline[k]
    centre = scaled(centre, 1 / size)
    area, thinnest, reach = 0.0, math.inf, 0.0
    for k in range(size):
        spoke = outline[k] - centre
        wedge = cross(spoke, outline[k + 1] - centre)
        area, thinnest, reach = area + wedge, min(thinnest, wedge), max(reach, dot(spoke, spoke))
    if thinnest < 1e-4 * reach or 0 < dot(period, period) < 45 * reach:
        return area / 2, -1.0
    return area / 2, thinnest * thinnest / (9 * reach)


@inlined
def vertex_of(roles: Array, node: int) -> int:
    """The vertex that a node of the first patch stands for."""
    return int(np.intp(roles[node].origin))


@inlined
def present_vector(edge: np.record, nodes: Array) -> complex:
    """The vector along an edge, with its ends at their shifts."""
    return complex(edge.vector + nodes[edge.head].shift - nodes[edge.tail].shift)


@part
def measure(table: Table, patch: np.record, strain: float, short: float) -> None:
    """Find a patch's lengths and areas, as a simple shear of the whole mesh would leave them.

    The ends of an edge under `short` become rough.
    """
    nodes, faces = table.nodes, table.faces
    for face in faces[patch.first_face : patch.face_end]:
        face.area, face.perimeter = face.first_area, 0.0
    for edge in table.edges[patch.first_edge : patch.edge_end]:
        vector = present_vector(edge, nodes)
        length = norm(sheared(vector, strain))
        # What an edge has swept out since the step began, one face gains and the other loses.
        swept = cross(nodes[edge.tail].shift + nodes[edge.head].shift, edge.vector + vector) / 4
        left, right = faces[edge.left], faces[edge.right]
        left.area, left.perimeter = left.area + swept, left.perimeter + length
        right.area, right.perimeter = right.area - swept, right.perimeter + length
        if length < short:
            table.roles[edge.tail].is_rough = table.roles[edge.head].is_rough = True
            length = max(length, edge.least)
        edge.inverse_length = 1 / length


@part
def cut_patch(table: Table, depth: int) -> bool:
    """Stack the patch that moves the chosen nodes of the one at `depth`, if there is room.

    It has the faces round those nodes, with all their edges.
    """
    above, roles, faces = table.patches[depth], table.roles, table.faces
    edges = table.edges[above.first_edge : above.edge_end]
    if depth == MOST_DEPTH or above.edge_end + len(edges) > _room_for(table.patches[0].edge_end):
        return False
    patch = table.patches[depth + 1]
    patch.first_edge = patch.edge_end = above.edge_end
    patch.first_node = patch.node_end = above.node_end
    patch.first_face, patch.face_end = above.face_end, above.face_end + 1
    for node in range(above.first_node, above.node_end):
        roles[node].copy = 0
        if roles[node].is_chosen:
            _copy_node(roles, patch, node)
    patch.border = patch.node_end
    for face in faces[above.first_face : above.face_end]:
        face.copy = patch.first_face
    for edge in edges:
        if roles[edge.tail].is_chosen | roles[edge.head].is_chosen:
            _copy_face(faces, patch, edge.left, above.first_face)
            _copy_face(faces, patch, edge.right, above.first_face)
    for edge in edges:
        left, right = faces[edge.left].copy, faces[edge.right].copy
        if max(left, right) > patch.first_face:
            table.edges[patch.edge_end] = edge
            copy = table.edges[patch.edge_end]
            copy.left, copy.right = left, right
            copy.tail = _copy_node(roles, patch, edge.tail)
            copy.head = _copy_node(roles, patch, edge.head)
            patch.edge_end += 1
    return True


@inlined
def _copy_node(roles: Array, patch: np.record, node: int) -> int:
    role = roles[node]
    if role.copy == 0:
        role.copy, copy = patch.node_end, roles[patch.node_end]
        copy.origin, copy.is_chosen = node, False
        copy.is_free, copy.is_rough = role.is_free, role.is_rough
        patch.node_end += 1
    return int(role.copy)


@inlined
def _copy_face(faces: Array, patch: np.record, index: int, outside: int) -> None:
    face = faces[index]
    if index != outside and face.copy == patch.first_face:
        face.copy, copy = patch.face_end, faces[patch.face_end]
        copy.cell, copy.first_area = face.cell, face.first_area
        patch.face_end += 1
