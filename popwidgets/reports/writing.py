"""One report: its record, its run under papermill, and its files."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import nbformat
import pandas as pd

from popwidgets import __version__
from popwidgets.common.display import table_html
from popwidgets.common.resources import NOTEBOOKS
from popwidgets.common.settings import Arguments
from popwidgets.common.staging import staging
from popwidgets.errors import DataError
from popwidgets.reports import executing, html, parts, projects, sources
from popwidgets.reports.parameters import SIDE_FILES, of_analysis, of_files
from popwidgets.tables.projects.files import paths_of

if TYPE_CHECKING:
    from popwidgets.reports.kernels import Kernel

RECORD_FORMAT = 1


@dataclass(frozen=True)
class Job:
    """One report to write: on a whole source or a part of it, which may be loaded already."""

    method: str
    source: str
    settings: Arguments
    part: parts.Part | None = None
    loaded: parts.Loaded | None = None

    @property
    def name(self) -> str:
        return sources.describe(self.source, {"analysis": self.settings.get("analysis")}, self.part)

    @property
    def stem(self) -> str:
        """What its folder is named after."""
        stem = sources.dataset_name(self.source) or Path(self.source).stem
        if analysis := self.settings.get("analysis"):
            stem = f"{stem}-{analysis}"
        return f"{stem}-{self.part['value']}" if self.part else stem

    def record(self) -> Arguments:
        """What run.json says of it before it has run."""
        file = sources.file_of(self.source)
        joined = _joined_files(self.settings)
        if projects.is_project(self.method, self.source):
            file, *data = paths_of(file)
            joined |= {path.name: path for path in data}
        if not file.is_file():
            raise DataError(f"There is no file {self.source}. Check the path.")
        record = {
            "format": RECORD_FORMAT,
            "name": sources.describe(self.source, self.settings, self.part),
            "method": self.method,
            "input": self.source if sources.dataset_name(self.source) else str(file.resolve()),
            "part": self.part,
            "sha256": _checksum(file),
            "settings": self.settings,
            "version": __version__,
            "made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        }
        if joined:
            record["joined sha256"] = {name: _checksum(file) for name, file in joined.items()}
        return record


def reading_options(method: str, settings: Mapping[str, object]) -> Arguments:
    """The settings that say how to read a file, with paths that hold in any folder."""
    names = of_files(method)
    options = {name: settings[name] for name in names if settings.get(name) is not None}
    for name, file in _joined_files(settings).items():
        options[name] = str(file.resolve())
    return options


def _joined_files(settings: Mapping[str, object]) -> dict[str, Path]:
    """The further files, such as those of effort, where these are files and not sheets."""
    paths = {name: settings.get(name) for name in SIDE_FILES}
    files = {n: Path(p).expanduser() for n, p in paths.items() if isinstance(p, str | Path)}
    return {name: file for name, file in files.items() if file.is_file()}


def _checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write(job: Job, record: Arguments, folder: Path, kernel: "Kernel") -> tuple[str, ...]:
    """Write a report's files, and give its open questions. If it fails, nothing is replaced."""
    values = {name: job.settings[name] for name in of_analysis(job.method)} | {
        "source": record["input"],
        "reading": reading_options(job.method, job.settings),
        "part": job.part,
        "output": "estimates.csv",
    }
    template = executing.read(NOTEBOOKS / "reports" / f"{job.method}.ipynb")
    with staging(folder) as scratch:
        with parts.handed_over(job.loaded) as environment:
            notebook = executing.execute(template, values, scratch, environment, kernel)
        summary = executing.summary(notebook)
        record = record | {"questions": summary["questions"], "answers": summary["answers"]}
        body = html.notebook_html(notebook, code=False) + _provenance(record)
        nbformat.write(notebook, scratch / "report.ipynb")
        (scratch / "report.html").write_text(html.page(summary["title"], body), encoding="utf-8")
        (scratch / "run.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
    return tuple(summary["questions"])


def _provenance(record: Arguments) -> str:
    facts = {
        "input": record["name"],
        "sha256 of the file": record["sha256"],
        "popwidgets": record["version"],
        "made": record["made"],
    }
    facts |= {f"sha256 of {name}": value for name, value in record.get("joined sha256", {}).items()}
    usual = of_analysis(record["method"])
    for name, value in record["settings"].items():
        is_usual = name in usual and value == usual[name].default
        if value is not None and (name == "seed" or not is_usual):
            facts[name] = value
    table = pd.DataFrame(
        {"value": [str(value) for value in facts.values()]}, pd.Index(list(facts), name="setting")
    )
    note = (
        "Other settings had their defaults, and run.json lists them all. A sha256 is a "
        "fingerprint, which changes if the file does. UTC is universal time."
    )
    return f'<h2>Settings and record</h2><div class="record">{table_html(table)}</div><p>{note}</p>'
