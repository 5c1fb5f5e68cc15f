"""The parts that charts are built from, in Vega-Lite's words: data, channels, marks and layers."""

import json
import math
from collections.abc import Callable, Mapping
from functools import wraps
from itertools import pairwise
from typing import Any, ParamSpec, TypeVar

import altair as alt
import numpy as np
import pandas as pd
from altair.utils.schemapi import debug_mode
from numpy.typing import ArrayLike

from popwidgets.charts.theme import BLUE, HEIGHT, PALE, RED, WIDTH
from popwidgets.common.arrays import Array
from popwidgets.common.display import rounded

P = ParamSpec("P")
Built = TypeVar("Built")

Source = dict[str, object]
"""The data of a chart."""
Channel = dict[str, object]
"""Which field of the data sets a position, a colour or a size, and on what scale."""


def chart(build: Callable[P, Built]) -> Callable[P, Built]:
    """Skip Altair's check of each part while a chart is built, which is most of its cost."""

    @wraps(build)
    def unchecked(*args: P.args, **kwargs: P.kwargs) -> Built:
        with debug_mode(False):
            return build(*args, **kwargs)

    return unchecked


def data(table: pd.DataFrame | None = None, **columns: ArrayLike) -> Source:
    """A table as chart data, written once as JSON so that Altair need not walk its rows."""
    if table is not None:
        rows = table.to_json(orient="records", double_precision=9)
    else:
        cells = zip(*map(_json_values, columns.values()), strict=True)
        records = [dict(zip(columns, row, strict=True)) for row in cells]
        rows = json.dumps(records, separators=(",", ":"), default=str)
    return {"values": rows, "format": {"type": "json"}}


def _json_values(column: ArrayLike) -> list[object]:
    """Values that JSON can hold. A DataFrame would do this too, but is slow to make."""
    values = np.asarray(column)
    if values.dtype.kind != "f":
        return values.tolist()
    return [float(f"{x:.9g}") if math.isfinite(x) else None for x in values.tolist()]


def number(field: str, title: str | None = None, **options: object) -> Channel:
    """A numeric channel."""
    channel: Channel = {"field": field, "type": "quantitative"}
    if title:
        channel["title"] = title
    return channel | options


def label(field: str, title: str | None = None, **options: object) -> Channel:
    """A channel of labels, which keep their order in the data."""
    return {"field": field, "type": "nominal", "title": title, "sort": None, **options}


def tips(**titles: str) -> list[Channel]:
    """A tooltip of fields with their titles, for marks whose positions would tell it badly."""
    return [{"field": field, "type": "nominal", "title": title} for field, title in titles.items()]


NO_TIP = {"value": None}


def mark(
    source: Source | None, kind: str, style: Mapping[str, object] | None = None, **channels: Any
) -> alt.Chart:
    """One layer. With no `source`, it draws the data of the chart that it becomes part of."""
    # Altair takes plain dicts much faster than its own classes, which are all that its types allow.
    look: Any = {"type": kind, **(style or {})}
    rows: Any = alt.Undefined if source is None else source
    return alt.Chart(rows, mark=look, encoding=alt.FacetedEncoding(**channels))


def layers(
    *parts: alt.Chart, title: str = "", width: float = WIDTH, height: float = HEIGHT
) -> alt.LayerChart:
    """Layers on shared axes."""
    drawn = alt.LayerChart(width=width, height=height, title=title or alt.Undefined)
    drawn.layer = list(parts)  # given to the constructor, each would be hashed and copied
    return drawn


def histogram(
    edges: Array, heights: Array, x: str, y: str, counts: Array | None = None, **scale: object
) -> alt.Chart:
    """A layer of bars between edges. `x` and `y` are the titles of the axes.

    If the heights have been scaled, the `counts` behind them are told in the tooltip.
    """
    bins = [f"{low:.4g} to {high:.4g}" for low, high in pairwise(edges)]
    told = np.round(heights, 3) if counts is None else counts
    source = data(low=edges[:-1], high=edges[1:], y=heights, bin=bins, told=told)
    return mark(
        source,
        "rect",
        {"color": PALE, "stroke": "white"},
        x=number("low", x, scale={"nice": False, "zero": False, **scale}),
        x2={"field": "high"},
        y=number("y", y),
        y2={"datum": 0},
        tooltip=tips(bin=x, told=y if counts is None else "Detections"),
    )


def curve(x: ArrayLike, y: ArrayLike, **style: object) -> alt.Chart:
    """A layer of one line, on the axes of the layers beneath it."""
    return mark(data(x=x, y=y), "line", style, x=number("x"), y=number("y"))


def dots(x: ArrayLike, y: ArrayLike, most: int = 150, **style: object) -> alt.Chart:
    """A layer of points on the axes beneath, thinned evenly to `most`."""
    x, y = np.asarray(x), np.asarray(y)
    keep = np.linspace(0, len(x) - 1, min(most, len(x))).round().astype(int)
    style = {"size": 16, "opacity": 0.7, **style}
    return mark(data(x=x[keep], y=y[keep]), "circle", style, x=number("x"), y=number("y"))


def solid(size: float) -> dict[str, object]:
    """The style of a filled, opaque point."""
    return {"filled": True, "opacity": 1, "size": size}


def interval_rows(
    table: pd.DataFrame,
    axis: str,
    *,
    edge: float,
    highlight: str | None,
    dot_size: float,
    arrow_size: float,
) -> list[alt.Chart]:
    """Layers of a line from `lower` to `upper` and a dot at the `estimate`, for each row.

    The scale, whose title is `axis`, stops at `edge`. An arrow marks an interval that runs past it.
    """
    estimate, upper = table["estimate"], table["upper"]
    has_none = estimate.isna() & table["lower"].isna()
    names = [f"{name} (none)" if none else str(name) for name, none in has_none.items()]
    source = data(
        name=names,
        lower=table["lower"].clip(upper=edge).to_numpy(),
        upper=upper.clip(upper=edge).to_numpy(),
        estimate=estimate.where(estimate <= edge).to_numpy(),
        beyond=np.where(upper > edge, edge, np.nan),
        chosen=table.index == highlight,
        figure=[rounded(float(value)) for value in estimate],
        interval=[
            f"{rounded(float(low))} to {rounded(float(high))}"
            for low, high in zip(table["lower"], upper, strict=True)
        ],
    )
    rows = {
        "y": label("name", scale={"domain": names}),
        "color": {"condition": {"test": "datum.chosen", "value": RED}, "value": BLUE},
        "tooltip": tips(name="Row", figure=axis, interval="Interval"),
    }
    start = number("lower", axis, scale={"zero": False})
    arrow = solid(arrow_size) | {"shape": "triangle-right"}
    return [
        mark(source, "rule", {"strokeWidth": 2}, x=start, x2={"field": "upper"}, **rows),
        mark(source, "point", solid(dot_size), x=number("estimate", axis), **rows),
        mark(source, "point", arrow, x=number("beyond", axis), **rows),
    ]
