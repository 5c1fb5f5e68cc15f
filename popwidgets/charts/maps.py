"""Maps of a region: its density, how sure that is, and the tracks of a survey. None has tiles."""

import json
from typing import TYPE_CHECKING

import altair as alt
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from popwidgets.charts.marks import NO_TIP, Source, chart, data, mark, number, tips
from popwidgets.charts.spatial import on_map, points
from popwidgets.charts.theme import GREY, INK, RED
from popwidgets.common.arrays import Array
from popwidgets.errors import DataError
from popwidgets.spatial import Window
from popwidgets.tables.columns import Columns, find_column

if TYPE_CHECKING:
    from popwidgets.geography import Region, Tracks

SIDE = 340
_MOST_CELLS = 4000
_EDGES = {"left": "datum.x -", "right": "datum.x +", "bottom": "datum.y -", "top": "datum.y +"}
_AXES = (("x", "y"), ("longitude", "latitude"), ("lon", "lat"), ("easting", "northing"))


def positions(table: pd.DataFrame) -> Array | None:
    """Rows of x and y, from the first pair of columns that gives a position."""
    for axes in _AXES:
        names = [find_column(table, axis) for axis in axes]
        if None not in names:
            return np.column_stack([Columns(table).numbers(name) for name in names])
    return None


def _placed(table: pd.DataFrame) -> Array:
    xy = positions(table)
    if xy is None or len(xy) < 2 or np.isnan(xy).any():
        raise DataError("A map needs columns x and y, with a position in each of several rows.")
    return xy


@chart
def cells(
    table: pd.DataFrame,
    column: str = "density",
    *,
    title: str = "",
    region: "Region | None" = None,
    over: tuple[alt.Chart, ...] = (),
    top: float | None = None,
    side: float = SIDE,
) -> alt.LayerChart:
    """A map of one column of a grid. A dot marks each cell that is `extrapolated`.

    Parameters
    ----------
    table
        The cells, with `x` and `y`: from `Surface.cells`, `Design.coverage` or your own.
    column
        What to colour them by. ``"cv"`` and ``"coverage"`` are shown as percentages.
    title
        The heading of the chart.
    region
        A `geography.Region`, whose outline is drawn. x and y are then in km.
    over
        Layers to draw on top, such as that of `tracks`.
    top
        The value that gets the last colour, so that two maps can share a scale.
    side
        The longer side of the map, in pixels.

    Returns
    -------
    An Altair chart. Over 4,000 cells are averaged into larger ones.

    Examples
    --------
    >>> from popwidgets import charts, datasets
    >>> charts.maps.cells(datasets.load("coast_grid"), "depth", title="Depth (m)").title
    'Depth (m)'
    """
    squares = _squares(table, column)
    half = squares["side"].to_numpy() / 2
    x, y, value = (squares[name].to_numpy() for name in ("x", "y", "value"))
    # A few wild cells, as at an edge that was not surveyed, must not leave the rest one colour.
    highest = top or min(np.nanmax(value), 2 * np.nanquantile(value, 0.95)) or np.nanmax(value)
    highest = float(f"{highest:.3g}")
    style = ".1~%" if column in ("cv", "coverage") else ",.3~r"
    is_capped = np.nanmax(value) > 1.05 * highest
    scale: dict[str, object] = {"zero": True, "nice": False}  # which a live map need not recompile
    if top or is_capped:
        scale = {"domain": [min(np.nanmin(value), 0), highest], "clamp": True}
    colour = number(
        "v",
        scale=scale | {"scheme": "magma" if column == "cv" else "viridis"},
        legend={"title": None, "format": style, "gradientLength": 190, "tickCount": 4}
        | ({"title": "Capped:"} if is_capped else {}),
    )
    # The browser works out each square's corners, which halves what is sent and saved.
    source, whole = _brief(x, y, half, value)
    tiles = mark(
        source,
        "rect",
        {"strokeWidth": 0.5},  # an edge of its own colour hides the seams
        x=number("left"),
        y=number("bottom"),
        x2={"field": "right"},
        y2={"field": "top"},
        fill=colour,
        stroke=colour | {"legend": None},
        tooltip=[number("v", column, format=style)],
    )
    tiles.transform = [
        {"calculate": f"{middle} (isValid(datum.h) ? datum.h : {whole})", "as": edge}
        for edge, middle in _EDGES.items()
    ]
    beyond = _short(squares.loc[squares["beyond"], ["x", "y"]].to_numpy(), half.max())
    dots = points(beyond, _MOST_CELLS, size=7, color="white", stroke="black", strokeWidth=0.4)
    edges = np.column_stack([x - half, y - half, x + half, y + half])
    drawn = _framed(edges.reshape(-1, 2), region, [tiles, dots], over, title, side)
    drawn.resolve = {"scale": {"stroke": "independent"}}
    return drawn


def _brief(x: Array, y: Array, half: Array, value: Array) -> tuple[Source, float]:
    """Each cell's middle and value `v`, and its half side `h` unless that is a whole cell's."""
    step = half.max()
    x, y, half = (_short(lengths, step) for lengths in (x, y, half))
    whole, rows = float(half.max()), []
    for across, up, h, v in zip(x, y, half, value, strict=True):
        if np.isfinite(v):
            own_size = {} if h == whole else {"h": h}
            rows.append({"x": across, "y": up, "v": float(f"{v:.3g}"), **own_size})
    return {"values": json.dumps(rows, separators=(",", ":")), "format": {"type": "json"}}, whole


def _short(values: Array, step: float) -> Array:
    """Positions to a hundredth of a cell or better, which keeps a saved notebook small."""
    return values.round(2 - int(np.floor(np.log10(step))))


def _squares(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """A square for each cell, or for each block of cells if there are too many to draw."""
    xy = _placed(table)
    squares = pd.DataFrame(xy, columns=["x", "y"])
    squares["value"] = Columns(table).numbers(column)
    squares["beyond"] = table["extrapolated"].to_numpy(bool) if "extrapolated" in table else False
    some = xy[:: max(len(xy) // 500, 1)]
    # Another's grid may be at a slant, so its squares overlap a little to leave no gaps.
    side = table.attrs.get("cell") or 1.1 * np.median(KDTree(xy).query(some, 2)[0][:, 1])
    if not side > 0:
        raise DataError("A map needs one row for each place, and most of these share theirs.")
    if len(xy) > _MOST_CELLS:
        side *= np.ceil(np.sqrt(len(xy) / _MOST_CELLS))
        squares[["x", "y"]] = (np.floor(xy / side) + 0.5) * side
        squares = squares.groupby(["x", "y"], as_index=False).mean()
        return squares.assign(side=side, beyond=squares["beyond"] > 0.5)
    area = find_column(table, "area")
    if area is None:
        return squares.assign(side=side)
    # A cell that the edge of the region has cut is drawn smaller.
    areas = Columns(table).numbers(area)
    return squares.assign(side=side * np.sqrt(np.minimum(areas / np.median(areas), 1)))


def _framed(
    xy: Array,
    region: "Region | None",
    beneath: list[alt.Chart],
    over: tuple[alt.Chart, ...],
    title: str,
    side: float,
) -> alt.LayerChart:
    outline = []
    if region is not None:
        xy = np.vstack([xy, np.reshape(region.outline.bounds, (2, 2))])
        edges = [shape.boundary for shape in region.strata.values()]
        outline = [_lines(np.array(edges, object), color=INK, strokeWidth=1)]
    low, size = xy.min(axis=0), np.ptp(xy, axis=0)
    window = Window(*size, *low).grown(size.max() / 80)
    unit = "" if region is None else "km"
    return on_map(window, *beneath, *outline, *over, title=title, side=side, unit=unit)


def _lines(shapes: Array, **style: object) -> alt.Chart:
    """A layer of shapely's lines, with no more corners than a screen can show."""
    import shapely

    parts = shapely.get_parts(shapes)
    extent = np.ptp(shapely.get_coordinates(parts), axis=0).max()
    parts = shapely.simplify(parts, extent / 1000)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    return mark(
        data(x=xy[:, 0].round(3), y=xy[:, 1].round(3), part=part, step=np.arange(len(xy))),
        "line",
        {"clip": True, **style},
        x=number("x"),
        y=number("y"),
        detail={"field": "part", "type": "nominal"},
        order=number("step"),
        tooltip=NO_TIP,
    )


@chart
def tracks(laid_out: "Tracks", colour: str = RED) -> alt.Chart:
    """A layer of a survey's lines or points, for the `over` of `cells`."""
    import shapely

    if laid_out.are_points or not len(laid_out.shapes):
        return points(shapely.get_coordinates(laid_out.shapes), 5000, color=colour, size=16)
    return _lines(laid_out.shapes, color=colour, strokeWidth=1.4)


@chart
def sightings(
    segments: pd.DataFrame,
    *,
    title: str = "What was seen on each segment",
    region: "Region | None" = None,
    side: float = SIDE,
) -> alt.LayerChart:
    """A map of the survey itself: a dot for each segment, and a circle for what was seen there.

    Parameters
    ----------
    segments
        With `x`, `y` and `observed`, as the `segments` of `distance.analyse_surface` have.
    title, region, side
        As in `cells`.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import charts, distance
    >>> mapped = distance.analyse_surface("coast", key="hn")
    >>> charts.maps.sightings(mapped.segments, region=mapped.region, title="Seen").title
    'Seen'
    """
    xy, amount = _placed(segments), segments["observed"].to_numpy(float)
    seen = np.argsort(-amount)[: min(np.count_nonzero(amount), _MOST_CELLS)]
    largest = 260 if len(seen) < 80 else 90  # in square pixels
    circles = mark(
        data(x=xy[seen, 0], y=xy[seen, 1], amount=amount[seen].round(1)),
        "circle",
        {"color": RED, "opacity": 0.55},
        x=number("x"),
        y=number("y"),
        size=number(
            "amount", scale={"range": [0, largest]}, legend={"title": None, "tickCount": 3}
        ),
        tooltip=tips(amount="Observed"),
    )
    every = points(xy, _MOST_CELLS, color=GREY, size=6)
    return _framed(xy, region, [every], (circles,), title, side)
