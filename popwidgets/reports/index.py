"""The index of a folder of reports: one page that compares them, and all their estimates."""

import math
from contextlib import suppress
from itertools import product
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from popwidgets.common.display import Block, Lead, as_borne, block_html, plain, table_html
from popwidgets.common.settings import Arguments
from popwidgets.common.staging import write_whole
from popwidgets.errors import (
    DataError,
    PopwidgetsWarning,
    ReadingWarning,
    raise_doubts,
)
from popwidgets.hidden.models.catalogue import BOUNDS, IN_WORDS
from popwidgets.hidden.plausible import headline
from popwidgets.ktree.result import IN_WORDS as TREES_IN_WORDS
from popwidgets.reports import html
from popwidgets.reports.folders import distinct_names, read_record
from popwidgets.tables.export import to_csv

_OPENING = (
    '<h1>Reports</h1><p>Every estimate is also in <a href="combined.csv">combined.csv</a>.</p>'
)
_NUMBERS = ["estimate", "lower", "upper"]
_ROWS_IN_A_CHART = 30
_NAMES = {"hidden": IN_WORDS, "ktree": TREES_IN_WORDS}


class StaleIndexWarning(PopwidgetsWarning):
    """The reports were written, but their index or combined.csv could not be."""


def write_index(output: Path, tried: int, failures: list[tuple[str, str]]) -> None:
    """List every report in the folder, earlier ones too, if there is more than one to tell of.

    This run `tried` so many reports, and has the name and the reason of each of its `failures`.
    Trouble here is only a warning, since the reports themselves are done.
    """
    records = {
        folder: record
        for folder in sorted(output.glob("[!.]*/"))
        if (record := read_record(folder))
    }
    if not (tried > 1 or (len(records) > 1 and not failures)):
        return
    names = distinct_names([(one["name"], str(one.get("input"))) for one in records.values()])
    sections, tables, answers = [], [], []
    for (folder, record), name in zip(records.items(), names, strict=True):
        if names.count(name) > 1:  # one file, with other settings
            name = f"{name} ({folder.name})"
        link = f'<a href="{quote(folder.name)}/report.html">{plain(name)}</a>'
        if record.get("questions"):
            link += " (provisional: it has open questions)"
        try:
            table = _estimates(folder / "estimates.csv")
        except DataError as error:
            why = f"{folder.name}/estimates.csv is left out of combined.csv. {error}"
            raise_doubts([ReadingWarning(why)])
            sections.append(f"<h2>{link}</h2><p>{plain(why)}</p>")
            continue
        whose = pd.DataFrame({"report": name, "method": record["method"]}, table.index)
        tables.append(pd.concat([whose, table], axis=1))
        label = f"{name} (provisional)" if record.get("questions") else name
        answers += [answer | {"report": label} for answer in _answers(record, table)]
        sections.append(f"<h2>{link}</h2>{_in_brief(_named(table, record), record['method'])}")

    body = _OPENING + _failures(failures) + _comparison(answers) + "".join(sections)
    files = {"index.html": html.page("Reports", body).encode()}
    if tables:
        files["combined.csv"] = to_csv(pd.concat(tables, ignore_index=True))
    for name, content in files.items():
        try:
            output.mkdir(parents=True, exist_ok=True)
            write_whole(output / name, content)
        except OSError as error:
            why = (
                f"{output / name} could not be written ({error.strerror}), so it is out of date. "
                "If it is open in Excel, close it and run this again."
            )
            raise_doubts([StaleIndexWarning(why)])


def _failures(failures: list[tuple[str, str]]) -> str:
    if not failures:
        return ""
    table = pd.DataFrame(failures, columns=["input", "why"])
    return f"<h2>Failed in the last run</h2>{table_html(table, len(table))}"


def _estimates(file: Path) -> pd.DataFrame:
    """A report's estimates, as we wrote them or as a spreadsheet has saved them since."""
    # `read_table` would take the row Total for a sum under a field sheet, and leave it out.
    for encoding, separator, decimal in product(("utf-8-sig", "cp1252"), ",;\t", ".,"):
        with suppress(OSError, ValueError):
            table = pd.read_csv(
                file,
                sep=separator,
                decimal=decimal,
                encoding=encoding,
                converters={0: str},
            )
            if _is_whole(table):
                return table.rename(columns={table.columns[0]: "row"})
    raise DataError(
        "It is missing, or no longer has its columns of numbers. Run that report again."
    )


def _is_whole(table: pd.DataFrame) -> bool:
    has_columns = len(table) > 0 and {*_NUMBERS, "unit"} <= set(table.columns)
    return has_columns and all(table[name].dtype.kind in "if" for name in _NUMBERS)


def _answers(record: Arguments, table: pd.DataFrame) -> list[Arguments]:
    """A report's headline figures. One from release 0.1.0 records none, so its table serves."""
    if "answers" in record:
        return [
            one | {name: math.nan if one[name] is None else one[name] for name in _NUMBERS}
            for one in record["answers"]
        ]
    row = {"ktree": "robust", "distance": "Total", "encounter": "Total"}.get(record["method"])
    rows = table[table["row"] == row]
    return rows.reindex(columns=[*_NUMBERS, "unit", "level"]).to_dict("records")


def _comparison(answers: list[Arguments]) -> str:
    """A chart for each quantity that two or more reports give in the same unit."""
    if len(answers) < 2:
        return ""
    from popwidgets import charts
    from popwidgets.charts.theme import page_html

    table = pd.DataFrame(answers).set_index("report")
    table["upper"] = table["upper"].fillna(math.inf)  # which JSON cannot hold
    blocks: list[Block] = []
    for (unit, level), rows in table.groupby(["unit", "level"], sort=False):
        if len(rows) < 2:
            continue
        is_range = unit.startswith("population size")
        what = "plausible ranges" if is_range else f"{100 * level:g}% intervals"
        title = f"{unit[0].upper()}{unit[1:]}, with {what}"
        for start in range(0, len(rows), _ROWS_IN_A_CHART):
            shown = rows.iloc[start : start + _ROWS_IN_A_CHART]
            blocks.append(charts.general.side_by_side(shown, unit, title))
    advice = "Intervals can overlap and the difference still be real, so these are no test of one."
    return f"<h2>Side by side</h2>{page_html([*blocks, advice])}" if blocks else ""


def _named(table: pd.DataFrame, record: Arguments) -> pd.DataFrame:
    """The table, with its Total called a mean if it is one."""
    is_mean = any(one["unit"].startswith("mean ") for one in record.get("answers", []))
    return table.replace({"row": {"Total": "Mean"}}) if is_mean else table


def _in_brief(table: pd.DataFrame, method: str) -> str:
    """One report's estimates, for the index. A hidden population leads with its range."""
    if method == "hidden" and "plausible lower" in table:
        lower, upper = table[["plausible lower", "plausible upper"]].astype(float).iloc[0]
        return block_html(Lead(headline(lower, upper)))
    rows = []
    for _, row in table.iterrows():
        value, lower, upper = as_borne(*row[_NUMBERS])
        is_bound = method == "hidden" and row["row"] in BOUNDS
        name = _NAMES.get(method, {}).get(row["row"], row["row"])
        interval = f"at least {lower}" if is_bound else f"{lower} to {upper}"
        if row["lower"] == row["upper"] == 0:
            interval = "–"
        rows.append({"": name, "Estimate": value, "Interval": interval, "Unit": row["unit"]})
    return block_html(pd.DataFrame(rows))
