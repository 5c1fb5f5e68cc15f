"""Reading a table from a file, whatever program saved it."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from popwidgets.common import limits
from popwidgets.errors import (
    DataError,
    ReadingWarning,
    listing,
    one_of,
    raise_doubts,
)
from popwidgets.tables.files import grid, workbooks
from popwidgets.tables.files.header import known_names
from popwidgets.tables.files.opened import Attempt, OpenFile, Upload

Source = str | os.PathLike[str] | Upload
"""A file: its path, or its content."""

SEVERAL_TABLES = "holds several tables"
"""The words of an error that a panel turns into a question."""
_just_listed: list[OpenFile] = []
"""The file that `sheet_names` last opened, kept only until the next file is read."""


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
    """Read a CSV, TSV, xlsx, xls, ods, .RData, .rds or MARK .inp file as people save it.

    Everything is worked out from the file. Where it is ambiguous, the error names the argument
    that settles it. The table's ``attrs["left_out"]`` and ``attrs["notes"]`` tell which rows of
    the file were left out and why, and what else was done.

    Parameters
    ----------
    path
        The file. Its kind is told from its content, whatever its name ends in.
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

    Returns
    -------
    A DataFrame of numbers and labels, without the titles, totals and notes around them. Column
    names that a method knows, such as ``distance``, are given their standard spelling.

    Examples
    --------
    A file with semicolons and decimal commas, and a title above its header:

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "wrens.csv")
    ...     _ = path.write_text("Wren survey\\nline;bird;Distance\\nA;1;2,5\\nB;2;10\\n")
    ...     table = read_table(path)
    >>> table
      line  bird  distance
    0    A     1       2.5
    1    B     2      10.0
    >>> table.attrs["left_out"]
    (('row 1', 'above the header'),)
    """
    options = _options(encoding, delimiter, decimal, header, text)
    file = open_file(path)
    if sheet is None and len(file.names) > 1:
        return _only_table(file, options)
    return file.attempt(_sheet_name(file, sheet), options).use()


def read_tables(path: Source, **options: Any) -> dict[str, pd.DataFrame]:
    """Read every sheet of a workbook, or every table of an R file.

    A sheet that cannot be read is left out with a warning, so long as another can be.

    Parameters
    ----------
    path
        The file.
    options
        Those of `read_table`, other than `sheet`. They apply to every table.

    Returns
    -------
    A dict of the tables by name, in the file's order and without empty sheets. A text file has
    one table, whose name is ``""``.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "wrens.xlsx")
    ...     with pd.ExcelWriter(path) as book:
    ...         pd.DataFrame({"distance": [4, 9]}).to_excel(book, sheet_name="May", index=False)
    ...         pd.DataFrame({"distance": [7]}).to_excel(book, sheet_name="June", index=False)
    ...     tables = read_tables(path)
    >>> {name: table["distance"].tolist() for name, table in tables.items()}
    {'May': [4, 9], 'June': [7]}
    """
    checked = _options(**options)
    file = open_file(path)
    attempts = _read_each(file, checked)
    errors = [attempt.error for attempt in attempts.values() if attempt.error]
    if errors and len(errors) == len(attempts):
        raise errors[0]
    tables = {}
    for name, attempt in attempts.items():
        if attempt.error:
            raise_doubts([ReadingWarning(f"{name!r} was left out of {file.name}. {attempt.error}")])
        else:
            tables[name] = attempt.use()
    return tables


def sheet_names(path: Source) -> list[str]:
    """The names of the sheets or R tables in a file. A text file has one, with an empty name.

    Listing an R file parses all of it, so the open file is kept for the reading that follows.
    """
    file = open_file(path)
    _just_listed[:] = [file]
    return list(file.names)


def open_file(path: Source) -> OpenFile:
    """Open a file. Give the result in place of the path, to read it again without parsing it."""
    if isinstance(path, OpenFile):
        return path
    file = path if isinstance(path, Upload) else load_file(Path(path))
    limits.require(f"bytes in {file.name}", len(file.content), limits.FILE_BYTES, "Split it.")
    with suppress(IndexError):  # none was listed
        listed = _just_listed.pop()
        if listed.name == file.name and listed.content == file.content:
            return listed
    return OpenFile(file.name, file.content)


def _options(
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    text: Collection[str] = (),
) -> grid.Options:
    one_of("decimal", decimal, (None, ".", ","))
    as_text = (text,) if isinstance(text, str) else tuple(text)
    return grid.Options(encoding, delimiter, decimal, header, as_text)


def _sheet_name(file: OpenFile, sheet: str | int | None) -> str:
    """The name of the table that `sheet` asks for, by name or else by position."""
    if sheet is None:
        return file.names[0]
    every_name = [*file.names, *file.on_request]
    if str(sheet) in every_name:
        return str(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(file.names):
        return file.names[sheet]
    shown = listing(map(repr, every_name), 20)
    raise DataError(f"{file.name} has no sheet {sheet!r}. It has {shown}.")


def _only_table(file: OpenFile, options: grid.Options) -> pd.DataFrame:
    """The one sheet that can be the data, among notes and empty sheets."""
    attempts = _read_each(file, options)
    tables = {name: attempt.value for name, attempt in attempts.items() if not attempt.error}
    known = [name for name, table in tables.items() if known_names(table.columns)]
    # A sheet that cannot be read might be the data, so it is never passed over.
    rivals = [name for name in attempts if name not in tables or _has_data(tables[name])]
    names = list(dict.fromkeys([*known, *rivals])) or list(tables)
    if not names:
        raise grid.NoTable(f"{file.name} has no rows of data on any sheet.")
    if len(names) > 1:
        raise DataError(
            f"{file.name} {SEVERAL_TABLES}: {listing(map(repr, file.names), 20)}. "
            f"Choose one with sheet={names[0]!r}."
        )
    chosen = attempts[names[0]]
    if chosen.error:
        raise chosen.error
    return chosen.use()


def _has_data(table: pd.DataFrame) -> bool:
    """Whether a table has several columns, with numbers in one, even among error cells."""
    if table.shape[1] < 2:
        return False
    if table.select_dtypes("number").size:
        return True
    return bool(table.isin(workbooks.ERRORS).any(axis=None))


def _read_each(file: OpenFile, options: grid.Options) -> dict[str, Attempt[pd.DataFrame]]:
    """Try to read each sheet, and pass over the empty ones."""
    attempts = {}
    for name in file.names:
        attempt = file.attempt(name, options)
        if not isinstance(attempt.error, grid.NoTable):
            attempts[name] = attempt
    return attempts


def load_file(path: Path) -> Upload:
    """A file's name and content."""
    try:
        path = path.expanduser()
        limits.require(f"bytes in {path.name}", path.stat().st_size, limits.FILE_BYTES, "Split it.")
        with path.open("rb") as file:
            return Upload(path.name, file.read(limits.FILE_BYTES + 1))
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}. Check the path.") from error
