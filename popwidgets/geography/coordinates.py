"""From the coordinates in a file to a flat map in km, and the questions that they can raise.

The map is Lambert's azimuthal equal-area, centred on the region. Areas are then exact, and lengths
are within 0.1% up to 500 km from the centre.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from popwidgets.common.arrays import Array
from popwidgets.errors import DataError, one_of, raise_doubts
from popwidgets.tables import units
from popwidgets.tables.columns import ColumnName, Columns, as_names, fold
from popwidgets.tables.reading import Choice, Question

DEGREES = "OGC:CRS84"
"""Longitude and then latitude, on WGS 84, as a GPS gives them."""
_OUR_MAP = "+proj=laea +lon_0={:.6g} +lat_0={:.6g} +ellps=WGS84 +units=km"
_IS_OUR_MAP = re.compile(r"\+proj=laea \+lon_0=-?[\d.]+ \+lat_0=-?[\d.]+ \+ellps=WGS84 \+units=km")
LONGITUDE = ("longitude", "lon", "long", "lng", "decimallongitude")
LATITUDE = ("latitude", "lat", "decimallatitude")
EASTING, NORTHING = ("x", "easting", "xcoord", "pointx"), ("y", "northing", "ycoord", "pointy")
_UNIT = re.compile(r"\((m|dd|deg|(decimal)?degrees|°|°?[ne])\)$|(dd|deg)$")
"""How the header of a coordinate may end. One in °W or °S has the wrong sign, and is not here."""
TOPICS = {
    "coordinates": "the coordinates are as stated, though they look otherwise",
    "repeats": "rows of tracks that are alike, or that share a label, are meant",
}


def confirmed(confirm: Collection[str] | None) -> list[object]:
    return [one_of("confirm", topic, TOPICS) for topic in as_names("confirm", confirm)]


def ask(noticed: str, *choices: Choice) -> None:
    raise_doubts([Question(noticed, choices).warning()])


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(system(source), system(target), always_xy=True)
    except ProjError as error:
        raise DataError(
            f"The coordinate system {system(source).name!r} has no place on the Earth. Give the "
            "right crs, or read the region as a local grid, as with unit='m'."
        ) from error


def system(name: object) -> CRS:
    try:
        return CRS.from_user_input(name)
    except CRSError as error:
        raise DataError(
            f"crs must name a coordinate system, as in 'EPSG:27700'; got {name!r}."
        ) from error


def transform(xy: Array, source: str, target: str) -> Array:
    """Rows of x and y, from one system to another."""
    if source == target:
        return xy
    moved = np.column_stack(_transformer(source, target).transform(*xy.T.tolist()))
    if not np.isfinite(moved).all():
        raise DataError("Some coordinates are not on the Earth. Check them, and their crs.")
    return moved


def map_around(degrees: Array, stated: object = None) -> str:
    """The map for some places. Their middle is taken on the globe, so 180° is no edge."""
    if isinstance(stated, str) and _IS_OUR_MAP.fullmatch(stated):
        return stated
    lon, lat = np.radians(degrees).T
    rays = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = (rays.min(axis=0) + rays.max(axis=0)) / 2
    middle = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return _OUR_MAP.format(*(middle.round(3) + 0.0))


def unwrapped(degrees: Array, middle: float) -> Array:
    """Places with their longitudes within 180° of a middle one, so that −179 may become 181."""
    turns = np.round((degrees[:, 0] - middle) / 360)
    return degrees - np.outer(turns, [360, 0])


def could_be_degrees(xy: Array) -> bool:
    return bool((np.abs(xy[:, 0]) <= 360).all() and (np.abs(xy[:, 1]) <= 90).all())


def ask_if_degrees(xy: Array, metres: float, what: str) -> None:
    """Degrees that are taken for metres make a tiny region, far from the origin for its size."""
    extent = np.ptp(xy, axis=0).max()
    is_remote = np.abs(xy).max() > 4 * extent
    if could_be_degrees(xy) and is_remote and extent * metres < 5000:
        ask(
            f"The coordinates of {what} look like longitude and latitude, but were taken as "
            f"lengths, which makes it {extent * metres:.3g} m across.",
            Choice("They are degrees", {"crs": "EPSG:4326", "unit": None}),
            Choice("They are lengths", {"confirm": ["coordinates"]}),
        )


@dataclass(frozen=True)
class Frame:
    """How a region's own file, and so its other files, are put on its map."""

    map: str | None
    """The map's projection; None for a local grid that has no place on the Earth."""
    crs: str | None
    """The system of columns called x and y, if that was given."""
    unit: str = "km"
    """For a local grid, the unit of its files."""

    def system_of(self, are_degrees: bool, crs: str | None) -> str | None:
        """The system of two columns. A map projection cannot be that of longitude and latitude."""
        if are_degrees:
            return crs if crs is not None and system(crs).is_geographic else DEGREES
        return crs or self.crs

    def to_map(self, xy: Array, crs: str | None) -> Array:
        """With no `crs`, the numbers are those of the local grid, or of the map itself."""
        if crs is None:
            return xy * (units.metres(self.unit) / 1000)
        if self.map is None:
            raise DataError(
                "The region is on a local grid, so longitude and latitude cannot be put on it. "
                "Read the region with its crs."
            )
        if system(crs).is_geographic and not could_be_degrees(xy):
            raise DataError(
                f"Coordinates as large as {np.abs(xy).max():,.0f} cannot be longitude and "
                "latitude. Say what they are, as in crs='EPSG:27700'."
            )
        # The map names no datum, so going straight to it would skip a shift of perhaps 100 m.
        return transform(transform(xy, crs, DEGREES), DEGREES, self.map)

    def to_degrees(self, xy: Array) -> Array:
        if self.map is None:
            raise DataError(
                "The region is on a local grid, with no longitude and latitude. Use CSV."
            )
        return transform(xy, self.map, DEGREES)

    def bearings(self, starts: Array, ends: Array) -> Array:
        """Degrees clockwise from true north, or on a local grid from its own north."""
        if self.map is None:
            return np.degrees(np.arctan2(*(ends - starts).T)).round(1) % 360
        first, last = (self.to_degrees(xy).T.tolist() for xy in (starts, ends))
        return np.round(Geod(ellps="WGS84").inv(*first, *last)[0], 1) % 360

    def with_degrees(self, table: pd.DataFrame, x: str = "x", y: str = "y", end: str = "") -> None:
        """Add the longitude and the latitude of two columns, if the map has any."""
        if self.map is not None:
            degrees = self.to_degrees(table[[x, y]].to_numpy(float)).round(7)
            table[f"longitude{end}"], table[f"latitude{end}"] = degrees.T


def pair_of_columns(
    table: pd.DataFrame, *ends: str, is_local: bool = False
) -> tuple[list[ColumnName], bool] | None:
    """The columns of a position, and whether they are degrees. `ends` may be 'start' or '1'.

    Of a table that has both, the degrees are taken, unless it is for a local grid.
    """
    folded = {_UNIT.sub("", fold(column)): column for column in table.columns}
    kinds = [((LONGITUDE, LATITUDE), True), ((EASTING, NORTHING), False)]
    for axes, are_degrees in reversed(kinds) if is_local else kinds:
        found = []
        for names in axes:
            spellings = [n for name in names for end in ends for n in (name + end, end + name)]
            found += [folded[name] for name in spellings if name in folded][:1]
        if len(found) == 2:
            return found, are_degrees
    return None


def positions(columns: Columns, names: list[ColumnName]) -> Array:
    """Two columns as rows of x and y, with none blank."""
    values = [columns.numbers(name) for name in names]
    for name, numbers in zip(names, values, strict=True):
        columns.refuse(np.isnan(numbers), name, "is blank", "Give every row its position.")
    return np.column_stack(values)
