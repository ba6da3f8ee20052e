"""Bringing a tissue to rest, in one call."""

import numpy as np

from dec import InputError
from vertexmodel.dynamics.motion.descent import MAX_STEPS, Progress
from vertexmodel.dynamics.simulation import Simulation
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tissue import Tissue


def relax(
    tissue: Tissue,
    model: Model,
    tol: float = 1e-10,
    *,
    t1_length: float = 0.01,
    max_steps: int = MAX_STEPS,
    progress: Progress | None = None,
) -> Tissue:
    """A nearby equilibrium, where no component of the net force on a free vertex exceeds `tol`.

    Edges shorter than `t1_length` rearrange on the way and cells may vanish; the others keep
    their ids and order. With `t1_length=0` the topology is fixed. `progress` is called with the
    fraction done. `Simulation.relax` also gives the events, and the model of the cells left.
    """
    simulation = Simulation(tissue, model, t1_length=t1_length)
    simulation.relax(tol, max_steps=max_steps, progress=progress)
    rested = simulation.tissue
    if np.ndim(model.line_tension) and not np.array_equal(rested.edges, tissue.edges):
        raise InputError(
            "the model has line tensions by edge, and events have changed the edges, so it would "
            "not fit the result: use a Simulation, whose model follows its tissue, or t1_length=0"
        )
    return rested
