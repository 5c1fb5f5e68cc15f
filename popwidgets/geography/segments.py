"""Tracks cut into segments, and the sightings that were made on each."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Heading, Summary, rounded
from popwidgets.errors import AssumptionWarning, DataError, number, one_of, raise_doubts
from popwidgets.geography import sightings as sheet
from popwidgets.geography.coordinates import ask
from popwidgets.geography.labels import LABEL
from popwidgets.geography.region import require_table
from popwidgets.geography.tracks import Tracks
from popwidgets.tables import units
from popwidgets.tables.columns import Columns, find_column, fold
from popwidgets.tables.reading import Choice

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
        crs: str | None = None,
        confirm: Collection[str] | None = None,
    ) -> pd.DataFrame:
        """Give each sighting the label of the nearest segment.

        Parameters
        ----------
        sightings
            A table with the position of each animal or of its observer, as for `Region.place`. If
            it has a column of transects, each sighting goes to its own. If it has no `distance`,
            the positions must be the animals', and their distances from the track are added.
            A row with neither a position nor a distance is no sighting.
        distance_unit
            The unit of `distance`.
        far
            ``"keep"`` or ``"drop"`` the sightings that are far from any track.
        swap, crs, confirm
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
        require_table(sightings)
        table = self.tracks.region.place(
            sheet.without_empty_rows(sightings), swap=swap, crs=crs, confirm=confirm
        )
        columns, places = Columns(table), shapely.points(table[["x", "y"]].to_numpy())
        own = sheet.own_transects(table, self.tracks)
        segment, to_segment = sheet.nearest(places, own, self.shapes, self.table[LABEL])
        _, gap = sheet.nearest(places, own, self.tracks.shapes, self.tracks.table[LABEL])
        is_kept = to_segment <= gap + 2 * _EDGE_KM
        if not is_kept.all():
            message = (
                f"The sightings in {columns.rows(~is_kept)} were made from outside the region, and "
                "are left out with that effort."
            )
            raise_doubts([AssumptionWarning(message)])

        is_far = is_kept & (gap > sheet.reach(table, gap, distance_unit))
        if not sheet.distance_columns(table):
            sheet.warn_of_other_distances(table)
            table["distance"] = gap / km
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

    def _blocks(self) -> Sequence[Block]:
        return [Heading(f"{len(self.table):,} segments"), self.table.head(10)]


def cut(tracks: Tracks, length: float | None = None) -> Segments:
    """Clip tracks to their region, and cut each piece into equal segments, so that no stub is left.

    A track is also cut where it passes between strata, unless that would leave a piece under a
    quarter of `length`. A segment's stratum is that of its middle.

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
    if not isinstance(tracks, Tracks):
        raise DataError(f"cut takes the result of read_tracks; got {type(tracks).__name__}.")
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
        if len(region.strata) > 1:
            borders = shapely.union_all(shapely.boundary(list(region.strata.values())))
            shapely.prepare(borders)
            pieces = [(i, side) for i, part in pieces for side in _split(part, borders, target / 4)]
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

    if not tracks.are_points:
        _compare_with_stated_effort(tracks)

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


def _compare_with_stated_effort(tracks: Tracks) -> None:
    """A line's own `Effort` is replaced by its length, which matters if it was walked twice."""
    column = find_column(tracks.table, "Effort")
    if column is None:
        return
    # A line in several parts may give its whole effort on each, so only the others are compared.
    is_single = ~tracks.table[LABEL].duplicated(keep=False).to_numpy()
    stated = Columns(tracks.table).numbers(column, needed=False)
    known = is_single & (stated > 0)
    metres = 1000 * (shapely.length(tracks.shapes) * _visits(tracks))[known]
    in_units = (stated[known] * units.metres(unit) for unit in ("m", "km", "mi", "nmi"))
    if not any(np.allclose(effort, metres, rtol=0.05) for effort in in_units):
        message = (
            f"Column {column!r} differs from the lengths of the lines, which were used instead. "
            "If a line was surveyed more than once, say how often in a column 'visits'."
        )
        raise_doubts([AssumptionWarning(message)])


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


def _split(corners: Array, borders: shapely.Geometry, shortest: float) -> list[Array]:
    """A stretch cut where it crosses borders, into pieces that are not too short."""
    along = _along(corners)
    steps = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
    crossing = np.flatnonzero(shapely.intersects(borders, steps))
    places, which = shapely.get_coordinates(
        shapely.intersection(steps[crossing], borders), return_index=True
    )
    step, cuts = crossing[which], [0.0]
    for km in np.sort(along[step] + np.hypot(*(places - corners[step]).T)):
        if cuts[-1] + shortest < km < along[-1] - shortest:
            cuts.append(km)
    return _between(corners, np.append(cuts, along[-1]))


def _equal_parts(corners: Array, target: float) -> list[shapely.Geometry]:
    length = _along(corners)[-1]
    cuts = np.linspace(0, length, max(1, round(length / target)) + 1)
    return [shapely.LineString(part) for part in _between(corners, cuts)]


def _along(corners: Array) -> Array:
    """How far along a stretch each of its corners is."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))


def _between(corners: Array, cuts: Array) -> list[Array]:
    """The corners of a stretch from each cut to the next."""
    along = _along(corners)
    at_cuts = np.column_stack([np.interp(cuts, along, axis) for axis in corners.T])
    first = np.searchsorted(along, cuts)  # the first corner at or after each cut
    return [
        np.vstack([at_cuts[i], corners[first[i] : first[i + 1]], at_cuts[i + 1]])
        for i in range(len(cuts) - 1)
    ]
