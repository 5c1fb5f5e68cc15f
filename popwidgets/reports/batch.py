"""Running reports on files."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import as_completed
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from popwidgets import replicates
from popwidgets.common.settings import Arguments
from popwidgets.distance import read_project
from popwidgets.errors import DataError, collect_doubts, listing, whole
from popwidgets.reports import folders, projects, sources, writing
from popwidgets.reports import parts as splitting
from popwidgets.reports.index import write_index
from popwidgets.reports.parameters import as_plain, defaults
from popwidgets.reports.parts import Part
from popwidgets.reports.wording import with_flags
from popwidgets.reports.writing import Job

METHODS = {
    "distance": "Distance sampling",
    "surface": "Density surface",
    "ktree": "k-tree density",
    "hidden": "Hidden population size",
    "encounter": "Conspecific-encounter index",
}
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


def run(
    method: str,
    files: Iterable[File] | str | os.PathLike[str],
    parameters: Mapping[str, object] | None = None,
    output: str | os.PathLike[str] = "reports",
    *,
    split: str | None = None,
    own_effort: bool | None = None,
    workers: int = 1,
) -> list[Outcome]:
    """Write a report for each file, or for each value of its column `split`.

    A file that fails does not stop the rest.

    Parameters
    ----------
    method
        ``"distance"``, ``"surface"``, ``"ktree"``, ``"hidden"`` or ``"encounter"``.
    files
        Each is a path, ``"dataset:NAME"``, or a mapping of `file` and parameters of its own. A
        Distance for Windows project gets a report for each of its analyses.
    parameters
        Those that the files share; see `defaults`.
    output
        The folder in which each report gets a folder.
    split, own_effort
        A column; and for a distance survey, whether its values have effort of their own. See
        `distance.split`.
    workers
        How many reports to write at once, each in a Python of its own.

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
    usual, folder = defaults(method), Path(output).expanduser()
    workers = whole("workers", workers, 1, 64)
    jobs: list[Job] = []
    outcomes: list[Outcome] = []
    for entry in entries_of(method, files, parameters):
        source = os.fspath(entry.pop("file"))
        try:
            for file, given in _reports_on(method, source, as_plain(entry), outcomes):
                jobs += _jobs(method, file, usual | given, split, own_effort)
        except Exception as error:
            outcomes.append(Outcome(Path(source).name, None, _why(error)))
    done: dict[int, Outcome] = {}
    try:
        _write_all(jobs, folder, workers, done)
    finally:  # after Ctrl-C too, the index tells of what was finished
        outcomes += [done[number] for number in sorted(done)]
        failures = [(one.name, with_flags(one.error, method)) for one in outcomes if one.error]
        write_index(folder, len(outcomes), failures)
    return outcomes


def _write_all(jobs: list[Job], output: Path, workers: int, done: dict[int, Outcome]) -> None:
    """Write the reports, and put each one's outcome into `done` under its number."""
    from popwidgets.reports.kernels import Kernel, kernel_pool

    names = folders.distinct_names([(job.name, job.source) for job in jobs])

    def write(number: int, record: Arguments, folder: Path, kernel: Kernel) -> None:
        try:
            questions = writing.write(jobs[number], record, folder, kernel)
            done[number] = Outcome(names[number], folder, questions=questions)
        except Exception as error:
            if not kernel.is_stopped:
                done[number] = Outcome(names[number], None, _why(error))

    with (
        kernel_pool(min(workers, len(jobs))) as start,
        replicates.progress(len(jobs), "Reports") as advance,
    ):
        # Folders are chosen here and in order, so that they do not depend on the workers.
        started, taken = [], set[str]()
        for number, job in enumerate(jobs):
            try:
                record = job.record()
                folder = folders.choose(output, job.stem, record, taken)
                started.append(start(partial(write, number, record, folder)))
            except (DataError, OSError) as error:
                done[number] = Outcome(names[number], None, _why(error))
                advance(1)
        for finished in as_completed(started):
            finished.result()
            advance(1)


def _why(error: Exception) -> str:
    if isinstance(error, DataError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        file = error.filename2 or error.filename
        advice = " If it is open in Excel, close it." if str(file).endswith(".csv") else ""
        return f"Cannot use {file}: {error.strerror}.{advice}"
    return f"Unexpected {type(error).__name__}: {error}"


def run_loaded(
    method: str, source: str, parameters: Arguments, loaded: splitting.Loaded, output: Path
) -> Path:
    """Write the report on a table that was loaded from `source` already, and give its page."""
    done: dict[int, Outcome] = {}
    job = Job(method, source, defaults(method) | as_plain(parameters), loaded=loaded)
    _write_all([job], output, 1, done)
    if done[0].folder is None:
        raise DataError(done[0].error)
    write_index(output, 1, [])
    return done[0].folder / "report.html"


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


def _reports_on(
    method: str, source: str, given: Arguments, outcomes: list[Outcome]
) -> list[tuple[str, Arguments]]:
    """A source with its parameters; or for a project, each analysis's. A refusal is an outcome."""
    if not projects.is_project(method, source):
        return [(source, given)]
    file, reports = projects.main_file(source), []
    project = read_project(file)
    for analysis in projects.wanted(project, given):
        try:
            reports.append((file, projects.parameters(project, analysis, given)))
        except DataError as error:
            name = sources.describe(file, {"analysis": analysis}, None)
            outcomes.append(Outcome(name, None, str(error)))
    return reports


def _jobs(
    method: str, source: str, settings: Arguments, split: str | None, own_effort: bool | None
) -> list[Job]:
    """The report on a source, or those on each value of its column `split`."""
    if split is None:
        return [Job(method, source, settings)]
    columns = settings["columns"]
    with collect_doubts() as doubts:
        table = sources.load(method, source, writing.reading_options(method, settings), columns)
        tables = splitting.divide(method, table, split, own_effort, columns)
    if len(tables) > splitting.MOST:
        raise DataError(
            f"{split!r} has {len(tables):,} values, and the limit is {splitting.MOST:,} reports."
        )
    return [
        Job(
            method,
            source,
            settings,
            Part(column=split, value=value, own_effort=own_effort),
            splitting.Loaded(rows, tuple(doubts)),
        )
        for value, rows in tables.items()
    ]
