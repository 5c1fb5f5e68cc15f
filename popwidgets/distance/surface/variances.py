"""The error of a sum over cells, N = Σ area × exp(xβ).

The slope of log N in the coefficients is g = Σ n x / N, so the surface adds gᵀCg to its cv². The
three variances differ in the covariance C, and in whether the detection function is already in it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from popwidgets.common.arrays import Array, ratio
from popwidgets.common.optimise import jacobian
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.errors import DataError
from popwidgets.smoothing import reml
from popwidgets.smoothing.reml import Model

VARIANCES = {
    "jackknife": "the transect jackknife",
    "standard": "the model's own covariance, with detection added",
    "propagated": "propagating the detection function's error through the surface",
}


class Uncertainty(NamedTuple):
    """The coefficients, their covariance, and whatever error comes on top of that."""

    beta: Array
    covariance: Array
    df: float
    others: list[tuple[float, float]]
    """The cv² and the degrees of freedom of the detection function and of each multiplier."""
    shift: Array | None = None
    """How far propagation moved each detection parameter, in its standard errors."""

    def of_sums(self, slopes: Array) -> tuple[Array, Array, Array]:
        """For sums with these slopes: the surface's cv², the whole cv², and Satterthwaite's df."""
        surface = np.maximum(((slopes @ self.covariance) * slopes).sum(axis=1), 0)
        whole = surface + sum(variance for variance, _ in self.others)
        spread = surface**2 / self.df + sum(variance**2 / df for variance, df in self.others)
        return surface, whole, ratio(whole**2, spread, np.inf)


def _of_multipliers(fit: FittedModel) -> list[tuple[float, float]]:
    return [((rate.se / rate.value) ** 2, rate.df) for _, rate in fit.survey.multipliers.rates]


def standard(fit: FittedModel, model: Model) -> Uncertainty:
    """Takes the segments to be independent of each other, and of the detection function."""
    others = [((fit.p_se / fit.p) ** 2, np.inf), *_of_multipliers(fit)]
    return Uncertainty(model.beta, model.covariance, np.inf, others)


def jackknife(fit: FittedModel, model: Model, influences: Array) -> Uncertainty:
    """Takes only whole transects to be independent, and sees how much each one matters."""
    count = len(influences)
    if count < 3:
        raise DataError(
            f"The jackknife needs at least 3 transects, and there are {count}. Use "
            "variance='standard', whose interval is too narrow if the segments are not independent."
        )
    centred = influences - influences.mean(axis=0)
    of_detection = ((fit.p_se / fit.p) ** 2, max(fit.n - fit.parameters, 1))
    covariance = (count - 1) / count * centred.T @ centred
    return Uncertainty(model.beta, covariance, count - 1, [of_detection, *_of_multipliers(fit)])


def propagated(fit: FittedModel, model: Model, log_p_slopes: Array | None) -> Uncertainty:
    """Fits again, with the detection parameters free to move as far as their own fit allows.

    This is the method of Bravington, Miller and Hedley (2021). To first order a change δ in those
    parameters adds (∂ log p) δ to the offset, so δ is a random effect of known covariance.
    """
    if log_p_slopes is None or not isinstance(fit, Fit):
        raise DataError(
            "The propagated variance needs response='count', and one detection function of one "
            "observer. Use variance='jackknife'."
        )
    covariance = _covariance_of_detection(fit)
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0))  # turns standard normal effects into δ
    problem, size = model.problem, len(model.beta)
    wider = replace(
        problem,
        matrix=np.hstack([problem.matrix, log_p_slopes @ root]),
        blocks=np.pad(problem.blocks, ((0, 0), (0, len(root)))),
        fixed=np.append(problem.fixed, np.full(len(root), model.scale)),
    )
    refit = reml.fit(wider, near=model)
    shift = ratio(root @ refit.beta[size:], np.sqrt(covariance.diagonal()), 0)
    kept = refit.covariance[:size, :size]
    return Uncertainty(refit.beta[:size], kept, np.inf, _of_multipliers(fit), shift)


def _covariance_of_detection(fit: Fit) -> Array:
    """As R's dsm takes it: from the curvature without covariates, and from the scores with them."""
    if fit.parameters and not fit.design.columns:
        information = -jacobian(lambda theta: fit.likelihood(theta)[1], fit.theta)
        if np.linalg.eigvalsh(information)[0] > 0:  # at a constraint it need not be
            return np.linalg.inv((information + information.T) / 2)
    return fit.detectability.covariance
