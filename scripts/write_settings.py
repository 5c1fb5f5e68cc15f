"""Write the declared settings into the report templates and the manual: `make settings`."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

import nbformat

from popwidgets.common.resources import NOTEBOOKS
from popwidgets.common.settings import Setting
from popwidgets.distance.settings import JOINED_TABLES, OF_A_PROJECT
from popwidgets.distance.surface.settings import OF_A_REGION, SIDE_FILES
from popwidgets.reports import executing, parameters
from popwidgets.tables.settings import FILE_SETTINGS, SHEET_SETTINGS

MANUAL = NOTEBOOKS.parent / "docs" / "settings.md"
_INTRODUCTION = """<!-- Written by `make settings` from each method's settings.py. -->
# Settings

Each setting is a [report](reports.md) parameter, and most have a panel control with this label.
In Python it is the argument of that name, where `seed` and `per` default to None. A blank default
is none: `null` in a parameter file, and `None` in Python.
"""
_SECTIONS = {
    "Loading a file": ("Arguments of `read_table`; see [files](files.md).", FILE_SETTINGS),
    "Reading a table": ("For every method; see [field sheets](sheets.md).", SHEET_SETTINGS),
    "The report itself": ("For every method. They bear on no estimate.", parameters.ABOUT),
    "distance": (
        "Arguments of `distance.analyse`, or of `distance.read` for the last three; see [distance "
        "sampling](distance.md)\nand [working surveys](working-surveys.md).",
        {**parameters.OWN["distance"], **JOINED_TABLES, **OF_A_PROJECT},
    ),
    "surface": (
        "Arguments of `distance.analyse_surface`, or of `distance.read_spatial` for the last "
        "eight; see\n[maps](maps.md).",
        {**parameters.OWN["surface"], **SIDE_FILES, **OF_A_REGION},
    ),
    "ktree": ("Arguments of [`ktree.estimate`](ktree.md).", parameters.OWN["ktree"]),
    "hidden": ("Arguments of [`hidden.estimate`](hidden.md).", parameters.OWN["hidden"]),
    "encounter": ("Arguments of [`encounter.index`](encounter.md).", parameters.OWN["encounter"]),
}


def _table(settings: Iterable[Setting]) -> str:
    lines = ["| Name | Takes | Default | Panel label | Meaning |", "|---|---|---|---|---|"]
    for setting in settings:
        default = "" if setting.default is None else f"`{json.dumps(setting.default)}`"
        if setting.in_panel != setting.default:
            default += f" (`{json.dumps(setting.in_panel)}` in the panel)"
        takes = ", ".join(f"`{value}`" for value in setting.takes) or setting.kind
        label = "" if setting.group is None else setting.label
        meaning = (
            f"{setting.help} Not an argument in Python." if setting.report_only else setting.help
        )
        lines.append(f"| `{setting.name}` | {takes} | {default} | {label} | {meaning} |")
    return "\n".join(lines)


def manual() -> str:
    """The text of the manual's page."""
    sections = [
        f"\n## {title}\n\n{lead}\n\n{_table(settings.values())}\n"
        for title, (lead, settings) in _SECTIONS.items()
    ]
    return _INTRODUCTION + "".join(sections)


def parameters_cell(method: str, present: str) -> str:
    """A template's first cell: its own variables as they are, and then a line for each setting."""
    own = re.findall(r"(?m)^(?:source|reading|part|output) = .*", present)
    written = [
        f"{name} = {json.dumps(s.default) if isinstance(s.default, str) else s.default}"
        for name, s in parameters.of_analysis(method).items()
    ]
    comment = "# `popwidgets report METHOD --list-parameters` explains each of the rest."
    return "\n".join([*own, comment.replace("METHOD", method), *written])


def template(method: str) -> Path:
    """The notebook behind a method's report."""
    return NOTEBOOKS / "reports" / f"{method}.ipynb"


def main() -> None:
    MANUAL.write_text(manual(), encoding="utf-8")
    for method in parameters.OWN:
        notebook = executing.read(template(method))
        notebook.cells[0].source = parameters_cell(method, notebook.cells[0].source)
        nbformat.write(notebook, template(method))


if __name__ == "__main__":
    main()
