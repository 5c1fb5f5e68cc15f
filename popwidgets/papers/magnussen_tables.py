"""Magnussen's Tables 2 to 4: their tolerances, and the cells that are known to differ."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from popwidgets import ktree, published
from popwidgets.papers import tolerances
from popwidgets.published import SUBSTITUTE, Comparison
from popwidgets.spatial import StemMap

NAMES = {"fix": "Fixed plots"} | ktree.IN_WORDS
SIMULATED = ("RANDOM", "MATERN", "UNIFORM")
MAPPED = {
    "BCI": (50, 0.7361),
    "FUSHAN": (25, 0.4474),
    "MIOMBO": (14.28, 0.04),
    "TP79A": (27, 0.0046),
    "TP79B": (27, 0.0083),
    "TP96": (27, 0.0208),
}
"""The paper's real maps, each with its hectares and its stems per square metre."""
NO_MAPS = "The paper's six real stem maps could not be had."
PAPERS_SAMPLES, USUAL_FORESTS = 1000, 20

_ALLOWED = {
    "fix": (1, 2.5, 1),
    "kv": (1, 3, 1),
    "persson": (2.5, 3.5, 1),
    "gp": (3, 3, 3),
    "com": (2.5, 4, 2.5),
    "morisita": (2.5, 2.5, 2.5),
    "orbit": (2.5, 2.5, 2.5),
}
"""Percentage points in each of `SIMULATED`. They allow for the paper's single forest of each."""
_BETWEEN_FORESTS = {"RANDOM": 0.7, "MATERN": 1.5, "UNIFORM": 0.4}
"""The most that a bias varies, as a standard deviation, between forests of one kind."""
_COVERAGE_PER_POINT = 0.02
"""Roughly how far a coverage moves with one point of bias, where it moves most."""

_GP = (
    "The printed Gamma-Poisson is not the exact maximum likelihood estimate, which is less biased. "
    "An optimiser may have stopped short of infinite α."
)
_COM = (
    "The Composite in RANDOM runs higher than printed. Real edges explain part of the gap; the "
    "cause of the rest is unknown."
)
_EDGES = (
    "Morisita and ORBIT in MATERN are about 5 points lower than printed. Our copy of the paper "
    "gives no rule for their edges."
)
_ORBIT = "Our ORBIT is an approximation, because the paper does not give its regression."
_DESIGN = "The printed errors of Morisita and ORBIT fit about 80 trees in all, and not 10 points."
_COVERAGE = (
    "Coverage is 4 to 6 points off in UNIFORM, even for fixed plots, and for Kleinn-Vilčko in "
    "MATERN. The cause is unknown."
)
_BY_CHANCE = "Outside the tolerance, but by less than the Monte Carlo error of our own run."
_KNOWN_GAPS: dict[tuple[int, str, str], tuple[str, dict[int, float]]] = {
    (2, "RANDOM", "gp"): (_GP, {4: -8.9, 6: -8.2, 8: -7.2}),
    (2, "UNIFORM", "gp"): (_GP, {4: -11.1}),
    (2, "RANDOM", "com"): (_COM, {4: 3.4, 6: 3.8, 8: 4.2}),
    (2, "MATERN", "morisita"): (_EDGES, {4: -4.6, 6: -4.6, 8: -4.5}),
    (2, "MATERN", "orbit"): (_EDGES, {4: -5.4, 6: -4.9, 8: -5.1}),
    (2, "RANDOM", "orbit"): (_ORBIT, {4: 2.4, 6: 2.7}),
    (3, "RANDOM", "gp"): (_GP, {4: -5.0, 6: -5.1, 8: -4.9}),
    (3, "UNIFORM", "gp"): (_GP, {4: -9.8}),
    (3, "RANDOM", "com"): (_COM, {4: 3.6}),
    (3, "RANDOM", "morisita"): (_DESIGN, {4: 5.6}),
    (3, "MATERN", "morisita"): (_DESIGN, {4: 4.2, 6: 3.3}),
    (3, "UNIFORM", "morisita"): (_DESIGN, {4: 3.1}),
    (3, "RANDOM", "orbit"): (_DESIGN, {4: 9.1, 6: 2.9}),
    (3, "MATERN", "orbit"): (_ORBIT, {4: 6.7, 6: 4.3, 8: 3.6}),
    (3, "UNIFORM", "orbit"): (_DESIGN, {4: 5.0}),
    (4, "RANDOM", "gp"): (_GP, {6: 0.12}),
    (4, "UNIFORM", "com"): (_COVERAGE, {6: 0.06}),
    (4, "UNIFORM", "kv"): (_COVERAGE, {6: 0.05}),
    (4, "UNIFORM", "fix"): (_COVERAGE, {6: 0.04}),
    (4, "MATERN", "kv"): (_COVERAGE, {6: -0.06}),
}
"""By table, forest and estimator: the reason, and for each k our value less the printed one.

A reason excuses a gap of about this size and no other, so a new fault in these cells still shows.
"""


def printed(number: int) -> pd.Series:
    """One of the tables, by forest, estimator and k, in the order of the file."""
    rows = published.printed("magnussen_tables_2_4")
    return rows[rows["table"] == number].set_index(["forest", "estimator", "k"])["printed"]


def measure(number: int, study: pd.DataFrame) -> pd.Series:
    """What a table holds, from a `ktree.study`, by forest, estimator and k."""
    if number == 2:
        designs = study.query("n in (10, 20, 30)")
        return designs["bias"].groupby(["forest", "estimator", "k"]).mean()
    return study["rrmse" if number == 3 else "coverage"].xs(10, level="n").dropna()


def compare(number: int, study: pd.DataFrame, samples: int, own_column: str | None) -> Comparison:
    """A table against `samples` of each simulated forest. `own_column` is compared elsewhere."""
    theirs = printed(number)
    theirs = theirs[theirs.index.get_level_values("forest") != own_column]
    simulated = theirs[theirs.index.isin(SIMULATED, level="forest")]
    ours = measure(number, study)
    se = _our_error(number, simulated, samples)
    usual_se = _our_error(number, simulated, USUAL_FORESTS * PAPERS_SAMPLES)
    allowed = tolerances.widened(_tolerance(number, simulated), se, usual_se)
    gaps = ours.reindex(simulated.index) - simulated
    return published.compare(
        f"Table {number}",
        theirs,
        ours,
        allowed.reindex(theirs.index),
        differs=_excuses(number, gaps, allowed, tolerances.by_chance(se)),
        not_checked=dict.fromkeys(MAPPED, NO_MAPS),
        wrong=_wrong_answers(number, simulated, ours),
    )


def compare_own(
    number: int, study: pd.DataFrame, column: str, samples: int, stems: StemMap
) -> Comparison:
    """A table's column for a real map, against a study of the user's map under that name."""
    hectares, density = MAPPED[column]
    # Another census of the plot has its area, and a density of the same order.
    has_its_area = abs(stems.window.area / 1e4 / hectares - 1) < 0.05
    is_that_plot = has_its_area and density / 2 < stems.density < density * 2
    unlike = (
        f"Your map is not the paper's {column}, which has {density} stems per m² on {hectares} ha."
    )
    theirs = printed(number).loc[[column]]
    ours = measure(number, study)
    se = _spread(number, theirs) * (1 / PAPERS_SAMPLES + 1 / samples) ** 0.5
    comparison = published.compare(
        f"Table {number}, on your map",
        theirs,
        ours,
        tolerances.by_chance(se) + (0.005 if number == 4 else 0.05),
        differs={column: f"Your map may not hold the trees that the paper's {column} did."},
        not_checked=None if is_that_plot else unlike,
        wrong=_wrong_answers(number, theirs, ours),
    )
    return replace(comparison, kind=SUBSTITUTE)


def _spread(number: int, values: pd.Series) -> pd.Series:
    """The standard deviation of what one sample adds to each value; at most the printed error."""
    if number == 4:
        return np.sqrt(values * (1 - values))
    return printed(3).reindex(values.index)


def _our_error(number: int, values: pd.Series, samples: int) -> pd.Series:
    """The Monte Carlo error of our values. `ktree.study` grows a forest for each 1,000 samples."""
    forests = np.ceil(samples / PAPERS_SAMPLES)
    between = values.index.get_level_values("forest").map(_BETWEEN_FORESTS).to_numpy()
    if number == 4:
        between = between * _COVERAGE_PER_POINT
    return np.sqrt(_spread(number, values) ** 2 / samples + between**2 / forests)


def _tolerance(number: int, values: pd.Series) -> pd.Series:
    if number == 4:
        return tolerances.by_chance(_spread(number, values) / PAPERS_SAMPLES**0.5) + 0.005
    points = [_ALLOWED[name][SIMULATED.index(forest)] for forest, name, _ in values.index]
    return pd.Series(points, values.index, float)


def _excuses(
    number: int, gaps: pd.Series, allowed: pd.Series, noise: pd.Series
) -> dict[Hashable, str]:
    """A reason for each cell whose gap is of the known size, or only just too large."""
    reasons: dict[Hashable, str] = {}
    for cell, gap in gaps.items():
        forest, estimator, k = cell
        why, known = _KNOWN_GAPS.get((number, forest, estimator), ("", {}))
        if k in known and abs(gap - known[k]) <= 2**0.5 * noise[cell]:  # the noise of two runs
            reasons[cell] = why
        elif abs(gap) <= allowed[cell] + noise[cell]:
            reasons[cell] = _BY_CHANCE
    return reasons


def _wrong_answers(number: int, theirs: pd.Series, ours: pd.Series) -> dict[str, pd.Series | float]:
    wrong: dict[str, pd.Series | float] = {}
    if number == 2:
        wrong["Any estimator with no bias agrees too."] = 0.0
    for other in ours.index.unique("estimator"):
        in_its_place = [
            np.nan if estimator == other else ours.get((forest, other, k), np.nan)
            for forest, estimator, k in theirs.index
        ]
        wrong[f"{NAMES[other]}, put in its place, agrees too."] = pd.Series(
            in_its_place, theirs.index
        )
    return wrong
