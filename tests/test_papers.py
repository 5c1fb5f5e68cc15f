"""The verdicts: that they count only evidence, and that no excuse covers a new fault."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from popwidgets import DataError, distance, encounter, hidden, papers, published, spatial
from popwidgets.papers import magnussen_tables, tolerances
from tests.support import load


def verdicts(paper, item):
    return paper.comparisons[item].table["verdict"]


def unexplained(paper):
    return sum(each.tally()["unexplained"] for each in paper.comparisons.values())


def test_verdicts():
    printed = pd.Series(1.0, list("abcdefg"))
    ours = {"a": 1.05, "b": 2, "c": 2, "d": 2, "e": 1, "g": 1}
    reasons = {
        "misprints": {"a": "x", "b": "x"},
        "differs": {"c": "y", "f": "y"},
        "not_checked": {"e": "z"},
        "wrong": {"w": {"a": 1.2, "d": 1, "g": 0.95}},
    }
    result = published.compare("T", printed, ours, 0.1, **reasons)
    assert result.table["verdict"].to_dict() == {
        "a": "reproduced",
        "b": "misprint",
        "c": "differs",
        "d": "differs",
        "e": "not checked",
        "f": "differs",
        "g": "uninformative",
    }
    assert result.tally()["unexplained"] == 2
    with pytest.raises(ValueError, match="excuse any failure"):
        published.compare("T", printed, ours, misprints="all")


def test_a_large_printed_value_is_shown_in_full():
    total = pd.Series({"North": 13225.44})
    assert "13,225" in repr(published.compare("T", total, total, 40))


def test_chance_alone_fails_about_one_table_in_a_hundred():
    errors = np.random.default_rng(1).normal(size=(20_000, 144))
    allowed = tolerances.by_chance(pd.Series(np.ones(144))).to_numpy()
    assert (np.abs(errors) > allowed).any(axis=1).mean() == approx(0.01, abs=0.003)


def test_each_repeated_value_of_millers_matches_one_that_is_counted():
    rows = published.printed("miller")
    counted = rows[rows["counted_in"].isna()].set_index(["item", "quantity"])
    for row in rows.dropna(subset="counted_in").itertuples():
        there = counted.loc[row.counted_in, row.counted_as]
        rounding = 0.5 * 0.1 ** min(there["decimals"], row.decimals)
        assert abs(there["printed"] - row.printed) <= 1.01 * rounding, row.quantity


def test_other_truncations_than_millers_are_not_checked():
    minke = load("minke")
    paper = papers.Miller(minke, load("amakihi"), 1.0, 60)
    fit = distance.fit(minke, truncation=1.0, **minke.attrs["units"])
    assert "The settings are not the paper's" in repr(paper.table_3(fit.abundance()))
    board = paper.scoreboard().table
    assert board["unexplained"].sum() == 0 and board.loc["Section 4", "not checked"] == 13


def test_running_a_cell_again_counts_nothing_twice():
    paper = papers.Chen(1000, 10)
    paper.figure("S1"), paper.figure("S1")
    assert paper.scoreboard().table["not checked"].sum() == 1


@pytest.mark.parametrize("seed", [2, 3])
def test_fewer_lists_widen_the_tolerances_but_still_catch_a_bias(seed):
    settings = product((250, 500, 1000, 2000), (1, 3, 5), (1, 1.25, 1.5, 2))
    grid = {(n, mu, s): (n, hidden.negative_binomial(mu, s)) for n, mu, s in settings}
    study = hidden.study(grid, replicates=500, seed=seed)
    paper = papers.Wongprachan(500)
    paper.table_1(study), paper.figure_3(study)
    assert unexplained(paper) == 0 and set(verdicts(paper, "Figure 3")) == {"not checked"}
    paper.table_1(study.assign(rbias=study["rbias"] + 0.01))
    assert unexplained(paper) > 100


def test_chens_tables_test_the_variance_but_not_the_community():
    betas = [(1, 9), (1, 3), (2, 3), (11, 9), (7, 3)]
    equal = np.ones(140)
    cases = {(m, a, b): (equal, (a, b), m) for m, (a, b) in product((50, 75, 100, 125), betas)}
    study = encounter.study(cases, replicates=10_000, seed=1)
    paper = papers.Chen(1000, 10)
    for name in ("S2", "S3", "S4", "S5"):
        paper.table(name, study, equal)
    assert unexplained(paper) == 0
    assert paper.scoreboard().table["kind"].tolist().count("on substitute data") == 1
    assert "reproduced" not in verdicts(paper, "Table S3").to_numpy()  # it is Table S2 again
    # As if the covariances had been left out of Eq. S9.
    paper.table("S2", study.assign(estimated_se=study["sample_se"]), equal)
    assert unexplained(paper) >= 10


def as_printed(number):
    """A study whose results are exactly those of one of Magnussen's tables."""
    values = magnussen_tables.printed(number).loc[list(magnussen_tables.SIMULATED)]
    study = pd.DataFrame({"bias": values, "rrmse": values, "coverage": values, "n": 10})
    return study.set_index("n", append=True).sort_index()


@pytest.mark.parametrize(("gap", "is_excused"), [(-5, True), (-7.5, False), (5, False)])
def test_a_known_difference_excuses_only_a_gap_of_its_size(gap, is_excused):
    study = as_printed(2)
    study.loc[("MATERN", "orbit"), "bias"] = study.loc[("MATERN", "orbit"), "bias"].to_numpy() + gap
    paper = papers.Magnussen(1000, 20)
    paper.table(2, study)
    assert set(verdicts(paper, "Table 2").sort_index()["MATERN", "orbit"]) == {"differs"}
    assert unexplained(paper) == (0 if is_excused else 3)


def test_an_estimator_with_no_bias_reproduces_nothing_of_table_2():
    paper = papers.Magnussen(1000, 20)
    paper.table(2, as_printed(2).assign(bias=0.0))
    counts = verdicts(paper, "Table 2").value_counts()
    assert "reproduced" not in counts and counts["uninformative"] == 24


def test_a_composite_that_is_only_one_of_its_parts_reproduces_nothing():
    study = as_printed(2)
    for forest in magnussen_tables.SIMULATED:
        study.loc[(forest, "com"), "bias"] = study.loc[(forest, "gp"), "bias"].to_numpy()
    paper = papers.Magnussen(1000, 20)
    paper.table(2, study)
    assert "reproduced" not in verdicts(paper, "Table 2").xs("com", level="estimator").to_numpy()


def test_your_map_is_compared_only_if_it_could_be_that_plot():
    miombo = spatial.Window(340, 420)
    paper = papers.Magnussen(30, 1, "MIOMBO")
    paper.own_map(spatial.scatter(miombo, 5713, seed=1), 1)
    assert "not checked" not in verdicts(paper, "Table 2, on your map").to_numpy()
    assert "not the paper's MIOMBO" in repr(paper.own_map(spatial.scatter(miombo, 500, seed=1), 1))


def test_a_coverage_five_monte_carlo_errors_off_is_not_reproduced():
    study = as_printed(4)
    paper = papers.Magnussen(1000, 20)
    paper.table(4, study.assign(coverage=study["coverage"] + 0.06))
    assert verdicts(paper, "Table 4")["UNIFORM", "com", 6] == "differs"


def test_your_own_column_must_be_the_papers_and_needs_a_map():
    with pytest.raises(DataError, match="own_column"):
        papers.Magnussen(1000, 20, "Pasoh")
    with pytest.raises(DataError, match="no own_map"):
        papers.Magnussen(1000, 20, "BCI").own_map(None, 1)
