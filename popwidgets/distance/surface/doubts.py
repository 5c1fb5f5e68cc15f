"""The warnings about a surface, and about a total over a grid."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtrc

from popwidgets.common.arrays import Array
from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.distance.surface.grids import Grid
from popwidgets.distance.surface.segments import Segments
from popwidgets.errors import (
    AssumptionWarning,
    FitWarning,
    PopwidgetsWarning,
    SmallSampleWarning,
    listing,
)
from popwidgets.smoothing import checks
from popwidgets.smoothing.families import Tweedie
from popwidgets.smoothing.reml import Model
from popwidgets.smoothing.terms import Terms, places
from popwidgets.tables import units
from popwidgets.tables.columns import ColumnName, Columns, find_column, fold

FEWEST_TRANSECTS = 10
_MOST_EXTRAPOLATED = 0.25
_LEAST_PART = 0.25
_DEGREES = {"lon", "long", "longitude", "lat", "latitude"}
_COORDINATES = (("x", "y"), ("easting", "northing"), ("east", "north"))
_CODES_FOR_MISSING = (-32768, -99999, -9999, -999, -99, 999, 9999, 32767, 99999)


def about_surface(
    fit: FittedModel, segments: Segments, terms: Terms, model: Model
) -> list[PopwidgetsWarning]:
    doubts: list[PopwidgetsWarning] = []
    if fit.units.distance is None:
        message = (
            "No units were named, so distance and Effort are taken to share one, with area its "
            "square. If they do not, the estimate is far out: name them in distance.fit."
        )
        doubts.append(AssumptionWarning(message))
    occupied = np.count_nonzero(model.family.y)
    if segments.all_have_sightings and (np.bincount(segments.of_detection) == 1).mean() > 0.1:
        message = "Every segment has a sighting. Those that had none need their rows too."
        doubts.append(AssumptionWarning(message))
    if occupied < 20:
        message = (
            f"Only {occupied} segments have a sighting, which says little of where things are."
        )
        doubts.append(SmallSampleWarning(message))
    for smooth in terms.smooths:
        if len(smooth.variables) == 2 and {*map(fold, smooth.variables)} <= _DEGREES:
            message = (
                f"{smooth.name} is in degrees, which are shorter from west to east than from south "
                "to north. Project them, as geography.Region.place does."
            )
            doubts.append(AssumptionWarning(message))
    doubts += [AssumptionWarning(message) for message in _of_the_effort(fit, segments)]
    doubts += about_codes(terms, segments.columns, segments.columns)
    messages = [_of_the_family(model), *_of_the_bases(segments, terms, model)]
    messages += [_of_the_levels(segments, terms, model), _of_the_depths(model)]
    return doubts + [FitWarning(message) for message in messages if message]


def _of_the_effort(fit: FittedModel, segments: Segments) -> list[str]:
    """Only the segments' Effort counts, whatever the detection function was told of effort."""
    messages, survey, total = [], fit.survey, segments.effort.sum()
    if survey.transects is not None and survey.transects.effort.sum() > 1.1 * total:
        messages.append(
            f"The observations record an effort of {survey.transects.effort.sum():,.6g}, and the "
            f"segments only {total:,.6g}, so the estimate may be too high. Give every segment a "
            "row, with its Effort added up over all visits and occasions."
        )
    elif survey.transects is None and survey.occasion is not None:
        occasions = survey.table[survey.occasion].iloc[fit.truncated.rows]
        if occasions.groupby(segments.of_detection).nunique().max() > 1:
            messages.append(
                f"Sightings from each {survey.occasion!r} are added together on a segment. Its "
                "Effort must be added up over them too, or the estimate is too high."
            )
    if (is_long := segments.effort > 100 * np.median(segments.effort)).any():
        messages.append(
            f"Effort is over 100 times the usual in {segments.columns.rows(is_long)} of the "
            "segments. Check its unit there."
        )
    return messages


def about_codes(terms: Terms, segments: Columns, table: Columns) -> list[PopwidgetsWarning]:
    """A warning if a table has a number such as −9999, far from the segments' other values."""
    doubts: list[PopwidgetsWarning] = []
    for column in terms.variables:
        if column in terms.factors:
            continue
        surveyed, values = segments.numbers(column), table.numbers(column)
        is_code = np.isin(values, _CODES_FOR_MISSING)
        if not is_code.any() or not len(real := surveyed[~np.isin(surveyed, _CODES_FOR_MISSING)]):
            continue
        is_far = (values < real.min() - np.ptp(real)) | (values > real.max() + np.ptp(real))
        if (is_code := is_code & is_far).any():
            message = (
                f"Column {column!r} has {values[is_code][0]:g} in {table.rows(is_code)} of the "
                f"{'segments' if table is segments else 'grid'}. It looks like a code for a "
                "missing value, but it is used as a number. Fill in the real one."
            )
            doubts.append(AssumptionWarning(message))
    return doubts


def _of_the_family(model: Model) -> str | None:
    name = model.family.name
    if name == "tweedie" and model.shape < Tweedie.LEAST + 0.01:
        return (
            "The Tweedie power is at its limit of 1.01, as happens with counts of single animals, "
            "and its fit is then unreliable. Use family='negbin'."
        )
    df = len(model.mu) - model.edf.sum()
    if name == "poisson" and model.dispersion > 1.3 and chdtrc(df, df * model.dispersion) < 0.01:
        return (
            f"The counts vary {model.dispersion:.1f} times as much as Poisson counts, so the map "
            "is too rough and the standard interval too narrow. Use family='negbin' or 'tweedie'."
        )
    return None


def _of_the_depths(model: Model) -> str | None:
    if model.mu.min() > 1e-30:
        return None
    return (
        "The surface sinks without limit where nothing was seen, so it is too rough elsewhere and "
        "its intervals are unreliable. Use family='negbin' or a smaller k, or leave out the part "
        "of the region in which nothing lives."
    )


def _of_the_bases(segments: Segments, terms: Terms, model: Model) -> list[str]:
    messages = []
    for smooth in terms.smooths:
        edf = model.edf[smooth.columns].sum()
        if edf > 0.75 * (smooth.k - 1):
            where = places(segments.columns, smooth.variables)
            if checks.basis_check(checks.deviance_residuals(model), where).p < 0.05:
                messages.append(
                    f"{smooth.name} uses {edf:.0f} of its {smooth.k - 1} degrees of freedom, and "
                    f"neighbours' residuals are alike. Try k={2 * smooth.k}."
                )
    return messages


def _of_the_levels(segments: Segments, terms: Terms, model: Model) -> str | None:
    """A level with no sightings has a log density of −∞, and so no usable error."""
    if not terms.is_separated(model.family.y):
        return None
    empty = []
    for column in terms.factors:
        codes, names = segments.columns.labels(column)
        totals = np.bincount(codes, model.family.y)
        empty += [f"{column} = {names[code]}" for code in np.flatnonzero(totals == 0)]
    if not empty:
        return (
            f"The segments with sightings cannot tell apart the terms of {terms.linear.formula}. "
            "Where nothing was seen, the density and its interval are unreliable. Use fewer terms."
        )
    return (
        f"Nothing was seen where {listing(empty)}: the density there is about 0, and its interval "
        "means nothing. Merge that level with another."
    )


def about_transects(fit: FittedModel, segments: Segments) -> list[PopwidgetsWarning]:
    """Where the jackknife is known to be weak."""
    count = len(segments.transects.names)
    if not (fit.survey.points or segments.columns.has("Transect.Label")):
        message = (
            "The segments have no column 'Transect.Label', so the jackknife takes each to be "
            "independent. Its interval is then too narrow if days or observers differed."
        )
        return [AssumptionWarning(message)]
    if count < FEWEST_TRANSECTS:
        message = (
            f"With only {count} transects the jackknife's interval is wide and erratic. The "
            "standard one is steadier, but too narrow unless the segments are independent."
        )
        return [SmallSampleWarning(message)]
    return []


def about_lone_transects(terms: Terms, segments: Segments) -> list[PopwidgetsWarning]:
    """A warning if one transect alone fixes a linear term, whose error the jackknife misses."""
    codes, names = segments.transects
    # With orthonormal columns, a transect's rows have a norm of 1 if some direction is all theirs.
    basis = np.linalg.qr(terms.linear.matrix)[0]
    suspects = np.flatnonzero(np.bincount(codes, (basis**2).sum(axis=1)) > 1 - 1e-9)
    lone = [names[code] for code in suspects if np.linalg.norm(basis[codes == code], 2) > 1 - 1e-9]
    if not lone:
        return []
    message = (
        f"A term of {terms.linear.formula} rests on one transect alone ({listing(lone)}), so the "
        "jackknife misses its error. Merge that level with another, or use variance='standard'."
    )
    return [SmallSampleWarning(message)]


def about_repeated_cells(grid: Grid) -> list[PopwidgetsWarning]:
    """A warning if cells share a place and an area, as after a careless join."""
    names = _coordinates(grid.columns)
    if names is None:
        return []
    cells = np.column_stack([*map(grid.columns.numbers, names), grid.area])
    order = np.lexsort(cells.T)
    is_repeat = np.zeros(len(cells), bool)
    is_repeat[order[1:]] = (cells[order[1:]] == cells[order[:-1]]).all(axis=1)
    is_repeat &= grid.area > 0
    if not is_repeat.any():
        return []
    message = (
        f"The grid repeats an earlier cell in {grid.columns.rows(is_repeat)}, and the total counts "
        "each repeat. Give each cell one row."
    )
    return [AssumptionWarning(message)]


def about_spikes(grid: Grid, amounts: Array, densest: float) -> list[PopwidgetsWarning]:
    """A warning if much of a total is in cells far denser than the surface is on any segment."""
    share = amounts[amounts > 5 * densest * grid.area].sum() / amounts.sum()
    if share <= 0.1:
        return []
    message = (
        f"{share:.0%} of the total is in cells over 5 times as dense as any segment, which no "
        "sighting supports. Look at the map, and try fewer terms or a smaller k."
    )
    return [FitWarning(message)]


def about_extrapolation(grid: Grid, amounts: Array) -> tuple[str, list[PopwidgetsWarning]]:
    """A note of how much of a total lies beyond the survey, and a warning if that is much."""
    share = amounts[grid.is_extrapolated].sum() / amounts.sum()
    if not grid.is_extrapolated.any():
        return "No cell lies beyond what was surveyed.", []
    names = listing(name for name, cells in grid.beyond.items() if cells.any())
    note = f"{share:.0%} of the total is in cells beyond the segments' values of {names}."
    # A surface that sinks beyond the survey puts little of its total there, and is no less a guess.
    of_area = grid.area[grid.is_extrapolated].sum() / grid.area.sum()
    if share <= _MOST_EXTRAPOLATED < of_area:
        note += f" They hold {of_area:.0%} of the area."
    if max(share, of_area) <= _MOST_EXTRAPOLATED:
        return note, []
    message = f"{note} The surface is a guess there, which no interval allows for."
    return note, [AssumptionWarning(message)]


def about_small_parts(
    terms: Terms, segments: Segments, grid: Grid, part: Array
) -> list[PopwidgetsWarning]:
    """A warning if a part's cells span under a quarter of the segments. `part` is each cell's."""
    for smooth in terms.smooths:
        if len(smooth.variables) == 2:
            surveyed = places(segments.columns, smooth.variables)
            cells = places(grid.columns, smooth.variables)
            for own in (cells[part == code] for code in range(part.max() + 1)):
                is_within = (own.min(axis=0) <= surveyed) & (surveyed <= own.max(axis=0))
                if is_within.all(axis=1).mean() < _LEAST_PART:
                    message = (
                        "A smooth flattens peaks and fills hollows. For a small part of the region "
                        "the estimate is drawn towards its surroundings, and its interval misses "
                        "too often: a crowded place may be 10% to 25% too low."
                    )
                    return [AssumptionWarning(message)]
    return []


def about_scales(fit: FittedModel, segments: Segments, grid: Grid) -> list[PopwidgetsWarning]:
    """Areas and lengths each imply a unit for x and y. A warning if they do not agree on one."""
    spacing = _spacing(grid.columns, np.zeros(len(grid.area)))
    if spacing is None or fit.units.area is None:
        return []
    by_area = np.sqrt(np.median(grid.area) * units.square_metres(fit.units.area)) / spacing
    known = [1.0, 0.3048, 1000.0, 1852.0, 1e5]  # the last is about a degree
    if fit.units.effort and (apart := _spacing(segments.columns, segments.transects.codes)):
        known = [np.median(segments.effort) * units.metres(fit.units.effort) / apart]
    if by_area == 0 or any(0.2 < by_area / metres < 5 for metres in known):
        return []
    effort = f", or that Effort is in {fit.units.effort}" if len(known) == 1 else ""
    message = (
        f"The cells' areas do not suit their spacing. Check that they are in "
        f"{units.pretty(fit.units.area)}{effort}, and that x and y are as in the segments."
    )
    return [AssumptionWarning(message)]


def _coordinates(columns: Columns) -> list[ColumnName] | None:
    """The two columns of numbers that are named as coordinates, if there are such."""
    for pair in _COORDINATES:
        names = [find_column(columns.table, axis) for axis in pair]
        if None not in names and all(columns.column(name).dtype.kind in "iuf" for name in names):
            return names
    return None


def _spacing(columns: Columns, group: Array) -> float | None:
    """The usual distance from a row to the nearest other of its group, if x and y are there."""
    names = _coordinates(columns)
    if names is None:
        return None
    xy = np.column_stack([columns.numbers(name) for name in names])
    if len(xy) < 30 or np.isnan(xy).any():
        return None
    far = 10 * np.ptp(xy) + 1  # which keeps the groups apart, along a third axis
    rows = np.column_stack([xy, far * group])
    nearest = KDTree(rows).query(rows[:: max(len(rows) // 100, 1)], 2)[0][:, 1]
    nearest = nearest[(nearest > 0) & (nearest < far / 2)]
    return float(np.median(nearest)) if len(nearest) else None
