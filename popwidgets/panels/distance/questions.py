"""The panel's own questions about a distance survey: lines or points, units, and species.

In Python, a survey with no units is taken to have one throughout, and to be of lines. Either guess
can put an estimate out tenfold, and a panel can simply ask.
"""

from dataclasses import replace

import numpy as np

from popwidgets.common.display import rounded
from popwidgets.distance import Analysis
from popwidgets.distance.survey import Survey
from popwidgets.errors import listing
from popwidgets.panels.controls import Values
from popwidgets.tables import names, units
from popwidgets.tables.reading import Choice, Question

UNITS = ("distance_unit", "effort_unit", "area_unit")
# The commonest surveys: the transects, and then the three units.
_USUAL = (
    ("line", "m", "km", "ha"),
    ("line", "m", "km", "km2"),
    ("line", "m", "m", "ha"),
    ("point", "m", None, "ha"),
    ("point", "m", None, "km2"),
)
_POINTS = Choice("These are points, which have no length", {"transect": "point"})


def about_design(result: Analysis, settings: Values, *, knows_transects: bool) -> list[Question]:
    """The reading's questions, and one more if the design is still in doubt."""
    survey = result.fit.survey
    knows_transects |= survey.points or "lines" in settings["confirm"]
    asked = list(result.reading.questions)
    settled_by_them = {name for one in asked for choice in one.choices for name in choice.settings}
    if settled_by_them & {"transect", *UNITS}:  # theirs come first, and may leave nothing to ask
        return [one if knows_transects else _with_points(one) for one in asked]
    knows_units = survey.units.distance is not None or "units" in settings["confirm"]
    if survey.transects is not None and not knows_units:
        return [_about_units(survey, settings, knows_transects), *asked]
    if not knows_transects and survey.transects is None:
        lines = Choice("From lines", {"transect": "line"})
        points = Choice("From points", {"transect": "point"})
        return [
            Question("Were the distances measured from lines or from points?", (lines, points)),
            *asked,
        ]
    return asked


def about_species(result: Analysis, settings: Values) -> list[Question]:
    """The question, if a headline would add up several species without saying so."""
    survey = result.fit.survey
    if settings["by"] or survey.transects is None:
        return []
    for column in names.SPECIES.among(result.reading.unused):
        kinds = survey.table[column][survey.detected].dropna().unique()
        if len(kinds) > 1 and str(column) not in settings["ignore"]:
            header = result.reading.as_written.get(column, column)
            choices = (
                Choice("Give each its own estimate", {"by": str(column)}),
                Choice("Count them all together", {"ignore": [*settings["ignore"], str(column)]}),
            )
            return [Question(f"Column {header!r} has several kinds: {listing(kinds, 5)}.", choices)]
    return []


def _with_points(question: Question) -> Question:
    """A question about the unit of effort, with the choice that there is none."""
    offered = {name for choice in question.choices for name in choice.settings}
    is_about_length = "effort_unit" in offered and "no unit for" in question.noticed
    return replace(question, choices=(*question.choices, _POINTS)) if is_about_length else question


def _about_units(survey: Survey, settings: Values, knows_transects: bool) -> Question:
    choices: dict[str, Choice] = {}
    for transect, *named in _USUAL:
        usual = dict(zip(UNITS, named, strict=True))
        clashes = any(unit and settings[name] not in ("", unit) for name, unit in usual.items())
        if not clashes and not (knows_transects and transect != settings["transect"]):
            meaning = units_in_words(transect, usual, survey.has_areas)
            choices.setdefault(meaning, Choice(meaning, {"transect": transect, **usual}))
    needed = [name for name in UNITS if not (name == "effort_unit" and survey.points)]
    one_unit = {**dict.fromkeys(UNITS), "confirm": [*settings["confirm"], "units"]}
    others = [
        Choice("All in one unit, and area in its square", one_unit),
        Choice("Anything else", dict.fromkeys(["transect", *needed]), example=True),
    ]
    what = "What are the units?" if knows_transects else "Lines or points, and in what units?"
    return Question(
        f"{what} The sheet does not say. {_sizes(survey)}", (*choices.values(), *others)
    )


def units_in_words(transect: str, named: dict[str, str | None], has_areas: bool) -> str:
    """A kind of survey with its units, as a button says it."""
    parts = [f"distances in {named['distance_unit']}"]
    if transect == "line":
        parts.append(f"lengths in {named['effort_unit']}")
    if has_areas:
        parts.append(f"areas in {units.pretty(str(named['area_unit']))}")
    return f"{transect.capitalize()}s: {', '.join(parts)}"


def _sizes(survey: Survey) -> str:
    """Figures from which the user can tell the units."""
    assert survey.transects is not None
    distances = survey.distance if survey.intervals is None else survey.intervals
    assert distances is not None
    farthest = float(distances[np.isfinite(distances)].max())
    effort = float(np.median(survey.transects.effort))
    sizes = f"Distances reach {rounded(farthest)}, a typical effort is {rounded(effort)}"
    if survey.transects.areas is not None:
        sizes += f", and the largest area is {rounded(float(survey.transects.areas.max()))}"
    return f"{sizes}."
