"""A small simulated table, and additive models of it."""

import numpy as np
import pandas as pd

from popwidgets.smoothing.families import FAMILIES
from popwidgets.smoothing.penalised import Problem
from popwidgets.smoothing.terms import terms_of


def table(rows=200, seed=1):
    """Clumped counts `n`, whose mean varies with x, y, depth and habitat."""
    rng = np.random.default_rng(seed)
    x, y, depth = rng.uniform(0, 10, (3, rows))
    habitat = rng.choice(["open", "wood"], rows)
    mean = np.exp(np.sin(x / 2) + np.cos(y / 3) + np.sin(depth) / 2 + (habitat == "wood") / 2)
    n = rng.poisson(mean * rng.gamma(2, 0.5, rows)).astype(float)
    return pd.DataFrame({"x": x, "y": y, "depth": depth, "habitat": habitat, "n": n})


def problem(family, formula="s(x, y, k=12) + s(depth, k=6) + habitat", data=None):
    data = table() if data is None else data
    terms, y = terms_of(formula, data), data["n"].to_numpy()
    if family == "tweedie":  # amounts that are not whole
        y = np.random.default_rng(2).gamma(2 * y, 0.5)
    offset = np.linspace(-0.3, 0.3, len(y))
    return Problem(terms.matrix, offset, FAMILIES[family](y), terms.blocks, terms.restraint(y))


def slopes(function, at, step=1e-4):
    """Central differences, with a row for each entry of `at`."""
    moves = step * np.eye(len(at))
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in moves])
