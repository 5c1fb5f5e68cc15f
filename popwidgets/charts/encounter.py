"""Charts of the conspecific-encounter index."""

import altair as alt
import numpy as np
import pandas as pd

from popwidgets.charts import marks, spatial
from popwidgets.charts.marks import chart, data, label, layers, mark, number
from popwidgets.charts.theme import INK, RED
from popwidgets.encounter import Index, PermutationTest
from popwidgets.spatial import StemMap

_MOST = 600


@chart
def walk_map(
    stems: StemMap, met: pd.DataFrame, *, unit: str = "m", most: int = 600, side: float = 215
) -> alt.LayerChart:
    """A community with the strips of `encounter.walk`, and the individuals met drawn larger.

    Parameters
    ----------
    stems
        A map with species.
    met
        The result of `encounter.walk` on that map.
    unit
        The unit of length, for the axes.
    most
        The most stems to draw in the background.
    side
        The longer side of the map, in pixels.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import datasets, encounter
    >>> stems = StemMap.from_table(datasets.load("lansing"))
    >>> walk_map(stems, encounter.walk(stems, 5, seed=1)).title
    'Strips (600 of 2,251 drawn)'
    """
    centres = np.array(met.attrs["centres"])
    half = met.attrs["width"] / 2
    style = {"color": INK, "opacity": 0.15}
    strips = mark(
        data(y=centres - half, y2=centres + half), "rect", style, y=number("y"), y2={"field": "y2"}
    )
    others = spatial.points(stems.xy, most, stems.species, opacity=0.5, size=7)
    found = spatial.points(
        met[["x", "y"]].to_numpy(), _MOST, met["species"].to_numpy(), size=22, opacity=1
    )
    found.encoding["color"] = others.encoding["color"]
    return spatial.on_map(
        stems.window,
        strips,
        others,
        found,
        title=spatial.thinned("Strips", most, len(stems)),
        unit=unit,
        side=side,
    )


@chart
def ribbon(index: Index, species: list[str] | None = None) -> alt.LayerChart:
    """The sequence met, one colour for each species: aggregation shows as long runs.

    Parameters
    ----------
    index
        The result of `encounter.index`.
    species
        Every species in the order of its colour, to match another chart.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import encounter
    >>> index = encounter.index("AAABBBBAACCC")
    >>> ribbon(index).title
    'The sequence met'
    """
    met = index.sequence().head(_MOST).astype(str)
    met = met.assign(x=met.groupby("transect").cumcount())
    starts_a_run = (met["species"] != met["species"].shift()) | (met["x"] == 0)
    # A short sequence has a block for each individual, so that its pairs can be counted.
    runs = met.groupby(starts_a_run.cumsum() if len(met) > 60 else met.index)
    blocks = runs.first().assign(x2=runs["x"].last() + 1)
    is_labelled = bool(met["transect"].iloc[0])
    rows = label("transect", "Transect") if is_labelled else label("transect", axis=None)
    names = species or index.sequence()["species"].cat.categories
    colour = spatial.species_colours(names, legend_columns=6)
    across = number("x", "Individuals, in the order met", scale={"nice": False})
    bars = mark(
        data(blocks),
        "bar",
        {"stroke": "white", "strokeWidth": 0.7},
        x=across,
        x2={"field": "x2"},
        y=rows,
        color=colour,
    )
    title = spatial.thinned("The sequence met", _MOST, index.m)
    return layers(bars, title=title, width=520, height=min(24 * met["transect"].nunique(), 300))


@chart
def null_distribution(test: PermutationTest) -> alt.LayerChart:
    """v in shuffled sequences, with the observed v as a red line.

    Parameters
    ----------
    test
        The result of `Index.test`.

    Returns
    -------
    An Altair chart.

    Examples
    --------
    >>> from popwidgets import encounter
    >>> index = encounter.index("AAABBBBAACCC")
    >>> null_distribution(index.test(99, seed=1)).title
    'v (red) among shuffles'
    """
    # v moves in steps of one pair. Each of about 15 bars spans a whole number of steps.
    values = np.unique(test.shuffled)
    step = np.diff(values).min() if len(values) > 1 else 0.02
    width = step * max(1, round(np.ptp(values) / step / 15))
    edges = np.arange(values[0] - step / 2, values[-1] + width, width)
    bars = marks.histogram(
        edges, np.histogram(test.shuffled, edges)[0], "v", "Shuffles", padding=12
    )
    seen = mark(data(x=[test.v]), "rule", {"color": RED, "strokeWidth": 2.5}, x=number("x"))
    return layers(
        bars,
        seen,
        title="v (red) among shuffles",
        width=200,
        height=190,
    )
