"""Distance sampling against a known truth."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

from calibration import surveys
from calibration.study import Outcome, Trial, bias, covers, happens, rejects
from calibration.surveys import LINES, POINTS, patchiness, walk
from popwidgets import distance
from popwidgets.distance.settings import ER_ESTIMATORS

REPLICATES = 99
BINS = [0, 15, 25, 35, 45, 55, 70, 85, 100]


def _holds(name: str, table: pd.DataFrame, truth: float, row: Any = None) -> Outcome:
    found = table.iloc[-1] if row is None else table.loc[row]
    return covers(name, found["lower"], found["upper"], truth)


def _says(result: Any, words: str) -> bool:
    return any(words in str(warning) for warning in result.warnings)


def _half_normal(table: pd.DataFrame, **settings: Any) -> distance.Fit:
    return distance.fit(table, adjustment=None, **LINES | settings)


def one_fit(rng: Generator) -> list[Outcome]:
    table = walk(rng, 22 * patchiness(rng, 20), rng.uniform(1, 3, 20))
    outcomes = []
    for name in ER_ESTIMATORS:
        fit = _half_normal(table, er_variance=name)
        outcomes.append(_holds(f"density by {name}", fit.density(), 22))
    p = surveys.half_normal(np.arange(0.05, 100, 0.1), np.ones(1000)).mean()
    tests = fit.gof()
    return [
        *outcomes,
        _holds("average p", fit.detection(), p, "average p"),
        _holds("log scale", fit.coefficients, np.log(45)),
        rejects("Cramér-von Mises", tests.cvm_p),
        rejects("Kolmogorov-Smirnov", tests.ks_p),
        rejects("chi-square", tests.chi2_p),
    ]


def choice_of_model(
    curve: surveys.Curve, truth: float, points: bool, rng: Generator
) -> list[Outcome]:
    effort = np.ones(30) if points else rng.uniform(1, 3, 20)
    table = walk(rng, truth * patchiness(rng, len(effort)), effort, curve, points=points)
    analysis = distance.analyse(table, **(POINTS if points else LINES))
    assert analysis.models is not None
    default = _holds("default", analysis.density(), truth)
    warned = _says(analysis, "fall steeply")
    return [
        default,
        _holds("average", analysis.models.density(), truth),
        _holds("best model alone", analysis.fit.density(), truth),
        happens("warned of a narrow shoulder", warned),
        happens("default misses unwarned", not (default.value or warned)),
    ]


def choice_by_bootstrap(truth: float, points: bool, rng: Generator) -> list[Outcome]:
    """Each replicate chooses between the half-normal and the hazard-rate, or averages them."""
    effort = np.ones(30) if points else rng.uniform(1, 3, 20)
    density = truth * patchiness(rng, len(effort))
    table = walk(rng, density, effort, surveys.hazard_rate, points=points)
    keys = [{"key": key, "adjustment": None} for key in ("hn", "hr")]
    models = distance.candidates(table, keys, **(POINTS if points else LINES))
    seed = int(rng.integers(2**31))
    return [
        _holds("chosen again", models.bootstrap(49, seed=seed, select=True).density(), truth),
        _holds("averaged again", models.bootstrap(49, seed=seed).density(), truth),
    ]


def binned(rng: Generator) -> list[Outcome]:
    table = walk(rng, 22 * patchiness(rng, 20), rng.uniform(1, 3, 20))
    fit = _half_normal(table, cutpoints=BINS)
    return [
        _holds("the true model", fit.density(), 22),
        rejects("chi-square", fit.gof().chi2_p),
        _holds("default", distance.analyse(table, cutpoints=BINS, **LINES).density(), 22),
    ]


def cameras(rng: Generator) -> list[Outcome]:
    """Each animal that is seen gives five records on average, all at one distance."""
    table = walk(rng, 300 * patchiness(rng, 30), np.ones(30), points=True)
    records = np.where(table["distance"].isna(), 1, rng.geometric(1 / 5, len(table)))
    table = table.loc[table.index.repeat(records)].assign(Effort=5)
    settings: dict[str, Any] = POINTS | {"cutpoints": BINS, "criterion": "qaic"}
    analysis = distance.analyse(table, **settings)
    resampled = analysis.fit.bootstrap(REPLICATES, seed=int(rng.integers(2**31)))
    return [
        _holds("formula", analysis.density(), 300),
        _holds("bootstrap", resampled.density(), 300),
        happens("warned", _says(analysis, "not independent")),
    ]


def few_transects(densities: list[float], transects: int, rng: Generator) -> list[Outcome]:
    strata = [
        walk(rng, density * patchiness(rng, transects, 4), rng.uniform(1, 3, transects))
        for density in densities
    ]
    table = pd.concat([part.assign(**{"Region.Label": i}) for i, part in enumerate(strata)])
    fit, seed = _half_normal(table), int(rng.integers(2**31))
    return [
        _holds("analytic", fit.abundance(), sum(densities)),
        happens("it warns", _says(fit, "too few transects")),
        _holds("bootstrap", fit.bootstrap(REPLICATES, seed=seed).abundance(), sum(densities)),
    ]


def percentile(rng: Generator) -> list[Outcome]:
    fit = _half_normal(walk(rng, 90 * patchiness(rng, 5, 4), rng.uniform(1, 3, 5)))
    resampled = fit.bootstrap(199, seed=int(rng.integers(2**31)), interval="percentile")
    return [
        _holds("percentile", resampled.density(), 90),
        happens("warned", _says(resampled, "too narrow")),
    ]


def one_transect(rng: Generator) -> list[Outcome]:
    fit = _half_normal(walk(rng, 90 * patchiness(rng, 1), np.array([10.0])))
    return [_holds("density", fit.density(), 90), happens("warned", _says(fit, "only one"))]


def years(walked: int, bootstrap: bool, rng: Generator) -> list[Outcome]:
    """Five years of a fall of 10% a year, with `walked` of 15 permanent transects each year."""
    densities, place, tables = 30 * 0.9 ** np.arange(5), patchiness(rng, 15, 4), []
    for year, density in enumerate(densities, 2020):
        table = walk(rng, density * place, np.full(15, 2.0)).assign(year=year)
        tables.append(table[table["Sample.Label"].isin(rng.choice(15, walked, replace=False))])
    table = pd.concat(tables)
    fit: Any = _half_normal(table, occasion="year")
    source = fit.bootstrap(REPLICATES, seed=int(rng.integers(2**31))) if bootstrap else fit
    change = source.ratio(2023, 2020, by="year")
    outcomes = [
        _holds("mean over years", source.density(), densities.mean()),
        _holds("ratio of two years", change, 0.9**3),
        _holds("trend", source.trend(), -10),
        happens("a fall of 27% is found", change["upper"].item() < 1),
    ]
    if walked == 15 and not bootstrap:
        unpaired = _half_normal(table, occasion="year", revisited=False)
        found = unpaired.ratio(2023, 2020, by="year")["upper"].item() < 1
        outcomes.append(happens("it is found without pairing", found))
    return outcomes


def new_transects(rng: Generator) -> list[Outcome]:
    table = pd.concat(
        walk(rng, 30 * patchiness(rng, 15, 4), np.full(15, 2.0)).assign(year=year)
        for year in (2020, 2021, 2022)
    )
    fit = _half_normal(table, occasion="year", revisited=False)
    return [
        _holds("mean over years", fit.density(), 30),
        _holds("difference", fit.difference(2022, 2020, by="year"), 0),
        _holds("trend", fit.trend(), 0),
    ]


def habitats(rng: Generator) -> list[Outcome]:
    wood = np.arange(120) < 30
    density = np.where(wood, 120, 60) * patchiness(rng, 120)
    table = walk(rng, density, np.ones(120), points=True)
    table["habitat"] = np.where(wood[table["Sample.Label"]], "wood", "farm")
    fit = distance.fit(table, adjustment=None, **POINTS)
    rows = fit.density(by="habitat", total="add")
    return [
        bias("wood", rows.loc["wood", "estimate"], 120),
        _holds("wood", rows, 120, "wood"),
        _holds("farm", rows, 60, "farm"),
        _holds("ratio", fit.ratio("wood", "farm", by="habitat"), 2),
    ]


def species(rng: Generator) -> list[Outcome]:
    """Two species, a fifth of the sightings unidentified, and a rate that is known to 15%."""
    table = walk(rng, 40 * patchiness(rng, 20), rng.uniform(1, 3, 20))
    kinds = rng.choice(["common", "rare", "unknown"], len(table), p=[0.6, 0.2, 0.2])
    table["species"] = np.where(table["distance"].isna(), "", kinds)
    rate = 2 * rng.lognormal(0, 0.15)
    fit = _half_normal(table, multipliers={"rate": (rate, 0.15 * rate)})
    rows: dict[str, Any] = {"by": "species", "total": "add", "unidentified": "unknown"}
    return [
        _holds("rare species", fit.density(**rows), 5, "rare"),
        _holds("total", fit.density(**rows), 20),
        _holds("ratio", fit.ratio("common", "rare", **rows), 3),
    ]


def group_sizes(curve: surveys.Curve, rng: Generator) -> list[Outcome]:
    table = walk(rng, 30 * patchiness(rng, 20), np.full(20, 2.0), curve, mean_size=4)
    plain = _half_normal(table)
    results = {
        "default": distance.analyse(table, **LINES).density(),
        "regression": distance.fit(table, size_bias="regression", **LINES).density(),
        "size ignored": plain.density(),
    }
    outcomes = [happens("a fit that ignores size warns", _says(plain, "Group size"))]
    for name, result in results.items():
        outcomes += [bias(name, result["estimate"].item(), 120), _holds(name, result, 120)]
    return outcomes


def power(change: float, shape: float, rng: Generator) -> list[Outcome]:
    """The power that a pilot predicts, and whether the test that it describes then rejects."""
    before, after = (
        _half_normal(walk(rng, density * patchiness(rng, 15, shape), np.full(15, 2.0)))
        for density in (25, 25 * (1 + change))
    )
    a, b = before.density().iloc[-1], after.density().iloc[-1]
    t = np.log(b["estimate"] / a["estimate"]) / np.sqrt(
        np.log1p([a["cv"] ** 2, b["cv"] ** 2]).sum()
    )
    return [
        Outcome("predicted power", None, distance.power(before, change).item()),
        rejects("the test", 2 * stats.t.sf(abs(t), a["df"] + b["df"]), null_is_true=False),
    ]


def _logistic(table: pd.DataFrame) -> np.ndarray:
    return 1 / (1 + np.exp(table["distance"].to_numpy() / 30 - 1))


def two_observers(rng: Generator) -> list[Outcome]:
    """Each observer sees 73% of what is on the line, independently of the other."""
    table = walk(rng, 40 * patchiness(rng, 20), np.full(20, 2.0), lambda x, size: np.ones(len(x)))
    flat = surveys.by_two_observers(rng, table, _logistic(table))
    on_the_line = 1 - (1 / (1 + np.exp(1))) ** 2
    outcomes = []
    for independence in ("full", "point"):
        fit = distance.double_observer(flat, independence=independence, **LINES)
        outcomes.append(_holds(f"density, {independence} independence,", fit.density(), 40))
    return [*outcomes, _holds("p(0)", fit.on_the_line(), on_the_line, "p(0)")]


def two_observers_in_bins(independence: str, rng: Generator) -> list[Outcome]:
    """Under point independence an object is in view by a half-normal, and each then sees 73%."""
    density, effort = 40 * patchiness(rng, 20), np.full(20, 2.0)
    if independence == "full":
        table = walk(rng, density, effort, lambda x, size: np.ones(len(x)))
        flat = surveys.by_two_observers(rng, table, _logistic(table))
    else:
        table = walk(rng, density, effort)
        flat = surveys.by_two_observers(rng, table, np.where(table["distance"].isna(), 0, 0.73))
    ranges: dict[str, dict[str, Any]] = {
        "bins": {"cutpoints": [0, 15, 35, 60, 100]},
        "left": {"left": 15},
        "both": {"cutpoints": [15, 35, 60, 100], "left": 15},
    }
    outcomes = []
    for configuration in ("independent", "trial"):
        for name, settings in ranges.items():
            model: dict[str, Any] = {"configuration": configuration, "independence": independence}
            found = distance.double_observer(flat, **model | settings | LINES).density()
            label = f"{configuration}, {name}"
            outcomes += [_holds(label, found, 40), bias(label, found["estimate"].item(), 40)]
    return outcomes


def own_curves(thicket: float, rng: Generator) -> list[Outcome]:
    """Two strata of one area. In the thicket, things are seen half as far as in the open."""

    def stratum(name: str, density: float, scale: float) -> pd.DataFrame:
        def curve(x: np.ndarray, size: np.ndarray) -> np.ndarray:
            return np.exp(-((x / scale) ** 2) / 2)

        table = walk(rng, density * patchiness(rng, 12), np.full(12, 2.0), curve)
        return table.assign(**{"Region.Label": name})

    table = pd.concat([stratum("open", 25, 56), stratum("thicket", thicket, 28)])
    own = distance.fit(table, adjustment=None, detection_by="stratum", **LINES)
    results = {
        "own curves": own,
        "bootstrap": own.bootstrap(REPLICATES, seed=int(rng.integers(2**32))),
        "default of analyse": distance.analyse(table, detection_by="stratum", **LINES).source,
        "one curve": _half_normal(table),
    }
    outcomes = []
    for name, result in results.items():
        outcomes += [
            _holds(f"{name}: the thicket", result.density(), thicket, "thicket"),
            _holds(f"{name}: the total", result.density(), (25 + thicket) / 2),
            _holds(f"{name}: the ratio", result.ratio("thicket", "open"), thicket / 25),
        ]
    return outcomes


def pooled_sizes(rng: Generator) -> list[Outcome]:
    """Strata with unequal effort and no stated area, whose groups are alike."""
    parts = [
        walk(rng, density * patchiness(rng, lines), np.full(lines, 2.0), mean_size=4)
        for density, lines in ((20, 16), (40, 8))
    ]
    table = pd.concat(parts, keys=["a", "b"], names=["Region.Label"]).reset_index(level=0)
    outcomes = []
    for name in ("mean", "pooled mean", "pooled regression"):
        fit = _half_normal(table.drop(columns="Area"), size_bias=name, strata="equal")
        outcomes.append(_holds(name, fit.density(), 120))
    return outcomes


STUDIES: dict[str, Trial] = {
    "20 lines, the true model": one_fit,
    "Model chosen: lines, half-normal": partial(choice_of_model, surveys.half_normal, 16, False),
    "Model chosen: lines, hazard-rate": partial(choice_of_model, surveys.hazard_rate, 17, False),
    "Model chosen: lines, loud and quiet": partial(
        choice_of_model, surveys.loud_and_quiet, 20, False
    ),
    "Model chosen: points, half-normal": partial(choice_of_model, surveys.half_normal, 200, True),
    "Model chosen: points, hazard-rate": partial(choice_of_model, surveys.hazard_rate, 250, True),
    "Model chosen: points, loud and quiet": partial(
        choice_of_model, surveys.loud_and_quiet, 270, True
    ),
    "Model chosen in the bootstrap: lines": partial(choice_by_bootstrap, 17, False),
    "Model chosen in the bootstrap: points": partial(choice_by_bootstrap, 250, True),
    "Binned distances": binned,
    "Cameras, chosen by QAIC": cameras,
    "Few transects: 5": partial(few_transects, [90], 5),
    "Few transects: 4 strata of 2": partial(few_transects, [56] * 4, 2),
    "Few transects: 4 unequal strata of 2": partial(few_transects, [160, 40, 16, 8], 2),
    "Few transects: 5, by percentiles": percentile,
    "Few transects: 1": one_transect,
    "Years: 15 transects revisited": partial(years, 15, False),
    "Years: the same, by bootstrap": partial(years, 15, True),
    "Years: 10 of the 15 each year": partial(years, 10, False),
    "Years: new transects": new_transects,
    "Habitats, under one detection a point": habitats,
    "Species, unidentified, with a multiplier": species,
    "Groups: big ones easier to see": partial(group_sizes, surveys.easier_if_big),
    "Groups: size makes no difference": partial(group_sizes, surveys.half_normal),
    "Power: a fall of 50%": partial(power, -0.5, 20),
    "Power: a fall of 50%, patchy": partial(power, -0.5, 3),
    "Power: a rise of 50%": partial(power, 0.5, 20),
    "Groups: one size for strata of equal weight": pooled_sizes,
    "Own curves: 80 detections in each stratum": partial(own_curves, 48),
    "Own curves: 20 detections in one": partial(own_curves, 12),
    "Two observers": two_observers,
    "Two observers in bins: full independence": partial(two_observers_in_bins, "full"),
    "Two observers in bins: point independence": partial(two_observers_in_bins, "point"),
}
SLOW = [name for name in STUDIES if "chosen in the bootstrap" in name or "QAIC" in name]
