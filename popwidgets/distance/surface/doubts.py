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
from popwidgets.tables.columns import Columns, find_column, fold

FEWEST_TRANSECTS = 10
_MOST_EXTRAPOLATED = 0.25
_LEAST_PART = 0.25
_DEGREES = {"lon", "long", "longitude", "lat", "latitude"}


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
    if occupied == len(model.family.y) and (np.bincount(segments.of_detection) == 1).mean() > 0.1:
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
    messages = [_of_the_family(model), *_of_the_bases(segments, terms, model)]
    messages.append(_of_the_levels(segments, terms, model))
    return doubts + [FitWarning(message) for message in messages if message]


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
    empty = []
    for column in terms.linear.columns:
        if any(str(column) in factor for factor in terms.linear.levels):
            codes, names = segments.columns.labels(column)
            totals = np.bincount(codes, model.family.y)
            empty += [f"{column} = {names[code]}" for code in np.flatnonzero(totals == 0)]
    if not empty:
        return None
    return f"Nothing was seen where {listing(empty)}: the density there is 0, with no interval."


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


def about_extrapolation(grid: Grid, amounts: Array) -> tuple[str, list[PopwidgetsWarning]]:
    """A note of how much of a total lies beyond the survey, and a warning if that is much."""
    share = amounts[grid.is_extrapolated].sum() / amounts.sum()
    if not grid.is_extrapolated.any():
        return "No cell lies beyond what was surveyed.", []
    names = listing(name for name, cells in grid.beyond.items() if cells.any())
    note = f"{share:.0%} of the total is in cells beyond the segments' values of {names}."
    if share <= _MOST_EXTRAPOLATED:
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


def _spacing(columns: Columns, group: Array) -> float | None:
    """The usual distance from a row to the nearest other of its group, if x and y are there."""
    names = [find_column(columns.table, axis) for axis in "xy"]
    if None in names or any(columns.column(name).dtype.kind not in "iuf" for name in names):
        return None
    xy = np.column_stack([columns.numbers(name) for name in names])
    if len(xy) < 30 or np.isnan(xy).any():
        return None
    far = 10 * np.ptp(xy) + 1  # which keeps the groups apart, along a third axis
    rows = np.column_stack([xy, far * group])
    nearest = KDTree(rows).query(rows[:: max(len(rows) // 100, 1)], 2)[0][:, 1]
    nearest = nearest[(nearest > 0) & (nearest < far / 2)]
    return float(np.median(nearest)) if len(nearest) else None
