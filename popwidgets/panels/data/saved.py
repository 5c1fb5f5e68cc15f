"""Saved work: one file with the data, the settings, the answers and the models tried.

It is a stored format, described in docs/workbench.md. Whatever a release has written must still
open, so a change needs a new `FORMAT` and a migration here. It holds no results and no code.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from popwidgets import __version__
from popwidgets.common import limits
from popwidgets.common.staging import write_whole
from popwidgets.errors import DataError
from popwidgets.panels.controls import Values
from popwidgets.panels.data import frames
from popwidgets.reports import METHODS
from popwidgets.reports.parameters import SIDE_FILES
from popwidgets.tables.read import Upload

FORMAT = 1
ENDING = ".popwidgets"
MOST_MODELS = 60
_KIND, _RECORD, _TABLE = "popwidgets work", "work.json", "table.json"
_RECORD_BYTES = 5_000_000
_FILES = ("data", *SIDE_FILES)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_NONSENSE = (ValueError, LookupError, TypeError, AttributeError, OverflowError)


@dataclass(frozen=True)
class Work:
    """An analysis with its data, which are either `files` or a `table`."""

    method: str
    name: str
    """What the panel calls the data."""
    settings: Values
    """The value of each control."""
    chosen: Sequence[str]
    """The controls that the user has set."""
    answers: Sequence[Values] = ()
    """What each answer about the table's own values put into the settings."""
    models: Sequence[Values] = ()
    """The settings under which each model was tried."""
    files: Mapping[str, Upload] = field(default_factory=dict)
    """The "data", and any further file such as the "effort", byte for byte."""
    table: pd.DataFrame | None = None
    example: str | None = None
    """The data set that the table is, if it is one."""


def to_bytes(work: Work) -> bytes:
    """The content of the file."""
    record = {
        "kind": _KIND,
        "format": FORMAT,
        "version": __version__,
        "saved": datetime.now(UTC).isoformat(timespec="seconds"),
        "method": work.method,
        "name": work.name,
        "example": work.example,
        "files": {role: upload.name for role, upload in work.files.items()},
        "settings": work.settings,
        "chosen": sorted(work.chosen),
        "answers": list(work.answers),
        "models": list(work.models),
    }
    members = {_RECORD: json.dumps(record, indent=1).encode()}
    members |= {role: upload.content for role, upload in work.files.items()}
    if work.table is not None:
        members[_TABLE] = json.dumps(frames.to_plain(work.table)).encode()
    # What could not be opened again is not saved.
    unpacked = sum(map(len, members.values()))
    limits.require("bytes to save", unpacked, limits.UNPACKED_BYTES, "Split the data.")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    limits.require("bytes to save", content.tell(), limits.FILE_BYTES, "Split the data.")
    return content.getvalue()


def write(work: Work, path: Path) -> None:
    """Write the file in one step. It may replace saved work, and nothing else."""
    if path.exists() and not (path.is_file() and is_work(path)):
        raise DataError(f"{path} exists and is not saved work, so it was left alone.")
    content = to_bytes(work)
    try:
        write_whole(path, content)
    except OSError as error:
        raise DataError(f"Cannot save in {path.parent}: {error.strerror}.") from None


def is_work(file: Path | bytes) -> bool:
    """Whether a file begins as saved work does, even if the rest is damaged."""
    if isinstance(file, Path):
        with file.open("rb") as stream:
            file = stream.read(64)
    # A zip file gives the name of its first member 30 bytes in.
    return file.startswith(b"PK\x03\x04") and file[30:].startswith(_RECORD.encode())


def record_of(path: Path) -> Mapping[str, Any] | None:
    """What a file says of itself, without its data; None if it cannot be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _record(archive, path.name)
    except (*_DAMAGE, *_NONSENSE):
        return None


def from_bytes(file: Upload) -> Work:
    """Check a file, and give the work in it."""
    limits.require(
        f"bytes in {file.name}", len(file.content), limits.FILE_BYTES, "It was not opened."
    )
    if not file.content.startswith(b"PK"):
        raise _not_work(file.name)
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            what = f"bytes packed into {file.name}"
            limits.require(what, unpacked, limits.UNPACKED_BYTES, "It was not opened.")
            return _work(archive, _record(archive, file.name))
    except DataError:
        raise
    except (*_DAMAGE, *_NONSENSE):
        raise damaged(file.name, "a part of it is missing or cannot be read") from None


def damaged(name: str, how: str) -> DataError:
    """The refusal of a damaged file."""
    return DataError(f"{name} is damaged: {how}. It was not opened; try another copy.")


def _not_work(name: str) -> DataError:
    return DataError(
        f"{name} is not saved work, which ends in {ENDING}. Upload it as data instead."
    )


def _member(archive: zipfile.ZipFile, name: str, most: int = limits.UNPACKED_BYTES) -> bytes:
    """A member's bytes. No more is unpacked than it claims to hold, and its checksum is tested."""
    listed = archive.getinfo(name)
    if listed.file_size > most or listed.compress_type > zipfile.ZIP_DEFLATED:
        raise zipfile.BadZipFile
    with archive.open(listed) as stream:
        return stream.read(listed.file_size + 1)


def _record(archive: zipfile.ZipFile, name: str) -> Mapping[str, Any]:
    if _RECORD not in archive.namelist():
        raise _not_work(name)
    record = json.loads(_member(archive, _RECORD, _RECORD_BYTES))
    if record["kind"] != _KIND:
        raise _not_work(name)
    if record["format"] > FORMAT:
        raise DataError(
            f"{name} was saved by popwidgets {str(record['version'])[:20]}, in a newer format than "
            f"{__version__} reads. Upgrade popwidgets to open it."
        )
    is_sound = (
        record["format"] == FORMAT
        and record["method"] in METHODS
        and isinstance(record["example"], str | None)
        and set(record["files"]) <= set(_FILES)
        and len(record["models"]) <= MOST_MODELS
        and all(
            isinstance(one, dict)
            for one in [record["settings"], *record["answers"], *record["models"]]
        )
        and all(
            isinstance(text, str)
            for text in [record["name"], *record["files"].values(), *record["chosen"]]
        )
    )
    if not is_sound:
        raise damaged(name, "its list of settings makes no sense")
    return record


def _work(archive: zipfile.ZipFile, record: Mapping[str, Any]) -> Work:
    files = {role: Upload(name, _member(archive, role)) for role, name in record["files"].items()}
    table = None if "data" in files else frames.from_plain(json.loads(_member(archive, _TABLE)))
    return Work(
        record["method"],
        record["name"],
        record["settings"],
        record["chosen"],
        record["answers"],
        record["models"],
        files,
        table,
        record["example"],
    )
