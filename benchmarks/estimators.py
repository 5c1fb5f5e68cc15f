"""The estimators' speed against R's."""

import json
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.timing import r_has, r_seconds, ratios, seconds, source
from popwidgets import datasets, distance, hidden, spatial

_REFERENCE = Path(__file__).parent.parent / "tests" / "reference"
_WARM = "library(Distance); data(minke); for (i in 1:2) ds(minke, truncation=1.5)"


def _cases(name: str) -> list[dict[str, Any]]:
    return json.loads((_REFERENCE / f"{name}.json").read_text())["cases"]


def _analyse(table: Any, arguments: dict[str, Any]) -> None:
    fit = distance.fit(table, **arguments)
    fit.density()
    if fit.has_abundance:
        fit.abundance()


def _in_r(table: Any, arguments: dict[str, Any], repeats: int) -> float:
    """Time the same analysis in R's Distance."""
    fit = distance.fit(table, **arguments)
    words = [f"{k}={json.dumps(arguments[k])}" for k in ("key", "transect") if k in arguments]
    words += [
        f"truncation=list(left={fit.left}, right={fit.truncation})",
        f"er_var='{fit.er_variance}'",
    ]
    words += [f"adjustment={json.dumps(arguments['adjustment']).replace('null', 'NULL')}"]
    words += [f"formula={arguments.get('formula', '~1')}", f"convert_units={fit.units.factor}"]
    words += [f"{k}=c({str(arguments[k])[1:-1]})" for k in ("order", "cutpoints") if k in arguments]
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder) / "survey.csv", index=False)
        setup = f"{_WARM}; survey <- read.csv('{file.as_posix()}', na.strings='')"
        return r_seconds(setup, f"ds(survey, {', '.join(words)})", repeats)


def fits() -> None:
    """Every reference case: a fit with its density and abundance tables."""
    live, groups = r_has("Distance"), dict[str, list[float]]()
    for case in _cases("distance_real") + _cases("distance_simulated"):
        name, arguments, theirs = (
            case["data"].removesuffix(".csv"),
            case["arguments"],
            case["r_cpu_seconds"],
        )
        if not datasets.at_hand(name):
            continue
        table = datasets.load(name)
        if live:
            theirs = _in_r(table, arguments, 3 if theirs < 1 else 1)
        ours = seconds(partial(_analyse, table, arguments))
        groups.setdefault(
            "With adjustments" if arguments["adjustment"] else "Key-only and covariates", []
        ).append(theirs / ours)
        model = " ".join(str(arguments.get(k) or "") for k in ("key", "adjustment", "formula"))
        print(
            f"  {name} {model.strip()}: {ours * 1e3:.1f} ms, R {theirs:.2f} s, {theirs / ours:.0f}×"
        )
    for title, values in groups.items():
        print(f"{title}, {len(values)} cases: {ratios(values)} ({source(live)})")


def bootstraps() -> None:
    """999 replicates of the paper's two surveys."""
    if not (datasets.at_hand("minke") and datasets.at_hand("amakihi")):
        print("Left out: the minke and amakihi data are not at hand.")
        return
    live, theirs = r_has("Distance"), 0.2
    if live:
        setup = f"{_WARM}; model <- ds(minke, truncation=1.5, adjustment=NULL)"
        theirs = r_seconds(setup, "bootdht(model, minke, nboot=100, progress_bar='none')") / 100
    whales = distance.fit(datasets.load("minke"), truncation=1.5, adjustment=None)
    ours = seconds(lambda: whales.bootstrap(999, seed=1).abundance(), 5)
    print(
        f"Minke, one core: {ours:.2f} s; R {theirs:.3f} s a replicate; "
        f"{999 * theirs / ours:.0f}× ({source(live)})"
    )
    birds = distance.fit(
        datasets.load("amakihi"), truncation=82.5, transect="point", key="hr", formula="~OBs + MAS"
    )
    print(
        "Amakihi, two cores: "
        f"{seconds(lambda: birds.bootstrap(999, seed=1, workers=2).density(), 1):.1f} s"
    )


def regressions() -> None:
    """Hidden-population models against singleRcapture's recorded times."""
    names, groups = (
        {"ztpoisson": "poisson", "ztgeom": "geometric", "ztnegbin": "negbin"},
        dict[str, list[float]](),
    )
    for case in _cases("hidden_population"):
        model = names.get(case["model"], case["model"])
        if (
            case["package"] == "singleRcapture"
            and model in hidden.MODELS
            and datasets.at_hand(case["data_set"])
        ):
            ours = seconds(
                partial(hidden.fit, datasets.load(case["data_set"]), model, formula=case["formula"])
            )
            title = "No covariates" if case["formula"].endswith("~ 1") else "With covariates"
            groups.setdefault(title, []).append(case["seconds"] / ours)
            print(
                f"  {model} {case['formula']}: {ours * 1e3:.1f} ms, {case['seconds'] / ours:.0f}×"
            )
    for title, values in groups.items():
        print(
            f"{title}: {ratios(values)}; {sum(v < 20 for v in values)} of {len(values)} under "
            f"20× ({source(False)})"
        )


def patterns() -> None:
    """Batches of 100 point patterns at the settings of the encounter paper's Table S1."""
    live, clusters = r_has("spatstat.random"), {"kappa": 3, "mu": 5, "scale": 0.05}
    pairs = {"beta": 15, "gamma": 0.5, "radius": 0.1}
    cases: list[tuple[Any, dict[str, Any], str, float]] = [
        (spatial.thomas, clusters, "rThomas(3, 0.05, 5, win=W", 1),
        (spatial.matern, clusters, "rMatClust(3, 0.05, 5, win=W", 1),
        (spatial.cauchy, clusters, "rCauchy(3, 0.05, 5, win=W", 3),
        (spatial.strauss, pairs, "rStrauss(15, 0.5, 0.1, W", 6.5),
        (spatial.strauss, pairs | {"hard_core": 0.05}, "rStraussHard(15, 0.5, 0.1, 0.05, W", 8),
    ]
    for process, settings, call, theirs in cases:
        if live:
            theirs = 10 * r_seconds(
                "library(spatstat.random); W <- square(5)", f"{call}, nsim=100)", 3
            )
        ours = 10 * seconds(
            partial(spatial.community, process, 100, spatial.Window(5, 5), seed=1, **settings), 3
        )
        print(
            f"{call.split('(')[0]}: {ours:.2f} ms a pattern, spatstat {theirs:.2f} ms "
            f"({source(live)})"
        )
