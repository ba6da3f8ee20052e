"""The heat equation on a weighted graph that may be used only once, as on a complex in motion."""

from functools import cached_property

import numpy as np
from scipy import sparse

from dec.algebra import CochainSpace, DiagonalMetric, Operator, PrimaryOperator, identity
from dec.arrays import Array
from dec.topology import CellComplex

# The share of the series for the exponential that may be left out.
_TOLERANCE = 1e-6
# Past this many terms of that series, a factorisation and a few implicit steps cost less, as
# measured on the graph of 10,000 Voronoi cells.
_MOST_TERMS, _IMPLICIT_STEPS = 400, 16


class GraphDiffusion:
    """The flow of du/dt = −d* d u, on nodes that have `masses` and on links between `pairs`.

    The masses and the links' `conductances` must be positive. Then the flow keeps the sign of u,
    and its total by mass.
    """

    def __init__(self, masses: Array, pairs: Array, conductances: Array) -> None:
        self._masses, self._pairs, self._conductances = masses, pairs, conductances
        # Left as triplets, because sorting them would cost more than a short series does.
        links = conductances, tuple(map(np.ascontiguousarray, pairs.T))
        self._forwards = sparse.coo_array(links, shape=(len(masses), len(masses)))
        self._backwards = self._forwards.T
        self._rates = self._inflow(np.ones(len(masses))) / masses

    @cached_property
    def laplacian(self) -> Operator:
        """The operator d* d."""
        count = len(self._pairs)
        entries = np.tile([-1, 1], count), self._pairs.ravel(), np.arange(0, 2 * count + 1, 2)
        incidence = sparse.csr_array(entries, shape=(count, len(self._masses)))
        graph = CellComplex([incidence])
        nodes = CochainSpace(graph, 0, DiagonalMetric(self._masses))
        links = CochainSpace(graph, 1, DiagonalMetric(self._conductances))
        difference = PrimaryOperator(nodes, links, incidence)
        return difference.adjoint @ difference

    def __call__(self, values: Array, time: float) -> Array:
        """exp(−`time` d* d) applied to values.

        This is Jensen's uniformisation: a Poisson mean of the steps of a random walk. Each step
        keeps the total and the sign, and so does their mean, wherever it is cut off.
        """
        from scipy.special import pdtrc

        fastest = float(self._rates.max())
        if (mean := time * fastest) > _MOST_TERMS:
            return self._implicit(values, time)
        tails = pdtrc(np.arange(2 * mean + 20), mean)
        staying, arriving = 1 - self._rates / fastest, 1 / (fastest * self._masses)
        term, total, weight = values, np.zeros(len(values)), 1.0
        for tail in tails[tails > _TOLERANCE]:
            total += (weight - tail) * term
            term, weight = staying * term + arriving * self._inflow(term), tail
        return np.asarray(total + weight * term)

    def _inflow(self, values: Array) -> Array:
        """The sum over each node's links of the conductance times the value at the other end."""
        return np.asarray(self._forwards @ values + self._backwards @ values)

    def _implicit(self, values: Array, time: float) -> Array:
        """Backward Euler steps, for a time that is very long or a mass that is very small."""
        step = identity(self.laplacian.source) + time / _IMPLICIT_STEPS * self.laplacian
        result = values
        for _ in range(_IMPLICIT_STEPS):
            result = np.asarray(step.solve(result))
        # The solves round by more than a sum does, the more so the longer the time.
        result = result + self._masses @ (values - result) / self._masses.sum()
        return np.asarray(np.clip(result, values.min(), values.max()))
