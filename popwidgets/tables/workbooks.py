"""The cells of xlsx, ods and xls workbooks.

openpyxl reads xlsx, because it streams and keeps errors such as #DIV/0! as text. calamine, which
reads the others, makes them blank, and a blank distance would pass for an empty transect.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from popwidgets import limits
from popwidgets.errors import DataError, ReadingWarning, raise_doubts
from popwidgets.tables.grid import Grid

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SPLIT = "Save the sheet alone, or as CSV."


def recognises(content: bytes) -> bool:
    """Whether a file starts as a workbook does."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets(content: bytes, name: str) -> dict[str, Callable[[], Grid]]:
    """A function to read each sheet, by the sheet's name."""
    with _reading(name):
        xlsx = content.startswith(_ZIP) and _inspect(zipfile.ZipFile(io.BytesIO(content)), name)
        rows = _xlsx(content) if xlsx else _calamine(content)

    def read(sheet: str) -> Grid:
        with _reading(name):
            return Grid(f"Sheet {sheet!r} of {name}", _bounded(rows[sheet](), name))

    return {sheet: cache(partial(read, sheet)) for sheet in rows}


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except DataError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere inside the libraries
        raise DataError(
            f"{name} cannot be opened as a workbook ({error}). It may be damaged or have a "
            "password. Save it again as xlsx or CSV."
        ) from error


def _inspect(archive: zipfile.ZipFile, name: str) -> bool:
    """Check a zipped workbook before a library unpacks it, and say whether it is xlsx."""
    size = sum(member.file_size for member in archive.infolist())
    limits.require(f"unpacked bytes in {name}", size, limits.UNPACKED_BYTES, _SPLIT)
    if "content.xml" in archive.namelist():
        xml = archive.read("content.xml")
        _check_ods_extent(xml, name)
        lost, kind = b'value-type="error"' in xml, "errors such as #DIV/0!"
    else:
        members = [m for m in archive.namelist() if m.startswith("xl/worksheets/")]
        lost = any(re.search(rb"</f>(<v ?/>|<v></v>)?</c>", _numeric(archive, m)) for m in members)
        kind = "formulas that were never calculated"
    if lost:
        message = f"{name} has {kind}, which read as blank cells. Mend them and save it again."
        raise_doubts([ReadingWarning(message)])
    return "content.xml" not in archive.namelist()


def _numeric(archive: zipfile.ZipFile, member: str) -> bytes:
    """A sheet's XML without the formulas that rightly give empty text."""
    return re.sub(rb't="str"[^<]*<f[^<]*</f>', b"", archive.read(member))


def _check_ods_extent(xml: bytes, name: str) -> None:
    """A few bytes of ods can repeat a cell a billion times, so measure before expanding."""
    rows = repeat = column = height = width = 0
    for tag, attributes in re.findall(rb"<table:table(-row|-cell|(?=\s))([^>]*)>", xml):
        found = re.search(rb'-repeated="(\d+)"', attributes)
        times = int(found[1]) if found else 1
        if tag == b"-cell":
            column += times
            if b"value-type" in attributes:
                height, width = max(height, rows + repeat), max(width, column)
        else:
            rows, repeat, column = (rows + repeat, times, 0) if tag else (0, 0, 0)
    limits.require(f"cells in {name}", height * width, limits.CELLS, _SPLIT)


def _xlsx(content: bytes) -> dict[str, Callable[[], Iterable[Any]]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


def _calamine(content: bytes) -> dict[str, Callable[[], Iterable[Any]]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(name: str) -> Iterable[Any]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {name: partial(rows, name) for name in book.sheet_names}


def _bounded(rows: Iterable[Any], name: str) -> list[list[Any]]:
    kept: list[list[Any]] = []
    cells = 0
    for row in rows:
        cells += len(row)
        limits.require(f"cells in {name}", cells, limits.CELLS, _SPLIT)
        limits.require(f"rows in {name}", len(kept), limits.ROWS, _SPLIT)
        kept.append([_cell(value) for value in row])
        while kept[-1] and kept[-1][-1] == "":
            kept[-1].pop()
    return kept


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else value if isinstance(value, int | float) else str(value)
