"""The warnings about a total over a grid, and about its interval."""

import numpy as np
from scipy.spatial import KDTree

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
from popwidgets.smoothing.terms import Terms, places
from popwidgets.tables import units
from popwidgets.tables.columns import ColumnName, Columns, find_column

FEWEST_TRANSECTS = 10
_MOST_EXTRAPOLATED = 0.25
_LEAST_PART = 0.25
_COORDINATES = (("x", "y"), ("easting", "northing"), ("east", "north"))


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
