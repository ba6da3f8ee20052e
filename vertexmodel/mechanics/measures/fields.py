"""Every field of a tissue as named columns, for tables and for files that other programs plot."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from dec import MetricError
from dec.arrays import Array
from vertexmodel.errors import NotAtRestError
from vertexmodel.mechanics.model import Model
from vertexmodel.mechanics.potentials import Potentials, check_boundary
from vertexmodel.mechanics.state import Mechanics
from vertexmodel.tissue.tissue import Tissue


@dataclass
class Fields:
    """Arrays by name on cells, edges and vertices. `missing` says why any others don't exist."""

    cells: dict[str, Array]
    edges: dict[str, Array]
    vertices: dict[str, Array]
    potentials: dict[str, Potentials] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def unless_undefined(self, what: str) -> Iterator[None]:
        """Note in `missing`, rather than raise, that `what` needs equilibrium or a metric."""
        try:
            yield
        except (MetricError, NotAtRestError) as error:
            self.missing[what] = str(error)


def shape_fields(tissue: Tissue) -> Fields:
    """The fields that need no model."""
    cells = {
        "label": tissue.ids,
        "centre": tissue.cell_centres,
        "sides": tissue.cells.sizes,
        "rim": tissue.rim_cells,
        "area": tissue.cell_areas,
        "perimeter": tissue.cell_perimeters,
    }
    edges = {
        "tail": tissue.edges[:, 0],
        "head": tissue.edges[:, 1],
        "centroid": tissue.edge_centroids,
        "rim": tissue.rim_edges,
        "length": tissue.edge_lengths,
        "link": tissue.links,
        "weight": tissue.edge_weights,
    }
    vertices = {
        "position": tissue.vertices,
        "rim": tissue.rim_vertices,
        "pinned": tissue.pinned,
        "triangle_area": tissue.triangle_areas,
    }
    return Fields(cells, edges, vertices)


def all_fields(state: Mechanics, boundary: str = "absolute") -> Fields:
    """Shape, stresses, couples and the eight potentials, as far as each exists."""
    check_boundary(boundary)
    fields = shape_fields(state.tissue)
    cells, edges, vertices = fields.cells, fields.edges, fields.vertices
    for name in ("pressure", "tension", "effective_pressure", "shear_stress", "stress_angle"):
        cells[name] = getattr(state, name)
    cells |= {"stress": state.cell_stress, "affine_couple_stress": state.affine_cell_couple}
    vertices["net_force"] = -state.gradient
    with fields.unless_undefined("affine couples at junctions"):
        vertices["affine_couple"] = state.affine_couple
    with fields.unless_undefined("affine couple stress on edges"):
        edges["affine_couple_stress"] = state.affine_edge_couple
    with fields.unless_undefined("force potential"):
        edges["force_potential"] = state.force_potential
    with fields.unless_undefined("junction couples and triangle stress"):
        vertices["junction_couple"] = state.junction_couple
        vertices |= {"effective_pressure": state.triangle_pressure, "stress": state.triangle_stress}
    with fields.unless_undefined("Airy and Mindlin potentials"):
        for network in ("primal", "dual"):
            found = fields.potentials[network] = state.potentials(network, boundary)
            cells[f"airy_{network}"] = found.airy_cells
            cells[f"mindlin_{network}"] = found.mindlin_cells
            vertices[f"airy_{network}"] = found.airy_vertices
            vertices[f"mindlin_{network}"] = found.mindlin_vertices
            edges[f"couple_stress_{network}"] = found.couple_stress
            edges[f"harmonic_{network}"] = found.harmonic
    edges["tension"] = state.edge_tension
    if isinstance(state.model, Model):
        edges["line_tension"] = state.model.line_tensions(state.tissue)
    return fields


def scalar_columns(arrays: dict[str, Array]) -> dict[str, Array]:
    """Split vectors and tensors into columns such as `stress_xy`; masks become 0 and 1."""
    columns = {}
    for name, values in arrays.items():
        flat = values.reshape(len(values), -1)
        for axes, column in zip(product("xy", repeat=values.ndim - 1), flat.T, strict=True):
            columns[f"{name}_{''.join(axes)}" if axes else name] = np.asarray(column * 1)
    return columns
