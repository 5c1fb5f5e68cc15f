"""Which rows of a layer meet a data filter's criterion, such as ``Species = 'w' AND Wind < 4``.

The criterion is SQL. It is parsed and never run. As in Access, text is compared in any case, and a
comparison with a blank is neither true nor false, so that its opposite does not hold either.
"""

import operator
import re
from fnmatch import fnmatchcase

import pandas as pd

from popwidgets.tables.projects.commands import Command, Unsupported
from popwidgets.tables.projects.layers import Layer

_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    r"""'(?:[^']|'')*'|"(?:[^"]|"")*"|\[[^\]]+\]"""
    rf"|{_NUMBER}(?!\w)|\w+|<>|<=|>=|\S"
)
_COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_MOST_BRACKETS = 50


def selected(layer: Layer, command: Command) -> pd.Series:
    """True for each row of the layer that a DataSelection command keeps."""
    parser = _Parser(layer, command)
    holds = parser.either()
    if parser.tokens:
        raise parser.stuck()
    return holds.fillna(False).astype(bool)


class _Parser:
    """Each method reads one level of the grammar, and gives a value for every row."""

    def __init__(self, layer: Layer, command: Command) -> None:
        self.layer, self.command = layer, command
        self.tokens: list[str] = _TOKEN.findall(command.switches.get("criterion", ""))
        if self.tokens.count("(") > _MOST_BRACKETS:
            raise command.refuse("it has too many brackets")

    def stuck(self) -> Unsupported:
        where = f"at {self.tokens[0]}" if self.tokens else "to its end"
        return self.command.refuse(f"the criterion cannot be read {where}")

    def takes(self, word: str) -> bool:
        """Move past the next token if it is this word."""
        if self.tokens and self.tokens[0].lower() == word:
            del self.tokens[0]
            return True
        return False

    def needs(self, word: str) -> None:
        if not self.takes(word):
            raise self.stuck()

    def either(self) -> pd.Series:
        holds = self.both()
        while self.takes("or"):
            holds = holds | self.both()
        return holds

    def both(self) -> pd.Series:
        holds = self.condition()
        while self.takes("and"):
            holds = holds & self.condition()
        return holds

    def condition(self) -> pd.Series:
        is_negated = False
        while self.takes("not"):
            is_negated = not is_negated
        if self.takes("("):
            holds = self.either()
            self.needs(")")
        else:
            holds = self.test(self.value())
        return ~holds if is_negated else holds

    def test(self, left: pd.Series) -> pd.Series:
        if self.takes("is"):
            is_negated = self.takes("not")
            self.needs("null")
            return (left.notna() if is_negated else left.isna()).astype("boolean")
        for sign in _COMPARISONS:
            if self.takes(sign):
                return self.compared(left, sign)
        return ~self.membership(left) if self.takes("not") else self.membership(left)

    def membership(self, left: pd.Series) -> pd.Series:
        if self.takes("between"):
            low = self.value()
            self.needs("and")
            high = self.value()
            # Access takes the two limits in either order.
            rising = self.compare(left, ">=", low) & self.compare(left, "<=", high)
            return rising | (self.compare(left, "<=", low) & self.compare(left, ">=", high))
        if self.takes("like"):
            return self.like(left, self.value())
        self.needs("in")
        self.needs("(")
        holds = self.compared(left, "=")
        while self.takes(","):
            holds = holds | self.compared(left, "=")
        self.needs(")")
        return holds

    def like(self, texts: pd.Series, patterns: pd.Series) -> pd.Series:
        """In a pattern, * is any run of letters, ? any one, and # any digit."""
        if texts.dtype != "string" or patterns.dtype != "string":
            raise self.command.refuse("LIKE compares text")
        matches = [
            pd.NA
            if pd.isna(text) or pd.isna(like)
            else fnmatchcase(text, like.replace("#", "[0-9]"))
            for text, like in zip(texts, patterns, strict=True)
        ]
        return pd.Series(matches, texts.index, "boolean")

    def compared(self, left: pd.Series, sign: str) -> pd.Series:
        return self.compare(left, sign, self.value())

    def compare(self, left: pd.Series, sign: str, right: pd.Series) -> pd.Series:
        if left.isna().all() or right.isna().all():
            return pd.Series(pd.NA, left.index, "boolean")
        if left.dtype != right.dtype:
            raise self.command.refuse("it compares text with a number")
        return _COMPARISONS[sign](left, right).astype("boolean")

    def value(self) -> pd.Series:
        """A field, a number or a text, with blanks that spread through a comparison."""
        token, table = self.tokens[0] if self.tokens else "", self.layer.table
        if len(token) > 1 and token[0] in "'\"":
            values = pd.Series(token[1:-1].replace(2 * token[0], token[0]), table.index)
        elif re.fullmatch(_NUMBER, token):
            values = pd.Series(float(token), table.index)
        elif field := self.layer.find(token.strip("[]")):
            values = table[field]
        elif token.strip("[]").lower() == "id":
            values = table.index.to_series()
        elif token.lower() in ("true", "false"):
            values = pd.Series(token.lower() == "true", table.index)
        elif re.fullmatch(r"\w+|\[.+\]", token) and self.tokens[1:2] != ["("]:
            raise self.command.refuse(f"the layer {self.layer.name!r} has no field {token}")
        else:
            raise self.stuck()
        if values.dtype.kind == "M":
            raise self.command.refuse("dates are not compared")
        del self.tokens[0]
        if values.dtype.kind == "b":
            return -values.astype("Float64")  # true is −1 in Access
        if values.dtype.kind in "iuf":
            return values.astype("Float64")
        return values.astype("string").str.lower().str.rstrip(" ")
