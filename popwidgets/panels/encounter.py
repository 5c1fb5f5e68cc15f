"""Panels for the conspecific-encounter index."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from popwidgets import charts, datasets, encounter, spatial, views
from popwidgets.common.display import Block
from popwidgets.common.settings import Arguments
from popwidgets.encounter.settings import SETTINGS
from popwidgets.encounter.survey.roles import ROLES, TOPICS
from popwidgets.panels import declared
from popwidgets.panels.analysis.exporting import AnalysisPanel
from popwidgets.panels.analysis.loading import Data
from popwidgets.panels.base import Panel
from popwidgets.panels.controls import Values, choice, paste, seed, slider
from popwidgets.panels.screen.blocks import Tab
from popwidgets.views.figures import (
    Answer,
    of_encounter,
)

_CLUSTERS = {"Thomas": spatial.thomas, "Matérn": spatial.matern, "Cauchy": spatial.cauchy}


@lru_cache(maxsize=8)
def _community(name: str, strength: float, species: int, seed: int) -> spatial.StemMap:
    """Lansing Woods, or a hectare with about 100 individuals of each species."""
    if name == "Lansing Woods":
        return spatial.StemMap.from_table(datasets.load("lansing"))
    window = spatial.Window(100, 100)
    if name == "Strauss":
        return spatial.community(
            spatial.strauss, species, window, beta=0.012, gamma=1 - strength, radius=5, seed=seed
        )
    return spatial.community(
        _CLUSTERS[name], species, window, kappa=0.001, mu=10, scale=25 * 0.04**strength, seed=seed
    )


def _answer(index: encounter.Index, test: encounter.PermutationTest) -> list[Block]:
    sentence, verdict = views.encounter_answer(index, test)
    return [Answer(str(sentence), *of_encounter(index)), verdict]


class EncounterWalk(Panel[encounter.Index]):
    """Walk strips across a simulated or real community. `result` is the `encounter.Index`.

    Parameters
    ----------
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> index = panels.EncounterWalk(strength=0.9).result
    >>> index.v > index.null
    True
    """

    heading = "Walk through a known community"

    def __init__(self, **settings: object) -> None:
        controls = {
            "community": choice(
                "Community",
                [*_CLUSTERS, "Strauss", "Lansing Woods"],
                help="A simulated pattern, or a real wood.",
            ),
            "strength": slider(
                "Clumping", 0.6, 0, 1, 0.05, help="How strong the pattern within a species is."
            ),
            "species": slider("Species", 5, 2, 8, help="How many species there are."),
            "width": slider(
                "Strip width (m)", 4.0, 1, 12, 0.5, help="Everything inside a strip is met."
            ),
            "transects": slider("Strips", 3, 1, 8, help="How many strips are walked."),
            "seed": seed(),
        }
        super().__init__({"": controls}, **settings)

    def compute(self, settings: Values) -> encounter.Index:
        name = settings["community"]
        self.controls["strength"].description = "Inhibition" if name == "Strauss" else "Clumping"
        self.controls["strength"].disabled = self.controls["species"].disabled = (
            name == "Lansing Woods"
        )
        self._stems = _community(name, settings["strength"], settings["species"], settings["seed"])
        self._met = encounter.walk(
            self._stems, settings["width"], transects=settings["transects"], seed=settings["seed"]
        )
        return encounter.index(self._met)

    def view(self, result: encounter.Index, settings: Values) -> list[Block]:
        test = result.test(seed=settings["seed"])
        names = [str(name) for name in np.unique(np.asarray(self._stems.species))]
        drawn = (
            charts.encounter.walk_map(self._stems, self._met, most=400),
            charts.encounter.null_distribution(test),
        )
        return [
            *_answer(result, test),
            *drawn,
            charts.encounter.ribbon(result, names),
        ]


class EncounterAnalysis(AnalysisPanel[encounter.Index]):
    """The index of your own sequence. `result` is the `encounter.Index`.

    Parameters
    ----------
    data
        A DataFrame, the path of a file, or the name of a data set. By default an example.
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.EncounterAnalysis(paste="oak, oak, ash, ash, elm").result.v
    0.5
    """

    heading = "Analyse a sequence of encounters"
    method, function, roles = "encounter", staticmethod(encounter.index), ROLES
    topics = TOPICS
    examples = ("lansing_walks",)
    of_design = ("labels", "blanks", "ties")
    role_labels = {"count": "Individuals", "id": "Tag or id"}
    needs = (
        "It needs a row for each individual, with its species, in the order in which they were met."
    )

    def __init__(self, data: Data = None, **settings: object) -> None:
        typed = paste(
            "Or paste", "oak, oak, ash, elm\nor AABBBCA", help="It is read when you leave the box."
        )
        groups = declared.grouped(SETTINGS, before={"interval": {"paste": typed}})
        super().__init__(data, groups, **settings)

    def pasted(self, text: str) -> bytes:
        """Species split by lines or commas, else spaces, else letters; or a whole table."""
        text = text.strip()
        if re.search(r"(?i)^.*\bspecies\b *([,;\t].*)?\n", text):
            return text.encode()
        names = re.split(r"\s*[,;\n\t]\s*", text)
        if len(names) == 1:
            names = text.split() if " " in text else list(text)
        return (
            pd.DataFrame({"position": range(1, len(names) + 1), "species": names})
            .to_csv(index=False)
            .encode()
        )

    def report_only(self, settings: Values) -> tuple[Arguments, str]:
        return {"seed": settings["seed"]}, f"\ntest = result.test(seed={settings['seed']})"

    def estimates(self, result: encounter.Index) -> pd.DataFrame:
        return result.table()

    def view(self, result: encounter.Index, settings: Values) -> list[Block]:
        test = result.test(seed=settings["seed"])
        drawn = charts.encounter.ribbon(result), charts.encounter.null_distribution(test)
        return [
            *_answer(result, test),
            *drawn,
            Tab("Estimates", lambda: [result.table()]),
            Tab("Species", lambda: ["What each species adds to v.", result.contributions()]),
        ]
