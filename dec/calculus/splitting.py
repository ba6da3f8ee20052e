"""Hodge theory from the stiffness matrices dᵀ M d alone, which hold no inverse metric.

Each is positive and as sparse as the mesh. The mixed form of a Laplacian is neither, and costs
far more to factorise.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from dec.algebra import (
    LARGEST_DENSE_BASIS,
    LEFT_BY_PROJECTION,
    DefiniteSolver,
    DiagonalMetric,
    Iteration,
    Metric,
    Operator,
    Solver,
    has_moderate_contrast,
    is_badly_scaled,
    orthonormal,
    refine,
    require_accurate,
    weighted_norm,
)
from dec.algebra.matrices import Matrix, hermitian
from dec.arrays import Array
from dec.calculus.sequence import ExactSequence
from dec.errors import ConvergenceError
from dec.topology import Cotrees

_ROUNDING = 1e-14
_LARGEST_BACKWARD_ERROR = 1e-11
_SMALL = 2000  # cells, below which the mixed form of a Laplacian is quick to factorise


def prefers_splitting(sequence: ExactSequence, degree: int) -> bool:
    """Whether Laplacians are slow here: on a large solid, or with large inverse metrics."""
    n = sequence.dimension
    if degree == 0 or n < 2 or sequence.space(degree).size < _SMALL:
        return False
    if n == 2 and isinstance(sequence.space(1).metric, DiagonalMetric):
        return False
    used = range(degree - 1, min(degree + 1, n) + 1)
    nullities = (sequence._nullity(k) for k in used if k <= degree or k == n)
    return all(_is_even(sequence.space(k).metric) for k in used) and all(
        nullity is not None and nullity <= LARGEST_DENSE_BASIS for nullity in nullities
    )


def _is_even(metric: Metric) -> bool:
    return metric._is_float_definite and has_moderate_contrast(metric.matrix)


class Splitting:
    """Projections of flat values in the spaces of a sequence, whose metrics are positive."""

    def __init__(
        self,
        sequence: ExactSequence,
        cotrees: Cotrees,
        iteration: Callable[[int], Iteration | None],
    ) -> None:
        self._nullity, self._cotrees, self._iteration = sequence._nullity, cotrees, iteration
        self._spaces = [sequence.space(k) for k in range(sequence.dimension + 1)]
        self._d = [sequence.d(k).matrix for k in range(sequence.dimension)]
        self._transposes = [hermitian(d) for d in self._d]
        self._touches = [abs(d).T for d in self._d]
        self._solvers: dict[int, DefiniteSolver] = {}
        self._is_badly_scaled: dict[int, bool] = {}
        self._harmonics: dict[int, Array] = {}

    def _mass(self, degree: int) -> Matrix:
        return self._spaces[degree].metric.matrix

    def _stiffness(self, degree: int) -> DefiniteSolver:
        if degree not in self._solvers:
            d, cotree = self._d[degree], partial(self._cotrees.cotree, degree)
            matrix = hermitian(d).tocsr() @ self._mass(degree + 1) @ d
            solver = DefiniteSolver(
                matrix, self._iteration(degree), singular=True, independent=cotree
            )
            solver.expect_many()
            self._solvers[degree], self._is_badly_scaled[degree] = (
                solver,
                is_badly_scaled(matrix.diagonal().real),
            )
        return self._solvers[degree]

    def harmonics(self, degree: int) -> Array:
        """An orthonormal basis as columns: cocycles, without their exact parts."""
        if degree not in self._harmonics:
            self._harmonics[degree] = self._find_harmonics(degree)
        return self._harmonics[degree]

    def _find_harmonics(self, degree: int) -> Array:
        metric = self._spaces[degree].metric
        if self._nullity(degree) == 0:
            return np.zeros((metric.size, 0))
        basis = self._cotrees.cocycles(degree)
        if degree == len(self._d):  # all are closed, and the metric takes co-closed ones to cycles
            basis -= self._cotrees.solve(degree - 1, self._d[-1].T @ basis, transposed=True)
            return orthonormal(metric.solve(basis), metric)
        for _ in range(2):  # the second pass removes the rounding of the first
            basis = orthonormal(self._co_closed(basis, degree), metric)
        return basis

    def _fit(self, values: Array, degree: int) -> Array:
        """Some α for which d α is the exact part."""
        if degree == len(self._d):
            return self._cotrees.solve(degree - 1, self._not_harmonic(values, degree))
        return self._fit_load(self._mass(degree) @ values, degree)

    def _fit_load(self, load: Array, degree: int) -> Array:
        d, mass, solver = self._d[degree - 1], self._mass(degree), self._stiffness(degree - 1)

        def fit(rest: Array) -> Array:
            terms = self._touches[degree - 1] @ np.abs(rest)
            return solver.solve(self._transposes[degree - 1] @ rest, terms)

        alpha = fit(load)
        if self._is_badly_scaled[degree - 1]:
            masses = mass.diagonal().real
            size = weighted_norm(1 / masses, load)
            alpha, error = refine(
                alpha,
                lambda a: fit(load - mass @ (d @ a)),
                lambda a: weighted_norm(masses, d @ a),
                size,
            )
            require_accurate(error, size, "the exact part", alpha)
        return alpha

    def exact_part(self, load: Array, degree: int) -> Array:
        """The exact part of the b whose load M b is given."""
        return np.asarray(self._d[degree - 1] @ self._fit_load(load, degree))

    def _not_harmonic(self, values: Array, degree: int) -> Array:
        basis = self.harmonics(degree)
        return np.asarray(values - basis @ (basis.T @ (self._mass(degree) @ values)))

    def _co_closed(self, values: Array, degree: int) -> Array:
        return values - self._d[degree - 1] @ self._fit(values, degree) if degree else values

    def _coexact(self, values: Array, degree: int) -> Array:
        return self._not_harmonic(self._co_closed(values, degree), degree)

    def _primitive(self, values: Array, degree: int) -> Array:
        """Some a for which d* d a is the coexact part, given values that are nearly that part."""
        if degree == len(self._d) - 1:
            return self._cotrees.solve(degree, self.coexact_potential(values, degree))
        mass = self._mass(degree)
        terms = LEFT_BY_PROJECTION * (abs(mass) @ np.abs(values))
        return self._stiffness(degree).solve(mass @ self._coexact(values, degree), terms)

    def exact_potential(self, values: Array, degree: int) -> Array:
        """The α of least norm for which d α is the exact part."""
        return self._coexact(self._fit(values, degree), degree - 1)

    def coexact_potential(self, co_closed: Array, degree: int) -> Array:
        """The β of least norm for which d* β is the coexact part of values with no exact part."""
        if degree < len(self._d) - 1:
            return np.asarray(self._d[degree] @ self._primitive(co_closed, degree))
        # On the highest cells only the harmonic part is free, so summing is enough.
        load = self._mass(degree) @ self._not_harmonic(co_closed, degree)
        weighted = self._cotrees.solve(degree, load, transposed=True)
        return self._not_harmonic(self._spaces[-1].metric.solve(weighted), degree + 1)

    def inverse_laplacian(self, values: Array, degree: int) -> Array:
        """The solution of least norm above degree 0, as the sum of its exact and coexact parts."""
        d, alpha = self._d[degree - 1], self.exact_potential(values, degree)
        solution: Array = d @ self._primitive(alpha, degree - 1)
        if degree < len(self._d):
            solution = solution + self._coexact(self._primitive(values - d @ alpha, degree), degree)
        return solution


class SplitSolver(Solver):
    """The `Solver` of a Hodge Laplacian that works through a `Splitting`."""

    def __init__(self, splitting: Splitting, laplacian: Operator) -> None:
        super().__init__(laplacian.source.metric)
        self._splitting, self._laplacian, self._space = splitting, laplacian, laplacian.source

    def null_part(self, load: Array) -> Array:
        basis = self._splitting.harmonics(self._space.degree)
        return np.asarray(basis @ (basis.T @ load))

    def solve(self, load: Array) -> Array:
        space, laplacian = self._space, self._laplacian
        residual = values = space.metric.solve(load)
        solution, misfit = np.zeros_like(values), np.inf
        signs = np.random.default_rng(0).choice([-1, 1], space.size)
        # Sums along trees lose a few digits, which refinement brings back.
        for _ in range(5):
            solution = solution + self._splitting.inverse_laplacian(residual, space.degree)
            residual = values - laplacian._apply(solution)
            residual = residual - self.null_part(space.metric.apply(residual))
            before, misfit = misfit, space.norm(residual)
            # Errors in the solution have no pattern, so they grow as these scrambled values do.
            size = space.norm(values) + space.norm(laplacian._apply(signs * solution))
            if misfit <= _ROUNDING * size or misfit > before / 4:
                break
        if not misfit <= _LARGEST_BACKWARD_ERROR * size:
            raise ConvergenceError(
                f"a solve left a relative error of {misfit / size:.1e}", solution
            )
        return solution
