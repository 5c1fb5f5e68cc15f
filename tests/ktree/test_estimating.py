"""k-tree estimators, against a worked case, separate calculations and known forests."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from popwidgets import AssumptionWarning, DataError, ktree, spatial
from tests.support import load

CHECK = pd.DataFrame(
    {
        "r5": [3.1, 4.6, 2.2, 5.9, 3.8, 7.4, 2.9, 4.1, 6.3, 3.4],
        "r6": [3.5, 4.8, 2.9, 6.6, 3.9, 8.2, 3.0, 4.9, 6.5, 3.6],
    }
)


@pytest.fixture
def long():
    return load("longleaf_points")


@pytest.fixture
def r(long):
    return long["distance"].to_numpy().reshape(25, 6).copy()


def test_worked_case():
    table = ktree.estimate(CHECK, interval="normal")
    expected = {
        "morisita": 0.07985,
        "persson": 0.09986,
        "kv": 0.07603,
        "gp": 0.09924,
        "com": 0.09931,
    }
    assert dict(table["estimate"][list(expected)]) == approx(expected, abs=6e-6)
    assert table.loc["com", "se"] == approx(0.03140, abs=6e-6)
    assert table.loc["com", "upper"] == approx(0.09931 + 1.96 * 0.03140, abs=2e-5)
    assert list(ktree.com_weights(CHECK)) == approx([0.805, 0.002, 0.193, 1.5132, 2.9604], abs=6e-4)
    assert ktree.Sample(CHECK.to_numpy(), 6).alpha.item() == approx(3.737, abs=6e-4)


@pytest.mark.parametrize("shape", [0.3, 1, 4, 50])
def test_gamma_poisson_is_the_maximum_likelihood(shape):
    rng = np.random.default_rng(1)
    areas = rng.gamma(5, size=(8, 15)) / rng.gamma(shape, 1 / shape, (8, 15))
    sample = ktree.Sample(np.sqrt(areas / np.pi)[..., None], 5)
    for area, density, alpha in zip(areas, sample.gp, sample.alpha, strict=True):

        def loss(t, area=area):
            return -stats.betaprime.logpdf(area, 5, np.exp(t[0]), scale=np.exp(t[0] - t[1])).sum()

        best = optimize.minimize(
            loss, [0, 0], method="Nelder-Mead", bounds=[(-6, 12), (-20, 20)], tol=1e-9
        )
        assert density == approx(np.exp(best.x[1]), rel=1e-3)
        assert np.isinf(alpha) == (best.x[0] > 10)


def test_orbit_extrapolates_a_power_law():
    r = np.outer([1, 2, 3], np.sqrt(np.arange(1, 5)))
    areas = np.pi * np.array([1, 4, 9]) * (np.sqrt(20) - np.sqrt(np.log(2)))
    table = ktree.estimate(r)
    assert table.loc["orbit", "estimate"] == approx(4 / areas.mean()) and "approximation" in repr(
        table
    )


def test_jackknife_refits_everything(r):
    left_out = np.array([ktree.estimate(np.delete(r, i, 0))["estimate"] for i in range(25)])
    table = ktree.estimate(r)
    ratio = table["se"] / np.sqrt(24 * left_out.var(axis=0))
    assert ratio.drop("robust").to_numpy() == approx(1) and 1 <= ratio["robust"] < 1.25


def test_many_points_keep_a_sound_error():
    areas = np.random.default_rng(1).exponential(size=(5000, 4)).cumsum(axis=1)
    table = ktree.estimate(np.sqrt(areas / np.pi))
    assert table.loc["pollard", "cv"] == approx(20_000**-0.5, rel=0.15)
    assert table.to_numpy() == approx(ktree.estimate(np.sqrt(areas / np.pi)[::-1]).to_numpy())


def test_forms_and_units_agree(long, r):
    expected = ktree.estimate(r, per="ha").to_numpy()
    wide = pd.DataFrame(r[:, ::-1], columns=[f"Dist {j}" for j in range(1, 7)]).assign(
        Plot=range(25), slope=3
    )
    named = pd.DataFrame(r, columns=list("abcdef"))
    assert ktree.estimate(
        named, per="ha", columns={"distances": list("abcdef")}
    ).to_numpy() == approx(expected)
    for form in (long.sample(frac=1, random_state=1), wide, r.tolist()):
        assert ktree.estimate(form, per="ha").to_numpy() == approx(expected)
    assert ktree.estimate(r / 0.3048, unit="ft", per="ha").to_numpy() == approx(expected)
    assert list(ktree.estimate(r * 100, unit="cm")["estimate"]) == approx(expected[:, 0] / 1e8)
    assert ktree.estimate(long, k=4).equals(ktree.estimate(r[:, :4]))


def test_robust_is_free_of_scale(r):
    assert ktree.Sample(r * 7).robust * 49 == approx(ktree.Sample(r).robust)


def test_only_the_kth_distance(r):
    table = ktree.estimate(r[:, -1], k=6)
    assert list(table.index) == [
        "morisita",
        "persson",
        "gp",
        "pollard",
    ] and "Absent: kv, com" in repr(table)
    assert table.to_numpy() == approx(ktree.estimate(r).loc[table.index].to_numpy())
    with pytest.raises(DataError, match="k="):
        ktree.estimate(r[:, -1])


def test_doubtful_samples(long, r):
    with pytest.raises(DataError, match="fewer than 6 trees at 2 in rows 8, 9"):
        ktree.estimate(long.drop(index=11))
    with pytest.raises(DataError, match="is blank in row 1"):
        ktree.estimate(np.where(r == r[0, 5], np.nan, r))
    with pytest.raises(DataError, match="zero"):
        ktree.estimate(np.vstack([r, np.zeros(6)]))
    with pytest.raises(DataError, match="hold trees 1 to 2"):
        ktree.estimate(pd.DataFrame(r[:, :2], columns=["r1", "r2"]), k=6)
    with pytest.raises(DataError, match="at least 3"):
        ktree.estimate(r[:2])
    with pytest.warns(AssumptionWarning, match="com was fitted for"):
        ktree.estimate(r[:6])
    r[0, 0] = 0
    with pytest.warns(AssumptionWarning, match="A distance is zero"):
        assert "orbit" not in ktree.estimate(r).index


def test_fixed_plots_and_pollard_are_unbiased_in_a_random_forest():
    forest = {"random": spatial.poisson(spatial.Window(600, 600), 0.1, seed=1)}
    table = ktree.study(
        forest, k=[6], n=[10], estimators=["fix", "pollard"], replicates=4000, seed=1
    )
    assert table["bias"].abs().max() < 0.7
    assert list(table["rrmse"]) == approx([100 / 60**0.5, 100 / 58**0.5], rel=0.05)
    assert list(ktree.fixed_area([4, 6, 8], 100).iloc[0, :2]) == approx([0.06, 0.02 / 3**0.5])


def test_robust_covers_better_than_com_on_real_maps():
    maps = {name: spatial.StemMap.from_table(load(name)) for name in ("longleaf", "lansing", "bei")}
    options = {"k": [6], "n": [20], "intervals": [(6, 20)], "interval": "normal", "seed": 1}
    coverage = ktree.study(maps, estimators=["com", "robust"], **options)["coverage"].unstack(
        "estimator"
    )
    assert (coverage["robust"] > coverage["com"]).all() and coverage["robust"].mean() >= 0.91


def test_composites_with_more_parts_do_better():
    errors = ktree.rank_composites(forests=8, replicates=10, seed=1)["RMAB"]
    assert len(errors) == 26 and errors["gp + kv + persson"] < errors["kv + persson"]


@pytest.mark.parametrize(
    "counts, area", [([-3, 1], 1), ([3, 1], -1), ([3, 1], 0), ([3, float("nan")], 1), ([], 1)]
)
def test_fixed_plots_refuse_what_no_plot_could_give(counts, area):
    with pytest.raises(DataError, match="area must|counts must"):
        ktree.fixed_area(counts, area)


def test_the_note_says_that_robust_stays_on_the_log_scale(long):
    table = ktree.estimate(long, interval="normal")
    assert table.loc["robust", "upper"] == approx(ktree.estimate(long).loc["robust", "upper"])
    assert "robust's interval is always on the log scale" in table.notes[0]
