"""Reading a class list, in which a number such as 00417 must stay as it was written."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from popwidgets.common import limits
from popwidgets.course.lab import UNNAMED, identity
from popwidgets.errors import DataError, listing
from popwidgets.tables.files import delimited, kinds, workbooks
from popwidgets.tables.read import load_file

# Numbers come first, since two students may share a name.
_HEADERS = [
    r"(student|candidate|matric\w*|user)[ _]?(number|num|no\.?|id|#)|id( number)?|number|matric\w*",
    r"user ?name|login|students?|candidates?|(full |student )?names?|e-?mail( address)?",
]
_MOST_TITLE_ROWS = 10


class Roster(NamedTuple):
    """The students, and the header of the column that they came from, if it had one."""

    students: list[str]
    column: str | None


def read(path: Path, column: str | None = None) -> Roster:
    """A student on each line of a text file, or a `column` of a CSV file or of a first sheet."""
    numbered = [(number, row) for number, row in enumerate(_rows(path), 1) if any(row)]
    if not numbered:
        raise DataError(f"{path.name} lists no students.")
    top, header, position = numbered[0][1], None, None
    for place, (_, row) in enumerate(numbered[:_MOST_TITLE_ROWS]):
        if (position := _position(row, column)) is not None:
            header, numbered = row[position], numbered[place + 1 :]
            break
    if header is None and column is not None:
        raise DataError(f"{path.name} has no column {column!r}. It has {listing(map(repr, top))}.")
    if header is None and any(any(row[1:]) for _, row in numbered):
        raise DataError(
            f"{path.name} has several columns. Give it a row of headers, and name the students' "
            f"with --column. Its first row is {listing(map(repr, top))}."
        )
    position = position or 0
    cells = {number: row[position] if position < len(row) else "" for number, row in numbered}
    _check(cells, path.name)
    return Roster(list(cells.values()), header)


def _rows(path: Path) -> list[list[str]]:
    file = load_file(path)
    kinds.refuse_other_kinds(file.content, file.name)
    if workbooks.recognises(file.content):
        first_sheet = next(iter(workbooks.sheets(file.content, file.name).values()))
        return [[_text(cell) for cell in row] for row in first_sheet().rows]
    text = delimited.to_text(file.content, file.name, None)
    if path.suffix.lower() == ".txt" and "\t" not in text:  # a name may hold a comma
        return [[line.strip()] for line in text.split("\n")]
    return [
        [_text(cell) for cell in row]
        for row in delimited.cells(text, file.name, _delimiter(text)).rows
    ]


def _delimiter(text: str) -> str:
    """The one that is in the most lines. A space is never one, as names have them."""
    lines = text.split("\n")
    return max("\t;,", key=lambda mark: sum(mark in line for line in lines))


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def _position(row: list[str], column: str | None) -> int | None:
    """Which column holds the students, or None if this is not the row of headers."""
    headers = [identity(cell) for cell in row]
    if column is not None:
        return headers.index(identity(column)) if identity(column) in headers else None
    for pattern in _HEADERS:
        for position, header in enumerate(headers):
            if re.fullmatch(pattern, header):
                return position
    return None


def _check(students: dict[int, str], name: str) -> None:
    """Refuse a list, by row number, in which anyone would lack data of their own."""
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
