"""The transects and the strata of a model definition, which every engine states alike."""

from popwidgets.distance.project.recipe import Recipe
from popwidgets.tables.projects.commands import Command, Definition
from popwidgets.tables.projects.flat import Grouping
from popwidgets.tables.projects.layers import OBSERVATION, STRATUM, TRANSECT


def read_strata(recipe: Recipe, definition: Definition, density: Command | None = None) -> None:
    """Add the grouping to the recipe. `density` says how the strata's estimates combine."""
    survey = recipe.survey
    sample = definition.one("sample")
    sample.allow("layertype")
    samples = survey.sample_depth
    if "layertype" in sample.switches:
        samples = survey.depth_of(sample.number("layertype"))
    if not STRATUM <= survey.layers[samples].type < OBSERVATION:
        raise sample.refuse("that layer holds no transects")
    recipe.grouping = Grouping(samples, None)

    command = definition.one("stratification", "None")
    kind = command.word(None, ("none", "stratify", "post-stratify"))
    if kind == "none":
        return
    if density is not None:
        density.allow("design", "weight")
        if density.word("design", ("strata", "replicate"), "strata") == "replicate":
            raise density.refuse("the variance cannot be taken between strata")
        recipe.weight = density.word("weight", ("area", "effort", "none"), "area")
    if kind == "post-stratify":
        _by_field(recipe, command, density or command)
        return
    command.allow("layertype")
    strata = survey.depth_of(command.number("layertype"))
    if not STRATUM <= survey.layers[strata].type < TRANSECT:
        raise command.refuse("that layer holds no strata")
    if density is not None and recipe.weight == "none":
        raise density.refuse("the densities of different places cannot be added up")
    recipe.grouping = Grouping(samples, strata)


def _by_field(recipe: Recipe, command: Command, density: Command) -> None:
    """Post-strata: kinds of detection, which share the effort, or kinds of transect."""
    command.allow("layertype", "fieldname")
    field = recipe.survey.field(command.number("layertype"), command.named("fieldname") or "")
    column = recipe.column(field)
    if recipe.weight == "area":
        raise density.refuse("post-strata have no areas by which to be weighted")
    if recipe.survey.layers[field.depth].type >= OBSERVATION:
        recipe.arguments |= {"by": column, "total": "add" if recipe.weight == "none" else "average"}
        recipe.weight = "area"  # each kind stands for the whole area
    elif recipe.weight == "effort" and field.depth <= recipe.grouping.samples:
        recipe.strata_field = field
    else:
        raise density.refuse("post-strata of transects must be whole ones, weighted by effort")
