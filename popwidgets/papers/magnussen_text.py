"""Statements in Magnussen's text that its own tables, or a random forest, can settle."""

from math import comb

import numpy as np
from scipy.special import gamma

from popwidgets import published, spatial
from popwidgets.papers import magnussen_tables as tables
from popwidgets.published import Comparison


def eq_8(k: int, density: float) -> float:
    """The variance of the distance to the k-th tree in a random forest, as printed."""
    return (gamma(k) * gamma(k + 1) - gamma(k + 0.5) ** 2) / (np.pi * density * gamma(k) ** 2)


def check() -> list[Comparison]:
    """The verdicts on Eq. 8, and on the slips in the Introduction, the Results and Table 3."""
    return [_variance_of_distances(), _composites(), _results(), _repeated_value()]


def _variance_of_distances() -> Comparison:
    forest, points, k = spatial.paper_forest("RANDOM", seed=1), 6000, 6
    where = spatial.random_points(forest, points, seed=1)
    r = spatial.nearest(forest, where, k, torus=True)[:, -1]
    as_printed = (points * k - 1) / (np.pi * r.mean() ** 2)
    estimate = "the λ beneath it estimates the density"
    holds = {
        "Eq. 8 is the variance of the distance": np.isclose(
            r.var(), eq_8(k, forest.density), rtol=0.1
        ),
        estimate: np.isclose(as_printed, forest.density, rtol=0.1),
    }
    slip = (
        "As printed, the λ beneath Eq. 8 is about n times too large. Its squared mean should be "
        "the sum of squares."
    )
    is_n_times = np.isclose(as_printed / points, forest.density, rtol=0.1)
    return published.claims("Eq. 8", holds, misprints={estimate: slip} if is_n_times else None)


def _composites() -> Comparison:
    count = sum(comb(5, size) for size in range(2, 6))
    slip = f"Two to five of five estimators make {count} composites, as the rest of the paper says."
    return published.claims(
        "Introduction", {"there are 31 composites": count == 31}, misprints=slip
    )


def _results() -> Comparison:
    slopes = published.printed("magnussen_table1").query("regressor == 'MV'")["printed"]
    largest = tables.printed(2).xs("fix", level="estimator").abs().max()
    weight = "Gamma-Poisson's weight rises with MV"
    benchmark = "the bias of fixed plots is always under 0.05%"
    return published.claims(
        "Results",
        {weight: (slopes < 0).all(), benchmark: largest < 0.05},
        misprints={
            weight: "By Table 1, Gamma-Poisson's weight falls as MV rises; the text says it grows.",
            benchmark: f"Table 2 has fixed plots up to {largest}% off, not under 0.05%.",
        },
    )


def _repeated_value() -> Comparison:
    errors = tables.printed(3)
    by_forest = errors.xs("kv", level="estimator").unstack()
    falls = by_forest[8] < by_forest[6]
    slip = None
    if falls.drop("TP96").all() and errors["TP96", "kv", 8] == errors["TP96", "gp", 8]:
        slip = (
            f"Kleinn-Vilčko's {errors['TP96', 'kv', 8]} for TP96 at k = 8 repeats Gamma-Poisson's "
            "value. In every other forest its error falls with k."
        )
    holds = {"Kleinn-Vilčko's error in TP96 follows its trend": falls["TP96"]}
    return published.claims("Table 3, last column", holds, misprints=slip)
