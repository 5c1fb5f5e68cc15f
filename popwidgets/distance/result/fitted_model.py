"""What single- and double-observer fits share: p, the covered area, encounter rates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array, ratio
from popwidgets.common.display import Block, Heading, rounded
from popwidgets.common.estimates import Estimates, estimates
from popwidgets.common.intervals import lognormal_limits, quantile
from popwidgets.distance import formulas
from popwidgets.distance.abundance.averaging import with_choice_of_model
from popwidgets.distance.abundance.bootstrap import Refitter, Rule
from popwidgets.distance.abundance.encounter_rate import rate_variance
from popwidgets.distance.abundance.horvitz_thompson import HorvitzThompson, Variance
from popwidgets.distance.abundance.rows import Request, require_transects, row_names
from popwidgets.distance.detection.likelihood import Detectability
from popwidgets.distance.result.base import Result
from popwidgets.distance.result.bootstrap import Bootstrap, Refittable
from popwidgets.distance.survey.units import Units
from popwidgets.replicates import Seed, Workers


@dataclass(frozen=True, repr=False, eq=False)
class FittedModel(Result):
    """A result that rests on one fitted model of detection."""

    name: str
    loglik: float
    detectability: Detectability
    refitter: Refitter
    chosen_from: tuple["FittedModel", ...] = field(default=(), kw_only=True)
    """The candidates for whose rival estimates the intervals allow, if there were any."""

    @property
    def n(self) -> int:
        """The number of detections within the truncation."""
        return len(self.truncated.rows)

    @property
    def truncation(self) -> float:
        """The truncation distance."""
        return self.truncated.width

    @property
    def left(self) -> float:
        """The left truncation distance."""
        return self.truncated.left

    @property
    def er_variance(self) -> str:
        """The estimator of encounter-rate variance."""
        return self.survey.er_variance

    @property
    def units(self) -> Units:
        """The survey's units, with the attributes `distance`, `effort` and `area`."""
        return self.survey.units

    @property
    def parameters(self) -> int:
        """The number of fitted parameters."""
        return len(self.detectability.covariance)

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.parameters - 2 * self.loglik

    @property
    def n_covered(self) -> float:
        """The number of groups or objects estimated to be in the covered area."""
        return formulas.covered_abundance(1, self.detectability.p)

    @property
    def n_covered_se(self) -> float:
        """The standard error of `n_covered`."""
        p, gradient, covariance = self.detectability
        slope = p**-2 @ gradient
        binomial = ((1 - p) / p**2).sum()  # from which of those present happened to be seen
        return float(np.sqrt(max(formulas.model_variance(slope, covariance) + binomial, 0)))

    @property
    def p(self) -> float:
        """The average probability of detection within the truncation."""
        return formulas.average_p(self.detectability.p)

    @property
    def p_se(self) -> float:
        """The standard error of `p`, which allows for the sampling of covariates."""
        p, gradient, covariance = self.detectability
        slope = self.p * p**-2 @ gradient
        sampling = (np.maximum(1 - p, 0) * (1 - self.p / p) ** 2).sum()
        variance = formulas.model_variance(slope, covariance) + sampling
        return float(np.sqrt(max(variance, 0)) / self.n_covered)

    @property
    def effective_distance(self) -> float:
        """The effective strip half-width, or for points the effective radius."""
        m = 2 if self.survey.points else 1
        return float((self.p * (self.truncation**m - self.left**m)) ** (1 / m))

    def detection(self) -> Estimates:
        """Average p, the effective distance and the number in the covered area.

        Returns
        -------
        Estimates
            A row for each of the three.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.detection().loc["average p", "estimate"].round(2).item()
        0.44
        """
        points = self.survey.points
        effective = "effective radius" if points else "effective strip half-width"
        effective += f" ({self.units.distance})" if self.units.distance else ""
        reach_se = self.effective_distance * self.p_se / self.p / (2 if points else 1)
        value = np.array([self.p, self.effective_distance, self.n_covered])
        se = np.array([self.p_se, reach_se, self.n_covered_se])
        limits = lognormal_limits(value, se, quantile(self.level, max(self.n - self.parameters, 1)))
        limits[1][0] = min(limits[1][0], max(self.p, 1))
        index = pd.Index(["average p", effective, "N in covered area"])
        return estimates(index, value, se, limits, unit="detection", level=self.level)

    def p_spread(self) -> pd.DataFrame:
        """How the detections' probabilities are spread, and each band's share of the estimate.

        Returns
        -------
        DataFrame
            A row for each band of p. Beware if a few detections of low p make up much of the
            estimate.

        Examples
        --------
        With no covariates every detection has one p, here 0.44.

        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.p_spread()["share of estimate"].idxmax()
        '0.4 to 0.6'
        """
        edges, p = np.array([0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1]), self.detectability.p
        band = np.minimum(np.searchsorted(edges, p) - 1, 6)
        names = [f"{low:g} to {high:g}" for low, high in zip(edges, edges[1:], strict=False)]
        shares = np.bincount(band, 1 / p, 7) / self.n_covered
        columns = {"detections": np.bincount(band, minlength=7), "share of estimate": shares}
        return pd.DataFrame(columns, pd.Index(names, name="p"))

    def encounter_rate(self) -> pd.DataFrame:
        """Area, effort, detections and their rate, by stratum. Total pools all the transects.

        Returns
        -------
        DataFrame
            A row for each stratum on each occasion, and then `Total`. `rate` is detections per unit
            of effort.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.encounter_rate()["n"].to_dict()
        {'North': 91, 'South': 227, 'Total': 318}
        """
        detections = self.truncated
        transects, transect = require_transects(detections)
        counts = np.bincount(transect, minlength=len(transects.effort))
        is_divided = transects.strata.names != [""] or transects.occasions.names != [""]
        blocks = list(range(len(transects.in_each_block))) if is_divided else []
        everywhere = np.ones(len(counts), bool)
        masks = [*(transects.block == block for block in blocks), everywhere]
        rows = []
        for inside in masks:
            effort, n = transects.effort[inside], counts[inside]
            poisson = n.sum() / effort.sum() ** 2
            variance = rate_variance(self.er_variance, n, effort)[0] if len(n) > 1 else poisson
            rate, se = n.sum() / effort.sum(), float(np.sqrt(variance))
            covered = detections.covered_area(effort.sum())
            rows.append((covered, effort.sum(), n.sum(), len(n), rate, se, float(ratio(se, rate))))
        names = ["covered area", "effort", "n", "transects", "rate", "se", "cv"]
        index = pd.Index(row_names([transects.block_name(b) for b in blocks]), name="stratum")
        table = pd.DataFrame(rows, index, names)
        if transects.areas is not None:
            whole = HorvitzThompson(detections, Request("abundance")).weights[-1].sum()
            table.insert(0, "area", [*transects.areas[blocks], whole])
        return table

    def variance_shares(self, **rows: Any) -> pd.DataFrame:
        """The share of each estimate's variance that comes from each source.

        Parameters
        ----------
        **rows
            `by`, `total`, `groups` and `unidentified`, as for `density`.

        Returns
        -------
        DataFrame
            The rows of `density`, with a column for each source. Each row adds up to 1.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.variance_shares().loc["Total"].round(1).to_dict()
        {'detection': 0.1, 'encounter rate': 0.9}
        """
        estimator = HorvitzThompson(self.truncated, Request("density", **rows))
        variance = self._variance(estimator)
        shares = {name: ratio(part, variance.se**2) for name, part in variance.parts.items()}
        return pd.DataFrame(shares, estimator.index)

    def bootstrap(
        self,
        replicates: int = 999,
        *,
        seed: Seed = None,
        select: bool = False,
        workers: Workers = 1,
        interval: str = "t",
    ) -> Bootstrap:
        """Resample transects within strata, and refit the model to each draw.

        Parameters
        ----------
        replicates
            How many surveys to draw.
        seed
            The same seed gives the same draws.
        select
            Choose the adjustment terms again in each draw.
        workers
            The number of processes, or a Dask client.
        interval
            ``"t"``, or ``"percentile"``, which is too narrow with few transects.

        Returns
        -------
        Bootstrap
            It has `density`, `abundance` and the rest, with the same estimates and new intervals.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> resampled = fit.bootstrap(20, seed=1)  # take 999 in earnest
        >>> resampled.replicates, resampled.failed
        (20, 0)
        """
        rule: Rule = "reselect" if select else "fixed"
        return Bootstrap.of(self, [self.refittable], replicates, rule, interval, seed, workers)

    @property
    def refittable(self) -> Refittable:
        """What the bootstrap needs of this model."""
        return Refittable(self.name, self.refitter, self._heights())

    def _heights(self) -> Array | None:
        """The detection function at each detection, if the size regression needs it."""
        return None

    def _curve_sizes(self) -> list[tuple[int, int]]:
        """The detections and the parameters of each part that was fitted by itself."""
        return [(self.n, self.parameters)]

    def _variance(self, estimator: HorvitzThompson) -> Variance:
        own = estimator.analytic(self.detectability, self._heights(), self._curve_sizes())
        if len(self.chosen_from) < 2:
            return own
        each = [
            own if rival.detectability is self.detectability else rival._variance(estimator)
            for rival in self.chosen_from
        ]
        return with_choice_of_model(own, each, np.array([fit.aic for fit in self.chosen_from]))

    def _blocks(self) -> Sequence[Block]:
        kind = "point" if self.survey.points else "line"
        span = f"{rounded(self.left)} to {rounded(self.truncation)} {self.units.distance or ''}"
        facts = (
            f"{self.n:,} detections from {span.strip()}; AIC {self.aic:,.2f}. Units: {self.units}."
        )
        blocks: list[Block] = [
            Heading(f"{self.name[0].upper()}{self.name[1:]}, {kind} transects"),
            facts,
        ]
        blocks += [*self.warnings, *self._model_blocks(), self.detection()]
        if self.has_density:
            blocks += [Heading("Encounter rate"), self.encounter_rate()]
        return blocks + self._estimate_blocks()

    def _model_blocks(self) -> list[Block]:
        raise NotImplementedError
