"""The blocks that only a panel shows: the answer, questions with buttons, tabs and code.

A block's `_repr_html_` is its still picture. One that can be pressed has a `live_html` too, in
which each button carries the message that it sends.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

import pandas as pd

from popwidgets.common.display import Block, block_html, plain

_COLOURS = {"question": "#e69f00", "warning": "#e69f00", "error": "#d55e00", "notice": "#0072b2"}


def sends(do: str, **details: object) -> str:
    """The attribute that makes a button or a list send a message to its panel."""
    return f'data-sends="{escape(json.dumps({"do": do, **details}, default=str))}"'


def button(label: str, do: str, **details: object) -> str:
    """A button that sends a message."""
    return f'<button type="button" {sends(do, **details)}>{plain(label)}</button>'


def link_to_control(name: str, label: str) -> str:
    """A button that takes the user to a control, wherever it is folded."""
    return (
        f'<button type="button" class="pw-link" data-shows="{escape(name)}">{plain(label)}</button>'
    )


class Caption(str):
    """The line that names a result's file and design."""

    def _repr_html_(self) -> str:
        name, _, rest = self.partition(" · ")
        return f'<p class="pw-caption"><b>{plain(name)}</b>{plain(rest and " · " + rest)}</p>'


@dataclass(frozen=True)
class Box:
    """Words that need attention, and the ways to act on them."""

    tone: Literal["question", "warning", "error", "notice"]
    text: str
    buttons: Sequence[str] = ()
    """Each is HTML, from `button` or `link_to_control`."""
    others: Sequence[str] = ()
    """Choices that take more than a press, each as HTML."""
    is_passing: bool = False
    """Whether it is of the moment, and so no part of the still picture."""

    def live_html(self) -> str:
        role = {"error": "alert", "notice": "status"}.get(self.tone, "group")
        buttons = f'<div class="pw-buttons">{"".join(self.buttons)}</div>' if self.buttons else ""
        others = "".join(f'<p class="pw-other">{other}</p>' for other in self.others)
        return (
            f'<div class="pw-box pw-{self.tone}" role="{role}" aria-label="{self.tone}">'
            f"<p>{plain(self.text)}</p>{buttons}{others}</div>"
        )

    def _repr_html_(self) -> str:
        if self.is_passing:
            return ""
        style = f"border-left:4px solid {_COLOURS[self.tone]};padding:2px 8px;margin:6px 0"
        return f'<p style="{style}">{plain(self.text)}</p>'


@dataclass(frozen=True)
class Code:
    """Text to copy."""

    title: str
    text: str

    def live_html(self) -> str:
        label = escape(f"Copy the {self.title}")
        return (
            f'<div class="pw-code"><button type="button" data-copies>{label}</button>'
            f"<pre>{escape(self.text)}</pre></div>"
        )

    def _repr_html_(self) -> str:
        return f"<pre>{plain(self.text)}</pre>"


@dataclass(frozen=True)
class Markup:
    """HTML that a panel has made itself, with any text of the user's escaped."""

    html: str
    still: str = ""

    def live_html(self) -> str:
        return self.html

    def _repr_html_(self) -> str:
        return self.still


@dataclass(frozen=True)
class Tab:
    """Details under a title. They are worked out only when the tab is opened."""

    title: str
    blocks: Callable[[], Iterable[Block]]
    badge: str = ""

    def _repr_html_(self) -> str:
        return "".join(map(block_html, self.blocks()))


def in_words(blocks: Sequence[Block], names: Mapping[str, str]) -> list[Block]:
    """A title, a table of estimators and its notes, with each estimator named in words too."""
    title, rows, *notes = blocks
    return [title, pd.DataFrame(rows).rename(index=lambda name: _both(name, names)), *notes]


def _both(name: str, names: Mapping[str, str]) -> str:
    words = names.get(name, name)
    return words if words.casefold() == name else f"{words} ({name})"
