"""Many small linear fits, each to readings that are only known to lie within a window.

Rounding to pixels gives such readings. Least squares treats its errors as independent, which
wastes a staircase's sharp steps and trusts a level run too much. Expectation propagation finds
the Gaussian that matches the true posterior instead.
"""

import numpy as np
from scipy.special import log_ndtr

from dec.arrays import Array, dot, outer, sum_by

_SWEEPS = 10
_DAMPING = 0.5
# This many groups are fitted at a time, so that their readings stay in the cache.
_BATCH = 1000


def fit_in_windows(
    groups: Array, terms: Array, readings: Array, reaches: Array, blur: float, ridge: Array
) -> tuple[Array, Array]:
    """The mean and covariance of w for each group, given |reading − terms · w| ≤ reach.

    `blur` is the least Gaussian error of a reading; a group whose windows conflict gets more.
    `ridge` is the prior precision of each w, whose prior mean is zero.
    """
    order, starts = np.argsort(groups, kind="stable"), np.arange(0, len(ridge), _BATCH)
    batches = np.split(order, np.searchsorted(groups[order], starts[1:]))
    fits = [
        _fit(groups[at] - n, terms[at], readings[at], reaches[at], blur, ridge[n : n + _BATCH])
        for n, at in zip(starts, batches, strict=True)
    ]
    means, covariances = zip(*fits, strict=True)
    return np.concatenate(means), np.concatenate(covariances)


def _fit(
    groups: Array, terms: Array, readings: Array, reaches: Array, blur: float, ridge: Array
) -> tuple[Array, Array]:
    count, products = len(ridge), outer(terms, terms)
    sizes = np.maximum(np.bincount(groups, minlength=count), 1)
    precisions, pulls = 1 / (reaches**2 / 3 + blur**2), np.zeros(len(readings))
    for sweep in range(_SWEEPS + 1):
        covariance = np.linalg.inv(
            ridge + sum_by(groups, precisions[:, None, None] * products, count)
        )
        sums = sum_by(groups, (precisions * readings + pulls)[:, None] * terms, count)
        mean = np.einsum("gpq,gq->gp", covariance, sums)
        if sweep == _SWEEPS:
            break
        misses = dot(terms, mean[groups]) - readings
        variances = np.einsum("rpq,rpq->r", products, covariance[groups])
        excess = np.maximum(np.abs(misses) - reaches, 0)
        blurs = blur**2 + 6 * (np.bincount(groups, excess**2, count) / sizes)[groups]
        # What the other readings say of each one.
        others = 1 / np.maximum(1 / variances - precisions, 1e-9 * precisions + 1e-300)
        centres = others * (misses / variances - pulls)
        slope, curvature = _log_window(centres, others + blurs, reaches)
        shrink = 1 - curvature * others
        precisions += _DAMPING * (curvature / shrink - precisions)
        pulls += _DAMPING * ((slope + curvature * centres) / shrink - pulls)
    return mean, covariance


def _log_window(centres: Array, variances: Array, reaches: Array) -> tuple[Array, Array]:
    """The slope, and minus the curvature, of the log chance that a Gaussian falls in a window."""
    deviations = np.sqrt(variances)
    near, far = (reaches - np.abs(centres)) / deviations, (-reaches - np.abs(centres)) / deviations
    upper = log_ndtr(near)
    chance = upper + np.log(-np.expm1(np.minimum(log_ndtr(far) - upper, -1e-12)))
    at_near, at_far = (np.exp(-z * z / 2 - chance) / np.sqrt(2 * np.pi) for z in (near, far))
    slope = at_far - at_near
    curvature = np.clip(slope**2 + near * at_near - far * at_far, 0, 1)
    return np.sign(centres) * slope / deviations, curvature / variances
