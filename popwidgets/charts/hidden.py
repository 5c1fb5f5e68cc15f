"""Charts of capture counts."""

import altair as alt
import numpy as np
import pandas as pd

from popwidgets.charts import marks
from popwidgets.charts.marks import chart, data, label, layers, mark, number
from popwidgets.charts.theme import INK, PALE, RED, WIDTH
from popwidgets.hidden import Fit, SizeEstimates
from popwidgets.hidden.models.catalogue import IN_WORDS
from popwidgets.hidden.result import BOUNDS

_MOST = 20
_TIMES = {
    "axis": {"tickMinStep": 1, "format": "d", "grid": False},
    "scale": {"nice": False, "zero": False},
}


@chart
def rootogram(fit: Fit) -> alt.LayerChart:
    """Observed counts hung from the fitted curve on a root scale: bars should end at 0.

    Parameters
    ----------
    fit
        A model of the counts, from `hidden.fit`.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import datasets, hidden
    >>> tees = datasets.load("golf_tees")
    >>> rootogram(hidden.fit(tees, "poisson")).title
    'Rootogram: Poisson'
    """
    units = fit.expected().iloc[:-1].head(_MOST)
    table = np.sqrt(units)
    x = table.index.to_numpy()
    top = table["expected"].to_numpy()
    source = data(
        x=x - 0.42,
        x2=x + 0.42,
        y=top,
        y2=top - table["observed"].to_numpy(),
        times=x,
        observed=units["observed"].to_numpy(),
        expected=units["expected"].round(1).to_numpy(),
    )
    bars = mark(
        source,
        "rect",
        {"color": PALE},
        x=number("x", "Times seen", **_TIMES),
        x2={"field": "x2"},
        y=number("y", "√ units"),
        y2={"field": "y2"},
        tooltip=marks.tips(times="Times seen", observed="Units observed", expected="Expected"),
    )
    zero = mark(data(y=[0]), "rule", {"color": INK}, y=number("y"))
    line = marks.curve(x, top, color=RED, point={"color": RED})
    title = f"Rootogram: {IN_WORDS[fit.model]}"
    return layers(bars, zero, line, title=title, width=0.7 * WIDTH, height=170)


@chart
def ratio_plot(frequencies: pd.Series) -> alt.LayerChart:
    """(x + 1) f(x + 1) / f(x) with one standard error: level if Poisson, rising if units differ.

    Parameters
    ----------
    frequencies
        The numbers of units seen once, twice and so on, as from `hidden.frequency_table`.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> ratio_plot(pd.Series([40, 20, 8], index=[1, 2, 3])).title
    'Ratio plot'
    """
    f = frequencies.head(_MOST).to_numpy(float)
    x = np.flatnonzero(f[1:] * f[:-1]) + 1
    seen_x, seen_once_more = f[x - 1], f[x]  # f[0] is the number seen once
    ratio = (x + 1) * seen_once_more / seen_x
    spread = np.exp(np.sqrt(1 / seen_once_more + 1 / seen_x))  # one se on the log scale
    source = data(x=x, y=ratio, low=ratio / spread, high=ratio * spread)
    across = number(
        "x",
        "Times seen, x",
        axis=_TIMES["axis"],
        scale={"domain": [0, int(x.max(initial=1)) + 1], "nice": False},
    )
    bars = mark(
        source,
        "rule",
        {"color": INK},
        x=across,
        y=number("low", "(x + 1) f(x + 1) / f(x)"),
        y2={"field": "high"},
    )
    centres = mark(source, "circle", {"size": 55, "opacity": 1}, x=across, y=number("y"))
    return layers(bars, centres, title="Ratio plot", width=0.7 * WIDTH, height=170)


@chart
def sizes(table: SizeEstimates) -> alt.LayerChart:
    """Each estimate and its interval, over the plausible range. An arrow means 'or more'.

    Parameters
    ----------
    table
        The result of `hidden.estimate`.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import datasets, hidden
    >>> tees = datasets.load("golf_tees")
    >>> sizes(hidden.estimate(tees)).title
    'Estimates (shaded: plausible)'
    """
    lower, upper = table.plausible
    # One wild interval should not squash the rest, so the scale ends a little past the usual ones.
    edge = 1.5 * max(table["upper"].replace(np.inf, np.nan).fillna(lower).median(), lower)
    if np.isfinite(upper):
        edge = max(edge, 1.05 * upper)
    is_lower_bound = table.index.isin(BOUNDS) & table["estimate"].notna()
    rows = pd.DataFrame(table).assign(upper=table["upper"].mask(is_lower_bound, np.inf))
    rows, recommended = rows.rename(index=IN_WORDS), IN_WORDS.get(table.recommended or "")
    axis = "Population size"
    band = mark(
        data(lower=[lower], upper=[min(upper, edge)]),
        "rect",
        {"color": PALE, "opacity": 0.7},
        x=number("lower", axis, scale={"zero": False}),
        x2={"field": "upper"},
        tooltip=marks.NO_TIP,
    )
    return layers(
        band,
        *marks.interval_rows(
            rows, axis, edge=edge, highlight=recommended, dot_size=60, arrow_size=60
        ),
        title="Estimates (shaded: plausible)",
        width=0.6 * WIDTH,
        height=max(60, 23 * len(table)),
    )


@chart
def seen_and_unseen(seen: pd.Series, fewest: float, most: float) -> alt.LayerChart:
    """Units by times seen, with the plausible numbers never seen at 0. The last class is open."""
    counts = seen.to_numpy(float)
    counts = np.append(counts[: _MOST - 1], counts[_MOST - 1 :].sum())[: len(counts)]
    labels = [*map(str, range(1, len(counts))), f"{len(counts)}+"]
    if not counts[-1]:
        counts, labels = counts[:-1], labels[:-1]
    across = label(
        "times", "Times seen", axis={"labelAngle": 0}, scale={"domain": ["never", *labels]}
    )
    up = number("units", "Individuals")
    has_top = bool(np.isfinite(most))
    top = most if has_top else 1.3 * max(fewest, counts.max())
    never = data(times=["never"], units=[fewest], top=[top])
    parts = [
        mark(data(times=labels, units=counts), "bar", None, x=across, y=up),
        mark(never, "bar", {"color": RED}, x=across, y=up),
        mark(never, "bar", {"color": RED, "opacity": 0.3}, x=across, y=up, y2={"field": "top"}),
    ]
    pale = "perhaps" if has_top else "perhaps, with no upper limit"
    title = f"Those seen, and those missed (dark: at least; pale: {pale})"
    return layers(*parts, title=title, width=440, height=170)
