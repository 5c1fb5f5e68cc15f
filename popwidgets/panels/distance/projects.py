"""A Distance for Windows project in the panel: its two files, its analyses and their settings."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from popwidgets import distance
from popwidgets.distance.reading import DATA_ALONE
from popwidgets.distance.settings import SETTINGS
from popwidgets.errors import DataError
from popwidgets.panels import declared
from popwidgets.panels.controls import Values
from popwidgets.tables.files import access
from popwidgets.tables.projects.files import DATA_FILE, ProjectFiles
from popwidgets.tables.read import Upload


def is_definitions(upload: Upload) -> bool:
    return upload.name.lower().endswith(".dst")


def as_one_file(uploads: Sequence[Upload], present: Upload | None) -> Upload | None:
    """A project's two databases as a zip, if these are they. The .dst may be `present` already.

    They lie in different folders, so a browser can seldom pick both at once.
    """
    data = [one for one in uploads if access.recognises(one.content) and not is_definitions(one)]
    definitions = [one for one in uploads if is_definitions(one)]
    if len(definitions) > 1 or (definitions and len(uploads) > 1 + len(data[:1])):
        raise DataError(f"Upload one project at a time: its .dst and its {DATA_FILE}, or its zip.")
    if not definitions and len(uploads) == 1 and present is not None and is_definitions(present):
        definitions = [present]
    if data and definitions:
        name = Path(definitions[0].name).stem
        return ProjectFiles(name, definitions[0].content, data[0].content).zipped()
    if data and data[0].name.lower() == DATA_FILE.lower():
        raise DataError(f"{DATA_FILE} is half of a project. Upload its .dst first, and then this.")
    return None


def analyses_on_offer(project: distance.Project) -> tuple[list[tuple[str, int]], int]:
    """The label and the id of each analysis; and the one to show first."""
    analyses = project.analyses
    options = [
        (f"{id}: {row['name']}{' (refused)' if row['refused'] else ''}", int(id))
        for id, row in analyses.iterrows()
    ]
    can_run = analyses.index[analyses["refused"] == ""]
    first = int(can_run[0]) if len(can_run) else DATA_ALONE
    return [*options, ("only the data", DATA_ALONE)], first


def stated_values(table: pd.DataFrame) -> Values:
    """The controls as a project's table asks for them. An analysis leaves none as it was."""
    stated = dict(table.attrs.get("settings", {}))
    if "project" in table.attrs:
        in_panel = [s for s in SETTINGS.values() if s.group is not None and s.name != "seed"]
        usual = {setting.name: declared.opening_value(setting) for setting in in_panel}
        stated = usual | {"key": None} | stated
    return stated
