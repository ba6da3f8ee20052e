"""Straining a periodic box until the tissue in it, at rest, bears a given stress."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from dec import InputError
from dec.arrays import Array, as_numbers
from vertexmodel.dynamics.errors import ContactError, RelaxationError
from vertexmodel.dynamics.events.surgery import deform
from vertexmodel.dynamics.forces import force_unit, net_forces
from vertexmodel.dynamics.motion.descent import Descent
from vertexmodel.dynamics.state import State
from vertexmodel.errors import TissueError
from vertexmodel.mechanics.state import Mechanics

# An orthonormal basis of the symmetric matrices. With no turn among them, the box keeps its axes.
_BASIS = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]]) / math.sqrt(2)
# The longest step of strain, and the steps before giving up: enough for a strain of several units.
_LARGEST_STRAIN = 0.05
_STRAINS_IN_A_ROUND, _MOST_ROUNDS = 12, 30


def as_stress(stress: ArrayLike) -> Array:
    """A symmetric matrix, from itself or from the number on its diagonal."""
    matrix = as_numbers(stress, "stress").astype(float)
    if matrix.shape not in ((), (2, 2)):
        raise InputError(f"stress must be a number or a 2 × 2 matrix, not of shape {matrix.shape}")
    if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
        raise InputError(f"stress must be symmetric, not {matrix.tolist()}")
    return np.asarray((matrix + matrix.T) / 2 if matrix.ndim else matrix * np.eye(2))


def relax_box(state: State, stress: Array, tol: float, max_steps: int) -> Iterator[float]:
    """Strain and relax in rounds. Each depends on the state alone, so a run can resume there."""
    if state.mesh.plane.box is None:
        raise InputError("only a periodic box can relax to a stress, and this tissue has none")
    box = _Box(state, stress, tol, max_steps)
    for done in range(_MOST_ROUNDS):
        if box.round():
            return
        yield (done + 1) / (_MOST_ROUNDS + 1)
    raise box.failure()


class _Box:
    """BFGS on the three components of strain, with the vertices at rest after each step."""

    def __init__(self, state: State, stress: Array, tol: float, max_steps: int) -> None:
        self._state, self._target, self._tol, self._max_steps = state, stress, tol, max_steps

    def round(self) -> bool:
        """Return whether the stress is met."""
        state, excess = self._state, self._rest()
        unit = force_unit(state, net_forces(state, state.mesh.points)) / state.spacing or 1.0
        # In small units every stress may be under a tolerance that was meant to be tight.
        tol = min(self._tol, 1e-7 * unit) if self._tol <= 1e-10 else self._tol
        compliance, reach = np.eye(3) / unit, _LARGEST_STRAIN
        for _ in range(_STRAINS_IN_A_ROUND):
            if np.linalg.norm(excess) <= tol:
                return True
            strain = -compliance @ excess
            strain *= min(1, reach / np.linalg.norm(strain))
            try:
                deform(state, expm(np.tensordot(strain, _BASIS, 1)))
                previous, excess = excess, self._rest()
            except (TissueError, ContactError) as error:
                raise self.failure() from error
            change = excess - previous
            if (work := strain @ change) > 1e-3 * np.linalg.norm(strain) * np.linalg.norm(change):
                keep = np.eye(3) - np.outer(strain, change) / work
                compliance = keep @ compliance @ keep.T + np.outer(strain, strain) / work
            else:  # the tissue has yielded, or is softening
                compliance *= 1.5
            has_overshot = strain @ excess > -strain @ previous
            reach = (
                float(np.linalg.norm(strain)) / 2
                if has_overshot
                else min(2 * reach, _LARGEST_STRAIN)
            )
        return False

    def _rest(self) -> Array:
        """Relax the vertices, and return the excess of stress."""
        state = self._state
        for _ in Descent(state, self._max_steps).rounds(self._tol):
            pass
        self._stress = Mechanics(state.tissue, state.model).mean_stress
        return np.asarray(np.tensordot(_BASIS, self._stress - self._target))

    def failure(self) -> RelaxationError:
        """The error for a stress that no strain has reached."""
        return RelaxationError(
            f"the box does not come to rest at the stress {self._target.tolist()}, which may be "
            f"more than the tissue can bear: the last was {self._stress.round(6).tolist()}",
            self._state.tissue,
        )
