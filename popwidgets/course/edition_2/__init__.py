"""The four labs. Each student gets a tidy survey to learn on, and a messy sheet to analyse."""

from collections.abc import Callable

import numpy as np

from popwidgets.course.edition_2 import aggregation, captures, nearest_stems, transects
from popwidgets.course.questions import Exercise

EXERCISES: dict[str, Callable[[np.random.Generator], Exercise]] = {
    "distance": transects.exercise,
    "ktree": nearest_stems.exercise,
    "hidden": captures.exercise,
    "encounter": aggregation.exercise,
}
