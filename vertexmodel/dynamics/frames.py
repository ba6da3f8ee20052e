"""Snapshots of a simulation at chosen times."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from dec import InputError
from vertexmodel.dynamics.descent import Descent
from vertexmodel.dynamics.state import State
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue


class Frame(NamedTuple):
    """The tissue and its model at one time."""

    time: float
    tissue: Tissue
    model: Model


class Camera:
    """Takes frames at increasing times, which may be endless, skipping those that are past."""

    def __init__(self, state: State, times: Iterable[float]) -> None:
        if not isinstance(times, Iterable):
            raise InputError(f"frames must be a list of times, not {times!r}")
        self._state, self._times = state, iter(times)
        self.frames: list[Frame] = []
        self.next_time = -math.inf
        while self.next_time < state.time:
            self._advance()

    def _advance(self) -> None:
        previous, self.next_time = self.next_time, float(next(self._times, math.inf))
        if not self.next_time > previous:
            raise InputError(f"frame times must increase, but {self.next_time} follows {previous}")

    def shoot(self, tol: float | None = None) -> None:
        """Take the frames that are due. With `tol` they show a copy that is relaxed that far."""
        state, now = self._state, self._state.time
        if tol is not None and self.next_time <= now:
            state = State(state.tissue, state.model, state.seed, state.t1_length)
            for _ in Descent(state).rounds(tol):
                pass
        while self.next_time <= now:
            self.frames.append(Frame(self.next_time, state.tissue, state.model))
            self._advance()
