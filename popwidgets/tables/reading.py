"""How a table was read, and the questions that it leaves open."""

import json
import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from popwidgets.common.display import Block, Heading, Summary
from popwidgets.common.settings import Arguments
from popwidgets.errors import QuestionWarning, listing
from popwidgets.tables.columns import ColumnName

_RESERVED = ("true", "false", "null", "none", "nan", "infinity")


@dataclass(frozen=True)
class Choice:
    """One answer to a question, and the `settings` for which it stands.

    If it is an `example`, the values in the settings are the user's to supply. With no settings,
    the answer is something to do to the sheet.
    """

    meaning: str
    settings: Arguments
    example: bool = False

    @property
    def arguments(self) -> str:
        """The settings as Python arguments."""
        return ", ".join(f"{name}={value!r}" for name, value in self.settings.items())

    @property
    def flags(self) -> str:
        """The settings as flags of `popwidgets report` and `popwidgets check`."""
        return command_line(parameter_words(self.settings))

    def worded(self, *, flags: bool = False) -> str:
        """The meaning, and how to say it."""
        how = self.flags if flags else self.arguments
        if not how:
            return self.meaning
        if self.example:
            return f"{self.meaning}: for example, {how}"
        return f"{self.meaning}: {how}"


def as_parts(meaning: str, column: ColumnName) -> Choice:
    """The choice of analysing each value of a column by itself."""
    return Choice(f"{meaning}: take each by itself, as a report does with --split {column!r}", {})


@dataclass(frozen=True)
class Question:
    """Something in a table that has two meanings, which give different answers."""

    noticed: str
    choices: tuple[Choice, ...]

    def worded(self, *, flags: bool = False) -> str:
        """What was noticed, then a line for each choice."""
        lines = [f"  - {choice.worded(flags=flags)}" for choice in self.choices]
        return "\n".join([self.noticed, *lines])

    def __str__(self) -> str:
        return self.worded()

    def warning(self) -> QuestionWarning:
        """The question as Python asks it."""
        warning = QuestionWarning(str(self))
        warning.question = self
        return warning


class LeftOut(NamedTuple):
    """Some rows that do not count, as a spreadsheet numbers them, and the reason."""

    rows: str
    why: str


@dataclass(frozen=True, repr=False)
class Reading(Summary):
    """An account of everything in a table. Show it, or print it, to read it."""

    layout: str
    roles: Mapping[ColumnName, str]
    """What each column that was used is taken to hold."""
    unused: tuple[ColumnName, ...]
    left_out: tuple[LeftOut, ...]
    units: str
    notes: tuple[str, ...]
    questions: tuple[Question, ...]
    as_written: Mapping[ColumnName, str]
    """The file's own spelling of the columns that `read_table` gave a standard one."""
    found: Mapping[str, tuple[ColumnName, ...]] = field(default_factory=dict)
    """The column, or the joined columns, of each role that has any."""

    def using(self, columns: Iterable[ColumnName], meaning: str) -> "Reading":
        """The reading once some unused columns have found a use, as covariates do."""
        taken = [column for column in columns if column in self.unused]
        return replace(
            self,
            roles={**self.roles, **dict.fromkeys(taken, meaning)},
            unused=tuple(column for column in self.unused if column not in taken),
        )

    def warnings(self) -> list[QuestionWarning]:
        """A warning for each open question."""
        return [question.warning() for question in self.questions]

    def account(self) -> list[Block]:
        """The sentences and the table that say how it was read, without the questions."""
        names = pd.Index([str(self.as_written.get(c, c)) for c in self.roles], name="column")
        blocks: list[Block] = [
            f"Layout: {self.layout}.",
            pd.DataFrame({"read as": self.roles.values()}, names),
        ]
        unused = [self.as_written.get(column, column) for column in self.unused]
        blocks.append(f"Unused columns: {listing(unused, 40) or 'none'}.")
        blocks += [f"Left out: {rows}, {why}." for rows, why in self.left_out]
        if not self.left_out:
            blocks.append("No rows were left out.")
        if self.units:
            blocks.append(f"Units: {self.units}.")
        return [*blocks, *self.notes]

    def _blocks(self) -> Sequence[Block]:
        questions: Sequence[Block] = self.warnings() or ["There are no open questions."]
        return [Heading("How the table was read"), *self.account(), *questions]


def parameter_words(settings: Mapping[str, object]) -> list[str]:
    """Settings as words of a command line: JSON, or bare text where that cannot pass for JSON."""
    words = []
    for name, value in settings.items():
        if isinstance(value, str) and value[:1].isalpha() and value.lower() not in _RESERVED:
            text = value
        else:
            text = json.dumps(value, ensure_ascii=False, default=str)
        words += ["-p", name, text]
    return words


def command_line(words: Sequence[str]) -> str:
    """Words quoted for this system's shell."""
    return " ".join(map(_for_windows, words)) if os.name == "nt" else shlex.join(words)


def _for_windows(word: str) -> str:
    """A word as cmd.exe and then Python will read it.

    `subprocess.list2cmdline` leaves & bare, and writes a quotation mark as \\", which cmd takes to
    end the quotation. Doubled, it suits both. Backslashes before one are doubled too.
    """
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
