"""The distributions that a response can have. The mean is always μ = exp(η).

A family may have a `shape`, such as the negative binomial's θ, and a scale φ. The search sees them
as unbounded numbers, in that order. Slopes are in η unless they say otherwise.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, digamma, expit, gammaln, pdtr, xlogy, zeta

from popwidgets.common.arrays import Array
from popwidgets.smoothing import tweedie


class LogLikelihood(NamedTuple):
    """The full log-likelihood, with its derivatives in the family's own parameters."""

    value: float
    slopes: Array
    curvature: Array


class Poisson:
    """Variance μ. The other families are changes to this one."""

    name = "poisson"
    in_words = "Poisson"
    has_shape = False
    has_scale = False
    is_discrete = True
    has_likelihood = True

    def __init__(self, y: Array) -> None:
        self.y = y

    @cached_property
    def _positive(self) -> tuple[Array, Array]:
        """The distinct values above 0, and how often each occurs."""
        return np.unique(self.y[self.y > 0], return_counts=True)

    def start(self) -> list[float]:
        """Where the search for its parameters begins."""
        return []

    def limits(self) -> list[tuple[float, float]]:
        return []

    def shape(self, own: Array) -> float:
        """θ or the power, from the family's parameters as the search sees them."""
        return 0.0

    def scale(self, own: Array) -> float:
        return float(np.exp(own[-1])) if self.has_scale else 1.0

    def kernel(self, eta: Array, shape: float) -> tuple[float, Array, Array]:
        """The part of φ ℓ that depends on η; its slope u; and the observed weight, −du/dη."""
        mu = np.exp(eta)
        return self.y @ eta - mu.sum(), self.y - mu, mu

    def weight_slope(self, mu: Array, shape: float) -> Array:
        """The slope of the observed weight."""
        return mu

    def by_shape(self, mu: Array, shape: float) -> tuple[Array, Array]:
        """The derivatives of u and of the observed weight in the shape, as the search sees it."""
        raise NotImplementedError

    def variance(self, mu: Array, shape: float) -> Array:
        """The variance over φ."""
        return mu

    def deviances(self, mu: Array, shape: float) -> Array:
        return 2 * (xlogy(self.y, self.y / mu) - self.y + mu)

    def loglik(self, mu: Array, own: Array) -> LogLikelihood:
        values, counts = self._positive
        value = self.y @ np.log(mu) - mu.sum() - counts @ gammaln(values + 1)
        return LogLikelihood(value, np.zeros(0), np.zeros((0, 0)))

    def cdf(self, y: Array, mu: Array, own: Array) -> Array:
        """The chance of y or less, for y of 0 or more."""
        return pdtr(np.floor(y), mu)


class QuasiPoisson(Poisson):
    """Variance φ μ, with no distribution behind it."""

    name = "quasipoisson"
    in_words = "quasi-Poisson"
    has_scale = True
    has_likelihood = False

    def start(self) -> list[float]:
        return [float(np.log(self.deviances(np.full_like(self.y, self.y.mean()), 0).mean() + 1e-8))]

    def limits(self) -> list[tuple[float, float]]:
        return [(-25, 40)]

    def loglik(self, mu: Array, own: Array) -> LogLikelihood:
        half, n = self.deviances(mu, 0).sum() / (2 * self.scale(own)), len(self.y)
        return LogLikelihood(-half - n / 2 * own[0], np.array([half - n / 2]), np.array([[-half]]))


class NegativeBinomial(Poisson):
    """Variance μ + μ² / θ."""

    name = "negbin"
    in_words = "negative binomial"
    has_shape = True
    LARGEST_THETA = 1e6

    def start(self) -> list[float]:
        """By moments, with the mean taken as even."""
        mean = self.y.mean()
        return [float(np.log(2 * mean**2 / max(self.y.var() - mean, mean**2 / 2)))]

    def limits(self) -> list[tuple[float, float]]:
        return [(-12, float(np.log(self.LARGEST_THETA)))]

    def shape(self, own: Array) -> float:
        return float(np.exp(own[0]))

    def kernel(self, eta: Array, shape: float) -> tuple[float, Array, Array]:
        mu, y = np.exp(eta), self.y
        share = shape / (shape + mu)
        value = y @ eta - (y + shape) @ np.log1p(mu / shape)
        return value, (y - mu) * share, mu * share * (y + shape) / (shape + mu)

    def weight_slope(self, mu: Array, shape: float) -> Array:
        return shape * mu * (self.y + shape) * (shape - mu) / (shape + mu) ** 3

    def by_shape(self, mu: Array, shape: float) -> tuple[Array, Array]:
        y, common = self.y, shape * mu / (shape + mu) ** 2
        return common * (y - mu), common * (y * (mu - shape) + 2 * shape * mu) / (shape + mu)

    def variance(self, mu: Array, shape: float) -> Array:
        return mu + mu**2 / shape

    def deviances(self, mu: Array, shape: float) -> Array:
        y = self.y
        return 2 * (xlogy(y, y / mu) - (y + shape) * np.log1p((y - mu) / (mu + shape)))

    def loglik(self, mu: Array, own: Array) -> LogLikelihood:
        y, theta, (values, counts) = self.y, self.shape(own), self._positive
        logs, sums = np.log1p(mu / theta), theta + mu
        ways = gammaln(values + theta) - gammaln(theta) - gammaln(values + 1)
        value = counts @ ways + y @ np.log(mu / theta) - (y + theta) @ logs
        first = counts @ (digamma(values + theta) - digamma(theta)) + ((mu - y) / sums - logs).sum()
        second = counts @ (zeta(2, values + theta) - zeta(2, theta))
        second += (mu / (theta * sums) - (mu - y) / sums**2).sum()
        slope = theta * first
        return LogLikelihood(value, np.array([slope]), np.array([[slope + theta**2 * second]]))

    def cdf(self, y: Array, mu: Array, own: Array) -> Array:
        theta = self.shape(own)
        return betainc(theta, np.floor(y) + 1, theta / (theta + mu))


class Tweedie(Poisson):
    """Variance φ μ^q, for a power q between 1 and 2: zeros, and amounts that need not be whole."""

    name = "tweedie"
    in_words = "Tweedie"
    has_shape = True
    has_scale = True
    is_discrete = False
    LEAST, MOST = 1.01, 1.99

    def start(self) -> list[float]:
        """A power of 1.5, and the scale at which that gives the share of zeros that was seen."""
        zeros = np.clip((self.y == 0).mean(), 0.02, 0.999)
        return [0.0, float(np.log(2 * np.sqrt(self.y.mean()) / -np.log(zeros)))]

    def limits(self) -> list[tuple[float, float]]:
        return [(-12, 12), (-25, 40)]

    def shape(self, own: Array) -> float:
        return float(self.LEAST + (self.MOST - self.LEAST) * expit(own[0]))

    def _stretch(self, q: float) -> float:
        """The slope of the power in its unbounded form."""
        return (q - self.LEAST) * (self.MOST - q) / (self.MOST - self.LEAST)

    def _parts(self, eta: Array, q: float) -> tuple[Array, Array]:
        """y μ^(1−q) and μ^(2−q), of which everything else is made."""
        return self.y * np.exp((1 - q) * eta), np.exp((2 - q) * eta)

    def kernel(self, eta: Array, shape: float) -> tuple[float, Array, Array]:
        a, b = self._parts(eta, shape)
        value = a.sum() / (1 - shape) - b.sum() / (2 - shape)
        return value, a - b, (shape - 1) * a + (2 - shape) * b

    def weight_slope(self, mu: Array, shape: float) -> Array:
        a, b = self._parts(np.log(mu), shape)
        return (2 - shape) ** 2 * b - (shape - 1) ** 2 * a

    def by_shape(self, mu: Array, shape: float) -> tuple[Array, Array]:
        eta, stretch = np.log(mu), self._stretch(shape)
        a, b = self._parts(eta, shape)
        return stretch * eta * (b - a), stretch * (
            a - b - eta * ((shape - 1) * a + (2 - shape) * b)
        )

    def variance(self, mu: Array, shape: float) -> Array:
        return mu**shape

    def deviances(self, mu: Array, shape: float) -> Array:
        a, b = self._parts(np.log(mu), shape)
        saturated = self.y ** (2 - shape) / ((1 - shape) * (2 - shape))
        return 2 * (saturated - a / (1 - shape) + b / (2 - shape))

    def loglik(self, mu: Array, own: Array) -> LogLikelihood:
        q, phi, eta = self.shape(own), self.scale(own), np.log(mu)
        a, b = self._parts(eta, q)
        # The exponent is a / (1 − q) − b / (2 − q). Each of its two parts grows with q at a rate.
        parts = np.array([a / (1 - q), -b / (2 - q)]) / phi
        inverses = np.array([[1 / (1 - q)], [1 / (2 - q)]])
        rates = inverses - eta
        exponent, by_q = parts.sum(), (parts * rates).sum()
        by_q_twice = (parts * (rates**2 + inverses**2)).sum()
        value, slopes, curvature = tweedie.log_series(*self._positive, q, phi)
        slopes = slopes + [by_q, -exponent]
        curvature = curvature + [[by_q_twice, -by_q], [-by_q, exponent]]
        # The chain rule, from the power to its unbounded form.
        stretch = np.array([self._stretch(q), 1.0])
        curvature *= np.outer(stretch, stretch)
        curvature[0, 0] += slopes[0] * stretch[0] * (1 - 2 * expit(own[0]))
        return LogLikelihood(value + exponent, slopes * stretch, curvature)

    def cdf(self, y: Array, mu: Array, own: Array) -> Array:
        return tweedie.cdf(y, mu, self.shape(own), self.scale(own))


Family = Poisson
FAMILIES = {kind.name: kind for kind in (Poisson, QuasiPoisson, NegativeBinomial, Tweedie)}
