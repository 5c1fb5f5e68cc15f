"""A project's data filter: which rows count, the range of distances, any bins, and the units."""

import numpy as np

from popwidgets.distance.project.recipe import Recipe
from popwidgets.tables import units
from popwidgets.tables.projects.commands import Command, Definition

_MOST_BINS = 100


def read_filter(recipe: Recipe, definition: Definition) -> None:
    """Add what a filter says to the recipe."""
    for selection in definition.every("dataselection"):
        selection.allow("layertype", "criterion")
        recipe.survey.depth_of(selection.number("layertype"))  # which refuses an absent layer
        recipe.selections.append(selection)
    _range(recipe, definition.one("distance"))
    if (sizes := definition.one("cluster")).switches and "size" in recipe.survey.roles:
        raise sizes.refuse("group size cannot have a truncation of its own")
    _units(recipe, definition.one("units"))
    definition.refuse_the_rest()


def _range(recipe: Recipe, command: Command) -> None:
    command.allow("width", "left", "intervals", "nclass", "rtruncate")
    given, arguments = command.switches, recipe.arguments
    if "rtruncate" in given:
        if given.keys() - {"rtruncate", "left"} or not 0 <= command.number("rtruncate") < 1:
            raise command.refuse("a share to drop must be below 1, with no width and no bins")
        recipe.share_dropped = command.number("rtruncate")
    if "width" in given:
        arguments["truncation"] = command.number("width")
    left = command.number("left") if "left" in given else 0.0
    if "intervals" in given:
        arguments["cutpoints"] = command.numbers("intervals")
        arguments.setdefault("truncation", arguments["cutpoints"][-1])
        left = max(left, arguments["cutpoints"][0])
    elif "nclass" in given:
        count = command.number("nclass")
        if "width" not in given or count not in range(1, _MOST_BINS + 1):
            raise command.refuse(f"equal bins need a width, and must number 1 to {_MOST_BINS}")
        edges = np.linspace(left, arguments["truncation"], int(count) + 1)
        arguments["cutpoints"] = [float(f"{edge:.12g}") for edge in edges]
    if left:
        arguments["left"] = left


def _units(recipe: Recipe, command: Command) -> None:
    command.allow("distance", "length", "area")
    kinds = {"distance": units.METRES, "length": units.METRES, "area": units.SQUARE_METRES}
    for switch, known in kinds.items():
        if words := command.named(switch):
            unit = units.spelt(words)
            if unit is None or unit not in known:
                raise command.refuse(f"{words} is not a unit that is known here")
            recipe.units[f"{switch}_unit".replace("length", "effort")] = unit
    own = recipe.survey.unit_of("radial") or recipe.survey.unit_of("distance")
    has_limits = recipe.arguments.keys() & {"truncation", "left"}
    if has_limits and recipe.units.get("distance_unit", own) != own:
        raise command.refuse("the project does not say in which of the two units it truncates")
