"""The lowest eigenpairs of S x = λ M x: dense when small, and by iteration when large."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dec.algebra import matrices
from dec.algebra.forms import LARGEST_DENSE
from dec.algebra.solvers.definite import suits_iteration
from dec.algebra.solvers.factorisation import count_negative, has_inertia
from dec.algebra.solvers.lanczos import MAX_RESTARTS, ShiftInvert, shifted
from dec.algebra.solvers.lobpcg import iterated_modes
from dec.algebra.solvers.null_spaces import (
    LARGEST_DENSE_BASIS,
    NullSearch,
    constant_null_vectors,
    orthonormal,
)
from dec.algebra.solvers.pencils import NOISE, Pencil, energies
from dec.algebra.solvers.refinement import ADVICE
from dec.algebra.solvers.ritz import dense_pairs, require_resolved, ritz_pairs
from dec.arrays import Array
from dec.errors import ConvergenceError, InputError

MARGIN = 1e-10  # the share by which an eigenvalue must exceed `above`
# The sizes at which routes change were timed on jittered squares and cubes.
_ALWAYS_DENSE = 600  # rows
_LARGE_SOLID = 5000  # rows, above which multigrid is quicker than factors
_MOST_ITERATED = 40  # modes
_Pairs: TypeAlias = tuple[Array, Array]


def lowest_eigenpairs(
    pencil: Pencil, count: int, above: float | None = None
) -> tuple[Array, Array, Array]:
    """Ascending eigenvalues, M-orthonormal modes as rows, and a mask of the null ones.

    With `above`, only eigenvalues that exceed it by more than rounding count. The largest entry
    of each mode is positive.
    """
    size = pencil.metric.size
    pencil.metric._require_positive("an eigenproblem")
    if count == 0:
        return np.zeros(0), np.zeros((0, size)), np.zeros(0, dtype=bool)
    floor = -np.inf if above is None else above + MARGIN * abs(above)
    nullity = _nullity(pencil)
    # Lanczos needs room, which a large null space may not leave.
    room = size - (nullity or 0) if pencil.structure.kernel and size <= LARGEST_DENSE else size
    if size > _ALWAYS_DENSE and 4 * count < size and room > max(2 * count, 40):
        values, vectors, zeros = _sparse_pairs(pencil, count, floor, nullity)
    elif size <= LARGEST_DENSE:
        (values, vectors), zeros = dense_pairs(pencil), nullity
    else:
        raise InputError(
            f"{count} of {size} eigenmodes would need a dense matrix; "
            "ask for the lowest few, as in eigenmodes(20)"
        )
    if zeros is None:
        noise = pencil.noise(vectors)
        null = np.abs(values) <= noise
        wanted = np.flatnonzero(values > floor + noise)[:count]
    else:
        null = np.arange(len(values)) < zeros
        values = np.where(null, 0, values)
        wanted = np.flatnonzero(values > floor)[:count]
    values, vectors, null = values[wanted], vectors[:, wanted], null[wanted]
    if zeros is None:
        least = np.abs(values[~null]).min() if not null.all() else pencil.ratios.min()
        scales = np.maximum(np.abs(values), max(least, _least_scale(pencil, nullity)))
        require_resolved(pencil, values, vectors, scales)
    else:
        require_resolved(pencil, values[~null], vectors[:, ~null], np.abs(values[~null]))
    peaks = vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))]
    return values, (vectors * np.sign(peaks).conj()).T, null


def _nullity(pencil: Pencil) -> int | None:
    """How many eigenvalues are exactly zero, where it is known that all others are positive."""
    structure = pencil.structure
    if structure.sign != 1:
        return None
    if structure.nullity is None and structure.constants and not pencil.form.is_mixed:
        return int(constant_null_vectors(pencil).shape[1])
    return structure.nullity


def _least_scale(pencil: Pencil, nullity: int | None) -> float:
    """Where zero cannot be told from nearly zero, errors count against the softest rows."""
    return 1e-3 * float(pencil.ratios.min()) if nullity is None else 0.0


def _sparse_pairs(
    pencil: Pencil, count: int, floor: float, nullity: int | None
) -> tuple[Array, Array, int | None]:
    """Eigenpairs that include the wanted ones, and how many of the first are null, if known."""
    if pencil.form.is_mixed and not matrices.is_hermitian(pencil.form.bordered()):
        raise InputError("this operator nests too many inverse metrics for a sparse eigensolve")
    if floor < 0 and (pencil.structure.sign == 1 or floor == -np.inf):
        if nullity is None:
            return *_lowest(pencil, count, nullity), None
        return *_from_zero(pencil, count, nullity), nullity
    is_in_noise = floor < 100 * NOISE * pencil.ratios.max()
    if nullity is None or (nullity > LARGEST_DENSE_BASIS and not pencil.structure.kernel):
        if is_in_noise:
            NullSearch(pencil).require_gap()
        return *_above(pencil, count, floor, None), None
    may_be_low = is_in_noise or floor < _low_eigenvalue(pencil) or _suits_multigrid(pencil, count)
    found = _from_below(pencil, count, floor, nullity) if may_be_low else None
    return *(found or _above(pencil, count, floor, nullity)), 0


def _from_below(pencil: Pencil, count: int, floor: float, nullity: int) -> _Pairs | None:
    """The lowest positive eigenpairs, up to `count` above the floor, unless that is far."""
    wanted = count
    while True:
        values, vectors = _positive(pencil, wanted, nullity)
        skipped = int((values <= floor).sum())
        if wanted - skipped >= count or len(values) < wanted:
            return values, vectors
        wanted = 2 * skipped + count
        if floor > 2 * values[-1] or not _suits_multigrid(pencil, wanted):
            return None


def _from_zero(pencil: Pencil, count: int, nullity: int) -> _Pairs:
    """The lowest eigenpairs, which begin with a null space of known size."""
    null_part = _null_projection(pencil, nullity)
    if null_part is None or not (pencil.structure.kernel or _suits_multigrid(pencil, count)):
        return _lowest(pencil, count, nullity)
    basis = pencil.random(min(count, nullity))
    for _ in range(2):
        basis = orthonormal(null_part(pencil.metric.apply(basis)), pencil.metric)
    values, vectors = _positive(pencil, count - basis.shape[1], nullity)
    return np.append(np.zeros(basis.shape[1]), values), np.hstack([basis, vectors])


def _positive(pencil: Pencil, count: int, nullity: int) -> _Pairs:
    """The lowest eigenpairs past a null space of known size."""
    if (count := min(count, pencil.metric.size - nullity)) == 0:
        return np.zeros(0), np.zeros((pencil.metric.size, 0))
    iteration = pencil.structure.iteration
    if iteration and _suits_multigrid(pencil, count):
        null_part = _null_projection(pencil, nullity)
        cycle = iteration.multigrid(pencil.form.direct, singular=nullity > 0)
        modes = iterated_modes(pencil, count, cycle, null_part) if cycle and null_part else None
        if modes is not None:
            return ritz_pairs(pencil, modes)
    skipped = 0 if pencil.structure.kernel else nullity
    values, vectors = _lowest(pencil, count + skipped, nullity)
    return values[skipped:], vectors[:, skipped:]


def _null_projection(pencil: Pencil, nullity: int) -> Callable[[Array], Array] | None:
    if pencil.structure.kernel:
        return pencil.structure.kernel.part
    if nullity == 0:
        return np.zeros_like
    basis = constant_null_vectors(pencil) if pencil.structure.constants else None
    return None if basis is None else lambda load: np.asarray(basis @ (basis.T @ load))


def _suits_multigrid(pencil: Pencil, count: int) -> bool:
    iteration, form = pencil.structure.iteration, pencil.form
    if not iteration or not iteration.has_multigrid or iteration.on_surface:
        return False
    if form.is_mixed or pencil.is_badly_scaled:
        return False
    is_large = pencil.metric.size > _LARGE_SOLID and count <= _MOST_ITERATED
    return is_large and suits_iteration(form.direct.tocsr(), iteration)


def _low_eigenvalue(pencil: Pencil) -> float:
    """A guess that is seldom above the lowest positive eigenvalue."""
    # The softest rows, such as the largest cells of a graded mesh, set the lowest eigenvalues.
    ratios = pencil.ratios
    ratios = ratios if pencil.structure.sign else ratios[ratios > 1e-14 * np.median(ratios)]
    return float(1 / np.mean(1 / ratios) / pencil.metric.size**1.5)


def _border(pencil: Pencil) -> int:
    """The negative eigenvalues that the inverse metrics of a mixed form add."""
    return int((pencil.form.pivot.diagonal().real > 0).sum()) if pencil.form.is_mixed else 0


def _count_below(pencil: Pencil, shift: float, regulariser: float = 0) -> int | None:
    negative = count_negative(shifted(pencil, shift, regulariser).bordered())
    return None if negative is None else negative - _border(pencil)


def _below_spectrum(pencil: Pencil) -> float:
    """A shift a little under the lowest eigenvalue, which may be negative."""
    shift = -_low_eigenvalue(pencil)
    for _ in range(60):
        if pencil.structure.sign == 1 or has_inertia(
            shifted(pencil, shift).bordered(), _border(pencil)
        ):
            return 1.25 * shift
        shift *= 8
    raise ConvergenceError("found no lower bound for the spectrum")


def _close_below_spectrum(pencil: Pencil, low: float, count: int) -> float:
    """Raise a lower bound by bisection, as from afar close eigenvalues look alike."""
    high = 4 * float(pencil.ratios.min())
    for _ in range(30):
        middle = (low + high) / 2
        below = _count_below(pencil, middle)
        low, high = (middle, high) if below == 0 else (low, middle)
        if below and below <= count:
            break
    return low - (high - low) / 10


def _lowest(pencil: Pencil, count: int, nullity: int | None) -> _Pairs:
    """The lowest eigenpairs, but for those of a kernel."""
    kernel = None if nullity is None else pencil.structure.kernel

    def at(shift: float) -> ShiftInvert:
        return (
            ShiftInvert.regularised(pencil, shift, kernel) if kernel else ShiftInvert(pencil, shift)
        )

    solver = at(_below_spectrum(pencil))
    try:
        values, vectors = solver.search(
            count, max_iterations=MAX_RESTARTS if kernel else MAX_RESTARTS // 20
        )
    except ConvergenceError:
        if kernel:
            raise
        solver = at(_close_below_spectrum(pencil, solver.shift, count))
        values, vectors = solver.search(count)
    # A shift very close to one eigenvalue costs the others their digits, so move it clear.
    clear = values[0] - (values[-1] - values[0]) / 1e3
    if solver.shift - clear > 100 * (values[0] - solver.shift):
        solver = at(clear)
        values, vectors = solver.search(count)
    available = pencil.metric.size - (kernel.dimension if kernel else 0)
    values, vectors = solver.completed(values, vectors, available, _least_scale(pencil, nullity))
    if len(values) < count:
        raise ConvergenceError(f"rounding puts eigenvalues below their lower bound: {ADVICE}")
    return values, vectors


def _above(pencil: Pencil, count: int, floor: float, nullity: int | None) -> _Pairs:
    """The lowest eigenpairs that exceed the `floor` by more than rounding could."""
    kernel = None if nullity is None else pencil.structure.kernel
    nothing = np.zeros(0), np.zeros((pencil.metric.size, 0))
    regulariser = -1 if kernel or nullity is None else 0
    available = pencil.metric.size - (_count_below(pencil, floor, regulariser) or 0)
    if (count := min(count, available)) == 0:
        return nothing
    # The floor may be an eigenvalue, which would cost the others their digits. So only locate the
    # first one from there, and work from halfway to it.
    solver = (
        _past_noise(pencil, floor)
        if nullity is None
        else ShiftInvert(pencil, floor, kernel, regulariser)
    )
    values, vectors = solver.search(1, tolerance=1e-4)
    for _ in range(8):
        if not (values > solver.shift).any():
            return nothing
        shift = floor + _safe_step(pencil, floor, values, vectors, solver.shift)
        solver = (ShiftInvert.regularised if regulariser else ShiftInvert)(pencil, shift, kernel)
        values, vectors = solver.search(count)
        if values[0] - solver.shift < 100 * (solver.shift - floor):
            break
    values, vectors = solver.completed(values, vectors, available, _least_scale(pencil, nullity))
    noise = NOISE * pencil.gross_energy(vectors) if nullity is None else 0
    if (values <= floor + noise).any():
        raise ConvergenceError(_too_near(floor), values)
    return values, vectors


def _safe_step(pencil: Pencil, floor: float, values: Array, vectors: Array, shift: float) -> float:
    """How far to go from the floor, so as to stay below the first eigenvalue found past `shift`.

    Modes on the floor magnify rounding, which can pass for an eigenvalue far above the first.
    """
    first = np.flatnonzero(values > shift)[0]
    mode, gap = vectors[:, first], float(values[first] - floor)
    quotient = energies(mode, pencil.apply(mode)) / energies(mode, pencil.metric.apply(mode))
    is_true = abs(quotient - values[first]) < gap / 10
    return gap / 2 if is_true else min(gap / 2, _low_eigenvalue(pencil))


def _past_noise(pencil: Pencil, floor: float) -> ShiftInvert:
    """The inverse just past any modes that are on the floor to rounding, and past no others."""
    step = 100 * NOISE * float(pencil.ratios.max())
    past, regularised = (
        ShiftInvert(pencil, floor + step),
        ShiftInvert(pencil, floor, regulariser=-1),
    )
    probe = pencil.random(1)[:, 0]
    start = pencil.norm(probe)
    # One filter keeps the modes within the step, and the other removes those on the floor.
    for _ in range(15):
        probe = regularised.unregularised_part(step * past.unrefined(pencil.metric.apply(probe)))
        if pencil.norm(probe) < 1e-9 * start:
            return past
    if energies(probe, pencil.apply(probe) - floor * pencil.metric.apply(probe)) > 0:
        raise ConvergenceError(_too_near(floor))
    return past


def _too_near(floor: float) -> str:
    return (
        f"eigenvalues cannot be told from {floor:g}: {ADVICE}, or the entries are inexact; "
        "to skip those so near, pass a slightly larger `above`"
    )
