"""Trees and cotrees for incidence matrices with phases, as Bloch waves on a torus have."""

from functools import cached_property

import numpy as np
from scipy import sparse

from dec.arrays import Array
from dec.topology.cotrees import Cotrees


class TwistedCotrees(Cotrees):
    """For a connected, closed manifold of up to three dimensions, whose phases leave no homology.

    It has the `cotree` of each degree below the facets', and `solve` for the facets.
    """

    def cotree(self, degree: int) -> Array:
        if degree == 0:
            return np.ones(self._incidences[0].shape[1], dtype=bool)
        return ~_TwistedGraph(self._incidences[0]).independent_links()

    @cached_property
    def _dual(self) -> "_TwistedGraph":
        return _TwistedGraph(self._incidences[-1].conjugate().T.tocsr())

    def solve(self, degree: int, values: Array, *, transposed: bool = False) -> Array:
        """Some x with d x = values, or with dᴴ x = values, for a vector in the range."""
        return self._dual.potential(values) if transposed else self._dual.flow(values)


class _TwistedGraph:
    """A matrix B with two entries of modulus 1 in each row, and no null space.

    A phase on each node, the gauge, makes the rows of a spanning tree plain differences. B takes
    the gauge itself to the twist, which lies on the links that close loops.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        signs = np.tile([-1, 1], matrix.shape[0])
        differences = sparse.csr_array((signs, matrix.indices, matrix.indptr), matrix.shape)
        self._matrix, self._trees = matrix, Cotrees([differences.copy()])
        tails, heads = matrix.data[0::2], matrix.data[1::2]
        self._gauge = np.exp(1j * self._trees.solve(0, np.angle(-tails / heads)))
        self._link_phases = heads * self._gauge[matrix.indices[1::2]]
        self._twist = matrix @ self._gauge
        self._twist_squared = np.vdot(self._twist, self._twist).real

    def independent_links(self) -> Array:
        """A mask of the tree and of the most twisted link, whose rows are invertible."""
        mask = self._trees.tree(1).copy()
        mask[np.where(mask, 0, np.abs(self._twist)).argmax()] = True
        return mask

    def potential(self, differences: Array) -> Array:
        """The x with B x = `differences`."""
        along_tree = self._gauge * self._trees.solve(0, differences / self._link_phases)
        level = np.vdot(self._twist, differences - self._matrix @ along_tree) / self._twist_squared
        return np.asarray(along_tree + level * self._gauge)

    def flow(self, sources: Array) -> Array:
        """Some u with Bᴴ u = `sources`."""
        round_loops = np.vdot(self._gauge, sources) / self._twist_squared * self._twist
        rest = sources - (round_loops.conj() @ self._matrix).conj()
        along_tree = self._trees.solve(0, rest / self._gauge, transposed=True)
        return np.asarray(round_loops + along_tree * self._link_phases)
