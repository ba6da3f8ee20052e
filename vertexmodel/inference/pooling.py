"""Questions that pool many edges: the slope of tension on any value, and polarity."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import lsqr

from dec import InputError
from dec.algebra.estimation import averaging
from dec.arrays import Array, clockwise
from vertexmodel.inference.model.priors import cortical_tensions, doubled_angles
from vertexmodel.inference.model.search import Search
from vertexmodel.inference.model.unknowns import Spread
from vertexmodel.inference.readout import ANY_ANGLE

# The contrast that a region may hide from shape, as a share of the mean tension, if half of the
# variance of x is regional. It was tuned on taut patches and cables in the paper's model.
_REGIONAL = 0.3
_SCATTERED = 0.01  # under this share, that contrast is too small to matter
_SIZE_SPREAD = 0.1  # of the logarithm of a cell's width, in an ordinary tissue
# In a moving tissue, the variance of the tensions that shape has not yet followed, over that of the
# edges' own tensions that it shows. It was tuned under noise that lasts as long as an edge relaxes.
_LAGGING = 0.3
# As a share of a slope, the error of linearising in the noise. It was measured on polarity, in
# images of the paper's model at 15 to 50 pixels to a cell.
_SECOND_ORDER = 0.01
_ROUNDING = 1e-9  # the share by which long sums of equal numbers may differ
_NO_SPREAD = 1e-12  # a variance that is only rounding


class Estimate(NamedTuple):
    """A value and its standard deviation."""

    value: Any
    sd: Any


class Polarity(NamedTuple):
    """Tension goes as `size` · cos 2(θ − `axis`) about its mean, for edges at the angle θ."""

    size: float
    size_sd: float
    axis: float
    axis_sd: float


def varies(values: Array) -> bool:
    """Whether some values differ by more than their rounding could."""
    return bool(len(values) and np.ptp(values) > _ROUNDING * np.abs(values).max())


def slopes(search: Search, values: Array) -> tuple[Array, Array]:
    """The least-squares slopes of tension on columns of `values` by edge, and their covariance.

    Each column joins the prior's mean with a free coefficient, as a fixed effect in a mixed model.
    """
    equations = search.equations
    used = equations.supports.known_edges & np.isfinite(values).all(axis=1)
    if not all(map(varies, values[used].T)):
        raise InputError("x must differ between the edges that have a tension and a value")
    scales = values[used].std(axis=0)
    centred = np.where(used[:, None], values - values[used].mean(axis=0), 0) / scales
    weights, tensions = np.linalg.pinv(centred), equations.tensions(search.linearised_at)

    readings = weights @ tensions.slopes
    regressors, precisions = zip(*(_regressors(search, x, used) for x in centred.T), strict=True)
    change, covariance = search.posterior.with_regressors(
        np.hstack(regressors), np.hstack(precisions), -search.misfits, readings
    )
    found = weights @ tensions.values + change
    covariance += sum(np.outer(x, x) for x in (readings @ doubt for doubt in search.doubts))
    # The change is one linear step in loads of order one, so it is in error by about its square.
    covariance += (change @ change) * np.outer(change, change)
    if not search.hypothesis.exact:
        covariance += _SECOND_ORDER**2 * np.outer(found, found)
    if search.hypothesis.moving:
        covariance += _doubt_of_lag(search, found, weights, tensions.values[used])
    return found / scales, covariance / np.outer(scales, scales)


def _regressors(search: Search, x: Array, used: Array) -> tuple[Array, Array]:
    """The shifts in the priors' means that may go with x, and the precisions of their sizes.

    Tension may follow x by way of the edges themselves, or of the cortices of their cells.
    """
    priors, parts = search.equations.priors, search.equations.parts(search.linearised_at)
    sides, on_cells = priors.sides, averaging(priors.sides.T) @ x
    shifts = [
        ("edges", x / (sides @ cortical_tensions(parts.cortices)), 0),
        ("cortices", lsqr(sides[used], x[used], atol=1e-12, btol=1e-12)[0], 0),
    ]
    # A taut region has small cells, and pressures that rise with its tension, so that shape hardly
    # shows it. That is allowed for as far as x is regional, and not for scattered edges.
    smoothed = averaging(sides) @ (priors.nearby @ (priors.nearby @ on_cells))
    if (share := smoothed[used].var()) > _SCATTERED:
        precision, sizes = ((1 - share) / (_REGIONAL * share)) ** 2, priors.log_sizes / _SIZE_SPREAD
        shifts += [
            ("borne", on_cells, precision),
            ("cortices", on_cells, precision),
            ("cortices", sizes, precision),
            ("edges", averaging(sides) @ sizes, precision),
        ]
    regressors = np.zeros((len(search.misfits), len(shifts)))
    for column, (rows, shift, _) in enumerate(shifts):
        regressors[search.row_places[rows], column] = shift
    return regressors, np.array([precision for _, _, precision in shifts])


def _doubt_of_lag(search: Search, found: Array, weights: Array, tensions: Array) -> Array:
    """The covariance of slopes that is due to changes of tension which shape has not yet followed.

    They add noise to any slope. If x follows them, as a stain may, they also add to the slope, in
    proportion to their share in the variance of tension. One frame cannot tell whether it does.
    """
    seen = search.deviations[Spread.EDGE] ** 2
    unseen = _LAGGING * seen
    share = unseen / (unseen + max(tensions.var(), seen))
    return np.asarray(unseen * weights @ weights.T + np.outer(share * found, share * found))


def polarity(search: Search, unit: float) -> Polarity:
    """From the slopes of the inner edges' tensions on cos 2θ and sin 2θ."""
    harmonics = doubled_angles(search.equations.shape.planes.edge_vectors)
    inner = ~search.equations.tissue.rim_edges
    harmonics[~inner] = np.nan
    # The edges of a square lattice lie in just two directions, which cannot fix an axis.
    spreads = np.linalg.eigvalsh(np.cov(harmonics[search.equations.supports.known_edges & inner].T))
    if spreads[0] < _NO_SPREAD:
        return Polarity(np.nan, np.nan, np.nan, np.nan)
    vector, covariance = slopes(search, harmonics)
    length, angle = np.hypot(*vector), np.arctan2(vector[1], vector[0])
    along = np.array([np.cos(angle), np.sin(angle)])
    radial, across = (float(np.sqrt(x @ covariance @ x)) for x in (along, clockwise(along)))
    # Error across the vector only lengthens it, so that is taken off (Wardle and Kronberg, 1974).
    size = float(np.sqrt(max(length**2 - across**2, 0)))
    axis_sd = across / (2 * size) if across < 2 * size * ANY_ANGLE else ANY_ANGLE
    return Polarity(unit * size, unit * radial, float(angle / 2 % np.pi), axis_sd)
