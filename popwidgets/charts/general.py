"""Charts of any tidy table. Column names become axis titles, so they should carry the units."""

import altair as alt
import numpy as np
import pandas as pd

from popwidgets.charts import marks
from popwidgets.charts.marks import Channel, chart, data, label, layers, mark, number
from popwidgets.charts.theme import GREY, HEIGHT, INK, PALE, WIDTH, Chart

_DASHED = {"color": GREY, "strokeDash": [5, 3], "strokeWidth": 1.5}


def _pick(table: pd.DataFrame, **roles: str | None) -> pd.DataFrame:
    """Columns or index levels under their roles, as Vega-Lite reads dotted names as paths."""
    flat = pd.DataFrame(table).reset_index()
    return pd.DataFrame({role: flat[name] for role, name in roles.items() if name})


def _panels(
    parts: list[alt.Chart], picked: pd.DataFrame, title: str, columns: int, shared: bool
) -> alt.LayerChart | alt.FacetChart:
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


def _groups(color: str | None, picked: pd.DataFrame, *channels: str) -> dict[str, Channel]:
    """Channels that tell the groups apart, by colour and in any other ways named."""
    if not color:
        return {}
    scale = {"domain": picked["color"].unique().tolist()}
    return {channel: label("color", color, scale=scale) for channel in ("color", *channels)}


def _rule(height: float | None) -> list[alt.Chart]:
    """A dashed line across each panel, if it has a height."""
    if height is None:
        return []
    return [mark(None, "rule", _DASHED, y={"datum": height})]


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
    band: tuple[str, str] | None = None,
) -> alt.LayerChart | alt.FacetChart:
    """A line for each `color`, in a panel for each `panel`, with a dashed `rule` at one height.

    Parameters
    ----------
    table
        A tidy table. Levels of its index count as columns.
    x, y
        The columns to plot across and up.
    color, panel
        Columns whose values each get a colour, or a panel, of their own.
    title
        The heading of the chart.
    rule
        The height of a dashed line, such as the truth.
    columns
        The most panels in a row.
    shared
        Whether the panels have the same scales.
    zero
        Whether the y axis includes 0.
    band
        Two columns between which to shade, such as the range that chance allows.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> table = pd.DataFrame({"k": [4, 6, 8], "Bias (%)": [9, 6, 4]})
    >>> lines(table, "k", "Bias (%)", rule=0, title="Bias falls with k").title
    'Bias falls with k'
    """
    low, high = band or (None, None)
    picked = _pick(table, x=x, y=y, color=color, panel=panel, low=low, high=high)
    axes = {
        "x": number("x", x, scale={"zero": False, "nice": False}),
        "y": number("y", y, scale={"zero": zero}),
    }
    # Groups differ in more than colour: by the shape of their points if those are few, or by dash.
    if picked["x"].nunique() <= 25:
        parts = [
            mark(None, "line", None, **axes, **_groups(color, picked)),
            mark(None, "point", marks.solid(35), **axes, **_groups(color, picked, "shape")),
        ]
    else:
        parts = [mark(None, "line", None, **axes, **_groups(color, picked, "strokeDash"))]
    if band:
        edges = {"x": axes["x"], "y": number("low", y), "y2": {"field": "high"}}
        parts.insert(0, mark(None, "area", {"color": PALE, "opacity": 0.7}, **edges))
    return _panels(_rule(rule) + parts, picked, title, columns, shared)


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
) -> alt.LayerChart | alt.FacetChart:
    """Points, with the line y = x if `diagonal`.

    Parameters
    ----------
    table
        A tidy table. Levels of its index count as columns.
    x, y
        The columns to plot across and up.
    color, panel
        Columns whose values each get a colour, or a panel, of their own.
    title
        The heading of the chart.
    diagonal
        Whether to draw the line y = x.
    columns
        The most panels in a row.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> table = pd.DataFrame({"k": [4, 6, 8], "Bias (%)": [9, 6, 4]})
    >>> chart = scatter(table, "k", "Bias (%)", diagonal=True)
    >>> len(chart.layer)  # the points and the line
    2
    """
    picked = _pick(table, x=x, y=y, color=color, panel=panel)
    across = number("x", x, scale={"zero": False})
    up = number("y", y, scale={"zero": False})
    style = {"filled": True, "size": 14 if len(picked) > 200 else 50, "opacity": 0.6}
    parts = [mark(None, "point", style, x=across, y=up, **_groups(color, picked, "shape"))]
    if diagonal:
        thin = {"color": INK, "strokeWidth": 1}
        parts.append(mark(None, "line", thin, x=across, y=number("x", y)))
    return _panels(parts, picked, title, columns, shared=True)


@chart
def boxes(
    table: pd.DataFrame,
    x: str,
    y: str,
    panel: str | None = None,
    *,
    title: str = "",
    rule: float | None = None,
) -> alt.LayerChart | alt.FacetChart:
    """The median and quartiles of `y` for each `x`, with whiskers to the 2.5% and 97.5% points.

    Parameters
    ----------
    table
        A tidy table. Levels of its index count as columns.
    x, y
        The columns to plot across and up.
    panel
        A column whose values each get a panel of their own.
    title
        The heading of the chart.
    rule
        The height of a dashed line, such as the truth.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> table = pd.DataFrame({"Method": ["a", "a", "b", "b"], "Error": [-1, 1, 2, 4]})
    >>> boxes(table, "Method", "Error", rule=0, title="Errors").title
    'Errors'
    """
    picked = _pick(table, x=x, y=y, panel=panel)
    shares = {0.025: "low", 0.25: "q1", 0.5: "median", 0.75: "q3", 0.975: "high"}
    groups = picked.groupby([name for name in ("panel", "x") if name in picked], sort=False)["y"]
    picked = pd.DataFrame({name: groups.quantile(q) for q, name in shares.items()}).reset_index()
    across = label("x", x, axis={"labelAngle": 0})
    low = number("low", y, scale={"zero": False})
    whiskers = mark(None, "rule", {"color": INK}, x=across, y=low, y2={"field": "high"})
    box = mark(None, "bar", {"size": 26}, x=across, y=number("q1", y), y2={"field": "q3"})
    median = mark(None, "tick", {"color": "white", "size": 26}, x=across, y=number("median", y))
    return _panels([whiskers, box, median, *_rule(rule)], picked, title, columns=4, shared=True)


@chart
def intervals(
    table: pd.DataFrame,
    *,
    truth: float | None = None,
    highlight: str | None = None,
    unit: str | None = None,
    title: str = "",
) -> alt.LayerChart:
    """Each row's estimate and interval, against a dashed line at the `truth` if it is known.

    Parameters
    ----------
    table
        Columns `estimate`, `lower` and `upper`. The last 40 rows are drawn.
    truth
        The true value.
    highlight
        The label of a row to draw in red.
    unit
        The title of the axis; by default the table's own unit.
    title
        The heading of the chart.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> table = pd.DataFrame({"estimate": [10], "lower": [8], "upper": [13]}, ["North"])
    >>> intervals(table, truth=11).title
    'Estimates (dashed: the truth)'
    """
    unit = unit or table.attrs.get("unit", "estimate")
    rows = pd.DataFrame(table)[["estimate", "lower", "upper"]].tail(40)
    # One wild interval should not squash the rest, so an arrow marks any that runs off the scale.
    edge = max(
        3 * rows["estimate"].abs().median(), 1.2 * (truth or 0), 1.5 * rows["upper"].median()
    )
    if str(rows.index[-1]) == "Total" and not np.isnan(rows["estimate"].iloc[-1]):
        edge = max(edge, rows["estimate"].iloc[-1], rows["upper"].iloc[-1])
    unit = unit[0].upper() + unit[1:]
    parts = marks.interval_rows(
        rows, unit, edge=edge, highlight=highlight, dot_size=55, arrow_size=70
    )
    if truth is not None:
        parts.append(mark(data(x=[truth]), "rule", _DASHED, x=number("x", unit)))
    if not title:
        title = "Estimates and intervals" if truth is None else "Estimates (dashed: the truth)"
    return layers(*parts, title=title, width=0.6 * WIDTH, height=max(60, 23 * len(rows)))


@chart
def against_truth(table: pd.DataFrame, *, title: str = "") -> alt.LayerChart:
    """Many intervals, each divided by its own truth and in order of size. Misses are red.

    Parameters
    ----------
    table
        Columns `estimate`, `lower`, `upper` and `truth`. Ratios above 3 are drawn at 3.
    title
        The heading of the chart.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> table = pd.DataFrame({"estimate": [10], "lower": [8], "upper": [13], "truth": [11]})
    >>> against_truth(table, title="Lab 1").title
    'Lab 1'
    """
    ratios = table[["estimate", "lower", "upper"]].div(table["truth"], axis=0)
    holds = (ratios["lower"] <= 1) & (ratios["upper"] >= 1)
    rows = ratios.clip(0, 3).assign(verdict=np.where(holds, "holds the truth", "misses it"))
    rows = rows.sort_values("estimate").assign(rank=np.arange(1, len(rows) + 1))
    verdicts = {"domain": ["holds the truth", "misses it"]}
    shared = {
        "x": number("rank", "In order of size", axis={"grid": False, "tickMinStep": 1}),
        "color": label("verdict", scale=verdicts),
    }
    axis = "Estimate ÷ truth"
    low = number("lower", axis, scale={"zero": False})
    parts = [
        mark(None, "rule", {"strokeWidth": 2}, y=low, y2={"field": "upper"}, **shared),
        mark(
            None,
            "point",
            marks.solid(35),
            y=number("estimate", axis),
            shape=shared["color"],
            **shared,
        ),
    ]
    drawn = layers(*_rule(1), *parts, title=title, width=2 * WIDTH, height=1.3 * HEIGHT)
    drawn.data = data(rows)
    return drawn


@chart
def bars(values: pd.Series, *, rule: float | None = None, title: str = "") -> alt.LayerChart:
    """A bar for each value of a named Series, with a dashed `rule` at one value.

    Parameters
    ----------
    values
        The index labels the bars, and the name is the title of the axis.
    rule
        The value at which to draw a dashed line.
    title
        The heading of the chart.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> bars(pd.Series({"oak": 3, "ash": 5}, name="Trees"), title="Plot 1").title
    'Plot 1'
    """
    source = data(name=values.index.astype(str), x=values.to_numpy())
    parts = [mark(source, "bar", None, x=number("x", str(values.name)), y=label("name"))]
    if rule is not None:
        parts.append(mark(data(x=[rule]), "rule", _DASHED, x=number("x")))
    return layers(*parts, title=title, width=0.65 * WIDTH, height=22 * len(values))


@chart
def beside(*charts: Chart, columns: int = 2, title: str = "") -> alt.ConcatChart:
    """Charts in a grid, each with its own axes and legend.

    Parameters
    ----------
    charts
        The charts, row by row.
    columns
        How many go in a row.
    title
        The heading of the chart.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> trees = pd.Series({"oak": 3, "ash": 5}, name="Trees")
    >>> len(beside(bars(trees), bars(2 * trees)).concat)
    2
    """
    own = {
        "scale": dict.fromkeys(["color", "fill", "stroke", "shape", "strokeDash"], "independent")
    }
    return alt.ConcatChart(
        concat=list(charts), columns=columns, title=title or alt.Undefined, resolve=own
    )


@chart
def side_by_side(table: pd.DataFrame, unit: str, title: str) -> alt.LayerChart:
    """Rows of estimates and intervals on a scale that holds them all, unless one has no end."""
    numbers = table[["estimate", "lower", "upper"]].astype(float)
    edge = numbers.where(np.isfinite(numbers)).max(axis=None)
    if np.isinf(numbers["upper"]).any():
        edge *= 1.3
    axis, step = unit[0].upper() + unit[1:], 38 if len(table) <= 5 else 22
    parts = marks.interval_rows(
        numbers, axis, edge=edge, highlight=None, dot_size=55, arrow_size=70
    )
    return layers(*parts, title=title, width=1.4 * WIDTH, height=max(50, step * len(table)))
