"""Growth: cells divide as they come of age, and the tissue moves in between."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vertexmodel.dynamics.arguments import check_between, check_positive
from vertexmodel.dynamics.errors import CollapseError
from vertexmodel.dynamics.events.division import Axis, check_axis, divide
from vertexmodel.dynamics.frames import Camera
from vertexmodel.dynamics.motion.descent import Descent
from vertexmodel.dynamics.motion.integration import Integrator
from vertexmodel.dynamics.run import State

# In a large tissue, quasistatic growth makes the divisions of this part of a cycle together, so
# that its cost stays close to linear.
_LARGE, _BATCH = 128, 1 / 32
# Between divisions it rests at the force that would strain a side by this much.
_ROUGH_STRAIN = 2e-3


@dataclass(frozen=True)
class CellCycle:
    """Division along `axis`, at an age drawn evenly from `time` · (1 ± `spread`)."""

    time: float
    spread: float
    axis: Axis

    def __post_init__(self) -> None:
        check_positive(cycle_time=self.time)
        check_between("spread", self.spread, 0, 1)
        check_axis(self.axis)

    def next_division(self, state: State, window: float = 0.0) -> float:
        """The time of the next division, or of the last within `window` cycles of it."""
        due = state.mesh.cells["due"]
        # Times that don't fit this cycle are left from a longer one, or from before a pause.
        soonest = state.time - 2 * _BATCH * self.time
        latest = state.time + self.time * (1 + self.spread)
        if (ageless := ~((soonest <= due) & (due <= latest))).any():
            due[ageless] = state.time + self.time * state.rng.random(ageless.sum())
        return max(state.time, float(due[due <= due.min() + window * self.time].max()))

    def divide_ripe(self, state: State, most: int) -> None:
        """Divide the cells that are due, oldest first, but no more than `most`."""
        mesh, rng = state.mesh, state.rng
        due = mesh.cells["due"].copy()
        ripe = rng.permutation(np.flatnonzero(due <= state.time))
        for cell in ripe[np.argsort(due[ripe], kind="stable")][:most].tolist():
            daughters = [mesh.slots[daughter] for daughter in divide(state, cell, self.axis)]
            ages = self.time * (1 + self.spread * rng.uniform(-1, 1, 2))
            mesh.cells["due"][daughters] = due[cell] + ages


def proliferate(
    state: State,
    cells: int,
    cycle: CellCycle,
    integrator: Integrator | None,
    camera: Camera,
    tol: float,
) -> Iterator[float]:
    """Grow to `cells` and come to rest, yielding the fraction done wherever a run can resume."""
    mesh, descent = state.mesh, Descent(state)
    # Unless cells are vanishing, their number doubles in every cycle.
    deadline = state.time + cycle.time * (8 + 2 * math.log2(cells / len(mesh.slots)))
    while state.time <= deadline:
        if len(mesh.slots) >= cells:
            if descent.finish(tol) and len(mesh.slots) >= cells:
                return
        elif integrator is None:
            descent.refresh()
            stiffness = float(state.stiffnesses(descent.forces).mean())
            if descent.round(max(tol, _ROUGH_STRAIN * state.spacing * stiffness)):
                state.time = cycle.next_division(state, _BATCH * (len(mesh.slots) >= _LARGE))
                camera.shoot(tol)
                cycle.divide_ripe(state, cells - len(mesh.slots))
        else:
            integrator.catch_up()
            camera.shoot()
            if (due := cycle.next_division(state)) > state.time:
                integrator.step(min(due, camera.next_time))
            else:
                cycle.divide_ripe(state, cells - len(mesh.slots))
        yield min(len(mesh.slots), cells) / (cells + 1)
    raise CollapseError(
        f"cells collapse as fast as they divide under {state.model}: "
        f"there are {len(mesh.slots)} of {cells} at time {state.time:.6g}",
        state.tissue,
    )
