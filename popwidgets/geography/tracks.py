"""The lines or the points of a survey, on a region's map."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Heading, Summary, rounded
from popwidgets.errors import DataError, listing
from popwidgets.geography import coordinates, features, writing
from popwidgets.geography.coordinates import DEGREES
from popwidgets.geography.region import Region
from popwidgets.tables.columns import ColumnName, Columns, fold
from popwidgets.tables.labels import label_text
from popwidgets.tables.read import read_table

LABEL = "Transect.Label"
LABELS = ("transectlabel", "transect", "line", "track", "point", "name", "label")
_STARTS, _ENDS = ("start", "begin", "from", "1"), ("end", "to", "2")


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
            A file that ends in .gpx, .geojson or .csv.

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
            return writing.csv(self.ends())
        in_degrees = shapely.transform(self.shapes, self.region.frame.to_degrees)
        if kind == ".gpx":
            return writing.gpx(in_degrees, self.table[LABEL].tolist())
        return writing.geojson(in_degrees, self.table)

    def _blocks(self) -> Sequence[Block]:
        count = self.table[LABEL].nunique()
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
        As in `read_region`. Columns called x and y are by default in the region's own system.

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
    if isinstance(source, pd.DataFrame):
        shapes, table, own_crs = _from_table(source, region)
    elif Path(source).suffix.lower() in features.ENDINGS:
        shapes, table, own_crs = _from_features(Path(source), layer, region)
    else:
        shapes, table, own_crs = _from_table(read_table(source), region)
    on_map = shapely.transform(
        shapes, lambda xy: region.to_map(xy, crs or own_crs, swap, "the tracks")
    )
    return Tracks(region, on_map, _labelled(table))


def _from_features(
    path: Path, layer: str | None, region: Region
) -> tuple[Array, pd.DataFrame, str | None]:
    found = features.read_features(path, layer)
    wanted = found.of_kind(features.LINES) or found.of_kind(features.POINTS)
    if not wanted:
        raise DataError(f"{path.name} has no lines and no points.")
    table = _labelled(pd.DataFrame([feature.properties for feature in wanted], range(len(wanted))))
    shapes, row = shapely.get_parts([feature.shape for feature in wanted], return_index=True)
    is_local = region.frame.map is None and path.suffix.lower() != ".gpx"
    return shapes, table.iloc[row], None if is_local else found.crs or region.frame.crs


def _from_table(table: pd.DataFrame, region: Region) -> tuple[Array, pd.DataFrame, str | None]:
    start = coordinates.pair_of_columns(table, *_STARTS)
    end = coordinates.pair_of_columns(table, *_ENDS)
    point = coordinates.pair_of_columns(table, "")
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
    return shapes, rest, DEGREES if known[0][1] else region.frame.crs


def label_column(table: pd.DataFrame) -> ColumnName | None:
    """The column that names each row's transect, if one does."""
    folded = {fold(column): column for column in table.columns}
    return next((folded[name] for name in LABELS if name in folded), None)


def _labelled(table: pd.DataFrame) -> pd.DataFrame:
    """A table whose first column is the label. A row that has none gets its number."""
    column = label_column(table)
    given = [None] * len(table) if column is None else table[column].tolist()
    labels = [
        f"#{i + 1}" if pd.isna(name) or name == "" else label_text(name)
        for i, name in enumerate(given)
    ]
    rest = table.drop(columns=[] if column is None else [column]).reset_index(drop=True)
    rest.attrs = {}
    rest.insert(0, LABEL, labels)
    return rest
