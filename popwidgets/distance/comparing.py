"""`compare` and `qaic`: tables that rank fitted models."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from popwidgets.distance.abundance import averaging
from popwidgets.distance.result.double_fit import DoubleFit
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.separate_fits import OneObserver, SeparateFits
from popwidgets.errors import (
    DataError,
)

OneFit = Fit | SeparateFits | DoubleFit
"""A fitted model of one observer or of two."""


def curve_of(fit: OneFit) -> OneObserver | None:
    """The model of the distances. Two fully independent observers have none."""
    return fit.curve if isinstance(fit, DoubleFit) else fit


def comparable(given: Sequence[OneFit | Iterable[OneFit]]) -> list[OneFit]:
    """Fits that were given singly or as a list, if their AICs can be compared."""
    fits: list[OneFit] = []
    for item in given:
        fits += item if isinstance(item, Iterable) else [item]
    if not fits:
        raise DataError("Give at least one fitted model.")
    if others := [fit for fit in fits if not isinstance(fit, OneFit)]:
        raise DataError(
            "Give fitted models, such as the `fits` of a set of candidates; got "
            f"{type(others[0]).__name__}."
        )
    first = fits[0]
    for other in fits[1:]:
        if not _same_distances(first, other):
            raise DataError(
                "AIC compares only models of the same data, truncation, bins and observers. "
                f"{_in_words(first)} differs from {_in_words(other)}."
            )
    return fits


def _in_words(fit: OneFit) -> str:
    return f"{fit.name} ({fit.n} detections, {fit.left:g} to {fit.truncation:g})"


def _same_distances(a: OneFit, b: OneFit) -> bool:
    observers = [fit.configuration if isinstance(fit, DoubleFit) else None for fit in (a, b)]
    return observers[0] == observers[1] and a.truncated.same_as(b.truncated)


def compare(*fits: OneFit | Iterable[OneFit]) -> pd.DataFrame:
    """Rank models by AIC, with each one's fit test, average p and estimate.

    Parameters
    ----------
    *fits
        Fits of the same distances, singly or in a list.

    Returns
    -------
    DataFrame
        A row for each model, best first, with its `ΔAIC` and `weight`.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> survey = datasets.load("lines")
    >>> units = survey.attrs["units"]
    >>> fits = [distance.fit(survey, key=k, adjustment=None, **units) for k in ("hr", "hn")]
    >>> distance.compare(fits).index.tolist()
    ['hazard-rate', 'half-normal']
    """
    models = comparable(fits)
    return rank([describe(model) for model in models])


def describe(model: OneFit) -> dict[str, str | float]:
    """One model's row of `compare`."""
    row: dict[str, str | float] = {"model": model.name}
    if isinstance(model, OneObserver):
        row["C-vM p" if model.truncated.bins is None else "chi-square p"] = model.gof().p
    row |= {"p": model.p, "se(p)": model.p_se, "AIC": model.aic, "ΔAIC": 0.0, "weight": 1.0}
    if model.has_density:
        quantity = "abundance" if model.has_abundance else "density"
        total = getattr(model, quantity)().to_numpy()[-1]
        row |= {quantity: total[0], "cv": total[2]}
    return row


def rank(rows: Iterable[dict[str, str | float]]) -> pd.DataFrame:
    """Sort the rows of `describe` by AIC, and weigh them against each other."""
    rows = sorted(rows, key=lambda row: float(row["AIC"]))
    aic = np.array([row["AIC"] for row in rows])
    weighed = [
        row | {"ΔAIC": gap, "weight": weight}
        for row, gap, weight in zip(rows, aic - aic[0], averaging.aic_weights(aic), strict=True)
    ]
    return pd.DataFrame(weighed).set_index("model")


def same_survey(a: OneFit, b: OneFit) -> bool:
    """Whether two fits differ in their detection model alone."""
    return _same_distances(a, b) and _beyond_the_model(a) == _beyond_the_model(b)


def _beyond_the_model(fit: OneFit) -> list[object]:
    """Everything but p on which an estimate depends, in a form that can be compared."""
    survey = fit.survey
    arrays = [fit.truncated.distance, survey.transect, survey.size]
    if survey.transects is not None:
        arrays += [survey.transects.effort, survey.transects.areas]
    contents = [None if array is None else array.tobytes() for array in arrays]
    choices = [survey.er_variance, survey.average_strata, survey.revisited, survey.size_bias]
    choices.append(survey.equal_strata)
    return [survey.multipliers, survey.units, *choices, *contents]


def qaic(*fits: OneFit | Iterable[OneFit]) -> pd.DataFrame:
    """Rank binned models whose detections are not independent, as at camera traps.

    This is the two-step rule of Howe et al. (2019). Within each key, QAIC chooses the terms, with
    the overdispersion ĉ = χ²/df of that key's largest model. Among those winners, the least χ²/df
    is `chosen`. QAIC does not compare across keys.

    Parameters
    ----------
    *fits
        Fits of the same binned distances, singly or in a list.

    Returns
    -------
    DataFrame
        A row for each model, in order of key and then of QAIC.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> survey = datasets.load("lines_binned")
    >>> fits = [distance.fit(survey, order=o, **survey.attrs["units"]) for o in ([], [2])]
    >>> distance.qaic(fits)["chosen"].to_dict()
    {'half-normal': True, 'half-normal + cosine(2)': False}
    """
    models = [model for model in comparable(fits) if isinstance(model, OneObserver)]
    if not models or models[0].truncated.bins is None:
        raise DataError("QAIC needs a chi-square test on fixed bins. Fit with cutpoints.")
    tests = [model.gof() for model in models]
    if any(test.chi2_df < 1 for test in tests):
        raise DataError("QAIC needs degrees of freedom to spare. Use more bins or fewer terms.")
    table = pd.DataFrame(
        {
            "model": [model.name for model in models],
            "key": [model.key for model in models],
            "parameters": [model.parameters for model in models],
            "χ²/df": [test.chi2 / test.chi2_df for test in tests],
        }
    )
    largest = table.groupby("key")["parameters"].transform("idxmax")
    table["ĉ"] = np.maximum(table["χ²/df"].to_numpy()[largest], 1)
    deviance = np.array([-2 * model.loglik for model in models])
    table["QAIC"] = deviance / table["ĉ"] + 2 * (table["parameters"] + 1)
    table["ΔQAIC"] = table["QAIC"] - table.groupby("key")["QAIC"].transform("min")
    table["chosen"] = table.index == table.loc[table["ΔQAIC"] == 0, "χ²/df"].idxmin()
    return table.sort_values(["key", "QAIC"]).set_index("model")
