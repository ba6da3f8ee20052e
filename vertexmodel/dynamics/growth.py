"""Growing a monolayer from seven cells, in one call."""

from collections.abc import Iterable
from numbers import Real

from dec import InputError
from vertexmodel.dynamics.arguments import check_model
from vertexmodel.dynamics.boundaries.walls import Wall
from vertexmodel.dynamics.motion.descent import Progress
from vertexmodel.dynamics.simulation import Callback, Simulation
from vertexmodel.dynamics.units import DEFAULT_ERROR, DEFAULT_T1_LENGTH
from vertexmodel.mechanics.model import Model
from vertexmodel.tissue.tilings import hexagonal_patch
from vertexmodel.tissue.tissue import Tissue


def founders(model: Model) -> Tissue:
    """The seven hexagons that growth starts from.

    Parameters
    ----------
    model
        The hexagons have its `resting_area`, or unit area if it has none.

    Returns
    -------
    Tissue
        One cell at the origin, and six round it.
    """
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
    t1_length: float = DEFAULT_T1_LENGTH,
    walls: Iterable[Wall] = (),
    callback: Callback | None = None,
    progress: Progress | None = None,
) -> Tissue:
    """A monolayer at equilibrium, grown by division from seven hexagons of random ages.

    For frames, events, lineage, or parameters that differ by cell, start a `Simulation` from
    `founders(model)` and call its `grow`.

    Parameters
    ----------
    model
        The energy, with the same parameters for every cell and edge.
    cells
        The number of cells at which to stop, at least 7.
    seed
        The seed of the random ages and axes.
    cycle_time, spread
        A cell divides at an age that is drawn evenly from `cycle_time` · (1 ± `spread`). In one
        unit of time, a unit force moves a vertex by a unit length.
    axis
        The direction of the new edge: the cell's "shortest" axis, "random", or an angle in radians.
    doubling_time
        Over this time before it divides, a cell's preferred area `a0` rises to twice its value.
    method
        How the tissue moves between divisions. "quasistatic" brings it to rest, which is the limit
        of a long cycle. "adaptive" and "rk4" follow it through time.
    dt, error
        The step and the error of those two methods, as in `Simulation.run`.
    tol
        The largest component of the net force that may be left on a vertex at the end.
    t1_length, walls
        The length under which edges rearrange, and the walls round the tissue, as in `Simulation`.
    callback
        `callback(simulation)` is called wherever the run can be saved, as by a `Checkpoint`.
    progress
        `progress(fraction)` is told how much is done.

    Returns
    -------
    Tissue
        The monolayer, which can enclose small holes. Vertices that touch a wall are pinned.

    References
    ----------
    Jensen and Revell, Biomechanics and Modeling in Mechanobiology 22, 1465 (2023).

    Examples
    --------
    >>> import vertexmodel as vm
    >>> model = vm.Model(vm.QuadraticEnergy(gamma=0.2, l0=0.75), p_ext=0.2)
    >>> len(vm.grow(model, cells=12).cells)
    12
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
    simulation = Simulation(founders(model), model, seed, t1_length=t1_length, walls=walls)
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
