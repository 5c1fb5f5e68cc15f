"""The settings of `estimate`, its panel and its report."""

from popwidgets.common import settings as usual
from popwidgets.common.settings import Setting, as_they_are, declare
from popwidgets.tables import units

_QUARTERS = "Quarters"

SETTINGS = declare(
    Setting(
        "unit",
        "text",
        "m",
        "Distance unit",
        "The unit of the distances, unless their header states it.",
        as_they_are(units.METRES),
        tip="The unit of the distances.",
    ),
    Setting(
        "per",
        "text",
        "ha",
        "Stems per",
        "The unit of area.",
        {units.pretty(unit): unit for unit in ("ha", "acre", "m2", "km2")},
        python_default=None,
    ),
    Setting(
        "design",
        "choice",
        None,
        "Design",
        "The k nearest trees, or the nearest in each quarter. By default the table decides.",
        {"as in the data": None, "nearest trees": "nearest", "point-centred quarters": "quarter"},
        of_table=True,
    ),
    Setting(
        "k",
        "whole number",
        None,
        "Trees k",
        "Which tree ends the search; by default the last that the points have.",
        {"as in the data": None, **as_they_are(range(1, 21))},
        of_table=True,
    ),
    Setting(
        "interval",
        "choice",
        "log",
        "Intervals",
        "Student's t on the log scale, or the paper's normal interval.",
        {"log-scale t": "log", "the paper's normal": "normal"},
    ),
    Setting(
        "search_radius",
        "number",
        None,
        "Search radius",
        "How far a vacant quarter was searched.",
        hint="if a quarter is vacant",
        group=_QUARTERS,
        of_table=True,
    ),
    Setting(
        "diameter_unit",
        "text",
        None,
        "Diameter unit",
        "The unit of diameter or girth, unless its header states it; by default cm.",
        {"header, or cm": None, **as_they_are(units.METRES)},
        group=_QUARTERS,
        of_table=True,
    ),
    usual.level(),
)
