"""The sightings, the segments and the cells of a survey, all on one map and in named units."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from popwidgets.common.display import rounded
from popwidgets.common.settings import Arguments
from popwidgets.distance.surface.grids import open_cells
from popwidgets.distance.surface.parts import Parts, parts_of
from popwidgets.distance.surface.segments import ROLES as OF_SEGMENTS
from popwidgets.distance.survey.joining import open_part
from popwidgets.errors import AssumptionWarning, DataError, listing, raise_doubts
from popwidgets.tables import units
from popwidgets.tables.columns import ColumnMapping, as_mapping, find_column, fold

if TYPE_CHECKING:
    from popwidgets.geography import Region, Segments, Tracks

NAME_THE_UNITS = "The units are not all known"
"""How the error begins, which a panel turns into a question."""
_SAME_AREA = 1.25
"""How many times larger or smaller than its region a grid may be, with no warning."""


@dataclass(frozen=True)
class Placing:
    """The settings that say how. See `analyse_surface` for each."""

    segment_length: float | None = None
    cell: float | None = None
    far: str | None = None
    breaks: str | None = None
    simplify: float | None = None


class Placed(NamedTuple):
    sightings: pd.DataFrame
    segments: pd.DataFrame
    grid: pd.DataFrame
    region: "Region | None"
    design: Arguments
    """`transect` and the three units, for the detection function; and any `columns` of its own."""


def place(sightings: pd.DataFrame, how: Placing, given: Arguments, confirm: list[str]) -> Placed:
    """Cut any tracks, attach the sightings, and lay any grid. Without a region, nothing moves."""
    parts, columns = _with_own_names(parts_of(sightings), sightings, given.get("columns"))
    given = given | {"columns": columns or None}
    _require_all_that_is_needed(parts, how)
    region, segments = parts.read_region(confirm), parts.segments
    if region is None:
        assert segments is not None and parts.grid is not None
        return Placed(sightings, segments, parts.grid, None, _design(sightings, parts, None, given))

    grid = None if parts.grid is None else _on_the_map(parts.grid, "grid", region, parts, confirm)
    tracks = parts.read_tracks(region, confirm=confirm, breaks=how.breaks, simplify=how.simplify)
    design = _design(sightings, parts, tracks, given)
    if tracks is None:
        assert segments is not None
        segments = _on_the_map(segments, "segments", region, parts, confirm)
    else:
        from popwidgets.geography import cut

        pieces, unit = cut(tracks, how.segment_length), design["distance_unit"]
        if _has_positions(sightings):
            crs = parts.crs_of(sightings)
            sightings = pieces.attach(
                sightings, distance_unit=unit, far=how.far, crs=crs, confirm=confirm
            )
        else:
            sightings = _at_their_points(sightings, tracks, pieces)
        segments = _with_covariates(pieces.table, grid, "segments")
    if grid is None or not _has_areas(parts):
        grid = _with_covariates(region.grid(how.cell), grid, "cells")
    else:
        if find_column(grid, "longitude") is None:  # so that an exported map says where it is
            region.frame.with_degrees(grid)
        _compare_areas(grid, design["area_unit"], region)
        if len(region.strata) > 1 and find_column(grid, "stratum") is None:
            names = np.array([*region.strata, "outside the region"])
            grid = grid.assign(stratum=names[region.stratum_at(_xy(grid))])
    return Placed(sightings, segments, grid, region, design)


def _with_own_names(
    parts: Parts, sightings: pd.DataFrame, mapping: ColumnMapping | None
) -> tuple[Parts, Arguments]:
    """Rename the segments' columns that `mapping` names. The rest of it is for the sightings."""
    columns, segments = dict(as_mapping(mapping)), parts.segments
    for role in OF_SEGMENTS:
        name = columns.get(role)
        if isinstance(name, list | tuple) and len(name) == 1:  # as a panel gives a typed one
            name = name[0]
        if segments is None or not isinstance(name, str):
            continue
        if (found := find_column(segments, name)) is None:
            continue
        if found != role:
            unit = open_part(segments, None).unit_of(found, units.METRES)
            header = f"Effort ({unit})" if role == "Effort" and unit else role
            segments = segments.rename(columns={role: f"other {role}", found: header})
        if role != "Sample.Label" or find_column(sightings, name) is None:
            del columns[role]
    return replace(parts, segments=segments), columns


def _has_positions(sightings: pd.DataFrame) -> bool:
    from popwidgets.geography.coordinates import pair_of_columns

    return bool(pair_of_columns(sightings, ""))


def _at_their_points(sightings: pd.DataFrame, tracks: "Tracks", pieces: "Segments") -> pd.DataFrame:
    """A sighting from a point needs no position if it names the point."""
    from popwidgets.geography.sightings import own_transects

    points = own_transects(sightings, tracks) if tracks.are_points else None
    if points is None:
        other = ", or a column 'point' that names its point" if tracks.are_points else ""
        raise DataError(
            f"With tracks, each sighting needs its longitude and latitude (or x and y){other}. "
            f"The sightings have {listing(map(repr, sightings.columns))}."
        )
    labels = dict(zip(pieces.table["Transect.Label"], pieces.table["Sample.Label"], strict=True))
    if outside := sorted(set(points) - set(labels)):
        raise DataError(f"Sightings name points that are not in the region: {listing(outside)}.")
    return sightings.assign(**{"Sample.Label": [labels[point] for point in points]})


def _compare_areas(grid: pd.DataFrame, unit: str, region: "Region") -> None:
    """Totals are over the grid, so say if that is not what the outline holds."""
    cells = open_cells(grid)
    column = cells.name("area")
    unit = cells.unit_of(column, units.SQUARE_METRES) or unit
    if unit not in units.SQUARE_METRES:  # the fit says what is wrong with it
        return
    km2 = pd.to_numeric(grid[column], errors="coerce").sum() * units.SQUARE_METRES[unit] / 1e6
    if not 1 / _SAME_AREA < km2 / region.area < _SAME_AREA:
        message = (
            f"The grid's cells cover {rounded(km2)} km² and the region {rounded(region.area)} km². "
            "The totals are for the grid. Check that it is this region's, and its unit of area."
        )
        raise_doubts([AssumptionWarning(message)])


def _require_all_that_is_needed(parts: Parts, how: Placing) -> None:
    if absent := [f"{what} ({arguments})" for what, arguments in parts.lacking.items()]:
        raise DataError(f"A map also needs {', and '.join(absent)}.")
    if how.segment_length is not None and parts.tracks is None:
        raise DataError("segment_length is for tracks, and this survey has its segments already.")
    if how.cell is not None and (parts.region is None or _has_areas(parts)):
        raise DataError("cell is for a region, and this survey has a grid with its own cells.")


def _on_the_map(
    table: pd.DataFrame, what: str, region: "Region", parts: Parts, confirm: list[str]
) -> pd.DataFrame:
    placed = region.place(table, crs=parts.crs_of(table), confirm=confirm)
    if (region.stratum_at(_xy(placed)) >= 0).mean() < 0.1:
        raise DataError(
            f"The {what} and the region are not in one place. Give the {what} columns of "
            "longitude and latitude, or say what x and y are, as in crs='EPSG:27700'."
        )
    return placed


def _design(
    sightings: pd.DataFrame, parts: Parts, tracks: "Tracks | None", given: Arguments
) -> Arguments:
    """`transect` and the three units: as given, or else as the files state them."""
    of_data_set, columns = sightings.attrs.get("units", {}), given.get("columns")
    design: Arguments = {
        "distance_unit": _unit_of(sightings, "distance", units.METRES, columns),
        "effort_unit": _unit_of(parts.segments, "Effort", units.METRES),
        "area_unit": _unit_of(parts.grid, "Area", units.SQUARE_METRES),
    }
    design["columns"] = columns
    design |= of_data_set | {name: value for name, value in given.items() if value is not None}
    if tracks is not None:
        from popwidgets.geography.sightings import distance_columns

        design |= {"transect": "point" if tracks.are_points else "line", "effort_unit": "km"}
        is_named = any((columns or {}).get(role) for role in ("distance", "distbegin", "radial"))
        if not is_named and not distance_columns(sightings):  # they will come from the positions
            design["distance_unit"] = design["distance_unit"] or "m"
    elif "name" in sightings.attrs and "effort_unit" not in of_data_set:
        design["transect"] = "point"
    if not _has_areas(parts):
        design["area_unit"] = design["area_unit"] or "km2"
    if design["transect"] == "point":
        del design["effort_unit"]
    usual = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}
    if unknown := [f"{name}={usual[name]!r}" for name in usual if design.get(name, "") is None]:
        raise DataError(f"{NAME_THE_UNITS}. Name them, as in {listing(unknown)}.")
    return design


def _unit_of(
    table: pd.DataFrame | None,
    role: str,
    known: dict[str, float],
    columns: ColumnMapping | None = None,
) -> str | None:
    if table is None:
        return None
    sheet = open_part(table, columns)
    return sheet.unit_of(sheet.found[role], known)


def _has_areas(parts: Parts) -> bool:
    return parts.grid is not None and open_cells(parts.grid).has("area")


def _xy(table: pd.DataFrame) -> np.ndarray:
    return table[["x", "y"]].to_numpy(float)


def _with_covariates(table: pd.DataFrame, given: pd.DataFrame | None, what: str) -> pd.DataFrame:
    """A table with the columns that it lacks, each row's from the nearest row that was given."""
    if given is None:
        return table
    tree = KDTree(_xy(given))
    gap, nearest = tree.query(_xy(table))
    spacing = np.median(tree.query(_xy(given), 2)[0][:, 1])
    if (share := (gap > 3 * spacing).mean()) > 0.02:
        message = (
            f"{share:.0%} of the {what} are far from any row of the grid, and took its covariates "
            "from the nearest."
        )
        raise_doubts([AssumptionWarning(message)])
    new = [n for n in given if find_column(table, n) is None and fold(n) not in ("area", "effort")]
    joined = table.copy()
    for name in new:
        joined[name] = given[name].to_numpy()[nearest]
    return joined
