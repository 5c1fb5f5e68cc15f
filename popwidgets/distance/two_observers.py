"""Double-observer surveys, in which detection on the line is estimated instead of assumed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.common.optimise import jacobian
from popwidgets.distance import doubts
from popwidgets.distance.detection.conditional import Conditional, Nodes, Refitter
from popwidgets.distance.detection.likelihood import Detectability
from popwidgets.distance.fitting import fit_model, read_detections
from popwidgets.distance.result.double_fit import DoubleFit
from popwidgets.distance.settings import CONFIGURATIONS, SETTINGS
from popwidgets.distance.survey import SurveySettings
from popwidgets.distance.survey.multipliers import Rates
from popwidgets.distance.survey.observers import read_pairs
from popwidgets.distance.survey.settings import Bands
from popwidgets.distance.survey.subsets import keep_detections
from popwidgets.distance.survey.truncation import Detections
from popwidgets.errors import DataError, SmallSampleWarning, listing, number, one_of, raise_doubts
from popwidgets.tables.columns import ColumnMapping, ColumnName, Columns
from popwidgets.tables.formula import Design, design


def double_observer(
    data: pd.DataFrame,
    *,
    configuration: str = "independent",
    independence: str = "point",
    conditional: str = "~distance",
    key: str = "hn",
    formula: str | None = None,
    truncation: float | str | None = None,
    left: float = 0,
    cutpoints: Sequence[float] | None = None,
    transect: str = "line",
    er_variance: str | None = None,
    distance_unit: str | None = None,
    effort_unit: str | None = None,
    area_unit: str | None = None,
    multipliers: Rates | None = None,
    sampling_fraction: float = 1.0,
    occasion: str | None = None,
    revisited: bool = True,
    strata: str | None = None,
    columns: ColumnMapping | None = None,
    ignore: Sequence[ColumnName] | None = None,
    confirm: Sequence[str] | None = None,
    signed: bool = False,
    angle_unit: str | None = None,
    bands: Bands | None = None,
    transect_effort: float | None = None,
    visits: int | None = None,
    missing_effort: str | None = None,
    snapshot: float | None = None,
    dates: str | None = None,
    level: float = 0.95,
) -> DoubleFit:
    """Fit a mark-recapture distance sampling model.

    Parameters
    ----------
    data
        A flat file with two rows for each `object`, one for each `observer`, and `detected` as
        1 or 0. The observer whose label sorts first is observer 1.
    configuration
        ``"independent"``: neither knows what the other saw. ``"trial"``: observer 2 sets up trials
        for observer 1. ``"removal"``: observer 2 records only what observer 1 missed.
    independence
        ``"point"`` assumes that the two detect independently on the line alone, and takes the
        curve's shape from `key` and `formula`. ``"full"`` assumes it at every distance.
    conditional
        The formula for the logit of each observer's chance, which may use `observer`.
    key, formula
        Under point independence: the curve's key, ``"hn"`` or ``"hr"``, and its covariates.
    truncation, left, transect, distance_unit, effort_unit, area_unit, signed, angle_unit
        The distances and their units, as in `fit`.
    cutpoints, bands
        Bins, as in `fit`. In `conditional`, an object's distance is the middle of its bin.
    transect_effort, visits, missing_effort, snapshot, dates, occasion, revisited, strata
        The effort, as in `fit`.
    er_variance, multipliers, sampling_fraction, level, columns, ignore, confirm
        As in `fit`.

    Returns
    -------
    DoubleFit
        It estimates as a `Fit` does, and has `on_the_line()` too.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> survey = datasets.load("two_observers")
    >>> fit = distance.double_observer(survey, **survey.attrs["units"])
    >>> fit.name
    'independent observers ~distance, point independence, half-normal'
    """
    settings = SurveySettings.among(locals())  # locals() holds the arguments, by name
    one_of("configuration", configuration, CONFIGURATIONS)
    full = SETTINGS["independence"].check(independence) == "full"
    if full and formula:
        raise DataError("Under full independence covariates go in conditional=, not formula=.")
    found, table, settings, firsts, seconds, seen = read_pairs(data, settings)
    pairs = read_detections(table, settings, truncation)
    limits.require("objects for a double-observer model", len(pairs.rows), 100_000, "Split them.")
    counted, rows = pairs, [firsts[pairs.rows], seconds[pairs.rows]]
    if configuration == "trial":  # observer 1 is the only one modelled, and the only one to count
        by_first = keep_detections(table, seen[0], settings.columns)
        if pairs.bins is not None:  # even a bin in which only observer 2 saw anything
            settings = replace(settings, cutpoints=pairs.edges.tolist())
        counted, rows = read_detections(by_first, settings, pairs.width), rows[:1]
    level = number("level", level, 0, 1)
    logit, model = _conditional(
        found, conditional, rows, seen[:, pairs.rows], pairs, configuration, full
    )
    beta, covariance = model.solve()
    curve = None if full else fit_model(counted, key, None, formula=formula, level=level)
    p, gradient = model.reach(beta), jacobian(model.reach, beta)
    loglik = model(beta)[0] + (curve.loglik if curve else model.distance_loglik(beta))
    warnings = list(curve.warnings if curve else doubts.about_survey(counted))
    if curve:  # p is the chance on the line times the curve's own p, so use the product rule
        shape = curve.detectability
        gradient = np.hstack([gradient * shape.p[:, None], shape.gradient * p[:, None]])
        p, covariance = p * shape.p, block_diag(covariance, shape.covariance)
    if rare := logit.rare_levels(5 * len(rows)):
        warnings.append(SmallSampleWarning(f"Few detections for {listing(rare)}. Merge levels."))
    name = f"{configuration} observers {logit.formula}, {independence} independence"
    result = DoubleFit(
        truncated=counted,
        level=level,
        warnings=(),
        name=name + (f", {curve.name}" if curve else ""),
        loglik=float(loglik),
        detectability=Detectability(p, gradient, covariance),
        refitter=Refitter(model, beta, curve.refitter if curve else None, pairs.transect),
        configuration=configuration,
        independence=independence,
        curve=curve,
        conditional=model,
        design=logit,
        beta=beta,
        pairs=pairs,
    )
    return replace(result, warnings=raise_doubts(warnings))


def _conditional(
    columns: Columns,
    formula: str,
    rows: list[Array],
    seen: Array,
    pairs: Detections,
    configuration: str,
    full: bool,
) -> tuple[Design, Conditional]:
    """The logistic model, with its matrix at the seen distances, at zero, and across the range."""
    table = columns.table.iloc[np.concatenate(rows)].copy()
    table[columns.name("observer")] = table[columns.name("observer")].astype(str).astype("category")
    table = table.rename(columns={columns.name("observer"): "observer"})

    names = ["distance", *filter(None, [columns.found["distance"]])]
    shape = (len(rows), len(pairs.rows), -1)  # observers, objects, terms

    def at(distances: Array) -> pd.DataFrame:
        """The table, with the objects moved to these distances."""
        return table.assign(**dict.fromkeys(map(str, names), np.tile(distances, len(rows))))

    def nodes(distances: Array, mass: Array) -> Nodes:
        return Nodes(np.array([logit.apply(at(y)).reshape(shape) for y in distances]), mass)

    recorded = pairs.distance
    if pairs.bins is not None:
        recorded = (pairs.edges[pairs.bins] + pairs.edges[pairs.bins + 1]) / 2
    logit = design(formula, at(recorded))
    across = own = None
    if full:
        across = nodes(*_quadrature(pairs, pairs.edges[:1], pairs.edges[-1:], 24))
        if pairs.bins is None:
            own = Nodes(logit.matrix.reshape(shape)[None], _density(pairs, pairs.distance)[None])
        else:
            ends = pairs.edges[pairs.bins], pairs.edges[pairs.bins + 1]
            own = nodes(*_quadrature(pairs, *ends, 10))
    return logit, Conditional(
        configuration=configuration,
        seen=seen,
        matrix=logit.matrix.reshape(shape),
        zero=logit.apply(at(np.zeros(len(pairs.rows)))).reshape(shape),
        across=across,
        own=own,
        weights=np.ones(len(pairs.rows)),
    )


def _density(pairs: Detections, distances: Array) -> Array:
    """The density of distances before detection: level for lines, and rising for points."""
    if not pairs.survey.points:
        return np.full(distances.shape, 1 / (pairs.width - pairs.left))
    return 2 * np.maximum(distances, 1e-6 * pairs.width) / (pairs.width**2 - pairs.left**2)


def _quadrature(pairs: Detections, near: Array, far: Array, count: int) -> tuple[Array, Array]:
    """Distances from near to far, and the share of objects for which each stands.

    Both are (nodes, objects), and one pair of limits serves for every object.
    """
    places, weights = np.polynomial.legendre.leggauss(count)
    half = np.broadcast_to((far - near) / 2, len(pairs.rows))
    distances = near + half * (places[:, None] + 1)
    return distances, weights[:, None] * half * _density(pairs, distances)
