"""The warnings about a fitted surface. Those about its totals are in `doubts_of_totals.py`."""

import numpy as np
from scipy.special import chdtrc

from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.distance.surface.segments import Segments
from popwidgets.errors import (
    AssumptionWarning,
    FitWarning,
    PopwidgetsWarning,
    SmallSampleWarning,
    listing,
)
from popwidgets.smoothing import checks
from popwidgets.smoothing.families import Tweedie
from popwidgets.smoothing.reml import Model
from popwidgets.smoothing.terms import Terms, places
from popwidgets.tables.columns import Columns, fold

_DEGREES = {"lon", "long", "longitude", "lat", "latitude"}
_CODES_FOR_MISSING = (-32768, -99999, -9999, -999, -99, 999, 9999, 32767, 99999)


def about_surface(
    fit: FittedModel, segments: Segments, terms: Terms, model: Model
) -> list[PopwidgetsWarning]:
    doubts: list[PopwidgetsWarning] = []
    if fit.units.distance is None:
        message = (
            "No units were named, so distance and Effort are taken to share one, with area its "
            "square. If they do not, the estimate is far out: name them in distance.fit."
        )
        doubts.append(AssumptionWarning(message))
    occupied = np.count_nonzero(model.family.y)
    if segments.all_have_sightings and (np.bincount(segments.of_detection) == 1).mean() > 0.1:
        message = "Every segment has a sighting. Those that had none need their rows too."
        doubts.append(AssumptionWarning(message))
    if occupied < 20:
        message = (
            f"Only {occupied} segments have a sighting, which says little of where things are."
        )
        doubts.append(SmallSampleWarning(message))
    for smooth in terms.smooths:
        if len(smooth.variables) == 2 and {*map(fold, smooth.variables)} <= _DEGREES:
            message = (
                f"{smooth.name} is in degrees, which are shorter from west to east than from south "
                "to north. Project them, as geography.Region.place does."
            )
            doubts.append(AssumptionWarning(message))
    doubts += [AssumptionWarning(message) for message in _of_the_effort(fit, segments)]
    doubts += about_codes(terms, segments.columns, segments.columns)
    messages = [_of_the_family(model), *_of_the_bases(segments, terms, model)]
    messages += [_of_the_levels(segments, terms, model), _of_the_depths(model)]
    return doubts + [FitWarning(message) for message in messages if message]


def _of_the_effort(fit: FittedModel, segments: Segments) -> list[str]:
    """Only the segments' Effort counts, whatever the detection function was told of effort."""
    messages, survey, total = [], fit.survey, segments.effort.sum()
    if survey.transects is not None and survey.transects.effort.sum() > 1.1 * total:
        messages.append(
            f"The observations record an effort of {survey.transects.effort.sum():,.6g}, and the "
            f"segments only {total:,.6g}, so the estimate may be too high. Give every segment a "
            "row, with its Effort added up over all visits and occasions."
        )
    elif survey.transects is None and (survey.stated_visits or 1) > 1:
        messages.append(
            f"visits={survey.stated_visits} does not reach the segments. Their Effort must be "
            "added up over all the visits, or the estimate is too high."
        )
    elif survey.transects is None and survey.occasion is not None:
        occasions = survey.table[survey.occasion].iloc[fit.truncated.rows]
        if occasions.groupby(segments.of_detection).nunique().max() > 1:
            messages.append(
                f"Sightings from each {survey.occasion!r} are added together on a segment. Its "
                "Effort must be added up over them too, or the estimate is too high."
            )
    if (is_long := segments.effort > 100 * np.median(segments.effort)).any():
        messages.append(
            f"Effort is over 100 times the usual in {segments.columns.rows(is_long)} of the "
            "segments. Check its unit there."
        )
    return messages


def about_codes(terms: Terms, segments: Columns, table: Columns) -> list[PopwidgetsWarning]:
    """A warning if a table has a number such as −9999, far from the segments' other values."""
    doubts: list[PopwidgetsWarning] = []
    for column in terms.variables:
        if column in terms.factors:
            continue
        surveyed, values = segments.numbers(column), table.numbers(column)
        is_code = np.isin(values, _CODES_FOR_MISSING)
        if not is_code.any() or not len(real := surveyed[~np.isin(surveyed, _CODES_FOR_MISSING)]):
            continue
        is_far = (values < real.min() - np.ptp(real)) | (values > real.max() + np.ptp(real))
        if (is_code := is_code & is_far).any():
            message = (
                f"Column {column!r} has {values[is_code][0]:g} in {table.rows(is_code)} of the "
                f"{'segments' if table is segments else 'grid'}. It looks like a code for a "
                "missing value, but it is used as a number. Fill in the real one."
            )
            doubts.append(AssumptionWarning(message))
    return doubts


def _of_the_family(model: Model) -> str | None:
    name = model.family.name
    if name == "tweedie" and model.shape < Tweedie.LEAST + 0.01:
        return (
            "The Tweedie power is at its limit of 1.01, as happens with counts of single animals, "
            "and its fit is then unreliable. Use family='negbin'."
        )
    df = len(model.mu) - model.edf.sum()
    if name == "poisson" and model.dispersion > 1.3 and chdtrc(df, df * model.dispersion) < 0.01:
        return (
            f"The counts vary {model.dispersion:.1f} times as much as Poisson counts, so the map "
            "is too rough and the standard interval too narrow. Use family='negbin' or 'tweedie'."
        )
    return None


def _of_the_depths(model: Model) -> str | None:
    if model.mu.min() > 1e-30:
        return None
    return (
        "The surface sinks without limit where nothing was seen, so it is too rough elsewhere and "
        "its intervals are unreliable. Use family='negbin' or a smaller k, or leave out the part "
        "of the region in which nothing lives."
    )


def _of_the_bases(segments: Segments, terms: Terms, model: Model) -> list[str]:
    messages = []
    for smooth in terms.smooths:
        edf = model.edf[smooth.columns].sum()
        if edf > 0.75 * (smooth.k - 1):
            where = places(segments.columns, smooth.variables)
            if checks.basis_check(checks.deviance_residuals(model), where).p < 0.05:
                messages.append(
                    f"{smooth.name} uses {edf:.0f} of its {smooth.k - 1} degrees of freedom, and "
                    f"neighbours' residuals are alike. Try k={2 * smooth.k}."
                )
    return messages


def _of_the_levels(segments: Segments, terms: Terms, model: Model) -> str | None:
    """A level with no sightings has a log density of −∞, and so no usable error."""
    if not terms.is_separated(model.family.y):
        return None
    empty = []
    for column in terms.factors:
        codes, names = segments.columns.labels(column)
        totals = np.bincount(codes, model.family.y)
        empty += [f"{column} = {names[code]}" for code in np.flatnonzero(totals == 0)]
    if not empty:
        return (
            f"The segments with sightings cannot tell apart the terms of {terms.linear.formula}. "
            "Where nothing was seen, the density and its interval are unreliable. Use fewer terms."
        )
    return (
        f"Nothing was seen where {listing(empty)}: the density there is about 0, and its interval "
        "means nothing. Merge that level with another."
    )
