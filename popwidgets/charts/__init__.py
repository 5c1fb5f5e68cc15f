"""Altair charts of results: one module for each method, and general ones for tidy tables.

All are built from the parts in `marks`, and `theme` gives them their look.

Importing this gives Altair our theme, and a renderer that needs no network, unless another of
either was chosen already.
"""

from popwidgets.charts import distance, encounter, hidden, ktree, maps, spatial, surface
from popwidgets.charts.general import against_truth, bars, beside, boxes, intervals, lines, scatter
from popwidgets.charts.theme import to_svg, use

__all__ = [
    "against_truth",
    "bars",
    "beside",
    "boxes",
    "distance",
    "encounter",
    "hidden",
    "intervals",
    "ktree",
    "lines",
    "maps",
    "scatter",
    "spatial",
    "surface",
    "to_svg",
    "use",
]
