"""Checking a list of who was seen how often."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popwidgets import limits
from popwidgets.errors import AssumptionWarning, DataError, Doubts, listing
from popwidgets.results import Array
from popwidgets.tables.columns import Columns, as_table, find_column

ROLES = {
    "count": ("times seen", "times", "captures", "capture", "times caught", "sightings"),
    "frequency": ("freq", "units", "individuals"),
}


@dataclass(frozen=True)
class Counts:
    """Rows of `f` units that were each seen `y` times, and the rows of the table that they are."""

    y: Array
    f: Array
    table: pd.DataFrame
    doubts: Doubts

    @property
    def frequencies(self) -> Array:
        """The number of units seen once, twice, and so on."""
        return np.bincount(self.y, self.f)[1:]


def read_counts(data: Any, mapping: Any = None, response: str | None = None) -> Counts:
    """Check a mapping, a table or raw counts. `response` is a formula's left-hand side."""
    table, doubts = _to_table(data)
    limits.require("rows", len(table), limits.ROWS, "Give a frequency table instead.")
    mapping = dict(mapping or {})
    alias = next(
        (c for name in ROLES["count"] if (c := find_column(table, name)) is not None), None
    )
    if "count" not in mapping:
        if response or table.shape[1] == 1:
            mapping["count"] = response or table.columns[0]
        elif alias is not None and find_column(table, "count") is not None:
            raise DataError(
                f"Both {alias!r} and 'count' could be the times seen. Say which is which, as in "
                f"columns={{'count': {alias!r}, 'frequency': 'count'}}."
            )
    columns = Columns(table, ROLES, mapping)
    y = columns.numbers("count")
    f = columns.numbers("frequency") if columns.has("frequency") else np.ones(len(y))
    fix = "List only units that were seen, each with a whole number of times from 1 up."
    columns.refuse(
        ~((y >= 1) & (y % 1 == 0)), "count", "is blank, zero, negative or fractional", fix
    )
    columns.refuse(
        y > limits.TIMES_SEEN, "count", f"is past the limit of {limits.TIMES_SEEN:,}", "Check it."
    )
    fix = "Give the whole number of units that were seen that often."
    columns.refuse(
        ~((f >= 0) & (f % 1 == 0) & (f < 1e13)),
        "frequency",
        "is blank, negative, fractional or absurd",
        fix,
    )
    if not f.any():
        raise DataError("No unit was seen, so there is nothing to estimate from.")
    tabulated = 1 < len(y) <= 1000 and len(np.unique(y)) == len(y)
    numeric = table.select_dtypes("number").columns if tabulated else []
    others = [name for name in numeric if name != columns.name("count")]
    if others and not columns.has("frequency") and "frequency" not in mapping:
        raise DataError(
            "This looks like a frequency table, but none of "
            f"{listing(map(repr, others))} is called "
            f"'frequency'. Use columns={{'frequency': {others[0]!r}}}, or None if each row "
            "is one unit."
        )
    return Counts(y[f > 0].astype(int), f[f > 0], table.copy() if f.all() else table[f > 0], doubts)


def _to_table(data: Any) -> tuple[pd.DataFrame, Doubts]:
    if isinstance(data, pd.DataFrame):
        return data, ()
    doubts: Doubts = ()
    if isinstance(data, pd.Series) and _is_tabulation(data):
        message = (
            "The Series was read as units by times seen. If it holds one count for each unit, "
            "pass its .to_numpy(); to confirm, pass its .to_dict()."
        )
        data, doubts = data.to_dict(), (AssumptionWarning(message),)
    if not isinstance(data, Mapping):
        return as_table(data, "count", "{times seen: units}, a table, or a list of counts"), ()
    table = pd.DataFrame({"count": list(data), "frequency": list(data.values())})
    table.attrs["rows"] = ((0, 1),)
    return table, doubts


def _is_tabulation(series: pd.Series) -> bool:
    """Whether a Series looks like the outcome of value_counts()."""
    index = series.index
    numbered = index.dtype.kind in "iuf" and index.is_unique and 0 < len(index) <= 200
    return bool(numbered and index.min() >= 1 and series.name in (None, "count", "frequency"))
