"""Reshaping survey tables without losing effort."""

from typing import Any

import numpy as np
import pandas as pd

from popwidgets.distance.survey import ROLES
from popwidgets.errors import DataError, collect_doubts
from popwidgets.tables.columns import Columns, fold, to_labels
from popwidgets.tables.read import Source, read_table, read_tables, sheet_names


def keep_detections(table: pd.DataFrame, keep: Any, columns: Any = None) -> pd.DataFrame:
    """Keep some detections, such as one species, and all of the effort.

    Filtering rows would lose each transect on which that species was not seen, and so inflate its
    density. Here the other rows stay, with their distances blank.

    >>> table = pd.DataFrame({"distance": [4.0, 9.0], "species": ["wren", "robin"]})
    >>> keep_detections(table, table["species"] == "wren")["distance"].tolist()
    [4.0, nan]
    """
    found = Columns(table, ROLES, columns).found
    keep = pd.Series(keep, index=table.index).fillna(False).astype(bool)
    kept = table.copy()
    for role in ("distance", "distbegin", "distend", "radial", "angle", "size", "object"):
        if found[role] is not None:
            kept[found[role]] = table[found[role]].where(keep)
    return kept


def split(
    table: pd.DataFrame, column: str, *, own_effort: bool | None = None, columns: Any = None
) -> dict[str, pd.DataFrame]:
    """One survey table for each value of a column.

    Years have `own_effort`: each keeps its own rows. Species share the effort: each keeps every
    transect. By default the table decides, by whether its empty transects have a value, and
    failing that the column's name does.
    """
    found = Columns(table, ROLES, columns)
    role = next(filter(found.has, ("distance", "distbegin", "radial")), "distance")
    empty, name = np.isnan(found.numbers(role)), found.name(column)
    labels = found.labels(column, ~empty)
    found.refuse_lookalikes(column, labels)
    if own_effort is None:
        if fold(name) in ("species", "sp", "sex", "age") or (labels.codes[empty] < 0).any():
            own_effort = False
        elif (
            empty.any()
            or name == found.found["Region.Label"]
            or fold(name) in ("year", "season", "survey")
        ):
            own_effort = True
        else:
            raise DataError(
                f"Cannot tell whether the values of {name!r} share the effort, as species "
                "do, or have "
                "their own, as years do. Say which with own_effort (--own-effort or "
                "--shared-effort)."
            )
    if own_effort:
        found.labels(column)
    values = np.unique(labels.codes if own_effort else labels.codes[~empty])
    masks = {labels.names[value]: labels.codes == value for value in values}
    return {
        k: table[keep] if own_effort else keep_detections(table, keep, columns)
        for k, keep in masks.items()
    }


def read(path: Source, **options: Any) -> pd.DataFrame:
    """Like `read_table`, and joins a file's separate region, sample and observation tables."""
    if options.get("sheet") is None and len(sheet_names(path)) >= 3:
        options.pop("sheet", None)
        with collect_doubts():
            kinds = [_kind(table) for table in read_tables(path, **options).values()]
        if sorted(set(kinds) - {"detections", None}) == ["observations", "regions", "samples"]:
            named = [
                (k, t)
                for k, t in zip(kinds, read_tables(path, **options).values(), strict=True)
                if k
            ]
            if len(dict(named)) == len(named):
                return flatten(**dict(named))
    return read_table(path, **options)


def _kind(table: pd.DataFrame) -> Any:
    has = Columns(table, ROLES).has
    if has("Effort"):
        return None if has("distance") or has("distbegin") else "samples"
    if has("Sample.Label"):
        return "observations"
    return "regions" if has("Area") else "detections" if has("object") else None


def flatten(
    observations: pd.DataFrame,
    samples: pd.DataFrame,
    regions: pd.DataFrame,
    detections: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Join R's separate observation, sample and region tables into one flat file.

    `observations` has a row for each detection, with its Region.Label and Sample.Label. Distances
    and covariates are either there too, or in `detections`, linked by `object`.
    """
    both = ["Region.Label", "Sample.Label"]
    if not Columns(observations, ROLES).has("Region.Label"):
        both = ["Sample.Label"]
    if detections is not None:
        _join(observations, "observation", detections, "detection", ["object"], unique=False)
        observations = _join(detections, "detection", observations, "observation", ["object"])
    _join(observations, "observation", samples, "sample", both)
    effort = _join(samples, "sample", regions, "region", ["Region.Label"])
    _join(regions, "region", samples, "sample", ["Region.Label"], unique=False)
    return _merge(_standard(effort, both), _standard(observations, both), both)


def _standard(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A table with standard column names and its keys as text."""
    columns = Columns(table, ROLES)
    renamed = table.rename(columns={v: k for k, v in columns.found.items() if v is not None})
    for key in keys:
        codes, names = columns.labels(key)
        renamed[key] = np.array(names, dtype=object)[codes]
    return renamed


def _join(
    child: pd.DataFrame,
    child_name: str,
    parent: pd.DataFrame,
    parent_name: str,
    keys: list[str],
    unique: bool = True,
) -> pd.DataFrame:
    """Attach each row's parent, refusing orphans and parents listed twice."""
    left, right = _standard(child, keys), _standard(parent, keys)
    repeated = right.duplicated(keys).to_numpy() & unique
    problem = f"of the {parent_name} table repeats a label"
    Columns(parent, ROLES).refuse(repeated, keys[-1], problem, "List each once.")
    orphans = ~pd.MultiIndex.from_frame(left[keys]).isin(pd.MultiIndex.from_frame(right[keys]))
    problem = f"of the {child_name} table has no match in the {parent_name} table"
    Columns(child, ROLES).refuse(orphans, keys[-1], problem, "Add it there, or correct the label.")
    return _merge(left, right, keys)


def _merge(left: pd.DataFrame, right: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    shared = [name for name in right.columns if name in left.columns and name not in keys]
    merged = left.merge(right, on=keys, how="left", suffixes=("", "\0"))
    for name in shared:
        ours, theirs = merged[name], merged.pop(f"{name}\0")
        codes = to_labels(pd.concat([ours.astype(object), theirs.astype(object)])).codes.reshape(
            2, -1
        )
        if ((codes[0] != codes[1]) & (codes[1] >= 0)).any():
            raise DataError(f"Two of the tables disagree on column {name!r}. Keep it in one.")
    merged.attrs = {}
    return merged
