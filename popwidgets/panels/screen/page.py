"""A panel's page: from its blocks to the parts that the browser draws, or to a still picture."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import altair as alt
import pandas as pd

from popwidgets.charts import live
from popwidgets.charts.theme import page_html
from popwidgets.common.display import Block, Summary, block_html, table_html
from popwidgets.common.estimates import Estimates
from popwidgets.errors import DataError, collect_doubts
from popwidgets.panels.screen.blocks import Box, Markup, Tab

Reword = Callable[[str], str]
"""Turns a sentence that speaks of arguments into one that speaks of controls."""
_HEADINGS = {
    "estimate": "Estimate",
    "se": "Standard error",
    "cv": "CV",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "aic": "AIC",
    "fit p": "Test of fit (p)",
    "df": "Degrees of freedom",
}


@dataclass(frozen=True)
class Page:
    """Everything beside the controls."""

    above: Sequence[Block] = ()
    """What is true now, whatever has become of the result: the file, questions and errors."""
    result: Sequence[Block] = ()
    tabs: Sequence[Tab] = ()
    is_outdated: bool = False
    """Whether the result belongs to settings that have since been changed."""
    at_fault: Sequence[str] = ()
    """The controls that can mend an error."""

    def tab(self, title: str) -> Tab | None:
        """The tab with a title, or else the first."""
        named = [tab for tab in self.tabs if tab.title == title]
        return next(iter([*named, *self.tabs]), None)

    def for_browser(self, tab_title: str, reword: Reword) -> dict[str, object]:
        """The page as `panel.js` reads it, with one tab open."""
        tab = self.tab(tab_title)
        return {
            "above": parts(self.above, reword),
            "result": parts(self.result, reword),
            "tabs": [[one.title, one.badge] for one in self.tabs],
            "tab": tab.title if tab else "",
            "details": parts(self._details(tab), reword),
            "outdated": self.is_outdated,
            "atFault": list(self.at_fault),
        }

    def still(self, reword: Reword) -> str:
        """The page as HTML with pictures, and its first tab."""
        result = [] if self.is_outdated else [*self.result, *self._details(self.tab(""))]
        return page_html(_simple([*self.above, *result], reword))

    def _details(self, tab: Tab | None) -> list[Block]:
        if tab is None:
            return []
        try:
            with collect_doubts():  # the result raised them already, and they are on the page
                return list(tab.blocks())
        except Exception as error:  # the answer still stands, and so do the other tabs
            kind = "" if isinstance(error, DataError) else f"Unexpected {type(error).__name__}: "
            return [Box("error", f"{kind}{error}")]


def parts(blocks: Iterable[Block], reword: Reword) -> list[dict[str, object]]:
    """Each run of text and tables as one piece of HTML, and each run of charts as a row."""
    made: list[dict[str, object]] = []
    for are_charts, run in groupby(_simple(blocks, reword), _is_chart):
        if are_charts:
            charts = [block for block in run if isinstance(block, alt.TopLevelMixin)]
            made.append({"figures": [one for chart in charts for one in live.figures(chart)]})
        else:
            made.append({"html": "".join(map(_live_html, run))})
    return made


def _is_chart(block: Block) -> bool:
    return isinstance(block, alt.TopLevelMixin)


def _live_html(block: Block) -> str:
    return block.live_html() if hasattr(block, "live_html") else block_html(block)


def _simple(blocks: Iterable[Block], reword: Reword) -> Iterator[Block]:
    """Results taken apart into sentences and tables, in the words of a panel.

    Their warnings are left out, since a panel gathers those and shows them by the answer.
    """
    for block in blocks:
        if isinstance(block, Summary | Estimates):
            yield from _simple(block._blocks(), reword)
        elif isinstance(block, pd.DataFrame):
            html = table_html(block, headings=_HEADINGS)
            yield Markup(html, html)
        elif type(block) is str:
            yield reword(block)
        elif not isinstance(block, Warning):
            yield block
