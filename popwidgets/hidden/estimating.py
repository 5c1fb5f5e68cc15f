"""`estimate`: from a list of who was seen to the size of the population, by every model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popwidgets import replicates
from popwidgets.common.estimates import as_subclass, estimates
from popwidgets.errors import DataError, one_of, raise_doubts
from popwidgets.hidden import doubts
from popwidgets.hidden.advice import advise
from popwidgets.hidden.fitting import fit_model
from popwidgets.hidden.intervals import size_limits
from popwidgets.hidden.models.catalogue import ALL_MODELS, MODELS, OCCASION_MODELS, PARTIAL
from popwidgets.hidden.models.families import FAMILIES
from popwidgets.hidden.models.occasions import FROM_HISTORIES
from popwidgets.hidden.plausible import Range, headline, plausible_range
from popwidgets.hidden.result import UNIT, Fit, SizeEstimates
from popwidgets.hidden.survey.counts import Counts
from popwidgets.hidden.survey.covariates import read_with_formula, reading_of
from popwidgets.hidden.survey.reader import Captures, read_counts
from popwidgets.tables.columns import ColumnMapping, ColumnName
from popwidgets.tables.formula import Design, design
from popwidgets.tables.reading import Reading

_CAUTION = (
    "A good fit to the seen counts does not prove the unseen one: models that fit equally well can "
    "disagree about it, and units with no chance of being seen are missed by them all."
)


def estimate(
    frequencies: Captures,
    *,
    occasions: int | None = None,
    formula: str | None = None,
    models: Sequence[str] | None = None,
    interval: str = "lognormal",
    bootstrap: int = 0,
    seed: replicates.Seed = None,
    columns: ColumnMapping | None = None,
    ignore: Sequence[ColumnName] | None = None,
    confirm: Sequence[str] | None = None,
    level: float = 0.95,
) -> SizeEstimates:
    """Estimate the size of a population, with a row for each estimator.

    The result leads with `plausible`, the `(lower, upper)` range across the models that the data
    allow. `upper` may be infinite. It does not depend on `models`, `interval` or `bootstrap`.

    Parameters
    ----------
    frequencies
        ``{times seen: units}``; a table with a `count` column, and a `frequency` column unless
        each row is one unit; a list with each unit's count; capture histories, as text such as 0101
        or as a column for each occasion; or a list of captures, with a tag and perhaps a date. The
        result's `reading` says how it was read.
    occasions
        The number of occasions or lists, if a unit can be seen only once on each. Histories and
        dated captures give it themselves.
    formula
        Covariates of the mean, such as ``"~ sex + age"``.
    models
        Any of `MODELS` and `OCCASION_MODELS`. By default all that apply, except the `ztoi` ones.
    interval
        ``"lognormal"``, which never falls below the number seen, or the paper's ``"normal"``.
    bootstrap, seed
        A number of replicates, for bootstrap standard errors and percentile intervals instead.
    columns
        Your names, as in ``{"count": "Arrests"}``, ``{"id": "Ring", "occasion": "Night"}`` or
        ``{"history": ["Hospital", "Police"]}``.
    ignore, confirm
        Answers to questions: columns that have no bearing, and topics on which the table is
        right as it stands. Each question says what to give.
    level
        The confidence level of the intervals, and of the plausible range.

    Returns
    -------
    SizeEstimates
        A table with each model's estimate, interval, `aic`, `fit p` and `note`. It also holds the
        `plausible` range, the `recommended` row with its `advice`, and the `fits`.

    Examples
    --------
    Chao's estimate adds 20² / (2 × 10) unseen units to the 35 that were seen.

    >>> estimate({1: 20, 2: 10, 3: 5}).loc["chao", "estimate"].item()
    55.0
    """
    counts, covariates = read_with_formula(
        frequencies, formula, occasions=occasions, columns=columns, ignore=ignore, confirm=confirm
    )
    fits = {
        model: _fit_row(one_of("A model", model, ALL_MODELS), counts, covariates, level)
        for model in _models_to_fit(models, counts, covariates)
    }
    about_counts = raise_doubts(doubts.about_counts(counts, covariates))
    table = _tabulate(fits, counts, interval, level, bootstrap, seed)
    table.warnings = about_counts + table.warnings
    table.reading = reading_of(counts, covariates)
    _add_advice(table, counts, plausible_range(counts, covariates, level, fits))
    return table


def check(frequencies: Captures, *, formula: str | None = None, **settings: Any) -> Reading:
    """Say how a table would be read, and estimate nothing.

    Parameters
    ----------
    frequencies
        A table or list in any form that `estimate` takes.
    formula
        Covariates of the mean, whose columns then count as used.
    **settings
        The other arguments of `estimate` that bear on the table: `occasions`, `columns`, `ignore`
        and `confirm`.

    Returns
    -------
    Reading
        The layout, the role of each column, the rows left out and any open questions.

    Examples
    --------
    >>> check(["011", "100", "101"]).layout
    'capture histories as text; 3 units on 3 occasions'
    """
    counts, covariates = read_with_formula(frequencies, formula, **settings)
    return reading_of(counts, covariates)


def frequency_table(
    frequencies: Captures,
    *,
    columns: ColumnMapping | None = None,
    ignore: Sequence[ColumnName] | None = None,
    confirm: Sequence[str] | None = None,
) -> pd.Series:
    """Count the units that were seen once, twice, and so on.

    Parameters
    ----------
    frequencies
        A table or list in any form that `estimate` takes.
    columns
        Your names, as in ``{"count": "Arrests"}``.
    ignore, confirm
        Answers to questions: columns that have no bearing, and topics on which the table is
        right as it stands. Each question says what to give.

    Returns
    -------
    Series
        The number of units by times seen, from 1 to the highest count.

    Examples
    --------
    >>> frequency_table([1, 1, 1, 2, 4]).to_dict()
    {1: 3, 2: 1, 3: 0, 4: 1}
    """
    counts = read_counts(frequencies, columns=columns, ignore=ignore, confirm=confirm)
    raise_doubts(counts.reading.warnings())
    if counts.open_from:
        raise DataError(f"The counts from {counts.open_from} up are one class, so have no table.")
    table = counts.frequencies.astype(int)
    return pd.Series(table, pd.RangeIndex(1, len(table) + 1, name="times seen"), name="frequency")


def _models_to_fit(
    asked_for: Sequence[str] | None, counts: Counts, covariates: Design
) -> Sequence[str]:
    """The models that were asked for, or else those that suit the counts."""
    if isinstance(asked_for, str):
        return [asked_for]
    if asked_for:
        return asked_for
    if counts.open_from:
        return ["chao"] if counts.occasions else PARTIAL
    if not counts.occasions:
        suitable = FAMILIES if len(covariates.names) > 1 else MODELS
        return [model for model in suitable if not model.startswith("ztoi")]
    if counts.histories is None:
        return ["chao", "binomial"]
    return ["chao", *OCCASION_MODELS]


def _fit_row(model: str, counts: Counts, covariates: Design, level: float) -> Fit:
    """Occasions that differ matter more than covariates, so their models stay, without them."""
    if model not in FROM_HISTORIES or len(covariates.names) == 1:
        return fit_model(model, counts, covariates, level)
    plain = fit_model(model, counts, design(None, counts.table), level)
    note = f"{plain.note}; without the covariates" if plain.note else "without the covariates"
    return replace(plain, note=note)


def _tabulate(
    fits: Mapping[str, Fit],
    counts: Counts,
    interval: str,
    level: float,
    bootstrap: int,
    seed: replicates.Seed,
) -> SizeEstimates:
    """A row for each fit, with a note on its intervals and any warnings from the bootstrap."""
    n = counts.f.sum()
    size = np.array([fit.size for fit in fits.values()])
    se = np.array([fit.se for fit in fits.values()])
    limits = size_limits(n, size, se, interval, level)
    method = f"{interval} intervals"
    resampled = []
    if bootstrap:
        rng = replicates.generator(seed)
        method = f"percentile intervals from {bootstrap:,} replicates"
        resampled = [fit.bootstrap(bootstrap, seed=rng) for fit in fits.values()]
        se, *limits = pd.concat(resampled)[["se", "lower", "upper"]].to_numpy().T
    numbers = estimates(
        pd.Index(list(fits), name="estimator"),
        size,
        se,
        limits,
        unit=UNIT,
        level=level,
        notes=[f"{n:,.0f} units were seen; {method}."],
        warnings=tuple(doubt for row in resampled for doubt in row.warnings),
        extra={
            "aic": [fit.aic for fit in fits.values()],
            "fit p": [fit.gof()["p"] for fit in fits.values()],
        },
    )
    table = as_subclass(numbers, SizeEstimates)
    table["note"] = [fit.note for fit in fits.values()]
    table.fits = fits
    return table


def _add_advice(table: SizeEstimates, counts: Counts, plausible: Range) -> None:
    """Give a table its plausible range, its recommended row, and the doubts about those."""
    table.basis = plausible.basis
    table.plausible = (plausible.lower, plausible.upper)
    table.headline = headline(plausible.lower, plausible.upper)
    table.recommended, table.advice = advise(table, counts, plausible)
    table.notes += (plausible.basis, table.advice, _CAUTION)
    table.warnings += raise_doubts(plausible.doubts)
    if table.recommended:
        cv = table.loc[table.recommended, "cv"]
        table.warnings += raise_doubts(doubts.if_very_uncertain(table.recommended, cv))
