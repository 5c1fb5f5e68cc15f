"""What is checked of the supporting information of Chen, Shen and others (2019)."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import comb

from popwidgets import published
from popwidgets.common.display import Blocks
from popwidgets.papers import tolerances
from popwidgets.papers.scorecard import FEW_REPLICATES, NO_VALUES, Scorecard, cells
from popwidgets.published import SUBSTITUTE

_USUAL_SEQUENCES, _PAPERS_WALKS = 10_000, 1000
_ROWS = {"average_v": "Average v", "sample_se": "Sample SE", "estimated_se": "Estimated SE"}
_TOLERANCES = {"average_v": 0.008, "sample_se": 0.006, "estimated_se": 0.002}
_SPREADS = {"average_v": 1, "sample_se": 0.5**0.5, "estimated_se": 0.3}
"""The Monte Carlo error of each row, in standard errors of the average v. The last is a bound."""


class Chen(Scorecard):
    """The verdicts on the supporting information's equations, tables and figures.

    Parameters
    ----------
    replicates
        The number of walks behind Figures S4 and S5, and of sequences in one run of a table.
    table_runs
        How many such runs are pooled. Under 10,000 sequences in all, the tolerances widen.

    Examples
    --------
    >>> Chen(1000, 10).figure("S1")
    Figure S1 is not checked. The paper does not give the sites' coordinates.
    """

    def __init__(self, replicates: int, table_runs: int) -> None:
        super().__init__()
        self._sequences = replicates * table_runs
        self._few_walks = FEW_REPLICATES if replicates < _PAPERS_WALKS else None
        self._is_small = self._sequences < _USUAL_SEQUENCES
        self._table_s2 = pd.Series(dtype=float)

    def equations(self, sides: pd.DataFrame, item: str) -> Blocks:
        """Identities, each a row whose two columns were worked out in different ways."""
        holds = {
            name: np.isclose(row.iloc[0], row.iloc[1], 1e-10) for name, row in sides.iterrows()
        }
        return self._verdict(published.claims(item, holds), beneath=[sides])

    def table(
        self, name: str, study: pd.DataFrame, abundances: ArrayLike, not_checked: str | None = None
    ) -> Blocks:
        """One of Tables S2 to S5, from an `encounter.study` whose cases are labelled (m, a, b)."""
        rows = published.printed("chen_tables_s2_s5").set_index(["table", "m", "beta_a", "beta_b"])
        printed = rows.loc[name, list(_ROWS)].rename_axis(columns="quantity").stack()
        ours = study[list(_ROWS)].stack().rename_axis(printed.index.names)
        quantity = printed.index.get_level_values("quantity")
        spread_of_v = rows.loc[name, "sample_se"].reindex(printed.index.droplevel("quantity"))
        spread = pd.Series(spread_of_v.to_numpy() * quantity.map(_SPREADS), printed.index)
        allowed = tolerances.widened(
            pd.Series(quantity.map(_TOLERANCES), printed.index),
            spread / self._sequences**0.5,
            spread / _USUAL_SEQUENCES**0.5,
        )
        wrong = _wrong_answers(study.index, np.asarray(abundances, float))
        if name == "S2":
            self._table_s2 = ours
        elif len(self._table_s2):
            wrong["Table S2's community agrees too, so this is that check again."] = self._table_s2
        comparison = published.compare(
            f"Table {name}",
            printed,
            ours,
            allowed,
            not_checked=not_checked,
            wrong=wrong,
        )
        if name == "S4":
            item = "Table S4, on a smaller Pasoh sample"
            comparison = replace(comparison, item=item, kind=SUBSTITUTE)
        written = cells(comparison, ours, 3, printed=not not_checked).reset_index(name="text")
        written["beta"] = [f"beta({row.beta_a}, {row.beta_b})" for row in written.itertuples()]
        shown = written.pivot(index=["m", "quantity"], columns="beta", values="text")
        shown = shown[written["beta"].unique()].reindex(list(_ROWS), level="quantity")
        return self._verdict(
            comparison, beneath=[shown.rename(index=_ROWS)], is_small=self._is_small
        )

    def robustness(self, fixed: float, redrawn: float) -> Blocks:
        """Whether redrawing π at each step changes the spread of v from that of a `fixed` π."""
        why = (
            "Redrawing π at each step is the Markov model with the mean π, so the tables test no "
            "departure from it."
        )
        holds = {"the simulation violates the Markov model": abs(redrawn / fixed - 1) > 0.1}
        too_few = FEW_REPLICATES if self._is_small else None
        item = "The test of robustness"
        return self._verdict(published.claims(item, holds, differs=why, not_checked=too_few))

    def figure(self, name: str) -> Blocks:
        """Figure S1, S2 or S3. Our copy has neither their values nor what they show."""
        why = "The paper does not give the sites' coordinates." if name == "S1" else NO_VALUES
        return self._unchecked(f"Figure {name}", why)

    def table_s1(self) -> Blocks:
        """The settings of the point processes."""
        return self._unchecked("Table S1", "It holds settings, which we use, and no results.")

    def joined(self, figure: str, walks: pd.DataFrame) -> Blocks:
        """Figure S4 or S5, from columns of the separate and the joined v, with σ² as the index.

        The paper says that the two are similar, which we take to mean within 5% on average.
        """
        holds = {}
        for variance, (separate, joined) in walks.groupby(level=0).mean().iterrows():
            holds[f"σ² = {variance}: the two ways are similar"] = abs(joined / separate - 1) < 0.05
        item = f"Figure {figure}"
        return self._verdict(published.claims(item, holds, not_checked=self._few_walks))


def _wrong_answers(cases: pd.Index, abundances: np.ndarray) -> dict[str, pd.Series]:
    """The tables' values if chance matches, or the covariance of pairs, were left out."""
    chance = (abundances**2).sum() / abundances.sum() ** 2
    no_chance: dict[Hashable, float] = {}
    no_covariance: dict[Hashable, float] = {}
    for m, a, b in cases:
        pi, pairs = a / (a + b), m - 1
        mean = pi + (1 - pi) * chance
        # Independent pairs would make the number of matches binomial.
        matches = np.arange(m)
        pmf = comb(pairs, matches) * mean**matches * (1 - mean) ** (pairs - matches)
        v = matches / pairs
        no_chance[m, a, b, "average_v"] = pi
        no_covariance[m, a, b, "sample_se"] = np.sqrt(mean * (1 - mean) / pairs)
        no_covariance[m, a, b, "estimated_se"] = pmf @ np.sqrt(v * (1 - v) / pairs)
    return {
        "An index that left out matches by chance agrees too.": pd.Series(no_chance),
        "A variance that left out the covariances agrees too.": pd.Series(no_covariance),
    }
