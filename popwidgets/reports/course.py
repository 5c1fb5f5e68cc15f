"""The lecturer's files: the answer sheet, the marks, the write-ups, and the class's chart."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from popwidgets import charts
from popwidgets.charts.theme import to_html
from popwidgets.common.display import plain
from popwidgets.common.staging import staging, write_whole
from popwidgets.course import handouts, roster
from popwidgets.course.marking import Marks
from popwidgets.course.notebooks import LABS
from popwidgets.course.submissions import Submission
from popwidgets.errors import DataError
from popwidgets.reports import html
from popwidgets.tables.export import to_csv, to_xlsx


def write_answers(students: Sequence[str], folder: Path) -> Path:
    """A workbook with a sheet for each lab. One that exists may have notes, and is kept.

    Returns the first of `answers.xlsx`, `answers-2.xlsx`, … that has these students or is new.
    """
    file, number = folder / "answers.xlsx", 1
    while file.exists():
        with suppress(DataError):
            if set(students) <= set(roster.read(file, ["student"]).students):
                return file
        number += 1
        file = folder / f"answers-{number}.xlsx"
    sheets = {name: handouts.answers(students, method) for method, name in LABS.items()}
    write_whole(file, to_xlsx(sheets))
    return file


def write_marks(marks: Marks, folder: Path) -> None:
    """The table of marks in two formats, the write-ups, and the charts."""
    pages = {
        "write-ups.html": html.page("Write-ups", _write_ups(marks)),
        "class-chart.html": html.page("The class's intervals", _class_charts(marks.table)),
    }
    with staging(folder) as scratch:
        (scratch / "marks.xlsx").write_bytes(to_xlsx({"marks": marks.table}))
        (scratch / "marks.csv").write_bytes(to_csv(marks.table))
        for name, page in pages.items():
            (scratch / name).write_text(page, encoding="utf-8", errors="replace")


def _write_ups(marks: Marks) -> str:
    parts, lab = ["<h1>Write-ups</h1>"], None
    for (_, row), submission in zip(marks.table.iterrows(), marks.submissions, strict=True):
        if row["lab"] != lab:
            lab = row["lab"]
            parts.append(f"<h2>{plain(lab or 'No lab could be told')}</h2>")
        parts.append(f"<h3>{plain(row['student'] or row['file'])}</h3>")
        parts.append(f'<p class="byline">{plain(_summary(row))}</p>')
        if submission:
            parts += _writing(submission)
    return "".join(parts)


def _summary(row: pd.Series) -> str:
    if row["status"] == "missing":
        return f"No notebook was found. {row['notes']}"
    sentences = [f"{row['file']}:"]
    if row["status"] != "unreadable":
        sentences.append(f"{row['right']} of {row['out of']} right.")
    if pd.notna(row["truth"]):
        estimate, lower, upper, truth = (
            f"{row[c]:,.4g}" if row[c] < 1000 else f"{row[c]:,.0f}"
            for c in ("estimate", "lower", "upper", "truth")
        )
        sentences.append(f"Estimated {estimate} ({lower} to {upper}); the truth is {truth}.")
    return " ".join([*sentences, row["notes"]])


def _writing(submission: Submission) -> list[str]:
    """Their words as plain text, so that no markup of theirs can act."""
    parts = []
    for kind, question, text in submission.writing:
        label = "Write-up" if kind == "write-up" else question or "Answer"
        words = plain(text) if text else "<i>left blank</i>"
        parts.append(f'<p style="white-space:pre-wrap"><b>{plain(label)}</b>\n{words}</p>')
    return parts


def _class_charts(table: pd.DataFrame) -> str:
    """With no names, so that it can be put on the screen."""
    parts = ["<h1>The class's intervals</h1>"]
    for lab, rows in table.dropna(subset="truth").groupby("lab"):
        rows = rows.drop_duplicates(["student", "truth"], keep="last")
        holding = (rows["holds the truth"] == "yes").sum()
        parts += [
            f"<h2>{plain(lab)}</h2>",
            f"<p>{holding} of {len(rows)} intervals hold their truth. If every analysis were "
            f"right, we would expect about {0.95 * len(rows):.0f}.</p>",
            to_html(charts.against_truth(rows)),
        ]
    return "".join(parts) if len(parts) > 1 else parts[0] + "<p>No notebook has one saved.</p>"
