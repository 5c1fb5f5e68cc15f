"""Reports on a Distance for Windows project: one for each analysis, with that one's settings."""

from pathlib import Path

import pandas as pd

from popwidgets import distance
from popwidgets.common.settings import Arguments
from popwidgets.distance.reading import DATA_ALONE, table_of
from popwidgets.errors import DataError, collect_doubts
from popwidgets.reports import sources
from popwidgets.tables.projects import files


def is_project(method: str, source: str) -> bool:
    """Whether a source is to be reported as a project. A data set is only ever its table."""
    return method == "distance" and not sources.dataset_name(source) and files.is_project(source)


def main_file(source: str) -> str:
    """A project's .dst or its zip, by whichever of its paths it was given."""
    return str(files.paths_of(Path(source))[0])


def has_two_observers(table: pd.DataFrame) -> bool:
    """Whether a table is a project's, with a row for each of two observers."""
    no_role = table.attrs.get("no_role")
    return no_role is not None and "observer" in table and "observer" not in no_role


def wanted(project: distance.Project, given: Arguments) -> list[int]:
    """The analysis that was asked for; or else all of them; or failing any, the data alone."""
    if given.get("analysis") is not None:
        return [given["analysis"]]
    return list(project.names) or [DATA_ALONE]


def parameters(project: distance.Project, analysis: int, given: Arguments) -> Arguments:
    """The project's settings for one analysis, under those that the user gave."""
    with collect_doubts():  # the report raises them when it loads the table
        table = table_of(project, analysis)
    if has_two_observers(table) and not (table.attrs["settings"] | given).get("configuration"):
        raise DataError(
            "The survey has two observers. Say how they worked, as in configuration='independent'."
        )
    analysis = table.attrs.get("project", {}).get("analysis", DATA_ALONE)
    return table.attrs["settings"] | given | {"analysis": analysis}
