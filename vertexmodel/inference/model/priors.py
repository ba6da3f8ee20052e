"""What is expected of the loads before any shape is seen.

Shape shows only ratios of forces, so each row is a ratio too. A row in absolute units would
shrink wherever the tissue were made slack, and so reward a false gradient of tension.
"""

import numpy as np
from scipy import sparse

from dec.algebra.estimation import Linearised, averaging
from dec.arrays import Array
from vertexmodel.inference.measurement.tangent_planes import TangentPlanes
from vertexmodel.inference.model.supports import Supports
from vertexmodel.inference.model.unknowns import Layout, Misfits, Spread

# L/4√A of a regular hexagon: the pressure that a unit of edge tension holds in a unit cell.
_LAPLACE = 0.93
# The smooth part of the cortices stays alike over about this many cells. It was tuned on foams
# with waves of tension; much more, and a tenth of a pixel of bias in a tracing makes a gradient.
_RANGE = 5
# Under this share of its cells' tensions an edge is pushed back up, unless the data insist.
_LOW_TENSION = 0.1
# By this share the lining of a hole may vary from edge to edge, as a traced chord may cut a corner.
_UNEVEN_LINING = 0.2
# A cell under this share of the width of those around it is a speck, most often a false one.
# Nothing is expected of its loads, so that it cannot set the variances of all the rest.
_SPECK = 0.3
# The variance of a quantity of order one about which nothing is known, and of one that is given.
_VAGUE, _EXACT = 1.0, 1e-8
# The variances of the slopes of cortex and of pressure on size, over those of the scatter about
# them. They were tuned between the paper's model in motion and polygons with random tensions.
_SLOPES = 2.2, 1.5
_SCATTERS = Spread.CORTEX, Spread.PRESSURE


class Priors:
    """The rows that tie the loads of one tissue to each other."""

    def __init__(self, supports: Supports, planes: TangentPlanes, layout: Layout) -> None:
        tissue, pick = supports.tissue, layout.pick
        self._supports, self._pick = supports, pick
        self.sides = sparse.csr_array(1.0 * abs(tissue.complex.incidence(1).T))
        self.nearby = nearby = averaging(1.0 * (self.sides.T @ self.sides > 0))
        # This is the Whittle–Matérn field of Lindgren, Rue and Lindström (2011), on the cells.
        damping = 1 - 1 / (2 * _RANGE) ** 2
        self._roughness = pick.smooth - damping * nearby @ pick.smooth

        self._widths = np.sqrt(planes.cell_areas)
        usual = np.log(self._widths)
        for _ in range((2 * _RANGE) ** 2):
            usual = nearby @ usual
        self._size_ratios = self._widths / np.exp(usual)
        self._specks = self._size_ratios < _SPECK
        self.speck_edges = self.sides @ self._specks > 0
        self.log_sizes = np.log(self._size_ratios)
        by_size = self.log_sizes, _LAPLACE * (self._size_ratios - 1)
        self._cortex_trend, self._pressure_trend = (
            sparse.csr_array(x[:, None]) @ pick.size_slopes[[k]] for k, x in enumerate(by_size)
        )

        polar = ~tissue.rim_edges[:, None] * doubled_angles(planes.edge_vectors)
        linings = sparse.vstack([pick.linings, sparse.csr_array((1, pick.moves.shape[1]))], "csr")
        self._edge_trends = sparse.csr_array(polar) @ pick.polarity + linings[supports.edge_holes]

    def start(self, pressures: Array) -> None:
        """Set the pressures that go with a uniform tension."""
        pressures[:] = -_LAPLACE
        pressures[: len(self._widths)] *= self._size_ratios / self._widths

    def rows(
        self, unknowns: Array, tensions: Linearised, by_size: bool
    ) -> tuple[dict[str, Misfits], float]:
        """The rows, and the logarithm of their Jacobian, which makes them a density of loads.

        With `by_size`, each cell's pressure is expected to follow its size by Laplace's law.
        """

        def linear(matrix: sparse.csr_array) -> Linearised:
            return Linearised.linear(matrix, unknowns)

        pick, n_cells = self._pick, len(self._widths)
        shared = linear(pick.cortices).mapped(cortical_tensions).mixed(self.sides)
        ratios, borne = tensions / shared, pick.borne + pick.smooth
        levels = linear(borne).mapped(np.exp)
        pressures = linear(pick.pressures[:n_cells]) * self._widths / levels
        pressures += _LAPLACE * self._size_ratios
        # The data barely tell a small cell's higher pressure from a slacker cortex, so each slope
        # on size is kept to the order of the scatter that it would explain.
        slopes = Misfits(
            linear(pick.size_slopes), dict(zip(_SCATTERS, np.diag(_SLOPES), strict=True))
        )
        if by_size:
            slopes = Misfits(slopes.linearised - np.array([0, 1]), {}, _EXACT)
        rows = {
            "mean": Misfits(tensions.mixed(self._supports.part_means) - 1, {}, _EXACT),
            "floor": Misfits(ratios.mapped(_shortfall), {}, (_LOW_TENSION / 10) ** 2),
            "edges": Misfits(
                ratios - 1 - linear(self._edge_trends),
                {Spread.EDGE: (2 / self.sides.sum(axis=1)) ** 2},
                _VAGUE * self.speck_edges + _UNEVEN_LINING**2 * (self._supports.edge_holes >= 0),
            ),
            "cortices": Misfits(
                linear(pick.cortices - borne - self._cortex_trend),
                {Spread.CORTEX: 1},
                _VAGUE * self._specks,
            ),
            "borne": Misfits(linear(pick.borne), {Spread.BORNE: 1}),
            "smooth": Misfits(linear(self._roughness), {Spread.SMOOTH: 1}),
            "pressures": Misfits(
                pressures - linear(self._pressure_trend),
                {Spread.PRESSURE: 1},
                _VAGUE * self._specks,
            ),
            "size": slopes,
            "vague": Misfits(
                linear(sparse.vstack([pick.polarity, pick.linings], "csr")), {}, _VAGUE
            ),
            "outside": Misfits(linear(pick.pressures[n_cells:]), {}, 100 * _VAGUE),
        }
        return rows, -float(np.log(shared.values).sum() + np.log(levels.values).sum())


def doubled_angles(vectors: Array) -> Array:
    """cos 2θ and sin 2θ of each vector, which are the same for both of its directions."""
    angles = 2 * np.arctan2(vectors[:, 1], vectors[:, 0])
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def _shortfall(ratios: Array) -> Array:
    return np.asarray((ratios - _LOW_TENSION) * (ratios.real < _LOW_TENSION))


def cortical_tensions(cortices: Array) -> Array:
    """T_i, from the unknowns that stand for it."""
    return np.asarray(np.exp(cortices) / 2)
