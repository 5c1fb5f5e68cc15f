"""What `bootstrap()` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Heading
from popwidgets.common.estimates import Estimates
from popwidgets.common.intervals import percentile_limits
from popwidgets.distance.abundance.bootstrap import Refitter, Replicate, Rule, resample
from popwidgets.distance.abundance.horvitz_thompson import HorvitzThompson
from popwidgets.distance.abundance.rows import Request, require_transects
from popwidgets.distance.detection import search
from popwidgets.distance.result.base import Result, tabulate
from popwidgets.distance.settings import SETTINGS
from popwidgets.errors import DataError, listing, raise_doubts
from popwidgets.replicates import Seed, Workers
from popwidgets.tables.reading import Reading


class Refittable(NamedTuple):
    """What the bootstrap needs of a fitted model."""

    name: str
    refitter: Refitter
    heights: Array | None
    """The detection function at each detection, if the size regression needs it."""


def _chooses_terms(refitter: Refitter) -> bool:
    return isinstance(refitter, search.Refitter) and refitter.selected


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Result):
    """Bootstrap standard errors and intervals round the original estimates."""

    original: Result
    models: tuple[Refittable, ...]
    kept: tuple[Replicate, ...]
    failed: int
    interval: str
    _is_resampled = True

    @classmethod
    def of(
        cls,
        original: Result,
        models: Sequence[Refittable],
        count: int,
        rule: Rule,
        interval: str,
        seed: Seed,
        workers: Workers,
    ) -> "Bootstrap":
        """Draw `count` replicates, and refit the models to each."""
        kept, doubts = resample(
            original.truncated,
            [model.refitter for model in models],
            count,
            rule=rule,
            rescaled=SETTINGS["interval"].check(interval) == "t",
            seed=seed,
            workers=workers,
        )
        return cls(
            truncated=original.truncated,
            level=original.level,
            warnings=raise_doubts(doubts),
            original=original,
            models=tuple(models),
            kept=tuple(kept),
            failed=int(count) - len(kept),
            interval=interval,
        )

    @property
    def replicates(self) -> int:
        """The number of replicates drawn, of which `failed` gave no fit."""
        return len(self.kept) + self.failed

    @property
    def reading(self) -> Reading:
        """How the table was read."""
        return self.original.reading

    def draws(self, quantity: str = "density", **rows: Any) -> pd.DataFrame:
        """The estimates of each replicate.

        Parameters
        ----------
        quantity
            ``"density"`` or ``"abundance"``.
        **rows
            `by`, `total`, `groups` and `unidentified`, as for `density`.

        Returns
        -------
        DataFrame
            A row for each replicate, and a column for each stratum and `Total`.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.bootstrap(20, seed=1).draws().shape
        (20, 3)
        """
        estimator = HorvitzThompson(self.truncated, Request(quantity, **rows))
        return pd.DataFrame(self._draws(estimator), columns=estimator.index)

    def chosen(self) -> pd.Series:
        """How often each model was chosen.

        Returns
        -------
        Series
            Each model's share of the replicates, or of their weight in an average.

        Examples
        --------
        Without `select` there is only one.

        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.bootstrap(4, seed=1).chosen().to_dict()
        {'half-normal': 1.0}
        """
        shares: dict[str, float] = {}
        for replicate in self.kept:
            for position, weight, solution in replicate.models:
                name, refitter, _ = self.models[position]
                if isinstance(solution, search.Solution) and _chooses_terms(refitter):
                    name = str(solution.curve)  # with the terms that this replicate chose
                shares[name] = shares.get(name, 0) + weight / len(self.kept)
        return pd.Series(shares, name="share").sort_values(ascending=False)

    def _draws(self, estimator: HorvitzThompson) -> Array:
        """The estimates, as (replicates, rows)."""
        is_lone = require_transects(self.truncated)[0].is_lone
        draws = np.zeros((len(self.kept), len(estimator.index)))
        for i, (counts, divisor, parts) in enumerate(self.kept):
            repeats = np.where(is_lone, 1, counts)  # a lone transect's effort never varies
            for position, weight, solution in parts:
                _, refitter, heights = self.models[position]
                p = refitter.probabilities(solution)
                draws[i] += weight * estimator.replicate(p, counts, repeats, divisor, heights)
        return draws

    def _answer(self, estimator: HorvitzThompson, level: float) -> Estimates:
        draws, notes = self._draws(estimator), []
        undefined = np.isnan(draws).any(axis=1)
        if undefined.sum() > len(draws) - 2:
            raise DataError("The estimate is undefined in the replicates: it divides by zero.")
        if undefined.any():
            notes.append(
                f"The estimate is undefined in {undefined.sum()} of them, which are left out."
            )
        draws = draws[~undefined]
        analytic = self.original._variance(estimator)
        se = draws.std(axis=0, ddof=1)
        if self.interval == "percentile":
            method, limits = "Percentile", percentile_limits(draws, level)
        else:
            if estimator.value is not None or estimator.transects.is_lone.any():
                # Resampling cannot vary a lone transect's sightings, nor hold each value's effort.
                se = np.maximum(se, analytic.se)
                notes.append("No standard error is given as less than that of the formula.")
            method, limits = estimator.interval(analytic.value, se, analytic.df, level)
        source = f"{len(self.kept):,} bootstrap replicates; {self.failed} failed"
        notes.insert(0, f"{method} intervals from {source}.")
        return tabulate(estimator, analytic.value, se, limits, level, notes)

    def _blocks(self) -> Sequence[Block]:
        title = Heading(f"Bootstrap of {listing(model.name for model in self.models)}")
        return [title, *self.warnings, *self._estimate_blocks()]
