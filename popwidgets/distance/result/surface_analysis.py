"""What `distance.analyse_surface` returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from popwidgets.common.display import Block, Summary
from popwidgets.common.estimates import Estimates
from popwidgets.distance.result.analysis import Analysis
from popwidgets.distance.result.surface import Surface
from popwidgets.errors import Doubts
from popwidgets.tables.reading import Reading

if TYPE_CHECKING:
    from popwidgets.geography import Region


@dataclass(frozen=True, repr=False, eq=False)
class SurfaceAnalysis(Summary):
    """What `distance.analyse_surface` returns. Show it, or print it, for a summary."""

    detection: Analysis
    """The detection function, as `fit`, with any others that were tried."""
    surface: Surface
    variance: str
    estimates: Estimates
    """The abundance."""
    density: Estimates
    cells: pd.DataFrame
    """The grid, with each cell's `density`, its `cv`, and whether it is `extrapolated`."""
    region: "Region | None"
    reading: Reading
    warnings: Doubts

    @property
    def segments(self) -> pd.DataFrame:
        """The segments, with the amount that was `observed` on each, and that `expected`."""
        amounts = self.surface.residuals("pearson")
        return self.surface.segments.table.assign(
            observed=amounts["observed"].to_numpy(), expected=amounts["expected"].to_numpy()
        )

    def export(self, path: str | os.PathLike[str]) -> Path:
        """Write the cells, for a spreadsheet or a GIS.

        Parameters
        ----------
        path
            A file that ends in .csv or .geojson.

        Returns
        -------
        Path
            The file.

        Examples
        --------
        >>> import tempfile
        >>> from popwidgets import distance
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     distance.analyse_surface("coast", key="hn").export(f"{folder}/map.geojson").name
        'map.geojson'
        """
        from popwidgets.geography import writing

        return writing.write_cells(self.cells, Path(path).expanduser(), self.region)

    def _blocks(self) -> Sequence[Block]:
        return [self.surface, self.estimates, *self.reading.warnings()]
