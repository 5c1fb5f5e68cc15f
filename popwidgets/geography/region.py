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
from popwidgets.errors import DataError, listing, number
from popwidgets.geography import coordinates, strata
from popwidgets.geography.coordinates import DEGREES, Frame, ask
from popwidgets.geography.coordinates import TOPICS as TOPICS
from popwidgets.geography.features import AREAS, read_features
from popwidgets.geography.strata import WHOLE as WHOLE
from popwidgets.tables import units
from popwidgets.tables.columns import Columns, fold
from popwidgets.tables.reading import Choice

_USUAL_CELLS = 1500
_LARGEST_RADIUS = 2000
_LOCAL_GRID = Choice("They are lengths on a local grid", {"unit": "m"}, example=True)
_CRACK_KM = 1e-4
"""A gap between strata that is narrower than this comes of rounding, and is no hole."""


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

    def place(
        self,
        table: pd.DataFrame,
        *,
        swap: bool = False,
        crs: str | None = None,
        confirm: Collection[str] | None = None,
    ) -> pd.DataFrame:
        """A table of positions, with the region's own `x` and `y` in km.

        Parameters
        ----------
        table
            With `longitude` and `latitude`; or with `x` and `y` in the system of the region's file.
        swap
            Whether the two columns hold each other's numbers.
        crs, confirm
            As in `read_region`.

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
        require_table(table)
        found = coordinates.pair_of_columns(table, "", is_local=self.frame.map is None)
        if found is None:
            raise DataError(
                "The table needs longitude and latitude, or x and y. It has "
                f"{listing(table.columns, 20)}."
            )
        names, are_degrees = found
        xy = coordinates.positions(Columns(table), names)
        is_sure = "coordinates" in coordinates.confirmed(confirm)
        x, y = self.to_map(xy, self.frame.system_of(are_degrees, crs), swap, "the table", is_sure).T
        others = table.drop(columns=[name for name in table if fold(name) in ("x", "y")])
        return others.assign(x=x, y=y)

    def to_map(
        self, xy: Array, crs: str | None, swap: bool, what: str, is_sure: bool = False
    ) -> Array:
        """Places on the map. If they are near the region only when read another way, it asks."""
        if not np.isfinite(xy).all():
            raise DataError(f"Some coordinates of {what} are not numbers.")
        given = xy[:, ::-1] if swap else xy
        if is_sure or not len(xy):
            return self.frame.to_map(given, crs)
        as_stated = Choice("They are as stated", {"confirm": ["coordinates"]})
        near = self._share_near(given, crs)
        # Degrees are small numbers, so as km of the map they may well fall in the region too.
        may_be_degrees = crs is None or (near < 0.5 and not coordinates.system(crs).is_geographic)
        degrees = [given] if swap else [given, given[:, ::-1]]
        if may_be_degrees and any(self._share_near(way, DEGREES) >= 0.5 for way in degrees):
            ask(
                f"The x and y of {what} are near the region as longitude and latitude, and were "
                "taken so.",
                Choice("They are degrees", {"crs": "EPSG:4326"}),
                as_stated,
            )
            return self.to_map(xy, DEGREES, swap, what)
        if near < 0.5 and not swap and self._share_near(xy[:, ::-1], crs) >= 0.5:
            ask(
                f"The positions in {what} are near the region only with their two coordinates "
                "swapped, and so they were.",
                Choice("They are the wrong way round", {"swap": True}),
                as_stated,
            )
            return self.frame.to_map(xy[:, ::-1], crs)
        on_map = self.frame.to_map(given, crs)
        if near == 0:
            ask(
                f"No position in {what} is near the region. West and south must be negative.",
                Choice("They are in another system", {"crs": "EPSG:27700"}, example=True),
                as_stated,
            )
        return on_map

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
        rings = [ring for part in shapely.get_parts(self.outline) for ring in part.interiors]
        holes = sum(2 * shapely.Polygon(ring).area > _CRACK_KM * ring.length for ring in rings)
        on = self.frame.map or "a local grid"
        facts = f"Its area is {rounded(self.area)} km². Holes: {holes}. Map: {on}."
        areas = [self.areas.to_frame()] if len(self.strata) > 1 else []
        return [Heading("A study region"), facts, *areas]


def require_table(table: object) -> None:
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"Expected a table; got {type(table).__name__}. Read a file with "
            "popwidgets.read_table first."
        )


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
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read_region takes the path of a file; got {type(path).__name__}.")
    file = Path(path)
    is_sure = "coordinates" in coordinates.confirmed(confirm)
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
        if not is_sure:
            coordinates.ask_if_degrees(
                shapely.get_coordinates(shapes), units.metres(unit), file.name
            )
        frame, source = Frame(None, None, unit), None
    else:
        shapes = _checked(shapes, crs or found.crs, file.name, is_sure)
        stated = polygons[0].properties.get("projection")
        shapes, frame, source = _framed(shapes, crs or found.crs or DEGREES, stated)
    merged = strata.merged(shapes, strata.names_of(polygons, stratum), file.name)
    # A side that is straight in the file is curved on the map, so it is cut into short pieces.
    step = np.ptp(shapely.get_coordinates(shapes), axis=0).max() / 100 if source else np.inf
    region = Region({name: _on_map(s, step, frame, source) for name, s in merged.items()}, frame)
    if frame.map is not None and not is_sure:
        _ask_if_too_large(region, file.name)
    return region


def _checked(shapes: Array, crs: str | None, name: str, is_sure: bool) -> Array:
    """The shapes, once their coordinates are known to suit their system."""
    xy = shapely.get_coordinates(shapes)
    system = coordinates.system(crs or DEGREES)
    local = _LOCAL_GRID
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
    return shapes


def _framed(shapes: Array, crs: str, stated_map: object) -> tuple[Array, Frame, str | None]:
    """The shapes with no jump at longitude 180, their map, and the system that they are then in."""
    xy = shapely.get_coordinates(shapes)
    own_map = coordinates.map_around(coordinates.transform(xy, crs, DEGREES), stated_map)
    if not coordinates.system(crs).is_geographic:
        return shapes, Frame(own_map, crs), crs
    frame = Frame(own_map, None)
    middle = frame.to_degrees(np.zeros((1, 2)))[0, 0]
    if np.ptp(coordinates.unwrapped(xy, middle)[:, 0]) > 180:  # as round a pole
        return shapely.transform(shapes, lambda xy: frame.to_map(xy, crs)), frame, None
    return shapely.transform(shapes, lambda xy: coordinates.unwrapped(xy, middle)), frame, crs


def _on_map(
    shape: shapely.Geometry, step: float, frame: Frame, crs: str | None
) -> shapely.Geometry:
    if np.isfinite(step):
        shape = shapely.segmentize(shape, step)
    shape = shapely.transform(shape, lambda xy: frame.to_map(xy, crs))
    return shape if shape.is_valid else shape.buffer(0)  # a side may bend across a very near one


def _ask_if_too_large(region: Region, name: str) -> None:
    radius = np.hypot(*shapely.get_coordinates(list(region.strata.values())).T).max()
    if radius > _LARGEST_RADIUS:
        ask(
            f"As degrees, {name} is about {2 * radius:,.0f} km across. On one flat map, its "
            "lengths are then out by over 1%.",
            Choice("It is that large", {"confirm": ["coordinates"]}),
            _LOCAL_GRID,
        )
