"""Which of the user's choices follow them to the next table.

- A choice belongs to its table, and comes back when that table does. What was set for an example
  stays with the example.
- It carries over to another table with the same columns, unless it answered a question about the
  first table's values. Such a question is asked again, even of a file that was only edited.
- A choice made in code stands for every table, unless it describes one, as a truncation does.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from popwidgets.panels.controls import Values

_TOPICS_OF_COLUMNS = ("units", "lines")
"""The topics of `confirm` that hold for like tables. The rest vouch for one table's values."""
_SETTINGS_OF_COLUMNS = (
    *("columns", "ignore", "confirm", "transect", "occasion", "by", "configuration", "signed"),
    *("design", "unit", "distance_unit", "effort_unit", "area_unit", "angle_unit", "diameter_unit"),
)
"""An answer that sets only these says what the columns mean, whatever is in them."""
_MOST_TABLES = 20


@dataclass(frozen=True, eq=False)
class TableId:
    """One table that a panel has shown."""

    name: str
    source: object
    sheet: str
    content: object
    """What its file held. This differs once the file has been edited."""
    layout: Hashable
    """Equal for tables that have the same columns."""

    def is_from(self, other: "TableId") -> bool:
        """Whether the two came from one sheet of one source."""
        if isinstance(self.source, str):
            return self.layout == other.layout
        return self.source is other.source and self.sheet == other.sheet

    def is_same(self, other: "TableId") -> bool:
        return self.is_from(other) and self.content is other.content


def layout_of(table: pd.DataFrame) -> Hashable:
    """A table's headers as its file spells them, with any units that it states."""
    if "project" in table.attrs:  # an analysis has its own settings, and takes none from another
        return repr(table.attrs["project"])
    spellings, units = (table.attrs.get(name, {}) for name in ("as_written", "column_units"))
    headers = frozenset((str(spellings.get(c, c)), units.get(c)) for c in table.columns)
    return headers, frozenset(table.attrs.get("units", {}).items())


class _PutAway(NamedTuple):
    table: TableId
    values: Values
    of_values: list[Values]


class Choices:
    """What the user has set, for the table on show and for earlier ones."""

    def __init__(self) -> None:
        self.made: set[str] = set()
        """The controls that have been set for the present table."""
        self.of_values: list[Values] = []
        """What each answer about its values put into the controls."""
        self.standing: Values = {}
        self._earlier: list[_PutAway] = []

    def __contains__(self, name: str) -> bool:
        return name in self.made or name in self.standing

    def present(self, settings: Values) -> Values:
        """The values that have been set for the present table."""
        return {name: value for name, value in settings.items() if name in self.made}

    def note_answer(self, before: Values, after: Values) -> None:
        """Tell from the controls whether an answer was about the table's values."""
        added = {}
        for name, value in after.items():
            if isinstance(value, tuple) and value != before[name]:
                added[name] = [item for item in value if item not in before[name]]
            elif value != before[name]:
                added[name] = value
        named = {name for name in added if not name.startswith("column ")}
        is_of_columns = named <= {*_SETTINGS_OF_COLUMNS}
        if not (is_of_columns and {*added.get("confirm", ())} <= {*_TOPICS_OF_COLUMNS}):
            self.of_values.append(added)

    def leave(self, table: TableId | None, settings: Values) -> None:
        """Put away the choices for a table, as another takes its place."""
        if table is not None:
            others = [one for one in self._earlier if not one.table.is_from(table)]
            put_away = _PutAway(table, self.present(settings), self.of_values)
            self._earlier = [*others, put_away][-_MOST_TABLES:]
        self.made, self.of_values = set(), []

    def take_out(self, table: TableId) -> tuple[Values, str]:
        """The choices that a table starts with, and the name of any other that they came from."""
        own = [one for one in self._earlier if one.table.is_from(table)]
        like = [one for one in self._earlier if one.table.layout == table.layout]
        if not own and not like:
            return {}, ""
        earlier = (own or like)[-1]
        if earlier.table.is_same(table):
            self.of_values = list(earlier.of_values)
            return earlier.values, ""
        return _without(earlier.values, earlier.of_values), "" if own else earlier.table.name


def _without(values: Values, answers: Sequence[Values]) -> Values:
    """Choices with some answers undone, and nothing vouched for. What was retyped since stays."""
    kept = dict(values)
    for answer in answers:
        for name, added in answer.items():
            if isinstance(added, list) and isinstance(kept.get(name), tuple):
                kept[name] = tuple(item for item in kept[name] if item not in added)
            elif name in kept and kept[name] == added:
                del kept[name]
    if "confirm" in kept:
        kept["confirm"] = tuple(t for t in kept["confirm"] if t in _TOPICS_OF_COLUMNS)
    return kept
