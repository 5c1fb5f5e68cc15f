"""What a report says of a distance sampling survey."""

import math

import pandas as pd

from popwidgets import charts, distance, views
from popwidgets.common.display import Block, Heading, as_borne, rounded
from popwidgets.common.estimates import Estimates, as_subclass
from popwidgets.distance.comparing import curve_of
from popwidgets.distance.result.separate_fits import OneObserver
from popwidgets.reports.pages.distance_methods import effort_in_words
from popwidgets.reports.pages.first_page import NO_UNITS, About, FirstPage, precision, recorded
from popwidgets.reports.pages.telling import sentence
from popwidgets.views import figures
from popwidgets.views.figures import Answer

_MOST_ROWS = 10
"""More would push the verdict off the first page."""
_FEW_REPLICATES = 100
_OF_MODELS = {
    "C-vM p": "Test of fit (p-value)",
    "chi-square p": "Test of fit (p-value)",
    "p": "Share detected",
}
_OF_DETECTION = {"average p": "share detected", "N in covered area": "number in the area searched"}


def first_page(analysis: distance.Analysis, about: About, origin: str = "") -> FirstPage:
    """Density and abundance, their chart, and how far the survey can be trusted.

    `origin` is a sentence on the project from which the analysis came, if it did.
    """
    fit, table = analysis.fit, analysis.estimates
    density = analysis.density() if fit.has_abundance else table
    shown = figures.of_distance(analysis, density)
    if about.species:
        shown = [one._replace(unit=_renamed(one.unit, about)) for one in shown]
    row = table.iloc[-1 if fit.has_density else 0]
    how_precise, concerns = precision(row, table.level)
    passed: list[str] = []
    if (curve := curve_of(fit)) is not None:
        is_sound, verdict = views.verdict_on_curves(curve)
        (passed if is_sound else concerns).append(verdict)
    else:
        concerns.append(
            "The fit was not tested. Full independence is assumed, which makes the estimate too "
            "low if some things are easier for both observers to see."
        )
    concerns += [note for note in table.notes if note.startswith("No detections in")]
    if fit.survey.occasion is not None and analysis.trend is None:
        passed.append("No trend is given. That needs years or dates, with detections in each.")
    if isinstance(analysis.source, distance.Bootstrap) and fit.has_density:
        replicates = len(analysis.source.draws(**analysis.rows))
        if replicates < _FEW_REPLICATES:
            concerns.append(f"{replicates} bootstrap replicates are too few for an interval.")
    is_warned = any(str(doubt).startswith(NO_UNITS) for doubt in analysis.warnings)
    if fit.has_density and fit.units.distance is None and not is_warned:
        concerns.append(
            f"{NO_UNITS}, so distance and effort were taken to share one, with area its square. "
            "If they do not, the answer is far out."
        )
    assumptions = [
        "transects were placed without regard to what was counted",
        "nothing on the transect itself was missed",
        "things were seen before they moved",
        "none were far harder to detect than the rest",
        "and distances are accurate.",
    ]
    if isinstance(fit, distance.DoubleFit):  # which estimates what is missed there
        assumptions[1] = "it is known which things both observers saw"
    mean = "mean " if figures.is_a_mean(analysis) else ""
    tables = [density, table] if fit.has_abundance else [table] * fit.has_density
    return FirstPage(
        "distance",
        ("Density and abundance" if fit.has_abundance else "Density")
        if fit.has_density
        else "Detection",
        analysis.reading,
        Answer(_sentence(analysis, shown, about), *shown),
        f"{_basis(analysis)} {origin}".strip(),
        [_chart(analysis, density, about)],
        how_precise,
        "; ".join(assumptions),
        passed,
        concerns,
        [recorded(one.iloc[-1], mean + one.unit, one.level) for one in tables],
        is_impossible=is_warned,
    )


def _renamed(unit: str, about: About) -> str:
    if not about.species:
        return unit
    return unit.replace("individuals", about.species).replace("objects", about.species)


def _sentence(analysis: distance.Analysis, shown: list[figures.Figure], about: About) -> str:
    first, *rest = shown
    if not analysis.fit.has_density:
        return f"The average chance of detection was {first.value} ({first.beneath})."
    on_average = "On average over the surveys, t" if first.what.startswith("Mean") else "T"
    if not rest:
        return (
            f"{on_average}here were an estimated {first.value} {first.unit}{about.where} "
            f"({first.beneath})."
        )
    total = rest[0]
    return (
        f"{on_average}here were an estimated {total.value} {total.unit}{about.where} "
        f"({total.beneath}), or {first.value} per {first.unit.rpartition(' per ')[2]}."
    )


def _basis(analysis: distance.Analysis) -> str:
    fit = analysis.fit
    unit = f" {fit.units.distance}" if fit.units.distance else ""
    span = f"from {rounded(fit.left)} to " if fit.left else "within "
    parts = [
        f"This rests on {fit.n:,} detections {effort_in_words(fit)}.",
        f"About {fit.p:.0%} of those {span}{rounded(fit.truncation)}{unit} were detected.",
        "The estimate allows for the rest." if fit.has_density else "",
        *(note for note in analysis.estimates.notes if note.startswith("Estimates are divided")),
        fit.missing,
        *(block for block in views.distance_trend(analysis) if isinstance(block, str)),
    ]
    return sentence("distance", " ".join(filter(None, parts)))


def _by_occasion(analysis: distance.Analysis) -> Estimates | None:
    occasion = analysis.fit.survey.occasion
    if occasion is None or analysis.rows["by"] == occasion:
        return None
    return analysis.source.density(by=occasion, total="average")


def _with_its_mean(table: Estimates, analysis: distance.Analysis) -> Estimates:
    """A table whose last row says if it is a mean."""
    if not figures.is_a_mean(analysis):
        return table
    named = as_subclass(table, Estimates)
    named.index = table.index.map(lambda name: "Mean" if name == "Total" else name)
    return named


def _chart(analysis: distance.Analysis, density: Estimates, about: About) -> Block:
    """The trend, or the strata side by side, or else the curve on which the answer rests."""
    fit = analysis.fit
    if analysis.trend is not None:
        return charts.distance.trend(analysis.source)
    if (yearly := _by_occasion(analysis)) is not None:
        density = yearly
    if fit.has_density and 2 < len(density) <= _MOST_ROWS:
        title = f"Density by {density.index.name}, with {100 * density.level:g}% intervals"
        return charts.general.side_by_side(
            _with_its_mean(density, analysis), _renamed(density.unit, about), title
        )
    if isinstance(fit, distance.DoubleFit) and fit.curve is None:
        return charts.distance.conditional(fit)
    curve = curve_of(fit)
    assert curve is not None
    title = "Detections by distance (bars), and the fitted curve"
    if isinstance(curve, distance.SeparateFits):
        title += "s"
    return charts.distance.detection(curve, title=title, width=440)


def details(analysis: distance.Analysis, target_cv: float | list[float] | None) -> list[Block]:
    """Every table, the estimates first."""
    fit = analysis.fit
    blocks: list[Block] = [analysis.estimates] if fit.has_density else []
    if fit.has_abundance:
        blocks.append(_without_notes(analysis.density()))
    if (yearly := _by_occasion(analysis)) is not None:
        blocks.append(_without_notes(yearly))
    blocks = [_with_its_mean(b, analysis) if isinstance(b, Estimates) else b for b in blocks]
    blocks += analysis.contrasts
    if analysis.trend is not None:
        blocks.append(analysis.trend)
    if fit.has_density and fit.survey.size is not None:
        ask = analysis.abundance if fit.has_abundance else analysis.density
        blocks.append(_without_notes(ask(groups=True)))
    if analysis.models is not None:
        blocks += [Heading("Models tried"), _models(analysis.models.table())]
    if fit.has_density:
        chosen = analysis.source if isinstance(analysis.source, OneObserver) else fit
        shares = chosen.variance_shares(**analysis.rows).map(_whole_percent)
        blocks += [Heading("Encounter rate"), fit.encounter_rate()]
        blocks += [Heading("Share of the best model's variance from each source"), shares]
    detection = fit.detection()
    detection.index = detection.index.map(lambda name: _OF_DETECTION.get(name, name))
    blocks += [detection, *([fit.coefficients] if fit.parameters else [])]
    if target_cv:
        needed = distance.effort_for_cv(fit, target_cv)
        blocks += [Heading("Effort that the target CV would need"), needed]
    return blocks


def _whole_percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{share:.0%}"


def _without_notes(table: Estimates) -> Estimates:
    table.notes = ()  # they are those of the first table
    return table


def _models(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.drop(columns=["se(p)", "AIC"], errors="ignore")
    for name in shown.columns.intersection(["p", "weight"]):
        shown[name] = shown[name].map(_whole_percent)
    for name in shown.columns.intersection(["C-vM p", "chi-square p"]):
        shown[name] = [rounded(float(f"{p:.2g}"), 2) for p in shown[name]]
    for name in shown.columns.intersection(["abundance", "density"]):
        spreads = zip(shown[name], 2 * shown[name] * shown["cv"], strict=True)
        shown[name] = [as_borne(value, value - arm, value + arm)[0] for value, arm in spreads]
    return shown.rename(columns=_OF_MODELS)
