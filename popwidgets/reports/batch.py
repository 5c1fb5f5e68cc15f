"""Running reports on files."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import nbformat
import pandas as pd
from nbformat import NotebookNode

from popwidgets import __version__, replicates
from popwidgets.common.display import plain, table_html
from popwidgets.common.resources import NOTEBOOKS
from popwidgets.common.settings import Arguments
from popwidgets.distance.settings import JOINED_TABLES
from popwidgets.errors import DataError, collect_doubts, listing, one_of
from popwidgets.reports import executing, html, sources
from popwidgets.reports import parts as splitting
from popwidgets.reports.index import read_record, write_index
from popwidgets.reports.parameters import defaults, of_analysis, of_files
from popwidgets.reports.parts import Part
from popwidgets.tables.export import file_name

METHODS = {
    "distance": "Distance sampling",
    "ktree": "k-tree density",
    "hidden": "Hidden population size",
    "encounter": "Conspecific-encounter index",
}
RECORD_FORMAT = 1
File = str | os.PathLike[str] | Mapping[str, object]
"""A path or ``"dataset:NAME"``; or a mapping of `file` and parameters of its own."""


@dataclass(frozen=True)
class Outcome:
    """One report: its folder, or the `error` that stopped it.

    Open `questions` about the table make it provisional.
    """

    name: str
    folder: Path | None
    error: str | None = None
    questions: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Job:
    """One report to write: on a whole source or a part of it, which may be loaded already."""

    source: str
    settings: Arguments
    part: Part | None = None
    loaded: splitting.Loaded | None = None

    @property
    def name(self) -> str:
        name = Path(self.source).name
        return f"{name}, {self.part['column']} {self.part['value']}" if self.part else name


def _template(method: str) -> NotebookNode:
    return executing.read(NOTEBOOKS / "reports" / f"{one_of('method', method, METHODS)}.ipynb")


def run(
    method: str,
    files: Iterable[File] | str | os.PathLike[str],
    parameters: Mapping[str, object] | None = None,
    output: str | os.PathLike[str] = "reports",
    *,
    split: str | None = None,
    own_effort: bool | None = None,
) -> list[Outcome]:
    """Write a report for each file, or for each value of its column `split`.

    A file that fails does not stop the rest.

    Parameters
    ----------
    method
        ``"distance"``, ``"ktree"``, ``"hidden"`` or ``"encounter"``.
    files
        Each is a path, ``"dataset:NAME"``, or a mapping of `file` and parameters of its own.
    parameters
        Those that the files share; see `defaults`.
    output
        The folder in which each report gets a folder.
    split, own_effort
        A column; and for a distance survey, whether its values have effort of their own. See
        `distance.split`.

    Returns
    -------
    list of Outcome
        For each report, its `folder` or its `error`.

    Examples
    --------
    >>> import tempfile
    >>> from popwidgets import reports
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     (outcome,) = reports.run("ktree", ["dataset:longleaf_points"], output=folder)
    ...     print(sorted(file.name for file in outcome.folder.iterdir()))
    ['estimates.csv', 'report.html', 'report.ipynb', 'run.json']
    """
    usual, folder = defaults(method), Path(output)
    entries = entries_of(method, files, parameters)
    jobs: list[_Job] = []
    outcomes, taken = [], set[Path]()
    for entry in entries:
        source = os.fspath(entry.pop("file"))
        try:
            jobs += _jobs(method, source, usual | entry, split, own_effort)
        except DataError as error:
            outcomes.append(Outcome(Path(source).name, None, str(error)))
    try:
        with replicates.progress(len(jobs), "Reports") as advance:
            for job in jobs:
                try:
                    outcomes.append(_report(method, job, folder, taken))
                except (DataError, OSError) as error:
                    outcomes.append(Outcome(job.name, None, str(error)))
                advance(1)
    finally:
        failures = [(outcome.name, outcome.error) for outcome in outcomes if outcome.error]
        write_index(folder, len(outcomes), failures)
    return outcomes


def run_loaded(
    method: str, source: str, parameters: Arguments, loaded: splitting.Loaded, output: Path
) -> Path:
    """Write the report on a table that was loaded from `source` already, and give its page."""
    job = _Job(source, defaults(method) | parameters, loaded=loaded)
    folder = _report(method, job, output, set()).folder
    assert folder is not None
    write_index(output, 1, [])
    return folder / "report.html"


def entries_of(
    method: str,
    files: Iterable[File] | str | os.PathLike[str],
    parameters: Mapping[str, object] | None,
) -> list[Arguments]:
    """For each file, its path under "file" and the parameters that were given for it."""
    usual = defaults(method)
    files = [files] if isinstance(files, str | os.PathLike) else files
    entries = [
        dict(parameters or {}) | (dict(f) if isinstance(f, Mapping) else {"file": f}) for f in files
    ]
    for entry in entries:
        if unknown := [name for name in entry if name not in (*usual, "file")]:
            raise DataError(
                f"Unknown parameter {listing(map(repr, unknown))}. A {method} report takes: "
                f"{', '.join(usual)}."
            )
        if not isinstance(entry.get("file"), str | os.PathLike):
            raise DataError("Each entry among the files needs a file, given as a path.")
    if not entries:
        raise DataError("There is no file to report on.")
    return entries


def reading_options(settings: Mapping[str, object]) -> Arguments:
    """The settings that say how to read a file, with paths that hold in any folder."""
    names = of_files("distance")  # which has those of the other methods too
    options = {name: settings[name] for name in names if settings.get(name) is not None}
    for name, file in _joined_files(settings).items():
        options[name] = str(file.resolve())
    return options


def _joined_files(settings: Mapping[str, object]) -> dict[str, Path]:
    """The files of effort and regions, where these are files and not sheets."""
    paths = {name: settings.get(name) for name in JOINED_TABLES}
    files = {n: Path(p).expanduser() for n, p in paths.items() if isinstance(p, str | os.PathLike)}
    return {name: file for name, file in files.items() if file.is_file()}


def _checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _jobs(
    method: str, source: str, settings: Arguments, split: str | None, own_effort: bool | None
) -> list[_Job]:
    """The report on a source, or those on each value of its column `split`."""
    if split is None:
        return [_Job(source, settings)]
    columns = settings["columns"]
    with collect_doubts() as doubts:
        table = sources.load(method, source, reading_options(settings), columns)
        tables = splitting.divide(method, table, split, own_effort, columns)
    if len(tables) > splitting.MOST:
        raise DataError(
            f"{split!r} has {len(tables):,} values, and the limit is {splitting.MOST:,} reports."
        )
    return [
        _Job(
            source,
            settings,
            Part(column=split, value=value, own_effort=own_effort),
            splitting.Loaded(rows, tuple(doubts)),
        )
        for value, rows in tables.items()
    ]


def _report(method: str, job: _Job, output: Path, taken: set[Path]) -> Outcome:
    source, settings, part, name = job.source, job.settings, job.part, job.name
    file, dataset = sources.file_of(source), sources.dataset_name(source)
    if not file.is_file():
        raise DataError(f"There is no file {source}. Check the path.")
    checksum = _checksum(file)
    identity = {"method": method, "input": source if dataset else str(file.resolve()), "part": part}
    stem = (dataset or file.stem) + (f"-{part['value']}" if part else "")
    sheet = settings["sheet"]
    folder = _folder(output, _folder_names(stem, sheet), identity, checksum, sheet, taken)
    shown_name = name if sheet is None else f"{name}, sheet {sheet}"
    values = {name: settings[name] for name in of_analysis(method)}
    if values.get("bands"):  # papermill would write each band's tuple as text
        values["bands"] = json.loads(json.dumps(values["bands"], default=str))
    values |= {
        "source": identity["input"],
        "reading": reading_options(settings),
        "part": part,
        "output": "estimates.csv",
    }
    record: Arguments = {
        "format": RECORD_FORMAT,
        "name": shown_name,
        **identity,
        "sha256": checksum,
        "settings": settings,
    }
    record |= {"version": __version__, "made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"}
    if joined := _joined_files(settings):
        record["joined sha256"] = {name: _checksum(file) for name, file in joined.items()}
    with executing.staging(folder) as scratch:
        with splitting.handed_over(job.loaded) as environment:
            notebook = executing.execute(_template(method), values, scratch, environment)
        record["questions"] = executing.questions(notebook)
        title = f"{METHODS[method]}: {shown_name}"
        body = f"<h1>{plain(title)}</h1>{html.notebook_html(notebook, code=False)}"
        body += _provenance(record)
        nbformat.write(notebook, scratch / "report.ipynb")
        (scratch / "report.html").write_text(html.page(title, body), encoding="utf-8")
        (scratch / "run.json").write_text(
            json.dumps(record, indent=1, default=str), encoding="utf-8"
        )
    return Outcome(name, folder, questions=tuple(record["questions"]))


def _folder_names(stem: str, sheet: object) -> Iterator[str]:
    """The names that a report's folder may have, the plainest first."""
    yield file_name(stem)
    if sheet is not None:
        stem = f"{stem}-{sheet}"
        yield file_name(stem)
    for number in count(2):
        yield f"{file_name(stem)}-{number}"


def _folder(
    output: Path,
    names: Iterable[str],
    identity: Arguments,
    checksum: str,
    sheet: object,
    taken: set[Path],
) -> Path:
    """A new folder, or the one that holds an earlier report on the same input and sheet."""
    for name in names:
        folder = output / name
        old = read_record(folder)
        same_input = old.get("input") == identity["input"] or old.get("sha256") == checksum
        same_sheet = str(old.get("settings", {}).get("sheet")) == str(sheet)
        same_part = all(old.get(key) == identity[key] for key in ("method", "part"))
        is_free = (same_input and same_sheet and same_part) or not folder.exists()
        if is_free and Path(str(folder).casefold()) not in taken:
            break
    taken.add(Path(str(folder).casefold()))
    return folder


def _provenance(record: Arguments) -> str:
    facts = {
        "input": record["name"],
        "sha256 of the file": record["sha256"],
        "popwidgets": record["version"],
        "made": record["made"],
    }
    facts |= {f"sha256 of {name}": value for name, value in record.get("joined sha256", {}).items()}
    facts |= {"part": record["part"]} if record["part"] else {}
    facts |= {name: value for name, value in record["settings"].items() if value is not None}
    table = pd.DataFrame(
        {"value": [str(value) for value in facts.values()]}, pd.Index(list(facts), name="setting")
    )
    unset = ", ".join(name for name, value in record["settings"].items() if value is None)
    return f"<h2>Settings and record</h2>{table_html(table)}<p>Not set: {unset}.</p>"
