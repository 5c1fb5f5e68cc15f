"""The names of the models, and the kinds into which they fall."""

from popwidgets.hidden.formulas import CLOSED
from popwidgets.hidden.models.families import FAMILIES
from popwidgets.hidden.models.occasions import FROM_HISTORIES

MODELS = (*CLOSED, *(model for model in FAMILIES if model not in CLOSED))
"""These suppose that a unit can be seen any number of times."""
OCCASION_MODELS = ("binomial", *FROM_HISTORIES)
"""These need the number of occasions, and the last two the histories."""
ALL_MODELS = (*MODELS, *OCCASION_MODELS)
PARTIAL = ("chao", "zelterman")
"""These use only the ones and twos, so they have no AIC or fit test to compare."""
WITHOUT_AIC = (*PARTIAL, *FROM_HISTORIES)
BOUNDS = ("chao", "chao_time")
"""These estimate a floor under the size, so their upper limits say nothing of the size itself."""
IN_WORDS = {
    "shanker": "Poisson-Shanker",
    "poisson": "Poisson",
    "chao": "Chao's lower bound",
    "negbin": "Negative binomial",
    "poilog": "Poisson log-normal",
    "twoclass": "Two classes",
    "geometric": "Geometric",
    "lindley": "Poisson-Lindley",
    "zelterman": "Zelterman",
    "oiztpoisson": "Poisson with extra ones",
    "oiztgeom": "Geometric with extra ones",
    "ztoipoisson": "Poisson with extra ones in the population",
    "ztoigeom": "Geometric with extra ones in the population",
    "binomial": "Binomial",
    "darroch": "Darroch",
    "chao_time": "Chao's lower bound for unlike occasions",
}
"""What a chart or a panel calls each model."""
