"""A detection function for each stratum, or for each value of some other column."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag

from popwidgets.common import limits
from popwidgets.distance import doubts
from popwidgets.distance.detection import several
from popwidgets.distance.detection.likelihood import Detectability
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.separate_fits import SeparateFits
from popwidgets.distance.survey.truncation import Detections
from popwidgets.errors import ConvergenceError, DataError
from popwidgets.tables.columns import ColumnName, Columns
from popwidgets.tables.labels import Labels


def fit_each(detections: Detections, by: str, fit: Callable[[Detections], Fit]) -> SeparateFits:
    """Fit one kind of model to the detections of each value, all with the same truncation."""
    column = _column(detections, by)
    is_stratum = column == detections.survey.column_for("Region.Label")
    what = "stratum" if is_stratum else str(column)
    part_of, names = _values(detections, column)
    limits.require(f"values of {what}", len(names), limits.CURVES, "Use a covariate instead.")
    curves = {}
    for number, name in enumerate(names):
        own = detections.only(np.flatnonzero(part_of == number), name)
        try:
            curves[name] = fit(own)
        except DataError as error:
            message = f"For {what} {name} (n = {len(own.rows):,}): {error}"
            if isinstance(error, ConvergenceError):
                message += " One curve for all, without detection_by, needs fewer in each."
            raise type(error)(message) from error

    fits = list(curves.values())
    # The curves share no parameter and no detection, so their errors are independent.
    order = np.argsort(np.argsort(part_of, kind="stable"))
    detectability = Detectability(
        np.concatenate([one.detectability.p for one in fits])[order],
        block_diag(*(one.detectability.gradient for one in fits))[order],
        block_diag(*(one.detectability.covariance for one in fits)),
    )
    for array in detectability:
        array.flags.writeable = False
    warnings = doubts.about_survey(detections)
    for name, curve in curves.items():
        warnings += [type(doubt)(f"For {what} {name}: {doubt}") for doubt in curve.warnings]
    return SeparateFits(
        truncated=detections,
        level=fits[0].level,
        warnings=tuple(warnings),
        name=f"{_name(fits)}, for each {what}",
        loglik=sum(one.loglik for one in fits),
        detectability=detectability,
        refitter=several.Refitter(tuple(one.refitter for one in fits), part_of),
        by=what,
        column=column,
        curves=curves,
    )


def _column(detections: Detections, by: str) -> ColumnName:
    survey = detections.survey
    if not isinstance(by, str):
        raise DataError(f"detection_by must be 'stratum' or the name of a column; got {by!r}.")
    if by == "stratum" and survey.column_for("Region.Label") is None:
        raise DataError(
            "detection_by='stratum' needs strata. Name their column with "
            "columns={'Region.Label': 'your name'}."
        )
    return survey.columns.name("Region.Label" if by == "stratum" else by)


def _values(detections: Detections, column: ColumnName) -> Labels:
    """Each detection's value, among the values that have a detection."""
    survey = detections.survey
    if survey.transects is not None and column == survey.column_for("Region.Label"):
        strata = survey.transects.strata
        labels = Labels(strata.codes[survey.transects.block[detections.transect]], strata.names)
    else:
        columns = Columns(survey.table.iloc[detections.rows])
        labels = columns.labels(column)
        columns.refuse_lookalikes(column, labels)
    present, codes = np.unique(labels.codes, return_inverse=True)
    return Labels(codes, [labels.names[code] for code in present])


def _name(fits: list[Fit]) -> str:
    """The model's name, with each curve's terms where they differ."""
    if len({one.name for one in fits}) == 1:
        return fits[0].name
    series = next(str(one.solution.curve) for one in fits if one.order).partition("(")[0]
    orders = "; ".join(", ".join(map(str, one.order)) or "none" for one in fits)
    formula = "" if fits[0].formula == "~1" else f" {fits[0].formula}"
    return f"{series}({orders}){formula}"
