"""From the unknowns to loads and fields in the source's units, and to their error bars."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from dec import MetricError
from dec.arrays import Array
from dec.geometry.periodic import box_area
from vertexmodel.errors import NotAtRestError
from vertexmodel.inference.equations import Equations
from vertexmodel.inference.result import PotentialDeviations
from vertexmodel.inference.search import Search
from vertexmodel.mechanics.loads import Loads
from vertexmodel.mechanics.potentials import potentials
from vertexmodel.mechanics.state import REST_TOLERANCE, Mechanics, nudged
from vertexmodel.tissue.tissue import Tissue

_BATCHES, _BATCH = 6, 8
# Samples are shrunk by this, so that fields respond to them linearly and stay in balance.
_NUDGE = 1e-6
_OF_MECHANICS = "cell_stress", "effective_pressure", "shear_stress", "stress_angle", "mean_stress"


class Fields:
    """The fields of `equations` on `tissue`, with cells `width` wide and a mean `tension`."""

    def __init__(self, equations: Equations, tissue: Tissue, width: float, tension: float) -> None:
        self._equations, self._tissue, self._width = equations, tissue, width
        self._tension, supports = tension, equations.supports
        self._cells = supports.informative[supports.cell_pieces]
        self._edges = supports.informative[supports.edge_pieces] & ~tissue.rim_edges
        self._vertices = tissue.cell_vertex_adjacency.T @ ~self._cells == 0

    def at(
        self, unknowns: Array, near: Mechanics | None = None
    ) -> tuple[Mechanics, dict[str, Array]]:
        """The tissue under these unknowns, and its fields, with NaN where they show nothing."""
        equations, supports = self._equations, self._equations.supports
        parts = equations.parts(unknowns)
        tissue = self._tissue.moved(
            self._tissue.vertices + self._width * parts.moves.reshape(-1, 2)
        )
        tensions = equations.chords(unknowns).tensions()
        unit = self._tension / tensions[self._edges].mean()
        cortices, pulls = unit * parts.cortices, unit * parts.pulls
        remainders = pulls - np.append(cortices, 0)[supports.flanks].sum(axis=1)
        loads = Loads(unit / self._width * parts.pressures[:-1], cortices, remainders)
        loads = self._gauged(tissue, loads, unit / self._width * parts.pressures[-1])
        tol = REST_TOLERANCE * self._tension
        state = Mechanics(tissue, loads, tol=tol) if near is None else nudged(near, tissue, loads)

        fields = {name: getattr(state, name) for name in _OF_MECHANICS}
        fields = {
            name: x if name == "mean_stress" else _only(self._cells, x)
            for name, x in fields.items()
        }
        twists = state.triangle_stress[:, 0, 1] - state.triangle_stress[:, 1, 0]
        return state, fields | {
            "edge_tension": _only(self._edges, unit * tensions),
            "hydrostatic_pressure": _only(self._cells, -state.pressure),
            "junction_couple": _only(self._vertices, twists),
        }

    def _gauged(self, tissue: Tissue, loads: Loads, outside: float) -> Loads:
        """Shift the pressures until each piece, or a periodic box, has no mean isotropic stress."""
        areas, pieces = tissue.cell_areas, self._equations.supports.cell_pieces
        pulls = tissue.cells.sum(loads.side_tension(tissue.cells) * tissue.outlines.side_lengths)
        virials = loads.pressure * areas + pulls / 2
        if tissue.box is None:
            shift, p_ext = (np.bincount(pieces, virials) / np.bincount(pieces, areas))[pieces], 0.0
        else:
            whole = box_area(tissue.box)
            shift = (virials.sum() + outside * (whole - areas.sum())) / whole
            p_ext = float(shift - outside) if tissue.rim_edges.any() else 0.0
        return Loads(loads.pressure - shift, loads.tension, loads.line_tension, p_ext)

    def deviations(
        self, search: Search, state: Mechanics
    ) -> tuple[dict[str, Array], dict[str, PotentialDeviations]]:
        """The standard deviation of each field and potential, over samples of the posterior."""
        rng = np.random.default_rng(0)
        fields = self.at(search.unknowns, state)[1]
        squares: dict[str, Array] = defaultdict(float)  # type: ignore[arg-type]
        for _ in range(_BATCHES):
            for sample in search.samples(rng, _BATCH).T:
                other, changed = self.at(search.unknowns + _NUDGE * sample, state)
                changes = {name: changed[name] - fields[name] for name in fields}
                changes["stress_angle"] = np.sin(changes["stress_angle"])
                for name, change in (changes | _potential_changes(state, other)).items():
                    squares[name] += change**2
        found = {name: np.sqrt(x / (_BATCHES * _BATCH)) / _NUDGE for name, x in squares.items()}
        # An angle that could be anything has this standard deviation.
        found["stress_angle"] = np.minimum(found["stress_angle"], np.pi / 12**0.5)
        by_network = {
            network: PotentialDeviations(
                *(
                    _only(
                        self._cells if name.endswith("cells") else self._vertices,
                        found[f"{network} {name}"],
                    )
                    for name in PotentialDeviations._fields
                )
            )
            for network in ("primal", "dual")
            if f"{network} airy_cells" in found
        }
        return {f"{name}_sd": found[name] for name in fields}, by_network


def _potential_changes(state: Mechanics, other: Mechanics) -> dict[str, Array]:
    """The potentials of the change in h̆, on the networks of the unnudged tissue."""
    changes: dict[str, Array] = {}
    with suppress(MetricError, NotAtRestError):
        field = other.reduced_force_potential - state.reduced_force_potential
        for network in ("primal", "dual"):
            found = potentials(state.tissue, field, network)
            changes |= {
                f"{network} {name}": getattr(found, name) for name in PotentialDeviations._fields
            }
    return changes


def _only(known: Array, values: Array) -> Array:
    return np.where(known, values.T, np.nan).T
