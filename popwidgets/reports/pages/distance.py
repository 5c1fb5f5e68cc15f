"""What a report says of a distance sampling survey."""

import math

import pandas as pd

from popwidgets import charts, distance, views
from popwidgets.common.display import Block, Heading, as_borne, rounded
from popwidgets.common.estimates import Estimates
from popwidgets.distance.detection.curves import KEYS, SERIES
from popwidgets.reports.pages.first_page import About, FirstPage, precision, recorded
from popwidgets.reports.pages.references import with_references
from popwidgets.reports.pages.telling import RATE_VARIANCES, sentence
from popwidgets.views import figures
from popwidgets.views.figures import Answer

_MOST_ROWS = 10
"""More would push the verdict off the first page."""
_NO_UNITS = "No units were named"
_OF_MODELS = {
    "C-vM p": "Test of fit (p-value)",
    "chi-square p": "Test of fit (p-value)",
    "p": "Share detected",
}
_OF_DETECTION = {"average p": "share detected", "N in covered area": "number in the area searched"}


def first_page(analysis: distance.Analysis, about: About) -> FirstPage:
    """Density and abundance, their chart, and how far the survey can be trusted."""
    fit, table = analysis.fit, analysis.estimates
    density = analysis.density() if fit.has_abundance else table
    shown = figures.of_distance(analysis, density)
    if about.species:
        shown = [one._replace(unit=_renamed(one.unit, about)) for one in shown]
    row = table.iloc[-1 if fit.has_density else 0]
    how_precise, concerns = precision(row)
    passed: list[str] = []
    if (curve := _curve(fit)) is not None:
        p = curve.gof().p
        (passed if p >= 0.05 else concerns).append(views.verdict_on_fit(p))
    is_warned = any(str(doubt).startswith(_NO_UNITS) for doubt in analysis.warnings)
    if fit.has_density and fit.units.distance is None and not is_warned:
        concerns.append(
            f"{_NO_UNITS}, so distance and effort were taken to share one, with area its square. "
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
        assumptions[1] = "the observers worked independently, and knew which they both saw"
    tables = [density, table] if fit.has_abundance else [table] * fit.has_density
    return FirstPage(
        "distance",
        ("Density and abundance" if fit.has_abundance else "Density")
        if fit.has_density
        else "Detection",
        analysis.reading,
        Answer(_sentence(analysis, shown, about), *shown),
        _basis(analysis),
        [_chart(analysis, density, about)],
        how_precise,
        "; ".join(assumptions),
        passed,
        concerns,
        [recorded(one.iloc[-1], one.unit, one.level) for one in tables],
        is_impossible=is_warned,
    )


def _renamed(unit: str, about: About) -> str:
    if not about.species:
        return unit
    return unit.replace("individuals", about.species).replace("objects", about.species)


def _curve(fit: distance.Fit | distance.DoubleFit) -> distance.Fit | None:
    return fit.curve if isinstance(fit, distance.DoubleFit) else fit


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
    parts = [
        f"This rests on {fit.n:,} detections {_where(fit)}.",
        f"About {fit.p:.0%} of those within {rounded(fit.truncation)}{unit} were detected.",
        "The estimate allows for the rest." if fit.has_density else "",
        sentence("distance", fit.missing),
        *(block for block in views.distance_trend(analysis) if isinstance(block, str)),
    ]
    return " ".join(filter(None, parts))


def _where(fit: distance.Fit | distance.DoubleFit) -> str:
    survey = fit.survey
    kind = "points" if survey.points else "lines"
    if survey.transects is None:
        return f"from {kind}"
    count, effort = len(survey.transects.effort), rounded(float(survey.transects.effort.sum()))
    if survey.points:
        return f"at {count:,} points, with a total effort of {effort}"
    return f"on {count:,} lines, {effort} {fit.units.effort or 'units'} in all"


def _chart(analysis: distance.Analysis, density: Estimates, about: About) -> Block:
    """The trend, or the strata side by side, or else the curve on which the answer rests."""
    fit = analysis.fit
    if analysis.trend is not None:
        return charts.distance.trend(analysis.source)
    if fit.has_density and 2 < len(density) <= _MOST_ROWS:
        title = f"Density by {density.index.name}, with {100 * density.level:g}% intervals"
        return charts.general.side_by_side(density, _renamed(density.unit, about), title)
    if isinstance(fit, distance.DoubleFit) and fit.curve is None:
        return charts.distance.conditional(fit)
    curve = _curve(fit)
    assert curve is not None
    title = "Detections by distance (bars), and the fitted curve"
    return charts.distance.detection(curve, title=title, width=440)


def methods(analysis: distance.Analysis) -> list[Block]:
    """The analysis as a paragraph for a thesis, with its references."""
    fit, survey = analysis.fit, analysis.fit.survey
    unit = f" {fit.units.distance}" if fit.units.distance else ""
    quantity = "Density and abundance were" if fit.has_abundance else "Density was"
    if not fit.has_density:
        quantity = "The probability of detection was"
    kept = f"beyond {rounded(fit.truncation)}{unit}"
    if fit.left:
        kept += f" or nearer than {rounded(fit.left)}{unit}"
    told = [
        f"{quantity} estimated by {'point' if survey.points else 'line'} transect distance "
        "sampling (Buckland et al. 2001; Miller et al. 2019).",
        f"The analysis used {fit.n:,} detections {_where(fit)}.",
    ]
    if left_out := survey.detected.sum() - fit.n:
        told.append(f"Another {left_out:,}, {kept}, {'was' if left_out == 1 else 'were'} excluded.")
    else:
        told.append(f"The truncation distance was {rounded(fit.truncation)}{unit}.")
    if fit.truncated.bins is not None:
        edges = ", ".join(rounded(float(edge)) for edge in fit.truncated.edges)
        told.append(f"Distances were analysed in bins with edges at {edges}{unit}.")
    told += _of_the_model(analysis)
    if fit.has_density:
        told += [*_of_the_estimates(analysis), _of_the_variance(analysis)]
    return with_references(told)


def _of_the_model(analysis: distance.Analysis) -> list[str]:
    fit, models, curve = analysis.fit, analysis.models, _curve(analysis.fit)
    told = []
    if isinstance(fit, distance.DoubleFit):
        told.append(
            f"Two observers worked in the {fit.configuration} configuration, and "
            f"{fit.independence} independence was assumed (Borchers et al. 2006)."
        )
    if curve is None:
        return told
    described = _described(curve)
    if models is None:
        told.append(f"The detection function, fitted by maximum likelihood, had {described}.")
    elif _is_averaged(analysis):
        told.append(
            f"We fitted {len(models.fits)} detection functions by maximum likelihood, and averaged "
            f"them by their Akaike (AIC) weights. The best had {described}."
        )
    else:
        rule = "Akaike's information criterion (AIC)" if models.criterion == "aic" else "QAIC"
        told.append(
            f"We fitted {len(models.fits)} detection functions by maximum likelihood, and compared "
            f"them by {rule}. The one selected had {described}."
        )
    tests = curve.gof()
    if not math.isnan(tests.p):
        test = "Cramér-von Mises" if len(tests.qq) else "chi-square"
        told.append(f"Its fit was assessed by a {test} test (p = {tests.p:.2g}).")
    told.append(
        f"The average probability of detection was {fit.p:.2g} (standard error {fit.p_se:.1g})."
    )
    return told


def _is_averaged(analysis: distance.Analysis) -> bool:
    source = analysis.source
    return (
        source.original if isinstance(source, distance.Bootstrap) else source
    ) is analysis.models


def _described(curve: distance.Fit) -> str:
    words = f"a {KEYS[curve.key]} key"
    if curve.order:
        orders = ", ".join(map(str, curve.order))
        words += f" with {SERIES[str(curve.adjustment)]} adjustments of order {orders}"
    if curve.formula != "~1":
        covariates = curve.formula.removeprefix("~").strip()
        words += f", and a scale that depended on {covariates} (Marques and Buckland 2003)"
    return words


def _of_the_estimates(analysis: distance.Analysis) -> list[str]:
    survey = analysis.fit.survey
    told = ["Each detection was weighted by the inverse of its probability of detection."]
    if survey.size is not None:
        how = (
            "as expected at zero distance, from a regression" if survey.size_bias else "as recorded"
        )
        told.append(f"Groups were converted to individuals by their sizes, {how}.")
    for name, rate in survey.multipliers.rates:
        error = f", standard error {rounded(float(rate.se))}" if rate.se else ""
        told.append(f"Estimates were divided by {name} ({rounded(float(rate.value))}{error}).")
    if survey.multipliers.fraction != 1:
        told.append(f"A share of {survey.multipliers.fraction:g} of each transect was searched.")
    return told


def _of_the_variance(analysis: distance.Analysis) -> str:
    source, level = analysis.source, f"{100 * analysis.estimates.level:g}%"
    if isinstance(source, distance.Bootstrap):
        how = sentence("distance", source.density().notes[0])
        return f"Standard errors and {level} intervals are from a bootstrap of the transects. {how}"
    name = analysis.fit.survey.er_variance
    allows = analysis.models is not None and analysis.models.criterion == "aic"
    return (
        f"The variance of the encounter rate was estimated by {name} (Fewster et al. 2009), "
        f"{RATE_VARIANCES[name[0]]}, and combined with that of the detection function"
        f"{' and of the choice of model' if allows else ''} to give log-normal {level} intervals."
    )


def details(analysis: distance.Analysis, target_cv: float | list[float] | None) -> list[Block]:
    """Every table, the estimates first."""
    fit = analysis.fit
    blocks: list[Block] = [analysis.estimates] if fit.has_density else []
    if fit.has_abundance:
        blocks.append(_without_notes(analysis.density()))
    blocks += analysis.contrasts
    if analysis.trend is not None:
        blocks.append(analysis.trend)
    if fit.has_density and fit.survey.size is not None:
        ask = analysis.abundance if fit.has_abundance else analysis.density
        blocks.append(_without_notes(ask(groups=True)))
    if analysis.models is not None:
        blocks += [Heading("Models tried"), _models(analysis.models.table())]
    if fit.has_density:
        chosen = analysis.source if isinstance(analysis.source, distance.Fit) else fit
        shares = chosen.variance_shares(**analysis.rows).map("{:.0%}".format)
        blocks += [Heading("Encounter rate"), fit.encounter_rate()]
        blocks += [Heading("Share of the best model's variance from each source"), shares]
    detection = fit.detection()
    detection.index = detection.index.map(lambda name: _OF_DETECTION.get(name, name))
    blocks += [detection, *([fit.coefficients] if fit.parameters else [])]
    if target_cv:
        needed = distance.effort_for_cv(fit, target_cv)
        blocks += [Heading("Effort that the target CV would need"), needed]
    return blocks


def _without_notes(table: Estimates) -> Estimates:
    table.notes = ()  # they are those of the first table
    return table


def _models(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.drop(columns=["se(p)", "AIC"], errors="ignore")
    for name in shown.columns.intersection(["p", "weight"]):
        shown[name] = shown[name].map("{:.0%}".format)
    for name in shown.columns.intersection(["C-vM p", "chi-square p"]):
        shown[name] = [rounded(float(f"{p:.2g}"), 2) for p in shown[name]]
    for name in shown.columns.intersection(["abundance", "density"]):
        spreads = zip(shown[name], 2 * shown[name] * shown["cv"], strict=True)
        shown[name] = [as_borne(value, value - arm, value + arm)[0] for value, arm in spreads]
    return shown.rename(columns=_OF_MODELS)
