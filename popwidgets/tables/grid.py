"""Finding the table in a grid of cells: its header, its rows and its columns."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from popwidgets import limits
from popwidgets.errors import DataError, ReadingWarning, listing, raise_doubts, whole
from popwidgets.tables import cells
from popwidgets.tables.columns import LABEL_COLUMNS, fold, label_text

_STANDARD = {
    fold(name): name
    for name in (
        *LABEL_COLUMNS,
        *("Area", "Effort", "distance", "distbegin", "distend", "size", "object"),
        *("count", "frequency", "position"),
    )
}


_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal")


class NoTable(DataError):
    """A file or sheet has no rows of data."""


@dataclass(frozen=True)
class Grid:
    """Every row of a file or sheet. A cell is text, or a number that a workbook stored as one."""

    name: str
    rows: Sequence[Sequence[Any]]
    delimiter: str | None = None
    quoted: bool = False


@dataclass(frozen=True)
class Options:
    """What the user has settled; see `read_table`."""

    decimal: str | None
    header: int | None
    text: tuple[str, ...]


def known_names(names: Iterable[Any]) -> int:
    """How many of these are column names that a method knows."""
    return sum(fold(name) in _STANDARD for name in names if isinstance(name, str))


def standard_names(names: Sequence[str]) -> list[str]:
    """Spell known column names the standard way, unless that would give two columns one name."""
    uses = Counter(map(fold, names))
    return [_STANDARD.get(fold(name), name) if uses[fold(name)] == 1 else name for name in names]


def to_table(grid: Grid, options: Options) -> pd.DataFrame:
    """Turn a grid into a typed table. `attrs["rows"]` remembers where its rows stood."""
    used = [i for i, row in enumerate(grid.rows) if any(map(_filled, row))]
    if options.header is not None:
        top = whole("header", options.header, 0, max(len(grid.rows), 1)) - 1
    else:
        top = _header_row(grid, used) if used else -1
    head = [_name(cell) for cell in grid.rows[top]] if top >= 0 else []
    # Files pasted together repeat their header.
    used = [i for i in used if i > top and (top < 0 or grid.rows[i] != grid.rows[top])]
    used = _without_totals(grid, used)
    if not used:
        raise NoTable(f"{grid.name} has no rows of data. It needs a header row, then the data.")
    body, numbers = [grid.rows[i] for i in used], np.array(used) + 1
    width = max(map(len, body))
    limits.require(f"columns in {grid.name}", width, limits.COLUMNS, "Delete those not needed.")
    limits.require(f"cells in {grid.name}", width * len(body), limits.CELLS, "Split the file.")
    values = [cells.distinct(column) for column in zip_longest(*body, fillvalue="")]
    values += [cells.distinct([""] * len(body))] * (len(head) - width)
    if top < 0:
        head = [f"column{i + 1}" for i in range(width)]
    elif grid.delimiter and any(any(map(_filled, v.cells)) for v in values[len(head) :]):
        head = _with_row_names(grid, head, body, numbers, values[0])

    columns: dict[str, cells.Distinct] = {}
    for i, (name, column) in enumerate(zip_longest(head, values, fillvalue="")):
        assert isinstance(column, cells.Distinct)
        if not name and not any(map(_filled, column.cells)):
            continue
        if not columns and name in ("", "Unnamed: 0") and _are_row_numbers(column):
            continue
        if name in columns:
            raise DataError(f"{grid.name} has two columns called {name!r}. Rename one of them.")
        columns[str(name) or f"column{i + 1}"] = column
    columns = dict(zip(standard_names(list(columns)), columns.values(), strict=True))
    table = cells.typed(columns, numbers, options.decimal, options.text, grid.delimiter)
    starts = np.flatnonzero(np.diff(numbers, prepend=-1) != 1)
    table.attrs["rows"] = _Runs(zip(starts.tolist(), numbers[starts].tolist(), strict=True))
    return table


class _Runs(tuple[tuple[int, int], ...]):
    """Where each unbroken run of rows starts, in the table and in the file."""

    def __deepcopy__(self, memo: Any) -> "_Runs":
        return self  # pandas copies attrs at every step


def _filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _name(cell: Any) -> str:
    return " ".join(str(cells.clean(label_text(cell))).split())


def _header_row(grid: Grid, used: list[int]) -> int:
    """The row of column names, below any titles and notes."""
    rows = {i: [cell for cell in grid.rows[i] if _filled(cell)] for i in used[:100]}
    usual = max(Counter(map(len, rows.values())).items(), key=lambda item: item[::-1])[0]
    numeric = {i: sum(map(cells.looks_numeric, row)) for i, row in rows.items()}
    first_data = next((i for i in rows if numeric[i] and len(rows[i]) >= usual), used[-1])
    leading = [i for i in rows if i <= first_data and len(rows[i]) >= usual - 1]
    named = max(leading, key=lambda i: known_names(rows[i]))
    if known_names(rows[named]):
        return named
    if wordy := [i for i in leading if not numeric[i]]:
        widest = [i for i in wordy if len(rows[i]) == max(len(rows[j]) for j in wordy)]
        after_gap = widest[-1] - 1 not in rows and numeric.get(widest[-1] + 1)
        return widest[-1] if after_gap else widest[0]
    raise DataError(
        f"Row {first_data + 1} of {grid.name} holds numbers, and no row above it names the "
        "columns. Add a header row, give its number with header=, or use header=0 for none."
    )


def _without_totals(grid: Grid, used: list[int]) -> list[int]:
    """Leave out a last row of totals, which would otherwise pass for one more stratum or unit."""

    def is_total(i: int) -> bool:
        return any(isinstance(c, str) and fold(c).rstrip(":") in _TOTALS for c in grid.rows[i])

    if len(used) < 3 or not is_total(used[-1]) or any(map(is_total, used[:-1])):
        return used
    if not any(map(cells.looks_numeric, grid.rows[used[-1]])):
        return used
    message = (
        f"Row {used[-1] + 1} of {grid.name} looks like a row of totals, and was left out. If it "
        "is data, change its label."
    )
    raise_doubts([ReadingWarning(message)])
    return used[:-1]


def _are_row_numbers(column: cells.Distinct) -> bool:
    unique = len(column.cells) == len(column.codes)
    return unique and all(label_text(cell).isdigit() for cell in column.cells)


def _with_row_names(
    grid: Grid, head: list[str], body: list[Sequence[Any]], numbers: Any, first: cells.Distinct
) -> list[str]:
    """Explain rows that are longer than the header as R's row names, or refuse them."""
    one_more = all(len(row) == len(head) + 1 for row in body)
    if one_more and len(first.cells) == len(body) and (grid.quoted or grid.delimiter != ","):
        return ["", *head]
    long = [n for n, row in zip(numbers, body, strict=True) if any(map(_filled, row[len(head) :]))]
    raise DataError(
        f"{grid.name} has more cells than column names in row{'s' * (len(long) > 1)} "
        f"{listing(long)}. A decimal comma or a {grid.delimiter!r} inside a label splits a cell: "
        "put such cells in quotes, or check delimiter= and header=."
    )
