"""Maps of stems, and layers to draw on them."""

from typing import Any

import numpy as np
import pandas as pd

from popwidgets.charts.theme import (
    GREY,
    INK,
    PALETTE,
    Chart,
    chart,
    data,
    label,
    layers,
    mark,
    number,
)
from popwidgets.spatial import StemMap, Window

SIDE = 225


def species_colours(names: Any) -> dict[str, Any]:
    """A colour channel for the field `species`. With more species than colours, colours repeat."""
    names = [str(name) for name in names]
    legend = (
        {"columns": 3 if max(map(len, names), default=0) > 3 else 9}
        if len(names) <= len(PALETTE)
        else None
    )
    legend = legend and legend | {"symbolOpacity": 1}
    return label("species", None, scale={"domain": names}, legend=legend)


def on_map(window: Window, *parts: Chart, title: str, side: float = SIDE, unit: str = "m") -> Chart:
    """Layers with fields x and y, drawn to scale within a window."""
    left, bottom = window.origin.tolist()
    ends = {"x": [left, left + window.width], "y": [bottom, bottom + window.height]}
    axes = {
        axis: number(
            axis,
            f"{axis} ({unit})",
            scale={"domain": span, "nice": False, "zero": False},
            axis={"grid": False, "tickCount": 3},
        )
        for axis, span in ends.items()
    }
    frame = mark(
        data(x=ends["x"][:1], y=ends["y"][:1], x2=ends["x"][1:], y2=ends["y"][1:]),
        "rect",
        {"filled": False, "stroke": GREY, "strokeWidth": 1},
        **axes,
        x2={"field": "x2"},
        y2={"field": "y2"},
    )
    width, height = (side * window.sides / window.sides.max()).tolist()
    return layers(frame, *parts, title=title, width=width, height=height)


def points(xy: Any, most: int = 600, species: Any = None, **style: Any) -> Chart:
    """A layer of positions, at most `most` of them, coloured by any species."""
    keep = np.sort(np.random.default_rng(0).permutation(len(xy))[:most])
    table, channels = pd.DataFrame(np.asarray(xy)[keep], columns=["x", "y"]), {}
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


def segments(ends: Any, **style: Any) -> Chart:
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
) -> Chart:
    """A map of stems in metres, coloured by `species` on request."""
    layer = points(stems.xy, most, stems.species if species else None, color=INK)
    return on_map(stems.window, layer, title=thinned(title, most, len(stems)), side=side)
