"""`density_surface`: from a detection function and the segments to a fitted surface."""

import numpy as np
import pandas as pd

from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.distance.result.surface import Surface
from popwidgets.distance.surface import doubts
from popwidgets.distance.surface.response import RESPONSES, response_of
from popwidgets.distance.surface.segments import read_segments
from popwidgets.errors import DataError, one_of, raise_doubts
from popwidgets.smoothing import reml
from popwidgets.smoothing.families import FAMILIES
from popwidgets.smoothing.penalised import Problem
from popwidgets.smoothing.terms import terms_of
from popwidgets.tables.columns import ColumnMapping


def density_surface(
    fit: FittedModel,
    segments: pd.DataFrame,
    formula: str = "s(x, y)",
    family: str = "negbin",
    response: str = "count",
    groups: bool = False,
    *,
    columns: ColumnMapping | None = None,
) -> Surface:
    """Fit a surface of density to the detections on each segment.

    Parameters
    ----------
    fit
        The detection function of the observations, from `fit` or `double_observer`. Each
        observation has the `Sample.Label` of its segment. The fit's units are those of the
        segments' `Effort` and of the grid's `area` too.
    segments
        A row for each piece of line or each point, even if nothing was seen: `Sample.Label`,
        `Effort`, the formula's columns, and `Transect.Label` for the line of which it is a piece.
    formula
        Thin-plate smooths of one column or two, with linear terms and factors, such as
        ``"s(x, y, k=30) + s(depth) + habitat"``. `k` caps a smooth's detail, and is 10 for one
        column and 30 for two unless given. ``"1"`` is an even density.
    family
        ``"negbin"``, ``"tweedie"``, ``"quasipoisson"`` or ``"poisson"``.
    response
        ``"count"``; or ``"ht"``, for the Horvitz-Thompson estimate on each segment, which is
        needed if detection depends on something that varies within a segment, such as group size.
    groups
        Count groups instead of individuals.
    columns
        Your names for the segments' standard columns, as in ``{"Effort": "Length"}``.

    Returns
    -------
    Surface
        With `abundance(grid)`, `predict(grid)` and `checks()`.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> seen = datasets.load("coast")
    >>> fit = distance.fit(seen, truncation=1100, adjustment=None, **seen.attrs["units"])
    >>> surface = distance.density_surface(fit, datasets.load("coast_segments"), groups=True)
    >>> surface.formula, surface.family
    ('s(x, y, k=30)', 'negbin')
    """
    if not isinstance(fit, FittedModel) or fit.truncated.part:
        raise DataError(
            "fit must be one fitted detection function, such as a result of distance.fit, or the "
            f"`best` of some candidates; got {type(fit).__name__}."
        )
    one_of("family", family, FAMILIES)
    one_of("response", response, RESPONSES)
    one_of("groups", groups, (True, False))
    checked = read_segments(fit, segments, columns)
    found = response_of(fit, checked, response, groups)
    terms = terms_of(formula, checked.table)
    counts, fixed = FAMILIES[family](found.amount), terms.restraint(found.amount)
    model = reml.fit(Problem(terms.matrix, np.log(found.area), counts, terms.blocks, fixed))
    raised = raise_doubts(doubts.about_surface(fit, checked, terms, model))
    return Surface(fit, response, groups, raised, checked, found, terms, model)
