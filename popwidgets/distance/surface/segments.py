"""The segments of a survey, each a short piece of line or a point, and the detections on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.errors import DataError, listing
from popwidgets.tables import names, units
from popwidgets.tables.columns import ColumnMapping, ColumnName, Columns, Role, find_column
from popwidgets.tables.labels import Labels, label_text
from popwidgets.tables.sheet import Sheet

ROLES = {
    "Sample.Label": Role(
        "the label of the segment or point", ("segment", "segment label", "point")
    ),
    "Transect.Label": Role("the transect of which it is a part", ("transect", "line")),
    "Effort": Role("its length, or the visits to the point", ("length", "visits")),
}


@dataclass(frozen=True)
class Segments:
    """Checked segments. The arrays have an entry for each row of the table."""

    columns: Columns
    labels: list[str]
    effort: Array
    """In the fit's unit of effort."""
    transects: Labels
    """What was sampled independently. With no column of transects, each segment is its own."""
    of_detection: Array
    """For each detection within the truncation, its segment."""
    all_have_sightings: bool
    """Whether none is empty, if sightings beyond the truncation count too."""

    @property
    def table(self) -> pd.DataFrame:
        return self.columns.table


def open_segments(table: pd.DataFrame, mapping: ColumnMapping | None) -> Sheet:
    """The segments with their roles found, even under a header such as 'Length (km)'."""
    sheet, efforts = Sheet(table, ROLES, mapping), (("effort",), ("length",))
    sheet.take("Effort", [column for column in table if names.parse(column).words in efforts])
    return sheet


def read_segments(fit: FittedModel, table: object, mapping: ColumnMapping | None) -> Segments:
    """Check the table of segments against the observations."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise DataError("segments must be a table, with a row for each even if nothing was seen.")
    limits.require("segments", len(table), limits.SEGMENTS, "Make them longer.")
    sheet = open_segments(table.copy(), mapping)
    labels = _texts(sheet, sheet.name("Sample.Label"))
    is_repeated = pd.Index(labels, dtype=object).duplicated(keep=False)
    fix = "Give each segment one row, with a label that no other transect uses."
    sheet.refuse(is_repeated, "Sample.Label", "repeats a segment", fix)
    transects = Labels(np.arange(len(table)), labels)
    if sheet.has("Transect.Label"):
        transects = sheet.labels("Transect.Label")
        sheet.refuse_lookalikes("Transect.Label", transects)
    effort, column = _effort(fit, sheet), _column_of_segments(fit, sheet)
    sighted = fit.survey.table[column][fit.survey.detected].dropna()
    all_have_sightings = set(labels) <= set(map(label_text, sighted.tolist()))
    of_detection = _match(fit, column, labels)
    return Segments(sheet, labels, effort, transects, of_detection, all_have_sightings)


def _texts(columns: Columns, name: ColumnName) -> list[str]:
    """Each row's label. Sorting them, as `labels` does, would take as long as the fit."""
    column = columns.column(name)
    texts = [label_text(value) for value in column.tolist()]
    if column.hasnans or "" in texts or name in columns.table.attrs.get("respelt", ()):
        columns.labels(name)  # which refuses the column, and says why
    return texts


def _effort(fit: FittedModel, sheet: Sheet) -> Array:
    effort = sheet.numbers("Effort")
    fix = "Leave out a segment that was not surveyed."
    sheet.refuse(~(effort > 0), "Effort", "is blank, zero or negative", fix)
    if fit.survey.points:
        return effort
    if fit.units.distance is None:
        if fit.truncation > 5 * np.median(effort):
            raise DataError(
                "No units were named, which makes a segment far wider than it is long. Give "
                "distance_unit, effort_unit and area_unit to distance.fit."
            )
        return effort
    if fit.units.effort is None:
        raise DataError(
            "The segments' Effort has no unit. Give effort_unit and area_unit to distance.fit."
        )
    stated = sheet.unit_of(sheet.found["Effort"], units.METRES) or fit.units.effort
    return effort * units.metres(stated) / units.metres(fit.units.effort)


def _column_of_segments(fit: FittedModel, sheet: Sheet) -> ColumnName:
    """The column in which the observations name their segments."""
    column = find_column(fit.survey.table, sheet.name("Sample.Label"))
    column = column or fit.survey.column_for("Sample.Label")
    if column is None or column == sheet.found["Transect.Label"]:
        raise DataError(
            f"The observations need a column {sheet.name('Sample.Label')!r}, to say on which "
            "segment each was made."
        )
    return column


def _match(fit: FittedModel, column: ColumnName, labels: list[str]) -> Array:
    """Each detection's segment. One that matched none would silently lower the estimate."""
    observations = Columns(fit.survey.table.iloc[fit.truncated.rows])
    given = _texts(observations, column)
    position = {label: i for i, label in enumerate(labels)}
    segment = np.array([position.get(name, -1) for name in given])
    strays = listing(repr(name) for name in dict.fromkeys(given) if name not in position)
    problem = f"of the observations names no segment ({strays})"
    observations.refuse(segment < 0, column, problem, "Correct the label, or add the segment.")
    return segment
