"""Charts of a density surface other than its maps: each smooth's effect, and the checks."""

import altair as alt
import numpy as np
from scipy.special import ndtri

from popwidgets.charts.general import beside
from popwidgets.charts.marks import chart, curve, data, dots, layers, mark, number, tips
from popwidgets.charts.theme import GREY, INK, PALE
from popwidgets.distance import Surface
from popwidgets.tables.columns import Columns

_DASHED = {"color": GREY, "strokeDash": [4, 3], "strokeWidth": 1}
_SIZE = {"width": 250, "height": 190}


@chart
def effect(surface: Surface, smooth: str) -> alt.LayerChart:
    """How one smooth multiplies the density: a curve with its interval, or for two columns a map.

    Parameters
    ----------
    surface
        From `distance.density_surface`.
    smooth
        Its name, such as ``"s(depth)"``.

    Returns
    -------
    An Altair chart. Ticks along the foot of a curve show where the segments are.

    Examples
    --------
    >>> from popwidgets import charts, distance
    >>> surface = distance.analyse_surface("coast", key="hn", formula="s(depth)").surface
    >>> charts.surface.effect(surface, "s(depth)").title
    'The effect of depth'
    """
    table = surface.effect(smooth)
    names = [str(name) for name in table.index.names]
    at = [table.index.get_level_values(level).to_numpy(float) for level in range(len(names))]
    title = f"The effect of {' and '.join(names)}"
    if len(names) == 2:
        return _tiles(at, names, table["estimate"].to_numpy(), title)
    estimate = table["estimate"].to_numpy()
    # An interval can be endless where nothing was seen, so it is cut off well beyond the curve.
    lower = np.maximum(table["lower"].to_numpy(), estimate.min() / 10)
    upper = np.minimum(table["upper"].to_numpy(), estimate.max() * 10)
    band = mark(
        data(x=at[0], lower=lower, upper=upper),
        "area",
        {"color": PALE},
        x=number("x", names[0], scale={"zero": False, "nice": False}),
        y=number(
            "lower",
            "Density, as a multiple",
            scale={"type": "log", "nice": False},
            axis={"format": "~r", "grid": False},
        ),
        y2={"field": "upper"},
    )
    surveyed = np.sort(Columns(surface.segments.table).numbers(table.index.names[0]))
    some = surveyed[np.linspace(0, len(surveyed) - 1, min(len(surveyed), 200)).astype(int)]
    rug = mark(
        data(x=some, y=np.full(len(some), lower.min())),
        "tick",
        {"color": INK, "opacity": 0.35, "size": 7, "orient": "vertical"},
        x=number("x"),
        y=number("y"),
    )
    none = curve(at[0][[0, -1]], [1, 1], **_DASHED)
    return layers(band, none, curve(at[0], estimate), rug, title=title, **_SIZE)


def _tiles(
    at: list[np.ndarray], names: list[str], factor: np.ndarray, title: str
) -> alt.LayerChart:
    """An effect over two columns, which may be in different units, and so is not to scale."""
    half = [np.diff(np.unique(values)).min() * 0.55 for values in at]
    scale = {"zero": False, "nice": False}
    tiles = mark(
        data(
            x=at[0] - half[0], x2=at[0] + half[0], y=at[1] - half[1], y2=at[1] + half[1], f=factor
        ),
        "rect",
        None,
        x=number("x", names[0], scale=scale, axis={"grid": False}),
        y=number("y", names[1], scale=scale, axis={"grid": False}),
        x2={"field": "x2"},
        y2={"field": "y2"},
        color=number(
            "f",
            scale={"type": "log", "scheme": "viridis"},
            legend={"title": "Multiple", "format": ".2~r", "gradientLength": 170},
        ),
        tooltip=[number("f", "Multiple", format=".3~r")],
    )
    return layers(tiles, title=title, **_SIZE)


@chart
def checks(surface: Surface) -> alt.ConcatChart:
    """The residuals against the normal, and observed against expected for each transect.

    Parameters
    ----------
    surface
        From `distance.density_surface`. The quasi-Poisson gets only the second chart.

    Returns
    -------
    An Altair chart. In each, the dots follow the dashed line if the surface fits.

    Examples
    --------
    >>> from popwidgets import charts, distance
    >>> len(charts.surface.checks(distance.analyse_surface("coast", key="hn").surface).concat)
    2
    """
    parts = [_residuals(surface)] if surface.has_quantile_residuals else []
    sums = surface.observed_expected()
    sums = sums.iloc[:: max(len(sums) // 500, 1)]
    top = float(sums[["observed", "expected"]].to_numpy().max())
    each = mark(
        data(x=sums["expected"].round(1), y=sums["observed"].round(1), name=sums.index),
        "circle",
        {"size": 30},
        x=number("x", "Expected"),
        y=number("y", "Observed"),
        tooltip=tips(name="Transect", y="Observed", x="Expected"),
    )
    line = curve([0, top], [0, top], **_DASHED)
    return beside(*parts, layers(each, line, title="The amount on each transect", **_SIZE))


def _residuals(surface: Surface) -> alt.LayerChart:
    ordered = np.sort(surface.residuals()["residual"].to_numpy())
    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    ends = normal[[0, -1]]
    line = mark(
        data(x=ends, y=ends),
        "line",
        _DASHED,
        x=number("x", "If the family is right"),
        y=number("y", "Quantile residual"),
    )
    return layers(line, dots(normal, ordered, 300), title="Q-Q plot of the segments", **_SIZE)
