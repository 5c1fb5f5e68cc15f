"""The lines or the points of a survey, on a region's map."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Heading, Summary, rounded
from popwidgets.errors import AssumptionWarning, DataError, listing, number, one_of, raise_doubts
from popwidgets.geography import coordinates, features, labels, writing
from popwidgets.geography.coordinates import ask
from popwidgets.geography.labels import LABEL, label_column
from popwidgets.geography.labels import LABELS as LABELS
from popwidgets.geography.region import Region
from popwidgets.tables import units
from popwidgets.tables.columns import Columns
from popwidgets.tables.read import read_table
from popwidgets.tables.reading import Choice

_STARTS, _ENDS = ("start", "begin", "from", "1"), ("end", "stop", "finish", "to", "2")
_WANDER_M = 10
"""How far the position of a GPS strays while it is held still."""


@dataclass(frozen=True, repr=False, eq=False)
class Tracks(Summary):
    """What `geography.read_tracks` and `Design.lay_out` return: lines, or points."""

    region: Region
    shapes: Array
    """A shapely line or point for each row of `table`, in km."""
    table: pd.DataFrame
    """`Transect.Label`, and whatever else is known of each. Rows may share a label."""

    @property
    def are_points(self) -> bool:
        return bool(len(self.shapes) and shapely.get_dimensions(self.shapes[0]) == 0)

    @property
    def effort(self) -> float:
        """The km of line, or the number of points."""
        return float(len(self.shapes) if self.are_points else shapely.length(self.shapes).sum())

    def ends(self) -> pd.DataFrame:
        """Where each piece starts and ends, as a sheet for the field.

        Returns
        -------
        DataFrame
            `table`, with positions on the map and in degrees. A line has its `length (km)`, and its
            `bearing` from true north as it sets out.

        Examples
        --------
        >>> from popwidgets import datasets, geography
        >>> region = geography.read_region(datasets.path("coast_region"))
        >>> tracks = geography.Design("points", spacing=20).lay_out(region, seed=1)
        >>> list(tracks.ends())
        ['Transect.Label', 'stratum', 'x', 'y', 'longitude', 'latitude']
        """
        table, frame = self.table.copy(), self.region.frame
        if self.are_points:
            table[["x", "y"]] = shapely.get_coordinates(self.shapes)
            frame.with_degrees(table)
            return table
        for end, position in ((" start", 0), (" end", -1)):
            table[[f"x{end}", f"y{end}"]] = shapely.get_coordinates(
                shapely.get_point(self.shapes, position)
            )
            frame.with_degrees(table, f"x{end}", f"y{end}", end)
        table["length (km)"] = shapely.length(self.shapes)
        table["bearing"] = frame.bearings(
            *(table[[f"x {e}", f"y {e}"]].to_numpy() for e in ("start", "end"))
        )
        return table

    def export(self, path: str | os.PathLike[str]) -> Path:
        """Write them for a GPS, a GIS or a clipboard.

        Parameters
        ----------
        path
            A file that ends in .gpx, .geojson or .csv. The last holds `ends()`, but on a local
            grid its x and y are in the unit of the region's file.

        Returns
        -------
        Path
            The file.

        Examples
        --------
        >>> import tempfile
        >>> from popwidgets import datasets, geography
        >>> region = geography.read_region(datasets.path("coast_region"))
        >>> tracks = geography.Design("zigzag", effort=600).lay_out(region, seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tracks.export(f"{folder}/cruise.gpx").name
        'cruise.gpx'
        """
        file = Path(path).expanduser()
        return writing.write(file, self.content(file.suffix))

    def content(self, ending: str) -> bytes:
        """What `export` writes to a file with this ending."""
        kind = writing.kind_of(ending, (".gpx", ".geojson", ".csv"))
        if kind == ".csv":
            return writing.csv(self._sheet())
        in_degrees = shapely.transform(self.shapes, self.region.frame.to_degrees)
        if kind == ".gpx":
            return writing.gpx(in_degrees, self.table[LABEL].tolist())
        return writing.geojson(in_degrees, self.table)

    def _sheet(self) -> pd.DataFrame:
        """The ends, such that `read_tracks` gives them back."""
        if (shapely.get_num_points(self.shapes) > 2).any():
            message = "A CSV file has only the ends of each line. GPX and GeoJSON keep the bends."
            raise_doubts([AssumptionWarning(message)])
        table = self.ends()
        axes = ["x", "y"] if self.are_points else ["x start", "y start", "x end", "y end"]
        table[axes] *= 1000 / units.metres(self.region.frame.unit)
        return table

    def _blocks(self) -> Sequence[Block]:
        count = len(self.shapes) if self.are_points else self.table[LABEL].nunique()
        size = (
            f"{count:,} points"
            if self.are_points
            else f"{count:,} lines, {rounded(self.effort)} km in all"
        )
        return [Heading(f"Tracks: {size}"), self.ends().head(10)]


def read_tracks(
    source: str | os.PathLike[str] | pd.DataFrame,
    region: Region,
    *,
    crs: str | None = None,
    layer: str | None = None,
    swap: bool = False,
    confirm: Collection[str] | None = None,
    breaks: str | None = None,
    simplify: float | None = None,
) -> Tracks:
    """Read the lines that were travelled, or the points that were visited.

    Parameters
    ----------
    source
        GPX, or any format of `read_region`. Or a table with a row for each straight line, with
        columns such as `lon start`, `lat start`, `lon end` and `lat end`; or with `longitude` and
        `latitude` for points. Its other columns pass to the segments.
    region
        The region on whose map to put them.
    crs, layer, swap
        As in `read_region`. Columns called x and y are by default in the region's own system. The
        layers of GPX are "tracks", "routes" and "waypoints", and the first that has any is read.
    confirm
        As in `read_region`. ``["repeats"]`` says that rows of a table which are alike, or points
        which share a label, are meant.
    breaks
        ``"keep"`` or ``"drop"`` the stretches of a GPX track in which nothing was logged.
    simplify
        Straighten any wandering of up to this many metres, as a GPS logs during a pause.

    Returns
    -------
    Tracks
        To `cut` into segments.

    Examples
    --------
    >>> import pandas as pd
    >>> from popwidgets import datasets, geography
    >>> region = geography.read_region(datasets.path("coast_region"))
    >>> line = pd.DataFrame({"lon1": [-8], "lat1": [56.9], "lon2": [-8], "lat2": [57.1]})
    >>> round(geography.read_tracks(line, region).effort, 1)
    22.3
    """
    one_of("breaks", breaks, (None, "keep", "drop"))
    if not isinstance(region, Region) or not isinstance(source, pd.DataFrame | str | os.PathLike):
        raise DataError("read_tracks takes a file or a table, and then a region from read_region.")
    topics = coordinates.confirmed(confirm)
    ending = "" if isinstance(source, pd.DataFrame) else Path(source).suffix.lower()
    if ending in features.ENDINGS:
        shapes, table, own_crs = _from_features(Path(source), layer, breaks, region)
        crs = crs or own_crs
    else:
        sheet = source if isinstance(source, pd.DataFrame) else _read_sheet(Path(source))
        shapes, table, are_degrees = _from_table(sheet, region)
        crs = region.frame.system_of(are_degrees, crs)
        if "repeats" not in topics:
            _ask_about_repeats(shapes, table, sheet)
    is_sure = "coordinates" in topics
    shapes = shapely.transform(
        shapes, lambda xy: region.to_map(xy, crs, swap, "the tracks", is_sure)
    )
    if simplify is not None and number("simplify", simplify, inclusive=True) > 0:
        shapes = _straightened(shapes, simplify)
    elif simplify is None and ending == ".gpx":
        _ask_about_wandering(shapes)
    return Tracks(region, shapes, table)


def _from_features(
    path: Path, layer: str | None, breaks: str | None, region: Region
) -> tuple[Array, pd.DataFrame, str | None]:
    found = features.read_features(path, layer, breaks)
    wanted = found.of_kind(features.LINES) or found.of_kind(features.POINTS)
    if not wanted:
        raise DataError(f"{path.name} has no lines and no points.")
    properties = pd.DataFrame([feature.properties for feature in wanted], range(len(wanted)))
    table = labels.labelled(properties, allow_blanks=True)
    shapes, row = shapely.get_parts([feature.shape for feature in wanted], return_index=True)
    is_local = region.frame.map is None and path.suffix.lower() != ".gpx"
    crs = None if is_local else found.crs or region.frame.crs
    return shapes, table.iloc[row].reset_index(drop=True), crs


def _read_sheet(path: Path) -> pd.DataFrame:
    """A table in which labels such as 1.1 and 1.10 stay apart."""
    table = read_table(path)
    column = label_column(table)
    if column in table.attrs.get("respelt", ()):
        return read_table(path, text=[str(column)])
    return table


def _from_table(table: pd.DataFrame, region: Region) -> tuple[Array, pd.DataFrame, bool]:
    """The shapes, the other columns, and whether the positions are degrees."""
    start, end, point = (
        coordinates.pair_of_columns(table, *ends, is_local=region.frame.map is None)
        for ends in (_STARTS, _ENDS, [""])
    )
    pairs = [start or point, end] if end else [None if start else point]
    known = [pair for pair in pairs if pair is not None]
    if len(known) < len(pairs) or len({are_degrees for _, are_degrees in known}) > 1 or table.empty:
        raise DataError(
            "A table of tracks needs rows with 'lon start', 'lat start', 'lon end' and 'lat end'; "
            "or for points, 'lon' and 'lat'. x and y serve too. It has "
            f"{listing(table.columns, 20)}."
        )
    places = [coordinates.positions(Columns(table), names) for names, _ in known]
    shapes = shapely.linestrings(np.stack(places, axis=1)) if end else shapely.points(places[0])
    rest = table.drop(columns=[name for names, _ in known for name in names])
    return shapes, labels.labelled(rest, allow_blanks=False), known[0][1]


def _ask_about_repeats(shapes: Array, table: pd.DataFrame, sheet: pd.DataFrame) -> None:
    """A flat file repeats a line for each sighting, and a GPS's log has a row for each corner."""
    is_repeat = pd.Series(shapely.to_wkb(shapes)).duplicated().to_numpy()
    are_points = shapely.get_dimensions(shapes[0]) == 0
    has_stations = label_column(table, labels.POINTS) is not None
    if is_repeat.any():
        ask(
            f"The tracks in {Columns(sheet).rows(is_repeat)} repeat earlier ones, and each was "
            "counted as effort.",
            Choice("They were surveyed again", {"confirm": ["repeats"]}),
            Choice("They were surveyed once: keep one row for each", {}),
        )
    elif are_points and table[LABEL].duplicated().any() and not has_stations:
        ask(
            "Several rows of the tracks share a label, and each was taken as a point transect.",
            Choice("They are points", {"confirm": ["repeats"]}),
            Choice(
                "They are the corners of lines: give each leg a start and an end, or use GPX", {}
            ),
        )


def _straightened(shapes: Array, metres: float) -> Array:
    return shapely.simplify(shapes, metres / 1000, preserve_topology=False)


def _ask_about_wandering(shapes: Array) -> None:
    logged = shapely.length(shapes).sum()
    straight = shapely.length(_straightened(shapes, _WANDER_M)).sum()
    if logged > 1.05 * straight:
        ask(
            f"Of the {rounded(logged)} km of track, {1 - straight / logged:.0%} is wandering of "
            f"under {_WANDER_M} m. It was counted as effort.",
            Choice("It is the error of the GPS: straighten it", {"simplify": _WANDER_M}),
            Choice("The tracks do wind so", {"simplify": 0}),
        )
