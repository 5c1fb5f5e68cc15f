"""What is checked of Wongprachan (2022), on the zero-truncated Poisson-Shanker model."""

import numpy as np
import pandas as pd

from popwidgets import hidden, published
from popwidgets.common.display import Blocks
from popwidgets.papers import tolerances, wongprachan_equations
from popwidgets.papers.scorecard import FEW_REPLICATES, Scorecard, cells
from popwidgets.published import Comparison

_REPLICATES = 10_000
_ESTIMATORS = {"Chao": "chao", "ZTPoi": "poisson", "ZTPS": "shanker"}
_ROUNDING = 0.00005
_SLIP = (250, 3, 1.25, "poisson")


class Wongprachan(Scorecard):
    """The verdicts on the paper's equations and simulations.

    Parameters
    ----------
    replicates
        The number of lists simulated in each setting. Fewer than the paper's 10,000 widen the
        tolerances, and leave its claims about the simulations unchecked.

    Examples
    --------
    >>> Wongprachan(10_000).figure_1()
    Figure 1 against the paper. Claims: 1 misprint.
    """

    def __init__(self, replicates: int) -> None:
        super().__init__()
        self._replicates = replicates
        self._too_few = FEW_REPLICATES if replicates < _REPLICATES else None
        printed = published.printed("wongprachan_table1").replace({"estimator": _ESTIMATORS})
        self.printed = printed.set_index(["N", "mu", "s", "estimator"])
        """Table 1, with the columns `rbias`, `rvar` and `rrmse`."""

    def figure_1(self) -> Blocks:
        """What the paper says of the distribution's tail."""
        small, large = (
            1 - hidden.TruncatedPoissonShanker(alpha).pmf([1, 2, 3, 4, 5]).sum()
            for alpha in (0.1, 5)
        )
        evidence = (
            f"The tail is long when α is small, not large: P(X > 5) is {small:.3f} at α = 0.1, and "
            f"{large:.5f} at α = 5."
        )
        holds = {"the tail is long when α is large": large > small}
        return self._verdict(published.claims("Figure 1", holds, misprints=evidence))

    def figure_2(self, sizes: pd.DataFrame) -> Blocks:
        """Estimates of 1,000 from `hidden.simulate`, with the setting as the first index level."""
        gaps = (sizes.groupby(level=0).median() - 1000).abs()
        is_closer = (gaps["shanker"] < gaps["poisson"]).all()
        holds = {"Poisson-Shanker is closer to 1,000 than Poisson at every s": is_closer}
        return self._verdict(published.claims("Figure 2", holds, not_checked=self._too_few))

    def table_1(self, study: pd.DataFrame) -> Blocks:
        """The 48 settings from `hidden.study`, in the paper's layout."""
        ours = study.rename_axis(self.printed.index.names).loc[self.printed.index]
        parts = {
            "RBias": (self._bias(ours), ours["rbias"]),
            "RVar": (self._variance(ours), ours["rvar_table"]),
            "RRMSE": (self._error(ours), ours["rrmse_table"]),
        }
        columns = {}
        for heading, (comparison, values) in parts.items():
            written = cells(comparison, values, 4, printed=False).unstack()
            for name in _ESTIMATORS.values():
                columns[f"{heading}: {hidden.IN_WORDS[name]}"] = written[name]
        shown = pd.DataFrame(columns).rename_axis(["N", "μ", "s"])
        comparisons = [comparison for comparison, _ in parts.values()]
        return self._verdict(
            *comparisons, self._definitions(ours), beneath=[shown], is_small=bool(self._too_few)
        )

    def figure_3(self, study: pd.DataFrame) -> Blocks:
        """What the paper says of the three estimators' errors."""
        errors = study["rrmse_table"].unstack()
        best = "Poisson-Shanker has the least error under almost all conditions"
        worst = "Poisson has the most error in all situations"
        wins = (errors.idxmin(axis=1) == "shanker").sum()
        holds = {best: wins >= 0.9 * len(errors), worst: (errors.idxmax(axis=1) == "poisson").all()}
        printed = self.printed["rrmse"].unstack()
        printed_wins = (printed.idxmin(axis=1) == "shanker").sum()
        overstated = (
            f"Poisson-Shanker has the least error in {printed_wins} of the paper's own 48 "
            "settings, which is most, but not almost all."
        )
        exception = printed.loc[(250, 1, 2)]
        slip = (
            "Poisson is not always the worst. At N = 250, μ = 1, s = 2 the paper's own table has "
            f"{exception['shanker']} for Poisson-Shanker and {exception['poisson']} for Poisson."
        )
        comparison = published.claims(
            "Figure 3",
            holds,
            misprints={worst: slip},
            differs={best: overstated} if abs(wins - printed_wins) <= 2 else None,
            not_checked=self._too_few,
        )
        return self._verdict(comparison)

    def _in_the_text(self) -> list[Comparison]:
        return wongprachan_equations.check()

    def _bias(self, ours: pd.DataFrame) -> Comparison:
        # Each mean has the variance of one estimate over the number of lists, theirs and ours.
        se = np.sqrt(ours["rvar"] * (1 / _REPLICATES + 1 / self._replicates))
        return published.compare(
            "Table 1, RBias",
            self.printed["rbias"],
            ours["rbias"],
            tolerances.by_chance(se) + _ROUNDING,
            wrong={"An estimator with no bias agrees too.": 0} | _mixed_up(ours["rbias"]),
        )

    def _variance(self, ours: pd.DataFrame) -> Comparison:
        printed = self.printed["rvar"]
        next_size = printed.loc[(500, *_SLIP[1:])]
        slip = (
            f"The Poisson RVar of {printed[_SLIP]} at N = 250, μ = 3, s = 1.25 is probably 0.0224: "
            f"N = 500 has {next_size:.4f}."
        )
        is_as_mended = abs(ours["rvar_table"][_SLIP] / 0.0224 - 1) <= 0.04 * self._noise()
        return published.compare(
            "Table 1, RVar as tabulated",
            printed,
            ours["rvar_table"],
            0.0001,
            relative=0.04 * self._noise(),
            misprints={_SLIP: slip} if is_as_mended else None,
            wrong={"The next N's value agrees too.": {_SLIP: next_size}}
            | _mixed_up(ours["rvar_table"]),
        )

    def _error(self, ours: pd.DataFrame) -> Comparison:
        return published.compare(
            "Table 1, RRMSE as tabulated",
            self.printed["rrmse"],
            ours["rrmse_table"],
            0.006 * self._noise(),
            wrong={"It follows from RBias and RVar by arithmetic.": self.printed["rrmse"]},
        )

    def _noise(self) -> float:
        """The Monte Carlo error of a gap between their run and ours, over that at full size."""
        return max(1, (0.5 + 0.5 * _REPLICATES / self._replicates) ** 0.5)

    def _definitions(self, ours: pd.DataFrame) -> Comparison:
        printed = self.printed
        size = printed.index.get_level_values("N")
        rebuilt = np.sqrt(printed["rbias"] ** 2 + printed["rvar"] / size)
        variance, error = "RVar is that of Eq. 27", "RRMSE is that of Eq. 25"
        # Eq. 25 is RRMSE² = RBias² + RVar, if RVar is as Eq. 27 has it.
        by_eq_25 = np.sqrt(printed["rbias"] ** 2 + printed["rvar"])
        holds = {
            variance: np.allclose(ours["rvar"], printed["rvar"], rtol=0.5),
            error: np.allclose(by_eq_25, printed["rrmse"], atol=0.001),
        }
        slips = {}
        if np.allclose(ours["rvar_table"], printed["rvar"], rtol=0.5):
            slips[variance] = "Table 1's RVar is the mean estimated variance over N, not Eq. 27."
        if np.allclose(rebuilt, printed["rrmse"], rtol=0, atol=3 * _ROUNDING):
            slips[error] = "Table 1's RRMSE is √(RBias² + RVar/N), in all 144 printed triples."
        return published.claims("Eqs. 25 and 27", holds, misprints=slips)


def _mixed_up(values: pd.Series) -> dict[str, pd.Series]:
    """Each estimator's values, put in the places of the other two."""
    by_estimator = values.unstack()
    swaps = {}
    for name in by_estimator:
        others = {other: by_estimator[name] for other in by_estimator if other != name}
        swaps[f"{hidden.IN_WORDS[name]} in its place agrees too."] = pd.DataFrame(others).stack()
    return swaps
