"""Telling which upload is which part of a distance survey: sightings, effort or regions."""

from collections.abc import Sequence
from typing import NamedTuple

from popwidgets.distance.survey.files import kind_of
from popwidgets.distance.survey.joining import open_part
from popwidgets.errors import DataError, collect_doubts, listing
from popwidgets.panels.data.files import File
from popwidgets.tables.read import Upload, read_table

_SIGHTINGS = ("observations", "flat", "detections")
_SMALL_BYTES = 1_000_000
"""A larger file is no list of transects, and is not read twice to find out."""


class _Part(NamedTuple):
    upload: Upload
    kind: str | None
    rows: int
    has_unique_rows: bool = False
    """Whether each row is of another transect."""


def sort_out(
    uploads: Sequence[Upload], present: File | None, *, is_whole: bool
) -> dict[str, Upload]:
    """Each upload as the "data", the "effort" or the "regions".

    One upload may complete the `present` file. Otherwise it takes that file's place, as it does
    if that file `is_whole` already: new effort is then more likely to be of the next survey.
    """
    if len(uploads) > 3:
        raise DataError("Upload one survey at a time: its sightings, and any effort and regions.")
    if len(uploads) > 1:
        return _several([_look_at(upload) for upload in uploads])
    (upload,) = uploads
    if present is None:
        return {"data": upload}
    new = _look_at(upload).kind
    if new not in ("samples", "labels", "regions", "observations"):
        return {"data": upload}
    try:
        old = _look_at(present.current())
    except DataError:
        return {"data": upload}
    if old.kind == "observations" and new == "regions":
        return {"regions": upload}
    if old.kind == "observations" and new != "observations" and not is_whole:
        return {"effort": upload}
    if old.kind == "samples" and new == "observations":
        return {"data": upload, "effort": old.upload}
    return {"data": upload}


def is_effort_alone(sorted_out: dict[str, Upload]) -> bool:
    """Whether the data are only a table of effort, with a row for each transect."""
    if list(sorted_out) != ["data"] or len(sorted_out["data"].content) > _SMALL_BYTES:
        return False
    part = _look_at(sorted_out["data"])
    return part.kind == "samples" and part.has_unique_rows


def _look_at(upload: Upload) -> _Part:
    try:
        with collect_doubts():  # they are raised again when the file is read in earnest
            table = read_table(upload)
            sheet = open_part(table, None)
            is_unique = (
                sheet.has("Sample.Label") and sheet.column(sheet.name("Sample.Label")).is_unique
            )
            return _Part(upload, kind_of(table, None), len(table), is_unique)
    except DataError:
        return _Part(upload, None, 0)


def _several(parts: list[_Part]) -> dict[str, Upload]:
    sightings = [part.upload.name for part in parts if part.kind in _SIGHTINGS]
    if len(sightings) > 1:
        raise DataError(f"{listing(sightings)} each hold sightings. Upload one survey at a time.")
    # Where names do not tell, sightings have the most rows and regions the fewest.
    order = sorted(parts, key=lambda p: (p.kind not in _SIGHTINGS, p.kind == "regions", -p.rows))
    return dict(zip(("data", "effort", "regions"), (part.upload for part in order), strict=False))
