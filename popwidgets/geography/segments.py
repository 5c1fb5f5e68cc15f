"""Tracks cut into segments, and the sightings that were made on each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Heading, Summary, rounded
from popwidgets.errors import AssumptionWarning, DataError, number, one_of, raise_doubts
from popwidgets.geography.coordinates import ask
from popwidgets.geography.tracks import LABEL, Tracks, label_column
from popwidgets.tables import units
from popwidgets.tables.columns import Columns, find_column, fold
from popwidgets.tables.reading import Choice

_GPS_ERROR_KM = 0.1
_USUAL_SEGMENTS = 400
_EDGE_KM = 1e-4
"""A track may leave the region by this much, as when its ends were rounded."""
_MADE_HERE = ("samplelabel", "x", "y", "effort", "visits", "longitude", "latitude", "stratum")


@dataclass(frozen=True, repr=False, eq=False)
class Segments(Summary):
    """What `geography.cut` returns. Its `table` is for `distance.density_surface`."""

    tracks: Tracks
    shapes: Array
    table: pd.DataFrame
    """`Sample.Label`, `Transect.Label`, `x`, `y`, `Effort` in km or visits, and the `stratum`."""

    def attach(
        self,
        sightings: pd.DataFrame,
        *,
        distance_unit: str = "m",
        far: str | None = None,
        swap: bool = False,
    ) -> pd.DataFrame:
        """Give each sighting the label of the nearest segment.

        Parameters
        ----------
        sightings
            A table with the position of each animal or of its observer, as for `Region.place`. If
            it has a column of transects, each sighting goes to its own. If it has no `distance`,
            the positions must be the animals', and their distances from the track are added.
        distance_unit
            The unit of `distance`.
        far
            ``"keep"`` or ``"drop"`` the sightings that are far from any track.
        swap
            As in `Region.place`.

        Returns
        -------
        DataFrame
            The sightings with their `Sample.Label`, for `distance.fit`. Those made from a part of a
            track outside the region are left out, as that effort is.

        Examples
        --------
        >>> import pandas as pd
        >>> from popwidgets import datasets, geography
        >>> region = geography.read_region(datasets.path("coast_region"))
        >>> line = pd.DataFrame({"x1": [0], "y1": [-10], "x2": [0], "y2": [10], "line": ["A"]})
        >>> segments = geography.cut(geography.read_tracks(line, region), 5)
        >>> seen = segments.attach(pd.DataFrame({"x": [0.04], "y": [2]}))
        >>> seen["Sample.Label"].item(), seen["distance"].round(3).item()
        ('A-3', 40.0)
        """
        one_of("far", far, (None, "keep", "drop"))
        km = units.metres(distance_unit, "distance_unit") / 1000
        table = self.tracks.region.place(sightings, swap=swap)
        columns, places = Columns(table), shapely.points(table[["x", "y"]].to_numpy())
        segment, to_segment = self._nearest(columns, places, self.shapes, self.table[LABEL])
        _, gap = self._nearest(columns, places, self.tracks.shapes, self.tracks.table[LABEL])
        if np.isinf(gap).any():
            fix = "Give it the label that its track has, or drop that column."
            columns.refuse(np.isinf(gap), label_column(table), "names no track", fix)
        is_kept = to_segment <= gap + 2 * _EDGE_KM
        if not is_kept.all():
            message = (
                f"The sightings in {columns.rows(~is_kept)} were made from outside the region, and "
                "are left out with that effort."
            )
            raise_doubts([AssumptionWarning(message)])

        if (measured := _distance_column(table)) is None:
            table["distance"] = gap / km
            reach = 5 * np.quantile(gap, 0.9) + _GPS_ERROR_KM
        else:
            reach = 2 * np.nanmax(np.abs(columns.numbers(measured)), initial=0) * km + _GPS_ERROR_KM
        is_far = is_kept & (gap > reach)
        if is_far.any() and far is None:
            ask(
                f"The sightings in {columns.rows(is_far)} are up to "
                f"{rounded(gap[is_far].max(), 2)} km from any track. Each was given to the "
                "nearest.",
                Choice("They were made off effort: leave them out", {"far": "drop"}),
                Choice("They were made from those tracks", {"far": "keep"}),
            )
        if far == "drop":
            is_kept &= ~is_far
        table = table.drop(columns=[name for name in table if fold(name) == "samplelabel"])
        table["Sample.Label"] = self.table["Sample.Label"].to_numpy()[segment]
        return table[is_kept]

    @staticmethod
    def _nearest(
        columns: Columns, places: Array, shapes: Array, labels: pd.Series
    ) -> tuple[Array, Array]:
        """For each place, the nearest shape of its own transect if it has one; and how near."""
        groups = [(np.ones(len(places), bool), np.arange(len(shapes)))]
        column = label_column(columns.table)
        if column is not None and fold(column) not in ("name", "label"):
            codes, names = columns.labels(column)
            groups = [(codes == i, np.flatnonzero(labels == name)) for i, name in enumerate(names)]
        nearest, gap = np.zeros(len(places), int), np.full(len(places), np.inf)
        for rows, own in groups:
            if len(own):
                tree = shapely.STRtree(shapes[own])
                (_, found), gap[rows] = tree.query_nearest(
                    places[rows], return_distance=True, all_matches=False
                )
                nearest[rows] = own[found]
        return nearest, gap

    def _blocks(self) -> Sequence[Block]:
        return [Heading(f"{len(self.table):,} segments"), self.table.head(10)]


def _distance_column(table: pd.DataFrame) -> object:
    return next((name for name in table if "dist" in fold(name) or fold(name) == "perp"), None)


def cut(tracks: Tracks, length: float | None = None) -> Segments:
    """Clip tracks to their region, and cut each piece into equal segments, so that no stub is left.

    Parameters
    ----------
    tracks
        From `read_tracks`. Points are not cut. A column `visits` multiplies the effort.
    length
        About how long a segment should be, in km. By default there are about 400.

    Returns
    -------
    Segments
        With their `table`, and the means to `attach` sightings.

    Examples
    --------
    >>> from popwidgets import datasets, geography
    >>> region = geography.read_region(datasets.path("coast_region"))
    >>> tracks = geography.Design("parallel", spacing=10).lay_out(region, seed=1)
    >>> round(geography.cut(tracks, 5).table["Effort"].sum() / tracks.effort, 9).item()
    1.0
    """
    region = tracks.region
    outline = region.outline.buffer(_EDGE_KM)
    shapely.prepare(outline)
    if tracks.are_points:
        row = np.flatnonzero(shapely.intersects(outline, tracks.shapes))
        shapes, effort = tracks.shapes[row], np.ones(len(row))
        middles = shapely.get_coordinates(shapes)
    else:
        target = tracks.effort / _USUAL_SEGMENTS if length is None else number("length", length)
        limits.require(
            "segments", tracks.effort / (target or 1), limits.SEGMENTS, "Make them longer."
        )
        pieces = [
            (i, part) for i, line in enumerate(tracks.shapes) for part in _inside(line, outline)
        ]
        cuts = [(i, segment) for i, part in pieces for segment in _equal_parts(part, target)]
        row, shapes = np.array([i for i, _ in cuts], int), np.array([one for _, one in cuts])
        effort = shapely.length(shapes)
        middles = shapely.get_coordinates(
            shapely.line_interpolate_point(shapes, 0.5, normalized=True)
        )
    if not len(row):
        raise DataError("No track lies in the region. Check that both have the right coordinates.")
    inside = effort.sum() / tracks.effort
    if inside < 0.99:
        message = f"{1 - inside:.0%} of the tracks lie outside the region, and are left out."
        raise_doubts([AssumptionWarning(message)])

    own = tracks.table.iloc[row].reset_index(drop=True)
    steps = own.groupby(LABEL, sort=False).cumcount() + 1
    table = pd.DataFrame({"Sample.Label": own[LABEL] + "-" + steps.astype(str), LABEL: own[LABEL]})
    table[["x", "y"]], table["Effort"] = middles, effort * _visits(tracks)[row]
    shapes_of_strata = shapely.STRtree(list(region.strata.values()))
    table["stratum"] = np.array(list(region.strata))[
        shapes_of_strata.nearest(shapely.points(middles))
    ]
    region.frame.with_degrees(table)
    table = table.join(own[[name for name in own.columns[1:] if fold(name) not in _MADE_HERE]])
    table.attrs = {"column_units": {} if tracks.are_points else {"Effort": "km"}}
    return Segments(tracks, shapes, table)


def _visits(tracks: Tracks) -> Array:
    """How often each track was surveyed. For a point, that is its effort."""
    column = find_column(tracks.table, "visits")
    if column is None and tracks.are_points:
        column = find_column(tracks.table, "Effort")
    if column is None:
        return np.ones(len(tracks.table))
    columns = Columns(tracks.table)
    visits = columns.numbers(column)
    columns.refuse(
        ~(visits > 0), column, "is blank, zero or negative", "Give each track its visits."
    )
    return visits


def _inside(line: shapely.Geometry, outline: shapely.Geometry) -> list[Array]:
    """The stretches of a line in a region, in order, each as rows of x and y.

    Each step is clipped by itself. Clipping the whole would merge a return along the same way.
    """
    corners = shapely.get_coordinates(line)
    steps = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
    is_whole = shapely.contains(outline, steps)
    stretches: list[list[Array]] = []
    for step, start, end, whole in zip(steps, corners[:-1], corners[1:], is_whole, strict=True):
        if np.array_equal(start, end):
            continue
        for first, last in [(start, end)] if whole else clip(step, outline):
            if stretches and np.array_equal(stretches[-1][-1], first):
                stretches[-1].append(last)
            else:
                stretches.append([first, last])
    return [np.array(stretch) for stretch in stretches]


def clip(step: shapely.Geometry, shape: shapely.Geometry) -> list[Array]:
    """The parts of a straight line in a shape, as their two ends, in the line's own direction."""
    start = shapely.get_coordinates(step)[0]
    parts = [part for part in shapely.get_parts(step.intersection(shape)) if part.length > 1e-9]
    ends = [shapely.get_coordinates(part)[[0, -1]] for part in parts]
    ends = [pair[np.argsort(np.hypot(*(pair - start).T))] for pair in ends]
    return sorted(ends, key=lambda pair: float(np.hypot(*(pair[0] - start))))


def _equal_parts(corners: Array, target: float) -> list[shapely.Geometry]:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    cuts = np.linspace(0, along[-1], max(1, round(along[-1] / target)) + 1)
    at_cuts = np.column_stack([np.interp(cuts, along, axis) for axis in corners.T])
    first = np.searchsorted(along, cuts)  # the first corner at or after each cut
    return [
        shapely.LineString([at_cuts[i], *corners[first[i] : first[i + 1]], at_cuts[i + 1]])
        for i in range(len(cuts) - 1)
    ]
