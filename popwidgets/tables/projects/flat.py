"""Joining a survey's layers into a flat file, in which a transect with nothing seen keeps a row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from popwidgets.errors import DataError, ReadingWarning, listing, raise_doubts
from popwidgets.tables.columns import fold
from popwidgets.tables.files.account import Shared, runs
from popwidgets.tables.projects.commands import Command
from popwidgets.tables.projects.layers import Layer
from popwidgets.tables.projects.selection import selected
from popwidgets.tables.projects.survey import Field, ProjectSurvey

_TAKEN_BY_NAME = (
    *("Region.Label", "stratum", "Area", "Sample.Label", "transect", "Effort", "transect_order"),
    *("distance", "distbegin", "distend", "radial", "radial distance", "angle"),
    *("size", "group size", "cluster size", "object", "detected"),
)
"""A field that has one of these names without having that role must be renamed."""


class Grouping(NamedTuple):
    """The layers whose rows are the transects and the strata of one analysis."""

    samples: int
    strata: int | None
    """With None, all the transects are one stratum with the whole area."""


def column_names(survey: ProjectSurvey) -> dict[Field, str]:
    """Each field's column: its role, or its own name, after its layer's if that would mislead."""
    names = {field: role for role, field in survey.roles.items()}
    taken = {fold(name) for name in (*_TAKEN_BY_NAME, *survey.roles, "Label")}
    for depth, layer in reversed(list(enumerate(survey.layers))):
        for name in layer.table:
            if Field(depth, name) not in names:
                column = name
                while fold(column) in taken:
                    column = f"{layer.name} {column}"
                names[Field(depth, name)] = column
                taken.add(fold(column))
    return names


def whole_survey(survey: ProjectSurvey) -> pd.DataFrame:
    """All of a survey's data, with the strata and the transects that its definition gives."""
    return flatten(survey, Grouping(survey.sample_depth, survey.stratum_depth))


def flatten(
    survey: ProjectSurvey,
    grouping: Grouping,
    selections: Sequence[Command] = (),
    wanted: Sequence[Field] = (),
) -> pd.DataFrame:
    """The flat file of the rows that meet every selection.

    It has every field but the labels of the layers, which come only if they are `wanted`.
    """
    ids, notes = _join(survey, grouping, selections)
    names = column_names(survey)
    table = pd.DataFrame(index=ids.index)
    if grouping.strata is not None:
        table["Region.Label"] = _labels(survey.layers[grouping.strata], ids[grouping.strata])
    if "Area" in survey.roles:
        table["Area"] = _total(survey, "Area", ids, grouping.strata)
    within = None if grouping.strata is None else ids[grouping.strata]
    table["Sample.Label"] = _labels(survey.layers[grouping.samples], ids[grouping.samples], within)
    if "Effort" in survey.roles:
        table["Effort"] = _total(survey, "Effort", ids, grouping.samples)
    elif survey.transect == "point":
        table["Effort"] = 1.0
        notes.append("The survey has no field of effort, so each point counts as one visit.")
    for field, column in names.items():
        layer = survey.layers[field.depth]
        if column not in table and (field.name != layer.label or field in wanted):
            table[column] = layer.table[field.name].reindex(ids[field.depth]).to_numpy()

    # A transect needs one row even if nothing was seen. Its empty segments need none.
    has_sighting = ids[len(survey.layers) - 1].notna()
    is_seen_on = has_sighting.groupby(ids[grouping.samples]).transform("any")
    needed = has_sighting | ~(is_seen_on | ids[grouping.samples].duplicated())
    table, ids = table[needed].reset_index(drop=True), ids[needed]

    id_lists = {depth: Shared(ids[depth].fillna(0).astype(int).tolist()) for depth in ids}
    table.attrs = {
        "origins": {
            column: (survey.layers[field.depth].name, id_lists[field.depth])
            for field, column in names.items()
        },
        "effort_by": (),  # which says that every transect is listed
        "rows": runs(np.array(id_lists[len(survey.layers) - 1])),
        "notes": (*notes, "A row's number is its ID in Distance."),
        "no_role": [
            c for f, c in names.items() if c in table and c not in survey.roles and f.depth
        ],
    }
    _state_settings(table, survey)
    return table


def _state_settings(table: pd.DataFrame, survey: ProjectSurvey) -> None:
    """Record the units, and whatever else `distance.fit` must be told of this survey."""
    measure = "radial" if "radial" in survey.roles else "distance"
    columns = {"distance_unit": measure, "area_unit": "Area"}
    if survey.transect == "line":
        columns["effort_unit"] = "Effort"
    units = {name: unit for name, role in columns.items() if (unit := survey.unit_of(role))}
    table.attrs["units"] = units
    table.attrs["column_units"] = {columns[name]: unit for name, unit in units.items()}
    settings: dict[str, object] = {"transect": survey.transect}
    if survey.sampling_fraction != 1:
        settings["sampling_fraction"] = survey.sampling_fraction
    if angle_unit := survey.unit_of("angle"):
        settings["angle_unit"] = angle_unit
    table.attrs["settings"] = settings


def _join(
    survey: ProjectSurvey, grouping: Grouping, selections: Sequence[Command]
) -> tuple[pd.DataFrame, list[str]]:
    """For each row of the flat file its ID in every layer, a column to each depth; and notes."""
    notes, doubts = [], []
    ids = pd.DataFrame()
    for depth, layer in enumerate(survey.layers):
        kept = pd.Series(True, layer.table.index)
        for command in selections:
            if survey.depth_of(command.number("layertype")) == depth:
                kept &= selected(layer, command)
                criterion = command.switches["criterion"]
                notes.append(f"The data filter keeps the rows of {layer.name} where {criterion}.")
        if layer.stated_rows > len(layer.table):
            doubts.append(
                f"The layer {layer.name} should have {layer.stated_rows:,} rows, and has "
                f"{len(layer.table):,}. It may be damaged, or have been copied while it was open."
            )
        rows = pd.DataFrame({depth: layer.table.index[kept]})
        if depth == 0:
            ids = rows
            continue
        above = survey.layers[depth - 1]
        if len(strays := layer.table.index[~layer.parent.isin(above.table.index)]):
            doubts.append(
                f"Rows {listing(strays)} of {layer.name} belong to no row of {above.name}, and "
                "were left out."
            )
        rows[depth - 1] = layer.parent[kept].fillna(-1).to_numpy()
        ids = ids.merge(rows, how="left", on=depth - 1)
        if depth <= grouping.samples and (is_bare := ids[depth].isna()).any():
            bare = listing(_labels(above, ids[depth - 1])[is_bare])
            doubts.append(
                f"{above.name} {bare} has no {layer.name}, and is left out with its area."
            )
            ids = ids[~is_bare]
    if ids.empty:
        what = "The data filter keeps" if selections else "The project has"
        raise DataError(f"{what} no rows of {survey.layers[grouping.samples].name}.")
    raise_doubts(map(ReadingWarning, doubts))
    return ids.reset_index(drop=True), notes


def _labels(layer: Layer, ids: pd.Series, within: pd.Series | None = None) -> pd.Series:
    """The label of each row. Distance goes by IDs, so one that is blank or shared gains its ID."""
    rows = pd.DataFrame({"id": ids, "within": 0 if within is None else within}).drop_duplicates()
    written = layer.table[layer.label].reindex(rows["id"]) if layer.label else [None] * len(rows)
    rows["label"] = ["" if pd.isna(label) else str(label).strip() for label in written]
    rows["alike"] = [fold(label).lstrip("0") for label in rows["label"]]
    is_unclear = rows.duplicated(["within", "alike"], keep=False) | (rows["label"] == "")
    numbered = (rows["label"] + " #" + rows["id"].astype(int).astype(str)).str.strip()
    return ids.map(
        dict(zip(rows["id"], np.where(is_unclear, numbered, rows["label"]), strict=True))
    )


def _total(survey: ProjectSurvey, role: str, ids: pd.DataFrame, depth: int | None) -> pd.Series:
    """The area of each row's stratum or the effort of its transect, added up from any parts."""
    own_depth, name = survey.roles[role]
    layer, whole = survey.layers[own_depth], ids[depth or 0]
    parts = pd.DataFrame({"whole": whole, "part": ids[own_depth]}).dropna().drop_duplicates()
    if not parts["part"].is_unique:
        raise DataError(
            f"The field {name!r} is in the layer {layer.name}, so it gives no {role.lower()} for "
            f"each row of {survey.layers[depth or 0].name}."
        )
    values = layer.table[name]
    if values.dtype.kind not in "iuf" and values.notna().any():
        raise DataError(f"The field {name!r} of the layer {layer.name} must hold numbers.")
    parts["value"] = values.astype(float).reindex(parts["part"]).to_numpy()
    # One part that is blank, or an area of 0, leaves the whole unknown.
    is_unknown = parts["value"].isna() | ((parts["value"] == 0) & (role == "Area"))
    totals = parts.groupby("whole")["value"].sum().mask(is_unknown.groupby(parts["whole"]).any())
    return whole.map(totals)
