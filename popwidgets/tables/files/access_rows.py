"""How an Access database lays out a table's columns, and the cells of one row.

A row starts with its number of columns and its cells of fixed size. Then come those of varying
size, and at the very end, read backwards: a bit for each cell that is filled, the number of varying
cells, and where each of those starts. A row that is older than a column simply lacks it.
"""

import struct
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

Row = dict[str, Any]

_YES_NO, _MONEY, _SINGLE, _DATE, _TEXT, _MEMO, _DECIMAL = 1, 5, 6, 8, 10, 12, 16
_NUMBERS = {2: "<B", 3: "<h", 4: "<i", _MONEY: "<q", _SINGLE: "<f", 7: "<d", _DATE: "<d"}
_DAY_ZERO = datetime(1899, 12, 30)


class Layout(NamedTuple):
    """Where one version of the format keeps things, in bytes."""

    page_size: int
    word: int
    """The size of a count or an offset within a row."""
    slot_count: int
    """In a page of rows. The next five are in a table's definition."""
    row_count: int
    column_count: int
    index_count: int
    page_map: int
    indexes: int
    index_size: int
    column_format: str
    """A column's type, number, place among the varying, decimal places, flags, offset and size."""


JET_3 = Layout(2048, 1, 8, 12, 25, 31, 35, 43, 8, "<BHH7xBBHH")
JET_4 = Layout(4096, 2, 12, 16, 45, 51, 55, 63, 12, "<B4xHH3xB2xB5xHH")


class Column(NamedTuple):
    name: str
    kind: int
    number: int
    varying_place: int
    decimal_places: int
    flags: int
    offset: int
    size: int

    @property
    def is_fixed(self) -> bool:
        return bool(self.flags & 1)

    @property
    def is_memo(self) -> bool:
        return self.kind == _MEMO


def number_at(content: bytes | memoryview, start: int, size: int) -> int:
    """The unsigned number that some bytes hold, least byte first."""
    if start < 0 or start + size > len(content):
        raise ValueError("a part of it is too short")
    return int.from_bytes(content[start : start + size], "little")


def columns_of(definition: bytes, layout: Layout, encoding: str) -> list[Column]:
    """The columns in a table's definition: first all their details, and then all their names."""
    count = number_at(definition, layout.column_count, 2)
    start = layout.indexes + layout.index_size * number_at(definition, layout.index_count, 4)
    size = struct.calcsize(layout.column_format)
    columns, at = [], start + count * size
    for position in range(count):
        details = struct.unpack_from(layout.column_format, definition, start + position * size)
        end = at + layout.word + number_at(definition, at, layout.word)
        columns.append(
            Column(_text(definition[at + layout.word : end], layout, encoding), *details)
        )
        at = end
    if not 0 < len({column.name for column in columns}) == count <= 255:
        raise ValueError("its columns make no sense")
    return sorted(columns, key=lambda column: column.number)


def cells_of(record: bytes, columns: list[Column], layout: Layout) -> list[bytes | None]:
    """Each column's bytes in a row, or None where it is blank."""
    count = number_at(record, 0, layout.word)
    mask_size = (count + 7) // 8
    end = len(record) - mask_size
    filled = number_at(record, end, mask_size)
    starts: list[int] = []
    cells: list[bytes | None] = []
    for column in columns:
        if column.number >= count or not filled >> column.number & 1:
            cells.append(None)
            continue
        if column.kind == _YES_NO:  # its bit is its value
            low = high = 0
        elif column.is_fixed:
            low = layout.word + column.offset
            high = low + column.size
        else:
            starts = starts or _varying_starts(record, end, layout)
            low, high = starts[column.varying_place], starts[column.varying_place + 1]
        if not low <= high <= end:
            raise ValueError("a cell lies outside its row")
        cells.append(record[low:high])
    return cells


def _varying_starts(record: bytes, end: int, layout: Layout) -> list[int]:
    """Where each cell of varying size starts, and then where the last one ends."""
    word = layout.word
    count = number_at(record, end - word, word)
    if layout is JET_4:
        return [number_at(record, end - word * (2 + i), word) for i in range(count + 1)]
    # One byte cannot count past 255, so a long row lists the cells at which 256 more are added.
    room = (len(record) - 1) // 256
    last = end - 2 - room
    jumps = [number_at(record, end - 2 - i, 1) for i in range(min(room, (last - count) // 256))]
    return [
        number_at(record, last - i, 1) + 256 * sum(jump <= i for jump in jumps)
        for i in range(count + 1)
    ]


def value_of(cell: bytes | None, column: Column, layout: Layout, encoding: str) -> Any:
    """A cell as a Python value. Pictures and other binary cells are left blank."""
    if column.kind == _YES_NO:
        return cell is not None
    if cell is None:
        return None
    if column.kind in (_TEXT, _MEMO):
        return _text(cell, layout, encoding)
    if column.kind == _DECIMAL:  # a sign, and then four words with the greatest first
        digits = sum(number_at(cell, 13 - 4 * i, 4) << 32 * i for i in range(4))
        return (-digits if cell[0] else digits) / 10**column.decimal_places
    if column.kind not in _NUMBERS:
        return None
    (value,) = struct.unpack(_NUMBERS[column.kind], cell)
    if column.kind == _SINGLE:
        # As it was typed: 0.1 is stored as 0.10000000149, which a bin ending at 0.1 would miss.
        return float(str(np.float32(value)))
    if column.kind == _DATE:  # the fraction is the time of day, even before day zero
        return _DAY_ZERO + timedelta(days=int(value), seconds=round(abs(value) % 1 * 86_400))
    return value / 10_000 if column.kind == _MONEY else value


def _text(cell: bytes, layout: Layout, encoding: str) -> str:
    if layout is JET_3:
        return cell.decode(encoding, errors="replace")
    if not cell.startswith(b"\xff\xfe"):
        return cell.decode("utf-16-le", errors="replace")
    # Packed text has one byte to a letter. Each zero switches between that and two bytes.
    wide, at, is_packed = bytearray(), 2, True
    while at < len(cell):
        if cell[at] == 0:
            is_packed, at = not is_packed, at + 1
        elif is_packed:
            wide += bytes([cell[at], 0])
            at += 1
        else:
            wide += cell[at : at + 2]
            at += 2
    return wide.decode("utf-16-le", errors="replace")
