"""Work that a panel keeps as it goes, to offer back after a restart."""

import secrets
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from popwidgets.panels.data import saved

FOLDER = ".popwidgets-recent"
MOST_KEPT = 10
"""For each method. Older ones are deleted."""


class Recent(NamedTuple):
    """A piece of work that was kept."""

    path: Path
    label: str


def new_path(method: str) -> Path:
    """Where to keep the work on some new data. No two panels, in any notebook, share a file."""
    return Path(FOLDER, f"{method}-{secrets.token_hex(6)}{saved.ENDING}").absolute()


def keep(work: saved.Work, path: Path) -> None:
    """Write the work, and delete the oldest if there are too many."""
    path.parent.mkdir(exist_ok=True)
    saved.write(work, path)
    for old in _newest_first(path.parent, work.method)[MOST_KEPT:]:
        old.unlink(missing_ok=True)


def find(method: str, most: int = 4) -> list[Recent]:
    """The latest work on a method in the working folder, the newest first."""
    found = []
    for path in _newest_first(Path(FOLDER).absolute(), method):
        if record := saved.record_of(path):
            when = datetime.fromtimestamp(_changed(path))
            found.append(Recent(path, f"{record['name']} ({when.day} {when:%b, %H:%M})"))
    return found[:most]


def _newest_first(folder: Path, method: str) -> list[Path]:
    return sorted(folder.glob(f"{method}-*{saved.ENDING}"), key=_changed, reverse=True)


def _changed(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # another panel has just deleted it
        return 0
