"""Taking the shifts of a table's nodes back to the mesh, which stays valid."""

from dec.arrays import Array
from dec.editing.kernels.compiling import part
from dec.editing.kernels.flat import FlatMesh
from dec.editing.kernels.patches import Table, present_vector
from dec.editing.kernels.retreat import Retreat, settle, suspect
from dec.editing.kernels.vectors import dot, norm, reduced, scaled, sheared


@part
def hold_open(table: Table) -> None:
    """Give each edge that is under its least length that length, and its first direction."""
    nodes, roles = table.nodes, table.roles
    for edge in table.edges[: table.patches[0].edge_end]:
        vector = present_vector(edge, nodes)
        if dot(vector, vector) < edge.least * edge.least:
            tail, head = 1.0 * roles[edge.tail].is_free, 1.0 * roles[edge.head].is_free
            lack = scaled(edge.vector, edge.least / norm(edge.vector)) - vector
            nodes[edge.tail].shift -= scaled(lack, tail / max(tail + head, 1.0))
            nodes[edge.head].shift += scaled(lack, head / max(tail + head, 1.0))


@part
def move(mesh: FlatMesh, table: Table, retreat: Retreat, box: Array, strain: float) -> bool:
    """Shift the vertices as far as they may go, and shear them and the two periods in `box`.

    Return False, with nothing moved, if a cell would span half of the box.
    """
    whole, nodes, faces = table.patches[0], table.nodes, table.faces
    for node in range(whole.node_end):
        index = table.roles[node].origin
        vertex, before = retreat.vertices[index], sheared(mesh.points[index], strain)
        vertex.move, vertex.share = sheared(nodes[node].shift, strain), 1.0
        retreat.before[index], mesh.points[index] = before, before + vertex.move
    for edge in table.edges[: whole.edge_end]:
        tail, head = nodes[edge.tail].shift, nodes[edge.head].shift
        if dot(tail, tail) > faces[edge.left].slack:
            suspect(retreat, faces[edge.left].cell)
        if dot(head, head) > faces[edge.right].slack and edge.right > 0:
            suspect(retreat, faces[edge.right].cell)
    _shear_box(mesh.periods, box, strain)
    if settle(mesh, retreat):
        return True
    _shear_box(mesh.periods, box, -strain)
    for role in table.roles[: whole.node_end]:
        mesh.points[role.origin] = sheared(retreat.before[role.origin], -strain)
    return False


@part
def _shear_box(periods: Array, box: Array, strain: float) -> None:
    box[0], box[1] = sheared(box[0], strain), sheared(box[1], strain)
    periods[0], periods[1] = reduced(box[0], box[1])
