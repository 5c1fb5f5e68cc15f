"""Residuals of an additive model, and what they say of it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from popwidgets.common.arrays import Array
from popwidgets.smoothing.reml import Model

_SHUFFLES = 199


def deviance_residuals(model: Model) -> Array:
    deviances = np.maximum(model.family.deviances(model.mu, model.shape), 0)
    return np.sign(model.family.y - model.mu) * np.sqrt(deviances)


def pearson_residuals(model: Model) -> Array:
    variance = model.scale * model.family.variance(model.mu, model.shape)
    return (model.family.y - model.mu) / np.sqrt(variance)


def quantile_residuals(model: Model, rng: np.random.Generator) -> Array:
    """Residuals that are standard normal if the model is true (Dunn and Smyth 1996).

    Where the distribution function jumps, each takes a random place within the jump.
    """
    family, y = model.family, model.family.y
    high = family.cdf(y, model.mu, model.own)
    low = family.cdf(np.maximum(y - 1, 0), model.mu, model.own) if family.is_discrete else high
    share = rng.uniform(size=len(y))
    place = share * high + (1 - share) * np.where(y > 0, low, 0)
    return ndtri(np.clip(place, 1e-15, 1 - 1e-15))


class BasisCheck(NamedTuple):
    """A `ratio` below 1 means that neighbours' residuals are alike, so some pattern is left."""

    ratio: float
    p: float


def basis_check(residuals: Array, places: Array) -> BasisCheck:
    """How much residuals differ between neighbours, against how much they do when shuffled."""
    if places.shape[1] == 1:
        order = np.argsort(places[:, 0], kind="stable")
        own, others = order[:-1], order[1:]
    else:
        nearest = KDTree(places).query(places, 4)[1]
        # Of the four nearest, one is the row itself, though among ties it may not come first.
        is_self = nearest == np.arange(len(places))[:, None]
        keep = np.argsort(is_self, axis=1, kind="stable")[:, :3]
        own = np.repeat(np.arange(len(places)), 3)
        others = np.take_along_axis(nearest, keep, axis=1).ravel()

    def index(values: Array) -> float:
        return float(np.mean((values[own] - values[others]) ** 2) / 2 / np.mean(values**2))

    found, rng = index(residuals), np.random.default_rng(1)
    as_low = sum(index(rng.permutation(residuals)) <= found for _ in range(_SHUFFLES))
    return BasisCheck(found, (as_low + 1) / (_SHUFFLES + 1))


def autocorrelation(residuals: Array, group: Array, lag: int) -> tuple[float, int]:
    """The correlation of residuals that are `lag` rows apart in one group, and how many are."""
    order = np.argsort(group, kind="stable")
    first, second = order[:-lag], order[lag:]
    is_pair = group[first] == group[second]
    if is_pair.sum() < 3:
        return np.nan, int(is_pair.sum())
    centred = residuals - residuals.mean()
    products = centred[first[is_pair]] * centred[second[is_pair]]
    return float(products.mean() / centred.var()), int(is_pair.sum())
