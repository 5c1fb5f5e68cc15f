"""From a file's polygons to strata that have names, and that do not overlap."""

import shapely

from popwidgets.common.arrays import Array
from popwidgets.errors import AssumptionWarning, DataError, listing, raise_doubts
from popwidgets.geography.features import Feature
from popwidgets.tables.columns import fold
from popwidgets.tables.labels import label_text

WHOLE = "region"
"""The name of the only stratum of a region that is not divided."""
_SURELY_STRATA = ("stratum", "strata", "regionlabel")
_PERHAPS_STRATA = ("region", "name", "label")
_SLIVER = 0.005
"""Polygons that were drawn by hand may overlap by this share of the region."""


def names_of(polygons: list[Feature], stratum: str | None) -> list[str]:
    """Each polygon's stratum."""
    known = {fold(key): key for feature in polygons for key in feature.properties}
    if stratum and fold(stratum) not in known:
        raise DataError(
            f"The polygons have no {stratum!r}. They have {listing(known.values()) or 'none'}."
        )
    candidates = [stratum] if stratum is not None else [*_SURELY_STRATA, *_PERHAPS_STRATA]
    for key in (known[fold(name)] for name in candidates if fold(name) in known):
        values = [feature.properties.get(key) for feature in polygons]
        names = ["" if value is None or value != value else label_text(value) for value in values]
        if all(names):
            return names if len(set(names)) > 1 else [WHOLE] * len(names)
        if stratum or (any(names) and fold(key) in _SURELY_STRATA):
            raise DataError(
                f"Polygon {names.index('') + 1} has a blank {key!r}. Fill it in, or give "
                "stratum='' to make the polygons one region."
            )
    return [WHOLE] * len(polygons)


def merged(shapes: Array, names: list[str], file: str) -> dict[str, shapely.Geometry]:
    """One shape for each stratum. Any sliver that two have in common goes to the first."""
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
    if any(_overlap(polygons, strata[name]) for name, polygons in parts.items()):
        message = f"Polygons in {file} overlap, and were merged. A lake must be a hole in one."
        raise_doubts([AssumptionWarning(message)])
    wholes = list(strata.values())
    if _overlap(wholes, shapely.union_all(wholes)):
        raise DataError(
            f"The strata of {file} overlap, so some ground would count twice. Mend them, or give "
            "stratum='' to make them one region. A lake must be a hole in a polygon."
        )
    return dict(zip(strata, _fitted_together(wholes), strict=True))


def _overlap(shapes: list[shapely.Geometry], union: shapely.Geometry) -> bool:
    """Whether shapes have more than slivers in common, as when a small one lies in a large one."""
    areas = shapely.area(shapes)
    return bool(areas.sum() - union.area > min(_SLIVER * union.area, areas.min() / 2))


def _fitted_together(shapes: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """Take each shape's neighbours from it, which also gives it their corners on a common side.

    With the same corners, two sides bend alike on the map, and no crack opens between them.
    """
    pairs = shapely.STRtree(shapes).query(shapes, "intersects").T
    shapes = list(shapes)
    for first, second in pairs[pairs[:, 0] < pairs[:, 1]]:
        shapes[second] = shapes[second].difference(shapes[first])
        shapes[first] = shapes[first].difference(shapes[second])
    return shapes
