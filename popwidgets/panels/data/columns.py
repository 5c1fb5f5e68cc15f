"""A list for each role of a column, and the preview that shows what each column was taken for."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

from popwidgets.common.display import plain, rounded
from popwidgets.panels import controls
from popwidgets.panels.controls import Controls, Values
from popwidgets.panels.screen.blocks import Markup, sends
from popwidgets.tables.columns import ColumnName, Roles

AUTOMATIC, NO_COLUMN = "", "(none)"
Found = Mapping[str, Sequence[ColumnName]]
"""The columns of each role that has any."""
_MOST_ROWS = 60


def role_controls(roles: Roles, labels: Mapping[str, str]) -> Controls:
    """A list for each role. `labels` has the field's word where the role's name is not that."""
    return {
        f"column {name}": controls.choice(
            labels.get(name, name.capitalize()),
            {"automatic": None},
            help=f"{role.meaning[0].upper()}{role.meaning[1:]}.",
        )
        for name, role in roles.items()
    }


def chosen(roles: Roles, settings: Values) -> dict[str, str | None]:
    """The roles whose lists are not left to be found; None for one that is to have no column."""
    picked = {role: settings[f"column {role}"] for role in roles}
    return {role: None if name == NO_COLUMN else name for role, name in picked.items() if name}


def joined(settings: Values) -> dict[str, list[str]]:
    """The roles that were typed, each with one column or several."""
    typed = controls.entries(settings["columns"])
    return {role: [name.strip() for name in names.split("+")] for role, names in typed.items()}


def as_written(table: pd.DataFrame, column: ColumnName) -> str:
    """A column's header as its file spells it."""
    return str(table.attrs.get("as_written", {}).get(column, column))


def reassigned(column: str, role: str, found: Found, settings: Values) -> Values:
    """The changes to the controls that give a column a role, or with "" set it aside."""
    changes: Values = {}
    typed = joined(settings)
    for other, columns in found.items():
        names = [str(name) for name in columns]
        if other == role or column not in names or f"column {other}" not in settings:
            continue
        typed.pop(other, None)
        rest = [name for name in names if name != column]
        if len(rest) > 1:
            typed[other] = rest
        else:
            changes[f"column {other}"] = rest[0] if rest else NO_COLUMN
    ignored = [name for name in settings["ignore"] if name != column]
    if role:
        changes[f"column {role}"] = column
        typed.pop(role, None)
    else:
        ignored.append(column)
    return changes | {"ignore": tuple(ignored), "columns": controls.as_entries(typed, " + ")}


def preview(table: pd.DataFrame, meanings: Mapping[ColumnName, str], roles: Roles) -> Markup:
    """A row for each column: its header, what it is read as, and its first values."""
    first = table.iloc[:200, :_MOST_ROWS]
    live, still = [], []
    for position, column in enumerate(first.columns):
        header, meaning = as_written(table, column), meanings.get(column)
        values = _first_values(first.iloc[:, position])
        choice = _role_list(str(column), header, meaning, roles)
        faint = "" if meaning else ' class="pw-unused"'
        name = f'<td title="{escape(header)}">{plain(header)}</td>'
        live.append(f"<tr{faint}>{name}<td>{choice}</td><td>{values}</td></tr>")
        still.append(f"<tr>{name}<td>{plain(meaning or 'not used')}</td><td>{values}</td></tr>")
    head = (
        '<table class="pw-reading"><thead><tr><th style="width:22%">Your column</th>'
        '<th style="width:38%">is read as</th><th>Its first values</th></tr></thead>'
    )
    more = table.shape[1] - _MOST_ROWS
    foot = "</table>" + (f"<p>And {more:,} more columns.</p>" if more > 0 else "")
    return Markup(head + "".join(live) + foot, head + "".join(still) + foot)


def _first_values(column: pd.Series) -> str:
    """Its first few distinct values, which tell more than a label six times over."""
    distinct = list(dict.fromkeys(map(_cell, column)))
    return plain(", ".join(distinct[:8]) + (", …" if len(distinct) > 8 else ""))


def _cell(value: object) -> str:
    if isinstance(value, float):  # as it was typed, and not rounded
        return "–" if pd.isna(value) else f"{value:.10g}"
    return rounded(value)[:40]


def _role_list(column: str, header: str, meaning: str | None, roles: Roles) -> str:
    options = {"not used": "", **{role.meaning: name for name, role in roles.items()}}
    present = meaning or "not used"
    listed = [] if present in options else [f"<option selected disabled>{escape(present)}</option>"]
    listed += [
        f'<option value="{escape(role)}"{" selected" if text == present else ""}>{text}</option>'
        for text, role in options.items()
    ]
    label = escape(f"Read {header} as")
    return (
        f'<select aria-label="{label}" {sends("assign", column=column)}>{"".join(listed)}</select>'
    )
