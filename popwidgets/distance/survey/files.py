"""A survey from one file, from several sheets of a workbook, or from several files."""

import os
from typing import Any

import pandas as pd

from popwidgets.common.settings import Arguments
from popwidgets.distance.survey import roles
from popwidgets.distance.survey.joining import flatten, open_part
from popwidgets.errors import DataError, collect_doubts, listing, raise_doubts
from popwidgets.tables import names
from popwidgets.tables.columns import ColumnMapping, as_names, find_column
from popwidgets.tables.files.opened import OpenFile
from popwidgets.tables.read import Source, Upload, open_file, read_table, read_tables


def read_files(
    path: Source,
    *,
    effort: Source | pd.DataFrame | None = None,
    regions: Source | pd.DataFrame | None = None,
    columns: ColumnMapping | None = None,
    **options: Any,
) -> pd.DataFrame:
    """`distance.read`, for anything but a project."""
    try:
        with collect_doubts() as doubts:
            return _read(open_file(path), effort, regions, columns, options)
    finally:
        # A sheet may be looked at twice. Its warnings may also explain an error, so they go out.
        raise_doubts({str(doubt): doubt for doubt in doubts}.values())


def _read(
    file: OpenFile,
    effort: Source | pd.DataFrame | None,
    regions: Source | pd.DataFrame | None,
    columns: ColumnMapping | None,
    options: Arguments,
) -> pd.DataFrame:
    given = {
        kind: _table(source, file, options)
        for kind, source in (("samples", effort), ("regions", regions))
        if source is not None
    }
    if len(file.names) > 1 and options.get("sheet") is None:
        others = [name for name in (effort, regions) if isinstance(name, str)]
        given = _parts_of(file, columns, options, others, given) | given
    if "samples" not in given and regions is not None:
        raise DataError("regions needs a table of effort too. Give it with effort=.")
    if "samples" not in given:
        return read_table(file, **options)
    if "observations" not in given:
        given["observations"] = read_table(file, **options)
    return flatten(**given, columns=columns)


def _table(source: object, file: OpenFile, options: Arguments) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    shared = {name: options[name] for name in ("encoding", "decimal") if name in options}
    if isinstance(source, str | int) and str(source) in file.names:
        return read_table(file, sheet=str(source), **shared)
    if not isinstance(source, str | os.PathLike | Upload):
        raise DataError(
            f"effort and regions must each be a file or a sheet; got {source!r}. If every "
            "transect had the same effort, give it to fit as transect_effort."
        )
    return read_table(source, **shared)


def _parts_of(
    file: OpenFile,
    columns: ColumnMapping | None,
    options: Arguments,
    named: list[str],
    given: dict[str, pd.DataFrame],
) -> dict[str, pd.DataFrame]:
    """The tables of a workbook by kind, if they are the parts of one survey; otherwise none."""
    shared = {name: value for name, value in options.items() if name not in ("sheet", "text")}
    with collect_doubts() as doubts:
        tables = read_tables(file, **shared)
    kinds: dict[str, list[str]] = {}
    for name, table in tables.items():
        kind = None if name in named else kind_of(table, columns)
        if kind is not None and kind not in given:
            kinds.setdefault(kind, []).append(name)
    if "samples" in given and "flat" in kinds:  # sightings that repeat their transect's effort
        kinds.setdefault("observations", []).extend(kinds.pop("flat"))
    if "labels" in kinds and "detections" in kinds and "observations" not in kinds:
        kinds["observations"] = kinds["labels"]
    else:
        kinds.pop("detections", None)
        if "samples" not in given and "labels" in kinds:
            kinds.setdefault("samples", kinds["labels"])  # points, each visited once
    kinds.pop("labels", None)
    if "observations" not in kinds or not ("samples" in kinds or "samples" in given):
        return {}
    kinds.pop("flat", None)
    if several := [sheets for sheets in kinds.values() if len(sheets) > 1]:
        raise DataError(
            f"The sheets {listing(map(repr, several[0]))} are alike. Name the sheet of sightings "
            "with sheet=, and that of effort with effort=."
        )
    raise_doubts(doubts)
    text = [str(column) for column in as_names("text", options.get("text"))]
    parts = {}
    for kind, (name,) in kinds.items():
        own = [column for column in text if find_column(tables[name], column) is not None]
        as_text = text if kind == "observations" else own
        parts[kind] = (
            read_table(file, sheet=name, text=as_text, **shared) if as_text else tables[name]
        )
    return parts


def kind_of(table: pd.DataFrame, columns: ColumnMapping | None) -> str | None:
    """What part of a survey a table is, by its columns.

    That is the name of an argument of `flatten`; or "flat" for a whole survey, or "labels" for a
    table that only lists transects.
    """
    sheet = open_part(table, columns)
    effort_kinds = (roles.SNAPSHOTS, roles.VISITS, roles.START)
    has_effort = sheet.has("Effort") or any(kind.among(sheet.spare()) for kind in effort_kinds)
    if roles.has_distances(sheet):
        if sheet.has("Sample.Label"):
            return "flat" if sheet.has("Effort") else "observations"
        return "detections" if sheet.has("object") else None
    if has_effort and sheet.has("Sample.Label"):
        return "samples"
    by_place = not sheet.has("Sample.Label") or sheet.name("Sample.Label") in roles.SITE
    if sheet.has("Area") and by_place and (sheet.has("Region.Label") or names.PLACE.among(table)):
        return "regions"
    return "labels" if sheet.has("Sample.Label") else None
