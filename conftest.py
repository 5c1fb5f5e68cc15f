"""Settings for the whole test run, and how nbval checks the notebooks."""

import os
import re
from functools import cache

import pytest

os.environ["POPWIDGETS_OFFLINE"] = "1"
os.environ["POPWIDGETS_PROGRESS"] = "0"
if folder := os.environ.get("POPWIDGETS_DATA"):
    os.environ["POPWIDGETS_DATA"] = os.path.abspath(folder)

# The templates and the students' labs hold no outputs. Tests of their own run them.
collect_ignore_glob = ["notebooks/reports/*", "notebooks/course/[0-9]*", "popwidgets/__main__.py"]
collect_ignore_glob += ["tests/release/v*"]


@pytest.fixture(autouse=True)
def _away_from_the_checkout(request):
    """A panel keeps its uploads in the working folder, so such tests and examples get their own."""
    is_example = isinstance(request.node, pytest.DoctestItem)
    if is_example or "panels" in vars(request.module):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(autouse=True)
def _examples_have_their_data(request):
    """An example in a docstring is skipped if it opens a file of others that is not at hand."""
    if isinstance(request.node, pytest.DoctestItem):
        from popwidgets import datasets

        for name in re.findall(r'datasets\.path\("(\w+)"\)', request.node.dtest.docstring):
            if not datasets.at_hand(name):
                pytest.skip(f"needs the data set {name}; set POPWIDGETS_DATA")


def pytest_collectstart(collector):
    """Compare the numbers in each output's text, and not the bytes of its pictures."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "image/svg+xml")


@cache
def _absent_data(notebook):
    """The data sets of others that a notebook names, and that are not at hand."""
    from popwidgets import datasets

    text = notebook.read_text(encoding="utf-8")
    named = [name for name in datasets.catalogue().index if f'\\"{name}\\"' in text]
    return [name for name in named if not datasets.at_hand(name)]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A cell whose saved output came from absent data still runs, but is not compared."""
    tags = item.cell.metadata.get("tags", []) if item.path.suffix == ".ipynb" else []
    absent = _absent_data(item.path) if "needs-data" in tags else []
    if absent:
        item.options["check"] = False
    result = yield
    if absent:
        pytest.skip(f"saved outputs need the data sets {', '.join(absent)}")
    return result


def pytest_sessionfinish(session):
    """Where everything should be at hand, as in CI, a skipped test is a failure."""
    if hasattr(session.config, "workerinput"):  # only the leading process sees every outcome
        return
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("POPWIDGETS_NO_SKIPS") and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
