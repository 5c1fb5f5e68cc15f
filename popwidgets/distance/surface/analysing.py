"""`analyse_surface`: from a survey to its map in one call, as the panel and report run it."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from popwidgets import datasets
from popwidgets.common.settings import Arguments
from popwidgets.distance.comparing import OneFit
from popwidgets.distance.estimating import CHECKED, analyse, check
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.surface_analysis import SurfaceAnalysis
from popwidgets.distance.surface.fitting import density_surface
from popwidgets.distance.surface.parts import parts_of
from popwidgets.distance.surface.placing import Placed, Placing, place
from popwidgets.distance.surface.settings import OF_A_REGION, SETTINGS
from popwidgets.distance.survey import TOPICS as OF_SIGHTINGS
from popwidgets.errors import (
    AssumptionWarning,
    DataError,
    PopwidgetsWarning,
    QuestionWarning,
    collect_doubts,
    listing,
    raise_doubts,
)
from popwidgets.tables.columns import as_names, find_column
from popwidgets.tables.reading import Question, Reading
from popwidgets.tables.settings import SHEET_SETTINGS

_OF_SHAPES = {
    "coordinates": "the coordinates are as stated, though they look otherwise",
    "repeats": "tracks that are listed twice were surveyed twice",
}
TOPICS = {t: OF_SIGHTINGS[t] for t in ("units", "distances", "counts", "blanks")} | _OF_SHAPES
"""What `confirm` can say of a survey that is mapped."""
_DESIGN = ("transect", "distance_unit", "effort_unit", "area_unit")
PLACING = tuple(field.name for field in fields(Placing))


def analyse_surface(
    data: pd.DataFrame | str,
    *,
    formula: str = "s(x, y)",
    family: str = "negbin",
    response: str | None = None,
    groups: bool = False,
    variance: str = "jackknife",
    by: str | None = None,
    key: str | None = None,
    detection_formula: str | None = None,
    segment_length: float | None = None,
    cell: float | None = None,
    far: str | None = None,
    breaks: str | None = None,
    simplify: float | None = None,
    swap: bool = False,
    **options: Any,
) -> SurfaceAnalysis:
    """Fit a detection function and a density surface, and predict over the region.

    Parameters
    ----------
    data
        From `read_spatial`; or the name of a data set, such as ``"coast"``.
    formula, family, response, groups
        As in `density_surface`. By default the response is the count, unless detection depends on
        something that the segments lack, such as group size.
    variance, by
        As in `Surface.abundance`. By default there is a row for each stratum of the region.
    key, detection_formula
        The `key` and the `formula` of `analyse`. With no key, the best of several is taken.
    segment_length, cell
        In km: about how long to cut tracks, and the side of a region's cells.
    far, breaks, simplify
        Answers to questions, as in `geography.Segments.attach` and `geography.read_tracks`.
    swap
        Whether a file may have its two coordinates the wrong way round.
    **options
        Arguments of `fit`, for the sightings. The units must be named if no header states them.

    Returns
    -------
    SurfaceAnalysis
        It has the `estimates`, the `cells` of the map, the `surface` and the `detection`.

    Examples
    --------
    >>> from popwidgets import distance
    >>> mapped = distance.analyse_surface("coast", key="hn", truncation=1100, groups=True)
    >>> mapped.estimates.unit, len(mapped.cells)
    ('number of groups', 1319)
    """
    how = Placing(segment_length, cell, far, breaks, simplify)
    with collect_doubts() as doubts:
        placed, options = _prepared(data, how, options)
        detection = analyse(placed.sightings, key=key, formula=detection_formula, **options)
        response = response or _response_for(detection.fit, placed.segments)
        surface = density_surface(detection.fit, placed.segments, formula, family, response, groups)
        strata = find_column(placed.grid, "stratum")
        if by is None and strata is not None and placed.grid[strata].nunique() > 1:
            by = str(strata)
        estimates = surface.abundance(placed.grid, variance, by=by)
        density = surface.density(placed.grid, variance, by=by)
        cells = surface.cells(placed.grid)
    reading = _reading(detection.reading, placed, doubts, swap)
    others = [doubt for doubt in doubts if not isinstance(doubt, QuestionWarning)]
    warnings = raise_doubts([*reading.warnings(), *{str(d): d for d in others}.values()])
    return SurfaceAnalysis(
        detection, surface, variance, estimates, density, cells, placed.region, reading, warnings
    )


def _response_for(fit: OneFit, segments: pd.DataFrame) -> str:
    """Counts, if each segment has one chance of detection."""
    covariates = fit.design.columns if isinstance(fit, Fit) else []
    are_known = all(find_column(segments, name) is not None for name in covariates)
    return "count" if are_known and fit.survey.column_for("size") not in covariates else "ht"


def check_surface(data: pd.DataFrame, *, swap: bool = False, **options: Any) -> Reading:
    """How `analyse_surface` would read a survey, without fitting anything."""
    how = Placing(*(options.pop(name, None) for name in PLACING))
    with collect_doubts() as doubts:
        placed, options = _prepared(data, how, options)
        reading = check(placed.sightings, **{n: v for n, v in options.items() if n in CHECKED})
    raise_doubts(doubt for doubt in doubts if not isinstance(doubt, QuestionWarning))
    return _reading(reading, placed, doubts, swap)


def _prepared(
    data: pd.DataFrame | str, how: Placing, options: Arguments
) -> tuple[Placed, Arguments]:
    """A survey's three tables, and the arguments for its detection function."""
    table = datasets.load(data) if isinstance(data, str) else data
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"Give what distance.read_spatial returns; got {type(data).__name__}.")
    if unknown := [name for name in options if name not in (*SETTINGS, *SHEET_SETTINGS)]:
        raise TypeError(f"A surface has no setting {unknown[0]!r}; see distance.analyse_surface.")
    confirmed = [str(topic) for topic in as_names("confirm", options.get("confirm"))]
    given = {name: options.get(name, SETTINGS[name].default) for name in _DESIGN}
    given["columns"] = options.get("columns")
    ignored = {name: find_column(table, name) for name in as_names("ignore", options.get("ignore"))}
    _warn_of_several_species(table, ignored.values())
    if parts_of(table).tracks is not None and ignored:  # they must not help to place a sighting
        table = table.drop(columns=[found for found in ignored.values() if found is not None])
        options = options | {"ignore": [name for name, found in ignored.items() if found is None]}
    placed = place(table, how, given, [topic for topic in confirmed if topic in _OF_SHAPES])
    rest = {name: value for name, value in options.items() if name not in _DESIGN}
    rest["confirm"] = [topic for topic in confirmed if topic not in _OF_SHAPES]
    return placed, rest | placed.design


def _warn_of_several_species(table: pd.DataFrame, ignored: Iterable[object]) -> None:
    column = find_column(table, "species")
    if column is None or column in ignored or table[column].nunique() < 2:
        return
    message = (
        f"Column {column!r} holds {listing(table[column].dropna().unique())}, and the map is of "
        "them all together. To map one, keep only its sightings, with all the effort."
    )
    raise_doubts([AssumptionWarning(message)])


def _reading(
    of_sightings: Reading,
    placed: Placed,
    doubts: Iterable[PopwidgetsWarning],
    swap: bool,
) -> Reading:
    """The reading of the sightings, with what the other files add to it."""
    asked = {str(d): d.question for d in doubts if isinstance(d, QuestionWarning)}.values()
    # The readers turn a swapped file round by themselves, so `swap` need only settle the question.
    still_open = [
        _with_our_choices(question)
        for question in asked
        if not (swap and any(choice.settings.get("swap") for choice in question.choices))
    ]
    what = "points" if placed.design["transect"] == "point" else "segments"
    layout = f"sightings on {len(placed.segments):,} {what}, mapped on {len(placed.grid):,} cells"
    notes = []
    if placed.region is not None:
        notes.append(f"x and y are in km, on {placed.region.frame.map or 'a local grid'}.")
    return replace(
        of_sightings,
        layout=layout,
        notes=(*of_sightings.notes, *notes),
        questions=tuple(still_open),
    )


def _with_our_choices(question: Question) -> Question:
    """A question without the answers that only a survey with no map could give."""
    known = {*SETTINGS, *SHEET_SETTINGS, *OF_A_REGION}
    return replace(question, choices=tuple(c for c in question.choices if {*c.settings} <= known))
