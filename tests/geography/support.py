"""Small files of shapes, and truths that owe nothing to the region's own map."""

import json
from contextlib import contextmanager

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod, Transformer

from popwidgets import geography
from popwidgets.errors import collect_doubts

EARTH = Geod(ellps="WGS84")
LAKE = shapely.box(-3.8, 56.2, -3.7, 56.3)
WEST = shapely.Polygon([(-4, 56), (-3.5, 56), (-3.5, 56.5), (-3.9, 56.45)]).difference(LAKE)
EAST = shapely.MultiPolygon([shapely.box(-3.5, 56, -3.2, 56.3), shapely.box(-3.1, 56, -3, 56.1)])
"""Two strata in degrees: one has a lake, and the other an island."""
FIELD = shapely.box(0, 0, 40, 20).difference(shapely.box(15, 5, 25, 15))
"""700 km² on a local grid, round a square lake."""


def true_area(shape):
    """The km² on the ellipsoid, where each side is straight in longitude and latitude."""

    def inside(ring):
        return abs(EARTH.polygon_area_perimeter(*ring.segmentize(0.001).xy)[0]) / 1e6

    parts = shapely.get_parts(shape)
    return sum(inside(part.exterior) - sum(map(inside, part.interiors)) for part in parts)


def true_length(*places):
    return EARTH.line_length(*np.transpose(places)) / 1000


def projected(shape, crs):
    change = Transformer.from_crs(4326, crs, always_xy=True).transform
    return shapely.transform(shape.segmentize(0.01), lambda xy: np.column_stack(change(*xy.T)))


def geojson(folder, shapes, names=None, key="stratum", **members):
    features = [
        {
            "type": "Feature",
            "properties": {key: names[i]} if names else {},
            "geometry": shape.__geo_interface__,
        }
        for i, shape in enumerate(shapes)
    ]
    text = json.dumps({"type": "FeatureCollection", **members, "features": features})
    return file(folder, "shapes.geojson", text)


def file(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def local(folder, shapes=(FIELD,), names=None, unit="km"):
    return geography.read_region(geojson(folder, shapes, names), unit=unit)


def glen(folder):
    return geography.read_region(geojson(folder, [WEST, EAST], ["west", "east"]))


def lines(region, **ends):
    """Straight tracks on a local grid, each given as its label and its two ends."""
    table = pd.DataFrame(ends.values(), columns=["x1", "y1", "x2", "y2"]).assign(line=list(ends))
    return geography.read_tracks(table, region)


@contextmanager
def no_doubts():
    with collect_doubts() as doubts:
        yield
    assert [str(doubt) for doubt in doubts] == []


@contextmanager
def question(words):
    """Expect one question. The list that is given fills with the settings of its choices."""
    settings = []
    with collect_doubts() as doubts:
        yield settings
    assert len(doubts) == 1 and words in str(doubts[0]), doubts
    settings += [choice.settings for choice in doubts[0].question.choices]
