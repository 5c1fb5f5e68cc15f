"""`fit`: from a survey table to a checked detection function."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets.common.optimise import invert
from popwidgets.distance import doubts, separately
from popwidgets.distance.abundance import size_bias as size_effect
from popwidgets.distance.detection import search
from popwidgets.distance.detection.curves import KEYS, Curve
from popwidgets.distance.detection.likelihood import Detectability, DistinctDistances, Likelihood
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.separate_fits import SeparateFits
from popwidgets.distance.settings import SETTINGS
from popwidgets.distance.survey import SurveySettings, read_survey
from popwidgets.distance.survey.multipliers import Rates
from popwidgets.distance.survey.settings import Bands
from popwidgets.distance.survey.truncation import Detections, truncate
from popwidgets.errors import (
    ConvergenceError,
    DataError,
    number,
    one_of,
    raise_doubts,
    whole,
)
from popwidgets.tables.columns import ColumnMapping, ColumnName
from popwidgets.tables.formula import Design, design


@overload
def fit(data: pd.DataFrame | ArrayLike, *, detection_by: None = None, **options: Any) -> Fit: ...
@overload
def fit(data: pd.DataFrame | ArrayLike, *, detection_by: str, **options: Any) -> SeparateFits: ...
def fit(  # type: ignore[misc]  # the two lines above only tell a type checker what it returns
    data: pd.DataFrame | ArrayLike,
    *,
    truncation: float | str | None = None,
    left: float = 0,
    transect: str = "line",
    key: str = "hn",
    adjustment: str | None = "cos",
    order: int | Sequence[int] | None = None,
    max_terms: int | None = None,
    formula: str | None = None,
    detection_by: str | None = None,
    cutpoints: Sequence[float] | None = None,
    er_variance: str | None = None,
    distance_unit: str | None = None,
    effort_unit: str | None = None,
    area_unit: str | None = None,
    adjustment_scale: str = "width",
    multipliers: Rates | None = None,
    sampling_fraction: float = 1.0,
    occasion: str | None = None,
    revisited: bool = True,
    strata: str | None = None,
    size_bias: str | None = None,
    columns: ColumnMapping | None = None,
    ignore: Sequence[ColumnName] | None = None,
    confirm: Sequence[str] | None = None,
    signed: bool = False,
    angle_unit: str | None = None,
    bands: Bands | None = None,
    transect_effort: float | None = None,
    visits: int | None = None,
    missing_effort: str | None = None,
    snapshot: float | None = None,
    dates: str | None = None,
    level: float = 0.95,
) -> Fit | SeparateFits:
    """Fit a detection function to a line- or point-transect survey.

    Parameters
    ----------
    data
        A flat file (one row a detection, and a row with a blank distance for each empty
        transect), counts in distance bands, or plain distances. The result's `reading` says how
        it was read.
    truncation, left
        The range of distances. `truncation` may be a share to drop, such as ``"5%"``; by default
        it is the largest distance.
    transect
        ``"line"`` or ``"point"``.
    key, adjustment, order
        ``"hn"``, ``"hr"`` or ``"unif"``, with ``"cos"``, ``"herm"``, ``"poly"`` or None. Without
        `order`, terms are added while AIC falls.
    max_terms
        The most terms to add so. By default five, or with covariates none.
    formula
        Covariates of the scale, such as ``"~ observer + log(size)"``.
    detection_by
        ``"stratum"``, or a column such as species: each value gets its own detection function.
    cutpoints
        Bin edges, to fit exact distances as binned.
    er_variance
        R2 (default for lines), R3, R4, S1, S2, O1, O2, O3, P2 or P3 (default for points).
    distance_unit, effort_unit, area_unit
        Such as ``"m"``, ``"km"`` and ``"ha"``. Name all that the headers do not state, or
        none; points have no effort unit.
    adjustment_scale
        Adjustments take distance over the truncation (``"width"``) or over σ (``"sigma"``).
    multipliers
        Rates by which to divide the estimates: ``{name: (value, se)}`` or ``(value, se, df)``.
    sampling_fraction
        The share of each transect that was watched, such as 0.5 for one side of a line.
    occasion
        A column, such as year, that marks repeat surveys with effort of their own.
    revisited
        Whether a label that comes again on another occasion is the same transect, and so one
        sampling unit. Say False if new transects were laid out each time.
    size_bias
        ``"regression"`` replaces each group's size by the size expected where detection is certain,
        and ``"mean"`` by the mean, each within its stratum. ``"pooled regression"`` and
        ``"pooled mean"`` take one size for all strata.
    strata
        Whether strata ``"add"`` (the default) or, being repeats of one area, ``"average"``. Those
        of unknown area count by their effort, unless they are ``"equal"``.
    columns
        Your names for standard columns, as in ``{"distance": "Perp"}``. A list makes a label
        of several columns, or adds them up: ``{"size": ["Adults", "Young"]}``.
    ignore, confirm
        Answers to questions: columns that have no bearing, and topics on which the table is
        right as it stands. Each question says what to give.
    signed
        Whether a negative distance marks the other side of the line.
    angle_unit
        Of sighting angles: ``"degrees"`` (the default), ``"radians"`` or ``"clock"`` hours.
    bands
        What codes for distance bands stand for, as in ``{1: (0, 10), 2: (10, 25), "F": None}``.
    transect_effort, visits
        The effort of every transect, and how often each was surveyed, if the table does not say.
    missing_effort
        ``"drop"`` leaves out the transects whose effort is blank, with their sightings.
    snapshot, dates
        For cameras with a start and an end date: the seconds between snapshots, and whether
        dates such as 01/02/2024 are ``"day first"`` or ``"month first"``.
    level
        The confidence level of intervals.

    Returns
    -------
    Fit
        The detection function, with `density()`, `abundance()`, `gof()` and `bootstrap()`. With
        `detection_by` it is a `SeparateFits`, which has those too.

    Examples
    --------
    With certain detection, 3 nests on 2 km of a strip 2 × 10 m wide are 75 to the km².

    >>> import pandas as pd
    >>> nests = pd.DataFrame({"Sample.Label": [1, 1, 2], "Effort": 1, "distance": [2, 7, 4]})
    >>> strip = fit(nests, truncation=10, key="unif", adjustment=None,
    ...             distance_unit="m", effort_unit="km", area_unit="km2")
    >>> round(strip.density().loc["Total", "estimate"])
    75
    """
    settings = SurveySettings.among(locals())  # locals() holds the arguments, by name
    detections = read_detections(data, settings, truncation)
    result = fit_models(
        detections,
        detection_by,
        key=key,
        adjustment=adjustment,
        order=order,
        max_terms=max_terms,
        formula=formula,
        adjustment_scale=adjustment_scale,
        level=level,
    )
    raise_doubts(result.warnings)
    return result


def read_detections(
    data: pd.DataFrame | ArrayLike, settings: SurveySettings, truncation: float | str | None
) -> Detections:
    """Check a table, and keep the detections within the truncation."""
    return truncate(read_survey(data, settings), truncation, settings.left, settings.cutpoints)


def fit_models(
    detections: Detections, detection_by: str | None, **model: Any
) -> Fit | SeparateFits:
    """`fit_model` on all the detections, or on those of each value of a column."""
    if detection_by is None:
        return fit_model(detections, **model)
    return separately.fit_each(detections, detection_by, partial(fit_model, **model))


def fit_model(
    detections: Detections,
    key: str,
    adjustment: str | None,
    order: int | Sequence[int] | None = None,
    formula: str | None = None,
    adjustment_scale: str = "width",
    level: float = 0.95,
    max_terms: int | None = None,
) -> Fit:
    """Fit one model to detections that have been checked already. It raises no warnings."""
    level = number("level", level, 0, 1)
    curve = _curve(key, detections.survey.points, adjustment, order, adjustment_scale)
    scale = _covariates(detections, formula, key)
    covariates = len(scale.names) > 1
    distinct = DistinctDistances.of(detections, scale.matrix)
    most_terms = 0 if covariates else search.MOST_TERMS
    if max_terms is not None:
        most_terms = whole("max_terms", max_terms, 0, search.MOST_TERMS)
    if adjustment is None or order is not None:
        most_terms = 0
    if most_terms:
        solution, tried = search.select(distinct, curve, most_terms)
    else:
        solution = search.solve(distinct, curve)
        tried = {str(curve): solution.aic}
    likelihood = Likelihood(distinct, solution.curve)
    covariance, undetermined = invert(likelihood.information(solution.theta))
    p, gradient = likelihood.detectability(solution.theta)
    if not p.min() > 1e-12:
        raise ConvergenceError(
            f"The {solution.curve} model did not converge: it gives some detections no chance of "
            "being seen. Try another key, fewer covariates or less left truncation."
        )
    row = distinct.row[distinct.cell_of]
    result = Fit(
        truncated=detections,
        level=level,
        warnings=(),
        name=str(solution.curve) + (f" {scale.formula}" if covariates else ""),
        loglik=float(solution.loglik),
        detectability=Detectability(p[row], gradient[row], covariance),
        refitter=search.Refitter(distinct, solution, most_terms, detections.transect),
        likelihood=likelihood,
        solution=solution,
        design=scale,
        undetermined=undetermined,
        tried=tuple(tried.items()),
    )
    for array in (result.theta, *result.detectability):
        array.flags.writeable = False
    warnings = [*doubts.about_survey(detections), *doubts.about_fit(result)]
    if detections.survey.column_for("size") not in scale.columns:
        warnings += size_effect.doubts(detections)
    return replace(result, warnings=tuple(warnings))


def _covariates(detections: Detections, formula: str | None, key: str) -> Design:
    """The model matrix of the scale, if these covariates can act on this key."""
    survey = detections.survey
    scale = design(formula, survey.table, detections.rows)
    measured = [survey.column_for(role) for role in ("distance", "distbegin", "distend", "radial")]
    if used := [name for name in scale.columns if name in measured]:
        raise DataError(f"{used[0]!r} is what the model describes, so it cannot be a covariate.")
    if len(scale.names) > 1 and key == "unif":
        raise DataError("The uniform key has no scale for covariates to act on. Use 'hn' or 'hr'.")
    if survey.size_bias and survey.column_for("size") in scale.columns:
        raise DataError("Group size in the formula and size_bias each correct one bias. Keep one.")
    return scale


def _curve(
    key: str, points: bool, adjustment: str | None, order: int | Sequence[int] | None, scale: str
) -> Curve:
    by_sigma = SETTINGS["adjustment_scale"].check(scale) == "sigma"
    series = SETTINGS["adjustment"].check(adjustment)
    curve = Curve(one_of("key", key, KEYS), points, series, by_sigma=by_sigma)
    if by_sigma and key == "unif":
        raise DataError("The uniform key has no σ. Use adjustment_scale='width'.")
    if order is None:
        return curve
    given: list[object] = (
        list(order) if isinstance(order, Iterable) and np.ndim(order) == 1 else [order]
    )
    orders = tuple(sorted(whole("An order", j, 1, 12) for j in given))
    if orders and adjustment is None:
        raise DataError("order needs an adjustment: 'cos', 'herm' or 'poly'.")
    if len(set(orders)) < len(orders) or (adjustment != "cos" and any(j % 2 for j in orders)):
        raise DataError(f"Orders must differ, and be even unless they are cosines; got {given}.")
    if np.ndim(order) == 0 and orders[0] > curve.usual_orders(1)[0]:
        through = [j for j in curve.usual_orders(12) if j <= orders[0]]
        raise DataError(f"order={order} could mean [{order}] or {through}. Give the list.")
    return replace(curve, orders=orders)
