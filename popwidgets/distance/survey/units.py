"""The units of a survey: those that the user named, and those that its headers state."""

from dataclasses import dataclass, replace
from itertools import product

from popwidgets.distance.survey.settings import SurveySettings
from popwidgets.distance.survey.transects import Transects
from popwidgets.errors import DataError
from popwidgets.tables import units
from popwidgets.tables.reading import Choice
from popwidgets.tables.sheet import Sheet

SOME_ARE_NAMED = "Some units are named"
"""How the error begins when others are not. A panel turns that one into a question."""
_USUAL = {"distance_unit": ("m",), "effort_unit": ("km", "m"), "area_unit": ("ha", "km2")}


@dataclass(frozen=True)
class Units:
    """The named units of a survey. All are None when the user named none."""

    distance: str | None
    effort: str | None
    area: str | None
    factor: float
    """Turns distance × effort (lines) or distance² (points) into the unit of area."""

    @property
    def per_area(self) -> str:
        return f"per {units.pretty(self.area) if self.area else 'square distance unit'}"

    def __str__(self) -> str:
        if self.distance is None:
            return "not named, so distance and effort share one unit and area is its square"
        named = {"distance": self.distance, "effort": self.effort, "area": self.area}
        return ", ".join(f"{what} in {units.pretty(unit)}" for what, unit in named.items() if unit)


def read_units(
    sheet: Sheet, settings: SurveySettings, distance_unit: str | None, transects: Transects | None
) -> tuple[Units, Transects | None]:
    """The units, and the transects with its areas in them. `distance_unit` is the sheet's own."""
    named = {
        name: getattr(settings, name) for name in _USUAL if getattr(settings, name) is not None
    }
    stated = _stated(sheet, settings, distance_unit, transects)
    needed = list(stated)
    in_sheet = {name: unit for name, unit in stated.items() if unit}
    _ask_about_conflicts(sheet, named, in_sheet)
    known = in_sheet | named
    missing = [name for name in needed if name not in known]
    if missing and named:
        hint = " If these are points, which have no length, pass transect='point'."
        raise DataError(
            f"{SOME_ARE_NAMED}, so name {' and '.join(missing)} as well."
            + (hint if "effort_unit" in missing else "")
        )
    if missing:
        _ask_for_the_rest(sheet, in_sheet, missing)
        return Units(None, None, None, 1.0), transects
    distance, effort = known["distance_unit"], known.get("effort_unit")
    across = units.metres(distance, "distance_unit")
    along = across if effort is None else units.metres(effort, "effort_unit")
    square = f"{distance if settings.points or effort is None else effort}2"
    area = known.get("area_unit", square)
    # Arguments that name the lengths alone ask for densities per square length.
    only_lengths = "area_unit" not in named and set(needed) - {"area_unit"} <= set(named)
    if only_lengths and transects is not None and transects.areas is not None:
        scale = units.square_metres(area) / units.square_metres(square)
        sheet.notes.append(f"Areas were converted from {units.pretty(area)}.")
        transects = replace(transects, areas=transects.areas * scale)
        area = square
    factor = across * (across if settings.points else along) / units.square_metres(area)
    return Units(distance, None if settings.points else effort, area, factor), transects


def _stated(
    sheet: Sheet, settings: SurveySettings, distance_unit: str | None, transects: Transects | None
) -> dict[str, str | None]:
    """Each unit that this survey needs, and what the sheet says that it is."""
    stated = {"distance_unit": distance_unit}
    if transects is not None and not settings.points:
        stated["effort_unit"] = sheet.unit_of(sheet.found["Effort"], units.METRES)
    if transects is not None and transects.areas is not None:
        stated["area_unit"] = sheet.unit_of(sheet.found["Area"], units.SQUARE_METRES)
    return stated


def _ask_about_conflicts(sheet: Sheet, named: dict[str, str], in_sheet: dict[str, str]) -> None:
    for name, unit in in_sheet.items():
        if named.get(name, unit) != unit and "units" not in sheet.confirmed:
            sheet.ask(
                f"The sheet gives the {name.removesuffix('_unit')} in {units.pretty(unit)}, but "
                f"{name} is {named[name]!r}, which was used.",
                Choice("The sheet is right", {name: unit}),
                sheet.as_confirmed("The setting is right", "units"),
            )


def _ask_for_the_rest(sheet: Sheet, in_sheet: dict[str, str], missing: list[str]) -> None:
    if not in_sheet or "units" in sheet.confirmed:
        return
    choices = []
    for guesses in product(*(_USUAL[name] for name in missing)):
        settings = dict(zip(missing, guesses, strict=True))
        choices.append(Choice(_worded(settings).capitalize(), settings))
    sheet.ask(
        f"The sheet gives {_worded(in_sheet)}, but no unit for the "
        f"{' or the '.join(name.removesuffix('_unit') for name in missing)}. Distance and effort "
        "were taken to share one unit, with area its square.",
        *choices,
        sheet.as_confirmed("They do share one unit", "units"),
    )


def _worded(named: dict[str, str]) -> str:
    return " and ".join(
        f"{name.removesuffix('_unit')} in {units.pretty(unit)}" for name, unit in named.items()
    )
