"""`read`: a survey's flat file, from its sheets or from a Distance for Windows project."""

from typing import Any

import pandas as pd

from popwidgets.distance.project.opening import Project, read_project
from popwidgets.distance.survey.files import read_files
from popwidgets.errors import DataError
from popwidgets.tables.columns import ColumnMapping
from popwidgets.tables.projects.files import is_project
from popwidgets.tables.read import Source

DATA_ALONE = 0
"""What a report or a panel gives as the analysis, for the data without any. Ids start at 1."""


def read(
    path: Source,
    *,
    analysis: int | None = None,
    effort: Source | pd.DataFrame | None = None,
    regions: Source | pd.DataFrame | None = None,
    columns: ColumnMapping | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read a survey as one flat file, joining its sightings to their effort if they are apart.

    Parameters
    ----------
    path
        A flat file; a file of sightings; or a workbook or R file with a table of sightings, a
        table of effort and perhaps one of regions, which are told apart by their columns. Or a
        Distance for Windows project, as for `read_project`.
    analysis
        The id of one of a project's analyses, for the rows and the strata that it uses.
    effort, regions
        The table with a row for each transect or visit, and the one with each stratum's area: a
        file, the name of a sheet in `path`, or a DataFrame.
    columns
        Your names for standard columns, as in `fit`, if the tables cannot be joined without them.
    options
        Those of `read_table`. `sheet` and `header` reach no table that `effort` or `regions` names,
        and `text` must name columns of the sightings.

    Returns
    -------
    A flat file for `fit`: a row for each detection, and one with a blank distance for each
    transect on which nothing was seen.

    Examples
    --------
    Nothing was seen on line B, which only the table of effort lists:

    >>> import pathlib, tempfile
    >>> walked = pd.DataFrame({"Line": ["A", "B"], "Effort": [2, 3]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sightings.csv")
    ...     _ = path.write_text("Line,distance\\nA,4\\nA,9\\n")
    ...     survey = read(path, effort=walked)
    >>> survey
      Line  distance  Effort
    0    A       4.0       2
    1    A       9.0       2
    2    B       NaN       3
    """
    if not is_project(path):
        if analysis is not None:
            raise DataError("analysis is for a Distance for Windows project, and this is not one.")
        return read_files(path, effort=effort, regions=regions, columns=columns, **options)
    given = {"effort": effort, "regions": regions, **options}
    if others := [name for name, value in given.items() if value is not None]:
        raise DataError(f"A Distance for Windows project is complete, and takes no {others[0]}.")
    return table_of(read_project(path), analysis)


def table_of(project: Project, analysis: int | None) -> pd.DataFrame:
    """The table of one analysis, or all of a project's data."""
    if analysis is None or analysis == DATA_ALONE:
        return project.table
    return project.table_for(analysis)
