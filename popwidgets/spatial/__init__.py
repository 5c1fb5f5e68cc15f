"""Point patterns, and virtual fieldwork on them."""

from popwidgets.spatial.fieldwork import nearest, plot_counts, random_points, strips
from popwidgets.spatial.maps import StemMap, Window
from popwidgets.spatial.processes import (
    cauchy,
    community,
    inhibited,
    jittered_grid,
    log_gaussian,
    matern,
    paper_forest,
    poisson,
    scatter,
    thomas,
)
from popwidgets.spatial.randomness import distance_test, quadrat_counts, quadrat_test, ripley
from popwidgets.spatial.repulsion import strauss

__all__ = [
    "StemMap",
    "Window",
    "cauchy",
    "community",
    "distance_test",
    "inhibited",
    "jittered_grid",
    "log_gaussian",
    "matern",
    "nearest",
    "paper_forest",
    "plot_counts",
    "poisson",
    "quadrat_counts",
    "quadrat_test",
    "random_points",
    "ripley",
    "scatter",
    "strauss",
    "strips",
    "thomas",
]
