"""The warnings about a survey, about one fitted curve, and about a set of candidates."""

from collections.abc import Sequence

import numpy as np

from popwidgets.distance.abundance.averaging import aic_weights
from popwidgets.distance.detection.search import SHAPE_LIMITS
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.separate_fits import OneObserver, curves_of
from popwidgets.distance.survey import Transects
from popwidgets.distance.survey.truncation import Detections
from popwidgets.errors import (
    AssumptionWarning,
    FitWarning,
    PopwidgetsWarning,
    SmallSampleWarning,
    listing,
)


def about_survey(detections: Detections) -> list[PopwidgetsWarning]:
    """The doubts that hold whatever model is fitted."""
    survey, n = detections.survey, len(detections.rows)
    doubts = [] if detections.part else [*survey.doubts, *detections.doubts]
    if n < 20:
        message = f"There are only {n} detections; 60 to 80 are usually advised."
        doubts.append(SmallSampleWarning(message))
    if survey.transects is not None and not detections.part:
        doubts += _few_transects(detections, survey.transects)
        doubts += _unlikely_without_units(detections, survey.transects)
    return doubts


def _few_transects(detections: Detections, transects: Transects) -> list[SmallSampleWarning]:
    messages, in_each_block = [], transects.in_each_block
    lone = np.flatnonzero(in_each_block == 1)
    if len(lone):
        messages.append(
            f"There is only one transect in {listing(map(transects.block_name, lone))}. Its count "
            "is assumed to be Poisson (cv² = 1/n), which understates the variance if animals clump."
        )
    if len(transects.strata.names) > 1:
        counts = np.bincount(transects.block[detections.transect])
        chief = counts.argmax()
        if in_each_block[chief] in (2, 3) and counts[chief] > len(detections.rows) / 2:
            messages.append(
                f"Most detections are in {transects.block_name(chief)}, which has too few "
                "transects for the total's usual interval to be trusted. Use the bootstrap."
            )
    return [SmallSampleWarning(message) for message in messages]


def _unlikely_without_units(
    detections: Detections, transects: Transects
) -> list[AssumptionWarning]:
    survey = detections.survey
    if survey.units.distance is not None:
        return []
    is_stubby = not survey.points and detections.width > np.median(transects.effort)
    covered = detections.covered_area(transects.effort.mean())
    is_too_large = transects.areas is not None and covered > transects.areas.max()
    if not (is_stubby or is_too_large):
        return []
    message = (
        "No units were named, so distance, effort and area are taken to share one. But that makes "
        "a transect wider than it is long, or larger than its stratum. Name distance_unit, "
        "effort_unit and area_unit."
    )
    return [AssumptionWarning(message)]


def about_fit(fit: Fit) -> list[PopwidgetsWarning]:
    """The ways in which a fit that converged can still mislead."""
    checks = (_stopped_early, _undetermined, _extreme_shape, _not_monotone, _poorly_known_p)
    messages = [check(fit) for check in checks]
    doubts: list[PopwidgetsWarning] = [FitWarning(message) for message in messages if message]
    if rare := fit.design.rare_levels(5):
        doubts.append(SmallSampleWarning(f"Few detections for {listing(rare)}. Merge levels."))
    return doubts


def _stopped_early(fit: Fit) -> str | None:
    failed = [name for name, aic in fit.tried if np.isnan(aic)]
    return f"The choice of terms stopped early: {failed[0]} did not converge." if failed else None


def _undetermined(fit: Fit) -> str | None:
    if fit.likelihood.scales and fit.p > 0.999:
        return (
            "Detections do not thin out with distance, so p is at its limit of 1 and its standard "
            "error means little. Use the uniform key, or a wider truncation."
        )
    if not fit.undetermined.size:
        return None
    loose = fit.coefficients["se"].isna()
    return (
        f"The data hardly determine {listing(loose.index[loose]) or 'the terms'}, so standard "
        "errors are unreliable. Prefer a simpler model, or check with the bootstrap."
    )


def _extreme_shape(fit: Fit) -> str | None:
    shape = fit.solution.hazard_shape
    if shape is None or 1 <= shape < 0.99 * SHAPE_LIMITS[1]:
        return None
    kind = "a spike with no shoulder" if shape < 1 else "a cliff, at the limit of the search"
    return f"The hazard-rate shape is {shape:.3g}: {kind}. Try another key."


def _not_monotone(fit: Fit) -> str | None:
    if not fit.order:
        return None
    eta, shared = fit.likelihood.unpack(fit.theta)
    scales = np.quantile(eta, np.linspace(0, 1, 21))[:, None]
    heights = fit.likelihood.curve.height(np.linspace(0, 1, 401), scales, shared)  # (scales, u)
    rise = (heights - np.minimum.accumulate(heights, axis=1)).max()
    if not (rise > 1e-5 or heights.min() < -1e-5):
        return None
    return (
        f"The adjusted curve rises by up to {rise:.2g} and runs from {heights.min():.2g} to "
        f"{heights.max():.3g}. With covariates it is not constrained: drop the terms."
    )


def _poorly_known_p(fit: Fit) -> str | None:
    p = fit.detectability.p
    if fit.likelihood.scales > 1:
        tiny = (p < 0.1) & (p < np.median(p) / 3)
        share = (1 / p[tiny]).sum() / fit.n_covered
        if share > 0.1:
            return (
                f"{tiny.sum()} detections with p as low as {p.min():.2g} make up {share:.0%} of "
                "the estimate; see p_spread(). Truncate further, or simplify the formula."
            )
    if fit.p_se > 0.5 * fit.p and fit.p <= 0.999:
        return f"Average p is poorly known: {fit.p:.2g}, with se {fit.p_se:.2g}."
    return None


def about_rivals(fits: Sequence[OneObserver], best: OneObserver) -> list[FitWarning]:
    """By name, the warnings of each model with a tenth of the weight, if the best lacks them."""
    doubts, said = [], {str(doubt) for doubt in best.warnings}
    weights = aic_weights(np.array([model.aic for model in fits]))
    for model, weight in zip(fits, weights, strict=True):
        if weight < 0.1:
            continue
        for doubt in model.warnings:
            if isinstance(doubt, FitWarning) and str(doubt) not in said:
                doubts.append(FitWarning(f"Of {model.name}, with {weight:.0%} weight: {doubt}"))
    return doubts


def about_shoulder(fits: Sequence[OneObserver]) -> list[FitWarning]:
    """A warning if the curve may have a narrow shoulder, where intervals cover too seldom.

    Few detections lie near a point, so its distances say little of the curve where it matters,
    and a narrow curve that is nearly the best is warning enough. On lines it must be the best.
    """
    points = fits[0].survey.points
    within = min(fit.aic for fit in fits) + (2 if points else 0)
    shapes = [c.solution.hazard_shape for fit in fits if fit.aic <= within for c in curves_of(fit)]
    if not any(shape is not None and shape < 2 for shape in shapes):
        return []
    message = (
        f"Detection may fall steeply close to the {'point' if points else 'line'}, as it does "
        "when some animals are much harder to detect than others. Density is then "
        "underestimated, by more than the interval allows for. Add covariates that explain the "
        "differences."
    )
    return [FitWarning(message)]


def about_dependence(best: OneObserver) -> list[FitWarning]:
    """A warning if the counts in the bins vary more than independent detections would."""
    test = best.gof()
    if not test.chi2 > 1.5 * test.chi2_df:
        return []
    message = (
        f"The detections are not independent (χ²/df is {test.chi2 / test.chi2_df:.1f}), so the "
        "formula's interval is too short. Use the bootstrap. Even that is a little short, "
        "since it does not repeat the choice by QAIC."
    )
    return [FitWarning(message)]
