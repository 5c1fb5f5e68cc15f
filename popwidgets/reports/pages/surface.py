"""What a report says of a density surface."""

from popwidgets import distance, views
from popwidgets.common.display import Block, Heading, rounded
from popwidgets.distance.surface.response import RESPONSES
from popwidgets.reports.pages.distance_methods import of_the_model
from popwidgets.reports.pages.first_page import About, FirstPage, precision, recorded
from popwidgets.reports.pages.references import with_references
from popwidgets.tables import units
from popwidgets.views import surface as shown
from popwidgets.views.figures import Answer

_INTERVALS = {
    "jackknife": "a jackknife that left out each transect in turn, added to that of detection",
    "standard": "the surface's posterior covariance, added to that of detection",
    "propagated": "a refit that carried the error of detection (Bravington et al. 2021)",
}


def first_page(mapped: distance.SurfaceAnalysis, about: About) -> FirstPage:
    """The total, and the map of density."""
    total, density = figures = shown.figures(mapped)
    things = total.unit
    if about.species:
        things = f"groups of {about.species}" if things == "groups" else about.species
    figures = [one._replace(unit=one.unit.replace(total.unit, things)) for one in figures]
    answer = (
        f"There were an estimated {total.value} {things}{about.where} ({total.beneath}), or on "
        f"average {density.value} per {density.unit.rpartition(' per ')[2]}."
    )
    fit, table = mapped.detection.fit, mapped.estimates
    how_precise, concerns = precision(table.iloc[-1], table.level)
    assert isinstance(fit, distance.Fit)
    p = fit.gof().p
    passed = [] if p < 0.05 else [views.verdict_on_fit(p)]
    concerns += [views.verdict_on_fit(p)] if p < 0.05 else []
    return FirstPage(
        "surface",
        "Density map",
        mapped.reading,
        Answer(answer, *figures),
        f"This rests on {fit.n:,} detections, on {_effort(mapped)}. {shown.how_to_read(mapped)}",
        shown.density_map(mapped, 460),
        how_precise,
        "everything on a line or point was detected; it had not moved in response; distances "
        "were right; and density between the transects follows the trend that was seen on them.",
        passed=passed,
        concerns=concerns,
        answers=[recorded(one.iloc[-1], one.unit, one.level) for one in (table, mapped.density)],
    )


def _effort(mapped: distance.SurfaceAnalysis) -> str:
    surface, fit = mapped.surface, mapped.detection.fit
    count = len(surface.segments.effort)
    if fit.survey.points:
        return f"{count:,} points"
    km = surface.segments.effort.sum() * units.metres(str(fit.units.effort)) / 1000
    return f"{rounded(float(km))} km of line in {count:,} segments"


def fit(mapped: distance.SurfaceAnalysis) -> list[Block]:
    """The map's uncertainty, the effects, the checks, and the detection function."""
    return [
        *shown.cv_map(mapped, 460),
        Heading("What density depends on"),
        *shown.effects(mapped),
        Heading("Checks of the surface"),
        *shown.checks(mapped),
        Heading("The detection function"),
        *views.distance_fit(mapped.detection),
    ]


def methods(mapped: distance.SurfaceAnalysis) -> list[Block]:
    """The analysis as a paragraph for a thesis, with its references."""
    surface, fit, table = mapped.surface, mapped.detection.fit, mapped.estimates
    km2 = table["area"].iloc[-1] * units.square_metres(str(fit.units.area)) / 1e6
    told = [
        "Abundance was estimated with a density surface model (Miller et al. 2013), from "
        f"{fit.n:,} detections within {rounded(fit.truncation)} {fit.units.distance}, on "
        f"{_effort(mapped)}.",
        *of_the_model(mapped.detection),
        f"The {RESPONSES[surface.response]} of {surface.things} were fitted by a generalised "
        f"additive model with a log link, the terms {surface.formula}, and this family: "
        f"{surface.family_in_words}.",
    ]
    if surface.terms.smooths:
        told.append("Smooths were thin-plate splines (Wood 2003), chosen by REML (Wood 2011).")
    told += [
        f"Predictions were summed over {len(mapped.cells):,} cells, which covered "
        f"{rounded(float(km2))} km².",
        *(note for note in table.notes if note.startswith("Estimates are divided")),
        f"The {100 * table.level:g}% intervals are log-normal, with the variance from "
        f"{_INTERVALS[mapped.variance]}.",
    ]
    return with_references(told)


def details(mapped: distance.SurfaceAnalysis) -> list[Block]:
    """The estimates for each part of the region."""
    return shown.estimates(mapped)
