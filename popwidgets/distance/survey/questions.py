"""Questions about the values in a survey: its kind, its codes and its gaps."""

import numpy as np
from scipy.special import bdtr, gammainc

from popwidgets.common.arrays import Array
from popwidgets.distance.survey import roles
from popwidgets.distance.survey.distances import Distances
from popwidgets.distance.survey.settings import SurveySettings
from popwidgets.distance.survey.transects import Transects
from popwidgets.errors import listing
from popwidgets.tables import names, repeats, units
from popwidgets.tables.reading import Choice
from popwidgets.tables.sheet import Sheet, is_numbering

_TOTALS = {"Total", "total", "TOTAL", "Totals", "Sum", "Grand Total"}


def points_as_lines(
    sheet: Sheet,
    settings: SurveySettings,
    ordered: Array,
    edges: Array | None,
    transects: Transects | None,
) -> None:
    """Ask if lines look like points. `ordered` are the sorted distances, or bands' middles."""
    if settings.points or "lines" in sheet.confirmed:
        return
    effort_column = sheet.found["Effort"]
    if effort_column in roles.LENGTH or sheet.unit_of(effort_column, units.METRES):
        return
    counted = transects is None or not (transects.effort % 1).any()  # as visits and snapshots are
    labels = [*sheet.sources("Sample.Label"), *(sheet.spare() if transects is None else [])]
    named = roles.POINT.among(labels)
    # The more the effort looks like a count, the less the distances need to show.
    doubt = 0.01 if counted else 1e-5
    if counted and transects is not None and transects.effort.min() >= 10_000:
        doubt = 0.2  # as many as a camera's snapshots
    if sheet.table.attrs.get("rdistance", {}).get("transType") == "point":
        why = "the file says that they are points"
    elif named and (counted or settings.effort_unit is None):
        why = f"column {named[0]!r} names points"
    elif _chance_of_so_few_near(ordered, edges, settings.left or 0) < doubt:
        why = "there are fewer detections near zero than farther out, as there are round a point"
    else:
        return
    sheet.ask(
        f"The transects were fitted as lines, but {why}.",
        Choice("They are points", {"transect": "point"}),
        sheet.as_confirmed("They are lines", "lines"),
    )


def _chance_of_so_few_near(ordered: Array, edges: Array | None, left: float) -> float:
    """On a line, detections never grow commoner with distance. This is the p-value of that.

    Out to the median distance, or across the first two bands, the near part of the range should
    hold at least its share of the detections.
    """
    ordered = ordered[np.searchsorted(ordered, left) :]
    if len(ordered) < 20:
        return 1.0
    if edges is not None:
        edges = edges[edges >= left]
        if len(edges) < 3:
            return 1.0
        nearer, within = np.searchsorted(ordered, edges[1:3])
        return float(bdtr(nearer, within, (edges[1] - edges[0]) / (edges[2] - edges[0])))
    median = ordered[len(ordered) // 2]
    nearer_half = ordered[: np.searchsorted(ordered, median)]
    if len(nearer_half) < 10:
        return 1.0
    # If detection were level, these would be exponential with mean 1. Round a point it is 0.56.
    depth = -np.log(np.maximum((nearer_half - left) / (median - left), 1e-3))
    if len(depth) > 50 and depth.mean() > 0.75:
        return 1.0  # so slight a dip, however certain, comes of rounding or of animals moving off
    return float(gammainc(len(depth), depth.sum()))


def distances_as_codes(sheet: Sheet, settings: SurveySettings, ordered: Array) -> None:
    """Ask about exact distances that take only a few values, or that end in a code for 'none'."""
    if "distances" in sheet.confirmed or not sheet.has("distance"):
        return
    column = sheet.name("distance")
    values = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    exact = sheet.as_confirmed("They are exact distances", "distances")
    if len(values) > 1 and values[-1] in (999, 9999, 99999) and values[-1] > 3 * values[-2]:
        sheet.ask(
            f"Column {column!r} has {values[-1]:g}, far past the other distances, and it was "
            "taken as a distance.",
            Choice("It is a code for a missing value: leave those cells blank", {}),
            exact,
        )
    if not 2 <= len(values) <= 6 or len(ordered) < 8 * len(values):
        return
    shown = listing(f"{value:g}" for value in values)
    if values[0] in (0, 1) and (np.diff(values) == 1).all():
        example = {int(code): [10 * i, 10 * (i + 1)] for i, code in enumerate(values)}
        choice = Choice("They are codes for bands", {"bands": example}, example=True)
    elif settings.cutpoints is None:
        edges = [0.0, *((values[1:] + values[:-1]) / 2).tolist(), 1.25 * float(values[-1])]
        choice = Choice("Each stands for a band", {"cutpoints": edges}, example=True)
    else:
        return
    if settings.cutpoints is None or values[-1] <= np.ravel(settings.cutpoints)[:2].max():
        sheet.ask(f"Column {column!r} holds only {shown}, read as exact distances.", choice, exact)


def blank_distances(
    sheet: Sheet, settings: SurveySettings, distances: Distances, seen: Array, visit: Array | None
) -> None:
    """Ask about rows with no distance that may be sightings. `seen` marks those that have one."""
    if "blanks" in sheet.confirmed or distances.counts is not None:
        return
    blank = distances.blank
    if not blank.any():
        return
    suspect = _may_be_sightings(sheet, blank, seen, visit)
    if not suspect.any():
        return
    share = round(float(seen.sum() / (seen.sum() + suspect.sum())), 4)
    sheet.ask(
        f"There is no distance in {sheet.rows(suspect)}, beside a number of animals or among "
        "sightings. These count as effort only; if they are real sightings, the estimate is too "
        "low.",
        sheet.as_confirmed(
            "They are sightings like the rest, which were not measured",
            "blanks",
            multipliers={**(settings.multipliers or {}), "share measured": share},
        ),
        sheet.as_confirmed("They are not sightings", "blanks"),
    )


def _may_be_sightings(sheet: Sheet, blank: Array, seen: Array, visit: Array | None) -> Array:
    """Mark the blank rows that lie among sightings, give a number of animals, or held #N/A."""
    attrs = sheet.table.attrs
    index = sheet.table.index
    if "unmeasured" in attrs:  # `keep_detections` has blanked the other rows on purpose
        blank &= index.isin(attrs["unmeasured"])
    suspect = np.zeros(len(blank), bool)
    if visit is not None:
        suspect = blank & (np.bincount(visit, seen)[visit] > 0)
        for column in sheet.headers if suspect.any() else []:
            if repeats.kind_of(column) != "other":  # nothing was seen on that day, or in that year
                cells = repeats.divide(sheet, visit, column).cells
                suspect &= np.bincount(cells, seen)[cells] > 0
    how_many = [*sheet.sources("size"), *sheet.sources("count")]
    for column in how_many or names.HOW_MANY.among(sheet.spare()):
        values = sheet.numeric(column)
        if values is not None and (how_many or not is_numbering(values)):
            suspect = (suspect & (values != 0)) | (blank & (values > 0))
    for column in (c for role in roles.MEASURES for c in sheet.sources(role)):
        if errors := attrs.get("not_available", {}).get(column):
            suspect |= blank & index.isin(errors)
    return suspect


def unlisted_points(sheet: Sheet) -> None:
    """Ask whether a sheet of sightings names every visit, since nothing else gives the effort."""
    if "visits" not in sheet.confirmed:
        sheet.ask(
            "There is no column of effort, so the visits were counted from the rows. A point or a "
            "visit at which nothing at all was seen is missing, unless it has a row.",
            sheet.as_confirmed("Every visit to every point has a row", "visits"),
            Choice("Each point was visited so many times", {"visits": 2}, example=True),
        )


def empty_occasions(sheet: Sheet, transects: Transects, transect: Array, seen: Array) -> None:
    """A table of effort may cover years that the table of sightings does not."""
    if "effort_by" not in sheet.table.attrs or "blanks" in sheet.confirmed:
        return
    occasion = transects.occasions.codes[transects.block[transect]]  # of each row
    listed = transects.occasions.names
    empty = [listed[i] for i in np.flatnonzero(np.bincount(occasion, seen) == 0)]
    if empty:
        sheet.ask(
            f"There is effort in {listing(empty)} but not one sighting, so the density then is 0.",
            Choice("Those sightings are not in this table: take out their effort too", {}),
            sheet.as_confirmed("Nothing was seen", "blanks"),
        )


def row_of_totals(sheet: Sheet, transects: Transects) -> None:
    """`read_table` leaves out a file's row of totals, but a DataFrame may still have one."""
    totals = _TOTALS.intersection(transects.labels)
    if totals and "totals" not in sheet.confirmed:
        sheet.ask(
            f"A transect is called {totals.pop()!r}, and was counted like the others.",
            Choice("It is a row of totals: delete it", {}),
            sheet.as_confirmed("It is a transect", "totals"),
        )


def stray_strata(sheet: Sheet, transects: Transects) -> None:
    """A slip in one row's stratum makes a new one, which counts the area and the transect again."""
    if "strata" in sheet.confirmed or len(transects.strata.names) < 2:
        return
    strata = transects.strata.codes[transects.block]
    areas = np.zeros(len(strata)) if transects.areas is None else transects.areas[transects.block]
    for lone in np.flatnonzero(transects.is_lone):
        alike = (transects.effort == transects.effort[lone]) & (areas == areas[lone])
        for other in np.flatnonzero(alike & (strata != strata[lone])):
            has_more = np.count_nonzero(transects.block == transects.block[other]) > 1
            if has_more and transects.labels[other] == transects.labels[lone]:
                stray, usual = (transects.strata.names[strata[i]] for i in (lone, other))
                sheet.ask(
                    f"Stratum {stray!r} has only transect {transects.labels[lone]}, which is in "
                    f"{usual!r} too, with the same effort and area. It was taken as a stratum of "
                    "its own.",
                    Choice("It is a slip: correct the sheet", {}),
                    sheet.as_confirmed("It is another stratum", "strata"),
                )
                return
