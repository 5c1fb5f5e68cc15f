"""The coefficients for given smoothing parameters, and the REML criterion V that judges those.

    V = −ℓ + βᵀSβ / 2φ + ½ log|H| − ½ log|S|₊ − (M / 2) log 2πφ        (Wood 2011)

S is the penalty, which is diagonal here. H = XᵀWX + S has the observed weights, and M counts the
coefficients that have no penalty.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from popwidgets.common.arrays import Array
from popwidgets.smoothing.families import Family

_MOST_STEPS = 200
_LEAST_LOG = -300


@dataclass(frozen=True)
class Problem:
    """What is to be fitted. The response is in the family."""

    matrix: Array
    offset: Array
    family: Family
    blocks: Array
    """As (smooths, coefficients): 1 where a smooth's parameter penalises a coefficient."""
    fixed: Array
    """For each coefficient, a penalty that is not to be estimated."""

    def penalties(self, parameters: Array) -> Array:
        """The diagonal of S. The parameters are each smooth's log λ, and then the family's."""
        return np.exp(parameters[: len(self.blocks)]) @ self.blocks + self.fixed

    def log_means(self, beta: Array) -> Array:
        """η. Across a wide area of zeros it can sink so far that μ² would round to 0."""
        return np.maximum(self.offset + self.matrix @ beta, _LEAST_LOG)

    def of_family(self, parameters: Array) -> Array:
        return parameters[len(self.blocks) :]


class Trial(NamedTuple):
    """One set of parameters, with its coefficients, its V, and the way to a lower V."""

    parameters: Array
    beta: Array
    value: float
    slopes: Array
    curvature: Array
    """Nearly V's second derivatives: it leaves out how the weights change."""
    beta_slopes: Array
    """How the coefficients move with the parameters, which starts the next trial well."""


class _Peak(NamedTuple):
    beta: Array
    mu: Array
    root: Array
    """The lower Cholesky factor of H."""


def _coefficients(problem: Problem, penalties: Array, shape: float, beta: Array) -> _Peak | None:
    """Newton's method, with each step halved until the penalised likelihood rises."""
    matrix, family = problem.matrix, problem.family

    def at(beta: Array) -> tuple[float, Array, Array, Array]:
        eta = problem.log_means(beta)
        value, scores, weights = family.kernel(eta, shape)
        return value - penalties @ beta**2 / 2, scores, weights, eta

    value, scores, weights, eta = at(beta)
    for _ in range(_MOST_STEPS):
        weighted = matrix * np.sqrt(weights)[:, None]
        information = weighted.T @ weighted
        information.flat[:: len(beta) + 1] += penalties
        root, failed = dpotrf(information, lower=True)
        if failed or not np.isfinite(value):
            return None
        slopes = scores @ matrix - penalties * beta
        step = dpotrs(root, slopes, lower=True)[0]
        if step @ slopes < 1e-10 + 1e-15 * abs(value):  # twice what the step could gain
            return _Peak(beta, np.exp(eta), root)
        for _ in range(40):
            tried = at(beta + step)
            if tried[0] >= value - 1e-12 * abs(value):
                break
            step = step / 2
        else:
            return None
        beta, (value, scores, weights, eta) = beta + step, tried
    return None


def try_out(problem: Problem, parameters: Array, start: Array) -> Trial | None:
    """V and its derivatives at some parameters; None if the coefficients cannot be found."""
    matrix, family, smooths = problem.matrix, problem.family, len(problem.blocks)
    own, penalties = problem.of_family(parameters), problem.penalties(parameters)
    shape, phi = family.shape(own), family.scale(own)
    peak = _coefficients(problem, penalties, shape, start)
    if peak is None:
        return None
    beta, mu, root = peak
    loglik = family.loglik(mu, own)
    roughness, free = penalties @ beta**2 / (2 * phi), (penalties == 0).sum()
    determinants = np.log(root.diagonal()).sum() - np.log(penalties[penalties > 0]).sum() / 2
    value = -loglik.value + roughness + determinants - free / 2 * np.log(2 * np.pi * phi)
    if not np.isfinite(value):
        return None

    inverse_root = dtrtri(root, lower=True)[0]
    inverse = inverse_root.T @ inverse_root
    leverages = ((matrix @ inverse_root.T) ** 2).sum(axis=1)  # xᵀH⁻¹x for each row
    each = problem.blocks * penalties  # the diagonal of each smooth's λS
    rough, traces = each @ beta**2 / (2 * phi), each @ inverse.diagonal() / 2

    # First the derivatives with the coefficients held still.
    slopes = np.concatenate([rough + traces - problem.blocks.sum(axis=1) / 2, -loglik.slopes])
    curvature = np.zeros((len(slopes), len(slopes)))
    curvature[:smooths, :smooths] = np.diag(rough + traces) - each @ inverse**2 @ each.T / 2
    curvature[smooths:, smooths:] = -loglik.curvature
    if family.has_scale:
        slopes[-1] -= roughness + free / 2
        curvature[-1, -1] += roughness
        curvature[-1, :smooths] = curvature[:smooths, -1] = -rough

    # Then each parameter pulls on the coefficients, which changes the weights in H.
    pulls = np.zeros((len(slopes), len(beta)))
    pulls[:smooths] = -each * beta
    if family.has_shape:
        of_scores, of_weights = family.by_shape(mu, shape)
        pulls[smooths] = of_scores @ matrix
        slopes[smooths] += leverages @ of_weights / 2
    beta_slopes = pulls @ inverse
    slopes += beta_slopes @ ((leverages * family.weight_slope(mu, shape)) @ matrix) / 2
    curvature -= beta_slopes @ pulls.T / phi
    return Trial(parameters, beta, float(value), slopes, curvature, beta_slopes)
