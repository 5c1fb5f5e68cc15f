"""Labels: the names of transects, species and individuals, coded and put in order."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from popwidgets.common.arrays import Array

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]{3,}!)|Err:\d{3}")


@lru_cache(maxsize=4096)
def natural_key(label: str) -> tuple[tuple[str | float, ...], str]:
    """Sort labels as people do: 2 before 10, and T2 before T10."""
    if re.fullmatch(r"-?\d+(\.\d+)?", label):
        return (("", float(label)), label)
    parts = re.split(r"([0-9]+)", label.casefold())
    return (tuple(float(part) if i % 2 else part for i, part in enumerate(parts)), label)


def label_text(value: object) -> str:
    """A label as text, so that 1, 1.0 and ' 1' are one label."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


class Labels(NamedTuple):
    """A column of labels: for each row a position in `names`, or -1 where it is blank."""

    codes: Array
    names: list[str]

    def row_texts(self) -> Array:
        """The name in each row, or "" where it is blank."""
        return np.array([*self.names, ""], dtype=object)[self.codes]

    def lookalikes(self) -> list[list[str]]:
        """The sets of names that differ only by case or spaces."""
        return self._alike(lambda name: "".join(name.split()).casefold())

    def near_twins(self) -> list[list[str]]:
        """The sets of names that differ only by case, spaces, punctuation or wide letters."""
        return self._alike(_without_punctuation)

    def _alike(self, simplified: Callable[[str], str]) -> list[list[str]]:
        sets: dict[str, list[str]] = {}
        for name in self.names:
            sets.setdefault(simplified(name), []).append(name)
        return [names for names in sets.values() if len(names) > 1]


def _without_punctuation(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold()
    # A point between digits matters: species 1.1 is not species 11.
    return re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)|\s", "", plain) or plain.strip()


def factorize(column: pd.Series) -> tuple[Array, Array | ExtensionArray]:
    """`pd.factorize`, without the cost of building an index of the distinct values."""
    if isinstance(column.dtype, pd.StringDtype) and column.dtype.storage == "python":
        return pd.factorize(np.asarray(column.array))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "mM":
        # NumPy lists times in nanoseconds, as pandas 2 keeps them, as bare whole numbers.
        return pd.factorize(column.to_numpy().astype(f"{column.dtype.kind}8[us]"))
    return pd.factorize(column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array)


def is_error(text: str) -> bool:
    """Whether a cell shows a spreadsheet's error, such as #REF!."""
    return text[0] in "#E" and bool(_SPREADSHEET_ERROR.fullmatch(text))


def to_labels(values: pd.Series, *, strip: bool = True) -> Labels:
    """Code values as labels, with the names in natural order."""
    codes, distinct = factorize(values)
    texts = [
        v if not strip and isinstance(v, str) and v.strip() else label_text(v)
        for v in distinct.tolist()
    ]
    names = sorted(set(texts) - {""}, key=natural_key)
    position = {name: i for i, name in enumerate(names)}
    # A missing value has the code -1, and so picks the -1 that is put last.
    new_codes = np.array([*(position.get(text, -1) for text in texts), -1])
    return Labels(new_codes[codes], names)
