"""What `ktree.estimate` returns."""

import pandas as pd

from popwidgets.common.estimates import Estimates

IN_WORDS = {
    "morisita": "Morisita",
    "persson": "Persson",
    "kv": "Kleinn-Vilčko",
    "orbit": "ORBIT",
    "gp": "Gamma-Poisson",
    "com": "Composite",
    "robust": "Robust blend",
    "pollard": "Pollard",
    "cottam": "Cottam-Curtis",
}
"""What a chart or a panel calls each estimator."""


class DensityEstimates(Estimates):
    """Estimates of stem density that also hold the `recommended` row.

    From the nearest trees they have the `com_weights`, if COM is among them. From quarters they
    have the `advice` behind the recommendation, and where the sheet allows, density `by_species`
    and `basal_area`. What does not apply is None.
    """

    _metadata = [
        *Estimates._metadata,
        *("recommended", "advice", "com_weights", "by_species", "basal_area"),
    ]
    recommended: str = ""
    advice: str | None = None
    com_weights: pd.Series | None = None
    by_species: Estimates | None = None
    basal_area: Estimates | None = None
