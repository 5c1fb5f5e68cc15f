"""Which folder a report goes in, and telling apart reports whose files have one name."""

import json
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path, PurePath

from popwidgets.common.settings import Arguments
from popwidgets.tables.export import file_name

_PARTS_OF_THE_INPUT = ("sheet", "effort", "regions", "analysis")
"""The settings that make it other data, and so another report."""


def read_record(folder: Path) -> Arguments:
    """A report's run.json; empty if the folder holds no report."""
    try:
        record = json.loads((folder / "run.json").read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return {}
    is_ours = isinstance(record, dict) and {"format", "name", "method"} <= set(record)
    return record if is_ours else {}


def choose(output: Path, stem: str, record: Arguments, taken: set[str]) -> Path:
    """A new folder, or the one with an earlier report on the same data. It is added to `taken`."""
    for name in _names(stem, record["settings"].get("sheet")):
        folder = output / name
        is_free = not folder.exists() or _is_same_report(read_record(folder), record)
        if is_free and name.casefold() not in taken:
            break
    taken.add(name.casefold())
    return folder


def _names(stem: str, sheet: object) -> Iterator[str]:
    """The names that a report's folder may have, the plainest first."""
    yield file_name(stem)
    if sheet is not None:
        stem = f"{stem}-{sheet}"
        yield file_name(stem)
    for number in count(2):
        yield f"{file_name(stem)}-{number}"


def _is_same_report(old: Arguments, new: Arguments) -> bool:
    if not old or (old["method"], old.get("part")) != (new["method"], new["part"]):
        return False
    has_moved = old.get("sha256") == new["sha256"] and not Path(str(old.get("input"))).exists()
    if old.get("input") != new["input"] and not has_moved:
        return False
    return _parts(old.get("settings", {})) == _parts(new["settings"])


def _parts(settings: Arguments) -> list[str]:
    return [PurePath(str(settings.get(name))).name for name in _PARTS_OF_THE_INPUT]


def distinct_names(reports: Sequence[tuple[str, str]]) -> list[str]:
    """Each report's name, with as many of its input's folders as tell it from its namesakes.

    >>> distinct_names([("plot.csv", "/a/2023/plot.csv"), ("plot.csv", "/a/2024/plot.csv")])
    ['2023/plot.csv', '2024/plot.csv']
    """
    names = []
    for name, source in reports:
        folders = _folders(source)
        rivals = [_folders(other) for same, other in reports if same == name and other != source]
        depth = 0
        while depth < len(folders) and any(one[:depth] == folders[:depth] for one in rivals):
            depth += 1
        names.append("/".join([*reversed(folders[:depth]), name]))
    return names


def _folders(source: str) -> list[str]:
    """The folders above a file, the nearest first. Its path may be from another system."""
    return source.replace("\\", "/").split("/")[-2::-1]
