"""Every reference case, against R's Distance. docs/from-r.md explains the departures."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize

from popwidgets import distance
from tests.support import load, reference

CASES = reference("distance_real")["cases"] + reference("distance_simulated")["cases"]


def name(case):
    shown = ("key", "adjustment", "formula", "er_variance", "truncation")
    return "-".join([case["data"], *(str(case["arguments"].get(k) or "") for k in shown)])


def cases(*departures):
    return pytest.mark.parametrize(
        "case", [c for c in CASES if c.get("departure") in departures], ids=name
    )


def fitted(case):
    fit = distance.fit(load(case["data"]), **case["arguments"])
    assert (fit.n, fit.order) == (case["expected"]["n"], case["expected"]["order"])
    assert fit.truncation == approx(case["expected"]["truncation"])
    return fit


def check_tables(fit, expected, close, loose, strata=lambda stratum: True):
    """Compare estimates everywhere, and their errors in the chosen strata."""
    tables = {"density": fit.density(), "group_density": fit.density(groups=True)}
    tables |= {"abundance": fit.abundance()} if fit.has_abundance else {}
    for key, table in tables.items():
        for row in expected.get(key) or []:
            ours = table.loc[row["stratum"]]
            assert ours["estimate"] == approx(row["estimate"], rel=close)
            for column in ("se", "lower", "upper") if strata(row["stratum"]) else ():
                assert ours[column] == approx(row[column] or 0, rel=loose)


def binds(fit):
    """Whether the shape constraint holds the curve flat somewhere, or at zero at its end."""
    y = np.linspace(0, fit.truncation, 2001)
    g, u = fit.g(y), (y[1:] + y[:-1]) / 2 / fit.truncation
    return bool(fit.order) and (g[-1] < 1e-5 or (-np.diff(g) * 2000 / (u * (1 - u))).min() < 1e-2)


@cases(None)
def test_agrees_with_r(case):
    fit, expected = fitted(case), case["expected"]
    aic, close, loose = (0.1, 0.01, 0.05) if binds(fit) else (0.02, 0.003, 0.01)
    assert fit.aic == approx(expected["aic"], abs=aic)
    assert fit.loglik == approx(expected["loglik"], abs=aic / 2)
    assert fit.p == approx(expected["p"], rel=close)
    assert fit.p_se == approx(expected["p_se"], rel=loose)
    check_tables(fit, expected, close, loose)
    if not fit.order:
        assert list(fit.coefficients["estimate"]) == approx(
            expected["parameters"], rel=0.003, abs=0.01
        )
    tests = fit.gof()
    if expected.get("cvm"):
        assert tests.cvm_p == approx(expected["cvm_p"], abs=0.005)
    elif tests.bins["observed"].iloc[-1]:
        assert (tests.chi2, tests.chi2_df) == (
            approx(expected["chi2"], rel=0.01),
            expected["chi2_df"],
        )
    else:  # R leaves an empty last bin out of the test, though not out of the fit
        rest = tests.chi2 - tests.bins["expected"].iloc[-1]
        assert (rest, tests.chi2_df - 1) == (
            approx(expected["chi2"], rel=0.01),
            expected["chi2_df"],
        )


@cases("integral")
def test_hazard_rate_is_exact_where_r_approximates(case):
    fit, expected = fitted(case), case["expected"]
    if "formula" in case["arguments"]:
        assert fit.aic == approx(expected["aic"], abs=0.02)
        check_tables(fit, expected, 0.003, 0.01, lambda stratum: False)  # it has one transect
        return
    y = fit.detections()["distance"].to_numpy()

    def deviance(theta):
        shape, scale = np.exp(theta)

        def g(x):
            return -np.expm1(-(np.minimum(scale / np.maximum(x, 1e-300), 1e9) ** min(shape, 30)))

        return -2 * np.log(g(y) / integrate.quad(g, 0, fit.truncation, epsrel=1e-11)[0]).sum()

    best = optimize.minimize(deviance, expected["parameters"], method="Nelder-Mead", tol=1e-8)
    assert fit.aic == approx(best.fun + 4, abs=1e-5)
    assert fit.p == approx(expected["p"], rel=0.01)


@cases("rising")
def test_monotone_where_r_rises(case):
    """A separate constrained search, started from R's answer, finds no better monotone curve."""
    fit, expected = fitted(case), case["expected"]
    grid = np.linspace(0, fit.truncation, 1501)
    y, power = fit.detections()["distance"].to_numpy(), "transect" in case["arguments"]
    assert np.diff(fit.g(grid)).max() < 1e-8

    def g(x, theta):
        key = 1 if fit.key == "unif" else np.exp(-0.5 * (x / np.exp(theta[0])) ** 2)
        a = theta[-len(fit.order) :]
        return (
            key * (1 + np.cos(np.outer(x, fit.order) * np.pi / fit.truncation) @ a) / (1 + sum(a))
        )

    def deviance(theta):
        area = integrate.simpson(grid**power * g(grid, theta), x=grid)
        return -2 * np.log(y**power * np.maximum(g(y, theta), 1e-12) / area).sum()

    falling = {"type": "ineq", "fun": lambda theta: -1000 * np.diff(g(grid, theta))}
    best = optimize.minimize(
        deviance, expected["parameters"], method="SLSQP", constraints=falling, tol=1e-9
    )
    assert fit.aic == approx(best.fun + 2 * fit.parameters, abs=0.005)
    assert fit.aic > expected["aic"]


@cases("single-sampler")
def test_lone_transect_is_poisson(case):
    fit, expected = fitted(case), case["expected"]
    rates = fit.encounter_rate()
    lone = rates[rates["transects"] == 1]
    assert fit.aic == approx(expected["aic"], abs=0.02)
    check_tables(fit, expected, 0.003, 0.01, lambda stratum: stratum not in [*lone.index, "Total"])
    cv = np.sqrt(1 / lone["n"] + (expected["p_se"] / expected["p"]) ** 2)
    assert list(fit.density().loc[lone.index, "cv"]) == approx(list(cv), rel=1e-3)


@cases("ring")
def test_left_truncated_points_use_the_ring(case):
    fit = fitted(case)
    assert fit.aic == approx(case["expected"]["aic"], abs=0.02)
    assert fit.density().loc["Total", "estimate"] == approx(1.6929, rel=0.003)  # R's own dht2
    assert fit.gof().chi2 == approx(case["expected"]["chi2"], rel=0.01)
