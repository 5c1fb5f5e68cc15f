"""The labels of transects: which column has them, and which track each one means."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from popwidgets.tables import names
from popwidgets.tables.columns import ColumnName, Columns

LABEL = "Transect.Label"
TRANSECTS = ("transect", "line", "track")
POINTS = ("point", "station")
LABELS = (*TRANSECTS, "sample", *POINTS, "name", "label")
"""Headers without words such as 'ID' and 'label', with the likeliest first."""
_UNNAMED = ("", "Untitled Path", "Untitled Placemark")
"""Google Earth gives every new shape the same name, which does not make them one transect."""


def label_column(table: pd.DataFrame, stems: Sequence[str] = LABELS) -> ColumnName | None:
    """The column that names each row's transect, if one does."""
    if LABEL in table and "transect" in stems:
        return LABEL
    headers = {column: names.parse(column) for column in table.columns}
    plain = [column for column, header in headers.items() if header.unit is None]
    return next(
        (column for stem in stems for column in plain if headers[column].stem == stem), None
    )


def labelled(table: pd.DataFrame, *, allow_blanks: bool) -> pd.DataFrame:
    """A table whose first column is the label. A row that has none gets its number."""
    column, given = label_column(table), [""] * len(table)
    if column is not None:
        needed = not allow_blanks and bool(table[column].notna().any())
        given = Columns(table).labels(column, needed).row_texts().tolist()
    rest = table.drop(columns=[] if column is None else [column]).reset_index(drop=True)
    rest.attrs = {}
    rest.insert(
        0, LABEL, [f"#{i + 1}" if name in _UNNAMED else name for i, name in enumerate(given)]
    )
    return rest


def meant_by(label: str, known: Collection[str]) -> str | None:
    """The known label that another file means. A spreadsheet turns 01 and 1.0 into 1."""
    if label in known:
        return label
    alike = [name for name in known if _as_number(name) == _as_number(label)]
    return alike[0] if len(alike) == 1 else None


def _as_number(label: str) -> float | str:
    return float(label) if re.fullmatch(r"\d+(\.\d+)?", label) else label
