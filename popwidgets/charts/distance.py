"""Charts of distance sampling."""

from collections.abc import Hashable, Mapping

import altair as alt
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from popwidgets.charts import marks, spatial
from popwidgets.charts.general import beside
from popwidgets.charts.marks import chart, data, label, layers, mark, number
from popwidgets.charts.theme import BLUE, GREY, HEIGHT, PALETTE, RED, WIDTH
from popwidgets.common.arrays import Array
from popwidgets.distance import DoubleFit, Fit, SeparateFits
from popwidgets.distance.abundance.trend import years_of
from popwidgets.distance.detection.goodness import Goodness
from popwidgets.distance.planning.simulation import VirtualSurvey
from popwidgets.distance.result.base import Result
from popwidgets.distance.result.separate_fits import OneObserver
from popwidgets.errors import DataError, one_of


def _distance(unit: str | None, what: str = "Distance") -> str:
    return f"{what} ({unit or 'unit of the data'})"


@chart
def detection(
    fit: OneObserver,
    *,
    pdf: bool | None = None,
    title: str = "",
    width: float = WIDTH,
    by: str | None = None,
) -> alt.LayerChart:
    """The fitted curve over the histogram: the detection function, or for points the `pdf`.

    With covariates the line is the average curve, and dots mark detections on their own curves.
    With a curve for each stratum it is their average too, and thin lines show each.

    Parameters
    ----------
    fit
        The result of `distance.fit`.
    pdf
        Whether to draw the density of the distances, rather than the chance of detection. By
        default it is drawn for points, and not for lines.
    title
        The heading; by default the name of the model.
    width
        The width in pixels.
    by
        A column of the survey, such as the observer, by which to colour the dots.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> fit = distance.fit(datasets.load("lines"), key="hn", adjustment=None)
    >>> len(detection(fit).layer)  # the histogram and the curve
    2
    """
    if pdf is None:
        pdf = fit.survey.points
    heading = title or fit.name[0].upper() + fit.name[1:]
    return layers(*fitted_layers(fit, pdf, by), title=heading, width=width)


def bars_of(fit: OneObserver, edges: Array, counts: Array, pdf: bool, **scale: object) -> alt.Chart:
    """A layer of detections in bins, scaled so that the fitted curve should follow their tops."""
    power = fit.power
    if pdf:
        heights = counts / fit.n / np.diff(edges)
    else:
        heights = counts / fit.n / (np.diff(edges**power) / fit.effective_distance**power)
    across = _distance(fit.units.distance)
    vertical = "Density of detections" if pdf else "Probability of detection"
    return marks.histogram(edges, heights, across, vertical, counts, **scale)


def fitted_layers(fit: OneObserver, pdf: bool, by: str | None, **scale: object) -> list[alt.Chart]:
    """The histogram, any dots for covariates, and the curve. `scale` is that of the distances."""
    edges, counts = fit.histogram()
    parts = [bars_of(fit, edges, counts, pdf, **scale)]
    y = np.linspace(fit.left, fit.truncation, 80)
    if isinstance(fit, SeparateFits):
        parts.append(_each_curve(fit, y, pdf))
    elif fit.formula != "~1":
        parts.append(_own_curves(fit, pdf, by))
    parts.append(marks.curve(y, fit.pdf(y) if pdf else fit.g(y), strokeWidth=2.5))
    return parts


def _each_curve(fit: SeparateFits, y: Array, pdf: bool) -> alt.Chart:
    """A layer with a thin line for each stratum's own curve."""
    heights = [curve.pdf(y) if pdf else curve.g(y) for curve in fit.curves.values()]
    names = np.repeat(list(fit.curves), len(y))
    source = data(x=np.tile(y, len(heights)), y=np.concatenate(heights), group=names)
    colours = np.resize(PALETTE[2:], len(heights)).tolist()
    # The average is drawn in blue by the next layer, and red is kept for the truncation.
    scale = {"domain": ["average of all", *fit.curves], "range": [BLUE, *colours]}
    colour = label("group", fit.by, scale=scale)
    return mark(source, "line", {"strokeWidth": 1.3}, x=number("x"), y=number("y"), color=colour)


def _own_curves(fit: Fit, pdf: bool, by: str | None) -> alt.Chart:
    """A layer with a dot for each detection, at the height of the curve for its covariates."""
    each = fit.detections()
    if by:
        table = fit.survey.table
        each["group"] = table[one_of("by", by, list(table))].to_numpy()[fit.truncated.rows]
    each = each.drop_duplicates().sort_values("distance")
    height = each["g"]
    if pdf:  # g × the density of objects at that distance / p
        power = fit.power
        span = fit.truncation**power - fit.left**power
        height = height * (each["distance"] ** (power - 1) * power / each["p"] / span)
    if not by:
        return marks.dots(each["distance"], height, color=RED, size=10)
    source = data(x=each["distance"], y=height, group=each["group"].astype(str))
    group = label("group", by, scale={"range": PALETTE[1:]}, sort="ascending")  # blue is the line's
    style = {"size": 12, "opacity": 0.8}
    return mark(source, "circle", style, x=number("x"), y=number("y"), color=group)


@chart
def qq(
    tests: OneObserver | Goodness, *, title: str = "Q-Q plot", most: int = 100
) -> alt.LayerChart:
    """The fitted against the empirical distribution function; a good fit follows the diagonal.

    Parameters
    ----------
    tests
        A fit to exact distances, or its `gof()`.
    title
        The heading of the chart.
    most
        The most dots to draw. More detections than this are thinned evenly.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> fit = distance.fit(datasets.load("lines"), key="hn", adjustment=None)
    >>> qq(fit).title
    'Q-Q plot'
    """
    table = (tests.gof() if isinstance(tests, OneObserver) else tests).qq
    if not len(table):
        raise DataError("Binned distances have no Q-Q plot. Use the chi-square test.")
    axes = {"x": number("x", "Empirical share of distances"), "y": number("y", "Fitted share")}
    diagonal = mark(data(x=[0, 1], y=[0, 1]), "line", {"color": GREY, "strokeWidth": 1}, **axes)
    return layers(
        diagonal,
        marks.dots(table["empirical"], table["fitted"], most),
        title=title,
        width=0.85 * HEIGHT,
    )


@chart
def shape(curves: pd.DataFrame, *, title: str = "") -> alt.ConcatChart:
    """From `distance.shape`: the detection function × where the objects are = what is recorded.

    Parameters
    ----------
    curves
        The result of `distance.shape`.
    title
        The heading of the chart.

    Returns
    -------
    An Altair chart of three panels.

    Examples
    --------
    >>> from popwidgets import distance
    >>> [panel.title for panel in shape(distance.shape("hn")).concat]
    ['Chance of detection', '× objects present', '= distances recorded']
    """
    titles = {
        "g": ("Chance of detection", "Probability"),
        "objects": ("× objects present", "Density"),
        "detections": ("= distances recorded", "Density"),
    }
    parts = [
        layers(
            mark(
                data(curves),
                "area",
                {"line": True, "fillOpacity": 0.2},
                x=number("distance", "Distance / truncation"),
                y=number(name, axis, stack=None),
            ),
            title=heading,
            width=170,
            height=140,
        )
        for name, (heading, axis) in titles.items()
    ]
    return beside(*parts, columns=3, title=title)


@chart
def survey_map(
    survey: VirtualSurvey,
    *,
    title: str = "Detected in red",
    side: float = 380,
    most: int = 500,
) -> alt.LayerChart:
    """A simulated population with its transects.

    Parameters
    ----------
    survey
        The result of `Plan.survey`.
    title
        The heading of the chart.
    side
        The longer side of the map, in pixels.
    most
        The most undetected objects to draw.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import distance
    >>> survey = distance.Plan(abundance=300).survey(np.random.default_rng(1))
    >>> survey_map(survey).title
    'Detected in red'
    """
    xy = survey.population.xy
    ends = survey.transects  # a row of x, y, x2, y2 for each; a point's two ends are the same
    if (ends[:, :2] == ends[:, 2:]).all():
        samplers = spatial.points(ends[:, :2], size=45, color=BLUE)
    else:
        samplers = spatial.segments(ends, color=BLUE)
    missed = np.delete(xy, survey.seen, axis=0)
    parts = (
        spatial.points(missed, most, color=GREY, size=6),
        samplers,
        spatial.points(xy[survey.seen], color=RED, size=14),
    )
    if len(missed) > most:
        title += f" (all {len(xy) - len(missed):,}), with a sample of those missed in grey"
    return spatial.on_map(survey.population.window, *parts, title=title, side=side)


@chart
def distances(
    values: ArrayLike, truncation: float, *, title: str = "Recorded distances", unit: str = "m"
) -> alt.LayerChart:
    """A histogram of distances.

    Parameters
    ----------
    values
        The distances. Blanks are left out.
    truncation
        Where the last of the ten bars ends.
    title
        The heading of the chart.
    unit
        The unit of the distances.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> distances([2, 5, 11, 30], truncation=50).title
    'Recorded distances'
    """
    counts, edges = np.histogram(pd.Series(values).dropna(), 10, (0, truncation))
    return layers(
        marks.histogram(edges, counts, _distance(unit), "Detections"),
        title=title,
        width=0.8 * WIDTH,
    )


@chart
def sensitivity(table: pd.DataFrame) -> alt.LayerChart:
    """From `distance.sensitivity`: each model's estimate and interval at each truncation.

    Parameters
    ----------
    table
        The result of `distance.sensitivity`.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> table = distance.sensitivity(datasets.load("lines"), [60, 80], [{"key": "hn"}])
    >>> sensitivity(table).title
    'Estimates across truncations and models'
    """
    rows = table.reset_index()
    unit = table.attrs["unit"].capitalize()
    truncations = [f"{w:.4g}" for w in rows["truncation"]]
    source = data(rows[["model", "estimate", "lower", "upper"]].assign(at=truncations))
    across = label(
        "at",
        _distance(table.attrs["distance_unit"], "Truncation"),
        axis={"labelAngle": 0},
        scale={"paddingInner": 0.45},
    )
    model = label("model", scale={"domain": rows["model"].unique().tolist()})
    shared = {"x": across, "xOffset": model, "color": model}
    bars = mark(
        source,
        "rule",
        {"strokeWidth": 2},
        y=number("lower", unit, scale={"zero": False}),
        y2={"field": "upper"},
        **shared,
    )
    centres = mark(
        source, "point", marks.solid(60), y=number("estimate", unit), shape=model, **shared
    )
    return layers(bars, centres, title="Estimates across truncations and models", width=1.4 * WIDTH)


@chart
def conditional(fit: DoubleFit) -> alt.ConcatChart:
    """The conditional detection plots: observed shares as bars, and fitted ones as a line.

    Parameters
    ----------
    fit
        The result of `distance.double_observer`.

    Returns
    -------
    An Altair chart, with a panel for each observer whom the other puts to the test.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> fit = distance.double_observer(datasets.load("two_observers"))
    >>> len(conditional(fit).concat)
    2
    """
    parts = []
    for view, rows in fit.conditional_detection().groupby("view"):
        edges = np.append(rows["from"], rows["to"].iloc[-1])
        observed = rows["observed"].to_numpy()
        bars = marks.histogram(edges, observed, _distance(fit.units.distance), "Share detected")
        fitted = marks.curve((rows["from"] + rows["to"]) / 2, rows["fitted"], point=True)
        parts.append(layers(bars, fitted, title=str(view), width=0.85 * WIDTH))
    return beside(*parts)


@chart
def trend(result: Result, times: Mapping[Hashable, float] | None = None) -> alt.LayerChart:
    """Each occasion's density and interval, and the line of `result.trend(times=times)`.

    Parameters
    ----------
    result
        A fit with `occasion`, or its bootstrap.
    times
        Each occasion's time in years, if its label is not a year or a date.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    The same sightings in two years show no change.

    >>> from popwidgets import datasets, distance
    >>> lines = datasets.load("lines")
    >>> both = pd.concat([lines.assign(year=2020), lines.assign(year=2021)])
    >>> trend(distance.fit(both, occasion="year")).title
    'Trend: ...0.0% a year'
    """
    change = result.trend(times=times).iloc[0]
    table = result.density(by=result.survey.occasion, total="average")
    rows = table.iloc[:-1]
    years = years_of(list(rows.index), times)
    # A least-squares line through the logs passes through their mean at the mean year.
    span = np.linspace(years.min(), years.max(), 40)
    middle = np.exp(np.log(rows["estimate"]).mean())
    line = middle * (1 + change["estimate"] / 100) ** (span - years.mean())
    margin = 0.06 * np.ptp(years)
    across = number(
        "year",
        "Year",
        scale={"domain": [years.min() - margin, years.max() + margin], "nice": False},
        axis={"format": "~f", "tickMinStep": 1 if np.ptp(years) >= 1 else 0.1},
    )
    source = data(year=years, **{c: rows[c].to_numpy() for c in ("estimate", "lower", "upper")})
    unit = table.unit.capitalize()
    up = number("estimate", unit)
    thick = {"strokeWidth": 2, "color": BLUE}
    bars = mark(source, "rule", thick, x=across, y=number("lower", unit), y2={"field": "upper"})
    centres = mark(source, "point", marks.solid(60) | {"color": BLUE}, x=across, y=up)
    fitted = mark(data(year=span, estimate=line), "line", {"color": RED}, x=across, y=up)
    return layers(bars, centres, fitted, title=f"Trend: {change['estimate']:+.1f}% a year")
