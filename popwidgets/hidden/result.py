"""What `hidden.estimate` and `hidden.fit` return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from popwidgets import replicates as runner
from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Heading, Lead, Summary
from popwidgets.common.estimates import Estimates, as_subclass, estimates
from popwidgets.common.intervals import quantile
from popwidgets.errors import DataError, raise_doubts, whole
from popwidgets.hidden import doubts
from popwidgets.hidden.bootstrap import percentile_limits, replicate_sizes
from popwidgets.hidden.distributions import TruncatedPoissonShanker
from popwidgets.hidden.formulas import Sizes
from popwidgets.hidden.goodness import pearson_test
from popwidgets.hidden.intervals import size_limits
from popwidgets.hidden.models.catalogue import BOUNDS, PARTIAL, WITHOUT_AIC
from popwidgets.hidden.models.closed import lindley_pmf
from popwidgets.hidden.models.families import FAMILIES, is_regression
from popwidgets.hidden.models.regression import Regression, Unbounded, attempt, rows_of
from popwidgets.hidden.survey.counts import Counts
from popwidgets.hidden.survey.covariates import reading_of
from popwidgets.tables.columns import Columns
from popwidgets.tables.formula import Design
from popwidgets.tables.reading import Reading

UNIT = "population size, seen and unseen"
_MOST_CLASSES = 60
"""Higher counts are pooled in the table of observed and expected units."""


class SizeEstimates(Estimates):
    """Estimates that also hold the `plausible` range of sizes, and the `fits`.

    `headline` is that range in words, and `basis` says where it comes from. `recommended` is the
    row to give if one figure is needed, and `advice` says why.
    """

    _metadata = [
        *Estimates._metadata,
        "plausible",
        "headline",
        "basis",
        "recommended",
        "advice",
        "fits",
    ]
    plausible: tuple[float, float] = (0.0, np.inf)
    headline: str = ""
    basis: str = ""
    recommended: str | None = None
    advice: str = ""
    fits: Mapping[str, "Fit"] = {}

    def details(self) -> list[Block]:
        """What is shown below the headline. A lower bound is shown with no upper limit."""
        title, _, *rest = super()._blocks()
        upper = self["upper"].mask(self.index.isin(BOUNDS))
        return [title, self.assign(upper=upper), *rest]

    def _blocks(self) -> Sequence[Block]:
        return [Lead(self.headline), *self.details()]


class BoundEstimates(Estimates):
    """Estimates of a lower bound, which are shown without their upper limits."""

    def _blocks(self) -> Sequence[Block]:
        title, _, *rest = super()._blocks()
        return [title, self.drop(columns="upper").rename(columns={"lower": "at least"}), *rest]


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Summary):
    """What `hidden.fit` returns. With no finite estimate, `size` is NaN and `note` says why."""

    model: str
    counts: Counts
    design: Design
    level: float
    size: float
    se: float
    note: str
    is_reduced: bool
    """Whether the extra parameters vanished, leaving a simpler model."""
    _regression: Regression | Unbounded | None
    _closed_form: Sizes | None

    @property
    def n(self) -> int:
        """The number of units seen."""
        return int(self.counts.f.sum())

    @property
    def limits(self) -> tuple[float, float]:
        """The log-normal interval for the size."""
        lower, upper = size_limits(self.n, self.size, self.se, "lognormal", self.level)
        return float(lower), float(upper)

    @property
    def reading(self) -> Reading:
        """How the table was read."""
        return reading_of(self.counts, self.design)

    @property
    def loglik(self) -> float:
        """The log-likelihood of the seen counts; for Chao and Zelterman, of the ones and twos."""
        if self._fitted:
            return self._fitted.loglik
        rows = rows_of(self.counts, self.design)
        return float(rows.f @ np.log(np.maximum(self._probabilities(rows.y), 1e-300)))

    @property
    def parameters(self) -> int:
        """The number of parameters."""
        if self.model == "darroch":
            return self.counts.occasions or 0
        extras = FAMILIES[self.model].extras if self.model in FAMILIES else ()
        return len(self.design.names) + len(extras)

    @property
    def aic(self) -> float:
        """Akaike's criterion; NaN for models whose likelihood is of other data than the counts."""
        return np.nan if self.model in WITHOUT_AIC else 2 * self.parameters - 2 * self.loglik

    @property
    def least_aic(self) -> float:
        """The AIC where the search ended, which a model with no finite estimate has too."""
        if self._search is None or self.model in WITHOUT_AIC:
            return self.aic
        return 2 * self.parameters - 2 * self._search.loglik

    @property
    def coefficients(self) -> Estimates:
        """The parameters: of log mean (log of rate / 2 for Chao, logit for binomial), or `a`."""
        names: list[str] = []
        value = variance = np.zeros(0)
        if self._fitted:
            names = [*self.design.names, *(extra.name for extra in self._fitted.family.extras)]
            value, variance = self._fitted.coefficients(self.design.to_user)
        elif self._closed_form is not None and self.model not in FAMILIES:
            names = ["a"]
            value = self._closed_form.parameter
            variance = self._closed_form.parameter_variance
        se = np.sqrt(variance)
        reach = quantile(self.level) * se
        limits = [value - reach, value + reach]
        return estimates(pd.Index(names), value, se, limits, unit="coefficients", level=self.level)

    def expected(self) -> pd.DataFrame:
        """Compare the observed numbers of units with those that the model expects.

        Returns
        -------
        DataFrame
            `observed` and `expected` units by times seen. The last row is that count or more.

        Examples
        --------
        This geometric model expects half as many units at each count as at the one before.

        >>> from popwidgets import hidden
        >>> hidden.fit({1: 20, 2: 10, 4: 10}, "geometric").expected().round(1)
                    observed  expected
        times seen
        1               20.0      20.0
        2               10.0      10.0
        3                0.0       5.0
        4               10.0       2.5
        5                0.0       2.5
        """
        observed, expected = self._observed_and_expected
        times = pd.Index(np.arange(1, len(observed) + 1), name="times seen")
        return pd.DataFrame({"observed": observed, "expected": expected}, times)

    def gof(self) -> pd.Series:
        """Test the model's fit to the counts, pooled until each class expects 5 units.

        Returns
        -------
        Series
            Pearson's `chi2`, its `df`, and `p`, which is NaN if there are too few classes.

        Examples
        --------
        The model expects 32, 16, 8 and 8 units to be seen once, twice, three times and more often.
        That is just what happened.

        >>> from popwidgets import hidden
        >>> hidden.fit({1: 32, 2: 16, 3: 8, 5: 8}, "geometric").gof().round(2).to_dict()
        {'chi2': 0.0, 'df': 2.0, 'p': 1.0}
        """
        # Covariates hardly use up the freedom of this marginal table, so slopes are not counted.
        slopes = len(self.design.names) - 1
        return pearson_test(*self._observed_and_expected, self.parameters - slopes)

    def estimate(
        self, *, by: str | None = None, interval: str = "lognormal", level: float | None = None
    ) -> Estimates:
        """Give the population size with its interval, in total and for any subgroups.

        Parameters
        ----------
        by
            A column, for a row for each of its values. Unless it is a factor in the formula, its
            groups are taken to be equally catchable.
        interval
            ``"lognormal"``, which never falls below the number seen, or the paper's ``"normal"``.
        level
            The confidence level; by default that of the fit.

        Returns
        -------
        Estimates
            A row for each group and one for the `Total`, with the number of units `seen`.

        Examples
        --------
        >>> from popwidgets import hidden
        >>> table = hidden.fit({1: 20, 2: 10, 4: 10}, "geometric").estimate()
        >>> table.loc["Total", ["seen", "estimate"]].to_dict()
        {'seen': 40.0, 'estimate': 80.0}
        """
        names = ["Total"]
        seen, size, se = np.array([self.n]), np.array([self.size]), np.array([self.se])
        notes = [self.note] if self.note else []
        if by is not None:
            groups, group_seen, group_size, group_se = self._by_group(by)
            names = groups + names
            seen = np.append(group_seen, seen)
            size = np.append(group_size, size)
            se = np.append(group_se, se)
            if not any(by.casefold() in factor.casefold() for factor in self.design.levels):
                notes.append(
                    f"{by} is not a factor in the formula, so its groups are taken to be "
                    "equally catchable."
                )
        level = self.level if level is None else level
        index = pd.Index(names, name=by)
        limits = size_limits(seen, size, se, interval, level)
        table = estimates(
            index, size, se, limits, unit=UNIT, level=level, notes=notes, extra={"seen": seen}
        )
        return self._as_shown(table)

    def bootstrap(
        self, replicates: int = 999, *, seed: runner.Seed = None, workers: runner.Workers = 1
    ) -> Estimates:
        """Resample the estimated population, unseen units included, for a percentile interval.

        A replicate with no finite estimate counts as above all others, and stays out of the se.

        Parameters
        ----------
        replicates
            The number of lists to draw.
        seed
            A whole number or a generator, to get the same lists again.
        workers
            A number of processes (-1 for all cores), or a Dask client.

        Returns
        -------
        Estimates
            The row `Total`: the fit's own estimate, with the bootstrap's se and limits.

        Examples
        --------
        >>> from popwidgets import hidden
        >>> model = hidden.fit({1: 200, 2: 100, 4: 100}, "geometric")
        >>> total = model.bootstrap(200, seed=1).loc["Total"]
        >>> bool(700 < total["lower"] < 800 < total["upper"] < 900)
        True
        """
        replicates = whole("replicates", replicates, 2)
        se = np.nan
        lower = upper = np.nan
        failed = 0
        if np.isfinite(self.size):
            sizes = replicate_sizes(
                self.model, self.counts, self.design, self.size, replicates, seed, workers
            )
            lower, upper = percentile_limits(sizes, self.n, self.level)
            finite = sizes[np.isfinite(sizes)]
            failed = replicates - len(finite)
            if len(finite) > 1:
                se = finite.std(ddof=1)
        table = estimates(
            pd.Index(["Total"]),
            [self.size],
            [se],
            [[lower], [upper]],
            unit=UNIT,
            level=self.level,
            notes=[f"Percentile interval from {replicates:,} replicates."],
            warnings=raise_doubts(doubts.if_replicates_failed(self.model, failed, replicates)),
        )
        return self._as_shown(table)

    @cached_property
    def _search(self) -> Regression | Unbounded | None:
        """The model as a regression, which is how its coefficients and likelihood are had.

        A model that was fitted in closed form is fitted this way only when they are asked for.
        """
        if self._regression or not is_regression(self.model):
            return self._regression
        if self.counts.open_from and self.model not in PARTIAL:
            return None
        return attempt(self.model, self.counts, self.design)

    @property
    def _fitted(self) -> Regression | None:
        """That regression, if there is one and the estimate is finite."""
        if np.isfinite(self.size) and isinstance(self._search, Regression):
            return self._search
        return None

    def _probabilities(self, x: Array) -> Array:
        """The fitted chance of each count, averaged over the units seen; NaN if there is none."""
        if self._fitted and self.model not in PARTIAL:
            return self._fitted.probabilities(x)
        if self._closed_form is not None and not np.isnan(self.size):
            a = self._closed_form.parameter[0]
            if self.model == "shanker":
                return TruncatedPoissonShanker(a).pmf(x)
            if self.model == "lindley":
                return lindley_pmf(x, a)
        return np.full(len(x), np.nan)

    @cached_property
    def _observed_and_expected(self) -> tuple[Array, Array]:
        """Units by times seen; the last class is that count or more."""

        def with_the_rest(units: Array) -> Array:
            return np.append(units, np.maximum(self.n - units.sum(), 0))

        table = self.counts.frequencies
        exact_counts = len(table) - 1 if self.counts.open_from else len(table)
        x = np.arange(1, min(exact_counts, _MOST_CLASSES) + 1)
        return with_the_rest(table[: len(x)]), with_the_rest(self.n * self._probabilities(x))

    def _by_group(self, by: str) -> tuple[list[str], Array, Array, Array]:
        """The values of a column, and for each the units seen, the size and its se."""
        if self._fitted is None:
            raise DataError(f"{self.model} gives no estimates by subgroup. {self.note}".strip())
        columns = Columns(self.counts.table)
        groups = columns.labels(by)
        columns.refuse_lookalikes(by, groups)
        # Like rows may have been merged for the fit, and the groups need them apart again.
        unmerged = replace(
            self._fitted, y=self.counts.y, f=self.counts.f, matrix=self.design.matrix
        )
        sizes, variances = unmerged.size(groups.codes)
        seen = np.bincount(groups.codes, self.counts.f)
        return groups.names, seen, sizes[:-1], np.sqrt(variances[:-1])

    def _as_shown(self, table: Estimates) -> Estimates:
        return as_subclass(table, BoundEstimates) if self.model in BOUNDS else table

    def _blocks(self) -> Sequence[Block]:
        aic = f"; AIC {self.aic:,.2f}" if np.isfinite(self.aic) else ""
        title = Heading(f"{self.model} {self.design.formula}: {self.n:,} units seen{aic}")
        coefficients = self.coefficients
        if len(coefficients):
            return [title, coefficients, self.estimate()]
        return [title, self.estimate()]
