"""A folder of submitted notebooks to a table of marks, with a row for every file and student."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from popwidgets.course import handouts, submissions
from popwidgets.course.judging import judge
from popwidgets.course.lab import UNNAMED, Lab, identity
from popwidgets.course.notebooks import LABS
from popwidgets.course.questions import LabQuestion
from popwidgets.course.submissions import Submission
from popwidgets.errors import DataError, listing

COLUMNS = [
    *("student", "lab", "status", "right", "out of", "not right", "words written"),
    *("estimate", "lower", "upper", "interval is right", "truth", "holds the truth"),
    *("checked answers (6)", "short answers (4)", "write-up (10)", "notes", "file"),
]
"""The last three marks are the rubric's, of which the lecturer fills in two."""
Row = dict[str, object]


class Marks(NamedTuple):
    """The table of marks, and for each of its rows the submission, if one could be read."""

    table: pd.DataFrame
    submissions: list[Submission | None]


def mark(folder: Path, students: Sequence[str] = (), methods: Sequence[str] = ()) -> Marks:
    """Mark every file under a folder. `students` owe the labs of `methods`, or those handed in."""
    listed = {identity(student): student for student in students}
    marked: list[tuple[Row, Submission | None]] = []
    for file in _files(folder):
        name = file.relative_to(folder).as_posix()
        try:
            submission = submissions.read(file)
        except DataError as error:
            row = {"status": "unreadable", "notes": str(error), "file": name}
            marked.append((row | _guessed_from(name, students), None))
            continue
        if not methods or submission.method in methods:
            marked.append((_row(submission, name, listed), submission))
    readable = [(row, submission) for row, submission in marked if submission]
    _note_repeats([row for row, _ in readable])
    _note_shared_writing(readable)
    marked += [(row, None) for row in _missing([row for row, _ in marked], students, methods)]
    order = {student: place for place, student in enumerate(students)}
    marked.sort(
        key=lambda pair: (str(pair[0]["lab"]), order.get(str(pair[0]["student"]), len(order)))
    )
    table = pd.DataFrame([row for row, _ in marked], columns=COLUMNS)
    counts = dict.fromkeys(["right", "out of", "words written"], "Int64")
    return Marks(table.astype(counts), [submission for _, submission in marked])


def _files(folder: Path) -> list[Path]:
    """Every file, but for the checkpoints and other hidden ones that computers leave about."""
    files = []
    for file in sorted(folder.rglob("*")):
        parts = file.relative_to(folder).parts
        if file.is_file() and not any(part.startswith((".", "__MACOSX")) for part in parts):
            files.append(file)
    return files


@cache
def _lab(method: str, student: str, edition: int) -> Lab:
    return Lab(method, student, edition)


def _row(submission: Submission, file: str, listed: dict[str, str]) -> Row:
    """Each saved answer is judged afresh against the student's data; ticks count for nothing."""
    lab = _lab(submission.method, submission.student, submission.edition)
    wrong = [n for n in lab.marked if not judge(lab.questions[n], submission.answers.get(n))[0]]
    student = listed.get(identity(submission.student), submission.student)
    notes = _doubts(submission, file, listed)
    is_unnamed = identity(student) in (UNNAMED, "")
    row: Row = {
        "student": _guessed_from(file, list(listed.values()))["student"] if is_unnamed else student,
        "lab": LABS[submission.method],
        "status": "check" if notes else "marked",
        "right": len(lab.marked) - len(wrong),
        "out of": len(lab.marked),
        "not right": ", ".join(wrong),
        "words written": sum(len(each.text.split()) for each in submission.writing),
        "checked answers (6)": round(6 * (1 - len(wrong) / len(lab.marked)), 1),
        "notes": " ".join(notes),
        "file": file,
    }
    if submission.interval:
        estimate, lower, upper = submission.interval
        holds = "yes" if lower <= lab.truth <= upper else "no"
        row |= {"estimate": estimate, "lower": lower, "upper": upper}
        row |= {"truth": lab.truth, "holds the truth": holds}
        if lab.limits:
            pairs = zip((lower, upper), lab.limits, strict=True)
            is_right = all(judge(LabQuestion(limit, ""), given)[0] for given, limit in pairs)
            row["interval is right"] = "yes" if is_right else "no"
    return row


def _doubts(submission: Submission, file: str, listed: dict[str, str]) -> list[str]:
    """What the lecturer should look at before trusting a mark."""
    notes, name = [], identity(submission.student)
    in_file_name = _guessed_from(file, list(listed.values()))["student"]
    if name in (UNNAMED, ""):
        notes.append("No name was entered, so these are not the student's own data.")
    elif listed and name not in listed:
        notes.append("This name is not on the class list.")
        notes += [f"The list has {listed[n]}." for n in listed if n.lstrip("0") == name.lstrip("0")]
    elif in_file_name and identity(in_file_name) != name:
        notes.append(
            f"The file is named for {in_file_name}, but holds {submission.student}'s data."
        )
    if submission.other_names:
        notes.append(f"Some answers were checked as {', '.join(submission.other_names)}.")
    if submission.errors:
        notes.append(
            f"Checks that ended in an error, as they do after a restart: {submission.errors}."
        )
    if not submission.answers:
        notes.append(
            "No answers are saved. It was not run, not saved, or its outputs were cleared."
        )
    return notes


def _guessed_from(file: str, students: Sequence[str]) -> Row:
    """The student and the lab that a file's path names, each blank unless it names just one."""
    path = file.casefold()
    lab = next((name for name in LABS.values() if name in path), "")
    path = path.replace(lab, " ") if lab else path  # so that the 1 of Lab 1 is nobody's number
    found = {}
    for student, folder in handouts.folder_names(students).items():
        for spelling in (folder.casefold(), identity(student)):
            whole_word = rf"(?<![^\W_]){re.escape(spelling)}(?![^\W_])"
            if spelling in path and re.search(whole_word, path):
                found[student] = spelling
    # "Ann Lee" holds "Ann", so the longer name has it.
    named = [s for s in found if not any(found[s] in found[t] for t in found if t != s)]
    return {"student": named[0] if len(named) == 1 else "", "lab": lab}


def _note_repeats(rows: list[Row]) -> None:
    """Flag the rows of a student who has more than one notebook for a lab."""
    files: dict[tuple[str, object], list[Row]] = {}
    for row in rows:
        files.setdefault((identity(row["student"]), row["lab"]), []).append(row)
    for (student, _), same in files.items():
        if student and len(same) > 1:
            for row in same:
                _flag(row, f"{len(same)} files hold this student's work on this lab.")


def _note_shared_writing(marked: list[tuple[Row, Submission]]) -> None:
    """Flag students of whom one passage, longer than a short phrase, is word for word the same."""
    writers: dict[str, set[str]] = {}
    passages = [
        [identity(each.text) for each in submission.writing if len(each.text.split()) > 15]
        for _, submission in marked
    ]
    for (row, _), texts in zip(marked, passages, strict=True):
        for text in texts:
            writers.setdefault(text, set()).add(str(row["student"]))
    for (row, _), texts in zip(marked, passages, strict=True):
        if others := {name for text in texts for name in writers[text]} - {row["student"]}:
            _flag(row, f"Some of the writing is the same as that of {listing(sorted(others), 3)}.")


def _flag(row: Row, note: str) -> None:
    row |= {"status": "check", "notes": f"{row['notes']} {note}".strip()}


def _missing(rows: list[Row], students: Sequence[str], methods: Sequence[str]) -> list[Row]:
    """A row for each student who has none for a lab, with any file that may yet be theirs."""
    # One stray blank notebook should not make its lab look due.
    attempted = {str(row["lab"]) for row in rows if row.get("right")}
    handed_in = attempted or {str(row["lab"]) for row in rows if row["lab"]}
    labs = [LABS[method] for method in methods] or sorted(handed_in) or [""]
    present = {(row["student"], row["lab"]) for row in rows}
    named_for = [_guessed_from(str(row["file"]), students)["student"] for row in rows]
    nameless = sum(not row["student"] for row in rows)
    missing: list[Row] = []
    for lab, student in product(labs, students):
        if (student, lab) in present:
            continue
        notes = [
            f"See {row['file']}."
            for row, name in zip(rows, named_for, strict=True)
            if name == student and row["lab"] in (lab, "")
        ]
        if nameless:
            notes.append(f"Files whose student could not be told: {nameless}.")
        missing.append(
            {"student": student, "lab": lab, "status": "missing", "notes": " ".join(notes)}
        )
    return missing
