"""Refitting several detection functions, each of which serves its own share of the detections."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from popwidgets.common.arrays import Array
from popwidgets.distance.detection import search


class Solution(NamedTuple):
    """Each part's fitted curve."""

    parts: tuple[search.Solution, ...]
    aic: float

    @property
    def is_spike(self) -> bool:
        return any(part.is_spike for part in self.parts)


@dataclass(frozen=True)
class Refitter:
    """Fits every part again, for the bootstrap."""

    parts: tuple[search.Refitter, ...]
    part_of: Array
    """Each detection's part."""

    def refit(self, counts: Array, reselect: bool) -> Solution:
        """The solution with each transect counted `counts` times."""
        solutions, aic = [], 0.0
        for part in self.parts:
            if counts[part.transect].any():
                solutions.append(part.refit(counts, reselect))
                aic += solutions[-1].aic
            else:  # none of its detections was drawn, so its estimate is 0 under any curve
                solutions.append(part.solution)
        return Solution(tuple(solutions), aic)

    def probabilities(self, solution: Solution) -> Array:
        """Each detection's p under a solution."""
        p = np.empty(len(self.part_of))
        for number, (part, fitted) in enumerate(zip(self.parts, solution.parts, strict=True)):
            p[self.part_of == number] = part.probabilities(fitted)
        return p
