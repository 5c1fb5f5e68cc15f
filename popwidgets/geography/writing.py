"""Shapes and tables as GPX, GeoJSON and CSV. Shapes come here in longitude and latitude."""

import json
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely

from popwidgets.common.arrays import Array
from popwidgets.common.staging import write_whole
from popwidgets.errors import DataError
from popwidgets.geography import coordinates
from popwidgets.geography.region import Region, clipped_squares
from popwidgets.tables.columns import Columns
from popwidgets.tables.export import to_csv


def kind_of(ending: str, known: Sequence[str]) -> str:
    kind = ending.lower().replace(".json", ".geojson")
    if kind not in known:
        raise DataError(f"The file's name must end in {' or '.join(known)}; got {ending!r}.")
    return kind


def write(path: Path, content: bytes) -> Path:
    try:
        write_whole(path, content)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}.") from error
    return path


def csv(table: pd.DataFrame) -> bytes:
    return to_csv(table.reset_index(drop=True))


def geojson(shapes: Array, table: pd.DataFrame) -> bytes:
    """A feature for each shape, with its row of the table."""
    properties = json.loads(table.to_json(orient="records", double_precision=15, date_format="iso"))
    shapes = _unbroken(shapes)
    # The standard has outer rings run anticlockwise, which is the reverse of shapely's normal form.
    is_area = shapely.get_dimensions(shapes) == 2
    shapes = np.where(is_area, shapely.reverse(shapely.normalize(shapes)), shapes)
    texts = shapely.to_geojson(shapely.transform(shapes, lambda xy: xy.round(7)))
    features = [
        {"type": "Feature", "properties": row, "geometry": json.loads(text)}
        for row, text in zip(properties, texts, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _unbroken(shapes: Array) -> Array:
    """Shapes that run on past longitude 180, where a GIS would draw them back round the world."""
    west, _, east, _ = shapely.bounds(shapes).T
    shapes, crosses = shapes.copy(), east - west > 180
    shapes[crosses] = shapely.transform(shapes[crosses], lambda xy: coordinates.unwrapped(xy, 180))
    return shapes


def gpx(shapes: Array, labels: list[str]) -> bytes:
    """A waypoint for each point. For each line a track, with a waypoint at each end to go to."""
    about = {
        "version": "1.1",
        "creator": "popwidgets",
        "xmlns": "http://www.topografix.com/GPX/1/1",
    }
    root = ElementTree.Element("gpx", about)

    def add(parent: ElementTree.Element, tag: str, place: Array, name: str = "") -> None:
        point = ElementTree.SubElement(parent, tag, lat=f"{place[1]:.7f}", lon=f"{place[0]:.7f}")
        if name:
            ElementTree.SubElement(point, "name").text = name

    pieces: dict[str, list[Array]] = {}
    for label, shape in zip(labels, shapes, strict=True):
        pieces.setdefault(label, []).append(shapely.get_coordinates(shape))
    for label, parts in pieces.items():  # the standard has all the waypoints first
        ends = [place for part in parts for place in part[[0, -1][: len(part)]]]
        for step, place in enumerate(ends, 1):
            add(root, "wpt", place, label if len(ends) == 1 else f"{label}.{step}")
    for label, parts in pieces.items():
        if len(parts[0]) > 1:
            track = ElementTree.SubElement(root, "trk")
            ElementTree.SubElement(track, "name").text = label
            for part in parts:
                stretch = ElementTree.SubElement(track, "trkseg")
                for place in part:
                    add(stretch, "trkpt", place)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def cells(table: pd.DataFrame, ending: str, region: Region | None) -> bytes:
    """A grid as CSV or GeoJSON. Cells from `Region.grid` are polygons there, and others points."""
    if kind_of(ending, (".csv", ".geojson")) == ".csv":
        return csv(table)
    if region is None:
        found = coordinates.pair_of_columns(table, "")
        if found is None or not found[1]:
            raise DataError(
                "GeoJSON is in longitude and latitude, which the grid lacks. Give its region, or "
                "use CSV."
            )
        return geojson(shapely.points(coordinates.positions(Columns(table), found[0])), table)
    middles = coordinates.positions(Columns(table), ["x", "y"])
    if (region.stratum_at(middles) < 0).mean() > 0.5:
        raise DataError("The grid's x and y are not those of this region's map, in km.")
    shapes = shapely.points(middles)
    if (side := table.attrs.get("cell")) and "stratum" in table:
        for name, shape in region.strata.items():
            own = (table["stratum"] == name).to_numpy()
            shapes[own] = clipped_squares(shape, np.floor(middles[own] / side) * side, side)
    return geojson(shapely.transform(shapes, region.frame.to_degrees), table)


def write_cells(table: pd.DataFrame, path: Path, region: Region | None) -> Path:
    return write(path, cells(table, path.suffix, region))
