"""A report's parameters, from `-p` and from the file that `-f` names."""

import json
import os
import re
from pathlib import Path
from typing import Any

import click

from popwidgets.common.settings import Arguments
from popwidgets.errors import DataError


class _Path(click.Path):
    """A path that may begin with ~, which a Windows shell leaves as it is."""

    def convert(self, value: Any, *where: Any) -> Any:
        return super().convert(os.path.expanduser(value), *where)


FILE = _Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = _Path(file_okay=False, path_type=Path)


def gather(
    pairs: tuple[tuple[str, str], ...], file: Path | None
) -> tuple[Arguments, list[Arguments]]:
    """The parameters from -f and -p, and the files that -f lists."""
    parameters, listed = _read_parameters(file) if file else ({}, [])
    given: Arguments = {}
    for name, text in pairs:
        value = _value(name, text)
        # The answers to several questions may each bring one of these, so they add up.
        if name == "columns" and isinstance(value, dict) and isinstance(given.get(name), dict):
            value = given[name] | value
        elif name in ("ignore", "confirm") and value is not None:
            value = [*(given.get(name) or []), *(value if isinstance(value, list) else [value])]
        given[name] = value
    return parameters | given, listed


def _value(name: str, text: str) -> object:
    """Read a value of -p: JSON if it is that, and otherwise text."""
    words = {"none": None, "true": True, "false": False}
    if name in ("cutpoints", "order") and re.fullmatch(r"[\d.]+([, ]+[\d.]+)+", text):
        text = f"[{re.sub(r'[, ]+', ',', text)}]"
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return words.get(text.lower(), text)


def _read_parameters(path: Path) -> tuple[Arguments, list[Arguments]]:
    """The shared parameters in a file, and its list of files, whose paths start from its folder."""
    import yaml

    try:
        content = yaml.safe_load(path.read_bytes().replace(b"\t", b" "))
        content = json.loads(json.dumps(content, default=str))
    except (yaml.YAMLError, ValueError, TypeError) as error:
        raise DataError(f"{path} is not valid YAML or JSON: {error}") from None
    if not isinstance(content, dict) or not isinstance(files := content.pop("files", []), list):
        raise DataError(
            f"{path} must hold 'name: value' lines, and optionally 'files:' with a list."
        )
    entries = [entry if isinstance(entry, dict) else {"file": entry} for entry in files]
    for entry in entries:
        if isinstance(entry.get("file"), str) and not entry["file"].startswith("dataset:"):
            entry["file"] = str(path.parent / Path(entry["file"]).expanduser())
    for entry in (content, *entries):
        for name in ("effort", "regions"):  # a file beside this one, or else the name of a sheet
            if isinstance(entry.get(name), str) and (path.parent / entry[name]).is_file():
                entry[name] = str(path.parent / entry[name])
    return content, entries
