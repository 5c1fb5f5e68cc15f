"""The input of a panel or a report: a file, an upload, or ``dataset:NAME``."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from popwidgets import datasets, distance
from popwidgets.common.settings import Arguments
from popwidgets.distance.settings import OF_A_PROJECT
from popwidgets.errors import DataError
from popwidgets.reports.parameters import SIDE_FILES
from popwidgets.tables.columns import ColumnMapping, as_mapping
from popwidgets.tables.read import Source, read_table

PREFIX = "dataset:"


def dataset_name(source: Source) -> str | None:
    """NAME, if the source is ``dataset:NAME``."""
    if isinstance(source, str) and source.startswith(PREFIX):
        return source.removeprefix(PREFIX)
    return None


def describe(source: str, reading: Mapping[str, object], part: Mapping[str, object] | None) -> str:
    """What a report calls its input: the file's name, and any sheet, analysis or part."""
    words = [Path(source).name]
    if reading.get("sheet") is not None:
        words.append(f"sheet {reading['sheet']}")
    if reading.get("analysis"):
        words.append(f"analysis {reading['analysis']}")
    if part:
        words.append(f"{part['column']} {part['value']}")
    return ", ".join(words)


def file_of(source: str) -> Path:
    """The file behind a source."""
    name = dataset_name(source)
    return Path(source).expanduser() if name is None else datasets.path(name)


def load(
    method: str,
    source: Source,
    reading: Arguments | None = None,
    columns: ColumnMapping | None = None,
) -> pd.DataFrame:
    """Read a source for a method. `columns` helps to join a survey's tables."""
    reading = reading or {}
    if (name := dataset_name(source)) is not None:
        if joined := [key for key in (*SIDE_FILES, *OF_A_PROJECT) if key in reading]:
            raise DataError(f"A data set is complete as it is, and takes no {joined[0]}.")
        return datasets.load(name)
    if method == "surface":
        return distance.read_spatial(source, **reading)
    if method != "distance":
        return read_table(source, **reading)
    return distance.read(source, columns=one_observer(columns), **reading)


def one_observer(columns: ColumnMapping | None) -> ColumnMapping:
    """A mapping of columns without the role that only a double-observer model knows."""
    return {role: name for role, name in as_mapping(columns).items() if role != "observer"}
