"""`popwidgets course`: handing out the labs, and marking them."""

from pathlib import Path

import click

from popwidgets.cli.parameters import FILE, FOLDER
from popwidgets.common.resources import NOTEBOOKS
from popwidgets.errors import DataError, collect_doubts, listing

_METHODS = ["distance", "ktree", "hidden", "encounter"]
_labs = click.option(
    "--lab",
    "labs",
    type=click.IntRange(1, 4),
    multiple=True,
    help="Only this lab. It can be given more than once.",
)
_column = click.option(
    "--column",
    multiple=True,
    help="The class list's column of names or numbers. Give it twice to join two.",
)


@click.group()
def course() -> None:
    """Hand out the labs to a class, and mark what comes back."""


@course.command()
@click.argument("class_list", type=FILE)
@click.option(
    "-o", "--output", type=FOLDER, default="handouts", show_default=True, help="Where to write."
)
@_labs
@_column
@click.option("--solutions", type=FOLDER, help="A folder of solutions that you have changed.")
def assign(
    class_list: Path,
    output: Path,
    labs: tuple[int, ...],
    column: tuple[str, ...],
    solutions: Path | None,
) -> None:
    """Write each student's notebooks, and an answer sheet for you.

    CLASS_LIST is a text file with a name or number on each line, or a spreadsheet.
    """
    from popwidgets.course import handouts
    from popwidgets.reports.course import write_answers

    students, methods = _students(class_list, column), _methods(labs) or _METHODS
    solutions = solutions or NOTEBOOKS / "course" / "solutions"
    kept = handouts.write_notebooks(students, methods, solutions, output / "students")
    answers = write_answers(students, output)
    for file in kept:
        click.echo(f"Kept {file}, which differs. Delete it to get a fresh one.")
    click.echo(f"Give each student their own folder from {output / 'students'}.")
    click.echo(f"Keep {answers} to yourself.")


@course.command()
@click.argument("folder", type=FOLDER)
@click.option("--students", "class_list", type=FILE, help="The class list, to find who is missing.")
@click.option(
    "-o", "--output", type=FOLDER, default="marks", show_default=True, help="Where to write."
)
@_labs
@_column
def mark(
    folder: Path,
    class_list: Path | None,
    output: Path,
    labs: tuple[int, ...],
    column: tuple[str, ...],
) -> None:
    """Mark the notebooks in FOLDER from their saved answers. No student's code is run."""
    from popwidgets.course import marking
    from popwidgets.reports.course import write_marks

    if not folder.is_dir():
        raise DataError(f"There is no folder {folder}.")
    if (output / "marks.xlsx").exists():
        raise DataError(
            f"{output / 'marks.xlsx'} exists, and may hold marks that you have added. Move it, or "
            "choose another folder with -o."
        )
    students = _students(class_list, column) if class_list else []
    marks = marking.mark(folder, students, _methods(labs))
    if not len(marks.table):
        raise DataError(f"{folder} holds no notebooks to mark.")
    write_marks(marks, output)
    for status, count in marks.table["status"].value_counts().items():
        click.echo(f"{status}: {count}")
    click.echo(f"In {output} are marks.xlsx, marks.csv, write-ups.html and class-chart.html.")


def _methods(labs: tuple[int, ...]) -> list[str]:
    return [_METHODS[number - 1] for number in sorted(set(labs))]


def _students(class_list: Path, column: tuple[str, ...]) -> list[str]:
    from popwidgets.course import roster

    with collect_doubts() as doubts:
        students, header = roster.read(class_list, column)
    if doubts:
        click.echo(f"{class_list.name} is not UTF-8, so check any accents in the names.", err=True)
    source = f"the column {header!r} of {class_list.name}" if header else class_list.name
    click.echo(f"Students in {source}: {len(students)}, namely {listing(students, 3)}.")
    return students
