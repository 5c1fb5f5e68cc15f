"""The language of a project's definitions: ``Name=value /Switch=value /Switch;``, in any case."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from popwidgets.errors import DataError

# A criterion is SQL, whose quotes may hold anything. Elsewhere an apostrophe is only a letter.
_COMMAND = re.compile(
    r"""\s*(dataselection\b(?:"[^"]*"|'[^']*'|\[[^\]]*\]|[^;])*|[^;]*);?""", re.IGNORECASE
)
_SWITCH = re.compile(r"\s+/(?=[A-Za-z]+\s*(?:=|/|$))")
_CRITERION = re.compile(r"\s*/criterion\s*=", re.IGNORECASE)


class Unsupported(DataError):
    """A project asks for something that cannot be repeated here."""


class Command(NamedTuple):
    """One command. Its name and those of its switches are in lower case."""

    text: str
    name: str
    value: str
    switches: Mapping[str, str]

    def refuse(self, why: str = "") -> Unsupported:
        """The error that names this command."""
        return Unsupported(f"'{self.text}' is not supported{why and ': '}{why}.")

    def allow(self, *switches: str) -> None:
        """Refuse the command if it has any switch but these."""
        if others := [switch for switch in self.switches if switch not in switches]:
            raise self.refuse(f"there is nothing like /{others[0].capitalize()} here")

    def word(self, switch: str | None, among: Collection[str], default: str = "") -> str:
        """A switch's value, or with None the command's own, if it is one of some words."""
        given = (self.value if switch is None else self.switches.get(switch, default)).lower()
        if given not in among:
            raise self.refuse(f"{given or 'a blank'} is not one of {', '.join(among)}")
        return given

    def numbers(self, switch: str | None) -> list[float]:
        """A switch's value, or with None the command's own, as a list of numbers."""
        given = self.value if switch is None else self.switches.get(switch, "")
        try:
            values = [float(part) for part in given.split(",")]
        except ValueError:
            values = [math.nan]
        if not all(map(math.isfinite, values)):
            raise self.refuse(f"{given!r} is not a number")
        return values

    def number(self, switch: str | None) -> float:
        """The same, as one number."""
        first, *others = self.numbers(switch)
        if others:
            raise self.refuse("it has several numbers where one is expected")
        return first

    def named(self, switch: str | None) -> str | None:
        """The layer or the field that a switch names, if it names one."""
        given = self.value if switch is None else self.switches.get(switch, "")
        return None if given.lower() in ("", "none") else given


class Definition:
    """The commands of a survey, a filter or a model, which keeps track of those not yet used."""

    def __init__(self, text: str | None) -> None:
        texts = [match[1].strip() for match in _COMMAND.finditer(text or "")]
        self._commands = [_parse(text) for text in texts if text]
        self._used: set[str] = set()

    def every(self, name: str) -> list[Command]:
        """All the commands of one name."""
        self._used.add(name)
        return [command for command in self._commands if command.name == name]

    def one(self, name: str, default: str = "") -> Command:
        """The command of one name. If it is absent, one with the default value stands for it."""
        found = self.every(name)
        if len({command.text.lower() for command in found}) > 1:
            raise found[1].refuse(f"it contradicts '{found[0].text}'")
        return found[0] if found else Command(f"{name.capitalize()}={default}", name, default, {})

    def pass_over(self, *names: str) -> None:
        """Accept commands that bear on no estimate."""
        self._used.update(names)

    def the_rest(self) -> list[Command]:
        """The commands that nothing has asked for."""
        return [command for command in self._commands if command.name not in self._used]

    def refuse_the_rest(self) -> None:
        """Refuse any such command, since it might change the result."""
        if rest := self.the_rest():
            raise rest[0].refuse()


def _parse(text: str) -> Command:
    """
    >>> _parse("Density by Stratum /Design=Strata /Weight=Area")[1:]
    ('density by stratum', '', {'design': 'Strata', 'weight': 'Area'})
    """
    start, criterion = text, []
    if text.lower().startswith("dataselection"):
        start, *criterion = _CRITERION.split(text, maxsplit=1)
    head, *parts = _SWITCH.split(" ".join(start.split()))
    switches = {}
    for part in parts:
        switch, _, value = part.partition("=")
        switches[switch.strip().lower()] = value.strip()
    if criterion:
        switches["criterion"] = criterion[0].strip()
    name, _, value = head.partition("=")
    return Command(" ".join(text.split()), name.strip().lower(), value.strip(), switches)
