"""Making the students' notebook from the lecturer's."""

import copy
import json
import re
from typing import TYPE_CHECKING

from popwidgets.course.lab import UNNAMED

if TYPE_CHECKING:
    from nbformat import NotebookNode

LABS = {
    "distance": "1-transects",
    "ktree": "2-nearest-stems",
    "hidden": "3-captures",
    "encounter": "4-aggregation",
}
"""The name of each method's notebook."""
PROMPTS = {
    "answer": "*Double-click here, and write your answer in a sentence or two.*",
    "write-up": "*Double-click here, and write your report.*",
}
"""By its tag, what a cell for the student's own words holds at first."""
GIVEN = "given"
"""The tag of the lab's own text, by which it is told from any that a student adds."""


def student_version(solutions: "NotebookNode", student: str = UNNAMED) -> "NotebookNode":
    """A lab without its outputs and its solutions.

    Cells tagged `solution` are left out, and those tagged `answer` or `write-up` are emptied. An
    assignment that ends in `# solution` loses its value, and a line that ends in `# step` goes.

    Parameters
    ----------
    solutions
        The lecturer's notebook, as `nbformat.read` gives it. It is not changed.
    student
        The name or number to put in its call of `Lab`.

    Returns
    -------
    A new notebook, with `...` for each value that the student is to find.

    Examples
    --------
    >>> from nbformat.v4 import new_code_cell, new_notebook
    >>> solutions = new_notebook(cells=[new_code_cell("effort = 4  # solution")])
    >>> student_version(solutions).cells[0].source == "effort = ..."
    True
    """
    notebook = copy.deepcopy(solutions)
    notebook.cells = [cell for cell in notebook.cells if "solution" not in _tags(cell)]
    has_own_words = any(set(_tags(cell)) & set(PROMPTS) for cell in notebook.cells)
    for cell in notebook.cells:
        prompts = [PROMPTS[tag] for tag in _tags(cell) if tag in PROMPTS]
        if cell.cell_type == "code":
            cell.source = _blanked(cell.source, student)
            cell.outputs = []
            cell.execution_count = None
        elif prompts:
            cell.source = prompts[0]
        elif has_own_words and GIVEN not in _tags(cell):
            # It cannot be edited, so that no answer is typed where the marker would not find it.
            cell.metadata.update(tags=[*_tags(cell), GIVEN], editable=False)
    return notebook


def _tags(cell: "NotebookNode") -> list[str]:
    return cell.metadata.get("tags", [])


def _blanked(code: str, student: str) -> str:
    code = re.sub(r"(?m)^(\w+) = .*# solution$", r"\1 = ...", code)
    code = re.sub(r"(?m)^.*# step$", "# Your line of code goes here.", code)
    # JSON's quoting is Python's too, so no name can end the string and become code.
    quoted = json.dumps(student, ensure_ascii=False)
    return re.sub(r'(?<=student=)"[^"\n]*"', lambda _: quoted, code)
