"""Errors and warnings with the flags of the command line, in place of Python's arguments."""

import ast
import re

from popwidgets.reports.parameters import declared
from popwidgets.tables.reading import command_line, parameter_words

AS_ARGUMENTS = {
    r"read the file with popwidgets\.read_table\(path, (decimal=',')\)": r"pass \1",
    r"read the file with (text=)": r"pass \1",
    r"distance\.read\(effort=\)": "effort=",
    r" Use density\(\)\.|; see p_spread\(\)": "",
}
"""Calls that a sentence may name, and the plain arguments that do the same."""
QUOTED = r"(?<!\w)'[^']*'(?!\w)"
"""The user's own words, which are left alone."""
VALUE = r"\{[^{}]*\}|\[[^\]]*\]|'[^']*'|-?\d+(?:\.\d+)?(?:e[+-]?\d+)?|True|False|None"
_ARGUMENT = re.compile(rf"{QUOTED}|(?<![\w.])(?P<name>[a-z_]+)=(?P<value>{VALUE})?")


def with_flags(text: str, method: str) -> str:
    """A sentence with each of a method's arguments as its flag.

    >>> with_flags("If the sign marks the side, pass signed=True.", "distance")
    'If the sign marks the side, pass -p signed true.'
    """
    parameters = declared(method)

    def flag(match: re.Match[str]) -> str:
        if match["name"] not in parameters:
            return match[0]
        if not match["value"]:
            return f"-p {match['name']}"
        value = match["value"].replace("...", "'your name'")
        try:
            return command_line(parameter_words({match["name"]: ast.literal_eval(value)}))
        except (ValueError, SyntaxError):
            return match[0]

    for call, arguments in AS_ARGUMENTS.items():
        text = re.sub(call, arguments, text)
    return _ARGUMENT.sub(flag, text)
