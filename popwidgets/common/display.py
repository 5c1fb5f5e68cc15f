"""How results show themselves: as a list of blocks, each a sentence, table, warning or chart."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, Protocol, TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from popwidgets.errors import QuestionWarning


class HasHtml(Protocol):
    """A result with an HTML view of its own."""

    def _repr_html_(self) -> str: ...


class Drawn(Protocol):
    """An Altair chart, described so that the methods need not import Altair."""

    def to_json(self) -> str: ...


Block: TypeAlias = str | Warning | pd.DataFrame | pd.Series | HasHtml | Drawn


def rounded(value: object, digits: int = 4) -> str:
    """Write a number to a few significant digits, without an exponent where that is readable.

    >>> rounded(17191.9047), rounded(0.0240339), rounded(float("nan"))
    ('17,192', '0.02403', '–')
    """
    if not isinstance(value, float | np.floating):
        return "–" if value is None or value is pd.NA else str(value)
    value = float(value)
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if value == int(value) and abs(value) < 1e15:
        return f"{int(value):,}"
    if abs(value) < 100 and round(value, 2) == value:
        return f"{value:g}"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def with_interval(row: pd.Series | Mapping[str, float], level: float) -> str:
    """Word one row of estimates, as in '17,191.9 (95% interval 9,183 to 32,184)'."""
    value = float(row["estimate"])
    estimate = f"{value:,.1f}" if abs(value) >= 100 else rounded(value, 3)
    limits = " to ".join(rounded(float(row[end]), 3) for end in ("lower", "upper"))
    return f"{estimate} ({level * 100:g}% interval {limits})"


def as_borne(estimate: float, lower: float, upper: float) -> tuple[str, str, str]:
    """An estimate and its limits, with no more digits than the interval can bear.

    The last digit kept is the second of the interval's shorter arm, or its first if that is 5 or
    more. No number loses its own second digit, and a far limit keeps fewer than a near one.

    >>> as_borne(1324.6, 1108.2, 1583.1), as_borne(0.3305, 0.2671, 0.4003)
    (('1,320', '1,110', '1,580'), ('0.33', '0.27', '0.40'))
    """
    least = 1e-6 * abs(estimate)  # a narrower interval is only the computer's own rounding
    arms = [arm for arm in (estimate - lower, upper - estimate) if least < arm < math.inf]
    if not arms or not math.isfinite(estimate):
        return rounded(float(estimate), 3), rounded(float(lower), 3), rounded(float(upper), 3)
    shared = _place_of_second_digit(2 * min(arms))

    def written(value: float) -> str:
        if value == 0 or not math.isfinite(value):
            return rounded(float(value))
        own = _place_of_second_digit(value)
        places = max(shared, own)
        if value != estimate:  # a far limit is less sure than a near one
            places = min(places, max(own, _place_of_second_digit(value - estimate) + 1))
        if places > 7:
            return f"{value:.{places - own + 1}e}"
        return f"{round(value, places):,.{max(places, 0)}f}"

    return written(estimate), written(lower), written(upper)


def about(row: pd.Series | Mapping[str, float], level: float = 0.95) -> str:
    """Word an estimate for a sentence, with no more digits than its interval can bear.

    Parameters
    ----------
    row
        One row of a table of estimates.
    level
        The level of its interval.

    Returns
    -------
    The estimate, with its interval in brackets.

    Examples
    --------
    >>> about({"estimate": 17191.9, "lower": 9183.5, "upper": 32184.1})
    '17,000 (95% interval 9,200 to 32,000)'
    """
    estimate, lower, upper = as_borne(
        *(float(row[name]) for name in ("estimate", "lower", "upper"))
    )
    return f"{estimate} ({level * 100:g}% interval {lower} to {upper})"


def _place_of_second_digit(value: float) -> int:
    """The number of decimals that shows two significant digits; negative for tens and above."""
    return 1 - math.floor(math.log10(abs(value)))


def plain(text: object) -> str:
    r"""Escape text for HTML, and keep a notebook from typesetting $x$, \(x\) or \begin in it."""
    return escape(str(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


_LIKE_A_NUMBER = re.compile(r"(at least |\* )?[-+\d.,%e–∞]+( to [-+\d.,%e–∞]+| \([-\d.]+\))?")
_TWO_DECIMALS = ("AIC", "QAIC", "ΔAIC", "ΔQAIC", "aic")


def _column_words(name: object, values: Iterable[Any]) -> list[str]:
    if name in _TWO_DECIMALS:
        return [_to_two_decimals(value) for value in values]
    if name == "df":  # beyond this, Student's t is the normal distribution
        return ["at least 10,000" if _is_huge(value) else rounded(value) for value in values]
    return [rounded(value) for value in values]


def _to_two_decimals(value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.2f}" if math.isfinite(value) else "–"


def _is_huge(value: object) -> bool:
    return isinstance(value, float) and 10_000 <= value < math.inf


def _words(table: pd.DataFrame) -> list[list[str]]:
    """Each column as rounded text. This avoids pandas, as a panel shows tables at every move."""
    columns = table.to_numpy(dtype=object).T
    return [_column_words(name, values) for name, values in zip(table, columns, strict=True)]


def table_html(
    table: pd.DataFrame, most: int = 60, headings: Mapping[str, str] | None = None
) -> str:
    """Show a table with rounded numbers and escaped text, and other `headings` for some columns."""
    shown = table.head(most) if len(table) > most else table
    heads = [(headings or {}).get(name, name) for name in table.columns]
    columns = _words(shown)
    are_numbers = [all(map(_LIKE_A_NUMBER.fullmatch, words)) for words in columns]
    index = shown.index
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        levels = range(index.nlevels)
        heads = [*(name or "" for name in index.names), *heads]
        columns = [*(index.get_level_values(level).tolist() for level in levels), *columns]
        are_numbers = [False] * index.nlevels + are_numbers

    def line(tag: str, values: Iterable[object]) -> str:
        return "".join(
            f'<{tag} style="text-align:{"right" if numeric else "left"}">{plain(value)}</{tag}>'
            for value, numeric in zip(values, are_numbers, strict=True)
        )

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in zip(*columns, strict=True))
    more = f"<p>The first {most} of {len(table):,} rows.</p>" if len(table) > most else ""
    return f"<table><thead><tr>{line('th', heads)}</tr></thead><tbody>{body}</tbody></table>{more}"


def _is_plain_table(block: Block) -> TypeGuard[pd.DataFrame]:
    """Whether a block is a table with no summary of its own."""
    return isinstance(block, pd.DataFrame) and not hasattr(block, "_blocks")


def block_html(block: Block) -> str:
    """Show a sentence, a warning, a table or anything that has an HTML view of its own."""
    if isinstance(block, Warning):
        style = "border-left:4px solid #e69f00;padding:2px 8px;margin:6px 0"
        if "\n" in str(block):  # a question, with a line for each choice
            style += ";white-space:pre-line"
        kind = "Question" if isinstance(block, QuestionWarning) else type(block).__name__
        return f'<p style="{style}"><b>{kind}:</b> {plain(block)}</p>'
    if _is_plain_table(block):
        return table_html(block)
    return block._repr_html_() if hasattr(block, "_repr_html_") else f"<p>{plain(block)}</p>"


def block_text(block: Block) -> str:
    """The plain-text counterpart of `block_html`."""
    if isinstance(block, Warning):
        return f"{type(block).__name__}: {block}"
    if _is_plain_table(block):
        words = np.array(_words(block), dtype=object).T.reshape(block.shape)
        return pd.DataFrame(words, block.index, block.columns).to_string()
    return str(block)


class Heading(str):
    """A short title among the blocks of a summary."""

    def _repr_html_(self) -> str:
        return f'<p style="margin:12px 0 4px"><b>{plain(self)}</b></p>'


class Lead(str):
    """The sentence that gives the answer."""

    def _repr_html_(self) -> str:
        return f'<p style="font-size:1.2em;margin:4px 0 8px"><b>{plain(self)}</b></p>'


class Summary:
    """A result that shows itself, as text and as HTML, from one list of blocks."""

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(block_text(block) for block in self._blocks())

    def _repr_html_(self) -> str:
        return "".join(block_html(block) for block in self._blocks())


class Blocks(Summary):
    """Sentences, tables and warnings shown together, with numbers rounded; see `show`."""

    def __init__(self, *blocks: Block) -> None:
        self._parts = blocks

    def _blocks(self) -> Sequence[Block]:
        return self._parts


def fixed(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    """A table whose fractions are written to one number of decimals, so that they line up."""

    def written(value: object) -> object:
        is_fraction = isinstance(value, float) and math.isfinite(value)
        return f"{value:z,.{decimals}f}" if is_fraction else value

    return pd.DataFrame(table).map(written)


def show(*blocks: Block, decimals: int | None = None) -> Blocks:
    """Sentences and tables as one notebook output, with numbers rounded to four digits.

    Parameters
    ----------
    *blocks
        Sentences, tables, results and warnings, in the order in which to show them.
    decimals
        A number of decimals for every fraction in the plain tables, in place of four digits.

    Returns
    -------
    Blocks
        End a cell with it.

    Examples
    --------
    >>> from popwidgets import show
    >>> show("One sentence.", "And another.")
    One sentence.
    And another.
    """
    parts = [block.to_frame() if isinstance(block, pd.Series) else block for block in blocks]
    if decimals is not None:
        parts = [fixed(part, decimals) if _is_plain_table(part) else part for part in parts]
    return Blocks(*parts)
