"""The results that Distance stored for an analysis, beside those of repeating it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from popwidgets.distance.project.differences import OF_THE_INTERVAL, reason_for
from popwidgets.distance.result.analysis import Analysis
from popwidgets.errors import collect_doubts
from popwidgets.tables.files.access_rows import Row

CODES = {
    1010: "detections",
    1020: "transects",
    1030: "effort",
    2010: "parameters",
    2020: "AIC",
    2050: "p",
    4010: "density of groups",
    4020: "density",
    4030: "abundance",
    4021: "cv",
    4022: "lower limit of density",
    4023: "upper limit of density",
}
COUNTS = ("detections", "transects", "parameters")
COLUMNS = ("stored", "recomputed", "agrees", "reason")
AIC_TOLERANCE, ESTIMATE_TOLERANCE, INTERVAL_TOLERANCE = 0.02, 0.002, 0.02

Figures = dict[str, float]


def stored_figures(rows: Iterable[Row], has_groups: bool) -> Figures:
    """An analysis's stored figures by name. Distance writes 0 for one that it did not work out."""
    values = {row["Parameter"]: row["Value"] for row in rows}
    figures = {name: float(values[code]) for code, name in CODES.items() if values.get(code)}
    if not has_groups:
        figures.pop("density of groups", None)
    return figures


def _figures_of(analysis: Analysis) -> Figures:
    fit = analysis.fit
    figures = {"detections": fit.n, "parameters": fit.parameters, "AIC": fit.aic, "p": fit.p}
    if (transects := fit.survey.transects) is None:
        return figures
    figures |= {"transects": len(transects.effort), "effort": transects.effort.sum()}
    with collect_doubts():  # the analysis has raised them
        total = analysis.density().iloc[-1]
        if fit.survey.size is not None:
            figures["density of groups"] = analysis.density(groups=True)["estimate"].iloc[-1]
        figures["density"] = total["estimate"]
        if fit.has_abundance:
            figures["abundance"] = analysis.abundance()["estimate"].iloc[-1]
    return figures | dict(zip(OF_THE_INTERVAL, total[["cv", "lower", "upper"]], strict=True))


def not_compared(stored: Figures, reason: str) -> pd.DataFrame:
    """The rows of an analysis that could not be repeated."""
    shown = stored or {"AIC": math.nan}
    return _table({name: (value, math.nan, None, reason) for name, value in shown.items()})


def side_by_side(about: Mapping[str, Any], analysis: Analysis) -> pd.DataFrame:
    """Each stored figure with ours. `about` is what the table's `attrs` hold of the project."""
    stored, ours = about["stored"], _figures_of(analysis)
    if not stored:
        shown = [name for name in ("AIC", "density", "abundance") if name in ours]
        why = "Distance has stored no result for this analysis."
        return _table({name: (math.nan, ours[name], None, why) for name in shown})
    differing = [n for n in stored if not _agrees(n, stored[n], ours.get(n, math.nan), about)]
    rows = {}
    for name, value in stored.items():
        reason = reason_for(name, differing, ours, about, analysis) if name in differing else ""
        rows[name] = (value, ours.get(name, math.nan), name not in differing, reason)
    return _table(rows)


def _table(rows: Mapping[str, tuple[float, float, bool | None, str]]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="quantity"), COLUMNS)
    return table.astype({"stored": float, "recomputed": float, "agrees": "boolean"})


def _agrees(name: str, stored: float, ours: float, about: Mapping[str, Any]) -> bool:
    allowed = ESTIMATE_TOLERANCE * abs(stored)
    if name in COUNTS:
        allowed = 0
    elif name == "AIC":
        allowed = AIC_TOLERANCE
    elif name in OF_THE_INTERVAL:
        allowed = INTERVAL_TOLERANCE * abs(stored)
    elif name == "abundance" and about["engine"] != "MRDS":
        allowed = max(allowed, 0.5)  # those engines round it to a whole number
    return bool(abs(ours - stored) <= allowed)
