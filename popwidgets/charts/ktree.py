"""Charts of k-tree sampling."""

import altair as alt
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaln

from popwidgets.charts import general, marks, spatial
from popwidgets.charts.marks import chart, data, label, layers, mark, number
from popwidgets.charts.theme import GREEN, GREY, INK, RED
from popwidgets.common.arrays import Array
from popwidgets.common.estimates import Estimates
from popwidgets.errors import whole
from popwidgets.ktree.result import IN_WORDS
from popwidgets.spatial import StemMap, Window

_WIDTH, _HEIGHT = 190, 130


@chart
def sample_map(stems: StemMap, points: Array, distances: Array) -> alt.LayerChart:
    """Each sample point with the circle that reaches its k-th tree, on a map in metres.

    Parameters
    ----------
    stems
        The map.
    points
        An array with a row of x and y for each point.
    distances
        An array of (points, k), as from `spatial.nearest`.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets.spatial import Window, nearest, random_points, scatter
    >>> stems = scatter(Window(100, 100), 500, seed=1)
    >>> points = random_points(stems, 20, seed=1)
    >>> sample_map(stems, points, nearest(stems, points, 6)).title
    'Sample circles'
    """
    diameter = 2 * distances[:, -1] * spatial.SIDE / stems.window.sides.max()
    source = data(x=points[:, 0], y=points[:, 1], size=diameter**2)  # in square pixels
    style = {"color": RED, "clip": True, "opacity": 1, "strokeWidth": 1.5}
    circles = mark(
        source, "point", style, x=number("x"), y=number("y"), size=number("size", scale=None)
    )
    trees = spatial.points(stems.xy, 700, color=GREEN, size=7)
    return spatial.on_map(
        stems.window,
        trees,
        circles,
        title=spatial.thinned("Sample circles", 700, len(stems)),
    )


@chart
def one_point(stems: StemMap, point: ArrayLike, k: int, *, title: str = "") -> alt.LayerChart:
    """One sample point, the lines to its k nearest trees, and the circle that reaches the last.

    Parameters
    ----------
    stems
        The map, in metres.
    point
        The point's x and y.
    k
        The number of trees.
    title
        The heading of the chart.

    Returns
    -------
    An Altair chart, whose axes are metres from the point.

    Examples
    --------
    >>> from popwidgets.spatial import Window, scatter
    >>> one_point(scatter(Window(100, 100), 500, seed=1), (50, 50), 6, title="Six trees").title
    'Six trees'
    """
    offsets = stems.xy - np.asarray(point, float)
    distances = np.hypot(*offsets.T)
    nearest = np.argsort(distances)[: whole("k", k, 1, len(stems))]
    radius, measured = distances[nearest[-1]], offsets[nearest]
    window = Window(3.2 * radius, 3.2 * radius, -1.6 * radius, -1.6 * radius)
    turn = np.linspace(0, 2 * np.pi, 73)
    rim = radius * np.column_stack([np.cos(turn), np.sin(turn)])
    ranks = data(x=measured[:, 0], y=measured[:, 1], rank=np.arange(1, k + 1))
    return spatial.on_map(
        window,
        spatial.segments(np.hstack([rim[:-1], rim[1:]]), color=RED),
        spatial.segments(np.hstack([np.zeros_like(measured), measured]), color=GREY),
        spatial.points(offsets[window.contains(offsets)], color=GREEN, size=45),
        spatial.points(np.zeros((1, 2)), color=RED, size=30),
        mark(
            ranks,
            "text",
            {"dy": -9, "color": INK},
            x=number("x"),
            y=number("y"),
            text={"field": "rank"},
        ),
        title=title,
    )


def estimators(table: Estimates, recommended: str, truth: float | None = None) -> alt.LayerChart:
    """Each estimator's interval under its name in words, with the recommended one in red."""
    named = table.rename(index=IN_WORDS)
    return general.intervals(named, truth=truth, highlight=IN_WORDS[recommended], unit=table.unit)


@chart
def weights(com: pd.Series) -> alt.LayerChart:
    """From `ktree.com_weights`: the weight of each component.

    Parameters
    ----------
    com
        The three weights, then MV and VR.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> weights(pd.Series({"gp": 0.8, "kv": 0.05, "persson": 0.15, "MV": 1.5, "VR": 3})).title
    'How the composite estimator weighs its three parts'
    """
    source = data(name=com.index[:3].map(IN_WORDS), weight=com.to_numpy()[:3])
    title = "How the composite estimator weighs its three parts"
    bars = mark(
        source, "bar", None, x=number("weight", "Weight", scale={"domain": [0, 1]}), y=label("name")
    )
    return layers(bars, title=title, width=230, height=66)


@chart
def plot_counts(counts: Array, *, title: str = "") -> alt.LayerChart:
    """The share of plots with each count of trees; dots show a random forest of the same mean.

    Parameters
    ----------
    counts
        The number of trees in each plot, as from `spatial.plot_counts`.
    title
        The heading of the chart.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> plot_counts(np.array([4, 6, 6, 8]), title="Four plots").title
    'Four plots'
    """
    x = np.arange(21)
    mean = counts.mean()
    poisson = np.exp(x * np.log(mean) - mean - gammaln(x + 1))
    shares = np.bincount(np.round(counts).astype(int), minlength=21)[:21] / len(counts)
    bars = marks.histogram(np.arange(22) - 0.5, shares, "Trees in a plot (to 20)", "Share of plots")
    return layers(
        bars, marks.dots(x, poisson, color=INK), title=title, width=_WIDTH, height=_HEIGHT
    )


@chart
def kth_distances(distances: Array, k: int, density: float, *, title: str = "") -> alt.LayerChart:
    """A kernel estimate of the density of r_k in metres; the dashed line is a random forest's.

    Parameters
    ----------
    distances
        From each point to its k-th tree, in metres.
    k
        Which tree was measured.
    density
        The true number of stems per square metre.
    title
        The heading of the chart.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> chart = kth_distances(np.array([4.0, 5.0, 5.5, 7.0]), k=6, density=0.08)
    >>> len(chart.layer)  # these distances, and a random forest's
    2
    """
    r = np.linspace(1e-6, 1.25 * np.quantile(distances, 0.99), 100)
    bandwidth = 1.06 * distances.std() * len(distances) ** -0.2  # Silverman's rule
    kernels = np.exp(-0.5 * ((r[:, None] - distances) / bandwidth) ** 2)  # (r, points)
    smooth = kernels.mean(axis=1) / (bandwidth * (2 * np.pi) ** 0.5)
    # In a random forest, the density times the area that reaches tree k is gamma with shape k.
    area = np.pi * density * r**2
    random = 2 / r * np.exp(k * np.log(area) - area - gammaln(k))
    seen = mark(
        data(x=r, y=smooth),
        "line",
        None,
        x=number("x", f"Distance to tree {k} (m)"),
        y=number("y", "Probability per metre"),
    )
    return layers(
        seen,
        marks.curve(r, random, color=INK, strokeDash=[4, 3], strokeWidth=1),
        title=title,
        width=_WIDTH,
        height=_HEIGHT,
    )
