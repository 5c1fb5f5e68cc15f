"""The likelihood, its optimum, and what a doubtful fit says."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from popwidgets import ConvergenceError, DataError, FitWarning, SmallSampleWarning, distance
from popwidgets.common.optimise import jacobian
from popwidgets.distance.detection.curves import Curve, SharedParameters
from popwidgets.distance.detection.likelihood import Likelihood
from tests.support import fit, load, total


@pytest.mark.parametrize("points", [False, True])
@pytest.mark.parametrize("shape", [0.2, 0.7, 1, 3, 14, 50])
@pytest.mark.parametrize(("scale", "low"), [(0.01, 0), (0.3, 0), (0.3, 0.4), (0.95, 0.1), (4, 0)])
def test_hazard_integral_is_exact(points, shape, scale, low):
    def integrand(s):
        return np.exp((1 + points) * s) * -np.expm1(-np.exp(min(shape * (np.log(scale) - s), 50)))

    cuts = np.linspace(np.log(low) if low else -40, 0, 200)
    exact = sum(
        integrate.quad(integrand, a, b, epsabs=0)[0] for a, b in zip(cuts, cuts[1:], strict=False)
    )
    ours = Curve("hr", points).areas(
        np.array([low]), np.ones(1), np.log([scale]), SharedParameters(shape, [])
    )
    assert ours[0, 0] == approx(exact, rel=1e-8, abs=0)


def test_interpolated_integrals_match_direct_ones():
    eta, edges, form = np.linspace(-3, 1, 500), np.array([0, 0.3, 1]), SharedParameters(4.0, [])
    direct = Curve("hr").areas(edges[:-1], edges[1:], eta[:, None], form)
    assert Curve("hr").areas_by_row(edges, eta, form) == approx(direct, rel=1e-8, abs=1e-10)


@pytest.mark.parametrize("cutpoints", [None, [0, 10, 25, 50, 80]])
@pytest.mark.parametrize(
    "curve",
    [Curve("hr", True, "cos", (2, 3)), Curve("hn", False, "herm", (4,), True), Curve("hr")],
    ids=str,
)
def test_gradient(curve, cutpoints):
    sample = fit(load("lines_groups"), formula="~wind", cutpoints=cutpoints).likelihood.distinct
    likelihood = Likelihood(sample, curve)
    theta = np.array([1] * likelihood.shapes + [-0.6, 0.1] + [0.01] * len(curve.orders))
    numeric = jacobian(lambda t: np.array(likelihood(t)[0]), theta, 1e-6)
    assert likelihood(theta)[1] == approx(numeric, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_sparse_hazard_fits_reach_the_best_smooth_peak(seed):
    y = np.abs(np.random.default_rng(seed).normal(0, 0.45, 30))
    ours = distance.fit(y, truncation=1, key="hr", adjustment=None)

    def loss(theta):
        return -ours.likelihood(theta)[0]

    bounds = [(np.log(0.3), np.log(20)), (-5, 1)]
    best = optimize.differential_evolution(loss, bounds, seed=1, tol=1e-6)
    if best.x[1] < -4.99:  # no peak, but a slope towards a spike on distances near zero
        assert any("spike" in str(doubt) for doubt in ours.warnings)
    else:
        assert -ours.loglik <= best.fun + 1e-3


@pytest.mark.parametrize(
    ("key", "series"),
    [("hn", "cos"), ("hn", "herm"), ("hr", "poly"), ("unif", "cos"), ("unif", "poly")],
)
def test_curves_stay_monotone_on_humped_data(key, series):
    y = np.random.default_rng(1).beta(1.6, 2.5, 300)
    orders = Curve(key, False, series).usual_orders(2)
    g = distance.fit(y, truncation=1, left=0.05, key=key, adjustment=series, order=orders).g(
        np.linspace(0, 1, 5001)
    )
    assert g[0] == approx(1) and g.min() > -1e-6 and np.diff(g).max() < 1e-7


def test_unconstrained_rise_with_covariates_is_flagged():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"distance": rng.beta(2.5, 3, 400), "wind": rng.random(400)})
    with pytest.warns(FitWarning, match="rises"):
        distance.fit(table, formula="~wind", order=[2])


def test_hermite_terms_can_scale_by_sigma():
    ours = fit(load("lines"), adjustment="herm", order=4, adjustment_scale="sigma")
    log_scale, a = ours.coefficients["estimate"]
    x = 40 / np.exp(log_scale)
    assert ours.g(40)[0] == approx(
        np.exp(-x * x / 2) * (1 + a * (x**4 - 6 * x * x + 3)) / (1 + 3 * a)
    )


def test_a_spike_of_zeros_gives_an_error_and_no_number():
    with pytest.raises(ConvergenceError, match="did not converge"):
        distance.fit([0] * 60 + [1, 5, 9, 20], key="hr", adjustment=None)


def test_flat_distances_are_flagged():
    with pytest.warns(FitWarning, match="do not thin out"):
        assert distance.fit(np.sqrt(np.linspace(0, 1, 80)), adjustment=None).p == approx(
            1, abs=1e-3
        )


def test_zero_distance_at_a_point_is_used():
    table = load("points")
    tiny, zero = (
        table.assign(distance=table["distance"].mask(table.index == 0, d)) for d in (1e-9, 0)
    )
    assert fit(zero, transect="point").p == approx(fit(tiny, transect="point").p)
    assert np.isfinite(fit(zero, transect="point").aic)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_covariate_units_do_not_matter(factor):
    table = load("lines_groups")
    plain, scaled = (
        fit(table.assign(wind=table["wind"] * f), formula="~wind") for f in (1, factor)
    )
    assert scaled.aic == approx(plain.aic, abs=1e-6)
    slopes = [
        one.coefficients.loc["log scale: wind", ["estimate", "se"]] for one in (plain, scaled)
    ]
    assert list(slopes[1] * factor) == approx(list(slopes[0]), rel=1e-5)


def test_rare_and_undetermined_levels_are_named():
    table = load("lines_groups")
    table.loc[table["distance"].between(70, 80), "observer_id"] = "far"
    table.loc[0, "observer_id"] = "rare"
    with (
        pytest.warns(SmallSampleWarning, match="rare"),
        pytest.warns(FitWarning, match="observer_idfar"),
    ):
        errors = fit(table, formula="~observer_id").coefficients["se"]
    assert np.isnan(errors["log scale: observer_idfar"]) and errors["log scale: observer_idB"] < 1


def test_covariates_must_be_present_and_known():
    table = load("lines_groups")
    with pytest.raises(DataError, match="'wind' is blank in row 3"):
        fit(table.assign(wind=table["wind"].mask(table.index == 1)), formula="~wind")
    unused = pd.Categorical(table["observer_id"], ["Z", *table["observer_id"].dropna().unique()])
    ours = fit(table.assign(observer_id=unused), formula="~observer_id")
    with pytest.raises(DataError, match=r"not fitted \(Z\)"):
        ours.predict({"observer_id": "Z"})


def test_prediction_is_the_half_normal_integral():
    ours = fit(load("lines_groups"), formula="~wind + observer_id")
    intercept, wind, b = ours.coefficients["estimate"].iloc[:3]
    sigma = np.exp(intercept + 5 * wind + b)
    p = sigma * np.sqrt(2 * np.pi) * (stats.norm.cdf(80 / sigma) - 0.5) / 80
    assert ours.predict({"wind": 5, "observer_id": "B"})["estimate"].item() == approx(p)
    assert ours.n / (1 / ours.predict()["estimate"]).sum() == approx(ours.p)


def test_uniform_key_gives_the_strip_answer():
    ours = fit(load("lines"), key="unif")
    north = ours.encounter_rate().loc["North"]
    assert ours.p == 1 and ours.density().loc["North", "estimate"] == approx(
        north["n"] / (0.16 * north["effort"])
    )
    assert "Uniform" in repr(ours) and total(ours.bootstrap(50, seed=1).density(), "se") > 0
    with pytest.raises(DataError, match="no scale"):
        fit(load("lines_groups"), key="unif", formula="~wind")


def test_bins_limit_the_parameters():
    with pytest.raises(DataError, match="2 bins"):
        fit(load("lines"), key="hr", cutpoints=[0, 30, 80])
    tests = fit(load("lines"), cutpoints=[0, 30, 80]).gof()
    assert np.isnan(tests.p) and "unavailable" in repr(tests)


def test_tiny_probabilities_are_flagged():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"kind": ["loud"] * 100 + ["quiet"] * 12})
    table["distance"] = np.abs(rng.normal(0, np.where(table["kind"] == "loud", 40, 1)))
    with pytest.warns(FitWarning, match="12 detections"):
        assert distance.fit(table, formula="~kind").p_spread()["share of estimate"].iloc[0] > 0.5


def test_fit_tests_match_scipy():
    ours = fit(load("lines"))
    sigma = np.exp(ours.coefficients["estimate"].iloc[0])
    y, cdf = ours.detections()["distance"], stats.truncnorm(0, 80 / sigma, scale=sigma).cdf
    ks, tests = stats.kstest(y, cdf, method="asymp"), ours.gof([0, 20, 50, 80])
    assert (tests.ks, tests.ks_p) == approx((ks.statistic, ks.pvalue))
    assert tests.cvm == approx(stats.cramervonmises(y, cdf).statistic)
    assert list(tests.bins["expected"]) == approx(ours.n * np.diff(cdf([0, 20, 50, 80])))


@pytest.mark.parametrize("other", [{"truncation": 70}, {"left": 1}, {"cutpoints": [0, 20, 40, 80]}])
def test_aic_across_different_data_is_refused(other):
    with pytest.raises(DataError, match="same data"):
        distance.compare(fit(load("lines")), fit(load("lines"), **other))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"key": "gamma"}, "'hn', 'hr', 'unif'"),
        ({"adjustment": "cos", "order": 3}, r"\[3\] or \[2, 3\]"),
        ({"adjustment": "poly", "order": [3]}, "even"),
        ({"order": [2]}, "needs an adjustment"),
        ({"formula": "~sqrt(Distance)"}, "cannot be a covariate"),
        ({"level": 95}, "below 1"),
        ({"er_variance": "R9"}, "R2"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(DataError, match=message):
        fit(load("lines"), **options)


def test_results_are_immutable():
    table = load("lines")
    ours = fit(table)
    before, shown = total(ours.abundance()), ours.abundance()
    table["distance"], shown["estimate"] = 0, 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        ours.loglik = 0
    assert total(ours.abundance()) == before


def test_level_is_settable_and_shown():
    ours = fit(load("lines"), level=0.8)
    narrow, wide = ours.abundance(), ours.abundance(level=0.95)
    assert total(narrow, "upper") < total(wide, "upper") and "80% intervals" in narrow._repr_html_()
    assert list(narrow.columns[:5]) == ["estimate", "se", "cv", "lower", "upper"]


@pytest.mark.parametrize("cutpoints", [None, [55, 65, 75, 85, 100]])
def test_a_curve_that_dies_before_the_left_truncation_is_never_the_best(cutpoints):
    table = load("lines_groups")
    options = {"left": 55, "truncation": 100, "cutpoints": cutpoints, "adjustment": None}
    fit = distance.fit(table, **options)
    with np.errstate(all="ignore"):
        for log_scale in np.linspace(-6, -3, 61):
            assert not fit.likelihood(np.array([log_scale]))[0] > fit.loglik
