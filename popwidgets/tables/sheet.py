"""A table in the course of being read, which keeps account of what is made of it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array
from popwidgets.common.settings import Arguments
from popwidgets.errors import one_of
from popwidgets.tables import dates, names
from popwidgets.tables.columns import ColumnMapping, ColumnName, Columns, Roles, as_floats, as_names
from popwidgets.tables.labels import Labels, factorize, label_text, to_labels
from popwidgets.tables.reading import Choice, LeftOut, Question, Reading

_ANSWERS = {
    **dict.fromkeys(["1", "y", "yes", "true", "t", "x", "✓"], 1.0),
    **dict.fromkeys(["0", "n", "no", "false", "f", "-"], 0.0),
    "": np.nan,
}


class Sheet(Columns):
    """`Columns`, with the notes, the rows left out and the questions that make a `Reading`.

    `topics` are the questions that a method can ask about something other than a column, and
    `confirm` those of them on which the user says that the table is right as it stands.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        roles: Roles,
        mapping: ColumnMapping | None = None,
        ignore: ColumnName | Collection[ColumnName] | None = None,
        confirm: Collection[str] | None = None,
        topics: Collection[str] = (),
    ) -> None:
        self.headers: list[ColumnName] = table.columns.tolist()
        super().__init__(table, roles, mapping, ignore)
        self.confirmed = [
            one_of("Each of confirm", topic, topics) for topic in as_names("confirm", confirm)
        ]
        self.notes: list[str] = list(table.attrs.get("notes", ()))
        self.left_out = [LeftOut(*entry) for entry in table.attrs.get("left_out", ())]
        self.questions = [
            Question(noticed, (Choice(answer, {}),))
            for noticed, answer in table.attrs.get("questions", ())
        ]
        self.described: dict[ColumnName, str] = {}
        """Columns that are used in some way other than a role, each with its meaning."""

    def spare(self) -> list[ColumnName]:
        """The columns that have no use so far, other than those that the user set aside."""
        taken = {*self.used(), *self.described, *self.ignored}
        return [column for column in self.headers if column not in taken]

    def is_open(self, role: str) -> bool:
        """Whether a role is empty, and the user has not said that it should be."""
        return self.found[role] is None and role not in self.mapped

    def take(self, role: str, columns: Iterable[ColumnName]) -> bool:
        """Give an open role to the first of some columns, and say whether there was one."""
        column = next(iter(columns), None)
        if column is None or not self.is_open(role):
            return False
        self.found[role] = column
        return True

    def numeric(self, column: ColumnName) -> Array | None:
        """A column as floats if it holds numbers, and otherwise None."""
        values = self.column(column)
        if values.dtype.kind not in "iuf":
            return None
        return as_floats(values)

    def with_numbers(self, columns: Iterable[ColumnName]) -> list[ColumnName]:
        """Those of some columns that hold numbers."""
        return [column for column in columns if self.numeric(column) is not None]

    def yes_or_no(self, column: ColumnName) -> Array | None:
        """A column as 1, 0 and NaN for blank, if it holds only answers of yes or no."""
        codes, distinct = factorize(self.column(column))
        if len(distinct) > len(_ANSWERS):
            return None
        texts = [label_text(value).casefold() for value in distinct.tolist()]
        if not set(texts) <= set(_ANSWERS):
            return None
        return np.array([*(_ANSWERS[text] for text in texts), np.nan], float)[codes]

    def days(self, role: ColumnName, needed: bool | Array = True) -> Labels:
        """A role's column as labels, in which the time of each record is no part of its date."""
        labels = self.labels(role, needed)
        column = self.column(self.name(role))
        days = dates.as_days(column)
        return labels if days is column else to_labels(days)

    def unit_of(self, column: ColumnName, known: Collection[str]) -> str | None:
        """The unit that a column's header or its file states, if it is one of those `known`."""
        if column is None:
            return None
        unit = self.table.attrs.get("column_units", {}).get(column) or names.parse(column).unit
        return unit if unit in known else None

    def leave_out(self, where: Array, why: str) -> None:
        """Record that the rows of a mask do not count."""
        if where.any():
            self.left_out.append(LeftOut(self.rows(where), why))

    def ask(self, noticed: str, *choices: Choice) -> None:
        """Record a question, in the user's own spelling of each column."""
        spellings = self.table.attrs.get("as_written", {})
        for name, written in spellings.items():
            noticed = noticed.replace(repr(name), repr(written))
        respelt = [replace(c, settings=_respelt(dict(c.settings), spellings)) for c in choices]
        self.questions.append(Question(noticed, tuple(respelt)))

    # A choice's settings repeat what the user has given already, so that they can replace it.

    def as_roles(self, meaning: str, roles: Mapping[str, object]) -> Choice:
        """The choice of giving roles to columns."""
        return Choice(meaning, {"columns": {**self.mapped, **roles}})

    def as_ignored(self, meaning: str, *columns: ColumnName) -> Choice:
        """The choice of setting columns aside."""
        return Choice(meaning, {"ignore": [*self.ignored, *columns]})

    def as_confirmed(self, meaning: str, topic: str, **settings: object) -> Choice:
        """The choice of saying that the table is right as it stands."""
        return Choice(meaning, settings | {"confirm": [*self.confirmed, topic]})

    def reading(self, layout: str, units: str = "") -> Reading:
        """The finished account."""
        meanings = dict(self.described)
        for role, column in self.found.items():
            if column is None:
                continue
            meaning = self.roles[role].meaning
            if column in self.parts:
                meaning = f"part of {meaning}"
            for source in self.sources(role):
                both = source in meanings and source not in self.described
                meanings[source] = f"{meanings[source]}, and {meaning}" if both else meaning
        meanings |= self.described
        return Reading(
            layout=layout,
            roles={column: meanings[column] for column in self.headers if column in meanings},
            unused=tuple(column for column in self.headers if column not in meanings),
            left_out=tuple(self.left_out),
            units=units,
            notes=tuple(self.notes),
            questions=tuple(self.questions),
            as_written=self.table.attrs.get("as_written", {}),
            found={role: tuple(self.sources(role)) for role in self.found if self.has(role)},
        )


def _respelt(settings: Arguments, spellings: dict[ColumnName, str]) -> Arguments:
    def spelt(value: object) -> object:
        return list(map(spelt, value)) if isinstance(value, list) else spellings.get(value, value)

    if "columns" in settings:
        settings["columns"] = {role: spelt(name) for role, name in settings["columns"].items()}
    if "ignore" in settings:
        settings["ignore"] = spelt(settings["ignore"])
    return settings


def are_whole(values: Array) -> bool:
    """Whether every value that is not blank is a whole number of 0 or more."""
    known = values[~np.isnan(values)]
    return len(known) > 0 and bool(((known >= 0) & (known == np.floor(known))).all())


def is_numbering(values: Array) -> bool:
    """Whether a column such as 'No.' just numbers the rows."""
    return len(values) > 5 and bool((np.diff(values) == 1).mean() > 0.7)
