"""Errors and warnings in the words of a panel.

The estimators speak of arguments, as in "pass signed=True". A panel has controls instead. This
finds each argument in a sentence and names its control. Where the sentence gives a value, that
becomes a button.
"""

import ast
import re
from dataclasses import dataclass, field

import ipywidgets as widgets

from popwidgets.common.settings import Arguments
from popwidgets.panels.controls import Controls, as_entries
from popwidgets.panels.screen.form import options_of
from popwidgets.reports.wording import AS_ARGUMENTS, QUOTED, VALUE
from popwidgets.tables.columns import Roles

# Python that is no plain argument, and what a panel says instead.
_PHRASES = {
    **AS_ARGUMENTS,
    r"as a report does with --split .*": "in a file or a sheet of its own",
    r"Read it with pandas and pass the DataFrame, or export": "Export",
    r"Convert the data with as\.data\.frame\(\)": "Export the table from R as CSV",
    r"with (\{'(?:id|history)':)": r"with columns=\1",
    r"as in (\{1: \(0, 10\), 2: \(10, 25\)\})": r"as in bands=\1",
    r"as in (\{'cue rate': \(1\.46, 0\.24\)\})": r"as in multipliers=\1",
    r"as in \[0, 10, 25\]": "as in 0 10 25",
    r"as in \['North', 'South'\]": "as in North; South",
    r"angle_unit='radians', 'clock' or 'degrees'": (
        "angle_unit='radians', angle_unit='clock' or angle_unit='degrees'"
    ),
    r"or None if each row": "or pass columns={'frequency': None} if each row",
    r"that bands does not explain": "that bands= does not explain",
    r"Add it to bands, as None": "Add it to bands=, with no distances",
    r"give it to fit as": "give it as",
    r"Leave key unset": "Pass key=None",
    r"leave occasions unset": "leave occasions= empty",
    r"that number as occasions": "that number in occasions=",
    r"Change truncation or left": "Change truncation= or left=",
    r"to the formula, or": "to formula=, or",
    r"Rename one, or say .* (columns=\{'[^']+'): 'your name'": r"Choose it in \1: ...",
}
_MENTION = re.compile(
    rf"{QUOTED}"
    r"|(?P<lead>\b(?:[Pp]ass|[Ss]ay|[Uu]se|[Ff]it with|as in) )?"
    rf"(?<![\w.])(?P<name>[a-z_]+)=(?P<value>{VALUE})?"
    r"|(?<![\w./-])(?P<bare>[a-z]+(?:_[a-z]+)+)(?![\w-]|\.\w)"
    r"|^(?P<subject>[a-z]+)(?= (?:must|needs|is|has|takes|names) )"
)
_PLACEHOLDERS = (..., "your name", "your column")


@dataclass
class Reworded:
    """A sentence about controls."""

    text: str = ""
    controls: list[str] = field(default_factory=list)
    """The controls that it names."""
    examples: list[str] = field(default_factory=list)
    """Those of them that it names only as an example, which are unlikely to be at fault."""
    fixes: list[tuple[str, Arguments]] = field(default_factory=list)
    """Each change that it suggests in full: in words, and as settings."""


class Wording:
    """The words of one panel's controls."""

    def __init__(self, controls: Controls, roles: Roles) -> None:
        self.controls, self.roles = controls, roles

    def label(self, name: str) -> str:
        """A control's label, in quotation marks."""
        return f"“{self.controls[name].description}”"

    def control_of(self, role: str) -> str:
        """The control that gives a role its column. Roles with no list of their own are typed."""
        return next(name for name in (f"column {role}", role, "columns") if name in self.controls)

    def value(self, name: str, value: object) -> str:
        """A value as its control shows it."""
        control = self.controls[name]
        if isinstance(control, widgets.Dropdown):
            wanted = "" if value is None else value
            labels = [label for label, option in options_of(control) if option == wanted]
            return labels[0] if labels else str(value)
        if isinstance(value, bool):
            return "on" if value else "off"
        if isinstance(value, dict):
            return as_entries(value)
        return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)

    def reword(self, text: str) -> Reworded:
        """The sentence with its arguments as controls."""
        found = Reworded()
        for python, plainly in _PHRASES.items():
            text = re.sub(python, plainly, text)
        text = re.sub(r"^There is no column '([^']+)'(?=[.,] )", self._missing_column, text)
        found.text = _MENTION.sub(lambda match: self._mention(match, found), text)
        found.controls = list(dict.fromkeys(found.controls))
        return found

    def _missing_column(self, match: re.Match[str]) -> str:
        role = self.roles.get(match[1])
        return f"No column was found for {role.meaning}" if role else match[0]

    def _mention(self, match: re.Match[str], found: Reworded) -> str:
        name = match["name"] or match["bare"] or match["subject"]
        if name not in self.controls:
            return match[0]
        if match["name"] and match["value"]:
            return self._with_value(match, found)
        found.controls.append(name)
        if match["subject"] and self.controls[name].description.casefold() == name:
            return name
        lead = match["lead"] or ""
        return (lead if lead == "as in " else _verb(lead, "fill in")) + self.label(name)

    def _with_value(self, match: re.Match[str], found: Reworded) -> str:
        name, lead = match["name"], match["lead"] or ""
        try:
            value = ast.literal_eval(match["value"])
        except (ValueError, SyntaxError):
            value = ...
        if name == "columns" and isinstance(value, dict):
            changes = [self._column_change(role, column) for role, column in value.items()]
        else:
            changes = [(name, None if value in _PLACEHOLDERS else self.value(name, value))]
        found.controls += [control for control, _ in changes]
        if any(shown is None for _, shown in changes):
            labels = " and ".join(self.label(control) for control, _ in changes)
            return _verb(lead, "fill in") + labels
        pairs = " and ".join(f"{self.label(control)} to {shown}" for control, shown in changes)
        if value is True and isinstance(self.controls[name], widgets.Checkbox):
            found.fixes.append((self.controls[name].description, {name: True}))
            return _verb(lead, "tick") + self.label(name)
        if lead == "as in ":
            found.examples += [control for control, _ in changes]
            return f"as by setting {pairs}"
        is_complete = "your columns" not in pairs
        if is_complete and match.start():  # at the start it is what went wrong, and no advice
            found.fixes.append((f"Set {pairs}", {name: value}))
        return _verb(lead, "set") + pairs if lead else pairs.replace("” to ", "” set to ")

    def _column_change(self, role: str, column: object) -> tuple[str, str | None]:
        """The control for one entry of `columns`, and what to put in it if the sentence says."""
        names = column if isinstance(column, list) else [column]
        control = self.control_of(role)
        if any(name in _PLACEHOLDERS for name in names):
            return (control, f"{role}: your columns") if control == "columns" else (control, None)
        if len(names) > 1 or control == "columns":
            return "columns", as_entries({role: names}, " + ")
        return control, "(none)" if column is None else str(names[0])


def _verb(lead: str, verb: str) -> str:
    """A verb in the place of "pass" and its like, if there was one."""
    if not lead:
        return ""
    return f"{verb.capitalize() if lead[0].isupper() else verb} "
