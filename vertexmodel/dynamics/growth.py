"""Growing a monolayer from seven cells, in one call."""

from typing import Any

from dec import InputError
from vertexmodel.dynamics.arguments import check_model
from vertexmodel.dynamics.simulation import Simulation
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tilings import hexagonal_patch
from vertexmodel.tissue.tissue import Tissue


def founders(model: Model) -> Tissue:
    """The seven hexagons that growth starts from, at their resting size if they have one."""
    check_model(model)
    try:
        return hexagonal_patch(area=model.resting_area)
    except InputError:
        return hexagonal_patch()


def grow(
    model: Model, cells: int = 112, seed: int = 0, *, t1_length: float = 0.01, **options: Any
) -> Tissue:
    """A monolayer at equilibrium, grown by division from seven hexagons of random ages.

    The `options`, such as `method`, `tol` and `progress`, are those of `Simulation.grow`. For
    frames, events and lineage, start a `Simulation` from `founders(model)`.
    """
    simulation = Simulation(founders(model), model, seed, t1_length=t1_length)
    simulation.grow(cells, **options)
    return simulation.tissue
