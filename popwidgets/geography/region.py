"""A study region: an outline with any holes and strata, on a flat map in km."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Heading, Summary, rounded
from popwidgets.errors import AssumptionWarning, DataError, listing, number, one_of, raise_doubts
from popwidgets.geography import coordinates
from popwidgets.geography.coordinates import DEGREES, Frame, ask
from popwidgets.geography.features import AREAS, Feature, read_features
from popwidgets.tables import units
from popwidgets.tables.columns import Columns, as_names, fold
from popwidgets.tables.labels import label_text
from popwidgets.tables.reading import Choice

WHOLE = "region"
"""The name of the only stratum of a region that is not divided."""
TOPICS = {"coordinates": "the coordinates are as stated, though they look otherwise"}
_NAMES_OF_STRATA = ("stratum", "strata", "regionlabel", "region", "name", "label")
_USUAL_CELLS = 1500
_LARGEST_RADIUS = 2000


@dataclass(frozen=True, repr=False, eq=False)
class Region(Summary):
    """What `geography.read_region` returns. Its x and y are in km, and its areas in km²."""

    strata: Mapping[str, shapely.Geometry]
    frame: Frame

    @cached_property
    def outline(self) -> shapely.Geometry:
        """All the strata as one shape."""
        whole = shapely.union_all(list(self.strata.values()))
        shapely.prepare(whole)
        return whole

    @property
    def area(self) -> float:
        return float(self.areas.sum())

    @property
    def areas(self) -> pd.Series:
        """Each stratum's area."""
        areas = {name: shape.area for name, shape in self.strata.items()}
        return pd.Series(areas, name="area (km²)").rename_axis("stratum")

    def stratum_at(self, xy: Array) -> Array:
        """The position of each place's stratum, or −1 where it is outside them all."""
        found = np.full(len(xy), -1)
        for position, shape in enumerate(self.strata.values()):
            shapely.prepare(shape)
            found[shapely.intersects_xy(shape, *xy.T)] = position
        return found

    def grid(self, cell: float | None = None) -> pd.DataFrame:
        """Square cells that cover the region, cut at its edges and between its strata.

        Parameters
        ----------
        cell
            The side of a cell, in km. By default there are about 1,500 cells.

        Returns
        -------
        DataFrame
            For each: the `x` and `y` of its middle, its `area` in the region, its `stratum`, and
            its `longitude` and `latitude`. Add any covariates, and give it to a `Surface`.

        Examples
        --------
        >>> from popwidgets import datasets, geography
        >>> region = geography.read_region(datasets.path("coast_region"))
        >>> round(region.grid(5)["area"].sum() / region.area, 9).item()
        1.0
        """
        side = (
            float(f"{(self.area / _USUAL_CELLS) ** 0.5:.2g}")
            if cell is None
            else number("cell", cell)
        )
        parts = []
        for name, shape in self.strata.items():
            low, high = np.floor(np.reshape(shape.bounds, (2, 2)) / side)
            limits.require("cells", np.prod(high - low + 1), limits.SEGMENTS, "Make them larger.")
            corners = np.meshgrid(*(np.arange(a, b + 1) for a, b in zip(low, high, strict=True)))
            pieces = clipped_squares(shape, side * np.reshape(corners, (2, -1)).T, side)
            pieces = pieces[shapely.area(pieces) > 1e-9 * side**2]
            x, y = shapely.get_coordinates(shapely.centroid(pieces)).T
            parts.append(
                pd.DataFrame({"x": x, "y": y, "area": shapely.area(pieces), "stratum": name})
            )
        table = pd.concat(parts, ignore_index=True)
        self.frame.with_degrees(table)
        table.attrs = {"column_units": {"area": "km2"}, "cell": side}
        return table

    def place(self, table: pd.DataFrame, *, swap: bool = False) -> pd.DataFrame:
        """A table of positions, with the region's own `x` and `y` in km.

        Parameters
        ----------
        table
            With `longitude` and `latitude`; or with `x` and `y` in the system of the region's file.
        swap
            Whether the two columns hold each other's numbers.

        Returns
        -------
        DataFrame
            A copy, in which `x` and `y` are those of the region's map.

        Examples
        --------
        >>> import pandas as pd
        >>> from popwidgets import datasets, geography
        >>> region = geography.read_region(datasets.path("coast_region"))
        >>> region.place(pd.DataFrame({"lon": [-8], "lat": [57.1]}))["y"].round(1).item()
        11.1
        """
        found = coordinates.pair_of_columns(table, "")
        if found is None:
            raise DataError(
                "The table needs longitude and latitude, or x and y. It has "
                f"{listing(table.columns, 20)}."
            )
        names, are_degrees = found
        xy = coordinates.positions(Columns(table), names)
        x, y = self.to_map(xy, DEGREES if are_degrees else self.frame.crs, swap, "the table").T
        others = table.drop(columns=[name for name in table if fold(name) in ("x", "y")])
        return others.assign(x=x, y=y)

    def to_map(self, xy: Array, crs: str | None, swap: bool, what: str) -> Array:
        """Places on the map. If they are near the region only with their axes swapped, it asks."""
        if not np.isfinite(xy).all():
            raise DataError(f"Some coordinates of {what} are not numbers.")
        given, other = (xy[:, ::-1], xy) if swap else (xy, xy[:, ::-1])
        if self._share_near(given, crs) >= 0.5:
            return self.frame.to_map(given, crs)
        if not swap and self._share_near(other, crs) >= 0.5:
            ask(
                f"The positions in {what} are near the region only with their two coordinates "
                "swapped, and so they were.",
                Choice("They are the wrong way round", {"swap": True}),
                Choice("They are somewhere else: check the file", {}),
            )
            return self.frame.to_map(other, crs)
        if crs != DEGREES and self._share_near(given, DEGREES) >= 0.5:
            ask(
                f"The x and y of {what} are near the region only as longitude and latitude, and "
                "were taken so.",
                Choice("They are: call the columns longitude and latitude", {}),
            )
            return self.frame.to_map(given, DEGREES)
        return self.frame.to_map(given, crs)

    def _share_near(self, xy: Array, crs: str | None) -> float:
        """The share of some places within half the region's size of its bounds."""
        try:
            on_map = self.frame.to_map(xy, crs)
        except DataError:
            return 0.0
        low, high = np.reshape(self.outline.bounds, (2, 2))
        margin = (high - low).max() / 2
        return float(((on_map > low - margin) & (on_map < high + margin)).all(axis=1).mean())

    def _blocks(self) -> Sequence[Block]:
        holes = sum(shapely.get_num_interior_rings(shapely.get_parts(self.outline)))
        on = self.frame.map or "a local grid"
        facts = f"Its area is {rounded(self.area)} km². Holes: {holes}. Map: {on}."
        strata = [self.areas.to_frame()] if len(self.strata) > 1 else []
        return [Heading("A study region"), facts, *strata]


def clipped_squares(shape: shapely.Geometry, corners: Array, side: float) -> Array:
    """The part of a shape in each square, whose lower left corners are given."""
    squares = shapely.box(*corners.T, *(corners + side).T)
    shapely.prepare(shape)
    is_cut = ~shapely.contains_properly(shape, squares)
    is_out = is_cut & ~shapely.intersects(shape, squares)
    squares[is_out] = shapely.Polygon()
    squares[is_cut & ~is_out] = shapely.intersection(squares[is_cut & ~is_out], shape)
    return squares


def read_region(
    path: str | os.PathLike[str],
    *,
    stratum: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    unit: str | None = None,
    swap: bool = False,
    confirm: Collection[str] | None = None,
) -> Region:
    """Read a study region, and put it on an equal-area map.

    Parameters
    ----------
    path
        GeoJSON; or with pyogrio installed a shapefile (perhaps zipped), a GeoPackage or KML.
    stratum
        The property that names each polygon's stratum. By default one called stratum, region,
        name or label; with none, or with ``""``, the polygons are one region.
    layer
        One of a GeoPackage's layers.
    crs
        The coordinate system, such as ``"EPSG:27700"``, if the file does not state it rightly.
    unit
        Instead, for a local grid with no place on the Earth: the unit of its coordinates.
    swap
        Whether latitude comes first in the file.
    confirm
        ``["coordinates"]`` says that they are as stated, though they look otherwise.

    Returns
    -------
    Region
        With its `area`, its `strata` and a `grid()`.

    Examples
    --------
    >>> from popwidgets import datasets, geography
    >>> round(geography.read_region(datasets.path("coast_region")).area)
    10942
    """
    file = Path(path)
    is_sure = bool([one_of("confirm", topic, TOPICS) for topic in as_names("confirm", confirm)])
    if crs is not None and unit is not None:
        raise DataError("Give crs or unit, and not both: a coordinate system has its own unit.")
    found = read_features(file, layer)
    polygons = found.of_kind(AREAS)
    if not polygons:
        raise DataError(
            f"{file.name} has no polygon. A region is an area, and not a line round one."
        )
    shapes = np.array([feature.shape for feature in polygons])
    if swap:
        shapes = shapely.transform(shapes, lambda xy: xy[:, ::-1])
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise DataError(f"Some coordinates of {file.name} are not numbers.")
    if unit is not None:
        frame = Frame(None, None, unit)
        if not is_sure:
            coordinates.ask_if_degrees(
                shapely.get_coordinates(shapes), units.metres(unit), file.name
            )
        shapes = shapely.transform(shapes, lambda xy: frame.to_map(xy, None))
    else:
        stated = polygons[0].properties.get("projection")
        shapes, frame = _projected(shapes, crs or found.crs, stated, file.name, is_sure)
    return Region(_strata(shapes, _names(polygons, stratum), file.name), frame)


def _projected(
    shapes: Array, crs: str | None, stated_map: object, name: str, is_sure: bool
) -> tuple[Array, Frame]:
    xy = shapely.get_coordinates(shapes)
    system = coordinates.system(crs or DEGREES)
    local = Choice("They are lengths on a local grid", {"unit": "m"}, example=True)
    other = Choice("They are in a map projection", {"crs": "EPSG:27700"}, example=True)
    if not system.is_geographic:
        if not is_sure:
            coordinates.ask_if_degrees(xy, system.axis_info[0].unit_conversion_factor, name)
    elif not coordinates.could_be_degrees(xy):
        if np.abs(xy).max() > 180 or not coordinates.could_be_degrees(xy[:, ::-1]):
            raise DataError(
                f"The coordinates of {name} cannot be longitude and latitude. {other.worded()}. "
                f"{local.worded()}."
            )
        swapped = Choice("Latitude comes first", {"swap": True})
        ask(
            f"{name} has latitudes beyond 90°, so its two coordinates were swapped.", swapped, local
        )
        shapes = shapely.transform(shapes, lambda xy: xy[:, ::-1])
    elif crs is None and not is_sure:
        degrees = Choice("They are degrees", {"crs": "EPSG:4326"})
        ask(f"{name} does not state its coordinates, which were taken as degrees.", degrees, local)

    source = crs or DEGREES
    degrees_of = coordinates.transform(shapely.get_coordinates(shapes), source, DEGREES)
    frame = Frame(
        coordinates.map_around(degrees_of, stated_map), None if system.is_geographic else crs
    )
    # A side that is straight in the file is curved on the map, so it is cut into short pieces.
    if not (system.is_geographic and np.ptp(degrees_of[:, 0]) > 180):
        shapes = shapely.segmentize(shapes, np.ptp(xy, axis=0).max() / 100 or 1)
    shapes = shapely.transform(shapes, lambda xy: frame.to_map(xy, source))
    radius = np.hypot(*shapely.get_coordinates(shapes).T).max()
    if radius > _LARGEST_RADIUS and not is_sure:
        ask(
            f"As degrees, {name} is about {2 * radius:,.0f} km across. On one flat map, its "
            "lengths are then out by over 1%.",
            Choice("It is that large", {"confirm": ["coordinates"]}),
            local,
        )
    return shapes, frame


def _names(polygons: list[Feature], stratum: str | None) -> list[str]:
    """Each polygon's stratum."""
    known = {fold(key): key for feature in polygons for key in feature.properties}
    if stratum and fold(stratum) not in known:
        raise DataError(
            f"The polygons have no {stratum!r}. They have {listing(known.values()) or 'none'}."
        )
    candidates = [stratum] if stratum is not None else _NAMES_OF_STRATA
    for key in (known[fold(name)] for name in candidates if fold(name) in known):
        values = [feature.properties.get(key) for feature in polygons]
        names = ["" if value is None or value != value else label_text(value) for value in values]
        if all(names):
            return names if len(set(names)) > 1 else [WHOLE] * len(names)
        if stratum:
            raise DataError(f"Polygon {names.index('') + 1} has a blank {stratum!r}. Fill it in.")
    return [WHOLE] * len(polygons)


def _strata(shapes: Array, names: list[str], file: str) -> dict[str, shapely.Geometry]:
    parts: dict[str, list[shapely.Geometry]] = {}
    for name, shape in zip(names, shapes, strict=True):
        for polygon in shapely.get_parts(shape):
            if not polygon.is_valid:
                why = shapely.is_valid_reason(polygon).partition("[")[0].lower()
                raise DataError(
                    f"A polygon of {name} in {file} is not valid ({why}). Mend it in a GIS."
                )
            parts.setdefault(name, []).append(polygon)
    strata = {name: shapely.union_all(polygons) for name, polygons in parts.items()}
    added = sum(polygon.area for polygons in parts.values() for polygon in polygons)
    overlap = 1 - shapely.union_all(list(strata.values())).area / added
    if overlap > 0.005 and len(strata) > 1:
        raise DataError(
            f"The strata of {file} overlap, by {overlap:.0%} of their area, which would count "
            "twice. Mend them, or give stratum='' to make them one region."
        )
    if overlap > 0.005:
        message = f"Polygons in {file} overlap, and were merged. A lake must be a hole in one."
        raise_doubts([AssumptionWarning(message)])
    return strata
