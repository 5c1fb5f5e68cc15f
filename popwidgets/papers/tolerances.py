"""Tolerances that follow from the Monte Carlo error of a simulation."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

_FALSE_ALARMS = 0.01
"""How often chance alone may put any value of a table outside its tolerance."""


def by_chance(se: pd.Series) -> pd.Series:
    """How far each value of a table may stray, given its standard error.

    The more values there are, the further the worst of them strays, so the risk is shared out
    among them (Bonferroni's rule): 3.3 standard errors for 12 values, and 4.0 for 144.
    """
    return -ndtri(_FALSE_ALARMS / 2 / len(se)) * se


def widened(tolerance: pd.Series | float, se: pd.Series, usual_se: pd.Series) -> pd.Series:
    """A tolerance that was set for the usual simulation, with room for a smaller one's noise."""
    extra_variance = (se**2 - usual_se**2).clip(lower=0)
    return np.hypot(tolerance, by_chance(np.sqrt(extra_variance)))
