"""Descent in the engine, for a tissue near or past its rigidity transition.

Its soft modes cost no stretching, so springs are no guide to them, and its junctions open and
close many times. Thousands of cheap steps then do better than a few hundred clever ones.
"""

import math
from collections.abc import Iterator

import numpy as np

from vertexmodel.dynamics.forces import Forces, stiffnesses
from vertexmodel.dynamics.motion.deferred_events import DeferredEventHandler
from vertexmodel.dynamics.state import State

# A tissue is floppy if its mean tension would stretch a side, or squeeze it, by less than these.
# They and the next are set for speed in the benchmark's relaxations near the rigidity transition.
_SLACK, _CRUMPLING = 0.15, 1.0
_MOVES_IN_A_ROUND = 128


def is_floppy(state: State, forces: Forces) -> bool:
    """Whether a tissue is held, and its sides are in the mean neither taut nor much squeezed."""
    # A free rim would fold, and such events are Python's in any case.
    if state.is_free and forces.reactions is None:
        return False
    tension = state.model.law.tension(forces.areas, forces.perimeters).mean()
    if not state.tensions.are_absent:
        tension += state.edge_tensions.mean() / 2
    stretch = state.spacing * stiffnesses(state, forces).mean()
    return bool(-_CRUMPLING * stretch < tension < _SLACK * stretch)


def minimise_in_engine(state: State, forces: Forces, tol: float) -> Iterator[tuple[int, float]]:
    """Make a round towards rest, yielding the forces evaluated and the largest that is left."""
    from vertexmodel.dynamics.engine.engine import Engine
    from vertexmodel.dynamics.engine.layout import AT_REST

    engine, handler = Engine.of(state), DeferredEventHandler(state)
    control, steps, compliance = engine.control, 1, 0.1 / (stiffnesses(state, forces).max() or 1)
    state.reorder()
    while steps <= _MOVES_IN_A_ROUND:
        control.is_minimising, control.shear_rate = True, 0
        control.is_pushed = control.has_drift = False
        control.until, control.error, control.compliance = math.inf, tol, compliance
        control.steps, control.evaluations = steps, 0
        control.steps_left = min(_MOVES_IN_A_ROUND + 1 - steps, 1 + 10_000 // len(forces.areas), 16)
        deferred, steps = engine.call(), int(control.steps)
        state.note_spacing(float(control.spacing))
        handler.apply_deferred_events(deferred, steps)
        yield int(control.evaluations), float(control.force)
        if control.status == AT_REST or not np.isfinite(control.force):
            return
