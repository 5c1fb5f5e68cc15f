"""The criterion, its search, and the checks of the model that it finds."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from scipy.spatial.distance import cdist

from popwidgets.errors import ConvergenceError
from popwidgets.smoothing import checks, reml
from popwidgets.smoothing.families import FAMILIES
from popwidgets.smoothing.penalised import try_out
from tests.smoothing.support import problem, slopes, table

every_family = pytest.mark.parametrize("family", FAMILIES)


@every_family
def test_slopes_of_the_criterion_and_of_the_coefficients(family):
    model = reml.fit(problem(family))
    away = model.parameters + 0.7

    def trial(at):
        return try_out(model.problem, at, np.zeros(len(model.beta)))

    found = trial(away)
    assert found.slopes == approx(slopes(lambda at: trial(at).value, away, 1e-3), abs=1e-4)
    assert found.beta_slopes == approx(slopes(lambda at: trial(at).beta, away, 1e-3), abs=1e-5)


@every_family
def test_another_search_finds_no_lower_criterion(family):
    model = reml.fit(problem(family))
    other = optimize.minimize(
        lambda at: try_out(model.problem, at, model.beta).value,
        model.parameters - 0.5,
        method="Nelder-Mead",
    )
    assert model.reml == approx(other.fun, abs=1e-3)


def test_with_one_factor_the_answers_are_those_of_a_poisson_table():
    data = table()
    model = reml.fit(problem("poisson", "habitat", data))
    sums = data.assign(exposure=np.exp(model.problem.offset)).groupby("habitat").transform("sum")
    assert model.mu == approx(np.exp(model.problem.offset) * sums["n"] / sums["exposure"])
    assert model.edf.sum() == approx(2)
    assert model.aic == approx(4 - 2 * stats.poisson.logpmf(data["n"], model.mu).sum())


def test_counts_that_are_not_clumped_take_the_negative_binomial_to_the_poisson():
    data = table().assign(n=np.random.default_rng(3).binomial(4, 0.5, 200).astype(float))
    negbin, poisson = (reml.fit(problem(name, "s(x)", data)) for name in ("negbin", "poisson"))
    assert negbin.shape > 1e4
    assert negbin.mu == approx(poisson.mu, rel=1e-3)


@every_family
def test_the_order_of_the_rows_does_not_matter(family):
    given, order = problem(family), np.random.default_rng(4).permutation(200)
    shuffled = replace(
        given,
        matrix=given.matrix[order],
        offset=given.offset[order],
        family=FAMILIES[family](given.family.y[order]),
    )
    assert reml.fit(shuffled).mu == approx(reml.fit(given).mu[order], rel=1e-4)


def test_a_search_that_is_cut_short_gives_no_model(monkeypatch):
    monkeypatch.setattr(reml, "_MOST_STEPS", 1)
    with pytest.raises(ConvergenceError, match="did not converge"):
        reml.fit(problem("negbin"))


@pytest.mark.parametrize("family", ["poisson", "negbin", "tweedie"])
def test_quantile_residuals_of_a_true_model_are_standard_normal(family):
    rng, data = np.random.default_rng(5), table(2000)
    mean = np.exp(np.linspace(-0.3, 0.3, 2000) + data["x"] / 5 - 1)
    data["n"] = rng.poisson(mean * (rng.gamma(2, 0.5, 2000) if family == "negbin" else 1)) * 1.0
    residuals = checks.quantile_residuals(reml.fit(problem(family, "x", data)), rng)
    assert stats.kstest(residuals, "norm").pvalue > 0.05


@every_family
def test_deviance_residuals_add_up_to_the_deviance(family):
    model = reml.fit(problem(family))
    assert (checks.deviance_residuals(model) ** 2).sum() == approx(model.deviance)


def test_the_k_index_is_half_the_squared_difference_of_neighbours():
    places = table()[["x", "y"]].to_numpy()
    residuals = np.random.default_rng(6).normal(size=200)
    square = np.mean(residuals**2)
    nearest = np.argsort(cdist(places, places), axis=1)[:, 1:4]
    in_two = np.mean((residuals[:, None] - residuals[nearest]) ** 2) / 2 / square
    in_one = np.mean(np.diff(residuals[np.argsort(places[:, 0])]) ** 2) / 2 / square
    assert checks.basis_check(residuals, places).ratio == approx(in_two)
    assert checks.basis_check(residuals, places[:, :1]).ratio == approx(in_one)
    assert checks.basis_check(residuals, places).p > 0.05
    assert checks.basis_check(residuals + 2 * np.sin(places[:, 0]), places).p < 0.01


def test_autocorrelation_pairs_only_the_rows_of_one_group():
    residuals, group = np.tile([1.0, 1, -1, -1], 5), np.tile([0, 1], 10)
    assert checks.autocorrelation(residuals, group, 1) == (approx(-1), 18)
    assert checks.autocorrelation(residuals, group, 2) == (approx(1), 16)
    assert checks.autocorrelation(residuals, group, 50) == (approx(np.nan, nan_ok=True), 0)
