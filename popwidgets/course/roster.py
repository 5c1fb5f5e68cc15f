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


class Roster(NamedTuple):
    """The students, and the header of the column that they came from, if it had one."""

    students: list[str]
    column: str | None


def read(path: Path, column: str | None = None) -> Roster:
    """A student on each line of a text file, or a `column` of a CSV file or of a first sheet."""
    numbered = [(number, row) for number, row in enumerate(_rows(path), 1) if any(row)]
    if not numbered:
        raise DataError(f"{path.name} lists no students.")
    top = numbered[0][1]
    position = _position(top, column, path.name)
    header = None
    if position is not None:
        header, numbered = top[position], numbered[1:]
    elif any(any(row[1:]) for _, row in numbered):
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
    """The commonest in the first line. Spaces never part columns here, as names have them."""
    first_line = text.lstrip().partition("\n")[0]
    return max(",;\t", key=first_line.count)


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def _position(top: list[str], column: str | None, name: str) -> int | None:
    """Which column holds the students, or None if the first row is not a row of headers."""
    headers = [identity(cell) for cell in top]
    if column is not None:
        if identity(column) not in headers:
            raise DataError(f"{name} has no column {column!r}. It has {listing(map(repr, top))}.")
        return headers.index(identity(column))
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
