"""Charts of any tidy table. Column names become axis titles, so they should carry the units."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from popwidgets.charts.theme import (
    BLUE,
    GREY,
    HEIGHT,
    INK,
    PALE,
    RED,
    WIDTH,
    Chart,
    chart,
    data,
    label,
    layers,
    mark,
    number,
)

_DASHED = {"color": GREY, "strokeDash": [5, 3], "strokeWidth": 1.5}


def _pick(table: pd.DataFrame, **roles: str | None) -> pd.DataFrame:
    """Columns or index levels under their roles, as Vega-Lite reads dotted names as paths."""
    flat = pd.DataFrame(table).reset_index()
    return pd.DataFrame({role: flat[name] for role, name in roles.items() if name})


def _panels(
    parts: list[Chart], picked: pd.DataFrame, title: str, columns: int, shared: bool
) -> Chart:
    """Draw layers once, or once for each value of the column `panel`."""
    if "panel" not in picked:
        whole = layers(*parts, title=title, width=1.3 * WIDTH)
        whole.data = data(picked)
        return whole
    across = min(columns, picked["panel"].nunique())
    each = layers(*parts, width=min(WIDTH, 740 / across - 50), height=0.7 * HEIGHT)
    scales = {"scale": {} if shared else {"x": "independent", "y": "independent"}}
    order = list(picked["panel"].unique())
    return alt.FacetChart(
        data(picked),
        each,
        label("panel", sort=order),
        columns=columns,
        title=title or alt.Undefined,
        resolve=scales,
    )


def _groups(color: str | None, picked: pd.DataFrame, *channels: str) -> dict[str, Any]:
    if not color:
        return {}
    scale = {"domain": picked["color"].unique().tolist()}
    return {channel: label("color", color, scale=scale) for channel in ("color", *channels)}


def _rule(axis: str, value: float | None) -> list[Chart]:
    return (
        [] if value is None else [mark(alt.Undefined, "rule", _DASHED, **{axis: {"datum": value}})]
    )


@chart
def lines(
    table: pd.DataFrame,
    x: str,
    y: str,
    color: str | None = None,
    panel: str | None = None,
    *,
    title: str = "",
    rule: float | None = None,
    columns: int = 3,
    shared: bool = True,
    zero: bool = True,
) -> Chart:
    """A line for each `color`, in a panel for each `panel`, with a dashed `rule` at one height."""
    picked = _pick(table, x=x, y=y, color=color, panel=panel)
    few = picked["x"].nunique() <= 25
    axes = {
        "x": number("x", x, scale={"zero": False, "nice": False}),
        "y": number("y", y, scale={"zero": zero}),
    }
    parts = [
        mark(
            alt.Undefined,
            "line",
            None,
            **axes,
            **_groups(color, picked, *[] if few else ["strokeDash"]),
        )
    ]
    if few:
        parts.append(
            mark(
                alt.Undefined,
                "point",
                {"filled": True, "opacity": 1, "size": 35},
                **axes,
                **_groups(color, picked, "shape"),
            )
        )
    return _panels(_rule("y", rule) + parts, picked, title, columns, shared)


@chart
def scatter(
    table: pd.DataFrame,
    x: str,
    y: str,
    color: str | None = None,
    panel: str | None = None,
    *,
    title: str = "",
    diagonal: bool = False,
    columns: int = 4,
) -> Chart:
    """Points, with the line y = x if `diagonal`."""
    picked, free = _pick(table, x=x, y=y, color=color, panel=panel), {"zero": False}
    across, style = (
        number("x", x, scale=free),
        {"filled": True, "size": 14 if len(picked) > 200 else 50, "opacity": 0.6},
    )
    parts = [
        mark(
            alt.Undefined,
            "point",
            style,
            x=across,
            y=number("y", y, scale=free),
            **_groups(color, picked, "shape"),
        )
    ]
    if diagonal:
        parts.append(
            mark(
                alt.Undefined, "line", {"color": INK, "strokeWidth": 1}, x=across, y=number("x", y)
            )
        )
    return _panels(parts, picked, title, columns, True)


@chart
def boxes(
    table: pd.DataFrame,
    x: str,
    y: str,
    panel: str | None = None,
    *,
    title: str = "",
    rule: float | None = None,
) -> Chart:
    """The median and quartiles of `y` for each `x`, with whiskers to the 2.5% and 97.5% points."""
    picked = _pick(table, x=x, y=y, panel=panel)
    shares = {0.025: "low", 0.25: "q1", 0.5: "median", 0.75: "q3", 0.975: "high"}
    groups = picked.groupby([name for name in ("panel", "x") if name in picked], sort=False)["y"]
    picked = pd.DataFrame({name: groups.quantile(q) for q, name in shares.items()}).reset_index()
    across = label("x", x, axis={"labelAngle": 0})
    parts = [
        mark(
            alt.Undefined,
            "rule",
            {"color": INK},
            x=across,
            y=number("low", y, scale={"zero": False}),
            y2={"field": "high"},
        ),
        mark(alt.Undefined, "bar", {"size": 26}, x=across, y=number("q1", y), y2={"field": "q3"}),
        mark(
            alt.Undefined, "tick", {"color": "white", "size": 26}, x=across, y=number("median", y)
        ),
    ]
    return _panels(parts + _rule("y", rule), picked, title, 4, True)


@chart
def intervals(
    table: pd.DataFrame,
    *,
    truth: float | None = None,
    highlight: str | None = None,
    unit: str | None = None,
    title: str = "",
) -> Chart:
    """Each row's estimate and interval, against a dashed line at the `truth` if it is known."""
    unit = unit or table.attrs.get("unit", "estimate")
    rows = pd.DataFrame(table)[["estimate", "lower", "upper"]].tail(40)
    names = [
        str(name) + (" (none)" if np.isnan(value) else "")
        for name, value in rows["estimate"].items()
    ]
    # One wild interval should not squash the rest, so an arrow marks any that runs off the scale.
    edge = max(
        3 * rows["estimate"].abs().median(), 1.2 * (truth or 0), 1.5 * rows["upper"].median()
    )
    edge = (
        max(edge, rows["estimate"].iloc[-1], rows["upper"].iloc[-1])
        if names[-1] == "Total"
        else edge
    )
    source = data(
        name=names,
        lower=rows["lower"].clip(upper=edge).to_numpy(),
        upper=rows["upper"].clip(upper=edge).to_numpy(),
        estimate=rows["estimate"].where(rows["estimate"] <= edge).to_numpy(),
        beyond=np.where(rows["upper"] > edge, edge, np.nan),
        colour=np.where(rows.index == highlight, RED, BLUE),
    )
    shared = {"y": label("name", scale={"domain": names}), "color": label("colour", scale=None)}
    unit = unit[0].upper() + unit[1:]
    parts = [
        mark(
            source,
            "rule",
            {"strokeWidth": 2},
            x=number("lower", unit, scale={"zero": False}),
            x2={"field": "upper"},
            **shared,
        ),
        mark(
            source,
            "point",
            {"filled": True, "size": 55, "opacity": 1},
            x=number("estimate", unit),
            **shared,
        ),
        mark(
            source,
            "point",
            {"shape": "triangle-right", "filled": True, "opacity": 1, "size": 70},
            x=number("beyond", unit),
            **shared,
        ),
    ]
    if truth is not None:
        parts.append(mark(data(x=[truth]), "rule", _DASHED, x=number("x", unit)))
    title = title or (
        "Estimates and intervals" if truth is None else "Estimates (dashed: the truth)"
    )
    return layers(*parts, title=title, width=0.6 * WIDTH, height=max(60, 23 * len(rows)))


@chart
def bars(values: pd.Series, *, rule: float | None = None, title: str = "") -> Chart:
    """A bar for each value of a named Series, with a dashed `rule` at one value."""
    source = data(name=values.index.astype(str), x=values.to_numpy())
    parts = [mark(source, "bar", None, x=number("x", str(values.name)), y=label("name"))]
    parts += [] if rule is None else [mark(data(x=[rule]), "rule", _DASHED, x=number("x"))]
    return layers(*parts, title=title, width=0.65 * WIDTH, height=22 * len(values))


def histogram(edges: Any, heights: Any, x: str, y: str, **scale: Any) -> Chart:
    """A layer of bars between edges."""
    source = data(low=edges[:-1], high=edges[1:], y=heights)
    style = {"color": PALE, "stroke": "white"}
    across = number("low", x, scale={"nice": False, "zero": False, **scale})
    return mark(
        source, "rect", style, x=across, x2={"field": "high"}, y=number("y", y), y2={"datum": 0}
    )


def curve(x: Any, y: Any, **style: Any) -> Chart:
    """A layer of one line, on the axes of the layers beneath it."""
    return mark(data(x=x, y=y), "line", style, x=number("x"), y=number("y"))


def dots(x: Any, y: Any, most: int = 150, **style: Any) -> Chart:
    """A layer of points on the axes beneath, thinned evenly to `most`."""
    keep = np.linspace(0, len(x) - 1, min(most, len(x))).round().astype(int)
    source = data(x=np.asarray(x)[keep], y=np.asarray(y)[keep])
    return mark(
        source, "circle", {"size": 16, "opacity": 0.7, **style}, x=number("x"), y=number("y")
    )
