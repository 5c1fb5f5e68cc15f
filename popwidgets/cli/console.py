"""What a command line needs on Windows, and loses nothing by elsewhere."""

import glob
import io
import os
import sys
from collections.abc import Iterable
from pathlib import Path


def never_fail_to_print() -> None:
    """Piped output is cp1252 on Windows, which has no Ł and no Δ. Those are then escaped."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def expanded(files: Iterable[str]) -> list[str]:
    """Files with any pattern such as *.csv filled in, as a Windows shell leaves that undone.

    click would do it for every word, and so turn the formula ~sex into a home folder.
    """
    found = []
    for file in files:
        is_pattern = os.name == "nt" and not Path(file).exists()
        matches = glob.glob(os.path.expanduser(file), recursive=True) if is_pattern else []
        found += sorted(matches) or [file]
    return found
