"""Trying a survey design on simulated populations. Lengths are in metres."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets import replicates, spatial
from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Heading, Summary
from popwidgets.common.settings import Arguments
from popwidgets.distance.fitting import fit
from popwidgets.distance.planning.regional import RegionPlan
from popwidgets.distance.planning.truths import SURFACES, chance_of_detection
from popwidgets.distance.result.fit import Fit
from popwidgets.errors import (
    ConvergenceError,
    DataError,
    Doubts,
    SmallSampleWarning,
    collect_doubts,
    number,
    one_of,
    raise_doubts,
    whole,
)
from popwidgets.replicates import Seed, Workers, generator

DESIGNS = ("random", "systematic", "zigzag", "points")


@dataclass(frozen=True)
class VirtualSurvey:
    """One simulated survey: the population, the transects, who was seen, and the flat file."""

    population: spatial.StemMap
    transects: Array
    """One row for each: x and y of its start, then of its end. A point's are the same."""
    seen: Array
    table: pd.DataFrame


@dataclass(frozen=True)
class Plan:
    """A rectangular region, its population, a design and a true detection function.

    Strips and circles wrap round the region's edges, so that coverage is even.

    Parameters
    ----------
    width, height, abundance
        The sides of the region in metres, and the number of objects in it.
    surface
        How density varies: "uniform", "gradient", "hotspot", a grid of relative densities with
        its first row at the bottom, or a function of x and y that each run from 0 to 1.
    clump_size, clump_spread
        The mean number in a clump, and their standard deviation round its centre.
    design
        North-south lines that are "random", "systematic" or a "zigzag"; or a grid of "points".
    transects
        The number of lines, zigzag legs (rounded up to even) or points (rounded to a full grid).
    key, scale, shape
        The true detection function.
    truncation
        How far from a transect the observer looks.

    Examples
    --------
    >>> from popwidgets import distance
    >>> distance.Plan(design="points", transects=50).transect
    'point'
    """

    width: float = 10_000
    height: float = 5_000
    abundance: int = 2_000
    surface: str | ArrayLike | Callable[[Array, Array], Array] = "uniform"
    clump_size: float = 1
    clump_spread: float = 100
    design: str = "systematic"
    transects: int = 12
    key: str = "hn"
    scale: float = 30
    shape: float = 3
    truncation: float = 70

    def __post_init__(self) -> None:
        for name in ("width", "height", "clump_spread", "scale", "shape", "truncation"):
            number(name, getattr(self, name))
        number("clump_size", self.clump_size, 1, inclusive=True)
        whole("abundance", self.abundance, 1, 5_000_000)
        whole("transects", self.transects, 1, 10_000)
        one_of("design", self.design, DESIGNS)
        one_of("key", self.key, ("hn", "hr", "unif"))
        if 2 * self.truncation >= min(self.width, self.height):
            raise DataError("The truncation distance must be under half the region's sides.")

    @property
    def transect(self) -> str:
        """The `transect` argument of `fit` for this design."""
        return "point" if self.design == "points" else "line"

    def populate(self, seed: Seed = None) -> spatial.StemMap:
        """Draw a population of exactly `abundance` objects.

        Parameters
        ----------
        seed
            The same seed gives the same draws.

        Returns
        -------
        StemMap
            Their positions.

        Examples
        --------
        >>> from popwidgets import distance
        >>> plan = distance.Plan(abundance=5000, transects=10)
        >>> plan.populate(seed=1).xy.shape
        (5000, 2)
        """
        surface = self.surface
        if isinstance(surface, str):
            surface = SURFACES[one_of("surface", surface, SURFACES)]
        window = spatial.Window(self.width, self.height)
        return spatial.scatter(
            window,
            self.abundance,
            surface=surface,
            clump_size=self.clump_size,
            clump_spread=self.clump_spread,
            seed=seed,
        )

    def survey(self, seed: Seed = None, population: spatial.StemMap | None = None) -> VirtualSurvey:
        """Lay out the design afresh, and run it.

        Parameters
        ----------
        seed
            The same seed gives the same draws.
        population
            One from `populate`. By default a new one is drawn.

        Returns
        -------
        VirtualSurvey
            Its `table` is a flat file, and it has the `population`, the `transects` and who was
            `seen`.

        Examples
        --------
        >>> from popwidgets import distance
        >>> plan = distance.Plan(abundance=5000, transects=10)
        >>> plan.survey(seed=1).table["Sample.Label"].nunique()
        10
        """
        rng = generator(seed, fieldwork=True)
        population = self.populate(rng) if population is None else population
        if (population.window.width, population.window.height) != (self.width, self.height):
            raise DataError("The population's window must have the plan's width and height.")
        transects = self._lay_out(rng)
        label, animal, distance = self._within_reach(population, transects)
        chance = chance_of_detection(distance, self.key, self.scale, self.shape)
        seen = rng.random(len(label)) < chance
        lengths = np.hypot(*(transects[:, 2:] - transects[:, :2]).T) / 1000
        effort = np.ones(len(transects)) if self.design == "points" else lengths
        empty = np.setdiff1d(np.arange(len(transects)), label[seen])
        labels = np.append(label[seen], empty)
        columns = {
            "Area": self.width * self.height / 1e6,
            "Sample.Label": labels + 1,
            "Effort": effort[labels],
            "distance": np.append(distance[seen], np.full(len(empty), np.nan)),
        }
        table = pd.DataFrame(columns).iloc[np.argsort(labels, kind="stable")].reset_index(drop=True)
        return VirtualSurvey(population, transects, np.unique(animal[seen]), table)

    def analyse(self, table: pd.DataFrame, **options: Any) -> Fit:
        """Fit a simulated survey with the true key, and the right units.

        Parameters
        ----------
        table
            The `table` of a `survey`.
        **options
            Arguments of `fit`, in place of the plan's.

        Returns
        -------
        Fit
            As from `distance.fit`.

        Examples
        --------
        >>> from popwidgets import distance
        >>> plan = distance.Plan(abundance=5000, transects=10)
        >>> fit = plan.analyse(plan.survey(seed=1).table)
        >>> fit.name, fit.truncation
        ('half-normal', 70.0)
        """
        usual = {"key": self.key, "adjustment": None, "truncation": self.truncation}
        units = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}
        arguments: Arguments = {"transect": self.transect, **usual, **units, **options}
        return fit(table, **arguments)

    def _lay_out(self, rng: np.random.Generator) -> Array:
        k = self.transects
        if self.design == "points":
            across = min(k, max(1, round((k * self.width / self.height) ** 0.5)))
            counts = (across, max(1, round(k / across)))
            sides = zip(counts, (self.width, self.height), strict=True)
            x, y = np.meshgrid(*((np.arange(n) + rng.random()) * side / n for n, side in sides))
            return np.column_stack([x.ravel(), y.ravel()] * 2)
        if self.design == "zigzag" and k % 2:
            k += 1
        steps: Array  # how far across the region each line starts, in spacings
        if self.design == "random":
            steps = np.sort(rng.random(k)) * k
        else:
            steps = np.arange(k) + rng.random()
        x, y = steps * self.width / k, np.zeros(k)
        if self.design != "zigzag":
            return np.column_stack([x, y, x, y + self.height])
        y = (np.arange(k) + rng.integers(2)) % 2 * self.height
        return np.column_stack([x, y, x + self.width / k, self.height - y])

    def _within_reach(self, population: spatial.StemMap, transects: Array) -> tuple[Array, ...]:
        """Each pair of a transect and an object within the truncation, and their distance."""
        x, y = (population.xy - population.window.origin).T
        found = []
        for i, (x0, y0, x1, y1) in enumerate(transects):
            if self.design == "points":
                distance = np.hypot(_wrap(x - x0, self.width), _wrap(y - y0, self.height))
            else:
                slope = (x1 - x0) / (y1 - y0)
                distance = _wrap(x - x0 - slope * (y - y0), self.width) / np.hypot(1, slope)
            near = np.flatnonzero(distance <= self.truncation)
            found.append((np.full(len(near), i), near, distance[near]))
        return tuple(np.concatenate(part) for part in zip(*found, strict=True))


def _wrap(gap: Array, period: float) -> Array:
    return np.abs(gap - period * np.round(gap / period))


@dataclass(frozen=True, repr=False, eq=False)
class Trial(Summary):
    """How a design performed. An empty survey estimates 0; it and a failed fit count as misses."""

    plan: Plan | RegionPlan
    surveys: pd.DataFrame
    """Each survey's `n`, `effort`, `estimate`, `se`, `lower` and `upper`."""
    warnings: Doubts

    def summary(self) -> pd.Series:
        """Bias, CV and coverage, with the numbers of empty and failed surveys.

        Returns
        -------
        Series
            `bias` and `cv` are shares of the true abundance, and `coverage` is a share of the
            surveys.

        Examples
        --------
        >>> from popwidgets import distance
        >>> plan = distance.Plan(abundance=5000, transects=10)
        >>> distance.simulate(plan, 5, seed=1).summary()[["surveys", "effort"]].to_dict()
        {'surveys': 5.0, 'effort': 50.0}
        """
        runs, truth = self.surveys, self.plan.abundance
        figures = {
            "surveys": len(runs),
            "empty": (runs["n"] == 0).sum(),
            "failed": runs["estimate"].isna().sum(),
            "mean detections": runs["n"].mean(),
            "effort": runs["effort"].mean(),
            "bias": runs["estimate"].mean() / truth - 1,
            "cv": runs["estimate"].std() / truth,
            "mean reported cv": runs["se"].mean() / truth,
            "coverage": ((runs["lower"] <= truth) & (truth <= runs["upper"])).mean(),
        }
        return pd.Series(figures, dtype=float, name=str(self.plan.design))

    def _blocks(self) -> Sequence[Block]:
        effort = "visits" if self.plan.transect == "point" else "km"
        title = Heading(f"Simulated surveys of {self.plan.abundance:,} objects; effort in {effort}")
        return [title, self.summary().to_frame().T, *self.warnings]


def simulate(
    plan: Plan | RegionPlan,
    surveys: int = 200,
    *,
    seed: Seed = None,
    workers: Workers = 1,
    **options: Any,
) -> Trial:
    """Run a plan many times, each on a new population.

    Parameters
    ----------
    plan
        The region, population, design and true detection function: a `Plan` for a rectangle, or a
        `RegionPlan`.
    surveys
        How many to run.
    seed
        The same seed gives the same draws.
    workers
        The number of processes, or a Dask client.
    **options
        Arguments of `fit`, in place of the plan's.

    Returns
    -------
    Trial
        Each of the `surveys`, and their `summary()`.

    Examples
    --------
    >>> from popwidgets import distance
    >>> plan = distance.Plan(abundance=5000, transects=10)
    >>> len(distance.simulate(plan, 5, seed=1).surveys)
    5
    """
    task = partial(_surveys, plan, options)
    chunks = replicates.run(
        task, surveys, seed=seed, chunk=20, workers=workers, description="Surveys"
    )
    columns = ["n", "effort", "estimate", "se", "lower", "upper"]
    runs = pd.DataFrame([row for chunk in chunks for row in chunk], columns=columns)
    empty, failed = (runs["n"] == 0).sum(), runs["estimate"].isna().sum()
    message = (
        f"Of {len(runs)} surveys, {empty} saw nothing and estimate 0, and {failed} could not be "
        "fitted and are left out of the bias and CV. Both count as misses in the coverage."
    )
    return Trial(plan, runs, raise_doubts([SmallSampleWarning(message)] if empty or failed else []))


def _surveys(
    plan: Plan | RegionPlan, options: Arguments, rng: np.random.Generator, size: int
) -> list[list[float]]:
    rows, width = [], options.get("truncation", plan.truncation)
    for _ in range(size):
        with collect_doubts():  # a stratum that is missed shows in the bias
            table = plan.survey(rng).table
        n = int((table["distance"] <= (np.inf if isinstance(width, str) else width)).sum())
        figures = [0.0] * 4
        if n:
            try:
                table_of_estimates = plan.analyse(table, **options).abundance()
                estimate, se, _, lower, upper = table_of_estimates.to_numpy()[-1, :5]
                figures = [estimate, se, lower, upper]
            except ConvergenceError:
                figures = [np.nan] * 4
        rows.append([n, table.drop_duplicates("Sample.Label")["Effort"].sum(), *figures])
    return rows
