"""Turning an array or a field table into an array of sorted distances."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popwidgets import limits
from popwidgets.errors import DataError, listing, whole
from popwidgets.results import Array
from popwidgets.tables.columns import Columns, as_table, fold

ROLES = {"point": ("plot", "sample", "Sample.Label", "station"), "distance": ("dist",)}
_NUMBERED = re.compile(
    r"(|r|d|v|x|t|dist|distance|tree|column|distancetotree)(\d+)(?:\(?[a-z]{1,3}\)?)?"
)
MOST_K = 100


class Field(NamedTuple):
    """Distances of (points, trees), whose last column is the k-th, and notes on reading them."""

    r: Array
    k: int
    notes: list[str]


def read_field(distances: Any, k: int | None, mapping: Any) -> Field:
    """Check distances in any of the forms that `estimate` takes."""
    k = None if k is None else whole("k", k, 1, MOST_K)
    table = distances if isinstance(distances, pd.DataFrame) else _from_array(distances)
    limits.require("rows", len(table), limits.ROWS, "Analyse the stands separately.")
    mapping = dict(mapping or {})
    wide = mapping.pop("distances", None)
    columns = Columns(table, ROLES, mapping)
    if not len(table):
        raise DataError("The table has no rows.")
    if wide or not columns.has("distance"):
        field = _wide(columns, list(wide or []), k)
    elif columns.has("point") and len(columns.labels("point").names) < len(table):
        field = _long(columns, k)
    else:
        field = _wide(columns, [columns.name("distance")], k)
    if len(field.r) < 3:
        raise DataError(f"There are {len(field.r)} points, and a standard error needs at least 3.")
    return field


def _from_array(values: Any) -> pd.DataFrame:
    try:
        dimensions = np.ndim(values)
    except ValueError:
        raise DataError("The points have unequal numbers of trees. Give k for each.") from None
    if dimensions != 2:
        return as_table(values, "distance", "an n × k array of distances, or a field table")
    table = pd.DataFrame(values)
    table.attrs["rows"] = ((0, 1),)
    return table


def _lengths(columns: Columns, name: Any) -> Array:
    values = columns.numbers(name)
    fix = "Every point needs all k distances: leaving out sparse points inflates the density."
    columns.refuse(np.isnan(values), name, "is blank", fix)
    columns.refuse(values < 0, name, "is negative", "Correct the distance.")
    columns.refuse(
        (values > 1e12) | ((values > 0) & (values < 1e-12)), name, "is absurd", "Correct it."
    )
    return values


def _wide(columns: Columns, names: list[Any], k: int | None) -> Field:
    last = None
    if not names:
        others = [c for c in columns.table.columns if c != columns.found["point"]]
        matches = {c: m for c in others if (m := _NUMBERED.fullmatch(fold(c)))}
        ranks = sorted(int(m[2]) for m in matches.values())
        if len({m[1] for m in matches.values()}) != 1 or set(np.diff(ranks)) - {1}:
            raise DataError(
                "Cannot tell which columns hold distances among "
                f"{listing(map(repr, columns.table), 15)}. "
                "Use columns point and distance, or r1, r2, ...; or name yours with "
                "columns={'distance': ...} or columns={'distances': [...]}."
            )
        names, last = list(matches), ranks[-1] if ranks[0] > 0 else None
    if columns.has("point"):
        codes = columns.labels("point").codes
        repeated = np.bincount(codes)[codes] > 1
        columns.refuse(
            repeated, "point", "repeats a label", "Give each point one row, and its own label."
        )
    r = np.sort(np.column_stack([_lengths(columns, name) for name in names]), axis=1)
    if len(names) == 1 and not (k or last):
        raise DataError("There is one distance for each point. Say which tree it reaches with k=.")
    last = last or max(len(names), k or 0)
    k = whole("k", k or last, 1, MOST_K)
    if not last - len(names) < k <= last:
        raise DataError(f"k is {k}, but the columns hold trees {last - len(names) + 1} to {last}.")
    notes = [f"The columns are taken as the last {len(names)} of k = {k} trees."] * (
        last > len(names)
    )
    return Field(r[:, : len(names) - (last - k)], k, notes)


def _long(columns: Columns, k: int | None) -> Field:
    points, values = columns.labels("point"), _lengths(columns, "distance")
    columns.refuse_lookalikes("point", points)
    counts = np.bincount(points.codes)
    usual = np.bincount(counts)
    k = whole("k", k or np.flatnonzero(usual == usual.max())[-1], 1, MOST_K)
    short = listing(np.array(points.names)[counts < k])
    fix = (
        f"Measure the rest, or use k={counts.min()}: leaving such points out inflates the density."
    )
    columns.refuse((counts < k)[points.codes], "point", f"has fewer than {k} trees at {short}", fix)
    starts = np.cumsum(counts) - counts
    r = values[np.lexsort([values, points.codes])][starts[:, None] + np.arange(k)]
    extra = int((counts > k).sum())
    return Field(
        r, k, [f"{extra} points have more than {k} trees; the nearest are used."] * bool(extra)
    )
