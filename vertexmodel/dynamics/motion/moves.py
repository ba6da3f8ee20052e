"""One move of every vertex, taken only if it keeps the tissue valid and lowers its energy."""

from typing import NamedTuple

import numpy as np

from dec import ConvergenceError
from dec.arrays import Array
from vertexmodel.dynamics.errors import RelaxationError
from vertexmodel.dynamics.events.contacts import contact_error, resolve_contacts, rim_cells
from vertexmodel.dynamics.events.rearrangement import examine_edges, shrinking_edges
from vertexmodel.dynamics.forces import Forces, energy_terms, net_forces
from vertexmodel.dynamics.mesh.editable import MoveCheck
from vertexmodel.dynamics.mesh.plane import inner
from vertexmodel.dynamics.state import State
from vertexmodel.errors import TissueError

# The largest change of any side in one move, in mean sides.
_STRIDE = 0.5
# Tiny moves that may be blocked in a row before a descent fails. The soak is the test of both.
_MOST_BLOCKED = 100


class Obstacles(NamedTuple):
    """What stands in the way of a move."""

    spoilt_cells: Array
    collisions: Array
    crushed_sides: Array

    def __bool__(self) -> bool:
        return any(map(len, self))


class Mover:
    """The forces on a compact mesh, kept up to date as it moves and rearranges."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.refresh()

    def refresh(self) -> None:
        """Evaluate the forces afresh."""
        # What has been blocking even small moves, and how many.
        self._blockage: Obstacles | None = None
        self._blocked = 0
        self.renumbered = self.state.mesh.compact()
        self.forces = net_forces(self.state, self.state.mesh.points)
        self._energies = energy_terms(self.state, self.forces)
        self._note_spacing()
        self._least_length = least_length(self.state)

    def _note_spacing(self) -> None:
        sides = self.state.mesh.layout.sizes.sum()
        self.state.note_spacing(float(self.forces.perimeters.sum() / sides))

    def stop_at_walls(self, points: Array) -> None:
        """Bring back those `points` that are beyond a wall."""
        if len((mesh := self.state.mesh).walls):
            from vertexmodel.dynamics.mesh.kernels.confinement import confine

            confine(mesh.walls, points, mesh.free_rim)

    def check_move(self, points: Array) -> MoveCheck:
        """What a move to `points` would do."""
        return self.state.mesh.check_move(points, max(self.state.threshold, self._least_length))

    def strides(self, check: MoveCheck) -> float:
        """How many times longer a move is than may be made at once."""
        return check.largest_change / (_STRIDE * self.state.spacing)

    def crushed_sides(self, points: Array, check: MoveCheck, least: float = 0.0) -> Array:
        """The sides that a move to `points` turns by a right angle, or shrinks under `least`."""
        mesh, sides = self.state.mesh, check.short_sides
        if not len(sides):
            return sides
        before, after = mesh.plane.vectors(sides, mesh.points), mesh.plane.vectors(sides, points)
        is_tiny = np.abs(after) < np.minimum(np.abs(before), least)
        return np.asarray(sides[is_tiny | ((after * before.conj()).real <= 0)])

    def obstacles(self, points: Array, check: MoveCheck) -> Obstacles:
        """What would make the tissue invalid at `points`."""
        mesh = self.state.mesh
        collisions = mesh.rim.collisions(mesh.plane, mesh.points, points)
        crushed = self.crushed_sides(points, check, self._least_length)
        return Obstacles(check.spoilt_cells, collisions, crushed)

    def remove(self, obstacles: Obstacles, check: MoveCheck) -> bool:
        """Rearrange whatever blocks even a small move. Return whether the mesh changed."""
        state, (cells, collisions, sides) = self.state, obstacles
        if not check.largest_change < (state.threshold / 2 or np.inf):
            return False
        if examine_edges(state, sides) or resolve_contacts(state, cells, collisions):
            self.refresh()
            return True
        self._blockage, self._blocked = obstacles, self._blocked + 1
        if self._blocked > _MOST_BLOCKED and check.largest_change < 1e-6 * state.spacing:
            raise self.failure("an edge can neither shrink further nor rearrange")
        return False

    def descend(self, points: Array, check: MoveCheck) -> Forces | None:
        """Move to `points` if that lowers the energy, and rearrange the edges that shrink.

        Return the forces there before any rearrangement, or None if the move is refused.
        """
        state, mesh = self.state, self.state.mesh
        try:
            forces = net_forces(state, points)
        except TissueError:  # the energy is undefined there
            return None
        energies = energy_terms(state, forces)
        rise = float((energies - self._energies).sum())
        if abs(rise) < 1e-12 * (np.abs(energies).sum() + state.spacing**2):
            # The energy has run out of digits, but the work done by the forces has not.
            rise = inner(forces.gradient + self.forces.gradient, points - mesh.points)
        if not (rise <= 0 or check.largest_change <= 1e-14 * np.abs(points).max()):
            return None
        shrinking = shrinking_edges(state, check.short_sides, points)
        mesh.points[:] = points
        self.forces, self._energies, self.renumbered = forces, energies, False
        self._note_spacing()
        if check.largest_change > state.spacing / 20:
            self._blockage, self._blocked = None, 0
        if len(shrinking) and examine_edges(state, shrinking):
            self.refresh()
        return forces

    def failure(self, problem: str) -> ConvergenceError:
        """The error for a tissue that cannot be moved any further."""
        state = self.state
        if self._blockage and not len(self._blockage.crushed_sides):
            spoilt, collisions, _ = self._blockage
            cells = spoilt.tolist() or rim_cells(state.mesh, collisions)
            return contact_error(state, state.ids(cells), is_rim=not len(spoilt))
        return failure(state, problem)


def least_length(state: State) -> float:
    """Where an edge that cannot rearrange stops, while rounding still leaves it a direction."""
    extent = float(np.abs(state.mesh.points).max())
    return min(1e-6 * state.spacing + 1e-8 * extent, 1e-5 * state.spacing)


def failure(state: State, problem: str) -> RelaxationError:
    """The error for a tissue that is stuck, with what may have stopped it."""
    state.check_can_rest()
    tissue = state.tissue
    shortest, force = tissue.edge_lengths.min(), net_forces(state, state.mesh.points).largest
    message = (
        f"{problem}: the largest net force is {force:.2e}, "
        f"and the shortest edge is {shortest:.2e} long"
    )
    if not state.t1_length and shortest < 1e-3 * state.spacing:
        message += "; it is vanishing, and t1_length=0 forbids it to rearrange"
    return RelaxationError(message, tissue)
