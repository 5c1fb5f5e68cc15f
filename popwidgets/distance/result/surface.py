"""What `distance.density_surface` returns."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array, ratio
from popwidgets.common.display import rounded
from popwidgets.common.estimates import Estimates, estimates
from popwidgets.common.intervals import lognormal_limits, quantile
from popwidgets.distance.abundance.rows import row_names
from popwidgets.distance.result.surface_checks import CheckedSurface, one_column
from popwidgets.distance.surface import doubts, variances
from popwidgets.distance.surface import doubts_of_totals as of_totals
from popwidgets.distance.surface.grids import Grid, is_outside, read_grid
from popwidgets.distance.surface.variances import VARIANCES, Uncertainty
from popwidgets.errors import DataError, FitWarning, PopwidgetsWarning, one_of, raise_doubts
from popwidgets.smoothing.terms import places
from popwidgets.tables.columns import ColumnName

if TYPE_CHECKING:
    from popwidgets.geography import Region

_LARGEST_LOG = 300
_WILDEST = 1e6
"""How many times denser than the densest segment a cell may be."""


@dataclass(frozen=True, repr=False, eq=False)
class Surface(CheckedSurface):
    """What `distance.density_surface` returns. Show it, or print it, for a summary."""

    def abundance(
        self,
        grid: pd.DataFrame,
        variance: str = "jackknife",
        *,
        by: ColumnName | None = None,
        level: float | None = None,
    ) -> Estimates:
        """The number in some cells. For a sub-region, give just its rows of the grid.

        Parameters
        ----------
        grid
            A row for each cell, with its `area` and the formula's columns.
        variance
            ``"jackknife"`` leaves out each transect in turn, and so allows for good and bad days.
            ``"standard"`` is the interval of R's dsm, which takes the segments to be independent.
            ``"propagated"`` is like it, but suits detection that varies from segment to segment.
        by
            A column of the grid, each of whose values gets a row.
        level
            The confidence level, if not that of the detection function.

        Returns
        -------
        Estimates
            Any rows of `by`, and then `Total`. `extrapolated` is the share of each estimate that is
            in cells beyond the segments, and `cv of surface` leaves out detection.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> surface = distance.analyse_surface("coast").surface
        >>> grid = datasets.load("coast_grid")
        >>> surface.abundance(grid.assign(east=grid["x"] > 0), by="east").index.tolist()
        ['False', 'True', 'Total']
        """
        return self._sums(self._grid(grid), variance, by, level, is_density=False)

    def density(
        self,
        grid: pd.DataFrame,
        variance: str = "jackknife",
        *,
        by: ColumnName | None = None,
        level: float | None = None,
    ) -> Estimates:
        """The mean density over some cells.

        Parameters
        ----------
        grid, variance, by, level
            As for `abundance`.

        Returns
        -------
        Estimates
            The rows of `abundance`, each over its area.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> surface = distance.analyse_surface("coast").surface
        >>> surface.density(datasets.load("coast_grid")).unit
        'individuals per km²'
        """
        return self._sums(self._grid(grid), variance, by, level, is_density=True)

    def predict(
        self, grid: pd.DataFrame, variance: str = "standard", *, level: float | None = None
    ) -> Estimates:
        """The density in each cell.

        Parameters
        ----------
        grid, level
            As for `abundance`.
        variance
            As for `abundance`. One cell rests on a few transects, which is too few for the
            jackknife, so here the default is the standard variance.

        Returns
        -------
        Estimates
            Indexed as the grid is. `estimate` is the density, `abundance` is that times the
            cell's area, and `extrapolated` marks the cells beyond the segments.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> surface = distance.analyse_surface("coast").surface
        >>> grid = datasets.load("coast_grid")
        >>> cells, total = surface.predict(grid), surface.abundance(grid)
        >>> round(cells["abundance"].sum() / total.loc["Total", "estimate"], 9).item()
        1.0
        """
        cells, (error, said) = self._grid(grid), self._uncertainty(variance)
        said += doubts.about_codes(self.terms, self.segments.columns, cells.columns)
        density = self._densities(cells, error)
        of_surface, whole, df = error.of_sums(cells.matrix)
        level, se = self._level(level), density * np.sqrt(whole)
        table = estimates(
            grid.index,
            density,
            se,
            lognormal_limits(density, se, quantile(level, df)),
            unit=f"{self.things} {self.fit.units.per_area}",
            level=level,
            notes=[
                f"Log-normal intervals, from {VARIANCES[variance]}. They are for the smooth trend, "
                "and a cell's own density can be far from that if things clump."
            ],
            warnings=raise_doubts(said),
            extra={"cv of surface": np.sqrt(of_surface), "abundance": density * cells.area},
        )
        table["extrapolated"] = cells.is_extrapolated
        return table

    def effect(self, smooth: str, *, level: float | None = None) -> Estimates:
        """How one smooth multiplies the density, across the values that were surveyed.

        Parameters
        ----------
        smooth
            Its name in `smooths`, such as ``"s(depth)"``.
        level
            As for `abundance`.

        Returns
        -------
        Estimates
            Indexed by the smooth's variables. 1 is its average over the segments, on the log scale.

        Examples
        --------
        >>> from popwidgets import distance
        >>> surface = distance.analyse_surface("coast", formula="s(depth)").surface
        >>> surface.effect("s(depth)").index.names
        FrozenList(['depth'])
        """
        named = {one.name: one for one in self.terms.smooths}
        chosen = named[one_of("smooth", smooth, named)]
        surveyed = places(self.segments.columns, chosen.variables)
        steps = 100 if len(chosen.variables) == 1 else 36
        axes = [np.linspace(values.min(), values.max(), steps) for values in surveyed.T]
        where = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
        where = where[~is_outside(surveyed, where)]
        matrix, own = chosen.basis.columns(where), chosen.columns
        factor = np.exp(np.clip(matrix @ self.model.beta[own], -_LARGEST_LOG, _LARGEST_LOG))
        spread = np.sqrt(((matrix @ self.model.covariance[own, own]) * matrix).sum(axis=1))
        level = self._level(level)
        arm = np.exp(np.minimum(quantile(level) * spread, _LARGEST_LOG))
        index = pd.DataFrame(where, columns=list(chosen.variables)).set_index([*chosen.variables])
        limits = [factor / arm, factor * arm]
        unit = f"effect of {smooth} on density"
        return estimates(index.index, factor, factor * spread, limits, unit=unit, level=level)

    @property
    def coefficients(self) -> Estimates:
        """The intercept and the linear terms, on the scale of log density."""
        linear = self.terms.linear
        own, to_user = slice(len(linear.names)), linear.to_user
        value = to_user @ self.model.beta[own]
        se = np.sqrt(np.diag(to_user @ self.model.covariance[own, own] @ to_user.T))
        limits = [value + sign * quantile(self.fit.level) * se for sign in (-1, 1)]
        index = pd.Index(linear.names)
        return estimates(index, value, se, limits, unit="coefficients", level=self.fit.level)

    def export(
        self, grid: pd.DataFrame, path: str | os.PathLike[str], region: "Region | None" = None
    ) -> Path:
        """Write the grid with its predictions, for a spreadsheet or a GIS.

        Parameters
        ----------
        grid
            As for `abundance`.
        path
            A file that ends in .csv or .geojson.
        region
            For GeoJSON, the `geography.Region` whose x and y the grid has. Without one, each cell
            is a point at the grid's own `longitude` and `latitude`.

        Returns
        -------
        Path
            The file.

        Examples
        --------
        >>> import tempfile
        >>> from popwidgets import datasets, distance
        >>> surface = distance.analyse_surface("coast").surface
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     surface.export(datasets.load("coast_grid"), f"{folder}/coast.csv").name
        'coast.csv'
        """
        from popwidgets.geography import Region, writing

        if not isinstance(path, str | os.PathLike):
            raise DataError(f"path must be the name of a .csv or .geojson file; got {path!r}.")
        if region is not None and not isinstance(region, Region):
            raise DataError("region must be a result of geography.read_region.")
        return writing.write_cells(self.cells(grid), Path(path).expanduser(), region)

    def cells(self, grid: pd.DataFrame) -> pd.DataFrame:
        """The grid with its predictions beside it, as `export` writes it."""
        found = self.predict(grid)
        added = found.drop(columns="cv of surface").rename(columns={"estimate": "density"})
        own = grid.rename(columns={name: f"{name} (grid)" for name in [*added, "unit"]})
        table = own.assign(**{name: added[name].to_numpy() for name in added}, unit=found.unit)
        table.attrs = grid.attrs
        return table

    def _grid(self, grid: pd.DataFrame) -> Grid:
        return read_grid(grid, self.terms, self.segments.columns, self.fit.units.area)

    def _level(self, level: float | None) -> float:
        return self.fit.level if level is None else level

    @cached_property
    def _propagated(self) -> Uncertainty:
        return variances.propagated(self.fit, self.model, self.found.log_p_slopes)

    def _uncertainty(self, variance: str) -> tuple[Uncertainty, list[PopwidgetsWarning]]:
        if one_of("variance", variance, VARIANCES) == "standard":
            return variances.standard(self.fit, self.model), []
        if variance == "jackknife":
            error = variances.jackknife(self.fit, self.model, self._influences)
            said = of_totals.about_transects(self.fit, self.segments)
            return error, said + of_totals.about_lone_transects(self.terms, self.segments)
        moved = np.abs(np.asarray(self._propagated.shift)).max(initial=0)
        message = (
            f"The counts pull the detection function {moved:.1f} standard errors from its own fit, "
            "so the two disagree. A covariate of detection may also bear on density."
        )
        return self._propagated, [FitWarning(message)] if moved > 2 else []

    @property
    def _densest(self) -> float:
        """The highest density that was fitted to a segment."""
        return float((self.model.mu / self.found.area).max())

    def _densities(self, cells: Grid, error: Uncertainty) -> Array:
        logs = cells.matrix @ error.beta
        # Among the segments it may well sink to nothing, where they show that nothing lives.
        is_lost = (logs < -_LARGEST_LOG) & cells.is_extrapolated
        if logs.max() > np.log(_WILDEST * self._densest) or is_lost.mean() > 0.5:
            raise DataError(
                "The surface runs wild on this grid. Check that the grid and the segments have the "
                "same coordinates and units. If they do, the sightings are too few or too bunched "
                "for this model: use family='negbin', fewer terms or a smaller k."
            )
        return np.exp(np.maximum(logs, -_LARGEST_LOG))

    def _sums(
        self,
        cells: Grid,
        variance: str,
        by: ColumnName | None,
        level: float | None,
        *,
        is_density: bool,
    ) -> Estimates:
        error, said = self._uncertainty(variance)
        amounts = cells.area * self._densities(cells, error)
        codes, names = np.zeros(len(amounts), int), list[str]()
        if by is not None:
            codes, names = labels = cells.columns.labels(one_column(by))
            cells.columns.refuse_lookalikes(by, labels)

        def sums(values: Array) -> Array:
            """Over each set of cells, and then over them all."""
            return np.append(np.bincount(codes, values)[: len(names)], values.sum())

        total, area = sums(amounts), sums(cells.area)
        slopes = ratio(np.array([sums(amounts * x) for x in cells.matrix.T]), total, 0).T
        value = ratio(total, area) if is_density else total
        level = self._level(level)

        def interval(error: Uncertainty) -> tuple[Array, list[Array], Array, Array]:
            of_surface, whole, df = error.of_sums(slopes)
            se = value * np.sqrt(whole)
            return se, lognormal_limits(value, se, quantile(level, df)), np.sqrt(of_surface), df

        se, limits, of_surface, df = interval(error)
        notes = [f"Log-normal intervals, from {VARIANCES[variance]}."]
        if variance == "jackknife":
            lower, upper = interval(variances.standard(self.fit, self.model))[1]
            notes.append(
                f"The standard interval for the total is {rounded(lower[-1], 3)} to "
                f"{rounded(upper[-1], 3)}. It takes the segments to be independent."
            )
        if str(self.fit.survey.multipliers):
            notes.append(f"Estimates are divided by {self.fit.survey.multipliers}.")
        note, of_extrapolation = of_totals.about_extrapolation(cells, amounts)
        said = [*said, *of_extrapolation, *of_totals.about_scales(self.fit, self.segments, cells)]
        said += doubts.about_codes(self.terms, self.segments.columns, cells.columns)
        said += of_totals.about_repeated_cells(cells)
        said += of_totals.about_spikes(cells, amounts, self._densest)
        said += of_totals.about_small_parts(self.terms, self.segments, cells, codes)
        per_area = f"{self.things} {self.fit.units.per_area}"
        return estimates(
            pd.Index(row_names(names), name="region" if by is None else str(by)),
            value,
            se,
            limits,
            unit=per_area if is_density else f"number of {self.things}",
            level=level,
            notes=[*notes, note],
            warnings=raise_doubts(said),
            extra={
                "df": df,
                "cv of surface": of_surface,
                "area": area,
                "extrapolated": ratio(sums(amounts * cells.is_extrapolated), total),
            },
        )
