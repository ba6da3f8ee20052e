"""Descent to equilibrium by preconditioned L-BFGS, which stops on the force."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import count, pairwise

import numpy as np

from dec import ConvergenceError
from dec.arrays import Array
from vertexmodel.dynamics.arguments import check_consistent
from vertexmodel.dynamics.errors import ContactError
from vertexmodel.dynamics.events.bends import thin_rim
from vertexmodel.dynamics.events.rearrangement import review
from vertexmodel.dynamics.forces import Forces, energy_terms, force_unit, stiffnesses
from vertexmodel.dynamics.mesh.editable import MoveCheck
from vertexmodel.dynamics.motion.moves import Mover
from vertexmodel.dynamics.motion.preconditioners import Preconditioner, shifted_hessian, springs
from vertexmodel.dynamics.motion.soft_descent import is_floppy, minimise_in_engine
from vertexmodel.dynamics.state import State

Progress = Callable[[float], object]

MAX_STEPS = 50_000
# The first four of these are set for speed in the benchmark's rows on relaxation and growth.
#
# Steps before a preconditioner is renewed: if the tissue has changed shape, and in any case.
_STEPS_IF_CHANGED, _STEPS_PER_PRECONDITIONER = 25, 150
# The steps that L-BFGS remembers.
_HISTORY = 4
# Factorisations between two of the engine's rounds.
_MOST_HESSIANS = 2
# Steps at forces that are little more than rounding, before a tolerance is given up.
_MOST_IDLE = 300
# In small units, such as SI, every force may be under a tolerance that was meant to be tight.
_TIGHT, _LARGEST_STRAIN = 1e-10, 1e-7
# So many of the engine's steps count as one.
_ENGINE_STEPS_PER_STEP = 8
# A tissue is resized by whole powers of this factor.
_NOTCH, _MOST_NOTCHES = 1.25, 100


class Descent(Mover):
    """A relaxation in rounds. Each round depends on the state alone, so a run can resume there."""

    def __init__(
        self, state: State, max_steps: int = MAX_STEPS, progress: Progress | None = None
    ) -> None:
        super().__init__(state)
        check_consistent(state.model.law, self.forces.areas, self.forces.perimeters)
        self._max_steps, self._steps, self._idle_steps, self._travel = max_steps, 0.0, 0, 0.0
        self._progress, self._first_force, self._done = progress, self.forces.largest, 0.0

    def rounds(self, tol: float) -> Iterator[float]:
        """Come to rest, yielding the fraction done between rounds."""
        while not self.finish(tol):
            yield self._done

    def finish(self, tol: float) -> bool:
        """Make a round towards a result, which must also have a dual network."""
        return self.round(tol, is_final=True)

    def round(self, tol: float, is_final: bool = False) -> bool:
        """Go downhill for as long as one preconditioner serves. Return whether at rest."""
        state = self.state
        self.refresh()
        self._resize()
        if review(state):
            self.refresh()
        if tol <= _TIGHT:
            tol = min(tol, _LARGEST_STRAIN * force_unit(state, self.forces) or tol)
        # Springs get about as many steps as it would cost to factorise the Hessian.
        steps = max(_STEPS_PER_PRECONDITIONER, math.isqrt(len(state.mesh.points)))
        logged, taken = len(state.events), self._steps
        if (
            self.forces.largest > tol
            and is_floppy(state, self.forces)
            and self._minimise_in_engine(tol)
        ):
            self._use_hessians(tol, range(_MOST_HESSIANS * (len(state.events) == logged)))
        elif self.forces.largest > tol and self._follow(springs(state, self.forces), tol, steps):
            self._use_hessians(tol, () if is_floppy(state, self.forces) else count())
        if self.forces.largest <= tol and not review(state):
            state.reset_openings()
            self._idle_steps = 0
            if not (is_final and thin_rim(state)):
                self._steps = 0
                return True
        # Events that undo each other need no step between them, and must run out of steps too.
        if self._steps == taken:
            self._count_step(tol, self.forces.largest)
        return False

    def _resize(self) -> None:
        """Scale a free tissue that is far from its size, as in pixels, before it can crumple."""
        state, forces = self.state, self.forces
        if not state.is_free or len(state.mesh.walls):
            return

        def energy(scale: float) -> float:
            sizes = scale**2 * forces.areas, scale * forces.perimeters, scale * forces.line_energies
            with np.errstate(all="ignore"):
                return float(energy_terms(state, Forces(forces.gradient, *sizes)).sum())

        for factor in (_NOTCH, 1 / _NOTCH):
            scales = pairwise(factor**notch for notch in range(_MOST_NOTCHES))
            best = next((scale for scale, more in scales if not energy(more) < energy(scale)), 1)
            if best not in (1, factor):
                points = state.mesh.points
                points[:] = points.mean() + best * (points - points.mean())
                self.refresh()
                return

    def _minimise_in_engine(self, tol: float) -> bool:
        """Make a round in the engine. Return whether nothing held it up."""
        try:
            for evaluations, force in minimise_in_engine(self.state, self.forces, tol / 2):
                self._count_step(tol, force, evaluations / _ENGINE_STEPS_PER_STEP)
        except ContactError:  # shorter steps may yet find a way out
            return False
        finally:
            self.refresh()
        return True

    def _use_hessians(self, tol: float, turns: Iterable[int]) -> None:
        """Slow but steady progress means soft modes, which only the true Hessian knows."""
        for _ in turns:
            if self.forces.largest <= tol:
                return
            if not self._follow(shifted_hessian(self.state, self.forces), tol, _STEPS_IF_CHANGED):
                return

    def _follow(self, precondition: Preconditioner, tol: float, steps: int) -> bool:
        """Take up to `steps` steps. Return whether they ran out with little having changed."""
        from vertexmodel.dynamics.motion import lbfgs

        state, mesh, contacts = self.state, self.state.mesh, self.forces.contacts
        logged, vertices = len(state.events), len(mesh.points)
        history = lbfgs.new_history(_HISTORY, vertices, is_preconditioned=True)

        def has_changed() -> bool:
            return len(state.events) > logged or self.forces.contacts != contacts

        preconditioned = precondition(self.forces.gradient)
        self._travel = 0.0
        extent = np.abs(mesh.points).max() + 10 * state.spacing
        rounding = 1e-12 * extent * stiffnesses(state, self.forces).mean()
        for taken in range(steps):
            self._idle_steps += bool(self.forces.largest < rounding)
            self._count_step(tol, self.forces.largest)
            start, gradient, events = mesh.points.copy(), self.forces.gradient, len(state.events)
            step = -preconditioned
            lbfgs.compiled_direction(history, -gradient, step)
            arrival = self._search(step)
            is_outdated = self.renumbered or len(mesh.points) != vertices
            if is_outdated or self.forces.largest <= tol:
                return False
            if arrival is not None:
                points, forces = arrival
                previous, preconditioned = preconditioned, precondition(forces.gradient)
                changes = forces.gradient - gradient, preconditioned - previous
                lbfgs.compiled_update(history, points - start, *changes)
            elif len(state.events) == events:
                if not history.updates[0]:
                    raise self._stuck(tol, by_rounding=self.forces.largest < rounding)
                history.updates[0], history.scale[0] = 0, 1
            if len(state.events) > events:
                preconditioned = precondition(self.forces.gradient)
            if taken >= _STEPS_IF_CHANGED and (has_changed() or self._travel > 2 * state.spacing):
                return False
        return not has_changed()

    def _stuck(self, tol: float, by_rounding: bool) -> ConvergenceError:
        if by_rounding:
            return self.failure(f"rounding of the coordinates keeps the forces above {tol:.1e}")
        return self.failure(f"the forces cannot be brought under {tol:.1e}")

    def _count_step(self, tol: float, force: float, steps: float = 1) -> None:
        self._steps += steps
        if self._steps > self._max_steps:
            raise self.failure(f"no equilibrium within {self._max_steps} steps")
        if self._idle_steps > _MOST_IDLE:
            raise self._stuck(tol, by_rounding=True)
        if self._progress is not None:
            first = max(self._first_force, 2 * tol)
            self._done = max(self._done, math.log(first / max(force, tol), first / tol))
            self._progress(self._done)

    def _search(self, step: Array) -> tuple[Array, Forces] | None:
        """Take as much of `step` as goes downhill, and return where it led."""
        state, mesh = self.state, self.state.mesh
        self.renumbered = False
        if self.forces.reactions is not None:
            self.forces.reactions.remove_from(step)
        for _ in range(40):
            points = mesh.points + step
            self.stop_at_walls(points)
            check = self.check_move(points)
            if (excess := self.strides(check)) > 1:
                step = step * (0.99 / excess)
                continue
            if not check.largest_change > 0:
                break
            check = self._hold_open(points, check)
            if not (obstacles := self.obstacles(points, check)):
                if (forces := self.descend(points, check)) is not None:
                    self._travel += check.largest_change
                    return points, forces
            elif self.remove(obstacles, check) or check.largest_change < 1e-9 * state.spacing:
                break
            step = step / 3
        return None

    def _hold_open(self, points: Array, check: MoveCheck) -> MoveCheck:
        """Stop edges short of passing through zero, so that they don't hold up all the others."""
        mesh = self.state.mesh
        for _ in range(3):
            if not len(sides := self.crushed_sides(points, check)):
                break
            sides = np.sort(sides)  # both sides of an edge then make one and the same correction
            excess = mesh.plane.vectors(sides, points) - mesh.plane.vectors(sides, mesh.points) / 3
            free = ~mesh.pinned[sides]
            points[sides] += excess[:, None] * free * [1, -1] / free.sum(axis=1, keepdims=True)
            self.stop_at_walls(points)
            check = self.check_move(points)
        return check
