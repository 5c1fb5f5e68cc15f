"""A project in the panel and in reports."""

import json
import shlex

import pandas as pd
import pytest
from pytest import approx

from popwidgets import DataError, datasets, distance, panels
from popwidgets.tables.projects.files import open_project
from tests.panels.support import User
from tests.projects.support import CDS, MRDS, STRATIFIED, WIDTH_80, layers_of, survey_of, write
from tests.support import fit, run, total

LINES = datasets.load("lines")
OWN_CURVES = STRATIFIED.replace("Detection by All", "Detection by Stratum")
RATE = "MultiplierData /LayerType=1 /Field=Rate /Operator=Divide;"


@pytest.fixture
def dst(tmp_path):
    expected = fit(LINES, detection_by="stratum")
    stored = {2020: expected.aic, 4030: total(expected.abundance())}
    analyses = [(WIDTH_80, OWN_CURVES), ("Distance /Nclass=5 /Width=70;", CDS + RATE)]
    analyses.append((WIDTH_80, CDS.replace("=HN", "=NE")))
    return write(tmp_path / "work", layers_of(LINES, Rate=2.0), *analyses, stored=stored)


def answer(dst, id, **changes):
    return approx(total(distance.read_project(dst).run(id, **changes).abundance()))


def abundance_in(folder):
    return pd.read_csv(folder / "estimates.csv")["estimate"].iloc[-1]


def test_the_two_files_are_uploaded_one_by_one_and_each_analysis_keeps_to_itself(dst):
    user = User(panels.DistanceAnalysis())
    data = ("DistData.mdb", (dst.with_suffix(".dat") / "DistData.mdb").read_bytes())
    user.upload(data)
    assert "Upload its .dst first" in user.text
    user.upload(("Hares.dst", dst.read_bytes()))
    assert "Now upload its data" in user.text and not user.has_headline
    user.upload(data)
    assert user.total == answer(dst, 1) and "agrees with what Distance stored" in user.text
    assert "abundance" in user.open("In Distance") and "North" in user.open("Fit")

    user.set("key", "hazard-rate")
    assert user.total == answer(dst, 1, key="hr") and "Changed since: “Key”" in user.text
    user.set("analysis", "2: Try 2")
    assert user.total == answer(dst, 2) and "stored no result" in user.text
    user.set("analysis", "3: Try 3 (refused)")
    assert not user.has_headline and "/Key=NE" in user.text
    user.set("analysis", "only the data")
    assert user.total == approx(total(distance.fit(distance.read(dst)).abundance()))
    user.set("analysis", "1: Try 1")
    assert user.total == answer(dst, 1, key="hr")

    user.set("data", "lines")
    assert user.total == approx(total(fit(LINES, truncation=None, adjustment="cos").abundance()))
    assert user.fields["analysis"]["hidden"] and user.panel.settings["detection_by"] == ""


def test_a_zip_of_points_or_of_two_observers_needs_no_answers(tmp_path):
    user, points = User(panels.DistanceAnalysis()), layers_of(datasets.load("points"))
    for path in (
        write(tmp_path / "a", points, (WIDTH_80, CDS), survey=survey_of(points, "Point", 0.5)),
        write(
            tmp_path / "b",
            layers_of(datasets.load("two_observers")),
            ("Distance /Nclass=4 /Width=80;", MRDS),
        ),
    ):
        user.upload(("Hares.zip", open_project(path).zipped().content))
        assert user.total == answer(path, 1) and "Changed since" not in user.text


def test_the_panels_work_code_command_and_report_hold_a_setting_that_was_cleared(dst, tmp_path):
    panel = panels.DistanceAnalysis(dst.parent, analysis=2, multipliers=None)
    expected = answer(dst, 2, multipliers=None)
    assert total(panel.result.abundance()) == expected
    assert "not used" in str(panel.result.warnings[0])
    assert total(panels.open(panel.save("work.popwidgets")).result.abundance()) == expected
    variables = {}
    exec(panel.python, variables)
    assert total(variables["result"].abundance()) == expected
    assert abundance_in(panel.report("from-panel").parent) == expected
    assert run(*shlex.split(panel.command)[1:]).exit_code == 0
    assert abundance_in(tmp_path / "reports" / "Hares-2") == expected


def test_the_panel_follows_a_change_to_the_data(dst):
    panel = panels.DistanceAnalysis(dst)
    before = total(panel.result.abundance())
    write(dst.parent, layers_of(LINES.assign(Area=2 * LINES["Area"])), (WIDTH_80, OWN_CURVES))
    panel.set()
    assert total(panel.result.abundance()) == approx(2 * before)


def test_each_analysis_gets_a_report_and_a_refusal_is_named(dst, tmp_path):
    result = run("report", "distance", dst.parent, "-o", tmp_path / "out")
    assert result.exit_code == 1 and "Error in Hares.dst, analysis 3" in result.output
    assert "/Key=NE" in result.output
    for id in (1, 2):
        assert abundance_in(tmp_path / "out" / f"Hares-{id}") == answer(dst, id)
    page = (tmp_path / "out" / "Hares-1" / "report.html").read_text(encoding="utf-8")
    assert "agrees with what Distance stored" in page and "for each stratum" in page
    record = json.loads((tmp_path / "out" / "Hares-1" / "run.json").read_text())
    assert list(record["joined sha256"]) == ["DistData.mdb"]


def test_a_parameter_replaces_the_projects(dst, tmp_path):
    words = ["-p", "analysis", 1, "-p", "key", "hr", "-o", tmp_path / "out"]
    assert run("report", "distance", dst, *words).exit_code == 0
    assert abundance_in(tmp_path / "out" / "Hares-1") == answer(dst, 1, key="hr")
    page = (tmp_path / "out" / "Hares-1" / "report.html").read_text(encoding="utf-8")
    assert "Changed since: “Key”" in page


def test_a_project_with_no_analyses_is_reported_as_its_survey(tmp_path):
    layers = layers_of(datasets.load("points"))
    dst = write(tmp_path / "work", layers, survey=survey_of(layers, "Point"))
    assert "point transects" in run("check", "distance", dst).output
    assert run("report", "distance", dst, "-o", tmp_path / "out").exit_code == 0
    expected = distance.analyse(distance.read(dst), transect="point")
    assert abundance_in(tmp_path / "out" / "Hares") == approx(total(expected.abundance()))


def test_a_project_whose_every_analysis_is_refused_opens_at_the_reason(tmp_path):
    user = User(
        panels.DistanceAnalysis(write(tmp_path, layers_of(LINES, Rate=0), (WIDTH_80, CDS + RATE)))
    )
    assert not user.has_headline and "The multiplier 'Rate' is blank" in user.text
    with pytest.raises(DataError, match="no analysis 9. The project has 1"):
        user.panel.set(analysis=9)


def test_a_part_of_an_analysis_says_that_it_is_one(dst, tmp_path):
    run("report", "distance", dst, "-p", "analysis", 1, "--split", "Region.Label")
    page = (tmp_path / "reports" / "Hares-1-North" / "report.html").read_text(encoding="utf-8")
    assert "fitted by itself" in page and "Beside Distance" not in page


def test_the_data_of_two_observers_need_their_configuration(tmp_path):
    dst = write(tmp_path / "work", layers_of(datasets.load("two_observers")))
    assert "-p configuration independent" in run("report", "distance", dst).output
    assert "which of the two observers" in run("check", "distance", dst).output
