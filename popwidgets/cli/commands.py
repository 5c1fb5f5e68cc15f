"""The subcommands. Each imports what it needs, so that help is instant."""

import sys
from pathlib import Path
from textwrap import fill
from typing import Any

import click

from popwidgets import __version__
from popwidgets.cli import console
from popwidgets.cli.course import course
from popwidgets.cli.parameters import FILE, FOLDER, gather
from popwidgets.errors import DataError, QuestionWarning, collect_doubts

_PAPERS = click.Choice(["distance", "ktree", "hidden", "encounter"])
_METHODS = click.Choice(["distance", "surface", "ktree", "hidden", "encounter"])
_parameter_pairs = click.option(
    "-p",
    "--parameter",
    "pairs",
    nargs=2,
    multiple=True,
    metavar="NAME VALUE",
    help="Set a parameter. VALUE is JSON or plain text.",
)
_parameter_file = click.option(
    "-f",
    "--parameter-file",
    type=FILE,
    help="YAML or JSON: parameters, and optionally a list of files.",
)


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        console.never_fail_to_print()
        return super().main(*arguments, **options, windows_expand_args=False)

    def invoke(self, context: click.Context) -> object:
        try:
            return super().invoke(context)
        except (DataError, OSError) as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=_Commands)
@click.version_option(__version__, prog_name="popwidgets")
def main() -> None:
    """How many are there, and how sure can we be?"""


main.add_command(course)


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument(
    "arguments", nargs=-1, type=click.UNPROCESSED, metavar="[FOLDER] [JUPYTERLAB OPTIONS]"
)
@click.option("--solutions", is_flag=True, help="Copy the course's solutions too.")
@click.option("--copy-only", is_flag=True, help="Do not start JupyterLab.")
def lab(arguments: tuple[str, ...], solutions: bool, copy_only: bool) -> None:
    """Copy the notebooks to FOLDER (popwidgets-notebooks) and open JupyterLab.

    A copy that you have changed is never replaced: delete it to get a fresh one. The others are
    brought up to date.
    """
    from popwidgets.cli import notebooks

    named = bool(arguments) and not arguments[0].startswith("-")
    folder = Path(arguments[0] if named else "popwidgets-notebooks").expanduser()
    copied, kept = notebooks.copy_notebooks(folder, solutions=solutions)
    click.echo(
        f"Copied {len(copied)} files to {folder}."
        + "".join(f"\nKept your {file}." for file in kept)
    )
    if not copy_only:
        sys.exit(notebooks.start(folder, arguments[named:]))


@main.command()
@click.argument("folder", type=FOLDER, default="popwidgets-work")
@click.option(
    "--port",
    type=click.IntRange(1, 65535),
    default=8866,
    show_default=True,
    help="If it is in use, the next is tried.",
)
@click.option("--browser/--no-browser", default=True, help="Whether to open the page.")
def app(folder: Path, port: int, browser: bool) -> None:
    """Open the analysis panels as a web page on this computer, with no code.

    Uploads, recent work and reports are kept in FOLDER (popwidgets-work).
    """
    from popwidgets.cli.app import serve

    serve(folder, port, browser=browser)


@main.command()
@click.argument("method", type=_METHODS)
@click.argument("files", nargs=-1)
@_parameter_pairs
@_parameter_file
@click.option(
    "-o", "--output", type=FOLDER, default="reports", show_default=True, help="Where to write."
)
@click.option("--split", metavar="COLUMN", help="One report for each value of a column.")
@click.option(
    "--own-effort/--shared-effort",
    default=None,
    help=(
        "With --split on a distance survey: values have their own effort (years) or share "
        "it (species)."
    ),
)
@click.option(
    "--workers",
    type=click.IntRange(1, 64),
    default=1,
    show_default=True,
    help="How many reports to write at once.",
)
@click.option("--strict", is_flag=True, help="Exit with status 1 if a report has open questions.")
@click.option("--list-parameters", is_flag=True, help="Show the method's parameters, and stop.")
def report(
    method: str,
    files: tuple[str, ...],
    pairs: tuple[tuple[str, str], ...],
    parameter_file: Path | None,
    output: Path,
    split: str | None,
    own_effort: bool | None,
    workers: int,
    strict: bool,
    list_parameters: bool,
) -> None:
    """Write a report on each FILE: an HTML page, its notebook, and estimates.csv.

    A FILE may also be dataset:NAME.
    """
    from popwidgets import reports
    from popwidgets.reports.index import StaleIndexWarning
    from popwidgets.reports.wording import with_flags

    if list_parameters:
        for setting in reports.parameters.declared(method).values():
            # The help goes to stderr, so that a program can read the rest as name = JSON.
            click.echo(reports.parameters.assignment(setting))
            takes = " | ".join(setting.takes) or setting.kind
            click.secho(f"    {setting.name} ({takes}): {setting.help}", err=True, dim=True)
        return
    parameters, listed = gather(pairs, parameter_file)
    every_file: list[str | dict[str, object]] = [*console.expanded(files), *listed]
    with collect_doubts() as troubles:  # only the index can raise any here
        outcomes = reports.run(
            method,
            every_file,
            parameters,
            output,
            split=split,
            own_effort=own_effort,
            workers=workers,
        )
    for outcome in outcomes:
        if outcome.folder:
            click.echo(f"{outcome.name}: {outcome.folder / 'report.html'}")
            for question in outcome.questions:
                click.echo(f"Provisional until this is settled. {question}", err=True)
        else:
            click.echo(
                f"Error in {outcome.name}: {with_flags(str(outcome.error), method)}", err=True
            )
    for trouble in troubles:
        click.echo(f"Warning: {trouble}", err=True)
    is_unsettled = strict and any(outcome.questions for outcome in outcomes)
    is_stale = any(isinstance(trouble, StaleIndexWarning) for trouble in troubles)
    sys.exit(is_unsettled or is_stale or any(outcome.error for outcome in outcomes))


@main.command()
@click.argument("method", type=_METHODS)
@click.argument("files", nargs=-1)
@_parameter_pairs
@_parameter_file
def check(
    method: str,
    files: tuple[str, ...],
    pairs: tuple[tuple[str, str], ...],
    parameter_file: Path | None,
) -> None:
    """Say how each FILE is read, and ask what is unclear. Nothing is fitted.

    The parameters are those of `report`. The exit status is 1 if a file cannot be read.
    """
    from popwidgets import reports
    from popwidgets.common.display import block_text
    from popwidgets.reports.batch import entries_of
    from popwidgets.reports.wording import with_flags

    parameters, listed = gather(pairs, parameter_file)
    failed = False
    for entry in entries_of(method, [*console.expanded(files), *listed], parameters):
        try:
            with collect_doubts() as doubts:
                reading = reports.check(method, entry)
        except DataError as error:
            click.echo(f"Error in {entry['file']}: {with_flags(str(error), method)}", err=True)
            failed = True
            continue
        warnings = [doubt for doubt in doubts if not isinstance(doubt, QuestionWarning)]
        asked = [f"\nQuestion. {question.worded(flags=True)}" for question in reading.questions]
        blocks = [entry["file"], *reading.account(), *warnings]
        blocks += asked or ["There are no open questions."]
        click.echo(with_flags("\n".join(map(block_text, blocks)), method) + "\n")
    sys.exit(failed)


@main.command()
@click.argument("papers", nargs=-1, type=_PAPERS)
@click.option(
    "-o",
    "--output",
    type=FOLDER,
    default="reproduction",
    show_default=True,
    help="Where to write.",
)
def reproduce(papers: tuple[str, ...], output: Path) -> None:
    """Run the paper notebooks (all four by default), and print the scoreboard.

    The exit status is 1 if a value that should reproduce does not.
    """
    from popwidgets.published import LEGEND
    from popwidgets.reports import scoreboard

    board = scoreboard.reproduce(output, papers or scoreboard.PAPERS)
    click.echo(f"{scoreboard.totals(board).to_string()}\n\n{fill(LEGEND, 100)}")
    missed = board[board[["misprint", "differs", "unexplained"]].any(axis=1)]
    for (paper, item), reasons in missed["reasons"].items():
        click.echo("\n" + fill(f"{paper}, {item}: {reasons}", 100))
    click.echo(f"\nThe pages are in {output}; start at scoreboard.html.")
    sys.exit(bool(board["unexplained"].any()))


@main.command()
@click.argument("names", nargs=-1)
@click.option("--fetch", is_flag=True, help="Download those that are not on this computer yet.")
@click.option(
    "--to",
    "folder",
    type=FOLDER,
    help="Fetch, and put copies in this folder, for computers that have no network.",
)
def data(names: tuple[str, ...], fetch: bool, folder: Path | None) -> None:
    """List the example data sets, or fetch them ahead of a class or a field trip.

    NAMES are some of the data sets; by default, all. The exit status is 1 if one cannot be fetched.
    """
    from popwidgets.cli import examples

    if fetch or folder:
        sys.exit(not examples.fetch(names, folder))
    examples.describe(names)
