"""Overdamped motion, dr/dt = −∇U, by explicit Runge–Kutta steps."""

import numpy as np

from dec.arrays import Array
from vertexmodel.dynamics.arguments import check_choice, check_positive
from vertexmodel.dynamics.events.rearrangement import review
from vertexmodel.dynamics.motion.moves import Mover
from vertexmodel.dynamics.run import State
from vertexmodel.errors import TissueError

METHODS = "adaptive", "rk4"
_STEPS_BETWEEN_REVIEWS = 16
_STEPS_OF_PATIENCE = 4096
# RK4 stops damping a mode of rate λ at λ dt = 2.79, and can then stick far from equilibrium.
_RK4_STABILITY = 2.4


class Integrator(Mover):
    """Steps of `dt` by "rk4", or "adaptive" steps whose error in any position is under `error`.

    A step that is unstable, or would spoil the tissue or raise its energy, is taken in parts.
    """

    def __init__(self, state: State, method: str, dt: float, error: float) -> None:
        check_choice("method", method, METHODS)
        check_positive(dt=dt, error=error)
        super().__init__(state)
        self._is_adaptive, self._dt, self._error = method == "adaptive", dt, error
        self._stalls = 0

    def step(self, until: float) -> None:
        """Advance by one step, which ends at `until` or before it."""
        state = self.state
        self.catch_up()
        if state.steps % _STEPS_OF_PATIENCE == 0:
            state.rearrangements.clear()
        if state.steps % _STEPS_BETWEEN_REVIEWS == 0 and review(state):
            self.refresh()
        state.steps += 1
        wanted = state.next_step or self._dt
        wanted = wanted if self._is_adaptive else min(wanted, self._dt)
        for _ in range(200):
            is_last = until - state.time <= wanted * (1 + 1e-9)
            dt = until - state.time if is_last else wanted
            taken, factor = self._attempt(dt, until if is_last else state.time + dt)
            if taken:
                state.next_step = wanted if is_last and factor >= 1 else dt * factor
                break
            wanted = dt * factor
        self._stalls = self._stalls + 1 if state.next_step < 1e-9 * self._dt else 0
        if not taken or self._stalls > 200:
            raise self.failure(f"the steps have shrunk to nothing at time {state.time:.6g}")

    def _attempt(self, dt: float, arrival: float) -> tuple[bool, float]:
        """Try a step. Return whether it was taken, and by what factor to change its length."""
        state = self.state
        scheme = self._bogacki_shampine if self._is_adaptive else self._rk4
        try:
            with np.errstate(all="ignore"):
                points, overshoot = scheme(dt)
        except TissueError:  # the energy is undefined at one of the stages
            return False, 0.5
        factor = max(0.9 / max(overshoot, 0.45), 0.2) if overshoot < np.inf else 0.2
        if not overshoot <= 1:
            return False, factor
        survey = self.survey(points)
        if self.strides(survey) > 1:
            return False, 0.5
        if obstacles := self.obstacles(points, survey):
            return False, 1 if self.remove(obstacles, survey) else 0.5
        departure, state.time = state.time, arrival
        if self.descend(points, survey) is None:
            state.time = departure
            return False, 0.5
        return True, factor

    def _slope(self, displacement: Array) -> Array:
        return self.state.forces(self.state.mesh.points - displacement).gradient

    def _rk4(self, dt: float) -> tuple[Array, float]:
        """The end of a classical step, and the step's length over the longest that is stable."""
        k1 = self.forces.gradient
        k2 = self._slope(dt / 2 * k1)
        k3 = self._slope(dt / 2 * k2)
        k4 = self._slope(dt * k3)
        points = self.state.mesh.points - dt / 6 * (k1 + 2 * (k2 + k3) + k4)
        # The stages differ by a factor of λ dt / 2, where λ is the fastest rate that is excited.
        rounding = 1e-13 * np.abs(self.state.mesh.points).max() / dt
        stiffness = 2 * np.abs(k3 - k2).max() / (np.abs(k2 - k1).max() + rounding)
        return points, float(stiffness / _RK4_STABILITY) if np.isfinite(k4).all() else np.inf

    def _bogacki_shampine(self, dt: float) -> tuple[Array, float]:
        """The end of a third-order step, and its length over the longest that is accurate."""
        k1 = self.forces.gradient
        k2 = self._slope(dt / 2 * k1)
        k3 = self._slope(3 * dt / 4 * k2)
        displacement = dt / 9 * (2 * k1 + 3 * k2 + 4 * k3)
        error = dt / 72 * np.abs(-5 * k1 + 6 * k2 + 8 * k3 - 9 * self._slope(displacement)).max()
        return self.state.mesh.points - displacement, float(np.cbrt(error / self._error))
