"""The cells on which a surface predicts, and which of them lie beyond what was surveyed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull

from popwidgets.common import limits
from popwidgets.common.arrays import Array, in_batches
from popwidgets.errors import DataError, listing
from popwidgets.smoothing.terms import Terms, places
from popwidgets.tables import names, units
from popwidgets.tables.columns import Columns, Role, find_column
from popwidgets.tables.sheet import Sheet

_ROLES = {"area": Role("the area of the cell that lies in the region")}


@dataclass(frozen=True)
class Grid:
    """Checked cells."""

    columns: Columns
    area: Array
    """In the fit's unit of area."""
    matrix: Array
    beyond: dict[str, Array]
    """For each variable or pair of them, the cells that lie outside the segments' values."""

    @property
    def is_extrapolated(self) -> Array:
        return np.any([np.zeros(len(self.area), bool), *self.beyond.values()], axis=0)


def open_cells(table: pd.DataFrame) -> Sheet:
    """A grid with its column of areas found, even under a header such as 'Area (ha)'."""
    sheet = Sheet(table, _ROLES)
    sheet.take("area", [column for column in table if names.parse(column).words == ("area",)])
    return sheet


def read_grid(table: object, terms: Terms, segments: Columns, area_unit: str | None) -> Grid:
    """Check a grid. A cell that lacks anything is refused, as dropping it would lower a total."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise DataError("grid must be a table with a row for each cell, and it has none.")
    size = len(table) * terms.matrix.shape[1]
    limits.require("cells × coefficients", size, limits.CELLS, "Use larger cells.")
    sheet = open_cells(table)
    if not sheet.has("area"):
        unit = units.pretty(area_unit) if area_unit else "the square of the distances' unit"
        raise DataError(f"The grid needs a column 'area', with each cell's area in {unit}.")
    if absent := [name for name in terms.variables if find_column(table, name) is None]:
        raise DataError(f"The grid lacks {listing(map(repr, absent))}, which the formula uses.")
    if sheet.found["area"] in [find_column(table, name) for name in terms.variables]:
        raise DataError(
            f"The formula uses {sheet.found['area']!r}, which in a grid is the size of each cell. "
            "Give that covariate another name."
        )
    area = sheet.numbers("area")
    sheet.refuse(~(area >= 0), "area", "is blank or negative", "Give every cell its area.")
    if not area.any():
        raise DataError("Every cell of the grid has an area of 0.")
    if (stated := sheet.unit_of(sheet.found["area"], units.SQUARE_METRES)) and area_unit:
        area = area * units.square_metres(stated) / units.square_metres(area_unit)
    return Grid(sheet, area, terms.apply(table), _beyond(terms, segments, Columns(table)))


def _beyond(terms: Terms, segments: Columns, cells: Columns) -> dict[str, Array]:
    sets = [smooth.variables for smooth in terms.smooths]
    numeric = [column for column in terms.linear.columns if column not in terms.factors]
    beyond = {}
    for variables in [*sets, *((column,) for column in numeric)]:
        surveyed, wanted = places(segments, variables), places(cells, variables)
        beyond[" and ".join(map(str, variables))] = is_outside(surveyed, wanted)
    return beyond


def is_outside(surveyed: Array, wanted: Array) -> Array:
    """Which places lie outside the range of one variable, or the convex hull of two."""
    centre, spread = surveyed.mean(axis=0), surveyed.std(axis=0)
    surveyed, wanted = (surveyed - centre) / spread, (wanted - centre) / spread
    if surveyed.shape[1] == 1:
        return ((wanted < surveyed.min() - 1e-9) | (wanted > surveyed.max() + 1e-9))[:, 0]
    sides = ConvexHull(surveyed).equations  # each is an outward normal, and then an offset
    parts = [wanted[rows] @ sides[:, :2].T + sides[:, 2] for rows in in_batches(len(wanted))]
    return np.concatenate([(part > 1e-9).any(axis=1) for part in parts])
