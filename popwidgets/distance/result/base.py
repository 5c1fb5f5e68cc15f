"""What every distance-sampling result can be asked: density, abundance, contrasts and a trend."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from popwidgets.common.arrays import Array
from popwidgets.common.display import Block, Summary
from popwidgets.common.estimates import Estimates, estimates
from popwidgets.distance.abundance import trend as trends
from popwidgets.distance.abundance.horvitz_thompson import HorvitzThompson, Variance
from popwidgets.distance.abundance.rows import NO_EFFORT, ONLY_A_PART, Request, require_transects
from popwidgets.distance.survey import Survey
from popwidgets.distance.survey.truncation import Detections
from popwidgets.errors import DataError, Doubts, raise_doubts
from popwidgets.tables.columns import ColumnName
from popwidgets.tables.reading import Reading


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summary):
    """A result that gives densities and abundances. Its kinds differ in their variance."""

    truncated: Detections
    """The detections within the truncation."""
    level: float
    """The confidence level of the intervals."""
    warnings: Doubts
    _is_resampled: ClassVar[bool] = False

    @property
    def survey(self) -> Survey:
        """The checked survey, before truncation."""
        return self.truncated.survey

    @property
    def reading(self) -> Reading:
        """How the table was read."""
        return self.truncated.reading

    @property
    def has_density(self) -> bool:
        """Whether the data record effort."""
        return self.survey.transects is not None and not self.truncated.part

    @property
    def has_abundance(self) -> bool:
        """Whether the data record effort, and an area for every stratum."""
        return self.has_density and self.survey.has_areas

    @property
    def missing(self) -> str:
        """Why there is no density or no abundance; empty if there are both."""
        transects = self.survey.transects
        if self.truncated.part:
            return ONLY_A_PART.format(self.truncated.part)
        if transects is None:
            return NO_EFFORT
        if transects.no_area:
            return f"There is no abundance, because {transects.no_area}."
        return ""

    def density(
        self,
        *,
        by: ColumnName | None = None,
        total: str | None = None,
        groups: bool = False,
        unidentified: str | None = None,
        level: float | None = None,
    ) -> Estimates:
        """Density in each stratum and in total.

        Parameters
        ----------
        by
            A column, such as species, whose values take the place of strata.
        total
            With `by`: ``"add"`` if its values are parts of one population, ``"average"`` if
            repeats.
        groups
            Count groups instead of individuals.
        unidentified
            The value of `by` whose sightings are shared among the others, pro rata.
        level
            The confidence level, if not that of the fit.

        Returns
        -------
        Estimates
            A row for each stratum or value of `by`, and then `Total`. Its `unit` says per what
            area.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.density()["estimate"].round().to_dict()
        {'North': 23.0, 'South': 83.0, 'Total': 41.0}
        """
        return self._ask(Request("density", by, total, groups, unidentified), level)

    def abundance(
        self,
        *,
        by: ColumnName | None = None,
        total: str | None = None,
        groups: bool = False,
        unidentified: str | None = None,
        level: float | None = None,
    ) -> Estimates:
        """Abundance in each stratum and in total.

        Parameters
        ----------
        by
            A column, such as species, whose values take the place of strata.
        total
            With `by`: ``"add"`` if its values are parts of one population, ``"average"`` if
            repeats.
        groups
            Count groups instead of individuals.
        unidentified
            The value of `by` whose sightings are shared among the others, pro rata.
        level
            The confidence level, if not that of the fit.

        Returns
        -------
        Estimates
            A row for each stratum or value of `by`, and then `Total`. It needs each stratum's area.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.abundance()["estimate"].round(-2).to_dict()
        {'North': 9800.0, 'South': 14900.0, 'Total': 24700.0}
        """
        return self._ask(Request("abundance", by, total, groups, unidentified), level)

    def difference(
        self,
        a: Hashable,
        b: Hashable,
        *,
        quantity: str = "density",
        level: float | None = None,
        **rows: Any,
    ) -> Estimates:
        """One row of estimates minus another.

        Parameters
        ----------
        a, b
            The names of two rows of `density` or `abundance`.
        quantity
            ``"density"`` or ``"abundance"``.
        level
            The confidence level, if not that of the fit.
        **rows
            `by`, `total`, `groups` and `unidentified`, as for `density`.

        Returns
        -------
        Estimates
            One row. Its interval allows for the detection function that the two share.

        Examples
        --------
        The south has 83 to the km², and the north 23.

        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.difference("South", "North")["estimate"].round().item()
        59.0
        """
        return self._ask(Request(quantity, contrast=("difference", a, b), **rows), level)

    def ratio(
        self,
        a: Hashable,
        b: Hashable,
        *,
        quantity: str = "density",
        level: float | None = None,
        **rows: Any,
    ) -> Estimates:
        """One row of estimates over another.

        Parameters
        ----------
        a, b
            The names of two rows of `density` or `abundance`.
        quantity
            ``"density"`` or ``"abundance"``.
        level
            The confidence level, if not that of the fit.
        **rows
            `by`, `total`, `groups` and `unidentified`, as for `density`.

        Returns
        -------
        Estimates
            One row. What the two share, such as a multiplier, cancels from its error.

        Examples
        --------
        The south has 83 to the km², and the north 23.

        >>> from popwidgets import datasets, distance
        >>> survey = datasets.load("lines")
        >>> fit = distance.fit(survey, **survey.attrs["units"])
        >>> fit.ratio("South", "North")["estimate"].round(1).item()
        3.6
        """
        return self._ask(Request(quantity, contrast=("ratio", a, b), **rows), level)

    def trend(
        self,
        *,
        times: Mapping[Hashable, float] | None = None,
        groups: bool = False,
        level: float | None = None,
    ) -> Estimates:
        """The change in density across occasions, as percent a year.

        Parameters
        ----------
        times
            Each occasion's time in years, if its label is not a year or a date.
        groups
            Count groups instead of individuals.
        level
            The confidence level, if not that of the fit.

        Returns
        -------
        Estimates
            One row, from the slope of log density on time.

        Examples
        --------
        Half as many nests a year later is a fall of 50%.

        >>> import pandas as pd
        >>> from popwidgets import distance
        >>> nests = pd.DataFrame({"year": [2020] * 4 + [2021] * 2, "Sample.Label": [1, 2] * 3})
        >>> nests = nests.assign(Effort=1000, distance=[1, 2, 3, 4, 5, 6])
        >>> fit = distance.fit(nests, key="unif", adjustment=None, occasion="year")
        >>> fit.trend()["estimate"].round().item()
        -50.0
        """
        transects, _ = require_transects(self.truncated)
        years = trends.years_of(transects.occasions.names, times)
        if why := trends.why_not(self.truncated):
            raise DataError(why)
        request = Request("density", self.survey.occasion, "average", groups, years=tuple(years))
        return trends.as_percent(self._ask(request, level))

    def _ask(self, request: Request, level: float | None) -> Estimates:
        estimator = HorvitzThompson(self.truncated, request, resampled=self._is_resampled)
        return self._answer(estimator, self.level if level is None else level)

    def _variance(self, estimator: HorvitzThompson) -> Variance:
        """The estimates, with their variance by the formulas."""
        raise NotImplementedError

    def _answer(self, estimator: HorvitzThompson, level: float) -> Estimates:
        variance = self._variance(estimator)
        se = variance.se
        method, limits = estimator.interval(variance.value, se, variance.df, level)
        notes = [f"{method} intervals; encounter-rate variance by {self.survey.er_variance}."]
        if "choice of model" in variance.parts:
            notes.append(
                "They allow for the choice of model, by each candidate's AIC weight. They can "
                "still be too low if some animals are much harder to detect, and no column says so."
            )
        return tabulate(estimator, variance.value, se, limits, level, notes, {"df": variance.df})

    def _estimate_blocks(self) -> list[Block]:
        if not self.has_density:
            return [self.missing]
        kinds = [False] if self.survey.size is None else [False, True]
        tables = [self.abundance(groups=groups) for groups in kinds] if self.has_abundance else []
        tables += [self.density(groups=groups) for groups in kinds]
        for table in tables[:-1]:  # they all have the same notes
            table.notes = ()
        return [*tables, self.missing] if self.missing else [*tables]


def tabulate(
    estimator: HorvitzThompson,
    value: Array,
    se: Array,
    limits: list[Array],
    level: float,
    notes: list[str],
    extra: Mapping[str, ArrayLike] | None = None,
) -> Estimates:
    """The table of estimates, with the estimator's own notes and warnings."""
    return estimates(
        estimator.index,
        value,
        se,
        limits,
        unit=estimator.unit,
        level=level,
        notes=[*notes, *estimator.all_notes()],
        warnings=raise_doubts(estimator.doubts),
        extra=extra,
    )
