"""What a report says of a hidden population."""

import math

from popwidgets import charts, hidden, views
from popwidgets.common.display import Block, Heading
from popwidgets.hidden.models.catalogue import BOUNDS, IN_WORDS
from popwidgets.reports.pages.first_page import WIDE, About, FirstPage, recorded
from popwidgets.reports.pages.references import with_references
from popwidgets.reports.pages.telling import sentence
from popwidgets.views import figures
from popwidgets.views.figures import Answer

_RANGE = (
    "The range covers the models that fit about as well as the best. The truth can lie outside it "
    "if individuals differ in a way that none of them describes."
)


def first_page(table: hidden.SizeEstimates, about: About) -> FirstPage:
    """The plausible range. The models behind it are for the pages that follow."""
    assert table.reading is not None
    (lower, upper), shown = table.plausible, figures.of_hidden(table)
    fit, name = next(iter(table.fits.values())), table.recommended
    who = f"{about.species or 'individuals'}{about.where}"
    if math.isinf(upper):
        answer = f"There were {shown[0].value} {who}. No useful upper limit can be given."
        concerns = ["This is a floor, and the population could be far larger."]
    else:
        answer = f"There were plausibly {shown[0].value} {who}, of which {fit.n:,} were seen."
        is_wide = upper > WIDE * lower
        concerns = ["It is rough: the top of the range is over twice the bottom."] * is_wide
    is_one_figure = name is not None and name not in BOUNDS
    estimate = table.loc[name, "estimate"] if is_one_figure else math.nan
    row = {"estimate": estimate, "lower": lower, "upper": upper}
    seen = fit.expected()["observed"]
    # Taking a fixed number of occasions for an open list makes every estimate too high.
    any_number = "" if fit.counts.occasions else "one could be seen any number of times; "
    return FirstPage(
        "hidden",
        "Population size",
        table.reading,
        Answer(answer, *shown),
        "The more individuals were seen only once, the more must have been missed altogether.",
        [charts.hidden.seen_and_unseen(seen, lower - fit.n, upper - fit.n)],
        sentence("hidden", table.basis) if math.isinf(upper) else _RANGE,
        "nobody joined or left the population meanwhile; each individual was recognised every "
        f"time; {any_number}being seen did not change the chance of being seen again; and all had "
        "some chance.",
        concerns=concerns,
        answers=[recorded(row, table.unit, table.level)],
    )


def fit(table: hidden.SizeEstimates) -> list[Block]:
    """Each model's estimate, and the checks of the recommended one."""
    return [*views.hidden_sizes(table), *views.hidden_checks(table)]


def methods(table: hidden.SizeEstimates, interval: str, bootstrap: int) -> list[Block]:
    """The analysis as a paragraph for a thesis, with its references."""
    any_fit, level = next(iter(table.fits.values())), f"{100 * table.level:g}%"
    occasions, formula = any_fit.counts.occasions, any_fit.design.formula
    over = f" over {occasions} occasions" if occasions else ""
    told = [
        f"Population size was estimated from how often each of {any_fit.n:,} individuals was "
        f"recorded{over}, taking the population to be closed.",
        sentence("hidden", table.basis).partition(" The truth")[0],
        f"These estimators are tabulated: {'; '.join(IN_WORDS[name] for name in table.index)}.",
    ]
    if set(BOUNDS) & set(table.index):
        told.append("The lower bound allows individuals to differ in any way (Chao 1987).")
    if formula != "~1":
        told.append(f"The rate of recording depended on {formula.removeprefix('~').strip()}.")
    how = (
        f"from {bootstrap:,} bootstrap replicates" if bootstrap else interval.replace("log", "log-")
    )
    told.append(f"Their {level} intervals in that table are {how}.")
    if bootstrap or interval != "lognormal":
        told.append("The plausible range itself rests on log-normal intervals.")
    return with_references(told)


def details(table: hidden.SizeEstimates, by: str | None, interval: str) -> list[Block]:
    """Every model's row, and the estimates for any subgroups."""
    blocks: list[Block] = [table]
    if by:
        model = table.recommended or table.index[0]
        if model in ("darroch", "chao_time") and "chao" in table.index:  # these give no subgroups
            model = "chao"
        groups = table.fits[model].estimate(by=by, interval=interval)
        groups.attrs["are bounds"] = model in BOUNDS
        blocks += [Heading(f"By {by}, from this model: {IN_WORDS[model]}"), groups]
    return blocks
