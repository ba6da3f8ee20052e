"""A tissue that moves, rearranges and grows."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dec import InputError
from dec.arrays import Array, as_indices, as_numbers
from vertexmodel.dynamics import division, surgery
from vertexmodel.dynamics.descent import Descent
from vertexmodel.dynamics.errors import CollapseError
from vertexmodel.dynamics.events import Event
from vertexmodel.dynamics.integration import METHODS, Integrator
from vertexmodel.dynamics.state import State
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue

Callback = Callable[["Simulation"], object]
Progress = Callable[[float], object]

# Between divisions, quasistatic growth rests at this fraction of the force that a division frees.
_ROUGH_REST = 1e-4


class Frame(NamedTuple):
    """The tissue and its model at one time."""

    time: float
    tissue: Tissue
    model: Model


class Simulation:
    """A tissue that changes in place, and is valid after every step and event.

    Cells are named by their ids, which are never reused. Edges shorter than `t1_length`
    rearrange; zero turns off every event that is not asked for.

    `relax`, `run` and `grow` call `callback(simulation)` wherever a checkpoint can be taken, and
    `progress(fraction)` with an estimate of how much is done.
    """

    def __init__(
        self, tissue: Tissue, model: Model, seed: int = 0, *, t1_length: float = 0.01
    ) -> None:
        if not isinstance(tissue, Tissue):
            raise InputError(f"a simulation needs a Tissue, not {type(tissue).__name__}")
        if tissue.vertices.dtype == object:
            raise InputError("an exact tissue cannot be simulated; convert its vertices to floats")
        _check_model(model, tissue)
        _check_whole("seed", seed, 0)
        if t1_length != 0:
            _check_positive(t1_length=t1_length)
        tissue.validate()
        self._state = State(tissue, model, int(seed), float(t1_length))

    @property
    def tissue(self) -> Tissue:
        """The tissue as it is now. Cells and vertices keep their order, and new ones go last."""
        return self._state.tissue

    @property
    def model(self) -> Model:
        """The model, with parameters given by cell in the order of `tissue`. It can be replaced."""
        return self._state.model

    @model.setter
    def model(self, model: Model) -> None:
        _check_model(model, self.tissue)
        self._state.set_model(model)

    @property
    def seed(self) -> int:
        """The seed of the random ages and axes of division."""
        return self._state.seed

    @property
    def time(self) -> float:
        """The time, in units in which the drag on a vertex is one."""
        return self._state.time

    @property
    def events(self) -> tuple[Event, ...]:
        """Every change of topology so far, in order."""
        return tuple(self._state.events)

    @property
    def parents(self) -> Mapping[int, int]:
        """The id of the mother of every cell that was born here, living or not."""
        return MappingProxyType(self._state.parents)

    def lineage(self, cell: int) -> list[int]:
        """The ids of a cell, its mother and so on, back to a cell of the first tissue."""
        line = [cell]
        while line[-1] in self._state.parents:
            line.append(self._state.parents[line[-1]])
        return line

    def divide(self, cell: int, axis: str | float = "shortest") -> tuple[int, int]:
        """Cut a cell through its centroid, and return the ids of its daughters.

        The new edge runs along the "shortest" axis, at "random", or at an angle in radians.
        """
        division.check_axis(axis)
        return division.divide(self._state, self._slot(cell), axis)

    def t1(self, cell: int, neighbour: int | None = None) -> None:
        """Flip the edge between two cells, or with no `neighbour` a cell's shortest rim edge."""
        other = None if neighbour is None else self._slot(neighbour)
        surgery.flip(self._state, self._slot(cell), other)

    def ablate(self, cells: ArrayLike) -> None:
        """Remove one cell or several, leaving a hole."""
        ids = np.unique(as_indices(cells, "cell ids")).tolist()
        surgery.ablate(self._state, [self._slot(cell) for cell in ids])

    def deform(self, matrix: ArrayLike) -> None:
        """Map every position r to `matrix` @ r, with the pins and the periodic box."""
        surgery.deform(self._state, as_numbers(matrix, "the deformation"))

    def relax(
        self,
        tol: float = 1e-10,
        *,
        max_steps: int = 50_000,
        callback: Callback | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Go downhill until no component of the net force on a free vertex exceeds `tol`.

        This finds a nearby equilibrium and takes no time on the clock.
        """
        _check_positive(tol=tol)
        _check_whole("max_steps", max_steps, 1)
        descent = Descent(self._state, max_steps)
        first, done = max(descent.forces.largest, 2 * tol), 0.0
        while not descent.round(tol):
            done = max(done, math.log(first / max(descent.forces.largest, tol), first / tol))
            self._report(callback, progress, done)
        self._report(None, progress, 1)

    def run(
        self,
        until: float,
        *,
        method: str = "adaptive",
        dt: float = 0.02,
        error: float = 1e-6,
        frames: Iterable[float] = (),
        callback: Callback | None = None,
        progress: Progress | None = None,
    ) -> list[Frame]:
        """Follow dr/dt = −∇U until the clock reads `until`. Return the frames at the given times.

        "rk4" takes steps of `dt`. "adaptive" starts from `dt`, and keeps the error that each step
        adds to any position under `error`.
        """
        _check_positive(dt=dt, error=error)
        state, start = self._state, self.time
        if not (isinstance(until, Real) and start <= until < math.inf):
            raise InputError(f"cannot run until {until}: the time is already {start}")
        integrator, camera = Integrator(state, method, dt, error), _Camera(frames, start)
        camera.shoot(self, start)
        while state.time < until:
            integrator.step(min(float(until), camera.next_time))
            camera.shoot(self, state.time)
            if self._report(callback, progress, (state.time - start) / (until - start)):
                integrator.refresh()
        return camera.frames

    def grow(
        self,
        cells: int,
        *,
        cycle_time: float = 1000.0,
        axis: str | float = "shortest",
        method: str = "quasistatic",
        dt: float = 0.02,
        error: float = 1e-6,
        tol: float = 1e-10,
        frames: Iterable[float] = (),
        callback: Callback | None = None,
        progress: Progress | None = None,
    ) -> list[Frame]:
        """Divide each cell at the age `cycle_time` until there are `cells`, then relax to `tol`.

        The first cells have random ages. Between divisions the tissue moves by a `method` of
        `run`, or comes to rest if that is "quasistatic": the limit of a long cycle. Return the
        frames at the given times, which are at rest too in that limit.
        """
        state, mesh = self._state, self._state.mesh
        _check_whole("cells", cells, len(mesh.slots))
        _check_positive(cycle_time=cycle_time, dt=dt, error=error, tol=tol)
        division.check_axis(axis)
        if method not in (*METHODS, "quasistatic"):
            raise InputError(f"the methods are 'quasistatic', 'adaptive' and 'rk4', not {method!r}")
        descent, camera = Descent(state, 50_000), _Camera(frames, self.time)
        integrator = Integrator(state, method, dt, error) if method in METHODS else None
        births = mesh.cells["birth"]
        ageless = np.isnan(births)
        births[ageless] = self.time - cycle_time * state.rng.random(ageless.sum())
        deadline = self.time + cycle_time * (8 + 2 * math.log2(cells / len(births)))
        while True:
            if len(mesh.slots) >= cells:
                if descent.round(tol) and len(mesh.slots) >= cells:
                    break
            elif integrator is None:
                if descent.round(max(tol, _ROUGH_REST)):
                    state.time = max(self.time, mesh.cells["birth"].min() + cycle_time)
                    camera.shoot(self, state.time, tol)
                    self._divide_ripe(cells, cycle_time, axis)
            else:
                integrator.refresh()
                camera.shoot(self, state.time)
                if (due := mesh.cells["birth"].min() + cycle_time) > state.time:
                    integrator.step(min(due, camera.next_time))
                else:
                    self._divide_ripe(cells, cycle_time, axis)
            if state.time > deadline:
                raise CollapseError(
                    f"cells collapse as fast as they divide under {self.model}: "
                    f"there are {len(mesh.slots)} of {cells} at time {self.time:.6g}",
                    self.tissue,
                )
            self._report(callback, progress, len(mesh.slots) / (cells + 1))
        self._report(None, progress, 1)
        return camera.frames

    def _divide_ripe(self, cells: int, cycle_time: float, axis: str | float) -> None:
        mesh = self._state.mesh
        ripe = np.flatnonzero(mesh.cells["birth"] + cycle_time <= self.time)
        for cell in self._state.rng.permutation(ripe)[: cells - len(mesh.slots)].tolist():
            division.divide(self._state, cell, axis)

    def _report(self, callback: Callback | None, progress: Progress | None, done: float) -> bool:
        """Return whether there is a callback, which may have changed the tissue."""
        if progress is not None:
            progress(float(done))
        if callback is not None:
            callback(self)
        return callback is not None

    def _slot(self, cell: int) -> int:
        if not isinstance(cell, Integral) or cell not in self._state.mesh.slots:
            raise InputError(f"no living cell has the id {cell}")
        return self._state.mesh.slots[cell]

    def to_arrays(self) -> dict[str, Array]:
        """All that a run depends on besides `tissue`, `model` and `seed`, as plain arrays."""
        return self._state.to_arrays()

    @classmethod
    def from_arrays(
        cls, tissue: Tissue, model: Model, seed: int, arrays: Mapping[str, Array]
    ) -> "Simulation":
        """The simulation that `to_arrays` described, which goes on exactly as it would have."""
        simulation = cls(tissue, model, seed)
        simulation._state.restore(arrays)
        return simulation

    def __repr__(self) -> str:
        return f"<Simulation: {len(self._state.mesh.slots)} cells at time {self.time:.6g}>"


class _Camera:
    """Takes frames at increasing times, skipping those that are already past."""

    def __init__(self, times: Iterable[float], now: float) -> None:
        self.frames: list[Frame] = []
        self._times: Iterator[float] = iter(times)
        self.next_time = -math.inf
        while self.next_time < now:
            self._advance()

    def _advance(self) -> None:
        previous, self.next_time = self.next_time, float(next(self._times, math.inf))
        if not self.next_time > previous:
            raise InputError(f"frame times must increase, but {self.next_time} follows {previous}")

    def shoot(self, simulation: Simulation, now: float, tol: float | None = None) -> None:
        if self.next_time <= now and tol is not None:
            simulation = Simulation(
                simulation.tissue, simulation.model, t1_length=simulation._state.t1_length
            )
            simulation.relax(tol)
        while self.next_time <= now:
            self.frames.append(Frame(self.next_time, simulation.tissue, simulation.model))
            self._advance()


def _check_model(model: Model, tissue: Tissue) -> None:
    if not isinstance(model, Model):
        raise InputError(f"a simulation needs a Model, not {type(model).__name__}")
    model.check_fits(tissue)


def _check_positive(**values: Any) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} must be a positive number, not {value!r}")


def _check_whole(name: str, value: Any, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
