"""The eigenpairs of S x = λ M x just above a shift, by Lanczos iteration on (S − shift M)⁻¹ M."""

import numpy as np

from dec.algebra.forms import SparseForm
from dec.algebra.matrices import hermitian
from dec.algebra.solvers.null_spaces import orthonormal
from dec.algebra.solvers.pencils import NOISE, Pencil
from dec.algebra.solvers.refinement import SUSPECT, is_badly_scaled, refine, require_accurate
from dec.algebra.solvers.ritz import ritz_pairs
from dec.algebra.solvers.scaling import FormInverse
from dec.algebra.structure import Kernel
from dec.arrays import Array
from dec.errors import ConvergenceError

MAX_RESTARTS = 500  # of ARPACK, which needs a handful when the shift is well placed


def shifted(pencil: Pencil, shift: float, regulariser: Array | float = 0) -> SparseForm:
    """S − shift M, plus `regulariser` times the rounding noise of each row."""
    form = pencil.form + SparseForm(-shift * pencil.metric.matrix)
    return form + pencil.regulariser(regulariser) if np.any(regulariser) else form


class ShiftInvert:
    """One factorisation, and the searches that use it. They leave out any `kernel`.

    A `regulariser` on the diagonal pushes away the null modes that rounding scatters, so that
    none strays past the shift.
    """

    def __init__(
        self,
        pencil: Pencil,
        shift: float,
        kernel: Kernel | None = None,
        regulariser: Array | float = 0,
    ) -> None:
        self.shift, self._pencil, self._kernel, self._refines = shift, pencil, kernel, False
        form = shifted(pencil, shift, regulariser)
        scaling = pencil.scaling_of(form)
        # The shift itself makes pivoting needless, unless grading leaves it too small in some rows,
        # or it is all that a weak diagonal has.
        must_pivot = (
            is_badly_scaled(pencil.ratios)
            if form.is_mixed
            else (scaling.weak & ~scaling.constraints).any()
        )
        self._factors = FormInverse(form, scaling, None if must_pivot else 0)

    @classmethod
    def regularised(cls, pencil: Pencil, shift: float, kernel: Kernel | None) -> "ShiftInvert":
        """With a regulariser in just those rows where rounding is a match for the shift."""
        return cls(
            pencil, shift, kernel, -np.sign(shift) * (10 * NOISE * pencil.ratios > abs(shift))
        )

    def _off_kernel(self, values: Array) -> Array:
        if self._kernel:
            return np.asarray(values - self._kernel.part(self._pencil.metric.apply(values)))
        return values

    def unrefined(self, load: Array) -> Array:
        """The inverse as the factors give it."""
        return self._off_kernel(self._factors.solve(load))

    def unregularised_part(self, values: Array) -> Array:
        """The values without the modes that are nearer to the shift than the regulariser is."""
        return -self._correction(np.zeros_like(values), values)

    def _correction(self, load: Array, solution: Array) -> Array:
        mass = self._pencil.metric.apply(solution)
        return self.unrefined(load - self._pencil.apply(solution) + self.shift * mass)

    def _inverse(self, load: Array) -> Array:
        if not self._refines:
            return self.unrefined(load)
        return refine(self.unrefined(load), lambda x: self._correction(load, x), self._pencil.norm)[
            0
        ]

    def search(
        self,
        count: int,
        known: Array | None = None,
        max_iterations: int = MAX_RESTARTS,
        tolerance: float = 1e-13,
    ) -> tuple[Array, Array]:
        """The first `count` eigenpairs above the shift that are orthogonal to `known` columns."""
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

        metric = self._pencil.metric
        known = np.zeros((metric.size, 0)) if known is None else known
        weighted = metric.apply(known)
        known_rows, weighted_rows = hermitian(known), hermitian(weighted)

        def deflated(rhs: Array) -> Array:
            solution = self._inverse(rhs - weighted @ (known_rows @ rhs))
            return np.asarray(solution - known @ (weighted_rows @ solution))

        operator = LinearOperator(metric.matrix.shape, deflated, dtype=self._pencil.dtype)
        start = self._pencil.random(1, seed=count + known.shape[1])[:, 0]
        options = {"OPinv": operator, "tol": tolerance, "maxiter": max_iterations}
        try:
            # In shift-and-invert mode ARPACK uses only the shape of its first argument.
            values, vectors = eigsh(
                operator, count, metric.matrix, self.shift, "LA", start, **options
            )
        except ArpackError as error:
            raise ConvergenceError(f"the eigensolver did not converge: {error}") from error
        order = np.argsort(values)
        values, vectors = values[order], vectors[:, order]
        # The complex method is Arnoldi's, which leaves the modes of one eigenvalue oblique.
        return values, orthonormal(vectors, metric) if np.iscomplexobj(vectors) else vectors

    def completed(
        self, values: Array, vectors: Array, available: int, least_scale: float
    ) -> tuple[Array, Array]:
        """The result of a `search`, checked against the operator itself and for missing copies.

        Errors are judged against the largest eigenvalue, or `least_scale` if that is more.
        """
        count = len(values)
        if self._error(values, vectors, least_scale) > 5 * SUSPECT:
            self._refines = True
            error = self._error(values, vectors, least_scale)
            require_accurate(error, 1, "the eigenmodes", values)
            values, vectors = self.search(count)
        # Lanczos can skip copies of a repeated eigenvalue, so search what is left for a lower one.
        wanted = 1
        while wanted := min(wanted, count, available - count):
            extra_values, extra_vectors = self.search(wanted, vectors)
            highest = values[-1] - 1e-9 * (values[-1] - self.shift)
            lower = (extra_values > self.shift) & (extra_values < highest)
            if not lower.any():
                break
            values = np.concatenate([values, extra_values[lower]])
            lowest = np.argsort(values)[:count]
            values = values[lowest]
            vectors = np.hstack([vectors, extra_vectors[:, lower]])[:, lowest]
            wanted *= 4
        return ritz_pairs(self._pencil, vectors[:, values > self.shift])

    def _error(self, values: Array, vectors: Array, least_scale: float) -> float:
        """How wrong the inverse is, apart from mixing the modes, which Ritz's method undoes."""
        pencil, weighted = self._pencil, self._pencil.metric.apply(vectors)

        def outside(vector: Array) -> Array:
            return np.asarray(vector - vectors @ (hermitian(weighted) @ vector))

        rest, gaps = outside(pencil.random(1)[:, 0]), values - self.shift
        probe, worst = vectors @ gaps + gaps[-1] * rest / pencil.norm(rest), 0.0
        # The second round starts from the first one's error, where a lost mode would stand out.
        for _ in range(2):
            load = pencil.metric.apply(self._off_kernel(probe))
            solution = self._inverse(load)
            probe = outside(self._correction(load, solution))
            worst = max(worst, float(pencil.norm(probe) / pencil.norm(solution)))
            if worst < 1e-14:
                break
            probe = probe / pencil.norm(probe)
        return float(worst * min(1, gaps[-1] / max(np.abs(values).max(), least_scale, 1e-300)))
