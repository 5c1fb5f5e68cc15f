"""From an analysis's definitions to the table and the arguments with which `analyse` repeats it."""

import math

import numpy as np
import pandas as pd
from scipy.special import stdtr

from popwidgets.common.settings import Arguments
from popwidgets.distance.estimating import analyse
from popwidgets.distance.project import conventional, filters, mark_recapture
from popwidgets.distance.project.recipe import Recipe
from popwidgets.distance.result.fitted_curve import FittedCurve
from popwidgets.distance.settings import DEGREES
from popwidgets.distance.survey.subsets import keep_detections
from popwidgets.distance.survey.truncation import check_cutpoints
from popwidgets.errors import (
    AssumptionWarning,
    ConvergenceError,
    collect_doubts,
    raise_doubts,
)
from popwidgets.tables import units
from popwidgets.tables.columns import Columns
from popwidgets.tables.projects import flat
from popwidgets.tables.projects.commands import Definition, Unsupported
from popwidgets.tables.projects.survey import ProjectSurvey


def read_recipe(survey: ProjectSurvey, data_filter: str | None, model: str | None) -> Recipe:
    """What an analysis asks for. Anything that cannot be repeated is refused by name."""
    definition = Definition(model)
    engine = definition.one("engine").word(None, ("cds", "mcds", "mrds"))
    if survey.unknown:
        raise survey.unknown[0].refuse()
    recipe = Recipe(survey, engine.upper(), flat.Grouping(survey.sample_depth, None))
    filters.read_filter(recipe, Definition(data_filter))
    (mark_recapture if engine == "mrds" else conventional).read_model(recipe, definition)
    if survey.counts_cues and not definition.every("cueratedata"):
        recipe.cautions.append(
            "The survey counts cues, and the model gives no cue rate. Unless a multiplier stands "
            "for it, the estimates are of cues in a unit of time, and not of animals."
        )
    return recipe


def prepare(recipe: Recipe) -> tuple[pd.DataFrame, Arguments]:
    """The table, and all the arguments but those that only a fit can settle."""
    table = flat.flatten(recipe.survey, recipe.grouping, recipe.selections, recipe.fields)
    table = table.drop(columns=recipe.of_multipliers)  # their values are among the arguments
    _refuse_missing_sizes(table)
    table.attrs["no_role"] = [column for column in table if column not in _roles(recipe)]
    cautions = list(recipe.cautions)
    _convert_units(table, recipe.units)
    arguments = table.attrs["settings"] | table.attrs["units"] | recipe.arguments
    arguments |= _weigh_strata(table, recipe)
    if recipe.survey.has_two_observers and "configuration" not in arguments:
        table = _as_one_observer(table, recipe.engine, cautions)
    if recipe.share_dropped:
        arguments["truncation"] = _width(table, arguments, recipe.share_dropped, cautions)
    if recipe.engine == "MRDS" and "cutpoints" in arguments and "distance" in table:
        _put_into_bins(table, arguments["cutpoints"], arguments["truncation"])
    raise_doubts(map(AssumptionWarning, cautions))
    return table, arguments


def _roles(recipe: Recipe) -> list[str]:
    roles = ["Region.Label", "Sample.Label", "Effort", *recipe.survey.roles]
    if "configuration" in recipe.arguments:
        return roles
    return [role for role in roles if role not in ("observer", "detected")]


def _refuse_missing_sizes(table: pd.DataFrame) -> None:
    if "size" not in table or table["size"].dtype.kind not in "iuf":
        return
    is_seen = table["radial" if "radial" in table else "distance"].notna()
    if (is_missing := (is_seen & ~(table["size"] > 0)).to_numpy()).any():
        raise Unsupported(
            f"Groups of unknown size are not supported: the size is blank, 0 or negative in "
            f"{Columns(table).rows(is_missing, 'size')}. Fill them in, or filter them out."
        )


def _convert_units(table: pd.DataFrame, wanted: dict[str, str]) -> None:
    measure = "radial" if "radial" in table else "distance"
    kinds = {
        "distance_unit": (measure, units.METRES),
        "effort_unit": ("Effort", units.METRES),
        "area_unit": ("Area", units.SQUARE_METRES),
    }
    for name, unit in wanted.items():
        if name == "effort_unit" and table.attrs["settings"]["transect"] == "point":
            continue
        column, sizes = kinds[name]
        if column in table and name not in table.attrs["units"]:
            raise Unsupported(f"The data filter converts {column}, whose field has no unit.")
        if column in table:
            table[column] = table[column] * (sizes[table.attrs["units"][name]] / sizes[unit])
            table.attrs["column_units"][column] = unit
        table.attrs["units"][name] = unit


def _weigh_strata(table: pd.DataFrame, recipe: Recipe) -> Arguments:
    """Make the overall density weigh the strata as Distance does."""
    if recipe.strata_field is not None:
        table.insert(0, "Region.Label", table[recipe.column(recipe.strata_field)])
    if recipe.weight == "effort":
        if "Area" in table:
            del table["Area"]
        note = "The analysis weighs its strata by effort, so their areas are left out."
        table.attrs["notes"] += (note,)
        return {"confirm": ["strata"]}  # without areas, two small strata could pass for one
    if recipe.grouping.strata is None or recipe.engine == "MRDS":
        return {}
    is_known = table["Area"].notna() if "Area" in table else pd.Series([False])
    if is_known.any() and not is_known.all():
        raise Unsupported("The strata are weighted by area, and only some of them have one.")
    return {} if is_known.all() else {"strata": "equal"}


def _as_one_observer(table: pd.DataFrame, engine: str, cautions: list[str]) -> pd.DataFrame:
    """MRDS counts each object once. The other engines count every row that the filter keeps."""
    if engine == "MRDS":
        seen = table["object"].where(table["detected"] == 1)
        table = keep_detections(table, seen.notna() & ~seen.duplicated())
        table.attrs["notes"] += ("Each object that either observer saw is one detection.",)
        return table
    if table["object"].dropna().duplicated().any():
        cautions.append(
            "This analysis takes each observer's row as a detection, as Distance did, so an object "
            "with two rows counts twice. Filter it to one observer, or use the MRDS engine."
        )
    return table.drop(columns="object")


def _width(table: pd.DataFrame, arguments: Arguments, share: float, cautions: list[str]) -> float:
    """The largest distance that is left once the farthest share has been dropped."""
    if "configuration" in arguments:
        table = table.drop_duplicates("object")
    if "radial" in table:
        degrees = table["angle"] * DEGREES[arguments.get("angle_unit", "degrees")]
        distances = table["radial"] * np.abs(np.sin(np.radians(degrees % 180)))
    else:
        distances = table["distance"]
    ordered = np.sort(distances.dropna().to_numpy(float))
    if not len(ordered):
        raise Unsupported("There are no detections, and so no share of them to drop.")
    last = max(math.ceil(len(ordered) * (1 - share) - 1e-9), 1) - 1
    if np.ptp(ordered[max(last - 1, 0) : last + 2]) > 0:
        cautions.append(
            f"The filter drops the farthest {100 * share:g}%, which was taken as those beyond "
            f"{ordered[last]:g}. Distance may have kept one detection more or fewer."
        )
    return float(ordered[last])


def _put_into_bins(table: pd.DataFrame, cutpoints: list[float], width: float) -> None:
    """The MRDS engine puts a distance on an edge into the farther bin, where we take the nearer."""
    distances = table["distance"].to_numpy(float)
    beyond = 2 * np.nanmax(distances, initial=cutpoints[-1])
    edges = np.unique([0, *check_cutpoints(cutpoints), beyond])
    far = np.searchsorted(edges, distances * (1 + 1e-12), "right") - (distances == width)
    far = np.clip(far, 1, len(edges) - 1)
    table["distbegin"] = np.where(np.isnan(distances), np.nan, edges[far - 1])
    table["distend"] = np.where(np.isnan(distances), np.nan, edges[far])
    del table["distance"]
    table.attrs["notes"] += ("A distance on the edge of two bins is in the farther, as in MRDS.",)


def settle(recipe: Recipe, table: pd.DataFrame, arguments: Arguments) -> Arguments:
    """The arguments with the choices made that need a fit: the best key, and the size test."""
    with collect_doubts():  # the analysis itself will raise those of the model that is taken
        arguments = arguments | _best(recipe.models, table, arguments)
        if recipe.size_test is not None and not _size_matters(table, arguments, recipe.size_test):
            arguments["size_bias"] = arguments["size_bias"].replace("regression", "mean")
    return arguments


def _best(models: list[Arguments], table: pd.DataFrame, arguments: Arguments) -> Arguments:
    if len(models) == 1:
        return models[0]
    aic, failures = {}, []
    for number, model in enumerate(models):
        try:
            aic[number] = analyse(table, **arguments | model).fit.aic
        except ConvergenceError as error:
            failures.append(error)
    if not aic:
        raise failures[0]
    return models[min(aic, key=lambda number: aic[number])]


def _size_matters(table: pd.DataFrame, arguments: Arguments, level: float) -> bool:
    """Whether log size falls as g rises, by a one-sided test, wherever a size is estimated."""
    fit = analyse(table, **arguments).fit
    assert isinstance(fit, FittedCurve)
    seen = fit.detections()
    seen = seen.join(table.drop(columns=list(seen), errors="ignore"))
    column = arguments.get("by", "Region.Label")
    is_pooled = arguments["size_bias"].startswith("pooled") or column not in table
    verdicts = set()
    for _, rows in [("", seen)] if is_pooled else seen.groupby(column):
        p, df = 1.0, len(rows) - 2
        if df > 0 and np.ptp(rows["g"]) > 0 and np.ptp(rows["size"]) > 0:
            r = np.clip(np.corrcoef(rows["g"], np.log(rows["size"]))[0, 1], -1 + 1e-12, 1 - 1e-12)
            p = stdtr(df, r * math.sqrt(df / (1 - r**2)))
        verdicts.add(bool(p < level))
    if len(verdicts) > 1:
        raise Unsupported(
            "'Cluster /Test' is not supported where the regression is significant in only some "
            "strata: all must use the regression, or all the mean."
        )
    return verdicts.pop()
