"""Finding the best curve: starting values, limits, and the choice of adjustment terms."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from popwidgets.common.arrays import Array
from popwidgets.common.optimise import Maximum, guess_covariance, jacobian, maximise
from popwidgets.distance.detection.curves import Curve, SharedParameters
from popwidgets.distance.detection.likelihood import DistinctDistances, Likelihood
from popwidgets.distance.detection.monotone import maximise_monotone
from popwidgets.errors import ConvergenceError

MOST_TERMS = 5
_SMALL = 120
"""With fewer detections than this, a hazard-rate's likelihood often has several peaks."""
SHAPE_LIMITS = (0.05, 60.0)
SCALE_LIMITS = (1e-5, 1e3)
"""As multiples of the truncation distance."""


class Solution(NamedTuple):
    """A fitted curve."""

    curve: Curve
    theta: Array
    loglik: float

    @property
    def aic(self) -> float:
        return 2 * len(self.theta) - 2 * self.loglik

    @property
    def hazard_shape(self) -> float | None:
        """The shape b of a hazard-rate key; None for the other keys."""
        return float(np.exp(self.theta[0])) if self.curve.key == "hr" else None

    @property
    def is_spike(self) -> bool:
        """Whether it is a hazard-rate whose shape is below 1, so that it has no shoulder."""
        return self.curve.key == "hr" and bool(self.theta[0] < 0)  # the log of the shape


def select(
    distinct: DistinctDistances, key_only: Curve, most_terms: int = MOST_TERMS
) -> tuple[Solution, dict[str, float]]:
    """Add terms while AIC falls. Also returns the AIC of each model tried, NaN if it failed."""
    best = solve(distinct, key_only)
    tried = {str(key_only): best.aic}
    for count in range(1, most_terms + 1):
        if len(best.theta) + 1 > _most_parameters(distinct):
            break
        curve = replace(key_only, orders=key_only.usual_orders(count))
        try:
            rival = solve(distinct, curve, best)
        except ConvergenceError:
            tried[str(curve)] = np.nan
            break
        tried[str(curve)] = rival.aic
        if rival.aic >= best.aic:
            break
        best = rival
    return best, tried


def solve(distinct: DistinctDistances, curve: Curve, simpler: Solution | None = None) -> Solution:
    """Fit one curve from several starts. `simpler` is a fit with fewer terms, if there is one."""
    likelihood = Likelihood(distinct, curve)
    if likelihood.size > _most_parameters(distinct):
        cells = f"{len(distinct.edges) - 1} bins" if distinct.binned else "these distances"
        raise ConvergenceError(
            f"The {curve} model has more parameters ({likelihood.size}) than {cells} can support, "
            f"with n = {likelihood.n:g}. Use a simpler model, or more data."
        )
    if likelihood.size == 0:
        return Solution(curve, np.zeros(0), likelihood(np.zeros(0))[0])
    found = [_climb(likelihood, start) for start in _starts(likelihood, simpler)]
    good = [end for end in found if end.converged and not _collapsed(likelihood, end.theta)]
    if not good:
        spike = any(_collapsed(likelihood, end.theta) for end in found)
        why = "its scale shrinks to zero on a spike" if spike else "no maximum was found"
        raise ConvergenceError(
            f"The {curve} model did not converge: {why}. Try another key, fewer terms or "
            "covariates, another truncation, or cutpoints if distances were rounded."
        )
    best = max(good, key=lambda end: end.loglik)
    return Solution(curve, best.theta, best.loglik)


def _most_parameters(distinct: DistinctDistances) -> float:
    """What the data can determine: a parameter for each free bin share, or each distance."""
    if distinct.binned:
        free = (len(distinct.edges) - 2) * len(distinct.matrix)
    else:
        free = int(np.count_nonzero(distinct.counts))
    return min(distinct.counts.sum() - 1, free)


def _bounds(likelihood: Likelihood) -> Array:
    """The limits of the search, as (lower and upper, parameters)."""
    limits: list[ArrayLike] = []
    if likelihood.shapes:
        limits.append(np.log(SHAPE_LIMITS))
    if likelihood.scales:
        limits.append(np.log(SCALE_LIMITS))
        limits += [(-30, 30)] * (likelihood.scales - 1)  # the slopes of the covariates
    limits += [(-1e5, 1e5)] * len(likelihood.curve.orders)
    return np.array(limits, float).T


def _collapsed(likelihood: Likelihood, theta: Array) -> bool:
    """With distances of exactly 0 the likelihood grows without end as the scale shrinks."""
    return bool(likelihood.scales and theta[likelihood.shapes] < np.log(2 * SCALE_LIMITS[0]))


def _climb(likelihood: Likelihood, start: Array, covariance: Array | None = None) -> Maximum:
    bounds = _bounds(likelihood)
    start = np.minimum(np.maximum(start, bounds[0]), bounds[1])
    if covariance is None:
        with np.errstate(all="ignore"):
            information = np.nan_to_num(likelihood.information(start), posinf=0, neginf=0)
        ridge = 0.01 * likelihood.n + 1e-9 * information.trace()
        covariance = np.linalg.inv(information + ridge * np.eye(len(start)))
    if likelihood.curve.orders and likelihood.scales <= 1:
        return maximise_monotone(likelihood, start, bounds, covariance)
    return maximise(likelihood, start, bounds, covariance, likelihood.n)


def _starts(likelihood: Likelihood, simpler: Solution | None) -> list[Array]:
    distinct, curve = likelihood.distinct, likelihood.curve
    if curve.orders:
        simpler = simpler or solve(distinct, replace(curve, orders=curve.orders[:-1]))
        nested = np.append(simpler.theta, 0)
        if curve.key == "unif":
            return [nested]
        # Terms can take over the key's decline, which gives a second peak at a wider scale.
        keys = likelihood.shapes + likelihood.scales
        wider = np.append(nested[:keys], np.zeros(len(curve.orders)))
        wider[likelihood.shapes] += 0.5
        return [nested, wider]
    middles = (distinct.edges[:-1] + distinct.edges[1:]) / 2
    u = middles[distinct.place] if distinct.binned else distinct.place
    spread = 0.5 * np.log(max(distinct.counts @ u**2 / likelihood.n / curve.power, 1e-8))
    if curve.key == "hn":
        plain = [[spread]]
    else:  # each start is a log shape and a log scale
        plain = [[np.log(2.5), min(spread, -0.05)]]
        if likelihood.n < _SMALL:
            plain += _scan(likelihood, u)
        else:
            plain.append([np.log(8), min(spread + 0.4, -0.05)])
    return [np.append(start, np.zeros(likelihood.scales - 1)) for start in plain]


def _scan(likelihood: Likelihood, u: Array) -> list[list[float]]:
    """The best spike and the best cliff on a coarse grid: a small sample can have several peaks."""
    curve, counts = likelihood.curve, likelihood.distinct.counts
    ends = likelihood.distinct.edges[[0, -1]]
    log_u = np.log(np.maximum(u, 1e-9))
    farthest = log_u[counts > 0].max()
    spikes, cliffs = (1.0, np.linspace(-5, 0, 6)), (12.0, farthest + np.linspace(-0.9, 0, 10))
    starts = []
    for shape, scales in (spikes, cliffs):
        areas = curve.areas_by_row(ends, scales, SharedParameters(shape, np.zeros(0)))[0, :, 0]
        log_heights = curve.log_key(log_u, scales[:, None], shape)[0]  # (scales, cells)
        logliks = log_heights @ counts - likelihood.n * np.log(areas)
        starts.append([np.log(shape), scales[logliks.argmax()]])
    return starts


@dataclass(frozen=True)
class Refitter:
    """Fits a model again to resampled detections, for the bootstrap."""

    distinct: DistinctDistances
    solution: Solution
    most_terms: int
    """The most terms that AIC could add; 0 if they were not chosen so."""
    transect: Array

    @property
    def selected(self) -> bool:
        return self.most_terms > 0

    @cached_property
    def _covariance(self) -> Array:
        """The inverse curvature at the original fit, with which a refit takes few steps."""
        likelihood, theta = Likelihood(self.distinct, self.solution.curve), self.solution.theta
        return guess_covariance(-jacobian(lambda t: likelihood(t)[1], theta), 0.1)

    def refit(self, counts: Array, reselect: bool) -> Solution:
        """The solution with each transect counted `counts` times."""
        distinct = self.distinct.weighted(counts[self.transect])
        curve = self.solution.curve
        if reselect and self.selected:
            return select(distinct, replace(curve, orders=()), self.most_terms)[0]
        likelihood = Likelihood(distinct, curve)
        has_several_peaks = likelihood.shapes and likelihood.n < _SMALL
        if 0 < likelihood.size < likelihood.n and not has_several_peaks:
            end = _climb(likelihood, self.solution.theta, self._covariance)
            if end.converged and not _collapsed(likelihood, end.theta):
                return Solution(curve, end.theta, end.loglik)
        return solve(distinct, curve)

    def probabilities(self, solution: Solution) -> Array:
        """Each detection's p under a solution."""
        p = Likelihood(self.distinct, solution.curve).detectability(solution.theta)[0]
        return p[self.distinct.row][self.distinct.cell_of]
