"""`read_survey`: from a table to its checked detections and effort, with an account of it."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.distance.settings import ER_ESTIMATORS, SETTINGS
from popwidgets.distance.survey import (
    bands,
    effort,
    questions,
    revisits,
    roles,
    scales,
    spare_columns,
    tallies,
)
from popwidgets.distance.survey.distances import Distances, read_distances
from popwidgets.distance.survey.multipliers import Multipliers
from popwidgets.distance.survey.settings import SurveySettings
from popwidgets.distance.survey.sightings import read_sightings
from popwidgets.distance.survey.transects import Transects
from popwidgets.distance.survey.units import Units, read_units
from popwidgets.errors import AssumptionWarning, DataError, Doubts, listing, one_of
from popwidgets.tables.columns import ColumnName, Columns, as_table
from popwidgets.tables.reading import Reading
from popwidgets.tables.sheet import Sheet


@dataclass(frozen=True)
class Survey:
    """A checked survey. Its arrays have an entry for each row of `table`.

    A row of the user's sheet that stands for several detections is there that many times.
    """

    columns: Columns
    points: bool
    units: Units
    detected: Array
    distance: Array | None
    intervals: Array | None
    """Shape (2, rows): the near and the far edges. Either this or `distance` is None."""
    edges: Array | None
    """The edges of every band in the sheet, even of one in which nothing was seen."""
    open_from: float
    """The distance past which detections were not measured; infinite if all were."""
    size: Array | None
    transect: Array | None
    transects: Transects | None
    listed: tuple[pd.DataFrame, Array | None]
    """The sheet's own rows and their transects, with those that stand for no detection."""
    occasion: ColumnName | None
    """The column that marks repeat surveys."""
    stated_visits: int | None
    """The argument `visits`, which is already in any effort that the survey has."""
    revisited: bool
    """Whether a label that comes again on another occasion is the same transect."""
    average_strata: bool
    equal_strata: bool
    """Whether strata of unknown area count alike in the total, and not by their effort."""
    size_bias: str | None
    er_variance: str
    """The estimator of encounter-rate variance that suits its design."""
    multipliers: Multipliers
    reading: Reading
    doubts: Doubts

    @property
    def table(self) -> pd.DataFrame:
        """The table, with a row for each detection or empty transect."""
        return self.columns.table

    @property
    def has_areas(self) -> bool:
        """Whether it records effort, and an area for every stratum."""
        return self.transects is not None and self.transects.areas is not None

    def column_for(self, role: str) -> ColumnName | None:
        """The user's column that plays a role, if any does."""
        return self.columns.found[role]


class _Effort(NamedTuple):
    """Each row's transect and visit, the transects, and the column of occasions; where known."""

    transect: Array | None = None
    visit: Array | None = None
    transects: Transects | None = None
    occasion: ColumnName | None = None


def read_survey(data: pd.DataFrame | ArrayLike, settings: SurveySettings) -> Survey:
    """Check a survey table or plain distances."""
    if not isinstance(data, pd.DataFrame):
        data = as_table(data, "distance", "a survey table or a list of distances")
    limits.require("rows", len(data), limits.ROWS, "Analyse the survey in parts.")
    table = data.copy()
    sheet = roles.open_sheet(table, settings)
    try:
        return _read(sheet, settings)
    except DataError as error:
        survey = _read_without_guesses(table, settings, error)
        if survey is None:
            raise
        return survey


def _read_without_guesses(
    table: pd.DataFrame, settings: SurveySettings, why: DataError
) -> Survey | None:
    """In a table with standard names, a column that only looks like a role must not stop a fit."""
    standard = Columns(table, roles.ROLES, settings.columns, settings.ignore)
    plain = roles.open_sheet(table, settings, guess=False)
    guessed = [c for c in roles.open_sheet(table, settings).used() if c in plain.spare()]
    if not guessed or not any(map(standard.has, roles.MEASURES)):
        return None
    plain.ask(
        f"{listing(map(repr, guessed))} could not be used. {why}",
        plain.as_ignored("They have no bearing", *guessed),
    )
    plain.ignored += guessed
    try:
        return _read(plain, settings)
    except DataError:
        return None


def _read(sheet: Sheet, settings: SurveySettings) -> Survey:
    if settings.missing_effort == "drop":
        effort.drop_unknown(sheet)
    distances = read_distances(sheet, settings)
    detections, size = read_sightings(sheet, distances)
    if not detections.any():
        raise DataError("There are no detections: every distance is blank, or every count is 0.")
    seen = np.bincount(distances.rows, detections, len(sheet.table)) > 0
    walked = _read_effort(sheet, settings, distances, seen)
    transect = walked.transect
    units, transects = read_units(sheet, settings, distances.unit, walked.transects)

    edges = None
    if distances.intervals is not None:
        edges = np.unique(distances.intervals[:, distances.placed])
    ordered = np.sort(np.repeat(distances.middles, detections))
    _ask_about_rows(sheet, settings, distances, ordered, edges, seen, walked)
    if transects is not None and transect is not None:
        questions.empty_occasions(sheet, transects, transect, seen)
        questions.row_of_totals(sheet, transects)
        questions.stray_strata(sheet, transects)
        scales.ask_about(sheet, transects, units, typical=ordered[len(ordered) // 2])
    if settings.size_bias and size is None:
        raise DataError(
            "size_bias needs group sizes. Name them with columns={'size': 'your name'}."
        )
    if settings.strata == "equal" and transects is not None and transects.areas is not None:
        raise DataError("strata='equal' is for strata of unknown area, and these have areas.")
    reading = sheet.reading(
        _layout_in_words(settings, distances, detections, transects), str(units)
    )

    listed = (sheet.table, transect)
    # From here on, a row of the table is one detection or none.
    entries: slice | Array = slice(None)
    if distances.counts is not None or detections.max() > 1:
        entries = np.repeat(np.arange(len(detections)), detections)
        sheet.table = sheet.table.iloc[distances.rows[entries]]
        sheet.table.attrs["expanded"] = True
    detected = detections[entries] > 0
    exact, intervals = distances.exact, distances.intervals
    return Survey(
        columns=sheet,
        points=settings.points,
        units=units,
        detected=detected,
        distance=None if exact is None else np.where(detected, exact[entries], np.nan),
        intervals=None if intervals is None else np.where(detected, intervals[:, entries], np.nan),
        edges=edges,
        open_from=distances.open_from,
        size=None if size is None else size[entries],
        transect=None if transect is None else transect[distances.rows[entries]],
        transects=transects,
        listed=listed,
        occasion=walked.occasion,
        stated_visits=settings.visits,
        revisited=settings.revisited,
        average_strata=settings.strata == "average",
        equal_strata=settings.strata == "equal",
        size_bias=settings.size_bias,
        er_variance=_er_variance(settings),
        multipliers=Multipliers.of(settings.multipliers, settings.sampling_fraction),
        reading=reading,
        doubts=(*reading.warnings(), *_doubts(sheet, settings, units, transects)),
    )


def _ask_about_rows(
    sheet: Sheet,
    settings: SurveySettings,
    distances: Distances,
    ordered: Array,
    edges: Array | None,
    seen: Array,
    walked: _Effort,
) -> None:
    """Ask about the distances and the unused columns. `ordered` has each detection's distance."""
    if distances.intervals is None:
        questions.distances_as_codes(sheet, settings, ordered)
    if distances.counts is not None:
        tallies.ask_about(sheet, walked.visit)
    spare_columns.ask_about(sheet, settings, seen, walked.transect)
    questions.points_as_lines(sheet, settings, ordered, edges, walked.transects)
    questions.blank_distances(sheet, settings, distances, seen, walked.visit)


def _er_variance(settings: SurveySettings) -> str:
    usual = "P3" if settings.points else "R2"
    return one_of("er_variance", settings.er_variance or usual, ER_ESTIMATORS)


def _read_effort(
    sheet: Sheet, settings: SurveySettings, distances: Distances, seen: Array
) -> _Effort:
    """Sort the rows into transects, if the sheet or the settings give their effort."""
    tallied = distances.counts is not None
    if not effort.is_recorded(sheet, settings):
        # Points have no length, so a list of them all is their effort: one visit each. A sheet of
        # sightings alone is no such list, for it lacks the points at which nothing was seen.
        lists_none = distances.blank.any() or (sheet.has("count") and not seen.all())
        lists_all = lists_none or "effort_by" in sheet.table.attrs
        if not (settings.points and (tallied or (lists_all and sheet.has("Sample.Label")))):
            return _Effort(occasion=settings.occasion and sheet.name(settings.occasion))
        sheet.notes.append("There is no column of effort, so each point listed counts as a visit.")
        attrs = sheet.table.attrs
        if "unmeasured" in attrs and "effort_by" not in attrs and not tallied:
            questions.unlisted_points(sheet)  # its blank rows may only be other species' sightings
    if not tallied:
        sheet.name("Sample.Label")  # which refuses a sheet that has no labels
    row_effort = effort.of_each_row(sheet, settings)
    if tallied:
        row_effort = row_effort * bands.visits_across(sheet)
    sorted_rows, occasion = revisits.settle(sheet, settings, row_effort, tallied=tallied)
    transect, transects = effort.lay_out(sheet, sorted_rows, row_effort)
    if seen.all() and "effort_by" not in sheet.table.attrs and not tallied:
        sheet.notes.append("Every transect listed has a sighting. One that had none needs a row.")
        revisits.ask_about_empty_visits(sheet, sorted_rows)
    return _Effort(transect, sorted_rows.visit_of_row, transects, occasion)


def _layout_in_words(
    settings: SurveySettings, distances: Distances, detections: Array, transects: Transects | None
) -> str:
    found = f"{settings.transect} transects, {distances.layout}; {detections.sum():,} detections"
    if transects is None:
        return f"{found}, and no record of effort"
    where = "at {:,} points" if settings.points else "on {:,} lines"
    if len(transects.effort) == 1:
        where = where.removesuffix("s")
    total = f"with a total effort of {transects.effort.sum():,.6g}"
    return f"{found} {where.format(len(transects.effort))}, {total}"


def _unlike_the_project(sheet: Sheet, settings: SurveySettings) -> list[AssumptionWarning]:
    """A warning if the table's project says something of the survey that the call does not."""
    stated = sheet.table.attrs.get("settings", {})
    unsaid = [
        f"{name}={stated[name]!r}"
        for name in ("transect", "sampling_fraction", "angle_unit", "multipliers", "strata")
        if name in stated and stated[name] != getattr(settings, name) == SETTINGS[name].in_python
    ]
    if not unsaid:
        return []
    message = (
        f"This table's project has {', '.join(unsaid)}, which was not used. Without it the "
        "estimate may be far out."
    )
    return [AssumptionWarning(message)]


def _doubts(
    sheet: Sheet, settings: SurveySettings, units: Units, transects: Transects | None
) -> list[AssumptionWarning]:
    doubts = _unlike_the_project(sheet, settings)
    if transects is None:
        return doubts
    strata = transects.strata.names
    one_area = transects.areas is not None and len(strata) > 1 and np.ptp(transects.areas) == 0
    years = one_area and all(re.search(r"(?<!\d)(19|20)\d\d(?!\d)", name) for name in strata)
    if years and settings.strata is None:
        message = (
            f"The strata ({listing(strata)}) look like years of one area, and Total adds them. "
            "Use strata='average' to count the area once, or strata='add' to confirm."
        )
        doubts.append(AssumptionWarning(message))
    stated = sheet.table.attrs.get("units", {})
    if units.distance is None and len({unit.removesuffix("2") for unit in stated.values()}) > 1:
        arguments = ", ".join(f"{name}={unit!r}" for name, unit in stated.items())
        message = f"No units were named, but this data set states them. Pass {arguments}."
        doubts.append(AssumptionWarning(message))
    return doubts
