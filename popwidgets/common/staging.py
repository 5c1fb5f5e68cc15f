"""Putting files in place in one step, so that an interrupted run spoils nothing."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def _scratch_in(parent: Path) -> Iterator[Path]:
    """A folder that is removed afterwards.

    `tempfile` would make it private, and on Windows a file keeps that when it is moved out.
    """
    scratch = parent / f".popwidgets-{secrets.token_hex(6)}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if all goes well.

    Each file is replaced in one step, and other files in the folder are left alone. Spreadsheets
    go first: if one is locked by Excel, then nothing has been replaced.
    """
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _scratch_in(folder if folder.is_dir() else folder.parent) as scratch:
        yield scratch
        folder.mkdir(exist_ok=True)
        for file in sorted(
            scratch.iterdir(), key=lambda file: (file.suffix not in (".csv", ".xlsx"), file)
        ):
            os.replace(file, folder / file.name)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that it holds either all of its old content or all of the new."""
    with _scratch_in(path.parent) as scratch:
        (scratch / "file").write_bytes(content)
        os.replace(scratch / "file", path)
