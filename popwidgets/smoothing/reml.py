"""Searching for the smoothing parameters with the least V, and the model that they give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from popwidgets.common.arrays import Array, in_batches
from popwidgets.errors import ConvergenceError
from popwidgets.smoothing.families import Family
from popwidgets.smoothing.penalised import Problem, Trial, try_out

_LONGEST_STEP = 2.0
"""In log units. A longer one can land where V is level, as θ → ∞, and stall there."""
_RANGE_OF_LOG_LAMBDA = 25
_MOST_STEPS = 200


@dataclass(frozen=True)
class Model:
    """A fitted additive model."""

    problem: Problem
    parameters: Array
    beta: Array
    reml: float

    @property
    def family(self) -> Family:
        return self.problem.family

    @property
    def own(self) -> Array:
        """The family's parameters, as the search sees them."""
        return self.problem.of_family(self.parameters)

    @property
    def shape(self) -> float:
        return self.family.shape(self.own)

    @cached_property
    def mu(self) -> Array:
        """The fitted mean of each row."""
        return np.exp(self.problem.log_means(self.beta))

    @cached_property
    def _weights(self) -> Array:
        """The expected weights, μ² over the variance."""
        return self.mu**2 / self.family.variance(self.mu, self.shape)

    @cached_property
    def _information(self) -> Array:
        matrix = self.problem.matrix
        penalties = np.diag(self.problem.penalties(self.parameters))
        return matrix.T @ (matrix * self._weights[:, None]) + penalties

    @cached_property
    def _inverse(self) -> Array:
        return cho_solve(cho_factor(self._information), np.eye(len(self.beta)))

    @cached_property
    def edf(self) -> Array:
        """Each coefficient's effective degrees of freedom: 1, less what its penalty takes."""
        return 1 - self._inverse.diagonal() * self.problem.penalties(self.parameters)

    @cached_property
    def dispersion(self) -> float:
        """Pearson's χ² for each degree of freedom, with Fletcher's (2012) allowance for skew."""
        y, mu = self.family.y, self.mu
        chi2 = ((y - mu) ** 2 / self.family.variance(mu, self.shape)).sum()
        skew = 1 + max(-0.9, np.mean((y - mu) / mu))
        return float(chi2 / max(len(y) - self.edf.sum(), 1) / skew)

    @property
    def scale(self) -> float:
        """φ. With no likelihood to give it, it comes from the residuals."""
        return self.family.scale(self.own) if self.family.has_likelihood else self.dispersion

    @property
    def covariance(self) -> Array:
        """The posterior covariance of the coefficients."""
        return self.scale * self._inverse

    @property
    def deviance(self) -> float:
        return float(self.family.deviances(self.mu, self.shape).sum())

    @cached_property
    def null_deviance(self) -> float:
        """The deviance with the offset and an intercept alone."""
        offset = self.problem.offset
        intercept = np.log(self.family.y.sum() / np.exp(offset).sum())
        for _ in range(50):
            _, scores, weights = self.family.kernel(offset + intercept, self.shape)
            intercept += np.clip(scores.sum() / weights.sum(), -1, 1)
        return float(self.family.deviances(np.exp(offset + intercept), self.shape).sum())

    @property
    def aic(self) -> float:
        """With the effective degrees of freedom for parameters; NaN if there is no likelihood."""
        if not self.family.has_likelihood:
            return np.nan
        loglik = self.family.loglik(self.mu, self.own).value
        return float(2 * (self.edf.sum() + len(self.own) - loglik))

    def influences(self, group: Array) -> Array:
        """How far each group of rows pulls the coefficients, as (groups, coefficients).

        It is one Newton step towards the fit without that group, reversed. Nothing is refitted.
        """
        matrix = self.problem.matrix
        scores = self.family.kernel(np.log(self.mu), self.shape)[1]
        sizes, order = np.bincount(group), np.argsort(group, kind="stable")
        starts = np.cumsum(sizes) - sizes
        # The fit stops just short of its peak. What slope is left there is no group's doing.
        leftover = scores @ matrix - self.problem.penalties(self.parameters) * self.beta
        # A group that alone fixes a coefficient would leave nothing to solve for without this.
        whole = self._information + 1e-9 * np.diag(self._information.diagonal())
        pulls = np.empty((len(sizes), len(self.beta)))
        for groups in in_batches(len(sizes), max(2_000_000 // whole.size, 1)):
            left, sums = [], []
            for start, size in zip(starts[groups], sizes[groups], strict=True):
                rows = order[start : start + size]
                own = matrix[rows]
                left.append(whole - own.T @ (own * self._weights[rows, None]))
                sums.append(scores[rows] @ own - leftover)
            pulls[groups] = np.linalg.solve(left, np.array(sums)[..., None])[..., 0]
        return pulls


def fit(problem: Problem, near: Model | None = None) -> Model:
    """Minimise V by Newton's method. `near` is a model with the same smooths, to start from."""
    start, limits = _start(problem)
    beta = np.zeros(problem.matrix.shape[1])
    beta[0] = np.log(problem.family.y.sum() / np.exp(problem.offset).sum())  # the intercept
    if near is not None:
        start, beta[: len(near.beta)] = near.parameters, near.beta
    with np.errstate(all="ignore"):
        trial = try_out(problem, start, beta)
        for _ in range(_MOST_STEPS):
            if trial is None:
                break
            step = _newton_step(trial, limits)
            gain = -step @ trial.slopes
            better = None if gain < 2e-6 else _line_search(problem, trial, step, limits)
            if better is None and gain < 0.01:  # rounding can hide the last of the gain
                return Model(problem, trial.parameters, trial.beta, trial.value)
            trial = better
    raise ConvergenceError(
        "The surface did not converge. Try another family, fewer terms or a smaller k."
    )


def _start(problem: Problem) -> tuple[Array, Array]:
    """Parameters at which each smooth keeps about 40% of its freedom; and the search's limits."""
    family = problem.family
    own = np.array(family.start())
    mu = np.exp(problem.offset) * family.y.sum() / np.exp(problem.offset).sum()
    information = mu**2 / family.variance(mu, family.shape(own)) @ problem.matrix**2
    smoothing = [np.log(np.quantile(information[block > 0], 0.6)) for block in problem.blocks]
    limits = [(at - _RANGE_OF_LOG_LAMBDA, at + _RANGE_OF_LOG_LAMBDA) for at in smoothing]
    return np.array([*smoothing, *own]), np.reshape([*limits, *family.limits()], (-1, 2)).T


def _newton_step(trial: Trial, limits: Array) -> Array:
    """A step downhill, in those parameters that do not press against a limit."""
    at, slopes = trial.parameters, trial.slopes
    is_free = ~(((at <= limits[0]) & (slopes > 0)) | ((at >= limits[1]) & (slopes < 0)))
    values, vectors = np.linalg.eigh(trial.curvature[np.ix_(is_free, is_free)])
    along = -(slopes[is_free] @ vectors) / np.maximum(np.abs(values), 1e-7)
    step = np.zeros(len(at))
    step[is_free] = vectors @ np.clip(along, -_LONGEST_STEP, _LONGEST_STEP)
    return step


def _line_search(problem: Problem, trial: Trial, step: Array, limits: Array) -> Trial | None:
    for _ in range(12):
        to = np.clip(trial.parameters + step, *limits)
        expected = trial.beta + (to - trial.parameters) @ trial.beta_slopes
        # The slope foretells the coefficients well only for a short step.
        tried = try_out(problem, to, expected if np.abs(step).max() < 1 else trial.beta)
        if tried is not None and tried.value < trial.value:
            return tried
        step = step / 2
    return None
