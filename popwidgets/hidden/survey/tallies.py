"""Counts as such: a row for each unit, or a frequency table."""

import re

import numpy as np
import pandas as pd

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.errors import DataError, listing
from popwidgets.hidden.survey import roles, tags
from popwidgets.hidden.survey.counts import Records
from popwidgets.tables import names
from popwidgets.tables.columns import ColumnName, find_column, fold
from popwidgets.tables.labels import to_labels
from popwidgets.tables.sheet import Sheet, are_whole, is_numbering

_OPEN = re.compile(r"(?i)(\d+)\s*(?:\+|or more|and over|plus)|(?:>=|≥)\s*(\d+)|>\s*(\d+)")


def find_count(sheet: Sheet) -> None:
    """Find the times seen. In a frequency table 'Count' is as likely to be the number of units."""
    if "count" in sheet.mapped:
        return
    others = roles.TIMES_SEEN.among(sheet.spare())
    plain = find_column(sheet.table, "count")
    if plain is None or plain != sheet.found["count"]:
        sheet.take("count", others)
        return
    for column in others:
        if _is_tabulated(sheet, column, plain) and sheet.is_open("frequency"):
            sheet.found["count"], sheet.found["frequency"] = column, plain
            return
    if alias := [column for column in others if _is_alias(column)]:
        raise DataError(
            f"Both {alias[0]!r} and 'count' could be the times seen. Say which is which, as in "
            f"columns={{'count': {alias[0]!r}, 'frequency': 'count'}}."
        )


def _is_alias(column: ColumnName) -> bool:
    return fold(column) in map(fold, roles.ROLES["count"].names)


def _is_tabulated(sheet: Sheet, times: ColumnName, units: ColumnName) -> bool:
    """Whether one column lists each count once, from 1 up, and another has several units at 1."""
    counts = pd.to_numeric(sheet.column(times), errors="coerce")
    numbers = sheet.numeric(units)
    if numbers is None or not 3 <= len(counts) <= 1000 or not sheet.column(times).is_unique:
        return False
    return bool(are_whole(counts.to_numpy(float)) and numbers[counts == 1].sum() >= 5)


def read(sheet: Sheet) -> Records:
    """Check the counts and any frequencies."""
    y, open_from = _times_seen(sheet)
    fix = "List only units that were seen, each with a whole number of times from 1 up."
    if (y == 0).any():
        fix += " If the column counts recaptures, keep every row and add 1 for the first capture."
    sheet.refuse(~((y >= 1) & (y % 1 == 0)), "count", "is blank, zero, negative or fractional", fix)
    too_many = f"is past the limit of {limits.TIMES_SEEN:,}"
    fix = "Check it. If these are identities, say so with columns={'id': ...}."
    sheet.refuse(y > limits.TIMES_SEEN, "count", too_many, fix)
    if sheet.is_open("frequency") and len(sheet.headers) > 1:
        _find_frequency(sheet, y)
    if sheet.has("frequency"):
        return Records("a frequency table", y, frequencies(sheet), sheet.table, open_from=open_from)
    _ask_if_identities(sheet, y)
    return Records("a count for each unit", y, np.ones(len(y)), sheet.table, open_from=open_from)


def frequencies(sheet: Sheet, needed: Array | bool = True) -> Array:
    """The number of units for which each row stands."""
    if not sheet.has("frequency"):
        return np.ones(len(sheet.table))
    f = sheet.numbers("frequency", needed)
    usable = (f >= 0) & (f % 1 == 0) & (f < 1e13)
    fix = "Give the whole number of units that were seen that often."
    sheet.refuse(~usable & needed, "frequency", "is blank, negative, fractional or absurd", fix)
    return np.nan_to_num(f)


def _times_seen(sheet: Sheet) -> tuple[Array, int | None]:
    """The counts, and the least count of an open class such as '4+'."""
    column = sheet.column(sheet.name("count"))
    if column.dtype.kind in "iuf":
        return sheet.numbers("count"), None
    codes, texts = to_labels(column)
    starts = {}
    for i, text in enumerate(texts):
        if found := _OPEN.fullmatch(text):
            or_more, at_least, above = found.groups()  # as in 4+, ≥4 and >3
            starts[i] = int(above) + 1 if above else int(or_more or at_least)
    is_open = np.isin(codes, list(starts))
    y = sheet.numbers("count", ~is_open)
    if not starts:
        return y, None
    least = min(starts.values())
    fix = "Every estimator needs the units seen once and those seen exactly twice."
    sheet.refuse(is_open & (least < 3), "count", "is an open class below 3", fix)
    sheet.notes.append(f"The last class is {least} or more.")
    return np.where(is_open | (y >= least), least, y), least


def _find_frequency(sheet: Sheet, y: Array) -> None:
    """Take the column that says how many units each row stands for, or ask about one."""
    numeric = [c for c in sheet.spare() if sheet.numeric(c) is not None]
    if not numeric:
        return
    likely = [c for c in roles.UNITS.among(numeric) if c not in names.IDENTIFIER]
    likely += [c for c in numeric if names.is_number_of(c) and c not in roles.TIMES_SEEN]
    lists_each_count_once = 1 < len(y) <= 1000 and len(np.unique(y)) == len(y)
    if not lists_each_count_once:
        _ask_about_frequency(sheet, y, likely, numeric)
    elif not sheet.take("frequency", likely):
        raise DataError(
            f"This looks like a frequency table, but none of {listing(map(repr, numeric))} is "
            f"called 'frequency'. Use columns={{'frequency': {numeric[0]!r}}}, or None if each "
            "row is one unit."
        )


def _ask_about_frequency(
    sheet: Sheet, y: Array, likely: list[ColumnName], numeric: list[ColumnName]
) -> None:
    """Ask about the first column that could make the sheet a frequency table after all."""
    for column in [*likely, *numeric]:
        values = sheet.numbers_in(column)
        if not are_whole(values) or not (values > 1).any() or column in names.IDENTIFIER:
            continue
        if column in likely and not is_numbering(values):
            choice = sheet.as_roles("It is", {"frequency": column})
            noticed = f"Column {column!r} may be the number of units for which each row stands"
        elif _falls_with(y, values) and (is_numbering(values) or len(values) <= 5):
            choice = sheet.as_roles("It is", {"count": column, "frequency": sheet.name("count")})
            noticed = f"This may be a frequency table, with the times seen in column {column!r}"
        elif _falls_with(values, y):
            choice = sheet.as_roles("It is", {"frequency": column})
            noticed = f"This may be a frequency table, with the units in column {column!r}"
        else:
            continue
        sheet.ask(
            f"{noticed}. But each row was taken as one unit.",
            choice,
            sheet.as_ignored("Each row is one unit", column),
        )
        return


def _falls_with(units: Array, times: Array) -> bool:
    """Whether a short table has many units at one sighting, and fewer at each count after."""
    if len(units) > 60 or np.isnan(units + times).any() or times.min() != 1 or times.max() < 3:
        return False
    by_count = np.bincount(np.minimum(times, 4).astype(int), units)[1:]
    spread_evenly = (times == 1).mean() <= 0.4
    return bool(spread_evenly and by_count[0] >= 5 and by_count[0] > by_count[1] > by_count[2])


def _ask_if_identities(sheet: Sheet, y: Array) -> None:
    """In a real list many units are seen once or twice, and few counts are rare."""
    column = sheet.name("count")
    repeated = tags.repeated_ids(sheet)
    if repeated:
        sheet.ask(
            f"Identities repeat in column {repeated[0]!r}, but each row was taken as another unit.",
            sheet.as_roles("Each row is one capture", {"id": repeated[0]}),
            sheet.as_ignored("Each row is another unit", repeated[0]),
        )
    if "counts" in sheet.confirmed or len(y) < 10 or repeated:
        return
    if (y <= 2).mean() < 0.1 and len(np.unique(y)) >= max(10, min(0.2 * len(y), 500)):
        sheet.ask(
            f"Column {column!r} was taken as the times that each unit was seen, but its values "
            f"run from {y.min():g} to {y.max():g} and few are 1 or 2, as if they were tag numbers.",
            sheet.as_roles("They are identities, with a row for each capture", {"id": column}),
            sheet.as_confirmed("They are times seen", "counts"),
        )
