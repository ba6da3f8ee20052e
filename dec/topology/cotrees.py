"""Trees and cotrees of every degree, which pick one cochain from each class of equivalent ones."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from dec.arrays import Array, sum_by
from dec.topology.homology.elimination import pivots
from dec.topology.signed_graphs import Forest, spanning_forest, takes_differences


class Cotrees:
    """Splits the cells of each degree in three, when first asked.

    Exact cochains take any values on the *tree*. Those and the values on the *generators* fix
    a closed cochain on the rest, the *cotree*. The generators are as many as the Betti number.
    """

    def __init__(self, incidences: Sequence[sparse.csr_array]) -> None:
        self._incidences = incidences
        self._pivots: list[tuple[Array, Array]] = []
        self._factors: dict[int, Any] = {}

    def tree(self, degree: int) -> Array:
        """A mask of independent rows of the incidence matrix that arrives at this degree."""
        if degree == 0:
            return np.zeros(self._incidences[0].shape[1], dtype=bool)
        return self._pivots_of(degree - 1)[0]

    def cotree(self, degree: int) -> Array:
        """A mask of independent columns of the incidence matrix that leaves this degree."""
        if degree == len(self._incidences):
            return np.zeros(self._incidences[-1].shape[0], dtype=bool)
        return self._pivots_of(degree)[1]

    @cached_property
    def _forest(self) -> Forest | None:
        matrix = self._incidences[0]
        return spanning_forest(matrix) if takes_differences(matrix) else None

    @cached_property
    def _sums(self) -> "TreeSums | None":
        return None if self._forest is None else TreeSums(self._incidences[0], self._forest)

    def _pivots_of(self, degree: int) -> tuple[Array, Array]:
        while (k := len(self._pivots)) <= degree:
            matrix = self._incidences[k]
            if k == 0 and (forest := self._forest) is not None:
                self._pivots.append((forest.mask(matrix.shape[0]), forest.links[:-1] >= 0))
            else:
                self._pivots.append(pivots(matrix, ~self.tree(k)))
        return self._pivots[degree]

    def generators(self, degree: int) -> Array:
        """A mask of the cells that are in neither the tree nor the cotree."""
        return ~self.tree(degree) & ~self.cotree(degree)

    def closed(self, degree: int, values: Array) -> Array:
        """The closed cochain that is zero on the tree, and has these values on the generators."""
        generators = self.generators(degree)
        given = np.zeros((len(generators), *values.shape[1:]))
        given[generators] = values
        if degree == len(self._incidences):
            return given
        return given - self.solve(degree, self._incidences[degree] @ given)

    def cocycles(self, degree: int) -> Array:
        """Closed cochains, as columns, that form a basis of cohomology."""
        return self.closed(degree, np.eye(self.generators(degree).sum()))

    def solve(self, degree: int, values: Array, *, transposed: bool = False) -> Array:
        """Some x with d x = values, or with dᵀ x = values, for values in the range."""
        if values.dtype.kind == "c":
            solve = partial(self.solve, degree, transposed=transposed)
            return solve(values.real) + 1j * solve(values.imag)
        if degree == 0 and self._sums:
            return self._sums.to_roots(values) if transposed else self._sums.from_roots(values)
        rows, columns = self._pivots_of(degree)
        given, sought = (columns, rows) if transposed else (rows, columns)
        solution = np.zeros((len(sought), *values.shape[1:]))
        if values[given].size:
            factors = self._factors_of(degree)
            solution[sought] = factors.solve(values[given], "T" if transposed else "N")
        return solution

    def _factors_of(self, degree: int) -> Any:
        from scipy.sparse.linalg import splu

        if degree not in self._factors:
            rows, columns = self._pivots_of(degree)
            block = self._incidences[degree][rows][:, columns].astype(float)
            # On a mesh this block is a triangular matrix in disguise.
            self._factors[degree] = splu(block.tocsc(), panel_size=1, relax=1)
        return self._factors[degree]

    def __getstate__(self) -> dict[str, Any]:
        """SuperLU's factors cannot be pickled, so a copy finds them again."""
        return vars(self) | {"_factors": {}}


class TreeSums:
    """Sums along a forest. Each jump is twice the last, so they take log(depth) array steps."""

    def __init__(self, differences: sparse.csr_array, forest: Forest) -> None:
        parents, links = forest
        children = np.flatnonzero(links >= 0)
        signs = differences[links[children], children] if len(children) else np.zeros(0)
        shape = len(parents), differences.shape[0]
        self._steps = sparse.csr_array((1.0 * signs, (children, links[children])), shape=shape)
        self._jumps = [np.where(parents < 0, np.arange(len(parents)), parents)]
        while not np.array_equal(further := self._jumps[-1][self._jumps[-1]], self._jumps[-1]):
            self._jumps.append(further)

    def from_roots(self, differences: Array) -> Array:
        """The values that are zero at the roots, and have these differences along the forest."""
        sums = self._steps @ differences
        for jump in self._jumps:
            sums += sums[jump]
        return np.asarray(sums[:-1])

    def to_roots(self, sources: Array) -> Array:
        """The transpose: the flows along the forest that carry these sources to the roots."""
        sums = np.concatenate([sources, np.zeros((1, *sources.shape[1:]))])
        for jump in self._jumps:
            sums += sum_by(jump, sums, len(sums))
        return np.asarray(self._steps.T @ sums)
