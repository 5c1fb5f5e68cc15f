"""Setting our values beside a paper's printed ones, with a verdict on each.

*reproduced*: within the tolerance. *uninformative*: within it, but so is a wrong estimator.
*misprint*: outside it, with evidence that the paper slipped. *differs*: outside it.
*not checked*: we could not compute it. What is checked of each paper is in `popwidgets.papers`.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from popwidgets.common.display import Block, Heading, Summary, block_html, table_html
from popwidgets.common.resources import DATA

VERDICTS = ("reproduced", "uninformative", "misprint", "differs", "not checked")
NUMBERS, CLAIMS, SUBSTITUTE = KINDS = ("printed numbers", "claims", "on substitute data")
LEGEND = (
    "Reproduced: within the tolerance. Uninformative: within it, but no evidence, because a wrong "
    "estimator agrees too or the value follows from others. Misprint: outside it, with evidence "
    "that the paper slipped. Differs: outside it. Not checked: the data or the paper's settings "
    "were lacking. A value that the paper prints twice is counted once."
)
METADATA_KEY = "popwidgets.verdicts"
_PLURALS = {"misprint": "misprints", "differs": "differ"}
_UNEXPLAINED = "This should reproduce, and does not."

Values: TypeAlias = pd.Series | Mapping[Any, float]
"""Numbers by label."""
Reasons = Mapping[Any, str] | Callable[..., str | None] | str | None
"""One reason for all; reasons by label or by its leading parts; or a function of those parts."""


def printed(name: str) -> pd.DataFrame:
    """A table of printed values from `data/published`.

    Parameters
    ----------
    name
        The file's name, without ``.csv``.

    Returns
    -------
    The table, as the paper prints it.

    Examples
    --------
    >>> printed("magnussen_table1").iloc[0].tolist()[:2]
    ['kv', 'constant']
    """
    return pd.read_csv(DATA / "published" / f"{name}.csv")


@dataclass(frozen=True, repr=False)
class Comparison(Summary):
    """The verdicts on one figure or table. Showing it in a notebook enters it on the scoreboard."""

    item: str
    table: pd.DataFrame
    kind: str = NUMBERS

    def tally(self) -> dict[str, str | int | list[str]]:
        """The count of each verdict and of unexplained differences, and why values do not agree."""
        others = self.table[self.table["verdict"] != "uninformative"]
        return {
            "item": self.item,
            "kind": self.kind,
            **self._counts(),
            "unexplained": int((self.table["reason"] == _UNEXPLAINED).sum()),
            "reasons": [reason for reason in others["reason"].unique() if reason],
        }

    def _counts(self) -> dict[str, int]:
        return {verdict: int((self.table["verdict"] == verdict).sum()) for verdict in VERDICTS}

    def _reasons(self) -> list[str]:
        return [reason for reason in self.table["reason"].unique() if reason]

    @property
    def in_words(self) -> str:
        """The counts, as in '5 reproduced, 1 misprint'."""
        words = []
        for verdict, count in self._counts().items():
            if count:
                words.append(f"{count} {_PLURALS.get(verdict, verdict) if count > 1 else verdict}")
        return ", ".join(words)

    def _heading(self) -> Heading:
        return Heading(f"{self.item}: {self.in_words}")

    def _rounded(self) -> pd.DataFrame:
        """The table to show, with more digits if a tolerance is tight."""
        table = self.table.drop(columns="reason").dropna(axis=1, how="all")
        for name in table.columns.intersection(["printed", "ours"]):
            is_tight = (self.table["tolerance"] < 1e-3 * self.table["printed"].abs()).any()
            digits = 7 if is_tight else 4
            table[name] = [_written(x, digits) for x in table[name]]
        return table

    def _blocks(self) -> Sequence[Block]:
        return [self._heading(), self._rounded(), *self._reasons()]

    def _repr_html_(self) -> str:
        table = self._rounded()
        rows = table_html(table, most=len(table))
        if len(table) > 30:
            others = table[table["verdict"].isin(["misprint", "differs"])]
            rows = f"<details><summary>All {len(table)} values</summary>{rows}</details>"
            rows = (table_html(others) if len(others) else "") + rows
        return block_html(self._heading()) + rows + "".join(map(block_html, self._reasons()))

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, object]]:
        views = {"text/plain": repr(self), "text/html": self._repr_html_()}
        return views, {METADATA_KEY: self.tally()}


def compare(
    item: str,
    printed: pd.Series,
    ours: Values | None,
    tolerance: float | pd.Series = 0.0,
    *,
    relative: float = 0.0,
    misprints: Reasons = None,
    differs: Reasons = None,
    not_checked: Reasons = None,
    wrong: Mapping[str, Values | float] | None = None,
) -> Comparison:
    """Compare each printed value with ours, allowing `tolerance + relative × |printed|`.

    Parameters
    ----------
    item
        The name of the table or figure.
    printed
        The paper's values, by label.
    ours
        Our values under the same labels, or None if there are none.
    tolerance, relative
        The difference allowed: an amount, for all or by label, and a share of the printed value.
    misprints, differs
        Why values miss: reasons by label or by its leading parts, or a function of those parts.
        They never change a value that agrees.
    not_checked
        Why we lack values, in those forms or as one reason for all. Without a reason, a value that
        we lack counts as a failure.
    wrong
        What wrong estimators give, each under a sentence that names it. A value with which one of
        them agrees too is uninformative.

    Returns
    -------
    A comparison, whose `table` has a `verdict` and a `reason` for each value.

    Examples
    --------
    >>> paper = pd.Series({"mean": 10.0, "se": 2.0})
    >>> compare("Table 1", paper, {"mean": 10.04, "se": 3}, 0.05).table["verdict"].tolist()
    ['reproduced', 'differs']
    >>> guess = {"A guess of 10 agrees too.": 10}
    >>> compare("Table 1", paper, paper, 0.05, wrong=guess).table["verdict"].tolist()
    ['uninformative', 'reproduced']
    """
    if len(printed) > 1 and (isinstance(misprints, str) or isinstance(differs, str)):
        raise ValueError("Say which values a reason explains, or it would excuse any failure.")
    values = pd.Series(ours, dtype=float).reindex(printed.index) if ours is not None else np.nan
    table = pd.DataFrame({"printed": printed.astype(float), "ours": values})
    table["tolerance"] = tolerance + relative * table["printed"].abs()

    also_passed: dict[Hashable, str] = {}
    for why, theirs in (wrong or {}).items():
        if not isinstance(theirs, int | float):
            theirs = pd.Series(theirs, dtype=float).reindex(printed.index)
        agrees = (theirs - table["printed"]).abs() <= table["tolerance"]
        also_passed = dict.fromkeys(table.index[agrees], why) | also_passed

    def judge(label: Hashable, theirs: float, mine: float, allowed: float) -> tuple[str, str]:
        if why := _reason(not_checked, label):
            return "not checked", why
        if abs(mine - theirs) <= allowed * (1 + 1e-9):
            if label in also_passed:
                return "uninformative", also_passed[label]
            return "reproduced", ""
        if np.isnan(mine):
            return "differs", _UNEXPLAINED
        if why := _reason(misprints, label):
            return "misprint", why
        return "differs", _reason(differs, label) or _UNEXPLAINED

    table[["verdict", "reason"]] = [judge(*row) for row in table.itertuples()]
    table.loc[table["verdict"] == "not checked", "ours"] = np.nan
    return Comparison(item, table)


def flatten(table: pd.DataFrame, prefix: str = "") -> dict[str, float]:
    """A table's cells under labels such as 'North: se', which is how printed values are listed.

    Parameters
    ----------
    table
        Any table. Columns that are not numbers are left out.
    prefix
        Text to put before each label.

    Returns
    -------
    The values by label, for `compare`.

    Examples
    --------
    >>> flatten(pd.DataFrame({"se": [2.5]}, index=["North"]))
    {'North: se': 2.5}
    """
    cells = pd.DataFrame(table).select_dtypes("number").stack()
    return {f"{prefix}{row}: {column}": value for (row, column), value in cells.items()}


def claims(
    item: str,
    holds: Mapping[str, object],
    *,
    misprints: Reasons = None,
    differs: Reasons = None,
    not_checked: Reasons = None,
) -> Comparison:
    """Judge what a paper states in words or shows in a figure: each claim holds or it does not.

    Parameters
    ----------
    item
        The name of the table or figure.
    holds
        Each claim in words, with whether we find it true.
    misprints, differs, not_checked
        Reasons, as for `compare`.

    Returns
    -------
    A comparison, whose `table` has a `verdict` and a `reason` for each claim.

    Examples
    --------
    >>> claims("Figure 2", {"Bias falls with k": True}).table["verdict"].tolist()
    ['reproduced']
    """
    stated = pd.Series(1.0, pd.Index(list(holds), name="claim"))
    found: dict[Hashable, float] = {claim: float(bool(true)) for claim, true in holds.items()}
    judged = compare(
        item, stated, found, misprints=misprints, differs=differs, not_checked=not_checked
    )
    return Comparison(item, judged.table[["verdict", "reason"]], CLAIMS)


def _written(value: float, digits: int) -> str:
    """A number to some significant digits, or in full if it has more before the point."""
    if not np.isfinite(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:,.{digits}g}"


def _reason(reasons: Reasons, label: Hashable) -> str | None:
    if callable(reasons):
        return reasons(*label) if isinstance(label, tuple) else reasons(label)
    if reasons is None or isinstance(reasons, str):
        return reasons
    parts = label if isinstance(label, tuple) else (label,)
    leading_parts = [parts[:n] for n in range(len(parts), 0, -1)]  # the longest first
    for key in [*leading_parts, parts[0]]:
        if key in reasons:
            return reasons[key]
    return None
