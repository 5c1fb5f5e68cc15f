"""What the distance panel shows of an analysis."""

import math

import numpy as np

from popwidgets import charts, distance, views
from popwidgets.charts import handles
from popwidgets.common.display import Block, Heading, as_borne, rounded
from popwidgets.common.settings import Arguments
from popwidgets.distance.comparing import OneFit, curve_of
from popwidgets.distance.settings import SETTINGS
from popwidgets.errors import listing
from popwidgets.panels.screen.blocks import Tab
from popwidgets.views import project
from popwidgets.views.figures import (
    Answer,
    of_distance,
)


def blocks(result: distance.Analysis, arguments: Arguments) -> list[Block]:
    """Density and abundance, the chart on which to truncate, and the tabs of estimates and fit."""
    lead, basis, _, *more = views.distance_answer(result)
    tables = [result.estimates]
    if result.fit.has_abundance:
        tables.insert(0, result.density())
        tables[0].notes = ()  # they are those of the abundance
    more = [block for block in more if not (isinstance(block, str) and block == result.fit.missing)]
    origin: list[Block] = []
    stored: list[Block] = []
    if project.is_from_a_project(result):
        origin = [project.verdict(result, arguments)]
        stored = [Tab("In Distance", lambda: project.beside_the_stored(result, arguments))]
    return [
        Answer(str(lead), *of_distance(result, tables[0])),
        *_each_row(result),
        *origin,
        *_beneath(result.fit, str(basis), arguments),
        Tab("Estimates", lambda: [*tables, *more]),
        Tab("Fit", lambda: _checks(result)),
        *stored,
    ]


def _beneath(fit: OneFit, basis: str, arguments: Arguments) -> list[Block]:
    """What the answer rests on, what it lacks, and its chart."""
    basis = basis.rpartition(" Units: ")[0]  # the line above the answer has them
    lacking = [sentence for sentence in (_scaling(arguments), fit.missing) if sentence]
    curve = curve_of(fit)
    if curve is None:
        assert isinstance(fit, distance.DoubleFit)
        return [basis, *lacking, charts.distance.conditional(fit)]
    _, verdict = views.verdict_on_curves(curve)
    return [f"{basis} {verdict}", *lacking, handles.truncation(curve, arguments.get("cutpoints"))]


def _scaling(arguments: Arguments) -> str:
    """Settings that change the whole answer. In their folds they would be easy to forget."""
    rates = {name: numbers[0] for name, numbers in arguments.get("multipliers", {}).items()}
    parts = [f"divided by {name} ({rounded(rate)})" for name, rate in rates.items()]
    for name in ("sampling_fraction", "visits", "transect_effort"):
        if name in arguments:
            parts.append(f"{SETTINGS[name].label.lower()} {rounded(arguments[name])}")
    if "left" in arguments:
        parts.append(f"distances below {rounded(arguments['left'])} left out")
    if "cutpoints" in arguments:
        parts.append(f"distances put into {len(arguments['cutpoints']) - 1} bins")
    if "bootstrap" in arguments:
        parts.append(f"intervals from {arguments['bootstrap']:,} bootstrap replicates")
    return f"Also set: {'; '.join(parts)}." if parts else ""


def _each_row(result: distance.Analysis) -> list[Block]:
    """The estimate for each species or the like, where those were asked for."""
    if not result.rows["by"]:
        return []
    table, told = result.estimates, []
    for name, row in table.iloc[:-1].iterrows():
        value, lower, upper = as_borne(row["estimate"], row["lower"], row["upper"])
        told.append(f"{name} {value} ({lower} to {upper})")
    return [f"{table.unit[0].upper()}{table.unit[1:]}: {listing(told, 6)}."]


def _checks(result: distance.Analysis) -> list[Block]:
    fit = result.fit
    checks = [*views.distance_fit(result), fit.detection()]
    if fit.parameters:
        checks.append(fit.coefficients)
    if fit.has_density:
        checks += [Heading("Encounter rate"), fit.encounter_rate()]
    return checks


def as_typed(dragged_to: float, fit: OneFit) -> str:
    """A truncation from the chart, as one would type it: three digits, or blank for none."""
    if fit.truncated.bins is not None:  # it has snapped to the edge of a bin
        return f"{dragged_to:.12g}"
    assert fit.survey.distance is not None
    distances = fit.survey.distance[fit.survey.detected]
    if dragged_to >= np.nanmax(distances):
        return ""
    # At the very left nothing would be left to fit, and the chart would go with the result.
    in_range = np.sort(distances[distances > fit.left])
    width = max(dragged_to, in_range[min(4, len(in_range) - 1)])
    return f"{round(width, 2 - math.floor(math.log10(width))):.12g}"
