"""The sequence of a complex's incidence matrices, where topology offers quicker ways to solve."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from dec.algebra import (
    LARGEST_DENSE_BASIS,
    Cochain,
    CochainSpace,
    DiagonalMetric,
    EdgeIteration,
    Iteration,
    Operator,
    PinnedSolver,
    Solver,
    VertexIteration,
    orthonormal,
)
from dec.arrays import Array, sum_by
from dec.calculus.derivative import Derivative
from dec.calculus.sequence import ExactSequence
from dec.calculus.splitting import SplitSolver, Splitting, prefers_splitting
from dec.topology import Cotrees, takes_differences

# These were timed on jittered squares and cubes, and on tissues with holes.
_LARGE_SURFACE = 300_000  # vertices, above which one solve by multigrid is quicker than factors
_FEW_LOOPS = 24  # each costs a solve or two; beyond this many, a second factorisation is cheaper
_Parts: TypeAlias = tuple[Cochain, Cochain, Cochain | None, Cochain | None]


class IncidenceSequence(ExactSequence, ABC):
    """Knows its null spaces from homology, and picks a route for each solve and projection."""

    def __init__(self, spaces: Sequence[CochainSpace]) -> None:
        self.complex, self._spaces = spaces[0].complex, spaces
        super().__init__([Derivative(self, k) for k in range(self.complex.dimension)], check=False)

    @abstractmethod
    def _without(self, mask: Array, degree: int) -> "IncidenceSequence":
        """The sequence of cochains that vanish on these cells and their faces."""

    def _edge_vectors(self) -> Array | None:
        """The vector along each edge, if the complex has a shape."""
        return None

    def _nullity(self, degree: int) -> int:
        return self.complex._betti_number(degree)

    def _project(self, cochain: Cochain, degree: int) -> _Parts:
        """On a surface with few loops, one solve gives one part and summing gives the other."""
        if prefers_splitting(self, degree):
            return self._split(cochain, degree)
        if degree != 1 or self._summed_end is None:
            return super()._project(cochain, degree)
        (end, antiderivative), lower, upper = self._summed_end, self.d(0), self.d(1)
        if end == 0:
            beta = self._potential(upper, cochain, 1, 2)
            coexact = upper.adjoint(beta)
            alpha = lower.source(antiderivative(self._without_loops(cochain - coexact)))
            return lower(alpha), coexact, alpha, beta
        alpha = self._potential(lower.adjoint, cochain, 1, 0)
        exact = lower(alpha)
        weighted = antiderivative(upper.source.metric.apply(self._without_loops(cochain - exact)))
        beta = upper.target(upper.target.metric.solve(weighted))
        return exact, upper.adjoint(beta), alpha, beta

    def _without_loops(self, cochain: Cochain) -> Array:
        values, metric = cochain.values, cochain.space.metric
        # Sums along a tree would magnify what one projection leaves by the size of the mesh.
        for _ in range(2 if self._nullity(1) else 0):
            values = values - self._loop_harmonics @ (metric.apply(values) @ self._loop_harmonics)
        return values

    @cached_property
    def _loop_harmonics(self) -> Array:
        """The harmonic 1-cochains, from loops and the one Laplacian that is factorised anyway."""
        assert self._summed_end is not None
        end, metric = self._summed_end[0], self.space(1).metric
        if end == 0:
            step, basis = self.d(1), metric.solve(self.complex.cycles().T.toarray().astype(float))
        else:
            step, basis = self.d(0).adjoint, self.complex.dual().cycles().T.toarray().astype(float)
        solver = self._solver_for_many(2 - end)
        # A singular Laplacian gathers its rounding at one cell, which a second pass removes.
        for _ in range(2 if self._nullity(2 - end) else 1):
            basis -= step.adjoint._apply(solver.solve(step.target.metric.apply(step._apply(basis))))
        return orthonormal(basis, metric)

    def _split(self, cochain: Cochain, degree: int) -> _Parts:
        alpha = self.space(degree - 1)(self._splitting.exact_potential(cochain.values, degree))
        exact, coexact, beta = self.d(degree - 1)(alpha), cochain.space.zeros(), None
        if degree < self.dimension:
            rest = (cochain - exact).values
            beta = self.space(degree + 1)(self._splitting.coexact_potential(rest, degree))
            coexact = self.d(degree).adjoint(beta)
        return exact, coexact, alpha, beta

    @cached_property
    def _splitting(self) -> Splitting:
        incidences = [self.complex.incidence(k) for k in range(self.dimension)]
        return Splitting(self, Cotrees(incidences), self._iteration)

    def _iteration(self, degree: int) -> Iteration | None:
        """How to iterate on dᵀ M d, where its factors may fill in: on a solid or a network."""
        vertices = self.complex.shape[0]
        if self.dimension == 2 and 10 * abs(self.complex.euler_characteristic) < vertices:
            is_large = degree == 0 and vertices >= _LARGE_SURFACE
            return VertexIteration(on_surface=True) if is_large else None
        if degree == 0:
            return VertexIteration(in_solid=self.dimension > 2)
        vectors = self._edge_vectors() if degree == 1 and self.dimension == 3 else None
        return Iteration() if vectors is None else EdgeIteration(self.d(0).matrix, vectors)

    def _potential(self, step: Operator, cochain: Cochain, start: int, end: int) -> Cochain:
        if 0 in (start, end):
            self._solver_for_many(0)
        return super()._potential(step, cochain, start, end)

    def _solver_for_many(self, degree: int) -> Solver:
        solver = self.laplacian(degree)._solver
        if isinstance(solver, PinnedSolver):
            solver.expect_many()
        return solver

    def _quick_solver(self, degree: int) -> Solver | None:
        laplacian, metric = self.laplacian(degree), self.space(degree).metric
        if prefers_splitting(self, degree):
            return SplitSolver(self._splitting, laplacian)
        has_loops = 0 < degree < self.dimension and 0 < self._nullity(degree) <= LARGEST_DENSE_BASIS
        if has_loops and metric._is_float_definite:
            basis = sparse.csc_array(self._splitting.harmonics(degree))
            return PinnedSolver(laplacian._pencil("a solve"), basis)
        return None

    @cached_property
    def _summed_end(self) -> tuple[int, "Antiderivative"] | None:
        """The degree, 0 or 2, with more cells, if its potential can be found by summing."""
        if self.dimension != 2:
            return None
        if self._nullity(1) and (
            sum(self.complex.betti()) > _FEW_LOOPS or not self.space(1).metric._is_float_definite
        ):
            return None
        end = 0 if self.complex.shape[0] >= self.complex.shape[2] else 2
        matrix = self.complex.incidence(0) if end == 0 else self.complex.incidence(1).T.tocsr()
        metric = self.space(end).metric
        if not isinstance(metric, DiagonalMetric) or metric.weights.dtype == object:
            return None
        if not takes_differences(matrix) or not (metric.weights > 0).all():
            return None
        return end, Antiderivative(matrix, metric.weights if end == 0 else 1 / metric.weights)

    def _harmonics(self, degree: int) -> Array:
        if degree and self.space(degree).metric._is_float_definite:
            return self._splitting.harmonics(degree)
        return super()._harmonics(degree)


class Antiderivative:
    """The x with given differences whose mean under `weights` is zero on each free piece."""

    def __init__(self, differences: sparse.csr_array, weights: Array) -> None:
        self._tree = Cotrees([differences])
        labels = np.arange(1.0, self._tree.generators(0).sum() + 1)
        self._pieces = self._tree.closed(0, labels).astype(np.intp)  # 0 where x is held
        self._count = len(labels) + 1
        totals = sum_by(self._pieces, weights, self._count)
        self._shares = (self._pieces > 0) * weights / totals[self._pieces]

    def __call__(self, differences: Array) -> Array:
        sums = self._tree.solve(0, differences)
        return np.asarray(
            sums - sum_by(self._pieces, self._shares * sums, self._count)[self._pieces]
        )
