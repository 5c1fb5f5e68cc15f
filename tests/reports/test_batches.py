"""A batch never loses a report: whatever goes wrong, and on whatever system."""

import json
import os
import re
import shutil
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest
from pytest import approx

from popwidgets import DataError, distance, reports
from popwidgets.cli import console
from popwidgets.reports import executing, writing
from popwidgets.reports.kernels import Kernel
from popwidgets.tables import reading
from tests.sheets.support import CASES
from tests.support import fit, load, run, total

HECTARES = {"distance_unit": "m", "effort_unit": "km", "area_unit": "ha", "key": "hn"}
COMMAND = [sys.executable, "-m", "popwidgets"]


def estimate(folder):
    return total(pd.read_csv(folder / "estimates.csv", index_col=0))


def notebook(*cells):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    code = [nbformat.v4.new_code_cell(cell) for cell in cells]
    return nbformat.v4.new_notebook(cells=code, metadata={"kernelspec": kernel})


def printed(done):
    return "".join(output.get("text", "") for cell in done.cells for output in cell.outputs)


def test_another_sheet_is_another_report(tmp_path):
    for sheet in (2023, "2024", "2023"):
        reports.run("distance", CASES / "deer_book.xlsx", {"sheet": sheet, **HECTARES}, tmp_path)
    found = {folder.name: estimate(folder) for folder in tmp_path.glob("*/")}
    assert found == approx({"deer_book": 1324.6, "deer_book-2024": 628.9}, abs=0.05)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """Reports on two files of one name."""
    folder = tmp_path_factory.mktemp("years")
    for year in ("2023", "2024"):
        (folder / year).mkdir()
        shutil.copy(CASES / f"deer{year}.csv", folder / year / "plot.csv")
    outcomes = reports.run("distance", sorted(folder.glob("*/plot.csv")), HECTARES, folder / "out")
    assert [outcome.name for outcome in outcomes] == ["2023/plot.csv", "2024/plot.csv"]
    return folder / "out"


def test_the_index_compares_its_reports_and_tells_them_apart(years):
    page = (years / "index.html").read_text(encoding="utf-8")
    assert re.findall(r'alt="Chart: ([^,]+)', page) == [
        "Individuals per ha",
        "Number of individuals",
    ]
    assert 'plot/report.html">2023/plot.csv' in page and 'plot-2/report.html">2024/plot.csv' in page
    totals = pd.read_csv(years / "combined.csv").query("row == 'Total'").set_index("report")
    assert totals["estimate"].to_dict() == approx(
        {"2023/plot.csv": 1324.6, "2024/plot.csv": 628.9}, abs=0.05
    )


def test_estimates_that_excel_has_saved_again_or_spoilt(years, tmp_path):
    out = shutil.copytree(years, tmp_path / "out")
    file = out / "plot" / "estimates.csv"
    pd.read_csv(file).to_csv(file, sep=";", decimal=",", index=False)
    (out / "plot-2" / "estimates.csv").write_text("my notes\nand more\n")
    result = run("report", "ktree", "dataset:longleaf_points", "-o", out)
    assert result.exit_code == 0 and "plot-2/estimates.csv is left out" in result.stderr
    combined = pd.read_csv(out / "combined.csv").set_index(["report", "row"])["estimate"]
    assert combined["2023/plot.csv", "Total"] == approx(estimate(years / "plot"), rel=1e-12)
    assert "plot-2/report.html" in (out / "index.html").read_text(encoding="utf-8")


def test_files_that_are_open_in_excel_hide_no_outcome(years, tmp_path, monkeypatch):
    out, replace = shutil.copytree(years, tmp_path / "out"), os.replace
    locked = [out / "combined.csv", out / "plot" / "estimates.csv"]
    before = (out / "plot" / "report.html").read_bytes()

    def unless_locked(source, target):
        if Path(target) in locked:
            raise PermissionError(13, "Permission denied", str(source), None, str(target))
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_locked)
    files = [years.parent / "2023" / "plot.csv", "dataset:lines"]
    result = run("report", "distance", *files, "-p", "key", "hn", "-o", out)
    assert result.exit_code == 1 and "dataset:lines: " in result.stdout
    assert "combined.csv could not be written" in result.stderr
    assert "estimates.csv: Permission denied. If it is open in Excel" in result.stderr
    assert (out / "plot" / "report.html").read_bytes() == before
    assert "lines/report.html" in (out / "index.html").read_text(encoding="utf-8")


def test_a_dead_kernel_costs_one_report(tmp_path, monkeypatch):
    read, templates = executing.read, []

    def the_second_dies(path):
        templates.append(read(path))
        if len(templates) == 2:
            templates[-1].cells[1].source = "import os; os._exit(1)"
        return templates[-1]

    monkeypatch.setattr(writing.executing, "read", the_second_dies)
    outcomes = reports.run("ktree", ["dataset:longleaf_points"] * 3, output=tmp_path)
    assert [bool(outcome.folder) for outcome in outcomes] == [True, False, True]
    assert "Python stopped" in outcomes[1].error


def test_nothing_leaks_from_one_notebook_to_the_next(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    first = notebook("import os; left = 1; os.environ['LEFT'] = '1'; print(os.getpid())")
    second = notebook(
        "import os; print(os.getpid(), 'left' in globals(), {'LEFT', 'GIVEN'} & set(os.environ))",
        "print(os.path.basename(os.getcwd()))",
    )
    with Kernel() as kernel:
        one = executing.execute(first, {}, tmp_path / "a", {"GIVEN": "1"}, kernel)
        two = executing.execute(second, {}, tmp_path / "b", {}, kernel)
    assert printed(two).split() == [printed(one).strip(), "False", "set()", "b"]
    assert two.cells[0].execution_count == 1


def test_a_report_is_the_same_alone_in_a_batch_or_from_workers(tmp_path):
    files = [
        {"file": "dataset:lines_sparse", "bootstrap": 20, "species": "hares", "level": 0.8},
        {"file": CASES / "deer_bad.csv"},
        {"file": CASES / "06_count_column.csv"},
        {"file": "dataset:lines_groups", "bootstrap": 20},
    ]
    pages = set()
    for number, (chosen, workers) in enumerate([(files[-1:], 1), (files, 1), (files, 3)]):
        out = tmp_path / str(number)
        outcomes = reports.run("distance", chosen, {"key": "hn"}, out, workers=workers)
        assert [one.name for one in outcomes] == [Path(one["file"]).name for one in chosen]
        page = (outcomes[-1].folder / "report.html").read_text(encoding="utf-8")
        pages.add(re.sub(r'\d\d:\d\d UTC|\d+ \w+ 20\d\d ·|20\d\d-\d\d-\d\d|src="[^"]*"', "", page))
    assert len(pages) == 1


def test_values_from_python_reach_the_report_as_they_are(tmp_path):
    given = {
        "multipliers": {"decay": (163, 13), "rate": distance.Multiplier(np.float32(2), 0.1)},
        "cutpoints": np.array([0, 20, 50, 80]),
        "truncation": np.int64(80),
        "signed": np.False_,
    }
    settings = given | {"key": "hn", "adjustment": None}
    outcome, refused = reports.run(
        "distance", ["dataset:lines", {"file": "dataset:lines", "left": print}], settings, tmp_path
    )[::-1]
    right = fit(load("lines"), multipliers=given["multipliers"], cutpoints=given["cutpoints"])
    assert estimate(outcome.folder) == approx(total(right.abundance()))
    assert "left must be made of numbers" in refused.error
    record = json.loads((outcome.folder / "run.json").read_text(), parse_constant=pytest.fail)
    assert record["settings"]["multipliers"]["decay"] == [163, 13]


def test_our_own_python_runs_it_with_the_data_folder_that_was_meant(tmp_path, monkeypatch):
    other = tmp_path / "jupyter" / "kernels" / "python3"
    other.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "Another", "language": "python"}
    (other / "kernel.json").write_text(json.dumps(spec))
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_PATH"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    monkeypatch.setenv("JUPYTER_PREFER_ENV_PATH", "0")
    monkeypatch.setenv("POPWIDGETS_DATA", "data")
    monkeypatch.chdir(tmp_path)
    asked = notebook(
        "import os, sys; print(sys.executable, os.environ['POPWIDGETS_DATA'], sep='|')"
    )
    said = printed(executing.execute(asked, {}, other)).strip()
    assert said.split("|") == [sys.executable, str(tmp_path.resolve() / "data")]


def test_an_error_in_a_notebook_leaves_its_kernel_fit_for_the_next(tmp_path):
    with Kernel() as kernel:
        with pytest.raises(DataError, match="stopped with ZeroDivisionError"):
            executing.execute(notebook("1 / 0"), {}, tmp_path, {}, kernel)
        assert printed(executing.execute(notebook("print(2)"), {}, tmp_path, {}, kernel)) == "2\n"


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C as a signal")
def test_ctrl_c_stops_in_good_order_and_keeps_what_was_finished(tmp_path):
    slow = {"file": "dataset:points", "transect": "point", "bootstrap": 500_000}
    (tmp_path / "run.json").write_text(json.dumps({"files": ["dataset:lines", slow]}))
    words = [*COMMAND, "report", "distance", "-f", "run.json", "-o", "out"]
    batch = subprocess.Popen(
        words,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while not (tmp_path / "out" / "lines" / "run.json").exists() and batch.poll() is None:
        time.sleep(0.1)
    time.sleep(1)
    kernels = psutil.Process(batch.pid).children()
    batch.send_signal(signal.SIGINT)
    assert batch.communicate(timeout=60)[1].strip() == "Aborted!" and batch.returncode == 1
    assert kernels and not any(kernel.is_running() for kernel in kernels)
    assert os.listdir(tmp_path / "out") == ["lines"]


def test_a_console_that_knows_only_cp1252(tmp_path):
    shutil.copy(CASES / "voles.csv", tmp_path / "Łódź.csv")
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    for words in (["report", "hidden", "Łódź.csv"], ["check", "hidden", "Łódź.csv"]):
        done = subprocess.run([*COMMAND, *words], cwd=tmp_path, env=env, capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"") and b"\\u0141" in done.stdout
    folder = next((tmp_path / "reports").iterdir())
    (tmp_path / "usual").mkdir()
    (tmp_path / "usual" / "file").touch()
    for made, usual in [(folder, "usual"), (folder / "report.html", "usual/file")]:
        assert stat.S_IMODE(made.stat().st_mode) == stat.S_IMODE((tmp_path / usual).stat().st_mode)


def test_no_report_passes_through_a_private_folder(tmp_path, monkeypatch):
    """On Windows a file keeps the permissions of the folder in which it was made."""
    replace, modes = os.replace, []

    def watched(source, target):
        if tmp_path in Path(target).parents:
            modes.append(stat.S_IMODE(Path(source).parent.stat().st_mode))
        replace(source, target)

    monkeypatch.setattr(os, "replace", watched)
    reports.run("ktree", "dataset:longleaf_points", output=tmp_path / "out")
    assert modes == [stat.S_IMODE((tmp_path / "out").stat().st_mode)] * 4


def test_windows_expands_files_and_leaves_a_formula_alone(tmp_path, monkeypatch, capsys):
    import click.core

    from popwidgets import cli

    windows = SimpleNamespace(**vars(os) | {"name": "nt"})
    for module in (click.core, console):
        monkeypatch.setattr(module, "os", windows)
    monkeypatch.setattr(click.core, "_expand_args", lambda _: pytest.fail("click expanded them"))
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        shutil.copy(CASES / "voles.csv", f"{name}.csv")
    monkeypatch.setattr(
        sys, "argv", ["popwidgets", "check", "hidden", "*.csv", "-p", "formula", "~Sex"]
    )
    with pytest.raises(SystemExit) as stopped:
        cli.main()
    said = capsys.readouterr().out
    assert not stopped.value.code and "a.csv" in said and said.count("a covariate") == 2


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("C:\\data\\plot.csv", "C:\\data\\plot.csv"),
        ("R&D.csv", '"R&D.csv"'),
        ("a^b|c", '"a^b|c"'),
        ('{"size": "R&D"}', '"{""size"": ""R&D""}"'),
        ("my folder\\", '"my folder\\\\"'),
        ("", '""'),
    ],
)
def test_a_command_is_quoted_for_windows(word, quoted, monkeypatch):
    monkeypatch.setattr(reading, "os", SimpleNamespace(name="nt"))
    assert reading.command_line([word]) == quoted
