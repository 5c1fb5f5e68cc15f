"""The functions that take the user's data: stem density from distances, or from plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets.common.estimates import Estimates, as_subclass, estimates
from popwidgets.errors import DataError, listing, number, one_of, raise_doubts
from popwidgets.ktree.doubts import fixed_area_doubts, nearest_doubts
from popwidgets.ktree.formulas import COM_PARTS, fix
from popwidgets.ktree.jackknife import jackknife, with_normal_limits
from popwidgets.ktree.quarters.estimating import quarter_estimates
from popwidgets.ktree.quarters.formulas import Quarters
from popwidgets.ktree.result import DensityEstimates
from popwidgets.ktree.sample import ESTIMATORS, Sample
from popwidgets.ktree.survey.nearest import Nearest
from popwidgets.ktree.survey.reader import read_field
from popwidgets.tables import units
from popwidgets.tables.columns import ColumnMapping
from popwidgets.tables.reading import Reading


def estimate(
    distances: pd.DataFrame | ArrayLike,
    *,
    unit: str = "m",
    per: str | None = None,
    k: int | None = None,
    design: str | None = None,
    search_radius: float | None = None,
    diameter_unit: str | None = None,
    interval: str = "log",
    columns: ColumnMapping | None = None,
    ignore: Sequence[str] | None = None,
    confirm: Sequence[str] | None = None,
    level: float = 0.95,
) -> DensityEstimates:
    """Estimate stem density, with a row for each estimator that the data allow.

    Parameters
    ----------
    distances
        An n × k array; a wide table with columns r1, r2, ...; a long table with columns `point`
        and `distance`, in any order; or, with `k`, only the k-th distance of each point. The
        result's `reading` says how it was read.
    unit, per
        The unit of the distances, unless their header states it, and the unit of area, such as
        ``"ha"``: by default the square of the first.
    k
        Which tree ends the search: by default the number of trees that the points have.
    design
        ``"nearest"`` for the k nearest trees, or ``"quarter"`` for the nearest in each of four
        quarters. By default a column of quarters decides.
    search_radius, diameter_unit
        For quarters: how far a vacant one was searched, and the unit of diameter or girth (cm).
    interval
        ``"log"`` (Student's t on the log scale) or the paper's ``"normal"``, from the jackknife.
        The row `robust` always takes the first.
    columns
        Your names, as ``{"point": ..., "distance": ...}`` or ``{"distances": [...]}``. A list
        makes a label of several columns: ``{"point": ["Transect", "Point"]}``.
    ignore, confirm
        Answers to questions: columns that have no bearing, and topics on which the table is
        right as it stands. Each question says what to give.
    level
        The confidence level of the intervals.

    Returns
    -------
    A table of `estimate`, `se`, `cv`, `lower` and `upper` by estimator. Its `recommended` names
    the row to report.

    Examples
    --------
    Circles of 100 m² that reach the fourth tree suggest 400 stems to the hectare.

    >>> radius = (100 / 3.14159265) ** 0.5
    >>> table = estimate([0.9 * radius, radius, 1.1 * radius], k=4, per="ha")
    >>> round(table.loc["persson", "estimate"])
    400
    """
    one_of("interval", interval, ("log", "normal"))
    field = read_field(
        distances,
        unit=unit,
        k=k,
        design=design,
        search_radius=search_radius,
        diameter_unit=diameter_unit,
        columns=columns,
        ignore=ignore,
        confirm=confirm,
    )
    per = per or f"{field.unit}2"
    if isinstance(field.measured, Quarters):
        table = quarter_estimates(field.measured, per, interval, level)
    else:
        table = _nearest_estimates(field.measured, per, interval, level)
    table.reading = field.reading
    table.warnings = raise_doubts([*field.reading.warnings(), *table.warnings])
    return table


def check(distances: pd.DataFrame | ArrayLike, **settings: Any) -> Reading:
    """Say how a table would be read, and estimate nothing.

    Parameters
    ----------
    distances
        The table or array, as for `estimate`.
    settings
        The arguments of `estimate` that bear on the table.

    Returns
    -------
    The reading: the layout, the role of each column, the rows left out and any questions.

    Examples
    --------
    >>> check([[1, 2], [2, 5], [3, 4]]).layout
    'distances to the nearest trees, with k = 2; 3 points, with a row for each point'
    """
    return read_field(distances, **settings).reading


def com_weights(
    distances: pd.DataFrame | ArrayLike,
    *,
    unit: str = "m",
    k: int | None = None,
    columns: ColumnMapping | None = None,
) -> pd.Series:
    """The weights that COM gives its components (Eq. 7), and the MV and VR that set them.

    Parameters
    ----------
    distances, unit, k, columns
        As for `estimate`. COM needs the distances to the last two trees.

    Returns
    -------
    A Series of the three weights, which sum to 1, then `MV` and `VR`.

    Examples
    --------
    >>> from popwidgets import datasets
    >>> weights = com_weights(datasets.load("longleaf_points"))
    >>> list(weights.index)
    ['gp', 'kv', 'persson', 'MV', 'VR']
    >>> print(weights[["gp", "kv", "persson"]].sum().round(6))
    1.0
    """
    measured = read_field(distances, unit=unit, k=k, columns=columns).measured
    if isinstance(measured, Quarters):
        raise DataError("COM is for the k nearest trees, and these are point-centred quarters.")
    return _com_weights(_sample(measured))


def fixed_area(counts: ArrayLike, area: float, *, level: float = 0.95) -> Estimates:
    """FIX, the paper's benchmark (Eq. 9): the mean count in plots of one area, over that area.

    Parameters
    ----------
    counts
        The number of trees in each plot.
    area
        The area of one plot, in the unit that the density is to be per.
    level
        The confidence level of the intervals.

    Returns
    -------
    A table of estimates with the one row `fix`, and a normal interval.

    Examples
    --------
    Plots of 0.01 ha that hold 5 trees on average:

    >>> round(fixed_area([4, 5, 6], area=0.01).loc["fix", "estimate"])
    500
    """
    area = number("area", area)
    counts = np.asarray(counts, float)
    if counts.ndim != 1 or not len(counts) or not (counts >= 0).all():
        raise DataError("counts must be a list with the number of trees in each plot, from 0 up.")
    value, se, *limits = with_normal_limits(*fix(counts[None] / area), level)
    return estimates(
        pd.Index(["fix"], name="estimator"),
        value,
        se,
        limits,
        unit="stems per unit of area",
        level=level,
        warnings=raise_doubts(fixed_area_doubts(counts)),
    )


def _nearest_estimates(nearest: Nearest, per: str, interval: str, level: float) -> DensityEstimates:
    sample = _sample(nearest)
    absent = _absent(sample)
    names = [name for name in ESTIMATORS if name not in absent]
    recommended = "robust" if "robust" in names else "gp"
    by_estimator = jackknife(sample, names, interval, level)
    figures = np.hstack(list(by_estimator.values()))  # (estimate se lower upper, estimators)
    value, se, *limits = figures * units.square_metres(per, "per")
    cvs = dict(zip(names, se / value, strict=True))
    design = (
        f"{sample.n} points with k = {sample.k}; jackknife standard errors, {interval} intervals."
    )
    if interval == "normal" and "robust" in names:
        design += " robust's interval is always on the log scale."
    plain = estimates(
        pd.Index(names, name="estimator"),
        value,
        se,
        limits,
        unit=f"stems per {units.pretty(per)}",
        level=level,
        notes=[design, *nearest.notes, *_notes_on_rows(recommended, absent, sample.k)],
        warnings=tuple(nearest_doubts(sample, cvs)),
    )
    table = as_subclass(plain, DensityEstimates)
    table.recommended = recommended
    if "com" in names:
        table.com_weights = _com_weights(sample)
    return table


def _notes_on_rows(recommended: str, absent: Mapping[str, str], k: int) -> list[str]:
    notes = [
        f"Report {recommended}. The other rows' intervals often miss where trees are clumped or "
        "evenly spaced, and persson's does so in any forest."
    ]
    if recommended == "robust" and k < 6:
        notes.append(
            f"With k = {k}, planted rows or coppice can raise robust by a tenth or a fifth and yet "
            "not show in the distances. In such a stand measure six trees."
        )
    if "orbit" not in absent:
        notes.append("orbit is an approximation: the paper does not give its regression.")
    for reason in dict.fromkeys(absent.values()):
        names = [name for name in absent if absent[name] == reason]
        notes.append(f"Absent: {listing(names)}, {reason}.")
    return notes


def _com_weights(sample: Sample) -> pd.Series:
    values = [*sample.com_weights[0], sample.mv[0], sample.vr[0]]
    return pd.Series(values, [*COM_PARTS, "MV", "VR"], name="COM")


def _sample(nearest: Nearest) -> Sample:
    if (zero := nearest.r[:, -1] == 0).any():
        raise DataError(
            f"The distance to tree {nearest.k} is zero at {zero.sum()} points, which makes the "
            "density infinite. Measure to the centre of each stem, and use 0 for no missing value."
        )
    return Sample(nearest.r, nearest.k)


def _absent(sample: Sample) -> dict[str, str]:
    """The estimators that these data cannot give, each with its reason."""
    trees = sample.r.shape[2]
    absent: dict[str, str] = {}
    if trees < 2:
        absent |= dict.fromkeys(["kv", "com"], "for want of the distance to tree k − 1")
    elif not sample.r[..., -2].all():
        absent |= dict.fromkeys(["kv", "com", "robust"], "because a distance to tree k − 1 is zero")
    if trees < sample.k:
        absent |= dict.fromkeys(["orbit", "robust"], "for want of all k distances")
    elif sample.k < 3:
        absent |= dict.fromkeys(["orbit", "robust"], "for want of k = 3 or more")
    elif not sample.r.all():
        absent["orbit"] = "because a distance is zero"
    return absent
