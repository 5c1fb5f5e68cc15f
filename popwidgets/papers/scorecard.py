"""Gathering the verdicts on one paper: a line for each figure or table, and the totals."""

from collections.abc import Iterable, Sequence

import pandas as pd

from popwidgets import published
from popwidgets.common.display import Block, Blocks, Heading, Summary, block_html, plain
from popwidgets.published import KINDS, LEGEND, METADATA_KEY, VERDICTS, Comparison

NO_VALUES = "We redraw it, but the paper does not print the plotted values."
FEW_REPLICATES = "The simulation was smaller than the notebook's default, so chance could decide."


class Line(str):
    """The verdict beneath a figure or a table."""

    def _repr_html_(self) -> str:
        style = "border-left:3px solid #8a8a8a;padding-left:8px;opacity:0.75;font-size:0.9em"
        return f'<p style="{style}">{plain(self)}</p>'


class Scorecard:
    """The comparisons so far. One that is made again replaces the first, so none counts twice."""

    def __init__(self) -> None:
        self.comparisons: dict[str, Comparison] = {}

    def scoreboard(self) -> "Scoreboard":
        """Every verdict on the paper, with those on its text and its equations."""
        self._enter(self._in_the_text())
        return Scoreboard(list(self.comparisons.values()))

    def _in_the_text(self) -> list[Comparison]:
        """The comparisons that belong to no figure or table."""
        return []

    def _enter(self, comparisons: Iterable[Comparison]) -> None:
        for comparison in comparisons:
            self.comparisons[comparison.item] = comparison

    def _verdict(
        self, *comparisons: Comparison, beneath: Sequence[Block] = (), is_small: bool = False
    ) -> Blocks:
        """Enter the comparisons for one figure or table, and word them as a line.

        `is_small` says that they rest on a smaller simulation than the notebook's default.
        """
        self._enter(comparisons)
        item = comparisons[0].item.split(",")[0]
        rows = pd.concat([comparison.table for comparison in comparisons], ignore_index=True)
        if (rows["verdict"] == "not checked").all():
            return Blocks(*beneath, Line(f"{item} is not checked. {rows['reason'].iloc[0]}"))
        parts = []
        for kind in KINDS:
            if tables := [each.table for each in comparisons if each.kind == kind]:
                together = Comparison(item, pd.concat(tables, ignore_index=True))
                parts.append(f"{kind.capitalize()}: {together.in_words}.")
        if is_small:
            parts.append("This run is small, so its tolerances are wide.")
        return Blocks(*beneath, Line(" ".join([f"{item} against the paper.", *parts])))

    def _unchecked(self, item: str, why: str) -> Blocks:
        """The line for a figure or table that gives nothing to compare."""
        return self._verdict(published.claims(item, {"what it shows": False}, not_checked=why))


class Scoreboard(Summary):
    """The verdicts on one paper. `popwidgets reproduce` reads them from this output."""

    def __init__(self, comparisons: Sequence[Comparison]) -> None:
        self._comparisons = comparisons
        self.table = pd.DataFrame([each.tally() for each in comparisons]).set_index("item")

    def _blocks(self) -> Sequence[Block]:
        blocks: list[Block] = [LEGEND]
        for kind in KINDS:
            counts = self.table.loc[self.table["kind"] == kind, list(VERDICTS)]
            if len(counts):
                counts.loc["Total"] = counts.sum()
                blocks += [Heading(kind.capitalize()), counts]
        failed = self.table.index[self.table["unexplained"] > 0]
        if len(failed):
            blocks.append(f"Values that should reproduce, and do not, are in {'; '.join(failed)}.")
        if findings := self._findings():
            blocks += [Heading("Misprints and differences"), *findings]
        return blocks

    def _findings(self) -> list[str]:
        """Each reason for a misprint or a difference, after the places to which it applies."""
        places: dict[str, list[str]] = {}
        for each in self._comparisons:
            missed = each.table[each.table["verdict"].isin(["misprint", "differs"])]
            for reason in missed["reason"].unique():
                places.setdefault(reason, []).append(each.item)
        return [f"{'; '.join(items)}. {reason}" for reason, items in places.items()]

    def _repr_html_(self) -> str:
        folded = [
            f"<details><summary>{plain(each.item)}</summary>{each._repr_html_()}</details>"
            for each in self._comparisons
        ]
        heading = block_html(Heading("Every value, with its tolerance (click to open)"))
        return super()._repr_html_() + heading + "".join(folded)

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, object]]:
        views = {"text/plain": repr(self), "text/html": self._repr_html_()}
        return views, {METADATA_KEY: [each.tally() for each in self._comparisons]}


def cells(comparison: Comparison, ours: pd.Series, decimals: int, *, printed: bool) -> pd.Series:
    """Our values as text, with the `printed` ones in brackets and a star where the two disagree."""
    written = {}
    for label, row in comparison.table.iterrows():
        if label in ours.index:
            text = f"{ours[label]:z.{decimals}f}"
            if printed:
                text += f" ({row['printed']:.{decimals}f})"
            if row["verdict"] in ("misprint", "differs"):
                text = f"* {text}"
            written[label] = text
    return pd.Series(written).rename_axis(comparison.table.index.names)
