"""Growing a monolayer from seven cells, in one call."""

from numbers import Real

from dec import InputError
from vertexmodel.dynamics.arguments import check_model
from vertexmodel.dynamics.motion.descent import Progress
from vertexmodel.dynamics.motion.integration import DEFAULT_ERROR
from vertexmodel.dynamics.simulation import Callback, Simulation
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
    model: Model,
    cells: int = 112,
    seed: int = 0,
    *,
    cycle_time: float = 1000.0,
    spread: float = 0.25,
    axis: str | float = "shortest",
    doubling_time: float = 0.0,
    method: str = "quasistatic",
    dt: float = 0.05,
    error: float = DEFAULT_ERROR,
    tol: float = 1e-10,
    t1_length: float = 0.01,
    callback: Callback | None = None,
    progress: Progress | None = None,
) -> Tissue:
    """A monolayer at equilibrium, grown by division from seven hexagons of random ages.

    The options are those of `Simulation` and its `grow`. For frames, events, lineage or
    parameters that differ by cell, start a `Simulation` from `founders(model)`.
    """
    check_model(model)
    if model.law.n_cells is not None:
        raise InputError(
            f"the model has parameters for {model.law.n_cells} cells, and grow could not return "
            "those that their descendants inherit: use Simulation(founders(model), model), "
            "with one value for each of the 7 founders"
        )
    if not isinstance(model.line_tension, Real):
        raise InputError(
            "the model has line tensions by edge or by type, and grow could not return those of "
            "the grown tissue: use Simulation(founders(model), model)"
        )
    simulation = Simulation(founders(model), model, seed, t1_length=t1_length)
    simulation.grow(
        cells,
        cycle_time=cycle_time,
        spread=spread,
        axis=axis,
        doubling_time=doubling_time,
        method=method,
        dt=dt,
        error=error,
        tol=tol,
        callback=callback,
        progress=progress,
    )
    return simulation.tissue
