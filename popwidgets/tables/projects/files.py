"""Finding a project's two databases: NAME.dst, and DistData.mdb in the folder NAME.dat.

A zip is read in memory and never unpacked, and nothing is ever written beside a project.
"""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

from popwidgets.common import limits
from popwidgets.errors import DataError, listing
from popwidgets.tables.files import access
from popwidgets.tables.files.kinds import ZIP
from popwidgets.tables.read import Source, Upload, load_file

T = TypeVar("T")

DATA_FILE = "DistData.mdb"
_MOST_MEMBERS = 20_000
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OSError)


class ProjectFiles(NamedTuple):
    """The content of both databases."""

    name: str
    definitions: bytes
    """The .dst: surveys, filters, models, analyses and their results."""
    data: bytes

    def databases(self) -> tuple[access.Database, access.Database]:
        """The definitions and the data, opened."""
        definitions = access.Database(self.definitions, f"{self.name}.dst")
        return definitions, access.Database(self.data, f"{self.name}.dat/{DATA_FILE}")

    @contextmanager
    def checked(self) -> Iterator[None]:
        """Damage can leave a database readable, with a column renamed or a blank out of place."""
        try:
            yield
        except DataError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise access.Damaged(
                f"{self.name} is damaged, or is not laid out as a project should be "
                f"({type(error).__name__}: {error})."
            ) from error

    def zipped(self) -> Upload:
        """Both as one file, whose bytes depend on nothing else."""
        members = {f"{self.name}.dst": self.definitions, f"{self.name}.dat/{DATA_FILE}": self.data}
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
        return Upload(f"{self.name}.zip", packed.getvalue())


def is_project(source: Source) -> bool:
    """Whether a file or a folder is meant as a project, even if it turns out to be damaged."""
    if isinstance(source, Upload):
        is_database = _is_part(source.name) and access.recognises(source.content)
        return is_database or _zips_a_project(io.BytesIO(source.content))
    path = Path(source).expanduser()
    if path.is_dir():
        return _is_data_folder(path) or bool(_projects_in(path))
    if not _is_part(path.name):
        return path.is_file() and _zips_a_project(path)
    # A text file may have any ending, even this one.
    with suppress(OSError), path.open("rb") as file:
        return access.recognises(file.read(32)) or path.with_suffix(".dat").is_dir()
    return False


def _is_part(name: str) -> bool:
    """Whether a file has the name of either database."""
    return name.lower().endswith(".dst") or name.lower() == DATA_FILE.lower()


def open_project(source: Source) -> ProjectFiles:
    """Both databases, from the path of either, of a folder that holds them, or of a zip."""
    if not isinstance(source, str | os.PathLike | Upload):
        raise DataError(f"A project is given by its path; got {type(source).__name__}.")
    if isinstance(source, Upload):
        return _from_one_file(source)
    paths = paths_of(Path(source))
    if len(paths) == 1:
        return _from_one_file(load_file(paths[0]))
    return ProjectFiles(paths[0].stem, *(load_file(path).content for path in paths))


def paths_of(path: Path) -> list[Path]:
    """The files on disk that make up a project: its two databases, or just its zip."""
    path = path.expanduser()
    if path.name.lower() == DATA_FILE.lower() and path.is_file():
        path = path.absolute().parent
    if path.is_dir() and _is_data_folder(path):
        folder = path.absolute()
        found = _named(folder.parent, f"{folder.stem}.dst")
        if found is None:
            raise DataError(
                f"{folder.name} holds a project's data, but {folder.stem}.dst is not beside it. "
                "That file says what the data mean. Put the two in one folder."
            )
        path = found
    elif path.is_dir():
        path = _the_only([*_projects_in(path)], str(path))
    if path.suffix.lower() != ".dst" or not path.is_file():
        return [path]
    folder_of_data = _named(path.parent, f"{path.stem}.dat")
    data = folder_of_data and _named(folder_of_data, DATA_FILE)
    if data is None:
        raise _no_data(path.stem, "beside it")
    return [path, data]


def _is_data_folder(folder: Path) -> bool:
    return not _projects_in(folder) and _named(folder, DATA_FILE) is not None


def _entries(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(folder.iterdir())
    return []


def _named(folder: Path, name: str) -> Path | None:
    """A folder's entry by its name in any case, as Windows would find it."""
    if (folder / name).exists():
        return folder / name
    return next((path for path in _entries(folder) if path.name.lower() == name.lower()), None)


def _projects_in(folder: Path) -> list[Path]:
    return [path for path in _entries(folder) if _is_dst(path.name) and path.is_file()]


def _is_dst(name: str) -> bool:
    """A Mac leaves a small twin of each file, whose name starts with a dot and a bar."""
    return name.lower().endswith(".dst") and not PurePosixPath(name).name.startswith("._")


def _the_only(projects: list[T], where: str) -> T:
    if not projects:
        raise DataError(f"{where} holds no Distance for Windows project: it has no .dst file.")
    if len(projects) > 1:
        names = listing(PurePosixPath(str(project)).name for project in projects)
        raise DataError(f"{where} holds several projects: {names}. Give just one.")
    return projects[0]


def _no_data(name: str, where: str) -> DataError:
    return DataError(
        f"{name}.dst holds only the analyses. The data are in {name}.dat/{DATA_FILE}, which is not "
        f"{where}. Keep the two together under one name, or use File, Export Project in Distance."
    )


# Zips


def _zips_a_project(file: Path | io.BytesIO) -> bool:
    with suppress(*_ZIP_FAULTS), zipfile.ZipFile(file) as archive:
        return any(_is_part(_as_posix(name).rpartition("/")[2]) for name in archive.namelist())
    return False


def _as_posix(name: str) -> str:
    return name.replace("\\", "/")


def _from_one_file(file: Upload) -> ProjectFiles:
    if file.name.lower().endswith(".dst"):
        raise _no_data(Path(file.name).stem, "with it")
    if access.recognises(file.content):
        raise DataError(f"{file.name} is one database, and a project has two. Give its .dst too.")
    if not file.content.startswith((ZIP, b"PK\x05\x06")):
        raise DataError(
            f"{file.name} is not a Distance for Windows project. Give a .dst file, its folder, or "
            "a zip of it."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            return _from_zip(archive, file.name)
    except DataError:
        raise
    except _ZIP_FAULTS as error:
        raise DataError(f"{file.name} is a damaged zip ({error}). Get another copy.") from error


def _from_zip(archive: zipfile.ZipFile, name: str) -> ProjectFiles:
    _check_members(archive.infolist(), name)
    members = {_as_posix(member.filename): member for member in archive.infolist()}
    dst = _the_only([path for path in members if _is_dst(path)], name)
    wanted = f"{dst[:-4]}.dat/{DATA_FILE}".lower()
    data = next((path for path in members if path.lower() == wanted), None)
    stem = PurePosixPath(dst).stem
    if data is None:
        raise _no_data(stem, f"in {name}")
    return ProjectFiles(stem, *(_unpack(archive, members[path], name) for path in (dst, data)))


def _check_members(members: list[zipfile.ZipInfo], name: str) -> None:
    fix = "Zip only the .dst file and its .dat folder."
    limits.require(f"files in {name}", len(members), _MOST_MEMBERS, fix)
    unpacked = sum(member.file_size for member in members)
    limits.require(f"bytes in {name} once unpacked", unpacked, limits.UNPACKED_BYTES, fix)
    for member in members:
        path = _as_posix(member.filename)
        if re.match(r"/|[A-Za-z]:", path) or ".." in path.split("/"):
            raise DataError(f"{name} has a path that leads outside it: {path[:80]!r}. {fix}")


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    if member.flag_bits & 1:
        raise DataError(f"{name} has a password. Unpack it, and give the .dst file.")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise DataError(f"{name} is packed in an unusual way. Unpack it, and give the .dst file.")
    fix = "In Distance, use Tools, Compact Project."
    limits.require(f"bytes in {member.filename}", member.file_size, limits.FILE_BYTES, fix)
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)  # a zip may lie about a size, so read no more
