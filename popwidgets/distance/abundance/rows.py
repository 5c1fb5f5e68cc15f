"""The rows of a table of estimates: strata, occasions, species or habitats, and their total."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.distance.abundance.transect_columns import divide, values_of_transects
from popwidgets.distance.survey import Transects
from popwidgets.distance.survey.truncation import Detections
from popwidgets.errors import (
    AssumptionWarning,
    DataError,
    PopwidgetsWarning,
    SmallSampleWarning,
    listing,
    one_of,
)
from popwidgets.tables.columns import ColumnName, Columns
from popwidgets.tables.labels import Labels, label_text
from popwidgets.tables.names import PERIOD

NO_EFFORT = (
    "There is no density or abundance, because the data have no Effort column. Name yours with "
    "columns={'Effort': 'your name'}, or join a table of effort with distance.read(effort=). If "
    "every transect is listed and all had one effort, give it as transect_effort."
)
ONLY_A_PART = "This is the curve for {} alone. The whole fit has the density and the abundance."


@dataclass(frozen=True)
class Request:
    """What to estimate. The fields are the arguments of `density` and its relatives."""

    quantity: str
    by: ColumnName | None = None
    total: str | None = None
    groups: bool = False
    unidentified: str | None = None
    contrast: tuple[str, Hashable, Hashable] | None = None
    """'difference' or 'ratio', and the names of the two rows."""
    years: tuple[float, ...] | None = None
    """The time of each row, if what is wanted is the factor by which they grow in a year."""


def require_transects(detections: Detections) -> tuple[Transects, Array]:
    """The transects, and the transect of each detection."""
    if detections.part:
        raise DataError(ONLY_A_PART.format(detections.part))
    if detections.survey.transects is None:
        raise DataError(NO_EFFORT)
    return detections.survey.transects, detections.transect


def survey_notes(detections: Detections) -> list[str]:
    """What a reader of any table of estimates from this survey should know."""
    survey, notes = detections.survey, []
    transects, transect = require_transects(detections)
    counts = np.bincount(transects.block[transect], minlength=len(transects.in_each_block))
    if str(survey.multipliers):
        notes.append(f"Estimates are divided by {survey.multipliers}.")
    if empty := listing(map(transects.block_name, np.flatnonzero(counts == 0))):
        notes.append(
            f"No detections in {empty}: the estimate there is 0, and the data give it no interval."
        )
    if single := listing(map(transects.block_name, np.flatnonzero(counts == 1))):
        notes.append(f"A single detection in {single}: its interval is rough.")
    if transects.areas is None and len(counts) > 1:
        how = "equally" if survey.equal_strata else "by their effort"
        notes.append(f"With no areas, Total weights the strata {how}.")
    if len(transects.occasions.names) > 1:
        notes.append(f"Each value of {survey.occasion!r} is a repeat survey of the area.")
    return notes


def row_names(names: list[str]) -> list[str]:
    """Names for rows of estimates, ending in Total, which no other row may be called."""
    return [f"{name} (label)" if name == "Total" else name for name in names] + ["Total"]


def _of_blocks(labels: Labels, share: Array) -> tuple[Array, Array]:
    """A row for each label, over the blocks that have it; and the area of each row."""
    belongs = labels.codes == np.arange(len(labels.names))[:, None]  # (rows, blocks)
    weights = (belongs * share)[..., None]
    return weights, weights.sum(axis=(1, 2))


class Rows:
    """The rows that a request asks of one survey, each as weights on its blocks and kinds."""

    index: pd.Index
    weights: Array
    """As (rows, blocks, kinds): the area for which each density stands."""

    def __init__(self, detections: Detections, request: Request) -> None:
        self.detections, self.request, survey = detections, request, detections.survey
        transects, self.transect = require_transects(detections)
        self.transects = transects
        self.order = np.arange(len(transects.effort))
        """The survey's own position for each of `transects`, which `by` may divide anew."""
        self.notes: list[str] = []
        one_of("quantity", request.quantity, ("density", "abundance"))
        if request.quantity == "abundance" and transects.areas is None:
            raise DataError(f"There is no abundance, because {transects.no_area}. Use density().")
        self.doubts: list[PopwidgetsWarning] = []
        singly = survey.size is None or request.groups
        self.size = (
            np.ones(len(detections.rows)) if singly else np.asarray(survey.size)[detections.rows]
        )
        self.kind, self.kinds = np.zeros(len(detections.rows), int), 1
        """Each detection's kind, such as its species, and the number of kinds."""
        self.unknown = -1
        """The kind that is unidentified, if any is."""
        self.value: Array | None = None
        """Each detection's value of `by`, if that column has divided the blocks."""
        self._weigh()
        things = "groups" if singly else "individuals"
        if survey.size is None:
            things = "objects"
        self.unit = f"number of {things}"
        if request.quantity == "density":
            self.unit = f"{things} {survey.units.per_area}"
        if request.contrast:
            kind, *pair = request.contrast
            self.pair = [self._row(name) for name in pair]
            sign = " − " if kind == "difference" else " / "
            self.index = pd.Index([sign.join(self.index[self.pair])], name=kind)
            self.unit = f"{kind} of {self.unit}"
        if request.years:
            self.index = pd.Index(["trend"], name="quantity")

    def _row(self, name: Hashable) -> int:
        if label_text(name) not in self.index:
            raise DataError(f"There is no estimate for {name!r}; there are {listing(self.index)}.")
        return self.index.get_loc(label_text(name))

    def _weigh(self) -> None:
        """Set `weights` and `index`: a row for each value of `by`, and one for their total."""
        transects, survey, request = self.transects, self.detections.survey, self.request
        area = transects.areas if transects.areas is not None else self._covered(transects.effort)
        if survey.equal_strata:
            area = np.ones(len(area))
        # A block's share in the mean over its stratum's occasions, and in that over strata.
        over_occasions = 1 / np.bincount(transects.strata.codes)[transects.strata.codes]
        over_strata = np.ones(len(area))
        if survey.average_strata:
            over_strata = 1 / np.bincount(transects.occasions.codes)[transects.occasions.codes]
        by = None if request.by is None else survey.columns.name(request.by)
        by_stratum = by in (None, survey.column_for("Region.Label"))
        if by_stratum:
            names = transects.strata.names
            weights, extent = _of_blocks(transects.strata, area * over_occasions)
        elif by == survey.occasion:
            if transects.areas is None and len(transects.strata.names) > 1:
                # Each stratum keeps one weight, or a shift of effort would pass for a change.
                stratum = transects.strata.codes
                area = np.bincount(stratum, area * over_occasions)[stratum]
            names = transects.occasions.names
            weights, extent = _of_blocks(transects.occasions, area * over_strata)
            self._warn_of_unlike_occasions(by, extent)
        elif (values := self._own_effort(by)) is not None:
            names = values.names
            weights, extent = self._divide(by, values, area * over_occasions * over_strata)
        else:
            names = self._classify(str(by))
            weights, extent = self._of_kinds(area * over_occasions * over_strata)
        if request.unidentified is not None and self.unknown < 0:
            raise DataError("unidentified needs by= to name the column of species.")
        total = one_of("total", request.total, (None, "add", "average"))
        if by_stratum:
            total = total or ("average" if survey.average_strata else "add")
        elif total is None and not request.contrast:
            raise DataError(
                f"Say how the values of {by!r} combine: total='add' for parts of one population, "
                "such as species, or total='average' for repeats of it, such as years."
            )
        overall = weights.mean(axis=0) if total == "average" else weights.sum(axis=0)
        are_parts = by_stratum or (self.transects is not transects and not self._are_repeats(by))
        whole = extent.sum() if are_parts and total == "add" else extent.mean()
        self.weights, extent = np.concatenate([weights, [overall]]), np.append(extent, whole)
        if request.quantity == "density":
            self.weights /= extent[:, None, None]
        if names == [""]:
            names, self.weights = [], self.weights[-1:]
        self.index = pd.Index(row_names(names), name="stratum" if by_stratum else str(by))

    def _of_kinds(self, share: Array) -> tuple[Array, Array]:
        """A row for each identified kind, over every block; and the area of each row."""
        named = np.eye(self.kinds)
        if self.unknown >= 0:
            named = np.delete(named, self.unknown, axis=0)
        return named[:, None] * share[:, None], np.full(len(named), share.sum())

    def _warn_of_unlike_occasions(self, by: ColumnName, extent: Array) -> None:
        if not self.transects.is_complete:
            message = (
                f"The values of {by!r} cover different areas, as some lack a stratum. Compare "
                "them on the strata that they share."
            )
            self.doubts.append(AssumptionWarning(message))
        elif self.transects.areas is not None:
            self._warn_of_unlike_areas(by, extent)

    def _warn_of_unlike_areas(self, by: ColumnName, extent: Array) -> None:
        if np.ptp(extent) > 1e-9 * extent.max():
            message = f"The values of {by!r} cover different areas: compare their densities."
            self.doubts.append(AssumptionWarning(message))

    def _are_repeats(self, by: ColumnName) -> bool:
        """Whether each value of a column stands for the whole area, as a year does."""
        return self.request.total == "average" or by in PERIOD

    def _own_effort(self, by: ColumnName) -> Labels | None:
        """Each transect's value of a column, if each value is to be set against its own effort."""
        if self.request.unidentified is not None:
            return None
        values, doubts = values_of_transects(self.detections.survey, by)
        self.doubts += doubts
        if values is None:
            return None
        if self.request.quantity == "abundance" and not self._are_repeats(by):
            # Sharing out the whole area's animals allows for the error in each value's area.
            self.notes.append(
                f"Each value of {by!r} is taken to have the share of the area that it has of the "
                "effort. If the transects were not placed so, make it the strata, with their areas."
            )
            return None
        self.notes.append(
            f"Column {by!r} describes whole transects: each value has its own effort."
        )
        return values

    def _divide(self, by: ColumnName, values: Labels, share: Array) -> tuple[Array, Array]:
        """Make blocks of the values. Returns the weights of the rows, and the area of each row."""
        whole = self.transects.sum_by_block(self.transects.effort)
        self.transects, self.order, (value, names), parent = divide(self.transects, values)
        self.transect = np.argsort(self.order)[self.transect]
        self.value = value[self.transects.block[self.transect]]
        limits.require(f"estimates by {by!r}", len(names) * len(parent), limits.CELLS, "Use fewer.")
        share = share[parent]
        if not self._are_repeats(by):  # parts of the area, in proportion to their effort
            share *= self.transects.sum_by_block(self.transects.effort) / whole[parent]
        weights, extent = _of_blocks(Labels(value, names), share)
        if self.request.quantity == "abundance":
            self._warn_of_unlike_areas(by, extent)
        if len(lone := np.flatnonzero(self.transects.in_each_block == 1)):
            message = (
                f"There is only one transect, in some stratum, for {by!r} of "
                f"{listing(dict.fromkeys(names[v] for v in value[lone]))}. Its count is assumed to "
                "be Poisson, which understates the variance if animals clump."
            )
            self.doubts.append(SmallSampleWarning(message))
        return weights, extent

    def _classify(self, by: str) -> list[str]:
        """Sort the detections into kinds by a column, and name the kinds that get a row."""
        columns = Columns(self.detections.survey.table.iloc[self.detections.rows])
        self.kind, names = labels = columns.labels(by)
        columns.refuse_lookalikes(by, labels)
        self.kinds = len(names)
        cells = self.kinds * max(
            len(self.transects.effort), self.kinds * len(self.transects.starts)
        )
        limits.require(f"estimates by {by!r}", cells, limits.CELLS, "Use fewer values.")
        if self.request.unidentified is None:
            return names
        label = label_text(self.request.unidentified)
        if label not in names or len(names) < 2:
            raise DataError(
                f"unidentified must be one of several values of {by!r}: {listing(names)}."
            )
        self.unknown = names.index(label)
        return [name for name in names if name != label]

    def _covered(self, effort: Array) -> Array:
        return self.detections.covered_area(self.transects.sum_by_block(effort))
