"""Telling which upload is which part of a survey that is to be mapped."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from popwidgets import datasets, distance
from popwidgets.common.settings import Arguments
from popwidgets.distance.surface.grids import open_cells
from popwidgets.distance.surface.parts import on_disk
from popwidgets.distance.surface.segments import open_segments
from popwidgets.distance.survey.joining import open_part
from popwidgets.errors import DataError, collect_doubts
from popwidgets.panels.controls import Values
from popwidgets.panels.data.files import File
from popwidgets.tables.columns import fold
from popwidgets.tables.read import Upload, read_table, read_tables, sheet_names
from popwidgets.tables.reading import Choice, Question, Reading

_BESIDE_A_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NAMED = {
    "data": ("sighting", "observation", "obs"),
    "segments": ("seg", "effort"),
    "tracks": ("track", "point", "station"),
    "grid": ("grid", "pred", "covariate", "bathy", "depth", "habitat"),
}
"""Words in the name of a file or a sheet that tell its part, if its columns do not."""


def sort_out(uploads: Sequence[Upload]) -> dict[str, Upload]:
    """Each upload as the "data", the "segments", the "tracks", the "grid" or the "region"."""
    parts: dict[str, Upload] = {}
    for upload in _with_shapefile_zipped(uploads):
        if upload.name.lower().endswith(".json"):  # which Jupyter might take for its own settings
            upload = Upload(f"{upload.name[:-5]}.geojson", upload.content)
        part = _part_of(upload)
        if part in parts:
            raise DataError(
                f"{parts[part].name} and {upload.name} both look like the "
                f"{'sightings' if part == 'data' else part}. Upload one survey at a time, with "
                "sightings, segments, tracks or grid in the name of each table."
            )
        parts[part] = upload
    return parts


def _with_shapefile_zipped(uploads: Sequence[Upload]) -> list[Upload]:
    """A shapefile is several files. Those that came together are kept as one zip."""
    others, shapefiles = [], dict[str, list[Upload]]()
    for upload in uploads:
        if upload.name.lower().endswith(_BESIDE_A_SHAPEFILE):
            shapefiles.setdefault(Path(upload.name).stem, []).append(upload)
        else:
            others.append(upload)
    for stem, members in shapefiles.items():
        if not {".shp", ".shx"} <= {Path(member.name).suffix.lower() for member in members}:
            raise DataError(
                f"A shapefile is several files. Choose or drop {stem}.shp, .shx, .dbf and .prj "
                "all at once, or zip them."
            )
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for member in members:
                archive.writestr(zipfile.ZipInfo(Path(member.name).name), member.content)
        others.append(Upload(f"{stem}.zip", content.getvalue()))
    return others


def _part_of(upload: Upload) -> str:
    from popwidgets.geography import features

    if upload.name.lower().endswith(features.ENDINGS):
        with on_disk(upload) as file:
            try:
                return (
                    "region" if features.read_features(file).of_kind(features.AREAS) else "tracks"
                )
            except DataError:  # reading it in earnest says why
                return "tracks" if file.suffix.lower() == ".gpx" else "region"
    if len(sheet_names(upload)) > 1:
        return "data"
    try:
        with collect_doubts():  # they are raised again when the file is read in earnest
            return _part_of_table(read_table(upload), upload.name)
    except DataError:
        return _by_name(upload.name) or "data"


def _by_name(name: str) -> str | None:
    named = [part for part, words in _NAMED.items() if any(word in fold(name) for word in words)]
    return named[0] if len(named) == 1 else None


def is_a_guess(upload: Upload) -> bool:
    """Whether a table was taken for the sightings only because nothing says what it is."""
    if _by_name(upload.name) or len(sheet_names(upload)) > 1:
        return False
    try:
        with collect_doubts():
            return not _has_distances(read_table(upload))
    except DataError:
        return False


def _has_distances(table: pd.DataFrame) -> bool:
    return any(map(open_part(table, None).has, ("distance", "distbegin", "radial")))


def _part_of_table(table: pd.DataFrame, name: str) -> str:
    from popwidgets.geography.coordinates import pair_of_columns

    if pair_of_columns(table, "end", "to", "2"):
        return "tracks"
    if _has_distances(table):
        return "data"
    as_segments = open_segments(table, None)
    if as_segments.has("Effort") and as_segments.has("Sample.Label"):
        return "segments"
    return "grid" if open_cells(table).has("area") else _by_name(name) or "data"


def sheets_of(file: File) -> Values:
    """The controls for a workbook or an R file that holds several parts, each on one sheet."""
    if len(sheet_names(file.current())) < 2:
        return {}
    found: dict[str, list[str]] = {}
    with collect_doubts():
        tables = read_tables(file.current())
        for name, table in tables.items():
            found.setdefault(_part_of_table(table, name), []).append(name)
        # Only sightings that name their segments can go with those, as dsm's obsdata do.
        if "segments" in found and len(found.get("data", [])) > 1:
            labelled = (n for n in found["data"] if open_part(tables[n], None).has("Sample.Label"))
            found["data"] = list(labelled)
    clear = {part: names[0] for part, names in found.items() if len(names) == 1}
    return {"sheet" if part == "data" else part: name for part, name in clear.items()}


def whats_next(names: Sequence[str]) -> Question:
    """What to upload, given what the survey lacks."""
    wanted = {
        "the effort": "the tracks (GPX, or a table of end points) or a table of segments",
        "the area to map": "the region's outline (GeoJSON, KML, a shapefile) or a grid of cells",
    }
    wanted["the outline in which the tracks lie"] = "it as GeoJSON, KML or a shapefile"
    choices = tuple(Choice(f"Upload or drop {wanted[name]}", {}) for name in names)
    return Question(f"The sightings are in. A map also needs {' and '.join(names)}.", choices)


def reading_so_far(table: pd.DataFrame, columns: Arguments | None) -> Reading:
    """How the sightings read by themselves, while the other parts or the units are awaited."""
    try:
        with collect_doubts():
            return distance.check(table, columns=columns)
    except DataError:  # their distances may be yet to come, from their positions
        return Reading("sightings", {}, tuple(table.columns), (), "", (), (), {})


def example_workbook() -> bytes:
    """The coast survey, with a sheet for each part and the units in its headers."""
    sheets = {
        "sightings": datasets.load("coast").rename(columns={"distance": "distance (m)"}),
        "segments": datasets.load("coast_segments").rename(columns={"Effort": "Effort (km)"}),
        "grid": datasets.load("coast_grid")[["x", "y", "Area", "depth"]],
    }
    content = io.BytesIO()
    with pd.ExcelWriter(content) as workbook:
        for name, table in sheets.items():
            table.rename(columns={"Area": "area (km2)"}).to_excel(
                workbook, sheet_name=name, index=False
            )
    return content.getvalue()
