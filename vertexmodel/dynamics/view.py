"""What can be read of a simulation. Reading changes no run, even from another thread."""

import copy
from collections.abc import Callable, Mapping
from numbers import Integral
from types import MappingProxyType
from typing import Self

import numpy as np

from dec import InputError
from dec.arrays import Array
from vertexmodel.dynamics.events.log import Event
from vertexmodel.dynamics.forces import bare_forces
from vertexmodel.dynamics.frames import Frame, take_frame
from vertexmodel.dynamics.interruption import FairLock, locked
from vertexmodel.dynamics.mesh.reactions import wall_reactions
from vertexmodel.dynamics.mesh.walls import TOUCHING
from vertexmodel.dynamics.state import State
from vertexmodel.tissue.tissue import Tissue


class SimulationView:
    """The part of `Simulation` that reads its state."""

    def __init__(self, state: State) -> None:
        self._state, self._lock = state, FairLock()
        # What is to be called when the present `run`, `grow` or `relax` stops.
        self._finishers: dict[int, Callable[[], object]] = {}

    @property
    @locked
    def tissue(self) -> Tissue:
        """The tissue as it is now. Cells and vertices keep their order, and new ones go last.

        Vertices that touch a wall are marked as pinned, so that `Mechanics` takes them as held.
        """
        return self._state.tissue

    @property
    @locked
    def fields(self) -> Mapping[str, Array]:
        """A copy of each field by name, with a value for each cell of `tissue`."""
        return self._state.signals.named(self._state.signals.rows())

    @property
    @locked
    def cell_types(self) -> Array | None:
        """The type of each cell of `tissue`, if the line tensions were given by type."""
        return self._state.cell_types

    @property
    @locked
    def displacements(self) -> Array:
        """How far the centre of each cell of `tissue` has moved, through any periodic box.

        A daughter's is measured from where her first ancestor began. The shape is (n_cells, 2).
        """
        self._state.mesh.compact()
        return self._state.mesh.displacements()

    @property
    @locked
    def frame(self) -> Frame:
        """The tissue, model and fields of one moment, whose cells match even in a run.

        Until the run ends, the fields are those of the last update, up to `signal_interval` ago.
        """
        return take_frame(self._state, self.time)

    @property
    @locked
    def wall_forces(self) -> Array:
        """How hard the tissue presses on each of `walls`: the sum of the forces normal to it."""
        state, forces = self._state, self._net_forces()
        if not state.walls:
            return np.zeros(0)
        found = wall_reactions(state.mesh, state.mesh.points, forces, TOUCHING * state.spacing)
        pressed = found.walls >= 0
        return np.bincount(found.walls[pressed], found.loads[pressed], len(state.walls)) * 1.0

    @property
    @locked
    def clamp_forces(self) -> Mapping[str, Array]:
        """The force (x, y) of the tissue on each clamp, by name."""
        clamps, forces = self._state.clamps, self._net_forces()
        totals = {name: forces[clamps.holds(name)].sum() for name in clamps.paths}
        return {name: np.array([total.real, total.imag]) for name, total in totals.items()}

    def _net_forces(self) -> Array:
        state = self._state
        state.mesh.compact()
        return np.asarray(
            state.drives.forces(state) - bare_forces(state, state.mesh.points).gradient
        )

    @property
    def seed(self) -> int:
        """The seed of the drives, of a rule's chances, and of the ages and axes of division."""
        return self._state.seed

    @property
    def time(self) -> float:
        """The time, in units in which the drag on a vertex is one."""
        return self._state.time

    @property
    @locked
    def events(self) -> tuple[Event, ...]:
        """Every change of topology so far, in order."""
        return tuple(self._state.events)

    @property
    def parents(self) -> Mapping[int, int]:
        """The id of the mother of every cell that was born here, living or not."""
        return MappingProxyType(self._state.parents)

    @locked
    def lineage(self, cell: int) -> list[int]:
        """The ancestry of a cell.

        Parameters
        ----------
        cell
            The id of a cell, living or not.

        Returns
        -------
        list of int
            The ids of the cell, its mother and so on, back to a cell of the first tissue.
        """
        state = self._state
        if not isinstance(cell, Integral) or not (
            cell in state.parents
            or cell in state.mesh.slots
            or any(cell in event.before for event in state.events)
        ):
            raise InputError(f"no cell has had the id {cell}")
        line = [int(cell)]
        while line[-1] in state.parents:
            line.append(state.parents[line[-1]])
        return line

    @locked
    def __copy__(self) -> Self:
        """A branch of the run: a copy that shared its state would be no copy at all."""
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_finishers": {}}

    def __repr__(self) -> str:
        return f"<Simulation: {len(self._state.mesh.slots)} cells at time {self.time:.6g}>"
