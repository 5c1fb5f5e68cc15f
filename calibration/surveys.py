"""Simulated line and point surveys. Distances are in m, lines in km, and densities per km²."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array

WIDTH = 100
LINES: dict[str, Any] = {
    "truncation": WIDTH,
    "distance_unit": "m",
    "effort_unit": "km",
    "area_unit": "km2",
}
POINTS: dict[str, Any] = LINES | {"transect": "point", "effort_unit": None}

Curve = Callable[[Array, Array], Array]
"""The chance of detection, from each group's distance and its size."""


def half_normal(distance: Array, size: Array) -> Array:
    return np.exp(-((distance / 45) ** 2) / 2)


def hazard_rate(distance: Array, size: Array) -> Array:
    return 1 - np.exp(-((40 / distance) ** 3))


def loud_and_quiet(distance: Array, size: Array) -> Array:
    """Half of the animals are much harder to detect, and no column says which."""
    return (np.exp(-((distance / 20) ** 2) / 2) + np.exp(-((distance / 55) ** 2) / 2)) / 2


def easier_if_big(distance: Array, size: Array) -> Array:
    return np.exp(-((distance / (22 * np.sqrt(size))) ** 2) / 2)


def patchiness(rng: np.random.Generator, transects: int, shape: float = 8) -> Array:
    """Each transect's density as a multiple of the mean. Its CV is 1 / √shape."""
    return rng.gamma(shape, 1 / shape, transects)


def walk(
    rng: np.random.Generator,
    density: Array,
    effort: Array,
    curve: Curve = half_normal,
    *,
    points: bool = False,
    mean_size: float | None = None,
) -> pd.DataFrame:
    """A flat file, from the density of groups at each transect and its length or its visits."""
    covered = effort * (np.pi * WIDTH**2 / 1e6 if points else 2 * WIDTH / 1e3)
    transect = np.repeat(np.arange(len(effort)), rng.poisson(density * covered))
    spread = 1 - rng.random(len(transect))
    distance = WIDTH * (np.sqrt(spread) if points else spread)
    size = rng.geometric(1 / (mean_size or 1), len(transect))
    seen = rng.random(len(transect)) < curve(distance, size)
    sightings = pd.DataFrame({"Sample.Label": transect, "distance": distance, "size": size})[seen]
    transects = pd.DataFrame({"Sample.Label": range(len(effort)), "Effort": effort, "Area": 1.0})
    flat = transects.merge(sightings, how="left")
    return flat if mean_size else flat.drop(columns="size")


def by_two_observers(rng: np.random.Generator, table: pd.DataFrame, chance: Array) -> pd.DataFrame:
    """Two rows for each object that either observer sees, each with that object's chance."""
    seen = rng.random((2, len(table))) < chance
    table = table.assign(object=range(len(table)))
    either = seen.any(axis=0)
    pairs = [table.assign(observer=i + 1, detected=seen[i].astype(int))[either] for i in (0, 1)]
    transects = table[["Sample.Label", "Effort", "Area"]].drop_duplicates()
    return transects.merge(pd.concat(pairs), how="left")
