"""The tables of an Access database, read from its bytes.

A database is a run of equal pages. Each table has a definition, which lists its columns and points
to a map of the pages that hold its rows. Only that map can be trusted: a page that was given up
keeps its old rows and its owner's name, so a search of all pages would bring deleted data back.
"""

import codecs
import struct
from collections.abc import Iterator
from contextlib import contextmanager

from popwidgets.errors import DataError
from popwidgets.tables.files import access_rows
from popwidgets.tables.files.access_rows import JET_3, JET_4, Column, Row, number_at

_DATA_PAGE, _DEFINITION_PAGE, _MAP_PAGE = 1, 2, 5
_CATALOGUE_PAGE, _IS_TABLE = 2, 1
_DELETED, _MOVED, _OFFSET = 0x8000, 0x4000, 0x1FFF
_IN_THE_ROW, _ON_ONE_PAGE = 0x80, 0x40
_HEADER_KEY = bytes.fromhex("c7da396b")


class Damaged(DataError):
    """A database does not hold together."""


def recognises(content: bytes) -> bool:
    """Whether a file starts as an Access database does."""
    return content[:19] in (b"\0\1\0\0Standard Jet DB", b"\0\1\0\0Standard ACE DB")


class Database:
    """An Access 97 (Jet 3) or later (Jet 4) database. It is only ever read."""

    def __init__(self, content: bytes, name: str) -> None:
        if not recognises(content):
            raise Damaged(f"{name} is not an Access database, or its start is damaged.")
        self.name, self._content = name, content
        self._unread = 0
        """How many more bytes one table can need. Pointers that run in a circle use them up."""
        with self._checked("its list of tables"):
            self._layout = JET_3 if content[20] == 0 else JET_4
            if len(content) % self._layout.page_size:
                raise ValueError("it has been cut short")
            self._encoding = self._read_header()
            catalogue = self._rows(_CATALOGUE_PAGE)
            self._tables = {
                str(row["Name"]).casefold(): int(row["Id"]) & 0xFFFFFF
                for row in catalogue
                if row["Type"] == _IS_TABLE
            }

    def has(self, table: str) -> bool:
        return table.casefold() in self._tables

    def rows(self, table: str) -> list[Row]:
        """A table's rows, each with a value or None for every column."""
        if not self.has(table):
            raise Damaged(f"{self.name} has no table {table!r}.")
        with self._checked(f"its table {table!r}"):
            return self._rows(self._tables[table.casefold()])

    def stated_rows(self, table: str) -> int:
        """The count in a table's definition. It lags if the file was copied while open."""
        return number_at(self._page(self._tables[table.casefold()]), self._layout.row_count, 4)

    @contextmanager
    def _checked(self, what: str) -> Iterator[None]:
        self._unread = 4 * len(self._content)
        try:
            yield
        except DataError:
            raise
        except (ValueError, LookupError, TypeError, OverflowError, struct.error) as error:
            why = error if type(error) is ValueError else "its bytes make no sense"
            raise Damaged(
                f"{self.name} is damaged: {what} cannot be read, as {why}. Use a backup, or "
                "another copy."
            ) from error

    def _read_header(self) -> str:
        """The encoding of text. The header that names it is masked with a fixed key."""
        header = bytes(24) + _rc4(_HEADER_KEY, self._content[24:150])
        if number_at(header, 62, 4):
            raise DataError(f"{self.name} is encrypted or damaged. Use a plain copy of it.")
        try:
            return codecs.lookup(f"cp{number_at(header, 60, 2)}").name
        except LookupError:
            return "cp1252"

    # Pages

    def _page(self, number: int, kind: int | None = None) -> memoryview:
        size = self._layout.page_size
        page = memoryview(self._content)[number * size : (number + 1) * size]
        if len(page) < size:
            raise ValueError("it points past the end of the file")
        if kind is not None and page[0] != kind:
            raise ValueError(f"page {number} is not what it should be")
        return page

    def _use(self, part: memoryview) -> bytes:
        self._unread -= len(part) + 1
        if self._unread < 0:
            raise ValueError("its pointers run in a circle")
        return bytes(part)

    def _slot(self, page: memoryview, slot: int) -> tuple[bytes, int]:
        """One record of a page, and its flags. Records fill the page from its end backwards."""
        table = self._layout.slot_count + 2
        count = number_at(page, self._layout.slot_count, 2)
        entry = number_at(page, table + 2 * slot, 2)
        end = number_at(page, table + 2 * slot - 2, 2) & _OFFSET if slot else len(page)
        if slot >= count or not table + 2 * count <= entry & _OFFSET <= end <= len(page):
            raise ValueError("a row lies outside its page")
        return self._use(page[entry & _OFFSET : end]), entry

    def _record(self, pointer: int) -> bytes:
        """The record that a pointer names by its page and slot, wherever it has since moved."""
        while True:
            record, flags = self._slot(self._page(pointer >> 8, _DATA_PAGE), pointer & 0xFF)
            if not flags & _MOVED:
                return record
            pointer = number_at(record, 0, 4)

    def _pages_in(self, page_map: bytes) -> list[int]:
        """The pages that a map marks. A large table's map lists further pages of marks."""
        if page_map[0] == 0:
            return _marked(page_map[5:], first=number_at(page_map, 1, 4))
        if page_map[0] != 1:
            raise ValueError("its map of pages is of no known kind")
        pages, span = [], 8 * (self._layout.page_size - 4)
        for position in range((len(page_map) - 1) // 4):
            if number := number_at(page_map, 1 + 4 * position, 4):
                marks = self._use(self._page(number, _MAP_PAGE)[4:])
                pages += _marked(marks, first=position * span)
                if len(pages) * self._layout.page_size > len(self._content):
                    raise ValueError("it claims more pages than the file has")
        return pages

    # Tables

    def _definition(self, first: int) -> bytes:
        page = self._page(first, _DEFINITION_PAGE)
        parts = [self._use(page)]
        while following := number_at(page, 4, 4):
            page = self._page(following, _DEFINITION_PAGE)
            parts.append(self._use(page[8:]))
        return b"".join(parts)

    def _rows(self, first: int) -> list[Row]:
        definition = self._definition(first)
        columns = access_rows.columns_of(definition, self._layout, self._encoding)
        page_map = self._record(number_at(definition, self._layout.page_map, 4))
        rows = []
        for number in self._pages_in(page_map):
            page = self._page(number, _DATA_PAGE)
            if number_at(page, 4, 4) != first:
                raise ValueError(f"page {number} belongs to another table")
            for slot in range(number_at(page, self._layout.slot_count, 2)):
                record, flags = self._slot(page, slot)
                if flags & _DELETED:  # so is the new home of a row that has moved
                    continue
                if flags & _MOVED:
                    record = self._record(number_at(record, 0, 4))
                rows.append(self._row(record, columns))
        return rows

    def _row(self, record: bytes, columns: list[Column]) -> Row:
        row: Row = {}
        for column, cell in zip(
            columns, access_rows.cells_of(record, columns, self._layout), strict=True
        ):
            if column.is_memo and isinstance(cell, bytes):
                cell = self._memo(cell)
            row[column.name] = access_rows.value_of(cell, column, self._layout, self._encoding)
        return row

    def _memo(self, cell: bytes) -> bytes:
        """Long text: in the row itself, in one record elsewhere, or in a chain of records."""
        length, place, pointer = number_at(cell, 0, 3), cell[3], number_at(cell, 4, 4)
        if place & _IN_THE_ROW:
            text = cell[12:]
        elif place & _ON_ONE_PAGE:
            text = self._record(pointer)
        else:
            parts = []
            while pointer:
                record = self._record(pointer)
                pointer = number_at(record, 0, 4)
                parts.append(record[4:])
            text = b"".join(parts)
        if len(text) < length:
            raise ValueError("a long text is incomplete")
        return text[:length]


def _marked(marks: bytes, first: int) -> list[int]:
    """The numbers of the bits that are set, counted from `first`."""
    return [
        first + 8 * position + bit
        for position, byte in enumerate(marks)
        if byte
        for bit in range(8)
        if byte >> bit & 1
    ]


def _rc4(key: bytes, message: bytes) -> bytes:
    """The RC4 stream cipher, which masks and unmasks alike."""
    state, j = list(range(256)), 0
    for i in range(256):
        j = (j + state[i] + key[i % len(key)]) % 256
        state[i], state[j] = state[j], state[i]
    plain, i, j = bytearray(), 0, 0
    for byte in message:
        i = (i + 1) % 256
        j = (j + state[i]) % 256
        state[i], state[j] = state[j], state[i]
        plain.append(byte ^ state[(state[i] + state[j]) % 256])
    return bytes(plain)
