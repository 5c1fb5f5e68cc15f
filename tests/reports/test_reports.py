"""`popwidgets report`, from files to pages."""

import hashlib
import json
import re

import nbformat
import pandas as pd
import pytest
from pytest import approx

from popwidgets import __version__, datasets, hidden, reports
from popwidgets.reports import html
from tests.support import fit, load, run, total

UNITS = ["-p", "distance_unit", "m", "-p", "effort_unit", "km", "-p", "area_unit", "km2"]


def estimates(folder):
    return pd.read_csv(folder / "estimates.csv", index_col=0)


def test_minke(tmp_path):
    load("minke")
    assert (
        run(
            "report",
            "distance",
            datasets.path("minke"),
            "-p",
            "key",
            "hn",
            "-p",
            "truncation",
            1.5,
            "-o",
            tmp_path,
        ).exit_code
        == 0
    )
    page = (tmp_path / "minke" / "report.html").read_text(encoding="utf-8")
    assert "an estimated 17,000 objects (95% interval 9,200 to 32,000)" in page
    assert total(estimates(tmp_path / "minke")) == approx(17191.9, abs=0.05)


def test_default_report_picks_by_aic_and_records_its_run(tmp_path):
    source = datasets.path("lines")
    extra = ["-p", "bootstrap", 20, "-p", "sensitivity", "true", "-p", "target_cv", 0.1]
    run("report", "distance", source, "-p", "truncation", 80, *UNITS, *extra, "-o", tmp_path)
    folder = tmp_path / "lines"
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert total(estimates(folder)) == approx(
        total(fit(load("lines"), key="unif", adjustment="cos").abundance())
    )
    assert (
        hashlib.sha256(source.read_bytes()).hexdigest() in page
        and __version__ in page
        and ">seed<" in page
    )
    assert "<script" not in page and not re.search(r'src="(?!data:)', page)
    assert json.loads((folder / "run.json").read_text())["settings"]["truncation"] == 80
    assert any(cell.get("outputs") for cell in nbformat.read(folder / "report.ipynb", 4).cells)


def test_a_batch_survives_a_bad_file(tmp_path):
    (tmp_path / "a.csv").write_text("count;frequency\n1;40\n2;20\n3;9\n")
    (tmp_path / "bad.csv").write_text("count\n1\n0\n")
    (tmp_path / "b.csv").write_text("n\n" + "1\n" * 9 + "2\n" * 6)
    (tmp_path / "run.yml").write_text(
        "level: 0.9\nfiles:\n- bad.csv\n- a.csv\n- {file: b.csv, models: [chao]}\n"
    )
    result = run("report", "hidden", "-f", tmp_path / "run.yml", "-o", tmp_path / "out")
    assert (
        result.exit_code == 1 and "in row 3" in result.stderr and "Traceback" not in result.output
    )
    combined = pd.read_csv(tmp_path / "out" / "combined.csv").set_index(["report", "row"])
    assert combined.loc[("a.csv", "chao"), "upper"] == approx(
        hidden.estimate({1: 40, 2: 20, 3: 9}, level=0.9).loc["chao", "upper"]
    )
    assert list(combined.loc["b.csv"].index) == ["chao"]
    index = (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert 'href="a/report.html"' in index and "bad.csv" in index


def test_labels_stay_text_in_a_split_run(tmp_path):
    labels = ['"); open("ran", "w") # {x} \\', "../<script>alert(1)</script>"]
    table = pd.DataFrame(
        {
            "site": [s for s in labels for _ in range(6)],
            "transect": "=1+1",
            "species": ["<img src=x>", "$b$", "$b$"] * 4,
        }
    )
    table.to_csv(tmp_path / "walk.csv", index=False)
    outcomes = reports.run(
        "encounter", tmp_path / "walk.csv", output=tmp_path / "out {a}", split="site"
    )
    assert [outcome.folder.parent.name for outcome in outcomes] == ["out {a}"] * 2 and not list(
        tmp_path.rglob("ran")
    )
    for page in tmp_path.rglob("*.html"):
        assert not re.search("<script|<img src=x", page.read_text(encoding="utf-8"))
    assert list(estimates(outcomes[0].folder).index) == ["'=1+1", "Total"]


@pytest.mark.parametrize("failure", ["bad setting", "interrupt"])
def test_a_failed_run_leaves_the_earlier_output(failure, tmp_path, monkeypatch):
    def contents():
        return {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}

    def interrupt(*_):
        raise KeyboardInterrupt

    reports.run("ktree", "dataset:longleaf_points", output=tmp_path)
    before = contents()
    if failure == "interrupt":
        monkeypatch.setattr(html, "page", interrupt)
    result = run(
        "report",
        "ktree",
        "dataset:longleaf_points",
        "-p",
        "k",
        4 if failure == "interrupt" else 9,
        "-o",
        tmp_path,
    )
    assert result.exit_code == 1 and contents() == before and len(before) == 4


def test_unknown_parameters_are_refused_with_the_valid_names(tmp_path):
    result = run("report", "distance", "dataset:lines", "-p", "truncaton", 5, "-o", tmp_path)
    assert (
        result.exit_code == 1
        and "'truncaton'" in result.stderr
        and "transect, truncation" in result.stderr
    )
    assert not list(tmp_path.iterdir())


def test_the_index_leads_with_a_hidden_populations_range(tmp_path):
    reports.run("hidden", ["dataset:golf_tees", "dataset:cottontail_rabbits"], output=tmp_path)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    saved = pd.read_csv(tmp_path / "cottontail_rabbits" / "estimates.csv", index_col=0)
    assert "Plausible population size: 18" in page and "with no useful upper limit" in page
    assert saved.loc["chao", "plausible upper"] == float("inf")
    assert f"{saved.loc['chao', 'upper']:.1f}" not in page


def test_a_split_file_is_parsed_once_and_its_notebook_still_names_it(tmp_path, monkeypatch):
    file = tmp_path / "walks.csv"
    pd.DataFrame({"site": ["a", "b"] * 6, "species": list("xxxyyyzzxxyz")}).to_csv(
        file, index=False
    )
    load = reports.sources.load

    def load_and_spoil(*arguments):
        table = load(*arguments)
        file.write_text("nothing\n")  # a kernel that read it again would fail
        return table

    monkeypatch.setattr(reports.sources, "load", load_and_spoil)
    outcomes = reports.run("encounter", [file], output=tmp_path / "out", split="site")
    assert [outcome.error for outcome in outcomes] == [None, None]
    assert "walks.csv" in (outcomes[0].folder / "report.ipynb").read_text(encoding="utf-8")
