"""A setting, declared once.

Each method lists its own in `settings.py`. That one declaration gives a panel its control, a report
its parameter, and `--list-parameters` and the manual their text. Public functions still spell out
their arguments, for Shift-Tab and for type checkers, and a test holds them to the declarations.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Literal, TypeVar

from popwidgets.errors import one_of

T = TypeVar("T")
Kind = Literal[
    "choice",
    "true or false",
    "number",
    "whole number",
    "numbers",
    "number or percentage",
    "text",
    "column",
    "names",
    "named numbers",
    "columns by role",
]


class _Same(Enum):
    AS_DEFAULT = auto()


@dataclass(frozen=True)
class Setting:
    """One thing that a user can set."""

    name: str
    kind: Kind
    default: object
    """Its value in a report that does not give it."""
    label: str
    help: str
    choices: Mapping[str, object] = field(default_factory=dict)
    """Values by their plain names. A "choice" takes no others; for other kinds they are a menu."""
    hint: str = ""
    """What an empty box shows."""
    tip: str = ""
    """The line under its control, where `help` is too long or speaks of Python."""
    group: str | None = ""
    """The fold of the panel that holds its control: "" for always in view, None for no control."""
    only_with: str | None = None
    """Another setting, without which this one means nothing."""
    of_table: bool = False
    """Whether it describes one table, so that a panel forgets it when given another."""
    report_only: bool = False
    """Whether it is no argument of the method's function."""
    python_default: object = _Same.AS_DEFAULT
    panel_default: object = _Same.AS_DEFAULT
    """These two are given only where they differ from the report's."""

    @property
    def in_python(self) -> object:
        """The default of the function's argument."""
        return self.default if self.python_default is _Same.AS_DEFAULT else self.python_default

    @property
    def in_panel(self) -> object:
        """The value with which a panel opens."""
        return self.default if self.panel_default is _Same.AS_DEFAULT else self.panel_default

    @property
    def takes(self) -> list[str]:
        """The values of a choice, as `-p` takes them; none for the other kinds."""
        if self.kind != "choice":
            return []
        values = [value for value in self.choices.values() if value is not None]
        return [str(value).lower() if isinstance(value, bool) else str(value) for value in values]

    def check(self, value: T) -> T:
        """Return the value of a choice or a switch, or refuse it."""
        allowed = (True, False) if self.kind == "true or false" else list(self.choices.values())
        return one_of(self.name, value, allowed)


Settings = Mapping[str, Setting]
Arguments = dict[str, Any]
"""Values by the names of their settings, on their way to a function that checks them."""


def declare(*settings: Setting) -> Settings:
    """Settings by name, in the order in which panels and the manual show them."""
    return {setting.name: setting for setting in settings}


def as_they_are(values: Iterable[object]) -> dict[str, object]:
    """Choices that need no plainer names."""
    return {str(value): value for value in values}


def level(group: str | None = None) -> Setting:
    """The confidence level."""
    menu = {"95%": 0.95, "90%": 0.9, "80%": 0.8, "99%": 0.99}
    return Setting(
        "level", "number", 0.95, "Interval", "The confidence level of intervals.", menu, group=group
    )


def bootstrap(group: str) -> Setting:
    """The number of bootstrap replicates."""
    return Setting(
        "bootstrap",
        "whole number",
        0,
        "Bootstrap",
        "A number of replicates, for bootstrap errors and intervals in place of the formula's.",
        {"none": 0, "199": 199, "999": 999},
        group=group,
    )


def seed(group: str, *, report_only: bool = False) -> Setting:
    """The seed of a bootstrap, or of whatever else in a report is random."""
    return Setting(
        "seed",
        "whole number",
        1,
        "Seed",
        "The same seed gives the same random draws.",
        group=group,
        only_with=None if report_only else "bootstrap",
        report_only=report_only,
        python_default=None,
    )
