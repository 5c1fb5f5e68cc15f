"""A model definition for the engines of one observer: CDS, and MCDS, which has covariates."""

from popwidgets.common.settings import Arguments
from popwidgets.distance.detection.curves import Curve
from popwidgets.distance.detection.search import MOST_TERMS
from popwidgets.distance.project.recipe import Recipe
from popwidgets.distance.project.strata import read_strata
from popwidgets.tables.projects.commands import Command, Definition, Unsupported
from popwidgets.tables.projects.layers import STUDY_AREA

_KEYS = {"hn": "hn", "ha": "hr", "un": "unif"}
_SERIES = {"co": "cos", "he": "herm", "po": "poly"}
_ONLY_FOR_OUTPUT = ("options", "end", "estimate", "print", "gof", "qqpoints", "title")


def read_model(recipe: Recipe, definition: Definition) -> None:
    """Add what a model definition says to the recipe."""
    definition.pass_over(*_ONLY_FOR_OUTPUT)
    definition.one("data").allow("structure")
    definition.one("distance").allow()
    density = definition.every("density by stratum")
    read_strata(recipe, definition, density[0] if density else None)
    _covariates(recipe, definition)
    sizes_are_pooled = _levels(recipe, definition)
    _detection_functions(recipe, definition)
    _group_size(recipe, definition.one("cluster"), sizes_are_pooled)
    _multipliers(recipe, definition)
    _variance(recipe, definition)
    definition.refuse_the_rest()


def _covariates(recipe: Recipe, definition: Definition) -> None:
    terms = []
    for command in definition.every("covariatedata"):
        command.allow("layertype", "field", "ctype", "issize")
        field = recipe.survey.field(command.number("layertype"), command.named("field") or "")
        is_factor = command.word("ctype", ("f", "c")) == "f"
        terms.append(recipe.term(field, is_factor=is_factor))
    if terms:
        recipe.arguments["formula"] = "~" + " + ".join(terms)


def _levels(recipe: Recipe, definition: Definition) -> bool:
    """Read the level at which each part is estimated. Says if one group size serves all strata."""

    def has(name: str) -> bool:
        return bool(definition.every(name))

    definition.pass_over("density by all", "encounter by all", "size by all")
    by_stratum = {part: has(f"{part} by stratum") for part in ("encounter", "detection", "size")}
    is_pooled, has_covariates = has("detection by all"), "formula" in recipe.arguments
    if not recipe.is_stratified:
        return False
    if not (has("density by stratum") and by_stratum["encounter"]):
        raise Unsupported(
            "Strata without both 'Density by Stratum' and 'Encounter by Stratum' are not supported."
        )
    if by_stratum["detection"] and not is_pooled:
        recipe.arguments["detection_by"] = recipe.arguments.get("by", "stratum")
    elif has_covariates and not by_stratum["detection"]:
        raise definition.one("detection by all").refuse(
            "with covariates, each stratum's p comes from its own detections, as it does in "
            "Distance when 'Detection by Stratum' is ticked too"
        )
    return not by_stratum["size"]


def _detection_functions(recipe: Recipe, definition: Definition) -> None:
    selection = definition.one("selection", "Sequential")
    is_chosen = selection.word(None, ("sequential", "specify")) == "sequential"
    lookahead, most = definition.one("lookahead", "1"), definition.one("maxterms", "5")
    if is_chosen and lookahead.number(None) != 1:
        raise lookahead.refuse("terms are added one at a time")
    for estimator in definition.every("estimator"):
        recipe.models.append(_model(estimator, most if is_chosen else None))
    if not recipe.models:
        raise Unsupported("The model definition has no 'Estimator'.")

    pick = definition.one("pick", "AIC")
    if len(recipe.models) > 1:
        pick.word(None, ("aic",))
        if "detection_by" in recipe.arguments:
            raise pick.refuse("each stratum cannot choose its own key among several")
    # Our terms are held to a falling curve, except with covariates.
    monotone = definition.one("monotone", "Strict")
    ours = "none" if "formula" in recipe.arguments else "strict"
    if any(model["adjustment"] for model in recipe.models) and monotone.value.lower() != ours:
        raise monotone.refuse(f"with these adjustment terms it can only be {ours.capitalize()}")


def _model(estimator: Command, most_terms: Command | None) -> Arguments:
    """One key with its terms, which are given or else chosen by AIC up to `most_terms`."""
    estimator.allow("key", "adjust", "adjstd", "start", "criterion", "nap", "order")
    key = _KEYS[estimator.word("key", _KEYS)]
    series = _SERIES[estimator.word("adjust", _SERIES, "co")]
    model: Arguments = {"key": key, "adjustment": series}
    if most_terms is not None:
        if estimator.switches.keys() & {"nap", "order"}:
            raise estimator.refuse("terms cannot be both given and selected")
        estimator.word("criterion", ("aic",), "aic")
        # In Distance's logs a key with a scale counts as a term, yet one term is always tried.
        most = int(most_terms.number(None))
        model["max_terms"] = most - 1 if key != "unif" and most > 1 else most
        if model["max_terms"] > MOST_TERMS:
            raise most_terms.refuse(f"at most {MOST_TERMS} terms are added")
    elif "order" in estimator.switches:
        model["order"] = [int(order) for order in estimator.numbers("order")]
        if "nap" in estimator.switches and estimator.number("nap") != len(model["order"]):
            raise estimator.refuse("the number of terms is not the number of orders")
    elif "nap" in estimator.switches and (count := int(estimator.number("nap"))) > 0:
        model["order"] = list(Curve(key, series=series).usual_orders(min(count, 13)))
    else:
        return {"key": key, "adjustment": None}
    if estimator.word("adjstd", ("w", "sigma"), "w") == "sigma" and key != "unif":
        model["adjustment_scale"] = "sigma"
    return model


def _group_size(recipe: Recipe, command: Command, is_pooled: bool) -> None:
    size = recipe.survey.roles.get("size")
    if size is None or size in recipe.fields:  # as a covariate, size needs no other correction
        return
    command.allow("bias", "mean", "test")
    method = "mean"
    if "mean" not in command.switches:
        command.word("bias", ("gxlog",), "gxlog")
        method = "regression"
        if "test" in command.switches:
            recipe.size_test = command.number("test") if command.switches["test"] else 0.15
    if is_pooled and "by" in recipe.arguments:
        raise Unsupported("'Size by All' is not supported with post-strata of the observations.")
    if is_pooled and method == "regression" and "detection_by" in recipe.arguments:
        raise command.refuse("one regression cannot be made on several detection functions")
    recipe.arguments["size_bias"] = f"pooled {method}" if is_pooled else method


def _multipliers(recipe: Recipe, definition: Definition) -> None:
    rates = {}
    for command in (*definition.every("cueratedata"), *definition.every("multiplierdata")):
        command.allow("layertype", "field", "operator", "sefield", "dffield")
        if command.number("layertype") != STUDY_AREA:
            raise command.refuse("a multiplier must be of the whole study area")
        name = command.named("field") or ""
        value, se, df = (
            _of_study_area(recipe, command, s) for s in ("field", "sefield", "dffield")
        )
        if value <= 0:
            raise Unsupported(f"The multiplier {name!r} is blank or not above 0. Give its value.")
        if command.word("operator", ("divide", "multiply")) == "multiply":
            name, value, se = f"1 / {name}", 1 / value, se / value**2  # which has the same CV
        if name in rates:
            raise command.refuse("it is given twice")
        rates[name] = [value, se, df] if df else [value, se]
    if rates:
        recipe.arguments["multipliers"] = rates


def _of_study_area(recipe: Recipe, command: Command, switch: str) -> float:
    """The number in the field that a switch names; 0 if there is none."""
    if (name := command.named(switch)) is None:
        return 0.0
    study_area = recipe.survey.layers[0]
    field = recipe.survey.field(STUDY_AREA, name)
    recipe.of_multipliers.append(recipe.column(field))
    values = study_area.table[field.name].dropna()
    if len(values) and values.dtype.kind not in "iuf":
        raise command.refuse(f"the field {name!r} does not hold a number")
    return float(values.iloc[0]) if len(values) else 0.0


def _variance(recipe: Recipe, definition: Definition) -> None:
    if (level := definition.one("confidence", "95").number(None) / 100) != 0.95:
        recipe.arguments["level"] = level
    counts = definition.one("varn", "Empirical")
    counts.allow()
    transects = recipe.survey.layers[recipe.grouping.samples].table
    if counts.value.lower() != "empirical" and (counts.value.lower(), len(transects)) != (
        "poisson",
        1,
    ):
        raise counts.refuse("the variance of the count comes from the spread between transects")
    if recipe.survey.transect == "point":
        recipe.arguments["er_variance"] = "P2"
    definition.pass_over("bootstraps", "seed")
    if definition.every("bootstrap"):
        recipe.cautions.append(
            "Distance also ran a bootstrap, and that is not repeated unless you ask, as with "
            "bootstrap=999. The intervals are otherwise by formula."
        )
