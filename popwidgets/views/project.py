"""What a panel and a report say of an analysis that came from a Distance for Windows project."""

import math

import pandas as pd

from popwidgets import distance
from popwidgets.common.display import Block, Heading, rounded
from popwidgets.common.settings import Arguments
from popwidgets.distance.project import stored
from popwidgets.distance.settings import SETTINGS
from popwidgets.errors import listing

_OF_NO_BEARING = ("seed", "sensitivity", "contrast", "target_cv")
_VERDICTS = {True: "yes", False: "no"}


def is_from_a_project(analysis: distance.Analysis) -> bool:
    """Whether its table is that of one of a project's analyses."""
    return "project" in analysis.fit.survey.table.attrs


def verdict(analysis: distance.Analysis, arguments: Arguments, *, is_part: bool = False) -> str:
    """In a sentence, how the result stands to the one that Distance stored."""
    attrs = analysis.fit.survey.table.attrs
    about = attrs["project"]
    which = f"analysis {about['analysis']} ({about['name']})"
    if is_part:
        return f"This is a part of {which}, fitted by itself. Its estimate is not that analysis's."
    if changed := _changes(attrs["settings"], arguments):
        return f"This began as {which} of the project. Changed since: {listing(changed)}."
    if not about["stored"]:
        return f"This repeats {which} of the project, for which Distance stored no result."
    table = stored.side_by_side(about, analysis)
    differing = table[~table["agrees"].to_numpy(bool) & table["recomputed"].notna()]
    of_the_estimate = differing[~differing.index.isin(stored.OF_THE_INTERVAL)]
    if differing.empty:
        return f"This repeats {which} of the project, and agrees with what Distance stored."
    if of_the_estimate.empty:
        return (
            f"This repeats {which} of the project. The estimate agrees with what Distance stored, "
            "and the interval does not."
        )
    return (
        f"This repeats {which} of the project, but differs from what Distance stored in: "
        f"{listing(of_the_estimate.index)}. {of_the_estimate['reason'].iloc[-1]}"
    )


def beside_the_stored(analysis: distance.Analysis, arguments: Arguments) -> list[Block]:
    """The stored figures and ours, with the reason for each difference."""
    attrs = analysis.fit.survey.table.attrs
    blocks: list[Block] = [Heading("Beside Distance for Windows"), verdict(analysis, arguments)]
    if not attrs["project"]["stored"]:
        return blocks
    table = stored.side_by_side(attrs["project"], analysis)
    shown = pd.DataFrame(
        {
            "in Distance": [_worded(name, value) for name, value in table["stored"].items()],
            "here": [_worded(name, value) for name, value in table["recomputed"].items()],
        },
        table.index,
    )
    if _changes(attrs["settings"], arguments):  # the two are then not meant to agree
        return [*blocks, shown]
    blocks.append(shown.assign(agrees=table["agrees"].map(_VERDICTS)))
    for reason, rows in table[table["reason"] != ""].groupby("reason", sort=False):
        blocks.append(f"For {'; '.join(rows.index)}: {reason}")
    return blocks


def _worded(name: str, value: float) -> str:
    if math.isnan(value):
        return "–"
    if name in stored.COUNTS:
        return f"{value:,.0f}"
    return f"{value:,.2f}" if name == "AIC" else rounded(value, 5)


def _changes(stated: Arguments, arguments: Arguments) -> list[str]:
    """The labels of the settings that are no longer the project's."""
    changed = ["“Columns”"] if arguments.get("columns") else []
    for name, setting in SETTINGS.items():
        is_idle = setting.only_with and not arguments.get(setting.only_with)
        values = [one.get(name, setting.in_python) for one in (stated, arguments)]
        if values[0] != values[1] and not is_idle and name not in _OF_NO_BEARING:
            changed.append(f"“{setting.label}”")
    return changed
