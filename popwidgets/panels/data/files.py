"""A panel's files. An upload is kept beside the notebook, and any file is watched for changes."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from popwidgets.common import limits
from popwidgets.errors import DataError
from popwidgets.tables.projects.files import is_project, open_project, paths_of
from popwidgets.tables.read import Upload, load_file

# Under any other ending, a file in the notebook's folder might be run or imported.
_TABLE_ENDINGS = (
    *(".csv", ".tsv", ".txt", ".tab", ".dat", ".inp"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".rdata", ".rda", ".rds", ".dst", ".zip"),
    *(".geojson", ".gpx", ".kml", ".kmz", ".gpkg"),
)


class File:
    """A file on disk, with what it last held."""

    def __init__(self, given: str, upload: Upload | None = None) -> None:
        self._given = given
        self.path = Path(given).expanduser().absolute()
        self._upload = upload
        self._stamp: object = _stamp(self.path) if upload else None
        self.was_uploaded = upload is not None
        self.not_kept = ""
        """Why an upload could not be written, if it could not."""

    @classmethod
    def of_upload(cls, upload: Upload) -> "File":
        """Keep an upload in the working folder, so that the code that repeats the result runs."""
        try:
            name = keep(upload, Path()).name
        except OSError as error:
            file = cls(_harmless(upload.name), upload)
            file.not_kept = error.strerror or "it cannot be written to"
            return file
        return cls(name, Upload(name, upload.content))

    @property
    def given(self) -> str:
        """Its path, as code in the working folder would write it."""
        return self._given

    @property
    def name(self) -> str:
        return self.path.name

    def current(self) -> Upload:
        """Its content, read again if it has changed. If it has gone, the last content serves."""
        if not self.was_uploaded and is_project(self.path):
            return self._current_project()
        stamp = None if self.not_kept else _stamp(self.path)
        if self._upload is None or stamp not in (None, self._stamp):
            self._upload, self._stamp = load_file(self.path), stamp
        return self._upload

    def _current_project(self) -> Upload:
        """A Distance for Windows project is two files, which are held and saved as one zip."""
        stamps = [_stamp(path) for path in paths_of(self.path)]
        if self._upload is None or stamps != self._stamp:
            self._upload, self._stamp = open_project(self.path).zipped(), stamps
        return self._upload

    def on_disk(self, spare_folder: Path) -> Path:
        """A path that holds its content: its own, or else a copy in the spare folder."""
        upload = self.current()
        if self.not_kept or not self.path.exists():
            return keep(upload, spare_folder)
        return self.path


class TypedFile(File):
    """Typed data. They change at every edit, so they are kept only once their code is wanted."""

    def __init__(self, content: bytes) -> None:
        self._typed = Upload("pasted.csv", content)
        super().__init__(self._typed.name, self._typed)

    @property
    def given(self) -> str:
        return File.of_upload(self._typed).given

    def current(self) -> Upload:
        return self._typed

    def on_disk(self, spare_folder: Path) -> Path:
        return keep(self._typed, spare_folder)


def received(files: Sequence[Mapping[str, Any]]) -> list[Upload]:
    """The files that a browser has sent, if each came whole."""
    for file in files:
        limits.require(f"bytes in {file['name']}", file["size"], limits.FILE_BYTES, "Split it.")
        if len(file["content"]) != file["size"]:
            raise DataError(f"{file['name']} could not be read. If it is a file, try again.")
    return [Upload(file["name"], file["content"]) for file in files]


def keep(upload: Upload, folder: Path) -> Path:
    """Write a file under its own name or a numbered one, never over another. A twin is reused."""
    folder.mkdir(parents=True, exist_ok=True)
    wanted = Path(_harmless(upload.name))
    for number in count(1):
        path = folder / (wanted if number == 1 else f"{wanted.stem}-{number}{wanted.suffix}")
        if _write_new(path, upload.content) or _holds(path, upload.content):
            return path
    raise DataError(f"No name is free for {upload.name}.")


def _write_new(path: Path, content: bytes) -> bool:
    """Write a file unless its name is taken. If the disk fills, no half of it is left."""
    if os.path.lexists(path):
        return False
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except OSError:
        path.unlink()
        raise
    return True


def _holds(path: Path, content: bytes) -> bool:
    stamp = _stamp(path)
    is_like = path.is_file() and stamp is not None and stamp[1] == len(content)
    return is_like and path.read_bytes() == content


def _harmless(name: str) -> str:
    """A name with no folder in it, which any system allows and no program takes for its own."""
    last = re.split(r"[/\\]", name)[-1]
    path = Path(re.sub(r'[\x00-\x1f<>:"|?*]', "_", last).strip(" .~") or "table")
    stem, ending = path.stem, path.suffix
    if ending.lower() not in _TABLE_ENDINGS:
        stem, ending = path.name, ".dat"
    if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)($|\.)", stem):  # devices, on Windows
        stem = f"_{stem}"
    return stem.encode(errors="replace")[:200].decode(errors="ignore") + ending


def _stamp(path: Path) -> tuple[int, int] | None:
    """When a file was changed, and its size; None if there is none."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
