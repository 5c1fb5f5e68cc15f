"""What a student saved in a notebook. The file is read as plain data, and nothing in it is run."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from popwidgets.common import limits
from popwidgets.course.judging import Answer, as_saved
from popwidgets.course.lab import EDITIONS, RECORD_KEY, identity
from popwidgets.course.notebooks import GIVEN, LABS, PROMPTS
from popwidgets.errors import DataError

_CALL = re.compile(
    r"""Lab\(\s*["'](\w+)["'],\s*(?:student=)?(?:"([^"\n]*)"|'([^'\n]*)'|(\d+))(,\s*edition=2)?"""
)


class Writing(NamedTuple):
    """What a student wrote in one of the places provided."""

    kind: str
    """The cell's tag: `answer` or `write-up`."""
    question: str
    text: str


@dataclass
class Submission:
    """One student's saved work on one lab."""

    method: str
    student: str
    edition: int
    answers: dict[str, Answer] = field(default_factory=dict)
    interval: list[float] | None = None
    """The estimate, and its lower and upper limits."""
    writing: list[Writing] = field(default_factory=list)
    errors: int = 0
    """How many cells with a check ended in an error, as they do after a restart."""
    other_names: list[str] = field(default_factory=list)
    """Names under which some answers were checked, other than the one in the first cell."""


def read(file: Path) -> Submission:
    """A submitted notebook. `DataError` says why one cannot be marked."""
    if file.suffix.lower() == ".zip":
        raise DataError("It is a zip. Unpack it into this folder, and mark again.")
    if ".ipynb" not in file.name.lower() or file.suffix.lower() in (".pdf", ".html"):
        raise DataError("It is not a notebook. Ask for the .ipynb file.")
    try:
        limits.require("bytes", file.stat().st_size, limits.NOTEBOOK_BYTES, "Clear large outputs.")
        cells = json.loads(file.read_bytes())["cells"]
        return _from_cells(cells)
    except OSError as error:
        raise DataError(f"It cannot be opened: {error.strerror}.") from None
    except DataError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise DataError("It is damaged, or is not a notebook.") from None


def _from_cells(cells: list[dict[str, Any]]) -> Submission:
    records = [record for cell in cells for record in _records(cell)]
    submission = _whose(cells, records)
    own = [record for record in records if record["method"] == submission.method]
    names = {str(record["student"]) for record in own}
    submission.other_names = sorted(n for n in names if identity(n) != identity(submission.student))
    # A check's own output is the later word. The summary fills in for any that was not shown.
    for part in ("so_far", "answers"):
        for record in own:
            given = record.get(part, {}).items()
            submission.answers |= {name: as_saved(x) for name, x in given if x is not None}
    for record in own:
        if "interval" in record and record["student"] not in submission.other_names:
            numbers = [as_saved(value) for value in record["interval"]]
            if len(numbers) == 3 and all(isinstance(number, float) for number in numbers):
                submission.interval = [float(value) for value in record["interval"]]
    submission.writing = _own_words(cells)
    submission.errors = sum(map(_is_a_failed_check, cells))
    return submission


def _records(cell: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for output in cell.get("outputs", []):
        if record := output.get("metadata", {}).get(RECORD_KEY):
            yield record


def _whose(cells: list[dict[str, Any]], records: list[dict[str, Any]]) -> Submission:
    """The lab and the student: as the first cell has them, or else as they were last run."""
    for cell in cells:
        if cell["cell_type"] == "code" and (call := _CALL.search(_source(cell))):
            method, student = call[1], call[2] or call[3] or call[4] or ""
            if method in LABS and "\\" not in student:  # with an escape, the record spells it out
                return Submission(method, student.strip(), 2 if call[5] else _edition(records))
    if records and records[-1]["method"] in LABS:
        return Submission(records[-1]["method"], str(records[-1]["student"]), _edition(records))
    raise DataError("It is not one of the labs.")


def _edition(records: list[dict[str, Any]]) -> int:
    return records[-1]["edition"] if records and records[-1]["edition"] in EDITIONS else 1


def _source(cell: dict[str, Any]) -> str:
    return "".join(cell["source"])


def _is_a_failed_check(cell: dict[str, Any]) -> bool:
    has_failed = any(output.get("output_type") == "error" for output in cell.get("outputs", []))
    return has_failed and bool(re.search(r"lab\.(check|reveal)", _source(cell)))


def _own_words(cells: list[dict[str, Any]]) -> list[Writing]:
    """The cells provided for writing, joined by any text or comments in cells that were added."""
    written: list[Writing] = []
    question = stray = ""
    for cell in cells:
        tags, text = cell.get("metadata", {}).get("tags", []), _source(cell).strip()
        kinds = [kind for kind in PROMPTS if kind in tags]
        is_comments = all(line.startswith("#") for line in text.splitlines() if line.strip())
        if kinds:
            own = f"{stray}\n\n{text.replace(PROMPTS[kinds[0]], '')}"
            written.append(Writing(kinds[0], question, own.strip()))
            question = stray = ""
        elif GIVEN in tags:
            question = text.rpartition("\n\n")[2]
        elif "solution" not in tags and (cell["cell_type"] != "code" or is_comments):
            if question or not written:  # it comes after a question, and before the cell for it
                stray = f"{stray}\n\n{text}"
            else:
                written[-1] = written[-1]._replace(text=f"{written[-1].text}\n\n{text}".strip())
    if stray.strip() and written:
        written[-1] = written[-1]._replace(text=f"{written[-1].text}{stray}".strip())
    return written
