"""What `distance.fit` returns when each stratum has a detection function of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from popwidgets.common.arrays import Array
from popwidgets.common.display import Block
from popwidgets.common.estimates import Estimates, estimates
from popwidgets.distance.detection.goodness import Goodness, assess
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.fitted_curve import FittedCurve
from popwidgets.tables.columns import ColumnName
from popwidgets.tables.reading import Reading


@dataclass(frozen=True, repr=False, eq=False)
class SeparateFits(FittedCurve):
    """What `distance.fit` returns with `detection_by`. It estimates as a `Fit` does.

    Its AIC is the sum of its curves', and so compares with that of one curve for all.
    """

    by: str
    """What has a curve of its own: "stratum", or the name of a column."""
    column: ColumnName
    curves: Mapping[str, Fit]
    """The fit for each value that has a detection."""

    @property
    def _first(self) -> Fit:
        return next(iter(self.curves.values()))

    @property
    def key(self) -> str:
        """The key function, which is the same for all."""
        return self._first.key

    @property
    def adjustment(self) -> str | None:
        """The adjustment series, or None if no curve has terms."""
        return next((one.adjustment for one in self.curves.values() if one.order), None)

    @property
    def formula(self) -> str:
        """The formula of the scale, whose coefficients are each curve's own."""
        return self._first.formula

    @property
    def reading(self) -> Reading:
        """How the table was read."""
        reading = self.truncated.reading.using(self._first.design.columns, "a covariate")
        return reading.using([self.column], "what has a detection function of its own")

    @property
    def coefficients(self) -> Estimates:
        """The coefficients of every curve, each under its name."""
        each = {name: curve.coefficients for name, curve in self.curves.items()}
        index = pd.Index([f"{name}: {row}" for name, one in each.items() for row in one.index])
        rows = pd.concat(each)
        return estimates(
            index,
            rows["estimate"],
            rows["se"],
            [rows["lower"], rows["upper"]],
            unit="coefficients",
            level=self.level,
            notes={note for one in each.values() for note in one.notes},
        )

    def table(self) -> pd.DataFrame:
        """The curves side by side.

        Returns
        -------
        DataFrame
            For each: the model, its detections, its average p, its AIC and its test of fit.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, detection_by="stratum", **survey.attrs["units"])
        >>> fit.table()["n"].to_dict()
        {'North': 91, 'South': 227}
        """
        test = "C-vM p" if self.truncated.bins is None else "chi-square p"
        rows = [(c.name, c.n, c.p, c.p_se, c.aic, c.gof().p) for c in self.curves.values()]
        index = pd.Index(list(self.curves), name=self.by)
        return pd.DataFrame(rows, index, ["model", "n", "p", "se(p)", "AIC", test])

    def g(self, distances: ArrayLike) -> Array:
        """The curves averaged over the objects in the covered area. Each is in `curves`."""
        parts = [curve.n_covered * curve.g(distances) for curve in self.curves.values()]
        return np.sum(parts, axis=0) / self.n_covered

    def detections(self) -> pd.DataFrame:
        """Each detection's distance, the height `g` of its own curve there, and its `p`."""
        curves = self.curves.values()
        rows = np.concatenate([curve.truncated.rows for curve in curves])
        return pd.concat([curve.detections() for curve in curves]).iloc[np.argsort(rows)]

    def gof(self, cutpoints: ArrayLike | None = None) -> Goodness:
        """Test all the curves at once, each against its own distances. See `Fit.gof`."""
        edges = self._edges_of_test(cutpoints)
        is_exact = self.truncated.bins is None
        tests = [curve.gof(edges if is_exact else None) for curve in self.curves.values()]
        cdf = np.concatenate([test.qq["fitted"] for test in tests]) if is_exact else None
        observed = np.sum([test.bins["observed"] for test in tests], axis=0)
        expected = np.sum([test.bins["expected"] for test in tests], axis=0)
        # Adding up the counts would let one curve's excess hide another's lack.
        chi2, df = sum(test.chi2 for test in tests), sum(test.chi2_df for test in tests)
        p = float(chdtrc(df, chi2)) if df else np.nan
        return replace(assess(cdf, edges, observed, expected, 0), chi2=chi2, chi2_df=df, chi2_p=p)

    def _curve_sizes(self) -> list[tuple[int, int]]:
        return [(curve.n, curve.parameters) for curve in self.curves.values()]

    def _model_blocks(self) -> list[Block]:
        return [self.table(), self.coefficients] if self.parameters else [self.table()]


OneObserver = Fit | SeparateFits
"""A fitted model that takes detection on the line to be certain."""


def curves_of(fit: OneObserver) -> list[Fit]:
    """Its detection functions, of which there may be just one."""
    return list(fit.curves.values()) if isinstance(fit, SeparateFits) else [fit]
