"""Reactions over a time in which the tissue is taken to stand still."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import RK45

from dec import InputError
from dec.arrays import Array

# The relative error of a reaction.
_TOLERANCE = 1e-6
# A reaction that needs more steps in one interval has a jump that it chatters on, or is very stiff.
_MOST_STEPS = 5000


def react(
    rates: Callable[[Array, float], Array], rows: Array, is_amount: Array, start: float, end: float
) -> Array:
    """Follow d(`rows`)/dt = `rates`(rows, t), with the rows that are amounts stopping at zero."""
    floors = np.where(is_amount, 0, -np.inf)[:, None]

    def derivative(time: float, flat: Array) -> Array:
        values = np.maximum(flat.reshape(rows.shape), floors)
        found = rates(values, time)
        found[(values == floors) & (found < 0)] = 0
        return found.ravel()

    first = np.abs(derivative(start, rows.ravel())).reshape(rows.shape)
    scales = np.maximum(np.abs(rows), (end - start) * first).max(axis=1)
    # A field that starts from nothing has no scale for its error. So guess one, and try again
    # for as long as the field turns out to be much smaller than the guess.
    is_guessed = scales == 0
    scales[is_guessed] = scales.max() or 1
    while True:
        result = _integrate(derivative, rows, scales, start, end)
        sizes = np.abs(result).max(axis=1)
        if not (is_less := is_guessed & (sizes > 0) & (sizes < 1e-3 * scales)).any():
            return np.asarray(np.maximum(result, floors))
        scales[is_less] = sizes[is_less]


def _integrate(
    derivative: Callable[[float, Array], Array],
    rows: Array,
    scales: Array,
    start: float,
    end: float,
) -> Array:
    """The rows at the `end`. Values far under the scale of their row have an absolute error."""
    errors = {"rtol": _TOLERANCE, "atol": 1e-3 * _TOLERANCE * scales.repeat(rows.shape[1])}
    with np.errstate(all="ignore"):  # a trial step that overflows is taken again, shorter
        solver = RK45(derivative, start, rows.ravel(), end, first_step=end - start, **errors)
        for _ in range(_MOST_STEPS):
            if solver.status != "running":
                break
            solver.step()
    if solver.status == "running":
        raise InputError(
            f"the reactions need over {_MOST_STEPS} steps at time {solver.t:.6g}: make them "
            "continuous, or if they are just very fast, shorten signal_interval"
        )
    if solver.status == "failed":
        raise InputError(f"the reactions blow up, or have no value, at time {solver.t:.6g}")
    return np.asarray(solver.y.reshape(rows.shape))
