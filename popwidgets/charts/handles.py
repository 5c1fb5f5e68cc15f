"""Charts with something to drag or click. They are ordinary charts too, when drawn still.

What can be done is told in a chart's `usermeta`, which the panels' `charts.js` reads:

- ``drag``: rows with a `handle` can be moved along the ``axes``, perhaps only to some ``stops``.
- ``click``: a click on a row sends its label.

Each names the ``action`` that the panel is sent, and has a ``hint`` for the user.
"""

import altair as alt
import numpy as np
import pandas as pd

from popwidgets.charts import general, marks, spatial
from popwidgets.charts.distance import bars_of, fitted_layers
from popwidgets.charts.marks import chart, data, layers, mark, number
from popwidgets.charts.theme import BLUE, GREEN, GREY, INK, RED
from popwidgets.common.arrays import Array
from popwidgets.common.display import rounded
from popwidgets.distance.result.separate_fits import OneObserver
from popwidgets.distance.survey.truncation import bin_of
from popwidgets.spatial import StemMap

_MOST_BARS = 200


@chart
def truncation(fit: OneObserver, cutpoints: list[float] | None = None) -> alt.LayerChart:
    """The fitted curve over every distance, with those beyond the truncation in outline."""
    survey, width = fit.survey, fit.truncation
    every = survey.distance if survey.intervals is None else survey.intervals.mean(axis=0)
    assert every is not None
    every = every[survey.detected & np.isfinite(every)]
    fixed = survey.edges if cutpoints is None else np.array(cutpoints, float)
    drag = {"action": "truncate", "axes": ["x"], "hint": "Drag the red line to truncate."}
    if fixed is None:
        # A wild distance would squash the rest, so it is off the scale unless it is in the fit.
        reach = min(every.max(), 3 * np.quantile(every, 0.95))
        if reach < width:
            reach = max(every.max(), width)
        step = np.diff(fit.histogram()[0])[0]
        step = max(step, (reach - width) / _MOST_BARS)
        beyond = np.arange(width, reach + step * (1 - 1e-9), step)
    else:
        stops = fixed[np.isfinite(fixed) & (fixed > fit.left)]
        reach, beyond = max(stops[-1], width), stops[stops >= width * (1 - 1e-9)]
        drag["stops"] = stops.tolist()

    scale = {"domain": [0, 1.03 * float(reach)]}
    dropped = every[every > width * (1 + 1e-9)]
    if len(beyond) < 2:  # a bar of no height keeps the layers the same, which is quicker to draw
        beyond = np.array([width, 1.03 * width])
    counts = np.bincount(bin_of(dropped[dropped <= beyond[-1]], beyond), minlength=len(beyond) - 1)
    outside = bars_of(fit, beyond, counts, survey.points, **scale)
    outside.mark = {"type": "rect", "fillOpacity": 0.08, "color": GREY, "stroke": GREY}
    outside.mark |= {"strokeWidth": 0.7, "clip": True}

    handle = data(handle=[0], x=[width], at=[rounded(width)])
    across = {"x": number("x"), "tooltip": marks.tips(at="Truncation")}
    line = mark(handle, "rule", {"color": RED, "strokeWidth": 2}, **across)
    grip = mark(handle, "point", marks.solid(150) | {"color": RED}, y={"value": 8}, **across)
    title = fit.name[0].upper() + fit.name[1:]
    if len(dropped):
        title += f"; {len(dropped):,} beyond the truncation left out"
    drawn = layers(
        outside,
        *fitted_layers(fit, survey.points, None, **scale),
        line,
        grip,
        title=title,
        width=460,
        height=190,
    )
    drawn.usermeta = {"drag": drag}
    return drawn


@chart
def models(table: pd.DataFrame, present: str, unit: str) -> alt.LayerChart:
    """Each model's estimate and interval, with the `present` one in red."""
    drawn = general.intervals(table, highlight=present, unit=unit, title="The models side by side")
    drawn.usermeta = {"click": {"action": "return to model", "hint": "Click one to return to it."}}
    return drawn


@chart
def sample_points(stems: StemMap, points: Array, k: int, picked: int) -> alt.LayerChart:
    """Sample points with their circles, and a line from the `picked` one to each of its trees."""
    window = stems.window
    distances, nearest = stems.tree(torus=True).query(points - window.origin, k)
    trees = stems.xy[nearest[picked]]
    # On a torus the way to a tree may cross an edge. The line then leaves the map at that edge.
    steps = (trees - points[picked] + window.sides / 2) % window.sides - window.sides / 2
    spokes = np.column_stack([np.tile(points[picked], (k, 1)), points[picked] + steps])

    numbers = np.arange(len(points))
    source = data(
        handle=numbers,
        point=numbers + 1,
        x=points[:, 0],
        y=points[:, 1],
        radius=distances[:, -1].round(2),
        picked=numbers == picked,
    )
    where = {"x": number("x"), "y": number("y")}
    colour = {"condition": {"test": "datum.picked", "value": RED}, "value": BLUE}
    # A mark's size is the square of its diameter in pixels.
    size = {"expr": "pow(2 * (scale('x', datum.radius) - scale('x', 0)), 2)"}
    ring = {"size": size, "clip": True, "opacity": 1, "strokeWidth": 1.2}
    tip = marks.tips(point="Point", radius="Its last tree (m)")
    cross = marks.solid(45) | {"shape": "cross"}
    drawn = spatial.on_map(
        window,
        spatial.points(stems.xy, 700, color=GREEN, size=9),
        spatial.segments(spokes, color=INK, strokeWidth=0.8),
        spatial.points(trees, color=RED, size=28, opacity=1),
        mark(source, "point", ring, color=colour, tooltip=marks.NO_TIP, **where),
        mark(source, "point", cross, color=colour, tooltip=tip, **where),
        title=spatial.thinned("Trees, and each point's circle", 700, len(stems)),
        side=300,
    )
    hint = "Drag a point. By keyboard, the space bar picks the next and the arrows move it."
    drawn.usermeta = {"drag": {"action": "move point", "axes": ["x", "y"], "hint": hint}}
    return drawn
