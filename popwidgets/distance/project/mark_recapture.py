"""A model definition for the MRDS engine, which runs R's mrds."""

import re

from popwidgets.distance.project.recipe import Recipe
from popwidgets.distance.project.strata import read_strata
from popwidgets.errors import DataError
from popwidgets.tables.columns import fold
from popwidgets.tables.projects.commands import Command, Definition
from popwidgets.tables.projects.survey import Field, ProjectSurvey
from popwidgets.tables.terms import terms_of

_CONFIGURATIONS = {"io": "independent", "trial": "trial", "rem": "removal"}
_METHODS = ("ds", *_CONFIGURATIONS, *(f"{name}.fi" for name in _CONFIGURATIONS))
_VARIANCES = {"0": "as if the count were binomial", "1": "from the counts of groups alone"}
_VARIABLE = re.compile(r"(?<![\w.])[A-Za-z][\w.]*(?![\w.]|\s*\()")


def read_model(recipe: Recipe, definition: Definition) -> None:
    """Add what a model definition says to the recipe."""
    definition.pass_over("diagnostics")
    definition.one("control").allow("showit")
    detection = definition.one("detection", "T")
    if detection.value.lower() != "t":
        raise detection.refuse("a detection function cannot be taken from another analysis")
    read_strata(recipe, definition)
    factors = [fold(name) for name in definition.one("factors").value.split(",")]

    command = definition.one("method")
    method, _, full = command.word(None, _METHODS).partition(".")
    curve, conditional = definition.one("dsmodel"), definition.one("mrmodel")
    recipe.models.append({} if full else _curve(recipe, curve, factors))
    if method == "ds":
        recipe.arguments["adjustment"] = None
    elif not recipe.survey.has_two_observers:
        raise command.refuse("its survey has only one observer")
    else:
        conditional.allow("method", "link", "formula")
        conditional.word("method", ("glm",))
        conditional.word("link", ("logit",), "logit")
        recipe.arguments |= {
            "configuration": _CONFIGURATIONS[method],
            "independence": "full" if full else "point",
            "conditional": _formula(recipe, conditional, factors),
        }

    density = definition.one("density", "T")
    density.allow("varflag", "printoptions")
    if (flag := density.word("varflag", ("0", "1", "2"), "2")) in _VARIANCES:
        recipe.other_variance = f"Distance took the variance {_VARIANCES[flag]} (VarFlag={flag})."
        recipe.cautions.append(
            f"{recipe.other_variance} Here it is taken as with VarFlag=2, so the estimates are the "
            "same and the intervals are not."
        )
    definition.refuse_the_rest()


def _curve(recipe: Recipe, command: Command, factors: list[str]) -> dict[str, str]:
    command.allow("method", "key", "formula")
    model = {"key": command.word("key", ("hn", "hr"))}
    if command.word("method", ("cds", "mcds")) == "mcds":
        model["formula"] = _formula(recipe, command, factors)
    return model


def _formula(recipe: Recipe, command: Command, factors: list[str]) -> str:
    """An R formula, with each variable as our table names it."""

    def term(match: re.Match[str]) -> str:
        field = _variable(recipe.survey, match[0])
        if field is None:
            raise command.refuse(f"the survey has no field {match[0]!r}")
        is_observer = field == recipe.survey.roles.get("observer")  # which is always a factor
        is_wrapped = match.string[: match.start()].replace(" ", "").endswith("factor(")
        is_factor = fold(match[0]) in factors and not (is_observer or is_wrapped)
        return recipe.term(field, is_factor=is_factor)

    formula = "~" + _VARIABLE.sub(term, command.switches.get("formula", "1").removeprefix("~"))
    try:
        terms_of(formula)
    except DataError as error:
        raise command.refuse(str(error).rstrip(".")) from error
    return formula


def _variable(survey: ProjectSurvey, name: str) -> Field | None:
    """The field that R knows by a name: a role, or else a field of the lowest layer with one."""
    for role, field in survey.roles.items():
        if fold(role) == fold(name):
            return field
    for depth, layer in reversed(list(enumerate(survey.layers))):
        for own in layer.table:
            if fold(name) in (fold(own), fold(f"{layer.name} {own}")):
                return Field(depth, own)
    return None
