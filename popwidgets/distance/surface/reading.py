"""`read_spatial`: the files of a survey that is to be mapped, as one table and its other parts."""

import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from popwidgets.distance.surface.parts import PARTS, Parts
from popwidgets.errors import DataError
from popwidgets.tables.read import Source, Upload, read_table, sheet_names

if TYPE_CHECKING:
    from popwidgets.geography import Region


def read_spatial(
    path: Source | pd.DataFrame,
    *,
    segments: Source | pd.DataFrame | None = None,
    tracks: Source | pd.DataFrame | None = None,
    grid: Source | pd.DataFrame | None = None,
    region: "Source | Region | None" = None,
    crs: str | None = None,
    unit: str | None = None,
    stratum: str | None = None,
    layer: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read the parts of a survey for `analyse_surface`.

    It needs the effort, as `segments` or as `tracks`; and the cells, as a `grid` or a `region`.

    Parameters
    ----------
    path
        The sightings: a file or a DataFrame. With segments, each has its `Sample.Label`; with
        tracks, its position.
    segments, grid
        As in `density_surface` and `Surface.abundance`: a file, a sheet of `path`, or a DataFrame.
        With a region, a grid that has no `area` just gives covariates to what is nearest.
    tracks
        As in `geography.read_tracks`. They need a region.
    region, unit, stratum, layer
        As in `geography.read_region`, or a `Region`.
    crs
        The coordinate system of columns x and y; and of the region, if its file is not clear.
    options
        Those of `read_table`, for the sightings.

    Returns
    -------
    DataFrame
        The sightings, with the other parts in their `attrs`. Some rows of it, such as those of one
        species, keep all the effort.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> files = {part: datasets.path(f"coast_{part}") for part in ("segments", "grid")}
    >>> survey = distance.read_spatial(datasets.path("coast"), **files)
    >>> units = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}
    >>> len(distance.analyse_surface(survey, key="hn", **units).segments)
    369
    """
    sheets = [] if isinstance(path, pd.DataFrame) else sheet_names(path)

    def table_of(given: Source | pd.DataFrame | None) -> pd.DataFrame | None:
        if given is None or isinstance(given, pd.DataFrame):
            return given
        if isinstance(given, str) and given in sheets and not isinstance(path, pd.DataFrame):
            return read_table(path, sheet=given)
        return read_table(given)

    if segments is not None and tracks is not None:
        raise DataError("Give segments= or tracks=, and not both: tracks are cut into segments.")
    table = path.copy() if isinstance(path, pd.DataFrame) else read_table(path, **options)
    table.attrs[PARTS] = Parts(
        table_of(segments),
        tracks if _has_shapes(tracks) else table_of(tracks),
        table_of(grid),
        region,
        crs,
        {"unit": unit, "stratum": stratum, "layer": layer},
    )
    return table


def _has_shapes(given: Source | pd.DataFrame | None) -> bool:
    if given is None or isinstance(given, pd.DataFrame):
        return False
    from popwidgets.geography.features import ENDINGS

    return (given.name if isinstance(given, Upload) else os.fspath(given)).lower().endswith(ENDINGS)
