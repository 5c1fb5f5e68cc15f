"""A DataFrame as JSON and back, for saved work whose data came from no file.

CSV would turn the label "1.10" into a number and forget the units, and a pickle can run code.
"""

import datetime
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from popwidgets.common import limits

_FROM_TEXT: dict[str, Callable[[str], object]] = {
    "float": float,
    "datetime": pd.Timestamp,
    "timedelta": pd.Timedelta,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
}
_KINDS_OF_ATTRS: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(["units", "column_units", "as_written", "roles", "origins"], dict),
    **dict.fromkeys(["notes", "left_out", "questions", "rows"], (tuple, list)),
}


def to_plain(table: pd.DataFrame) -> dict[str, object]:
    """A table's columns with their types, its index and its `attrs`, as values that JSON has."""
    columns = []
    for name, column in table.items():
        entry = {"name": _pack(name), "type": str(column.dtype), "values": _pack(column.tolist())}
        if isinstance(column.dtype, pd.CategoricalDtype):
            entry["categories"] = _pack(column.cat.categories.tolist())
            entry["ordered"] = bool(column.cat.ordered)
        columns.append(entry)
    index = {"names": _pack(list(table.index.names)), "values": _pack(table.index.tolist())}
    return {"columns": columns, "index": index, "attrs": _pack(table.attrs)}


def from_plain(plain: Mapping[str, Any]) -> pd.DataFrame:
    """The table that `to_plain` describes."""
    limits.require("columns", len(plain["columns"]), limits.COLUMNS, "")
    limits.require("rows", len(plain["index"]["values"]), limits.ROWS, "")
    index = pd.Index(_unpack(plain["index"]["values"]))
    index.names = _unpack(plain["index"]["names"])
    columns = {}
    for position, entry in enumerate(plain["columns"]):
        columns[position] = pd.Series(_unpack(entry["values"]), index, dtype=_type(entry))
    table = pd.DataFrame(columns, index)
    table.columns = pd.Index([_unpack(entry["name"]) for entry in plain["columns"]])
    table.attrs = _unpack(plain["attrs"])
    for name, kind in _KINDS_OF_ATTRS.items():
        if name in table.attrs and not isinstance(table.attrs[name], kind):
            raise TypeError(f"attrs[{name!r}] is of the wrong kind")
    return table


def _type(entry: Mapping[str, Any]) -> object:
    """A column's type. Text is left to pandas, whose versions name it differently."""
    if "categories" in entry:
        return pd.CategoricalDtype(_unpack(entry["categories"]), entry["ordered"])
    plain = r"(?i)(u?int|float)\d+|bool(ean)?|object|(datetime|timedelta)64\[[\w/+:, -]+\]"
    return entry["type"] if re.fullmatch(plain, entry["type"]) else None


def _pack(value: object) -> object:
    """A value that JSON lacks becomes an object of one entry, which names its kind."""
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.generic | np.ndarray):
        return _pack(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_pack(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _pack(list(value))}
    if isinstance(value, Mapping):
        return {"mapping": [[_pack(key), _pack(item)] for key, item in value.items()]}
    if isinstance(value, datetime.timedelta):
        return {"timedelta": pd.Timedelta(value).isoformat()}
    for kind in (datetime.datetime, datetime.date, datetime.time):
        if isinstance(value, kind):
            return {kind.__name__: value.isoformat()}
    return str(value)


def _unpack(value: Any) -> Any:
    if isinstance(value, list):
        return [_unpack(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "tuple":
        return tuple(_unpack(content))
    if kind == "mapping":
        return {_unpack(key): _unpack(item) for key, item in content}
    return _FROM_TEXT[kind](content)
