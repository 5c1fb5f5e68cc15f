"""A panel speaks of its controls, and never of Python."""

import ast
import re

import pytest

from popwidgets import panels
from tests.panels.support import User
from tests.sheets.support import CASES
from tests.support import ROOT

KINDS = {
    "distance": panels.DistanceAnalysis,
    "ktree": panels.KTreeAnalysis,
    "hidden": panels.HiddenAnalysis,
    "encounter": panels.EncounterAnalysis,
}
PYTHON = r"\b[a-z_]+=|\{'|--[a-z]|popwidgets\.|_unit\b|\b[a-z_]+\(\)"
# Sentences that only a call from Python can bring about, or that are about R or a formula.
NOT_IN_PANELS = (
    "times must|times=|models must|each of the models|adjustment_scale|own_effort|The Series|"
    "read_table first|must map standard|groups=|saveRDS|relevel|but this data set states|"
    "kind=|does not reach the segments|proj=laea|\\bk=|s\\(\\)"
)


def sentences(node):
    """Each string in some code but its docstrings, with a stand-in for each value."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.JoinedStr):
        stand_ins = {ord("r"): "'distance'", -1: "7"}
        yield "".join(
            part.value if isinstance(part, ast.Constant) else stand_ins.get(part.conversion, "7")
            for part in node.values
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from sentences(child)


def files_behind(method):
    """The code whose sentences a method's panel may show."""
    package = ROOT / "popwidgets"
    of_maps = ("distance/surface/*.py", "distance/result/surface*.py", "geography/*.py")
    maps = {file for pattern in (*of_maps, "smoothing/*.py") for file in package.glob(pattern)}
    if method == "surface":
        return sorted(maps)
    return sorted({*(package / method).rglob("*.py"), *(package / "tables").rglob("*.py")} - maps)


@pytest.mark.parametrize("method", [*KINDS, "surface"])
def test_every_sentence_of_the_package_is_reworded(method):
    panel, checked, left = KINDS.get(method, panels.DensityMap)(), 0, []
    for file in files_behind(method):
        for text in sentences(ast.parse(file.read_text(encoding="utf-8"))):
            is_prose = text.count(" ") > 2 and "\n" not in text and file.stem != "settings"
            is_ours = method == "distance" or "dates=" not in text
            if is_prose and is_ours and not re.search(NOT_IN_PANELS, text):
                checked += bool(re.search(PYTHON, text))
                if re.search(PYTHON, panel._reword(text)):
                    left.append((file.name, panel._reword(text)))
    assert left == [] and checked > 15


def test_the_users_own_words_are_left_alone():
    text = "Column 'area_unit' of distance_unit.csv is blank in row 3 ('key=1')."
    assert panels.DistanceAnalysis()._reword(text) == text


@pytest.mark.parametrize("method", KINDS)
def test_any_sheet_in_any_panel_gives_plain_words_and_buttons_that_work(method):
    user = User(KINDS[method]())
    for file in sorted(CASES.iterdir()):
        user.upload(file.name)
        for _ in range(4):
            assert not re.search(PYTHON, user.text), file.name
            offered = [t for t, sent in user.buttons.items() if sent["do"] in ("answer", "mend")]
            if user.has_headline or not offered:
                break
            user.press(offered[0])
            assert "cannot take" not in user.text, file.name


@pytest.mark.parametrize("name", [name for name in panels.__all__ if name != "Panel"])
def test_every_control_has_a_label_and_a_line_of_help(name):
    panel = getattr(panels, name)()
    fields = User(panel).fields
    assert fields.keys() == panel.controls.keys()
    for field in fields.values():
        assert field["help"] and not re.search(r"\w[._]\w", field["label"]), field["name"]
    labels = [field["label"] for field in fields.values()]
    assert len(set(labels)) == len(labels)
