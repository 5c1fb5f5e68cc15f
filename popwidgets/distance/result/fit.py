"""What `distance.fit` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets.common.arrays import Array, in_batches
from popwidgets.common.display import Block
from popwidgets.common.estimates import Estimates, estimates
from popwidgets.common.intervals import lognormal_limits, quantile
from popwidgets.common.optimise import along, jacobian
from popwidgets.distance import formulas
from popwidgets.distance.detection import search
from popwidgets.distance.detection.goodness import Goodness, assess
from popwidgets.distance.detection.likelihood import Likelihood
from popwidgets.distance.detection.search import Solution
from popwidgets.distance.result.fitted_curve import FittedCurve
from popwidgets.distance.survey.truncation import bin_of
from popwidgets.errors import DataError
from popwidgets.tables.formula import Design
from popwidgets.tables.reading import Reading

Covariates: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | Sequence[Mapping[str, object]]


@dataclass(frozen=True, repr=False, eq=False)
class Fit(FittedCurve):
    """What `distance.fit` returns. Show it, or print it, for a summary."""

    refitter: search.Refitter
    likelihood: Likelihood
    solution: Solution
    design: Design
    """The covariates of the scale."""
    undetermined: Array
    """The directions in which the data hardly fix the parameters."""
    tried: tuple[tuple[str, float], ...]

    @property
    def theta(self) -> Array:
        """The parameters as they were fitted. `coefficients` has them in the user's units."""
        return self.solution.theta

    @property
    def reading(self) -> Reading:
        """How the table was read."""
        return self.truncated.reading.using(self.design.columns, "a covariate")

    @property
    def key(self) -> str:
        """The key function."""
        return self.likelihood.curve.key

    @property
    def adjustment(self) -> str | None:
        """The adjustment series, or None if the model has no terms."""
        return self.likelihood.curve.series if self.order else None

    @property
    def order(self) -> list[int]:
        """The orders of the adjustment terms."""
        return list(self.likelihood.curve.orders)

    @property
    def formula(self) -> str:
        """The formula of the scale."""
        return self.design.formula

    @property
    def selection(self) -> pd.Series:
        """The AIC of each model that was tried on the way to this one."""
        return pd.Series(dict(self.tried), name="AIC").rename_axis("model")

    @property
    def coefficients(self) -> Estimates:
        """Log shape, the coefficients of log scale, and the adjustments, in the user's units."""
        likelihood = self.likelihood
        names = ["log shape"] * likelihood.shapes
        names += [f"log scale: {name}" for name in self.design.names[: likelihood.scales]]
        names += [f"{likelihood.curve.series} {order}" for order in self.order]
        value, se = self._user_parameters(self.theta), np.zeros(0)
        if names:
            slopes = jacobian(self._user_parameters, self.theta)
            se = np.sqrt(np.abs(formulas.model_variance(slopes, self.detectability.covariance)))
            se[along(slopes, self.undetermined)] = np.nan
        notes = []
        if np.isnan(se).any():
            notes.append(
                "A coefficient with no standard error is one that the data do not determine."
            )
        half = quantile(self.level) * se
        limits = [value - half, value + half]
        return estimates(
            pd.Index(names), value, se, limits, unit="coefficients", level=self.level, notes=notes
        )

    def _user_parameters(self, theta: Array) -> Array:
        k, end = self.likelihood.shapes, self.likelihood.shapes + self.likelihood.scales
        scale = theta[k:end]
        if len(scale):
            scale = self.design.to_user @ scale
            scale[0] += np.log(self.truncation)
        terms = theta[end:] / (1 - theta[end:] @ self.likelihood.curve.at_zero)
        return np.concatenate([theta[:k], scale, terms])

    def predict(self, covariates: Covariates | None = None) -> Estimates:
        """The probability of detection within the truncation, for given covariates.

        Parameters
        ----------
        covariates
            A table, or a dict of columns. By default the detections' own.

        Returns
        -------
        Estimates
            A row of p for each row of covariates.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines_groups")
        >>> fit = distance.fit(survey, formula="~wind", **survey.attrs["units"])
        >>> calm, windy = fit.predict({"wind": [0, 4]})["estimate"]
        >>> calm > windy
        True
        """
        if covariates is None:
            index = self.survey.table.index[self.truncated.rows]
            p, gradient, _ = self.detectability
        else:
            table = _as_rows(covariates)
            index = table.index
            p, gradient = self.likelihood.detectability(self.theta, self.design.apply(table))
        se = np.sqrt(np.abs(formulas.model_variance(gradient, self.detectability.covariance)))
        lower, upper = lognormal_limits(p, se, quantile(self.level))
        limits = [lower, np.minimum(upper, np.maximum(p, 1))]
        return estimates(index, p, se, limits, unit="probability of detection", level=self.level)

    def g(self, distances: ArrayLike, covariates: Covariates | None = None) -> Array:
        """The detection function: the chance of seeing an object at each distance.

        Parameters
        ----------
        distances
            In the survey's unit.
        covariates
            A table, or a dict of columns. By default the curve is averaged over the population.

        Returns
        -------
        array
            A value for each distance; with `covariates`, a row of those for each of their rows.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.g([0, 30, 60]).round(1).tolist()
        [1.0, 0.6, 0.1]
        """
        u = np.atleast_1d(np.asarray(distances, float)) / self.truncation
        curve = self.likelihood.curve
        if covariates is not None:
            eta, shared = self.likelihood.unpack(
                self.theta, self.design.apply(_as_rows(covariates))
            )
            return curve.height(u, eta[:, None], shared)
        eta, shared = self.likelihood.unpack(self.theta)
        distinct = self.likelihood.distinct
        weights = (
            np.bincount(distinct.row[distinct.cell_of], 1 / self.detectability.p) / self.n_covered
        )
        parts = [weights[b] @ curve.height(u, eta[b, None], shared) for b in in_batches(len(eta))]
        return np.sum(parts, axis=0)

    def detections(self) -> pd.DataFrame:
        """Each detection's distance, the height `g` of its own curve there, and its `p`.

        Returns
        -------
        DataFrame
            A row for each detection within the truncation, indexed as in the survey table.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.detections().shape
        (318, 3)
        """
        distinct, detections = self.likelihood.distinct, self.truncated
        eta, shared = self.likelihood.unpack(self.theta)
        own = eta[distinct.row[distinct.cell_of]]
        g = self.likelihood.curve.height(detections.distance / detections.width, own, shared)
        columns = {"distance": detections.distance, "g": g, "p": self.detectability.p}
        return pd.DataFrame(columns, detections.survey.table.index[detections.rows])

    def gof(self, cutpoints: ArrayLike | None = None) -> Goodness:
        """Test how well the curve describes the distances.

        Parameters
        ----------
        cutpoints
            For exact distances, bin edges for the chi-square test in place of √n equal bins.

        Returns
        -------
        Goodness
            The Kolmogorov-Smirnov, Cramér-von Mises and chi-square tests. A small `p` is a poor
            fit.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.gof().p > 0.05
        True
        """
        detections = self.truncated
        edges = self._edges_of_test(cutpoints)
        expected = self.likelihood.expected_counts(self.theta, edges / detections.width)
        observed = np.bincount(bin_of(detections.distance, edges), minlength=len(expected))
        cdf = self.likelihood.cdf(self.theta) if detections.bins is None else None
        return assess(cdf, edges, observed, expected, self.parameters)

    def _model_blocks(self) -> list[Block]:
        return [self.coefficients] if self.parameters else []


def _as_rows(covariates: Covariates) -> pd.DataFrame:
    """A table from a DataFrame, or from a mapping of columns to values or lists of values."""
    if isinstance(covariates, dict) and all(np.ndim(v) == 0 for v in covariates.values()):
        covariates = [covariates]
    table = covariates if isinstance(covariates, pd.DataFrame) else pd.DataFrame(covariates)
    if not len(table):
        raise DataError("The table of covariates has no rows.")
    return table
