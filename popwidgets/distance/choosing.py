"""Several models of one survey: `candidates`, their `average`, and `sensitivity` to truncation."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets import replicates
from popwidgets.common.estimates import COLUMNS
from popwidgets.common.settings import Arguments
from popwidgets.distance import doubts
from popwidgets.distance.abundance.rows import Request, Rows
from popwidgets.distance.abundance.size_bias import size_term
from popwidgets.distance.comparing import OneFit, comparable, qaic, same_survey
from popwidgets.distance.fitting import fit_models, read_detections
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.model_set import ModelSet
from popwidgets.distance.result.separate_fits import OneObserver, SeparateFits
from popwidgets.distance.settings import SETTINGS
from popwidgets.distance.survey import SurveySettings
from popwidgets.distance.survey.truncation import Detections, truncate
from popwidgets.errors import (
    ConvergenceError,
    DataError,
    FitWarning,
    collect_doubts,
    listing,
    raise_doubts,
)
from popwidgets.tables.formula import design

Model = Mapping[str, Any]
"""Some of the arguments of `fit` that `_OF_A_MODEL` lists."""
_SHARED = ("formula", "adjustment_scale", "max_terms", "detection_by")
_OF_A_MODEL = ("key", "adjustment", "order", *_SHARED)
SomeFit = TypeVar("SomeFit", bound=OneFit)

CANDIDATES: tuple[Model, ...] = (
    {"key": "hn", "adjustment": "cos"},
    {"key": "hn", "adjustment": "herm"},
    {"key": "hr", "adjustment": "poly"},
    {"key": "unif", "adjustment": "cos"},
)
_FOR_QAIC: tuple[Model, ...] = (
    *({"key": "unif", "order": order} for order in ([1], [1, 2], [1, 2, 3])),
    *({"key": key, "order": order} for key in ("hn", "hr") for order in ([], [2], [2, 3])),
)
"""QAIC chooses among fixed numbers of terms, since AIC would add too many."""


def candidates(
    data: pd.DataFrame | ArrayLike,
    models: Sequence[Model] | None = None,
    *,
    criterion: str = "aic",
    **options: Any,
) -> ModelSet:
    """Fit a set of models to one survey, and find the best.

    A degenerate fit is left out, with a warning.

    Parameters
    ----------
    data
        A survey table, as for `fit`.
    models
        Each is a dict of `key`, `adjustment`, `order`, `max_terms`, `formula`, `detection_by` or
        `adjustment_scale`. By default they are the usual pairs of key and series, and with a
        `formula` the half-normal and hazard-rate with it as well. If group sizes vary, those two
        keys are also tried with log size.
    criterion
        ``"aic"``, or ``"qaic"`` for binned detections that are not independent.
    **options
        The other arguments of `fit`.

    Returns
    -------
    ModelSet
        It has `best`, `fits` and `table()`, and its own estimates are the average by AIC weight.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> survey = datasets.load("lines")
    >>> keys = [{"key": key, "adjustment": None} for key in ("hn", "hr")]
    >>> models = distance.candidates(survey, keys, **survey.attrs["units"])
    >>> models.best.name
    'hazard-rate'
    """
    SETTINGS["criterion"].check(criterion)
    shared, truncation, settings = _sort_options(options)
    detections = read_detections(data, settings, truncation)
    if models is None:
        models = _usual_models(detections, shared["formula"], criterion)

    fits, failures = dict[str, OneObserver](), []
    for model in _checked(models):
        try:
            result = fit_models(detections, **_arguments(model, shared))
        except ConvergenceError as error:
            failures.append(error)
            continue
        if criterion == "aic" or detections.bins is None or result.gof().chi2_df > 0:
            fits.setdefault(result.name, result)
    if not fits:
        raise failures[0] if failures else DataError("No model could be fitted and tested.")

    ranked, left_out, of_sifting = _sift(fits.values())
    if criterion == "aic":
        best = ranked[0]
        warnings = [*best.warnings, *doubts.about_rivals(ranked, best), *of_sifting]
        warnings += doubts.about_shoulder(list(fits.values()))
    else:
        best = fits[qaic(ranked)["chosen"].idxmax()]
        warnings = [*best.warnings, *of_sifting, *doubts.about_dependence(best)]
    warnings += [FitWarning(f"Left out: {error}") for error in failures]
    raised = raise_doubts(warnings)
    return ModelSet(detections, best.level, raised, tuple(ranked), best, criterion, left_out)


def _sort_options(options: Arguments) -> tuple[Arguments, float | str | None, SurveySettings]:
    """The arguments of `fit` as: what every model shares, the truncation, and the survey's."""
    if taken := {"key", "adjustment", "order"} & set(options):
        raise DataError(f"{min(taken)} belongs to each of the models, as in [{{'key': 'hr'}}].")
    rest = dict(options)
    shared: Arguments = {"key": "hn", "adjustment": "cos"}
    for name in (*_SHARED, "level"):
        shared[name] = rest.pop(name, SETTINGS[name].in_python)
    truncation = rest.pop("truncation", None)
    return shared, truncation, SurveySettings.of(**rest)


def _checked(models: Sequence[Model]) -> Sequence[Model]:
    """Refuse anything but a list of models, each with only what can differ between them."""
    if isinstance(models, Mapping) or not all(isinstance(model, Mapping) for model in models):
        raise DataError("models must be a list of dicts, as in [{'key': 'hn'}, {'key': 'hr'}].")
    if unknown := [name for model in models for name in model if name not in _OF_A_MODEL]:
        raise DataError(f"A model takes {listing(_OF_A_MODEL)}, and not {unknown[0]!r}.")
    return models


def _arguments(model: Model, shared: Arguments) -> Arguments:
    """One model's arguments for `fit_models`. The uniform key has no σ by which to scale terms."""
    scaling = {"adjustment_scale": "width"} if model.get("key") == "unif" else {}
    return {**shared, **scaling, **model}


def _usual_models(detections: Detections, formula: str | None, criterion: str) -> list[Model]:
    plain = CANDIDATES if criterion == "aic" else _FOR_QAIC
    models: list[Model] = [{**model, "formula": None} for model in plain]
    if formula:
        models += [{"key": key} for key in ("hn", "hr")]
    if criterion == "aic":
        models += _with_size(detections, formula)
    return models


def _with_size(detections: Detections, formula: str | None) -> list[Model]:
    """The half-normal and hazard-rate with group size as a covariate, if that could matter."""
    survey, term = detections.survey, size_term(detections)
    if term is None or survey.size_bias:
        return []
    covariates = design(formula, survey.table, detections.rows)
    if survey.column_for("size") in covariates.columns:
        return []
    formula = f"{covariates.formula} + {term}" if covariates.columns else f"~{term}"
    try:
        design(formula, survey.table, detections.rows)
    except DataError:  # as when another covariate already tells each group's size
        return []
    return [{"key": key, "formula": formula} for key in ("hn", "hr")]


def _sift(fits: Iterable[SomeFit]) -> tuple[list[SomeFit], dict[str, str], list[FitWarning]]:
    """The sound fits in order of AIC; the reason against each other; and what to say of those."""
    ranked = sorted(fits, key=lambda fit: fit.aic)
    judged = [(fit, _why_degenerate(fit)) for fit in ranked]
    reasons = {fit.name: why for fit, why in judged if why}
    sound = [fit for fit, why in judged if not why]
    if not sound:
        name, why = next(iter(reasons.items()))
        message = f"No model is sound, so do not rely on the estimate. As for {name}, {why}."
        return ranked, {}, [FitWarning(message)]
    said = [FitWarning(f"Left out: the {name} model, as {why}.") for name, why in reasons.items()]
    return sound, reasons, said


def _why_degenerate(fit: OneFit) -> str | None:
    """The reason, if a fit that converged still says nothing of how many were missed.

    A few distances near zero let a curve rise to a thin spike. That costs it little in AIC, and
    can multiply the estimate a hundredfold.
    """
    if isinstance(fit, SeparateFits):
        reasons = {name: _why_degenerate(curve) for name, curve in fit.curves.items()}
        return next((f"in {name} {why}" for name, why in reasons.items() if why), None)
    if isinstance(fit, Fit) and fit.solution.is_spike:
        return "it is a spike with no shoulder"
    if fit.p_se > fit.p and fit.p <= 0.999:
        return f"it does not determine p ({fit.p:.2g}, with se {fit.p_se:.2g})"
    return None


def average(*fits: OneFit | Iterable[OneFit]) -> ModelSet:
    """Average models of one survey by AIC weight.

    Parameters
    ----------
    *fits
        Fits of one survey, singly or in a list. A model given twice counts once.

    Returns
    -------
    ModelSet
        Its intervals allow for the models' disagreement.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> survey = datasets.load("lines")
    >>> units = survey.attrs["units"]
    >>> fits = [distance.fit(survey, key=k, adjustment=None, **units) for k in ("hr", "hn")]
    >>> totals = [fit.density().loc["Total", "estimate"] for fit in fits]
    >>> mean = distance.average(fits).density().loc["Total", "estimate"]
    >>> bool(min(totals) < mean < max(totals))
    True
    """
    models = comparable(fits)
    if not all(same_survey(model, models[0]) for model in models):
        raise DataError("Averaged models must share their survey table, units and multipliers.")
    distinct = {(model.name, round(model.aic, 4)): model for model in models}
    sound, left_out, warnings = _sift(distinct.values())
    best = sound[0]
    raised = raise_doubts(warnings)
    return ModelSet(best.truncated, best.level, raised, tuple(sound), best, "aic", left_out)


def sensitivity(
    data: pd.DataFrame | ArrayLike,
    truncations: Sequence[float | str] | None = None,
    models: Sequence[Model] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Total abundance (or density) for each model at each truncation distance.

    Parameters
    ----------
    data
        A survey table, as for `fit`.
    truncations
        Distances, or shares such as ``"5%"``. By default they drop 0 to 20% of the detections, or
        are the outer edges of binned data.
    models
        As for `candidates`.
    **options
        The other arguments of `fit`. Any `truncation` gives way to `truncations`.

    Returns
    -------
    DataFrame
        A row for each truncation and model. One that fails keeps its row, with the reason in
        `note`.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> survey = datasets.load("lines")
    >>> table = distance.sensitivity(survey, [60, 80], [{"key": "hn"}], **survey.attrs["units"])
    >>> table["n"].tolist()
    [306, 317]
    """
    shared, _, settings = _sort_options(options)
    widest = read_detections(data, settings, None)
    survey = widest.survey
    quantity = "abundance" if survey.has_areas else "density"
    unit = Rows(widest, Request(quantity)).unit
    if truncations is None:
        truncations = _usual_truncations(widest)
    if np.ndim(truncations) != 1 or not len(truncations):
        raise DataError(f"truncations must be a list, as in [60, 80, '5%']; got {truncations!r}.")
    if models is None and shared["formula"]:
        models = [{"key": "hn"}, {"key": "hr"}]
    elif models is None:
        models = [model for model in CANDIDATES if model["adjustment"] != "herm"]
    each = [_arguments(model, shared) for model in _checked(models)]

    rows = []
    with replicates.progress(len(truncations) * len(models), "Models") as advance, collect_doubts():
        for truncation in truncations:
            detections = truncate(survey, truncation, settings.left, settings.cutpoints)
            for arguments in each:
                rows.append(_sensitivity_row(detections, arguments, quantity))
                advance(1)
    table = pd.DataFrame(rows).set_index(["truncation", "model"])
    table.attrs = {"unit": unit, "level": shared["level"], "distance_unit": survey.units.distance}
    return table


def _usual_truncations(widest: Detections) -> list[float]:
    if widest.bins is not None:
        return list(widest.edges[1:][-4:])
    return list(np.unique(np.quantile(widest.distance, [0.8, 0.85, 0.9, 0.95, 1])))


def _sensitivity_row(detections: Detections, model: Model, quantity: str) -> dict[str, object]:
    """One model's total at one truncation. A model that fails gives the reason instead."""
    parts = [model["key"], model["formula"] or model["adjustment"], model.get("order")]
    name = " + ".join(str(part) for part in parts if part)
    row = {"truncation": detections.width, "model": name, "n": len(detections.rows)}
    try:
        result = fit_models(detections, **model)
    except ConvergenceError as error:
        return row | dict.fromkeys((*COLUMNS, "AIC"), np.nan) | {"note": str(error)}
    table = result.abundance() if quantity == "abundance" else result.density()
    return row | {**table.iloc[-1][list(COLUMNS)], "AIC": result.aic, "note": result.name}
