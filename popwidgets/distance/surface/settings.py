"""The settings of `read_spatial` and `analyse_surface`, their panel and their report."""

from dataclasses import replace

from popwidgets.common import settings as usual
from popwidgets.common.settings import Setting, as_they_are, declare
from popwidgets.distance.settings import SETTINGS as OF_DISTANCES
from popwidgets.tables import units

_FILES = "The survey's files"
_GEOMETRY = "Coordinates and cells"
_DETECTION = "Detection"
_UNITS = "Units"
_MORE = "More of the surface"


def _as_for_distances(group: str, *names: str) -> list[Setting]:
    return [replace(OF_DISTANCES[name], group=group) for name in names]


SIDE_FILES = declare(
    *(
        Setting(name, "text", None, label, help, hint=hint, group=_FILES)
        for name, label, hint, help in [
            (
                "segments",
                "Segments",
                "a file, or a sheet",
                "A table with each segment's or point's label, effort and position.",
            ),
            (
                "tracks",
                "Tracks",
                "a file, or a sheet",
                "Instead of segments: GPX, GeoJSON or a table of end points, to be cut into them.",
            ),
            (
                "grid",
                "Grid",
                "a file, or a sheet",
                "The cells to map, with their areas. With a region, it may just give covariates.",
            ),
            (
                "region",
                "Region",
                "a file",
                "The outline: GeoJSON, KML, a GeoPackage or a shapefile, which may be zipped.",
            ),
        ]
    )
)
OF_A_REGION = declare(
    Setting(
        "crs",
        "text",
        None,
        "Coordinate system",
        "That of columns x and y; and of the region, if its file is not clear about it.",
        hint="EPSG:27700",
        group=_GEOMETRY,
    ),
    Setting(
        "unit",
        "text",
        None,
        "Local grid in",
        "Instead, for a region with no place on the Earth: the unit of its coordinates.",
        {"not a local grid": None, **as_they_are(units.METRES)},
        group=_GEOMETRY,
    ),
    Setting(
        "stratum",
        "text",
        None,
        "Strata named by",
        "The property of the region's polygons that names their strata.",
        hint="stratum, or name",
        group=_GEOMETRY,
    ),
    Setting(
        "layer",
        "text",
        None,
        "Layer",
        "The layer of a GeoPackage that holds the region.",
        hint="the only one",
        group=_GEOMETRY,
    ),
)
"""These two are the arguments that `read_spatial` adds to those of `read_table`."""

SETTINGS = declare(
    Setting(
        "formula",
        "text",
        "s(x, y)",
        "Formula",
        "What density depends on: smooths of one column or two, linear terms and factors.",
        hint="s(x, y) + s(depth)",
        of_table=True,
        tip="Such as s(x, y, k=40) + s(depth) + habitat.",
    ),
    Setting(
        "family",
        "choice",
        "negbin",
        "Family",
        "How the amounts on segments scatter about the surface.",
        {
            "negative binomial": "negbin",
            "Tweedie": "tweedie",
            "quasi-Poisson": "quasipoisson",
            "Poisson": "poisson",
        },
    ),
    *_as_for_distances("", "truncation"),
    Setting(
        "variance",
        "choice",
        "jackknife",
        "Interval by",
        "The variance of a total. The jackknife of transects allows for good and bad days.",
        as_they_are(["jackknife", "standard", "propagated"]),
        tip="The jackknife allows for good and bad days.",
    ),
    Setting(
        "groups",
        "true or false",
        False,
        "Count groups, not individuals",
        "Map the groups, whatever their sizes.",
    ),
    Setting(
        "response",
        "choice",
        None,
        "Response",
        "What is fitted on each segment. By default counts, unless detection varies within one.",
        {"automatic": None, "counts": "count", "Horvitz-Thompson": "ht"},
        group=_MORE,
    ),
    Setting(
        "by",
        "column",
        None,
        "Estimates by",
        "A column of the grid, each of whose values gets an estimate. By default, any strata.",
        {"stratum": None},
        group=_MORE,
        of_table=True,
    ),
    usual.level(_MORE),
    *_as_for_distances(_MORE, "multipliers", "sampling_fraction"),
    *_as_for_distances(_DETECTION, "key", "adjustment"),
    replace(
        OF_DISTANCES["formula"], name="detection_formula", label="Covariates", group=_DETECTION
    ),
    *_as_for_distances(_DETECTION, "left", "cutpoints", "bands", "angle_unit", "signed"),
    *_as_for_distances(_UNITS, "transect", "distance_unit", "effort_unit", "area_unit"),
    Setting(
        "segment_length",
        "number",
        None,
        "Segment (km)",
        "About how long to cut the tracks, in km. By default there are about 400 segments.",
        hint="automatic",
        group=_GEOMETRY,
        of_table=True,
    ),
    Setting(
        "cell",
        "number",
        None,
        "Cell (km)",
        "The side of a cell of the region, in km. By default there are about 1,500 cells.",
        hint="automatic",
        group=_GEOMETRY,
        of_table=True,
    ),
    Setting(
        "far",
        "choice",
        None,
        "Far from a track",
        "What to do with sightings that are far from any track.",
        {"ask me": None, "keep them": "keep", "leave them out": "drop"},
        group=_GEOMETRY,
        of_table=True,
    ),
    Setting(
        "breaks",
        "choice",
        None,
        "Breaks in the log",
        "What to do with the stretches of a GPX track in which nothing was logged.",
        {"ask me": None, "keep them": "keep", "leave them out": "drop"},
        group=_GEOMETRY,
        of_table=True,
    ),
    Setting(
        "simplify",
        "number",
        None,
        "Straighten (m)",
        "Straighten a GPS's wandering of up to this many metres.",
        hint="ask me",
        group=_GEOMETRY,
        of_table=True,
    ),
    Setting(
        "swap",
        "true or false",
        False,
        "Coordinates are swapped",
        "Whether a file may have its two coordinates the wrong way round.",
        group=_GEOMETRY,
        of_table=True,
    ),
)
