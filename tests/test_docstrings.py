"""Shift-Tab is how notebook users read the manual, so every public call explains itself."""

import inspect
import re

import pytest

from tests.release import interface

ADDED = ["distance.Fit.trend", "charts.distance.trend", "panels.open", "panels.Workbench"]
ADDED += [f"panels.DistanceAnalysis.{name}" for name in ("answer", "save", "report")]
ADDED += [f"distance.Project.{name}" for name in ("run", "table_for", "python", "compare")]
ADDED += ["distance.SeparateFits.table"]
ADDED += [f"distance.Surface.{name}" for name in ("abundance", "density", "predict", "effect")]
ADDED += [f"distance.Surface.{name}" for name in ("export", "smooths", "residuals", "checks")]
ADDED += ["charts.maps.cells", "charts.maps.sightings", "charts.surface.effect"]
ADDED += [f"geography.{name}" for name in ("read_region", "read_tracks", "cut", "Design")]
ADDED += ["about", "charts.ktree.one_point", "charts.against_truth", "course.Lab.reveal"]
"""Public since the last release, and in no module's `__all__`."""
NEVER_CALLED = ["ktree.DensityEstimates"]
CALLS = [path for path, arguments in interface.names().items() if arguments is not None]
CALLS = [path for path in CALLS + ADDED if path not in NEVER_CALLED]


def section(docstring, title):
    """The text under a heading, up to the next."""
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", docstring)
    return found[1] if found else ""


@pytest.mark.parametrize("path", CALLS)
def test_a_public_call_gives_its_parameters_its_result_and_an_example(path):
    call = interface.find(path)
    docstring, signature = inspect.getdoc(call) or "", inspect.signature(call)
    listed = re.findall(
        r"\w+", " ".join(re.findall(r"(?m)^\S.*", section(docstring, "Parameters")))
    )
    assert sorted(listed) == sorted(set(signature.parameters) - {"self"})
    if not inspect.isclass(call) and signature.return_annotation not in (None, "None"):
        assert section(docstring, "Returns")
    assert ">>>" in section(docstring, "Examples")
