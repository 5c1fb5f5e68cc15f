"""Reading a table from a file, whatever program saved it."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from popwidgets import limits
from popwidgets.errors import DataError, collect_doubts, listing, one_of
from popwidgets.tables import delimited, grid, rfiles, workbooks


@dataclass(frozen=True)
class Upload:
    """A file that is already in memory."""

    name: str
    content: bytes


Source = str | os.PathLike[str] | Upload


def read_table(
    path: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    text: Collection[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, xls, ods, .RData or .rds file as people save it.

    Everything is worked out from the file. Where it is ambiguous, the error names the argument
    that settles it.

    Parameters
    ----------
    sheet
        The worksheet, or the table in an R file: its name, or its position counted from 0.
    encoding, delimiter
        Of a text file, such as ``"cp1250"`` and ``";"``.
    decimal
        The decimal mark, ``"."`` or ``","``. The other one then separates thousands.
    header
        The row that holds the column names, counted from 1; or 0 if there is none.
    text
        Columns to keep exactly as they are written.
    """
    name, readers = _readers(path, encoding, delimiter, decimal, header, text)
    names = list(readers)
    if sheet is not None:
        if str(sheet) in readers:
            return readers[str(sheet)]()
        if isinstance(sheet, int) and 0 <= sheet < len(names):
            return readers[names[sheet]]()
        raise DataError(f"{name} has no sheet {sheet!r}. It has {listing(map(repr, names), 20)}.")
    if len(names) > 1:
        # Notes and empty sheets are common. Go on only if one sheet alone can be the data.
        tables = _readable(readers)
        known = [n for n, table in tables.items() if grid.known_names(table.columns)]
        rivals = [n for n, t in tables.items() if t.shape[1] > 1 and t.select_dtypes("number").size]
        names = list(dict.fromkeys([*known, *rivals])) or list(tables) or names
        if len(names) > 1:
            raise DataError(
                f"{name} holds several tables: {listing(map(repr, readers), 20)}. "
                f"Choose one with sheet={names[0]!r}."
            )
    return readers[names[0]]()


def read_tables(path: Source, **options: Any) -> dict[str, pd.DataFrame]:
    """Read every sheet or R table of a file, by name. The options are those of `read_table`."""
    tables = {}
    for name, reader in _readers(path, **options)[1].items():
        try:
            tables[name] = reader()
        except grid.NoTable:
            continue
    return tables


def sheet_names(path: Source) -> list[str]:
    """The names of the sheets or R tables in a file. A text file has one, with an empty name."""
    return list(_readers(path)[1])


def _readable(readers: dict[str, Callable[[], pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """The sheets that hold a table. One that cannot be read stands as a rival, never skipped."""
    tables = {}
    for name, reader in readers.items():
        try:
            with collect_doubts():
                tables[name] = reader()
        except grid.NoTable:
            continue
        except DataError:
            tables[name] = pd.DataFrame({"unread": [0], "sheet": [0]})
    return tables


def _readers(
    path: Source,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    text: Collection[str] = (),
) -> tuple[str, dict[str, Callable[[], pd.DataFrame]]]:
    """The file's name, and a function to read each table in it."""
    one_of("decimal", decimal, (None, ".", ","))
    file = path if isinstance(path, Upload) else _load(Path(path))
    limits.require(f"bytes in {file.name}", len(file.content), limits.FILE_BYTES, "Split it.")
    options = grid.Options(decimal, header, (text,) if isinstance(text, str) else tuple(text))
    if rfiles.recognises(file.content):
        return file.name, {n: t.copy for n, t in rfiles.tables(file.content, file.name).items()}
    if workbooks.recognises(file.content):
        sheets = workbooks.sheets(file.content, file.name)
    else:
        sheets = {"": partial(delimited.cells, file.content, file.name, encoding, delimiter)}

    def read(cells: Callable[[], grid.Grid]) -> pd.DataFrame:
        return grid.to_table(cells(), options)

    return file.name, {name: partial(read, cells) for name, cells in sheets.items()}


def _load(path: Path) -> Upload:
    try:
        path = path.expanduser()
        limits.require(f"bytes in {path.name}", path.stat().st_size, limits.FILE_BYTES, "Split it.")
        with path.open("rb") as file:
            return Upload(path.name, file.read(limits.FILE_BYTES + 1))
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}. Check the path.") from error
