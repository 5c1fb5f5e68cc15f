"""Wongprachan's equations as printed, against plain integration, summing and differencing."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy import integrate, optimize
from scipy.special import factorial

from popwidgets import datasets, hidden, published
from popwidgets.published import Comparison

_ALPHAS = (0.3, 1.7, 4.0)
"""Not 1, at which a wrong power of α would pass."""
_SLOPE_OF_EQ_17 = "Eq. 17, with 1/h, leads to Eq. 22"


def check() -> list[Comparison]:
    """The verdicts on the paper's Sections 2 to 4."""
    balance = optimize.brentq(lambda a: hidden.TruncatedPoissonShanker(a).dispersion - 1, 1, 2)
    threshold = "the α at which the variance equals the mean"
    inverted = "Eqs. 17 and 18 must differentiate h, not 1/h; only then do they give Eq. 22."
    return [
        published.compare(
            "Section 2, dispersion", pd.Series({threshold: 1.24166}), {threshold: balance}, 5e-6
        ),
        published.claims("Section 2", _at_every_alpha(_distribution)),
        published.claims("Section 3", _at_every_alpha(_estimator)),
        published.claims("Section 4", _variance(), misprints={_SLOPE_OF_EQ_17: inverted}),
    ]


def _at_every_alpha(sides: Callable[[float], dict[str, tuple[float, float]]]) -> dict[str, bool]:
    """Whether the two sides of each equation agree at all of `_ALPHAS`."""
    agree = [
        {name: np.isclose(left, right, rtol=1e-5) for name, (left, right) in sides(a).items()}
        for a in _ALPHAS
    ]
    return pd.DataFrame(agree).all().to_dict()


def _mixture(x: int, a: float) -> float:
    """Eq. 1 averaged over Eq. 2."""

    def integrand(rate: float) -> float:
        poisson = np.exp(-rate) * rate**x / factorial(x)
        return poisson * a**2 / (a**2 + 1) * (a + rate) * np.exp(-a * rate)

    return integrate.quad(integrand, 0, np.inf)[0]


def _cubic(a: float) -> float:
    return a**3 + a**2 + 2 * a + 1


def _distribution(a: float) -> dict[str, tuple[float, float]]:
    x = np.arange(1, 300)
    eq_3 = a**2 / (a**2 + 1) * (x + a**2 + a + 1) / (a + 1.0) ** (x + 2)
    eq_4 = a**2 * (a**2 + a + x + 1) / ((a + 1.0) ** x * _cubic(a))
    mean = float(x @ eq_4)
    variance = float((x - mean) ** 2 @ eq_4)
    quintic = a**5 + a**4 + 5 * a**3 + 4 * a**2 + 6 * a + 2
    truncated = _mixture(2, a) / (1 - _mixture(0, a))
    return {
        "Eq. 3 is the mixture": (eq_3[1], _mixture(2, a)),
        "Eq. 4's last line is that without its zeros": (eq_4[1], truncated),
        "Eq. 5 is the mean": ((a + 1) ** 2 * (a**2 + 2) / (a * _cubic(a)), mean),
        "Eq. 6 is the variance": ((a + 1) ** 2 * quintic / (a * _cubic(a)) ** 2, variance),
        "Eq. 7 is their ratio": (quintic / (a * (a**2 + 2) * _cubic(a)), variance / mean),
    }


@cache
def _rabbits() -> tuple[pd.Series, pd.Series]:
    """The counts x, and their frequencies f."""
    table = datasets.load("cottontail_rabbits")
    return table["count"], table["frequency"]


def _loglik(a: float) -> float:
    """The log of Eq. 9, for the rabbits."""
    x, f = _rabbits()
    return f @ np.log(hidden.TruncatedPoissonShanker(a).pmf(x))


def _stands_for(a: float) -> float:
    """h: the number of individuals for which each seen one stands."""
    return 1 / (1 - hidden.PoissonShanker(a).pmf(0))


def _slope(function: Callable[[float], float], a: float, step: float = 1e-4) -> float:
    return (function(a + step) - function(a - step)) / (2 * step)


def _estimator(a: float) -> dict[str, tuple[float, float]]:
    x, f = _rabbits()
    n, sightings, u = f.sum(), x @ f, a**2 + a + x + 1
    eq_8 = (a + 1) ** 2 * (a**2 + 1) / _cubic(a)
    eq_10 = 2 * n * np.log(a) + f @ np.log(u) - sightings * np.log(a + 1) - n * np.log(_cubic(a))
    eq_11 = (
        2 * n / a
        + (2 * a + 1) * (f / u).sum()
        - sightings / (a + 1)
        - n * (3 * a**2 + 2 * a + 2) / _cubic(a)
    )
    return {
        "Eq. 8 is n / (1 − p₀)": (eq_8, 1 / (1 - _mixture(0, a))),
        "Eq. 10 is the log of Eq. 9": (eq_10, _loglik(a)),
        "Eq. 11 is its slope": (eq_11, _slope(_loglik, a)),
    }


def _parts_of_the_variance(a: float) -> dict[str, tuple[float, float]]:
    x, f = _rabbits()
    n, sightings, u = f.sum(), x @ f, a**2 + a + x + 1
    h = _stands_for(a)
    eq_18 = a * (a + 1) * (a**4 + a**3 + 5 * a**2 + 3 * a + 2) / _cubic(a) ** 2
    eq_19 = (
        2 * n / a**2
        - (2 * f / u).sum()
        + (2 * a + 1) ** 2 * (f / u**2).sum()
        - sightings / (a + 1) ** 2
        - n * (3 * a**4 + 4 * a**3 + 2 * a**2 - 2 * a + 2) / _cubic(a) ** 2
    )
    eq_21 = n * a**2 * (a**2 + a + 1) * (a + 1) ** 2 * (a**2 + 1) / _cubic(a) ** 2
    return {
        "Eq. 18's last line is the slope of h": (eq_18, _slope(_stands_for, a)),
        "Eq. 19 is the curvature of Eq. 10": (eq_19, -_slope(lambda b: _slope(_loglik, b), a)),
        "Eq. 21 is the variance from n": (eq_21, n * h * (h - 1)),
    }


def _variance() -> dict[str, bool]:
    fit = hidden.fit(datasets.load("cottontail_rabbits"), "shanker")
    a = fit.coefficients.loc["a", "estimate"]
    h = _stands_for(a)
    information = -_slope(lambda b: _slope(_loglik, b), a)

    def gives_eq_22(function: Callable[[float], float]) -> bool:
        variance = (fit.n * _slope(function, a)) ** 2 / information + fit.n * h * (h - 1)
        return bool(np.isclose(variance, fit.se**2, rtol=1e-4))

    return _at_every_alpha(_parts_of_the_variance) | {
        "Eq. 22 is the sum of the two parts": gives_eq_22(_stands_for),
        _SLOPE_OF_EQ_17: gives_eq_22(lambda b: 1 / _stands_for(b)),
    }
