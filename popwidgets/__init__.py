"""How many are there, and how sure can we be?

The four methods are `distance`, `ktree`, `hidden` and `encounter`. Each part of the package is
imported when it is first used, so that a script pays only for what it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from popwidgets.errors import (
    AssumptionWarning,
    ConvergenceError,
    DataError,
    FitWarning,
    PopwidgetsWarning,
    QuestionWarning,
    ReadingWarning,
    SmallSampleWarning,
    StandInWarning,
    plain_warnings,
)

if TYPE_CHECKING:
    from popwidgets.common.display import about, show
    from popwidgets.tables.read import read_table, read_tables

__version__ = "0.2.0"
__all__ = [
    "AssumptionWarning",
    "ConvergenceError",
    "DataError",
    "FitWarning",
    "PopwidgetsWarning",
    "QuestionWarning",
    "ReadingWarning",
    "SmallSampleWarning",
    "StandInWarning",
    "about",
    "plain_warnings",
    "read_table",
    "read_tables",
    "show",
]

_PARTS = (
    *("distance", "ktree", "hidden", "encounter", "spatial", "geography", "forest"),
    *("datasets", "replicates", "published", "papers", "charts", "panels", "reports", "course"),
)


def __getattr__(name: str) -> Any:
    if name in _PARTS:
        return import_module(f"popwidgets.{name}")
    if name in ("read_table", "read_tables"):
        return getattr(import_module("popwidgets.tables.read"), name)
    if name in ("about", "show"):
        return getattr(import_module("popwidgets.common.display"), name)
    raise AttributeError(f"module 'popwidgets' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_PARTS])
