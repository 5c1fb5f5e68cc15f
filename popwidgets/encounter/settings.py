"""The settings of `index`, its panel and its report."""

from popwidgets.common import settings as usual
from popwidgets.common.settings import Setting, as_they_are, declare

_DOUBTFUL = "Doubtful records"

SETTINGS = declare(
    Setting(
        "interval",
        "choice",
        "wilson",
        "Interval",
        "Wilson's interval, or the paper's, which fails near 0 and 1.",
        {"Wilson": "wilson", "the paper's Wald": "wald"},
    ),
    Setting(
        "exact",
        "true or false",
        False,
        "Exact variance",
        "Use the exact line of Eq. S9, and not its approximation.",
        group=None,
    ),
    Setting(
        "concatenate",
        "true or false",
        False,
        "Join the transects, as the paper does",
        "Count pairs across the joins of the transects too.",
    ),
    Setting(
        "labels",
        "choice",
        None,
        "Like spellings",
        "Whether species that differ only by case or spaces are one.",
        {"ask me": None, **as_they_are(["merge", "distinct"])},
        group=_DOUBTFUL,
    ),
    Setting(
        "blanks",
        "choice",
        None,
        "Blank species",
        "Leave out the rows that have no species.",
        {"ask me": None, "drop": "drop"},
        group=_DOUBTFUL,
    ),
    Setting(
        "ties",
        "choice",
        None,
        "Tied positions",
        "Take tied rows in their order, or one species at one position as one individual.",
        {"ask me": None, "order of the rows": "rows", "one individual": "once"},
        group=_DOUBTFUL,
    ),
    Setting(
        "exclude",
        "names",
        None,
        "Not species",
        "Entries that are not species. Their neighbours become a pair.",
        hint="NONE; unknown",
        group=_DOUBTFUL,
        of_table=True,
    ),
    Setting(
        "permutations",
        "whole number",
        999,
        "Shuffles",
        "The number of shuffles in the test for aggregation.",
        group=None,
        report_only=True,
    ),
    usual.seed("", report_only=True),
    usual.level(),
)
