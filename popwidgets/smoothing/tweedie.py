"""The Tweedie density, which has no closed form (Dunn and Smyth 2005).

A Tweedie variable is the sum of a Poisson number of gammas. Its density at y > 0 adds up a term for
each such number j. With power q and scale φ it is

    exp((y μ^(1−q) / (1−q) − μ^(2−q) / (2−q)) / φ) × W / y,   W = Σ z^j / (j! Γ(j α)),

where α = (2 − q) / (q − 1) is each gamma's shape and z = y^α / ((q − 1)^α φ^(1 + α) (2 − q)).
"""

import numpy as np
from scipy.special import digamma, gammainc, gammaln, zeta

from popwidgets.common.arrays import Array

_REACH = 9
"""How many standard deviations of j to sum on either side of the largest term."""
MOST_TERMS = 5_000_000


def log_series(y: Array, counts: Array, q: float, phi: float) -> tuple[float, Array, Array]:
    """Σ log(W / y) over values that each occur `counts` times; its slopes and its curvature.

    The derivatives are in q and log φ. They are means and covariances over the terms of W.
    """
    alpha, d_alpha, dd_alpha = (2 - q) / (q - 1), -((q - 1) ** -2), 2 * (q - 1) ** -3
    base = np.log(y / ((q - 1) * phi))[:, None]
    log_z = alpha * base - np.log(phi * (2 - q))
    dz_q = d_alpha * base - alpha / (q - 1) + 1 / (2 - q)
    dz_qq = dd_alpha * base - 2 * d_alpha / (q - 1) + alpha / (q - 1) ** 2 + (2 - q) ** -2

    j = _numbers(y ** (2 - q) / (phi * (2 - q)), spread=q - 1)
    if j is None:
        return -np.inf, np.zeros(2), np.zeros((2, 2))
    distinct = np.arange(j.min(), j.max() + 1)
    at = j - j.min()
    terms = j * log_z - (gammaln(distinct + 1) + gammaln(distinct * alpha))[at]
    largest = terms.max(axis=1, keepdims=True)
    shares = np.exp(terms - largest)
    total = shares.sum(axis=1, keepdims=True)
    shares /= total

    psi, trigamma = digamma(distinct * alpha)[at], zeta(2, distinct * alpha)[at]
    slopes = np.array([j * (dz_q - d_alpha * psi), -j * (1 + alpha)])  # (2, values, terms)
    means = (slopes * shares).sum(axis=2)
    weights = shares * counts[:, None]
    centred = (slopes - means[..., None]).reshape(2, -1)
    curvature = centred * weights.ravel() @ centred.T
    curvature[0, 0] += (weights * j * (dz_qq - dd_alpha * psi - j * d_alpha**2 * trigamma)).sum()
    curvature[[0, 1], [1, 0]] -= d_alpha * (weights * j).sum()
    value = counts @ (largest + np.log(total) - np.log(y)[:, None])[:, 0]
    return float(value), means @ counts, curvature


def _numbers(peak: Array, spread: float) -> Array | None:
    """For each value, the numbers j round its peak; None if there would be too many."""
    reach = _REACH * np.sqrt(spread * peak.max()) + 14
    if not (2 * reach * len(peak) < MOST_TERMS and peak.max() < MOST_TERMS):
        return None
    first = np.maximum(peak - reach, 1).astype(int)
    count = int(min(2 * reach, peak.max() + reach)) + 1
    return first[:, None] + np.arange(count)


def cdf(y: Array, mu: Array, q: float, phi: float) -> Array:
    """The chance of y or less: that of no gammas, and of each number of them adding up to less."""
    rate, scale = mu ** (2 - q) / (phi * (2 - q)), phi * (q - 1) * mu ** (q - 1)
    chance = np.exp(-rate)
    for i in np.flatnonzero(y > 0):
        reach = _REACH * np.sqrt(rate[i]) + 14
        j = np.arange(max(int(rate[i] - reach), 1), int(rate[i] + reach) + 1)
        poisson = np.exp(j * np.log(rate[i]) - rate[i] - gammaln(j + 1))
        chance[i] += poisson @ gammainc(j * (2 - q) / (q - 1), y[i] / scale[i])
    return chance
