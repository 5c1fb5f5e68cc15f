"""Maps of stems, and layers to draw on them."""

from collections.abc import Iterable

import altair as alt
import numpy as np
import pandas as pd

from popwidgets.charts.marks import NO_TIP, Channel, chart, data, label, layers, mark, number
from popwidgets.charts.theme import GREY, INK, PALETTE
from popwidgets.common.arrays import Array
from popwidgets.spatial import StemMap, Window

SIDE = 225
TO_SCALE = "A map, drawn to scale"
"""The description by which a live map is known to keep its shape as it grows."""


def species_colours(species: Iterable[object], legend_columns: int | None = None) -> Channel:
    """A colour channel for the field `species`. With more species than colours, colours repeat."""
    names = [str(name) for name in species]
    if len(names) > len(PALETTE):
        legend = None
    elif legend_columns:
        legend = {"columns": legend_columns}
    else:
        are_short = all(len(name) <= 3 for name in names)
        legend = {"columns": 9 if are_short else 3, "symbolOpacity": 1}
    return label("species", None, scale={"domain": names}, legend=legend)


def on_map(
    window: Window, *parts: alt.Chart, title: str, side: float = SIDE, unit: str = "m"
) -> alt.LayerChart:
    """Layers with fields x and y, drawn to scale within a window."""
    left, bottom = window.origin.tolist()
    right, top = left + window.width, bottom + window.height
    ends = {"x": [left, right], "y": [bottom, top]}
    axes = {
        axis: number(
            axis,
            f"{axis} ({unit})" if unit else axis,
            scale={"domain": span, "nice": False, "zero": False},
            axis={"grid": False, "tickCount": 3},
        )
        for axis, span in ends.items()
    }
    frame = mark(
        data(x=[left], y=[bottom], x2=[right], y2=[top]),
        "rect",
        {"filled": False, "stroke": GREY, "strokeWidth": 1},
        **axes,
        x2={"field": "x2"},
        y2={"field": "y2"},
        tooltip=NO_TIP,
    )
    width, height = (side * window.sides / window.sides.max()).tolist()
    drawn = layers(frame, *parts, title=title, width=width, height=height)
    drawn.description = TO_SCALE
    return drawn


def points(xy: Array, most: int = 600, species: Array | None = None, **style: object) -> alt.Chart:
    """A layer of positions, at most `most` of them, coloured by any species."""
    keep = np.sort(np.random.default_rng(0).permutation(len(xy))[:most])
    table = pd.DataFrame(np.asarray(xy)[keep], columns=["x", "y"])
    channels = {}
    if species is not None:
        table["species"] = np.asarray(species)[keep].astype(str)
        channels["color"] = species_colours(np.unique(species))
    return mark(
        data(table),
        "circle",
        {"size": 9, "opacity": 0.85, "clip": True, **style},
        x=number("x"),
        y=number("y"),
        **channels,
    )


def segments(ends: Array, **style: object) -> alt.Chart:
    """A layer of straight lines, each a row of x, y, x2, y2."""
    source = data(pd.DataFrame(ends, columns=["x", "y", "x2", "y2"]))
    return mark(
        source,
        "rule",
        {"clip": True, **style},
        x=number("x"),
        y=number("y"),
        x2={"field": "x2"},
        y2={"field": "y2"},
    )


def thinned(title: str, shown: int, total: int) -> str:
    """A title that admits when not every point is drawn."""
    return f"{title} ({shown:,} of {total:,} drawn)" if total > shown else title


@chart
def stem_map(
    stems: StemMap,
    *,
    title: str = "Stems",
    side: float = SIDE,
    most: int = 2500,
    species: bool = False,
) -> alt.LayerChart:
    """A map of stems in metres, coloured by `species` on request.

    Parameters
    ----------
    stems
        The map.
    title
        The heading of the chart.
    side
        The longer side of the map, in pixels.
    most
        The most stems to draw. The title says if some are left out.
    species
        Whether to give each species a colour.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import spatial
    >>> stem_map(spatial.paper_forest("RANDOM", seed=1), most=100).title
    'Stems (100 of 7,200 drawn)'
    """
    layer = points(stems.xy, most, stems.species if species else None, color=INK)
    return on_map(stems.window, layer, title=thinned(title, most, len(stems)), side=side)
