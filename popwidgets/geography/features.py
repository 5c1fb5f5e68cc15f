"""The shapes in a file, each with its properties. Their coordinates are still the file's own."""

import json
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from popwidgets.errors import DataError, listing
from popwidgets.geography import gpx
from popwidgets.geography.coordinates import DEGREES
from popwidgets.tables.read import load_file

_OF_A_GIS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3", ".zip": b"PK", ".kmz": b"PK"}
ENDINGS = (".geojson", ".json", ".gpx", ".kml", *_OF_A_GIS)
AREAS, LINES, POINTS = 2, 1, 0
"""Kinds of shape, by their dimensions."""


class Feature(NamedTuple):
    shape: shapely.Geometry
    properties: dict[str, Any]


class Features(NamedTuple):
    every: list[Feature]
    crs: str | None
    """The coordinate system, if the file states one or its format implies one."""

    def of_kind(self, dimensions: int) -> list[Feature]:
        """Each feature's areas, lines or points, for those that have any."""
        found = []
        for whole, properties in self.every:
            parts = shapely.get_parts(shapely.get_parts(whole))  # a collection may hold multiples
            parts = parts[(shapely.get_dimensions(parts) == dimensions) & ~shapely.is_empty(parts)]
            if len(parts):
                join = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
                found.append(Feature(shapely.force_2d(join[dimensions](parts)), properties))
        return found


def read_features(path: Path, layer: str | None = None, breaks: str | None = None) -> Features:
    """Read GeoJSON, GPX, KML, a shapefile (perhaps zipped) or a GeoPackage."""
    content, ending = load_file(path).content, path.suffix.lower()
    start = content[:2000].lstrip(b"\xef\xbb\xbf \t\r\n")
    if start.startswith(b"{"):
        return _geojson(content, path.name)
    if b"<gpx" in start:
        logged = gpx.read(content, path.name, layer, breaks)
        return Features([Feature(shape, {"name": name}) for shape, name in logged], DEGREES)
    is_kml = b"<kml" in start and b"OGRVRT" not in start
    if is_kml or (ending in _OF_A_GIS and content.startswith(_OF_A_GIS[ending])):
        return _by_pyogrio(path.expanduser(), layer, every_layer=is_kml or ending == ".kmz")
    raise DataError(f"{path.name} is not GeoJSON, GPX, KML, a shapefile or a GeoPackage.")


def _geojson(content: bytes, name: str) -> Features:
    try:
        whole = json.loads(content)
        entries = whole["features"] if whole["type"] == "FeatureCollection" else [whole]
        features = []
        for entry in entries:
            geometry = entry["geometry"] if entry["type"] == "Feature" else entry
            if geometry is not None:
                features.append(Feature(shape(geometry), dict(entry.get("properties") or {})))
        crs = (whole.get("crs") or {}).get("properties", {}).get("name")  # as older files have
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        ShapelyError,
    ) as error:
        raise DataError(f"{name} is not valid GeoJSON ({error}).") from error
    return Features(features, crs or DEGREES)


def _by_pyogrio(path: Path, layer: str | None, *, every_layer: bool) -> Features:
    try:
        import pyogrio
    except ImportError as error:
        raise DataError(
            f"Reading {path.name} needs pyogrio: python -m pip install pyogrio. Or save the file "
            "as GeoJSON, which needs nothing."
        ) from error
    from pyogrio.errors import DataLayerError, DataSourceError

    features, crs = [], None
    try:
        source = _inside(path) if path.suffix.lower() == ".zip" else str(path.resolve())
        # Layers go by position, since two folders of a KML file may have one name.
        listed = enumerate(pyogrio.list_layers(source))
        layers = {position: str(name) for position, (name, kind) in listed if kind}
        names = list(layers.values())
        if (
            layer is not None
            and layer not in names
            or (layer is None and len(names) > 1 and not every_layer)
        ):
            raise DataError(
                f"{path.name} has the layers {listing(map(repr, names))}. Name one with layer=."
            )
        for position in (position for position, name in layers.items() if layer in (None, name)):
            about, _, shapes, columns = pyogrio.raw.read(source, layer=position, force_2d=True)
            crs = about["crs"]
            for row, found in enumerate(shapely.from_wkb(shapes)):
                values = [_plain(column[row]) for column in columns]
                if found is not None:
                    features.append(Feature(found, dict(zip(about["fields"], values, strict=True))))
    except (DataSourceError, DataLayerError, ShapelyError, zipfile.BadZipFile) as error:
        advice = " A shapefile needs its .shx and .dbf beside it." * (path.suffix.lower() == ".shp")
        raise DataError(f"{path.name} cannot be read.{advice} ({error})") from error
    return Features(features, crs)


def _inside(path: Path) -> str:
    """GDAL's name for the one shapefile in a zip."""
    with zipfile.ZipFile(path) as archive:
        found = [
            n for n in archive.namelist() if n.lower().endswith(".shp") and "__MACOSX" not in n
        ]
    if len(found) != 1:
        raise DataError(f"{path.name} must hold one shapefile, and it has {len(found)}.")
    return f"/vsizip/{path.resolve().as_posix()}/{found[0]}"


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
