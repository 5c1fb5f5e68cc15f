"""From an upload to an answer that can be right."""

import os
import re
import shutil
import threading
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from popwidgets import DataError, distance, panels, read_table
from popwidgets.common import limits
from popwidgets.views import figures
from tests.panels.support import DEER, DEER_UNITS, User
from tests.sheets.support import CASES
from tests.support import load, total

HECTARES = {"distance_unit": "m", "effort_unit": "km", "area_unit": "ha"}


@pytest.fixture
def user():
    return User(panels.DistanceAnalysis())


def deer(name="deer2023.csv", **changes):
    return read_table(CASES / name).assign(**changes)


def as_file(name, table):
    return name, table.to_csv(index=False).encode()


def test_no_headline_appears_until_the_units_are_known(user):
    user.upload("deer2023.csv")
    assert not user.has_headline and "132.5" not in user.text + repr(user.panel)
    assert "Lines or points, and in what units?" in user.text
    assert not {"Get the report", "Download the results"} & set(user.buttons)
    user.press(DEER_UNITS)
    assert user.total == approx(DEER, abs=0.05)
    assert "Density 0.66 individuals per ha 95% interval 0.55 to 0.79" in user.text
    assert "Abundance 1,320 individuals 95% interval 1,110 to 1,580" in user.text
    assert "deer2023.csv · line transects" in user.text


def test_picking_units_one_by_one_is_no_error(user):
    user.upload("deer2023.csv")
    for name, unit in [("distance_unit", "m"), ("area_unit", "ha")]:
        user.set(name, unit)
        assert not user.has_headline and 'role="alert"' not in user.html
    assert DEER_UNITS in user.buttons and not [b for b in user.buttons if "km²" in b]
    user.set("effort_unit", "km")
    assert user.total == approx(DEER, abs=0.05)


def test_points_are_one_press_too(user):
    points = load("points")
    user.upload(as_file("birds.csv", points))
    user.press(next(label for label in user.buttons if "oints" in label))
    if not user.has_headline:
        user.press("Points: distances in m, areas in km²")
    right = distance.fit(points, transect="point", distance_unit="m", area_unit="km2")
    assert user.total == approx(total(right.abundance())) and "point transects" in user.text


def test_distances_alone_are_asked_whether_of_lines_or_points(user):
    user.upload(as_file("only.csv", deer()[["distance"]]))
    assert not user.has_headline
    user.press("From points")
    assert user.has_headline and user.panel.result.fit.survey.points


def test_an_examples_settings_never_reach_an_upload(user):
    user.set("data", "points")
    for name, value in [("key", "hazard-rate"), ("truncation", "40"), ("level", "80%")]:
        user.set(name, value)
    user.upload("deer2023.csv")
    user.set("distance_unit", "m")
    user.set("area_unit", "ha")
    assert not user.has_headline
    user.press(DEER_UNITS)
    assert user.total == approx(DEER, abs=0.05) and "95% interval" in user.text
    user.set("data", "points")
    assert user.panel.settings["truncation"] == "40" and user.panel.result.fit.survey.points
    user.set("data", "your own")
    assert user.total == approx(DEER, abs=0.05)


def test_what_code_has_set_stands_unless_it_describes_the_table():
    panel = panels.DistanceAnalysis("points", key="hr", truncation=40)
    panel.upload("deer.csv", (CASES / "deer2023.csv").read_bytes())
    kept = [panel.settings[name] for name in ("transect", "key", "truncation")]
    assert kept == ["line", "hr", ""]
    trees = panels.KTreeAnalysis(unit="ft")
    trees.upload("stand.csv", b"r1,r2,r3\n1,2,3\n2,4,5\n1,3,6\n")
    assert trees.settings["unit"] == "ft" and not trees.questions


def test_plain_names_are_found_and_the_count_is_asked_about(user):
    user.upload("deer_plain_names.csv")
    assert user.shown_in("column Region.Label") == "found: Site"
    assert user.shown_in("column size") == "none found"
    assert user.page["tab"] == "Your table" and "Count not used 3, 2, 1" in user.text
    user.press(DEER_UNITS)
    assert not user.has_headline
    user.press("It is the size of a group")
    assert user.total == approx(DEER, abs=0.05) and "not used: Recorder" in user.text


def test_units_in_headers_need_no_question(user):
    user.upload("deer_own_names.csv")
    assert user.total == approx(DEER, abs=0.05) and user.shown_in("effort_unit") == "found: km"
    offered = [words for _, words in user.fields["covariates"]["options"]]
    assert offered == ["Block", "Group size", "Recorder"]


def test_a_column_is_given_its_role_in_the_preview(user):
    user.upload(as_file("odd.csv", deer().rename(columns={"distance": "Etaisyys", "size": "Koko"})))
    assert "No column was found for the distance of a detection" in user.text
    assert "columns=" not in user.text and user.page["atFault"] == ["column distance"]
    assert "24,700" not in user.text and not user.page["result"]  # the example's estimate
    user.send("assign", column="Etaisyys", value="distance")
    user.send("assign", column="Koko", value="size")
    user.press(DEER_UNITS)
    assert user.total == approx(DEER, abs=0.05)
    user.send("assign", column="Koko", value="")
    assert user.total == approx(675.8, abs=0.05)


def test_choices_carry_over_to_the_next_sheet(user):
    user.upload("deer_book.xlsx")
    assert not user.has_headline and 'role="alert"' not in user.html
    user.press("2023")
    user.press(DEER_UNITS)
    user.set("truncation", "100")
    user.set("sheet", "Notes")
    assert not user.has_headline
    user.set("sheet", "2024")
    table = read_table(CASES / "deer_book.xlsx", sheet="2024")
    assert user.total == approx(total(distance.fit(table, truncation=100, **HECTARES).abundance()))
    assert "sheet 2023 were kept: Truncation 100" in user.text
    assert "deer_book.xlsx, sheet 2024" in user.text


def test_choices_carry_over_only_to_a_file_with_the_same_columns(user):
    user.upload("deer_plain_names.csv")
    user.press(DEER_UNITS)
    user.press("It is the size of a group")
    user.set("truncation", "100")
    user.upload(as_file("next.csv", pd.read_csv(CASES / "deer_plain_names.csv").iloc[::-1]))
    assert user.total == approx(1365.3, abs=0.05)
    user.upload("deer2024.csv")
    assert not user.has_headline and user.panel.settings["truncation"] == ""


def test_other_units_in_the_headers_make_other_columns(user):
    user.upload(as_file("m.csv", deer().rename(columns={"distance": "distance (m)"})))
    user.panel.set(truncation=100, **HECTARES)
    user.upload(as_file("ft.csv", deer().rename(columns={"distance": "distance (ft)"})))
    assert user.panel.settings["distance_unit"] == user.panel.settings["truncation"] == ""


def test_vouching_for_one_files_values_does_not_vouch_for_the_next(user):
    content = (CASES / "09_effort_typo.csv").read_bytes()
    user.upload(("first.csv", content))
    user.panel.set(**HECTARES)
    (question,) = user.panel.questions
    user.press(next(choice.meaning for choice in question.choices if "confirm" in choice.settings))
    assert user.has_headline
    user.upload(("second.csv", content))
    assert user.panel.questions == (question,)


def test_changing_how_a_file_is_read_keeps_the_choices(user):
    user.upload("deer2023.csv")
    user.press(DEER_UNITS)
    user.set("decimal", "point")
    assert user.total == approx(DEER, abs=0.05)


@pytest.mark.parametrize(
    "steps",
    [
        [["15_sightings.csv", "15_effort.csv"]],
        [["15_effort.csv", "15_sightings.csv"]],
        [["15_sightings.csv"], ["15_effort.csv"]],
        [["15_effort.csv"], ["15_sightings.csv"]],
        [["15_two_sheets.xlsx"]],
    ],
    ids=str,
)
def test_sightings_and_effort_in_any_order(user, steps):
    for files in steps:
        user.upload(*files)
    user.panel.set(adjustment=None, **HECTARES | {"area_unit": "km2"})
    assert user.total == approx(71.96, abs=0.01)
    scope = {}
    exec(user.panel.python, scope)
    assert total(scope["result"].estimates) == approx(user.total)


def test_one_surveys_effort_is_not_joined_to_the_next(user):
    user.upload("15_sightings.csv", "15_effort.csv")
    user.upload(("next.csv", (CASES / "15_sightings.csv").read_bytes()))
    assert user.panel.settings["effort"] == "" and not user.panel.result.fit.has_density


def test_two_surveys_at_once_are_refused(user):
    user.upload("deer2023.csv", "deer2024.csv")
    assert "each hold sightings" in user.text and not list(Path().glob("*.csv"))


def test_an_error_has_a_button_that_mends_it(user):
    user.upload("13_signed.csv")
    assert "signed=" not in user.text and user.page["atFault"] == ["signed"]
    user.press("A minus sign marks the side")
    assert user.panel.settings["signed"] and not user.panel.message


def test_a_bad_setting_dims_the_result_and_is_pointed_out(user):
    user.set("left", "500")
    assert user.page["outdated"] and user.page["atFault"] == ["left"]
    assert (
        "Get the report" not in user.buttons and "24,700" not in user.panel.picture()["text/html"]
    )
    user.set("left", "")
    assert user.has_headline


def test_a_file_that_is_mended_on_disk_is_read_again():
    shutil.copy(CASES / "deer_bad.csv", "deer.csv")
    user = User(panels.DistanceAnalysis("deer.csv", **HECTARES))
    assert "approx 30" in user.panel.message
    shutil.copy(CASES / "deer2023.csv", "deer.csv")
    user.set("adjustment", "none")
    assert user.total == approx(DEER, abs=0.05)


def test_an_upload_is_kept_and_never_replaces_a_file(user):
    Path("deer2023.csv").write_text("mine")
    for _ in range(2):
        user.upload("deer2023.csv")
    assert "kept as deer2023-2.csv" in user.text and "'deer2023-2.csv'" in user.panel.python
    assert Path("deer2023.csv").read_text() == "mine"
    assert sorted(map(str, Path().glob("*.csv"))) == ["deer2023-2.csv", "deer2023.csv"]


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../up.csv", "up.csv"),
        ("C:\\data\\a.csv", "a.csv"),
        ("numpy.py", "numpy.py.dat"),
        (".bashrc", "bashrc.dat"),
        ("aux.csv", "_aux.csv"),
        ("Łódź 2023.CSV", "Łódź 2023.CSV"),
    ],
)
def test_an_upload_is_kept_under_a_harmless_name(name, kept):
    panel = panels.HiddenAnalysis()
    panel.upload(name, b"count\n1\n1\n2\n1\n3\n")
    assert os.listdir() == [kept] and not panel.message


def test_an_upload_that_cannot_be_kept_is_still_analysed(user, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("popwidgets.panels.data.files._write_new", refuse)
    Path("deer_own_names.csv").write_text("another file of that name")
    user.upload("deer_own_names.csv")
    assert user.total == approx(DEER, abs=0.05) and "could not be kept" in user.text


def test_an_oversized_or_unread_upload_is_refused(user):
    huge = {"id": "x", "name": "huge.csv", "size": limits.FILE_BYTES + 1}
    user.send("upload", name="upload", files=[huge])
    assert "Too many bytes in huge.csv" in user.text
    user.send("upload", name="upload", files=[huge | {"size": 10}])
    assert "could not be read" in user.text and not os.listdir()


def test_a_typed_table_goes_when_a_file_comes():
    user = User(panels.HiddenAnalysis())
    user.set("paste", "1 40\n2 20\n3 9")
    assert "Seen 69" in user.text
    user.upload("voles.csv")
    assert user.panel.settings["paste"] == "" and "Seen 139" in user.text
    assert "If one figure is needed 195 Negative binomial" in user.text
    user.open("Fit")
    assert "Rootogram: Negative binomial, the model recommended" in str(user.figures)


@pytest.mark.parametrize(("header", "is_asked"), [("r1,r2", True), ("r1 (ft),r2 (ft)", False)])
def test_tree_distances_are_asked_for_their_unit(header, is_asked):
    user = User(panels.KTreeAnalysis())
    user.upload(("stand.csv", (f"{header}\n" + "0.5,1\n" * 12).encode()))
    assert user.has_headline != is_asked
    if is_asked:
        user.press("Feet")
    density = user.panel.result.loc[user.panel.result.recommended, "estimate"]
    assert density == approx(6366.2 / 0.3048**2, rel=1e-4) and user.shown_in("unit") == "ft"


@pytest.mark.parametrize("data", [{1: 40, 2: 9}, [1, 2, 1]])
def test_data_of_another_kind_are_refused_by_name(data):
    with pytest.raises(DataError, match="takes a DataFrame"):
        panels.HiddenAnalysis(data)


def with_blanks():
    table = deer()
    table.loc[table.index[::4], "distance"] = None
    return table


@pytest.mark.parametrize("how", ["uploaded", "edited on disk", "uploaded after a save"])
def test_a_number_worked_out_from_one_table_is_not_applied_to_the_next(user, how):
    user.upload(as_file("a.csv", with_blanks()))
    user.press(DEER_UNITS)
    user.press("They are sightings like")
    assert "divided by share measured (0.75)" in user.text
    if how == "uploaded after a save":
        user = User(panels.open(user.panel.save("work.popwidgets")))
    if how == "edited on disk":
        shutil.copy(CASES / "deer2023.csv", "a.csv")
        user.set("adjustment", "none")
    else:
        user.upload("deer2023.csv")
    assert user.total == approx(DEER, abs=0.05)


def test_a_column_of_multipliers_is_asked_about_again(user):
    for multiplier in (0.5, 0.25):
        user.upload(as_file(f"{multiplier}.csv", deer(multiplier=multiplier)))
        user.panel.set(**HECTARES)
        assert not user.has_headline
        user.press(next(label for label in user.buttons if "divided" in label))
        assert user.total == approx(DEER / multiplier, rel=1e-4)


def test_a_design_that_code_gave_its_own_table_is_not_taken_for_an_uploads():
    user = User(panels.DistanceAnalysis(load("points"), transect="point"))
    user.upload("deer2023.csv")
    user.press(DEER_UNITS)
    assert user.total == approx(DEER, abs=0.05)
    trees = User(panels.KTreeAnalysis(CASES / "01_point_quarter.csv", unit="ft"))
    trees.upload("02_ktree_points_restart.csv")
    assert not trees.has_headline and "Metres" in trees.buttons


def test_each_sheet_comes_back_with_its_own_choices_and_models(user):
    user.upload("deer_book.xlsx")
    user.press("2023")
    user.press(DEER_UNITS)
    user.set("key", "hazard-rate")
    first = user.total
    user.set("sheet", "2024")
    user.set("sampling_fraction", "0.5")
    user.set("data", "points")
    user.set("data", "your own")
    user.set("sheet", "2023")
    assert user.total == first and len(user.panel.tried) == 2


def test_a_button_of_one_table_is_no_answer_about_the_next(user):
    user.upload(as_file("a.csv", deer(multiplier=0.5)))
    stale = next(sent for label, sent in user.buttons.items() if "divided" in label)
    stale["table"] = user.page["table"]
    user.upload("deer_own_names.csv")
    user.send(**stale)
    assert user.total == approx(DEER, abs=0.05)


def test_a_setting_does_not_overtake_an_upload(user):
    screen, busy = user.panel._screen, threading.Event()
    user.panel._worker.submit(busy.wait, 60)
    content = (CASES / "deer_own_names.csv").read_bytes()
    screen.receive({"do": "piece", "id": "a"}, [content])
    file = {"id": "a", "name": "a.csv", "size": len(content)}
    screen.receive({"do": "upload", "name": "upload", "files": [file], "view": "w", "number": 1})
    screen.receive({"do": "set", "name": "truncation", "value": "100", "view": "w", "number": 2})
    busy.set()
    assert total(user.panel.result.estimates) == approx(1365.3, abs=0.05)


def test_mending_an_error_adds_to_what_was_set_aside(user):
    user.upload("deer2023.csv")
    user.press(DEER_UNITS)
    user.set("ignore", ["size"])
    user.set("column Region.Label", "obs")
    user.press("Set “No bearing”")
    assert user.panel.settings["ignore"] == ("size", "Area")


def test_a_plausible_range_is_rounded_outwards_and_not_below_those_seen():
    frequencies = [5, 7, 13, 16, 23, 12, 11, 14, 4, 3, 0, 2, 1]
    panel = panels.HiddenAnalysis(pd.DataFrame({"count": range(1, 14), "frequency": frequencies}))
    assert panel.result.headline.endswith("111 to 524") and "111 to 524" in User(panel).text
    table = panel.result
    table.plausible = (12_345.6, 19_801.2)
    assert figures.of_hidden(table)[0].value == "12,340 to 19,810"


def test_the_next_surveys_effort_is_not_joined_to_the_last_ones_sightings(user):
    user.upload("15_sightings.csv", "15_effort.csv")
    user.panel.set(adjustment=None, **HECTARES)
    first, effort = user.total, pd.read_csv(CASES / "15_effort.csv")
    user.upload(as_file("effort2.csv", effort.assign(Effort=2 * effort["Effort"])))
    assert not user.has_headline and "Upload its sightings next" in user.text
    user.upload(("sightings2.csv", (CASES / "15_sightings.csv").read_bytes()))
    assert user.total == approx(first / 2) and "sightings2.csv with effort2.csv" in user.text


def test_species_are_not_added_up_unasked(user):
    table = deer().rename(columns={"obs": "Species"}).replace({"Ann": "roe", "Bo": "red"})
    user.upload(as_file("two.csv", table))
    user.press(DEER_UNITS)
    assert not user.has_headline and "'Species' has several kinds: roe, red" in user.text
    user.press("Give each its own")
    assert user.total == approx(DEER, abs=0.05) and "Abundance, all together" in user.text
    assert re.search(r"Number of individuals: red \d+ \(.*\), roe \d+ \(", user.text)


def test_a_density_of_birds_is_given_per_hectare(user):
    points = load("points").drop(columns="Area").rename(columns={"distance": "distance (m)"})
    user.upload(as_file("birds.csv", points))
    user.set("transect", "point")
    shown = re.search(r"Density ([\d.]+) objects per ha", user.text)[1]
    assert float(shown) == approx(1e4 * user.total, rel=0.02)


def test_a_bad_cell_is_to_be_mended_in_the_sheet(user):
    user.upload("deer_bad.csv")
    assert "row 7" in user.text and "upload it again" in user.text and not user.page["atFault"]


def test_what_is_set_before_the_first_upload_is_for_that_upload():
    user = User(panels.DistanceAnalysis("your own"))
    for name, value in [("distance_unit", "m"), ("effort_unit", "km"), ("area_unit", "ha")]:
        user.set(name, value)
    user.set("truncation", "100")
    user.upload("deer2023.csv")
    assert user.total == approx(1365.3, abs=0.05)
