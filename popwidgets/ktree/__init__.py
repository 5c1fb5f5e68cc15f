"""k-tree sampling: stem density from the distances to the k trees nearest each of n points.

The paper's equations are in `formulas`. A table is read in `survey`, and `estimating` turns it
into a `result` with its `doubts`.
"""

from popwidgets.ktree.composites import rank_composites
from popwidgets.ktree.estimating import check, com_weights, estimate, fixed_area
from popwidgets.ktree.result import IN_WORDS, DensityEstimates
from popwidgets.ktree.sample import ESTIMATORS, Sample
from popwidgets.ktree.simulation import study

__all__ = [
    "ESTIMATORS",
    "IN_WORDS",
    "DensityEstimates",
    "Sample",
    "check",
    "com_weights",
    "estimate",
    "fixed_area",
    "rank_composites",
    "study",
]
