"""Running a notebook under papermill, and reading what it has to say of itself."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import nbformat
from nbformat import NotebookNode

from popwidgets.common.settings import Arguments

if TYPE_CHECKING:
    from popwidgets.reports.kernels import Kernel

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
SUMMARY_KEY = "popwidgets summary"


def read(path: Path) -> NotebookNode:
    """A notebook."""
    return nbformat.read(path, as_version=4)


def summary(notebook: NotebookNode) -> Arguments:
    """The `title`, the `answers` and the open `questions` that an executed report displayed."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return next(o.metadata[SUMMARY_KEY] for o in outputs if SUMMARY_KEY in o.get("metadata", {}))


def execute(
    notebook: NotebookNode,
    values: Mapping[str, object],
    folder: Path,
    environment: Mapping[str, str] | None = None,
    kernel: "Kernel | None" = None,
) -> NotebookNode:
    """Run a notebook in a folder, by default in a new kernel. Panels are left as still pictures."""
    if kernel is None:
        from popwidgets.reports.kernels import Kernel

        with Kernel() as own:
            return execute(notebook, values, folder, environment, own)
    done = kernel.run(notebook, values, folder, environment or {})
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
