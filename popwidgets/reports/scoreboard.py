"""Running the four paper notebooks, and counting their verdicts."""

import os
import tempfile
from collections.abc import Iterable
from concurrent.futures import as_completed
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from nbformat import NotebookNode

from popwidgets import replicates
from popwidgets.common.display import table_html
from popwidgets.common.resources import NOTEBOOKS
from popwidgets.common.staging import staging
from popwidgets.errors import DataError, one_of
from popwidgets.published import KINDS, LEGEND, METADATA_KEY, NUMBERS, VERDICTS
from popwidgets.reports import executing, html
from popwidgets.tables.export import to_csv

if TYPE_CHECKING:
    from popwidgets.reports.kernels import Kernel

PAPERS = {
    "distance": "distance-sampling",
    "ktree": "k-tree-density",
    "hidden": "hidden-population",
    "encounter": "encounter-index",
}
COUNTS = [*VERDICTS, "unexplained"]
_AT_ONCE = 2
"""How many notebooks run side by side. Each may start two more processes."""


def tallies(notebook: NotebookNode) -> pd.DataFrame:
    """The verdicts in an executed notebook, with a row for each figure, table or section."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    rows = next(o.metadata[METADATA_KEY] for o in outputs if METADATA_KEY in o.get("metadata", {}))
    table = pd.DataFrame(rows, columns=["item", *COUNTS, "reasons", "kind"]).set_index("item")
    return table.assign(reasons=[" ".join(reasons) for reasons in table["reasons"]])


def totals(board: pd.DataFrame) -> pd.DataFrame:
    """The counts for each paper, with printed numbers, claims and substitute data kept apart."""
    sums = board.groupby(["kind", "paper"], sort=False)[COUNTS].sum()
    return pd.concat({kind: sums.loc[kind] for kind in KINDS if kind in sums.index}, names=["kind"])


def reproduce(
    output: str | os.PathLike[str] = "reproduction", papers: Iterable[str] = PAPERS
) -> pd.DataFrame:
    """Write each paper's notebook as HTML, and the scoreboard, which is also returned.

    Parameters
    ----------
    output
        The folder for the pages.
    papers
        Any of ``"distance"``, ``"ktree"``, ``"hidden"`` and ``"encounter"``.

    Returns
    -------
    DataFrame
        The verdicts on each figure, table or section, whose `kind` is printed numbers, claims, or
        checks on substitute data. `unexplained` counts the values that should reproduce and do not.
        A notebook that stops counts as one.

    Examples
    --------
    >>> import tempfile
    >>> from popwidgets import reports
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     board = reports.reproduce(folder, ["hidden"])
    >>> int(board["unexplained"].sum())
    0
    """
    from popwidgets.reports.kernels import kernel_pool

    folder = Path(output)
    papers = list(dict.fromkeys(one_of("A paper", paper, PAPERS) for paper in papers))
    boards = {}
    with (
        kernel_pool(min(len(papers), _AT_ONCE)) as start,
        replicates.progress(len(papers), "Papers") as advance,
    ):
        running = {start(partial(_execute, paper)): paper for paper in papers}
        for finished in as_completed(running):
            paper = running[finished]
            try:
                boards[paper] = _write_page(finished.result(), PAPERS[paper], folder)
            except DataError as error:
                row = dict.fromkeys(COUNTS, 0) | {"unexplained": 1, "reasons": str(error)}
                item = pd.Index(["The whole notebook"], name="item")
                boards[paper] = pd.DataFrame(row | {"kind": NUMBERS}, item)
            advance(1)
    board = pd.concat({paper: boards[paper] for paper in papers}, names=["paper"])
    with staging(folder) as scratch:
        (scratch / "scoreboard.html").write_text(_front_page(board), encoding="utf-8")
        (scratch / "scoreboard.csv").write_bytes(to_csv(board))
    return board


def _execute(paper: str, kernel: "Kernel") -> NotebookNode:
    notebook = executing.read(NOTEBOOKS / f"{PAPERS[paper]}.ipynb")
    with tempfile.TemporaryDirectory() as scratch:
        return executing.execute(notebook, {}, Path(scratch), kernel=kernel)


def _write_page(notebook: NotebookNode, name: str, folder: Path) -> pd.DataFrame:
    """Write an executed notebook as HTML, and give its verdicts."""
    page = html.page(name, html.notebook_html(notebook, code=True))
    with staging(folder) as scratch:
        (scratch / f"{name}.html").write_text(page, encoding="utf-8")
    return tallies(notebook)


def _front_page(board: pd.DataFrame) -> str:
    parts = ["<h1>Reproduction scoreboard</h1>", f"<p>{LEGEND}</p>", table_html(totals(board))]
    for paper, rows in board.groupby("paper", sort=False):
        table = rows.droplevel("paper")
        parts.append(f'<h2><a href="{PAPERS[paper]}.html">{PAPERS[paper]}</a></h2>')
        for kind in KINDS:
            if len(counts := table.loc[table["kind"] == kind, COUNTS]):
                parts += [f"<h3>{kind.capitalize()}</h3>", table_html(counts)]
        reasons = table.loc[table["reasons"] != "", ["reasons"]]
        parts += ["<h3>Misprints, differences, and what is not checked</h3>", table_html(reasons)]
    return html.page("Reproduction scoreboard", "".join(parts))
