"""The parameters of each method's report, from the declarations of its settings."""

import json
import math
import os
from collections.abc import Mapping

import numpy as np
import pandas as pd

from popwidgets.common.settings import Arguments, Setting, Settings, declare
from popwidgets.distance import Multiplier
from popwidgets.distance import settings as distance
from popwidgets.distance.surface import settings as surface
from popwidgets.encounter import settings as encounter
from popwidgets.errors import DataError, one_of
from popwidgets.hidden import settings as hidden
from popwidgets.ktree import settings as ktree
from popwidgets.tables.settings import FILE_SETTINGS, SHEET_SETTINGS

OWN: dict[str, Settings] = {
    "distance": distance.SETTINGS,
    "surface": surface.SETTINGS,
    "ktree": ktree.SETTINGS,
    "hidden": hidden.SETTINGS,
    "encounter": encounter.SETTINGS,
}

SIDE_FILES = (*distance.JOINED_TABLES, *surface.SIDE_FILES)
"""The parameters, of any method, that name a further file or sheet."""

_REPORT = "For the report"
ABOUT = declare(
    *(
        Setting(name, "text", None, label, help, hint=hint, group=_REPORT, report_only=True)
        for name, label, help, hint in [
            ("title", "Title", "The report's title.", "from the next two"),
            ("species", "What was counted", "What was counted, in the plural.", "red deer"),
            ("site", "Place", "Where the survey was made.", "Oakwood"),
            ("author", "Author", "Who the report is from.", ""),
        ]
    )
)
"""What a report says of itself. None of it bears on the estimate."""


def of_analysis(method: str) -> Settings:
    """Those that bear on the table once it is loaded. Each is a variable in the template."""
    return {**OWN[one_of("method", method, OWN)], **SHEET_SETTINGS, **ABOUT}


def of_files(method: str) -> Settings:
    """Those that say how a method's files are loaded."""
    if method == "distance":
        return {**FILE_SETTINGS, **distance.JOINED_TABLES, **distance.OF_A_PROJECT}
    if method == "surface":
        return {**FILE_SETTINGS, **surface.SIDE_FILES, **surface.OF_A_REGION}
    return FILE_SETTINGS


def declared(method: str) -> Settings:
    """All the parameters of a method's report."""
    return {**of_analysis(method), **of_files(method)}


def defaults(method: str) -> Arguments:
    """The parameters of a method's report, with their default values.

    Parameters
    ----------
    method
        ``"distance"``, ``"surface"``, ``"ktree"``, ``"hidden"`` or ``"encounter"``.

    Returns
    -------
    dict
        Each default, by the name that `run` and ``-p`` take.

    Examples
    --------
    >>> from popwidgets import reports
    >>> reports.defaults("ktree")["per"]
    'ha'
    """
    return {name: setting.default for name, setting in declared(method).items()}


def assignment(setting: Setting) -> str:
    """A parameter with its default, as `-p` would read that."""
    return f"{setting.name} = {json.dumps(setting.default)}"


def as_plain(parameters: Mapping[str, object]) -> Arguments:
    """Parameters as the values that JSON has. papermill would write any other as its text."""
    return {name: _plain(name, value) for name, value in parameters.items()}


def _plain(name: str, value: object) -> object:
    if isinstance(value, np.generic | np.ndarray | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, Multiplier) and math.isinf(value.df):  # which is the default
        value = value[:2]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(_plain(name, key)): _plain(name, item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | set | frozenset):
        return [_plain(name, item) for item in value]
    raise DataError(
        f"The parameter {name} must be made of numbers, text, lists and dicts; got "
        f"{type(value).__name__}."
    )
