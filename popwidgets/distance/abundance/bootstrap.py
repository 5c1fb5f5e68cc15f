"""The bootstrap: drawing transects again within strata, and refitting the models to each draw."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from popwidgets import replicates
from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.distance.abundance.averaging import aic_weights
from popwidgets.distance.abundance.rows import require_transects
from popwidgets.distance.abundance.sampling_units import SamplingUnits, find_units
from popwidgets.distance.detection import conditional, search, several
from popwidgets.distance.survey import Transects
from popwidgets.distance.survey.multipliers import Multipliers
from popwidgets.distance.survey.truncation import Detections
from popwidgets.errors import (
    ConvergenceError,
    DataError,
    FitWarning,
    PopwidgetsWarning,
    SmallSampleWarning,
    whole,
)
from popwidgets.replicates import Seed, Workers

Solution = search.Solution | conditional.Solution | several.Solution
Rule = Literal["fixed", "reselect", "average"]
"""Whether a replicate keeps the model as it is, chooses again by AIC, or averages again."""


class Refitter(Protocol):
    """Fits one model again. A solution goes back only to the refitter that gave it."""

    def refit(self, counts: Array, reselect: bool) -> Solution: ...

    def probabilities(self, solution: Any) -> Array: ...


class Weighted(NamedTuple):
    """One model's part in a replicate's estimate."""

    model: int
    """Its position among the models."""
    weight: float
    solution: Solution


class Replicate(NamedTuple):
    """One resampled survey, kept small so that any question can be put to it later."""

    counts: Array
    """How many times each transect's detections count."""
    divisor: float
    """The product of the multipliers, which are drawn again too."""
    models: list[Weighted]


class Resampler:
    """Draws units with replacement within each stratum; a revisited transect brings all its visits.

    K draws from K units have (K − 1)/K of the true variance. If `rescaled`, K − 1 are drawn and
    each counts K/(K − 1) times, which has all of it (Rao and Wu 1988).
    """

    def __init__(
        self, transects: Transects, transect: Array, units: SamplingUnits, rescaled: bool
    ) -> None:
        self.transects, self.transect, self.rescaled = transects, transect, rescaled
        self.lone = transects.is_lone
        self.on_lone = np.bincount(transect, minlength=len(transects.effort))[self.lone]
        # The units are numbered afresh, so that those of one group are consecutive.
        group = np.unique(units.group_of_block, return_inverse=True)[1][transects.block]
        keys, self.unit = np.unique(group * len(group) + units.of_transect, return_inverse=True)
        group_of_unit = keys // len(group)
        sizes = np.bincount(group_of_unit)
        draws = np.maximum(sizes - rescaled, 1)
        self.weight = (sizes / draws)[group_of_unit]
        self.first = np.repeat(np.cumsum(sizes) - sizes, draws)
        self.end = np.repeat(np.cumsum(sizes), draws)

    def draw(self, rng: np.random.Generator) -> Array:
        """How many times each transect counts."""
        for _ in range(100):  # an occasion on which only some units were walked may get none
            drawn = np.bincount(rng.integers(self.first, self.end), minlength=len(self.weight))
            counts = (drawn * self.weight)[self.unit].astype(np.float32)
            if self.transects.sum_by_block(counts).all():
                break
        # Resampling one transect would never vary it, so its count is drawn as Poisson.
        seen = np.maximum(self.on_lone, 1)
        counts[self.lone] = rng.poisson(seen) / seen
        return counts

    def doubts(self) -> list[PopwidgetsWarning]:
        """The conditions in which the intervals are known to be too narrow."""
        if self.rescaled:
            return []
        messages = []
        if self.on_lone.sum() > len(self.transect) / 2:
            messages.append(
                "Most detections are on a stratum's only transect, where resampling cannot vary "
                "the distances. Percentile intervals are then too narrow. Use interval='t'."
            )
        fewest = (self.end - self.first).min()
        if 1 < fewest < 20:
            messages.append(
                f"Percentile intervals are too narrow with as few as {fewest} transects in a "
                "stratum. Use interval='t'."
            )
        return [SmallSampleWarning(message) for message in messages]


def resample(
    detections: Detections,
    refitters: Sequence[Refitter],
    count: int,
    *,
    rule: Rule,
    rescaled: bool,
    seed: Seed,
    workers: Workers,
) -> tuple[list[Replicate], list[PopwidgetsWarning]]:
    """The replicates that could be fitted, of `count` that were drawn; and any doubts."""
    transects, transect = require_transects(detections)
    count = whole("replicates", count, 2, limits.REPLICATES)
    cells = count * len(transects.effort)
    limits.require("replicates × transects", cells, 4 * limits.CELLS, "Use fewer.")
    resampler = Resampler(transects, transect, find_units(detections.survey, transects), rescaled)
    task = partial(_chunk, resampler, detections.survey.multipliers, refitters, rule)
    chunks = replicates.run(
        task, count, seed=seed, chunk=25, workers=workers, description="Bootstrap"
    )
    outcomes = [outcome for chunk in chunks for outcome in chunk]
    kept = [outcome for outcome in outcomes if isinstance(outcome, Replicate)]
    reasons = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    doubts = resampler.doubts()
    if reasons:
        message = (
            f"{reasons.total()} of {count} replicates failed and are left out, most often so: "
            f"{reasons.most_common(1)[0][0]}"
        )
        if len(kept) < 2:
            raise ConvergenceError(message)
        doubts.append(FitWarning(message))
    return kept, doubts


def _chunk(
    resampler: Resampler,
    multipliers: Multipliers,
    refitters: Sequence[Refitter],
    rule: Rule,
    rng: np.random.Generator,
    size: int,
) -> list[Replicate | str]:
    """So many replicates, with the reason in place of each that failed."""
    outcomes: list[Replicate | str] = []
    for _ in range(size):
        counts, divisor = resampler.draw(rng), multipliers.draw(rng)
        if not counts[resampler.transect].any():
            outcomes.append("There were no detections.")
            continue
        solutions, reason = {}, ""
        for model, refitter in enumerate(refitters):
            try:
                solutions[model] = refitter.refit(counts.astype(float), rule != "fixed")
            except DataError as error:
                reason = str(error)
        if solutions:
            outcomes.append(Replicate(counts, divisor, _weigh(solutions, rule)))
        else:
            outcomes.append(reason)
    return outcomes


def _weigh(solutions: dict[int, Solution], rule: Rule) -> list[Weighted]:
    """The best model alone, or all by AIC weight. A spike counts only if nothing else is left."""
    sound = {
        model: solution
        for model, solution in solutions.items()
        if isinstance(solution, conditional.Solution) or not solution.is_spike
    }
    solutions = sound or solutions
    aic = np.array([solution.aic for solution in solutions.values()])
    weights = aic_weights(aic) if rule == "average" else np.arange(len(aic)) == aic.argmin()
    return [
        Weighted(model, float(weight), solutions[model])
        for model, weight in zip(solutions, weights, strict=True)
        if weight
    ]
