"""Running the four paper notebooks, and counting their verdicts."""

import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from nbformat import NotebookNode

from popwidgets import replicates
from popwidgets.common.display import table_html
from popwidgets.common.resources import NOTEBOOKS
from popwidgets.common.staging import staging
from popwidgets.errors import DataError, one_of
from popwidgets.published import METADATA_KEY, VERDICTS
from popwidgets.reports import executing, html
from popwidgets.tables.export import to_csv

PAPERS = {
    "distance": "distance-sampling",
    "ktree": "k-tree-density",
    "hidden": "hidden-population",
    "encounter": "encounter-index",
}
COUNTS = [*VERDICTS, "unexplained"]


def tallies(notebook: NotebookNode) -> pd.DataFrame:
    """The verdicts in an executed notebook, with a row for each figure, table or section."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    rows = [
        output["metadata"][METADATA_KEY]
        for output in outputs
        if METADATA_KEY in output.get("metadata", {})
    ]
    table = (
        pd.DataFrame(rows, columns=["item", *COUNTS, "reasons"]).groupby("item", sort=False).sum()
    )
    return table.assign(reasons=[" ".join(dict.fromkeys(reasons)) for reasons in table["reasons"]])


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
        The verdicts on each figure, table or section. `unexplained` counts the values that should
        reproduce and do not. A notebook that stops counts as one.

    Examples
    --------
    >>> import tempfile
    >>> from popwidgets import reports
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     board = reports.reproduce(folder, ["hidden"])
    >>> int(board["unexplained"].sum())
    0
    """
    folder, boards = Path(output), {}
    papers = [one_of("A paper", paper, PAPERS) for paper in papers]
    with replicates.progress(len(papers), "Papers") as advance:
        for paper in papers:
            name = PAPERS[paper]
            try:
                with staging(folder) as scratch:
                    notebook = executing.execute(
                        executing.read(NOTEBOOKS / f"{name}.ipynb"), {}, scratch
                    )
                    page = html.page(name, html.notebook_html(notebook, code=True))
                    (scratch / f"{name}.html").write_text(page, encoding="utf-8")
                boards[paper] = tallies(notebook)
            except DataError as error:
                row = dict.fromkeys(COUNTS, 0) | {"unexplained": 1, "reasons": str(error)}
                boards[paper] = pd.DataFrame(row, pd.Index(["The whole notebook"], name="item"))
            advance(1)
    board = pd.concat(boards, names=["paper"])
    body = "<h1>Reproduction scoreboard</h1>" + table_html(
        board[COUNTS].groupby("paper", sort=False).sum()
    )
    for paper, table in boards.items():
        body += (
            "<h2><a "
            f'href="{PAPERS[paper]}.html">{PAPERS[paper]}</a></h2>{table_html(table, len(table))}'
        )
    with staging(folder) as scratch:
        (scratch / "scoreboard.html").write_text(
            html.page("Reproduction scoreboard", body), encoding="utf-8"
        )
        (scratch / "scoreboard.csv").write_bytes(to_csv(board))
    return board
