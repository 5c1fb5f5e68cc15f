"""Density surfaces: their speed against R's dsm, and on very large surveys."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.scale import watched
from benchmarks.timing import r_has, r_seconds, ratios, seconds, source
from popwidgets import datasets, distance

_REFERENCE = Path(__file__).parent.parent / "tests" / "reference" / "density_surfaces.json"
_FAMILIES = {"poisson": "poisson()", "quasipoisson": "quasipoisson()", "negbin": "nb()"}
_FAMILIES["tweedie"] = "tw()"
PARTS = ("observations", "segments", "grid")


def cases() -> list[dict[str, Any]]:
    """The reference cases, each with its `data` and the `settings` of `density_surface`."""
    found = json.loads(_REFERENCE.read_text())["cases"]
    for case in found:
        given = case["arguments"]
        smooths = [f"s({', '.join(one['variables'])}, k={one['k']})" for one in given["smooths"]]
        case["data"] = case["data"].removeprefix("mex")
        case["settings"] = {
            "formula": " + ".join([*smooths, *given["linear"]]) or "1",
            "family": given["family"].replace("negative_binomial", "negbin"),
            "response": given["response"].replace("horvitz_thompson", "ht"),
            "groups": given["counted"] == "groups",
        }
    return found


def r_script(folder: Path, fit: distance.Fit, settings: dict[str, Any]) -> tuple[str, str, str]:
    """For the three tables in a folder: R's setup, its detection function, and its surface."""
    points = str(fit.survey.points).upper()
    setup = ["library(dsm)"]
    setup += [f"{part} <- read.csv('{folder.as_posix()}/{part}.csv')" for part in PARTS]
    setup += ["names(grid) <- sub('Area', 'area', names(grid))"]
    setup += [f"observations <- observations[observations$distance <= {fit.truncation}, ]"]
    if fit.survey.points:  # dsm scales the distances, and not the area
        setup += [f"grid$area <- grid$area / {fit.units.factor}"]
    else:
        setup += [f"segments$Effort <- segments$Effort * {fit.units.factor}"]
    # R starts from our answer, without which it fails on one case.
    start = ", ".join(map(str, fit.coefficients["estimate"]))
    control = f", control=list(initial=list(scale=c({start})))" if fit.key == "hn" else ""
    detection = (
        f"curve <- ddf(dsmodel=~mcds(key='{fit.key}', formula={fit.formula}), data=observations, "
        f"meta.data=list(width={fit.truncation}, point={points}){control})"
    )
    response = "count" if settings["response"] == "count" else "abundance.est"
    surface = (
        f"{{surface <- dsm({response} ~ {settings['formula']}, curve, segments, observations, "
        f"family={_FAMILIES[settings['family']]}, group={str(settings['groups']).upper()}, "
        "method='REML'); total <- dsm_var_gam(surface, grid, off.set=grid$area)}"
    )
    return "; ".join(setup), detection, surface


def _times(case: dict[str, Any], is_live: bool) -> tuple[list[float], list[float]]:
    """Our seconds and R's: for the detection function, and for the surface with its variance."""
    names = (case["data"] + end for end in ("", "_segments", "_grid"))
    tables = dict(zip(PARTS, map(datasets.load, names), strict=True))
    seen, segments, grid = tables.values()
    fit = distance.fit(seen, **case["arguments"]["detection"])

    def surface() -> None:
        distance.density_surface(fit, segments, **case["settings"]).abundance(grid, "standard")

    ours = [seconds(lambda: distance.fit(seen, **case["arguments"]["detection"])), seconds(surface)]
    recorded = case["r_cpu_seconds"]
    if not is_live:
        return ours, [recorded["detection"], recorded["surface"] + recorded["variance"]]
    with tempfile.TemporaryDirectory() as folder:
        for part, table in tables.items():
            table.to_csv(Path(folder, f"{part}.csv"), index=False)
        setup, *steps = r_script(Path(folder), fit, case["settings"])
        warm = "; ".join([setup, *steps, *steps])
        return ours, [r_seconds(warm, step, 7) for step in steps]


def surfaces() -> None:
    """Every reference case: a surface with its total and standard error, against dsm."""
    is_live, alone, whole = r_has("dsm"), [], []
    for case in cases():
        if datasets.at_hand(f"{case['data']}_grid"):
            ours, theirs = _times(case, is_live)
            alone.append(theirs[1] / ours[1])
            whole.append(sum(theirs) / sum(ours))
            print(f"  {case['name']}: {ours[1] * 1e3:.0f} ms, R {theirs[1] * 1e3:.0f} ms")
    print(f"The surface and its variance: {ratios(alone)} ({source(is_live)})")
    print(f"With the detection function: {ratios(whole)}")


def one_large_surface(count: int) -> None:
    """Print the seconds for so many segments, on lines of 100, and twice as many cells."""
    rng = np.random.default_rng(1)

    def places(rows: int) -> pd.DataFrame:
        x, y = rng.uniform(0, 1000, (2, rows))
        return pd.DataFrame({"x": x, "y": y, "depth": x / 3 + rng.normal(0, 50, rows)})

    labels = np.arange(count)
    segments = places(count).assign(Effort=1.0, transect=labels // 100, segment=labels)
    mean = np.exp(np.sin(segments["x"] / 150) + np.cos(segments["y"] / 200) - 1.5)
    on = np.repeat(labels, rng.poisson(mean * rng.gamma(2, 0.5, count)))
    seen = pd.DataFrame({"segment": on, "distance": np.abs(rng.normal(0, 45, len(on)))})
    grid = places(2 * count).assign(area=1e6 / (2 * count))
    start = time.perf_counter()
    units: dict[str, Any] = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}
    fit = distance.fit(seen, truncation=100, adjustment=None, **units)
    distance.density_surface(fit, segments, "s(x, y) + s(depth)").abundance(grid)
    print(f"{time.perf_counter() - start:.1f} s")


def large_surfaces() -> None:
    """Two smooths on many segments, with the jackknife's total over twice as many cells."""
    for count in (12_500, 25_000, 50_000):
        code = f"from benchmarks.surfaces import one_large_surface as run; run({count})"
        taken, _, memory = watched("-W", "ignore", "-c", code)
        print(f"{count:,} segments and {2 * count:,} cells: {taken}, {memory:.2f} GB")
