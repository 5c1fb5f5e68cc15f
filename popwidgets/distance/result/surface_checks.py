"""What a fitted surface is, and the checks of it. `surface.py` adds what it predicts."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import kl_div

from popwidgets.common.arrays import Array, ratio
from popwidgets.common.display import Block, Blocks, Heading, Summary, rounded
from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.distance.surface.response import RESPONSES, Response
from popwidgets.distance.surface.segments import Segments
from popwidgets.errors import DataError, Doubts, one_of, whole
from popwidgets.replicates import Seed, generator
from popwidgets.smoothing import checks
from popwidgets.smoothing.reml import Model
from popwidgets.smoothing.terms import Terms, places
from popwidgets.tables.columns import ColumnName

_MOST_VALUES = 8
"""A column of numbers with more values than this is cut into bands."""


def one_column(by: object) -> ColumnName:
    """The argument `by`, which is not a list."""
    if not isinstance(by, Hashable):
        raise DataError(f"by must be the name of one column; got a {type(by).__name__}.")
    return by


@dataclass(frozen=True, repr=False, eq=False)
class CheckedSurface(Summary):
    """A surface on its own segments."""

    fit: FittedModel
    """The detection function."""
    response: str
    groups: bool
    warnings: Doubts
    segments: Segments
    found: Response
    terms: Terms
    model: Model

    @property
    def formula(self) -> str:
        """The formula, with each smooth's k."""
        return self.terms.formula

    @property
    def family(self) -> str:
        return self.model.family.name

    @property
    def edf(self) -> float:
        """The effective degrees of freedom, with the intercept and the linear terms."""
        return float(self.model.edf.sum())

    @property
    def reml(self) -> float:
        """The criterion that was minimised, for linear terms in the user's own units."""
        return self.model.reml - float(np.log(self.terms.linear.to_user.diagonal()).sum())

    @property
    def aic(self) -> float:
        """NaN for the quasi-Poisson, which has no likelihood."""
        return self.model.aic

    @property
    def scale(self) -> float:
        """φ, by which the family's variance is multiplied."""
        return self.model.scale

    @property
    def theta(self) -> float | None:
        """The negative binomial's θ: the variance is μ + μ² / θ."""
        return self.model.shape if self.family == "negbin" else None

    @property
    def power(self) -> float | None:
        """The Tweedie's power q: the variance is φ μ^q."""
        return self.model.shape if self.family == "tweedie" else None

    @property
    def deviance_explained(self) -> float:
        """The share of an even density's deviance that the terms take away."""
        return float(1 - ratio(self.model.deviance, self.model.null_deviance))

    @property
    def transects(self) -> int:
        """The number of units that the jackknife leaves out in turn."""
        return len(self.segments.transects.names)

    @property
    def things(self) -> str:
        """What is counted."""
        if self.fit.survey.size is None:
            return "objects"
        return "groups" if self.groups else "individuals"

    @cached_property
    def _influences(self) -> Array:
        return self.model.influences(self.segments.transects.codes)

    @property
    def held_out_deviance(self) -> float:
        """How badly each transect is foretold by the surface without it. Lower is better.

        It is the Poisson deviance whatever the family, and so compares across families. With fewer
        than 3 transects too little is left to foretell from, and it is NaN.
        """
        if self.transects < 3:
            return np.nan
        without = self._influences[self.segments.transects.codes]
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            mu = self.model.mu * np.exp(-(self.terms.matrix * without).sum(axis=1))
            return float(np.nan_to_num(2 * kl_div(self.found.amount, mu).sum(), nan=np.inf))

    def has_the_data_of(self, other: "CheckedSurface") -> bool:
        """Whether two surfaces were fitted to the same amounts on the same transects."""
        same_transects = np.array_equal(
            self.segments.transects.codes, other.segments.transects.codes
        )
        return same_transects and np.allclose(self.found.amount, other.found.amount, rtol=1e-9)

    def smooths(self) -> pd.DataFrame:
        """Each smooth's size, and the check of whether that is enough.

        Returns
        -------
        DataFrame
            `edf` can be at most `k` − 1. If it is near that, and `k index` is below 1 with a small
            `p`, then neighbours' residuals are alike and k should be doubled.

        Examples
        --------
        >>> from popwidgets import distance
        >>> distance.analyse_surface("coast").surface.smooths()["k"].to_dict()
        {'s(x, y)': 30}
        """
        residuals, rows = checks.deviance_residuals(self.model), {}
        for smooth in self.terms.smooths:
            check = checks.basis_check(residuals, places(self.segments.columns, smooth.variables))
            rows[smooth.name] = (smooth.k, self.model.edf[smooth.columns].sum(), *check)
        index = pd.Index(list(rows), name="smooth")
        return pd.DataFrame(list(rows.values()), index, ["k", "edf", "k index", "p"])

    def residuals(self, kind: str = "quantile", *, seed: Seed = 1) -> pd.DataFrame:
        """What was observed on each segment, what the surface expects, and the residual.

        Parameters
        ----------
        kind
            ``"quantile"`` residuals are standard normal if the model is true. The quasi-Poisson
            has only ``"deviance"`` and ``"pearson"`` ones.
        seed
            Quantile residuals are partly random, and the same seed gives the same ones.

        Returns
        -------
        DataFrame
            Indexed as the segments are.

        Examples
        --------
        >>> from popwidgets import distance
        >>> list(distance.analyse_surface("coast").surface.residuals())
        ['observed', 'expected', 'residual']
        """
        if one_of("kind", kind, ("quantile", "deviance", "pearson")) == "deviance":
            values = checks.deviance_residuals(self.model)
        elif kind == "pearson":
            values = checks.pearson_residuals(self.model)
        elif not self.has_quantile_residuals:
            raise DataError(
                "Quantile residuals need a family with a distribution that these amounts could "
                "follow. Use kind='deviance'."
            )
        else:
            values = checks.quantile_residuals(self.model, generator(seed))
        columns = {"observed": self.found.amount, "expected": self.model.mu, "residual": values}
        return pd.DataFrame(columns, self.segments.table.index)

    @property
    def has_quantile_residuals(self) -> bool:
        family = self.model.family
        are_whole = not (self.found.amount % 1).any()
        return family.has_likelihood and (are_whole or not family.is_discrete)

    def autocorrelation(self, lags: int = 5) -> pd.DataFrame:
        """How alike the Pearson residuals of segments on one transect are, in the table's order.

        Parameters
        ----------
        lags
            The most segments apart.

        Returns
        -------
        DataFrame
            For each lag, the `correlation` and the number of `pairs`. Good and bad days hardly
            show here, but they make the jackknife's interval wider than the standard one.

        Examples
        --------
        >>> from popwidgets import distance
        >>> len(distance.analyse_surface("coast").surface.autocorrelation(3))
        3
        """
        residuals, transect = checks.pearson_residuals(self.model), self.segments.transects.codes
        index = pd.RangeIndex(1, whole("lags", lags, 1, 1000) + 1, name="lag")
        rows = [checks.autocorrelation(residuals, transect, lag) for lag in index]
        return pd.DataFrame(rows, index, ["correlation", "pairs"])

    def observed_expected(self, by: ColumnName | None = None, bands: int = 4) -> pd.DataFrame:
        """The amounts that were observed and expected, added up over sets of segments.

        Parameters
        ----------
        by
            A column of the segments; by default, their transects.
        bands
            A column with many numbers is cut into so many bands, with equally many segments.

        Returns
        -------
        DataFrame
            For each set: its `segments`, `observed`, `expected` and their `ratio`.

        Examples
        --------
        >>> from popwidgets import distance
        >>> surface = distance.analyse_surface("coast").surface
        >>> surface.observed_expected("depth", bands=3)["segments"].sum().item()
        369
        """
        codes, names = self.segments.transects
        if by is not None:
            codes, names = self._sets(one_column(by), whole("bands", bands, 2, 100))
        sums = {"observed": self.found.amount, "expected": self.model.mu}
        table = pd.DataFrame(
            {"segments": np.bincount(codes)} | {n: np.bincount(codes, v) for n, v in sums.items()},
            pd.Index(names, name="transect" if by is None else str(by)),
        )
        return table.assign(ratio=ratio(table["observed"], table["expected"]))

    def _sets(self, by: ColumnName, bands: int) -> tuple[Array, list[str]]:
        columns = self.segments.columns
        labels = columns.labels(by)
        if (
            columns.column(columns.name(by)).dtype.kind not in "iuf"
            or len(labels.names) <= _MOST_VALUES
        ):
            return labels
        values = columns.numbers(by)
        edges = np.quantile(values, np.linspace(0, 1, bands + 1)[1:-1])
        codes = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]
        ranges = pd.Series(values).groupby(codes).agg(["min", "max"]).to_numpy()
        return codes, [f"{rounded(low)} to {rounded(high)}" for low, high in ranges]

    def checks(self) -> Blocks:
        """The checks together, to show or to print.

        Returns
        -------
        Blocks
            The smooths, the autocorrelation, and observed against expected for each covariate.

        Examples
        --------
        >>> from popwidgets import distance
        >>> "k index" in str(distance.analyse_surface("coast").surface.checks())
        True
        """
        blocks: list[Block] = [Heading("Smooths"), self.smooths()] if self.terms.smooths else []
        if (lags := self.autocorrelation())["pairs"].any():
            blocks += [Heading("Residuals along transects"), lags]
        for column in self.terms.variables:
            blocks += [
                Heading(f"Observed and expected by {column}"),
                self.observed_expected(column),
            ]
        return Blocks(*blocks)

    @property
    def family_in_words(self) -> str:
        """The family, with its fitted parameters."""
        named = {"θ": self.theta, "power": self.power}
        named["scale"] = self.scale if self.model.family.has_scale else None
        parts = [f"{name} {rounded(value, 3)}" for name, value in named.items() if value]
        return self.model.family.in_words + (f" ({', '.join(parts)})" if parts else "")

    def _blocks(self) -> Sequence[Block]:
        amounts = f"{RESPONSES[self.response]} of {self.things}"
        facts = (
            f"Fitted to {amounts} on {len(self.found.amount):,} segments, from {self.fit.n:,} "
            f"detections ({self.fit.name}). Family: {self.family_in_words}. It has {self.edf:.1f} "
            f"effective degrees of freedom, and explains {self.deviance_explained:.0%} of the "
            "deviance."
        )
        smooths = [self.smooths()] if self.terms.smooths else []
        return [Heading(f"Density surface: {self.formula}"), facts, *self.warnings, *smooths]
