"""What `distance.double_observer` returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from popwidgets.common.arrays import Array, ratio
from popwidgets.common.display import Block
from popwidgets.common.estimates import Estimates, estimates
from popwidgets.common.intervals import quantile
from popwidgets.common.optimise import jacobian
from popwidgets.distance.detection.conditional import Conditional
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.distance.survey.truncation import Detections, bin_of
from popwidgets.tables.formula import Design
from popwidgets.tables.reading import Reading


@dataclass(frozen=True, repr=False, eq=False)
class DoubleFit(FittedModel):
    """What `distance.double_observer` returns. It estimates as a single-observer fit does."""

    configuration: str
    independence: str
    curve: Fit | None
    """Under point independence, the fit to the distances alone."""
    conditional: Conditional
    design: Design
    beta: Array
    pairs: Detections
    """What either observer saw, which in a trial is more than the `n` seen by the first."""

    @property
    def reading(self) -> Reading:
        """How the table was read."""
        shape = self.curve.design.columns if self.curve else ()
        return self.pairs.reading.using([*self.design.columns, *shape], "a covariate")

    @property
    def _covariance(self) -> Array:
        return self.detectability.covariance[: len(self.beta), : len(self.beta)]

    @property
    def coefficients(self) -> Estimates:
        """The coefficients of the conditional model, on the logit scale."""
        to_user = self.design.to_user
        value, se = to_user @ self.beta, np.sqrt(np.diag(to_user @ self._covariance @ to_user.T))
        half = quantile(self.level) * se
        index = pd.Index([f"logit: {name}" for name in self.design.names])
        return estimates(
            index, value, se, [value - half, value + half], unit="coefficients", level=self.level
        )

    def on_the_line(self) -> Estimates:
        """The probability of detection at distance zero, averaged over the population.

        Returns
        -------
        Estimates
            One row, `p(0)`, which a single-observer survey must take to be 1.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("two_observers")
        >>> fit = distance.double_observer(survey, **survey.attrs["units"])
        >>> fit.on_the_line()["estimate"].round(2).item()
        0.95
        """
        weights = 1 / self.detectability.p / self.n_covered

        def logit(beta: Array) -> Array:
            mean = np.minimum(weights @ self.conditional.at_zero(beta), 1 - 1e-12)
            return np.log([mean / (1 - mean)])

        centre, slope = logit(self.beta), jacobian(logit, self.beta)[0]
        spread = np.sqrt(slope @ self._covariance @ slope)
        half = quantile(self.level) * spread
        value = expit(centre)
        return estimates(
            pd.Index(["p(0)"]),
            value,
            spread * value * (1 - value),
            [expit(centre - half), expit(centre + half)],
            unit="detection on the line",
            level=self.level,
        )

    def conditional_detection(self, bins: int = 8) -> pd.DataFrame:
        """By distance, the seen and fitted share of one observer's detections by the other.

        Parameters
        ----------
        bins
            The number of equal bands of distance. A model that was fitted to bins uses those.

        Returns
        -------
        DataFrame
            For each `view` and band: the `trials`, and the `observed` and `fitted` shares.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("two_observers")
        >>> fit = distance.double_observer(survey, **survey.attrs["units"])
        >>> fit.conditional_detection(bins=4)["view"].unique().tolist()
        ['Observer 1, of those seen by 2', 'Observer 2, of those seen by 1']
        """
        edges = np.linspace(self.left, self.truncation, bins + 1)
        if self.pairs.bins is not None:
            edges, bins = self.pairs.edges, len(self.pairs.edges) - 1
        where, seen = bin_of(self.pairs.distance, edges), self.conditional.seen
        p, either = self.conditional.chances(self.beta), np.ones(len(where), bool)
        views = {"Observer 1, of those seen by 2": (seen[1], seen[0], p[0])}
        if self.configuration == "independent":
            views["Observer 2, of those seen by 1"] = (seen[0], seen[1], p[1])
        elif self.configuration == "removal":
            share = p[0] / (1 - (1 - p[0]) * (1 - p[1]))
            views = {"Observer 1, of those seen by either": (either, seen[0], share)}
        tables = []
        for view, (trials, hits, fitted) in views.items():
            n = np.bincount(where[trials], either[trials], bins)
            columns = {"view": view, "from": edges[:-1], "to": edges[1:], "trials": n}
            for name, values in (("observed", hits), ("fitted", fitted)):
                columns[name] = ratio(np.bincount(where[trials], values[trials], bins), n)
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def _model_blocks(self) -> list[Block]:
        if self.curve is None:
            return [self.coefficients, self.on_the_line()]
        return [self.coefficients, self.curve.coefficients, self.on_the_line()]
