"""Splitting a table into a report for each value of a column, with its file parsed only once."""

import os
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypedDict

import pandas as pd

from popwidgets import distance
from popwidgets.errors import DataError, Doubts
from popwidgets.reports import sources
from popwidgets.tables.columns import ColumnMapping, Columns

MOST = 1000
_HANDED_OVER = "POPWIDGETS_PART"


class Part(TypedDict):
    """The rows with one value of a column. See `distance.split` for `own_effort`."""

    column: str
    value: str
    own_effort: bool | None


class Loaded(NamedTuple):
    """A part's table, and the warnings that loading it raised."""

    table: pd.DataFrame
    doubts: Doubts


def divide(
    method: str,
    table: pd.DataFrame,
    column: str,
    own_effort: bool | None,
    columns: ColumnMapping | None,
) -> dict[str, pd.DataFrame]:
    """One table for each value of a column."""
    if method == "distance":
        mapping = sources.one_observer(columns)
        return distance.split(table, column, own_effort=own_effort, columns=mapping)
    if method == "surface" and own_effort is not False:
        raise DataError(
            f"Each map would take all the segments as its effort. If the values of {column!r} "
            "share it, as species do, pass --shared-effort. Years need files of their own."
        )
    found = Columns(table)
    labels = found.labels(column)
    found.refuse_lookalikes(column, labels)
    return {name: table[labels.codes == i] for i, name in enumerate(labels.names)}


@contextmanager
def handed_over(loaded: Loaded | None) -> Iterator[dict[str, str]]:
    """The environment in which a report's kernel finds its part, in a folder of this user's alone.

    The saved notebook still names the file, so that it runs again by itself.
    """
    if loaded is None:
        yield {}
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "part.pickle"
        file.write_bytes(pickle.dumps(loaded))
        yield {_HANDED_OVER: str(file)}


def received() -> Loaded | None:
    """Inside a report's kernel, the part that was handed over, if one was."""
    file = os.environ.get(_HANDED_OVER)
    return pickle.loads(Path(file).read_bytes()) if file else None
