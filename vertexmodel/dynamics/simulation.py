"""A tissue that moves, rearranges and grows."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from numpy.typing import ArrayLike

from dec import InputError
from dec.errors import require_whole
from vertexmodel.dynamics.arguments import (
    check_between,
    check_choice,
    check_hooks,
    check_model,
    check_positive,
)
from vertexmodel.dynamics.boundaries.walls import Wall, checked_walls, wall_records
from vertexmodel.dynamics.cycle import CellCycle, proliferate
from vertexmodel.dynamics.drives.drive import Drive
from vertexmodel.dynamics.drives.force import VertexForce
from vertexmodel.dynamics.frames import Frame, FrameRecorder
from vertexmodel.dynamics.interruption import deferred_interrupt, locked
from vertexmodel.dynamics.motion.box import as_stress, relax_box
from vertexmodel.dynamics.motion.descent import MAX_STEPS, Descent, Progress
from vertexmodel.dynamics.motion.integration import METHODS, Integrator
from vertexmodel.dynamics.signals.fields import Rule
from vertexmodel.dynamics.state import State, preferred_areas
from vertexmodel.dynamics.steering import Steering
from vertexmodel.dynamics.units import DEFAULT_ERROR, DEFAULT_T1_LENGTH
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue

Callback = Callable[["Simulation"], object]


class Simulation(Steering):
    """A tissue that changes in place, and is valid after every step and event.

    Cells are named by their ids, which are never reused. `copy.copy` branches a run.

    Parameters
    ----------
    tissue, model
        The tissue to start from, and the energy whose gradient moves its vertices.
    seed
        The seed of all random numbers.
    t1_length
        Edges under this length rearrange; 0 turns off every event that is not asked for. If the
        mean area of a cell is outside 0.05–20, the default is in units of the root of that area.
    drives
        What keeps the tissue moving while time passes, such as `SelfPropulsion`.
    walls
        Each `StraightWall` or `CircularWall` that confines it. Vertices beyond a wall are moved on
        to it, and pins on a wall are set free to slide.
    rule
        How cells respond to fields; see the attribute `rule`.
    signal_interval
        The time between two updates of the fields, and two calls of the rule.
    death_time
        About how long a dying cell takes to leave.

    References
    ----------
    Farhadifar, Röper, Aigouy, Eaton and Jülicher, Current Biology 17, 2095 (2007).

    Examples
    --------
    >>> import vertexmodel as vm
    >>> simulation = vm.Simulation(vm.hexagonal_patch(), vm.Model(vm.QuadraticEnergy(1, 3.5)))
    >>> simulation.divide(0)
    (7, 8)
    >>> simulation.relax()
    >>> vm.Mechanics(simulation.tissue, simulation.model).at_rest
    True
    """

    def __init__(
        self,
        tissue: Tissue,
        model: Model,
        seed: int = 0,
        *,
        t1_length: float = DEFAULT_T1_LENGTH,
        drives: Iterable[Drive] = (),
        walls: Iterable[Wall] = (),
        rule: Rule | None = None,
        signal_interval: float = 0.1,
        death_time: float = 5.0,
    ) -> None:
        if not isinstance(tissue, Tissue):
            raise InputError(f"a simulation needs a Tissue, not {type(tissue).__name__}")
        if tissue.vertices.dtype == object:
            raise InputError("an exact tissue cannot be simulated; convert its vertices to floats")
        check_model(model)
        model.check_fits(tissue)
        require_whole("seed", seed, 0)
        check_between("t1_length", t1_length, 0)
        check_positive(signal_interval=signal_interval, death_time=death_time)
        tissue.validate()
        super().__init__(state := State(tissue, model, int(seed), t1_length))
        state.signals.interval, state.signals.death_time = float(signal_interval), float(death_time)
        if walls := checked_walls(walls):
            state.mesh.pinned[state.mesh.touching(wall_records(walls))] = False
        self.drives, self.walls, self.rule = drives, walls, rule

    @locked
    def relax(
        self,
        tol: float = 1e-10,
        *,
        max_steps: int = MAX_STEPS,
        callback: Callback | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Go downhill to a nearby equilibrium. No time passes, so no drive, rule or field acts.

        Parameters
        ----------
        tol
            The largest component of the net force that may be left on a free vertex.
        max_steps
            The steps after which to give up with a `RelaxationError`.
        callback, progress
            As in `run`.
        """
        check_positive(tol=tol)
        require_whole("max_steps", max_steps, 1)
        self._follow(Descent(self._state, max_steps, progress).rounds(tol), callback, progress)

    @locked
    def relax_box(
        self,
        stress: ArrayLike = 0.0,
        tol: float = 1e-10,
        *,
        max_steps: int = MAX_STEPS,
        callback: Callback | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`relax`, and strain the periodic box until the tissue bears a given mean stress.

        Parameters
        ----------
        stress
            A symmetric 2 × 2 matrix, or a number for an isotropic stress. Tension is positive.
        tol
            How far the stress may be from that, and the net forces from zero.
        max_steps, callback, progress
            As in `relax`.
        """
        check_positive(tol=tol)
        require_whole("max_steps", max_steps, 1)
        self._follow(relax_box(self._state, as_stress(stress), tol, max_steps), callback, progress)

    @locked
    def run(
        self,
        until: float,
        *,
        method: str = "adaptive",
        dt: float = 0.05,
        error: float = DEFAULT_ERROR,
        frames: Iterable[float] = (),
        callback: Callback | None = None,
        progress: Progress | None = None,
    ) -> list[Frame]:
        """Move through time, by dr/dt = −∇U and the drives. After Ctrl-C, the same call goes on.

        Parameters
        ----------
        until
            The time at which to stop, on the simulation's clock.
        method
            "adaptive" chooses its steps, and "rk4" takes classical Runge–Kutta steps of `dt`.
        dt
            The step of "rk4", or the first one of "adaptive".
        error
            The error, a length, that an adaptive step may add to any position. The default is 1e-6,
            or 1e-4 near events and under noise, and scales with the cells as `t1_length` does.
            A value that you give holds everywhere.
        frames
            Increasing times at which to take a `Frame`.
        callback
            `callback(simulation)` is called after each step. It may read, change or save the run.
        progress
            `progress(fraction)` is told how much is done.

        Returns
        -------
        list of Frame
            One for each time in `frames` that this call reaches.

        References
        ----------
        Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993), section II.4,
        for Merson's scheme.

        Examples
        --------
        >>> import vertexmodel as vm
        >>> simulation = vm.Simulation(vm.hexagonal_patch(), vm.Model(vm.QuadraticEnergy(1, 3.5)))
        >>> first, last = simulation.run(until=2, frames=[0, 2])
        >>> bool(last.model.energy(last.tissue) < first.model.energy(first.tissue))
        True
        """
        check_between("until", until, self.time)
        integrator = Integrator(self._state, method, dt, error, _batch(callback, progress))
        recorder = FrameRecorder(self._state, frames)
        self._follow(self._steps(float(until), integrator, recorder), callback, progress)
        return recorder.frames

    def _steps(
        self, until: float, integrator: Integrator, recorder: FrameRecorder
    ) -> Iterator[float]:
        start = self.time
        recorder.record()
        while self.time < until:
            integrator.advance(min(until, recorder.next_time))
            recorder.record()
            yield (self.time - start) / (until - start)

    @locked
    def grow(
        self,
        cells: int,
        *,
        cycle_time: float = 1000.0,
        spread: float = 0.25,
        axis: str | float = "shortest",
        doubling_time: float = 0.0,
        method: str = "quasistatic",
        dt: float = 0.05,
        error: float = DEFAULT_ERROR,
        tol: float = 1e-10,
        relax: bool | None = None,
        frames: Iterable[float] = (),
        callback: Callback | None = None,
        progress: Progress | None = None,
    ) -> list[Frame]:
        """Divide cells as they come of age, and then come to rest.

        Parameters
        ----------
        cells
            The number of cells at which to stop. A rule that divides many at once may pass it.
        cycle_time, spread, axis, doubling_time, method, dt, error, tol
            As in `vertexmodel.grow`.
        relax
            Whether to end at rest, as is the default. Walls hold then, but drives don't act. With
            False the tissue is left as it is at the last division, still under any `VertexForce`.
        frames, callback, progress
            As in `run`. The times may be endless, and quasistatic frames are at rest.

        Returns
        -------
        list of Frame
            One for each time in `frames` that this call reaches.
        """
        state, cycle = self._state, CellCycle(cycle_time, spread, axis, doubling_time)
        require_whole("cells", cells, len(state.mesh.slots))
        check_positive(dt=dt, error=error, tol=tol)
        check_choice("method", method, ("quasistatic", *METHODS))
        if doubling_time:
            preferred_areas(state.model.law)
        if state.is_driven and method not in METHODS:
            raise InputError(
                "quasistatic growth needs a tissue that comes to rest, and this one is driven, or "
                "has a rule, a moving clamp, dying cells or fields that evolve: grow by the method "
                "'adaptive' or 'rk4', or remove those"
            )
        if relax is None and state.drives.find(VertexForce):
            message = "grow ends with a relax in which the VertexForce does not act"
            warnings.warn(f"{message}: pass relax=False to keep it, or relax=True", stacklevel=3)
        batch = _batch(callback, progress)
        integrator = Integrator(state, method, dt, error, batch) if method in METHODS else None
        recorder, rests = FrameRecorder(state, frames), relax is None or bool(relax)
        work = proliferate(state, cells, cycle, integrator, recorder, tol, rests)
        self._follow(work, callback, progress)
        return recorder.frames

    def _follow(
        self, work: Iterator[float], callback: Callback | None, progress: Progress | None
    ) -> None:
        """Do some work. Between its pieces, hooks and other threads may use the simulation."""
        check_hooks(callback=callback, progress=progress)
        outer, self._finishers = self._finishers, {}
        if (finish := getattr(callback, "_finish", None)) is not None:
            self._finishers[id(callback)] = partial(finish, self)
        try:
            with deferred_interrupt() as interrupt:
                for done in work:
                    with self._lock.released():
                        if callback is not None:
                            callback(self)
                        if progress is not None:
                            progress(done)
                    if interrupt.is_set():
                        break
                for finisher in list(self._finishers.values()):
                    finisher()
        finally:
            self._finishers = outer
        if progress is not None:
            progress(1.0)


def _batch(callback: Callback | None, progress: Progress | None) -> int:
    """The most steps to take between two calls of the hooks."""
    return 1 if callback is not None else 8 if progress is not None else 64
