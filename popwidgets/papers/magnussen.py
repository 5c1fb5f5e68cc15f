"""What is checked of Magnussen, Fehrman and Platt (2011), on a composite k-tree estimator."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from popwidgets import ktree, published, spatial
from popwidgets.common.display import Blocks, fixed
from popwidgets.errors import DataError, one_of
from popwidgets.papers import magnussen_tables as tables
from popwidgets.papers import magnussen_text, tolerances
from popwidgets.papers.magnussen_tables import MAPPED, NAMES, NO_MAPS, PAPERS_SAMPLES, SIMULATED
from popwidgets.papers.scorecard import FEW_REPLICATES, NO_VALUES, Line, Scorecard, cells
from popwidgets.published import Comparison, Reasons
from popwidgets.replicates import Seed

_ROWS = ["fix", "morisita", "persson", "kv", "orbit", "gp", "com"]
_COMPONENTS = ["gp", "kv", "persson"]
_REAL_MAPS = "the six real maps"
_MEAN_WEIGHTS = {
    ("RANDOM", "gp", "any"): 0.23,
    ("RANDOM", "kv", "any"): 0.31,
    ("RANDOM", "persson", "any"): 0.48,
    ("UNIFORM", "gp", "any"): 0.01,
    ("UNIFORM", "kv", "any"): 0.80,
    ("UNIFORM", "persson", "any"): 0.19,
    ("MATERN", "gp", "4"): 0.75,
    ("MATERN", "gp", "8"): 0.86,
    ("MATERN", "persson", "4"): 0.23,
    ("MATERN", "persson", "8"): 0.13,
}
"""From the paper's Results, by forest, component and k."""
_WEIGHT_GAPS = {
    ("RANDOM", "gp", "any"): -0.07,
    ("RANDOM", "persson", "any"): 0.06,
    ("UNIFORM", "kv", "any"): 0.12,
    ("UNIFORM", "persson", "any"): -0.11,
}
"""Ours less the paper's, where the two are known to differ."""


class Magnussen(Scorecard):
    """The verdicts on the paper's forests, weights and study.

    Parameters
    ----------
    replicates, realisations
        The samples of each simulated forest, and the forests of each kind. Fewer than 1,000 and 20
        widen the tolerances, and leave the paper's claims about its study unchecked.
    own_column
        The paper's real map, such as ``"BCI"``, with which `own_map` compares one of yours.

    Examples
    --------
    >>> Magnussen(1000, 20).figure_5()
    Figure 5 is not checked. The paper's six real stem maps could not be had.
    """

    names = NAMES
    """What the notebook calls each estimator."""

    def __init__(self, replicates: int, realisations: int, own_column: str | None = None) -> None:
        super().__init__()
        self._replicates, self._samples = replicates, replicates * realisations
        self._own_column = own_column and one_of("own_column", own_column, MAPPED)
        is_small = self._samples < tables.USUAL_FORESTS * PAPERS_SAMPLES
        self._too_few = FEW_REPLICATES if is_small else None

    def figure_1(self, forests: Mapping[str, spatial.StemMap]) -> Blocks:
        """The one figure of the simulated forests that their recipes do not fix."""
        even = forests["UNIFORM"]
        # A tree is its own nearest, so its neighbour is the second.
        spacing = spatial.nearest(even, even.xy, 2, torus=True)[:, 1].mean()
        what = "metres between neighbours in UNIFORM"
        theirs = pd.Series({what: 4.61})
        return self._verdict(published.compare("Figure 1", theirs, {what: spacing}, relative=0.03))

    def figure_2(self, forests: Mapping[str, spatial.StemMap]) -> Blocks:
        """Pearson's test of the counts in plots."""
        p = {
            name: spatial.quadrat_test(spatial.quadrat_counts(forests[name])).p
            for name in SIMULATED
        }
        passes = "RANDOM passes as random"
        holds = {passes: p["RANDOM"] > 0.01}
        holds |= {f"{name} does not": p[name] < 0.01 for name in ("MATERN", "UNIFORM")}
        unlucky = {passes: "One random forest in 100 fails."} if p["RANDOM"] > 1e-5 else None
        statistics = published.compare(
            "Figure 2, χ² values",
            pd.Series({"UNIFORM": 22.7, "MATERN": 135.0, "FUSHAN": 1058.8, "TP96": 130.5}),
            None,
            not_checked="χ² grows with the number of plots, which the paper does not give.",
        )
        return self._verdict(_claims("Figure 2", holds, differs=unlucky), statistics)

    def figure_3(
        self, forests: Mapping[str, spatial.StemMap], sixth: Mapping[str, np.ndarray]
    ) -> Blocks:
        """How far the distances to the sixth tree are from a random forest's."""
        gap, ratio = {}, {}
        for name in SIMULATED:
            density = forests[name].density
            gap[name] = spatial.distance_test(sixth[name], 6, density).statistic
            ratio[name] = sixth[name].var() / magnussen_text.eq_8(6, density)
        holds = {
            "RANDOM is within 0.08 of the random law": gap["RANDOM"] < 0.08,
            "MATERN and UNIFORM are not": min(gap["MATERN"], gap["UNIFORM"]) > 0.08,
            "the variance ratio in MATERN is 4 to 5, once rounded": round(ratio["MATERN"])
            in (4, 5),
            "in UNIFORM it is about a fifth": round(ratio["UNIFORM"], 1) == 0.2,
        }
        return self._verdict(_claims("Figure 3", holds))

    def figure_4(self) -> Blocks:
        """Ripley's L, of which the paper's text says only how to read it."""
        return self._unchecked("Figure 4", NO_VALUES)

    def figure_5(self) -> Blocks:
        """The three Tall Pines maps."""
        return self._unchecked("Figure 5", NO_MAPS)

    def table_1(self) -> Blocks:
        """The coefficients of the weights, as printed."""
        rows = published.printed("magnussen_table1").set_index(["component", "regressor"])
        why = "We use it as printed; the 16 forests on which it was fitted could not be had."
        shown = rows["printed"].unstack()[["constant", "n", "k", "MV", "VR"]]
        shown = fixed(shown.reindex(_COMPONENTS, fill_value=0.0).rename(index=NAMES), 2)
        comparison = published.compare("Table 1", rows["printed"], None, not_checked=why)
        return self._verdict(comparison, beneath=[shown])

    def mean_weights(self, study: pd.DataFrame) -> Blocks:
        """The weights that Table 1 gives in each simulated forest, against the paper's Results."""
        by_k = study["weight"].dropna().groupby(["forest", "estimator", "k"]).mean()
        theirs = pd.Series(_MEAN_WEIGHTS).rename_axis(["forest", "component", "k"])
        ours = pd.Series(index=theirs.index, dtype=float)
        for forest, component, k in theirs.index:
            weights = by_k[forest, component]
            ours[forest, component, k] = weights.mean() if k == "any" else weights[int(k)]
        # A weight lies between 0 and 1, and varies between samples by about 0.3.
        se = pd.Series(0.3 * (1 / PAPERS_SAMPLES + 1 / self._samples) ** 0.5, theirs.index)
        allowed = tolerances.by_chance(se) + 0.005
        why = (
            "Some mean weights differ by 0.06 to 0.12. Our copy of the paper does not say over "
            "which k and n it averaged them, and those for RANDOM add up to 1.02."
        )
        gaps = ours - theirs
        known = [
            cell for cell, gap in _WEIGHT_GAPS.items() if abs(gaps[cell] - gap) <= allowed[cell]
        ]
        comparison = published.compare(
            "Mean weights",
            theirs,
            ours,
            allowed,
            differs=dict.fromkeys(known, why),
            wrong={"Equal weights agree too.": 1 / 3},
        )
        shown = by_k.groupby(["forest", "estimator"]).mean().unstack().loc[list(SIMULATED)]
        return self._verdict(
            comparison,
            beneath=[fixed(shown.rename(columns=NAMES), 2)],
            is_small=bool(self._too_few),
        )

    def table(self, number: int, study: pd.DataFrame) -> Blocks:
        """Table 2, 3 or 4 from a `ktree.study` of the simulated forests, in the paper's layout."""
        comparison = tables.compare(number, study, self._samples, self._own_column)
        shown = _laid_out(number, comparison, study)
        return self._verdict(comparison, beneath=[shown], is_small=bool(self._too_few))

    def own_map(self, stems: spatial.StemMap | None, seed: Seed) -> Blocks:
        """Run the paper's study on your map, and set it beside the values of `own_column`."""
        if not self._own_column:
            return Blocks(Line("No own_column is named, so no map of yours is compared."))
        if stems is None:
            raise DataError(f"own_column is {self._own_column!r}, but there is no own_map.")
        run = partial(
            ktree.study, {self._own_column: stems}, replicates=self._replicates, seed=seed
        )
        on_torus = run(
            estimators=["fix", "pollard", *_COMPONENTS, "com"],
            intervals=[(6, 10)],
            interval="normal",
        )
        study = pd.concat([on_torus, run(estimators=["morisita", "orbit"], torus=False)])
        parts = []
        for number in (2, 3, 4):
            comparison = tables.compare_own(
                number, study, self._own_column, self._replicates, stems
            )
            parts.append(self._verdict(comparison, beneath=[_laid_out(number, comparison, study)]))
        return Blocks(*parts)

    def figure_6(self, study: pd.DataFrame) -> Blocks:
        """What the paper says of bias, judged on the study behind Table 2."""
        size = tables.measure(2, study).abs()
        in_random = size["RANDOM"].unstack().loc[[*_COMPONENTS, "com"]]
        best_in_random = "in RANDOM the Composite is less biased than each component"
        holds = {
            "in RANDOM bias is less at k = 8 than at 4": (in_random[8] < in_random[4]).all(),
            best_in_random: in_random.mean(axis=1).idxmin() == "com",
        }
        why = "In RANDOM the exact Gamma-Poisson estimate is less biased than the Composite."
        is_gp = in_random.mean(axis=1).idxmin() == "gp"
        differs = {best_in_random: why} if is_gp else None
        return self._verdict(_claims("Figure 6", holds, differs, self._too_few))

    def figure_7(self, study: pd.DataFrame) -> Blocks:
        """What the paper says of error, judged on the study behind Table 3."""
        error = study["rrmse"].xs(20, level="n").unstack("estimator")[["fix", *_COMPONENTS, "com"]]
        mean = error.mean()
        from_five = error.query("forest != 'MATERN' and k >= 5")
        runner_up = from_five.drop(columns="fix").idxmin(axis=1)
        second = "from k = 5 the Composite is second to fixed plots in RANDOM and UNIFORM"
        holds = {
            "fixed plots are generally best": mean.idxmin() == "fix",
            "on average the Composite beats each component": mean.drop("fix").idxmin() == "com",
            second: (runner_up == "com").all(),
        }
        why = "In RANDOM and UNIFORM, Kleinn-Vilčko or Gamma-Poisson edges out the Composite."
        # Table 3 watches the size of the Composite's error.
        differs = {second: why} if runner_up.isin(["com", "kv", "gp"]).all() else None
        return self._verdict(_claims("Figure 7", holds, differs, self._too_few))

    def beside(self, number: int, ours: pd.Series) -> pd.DataFrame:
        """Values by forest, estimator and k, with Table 2's or 3's in brackets and no verdict."""
        both = pd.DataFrame({"ours": ours, "printed": tables.printed(number)}).dropna()
        text = [f"{mine:z.1f} ({theirs:.1f})" for mine, theirs in both.to_numpy()]
        return _by_forest(pd.Series(text, both.index))

    def _in_the_text(self) -> list[Comparison]:
        return magnussen_text.check()


def _claims(
    item: str, holds: Mapping[str, object], differs: Reasons = None, too_few: str | None = None
) -> Comparison:
    """Claims about the simulated forests, and the same about the real maps, which we lack."""
    unchecked = dict.fromkeys(holds, too_few) if too_few else {}
    return published.claims(
        item,
        {**holds, _REAL_MAPS: False},
        differs=differs,
        not_checked={**unchecked, _REAL_MAPS: NO_MAPS},
    )


def _by_forest(text: pd.Series) -> pd.DataFrame:
    """Tables 2 and 3 have a row for each estimator and k, and a column for each forest."""
    shown = text.unstack("forest").reindex(_ROWS, level="estimator")
    forests = [name for name in (*SIMULATED, *MAPPED) if name in shown]
    return shown[forests].rename(index=NAMES)


def _laid_out(number: int, comparison: Comparison, study: pd.DataFrame) -> pd.DataFrame:
    text = cells(comparison, tables.measure(number, study), 2 if number == 4 else 1, printed=True)
    shown = _by_forest(text)
    if number == 4:  # a row for each forest
        return shown.droplevel("k").T[[NAMES[name] for name in ("com", "kv", "gp", "fix")]]
    return shown
