"""Growth: cells divide as they come of age, and the tissue moves in between."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from dec import InputError
from vertexmodel.dynamics.arguments import check_between, check_positive
from vertexmodel.dynamics.errors import CollapseError
from vertexmodel.dynamics.events.division import Axis, check_axis, divide
from vertexmodel.dynamics.forces import stiffnesses
from vertexmodel.dynamics.frames import FrameRecorder
from vertexmodel.dynamics.motion.descent import Descent
from vertexmodel.dynamics.motion.integration import Integrator
from vertexmodel.dynamics.state import State

# In a large tissue, quasistatic growth makes the divisions of this part of a cycle together, so
# that its cost stays close to linear in the benchmark's row on growth.
_LARGE, _BATCH = 128, 1 / 32
# Between divisions it rests at the force that would strain a side by this much. That row, and
# the soak, are the test of this number and the next two.
_ROUGH_STRAIN = 2e-3
# A preferred area doubles in so many parts: with rest after each, and as time passes.
_RESTING_PARTS, _MOVING_PARTS = 4, 64


@dataclass(frozen=True)
class CellCycle:
    """Division along `axis`, at an age drawn evenly from `time` · (1 ± `spread`).

    A cell's preferred area doubles at a steady rate over the last `doubling_time` before that.
    """

    time: float
    spread: float
    axis: Axis
    doubling_time: float

    def __post_init__(self) -> None:
        check_positive(cycle_time=self.time)
        check_between("spread", self.spread, 0, 1)
        check_axis(self.axis)
        check_between("doubling_time", self.doubling_time, 0)
        if self.doubling_time > (shortest := self.time * (1 - self.spread)):
            raise InputError(
                f"doubling_time must be at most the shortest cycle, {shortest:g}, "
                f"not {self.doubling_time!r}"
            )

    def next_division(self, state: State, window: float = 0.0) -> float:
        """The time of the next division, or of the last within `window` cycles of it."""
        state.mesh.compact()
        due = state.mesh.cells["due"]
        # Times that don't fit this cycle are left from a longer one, or from before a pause.
        soonest = state.time - 2 * _BATCH * self.time
        latest = state.time + self.time * (1 + self.spread)
        if (ageless := ~((soonest <= due) & (due <= latest))).any():
            due[ageless] = state.time + self.time * state.rng.random(ageless.sum())
        return max(state.time, float(due[due <= due.min() + window * self.time].max()))

    def next_swelling(self, state: State, parts: int) -> float:
        """The end of the next of so many parts of a doubling, in which some cell is swelling."""
        if not self.doubling_time:
            return math.inf
        part, start = self.doubling_time / parts, state.mesh.cells["due"].min() - self.doubling_time
        return float((math.floor(max(start, state.time) / part + 1e-6) + 1) * part)

    def swell(self, state: State, time: float) -> None:
        """Give the cells the preferred areas that they have at a time."""
        if self.doubling_time:
            state.swell(np.clip(2 - (state.mesh.cells["due"] - time) / self.doubling_time, 1, 2))

    def divide_due(self, state: State, most: int) -> None:
        """Divide the cells that are due, oldest first, but no more than `most`."""
        mesh, rng = state.mesh, state.rng
        due = mesh.cells["due"].copy()
        for name in state.tensions.rings:  # a dying cell puts off its division for good
            due[mesh.slots[name]] = mesh.cells["due"][mesh.slots[name]] = state.time + self.time
        ready = rng.permutation(np.flatnonzero(due <= state.time))
        for cell in ready[np.argsort(due[ready], kind="stable")][:most].tolist():
            daughters = [mesh.slots[daughter] for daughter in divide(state, cell, self.axis)]
            ages = self.time * (1 + self.spread * rng.uniform(-1, 1, 2))
            mesh.cells["due"][daughters] = due[cell] + ages


def proliferate(
    state: State,
    cells: int,
    cycle: CellCycle,
    integrator: Integrator | None,
    recorder: FrameRecorder,
    tol: float,
    relax: bool,
) -> Iterator[float]:
    """Grow to `cells` and perhaps `relax`, yielding the fraction done wherever a run can resume."""
    mesh, descent = state.mesh, cache(lambda: Descent(state))
    # Unless cells are vanishing, their number doubles in every cycle.
    deadline = state.time + cycle.time * (8 + 2 * math.log2(cells / len(mesh.slots)))
    while state.time <= deadline:
        if (wanted := cells - len(mesh.slots)) <= 0:
            if not relax:
                return
            state.swell(1.0)
            if descent().finish(tol) and len(mesh.slots) >= cells:
                return
        elif integrator is None:
            _grow_at_rest(descent(), cycle, wanted, recorder, tol)
        else:
            _grow_in_time(state, integrator, cycle, wanted, recorder)
        yield min(len(mesh.slots), cells) / (cells + 1)
    raise CollapseError(
        f"cells collapse as fast as they divide under {state.model}: "
        f"there are {len(mesh.slots)} of {cells} at time {state.time:.6g}",
        state.tissue,
    )


def _grow_at_rest(
    descent: Descent, cycle: CellCycle, wanted: int, recorder: FrameRecorder, tol: float
) -> None:
    """Make a round towards rest. Once there, let cells swell or divide."""
    state = descent.state
    descent.refresh()
    stiffness = float(stiffnesses(state, descent.forces).mean())
    if not descent.round(max(tol, _ROUGH_STRAIN * state.spacing * stiffness)):
        return
    window = _BATCH * (len(state.mesh.slots) >= _LARGE)
    due, records = cycle.next_division(state, window), state.mesh.cells
    ready = records["due"] <= state.time
    if cycle.doubling_time and not (ready.any() and (records["swelling"][ready] == 2).all()):
        # The cells that are to divide together swell together too.
        time = due if window else min(due, cycle.next_swelling(state, _RESTING_PARTS))
        state.time, were = time, records["swelling"].copy()
        recorder.record(tol)
        cycle.swell(state, time)
        if window:
            state.swell(np.minimum(records["swelling"], were + 1 / _RESTING_PARTS))
        return
    if not cycle.doubling_time:
        state.time = due
    recorder.record(tol)
    cycle.divide_due(state, wanted)


def _grow_in_time(
    state: State, integrator: Integrator, cycle: CellCycle, wanted: int, recorder: FrameRecorder
) -> None:
    """Move towards the next division, or make it."""
    recorder.record()
    if (due := cycle.next_division(state)) <= state.time:
        cycle.divide_due(state, wanted)
        return
    end = cycle.next_swelling(state, _MOVING_PARTS)
    cycle.swell(state, end - cycle.doubling_time / (2 * _MOVING_PARTS))
    integrator.advance(min(due, end, recorder.next_time))
