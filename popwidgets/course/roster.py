"""Reading a class list, in which a number such as 00417 must stay as it was written."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

from popwidgets.common import limits
from popwidgets.course.lab import UNNAMED, identity
from popwidgets.errors import DataError, listing
from popwidgets.tables.files import delimited, kinds, workbooks
from popwidgets.tables.read import load_file

# Numbers come first, since two students may share a name.
_HEADERS = [
    r"(student|candidate|matric\w*|reg\w*\.?|(sis )?user)[ _]?(number|num|no\.?|id|#)|matri[ck]\w*",
    r"id( number)?",
    r"user ?name|login|students?|candidates?|(full |student )?names?|e-?mail( address)?|number",
]
_MOST_TITLE_ROWS = 10


class Roster(NamedTuple):
    """The students, and the header of the column that they came from, if it had one."""

    students: list[str]
    column: str | None


def read(path: Path, columns: Sequence[str] = ()) -> Roster:
    """A student on each line of a text file, or in `columns` of a CSV file or a first sheet."""
    numbered = [(number, row) for number, row in enumerate(_rows(path), 1) if any(row)]
    numbered = [(number, row) for number, row in numbered if row[0] != "Points Possible"]  # Canvas
    if not numbered:
        raise DataError(f"{path.name} lists no students.")
    for place, (_, row) in enumerate(numbered[:_MOST_TITLE_ROWS]):
        # A title is narrower than the table. A full row above means that this one is a student's.
        is_under_titles = all(_filled(above) < _filled(row) for _, above in numbered[:place])
        if (columns or is_under_titles) and (positions := _positions(row, columns)):
            header = " + ".join(row[position] for position in positions)
            return Roster(_students(numbered[place + 1 :], positions, path.name), header)
    first_row = f"Its first row is {listing(map(repr, numbered[0][1]))}."
    if columns:
        raise DataError(f"{path.name} has no header {listing(map(repr, columns))}. {first_row}")
    if any(any(row[1:]) for _, row in numbered):
        raise DataError(
            f"{path.name} has several columns. Name the header of the students' with --column. "
            + first_row
        )
    return Roster(_students(numbered, [0], path.name), None)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _rows(path: Path) -> list[list[str]]:
    file = load_file(path)
    kinds.refuse_other_kinds(file.content, file.name)
    if workbooks.recognises(file.content):
        first_sheet = next(iter(workbooks.sheets(file.content, file.name).values()))
        rows, shown = first_sheet().rows, _with_leading_zeros(file.content)
        return [[shown.get(_text(cell), _text(cell)) for cell in row] for row in rows]
    text = delimited.to_text(file.content, file.name, None)
    if path.suffix.lower() == ".txt" and "\t" not in text:  # a name may hold a comma
        return [[line.strip()] for line in text.split("\n")]
    return [
        [_text(cell) for cell in row]
        for row in delimited.cells(text, file.name, _delimiter(text)).rows
    ]


def _with_leading_zeros(content: bytes) -> dict[str, str]:
    """The numbers of an xlsx file that a format such as 00000 pads, each as Excel shows it."""
    from openpyxl import load_workbook

    shown = {}
    with suppress(OSError, KeyError, ValueError, BadZipFile):  # as for the other kinds of workbook
        sheet = load_workbook(io.BytesIO(content), read_only=True).worksheets[0]
        for row in sheet.iter_rows(max_row=limits.STUDENTS + _MOST_TITLE_ROWS):
            for cell in row:
                if isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format):
                    shown[str(cell.value)] = str(cell.value).zfill(len(cell.number_format))
    return shown


def _delimiter(text: str) -> str:
    """The one that is in the most lines. A space is never one, as names have them."""
    lines = text.split("\n")
    return max("\t;,", key=lambda mark: sum(mark in line for line in lines))


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = "" if cell is None else str(cell).strip()
    return re.sub(r'^="(.*)"$', r"\1", text)  # how some exports protect leading zeros


def _positions(row: list[str], columns: Sequence[str]) -> list[int]:
    """Which columns hold the students; none, if this is not the row of headers."""
    headers, wanted = [identity(cell) for cell in row], [identity(name) for name in columns]
    if wanted:
        return [headers.index(name) for name in wanted] if set(wanted) <= set(headers) else []
    for pattern in _HEADERS:
        for position, header in enumerate(headers):
            if re.fullmatch(pattern, header):
                return [position]
    return []


def _students(rows: list[tuple[int, list[str]]], positions: list[int], name: str) -> list[str]:
    """The students in some numbered rows, unless one would lack data of their own."""
    students = {
        number: " ".join(row[i] for i in positions if i < len(row)).strip() for number, row in rows
    }
    if not students:
        raise DataError(f"{name} lists no students.")
    limits.require(f"students in {name}", len(students), limits.STUDENTS, "Split the class.")
    if blank := [row for row, student in students.items() if identity(student) in ("", UNNAMED)]:
        raise DataError(f"{name} has no student in row {listing(blank)}.")
    times = Counter(map(identity, students.values()))
    if twice := [
        f"{student!r} (row {row})"
        for row, student in students.items()
        if times[identity(student)] > 1
    ]:
        raise DataError(
            f"{name} lists some students twice, who would get the same data: {listing(twice)}. "
            "Use student numbers, or tell the names apart."
        )
    return list(students.values())
