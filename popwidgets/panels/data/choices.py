"""Which of the user's choices follow them to the next table.

- A choice made on screen belongs to its table. It carries over to another with the same columns,
  and comes back when its own table does. What was set for an example stays with the example.
- A choice made in code stands for every table, unless it describes one, as a truncation does.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from popwidgets.panels.controls import Values

_ABOUT_COLUMNS = ("units", "lines")
"""The topics of `confirm` that hold for like tables. The rest vouch for one table's values."""


@dataclass(frozen=True)
class TableId:
    """One table that a panel has shown."""

    name: str
    source: object
    sheet: str
    layout: Hashable
    """Equal for tables that have the same columns."""

    def is_same(self, other: "TableId") -> bool:
        return self.source is other.source and self.sheet == other.sheet


def layout_of(table: pd.DataFrame) -> Hashable:
    """A table's headers as its file spells them, with any units that it states."""
    spellings, units = (table.attrs.get(name, {}) for name in ("as_written", "column_units"))
    headers = frozenset((str(spellings.get(c, c)), units.get(c)) for c in table.columns)
    return headers, frozenset(table.attrs.get("units", {}).items())


class Choices:
    """What the user has set, for the table on show and for earlier ones."""

    def __init__(self) -> None:
        self.made: set[str] = set()
        """The controls that have been set for the present table."""
        self.standing: Values = {}
        self._earlier: dict[Hashable, tuple[TableId, Values]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.made or name in self.standing

    def present(self, settings: Values) -> Values:
        """The values that have been set for the present table."""
        return {name: value for name, value in settings.items() if name in self.made}

    def leave(self, table: TableId | None, settings: Values) -> None:
        """Put away the choices for a table, as another takes its place."""
        if table is not None:
            self._earlier[table.layout] = (table, self.present(settings))
        self.made = set()

    def carried_to(self, table: TableId) -> tuple[Values, str]:
        """The choices last made for these columns, and the other table's name if it was another."""
        if table.layout not in self._earlier:
            return {}, ""
        earlier, values = self._earlier[table.layout]
        if earlier.is_same(table):
            return values, ""
        values = dict(values)
        if "confirm" in values:
            values["confirm"] = tuple(t for t in values["confirm"] if t in _ABOUT_COLUMNS)
        return values, earlier.name
