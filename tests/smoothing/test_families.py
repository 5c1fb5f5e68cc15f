"""Each family against SciPy's distributions, and its derivatives against finite differences."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from popwidgets.smoothing import tweedie
from popwidgets.smoothing.families import FAMILIES, NegativeBinomial, Poisson, Tweedie
from tests.smoothing.support import slopes

Y = np.array([0, 0, 1, 1, 2, 5, 17.0])
MU = np.array([0.1, 2, 0.5, 3, 2, 9, 6])
OWN = {"poisson": [], "quasipoisson": [0.4], "negbin": [0.7], "tweedie": [-0.6, 0.5]}


def family_at(name):
    family, own = FAMILIES[name](Y), np.array(OWN[name])
    return family, own, family.shape(own)


def compound(y, mu, q, phi):
    """The log density of a Poisson number of gammas, summed from the first term onwards."""
    rate, j = mu ** (2 - q) / (phi * (2 - q)), np.arange(1, 20_000)
    if y == 0:
        return -rate
    gammas = stats.gamma.logpdf(y, j * (2 - q) / (q - 1), scale=phi * (q - 1) * mu ** (q - 1))
    return special.logsumexp(stats.poisson.logpmf(j, rate) + gammas)


def test_poisson_is_scipys():
    family, none = Poisson(Y), np.zeros(0)
    assert family.loglik(MU, none).value == approx(stats.poisson.logpmf(Y, MU).sum())
    assert family.cdf(Y, MU, none) == approx(stats.poisson.cdf(Y, MU))


@pytest.mark.parametrize("theta", [0.02, 1.5, 1e5])
def test_negative_binomial_is_scipys(theta):
    family, own = NegativeBinomial(Y), np.log([theta])
    theirs = stats.nbinom(theta, theta / (theta + MU))
    assert family.loglik(MU, own).value == approx(theirs.logpmf(Y).sum())
    assert family.cdf(Y, MU, own) == approx(theirs.cdf(Y))
    assert family.variance(MU, theta) == approx(theirs.var())


@pytest.mark.parametrize("unbounded_power", [-6, -1, 0, 2, 5])
@pytest.mark.parametrize("phi", [0.1, 1, 60])
def test_tweedie_density_is_the_sum_over_its_gammas(unbounded_power, phi):
    own = np.array([unbounded_power, np.log(phi)])
    amounts, means = np.array([0, 0.01, 1, 7.3, 650]), np.array([2, 0.5, 1, 20, 300])
    q = Tweedie(amounts).shape(own)
    each = [compound(y, mu, q, phi) for y, mu in zip(amounts, means, strict=True)]
    assert Tweedie(amounts).loglik(means, own).value == approx(sum(each), rel=1e-9)


def test_tweedie_distribution_function_is_the_integral_of_its_density():
    own = np.array([-0.5, 0.3])
    q, phi = Tweedie(Y).shape(own), np.exp(own[1])

    def density(y):
        return np.exp(Tweedie(np.array([y])).loglik(np.array([2.0]), own).value)

    at_zero = np.exp(compound(0, 2, q, phi))
    expected = [at_zero, at_zero + integrate.quad(density, 0, 3)[0], 1]
    assert tweedie.cdf(np.array([0, 3, 500.0]), np.full(3, 2.0), q, phi) == approx(expected)


def test_a_tweedie_series_that_is_too_long_is_given_up():
    assert tweedie.log_series(np.array([1e9]), np.ones(1), 1.1, 1e-6)[0] == -np.inf


@pytest.mark.parametrize("name", FAMILIES)
def test_slopes_in_the_linear_predictor(name):
    family, own, shape = family_at(name)
    eta = np.log(MU)
    _, scores, weights = family.kernel(eta, shape)
    of_loglik = slopes(lambda e: family.loglik(np.exp(e), own).value, eta)
    of_deviance = slopes(lambda e: family.deviances(np.exp(e), shape).sum(), eta)
    assert scores == approx(slopes(lambda e: family.kernel(e, shape)[0], eta), abs=1e-6)
    assert scores == approx(family.scale(own) * of_loglik, abs=1e-6)
    assert scores == approx(-of_deviance / 2, abs=1e-6)
    assert scores == approx((Y - MU) * MU / family.variance(MU, shape))
    assert weights == approx(-slopes(lambda e: family.kernel(e, shape)[1], eta).diagonal())
    of_weights = slopes(lambda e: family.kernel(e, shape)[2], eta).diagonal()
    assert family.weight_slope(MU, shape) == approx(of_weights, abs=1e-6)


@pytest.mark.parametrize("name", ["quasipoisson", "negbin", "tweedie"])
def test_slopes_in_the_familys_own_parameters(name):
    family, own, _ = family_at(name)
    found = family.loglik(MU, own)
    assert found.slopes == approx(slopes(lambda at: family.loglik(MU, at).value, own))
    assert found.curvature == approx(slopes(lambda at: family.loglik(MU, at).slopes, own))


@pytest.mark.parametrize("name", ["negbin", "tweedie"])
def test_slopes_of_scores_and_weights_in_the_shape(name):
    family, own, shape = family_at(name)
    numerical = slopes(lambda at: np.array(family.kernel(np.log(MU), family.shape(at))[1:]), own)
    assert np.array(family.by_shape(MU, shape)) == approx(numerical[0], abs=1e-7)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_perfect_fit_has_no_deviance(name):
    shape = family_at(name)[2]
    assert FAMILIES[name](MU).deviances(MU, shape) == approx(0, abs=1e-12)
