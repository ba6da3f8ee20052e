"""The forces, energies and stiffnesses of a state's model, on its compact mesh."""

from typing import NamedTuple

import numpy as np

from dec.arrays import Array
from vertexmodel.dynamics.mesh.plane import as_pairs, as_points
from vertexmodel.dynamics.mesh.reactions import Reactions, wall_reactions
from vertexmodel.dynamics.mesh.walls import ON_WALL
from vertexmodel.dynamics.state import State
from vertexmodel.mechanics.energy import Energy


class Forces(NamedTuple):
    """The model at one set of positions.

    The gradient is complex, and lacks what pins bear, and the `reactions` of any walls.
    """

    gradient: Array
    areas: Array
    perimeters: Array
    line_energies: Array
    reactions: Reactions | None = None

    @property
    def contacts(self) -> bytes:
        """A value that tells which vertices press on which walls."""
        return b"".join(column.tobytes() for column in (self.reactions or ())[:2])

    @property
    def largest(self) -> float:
        """The largest component of the net force on a free vertex."""
        return float(np.abs(self.gradient.view(float)).max())


def net_forces(state: State, points: Array) -> Forces:
    """Evaluate the model on the compact mesh, with its vertices at `points`."""
    forces = bare_forces(state, points)
    forces.gradient[state.mesh.pinned] = 0
    if not len(state.mesh.walls):
        return forces
    reach = ON_WALL * state.spacing + 1e-14 * np.abs(points).max()
    reactions = wall_reactions(state.mesh, points, -forces.gradient, reach)
    reactions.remove_from(forces.gradient)
    return forces._replace(reactions=reactions if len(reactions.vertices) else None)


def bare_forces(state: State, points: Array) -> Forces:
    """`net_forces`, as if there were no pins or walls."""
    pairs, areas, perimeters = state.kernel(as_pairs(points), state.mesh.layout)
    gradient, line_energies = as_points(pairs), np.zeros(0)
    if not state.tensions.are_absent:
        from vertexmodel.mechanics.kernel import add_line_gradient

        edges = state.mesh.polygons().edges
        vectors = state.mesh.plane.vectors(edges, points)
        line_energies = add_line_gradient(edges, vectors, state.edge_tensions, gradient)
    return Forces(gradient, areas, perimeters, line_energies)


def energy_terms(state: State, forces: Forces) -> Array:
    """The energy of each cell, with its work against the external pressure, and each edge."""
    model = state.model
    cells = model.law.value(forces.areas, forces.perimeters) + model.p_ext * forces.areas
    return np.concatenate([cells, forces.line_energies])


def stiffnesses(state: State, forces: Forces) -> Array:
    """Roughly how hard each cell resists a change in the length of one side."""
    by_area, _, by_perimeter = state.model.law.second_derivatives(*forces[1:3])
    sides = forces.perimeters / state.mesh.layout.sizes
    return np.asarray(np.abs(by_perimeter) + np.abs(by_area) * sides**2)


def force_unit(state: State, forces: Forces) -> float:
    """The force on a vertex per unit strain of the mean cell."""
    return float(stiffness_to_strain(state, state.model.law, *forces[1:3]).mean())


def stiffness_to_strain(state: State, law: Energy, *sizes: Array) -> Array:
    """The force on a vertex per unit strain, found by stretching cells of these sizes."""
    stretched = 1.1**2 * sizes[0], 1.1 * sizes[1]
    with np.errstate(all="ignore"):
        push = np.abs(law.pressure(*stretched) - law.pressure(*sizes)) * state.spacing
        pull = np.abs(law.tension(*stretched) - law.tension(*sizes))
    return np.asarray(np.nan_to_num(push + pull) / 0.1)
