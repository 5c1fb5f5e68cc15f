"""A Distance for Windows project in the panel: its two files, its analyses and their settings."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from popwidgets import distance
from popwidgets.common.settings import Arguments
from popwidgets.distance.reading import DATA_ALONE
from popwidgets.distance.settings import OF_A_PROJECT, SETTINGS
from popwidgets.errors import DataError, listing
from popwidgets.panels import declared
from popwidgets.panels.analysis.exporting import AnalysisPanel
from popwidgets.panels.controls import Values
from popwidgets.panels.data.files import File
from popwidgets.panels.screen.form import Look
from popwidgets.tables.files import access
from popwidgets.tables.projects.files import DATA_FILE, ProjectFiles, is_project
from popwidgets.tables.read import Upload


class ProjectPanel(AnalysisPanel[distance.Analysis]):
    """A distance panel with the control `analysis`, which shows while a project is open."""

    def _as_project(self, uploads: Sequence[Upload]) -> Upload | None:
        source = self._source
        present = source.current() if isinstance(source, File) and source.was_uploaded else None
        return as_one_file(uploads, present)

    def _offer_sheets(self, file: File) -> None:
        """A project has analyses where a workbook has sheets."""
        upload, control = file.current(), self.controls["analysis"]
        if upload is self._listed:
            return
        if not is_project(upload):
            super()._offer_sheets(file)
            return
        if is_definitions(upload):
            raise DataError(
                f"{upload.name} holds only the analyses. Now upload its data: {DATA_FILE}, from "
                "the folder beside it whose name ends in .dat."
            )
        options, first = analyses_on_offer(distance.read_project(upload))
        present = first if control.value == "" else control.value
        if present not in [id for _, id in options]:  # it stays chosen, and so is refused
            options.append((str(present), present))
        with self._quietly():
            control.options = [("none", ""), *options]
            control.value = present
        self._listed = upload

    def _choose(self, settings: Values) -> None:
        try:
            super()._choose(settings)
        except DataError as error:
            if not str(error).startswith("The control 'analysis'"):
                raise
            ids = [id for _, id in self.controls["analysis"].options if id]
            has = f"The project has {listing(ids, 30)}" if ids else "No project's analyses are open"
            raise DataError(f"There is no analysis {settings['analysis']!r}. {has}.") from error

    def _is_of_a_project(self) -> bool:
        return isinstance(self._source, File) and self.controls["analysis"].value != ""

    def _reading_options(self) -> Arguments:
        analysis = {"analysis": self.controls["analysis"].value} if self._is_of_a_project() else {}
        return super()._reading_options() | analysis

    def _looks(self) -> dict[str, Look]:
        looks = super()._looks()
        looks["analysis"] = Look(hidden=not self._is_of_a_project(), without=[""])
        if self._is_of_a_project():
            others = self._file_options().keys() - OF_A_PROJECT.keys()
            looks |= dict.fromkeys([*others, "upload_effort"], Look(hidden=True))
        return looks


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
    # If all are refused, the reason is shown. The data alone might lack a multiplier or a filter.
    in_order = [*analyses.index[analyses["refused"] == ""], *analyses.index, DATA_ALONE]
    return [*options, ("only the data", DATA_ALONE)], int(in_order[0])


def stated_values(table: pd.DataFrame) -> Values:
    """The controls as a project's table asks for them. An analysis leaves none as it was."""
    stated = dict(table.attrs.get("settings", {}))
    if "project" in table.attrs:
        in_panel = [s for s in SETTINGS.values() if s.group is not None and s.name != "seed"]
        usual = {setting.name: declared.opening_value(setting) for setting in in_panel}
        stated = usual | {"key": None} | stated
    return stated
