"""Copying the notebooks to a working folder, and opening JupyterLab on it."""

import hashlib
import json
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from popwidgets.common import limits
from popwidgets.common.resources import NOTEBOOKS, offline
from popwidgets.common.staging import write_whole

START = "start-here.ipynb"
_LEDGER = ".popwidgets-copies.json"
"""The fingerprint of each copy as we wrote it, by which an untouched one is known."""
_RELEASED = Path(__file__).parent / "released_copies.json"
"""The fingerprints of release 0.1.0, which kept no ledger."""


def copy_notebooks(folder: Path, *, solutions: bool = False) -> tuple[list[Path], list[Path]]:
    """Copy what is missing, half written, or old and untouched. Returns those, and those kept."""
    if folder.resolve() == NOTEBOOKS.resolve():
        return [], []
    ledger, released = _read(folder / _LEDGER), _read(_RELEASED)
    copied, kept = [], []
    for relative in _shipped():
        target, name = folder / relative, relative.as_posix()
        if "solutions" in relative.parts and not (solutions or target.exists()):
            continue
        content = (NOTEBOOKS / relative).read_bytes()
        present = target.read_bytes() if target.is_file() else None
        if present is None:
            is_ours = not os.path.lexists(target)
        else:
            is_ours = _fingerprint(present) in (ledger.get(name), released.get(name))
            if name.startswith("course/") and relative.suffix == ".ipynb":
                # A class may be in the middle of the first edition, whose data the second changes.
                is_ours = is_ours and b"edition=" in present
            is_ours = is_ours or _set_aside_if_cut_short(target, present, content)
        if present == content:
            ledger[name] = _fingerprint(content)
        elif is_ours:
            target.parent.mkdir(parents=True, exist_ok=True)
            write_whole(target, content)
            ledger[name] = _fingerprint(content)
            copied.append(relative)
        else:
            kept.append(relative)
    if ledger != _read(folder / _LEDGER):
        write_whole(folder / _LEDGER, json.dumps(ledger, indent=1).encode())
    return copied, kept


def _shipped() -> list[Path]:
    files = [file.relative_to(NOTEBOOKS) for file in sorted(NOTEBOOKS.rglob("*.*"))]
    visible = [file for file in files if not any(p.startswith((".", "__")) for p in file.parts)]
    return [file for file in visible if file.suffix in (".ipynb", ".md")]


def _set_aside_if_cut_short(target: Path, present: bytes, content: bytes) -> bool:
    """Whether a file is the first part of a notebook. One that is not ours is kept beside."""
    if content.startswith(present):
        return target.suffix == ".ipynb" or not present
    with suppress(ValueError):
        json.JSONDecoder().raw_decode(present.decode(errors="replace"))
        return False
    if not re.match(rb'\{\s*"cells"', present) or present.rstrip().endswith(b"\n}"):
        return False  # it has been edited by hand
    write_whole(target.with_suffix(f".{_fingerprint(present)[:8]}.damaged"), present)
    return True


def _fingerprint(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _read(file: Path) -> dict[str, str]:
    try:
        return dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def command(folder: Path, extra: Sequence[str] = ()) -> list[str]:
    """The command that starts JupyterLab on the start page."""
    words = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{START}",
    ]
    # Jupyter's own limit on a message would drop any upload over 10 MB without a word.
    room = {"websocket_max_message_size": 2 * limits.FILE_BYTES}
    words.append(f"--ServerApp.tornado_settings={json.dumps(room)}")
    if offline():
        words += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
        words += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        words.append("--allow-root")  # as in a container
    return [*words, *extra]


def start(folder: Path, extra: Sequence[str] = ()) -> int:
    """Hand over to JupyterLab."""
    words = command(folder, extra)
    if os.name == "posix":
        os.execv(words[0], words)
    return subprocess.call(words)
