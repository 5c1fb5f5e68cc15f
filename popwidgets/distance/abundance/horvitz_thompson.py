"""From detection probabilities to density and abundance, and the variance of either.

Every figure that a user can ask for is a weighted sum of size / p over detections: the
Horvitz-Thompson estimator. Strata, species, totals, differences and bootstrap replicates differ
only in the weights, so they share one routine.

In `einsum`, r runs over the rows of the table of estimates, b over blocks (a stratum on one
occasion), and k and j over kinds of detection, such as species.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popwidgets.common.arrays import Array, ratio
from popwidgets.common.intervals import lognormal_limits, quantile
from popwidgets.distance import formulas
from popwidgets.distance.abundance.encounter_rate import rate_variance
from popwidgets.distance.abundance.rows import Request, Rows, require_transects, survey_notes
from popwidgets.distance.abundance.sampling_units import find_units, joint_variance
from popwidgets.distance.abundance.size_bias import FEWEST, ExpectedSizes
from popwidgets.distance.abundance.trend import slope_weights
from popwidgets.distance.detection.likelihood import Detectability
from popwidgets.distance.survey.truncation import Detections
from popwidgets.errors import SmallSampleWarning


class Variance(NamedTuple):
    """Estimates with their variance by source, and Satterthwaite's degrees of freedom."""

    value: Array
    parts: dict[str, Array]
    df: Array

    @property
    def se(self) -> Array:
        return np.sqrt(sum(self.parts.values()))


class _BetweenTransects(NamedTuple):
    """What one stratum adds to each row's variance, over all the occasions that share transects."""

    variance: Array
    df: Array | float
    transects: int
    parts: list[Array]
    """For each occasion, what each transect adds to each row, as (rows, transects)."""


class HorvitzThompson(Rows):
    """The estimator of the rows that a request asks of one survey, for any model's p."""

    def __init__(self, detections: Detections, request: Request, resampled: bool = False) -> None:
        super().__init__(detections, request)
        self.resampled = resampled
        """Whether the variance is to come from resampling, which knows only whole transects."""
        self.sampling_units = find_units(detections.survey, self.transects)
        self.expected_sizes = None
        if (size_bias := detections.survey.size_bias) and not request.groups:
            block = require_transects(detections)[0].block[detections.transect]
            kind = self.kind if self.value is None else self.value
            self.expected_sizes = ExpectedSizes(size_bias, self.size, block, kind)
            if self.expected_sizes.borrow:
                message = (
                    f"A stratum with under {FEWEST} detections was given the group size of the "
                    "whole survey. That is wrong if its groups are unlike the others."
                )
                self.doubts.append(SmallSampleWarning(message))

    def all_notes(self) -> list[str]:
        """What a reader of its table should know."""
        notes = self.notes + survey_notes(self.detections)
        if self.sampling_units.are_revisited:
            notes.append(
                "A transect that was surveyed on several occasions is one sampling unit. If new "
                "ones were laid out each time, say revisited=False."
            )
        if self.expected_sizes:
            notes.append(self.expected_sizes.note)
        return notes

    def interval(self, value: Array, se: Array, df: Array, level: float) -> tuple[str, list[Array]]:
        """The name of the interval, and its limits. Only a difference can be negative."""
        t, contrast = quantile(level, df), self.request.contrast
        if contrast is not None and contrast[0] == "difference":
            return "Student’s t", [value - t * se, value + t * se]
        return "Log-normal", lognormal_limits(value, se, t)

    def _by_transect(self, values: Array) -> Array:
        """The sums of a value for each detection, as (kinds, transects)."""
        count = len(self.transects.effort)
        sums = np.bincount(self.kind * count + self.transect, values, self.kinds * count)
        return sums.reshape(-1, count)

    def _by_block(self, values: Array) -> Array:
        """The same as (blocks, kinds)."""
        return self.transects.sum_by_block(self._by_transect(values)).T

    def _linearise(self, sums: Array, effort: Array, divisor: float) -> tuple[Array, Array]:
        """The estimates, and their derivatives in `sums`, as (rows, blocks, kinds)."""
        # Each block's sum is scaled by A / a: the area that it stands for, over the covered area.
        covered = self._covered(effort)[:, None] * divisor
        # A replicate may hold none of a habitat's transects, and then has no estimate for it.
        slopes = self.weights / covered if covered.all() else ratio(self.weights, covered)
        if self.unknown >= 0:
            slopes = np.einsum("rbk,bkj->rbj", slopes, _pro_rate(sums, self.unknown))
        value = np.einsum("rbk,bk->r", slopes, sums)
        if self.request.years:
            return _yearly_factor(value, slopes, np.array(self.request.years))
        if self.request.contrast:
            return _contrast(self.request.contrast[0], value[self.pair], slopes[self.pair])
        return value, slopes

    def _sizes(self, heights: Array | None, weights: Array) -> tuple[Array, list[float]]:
        if self.expected_sizes is None or heights is None:
            return self.size, []
        return self.expected_sizes.fit(heights, weights)

    def replicate(
        self, p: Array, counts: Array, repeats: Array, divisor: float, heights: Array | None
    ) -> Array:
        """The estimates with each transect's detections and its effort counted several times."""
        weights = counts[self.detections.transect]
        sums = self._by_block(self._sizes(heights, weights)[0] / p * weights)
        return self._linearise(sums, self.transects.effort * repeats[self.order], divisor)[0]

    def analytic(
        self, model: Detectability, heights: Array | None, curves: Sequence[tuple[int, int]]
    ) -> Variance:
        """The estimates and their delta-method variance.

        `heights` serve the size regression. `curves` has the number of detections and of
        parameters for each part of the model that was fitted by itself.
        """
        multipliers = self.detections.survey.multipliers
        size, size_errors = self._sizes(heights, np.ones(len(model.p)))
        stands_for = size / model.p  # the terms of Eq. 1
        value, slopes = self._linearise(
            self._by_block(stands_for), self.transects.effort, multipliers.value
        )

        def effect(amounts: Array) -> Array:
            """What an amount for each detection does to each row."""
            return np.einsum("rbk,bk->r", slopes, self._by_block(amounts))

        gradient = np.zeros((len(value), len(model.covariance)))
        for j, column in enumerate(model.gradient.T):
            gradient[:, j] = effect(stands_for / model.p * column)
        of_curves = _by_curve(gradient, model.covariance, curves)
        detection = np.sum([variance for variance, _ in of_curves], axis=0)
        strata = self._between_transects(slopes, stands_for)
        encounter = sum((stratum.variance for stratum in strata), np.zeros(len(value)))
        parts = {"detection": detection, "encounter rate": encounter}
        # `spread` is the denominator of Satterthwaite's formula: the sum of variance² / df.
        spread = sum(stratum.variance**2 / stratum.df for stratum in strata)
        spread += sum(variance**2 / df for variance, df in of_curves)
        cells = self.expected_sizes.cells if self.expected_sizes else []
        for (served, used), error in zip(cells, size_errors, strict=False):
            inside = np.isin(np.arange(len(size)), served)
            variance = effect(stands_for * inside) ** 2 * error
            parts["group size"] = parts.get("group size", 0) + variance
            spread += variance**2 / max(len(used) - 2, 1)
        if self.resampled:
            # A bootstrap learns every part from the same few transects. The stratum that matters
            # most may look steady by luck, so its own variance cannot set the degrees of freedom.
            spread = np.maximum(spread, sum(parts.values()) ** 2 / _df_by_design(strata))
        for name, rate in multipliers.rates:
            # The effect is zero for a ratio, in which rates cancel.
            variance = (effect(stands_for) * rate.se / rate.value) ** 2
            parts[f"multiplier: {name}"] = variance
            spread += variance**2 / rate.df
        return Variance(value, parts, ratio(sum(parts.values()) ** 2, spread, np.inf))

    def _between_transects(self, slopes: Array, stands_for: Array) -> list[_BetweenTransects]:
        """The encounter-rate variance. Strata are sampled independently, so theirs add up."""
        transects, counts = self.transects, self._by_transect(stands_for)
        er_variance = self.detections.survey.er_variance
        strata = []
        df: Array | float
        for blocks in self.sampling_units.groups():
            spans = [slice(transects.starts[b], transects.starts[b + 1]) for b in blocks]
            parts = [slopes[:, b] @ counts[:, span] for b, span in zip(blocks, spans, strict=True)]
            effort = transects.effort[spans[0]]
            if len(blocks) > 1:
                units = self.sampling_units
                variance, df = joint_variance(er_variance, transects, units, blocks, parts)
            elif len(effort) > 1:
                variance, df = rate_variance(er_variance, parts[0], effort)
                variance = variance * effort.sum() ** 2
            else:  # no spread to measure, so the count is taken as Poisson
                squares = self._by_transect(stands_for**2)[:, spans[0].start]
                variance, df = slopes[:, blocks[0]] ** 2 @ squares, np.inf
            strata.append(_BetweenTransects(variance, df, len(effort), parts))
        return strata


def _by_curve(
    gradient: Array, covariance: Array, curves: Sequence[tuple[int, int]]
) -> list[tuple[Array, int]]:
    """What each detection function adds to each row's variance, and its degrees of freedom."""
    parts, start = [], 0
    for detections, parameters in curves:
        own = slice(start, start + parameters)
        variance = formulas.model_variance(gradient[:, own], covariance[own, own])
        parts.append((np.maximum(variance, 0), max(detections - parameters, 1)))
        start += parameters
    return parts


def _df_by_design(strata: list[_BetweenTransects]) -> Array:
    """Satterthwaite's degrees of freedom, if the transects of every stratum had the same CV.

    A stratum's variance would then be in proportion to its total² over its number of transects.
    """
    totals = [sum(abs(part.sum(axis=1)) for part in stratum.parts) for stratum in strata]
    variances = [t**2 / stratum.transects for t, stratum in zip(totals, strata, strict=True)]
    spread = sum(v**2 / stratum.df for v, stratum in zip(variances, strata, strict=True))
    return ratio(sum(variances) ** 2, spread, np.inf)


def _yearly_factor(value: Array, slopes: Array, years: Array) -> tuple[Array, Array]:
    """exp of the slope of log density on time, and its derivatives. The last row is Total."""
    weights, densities = slope_weights(years), value[:-1]
    factor = np.exp(weights @ np.log(np.where(densities > 0, densities, np.nan)))
    gradient = np.einsum("r,rbk->bk", factor * ratio(weights, densities), slopes[:-1])
    return np.array([factor]), gradient[None]


def _contrast(kind: str, value: Array, slopes: Array) -> tuple[Array, Array]:
    """The difference or the ratio of two rows, and its derivatives."""
    (a, b), (a_slopes, b_slopes) = value, slopes
    if kind == "difference":
        return np.array([a - b]), (a_slopes - b_slopes)[None]
    return ratio([a], [b]), ratio(a_slopes * b - a * b_slopes, b * b)[None]


def _pro_rate(sums: Array, unknown: int) -> Array:
    """The derivative of each kind's sum once unidentified sightings are shared out in its block.

    The sharing is homogeneous in the sums, so this matrix also performs it. A block in which
    nothing was identified takes its shares from the whole survey.
    """
    known = np.arange(sums.shape[1]) != unknown
    identified = (sums * known).sum(axis=1, keepdims=True)
    overall = ratio((sums * known).sum(axis=0), identified.sum())
    shares = np.where(identified > 0, ratio(sums * known, identified), overall)
    extra = ratio(sums[:, [unknown]], identified, 0)
    sources = np.where(known, -extra, 1)
    return np.eye(len(known)) * (1 + extra[..., None]) + shares[..., None] * sources[:, None]
