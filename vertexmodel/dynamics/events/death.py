"""A dying cell is squeezed out by a ring of tension on its sides, which rises until it has gone.

Its edges shrink and flip until it is a triangle, which leaves by a T2. No energy law is assumed.
"""

import numpy as np

from dec import InputError
from vertexmodel.dynamics.events.surgery import ablate
from vertexmodel.dynamics.forces import stiffness_to_strain
from vertexmodel.dynamics.mesh.polygon import area_and_perimeter
from vertexmodel.dynamics.state import State
from vertexmodel.dynamics.tensions import Ring

# A cell that withstands this many times its unit of force is held by something, and is cut out.
# In Voronoi tissues with L₀ from 1 to 4.1, cells left at 0.35–0.8 of a unit.
_MOST_UNITS = 10


def kill(state: State, cells: list[int]) -> None:
    """Give a ring to each of these cells that has none."""
    if cells and not state.t1_length:
        raise InputError("a dying cell leaves by rearranging, which t1_length=0 forbids")
    rings = state.tensions.rings
    for cell in cells:
        if (name := state.mesh.ids.item(cell)) not in rings:
            rings[name] = Ring(0.0, _force_unit(state, cell))


def tighten(state: State) -> None:
    """Raise each ring by one interval's share of its unit."""
    mesh, rings = state.mesh, state.tensions.rings
    share = min(state.signals.interval / state.signals.death_time, 1)
    for name, (tension, unit) in list(rings.items()):
        cell, rings[name] = mesh.slots[name], Ring(tension + share * unit, unit)
        state.interventions += 1
        # Between two pins, a cell can never shrink to a point.
        if mesh.pinned[mesh.loops[cell]].sum() > 1 or tension > _MOST_UNITS * unit:
            surroundings = mesh.across(cell), mesh.points[mesh.loops[cell]]
            ablate(state, [cell])
            mesh.pass_on_amounts(cell, *surroundings)


def _force_unit(state: State, cell: int) -> float:
    """About the ring that a cell cannot withstand.

    It is the force per unit strain of the stiffest cell here, or that with which the cell's own
    perimeter resists at a hundredth of its length.
    """
    mesh = state.mesh
    cells = [cell, *(other for other in mesh.across(cell) if other is not None)]
    areas, perimeters = np.array([area_and_perimeter(mesh.outline(mesh.loops[x])) for x in cells]).T
    stiffness = stiffness_to_strain(state, state.law_of(cells), areas, perimeters).max()
    tension = state.loads([cell], 1e-4 * areas[:1], 1e-2 * perimeters[:1])[1][0]
    return float(max(stiffness, -tension if np.isfinite(tension) else 0)) or 1.0
