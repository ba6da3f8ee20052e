"""Growing a monolayer from seven cells, in one call."""

from dec import InputError
from vertexmodel.dynamics.simulation import Progress, Simulation
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tilings import hexagonal_patch
from vertexmodel.tissue.tissue import Tissue


def founders(model: Model) -> Tissue:
    """The seven hexagons that growth starts from, at their resting size if they have one."""
    try:
        return hexagonal_patch(area=model.resting_area)
    except InputError:
        return hexagonal_patch()


def grow(
    model: Model,
    cells: int = 112,
    seed: int = 0,
    *,
    cycle_time: float = 1000.0,
    axis: str | float = "shortest",
    method: str = "quasistatic",
    tol: float = 1e-10,
    t1_length: float = 0.01,
    progress: Progress | None = None,
) -> Tissue:
    """A monolayer at equilibrium, grown by division from seven hexagons of random ages.

    The options are those of `Simulation.grow`, which also gives frames, events and lineage.
    """
    simulation = Simulation(founders(model), model, seed, t1_length=t1_length)
    simulation.grow(
        cells, cycle_time=cycle_time, axis=axis, method=method, tol=tol, progress=progress
    )
    return simulation.tissue
