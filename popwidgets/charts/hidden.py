"""Charts of capture counts."""

import numpy as np
import pandas as pd

from popwidgets.charts.general import curve
from popwidgets.charts.theme import INK, PALE, RED, WIDTH, Chart, chart, data, layers, mark, number
from popwidgets.hidden import Fit

_MOST = 20
_TIMES = {
    "axis": {"tickMinStep": 1, "format": "d", "grid": False},
    "scale": {"nice": False, "zero": False},
}


@chart
def rootogram(fit: Fit) -> Chart:
    """Observed counts hung from the fitted curve on a root scale: bars should end at 0."""
    table = np.sqrt(fit.expected().iloc[:-1].head(_MOST))
    x, top = table.index.to_numpy(), table["expected"].to_numpy()
    source = data(x=x - 0.42, x2=x + 0.42, y=top, y2=top - table["observed"].to_numpy())
    bars = mark(
        source,
        "rect",
        {"color": PALE},
        x=number("x", "Times seen", **_TIMES),
        x2={"field": "x2"},
        y=number("y", "√ units"),
        y2={"field": "y2"},
    )
    zero = mark(data(y=[0]), "rule", {"color": INK}, y=number("y"))
    line = curve(x, top, color=RED, point={"color": RED})
    return layers(bars, zero, line, title=f"Rootogram: {fit.model}", width=0.7 * WIDTH, height=170)


@chart
def ratio_plot(frequencies: pd.Series) -> Chart:
    """(x + 1) f(x + 1) / f(x) with one standard error: level if Poisson, rising if units differ."""
    f = frequencies.head(_MOST).to_numpy(float)
    x = np.flatnonzero(f[1:] * f[:-1]) + 1
    ratio, spread = (x + 1) * f[x] / f[x - 1], np.exp(np.sqrt(1 / f[x] + 1 / f[x - 1]))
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
