"""`estimate` and `fit`: from a list of who was seen to the size of the population."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from popwidgets import replicates
from popwidgets.errors import FitWarning, SmallSampleWarning, listing, one_of, raise_doubts
from popwidgets.hidden.closed import CLOSED
from popwidgets.hidden.counts import Counts, read_counts
from popwidgets.hidden.families import FAMILIES
from popwidgets.hidden.result import UNIT, Fit, size_limits
from popwidgets.results import Estimates, estimates, with_interval
from popwidgets.tables.formula import Design, design

MODELS = tuple(dict.fromkeys([*CLOSED, *FAMILIES]))
_CAUTION = (
    "A good fit to the seen counts does not prove the unseen one: models that fit equally well can "
    "disagree about it, and units with no chance of being seen are missed by them all."
)


class SizeEstimates(Estimates):
    """Estimates that also hold the `recommended` row, the `advice` behind it, and the `fits`."""

    _metadata = [*Estimates._metadata, "recommended", "advice", "fits"]
    recommended: str | None = None
    advice: str = ""
    fits: Mapping[str, Fit] = {}


def estimate(
    frequencies: Any,
    *,
    formula: str | None = None,
    models: Sequence[str] | None = None,
    interval: str = "lognormal",
    bootstrap: int = 0,
    seed: replicates.Seed = None,
    columns: Mapping[str, str | None] | None = None,
    level: float = 0.95,
) -> SizeEstimates:
    """Estimate the size of a population, with a row for each estimator.

    Parameters
    ----------
    frequencies
        ``{times seen: units}``; a table with a `count` column, and a `frequency` column unless
        each row is one unit; or a list with each unit's count.
    formula
        Covariates of the mean, such as ``"~ sex + age"``.
    models
        Any of `MODELS`. By default all that apply, except the two `ztoi` ones.
    interval
        ``"lognormal"``, which never falls below the number seen, or the paper's ``"normal"``.
    bootstrap, seed
        A number of replicates, for bootstrap standard errors and percentile intervals instead.
    columns
        Your names, as in ``{"count": "Arrests"}``.

    Examples
    --------
    Chao's estimate adds 20² / (2 × 10) unseen units to the 35 that were seen.

    >>> estimate({1: 20, 2: 10, 3: 5}).loc["chao", "estimate"].item()
    55.0
    """
    counts, terms = _prepare(frequencies, formula, columns)
    usual = [m for m in (FAMILIES if len(terms.names) > 1 else MODELS) if not m.startswith("ztoi")]
    names = [models] if isinstance(models, str) else models or usual
    fits = {m: Fit.of(one_of("A model", m, MODELS), counts, terms, level) for m in names}
    n, doubts = counts.f.sum(), list(raise_doubts(_doubts(counts, terms)))
    size, se = np.array([(model.size, model.se) for model in fits.values()]).T
    limits, method = size_limits(n, size, se, interval, level), f"{interval} intervals"
    if bootstrap:
        rng, method = (
            replicates.generator(seed),
            f"percentile intervals from {bootstrap:,} replicates",
        )
        resampled = [model.bootstrap(bootstrap, seed=rng) for model in fits.values()]
        se, *limits = pd.concat(resampled)[["se", "lower", "upper"]].to_numpy().T
        doubts += [doubt for table in resampled for doubt in table.warnings]
    extra = {"aic": [m.aic for m in fits.values()], "fit p": [m.gof()["p"] for m in fits.values()]}
    index = pd.Index(list(fits), name="estimator")
    plain = estimates(index, size, se, limits, unit=UNIT, level=level, extra=extra)
    table = SizeEstimates(plain.assign(note=[model.note for model in fits.values()]))
    table.attrs, table.unit, table.level, table.fits = plain.attrs, UNIT, level, fits
    table.recommended, table.advice = _advise(table)
    if table.recommended and table.loc[table.recommended, "cv"] > 0.5:
        doubts += raise_doubts(
            [FitWarning(f"Even {table.recommended} is very uncertain; see its interval.")]
        )
    table.notes, table.warnings = (
        (f"{n:,.0f} units were seen; {method}.", table.advice, _CAUTION),
        tuple(doubts),
    )
    return table


def fit(
    frequencies: Any,
    model: str = "negbin",
    *,
    formula: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    level: float = 0.95,
) -> Fit:
    """Fit one of `MODELS`, for its coefficients, its fit test and estimates by subgroup."""
    counts, terms = _prepare(frequencies, formula, columns)
    result = Fit.of(one_of("model", model, MODELS), counts, terms, level)
    unbounded = [FitWarning(f"{model} has {result.note}.")] if np.isnan(result.size) else []
    raise_doubts([*_doubts(counts, terms), *unbounded])
    return result


def frequency_table(
    frequencies: Any, *, columns: Mapping[str, str | None] | None = None
) -> pd.Series:
    """The number of units by times seen, from any form that `estimate` takes."""
    table = read_counts(frequencies, columns).frequencies.astype(int)
    return pd.Series(table, pd.RangeIndex(1, len(table) + 1, name="times seen"), name="frequency")


def _prepare(data: Any, formula: Any, columns: Any) -> tuple[Counts, Design]:
    response = None
    if isinstance(formula, str) and "~" in formula:
        response, formula = formula.split("~", 1)
    counts = read_counts(data, columns, (response or "").strip(" `"))
    return counts, design(formula, counts.table)


def _doubts(counts: Counts, terms: Design) -> list[Any]:
    doubts, again = list(counts.doubts), counts.f[counts.y > 1].sum()
    if again < 10:
        message = (
            f"Only {again:.0f} units were seen more than once, and every estimate rests on them."
        )
        doubts.append(SmallSampleWarning(message))
    if counts.f.max() == 1 and (rare := terms.rare_levels(10)):
        doubts.append(SmallSampleWarning(f"Few units for {listing(rare)}. Merge levels."))
    return doubts


def _advise(table: SizeEstimates) -> tuple[str | None, str]:
    """Choose the negative binomial where it is stable and fits, or else Chao's bound."""
    finite, why = table[table["estimate"].notna()], "it was not asked for"
    if "negbin" in table.index:
        row = table.loc["negbin"]
        if np.isnan(row["estimate"]):
            why = "it has no finite estimate"
        elif row["note"]:
            why = "the counts show no unequal catchability for it to measure"
        elif not row["cv"] <= 0.25:
            why = f"it is unstable here (CV {row['cv']:.0%})"
        elif row["fit p"] < 0.01:
            why = "it does not fit the counts (p < 0.01)"
        elif "chao" in finite.index and row["estimate"] < table.loc["chao", "estimate"]:
            why = "it falls below that bound"
        else:
            return "negbin", (
                "Report the negative binomial estimate, "
                f"{with_interval(row, table.level)}. It lets "
                "units differ in how easily they are seen, it is stable here, and the counts "
                "do not reject it."
            )
    if "chao" not in finite.index:
        return (
            None,
            "No estimate is recommended: Chao's is not available, and as for the negative "
            f"binomial, {why}.",
        )
    advice = (
        f"Report Chao's estimate, {with_interval(table.loc['chao'], table.level)}, as a "
        "lower bound: it "
        "holds however units differ in catchability. The negative binomial is not used, "
        f"because {why}."
    )
    aic = finite["aic"].dropna()
    others = aic[~aic.index.str.startswith(("oi", "ztoi"))]
    if aic.min() + 2 < others.min() and finite.loc[aic.idxmin(), "fit p"] >= 0.05:
        advice += (
            f" But {aic.idxmin()} fits best, which suggests extra units seen once. If being "
            "seen changes "
            "behaviour, or records fail to match, Chao's estimate is too high: give both."
        )
    return "chao", advice
