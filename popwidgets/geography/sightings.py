"""What a table of sightings says of each: its transect, its distance, and the nearest track."""

import numpy as np
import pandas as pd
import shapely

from popwidgets.common.arrays import Array
from popwidgets.errors import AssumptionWarning, listing, raise_doubts
from popwidgets.geography import coordinates, labels
from popwidgets.geography.tracks import Tracks
from popwidgets.tables import names, units
from popwidgets.tables.columns import ColumnName, Columns

_GPS_ERROR_KM = 0.1
_DISTANCE = {
    "distance",
    "distances",
    "dist",
    "perp",
    "perpendicular",
    "radial",
    "pdist",
    "perpdist",
}
_DISTANCE |= {"distbegin", "distend", "distancia", "distanz", "abstand", "entfernung", "afstand"}
_OF_A_SIGHTING = {"to", "from", "the", "line", "transect", "track", "point", "observer", "animal"}
_OF_A_SIGHTING |= {"bird", "group", "object", "sighting", "detection", "estimated", "measured"}
_OF_A_SIGHTING |= {"band", "class", "bin", "begin", "end", "min", "max", "perpendiculaire"}


def distance_columns(table: pd.DataFrame) -> list[ColumnName]:
    """The columns that say how far off each sighting was. 'Distance to coast' is not one."""
    words = {column: set(names.parse(column).words) for column in table.columns}
    return [c for c, own in words.items() if own & _DISTANCE and own <= _DISTANCE | _OF_A_SIGHTING]


def warn_of_other_distances(table: pd.DataFrame) -> None:
    """Before distances are worked out, name any column that might hold them already."""
    if others := [c for c in table.columns if _DISTANCE.intersection(names.parse(c).words)]:
        message = (
            f"Distances were worked out from the positions. If {listing(map(repr, others))} holds "
            "the distances of the sightings, call it 'distance'."
        )
        raise_doubts([AssumptionWarning(message)])


def without_empty_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out rows with no position and no distance, such as a flat file's empty transects."""
    position, measured = coordinates.pair_of_columns(table, ""), distance_columns(table)
    telling = [*position[0], *measured] if position and measured else table.columns
    return table[table[telling].notna().any(axis=1)]


def reach(table: pd.DataFrame, gap: Array, unit: str) -> float:
    """The km from a track beyond which a sighting is in doubt. `gap` is how far each one is."""
    furthest = []
    for column in distance_columns(table):
        values = Columns(table).numbers(column, needed=False)  # bands may be written as text
        stated = names.parse(column).unit
        km = units.metres(stated if stated in units.METRES else unit) / 1000
        if not np.isnan(values).all():
            furthest.append(np.nanmax(np.abs(values)) * km)
    if furthest:
        return 2 * max(furthest) + _GPS_ERROR_KM
    # The median, since a share of the sightings may have been made off effort.
    return 10 * float(np.median(gap)) + _GPS_ERROR_KM if len(gap) else 0


def own_transects(table: pd.DataFrame, tracks: Tracks) -> Array | None:
    """The label of each sighting's track, if the table says."""
    columns, known = Columns(table), set(tracks.table[labels.LABEL])
    stems = labels.TRANSECTS + (labels.POINTS if tracks.are_points else ())
    stated = labels.label_column(table, stems)
    column = labels.label_column(table, ["sample"]) if stated is None else stated
    if column is None:
        return None
    codes, given = columns.labels(column, needed=stated is not None)
    own = np.array([*(labels.meant_by(label, known) for label in given), None], object)[codes]
    if stated is None and pd.isna(own).any():
        return None  # a Sample.Label may be that of a segment, from an earlier cutting
    fix = f"Give it the label that its track has ({listing(sorted(known))}), or drop that column."
    columns.refuse(pd.isna(own), column, "names no track", fix)
    return own


def nearest(places: Array, own: Array | None, shapes: Array, of: pd.Series) -> tuple[Array, Array]:
    """For each place the nearest shape, among those `of` its `own` transect; and how near it is."""
    groups = [(np.ones(len(places), bool), np.arange(len(shapes)))]
    if own is not None:
        groups = [(own == label, np.flatnonzero(of == label)) for label in set(own)]
    found, gap = np.zeros(len(places), int), np.full(len(places), np.inf)
    for rows, among in groups:
        if len(among):
            (_, best), gap[rows] = shapely.STRtree(shapes[among]).query_nearest(
                places[rows], return_distance=True, all_matches=False
            )
            found[rows] = among[best]
    return found, gap
