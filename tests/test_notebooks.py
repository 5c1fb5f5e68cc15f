"""What nbval cannot check: the scoreboard, stand-ins, the course, and nbval itself."""

import re
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

from popwidgets import datasets, published
from popwidgets.common.resources import NOTEBOOKS
from popwidgets.reports import executing, html, scoreboard
from tests.support import ROOT, run

LABS = sorted((NOTEBOOKS / "course" / "solutions").glob("*.ipynb"))
SAVED = [*sorted(NOTEBOOKS.glob("*.ipynb")), *LABS]
ITEMS = {
    "distance": [*(f"Figure {i}" for i in range(1, 8)), "Table 1", "Table 2", "Table 3"],
    "hidden": ["Figure 1", "Figure 2", "Figure 3", "Table 1"],
    "ktree": [*(f"Figure {i}" for i in range(1, 8)), *(f"Table {i}" for i in range(1, 5))],
    "encounter": [f"{kind} S{i}" for kind in ("Figure", "Table") for i in range(1, 6)],
}


@pytest.mark.parametrize("paper", ITEMS)
def test_every_figure_and_table_has_a_verdict_and_none_is_unexplained(paper):
    board = scoreboard.tallies(executing.read(NOTEBOOKS / f"{scoreboard.PAPERS[paper]}.ipynb"))
    assert set(ITEMS[paper]) <= {item.split(",")[0] for item in board.index}
    assert board["unexplained"].sum() == 0


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_saved_notebooks_read_without_a_kernel(path):
    text = path.read_text(encoding="utf-8")
    assert (
        executing.WIDGET_VIEW not in text
        and "StandInWarning" not in text
        and "Unexpected" not in text
    )
    assert all(
        cell.execution_count for cell in executing.read(path).cells if cell.cell_type == "code"
    )


@pytest.mark.parametrize(
    ("paper", "author"),
    {
        "distance": "Miller",
        "ktree": "Magnussen",
        "hidden": "Wongprachan",
        "encounter": "Chen",
    }.items(),
)
def test_the_manual_gives_the_scoreboards_counts(paper, author):
    board = scoreboard.tallies(saved(scoreboard.PAPERS[paper]))
    counts = board.loc[board["kind"] == "printed numbers", list(published.VERDICTS)].sum()
    row = f"| {author} | {' | '.join(map(str, counts))} |"
    assert row in (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")


def saved(name):
    return executing.read(NOTEBOOKS / f"{name}.ipynb")


def text_of(cell):
    outputs = cell.get("outputs", [])
    return "".join(o.get("text", o.get("data", {}).get("text/plain", "")) for o in outputs)


def built_by_hand(notebook):
    """The pairs of values in every table that has the columns 'by hand' and 'library'."""
    pairs = []
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            page = output.get("data", {}).get("text/html", "")
            for table in re.findall("<table>.*?</table>", page):
                rows = [
                    re.findall(r"<t[hd] [^>]*>(.*?)</t", row) for row in table.split("<tr>")[1:]
                ]
                if rows[0][-2:] == ["by hand", "library"]:
                    pairs += [row[-2:] for row in rows[1:]]
    return pairs


@pytest.mark.parametrize(
    "name", [*scoreboard.PAPERS.values(), "multipliers", "survey-planning", "density-maps"]
)
def test_what_is_built_by_hand_equals_the_librarys_answer(name):
    pairs = built_by_hand(saved(name))
    assert pairs and all(by_hand == library for by_hand, library in pairs)


@pytest.mark.parametrize("paper", ITEMS)
def test_every_displayed_formula_is_drawn_at_a_sane_size(paper):
    """ziamath stretches a bracket round a sum to thousands of pixels."""
    prose = "\n".join(c.source for c in saved(scoreboard.PAPERS[paper]).cells)
    formulas = [formula for formula in re.findall(r"\$\$.*?\$\$", prose) if "\\left" in formula]
    cells = [nbformat.v4.new_markdown_cell(formula) for formula in formulas]
    page = html.notebook_html(nbformat.v4.new_notebook(cells=cells), code=False)
    heights = re.findall(r'<svg [^>]*height="([\d.]+)"', page)
    assert len(heights) == len(formulas) and all(float(height) < 100 for height in heights)


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_links_between_notebooks_hold(path):
    prose = "\n".join(c.source for c in executing.read(path).cells if c.cell_type == "markdown")
    for target in re.findall(r"\]\(([\w/.-]+\.(?:ipynb|md))\)", prose):
        assert (NOTEBOOKS / target).exists()


@pytest.fixture
def without_others_data(tmp_path, monkeypatch):
    """A function that runs a notebook as on a computer that has fetched nothing."""
    monkeypatch.delenv("POPWIDGETS_DATA", raising=False)
    monkeypatch.setenv("POPWIDGETS_CACHE", str(tmp_path))
    return lambda name, **parameters: executing.execute(saved(name), parameters, tmp_path)


@pytest.mark.parametrize(
    "name", ["distance-sampling", "multipliers", "double-observers", "density-maps"]
)
def test_on_stand_ins_only_tagged_cells_change_and_none_quotes_the_real_data(
    name, without_others_data
):
    done = without_others_data(name)
    for before, after in zip(saved(name).cells, done.cells, strict=True):
        if "needs-data" not in before.metadata.get("tags", []):
            assert text_of(after) == text_of(before)
    said = "\n".join(text_of(cell) for cell in done.cells)
    assert "StandInWarning" in said
    assert not re.search("minke whales|Minke|Amakihi:|TJS|Golf tees|17,000|1,740", said)
    assert all(by_hand == library for by_hand, library in built_by_hand(done))
    if name == "distance-sampling":
        numbers = scoreboard.tallies(done).query("kind == 'printed numbers'")
        assert numbers["not checked"].sum() == numbers[scoreboard.COUNTS].to_numpy().sum() > 100


def test_a_small_encounter_run_on_stand_ins_fails_nothing(without_others_data):
    done = without_others_data(
        "encounter-index", seed=2, replicates=50, table_runs=1, patterns=1, workers=1
    )
    board = scoreboard.tallies(done)
    assert board["unexplained"].sum() == 0
    assert list(board.loc[["Table S5", "Figure S4"], "not checked"]) == [60, 2]


def test_a_small_k_tree_run_fails_nothing_and_compares_your_own_map(without_others_data):
    own = {"own_map": str(datasets.path("bei")), "own_window": [0, 1000, 0, 500]}
    done = without_others_data(
        "k-tree-density", replicates=20, realisations=1, workers=1, own_column="BCI", **own
    )
    board = scoreboard.tallies(done)
    counts = board[list(published.VERDICTS)].sum(axis=1)
    assert board["unexplained"].sum() == 0
    assert counts[board["kind"] == "on substitute data"].sum() == 46
    assert counts[["Table 2", "Table 3", "Table 4"]].sum() == 414 - 46  # none is counted twice
    assert "Over these 4 maps" in "".join(text_of(cell) for cell in done.cells)


def test_nbval_checks_what_it_can_without_others_data(tmp_path, monkeypatch):
    monkeypatch.delenv("POPWIDGETS_DATA", raising=False)
    monkeypatch.delenv("POPWIDGETS_NO_SKIPS", raising=False)
    monkeypatch.setenv("POPWIDGETS_CACHE", str(tmp_path))
    checked = nbval("double-observers")
    assert checked.returncode == 0 and "5 passed, 2 skipped" in checked.stdout


def nbval(name):
    command = [sys.executable, "-m", "pytest", "-x", "-p", "no:cacheprovider"]
    command.append(f"notebooks/{name}.ipynb")
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_a_changed_estimator_fails_nbval_and_the_scoreboard(tmp_path, monkeypatch):
    if not (datasets.at_hand("minke") and datasets.at_hand("amakihi")):
        pytest.skip("needs the data sets minke and amakihi; set POPWIDGETS_DATA")
    startup = tmp_path / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (startup / "fault.py").write_text(
        "from popwidgets.distance.survey.truncation import Detections as D\n"
        "D.covered_area = lambda self, effort, true=D.covered_area: 1.02 * true(self, effort)\n"
    )
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    checked = nbval("distance-sampling")
    assert checked.returncode == 1 and "mismatch 'text/plain'" in checked.stdout
    result = run("reproduce", "distance", "-o", tmp_path / "out")
    assert result.exit_code == 1 and "should reproduce" in result.output


def test_reproduce_writes_pages_and_a_scoreboard(tmp_path):
    assert run("reproduce", "hidden", "-o", tmp_path).exit_code == 0
    board = pd.read_csv(tmp_path / "scoreboard.csv", index_col="item")
    assert list(board.loc["Table 1, RVar as tabulated", ["misprint", "differs"]]) == [1, 0]
    numbers = board.loc[board["kind"] == "printed numbers", list(published.VERDICTS)]
    assert numbers.to_numpy().sum() == 3 * 144 + 1  # Table 1, and one value of α
    page = (tmp_path / "hidden-population.html").read_text(encoding="utf-8")
    assert '<div class="maths"><svg' in page and "$$" not in page
    assert "paper.table_1(study)" in page and "paper.figure_1()" not in page  # which is folded
