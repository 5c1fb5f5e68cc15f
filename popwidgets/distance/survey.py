"""Checking a survey table, and separating its detections from its effort."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popwidgets import limits
from popwidgets.errors import AssumptionWarning, DataError, Doubts, listing, one_of
from popwidgets.results import Array
from popwidgets.tables import units
from popwidgets.tables.columns import Columns, Labels, as_table, factorize

ROLES: dict[str, tuple[str, ...]] = {
    "distance": (),
    "Region.Label": ("stratum",),
    "Area": (),
    "Sample.Label": ("transect",),
    "Effort": (),
    "size": ("group size", "cluster size"),
    "distbegin": (),
    "distend": (),
    "radial": ("radial distance",),
    "angle": (),
    "object": (),
    "transect_order": (),
}


@dataclass(frozen=True)
class Units:
    """The named units of a survey. All are None when the user named none."""

    distance: str | None
    effort: str | None
    area: str | None
    factor: float
    """Turns distance × effort (lines) or distance² (points) into the unit of area."""

    @property
    def per_area(self) -> str:
        return f"per {units.pretty(self.area) if self.area else 'square distance unit'}"

    def __str__(self) -> str:
        if self.distance is None:
            return "not named, so distance and effort share one unit and area is its square"
        named = {"distance": self.distance, "effort": self.effort, "area": self.area}
        return ", ".join(f"{what} in {units.pretty(unit)}" for what, unit in named.items() if unit)


@dataclass(frozen=True)
class Layout:
    """The transects, in order, within blocks. A block is one stratum on one occasion."""

    effort: Array
    block: Array
    starts: Array
    """Where each block's transects begin, and then their number."""
    strata: Labels
    occasions: Labels
    areas: Array | None
    """Each block's area, or None with the reason in `no_area`."""
    no_area: str

    def block_name(self, block: int | np.integer[Any]) -> str:
        names = [labels.names[labels.codes[block]] for labels in (self.strata, self.occasions)]
        return ", ".join(name for name in names if name) or "the survey"


@dataclass(frozen=True)
class Survey:
    """A checked survey. Its arrays have an entry for each row of the table."""

    columns: Columns
    points: bool
    units: Units
    detected: Array
    distance: Array | None
    intervals: Array | None
    size: Array | None
    transect: Array | None
    layout: Layout | None
    occasion: Any
    average_strata: bool
    doubts: Doubts


def read_survey(
    data: Any,
    transect: str,
    named_units: tuple[Any, Any, Any],
    mapping: Any = None,
    occasion: str | None = None,
    strata: str | None = None,
) -> Survey:
    """Check a flat file or plain distances."""
    points = one_of("transect", transect, ("line", "point")) == "point"
    one_of("strata", strata, (None, "add", "average"))
    if not isinstance(data, pd.DataFrame):
        data = as_table(data, "distance", "a survey table or a list of distances")
    limits.require("rows", len(data), limits.ROWS, "Analyse the survey in parts.")
    columns = Columns(data.copy(), ROLES, mapping)
    distance, intervals = _distances(columns, points)
    detected = ~np.isnan(distance if distance is not None else intervals[0])
    if not detected.any():
        raise DataError("There are no detections: every distance is blank.")
    size, doubts = _sizes_and_ids(columns, detected)
    index, layout = None, None
    if columns.has("Effort"):
        index, layout = _layout(columns, occasion)
        doubts += _repeated_area(layout) if strata is None else []
    survey_units = _units(named_units, points, layout)
    stated = data.attrs.get("units", {})
    if survey_units.distance is None and layout and stated and _mixed(stated):
        arguments = ", ".join(f"{name}={unit!r}" for name, unit in stated.items())
        message = f"No units were named, but this data set states them. Pass {arguments}."
        doubts.append(AssumptionWarning(message))
    occasion = occasion and columns.name(occasion)
    parts = (detected, distance, intervals, size, index, layout, occasion, strata == "average")
    return Survey(columns, points, survey_units, *parts, tuple(doubts))


def _distances(columns: Columns, points: bool) -> tuple[Any, Any]:
    """The exact distances, and the two ends of the intervals. One of these may be None."""

    def lengths(role: str) -> Array:
        values = columns.numbers(role)
        fix = "Distances have no sign: drop it if it marks the side, and leave unknown ones blank."
        columns.refuse(values < 0, role, "is negative", fix)
        return values

    def paired(role: str, values: Array, partner: str, others: Array) -> None:
        problem = f"is blank beside a value of {columns.name(partner)!r}"
        columns.refuse(np.isnan(values) & ~np.isnan(others), role, problem, "Fill in both.")

    distance = None
    if columns.has("radial") and not columns.has("distance"):
        distance = lengths("radial")
        if not points:
            angle = columns.numbers("angle")
            paired("angle", angle, "radial", distance)
            paired("radial", distance, "angle", angle)
            columns.refuse(np.abs(angle) > 360, "angle", "is beyond 360", "Give it in degrees.")
            if len(angle) and np.nanmax(np.abs(angle), initial=0) <= 2 * np.pi:
                raise DataError(
                    f"Column {columns.name('angle')!r} never exceeds 2π, so it looks like radians. "
                    "Give degrees from the line, or give a distance column."
                )
            distance = distance * np.abs(np.sin(np.radians(angle % 180)))
    elif columns.has("distance") or not (columns.has("distbegin") or columns.has("distend")):
        distance = lengths("distance")
    if not (columns.has("distbegin") or columns.has("distend")):
        return distance, None
    begin, end = lengths("distbegin"), lengths("distend")
    if distance is not None and np.isnan(begin).all() and np.isnan(end).all():
        return distance, None
    paired("distbegin", begin, "distend", end)
    paired("distend", end, "distbegin", begin)
    columns.refuse(end <= begin, "distend", "is not above distbegin", "Correct the interval.")
    if distance is not None and columns.has("distance"):
        paired("distbegin", begin, "distance", distance)
        outside = (distance < begin) | (distance > end)
        columns.refuse(outside, "distance", "is outside its interval", "Correct or drop one.")
    return None, np.array([begin, end])


def _sizes_and_ids(columns: Columns, detected: Array) -> tuple[Array | None, list[Any]]:
    size, sighted = None, np.zeros(len(detected), bool)
    if columns.has("size"):
        size = columns.numbers("size")
        fix = "Give every detection its group size, 1 for a single animal."
        columns.refuse(detected & ~(size > 0), "size", "is blank, zero or negative", fix)
        sighted |= size > 0
    if columns.has("object"):
        codes = factorize(columns.table[columns.name("object")])[0]
        uses = np.bincount(codes[detected] + 1, minlength=codes.max() + 2)
        repeated = detected & (codes >= 0) & (uses[codes + 1] > 1)
        fix = "Delete rows entered twice, or drop the column: ids are optional."
        if "detected" in columns.table:
            fix = "If each object has a row for each of two observers, fit a double-observer model."
        columns.refuse(repeated, "object", "repeats an id", fix)
    if (sighted := sighted & ~detected).any():
        message = (
            f"There is a group size but no distance in {columns.rows(sighted)}. These count as "
            "effort only; if they are real sightings, the estimate is too low."
        )
        return size, [AssumptionWarning(message)]
    return size, []


def _layout(columns: Columns, occasion: str | None) -> tuple[Array, Layout]:
    """Each row's transect, and the transects themselves."""
    none = Labels(np.zeros(len(columns.table), int), [""])
    strata = columns.labels("Region.Label") if columns.has("Region.Label") else none
    occasions = columns.labels(occasion) if occasion else none
    labels = columns.labels("Sample.Label")
    columns.refuse_lookalikes("Region.Label", strata)
    columns.refuse_lookalikes(occasion or "", occasions)
    row_block, blocks = pd.factorize(occasions.codes * len(strata.names) + strata.codes, sort=True)
    limits.require("strata", len(blocks), 2000, "Check the stratum column, or pool strata.")
    index, keys = pd.factorize(row_block * len(labels.names) + labels.codes, sort=True)
    block, label = np.divmod(keys, len(labels.names))
    if labels.lookalikes():
        for b in range(len(blocks)):
            used, codes = np.unique(labels.codes[row_block == b], return_inverse=True)
            inside = np.full(len(index), -1)
            inside[row_block == b] = codes
            columns.refuse_lookalikes(
                "Sample.Label", Labels(inside, [labels.names[i] for i in used])
            )
    transects = Labels(index, [labels.names[i] for i in label])
    effort = columns.numbers("Effort")
    fix = "Give each transect's length, or each point's number of visits, on all its rows."
    columns.refuse(~(effort > 0), "Effort", "is blank, zero or negative", fix)
    effort = columns.constant_within("Effort", effort, transects, "transect")
    if columns.has("transect_order"):
        rank = columns.numbers("transect_order")
        columns.refuse(np.isnan(rank), "transect_order", "is blank", "Fill in every row.")
        order = np.lexsort(
            [columns.constant_within("transect_order", rank, transects, "transect"), block]
        )
        effort, index = effort[order], np.argsort(order)[index]
    block_occasion, block_stratum = np.divmod(blocks, len(strata.names))
    names = [strata.names[i] for i in block_stratum]
    areas, no_area = _areas(columns, Labels(row_block, names))
    starts = np.searchsorted(block, np.arange(len(blocks) + 1))
    groupings = Labels(block_stratum, strata.names), Labels(block_occasion, occasions.names)
    return index, Layout(effort, block, starts, *groupings, areas, no_area)


def _areas(columns: Columns, blocks: Labels) -> tuple[Array | None, str]:
    if not columns.has("Area"):
        return None, "the table has no Area column"
    area = columns.numbers("Area")
    columns.refuse(area < 0, "Area", "is negative", "Give the stratum's area, or 0 if unknown.")
    areas = columns.constant_within("Area", np.nan_to_num(area), blocks, "stratum")
    if areas.all():
        return areas, ""
    where = f" in {listing(np.array(blocks.names)[areas == 0])}" if areas.any() else ""
    return None, f"Area is zero or blank{where}"


def _repeated_area(layout: Layout) -> list[Any]:
    names = layout.strata.names
    if layout.areas is None or len(names) < 2 or np.ptp(layout.areas) > 0:
        return []
    if not all(re.search(r"(?<!\d)(19|20)\d\d(?!\d)", name) for name in names):
        return []
    message = (
        f"The strata ({listing(names)}) look like years of one area, and Total adds them. "
        "Use strata='average' to count the area once, or strata='add' to confirm."
    )
    return [AssumptionWarning(message)]


def _units(named: tuple[Any, Any, Any], points: bool, layout: Layout | None) -> Units:
    distance, effort, area = named
    if distance is None and effort is None and area is None:
        return Units(None, None, None, 1.0)
    needed = {"distance_unit": distance}
    if layout is not None and not points:
        needed["effort_unit"] = effort
    if layout is not None and layout.areas is not None:
        needed["area_unit"] = area
    if missing := [name for name, unit in needed.items() if unit is None]:
        raise DataError(f"Some units are named, so name {' and '.join(missing)} as well.")
    across = units.metres(distance, "distance_unit")
    along = across if effort is None else units.metres(effort, "effort_unit")
    area = area or f"{distance if points or effort is None else effort}2"
    factor = across * (across if points else along) / units.square_metres(area)
    return Units(distance, None if points else effort, area, factor)


def _mixed(stated: dict[str, str]) -> bool:
    return len({unit.removesuffix("2") for unit in stated.values()}) > 1
