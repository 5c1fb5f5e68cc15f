"""The headline figures of each method, which a panel and a report give alike."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from popwidgets import distance, encounter, hidden, ktree
from popwidgets.common.display import Lead, as_borne, plain
from popwidgets.common.estimates import Estimates
from popwidgets.hidden.models.catalogue import BOUNDS, IN_WORDS
from popwidgets.tables import units


class Figure(NamedTuple):
    """One number of an answer, in words."""

    what: str
    value: str
    unit: str = ""
    beneath: str = ""


def figure(what: str, row: pd.Series | Mapping[str, float], level: float, unit: str = "") -> Figure:
    """A row of estimates, rounded to what its interval can bear."""
    value, lower, upper = as_borne(row["estimate"], row["lower"], row["upper"])
    return Figure(what, value, unit, f"{level * 100:g}% interval {lower} to {upper}")


class Answer(Lead):
    """The sentence that gives the answer, shown as its figures.

    The sentence keeps its digits. It is the panel's `repr`, and so what nbval checks.
    """

    figures: Sequence[Figure]

    def __new__(cls, sentence: str, *figures: Figure) -> "Answer":
        answer = super().__new__(cls, sentence)
        answer.figures = figures
        return answer

    def _repr_html_(self) -> str:
        cards = "".join(
            f'<div style="margin:0 36px 4px 0"><div>{plain(one.what)}</div><div>'
            f'<b style="font-size:2em;line-height:1.15">{plain(one.value)}</b> {plain(one.unit)}'
            f"</div><div>{plain(one.beneath)}</div></div>"
            for one in self.figures
        )
        return f'<div class="pw-answer" style="display:flex;flex-wrap:wrap">{cards}</div>'


def is_a_mean(result: distance.Analysis) -> bool:
    """Whether the row Total is a mean over repeat surveys, and no sum."""
    survey = result.fit.survey
    return bool(result.rows["total"] == "average" or survey.occasion or survey.average_strata)


def of_distance(result: distance.Analysis, density: Estimates) -> list[Figure]:
    """Density and abundance; or detection alone, if there is no effort."""
    table, fit = result.estimates, result.fit
    if not fit.has_density:
        return [figure("Average probability of detection", table.iloc[0], table.level)]
    names = ("Density", "Abundance")
    if is_a_mean(result):
        names = ("Mean density", "Mean abundance")
    elif result.rows["by"]:
        names = ("Density, all together", "Abundance, all together")
    row, unit = density.iloc[-1], density.unit
    if fit.units.area == "m2" and row["estimate"] < 0.01:  # nobody thinks in birds per m²
        row, unit = row * units.square_metres("ha"), unit.replace("m²", "ha")
    figures = [figure(names[0], row, density.level, unit)]
    if fit.has_abundance:
        unit = table.unit.removeprefix("number of ")
        figures.append(figure(names[1], table.iloc[-1], table.level, unit))
    return figures


def of_ktree(result: ktree.DensityEstimates) -> list[Figure]:
    """The recommended density, and any basal area."""
    figures = [figure("Density", result.loc[result.recommended], result.level, result.unit)]
    if (area := result.basal_area) is not None:
        unit = area.unit.rpartition(" in ")[2]
        figures.append(figure("Basal area", area.iloc[-1], area.level, unit))
    return figures


def of_hidden(result: hidden.SizeEstimates) -> list[Figure]:
    """The plausible range, the one figure to give if one is needed, and the number seen."""
    lower, upper = result.plausible
    seen = next(iter(result.fits.values())).n
    # A range is rounded outwards, to between a hundredth and a thousandth of its width.
    width = lower / 3 if math.isinf(upper) else upper - lower
    step = 10 ** max(0, math.floor(math.log10(max(width, 1) / 100)))
    low = max(seen, step * math.floor(lower / step))
    if math.isinf(upper):
        figures = [Figure("Population size", f"at least {low:,}", "", "with no useful upper limit")]
    else:
        high = step * math.ceil(upper / step)
        span = f"{low:,} to {high:,}" if high > low else f"{low:,}"
        figures = [Figure("Plausible population size", span, beneath="seen and unseen")]
    name = result.recommended
    if name is not None and name not in BOUNDS:
        value = max(seen, step * round(result.loc[name, "estimate"] / step))
        figures.append(Figure("If one figure is needed", f"{value:,}", beneath=IN_WORDS[name]))
    return [*figures, Figure("Seen", f"{seen:,}")]


def of_encounter(index: encounter.Index) -> list[Figure]:
    """v, and what it would be with no aggregation."""
    row = {"estimate": index.v, "lower": index.lower, "upper": index.upper}
    return [
        figure("Neighbours of one species, v", row, index.level),
        Figure("With no aggregation", f"{index.null:.2f}"),
    ]
