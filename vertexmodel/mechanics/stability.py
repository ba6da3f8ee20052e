"""How far a Hessian can be trusted in a tissue that is at rest only to within a tolerance.

A fluid's neutral modes are tilted, either way, by whatever tension the relaxation left in it,
over the length of an edge. That tension can far exceed the net forces, so it is measured: by how
much one more Newton step would change the loads.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dec.algebra.solvers.semidefinite import is_positive, positive_shift, resolved_solution
from dec.arrays import Array
from vertexmodel.mechanics.model import Model, loads_under
from vertexmodel.mechanics.state import Mechanics

_ROUNDING = 1e-13
_SAFETY = 10
# However generous the tolerance, a tension that strains an edge by more than this is real.
_LARGEST_HIDDEN_STRAIN = 1e-4


class Doubt(NamedTuple):
    """Bounds on the errors of a tissue's loads: of any `pressure`, and of each edge's `tension`."""

    pressure: float
    tension: Array

    @classmethod
    def of(cls, state: Mechanics, model: Model, hessian: sparse.csr_array) -> "Doubt":
        """The doubt that a state's net forces leave, given its Hessian by the free vertices."""
        tissue, cells, free = state.tissue, state.tissue.cells, ~state.tissue.pinned
        net_pressure = state.force_residual / np.median(tissue.edge_lengths)
        shift = positive_shift(hessian, _rounding(hessian) + net_pressure)
        vertices = tissue.vertices.copy()
        step = resolved_solution(hessian, shift, state.gradient[free].ravel())
        vertices[free] -= step.reshape(-1, 2)
        closer = loads_under(model, tissue.moved(vertices))
        pressure = np.abs(closer.pressure - state.pressure).max() + net_pressure
        by_side = np.abs(closer.tension - state.tension)[cells.corner_cells] + state.force_residual
        return cls(_SAFETY * pressure, _SAFETY * np.bincount(cells.side_edges, by_side))

    def hides_all_stress(self, state: Mechanics, hessian: sparse.csr_array) -> bool:
        """Whether the edges may all be slack and the pressures all equal, as in a fluid."""
        stiffness = np.median(hessian.diagonal()) * np.median(state.tissue.edge_lengths)
        hidden = min(self.tension.max(), _LARGEST_HIDDEN_STRAIN * stiffness)
        is_slack = np.abs(state.edge_tension).max() <= hidden
        return bool(is_slack and np.ptp(state.pressure) <= 2 * self.pressure)

    def stiffness(self, state: Mechanics) -> sparse.csr_array:
        """A bound on what loads of this size add to the Hessian by the free vertices."""
        tissue = state.tissue
        differences = tissue.complex.incidence(0)[:, ~tissue.pinned]
        pulls = differences.T @ sparse.diags_array(self.tension / tissue.edge_lengths) @ differences
        pushes = self.pressure * sparse.eye_array(pulls.shape[0])
        return sparse.kron(pulls + pushes, sparse.eye_array(2), format="csr")


def stabilising_blur(hessian: sparse.csr_array, doubt: sparse.csr_array) -> sparse.csr_array | None:
    """Rounding, or else rounding and `doubt`, if adding it makes the Hessian positive."""
    rounding = _rounding(hessian) * sparse.eye_array(hessian.shape[0], format="csr")
    return next((x for x in (rounding, rounding + doubt) if is_positive(hessian + x)), None)


def _rounding(hessian: sparse.csr_array) -> float:
    return _ROUNDING * float(np.abs(hessian.data).max(initial=0) or 1)
