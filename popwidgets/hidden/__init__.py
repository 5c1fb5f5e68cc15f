"""Hidden population size: from how often units were seen, how many were never seen.

The paper's equations are in `formulas` and `distributions`. A table travels through `survey`
(reading), `fitting` (one model) and `estimating` (all of them) to a `result`.
"""

from popwidgets.hidden.distributions import PoissonShanker, Shanker, TruncatedPoissonShanker
from popwidgets.hidden.estimating import check, estimate, frequency_table
from popwidgets.hidden.fitting import fit
from popwidgets.hidden.models.catalogue import IN_WORDS, MODELS, OCCASION_MODELS
from popwidgets.hidden.result import Fit, SizeEstimates
from popwidgets.hidden.simulation import negative_binomial, simulate, study

__all__ = [
    "IN_WORDS",
    "MODELS",
    "OCCASION_MODELS",
    "Fit",
    "PoissonShanker",
    "Shanker",
    "SizeEstimates",
    "TruncatedPoissonShanker",
    "check",
    "estimate",
    "fit",
    "frequency_table",
    "negative_binomial",
    "simulate",
    "study",
]
