"""The logistic model of which observer saw an object, given that it was seen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from popwidgets.common.arrays import Array
from popwidgets.common.optimise import invert, jacobian, maximise
from popwidgets.distance.detection import search
from popwidgets.errors import ConvergenceError


class Nodes(NamedTuple):
    """Distances at which each object might have been, for a sum that stands for an integral."""

    matrices: Array
    """The model matrix at each, as (nodes, observers, objects, terms)."""
    mass: Array
    """The weight of each before detection, as (nodes, objects)."""

    def chance(self, beta: Array) -> Array:
        """For each object, the chance of lying at one of these distances and being counted."""
        return (self.mass * _either(np.moveaxis(self.matrices @ beta, 1, 0))).sum(axis=0)


@dataclass(frozen=True)
class Conditional:
    """Model matrices are (observers, objects, terms); a trial models observer 1 alone."""

    configuration: str
    seen: Array
    """Who saw what, as (2 observers, objects)."""
    matrix: Array
    zero: Array
    """The matrix with every distance set to 0."""
    across: Nodes | None
    """Under full independence, the whole range of distances."""
    own: Nodes | None
    """Under full independence, each object's own distance, or the range of its bin."""
    weights: Array

    @property
    def counted(self) -> Array:
        """The objects on which abundance rests."""
        return self.seen[0] if self.configuration == "trial" else self.seen[0] | self.seen[1]

    def chances(self, beta: Array) -> Array:
        """Each observer's chance of seeing each object."""
        return expit(self.matrix @ beta)

    def __call__(self, beta: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        eta, seen = self.matrix @ beta, self.seen[: len(self.matrix)]
        # Which sightings are a fair trial of each observer.
        tried = np.ones(seen.shape)
        if self.configuration == "trial":
            tried[0] = self.seen[1]
        elif self.configuration == "removal":
            tried[1] = ~seen[0]
        logs = (tried * log_expit(np.where(seen, eta, -eta))).sum(axis=0)
        slopes = tried * (seen - expit(eta))
        if self.configuration != "trial":
            either = _either(eta)
            logs, slopes = logs - np.log(either), slopes - expit(eta) * (1 - either) / either
        # The axes are o for observers, i for objects and t for terms.
        gradient = np.einsum("oi,oit->t", slopes * self.weights, self.matrix)
        return logs @ self.weights, gradient

    def solve(self, start: Array | None = None) -> tuple[Array, Array]:
        """The coefficients and their covariance."""
        size, n = self.matrix.shape[-1], self.weights.sum()
        bounds = np.outer([-30, 30], np.ones(size))
        end = maximise(
            self, np.zeros(size) if start is None else start, bounds, 4 * np.eye(size) / n, n
        )
        covariance, loose = invert(-jacobian(lambda beta: self(beta)[1], end.theta))
        if not end.converged or loose.size:
            raise ConvergenceError(
                "The conditional model did not converge: the observers' records cannot determine "
                "it. Simplify it, and check that some objects were seen by one observer and some "
                "by both. In a removal survey it cannot hold `observer`."
            )
        return end.theta, covariance

    def at_zero(self, beta: Array) -> Array:
        """The chance that each counted object would be counted if it lay on the line."""
        return _either(self.zero @ beta)[self.counted]

    def reach(self, beta: Array) -> Array:
        """This model's factor in p: its mean over distance if fully independent, else p(0)."""
        if self.across is None:
            return self.at_zero(beta)
        return self.across.chance(beta)[self.counted]

    def distance_loglik(self, beta: Array) -> float:
        """The log-likelihood of the distances under full independence."""
        assert self.own is not None
        density = self.own.chance(beta)[self.counted] / self.reach(beta)
        return float(np.log(density) @ self.weights[self.counted])


def _either(eta: Array) -> Array:
    """The chance that at least one observer sees each object, from logits as (observers, ...)."""
    return -np.expm1(log_expit(-eta).sum(axis=0))


class Solution(NamedTuple):
    """A fitted double-observer model: its logistic coefficients, and any curve of the distances."""

    beta: Array
    curve: search.Solution | None
    aic: float


@dataclass(frozen=True)
class Refitter:
    """Fits both parts of a double-observer model again, for the bootstrap."""

    model: Conditional
    beta: Array
    curve: search.Refitter | None
    transect: Array

    def refit(self, counts: Array, reselect: bool) -> Solution:
        """The solution with each transect counted `counts` times. There are no terms to choose."""
        model = replace(self.model, weights=counts[self.transect])
        beta = model.solve(self.beta)[0]
        aic = 2 * len(beta) - 2 * model(beta)[0]
        if self.curve is None:
            return Solution(beta, None, aic - 2 * model.distance_loglik(beta))
        curve = self.curve.refit(counts, False)
        return Solution(beta, curve, aic + curve.aic)

    def probabilities(self, solution: Solution) -> Array:
        """Each counted object's p under a solution."""
        p = self.model.reach(solution.beta)
        if self.curve is None or solution.curve is None:
            return p
        return p * self.curve.probabilities(solution.curve)
