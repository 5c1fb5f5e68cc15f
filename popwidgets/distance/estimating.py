"""`analyse`: a whole analysis in one call, as the panel and the report run it."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets.common.estimates import Estimates
from popwidgets.common.settings import Arguments
from popwidgets.distance import choosing
from popwidgets.distance.abundance import trend as trends
from popwidgets.distance.comparing import OneFit
from popwidgets.distance.fitting import fit, read_detections
from popwidgets.distance.result.analysis import Analysis
from popwidgets.distance.result.base import Result
from popwidgets.distance.result.model_set import ModelSet
from popwidgets.distance.settings import SETTINGS
from popwidgets.distance.survey import SurveySettings
from popwidgets.distance.survey.observers import read_pairs
from popwidgets.distance.survey.settings import NAMES
from popwidgets.distance.two_observers import double_observer
from popwidgets.errors import DataError, collect_doubts, raise_doubts
from popwidgets.replicates import Seed
from popwidgets.tables.reading import Reading

SINGLE_ONLY = ("order", "max_terms", "adjustment_scale", "detection_by", "size_bias")
"""The arguments of `fit` that `double_observer` lacks."""
CHECKED = (*NAMES, "truncation", "configuration")
"""The arguments of `analyse` that bear on the reading, and so those that `check` takes."""


def analyse(
    data: pd.DataFrame | ArrayLike,
    *,
    key: str | None = None,
    adjustment: str | None = "cos",
    criterion: str = "aic",
    average: bool = False,
    bootstrap: int = 0,
    interval: str = "t",
    seed: Seed = None,
    by: str | None = None,
    total: str | None = None,
    unidentified: str | None = None,
    contrast: Sequence[Hashable] | None = None,
    sensitivity: bool = False,
    configuration: str | None = None,
    independence: str = "point",
    conditional: str = "~distance",
    **options: Any,
) -> Analysis:
    """Fit the model that `key` names, or else choose among `candidates`; then estimate.

    Parameters
    ----------
    data
        A survey table, as for `fit`.
    key, adjustment
        One model, as in `fit`. With no key the best candidate is taken, and its intervals allow
        for the others. Another `adjustment`, or an `order`, makes the candidates just the
        half-normal and the hazard-rate with those terms.
    criterion, average
        Choose by ``"aic"`` or ``"qaic"``; or average the candidates by AIC weight.
    bootstrap, interval, seed
        A number of replicates, in each of which a choice by AIC is made again; and their ``"t"`` or
        ``"percentile"`` interval.
    by, total, unidentified
        The rows of the estimates, as in `Fit.density`.
    contrast
        The names of two rows, for the difference and ratio of their densities.
    sensitivity
        Also estimate with other truncations and models.
    configuration, independence, conditional
        For two observers, as in `double_observer`.
    **options
        The other arguments of `fit`.

    Returns
    -------
    Analysis
        It has the `estimates`, the `fit` behind them, and any `models`, `contrasts` and `trend`.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> survey = datasets.load("lines")
    >>> analysis = distance.analyse(survey, **survey.attrs["units"])
    >>> analysis.fit.name, analysis.estimates.unit
    ('uniform + cosine(1, 2)', 'number of objects')
    """
    SETTINGS["criterion"].check(criterion)
    SETTINGS["interval"].check(interval)
    SETTINGS["average"].check(average)
    SETTINGS["sensitivity"].check(sensitivity)
    if (average or criterion != "aic") and (key or configuration):
        raise DataError("Averaging and QAIC weigh several models of one observer. Leave key unset.")
    if contrast is not None and (not isinstance(contrast, list | tuple) or len(contrast) != 2):
        raise DataError(f"contrast must name two rows, as in ['North', 'South']; got {contrast!r}.")
    rows: Arguments = {"by": by, "total": total, "unidentified": unidentified}
    models, family = None, None
    best: OneFit
    with collect_doubts() as doubts:
        if configuration:
            _drop_single_only(options, sensitivity)
            best = double_observer(
                data,
                key=key or "hn",
                configuration=configuration,
                independence=independence,
                conditional=conditional,
                **options,
            )
        elif key:
            best = fit(data, key=key, adjustment=adjustment, **options)
            options.pop("order", None)
        else:
            family = _family(adjustment, options.pop("order", None))
            models = choosing.candidates(data, family, criterion=criterion, **options)
            best = models.best

        source = _source(best, models, average, bootstrap, seed, interval)
        if source.has_abundance:
            table = source.abundance(**rows)
        elif source.has_density or by:
            table = source.density(**rows)
        else:
            table = best.detection()

        contrasts: tuple[Estimates, ...] = ()
        if contrast:
            contrasts = (source.difference(*contrast, **rows), source.ratio(*contrast, **rows))
        varied = choosing.sensitivity(data, models=family, **options) if sensitivity else None
        trend = source.trend() if trends.is_ready(best.truncated) else None
    warnings = raise_doubts(doubts)
    return Analysis(best, models, source, table, rows, contrasts, varied, warnings, trend)


def _drop_single_only(options: Arguments, sensitivity: bool) -> None:
    """Remove the options that two observers lack, which must be at their defaults."""
    for name in SINGLE_ONLY:
        default = SETTINGS[name].in_python
        given = options.pop(name, default)
        if np.ndim(given) or given != default:
            raise DataError(f"A double-observer model takes no {name}.")
    if sensitivity:
        raise DataError("A double-observer model takes no sensitivity.")


def _family(adjustment: str | None, order: Sequence[int] | None) -> list[Arguments] | None:
    """Both keys with the terms that were asked for; or None, for the usual candidates."""
    if order is None and adjustment == "cos":
        return None
    return [{"key": key, "adjustment": adjustment, "order": order} for key in ("hn", "hr")]


def _source(
    best: OneFit, models: ModelSet | None, average: bool, bootstrap: int, seed: Seed, interval: str
) -> Result:
    """What the estimates come from. Only AIC gives weights that can allow for a choice."""
    if models is None or models.criterion != "aic":
        return best.bootstrap(bootstrap, seed=seed, interval=interval) if bootstrap else best
    if bootstrap:
        return models.bootstrap(bootstrap, seed=seed, select=not average, interval=interval)
    return models if average else models.chosen


def check(
    data: pd.DataFrame | ArrayLike,
    *,
    truncation: float | str | None = None,
    configuration: str | None = None,
    **settings: Any,
) -> Reading:
    """Say how a survey table would be read, and fit nothing.

    Parameters
    ----------
    data
        A survey table, as for `fit`.
    truncation
        As in `fit`; the rows beyond it are listed as left out.
    configuration
        Any of those of `double_observer` says that the table has two observers.
    **settings
        The arguments of `fit` that bear on the table, such as `transect`, `columns` and the units.

    Returns
    -------
    Reading
        Each column's role, the columns unused, the rows left out, and any `questions`.

    Examples
    --------
    >>> import pandas as pd
    >>> from popwidgets import distance
    >>> distance.check(pd.DataFrame({"Perp dist (m)": [2, 7], "Notes": ["", "wet"]})).unused
    ('Notes',)
    """
    given = SurveySettings.of(**settings)
    if configuration:
        pairs = read_pairs(data, given)
        data, given = pairs.table, pairs.settings
    return read_detections(data, given, truncation).reading
