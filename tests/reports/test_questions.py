"""The reading and its questions in `popwidgets check`, in reports and in panels."""

import json
import shlex
import shutil

import pandas as pd
import pytest
from pytest import approx

from popwidgets import panels, reports
from tests.panels.support import User
from tests.sheets.support import case
from tests.support import METRIC, run, total

HALF_NORMAL = {"key": "hn", "adjustment": None}
LINES = METRIC | HALF_NORMAL
POINTS = {"transect": "point", "distance_unit": "m", "area_unit": "ha", **HALF_NORMAL}


def flags(settings):
    return [word for name, value in settings.items() for word in ("-p", name, json.dumps(value))]


def estimates(outcome):
    return pd.read_csv(outcome.folder / "estimates.csv", index_col=0)


@pytest.mark.parametrize(
    ("method", "number", "settings", "row", "right"),
    [
        ("ktree", "01b", {}, "pollard", 491.0),
        ("hidden", "03b", {"by": "frequency"}, "chao", 161.1),
        ("hidden", "04b", {}, "chao", 151.4),
        ("hidden", "05", {"occasions": 3}, "chao", 1000),
        ("distance", "11", POINTS, "Total", 14.36),
        ("distance", "13", LINES | {"signed": True}, "Total", 95.94),
        ("distance", "15_two_sheets", LINES, "Total", 71.96),
        ("encounter", "17", {"ties": "once"}, "Total", 0.342),
    ],
)
def test_reports_give_the_right_value(method, number, settings, row, right, tmp_path):
    (outcome,) = reports.run(method, case(number), settings, tmp_path)
    assert not outcome.error and not outcome.questions
    assert estimates(outcome).loc[row, "estimate"] == approx(right, rel=1e-3)
    page = (outcome.folder / "report.html").read_text(encoding="utf-8")
    assert "How the sheet was read" in page and "Provisional" not in page


def test_a_report_with_a_question_is_provisional_until_its_flag_is_added(tmp_path):
    command = ["report", "distance", case("06"), *flags(LINES), "-o", tmp_path]
    asked = run(*command)
    folder = tmp_path / "06_count_column"
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert asked.exit_code == 0 and "Column 'Count'" in asked.stderr
    assert page.index("looks like a number of animals") < page.index("Provisional. There were")
    assert "Do not rely on it until" in page
    assert pd.read_csv(folder / "estimates.csv")["provisional"].all()
    answer = next(line for line in asked.stderr.splitlines() if "size of a group" in line)
    answered = run(*command, *shlex.split(answer.split(": ", 1)[1]))
    table = pd.read_csv(folder / "estimates.csv", index_col=0)
    assert total(table) == approx(383.77, abs=0.01) and "provisional" not in table
    assert "Provisional" not in answered.stderr


def test_effort_in_a_parameter_file_is_found_beside_it(tmp_path):
    for name in ("15_sightings", "15_effort"):
        shutil.copy(case(name), tmp_path)
    content = LINES | {"files": [{"file": "15_sightings.csv", "effort": "15_effort.csv"}]}
    (tmp_path / "run.json").write_text(json.dumps(content))
    assert run("report", "distance", "-f", tmp_path / "run.json", "-o", tmp_path).exit_code == 0
    folder = tmp_path / "15_sightings"
    assert total(pd.read_csv(folder / "estimates.csv", index_col=0)) == approx(71.96, abs=0.01)
    assert len(json.loads((folder / "run.json").read_text())["joined sha256"]["effort"]) == 64


def test_check_prints_the_reading_and_goes_on_past_a_bad_file():
    result = run("check", "distance", case("13"), case("08"), *flags(LINES))
    assert result.exit_code == 1 and "-p signed true" in result.stderr
    for line in ("55 detections on 6 lines", "Unused columns: Year", "-p occasion Year"):
        assert line in result.stdout


def test_answers_to_two_questions_add_up(tmp_path):
    table = pd.read_csv(case("06")).assign(Walks=2, Multiplier=0.5, Angle=lambda t: 9 * t["Count"])
    table.to_csv(tmp_path / "a.csv", index=False)
    answers = flags({"columns": {"size": "Count"}, "ignore": "Angle"})
    answers += flags({"columns": {"visits": "Walks"}, "ignore": ["Multiplier"]})
    assert run("check", "distance", tmp_path / "a.csv").stdout.count("Question.") == 4
    assert "no open questions" in run("check", "distance", tmp_path / "a.csv", *answers).stdout


@pytest.mark.parametrize(
    ("kind", "number", "settings", "row", "right"),
    [
        (panels.DistanceAnalysis, "06", LINES, "Total", 383.77),
        (panels.DistanceAnalysis, "07", LINES, "Total", 95.94),
        (panels.DistanceAnalysis, "08", LINES, "Total", 29.73),
        (panels.DistanceAnalysis, "10", POINTS, "Total", 0.15414),
        (panels.EncounterAnalysis, "16", {}, "Total", 0.342),
    ],
)
def test_a_panel_withholds_its_estimate_until_a_button_is_pressed(
    kind, number, settings, row, right
):
    panel = kind(case(number), **settings)
    user = User(panel)
    assert "waits on a question" in repr(panel) and "interval" not in user.text
    user.press(panel.questions[0].choices[0].meaning)
    assert not panel.message and not panel.questions and "interval" in repr(panel)
    assert panel.estimates(panel.result).loc[row, "estimate"] == approx(right, rel=1e-3)
    scope = {}
    exec(panel.python, scope)
    assert panel.estimates(scope["result"]).equals(panel.estimates(panel.result))


def test_a_panel_takes_a_table_of_effort():
    panel = panels.DistanceAnalysis(case("15_sightings"))
    panel.upload_effort("effort.csv", case("15_effort").read_bytes())
    panel.set(**LINES)
    assert total(panel.result.estimates) == approx(71.96, abs=0.01)
    assert "-p effort effort.csv" in panel.command


@pytest.mark.parametrize(
    ("kind", "number", "shown"),
    [
        (panels.KTreeAnalysis, "01", "Basal area"),
        (panels.HiddenAnalysis, "03", "4 occasions"),
        (panels.HiddenAnalysis, "04b", "151.4"),
    ],
)
def test_the_other_panels_show_the_new_layouts(kind, number, shown):
    panel = kind(case(number))
    user = User(panel)
    assert not panel.message and shown in user.open("Estimates")
    assert "Layout" in user.open("Your table")


@pytest.mark.parametrize(
    "kind",
    [
        panels.DistanceAnalysis,
        panels.KTreeAnalysis,
        panels.HiddenAnalysis,
        panels.EncounterAnalysis,
    ],
)
def test_each_new_setting_is_a_control_and_a_report_parameter(kind):
    new = {"columns", "ignore", "confirm"} | {
        "distance": {
            "effort",
            "regions",
            "signed",
            "bands",
            "transect_effort",
            "snapshot",
            "dates",
        },
        "ktree": {"design", "search_radius", "diameter_unit"},
        "hidden": {"occasions"},
        "encounter": set(),
    }[kind.method]
    assert new <= set(kind().controls) & set(reports.defaults(kind.method))
