"""Running a notebook under papermill, and putting files in place without risk to older ones."""

import logging
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from popwidgets.errors import DataError

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
QUESTIONS_KEY = "popwidgets questions"


def read(path: Path) -> NotebookNode:
    """A notebook."""
    return nbformat.read(path, as_version=4)


def questions(notebook: NotebookNode) -> list[str]:
    """The open questions that an executed report displayed."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [
        text for output in outputs for text in output.get("metadata", {}).get(QUESTIONS_KEY, [])
    ]


def execute(
    notebook: NotebookNode,
    values: Mapping[str, object],
    folder: Path,
    environment: Mapping[str, str] | None = None,
) -> NotebookNode:
    """Run a notebook in a folder. Panels are left as their still pictures."""
    import papermill

    from popwidgets.reports import kernels

    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        done = papermill.execute_notebook(
            notebook,
            None,
            dict(values),
            kernel_name="python3",
            progress_bar=False,
            store_widget_state=False,
            kernel_manager_class=kernels.manager_in(folder, environment or {}),
        )
    except papermill.PapermillExecutionError as error:
        known = error.ename in ("DataError", "ConvergenceError", "NotAvailable")
        raise DataError(
            error.evalue if known else f"The notebook stopped with {error.ename}: {error.evalue}"
        ) from None
    for cell in done.cells:
        if "outputs" in cell:
            cell.outputs = [_as_still(o) for o in cell.outputs if not _is_live_panel(o)]
    return done


def _is_live_panel(output: NotebookNode) -> bool:
    """A panel's live half has no text, since its still picture follows it."""
    data = output.get("data", {})
    return WIDGET_VIEW in data and "text/plain" not in data


def _as_still(output: NotebookNode) -> NotebookNode:
    """An output without what ties it to a widget, which differs from run to run."""
    data = output.get("data", {})
    data.pop(WIDGET_VIEW, None)
    if "text/html" in data:
        data["text/html"] = re.sub(r' data-still-of="\w+"', "", data["text/html"])
    return output


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if all goes well.

    Each file is replaced in one step, and other files in the folder are left alone.
    """
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(
        prefix=".popwidgets-", dir=folder if folder.is_dir() else folder.parent
    ) as scratch:
        yield Path(scratch)
        folder.mkdir(exist_ok=True)
        for file in sorted(Path(scratch).iterdir()):
            os.replace(file, folder / file.name)
