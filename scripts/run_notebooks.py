"""Execute notebooks and save their outputs, as they are committed: `make notebooks`.

Name some notebooks to run only those. Others' data sets must be at hand, so that no stand-in's
numbers are saved. The students' labs are then written from the solutions.
"""

import sys
import tempfile
import time
from pathlib import Path

import nbformat

from popwidgets.common.resources import NOTEBOOKS
from popwidgets.course import student_version
from popwidgets.reports import executing
from popwidgets.reports.html import FOLDED

SOLUTIONS = NOTEBOOKS / "course" / "solutions"


def refresh(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        notebook = executing.execute(executing.read(path), {}, Path(folder))
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if FOLDED in (tags or []):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if "StandInWarning" in str(cell.get("outputs")):
            sys.exit(f"{path.name} ran on a stand-in. Set POPWIDGETS_DATA, or allow downloads.")
    nbformat.write(notebook, path)


def main() -> None:
    every = sorted(NOTEBOOKS.glob("*.ipynb")) + sorted(SOLUTIONS.glob("*.ipynb"))
    for path in [Path(name) for name in sys.argv[1:]] or every:
        start = time.perf_counter()
        refresh(path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)
    for path in SOLUTIONS.glob("*.ipynb"):
        nbformat.write(student_version(executing.read(path)), SOLUTIONS.parent / path.name)


if __name__ == "__main__":
    main()
