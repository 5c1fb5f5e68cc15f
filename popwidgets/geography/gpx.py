"""Reading what a GPS logged."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from popwidgets.common.arrays import Array
from popwidgets.common.display import rounded
from popwidgets.errors import DataError, one_of
from popwidgets.geography.coordinates import ask
from popwidgets.tables.reading import Choice

Named = tuple[shapely.Geometry, str | None]
LAYERS = ("tracks", "routes", "waypoints")
_BREAK_SECONDS, _BREAK_KM = 600, 0.2


def read(content: bytes, name: str, layer: str | None, breaks: str | None) -> list[Named]:
    """The shapes of one layer, by default the first that has any.

    A GPS keeps the route that was planned beside the track that followed it, so the two together
    would count the effort twice.
    """
    one_of("layer", layer, (None, *LAYERS))
    if b"<!ENTITY" in content:
        raise DataError(f"{name} defines entities, which no GPX file needs.")
    try:
        root = ElementTree.fromstring(content.lstrip())
        tracks, skipped = _tracks(root, cut_at_breaks=breaks == "drop")
        routes = [(_places(route, "rtept"), _name(route)) for route in root.findall("{*}rte")]
        layers = {
            "tracks": tracks,
            "routes": [(shapely.LineString(xy), label) for xy, label in routes if len(xy) > 1],
            "waypoints": [(shapely.Point(_place(w)), _name(w)) for w in root.findall("{*}wpt")],
        }
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise DataError(f"{name} is not valid GPX ({error}).") from error
    layer = layer or next((kind for kind in LAYERS if layers[kind]), "tracks")
    if layer == "tracks" and skipped and breaks is None:
        ask(
            f"{name} has breaks of over {_BREAK_SECONDS // 60} minutes with no position, across "
            f"{rounded(skipped, 2)} km in all. They were counted as effort, in straight lines.",
            Choice("The GPS was off between transects: leave them out", {"breaks": "drop"}),
            Choice("The survey went on", {"breaks": "keep"}),
        )
    return layers[layer]


def _tracks(root: Element, *, cut_at_breaks: bool) -> tuple[list[Named], float]:
    """The tracks, and the km in their breaks. The way between a track's parts was not travelled."""
    tracks, skipped = [], 0.0
    for track in root.findall("{*}trk"):
        lines = []
        for part in track.findall("{*}trkseg"):
            xy = _places(part, "trkpt")
            if len(xy) > 1:
                km = _breaks(xy, [point.findtext("{*}time") for point in part.findall("{*}trkpt")])
                skipped += km.sum()
                lines += np.split(xy, np.flatnonzero(km) + 1) if cut_at_breaks else [xy]
        if lines := [xy for xy in lines if len(xy) > 1]:
            tracks.append((shapely.MultiLineString(lines), _name(track)))
    return tracks, skipped


def _breaks(xy: Array, times: list[str | None]) -> Array:
    """The km of each step in which the GPS moved while it logged nothing, and 0 for the others."""
    moments = pd.to_datetime(pd.Series(times), errors="coerce", utc=True, format="ISO8601")
    seconds = moments.diff().dt.total_seconds().to_numpy()[1:]
    if not (seconds > 0).any():
        return np.zeros(len(seconds))
    is_long = seconds > max(_BREAK_SECONDS, 10 * np.median(seconds[seconds > 0]))
    km = np.array(Geod(ellps="WGS84").line_lengths(*xy.T.tolist())) / 1000
    return np.where(is_long & (km > _BREAK_KM), km, 0)


def _places(parent: Element, tag: str) -> Array:
    return np.array([_place(point) for point in parent.findall("{*}" + tag)])


def _place(point: Element) -> tuple[float, float]:
    return float(point.attrib["lon"]), float(point.attrib["lat"])


def _name(element: Element) -> str | None:
    return element.findtext("{*}name")
