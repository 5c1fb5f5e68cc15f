"""What the report templates call from inside their kernel."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, display

from popwidgets.charts.theme import page_html
from popwidgets.common.display import Block
from popwidgets.common.estimates import Estimates
from popwidgets.common.settings import Arguments
from popwidgets.distance import SurfaceAnalysis
from popwidgets.errors import DataError, PopwidgetsWarning, listing, raise_doubts
from popwidgets.hidden import SizeEstimates
from popwidgets.reports import parameters, parts, sources
from popwidgets.reports.executing import SUMMARY_KEY
from popwidgets.reports.pages import telling
from popwidgets.reports.pages.first_page import About, FirstPage
from popwidgets.tables.columns import ColumnMapping
from popwidgets.tables.export import to_csv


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
        ``"distance"``, ``"surface"``, ``"ktree"``, ``"hidden"`` or ``"encounter"``.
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


def about(variables: Mapping[str, Any]) -> About:
    """What a report says of itself, from among a template's `globals()`."""
    given = ["" if variables[name] is None else str(variables[name]) for name in parameters.ABOUT]
    title, species, site, author = (text.strip() for text in given)
    data = sources.describe(variables["source"], variables["reading"], variables["part"])
    return About(title, species, site, author, data)


class Report:
    """Shows the parts of one report in plain words, and at the end explains the terms they used."""

    def __init__(self, method: str) -> None:
        self._method = method
        self._shown = ""

    def first_page(
        self, page: FirstPage, about: About, doubts: Sequence[PopwidgetsWarning]
    ) -> None:
        """Display the first page, and record what run.json and the index need of it."""
        summary = {
            "title": about.heading(page.what),
            "answers": list(page.answers),
            "questions": page.unsettled(doubts),
        }
        self._display(page.html(about, doubts), {SUMMARY_KEY: summary})

    def show(self, blocks: Iterable[Block], level: float = 0.95) -> None:
        """Display sentences, tables and charts. `level` is for tables that do not know theirs."""
        self._display(page_html(telling.told(self._method, blocks, level)), {})

    def terms(self) -> None:
        """Display the meaning of each term and abbreviation that has been shown."""
        show(*telling.terms(re.sub(r'src="[^"]*"', "", self._shown)))

    def _display(self, html: str, metadata: Arguments) -> None:
        self._shown += html
        display(HTML(html), metadata=metadata)


def show_doubts(doubts: Iterable[PopwidgetsWarning]) -> None:
    """Display each warning once, or say that there are none.

    Parameters
    ----------
    doubts
        From `errors.collect_doubts`.

    Examples
    --------
    >>> from popwidgets.reports import cells
    >>> cells.show_doubts([])
    <IPython.core.display.HTML object>
    """
    blocks = {str(doubt): doubt for doubt in doubts}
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


def save_map(mapped: SurfaceAnalysis, file: str | None) -> None:
    """Write a map's cells beside the estimates: as map.csv, and if it can be as map.geojson."""
    if file:
        mapped.export(Path(file).with_name("map.csv"))
        with suppress(DataError):  # the cells have no longitude and latitude
            mapped.export(Path(file).with_name("map.geojson"))
