"""The input of a panel or a report: a file, an upload, or ``dataset:NAME``."""

from pathlib import Path
from typing import Any

import pandas as pd

from popwidgets import datasets, distance
from popwidgets.tables.read import Source, read_table

PREFIX = "dataset:"
READING = ("sheet", "encoding", "delimiter", "decimal", "header", "text")
"""The arguments of `read_table`, which every report takes as parameters."""


def dataset_name(source: Source) -> str | None:
    """NAME, if the source is ``dataset:NAME``."""
    return (
        source.removeprefix(PREFIX)
        if isinstance(source, str) and source.startswith(PREFIX)
        else None
    )


def file_of(source: str) -> Path:
    """The file behind a source."""
    name = dataset_name(source)
    return Path(source).expanduser() if name is None else datasets.path(name)


def load(method: str, source: Source, reading: dict[str, Any] | None = None) -> pd.DataFrame:
    """Read a source for one of the four methods."""
    if (name := dataset_name(source)) is not None:
        return datasets.load(name)
    return (distance.read if method == "distance" else read_table)(source, **reading or {})
