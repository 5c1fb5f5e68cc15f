"""`compare_surfaces`: several surfaces of one survey, side by side."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from popwidgets.distance.result.surface import Surface
from popwidgets.errors import DataError, collect_doubts


def compare_surfaces(surfaces: Iterable[Surface], grid: pd.DataFrame | None = None) -> pd.DataFrame:
    """Rank surfaces by how well each foretells a transect from the others.

    Parameters
    ----------
    surfaces
        Of the same segments, with the same response.
    grid
        If given, each one's abundance over it is added, with the jackknife's CV.

    Returns
    -------
    DataFrame
        A row for each, best first. `held-out deviance` is `Surface.held_out_deviance`. `ΔAIC` is
        counted within the Tweedie surfaces and within the Poisson and negative binomial ones,
        since a density and a probability do not compare. With fewer than 3 transects nothing can be
        held out, and the rows keep their order.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> seen, segments = datasets.load("coast"), datasets.load("coast_segments")
    >>> fit = distance.fit(seen, truncation=1100, adjustment=None, **seen.attrs["units"])
    >>> both = [distance.density_surface(fit, segments, f, groups=True) for f in ("1", "s(depth)")]
    >>> distance.compare_surfaces(both)["formula"].tolist()
    ['s(depth, k=10)', '1']
    """
    given = list(surfaces) if isinstance(surfaces, Iterable) else [surfaces]
    if not given or not all(isinstance(surface, Surface) for surface in given):
        raise DataError("Give a list of results of distance.density_surface.")
    if not all(surface.has_the_data_of(given[0]) for surface in given):
        raise DataError(
            "Surfaces compare only if they have the same segments, transects and amounts. Check "
            "the truncation, response and groups of each."
        )
    table = pd.DataFrame([_row(surface, grid) for surface in given])
    least = table.groupby(table["family"] == "tweedie")["AIC"].transform("min")
    table.insert(5, "ΔAIC", table["AIC"] - least)
    return table.sort_values("held-out deviance", kind="stable").rename_axis("surface")


def _row(surface: Surface, grid: pd.DataFrame | None) -> dict[str, object]:
    row = {
        "formula": surface.formula,
        "family": surface.family,
        "edf": surface.edf,
        "deviance explained": surface.deviance_explained,
        "AIC": surface.aic,
        "held-out deviance": surface.held_out_deviance,
    }
    if grid is None:
        return row
    with collect_doubts():  # each surface gives its own when it is asked
        total = surface.abundance(grid, "jackknife" if surface.transects >= 3 else "standard")
    return row | dict(zip(("abundance", "cv"), np.asarray(total)[-1, [0, 2]], strict=True))
