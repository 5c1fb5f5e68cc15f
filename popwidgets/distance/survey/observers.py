"""A survey by two observers, whose table has two rows for each object."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array
from popwidgets.distance.survey.roles import DISTANCE, PERPENDICULAR, ROLES, SIZE
from popwidgets.distance.survey.settings import SurveySettings
from popwidgets.errors import DataError, listing
from popwidgets.tables.columns import Columns, Role
from popwidgets.tables.sheet import Sheet

DOUBLE_ROLES = {
    **ROLES,
    "observer": Role("which of the two observers"),
    "detected": Role("whether that observer detected the object"),
}
_SHARED = ("distance", "distbegin", "distend", "size", "Sample.Label", "Region.Label", "Effort")
"""What must be the same on both of an object's rows."""


class Pairs(NamedTuple):
    """The two observers' rows, paired up."""

    columns: Columns
    table: pd.DataFrame
    """A row for each object and each empty transect, to be read with `settings`."""
    settings: SurveySettings
    firsts: Array
    """The position of observer 1's row for each object, then those of the empty transects."""
    seconds: Array
    """The position of observer 2's row for each object."""
    seen: Array
    """Shape (2 observers, rows of `table`): who detected what."""


def read_pairs(data: object, settings: SurveySettings) -> Pairs:
    """Pair the rows, which leaves a table that can be read as a single observer's is."""
    if not isinstance(data, pd.DataFrame):
        raise DataError("A double-observer survey must be a table.")
    sheet = Sheet(data, DOUBLE_ROLES, settings.columns, settings.ignore)
    if sheet.has("count"):
        raise DataError("Two observers need a row each for every object, and no count column.")
    spare = sheet.spare()
    if sheet.take("distance", [*PERPENDICULAR.among(spare), *DISTANCE.among(spare)]):
        sheet.take("size", SIZE.among(sheet.spare()))
    firsts, seconds, seen = _pair_rows(sheet)
    table = data.iloc[firsts]
    own = ("observer", "detected")
    table.attrs["observers"] = {
        "described": {sheet.name(role): DOUBLE_ROLES[role].meaning for role in own},
        "mapped": {role: column for role, column in sheet.mapped.items() if role in own},
    }
    mapping = {role: column for role, column in sheet.mapped.items() if role not in own}
    single = replace(settings, columns=mapping)
    return Pairs(sheet, table, single, firsts, seconds, seen)


def _pair_rows(columns: Columns) -> tuple[Array, Array, Array]:
    """The rows of observer 1 (then those of empty transects), of observer 2, and who saw what."""
    measure = (
        "distbegin" if columns.has("distbegin") and not columns.has("distance") else "distance"
    )
    real = columns.labels(measure, needed=False).codes >= 0
    objects = columns.labels("object", real).codes
    observers = columns.labels("observer", real)
    who = np.unique(observers.codes[real])
    if len(who) != 2:
        names = listing(observers.names[i] for i in who)
        raise DataError(
            f"Column {columns.name('observer')!r} must name two observers; it has {names}."
        )
    detected = columns.numbers("detected")
    columns.refuse(
        real & ~np.isin(detected, (0, 1)), "detected", "is not 0 or 1", "Use 1 for seen."
    )
    sides = [np.flatnonzero(real & (observers.codes == observer)) for observer in who]
    # Shape (2 observers, objects): how many rows each has for each.
    uses = np.array([np.bincount(objects[side], minlength=objects.max() + 1) for side in sides])
    unpaired = real & (uses != 1).any(axis=0)[objects]
    fix = "Give each object two rows, with detected = 0 for an observer who missed it."
    columns.refuse(unpaired, "object", "lacks one row for each observer", fix)
    first, second = (side[np.argsort(objects[side])] for side in sides)

    def refuse(where: Array, role: str, problem: str, fix: str) -> None:
        columns.refuse(np.isin(np.arange(len(real)), second[where]), role, problem, fix)

    for role in filter(columns.has, _SHARED):
        codes = pd.factorize(columns.table[columns.name(role)])[0]
        refuse(
            codes[first] != codes[second], role, "differs between the observers", "Agree one value."
        )
    seen = np.array([detected[first], detected[second]]) == 1  # (2 observers, objects)
    refuse(~seen.any(axis=0), "detected", "is 0 for both observers", "Delete that object.")
    empty = np.flatnonzero(~real)
    return np.append(first, empty), second, np.pad(seen, ((0, 0), (0, len(empty))))
