"""The mixtures, the plausible range, the wording of bounds, and awkward designs."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats
from scipy.special import expit

from popwidgets import FitWarning, hidden, panels, views
from popwidgets.hidden.models.families import FAMILIES
from tests.support import load

ONE_INFLATED = {1: 154, 2: 49, 3: 38, 4: 20, 5: 6, 6: 3}  # from 300 units


def lognormal_pmf(x, log_mean, log_sd):
    sd = np.exp(log_sd)
    centre = log_mean - sd**2 / 2

    def integrand(z):
        rate = np.exp(centre + sd * z)
        return np.exp(stats.poisson.logpmf(x, rate) - z * z / 2) / np.sqrt(2 * np.pi)

    z = np.linspace(-9, 12, 8001)[:, None]
    return integrate.simpson(integrand(z), x=z[:, 0], axis=0)


def two_class_pmf(x, log_low, log_high, logit):
    low, high = (stats.poisson.pmf(x, np.exp(rate)) for rate in (log_low, log_high))
    return expit(logit) * low + expit(-logit) * high


@pytest.mark.parametrize("mean", [0.05, 1.5, 40])
@pytest.mark.parametrize("sd", [0.1, 0.8, 2, 3])
def test_the_log_normal_agrees_with_plain_integration(mean, sd):
    y = np.array([1, 2, 3, 10, 60])
    missed, *chances = lognormal_pmf(np.append(0, y), np.log(mean), np.log(sd))
    arguments = y, np.full(len(y), np.log(mean)), np.log(sd)
    assert FAMILIES["poilog"].weight(*arguments) == approx(1 / (1 - missed), rel=1e-5)
    expected = np.divide(chances, 1 - missed)
    assert np.exp(FAMILIES["poilog"].terms(*arguments).log) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "pmf", "start"),
    [("poilog", lognormal_pmf, [1, -1]), ("twoclass", two_class_pmf, [0, 1.5, 0])],
)
def test_mixtures_against_a_separate_maximisation(model, pmf, start):
    x, f = load("golf_tees").to_numpy().T

    def loss(theta):
        missed, *chances = pmf(np.append(0, x), *theta)
        return -f @ np.log(np.divide(chances, 1 - missed))

    def weight(theta):
        return 1 / (1 - pmf(np.zeros(1), *theta)[0])

    best = optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-8)
    hessian = optimize.approx_fprime(best.x, lambda t: optimize.approx_fprime(t, loss, 1e-5), 1e-4)
    slope, h = f.sum() * optimize.approx_fprime(best.x, weight), weight(best.x)
    variance = slope @ np.linalg.solve(hessian, slope) + f.sum() * h * (h - 1)
    fit = hidden.fit(load("golf_tees"), model)
    assert (fit.size, fit.loglik) == approx((f.sum() * h, -best.fun), rel=1e-6)
    assert fit.se == approx(variance**0.5, rel=1e-3)


@pytest.mark.parametrize("model", ["poilog", "twoclass"])
def test_mixtures_find_a_known_population_and_slope(model):
    rng, size = np.random.default_rng(1), 20_000
    spread = rng.lognormal(0, 0.7, size) if model == "poilog" else rng.choice([0.6, 3], size)
    x = rng.uniform(-1, 1, size)
    units = pd.DataFrame({"count": rng.poisson(spread * np.exp(0.5 * x)), "x": x})
    fit = hidden.fit(units.query("count > 0"), model, formula="~x")
    slope = fit.coefficients.loc["x"]
    assert abs(fit.size - size) < 3 * fit.se < 0.1 * size
    assert abs(slope["estimate"] - 0.5) < 3 * slope["se"]


def test_mixtures_reduce_to_the_poisson_for_even_counts():
    table = hidden.estimate({1: 30, 2: 40, 3: 25, 4: 5})
    assert set(table.loc[["poilog", "twoclass"], "note"]) == {"reduces to poisson"}
    assert table.plausible == approx(tuple(table.loc["poisson", ["lower", "upper"]]))


@pytest.mark.parametrize(("mean", "sd"), [(1.5, 0.8), (2, 1)])
def test_log_normal_rates_are_not_taken_for_negative_binomial(mean, sd):
    expected = 2000 * lognormal_pmf(np.arange(1, 40), np.log(mean), np.log(sd))
    table = hidden.estimate(dict(enumerate(expected.round().astype(int).tolist(), 1)))
    lower, upper = table.plausible
    assert table.recommended != "negbin" and lower < 2000 < upper


def test_extra_ones_leave_no_upper_limit_and_reach_the_caveat():
    table = hidden.estimate(ONE_INFLATED)
    assert table.plausible == (table.loc["oiztpoisson", "lower"], np.inf)
    assert table.plausible[0] < 300 and "extra units seen once" in table.advice
    assert repr(table).startswith("Population size: at least 294, with no useful upper limit")


def test_the_range_leads_and_does_not_depend_on_the_rows_asked_for():
    table = hidden.estimate(load("golf_tees"))
    assert table.plausible[0] < 250 < table.plausible[1]
    assert hidden.estimate(load("golf_tees"), models="chao").plausible == table.plausible
    assert views.hidden_answer(table)[0] == repr(table).splitlines()[0] == table.headline
    assert repr(panels.HiddenAnalysis("golf_tees")).endswith(table.headline)
    lower, upper = hidden.estimate(load("golf_tees"), level=0.8).plausible
    assert table.plausible[0] < lower < upper < table.plausible[1]


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        ({1: 441, 2: 189, 3: 27}, {"occasions": 3}),
        (pd.DataFrame({"count": ["1", "2", "3+"], "frequency": [40, 20, 9]}), {}),
    ],
)
def test_with_no_models_to_compare_the_range_is_the_bound(data, settings):
    table = hidden.estimate(data, **settings)
    assert table.plausible == (table.loc["chao", "lower"], np.inf)
    assert "runs upwards from the lower limit of chao" in repr(table)


def test_a_warning_when_no_model_fits():
    with pytest.warns(FitWarning, match="None of the models"):
        hidden.estimate({1: 100, 2: 400, 3: 100, 4: 5, 5: 1})


def test_a_bound_is_worded_as_one():
    table = hidden.estimate({2: 20, 3: 10})
    assert "at least 30" in table.advice and "30 to 30" not in repr(table)
    assert np.isnan(table.details()[1].loc["chao", "upper"]) and table.loc["chao", "upper"] == 30
    alone = table.fits["chao"].estimate()
    assert "at least" in repr(alone) and "upper" not in repr(alone) and "upper" in alone


@pytest.mark.parametrize(
    "formula", ["~year + I(year^2)", "~year * sex", "~sex * (year + I(year^2))"]
)
def test_shifting_a_covariate_changes_no_fit(formula):
    rng = np.random.default_rng(1)
    year = rng.integers(2015, 2021, 2000)
    count = rng.poisson(np.exp(0.8 - 0.25 * (year - 2017.5) ** 2) * rng.gamma(8, 1 / 8, 2000))
    units = pd.DataFrame({"count": count, "year": year, "sex": ["f", "m"] * 1000})[count > 0]
    raw = hidden.estimate(units, formula=formula)
    centred = hidden.estimate(units.assign(year=units["year"] - 2017), formula=formula)
    columns = ["estimate", "se", "aic"]
    pd.testing.assert_frame_equal(raw[columns], centred[columns], rtol=1e-5)
    assert raw.loc[["poisson", "negbin", "poilog"], "estimate"].notna().all()
    highest = [table.fits["negbin"].coefficients.iloc[-2] for table in (raw, centred)]
    pd.testing.assert_series_equal(*highest, rtol=1e-5)


def test_rows_that_take_occasions_as_alike_say_when_they_differ():
    table = hidden.estimate(["100"] * 80 + ["110"] * 20 + ["010"] * 10 + ["101"] * 8 + ["001"] * 4)
    assert table.loc[["chao", "binomial"], "note"].str.contains("occasions differ").all()
    assert table.plausible == (table.loc["chao_time", "lower"], np.inf)


@pytest.mark.parametrize(
    "chances, row", [([0.7, 0.15], "darroch"), ([0.6, 0.05, 0.1, 0.1], "chao_time")]
)
def test_a_formula_does_not_hide_that_the_occasions_differ(chances, row):
    rng = np.random.default_rng(1)
    seen = pd.DataFrame(rng.random((1000, len(chances))) < chances).astype(int).add_prefix("night")
    people = seen.assign(sex=rng.choice(["f", "m"], 1000))[seen.any(axis=1)]
    table = hidden.estimate(people, formula="~ sex")
    assert table.recommended == row and "without the covariates" in table.loc[row, "note"]
    assert table.loc[row, "lower"] < 1000 < table.loc[row, "upper"]
    assert hidden.estimate(people, models=["chao"]).recommended is None


def test_a_sparse_list_allows_for_widely_spread_rates():
    table = hidden.estimate({1: 95, 2: 22, 3: 3})
    assert table.plausible[1] == pytest.approx(table.loc["geometric", "upper"])


def test_the_range_allows_that_everyone_was_seen():
    counts = np.random.default_rng(1).poisson(8, 300)
    assert counts.all() and hidden.estimate(counts).plausible[0] == 300


def test_with_no_repeats_the_lower_limit_is_where_that_would_be_a_surprise():
    size = hidden.estimate({1: 50}).plausible[0]
    no_repeat = np.prod(1 - np.arange(50) / size)
    assert 0.02 < no_repeat < 0.03


def test_a_bound_is_never_worded_as_less_than_the_number_seen():
    table = hidden.estimate({1: 20, 2: 2, 3: 1}, interval="normal")
    assert table.loc["chao", "lower"] < 0
    assert int(table.advice.split("at least ")[1].split()[0]) >= 23
