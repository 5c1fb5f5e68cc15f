"""Putting the individuals of each transect in the order in which they were met."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popwidgets import limits
from popwidgets.errors import AssumptionWarning, DataError, Doubts, one_of
from popwidgets.results import Array
from popwidgets.tables.columns import Columns, Labels, as_table

ROLES = {
    "species": ("sp", "taxon"),
    "transect": ("Sample.Label", "line"),
    "position": ("order", "sequence"),
}


@dataclass(frozen=True)
class Sequences:
    """Individuals sorted by transect, then by position."""

    species: Labels
    transect: Labels
    doubts: Doubts


def read_sequences(
    species: Any, transect: Any, position: Any, mapping: Any, labels: Any, blanks: Any, ties: Any
) -> Sequences:
    """Check the arguments of `index`."""
    one_of("labels", labels, (None, "merge", "distinct"))
    one_of("blanks", blanks, (None, "drop"))
    one_of("ties", ties, (None, "rows"))
    columns = _columns(species, {"transect": transect, "position": position}, mapping)
    limits.require(
        "individuals", len(columns.table), limits.POINTS, "Analyse the sites separately."
    )
    met, doubts = columns.labels("species", False, strip=False), []
    runs = columns.table.attrs.get("rows", ())
    if columns.table.shape[1] == 1 and len(runs) > 1:
        message = (
            f"The file has an empty row above row {runs[1][1]}, which was passed over. If it marks "
            "a new transect, add a transect column."
        )
        doubts.append(AssumptionWarning(message))
    if labels is None:
        columns.refuse_lookalikes("species", met, ", or pass labels='merge' or labels='distinct'")
    elif labels == "merge":
        met = _merged(met)
    blank = met.codes < 0
    if blanks is None:
        fix = "Name each individual, or pass blanks='drop', which makes its neighbours a pair."
        columns.refuse(blank, "species", "is blank", fix)
    elif blank.any():
        doubts.append(
            AssumptionWarning(f"The blank species in {columns.rows(blank)} were dropped.")
        )
    lines = Labels(np.zeros(len(blank), np.int8), [""])
    if columns.has("transect"):
        lines = columns.labels("transect", ~blank)
        columns.refuse_lookalikes("transect", lines)
    order: Any = np.flatnonzero(~blank) if blank.any() else slice(None)
    if columns.has("position"):
        along = columns.numbers("position")
        columns.refuse(
            np.isnan(along) & ~blank, "position", "is blank", "Give each individual's place."
        )
        order = np.lexsort([along, lines.codes])
        order = order[~blank[order]]
        doubts += _ties(columns, order, along, lines.codes, met.codes, ties)
    elif (np.diff(lines.codes[order]) < 0).any():
        narrow = lines.codes.astype(
            np.int16 if len(lines.names) < 2**15 else int
        )  # sorts in linear time
        order = np.argsort(narrow, kind="stable")
        order = order[~blank[order]]
    return Sequences(
        Labels(met.codes[order], met.names), Labels(lines.codes[order], lines.names), tuple(doubts)
    )


def _columns(species: Any, others: dict[str, Any], mapping: Any) -> Columns:
    mapping = dict(mapping or {})
    if isinstance(species, pd.DataFrame):
        table = species
    else:
        letters = isinstance(species, str) and species.isalpha()
        table = as_table(
            list(species) if letters else species, "species", "a list of species, or a table"
        )
    for role, given in others.items():
        if isinstance(given, str):
            mapping[role] = given
        elif given is not None:
            values = as_table(given, role, f"a list for {role}")[role]
            if len(values) != len(table):
                raise DataError(
                    f"There are {len(table)} individuals, but {len(values)} values of {role}."
                )
            table, mapping[role] = table.assign(**{role: values.array}), role
    return Columns(table, ROLES, mapping)


def _merged(labels: Labels) -> Labels:
    first = {name: names[0] for names in labels.lookalikes() for name in names}
    codes, names = pd.factorize(np.array([first.get(name, name) for name in labels.names], object))
    return Labels(np.append(codes, -1)[labels.codes], [name.strip() for name in names])


def _ties(
    columns: Columns, order: Array, along: Array, line: Array, species: Array, ties: Any
) -> list[Any]:
    tied = (np.diff(along[order]) == 0) & (np.diff(line[order]) == 0)
    if not tied.any():
        return []
    where = np.zeros(len(along), bool)
    where[order[1:][tied]] = where[order[:-1][tied]] = True
    if not (tied & (np.diff(species[order]) != 0)).any():
        return [
            AssumptionWarning(
                f"Positions tie in {columns.rows(where)}, each within one species, so v "
                "is unaffected."
            )
        ]
    if ties is None:
        fix = "Their order changes v: break the ties, or pass ties='rows' if the rows are as met."
        columns.refuse(where, "position", "has tied positions", fix)
    return [
        AssumptionWarning(
            f"Positions tie in {columns.rows(where)}; the order of the rows was kept."
        )
    ]
