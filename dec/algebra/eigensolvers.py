"""The lowest eigenpairs of S x = λ M x: dense when small, shift-and-invert when large."""

import numpy as np

from dec.algebra import matrices
from dec.algebra.factorisation import has_inertia
from dec.algebra.forms import LARGEST_DENSE, FormInverse, SparseForm
from dec.algebra.metrics import Metric
from dec.algebra.null_spaces import typical_eigenvalue
from dec.arrays import Array
from dec.errors import ConvergenceError, InputError

_ALWAYS_DENSE = 600


def lowest_eigenpairs(form: SparseForm, metric: Metric, count: int) -> tuple[Array, Array]:
    """Ascending eigenvalues, and M-orthonormal eigenvectors as rows, largest entry positive."""
    metric.require_positive("an eigenproblem")
    if count == 0:
        return np.zeros(0), np.zeros((0, metric.size))
    if metric.size > _ALWAYS_DENSE and 4 * count < metric.size:
        values, vectors = _sparse_pairs(form, metric, count)
    elif metric.size <= LARGEST_DENSE:
        from scipy.linalg import eigh

        values, vectors = eigh(form.dense(), metric.matrix.toarray())
    else:
        raise InputError(
            f"{count} of {metric.size} eigenmodes would need a dense matrix; "
            "ask for the lowest few, as in eigenmodes(20)"
        )
    modes = vectors[:, :count].T
    peaks = modes[np.arange(count), np.abs(modes).argmax(axis=1)]
    return values[:count], modes * np.sign(peaks)[:, None]


def _shifted(form: SparseForm, metric: Metric, shift: float) -> SparseForm:
    return form + SparseForm(-shift * metric.matrix)


def _below_spectrum(form: SparseForm, metric: Metric) -> float:
    """A shift a little under the lowest eigenvalue, which may be negative."""
    if not matrices.is_symmetric(form.bordered()):
        raise InputError("this operator nests too many inverse metrics for a sparse eigensolve")
    negative = int((form.pivot.diagonal() > 0).sum()) if form.is_mixed else 0
    shift = -typical_eigenvalue(form, metric) / float(metric.size**1.5)
    for _ in range(40):
        if has_inertia(_shifted(form, metric, shift).bordered(), negative):
            return 1.25 * shift
        shift *= 8
    raise ConvergenceError("found no lower bound for the spectrum")


def _sparse_pairs(form: SparseForm, metric: Metric, count: int) -> tuple[Array, Array]:
    shift = _below_spectrum(form, metric)
    inverse = FormInverse(_shifted(form, metric, shift))
    values, vectors = _lanczos(inverse, metric, shift, np.zeros((metric.size, 0)), count)
    # Lanczos can skip copies of a repeated eigenvalue, so search what is left for a lower one.
    wanted = 1
    while True:
        extra_values, extra_vectors = _lanczos(inverse, metric, shift, vectors, wanted)
        if extra_values[0] >= values[-1] - 1e-9 * (values[-1] - shift):
            return values, vectors
        values = np.concatenate([values, extra_values])
        lowest = np.argsort(values)[:count]
        values, vectors = values[lowest], np.hstack([vectors, extra_vectors])[:, lowest]
        wanted = min(4 * wanted, count)


def _lanczos(
    inverse: FormInverse, metric: Metric, shift: float, known: Array, count: int
) -> tuple[Array, Array]:
    """The lowest `count` eigenpairs that are orthogonal to the columns of `known`."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    weighted = metric.apply(known)

    def deflated(rhs: Array) -> Array:
        solution = inverse(rhs - weighted @ (known.T @ rhs))
        return np.asarray(solution - known @ (weighted.T @ solution))

    operator = LinearOperator(metric.matrix.shape, deflated, dtype=float)
    start = np.random.default_rng(count + known.shape[1]).standard_normal(metric.size)
    try:
        # In shift-and-invert mode ARPACK uses only the shape of its first argument.
        values, vectors = eigsh(
            operator, count, metric.matrix, shift, v0=start, OPinv=operator, tol=1e-13, maxiter=500
        )
    except ArpackError as error:
        raise ConvergenceError(f"the eigensolver did not converge: {error}") from error
    order = np.argsort(values)
    return values[order], vectors[:, order]
