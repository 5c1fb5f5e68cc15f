"""The paragraph of methods for a distance sampling survey."""

import math

from popwidgets import distance
from popwidgets.common.display import Block, rounded
from popwidgets.distance.abundance.size_bias import is_regression
from popwidgets.distance.comparing import OneFit, curve_of
from popwidgets.distance.detection.curves import KEYS, SERIES
from popwidgets.reports.pages.references import with_references
from popwidgets.reports.pages.telling import RATE_VARIANCES, sentence


def methods(analysis: distance.Analysis) -> list[Block]:
    """The analysis as a paragraph for a thesis, with its references."""
    fit, survey = analysis.fit, analysis.fit.survey
    unit = f" {fit.units.distance}" if fit.units.distance else ""
    quantity = "Density and abundance were" if fit.has_abundance else "Density was"
    if not fit.has_density:
        quantity = "The probability of detection was"
    kept = f"beyond {rounded(fit.truncation)}{unit}"
    if fit.left:
        kept = f"outside the range of {rounded(fit.left)} to {rounded(fit.truncation)}{unit}"
    told = [
        f"{quantity} estimated by {'point' if survey.points else 'line'} transect distance "
        "sampling (Buckland et al. 2001; Miller et al. 2019).",
        f"The analysis used {fit.n:,} detections {effort_in_words(fit)}.",
    ]
    if left_out := survey.detected.sum() - fit.n:
        told.append(f"Another {left_out:,}, {kept}, {'was' if left_out == 1 else 'were'} excluded.")
    else:
        told.append(f"The truncation distance was {rounded(fit.truncation)}{unit}.")
    if fit.truncated.bins is not None:
        edges = ", ".join(rounded(float(edge)) for edge in fit.truncated.edges)
        told.append(f"Distances were analysed in bins with edges at {edges}{unit}.")
    told += of_the_model(analysis)
    if fit.has_density:
        told += [*_of_the_estimates(analysis), _of_the_variance(analysis)]
    return with_references(told)


def of_the_model(analysis: distance.Analysis) -> list[str]:
    """The sentences on the detection function."""
    fit, models, curve = analysis.fit, analysis.models, curve_of(analysis.fit)
    told = []
    if isinstance(fit, distance.DoubleFit):
        told.append(
            f"Two observers worked in the {fit.configuration} configuration, and "
            f"{fit.independence} independence was assumed (Borchers et al. 2006)."
        )
        terms = fit.design.formula.removeprefix("~").strip()
        depends = "was constant" if terms == "1" else f"was a logistic function of {terms}"
        told.append(f"One observer's chance of detecting what the other saw {depends}.")
    if curve is None:
        return told
    if isinstance(curve, distance.SeparateFits):
        return _of_each_curve(analysis, curve)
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


def _of_each_curve(analysis: distance.Analysis, fit: distance.SeparateFits) -> list[str]:
    told = [f"A detection function was fitted by maximum likelihood for each {fit.by}."]
    if (models := analysis.models) is not None:
        rule = "Akaike's information criterion (AIC)" if models.criterion == "aic" else "QAIC"
        how = "averaged by their weights" if _is_averaged(analysis) else "compared"
        told.append(f"We tried {len(models.fits)} such sets of functions, {how} under {rule}.")
    for name, curve in fit.curves.items():
        told.append(
            f"That for {name} had {_described(curve)}, and an average probability of detection of "
            f"{curve.p:.2g} (standard error {curve.p_se:.1g})."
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
    told += _of_the_rows(analysis)
    if survey.size is not None:
        how = "their mean size" if survey.size_bias else "their sizes, as recorded"
        if is_regression(survey.size_bias):
            how = "their sizes, as expected at zero distance, from a regression"
        pooled = " over all strata" if str(survey.size_bias).startswith("pooled") else ""
        told.append(f"Groups were converted to individuals by {how}{pooled}.")
    for name, rate in survey.multipliers.rates:
        error = f", standard error {rounded(float(rate.se))}" if rate.se else ""
        told.append(f"Estimates were divided by {name} ({rounded(float(rate.value))}{error}).")
    if survey.multipliers.fraction != 1:
        told.append(f"A share of {survey.multipliers.fraction:g} of each transect was searched.")
    return told


def _of_the_rows(analysis: distance.Analysis) -> list[str]:
    """How strata, occasions, species and the like were told apart and put together."""
    survey, rows, told = analysis.fit.survey, analysis.rows, []
    assert survey.transects is not None
    strata, occasions = (
        len(one.names) for one in (survey.transects.strata, survey.transects.occasions)
    )
    if strata > 1:
        how = "averaged, as repeats of one area" if survey.average_strata else "combined"
        how += " with equal weights" if survey.equal_strata else ""
        told.append(f"Estimates for {strata} strata were {how}.")
    if survey.occasion is not None:
        told.append(f"Estimates for {occasions} occasions ({survey.occasion}) were averaged.")
    if rows["by"]:
        how = "averaged" if rows["total"] == "average" else "added"
        told.append(f"Estimates were made for each value of {rows['by']}, and {how}.")
    if told and isinstance(analysis.fit, distance.Fit):
        told.append("One detection function, with any covariates, served for them all.")
    if rows["unidentified"]:
        told.append(f"Detections labelled {rows['unidentified']} were shared among the others.")
    if analysis.trend is not None:
        told.append("The trend is the least-squares slope of log density on time.")
    return told


def _of_the_variance(analysis: distance.Analysis) -> str:
    source, level = analysis.source, f"{100 * analysis.estimates.level:g}%"
    if isinstance(source, distance.Bootstrap):
        how = sentence("distance", source.density().notes[0])
        return f"Standard errors and {level} intervals are from a bootstrap of the transects. {how}"
    survey = analysis.fit.survey
    assert survey.transects is not None
    name, is_lone = survey.er_variance, survey.transects.is_lone
    how = f"estimated by {name} (Fewster et al. 2009), {RATE_VARIANCES[name[0]]}"
    if is_lone.all():
        how = "taken to be that of a Poisson count, for want of a second transect"
    elif is_lone.any():
        how += ", or taken to be that of a Poisson count where there was only one transect"
    others = ["the detection function"]
    if any(rate.se for _, rate in survey.multipliers.rates):
        others.append("the multipliers")
    if analysis.models is not None and analysis.models.criterion == "aic":
        others.append("the choice of model")
    return (
        f"The variance of the encounter rate was {how}. It was combined with that of "
        f"{' and of '.join(others)}, to give log-normal {level} intervals."
    )


def effort_in_words(fit: OneFit) -> str:
    """Where the detections were made, as in 'on 16 lines, 37.7 km in all'."""
    survey = fit.survey
    kind = "points" if survey.points else "lines"
    if survey.transects is None:
        return f"from {kind}"
    count, effort = len(survey.transects.effort), rounded(float(survey.transects.effort.sum()))
    if survey.occasion is not None:
        kind = f"surveys of {kind}"
    elif count == 1:
        kind = kind.removesuffix("s")
    if survey.points:
        return f"at {count:,} {kind}, with a total effort of {effort}"
    return f"on {count:,} {kind}, {effort} {fit.units.effort or 'units'} in all"
