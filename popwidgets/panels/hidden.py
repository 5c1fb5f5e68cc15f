"""Panels for hidden population size."""

import math
import re

import pandas as pd

from popwidgets import charts, hidden, views
from popwidgets.common.display import Block
from popwidgets.common.settings import Arguments
from popwidgets.hidden.models.catalogue import IN_WORDS
from popwidgets.hidden.settings import SETTINGS
from popwidgets.hidden.survey.roles import ROLES, TOPICS
from popwidgets.panels import declared
from popwidgets.panels.analysis.exporting import AnalysisPanel
from popwidgets.panels.analysis.loading import Data
from popwidgets.panels.base import Panel
from popwidgets.panels.controls import (
    Values,
    choice,
    formula_of,
    paste,
    seed,
    several,
    slider,
)
from popwidgets.panels.screen.blocks import Tab, in_words
from popwidgets.panels.screen.form import Look
from popwidgets.views.figures import (
    Answer,
    Figure,
    of_hidden,
)

_BOUNDED = (
    "Report the range. It joins the intervals of all the models that fit about as well as the "
    "best, and misses any units that have no chance of being seen."
)
_UNBOUNDED = "These data give a floor under the size, but no ceiling. The Estimates tab says why."


class HiddenAnalysis(AnalysisPanel[hidden.SizeEstimates]):
    """Estimate from a frequency table or a list of units. `result` is the table of estimates.

    Parameters
    ----------
    data
        A DataFrame, the path of a file, or the name of a data set. By default an example.
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.HiddenAnalysis("golf_tees").result.headline
    'Plausible population size: 185 to 293'
    """

    heading = "Estimate a hidden population"
    method, function, roles = "hidden", staticmethod(hidden.estimate), ROLES
    topics = TOPICS
    examples = (
        "cottontail_rabbits",
        "golf_tees",
        "edinburgh_taxicabs",
        "dutch_immigrants",
        "cholera_households",
        "captures",
        "netherlandsimmigrant",
    )
    of_table = ("covariates",)
    role_labels = {
        "count": "Times seen",
        "frequency": "Individuals",
        "id": "Tag or id",
        "caught": "Seen or not",
    }
    needs = (
        "It needs how many times each individual was seen or caught: a count for each, a table of "
        "frequencies, capture histories, or a row for each capture."
    )

    def __init__(self, data: Data = None, **settings: object) -> None:
        typed = paste(
            "Or type a table",
            "times seen, units\n1  43\n2  16\n3  8",
            help="It is read when you leave the box.",
        )
        covariates = several("Covariates", help="Columns that may change how often one is seen.")
        extra = {"occasions": {"paste": typed}, "interval": {"covariates": covariates}}
        groups = declared.grouped(SETTINGS, before=extra)
        super().__init__(data, groups, **settings)

    def pasted(self, text: str) -> bytes:
        """Lines of numbers get a header; anything else is read as a file would be."""
        lines = [
            re.split(r"\s*[,;:\s]\s*", line.strip())
            for line in text.strip().splitlines()
            if line.strip()
        ]
        if not lines or not re.fullmatch(r"[-\d.]+", lines[0][0]):
            return text.encode()
        header = ["count", "frequency"][: len(lines[0])]
        return "\n".join(",".join(line) for line in [header, *lines]).encode()

    def adapt(self, table: pd.DataFrame) -> Values:
        self._offer_several("covariates", self.spare_columns(table))
        return {}

    def _looks(self) -> dict[str, Look]:
        return super()._looks() | {"covariates": self._look_of_covariates()}

    def arguments(self, settings: Values) -> Arguments:
        formula = formula_of(settings["covariates"], settings["formula"])
        return super().arguments(settings) | {"formula": formula}

    def view(self, result: hidden.SizeEstimates, settings: Values) -> list[Block]:
        return [
            Answer(result.headline, *of_hidden(result)),
            _UNBOUNDED if math.isinf(result.plausible[1]) else _BOUNDED,
            *views.hidden_sizes(result),
            Tab("Estimates", lambda: in_words(result.details(), IN_WORDS)),
            Tab("Fit", lambda: views.hidden_checks(result)),
        ]


class HiddenSimulation(Panel[pd.DataFrame]):
    """Bias and coverage in a negative binomial population. `result` is from `hidden.study`.

    Parameters
    ----------
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.HiddenSimulation(size=200).result.index.tolist()
    ['poisson', 'chao', 'shanker', 'geometric', 'negbin']
    """

    heading = "How the estimators perform"

    def __init__(self, **settings: object) -> None:
        controls = {
            "size": slider(
                "Population N", 1000, 100, 5000, 50, help="The true number, seen and unseen."
            ),
            "mu": slider(
                "Mean count μ", 3.0, 0.5, 6, 0.25, help="How often a unit is seen, on average."
            ),
            "s": slider(
                "Evenness s", 2.0, 0.5, 8, 0.25, help="The lower it is, the more units differ."
            ),
            "replicates": choice(
                "Lists", [500, 2000, 10_000], help="How many lists are simulated."
            ),
            "seed": seed(),
        }
        super().__init__({"": controls}, **settings)

    def compute(self, settings: Values) -> pd.DataFrame:
        population = {
            "": (settings["size"], hidden.negative_binomial(settings["mu"], settings["s"]))
        }
        models = ["poisson", "chao", "shanker", "geometric", "negbin"]
        return hidden.study(
            population, models=models, replicates=settings["replicates"], seed=settings["seed"]
        ).loc[""]

    def view(self, result: pd.DataFrame, settings: Values) -> list[Block]:
        names = {
            "rbias": "Bias (%)",
            "rrmse": "RRMSE (%)",
            "lognormal": "Coverage (%)",
            "unbounded": "No estimate (%)",
        }
        table = (100 * result[list(names)]).rename(IN_WORDS).rename(columns=names).round(1)
        shanker, negbin = (f"{result.loc[name, 'lognormal']:.0%}" for name in ("shanker", "negbin"))
        lead = Answer(
            f"95% intervals cover the truth in {shanker} of lists by Shanker, {negbin} by negative "
            "binomial",
            Figure("Poisson-Shanker", shanker, beneath="of its 95% intervals hold the truth"),
            Figure("Negative binomial", negbin, beneath="of its 95% intervals hold the truth"),
        )
        return [
            lead,
            charts.bars(table["Bias (%)"], rule=0, title="Bias"),
            charts.bars(table["Coverage (%)"], rule=95, title="Coverage (dashed: the aim)"),
            table,
        ]
