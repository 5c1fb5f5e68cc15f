"""What a simulated survey takes to be true: how density varies, and how detection falls."""

from collections.abc import Callable

import numpy as np

from popwidgets.common.arrays import Array
from popwidgets.distance.detection.curves import Curve, SharedParameters

SURFACES: dict[str, Callable[[Array, Array], Array]] = {
    "uniform": lambda x, y: 1 + 0 * x,
    "gradient": lambda x, y: 0.05 + x**2,
    "hotspot": lambda x, y: 0.1 + np.exp(-((x - 0.65) ** 2 + (y - 0.6) ** 2) / 0.04),
}
"""Relative densities, where x and y each run from 0 to 1."""


def chance_of_detection(distance: Array, key: str, scale: float, shape: float) -> Array:
    """g at each distance, which is in the unit of the scale."""
    return Curve(key).height(distance / scale, np.zeros(()), SharedParameters(shape, np.zeros(0)))
