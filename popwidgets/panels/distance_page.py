"""What the distance panel shows of an analysis."""

import math

import numpy as np

from popwidgets import charts, distance, views
from popwidgets.charts import handles
from popwidgets.common.display import Block, Heading
from popwidgets.common.estimates import Estimates
from popwidgets.distance.comparing import OneFit
from popwidgets.panels.screen.blocks import Answer, Figure, Tab, figure


def blocks(result: distance.Analysis, cutpoints: list[float] | None) -> list[Block]:
    """Density and abundance, the chart on which to truncate, and the tabs of estimates and fit."""
    lead, basis, _, *more = views.distance_answer(result)
    tables = [result.estimates]
    if result.fit.has_abundance:
        tables.insert(0, result.density())
        tables[0].notes = ()  # they are those of the abundance
    more = [block for block in more if not (isinstance(block, str) and block == result.fit.missing)]
    return [
        Answer(str(lead), *_figures(result, tables[0])),
        *_beneath(result.fit, str(basis), cutpoints),
        Tab("Estimates", lambda: [*tables, *more]),
        Tab("Fit", lambda: _checks(result)),
    ]


def _beneath(fit: OneFit, basis: str, cutpoints: list[float] | None) -> list[Block]:
    """What the answer rests on, what it lacks, and its chart."""
    basis = basis.rpartition(" Units: ")[0]  # the line above the answer has them
    lacking = [fit.missing] if fit.missing else []
    curve = fit.curve if isinstance(fit, distance.DoubleFit) else fit
    if curve is None:
        assert isinstance(fit, distance.DoubleFit)
        return [basis, *lacking, charts.distance.conditional(fit)]
    verdict = views.verdict_on_fit(curve.gof().p)
    return [f"{basis} {verdict}", *lacking, handles.truncation(curve, cutpoints)]


def _figures(result: distance.Analysis, density: Estimates) -> list[Figure]:
    table, fit = result.estimates, result.fit
    if not fit.has_density:
        return [figure("Average probability of detection", table.iloc[0], table.level)]
    is_mean = result.rows["total"] == "average" or fit.survey.occasion or fit.survey.average_strata
    names = ("Mean density", "Mean abundance") if is_mean else ("Density", "Abundance")
    figures = [figure(names[0], density.iloc[-1], density.level, density.unit)]
    if fit.has_abundance:
        unit = table.unit.removeprefix("number of ")
        figures.append(figure(names[1], table.iloc[-1], table.level, unit))
    return figures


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
