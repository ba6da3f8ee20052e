"""Cell complexes and their homology: connectivity with no geometry."""

from dec.topology.complex import CellComplex
from dec.topology.components import component_labels
from dec.topology.cotrees import Cotrees
from dec.topology.cycles import ordered_cycles, polygons_from_sides
from dec.topology.homology.twisted import TwistedCotrees
from dec.topology.incidences import check_degree
from dec.topology.lookup import lists_rows, matching_rows
from dec.topology.polygons import Polygons, PolygonsLike
from dec.topology.polyhedra import SIDES, Polyhedra, lists_faces, mirrored
from dec.topology.signed_graphs import takes_differences
from dec.topology.simplices import Simplices, local_faces
from dec.topology.tags import Tags, tag_names

__all__ = [
    "SIDES",
    "CellComplex",
    "Cotrees",
    "Polygons",
    "PolygonsLike",
    "Polyhedra",
    "Simplices",
    "Tags",
    "TwistedCotrees",
    "check_degree",
    "component_labels",
    "lists_faces",
    "lists_rows",
    "local_faces",
    "matching_rows",
    "mirrored",
    "ordered_cycles",
    "polygons_from_sides",
    "tag_names",
    "takes_differences",
]
