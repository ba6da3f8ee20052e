"""The lowest eigenpairs of S x = λ M x: dense when small, shift-and-invert when large."""

import numpy as np

from dec.algebra import matrices
from dec.algebra.forms import LARGEST_DENSE, FormInverse, SparseForm
from dec.algebra.metrics import Metric
from dec.algebra.solvers.factorisation import count_negative
from dec.algebra.solvers.null_spaces import typical_eigenvalue
from dec.arrays import Array
from dec.errors import ConvergenceError, InputError

_ALWAYS_DENSE = 600
_PATIENCE = 500  # restarts of Lanczos


def lowest_eigenpairs(
    form: SparseForm, metric: Metric, count: int, above: float | None = None
) -> tuple[Array, Array]:
    """Ascending eigenvalues, and M-orthonormal eigenvectors as rows, largest entry positive.

    With `above`, only eigenvalues that exceed it by more than rounding count.
    """
    metric._require_positive("an eigenproblem")
    if count == 0:
        return np.zeros(0), np.zeros((0, metric.size))
    floor = -np.inf if above is None else above + 1e-11 * typical_eigenvalue(form, metric)
    if 4 * count < metric.size and (metric.size > _ALWAYS_DENSE or _is_graded(form, metric)):
        values, vectors = _sparse_pairs(form, metric, count, floor)
    elif metric.size <= LARGEST_DENSE:
        from scipy.linalg import eigh

        values, vectors = eigh(form.dense(), metric.matrix.toarray())
    else:
        raise InputError(
            f"{count} of {metric.size} eigenmodes would need a dense matrix; "
            "ask for the lowest few, as in eigenmodes(20)"
        )
    wanted = np.flatnonzero(values > floor)[:count]
    modes = vectors[:, wanted].T
    peaks = modes[np.arange(len(modes)), np.abs(modes).argmax(axis=1)]
    return values[wanted], modes * np.sign(peaks)[:, None]


def _is_graded(form: SparseForm, metric: Metric) -> bool:
    """Whether stiff rows would swamp the lowest eigenvalues in a dense solver's rounding."""
    ratios = form.row_sizes() / metric.matrix.diagonal()
    graded = metric.size > 40 and ratios.max() > 1e5 * np.quantile(ratios, 0.1) > 0
    return bool(graded and matrices.is_symmetric(form.bordered()))


def _shifted(form: SparseForm, metric: Metric, shift: float) -> SparseForm:
    return form + SparseForm(-shift * metric.matrix)


def _shifted_inverse(form: SparseForm, metric: Metric, shift: float) -> FormInverse:
    # The shift itself makes pivoting needless, unless grading leaves it too small in some rows.
    must_pivot = form.is_mixed and _is_graded(form, metric)
    return FormInverse(_shifted(form, metric, shift), nudge=None if must_pivot else 0.0)


def _count_below(form: SparseForm, metric: Metric, shift: float) -> int | None:
    negative = count_negative(_shifted(form, metric, shift).bordered())
    border = int((form.pivot.diagonal() > 0).sum()) if form.is_mixed else 0
    return None if negative is None else negative - border


def _below_spectrum(form: SparseForm, metric: Metric) -> float:
    """A shift a little under the lowest eigenvalue, which may be negative."""
    # The softest rows, such as the largest cells of a graded mesh, set the lowest eigenvalues.
    stiffest = typical_eigenvalue(form, metric)
    ratios = form.row_sizes() / metric.matrix.diagonal()
    ratios = ratios[ratios > 1e-14 * stiffest]
    shift = -float(1 / np.mean(1 / ratios) if len(ratios) else stiffest) / float(metric.size**1.5)
    for _ in range(40):
        if _count_below(form, metric, shift) == 0:
            return 1.25 * shift
        shift *= 8
    raise ConvergenceError("found no lower bound for the spectrum")


def _close_below_spectrum(form: SparseForm, metric: Metric, low: float, count: int) -> float:
    """Raise a lower bound by bisection, as from afar close eigenvalues look alike."""
    high = 4 * float((form.row_sizes() / metric.matrix.diagonal()).min())
    for _ in range(30):
        middle = (low + high) / 2
        below = _count_below(form, metric, middle)
        low, high = (middle, high) if below == 0 else (low, middle)
        if below and below <= count:
            break
    return low - (high - low) / 10


def _sparse_pairs(
    form: SparseForm, metric: Metric, count: int, floor: float
) -> tuple[Array, Array]:
    if not matrices.is_symmetric(form.bordered()):
        raise InputError("this operator nests too many inverse metrics for a sparse eigensolve")
    nothing, available = np.zeros((metric.size, 0)), metric.size
    if has_floor := floor > -np.inf:
        available -= _count_below(form, metric, floor) or 0
    if (count := min(count, available)) == 0:
        return np.zeros(0), nothing
    shift = floor if has_floor else _below_spectrum(form, metric)
    inverse = _shifted_inverse(form, metric, shift)
    try:
        patience = _PATIENCE if has_floor else _PATIENCE // 20
        values, vectors = _lanczos(inverse, metric, shift, nothing, count, patience)
    except ConvergenceError:
        if has_floor:
            raise
        shift = _close_below_spectrum(form, metric, shift, count)
        inverse = _shifted_inverse(form, metric, shift)
        values, vectors = _lanczos(inverse, metric, shift, nothing, count)
    # A shift very close to one eigenvalue costs the others their digits, so move it clear.
    clear = (shift + values[0]) / 2 if has_floor else values[0] - (values[-1] - values[0]) / 1e3
    if has_floor or shift - clear > 100 * (values[0] - shift):
        shift, inverse = clear, _shifted_inverse(form, metric, clear)
        values, vectors = _lanczos(inverse, metric, shift, nothing, count)
    # Lanczos can skip copies of a repeated eigenvalue, so search what is left for a lower one.
    wanted = 1
    while wanted := min(wanted, count, available - count):
        extra_values, extra_vectors = _lanczos(inverse, metric, shift, vectors, wanted)
        lower = (extra_values > shift) & (extra_values < values[-1] - 1e-9 * (values[-1] - shift))
        if not lower.any():
            break
        values = np.concatenate([values, extra_values[lower]])
        lowest = np.argsort(values)[:count]
        values, vectors = values[lowest], np.hstack([vectors, extra_vectors[:, lower]])[:, lowest]
        wanted *= 4
    return values, vectors


def _lanczos(
    inverse: FormInverse,
    metric: Metric,
    shift: float,
    known: Array,
    count: int,
    patience: int = _PATIENCE,
) -> tuple[Array, Array]:
    """The first `count` eigenpairs above `shift` that are orthogonal to the columns of `known`."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    weighted = metric.apply(known)

    def deflated(rhs: Array) -> Array:
        solution = inverse(rhs - weighted @ (known.T @ rhs))
        return np.asarray(solution - known @ (weighted.T @ solution))

    operator = LinearOperator(metric.matrix.shape, deflated, dtype=float)
    start = np.random.default_rng(count + known.shape[1]).standard_normal(metric.size)
    options = {"OPinv": operator, "tol": 1e-13, "maxiter": patience}
    try:
        # In shift-and-invert mode ARPACK uses only the shape of its first argument.
        values, vectors = eigsh(operator, count, metric.matrix, shift, "LA", start, **options)
    except ArpackError as error:
        raise ConvergenceError(f"the eigensolver did not converge: {error}") from error
    order = np.argsort(values)
    return values[order], vectors[:, order]
