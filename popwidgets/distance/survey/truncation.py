"""The last step of reading: choosing the range of distances, and sorting detections into bins.

One rule holds throughout: a distance on either end of the range is kept, and bins are closed on
the right, the first on both sides.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from popwidgets.common.arrays import Array
from popwidgets.distance import formulas
from popwidgets.distance.survey.reader import Survey
from popwidgets.errors import AssumptionWarning, DataError, Doubts, listing, number
from popwidgets.tables.reading import LeftOut, Reading

_SLACK = 1e-12
"""Relative allowance at an edge, so that converting units cannot move a distance across it."""


@dataclass(frozen=True)
class Detections:
    """The detections within the range."""

    survey: Survey
    rows: Array
    """Their positions in the table."""
    distance: Array
    """Their exact distances, or the middles of their intervals."""
    edges: Array
    """The two ends of the range, with any bin edges between."""
    bins: Array | None
    doubts: Doubts
    part: str = ""
    """The stratum or the like to which they belong, if they are only some of the survey's."""

    @property
    def left(self) -> float:
        return float(self.edges[0])

    @property
    def width(self) -> float:
        return float(self.edges[-1])

    @property
    def transect(self) -> Array:
        """Each detection's transect; all one if the data record no effort."""
        known = self.survey.transect
        return np.zeros(len(self.rows), int) if known is None else known[self.rows]

    @property
    def reading(self) -> Reading:
        """How the table was read, with the detections that lie outside the range."""
        survey = self.survey
        outside = survey.detected.copy()
        outside[self.rows] = False
        if not outside.any():
            return survey.reading
        why = f"outside the range of {self.left:g} to {self.width:g}"
        left_out = (*survey.reading.left_out, LeftOut(survey.columns.rows(outside), why))
        return replace(survey.reading, left_out=left_out)

    def only(self, positions: Array, part: str) -> "Detections":
        """Those at some positions, for a detection function of their own."""
        bins = None if self.bins is None else self.bins[positions]
        rows, distance = self.rows[positions], self.distance[positions]
        return Detections(self.survey, rows, distance, self.edges, bins, (), part)

    def covered_area(self, effort: Array) -> Array:
        """The strips or rings searched with this effort, in the survey's unit of area."""
        area = formulas.covered_area(effort, self.width, self.left, self.survey.points)
        return area * self.survey.units.factor

    def same_as(self, other: "Detections") -> bool:
        """Whether two fits saw the same distances, so that their AICs compare."""
        if (self.bins is None, self.survey.points) != (other.bins is None, other.survey.points):
            return False
        mine, theirs = (np.sort(d.distance if d.bins is None else d.bins) for d in (self, other))
        pairs = ((self.edges, other.edges), (mine, theirs))
        return all(len(a) == len(b) and np.allclose(a, b, rtol=1e-10, atol=0) for a, b in pairs)


def bin_of(distance: Array, edges: Array) -> Array:
    """The bin of each distance within the edges."""
    return np.clip(np.searchsorted(edges * (1 + _SLACK), distance) - 1, 0, len(edges) - 2)


def check_cutpoints(cutpoints: ArrayLike) -> Array:
    """Cutpoints as an increasing array."""
    try:
        edges = np.array(cutpoints, float)
    except (TypeError, ValueError):
        edges = np.zeros(0)
    usable = edges.ndim == 1 and 2 <= len(edges) <= 1000 and np.isfinite(edges).all()
    if not usable or edges[0] < 0 or (np.diff(edges) <= 0).any():
        raise DataError(
            f"cutpoints must be increasing distances, as in [0, 10, 25]; got {cutpoints!s}."
        )
    return edges


def truncate(
    survey: Survey, truncation: float | str | None, left: float, cutpoints: ArrayLike | None
) -> Detections:
    """Keep the detections from `left` to `truncation`."""
    left = number("left", left or 0, inclusive=True)
    edges = None if cutpoints is None else check_cutpoints(cutpoints)
    if survey.intervals is None:
        assert survey.distance is not None
        distance = survey.distance
    else:
        distance, edges = survey.intervals.mean(axis=0), _interval_edges(survey, edges)
    width = _width(truncation, distance[survey.detected], edges)
    if width <= left:
        raise DataError(f"The truncation distance ({width:g}) must be above left ({left:g}).")
    if width > survey.open_from * (1 + 1e-9):
        raise DataError(
            f"Some detections are recorded only as beyond {survey.open_from:g}, so those from "
            f"there to {width:g} are incomplete. Pass truncation={survey.open_from:g} or less."
        )
    doubts = []
    if cutpoints is None and edges is not None and _is_one_bin_past(width, edges):
        # Intervals reveal only the bins that held something; the last one may have been empty.
        message = (
            f"No interval reaches past {edges[-1]:g}, so {edges[-1]:g} to {width:g} is taken as a "
            f"bin that was searched and found empty. If it was not, truncate at {edges[-1]:g}."
        )
        doubts.append(AssumptionWarning(message))
        edges = np.append(edges, width)
    if edges is not None:
        edges = edges[_edge("left", left, edges) : _edge("truncation", width, edges) + 1]
    rows = np.flatnonzero((distance >= left * (1 - _SLACK)) & (distance <= width * (1 + _SLACK)))
    total = int(survey.detected.sum())
    if not len(rows):
        raise DataError(
            f"No detection lies from {left:g} to {width:g}: distances run from "
            f"{np.nanmin(distance):g} to {np.nanmax(distance):g}. Change truncation or left."
        )
    if len(rows) < total / 2:
        message = f"The range {left:g} to {width:g} keeps only {len(rows)} of {total} detections."
        if not left:
            message += (
                " A number is a distance; to drop a share of the detections, write it as '10%'."
            )
        doubts.append(AssumptionWarning(message))
    if truncation is None and edges is None:
        doubts += _far_outliers(distance[rows])
    distance = np.clip(distance[rows], left, width)
    if edges is None:
        return Detections(survey, rows, distance, np.array([left, width]), None, tuple(doubts))
    return Detections(survey, rows, distance, edges, bin_of(distance, edges), tuple(doubts))


def _far_outliers(distances: Array) -> list[AssumptionWarning]:
    """A warning if a few distances lie far past the rest, and so would set the curve's scale."""
    if len(distances) < 20 or distances.max() <= 5 * distances.mean():
        return []  # the second test spares most surveys the sort below
    usual = float(np.quantile(distances, 0.95))
    if not 0 < 5 * usual < distances.max():
        return []
    message = (
        f"The largest distance is {distances.max():g}, though 95% are within {usual:.3g}. With no "
        "truncation it can put the estimate far out. Check it, or truncate, as with '5%'."
    )
    return [AssumptionWarning(message)]


def _is_one_bin_past(width: float, edges: Array) -> bool:
    return bool(1e-9 * width < width - edges[-1] <= 1.5 * np.diff(edges).max())


def _width(truncation: float | str | None, distances: Array, edges: Array | None) -> float:
    if truncation is None:
        return float(distances.max() if edges is None else edges[-1])
    if not isinstance(truncation, str):
        return number("truncation", truncation)
    text = truncation.strip()
    try:
        value = float(text.removesuffix("%"))
    except ValueError:
        raise DataError(
            f"truncation must be a distance, or a share like '5%'; got {text!r}."
        ) from None
    if not text.endswith("%"):
        return number("truncation", value)
    if edges is not None:
        raise DataError(f"Binned data are truncated at an edge, not by a share: {_edges(edges)}.")
    share = number("A percentage truncation", value, 0, 99, inclusive=True) / 100
    return float(np.quantile(distances, 1 - share))


def _edges(edges: Array) -> str:
    return listing((f"{edge:.10g}" for edge in edges), 30)


def _edge(name: str, value: float, edges: Array) -> int:
    matches = np.flatnonzero(np.isclose(edges, value, rtol=1e-9, atol=0))
    if not len(matches):
        raise DataError(
            f"{name} is {value:g}, but it must be one of the bin edges: {_edges(edges)}."
        )
    return int(matches[0])


def _interval_edges(survey: Survey, cutpoints: Array | None) -> Array:
    """The edges of recorded intervals, or the cutpoints if no interval crosses one."""
    assert survey.intervals is not None and survey.edges is not None
    begin, end = survey.intervals
    edges = cutpoints
    if edges is None:
        edges = np.unique(np.append(survey.edges, 0))
        edges = check_cutpoints(edges[np.append(True, np.diff(edges) > 1e-9 * edges[1:])])
    crossed = np.searchsorted(edges, end * (1 - 1e-9)) > np.searchsorted(
        edges, begin * (1 + 1e-9), "right"
    )
    source = "other intervals" if cutpoints is None else "the cutpoints"
    fix = f"Use one set of bins; the edges are {_edges(edges)}."
    problem = f"starts an interval that conflicts with {source}"
    roles = [role for role in ("distbegin", "distance", "radial") if survey.columns.has(role)]
    if not roles and (crossed & survey.detected).any():
        raise DataError(f"The columns of bands conflict with {source}. {fix}")
    for role in roles:
        survey.columns.refuse(crossed & survey.detected, role, problem, fix)
    return edges
