"""Settings for the whole test run, and how nbval checks the notebooks."""

import os
import re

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


def pytest_collectstart(collector):
    """Compare the numbers in each output's text, and not the bytes of its pictures."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "image/svg+xml")


def pytest_collection_modifyitems(items):
    """Saved outputs come from others' data sets, so they cannot be checked without those."""
    from popwidgets import datasets

    absent = [name for name in datasets.catalogue().index if not datasets.at_hand(name)]
    for path in {item.path for item in items if item.path.suffix == ".ipynb"}:
        text = path.read_text(encoding="utf-8")
        if needed := [name for name in absent if re.search(rf'\\"{re.escape(name)}\\"', text)]:
            skip = pytest.mark.skip(reason=f"saved outputs need the data sets {', '.join(needed)}")
            for item in items:
                if item.path == path:
                    item.add_marker(skip)


def pytest_sessionfinish(session):
    """Where everything should be at hand, as in CI, a skipped test is a failure."""
    if hasattr(session.config, "workerinput"):  # only the leading process sees every outcome
        return
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("POPWIDGETS_NO_SKIPS") and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
