"""Writing small Access 97 databases, since no real project may be committed.

mdbtools reads what this writes. It makes no indexes, so Access itself would not.
"""

import struct

from popwidgets.tables.files.access import _HEADER_KEY, _rc4

PAGE = 2048
YES_NO, LONG, SINGLE, DOUBLE, TEXT, MEMO = 1, 4, 6, 7, 10, 12
FORMATS = {LONG: "<i", SINGLE: "<f", DOUBLE: "<d"}
DELETED, MOVED = 0x8000, 0x4000


def kind_of(values):
    known = [value for value in values if value is not None]
    if any(isinstance(value, str) for value in known):
        return MEMO if max(map(len, known)) > 80 else TEXT
    if known and all(isinstance(value, bool) for value in known):
        return YES_NO
    return LONG if all(isinstance(value, int) for value in known) else SINGLE


class Writer:
    """Add tables, each a list of dicts, and take the `content`."""

    def __init__(self, code_page=1252):
        self.code_page = code_page
        self.pages = [bytes(PAGE)] * 3  # the header, a spare, and the catalogue's definition
        self.catalogue = []

    def add(self, name, rows, *, given_up=(), deleted=(), move_first=False):
        """A row that lacks the last columns is written as if it were older than they are.

        `given_up` rows lie on a page that is no longer the table's, and `deleted` ones are marked.
        """
        number = self._new_page(bytes(PAGE))
        self.catalogue.append({"Id": number, "Name": name, "Type": 1, "Flags": 0, "LvProp": ""})
        self._table(number, rows, given_up, deleted, move_first)

    def content(self):
        self._table(2, self.catalogue, (), (), False)
        masked = bytearray(126)
        masked[36:38] = struct.pack("<H", self.code_page)
        header = b"\0\1\0\0Standard Jet DB".ljust(24, b"\0") + _rc4(_HEADER_KEY, bytes(masked))
        return b"".join([header.ljust(PAGE, b"\0"), *self.pages[1:]])

    def _new_page(self, content):
        self.pages.append(content)
        return len(self.pages) - 1

    def _data_page(self, owner, records):
        """Each record is its bytes and its flags."""
        page, end = bytearray(PAGE), PAGE
        page[:10] = struct.pack("<BBHIH", 1, 1, 0, owner, len(records))
        for slot, (record, flags) in enumerate(records):
            page[end - len(record) : end] = record
            end -= len(record)
            page[10 + 2 * slot : 12 + 2 * slot] = struct.pack("<H", end | flags)
        return self._new_page(bytes(page))

    def _table(self, number, rows, given_up, deleted, move_first):
        names = list(dict.fromkeys(name for row in rows for name in row)) or ["ID"]
        kinds = {name: kind_of([row.get(name) for row in rows]) for name in names}
        records = [(self._record(row, kinds), DELETED) for row in deleted]
        records += [(self._record(row, kinds), 0) for row in rows]
        owned = []
        if move_first:
            owned.append(self._data_page(number, [(records[len(deleted)][0], DELETED)]))
            records[len(deleted)] = (struct.pack("<I", owned[0] << 8), MOVED)
        while records:
            count, used = 0, 10
            while count < min(len(records), 200) and used + len(records[count][0]) + 2 <= PAGE:
                used += len(records[count][0]) + 2
                count += 1
            owned.append(self._data_page(number, records[:count]))
            records = records[count:]
        if given_up:
            self._data_page(number, [(self._record(row, kinds), 0) for row in given_up])
        marks = sum(1 << page for page in owned).to_bytes(128, "little")
        page_map = self._data_page(0, [(bytes(5) + marks, 0)]) << 8
        self.pages[number] = self._definition(kinds, len(rows), page_map)

    def _definition(self, kinds, row_count, page_map):
        columns, names, offset, place = b"", b"", 0, 0
        for number, (name, kind) in enumerate(kinds.items()):
            is_fixed = kind not in (TEXT, MEMO)
            size = struct.calcsize(FORMATS[kind]) if kind in FORMATS else 0
            details = (kind, number, place, number, 2 | is_fixed, offset, size if is_fixed else 255)
            columns += struct.pack("<BHHH6xBHH", *details)
            names += bytes([len(self._encoded(name))]) + self._encoded(name)
            offset, place = offset + size, place + (not is_fixed)
        counts = (row_count, 0, 0x4E, len(kinds), place, len(kinds), 0, 0, page_map, page_map)
        head = b"\2\1VC" + bytes(8) + struct.pack("<IIBHHHIIII", *counts)
        return (head + columns + names).ljust(PAGE, b"\0")

    def _encoded(self, text):
        return text.encode(f"cp{self.code_page}")

    def _record(self, row, kinds):
        fixed, varying, filled = b"", [], 0
        for number, name in enumerate(list(kinds)[: len(row)]):
            value, kind = row[name], kinds[name]
            filled |= (bool(value) if kind == YES_NO else value is not None) << number
            if kind in FORMATS:
                fixed += struct.pack(FORMATS[kind], value or 0)
            elif kind != YES_NO:
                text = self._encoded(value or "")
                varying.append(self._memo(text) if kind == MEMO and text else text)
        record = bytes([len(row)]) + fixed
        starts = []
        for cell in varying:
            starts.append(len(record))
            record += cell
        starts.append(len(record))
        mask = filled.to_bytes((len(row) + 7) // 8, "little")
        if not varying:
            return record + mask
        record += bytes(start % 256 for start in reversed(starts))
        jumps = [
            next(i for i, s in enumerate(starts) if s >= 256 * (n + 1))
            for n in range(starts[-1] // 256)
        ]
        while len(jumps) < (len(record) + len(jumps) + len(mask)) // 256:
            jumps.append(255)
        return record + bytes(reversed(jumps)) + bytes([len(varying)]) + mask

    def _memo(self, text):
        """In the row if it is short, on one page if it fits there, and otherwise in a chain."""
        if len(text) < 30:
            return struct.pack("<I8x", len(text) | 0x80 << 24) + text
        lval = int.from_bytes(b"LVAL", "little")
        if len(text) < 2000:
            pointer = self._data_page(lval, [(text, 0)]) << 8
            return struct.pack("<II4x", len(text) | 0x40 << 24, pointer)
        pointer = 0
        for start in reversed(range(0, len(text), 2000)):
            record = struct.pack("<I", pointer) + text[start : start + 2000]
            pointer = self._data_page(lval, [(record, 0)]) << 8
        return struct.pack("<II4x", len(text), pointer)


def database(tables, **options):
    writer = Writer(**options)
    for name, rows in tables.items():
        writer.add(name, rows)
    return writer.content()
