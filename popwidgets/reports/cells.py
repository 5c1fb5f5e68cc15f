"""What the report templates call from inside their kernel."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, display

from popwidgets import distance, sources
from popwidgets.charts.theme import page_html
from popwidgets.errors import DataError, PopwidgetsWarning, listing
from popwidgets.results import Estimates
from popwidgets.tables.columns import Columns
from popwidgets.tables.export import to_csv


def parts(
    method: str, table: pd.DataFrame, column: str, own_effort: bool | None, columns: Any
) -> dict[str, pd.DataFrame]:
    """One table for each value of a column."""
    if method == "distance":
        mapping = {k: v for k, v in (columns or {}).items() if k not in ("observer", "detected")}
        return distance.split(table, column, own_effort=own_effort, columns=mapping)
    found = Columns(table)
    codes, names = labels = found.labels(column)
    found.refuse_lookalikes(column, labels)
    return {name: table[codes == i] for i, name in enumerate(names)}


def load(
    method: str, source: str, reading: dict[str, Any], part: dict[str, Any] | None, columns: Any
) -> pd.DataFrame:
    """The report's table: a whole source, or the `part` with one value of a column."""
    table = sources.load(method, source, reading)
    if not part:
        return table
    tables = parts(method, table, part["column"], part.get("own_effort"), columns)
    if part["value"] not in tables:
        raise DataError(
            f"{part['column']} has no value {part['value']!r}; it has {listing(tables)}."
        )
    return tables[part["value"]]


def show(*blocks: Any) -> None:
    """Display sentences, tables and charts."""
    display(HTML(page_html(blocks)))


def show_doubts(doubts: Iterable[PopwidgetsWarning]) -> None:
    """Display each warning once, or say that there are none."""
    show(*{str(doubt): doubt for doubt in doubts}.values() or ["There are no warnings."])


def save(table: Estimates, file: str | None) -> None:
    """Write the estimates with their unit and level, if there is a file to write."""
    if file:
        rows = pd.DataFrame(table).rename_axis(table.index.name or "quantity")
        Path(file).write_bytes(to_csv(rows.assign(unit=table.unit, level=table.level)))
