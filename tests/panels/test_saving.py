"""Work that lasts: saved files, recent work, downloads and the report."""

import datetime
import io
import json
import os
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from popwidgets import DataError, datasets, panels, reports
from popwidgets.common import limits
from popwidgets.panels.data import frames, recent, saved
from popwidgets.tables.read import Upload
from tests.panels.support import DEER, DEER_UNITS, User
from tests.sheets.support import CASES, case
from tests.support import METRIC, load


@pytest.fixture
def user():
    """Deer with two questions answered, a truncation, and three models tried."""
    user = User(panels.DistanceAnalysis())
    user.upload("deer_plain_names.csv")
    user.press(DEER_UNITS)
    user.press("It is the size of a group")
    user.set("truncation", "100")
    user.set("key", "hazard-rate")
    user.set("covariates", ["Recorder"])
    return user


def elsewhere(file):
    """Open saved work in a folder that holds nothing else."""
    file = Path(file).absolute()
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    return panels.open(file)


def assert_same(one, other):
    pd.testing.assert_frame_equal(
        pd.DataFrame(one.estimates(one.result)), pd.DataFrame(other.estimates(other.result))
    )
    assert one.questions == other.questions and repr(one) == repr(other)


def test_saved_work_opens_whole_in_another_folder(user):
    opened = elsewhere(user.panel.save("deer.popwidgets"))
    assert_same(user.panel, opened)
    assert [(f.name, f.aic) for f in opened.tried] == [(f.name, f.aic) for f in user.panel.tried]
    assert len(opened.tried) == 3 and opened.settings == user.panel.settings
    scope = {}
    exec(opened.python, scope)
    assert scope["result"].estimates.equals(opened.result.estimates)


@pytest.mark.parametrize(
    ("kind", "data", "settings"),
    [
        (panels.DistanceAnalysis, "two_observers", {"configuration": "trial"}),
        (panels.DistanceAnalysis, "lines_species", {"by": "species", "bootstrap": 199, "seed": 4}),
        (panels.DistanceAnalysis, case("15_sightings"), {"effort": case("15_effort"), **METRIC}),
        (panels.DistanceAnalysis, CASES / "deer_book.xlsx", {"sheet": "2024", **METRIC}),
        (panels.DistanceAnalysis, case("06"), {}),  # with its questions open
        (panels.KTreeAnalysis, case("01"), {"per": "acre"}),
        (panels.HiddenAnalysis, "captures", {"covariates": ("gender",)}),
        (panels.HiddenAnalysis, None, {"paste": "1 40\n2 20\n3 9", "occasions": 4}),
        (panels.EncounterAnalysis, "lansing_walks", {"concatenate": True, "seed": 9}),
    ],
)
def test_every_kind_of_work_comes_back(kind, data, settings):
    panel = kind(data, **settings)
    opened = elsewhere(panel.save("work.popwidgets"))
    assert type(opened) is kind and not opened.message
    assert opened.estimates(opened.result).equals(panel.estimates(panel.result))
    assert opened.questions == panel.questions


def test_a_file_of_format_1_opens():
    """Never write these files again: they stand for those that users hold."""
    stored = Path(__file__).parent / "stored"
    deer = panels.open(stored / "format-1-file.popwidgets")
    assert deer.result.estimates["estimate"].iloc[-1] == approx(1365.3, abs=0.05)
    assert [fit.key for fit in deer.tried] == ["hr", "hn"] and not deer.questions
    lines = panels.open(stored / "format-1-table.popwidgets")
    assert lines.result.estimates["estimate"].iloc[-1] == approx(24771.5, abs=0.05)  # R's answer


def test_a_dataframe_is_saved_with_its_labels_and_its_units():
    table = load("lines").iloc[::-1]
    table["Sample.Label"] = table["Sample.Label"].astype("category").cat.codes.map("1.{}".format)
    panel = panels.DistanceAnalysis(table, truncation=80)
    assert_same(panel, elsewhere(panel.save("work.popwidgets")))


def test_a_table_of_every_type_comes_back_from_json():
    table = pd.DataFrame(
        {
            "float": [0.1 + 0.2, np.nan, np.inf],
            "whole": pd.array([1, None, 2**60], "Int64"),
            "text": ["1.10", "NA", None],
            "kind": pd.Categorical(["b", "a", None], ["b", "a"], ordered=True),
            "when": pd.to_datetime(["2024-03-01 10:00", None, "2024-03-02 00:00"]),
            "span": pd.to_timedelta([1, 2, None], "h"),
            "mixed": [datetime.date(2024, 1, 2), datetime.time(6, 30), 3],
            7: [True, False, True],
        },
        index=pd.Index([5, 3, 9], name="row"),
    )
    table.attrs = {"rows": ((0, 2),), "units": {"distance_unit": "m"}, "as_written": {7: "07"}}
    back = frames.from_plain(json.loads(json.dumps(frames.to_plain(table), allow_nan=False)))
    pd.testing.assert_frame_equal(back, table, check_exact=True)
    assert back.attrs == table.attrs


def test_the_save_and_open_buttons(user):
    user.press("Save")
    other = User(panels.DistanceAnalysis("points"))
    other.upload(user.downloads[-1], button="open")
    assert user.downloads[-1][0] == "deer_plain_names.popwidgets"
    assert_same(user.panel, other.panel)
    wrong = User(panels.HiddenAnalysis())
    wrong.upload(user.downloads[-1])
    assert "another method (Distance sampling)" in wrong.text


def test_the_workbench_opens_work_in_its_own_method(user):
    user.press("Save")
    bench = panels.Workbench("hidden", app=True)
    User(bench.panel).upload(user.downloads[-1], button="open")
    assert_same(user.panel, bench.panel)
    assert "Code" not in User(bench.panel).tabs


def test_saving_replaces_only_saved_work(user):
    user.panel.save("work.popwidgets")
    user.panel.save("work.popwidgets")
    with pytest.raises(DataError, match="is not saved work"):
        user.panel.save("deer_plain_names.csv")
    with pytest.raises(DataError, match="Cannot save in nowhere"):
        user.panel.save("nowhere/work.popwidgets")


def edited(file, members=None, **entries):
    """The content of saved work, with some members or some entries of its record replaced."""
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    record = json.loads(parts["work.json"])
    entries["settings"] = record["settings"] | entries.get("settings", {})
    parts |= {"work.json": json.dumps(record | entries)} | (members or {})
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            if part is not None:
                archive.writestr(name, part)
    return content.getvalue()


ODD_TABLE = json.dumps(
    frames.to_plain(pd.DataFrame({"a": [1]})) | {"attrs": {"mapping": [["units", 5]]}}
)


class Runs:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


@pytest.mark.parametrize(
    ("spoil", "refusal"),
    [
        (lambda file: file.read_bytes()[:-40], "is damaged"),
        (lambda file: b"", "is not saved work"),
        (lambda file: pickle.dumps(Runs()), "is not saved work"),
        (lambda file: (CASES / "deer_book.xlsx").read_bytes(), "is not saved work"),
        (lambda file: edited(file, {"data": None}), "is damaged"),
        (lambda file: edited(file, {"work.json": "[" * 100_000}), "is damaged"),
        (lambda file: edited(file, {"table.json": pickle.dumps(Runs())}, files={}), "is damaged"),
        (lambda file: edited(file, {"table.json": ODD_TABLE}, files={}), "is damaged"),
        (lambda file: edited(file, format=2, version="9.0"), "Upgrade popwidgets"),
        (lambda file: edited(file, method="os"), "is damaged"),
        (lambda file: edited(file, models=[3]), "is damaged"),
        (lambda file: edited(file, settings={"key": "cubic"}), "do not suit its key"),
        (lambda file: edited(file, settings={"upload": []}), "no such setting as upload"),
    ],
)
def test_a_spoilt_file_is_refused_and_the_work_on_show_stays(user, spoil, refusal):
    content = spoil(user.panel.save("good.popwidgets"))
    Path("bad.popwidgets").write_bytes(content)
    with pytest.raises(DataError, match=refusal):
        panels.open("bad.popwidgets")
    before = user.total
    user.upload(("bad.popwidgets", content), button="open")
    assert refusal in user.text and user.total == before and len(user.panel.tried) == 3
    assert not Path("ran").exists()


def test_a_changed_byte_is_noticed_or_harmless(user):
    content = user.panel.save("good.popwidgets").read_bytes()
    good, refused = saved.from_bytes(Upload("good", content)), 0
    for position in range(0, len(content), 3):
        spoilt = bytearray(content)
        spoilt[position] ^= 0x55
        try:
            assert saved.from_bytes(Upload("spoilt", bytes(spoilt))) == good
        except DataError:
            refused += 1
    assert refused > len(content) / 4


def test_oversized_work_is_refused_before_it_is_unpacked(user, monkeypatch):
    content = edited(user.panel.save("good.popwidgets"), {"data": b"0" * 2_000_000})
    Path("big.popwidgets").write_bytes(content)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    with pytest.raises(DataError, match="Too many bytes packed into big.popwidgets"):
        panels.open("big.popwidgets")


def test_saved_work_cannot_run_code_or_reach_other_files(user):
    file = user.panel.save("good.popwidgets")
    Path("a.popwidgets").write_bytes(edited(file, settings={"formula": "~I(open('ran', 'w'))"}))
    Path("b.popwidgets").write_bytes(edited(file, settings={"effort": str(case("15_effort"))}))
    Path("c.popwidgets").write_bytes(edited(file, files={"data": "../../conftest.py"}))
    assert "formula" in panels.open("a.popwidgets").message and not Path("ran").exists()
    with pytest.raises(DataError, match="names a table of effort that it does not hold"):
        panels.open("b.popwidgets")
    assert "'conftest.py.dat'" in panels.open("c.popwidgets").python


def test_the_last_work_is_offered_back(user):
    user.panel._rested()
    again = User(panels.DistanceAnalysis())
    assert "Carry on with your earlier work?" in again.text
    assert "earlier work" not in again.panel.picture()["text/html"]
    again.press("deer_plain_names.csv (")
    assert_same(user.panel, again.panel)
    assert len(again.panel.tried) == 3 and "earlier work" not in again.text
    again.panel._rested()
    assert len(recent.find("distance")) == 1
    assert "earlier work" not in User(panels.HiddenAnalysis()).text


def test_code_and_examples_leave_nothing_behind():
    panel = panels.DistanceAnalysis(load("lines"), truncation=80)
    user = User(panels.DistanceAnalysis())
    user.set("truncation", "80")
    for one in (panel, user.panel):
        one._rested()
    assert not os.listdir()


def test_only_so_much_recent_work_is_kept():
    user = User(panels.KTreeAnalysis())
    for number in range(recent.MOST_KEPT + 3):
        user.upload((f"{number}.csv", b"r1 (m),r2 (m)\n1,2\n2,3\n1,4\n"))
    user.upload(("broken.csv", b"r1,r2\n1,\n"))
    user.panel._rested()
    assert len(os.listdir(recent.FOLDER)) == recent.MOST_KEPT
    assert recent.find("ktree")[0].label.startswith("12.csv")


def test_editing_a_typed_table_is_one_piece_of_work_and_leaves_no_files():
    user = User(panels.HiddenAnalysis())
    for once in range(40, 45):
        user.set("paste", f"1 {once}\n2 16\n3 8")
        user.panel._rested()
    assert os.listdir() == [recent.FOLDER] and len(recent.find("hidden")) == 1
    scope = {}
    exec(user.panel.python, scope)
    assert scope["result"].equals(user.panel.result)


def test_opening_an_example_leaves_ones_own_choices(user):
    before = user.total
    example = panels.DistanceAnalysis("points").save("points.popwidgets")
    user.upload((example.name, example.read_bytes()), button="open")
    user.set("data", "your own")
    assert user.total == before


def test_the_download_says_what_it_is(user):
    user.press("Download the results")
    name, content = user.downloads[-1]
    table = pd.read_csv(io.BytesIO(content), encoding="utf-8-sig").query("stratum == 'Total'")
    assert name == "deer_plain_names-estimates.csv"
    assert table["unit"].tolist() == ["number of individuals", "individuals per ha"]
    assert table["estimate"].tolist() == approx([user.total, user.total / 2000])
    row = table.iloc[0]
    assert row["file"] == "deer_plain_names.csv" and "line transects" in row["design"]
    (outcome,) = reports.run("distance", row["file"], json.loads(row["settings"]))
    assert reported(outcome.folder) == approx(user.total)


def reported(folder):
    return pd.read_csv(folder / "estimates.csv")["estimate"].iloc[-1]


def test_each_sheet_gets_its_own_report_from_the_button():
    user, totals = User(panels.DistanceAnalysis()), {}
    user.upload("deer_book.xlsx")
    user.press("2023")
    user.press(DEER_UNITS)
    for sheet, folder in [("2023", "deer_book"), ("2024", "deer_book-2024")]:
        user.set("sheet", sheet)
        user.press("Get the report")
        name, page = user.downloads[-1]
        assert name == f"deer_book-{sheet}-report.html" and f"sheet {sheet}".encode() in page
        totals[folder] = user.total
    assert totals["deer_book"] == approx(DEER, abs=0.05)
    assert {folder: reported(Path("reports", folder)) for folder in totals} == approx(totals)


def test_a_report_on_a_dataframe_with_no_units_is_provisional():
    table = datasets.load("lines")
    table.attrs = {}
    panel, here = panels.DistanceAnalysis(table), (os.getcwd(), dict(os.environ))
    page = panel.report("out")
    assert "Provisional" in page.read_text(encoding="utf-8")
    assert reported(page.parent) == approx(panel.result.estimates["estimate"].iloc[-1])
    assert (os.getcwd(), dict(os.environ)) == here


def test_there_is_no_report_on_an_outdated_result():
    shutil.copy(CASES / "deer_own_names.csv", "deer.csv")
    panel = panels.DistanceAnalysis("deer.csv")
    shutil.copy(CASES / "deer_bad.csv", "deer.csv")
    with pytest.raises(DataError, match="no result to report.*approx 30"):
        panel.report()
