"""A class list to each student's notebooks, and to the lecturer's sheet of answers."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import nbformat
import pandas as pd

from popwidgets.common.staging import write_whole
from popwidgets.course.lab import Lab
from popwidgets.course.notebooks import LABS, student_version
from popwidgets.errors import DataError
from popwidgets.tables.export import file_name


def folder_names(students: Iterable[str]) -> dict[str, str]:
    """A harmless name for each student's folder, different even where case is ignored."""
    names, taken = {}, set()
    for student in students:
        name, copy = file_name(student), 1
        while name.casefold() in taken:
            copy += 1
            name = f"{file_name(student)}-{copy}"
        taken.add(name.casefold())
        names[student] = name
    return names


def write_notebooks(
    students: Sequence[str], methods: Sequence[str], solutions: Path, folder: Path
) -> list[Path]:
    """Write a folder for each student. Returns the files that were kept because they differ."""
    originals = {method: _read(solutions / f"{LABS[method]}.ipynb") for method in methods}
    kept = []
    for student, name in folder_names(students).items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        for method, original in originals.items():
            # Named for its student, a file cannot overwrite another when all are handed in.
            file = folder / name / f"{LABS[method]}-{name}.ipynb"
            content = nbformat.writes(student_version(original, student)).encode()
            if file.exists() and file.read_bytes() != content:
                kept.append(file)
            else:
                write_whole(file, content)
    return kept


def _read(file: Path) -> nbformat.NotebookNode:
    try:
        notebook = nbformat.read(file, as_version=4)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read the solutions {file}: {error}") from None
    code = "".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    if 'student="' not in code or "edition=2" not in code:
        raise DataError(f'{file} has no call of the form Lab(method, student="…", edition=2).')
    return notebook


def answers(students: Sequence[str], method: str) -> pd.DataFrame:
    """A row for each student, with the truth, the interval, and the answer to each question."""
    rows = []
    for student in students:
        lab = Lab(method, student, edition=2)
        assert lab.limits
        right = {"truth": lab.truth, "lower": lab.limits[0], "upper": lab.limits[1]}
        values = right | {name: question.answer for name, question in lab.questions.items()}
        tidy = {name: x if isinstance(x, str) else round(x, 4) for name, x in values.items()}
        rows.append({"student": student, **tidy})
    return pd.DataFrame(rows)
