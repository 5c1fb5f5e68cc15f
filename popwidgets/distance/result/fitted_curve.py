"""What a fit of one observer has, whether it is one detection function or several."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets.common.arrays import Array
from popwidgets.distance.result.fitted_model import FittedModel
from popwidgets.distance.survey.truncation import bin_of, check_cutpoints
from popwidgets.errors import DataError


@dataclass(frozen=True, repr=False, eq=False)
class FittedCurve(FittedModel):
    """A model that can be drawn as one curve over the histogram of the distances."""

    @property
    def power(self) -> int:
        """The area searched grows as distance to this power."""
        return 2 if self.survey.points else 1

    def g(self, distances: ArrayLike) -> Array:
        """The detection function, averaged over the population."""
        raise NotImplementedError

    def detections(self) -> pd.DataFrame:
        """Each detection's distance, the height `g` of its own curve there, and its `p`."""
        raise NotImplementedError

    def pdf(self, distances: ArrayLike) -> Array:
        """The fitted density of detected distances.

        Parameters
        ----------
        distances
            In the survey's unit.

        Returns
        -------
        array
            A density for each. It integrates to 1 within the truncation.

        Examples
        --------
        On lines, the density at zero is 1 over the effective strip half-width.

        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> round(fit.pdf([0]).item() * fit.effective_distance, 6)
        1.0
        """
        y, m = np.asarray(distances, float), self.power
        return self.g(y) * m * y ** (m - 1) / self.effective_distance**m

    def _heights(self) -> Array | None:
        """The detection function at each detection, if the size regression needs it."""
        return self.detections()["g"].to_numpy() if self.survey.size_bias else None

    def histogram(self) -> tuple[Array, Array]:
        """Edges and counts for a chart: the fitted bins, or up to 15 equal ones."""
        detections = self.truncated
        equal = np.linspace(
            detections.left, detections.width, min(max(round(self.n**0.5), 3), 15) + 1
        )
        edges = equal if detections.bins is None else detections.edges
        return edges, np.bincount(bin_of(detections.distance, edges), minlength=len(edges) - 1)

    def _edges_of_test(self, cutpoints: ArrayLike | None) -> Array:
        if self.truncated.bins is not None:
            if cutpoints is not None:
                raise DataError(
                    "This model was fitted to bins, and its test uses those. Omit cutpoints."
                )
            return self.truncated.edges
        if cutpoints is None:
            bins = min(max(round(self.n**0.5), 2), 30)
            return np.linspace(self.left, self.truncation, bins + 1)
        edges = check_cutpoints(cutpoints)
        if not np.allclose(edges[[0, -1]], self.truncated.edges, rtol=1e-9, atol=0):
            raise DataError(f"cutpoints must run from {self.left:g} to {self.truncation:g}.")
        return edges
