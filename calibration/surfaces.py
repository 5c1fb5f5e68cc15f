"""Density surfaces against a known truth, in a region of 60 by 30 km with two crowded places."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

from calibration.study import Outcome, Trial, bias, covers, happens
from calibration.surveys import LINES, POINTS, WIDTH
from popwidgets import distance
from popwidgets.common.arrays import Array

PIXEL, CELL = 0.25, 1.5
_X, _Y = np.meshgrid(
    np.arange(PIXEL / 2, 60, PIXEL), np.arange(PIXEL / 2, 30, PIXEL), indexing="ij"
)
PARTS = {
    "the western half": (0, 30, 0, 30),
    "a crowded twelfth": (9, 21, 12, 24),
    "a sparse twelfth": (48, 60, 18, 30),
}
"""Sub-regions, each as left, right, bottom and top."""


@dataclass(frozen=True)
class Scenario:
    """How a survey differs from the plainest: 20 lines, in segments of 1 km, of single animals."""

    lines: int = 20
    points: bool = False
    clumped: bool = False
    days: bool = False
    """Whether each line has a good or a bad day, with a log sd of 0.4."""
    mean_size: float = 1
    detection: str | None = None
    """What changes how far things are seen: "size", or the "sea" of each segment."""
    family: str = "negbin"


def _density(rng: Generator, clumped: bool) -> Array:
    """Groups per km² in each pixel, averaging about 4.5."""

    def bump(x: float, y: float, spread: float) -> Array:
        return np.exp(-((_X - x) ** 2 + (_Y - y) ** 2) / (2 * spread**2))

    density = np.exp(1.8 * bump(15, 18, 7) + 1.3 * bump(45, 10, 6) - _X / 100)
    density *= 4.5 / density.mean()
    if not clumped:
        return density
    field = gaussian_filter(rng.standard_normal(_X.shape), 0.5 / PIXEL, mode="wrap")
    return density * np.exp(field / field.std() - 0.5)


def _segments(rng: Generator, scenario: Scenario) -> pd.DataFrame:
    across = (np.arange(scenario.lines) + rng.random()) * 60 / scenario.lines
    along = (np.arange(15) + rng.random()) * 2 if scenario.points else np.arange(30) + 0.5
    x, y = (axis.ravel() for axis in np.meshgrid(across, along, indexing="ij"))
    table = pd.DataFrame({"Sample.Label": range(len(x)), "x": x, "y": y})
    table["sea"] = np.repeat(rng.integers(4, size=len(x) // 5), 5)
    table["line"] = np.repeat(range(len(across)), len(along))
    return table.assign(Effort=20.0 if scenario.points else 1.0)


def _observations(
    rng: Generator, scenario: Scenario, segments: pd.DataFrame, truth: Array
) -> pd.DataFrame:
    column = (segments["x"].to_numpy() / PIXEL).astype(int)
    if scenario.points:
        local = truth[column, (segments["y"].to_numpy() / PIXEL).astype(int)]
        covered = 20 * np.pi * WIDTH**2 / 1e6
    else:
        by_km = truth.reshape(len(truth), 30, -1).mean(axis=2)
        local, covered = by_km[column, segments["y"].astype(int)], 2 * WIDTH / 1e3
    if scenario.days:
        local = local * rng.lognormal(-0.08, 0.4, scenario.lines)[segments["line"]]
    on = np.repeat(np.arange(len(segments)), rng.poisson(local * covered))
    spread = rng.random(len(on))
    table = segments.loc[on, ["Sample.Label", "sea"]].reset_index(drop=True)
    table["distance"] = WIDTH * (np.sqrt(spread) if scenario.points else spread)
    table["size"] = rng.geometric(1 / scenario.mean_size, len(on))
    scale = {None: 45, "size": 25 * np.sqrt(table["size"]), "sea": 65 * 0.75 ** table["sea"]}
    chance = np.exp(-((table["distance"] / scale[scenario.detection]) ** 2) / 2)
    return table[rng.random(len(on)) < chance]


def _grid(truth: Array) -> pd.DataFrame:
    side = round(CELL / PIXEL)

    def by_cell(pixels: Array) -> Array:
        return pixels.reshape(-1, side, pixels.shape[1] // side, side).mean(axis=(1, 3)).ravel()

    return pd.DataFrame(
        {"x": by_cell(_X), "y": by_cell(_Y), "area": CELL**2, "truth": by_cell(truth)}
    )


def survey(scenario: Scenario, rng: Generator) -> list[Outcome]:
    truth, segments = _density(rng, scenario.clumped), _segments(rng, scenario)
    seen, grid = _observations(rng, scenario, segments, truth), _grid(truth * scenario.mean_size)
    formula = {None: None, "size": "~log(size)", "sea": "~sea"}[scenario.detection]
    settings: dict[str, Any] = POINTS if scenario.points else LINES
    fit = distance.fit(seen, adjustment=None, formula=formula, **settings)
    response = "ht" if scenario.detection == "size" else "count"
    segments = segments.drop(columns="line") if scenario.points else segments
    surface = distance.density_surface(fit, segments, "s(x, y)", scenario.family, response)

    regions = {"the total": grid}
    for name, (left, right, bottom, top) in PARTS.items():
        regions[name] = grid[grid["x"].between(left, right) & grid["y"].between(bottom, top)]
    outcomes = []
    for name, cells in regions.items():
        number = cells["truth"] @ cells["area"]
        variances = ["jackknife", "standard"]
        if name == "the total" and response == "count":
            variances.append("propagated")
        for variance in variances:
            table = surface.abundance(cells, variance)
            found = table.iloc[-1]
            outcomes.append(covers(f"{name}: {variance}", found["lower"], found["upper"], number))
            if variance == "standard":
                outcomes.append(bias(name, found["estimate"], number))
                outcomes.append(happens(f"{name}: warned", bool(table.warnings)))
    each = surface.predict(grid)
    holds = (each["lower"] <= grid["truth"]) & (grid["truth"] <= each["upper"])
    outcomes.append(Outcome("a cell: standard covers", 0.95, holds.mean()))
    return [*outcomes, happens("the surface warns", bool(surface.warnings))]


SCENARIOS = {
    "Smooth": Scenario(),
    "Clumped": Scenario(clumped=True),
    "Good and bad days": Scenario(days=True),
    "Good and bad days, 6 lines": Scenario(days=True, lines=6),
    "Detection varies by segment": Scenario(detection="sea"),
    "Points": Scenario(points=True),
    "Points, clumped": Scenario(points=True, clumped=True),
    "Groups, Tweedie": Scenario(mean_size=4, family="tweedie"),
    "Groups, Tweedie, good and bad days": Scenario(mean_size=4, family="tweedie", days=True),
    "Big groups seen farther, Tweedie": Scenario(mean_size=4, family="tweedie", detection="size"),
}
STUDIES: dict[str, Trial] = {name: partial(survey, one) for name, one in SCENARIOS.items()}
