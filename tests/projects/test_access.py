"""Reading Access databases, whole and damaged."""

import struct

import numpy as np
import pytest

from popwidgets import DataError
from popwidgets.tables.files import access_rows
from popwidgets.tables.files.access import Database
from tests.projects.databases import PAGE, Writer, database
from tests.projects.support import real

ROWS = [{"ID": i, "far": i / 10, "who": f"n{i}", "wet": i % 2 == 0} for i in range(1, 400)]


def rows_of(content):
    return Database(content, "a.mdb").rows("T")


def test_numbers_come_back_as_they_were_typed():
    assert rows_of(database({"T": ROWS})) == ROWS  # 0.1 in single precision is not 0.1


def test_deleted_rows_stay_deleted_and_a_moved_row_comes_once():
    writer = Writer()
    writer.add("T", ROWS[:5], given_up=ROWS[5:9], deleted=ROWS[9:12], move_first=True)
    assert rows_of(writer.content()) == ROWS[:5]


def test_a_row_that_is_older_than_a_column_is_blank_there():
    old, new = {"ID": 1, "a": "x"}, {"ID": 2, "a": "y", "b": 7, "c": "z"}
    assert rows_of(database({"T": [old, new]})) == [old | {"b": None, "c": None}, new]


@pytest.mark.parametrize("length", [*range(44, 54), 80])
def test_long_rows(length):
    rows = [{"ID": 1} | {name: name * length for name in "abcdefghij"[:count]} for count in (5, 10)]
    for row in rows:
        assert rows_of(database({"T": [row]})) == [row]


def test_long_texts():
    rows = [{"text": text} for text in ("short", "ab" * 400, "abc" * 2000, None)]
    assert rows_of(database({"T": rows})) == rows


def test_text_is_in_the_code_page_that_the_header_names():
    rows = [{"вид": "заяц"}]
    assert rows_of(database({"T": rows}, code_page=1251)) == rows


def test_a_row_of_a_later_version():
    """Two columns: a long of 7, and text in which ł breaks a run of packed letters."""
    text = b"\xff\xfea\x00\x42\x01\x00b"
    record = struct.pack("<Hi", 2, 7) + text + struct.pack("<HHHB", 6 + len(text), 6, 1, 0b11)
    columns = [
        access_rows.Column("n", 4, 0, 0, 0, 1, 0, 4),
        access_rows.Column("t", 10, 1, 0, 0, 0, 0, 99),
    ]
    cells = access_rows.cells_of(record, columns, access_rows.JET_4)
    pairs = zip(cells, columns, strict=True)
    assert [access_rows.value_of(*pair, access_rows.JET_4, "") for pair in pairs] == [7, "ałb"]


def test_a_real_database_has_the_rows_that_mdbtools_finds():
    folder = real("stratify_project").with_suffix(".dat")
    data = Database((folder / "DistData.mdb").read_bytes(), "")
    assert [len(data.rows(name)) for name in ("Region", "Line transect", "Observation")] == [
        2,
        25,
        90,
    ]
    assert list(data.rows("Study Area")[0].values()) == [1, 0, "Stratify example", 0.8367, 0.1738]


@pytest.mark.parametrize("cut", [10, PAGE, 5 * PAGE, -PAGE, -100])
def test_a_file_that_was_cut_short_is_refused(cut):
    with pytest.raises(DataError, match="a.mdb is (damaged|not an Access database)"):
        rows_of(database({"T": ROWS})[:cut])


def test_a_wiped_page_of_rows_is_refused():
    content = bytearray(database({"T": ROWS}))
    content[5 * PAGE : 6 * PAGE] = bytes(PAGE)
    with pytest.raises(DataError, match="damaged: its table 'T'.*page 5"):
        rows_of(bytes(content))


def test_pointers_in_a_circle_are_refused():
    content = bytearray(database({"T": ROWS}))
    content[3 * PAGE + 4 : 3 * PAGE + 8] = struct.pack("<I", 3)  # its definition goes on in itself
    with pytest.raises(DataError, match="circle"):
        rows_of(bytes(content))


def test_any_damage_is_a_data_error_or_is_read():
    rng, sound, refused = np.random.default_rng(1), database({"T": ROWS[:30]}), 0
    used = np.flatnonzero(np.frombuffer(sound, np.uint8))
    for _ in range(400):
        content = np.frombuffer(sound, np.uint8).copy()
        content[rng.choice(used, 3)] = rng.integers(256, size=3)
        try:
            rows_of(content.tobytes())
        except DataError:
            refused += 1
    assert 100 < refused < 400
