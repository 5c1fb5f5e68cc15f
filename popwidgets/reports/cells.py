"""What the report templates call from inside their kernel."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd
from IPython.display import HTML, display

from popwidgets.charts.theme import page_html
from popwidgets.common.display import Block, Heading, Lead
from popwidgets.common.estimates import Estimates
from popwidgets.common.settings import Arguments
from popwidgets.errors import DataError, PopwidgetsWarning, QuestionWarning, listing, raise_doubts
from popwidgets.hidden import SizeEstimates
from popwidgets.reports import parameters, parts, sources
from popwidgets.reports.executing import QUESTIONS_KEY
from popwidgets.tables.columns import ColumnMapping
from popwidgets.tables.export import to_csv
from popwidgets.tables.reading import Reading


def load(
    method: str,
    source: str,
    reading: Arguments,
    part: parts.Part | None,
    columns: ColumnMapping | None,
) -> pd.DataFrame:
    """The report's table: a whole source, or the `part` with one value of a column.

    Parameters
    ----------
    method
        ``"distance"``, ``"ktree"``, ``"hidden"`` or ``"encounter"``.
    source
        A path, or ``"dataset:NAME"``.
    reading
        Arguments of `read_table`, or of `distance.read`.
    part
        A `column` and one `value` of it, or None for the whole.
    columns
        The user's names for standard columns.

    Returns
    -------
    DataFrame
        The table.

    Examples
    --------
    >>> from popwidgets.reports import cells
    >>> part = {"column": "Region.Label", "value": "North"}
    >>> cells.load("distance", "dataset:lines", {}, part, None)["Region.Label"].unique().tolist()
    ['North']
    """
    if loaded := parts.received():
        raise_doubts(loaded.doubts)
        return loaded.table
    table = sources.load(method, source, reading, columns)
    if not part:
        return table
    tables = parts.divide(method, table, part["column"], part.get("own_effort"), columns)
    if part["value"] not in tables:
        raise DataError(
            f"{part['column']} has no value {part['value']!r}; it has {listing(tables)}."
        )
    return tables[part["value"]]


def arguments(method: str, variables: Mapping[str, object]) -> Arguments:
    """The arguments of a method's function, from among a template's `globals()`."""
    declared = parameters.of_analysis(method)
    return {name: variables[name] for name, setting in declared.items() if not setting.report_only}


def show(*blocks: Block) -> None:
    """Display sentences, tables and charts.

    Parameters
    ----------
    *blocks
        In the order in which to show them.

    Examples
    --------
    >>> from popwidgets.reports import cells
    >>> cells.show("A sentence.")
    <IPython.core.display.HTML object>
    """
    display(HTML(page_html(blocks)))


def show_answer(reading: Reading, lead: Block, *blocks: Block) -> None:
    """Display the answer. Any open questions go above it, and mark it as provisional."""
    if not reading.questions:
        show(lead, *blocks)
        return
    asked = [question.worded(flags=True) for question in reading.questions]
    opening: list[Block] = [
        Heading("Open questions about the table"),
        "The answer may be far out until these are settled. Run the report again with the flags of "
        "the choice that is true.",
        *map(QuestionWarning, asked),
    ]
    page = page_html([*opening, Lead(f"Provisional. {lead}"), *blocks])
    display(HTML(page), metadata={QUESTIONS_KEY: asked})


def show_doubts(doubts: Iterable[PopwidgetsWarning], *, asked_above: bool = False) -> None:
    """Display each warning once, or say that there are none.

    Parameters
    ----------
    doubts
        From `errors.collect_doubts`.
    asked_above
        Whether the questions among them were shown already, with the answer.

    Examples
    --------
    >>> from popwidgets.reports import cells
    >>> cells.show_doubts([])
    <IPython.core.display.HTML object>
    """
    blocks: dict[str, Block] = {}
    for doubt in doubts:
        if asked_above and isinstance(doubt, QuestionWarning):
            blocks[""] = "There are open questions about the table, at the top of this report."
        else:
            blocks[str(doubt)] = doubt
    if blocks:
        show(*blocks.values())
    else:
        show("There are no warnings.")


def save(table: Estimates, file: str | None, *, provisional: bool = False) -> None:
    """Write the estimates with their unit and level, if there is a file to write.

    Parameters
    ----------
    table
        The estimates.
    file
        The path of a CSV file, or None to write nothing.
    provisional
        Whether to add a column that marks them as waiting on a question.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from popwidgets import ktree
    >>> from popwidgets.reports import cells
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cells.save(ktree.fixed_area([4, 5, 6], 100), f"{folder}/plots.csv")
    ...     print([file.name for file in pathlib.Path(folder).iterdir()])
    ['plots.csv']
    """
    if file:
        rows = pd.DataFrame(table).rename_axis(table.index.name or "quantity")
        rows = rows.assign(unit=table.unit, level=table.level)
        if isinstance(table, SizeEstimates):
            rows["plausible lower"], rows["plausible upper"] = table.plausible
        Path(file).write_bytes(to_csv(rows.assign(provisional=True) if provisional else rows))
