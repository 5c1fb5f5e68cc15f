"""What a surface is fitted to: an amount on each segment, and the area for which that stands.

| Response | Amount       | Area                          |
| count    | Σ size       | covered area × the segment's p |
| ht       | Σ size / p   | covered area                   |
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.distance.result.separate_fits import SeparateFits
from popwidgets.distance.surface.segments import Segments
from popwidgets.errors import DataError, listing
from popwidgets.tables.columns import Columns, find_column

RESPONSES = {"count": "counts", "ht": "Horvitz-Thompson estimates"}
_USE_HT = "Use response='ht', which allows for each detection's own chance."


class Response(NamedTuple):
    """Arrays with an entry for each segment."""

    amount: Array
    area: Array
    log_p_slopes: Array | None
    """As (segments, detection parameters), if the detection function's error can be propagated."""


def response_of(fit: FittedModel, segments: Segments, kind: str, groups: bool) -> Response:
    survey, count = fit.survey, len(segments.effort)
    sizes = np.ones(fit.n)
    if survey.size is not None and not groups:
        if survey.size_bias:
            raise DataError(
                "A surface takes each group's size as it was seen. Fit without size_bias, with "
                "size in the formula, and use response='ht'."
            )
        sizes = survey.size[fit.truncated.rows]
    area = fit.truncated.covered_area(segments.effort) * survey.multipliers.value
    if kind == "ht":
        amount = np.bincount(segments.of_detection, sizes / fit.detectability.p, count)
        return Response(amount, area, None)
    p, gradient = _on_segments(fit, segments.table)
    if not np.allclose(p[segments.of_detection], fit.detectability.p, rtol=1e-6, atol=0):
        raise DataError(
            "Detections differ from their segments in a covariate of detection, so a segment has "
            f"no one chance of detection. {_USE_HT}"
        )
    slopes = None if gradient is None else gradient / p[:, None]
    return Response(np.bincount(segments.of_detection, sizes, count), area * p, slopes)


def _on_segments(fit: FittedModel, table: pd.DataFrame) -> tuple[Array, Array | None]:
    """Each segment's p, and for a single curve its gradient."""
    if isinstance(fit, SeparateFits):
        _require_columns(fit, table, [fit.column])
        columns, p = Columns(table), np.empty(len(table))
        codes, names = columns.labels(fit.column)
        for code, name in enumerate(names):
            if name not in fit.curves:
                raise DataError(f"{name} has no detections, and so no curve of its own. {_USE_HT}")
            p[codes == code] = _on_segments(fit.curves[name], table[codes == code])[0]
        return p, None
    if not isinstance(fit, Fit):  # two observers, whose p varies only if it has covariates
        return np.full(len(table), fit.p), None
    if not fit.design.columns:
        p, gradient, _ = fit.detectability
        return np.full(len(table), p[0]), np.tile(gradient[0], (len(table), 1))
    _require_columns(fit, table, list(fit.design.columns))
    return fit.likelihood.detectability(fit.theta, fit.design.apply(table))


def _require_columns(fit: FittedModel, table: pd.DataFrame, needed: list[object]) -> None:
    if fit.survey.column_for("size") in needed:
        raise DataError(
            f"Detection depends on group size, which a segment does not have. {_USE_HT}"
        )
    if absent := [name for name in needed if find_column(table, name) is None]:
        raise DataError(
            f"Detection depends on {listing(map(repr, absent))}, which the segments lack. If it "
            f"describes whole segments, add it to them. {_USE_HT}"
        )
