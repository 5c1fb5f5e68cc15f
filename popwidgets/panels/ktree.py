"""Panels for k-tree sampling."""

from functools import lru_cache

import numpy as np
import pandas as pd

from popwidgets import charts, datasets, ktree, spatial, views
from popwidgets.charts import handles
from popwidgets.common.display import Block, with_interval
from popwidgets.common.estimates import Estimates
from popwidgets.common.settings import Arguments
from popwidgets.ktree.result import IN_WORDS
from popwidgets.ktree.settings import SETTINGS
from popwidgets.ktree.survey.roles import ROLES, TOPICS
from popwidgets.panels import declared
from popwidgets.panels.analysis.exporting import AnalysisPanel
from popwidgets.panels.analysis.loading import Data
from popwidgets.panels.base import Actions, Panel
from popwidgets.panels.controls import Values, choice, seed, several, slider
from popwidgets.panels.data.files import File
from popwidgets.panels.screen.blocks import Tab, in_words
from popwidgets.panels.screen.widget import Message
from popwidgets.spatial.processes import PAPER_FORESTS
from popwidgets.tables import units
from popwidgets.tables.reading import Choice, Question
from popwidgets.tables.sheet import Sheet
from popwidgets.views.figures import (
    Answer,
    Figure,
    figure,
    of_ktree,
)


@lru_cache(maxsize=8)
def _forest(name: str) -> spatial.StemMap:
    """A bundled map or one of the paper's forests, cut to a size whose trees can all be drawn."""
    if name in PAPER_FORESTS:
        return spatial.paper_forest(name, seed=1).centre(600)
    return spatial.StemMap.from_table(datasets.load(name)).centre(600)


class KTreeForest(Panel[Estimates]):
    """Sample a known forest, or your own `stems`. `result` holds estimates per hectare.

    Parameters
    ----------
    stems
        A map of your own, to offer beside the others.
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.KTreeForest(forest="RANDOM", k=4).result.unit
    'stems per ha'
    """

    heading = "Sample a known forest"

    def __init__(self, stems: spatial.StemMap | None = None, **settings: object) -> None:
        self._stems = stems
        self._laid_out: tuple[object, ...] = ()
        """The settings for which the points were laid out. With others, they are laid out anew."""
        self._points, self._picked = np.zeros((0, 2)), 0
        names = [
            *(["your own"] if stems is not None else []),
            "MATERN",
            "RANDOM",
            "UNIFORM",
            "longleaf",
            "lansing",
            "bei",
        ]
        controls = {
            "forest": choice("Forest", names, help="A simulated forest, or a real stem map."),
            "k": slider("Trees k", 6, 3, 12, help="How many trees are measured at each point."),
            "n": slider("Points n", 20, 5, 60, help="How many sample points there are."),
            "seed": seed(),
        }
        super().__init__({"": controls}, **settings)

    def compute(self, settings: Values) -> Estimates:
        own = self._stems if settings["forest"] == "your own" else None
        stems = own if own is not None else _forest(settings["forest"])
        layout = (settings["forest"], settings["n"], settings["seed"])
        if layout != self._laid_out:
            self._points = spatial.random_points(stems, settings["n"], seed=settings["seed"])
            self._laid_out, self._picked = layout, 0
        self._map = stems
        self._distances = spatial.nearest(stems, self._points, settings["k"], torus=True)
        return ktree.estimate(self._distances, per="ha")

    def view(self, result: Estimates, settings: Values) -> list[Block]:
        truth, robust, distances = 1e4 * self._map.density, result.loc["robust"], self._distances
        answer = Answer(
            f"True density {truth:,.1f} stems per ha; robust gives "
            f"{with_interval(robust, result.level)}",
            figure("Estimated density, by the robust blend", robust, result.level, result.unit),
            Figure("The truth", f"{truth:,.0f}", result.unit),
        )
        reaches = ", ".join(f"{distance:.1f}" for distance in distances[self._picked])
        return [
            answer,
            handles.sample_points(self._map, self._points, settings["k"], self._picked),
            charts.ktree.estimators(result, "robust", truth),
            f"The trees of point {self._picked + 1}, in red, are {reaches} m away. Distances wrap "
            "round the edges of the map.",
            Tab("Estimates", lambda: in_words(result._blocks(), IN_WORDS)),
            Tab("The composite", lambda: views.ktree_composite(ktree.com_weights(distances))),
        ]

    def _actions(self) -> Actions:
        return {"move point": self._move_point}

    def _move_point(self, message: Message) -> None:
        if message["handle"] < len(self._points):  # there may be fewer than when it was picked
            window, self._picked = self._map.window, message["handle"]
            place = np.clip(
                [message["x"], message["y"]], window.origin, window.origin + window.sides
            )
            self._points = self._points.copy()
            self._points[self._picked] = place


class KTreeAnalysis(AnalysisPanel[ktree.DensityEstimates]):
    """Estimate density from field distances. `result` is the table of estimates.

    Parameters
    ----------
    data
        A DataFrame, the path of a file, or the name of a data set. By default an example.
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.KTreeAnalysis("longleaf_points").result.recommended
    'robust'
    """

    heading = "Analyse k-tree distances"
    method, function, roles = "ktree", staticmethod(ktree.estimate), ROLES
    topics = TOPICS
    examples = ("longleaf_points",)
    of_table, of_design = ("distances",), ("unit",)
    needs = (
        "It needs the distances from sample points to their nearest trees, or to the nearest in "
        "each quarter: a row for each tree, or a row for each point."
    )

    def __init__(self, data: Data = None, **settings: object) -> None:
        distances = several("Distances", help="If a point has one row: its columns of distances.")
        wide = {"One column for each tree": {"distances": distances}}
        super().__init__(data, declared.grouped(SETTINGS) | wide, **settings)

    def adapt(self, table: pd.DataFrame) -> Values:
        self._offer_several("distances", [str(name) for name in table.columns])
        return {}

    def mapping(self, settings: Values) -> Arguments | None:
        chosen = super().mapping(settings) or {}
        if settings["distances"]:
            chosen["distances"] = list(settings["distances"])
        return chosen or None

    def compute(self, settings: Values) -> ktree.DensityEstimates:
        result = super().compute(settings)
        if "unit" not in self._choices and (stated := self._stated_unit(result)):
            self._move({"unit": stated})  # a header outranks the default, and the list shows so
        return result

    def _stated_unit(self, result: ktree.DensityEstimates) -> str | None:
        """The unit that the headers of the distances state, if they do."""
        reading = result.reading
        assert reading is not None
        sheet = Sheet(self.table, {})
        measured = [column for column, meaning in reading.roles.items() if "distance" in meaning]
        return next(filter(None, (sheet.unit_of(c, units.METRES) for c in measured)), None)

    def _settled(self) -> list[str]:
        is_upload = isinstance(self._source, File) and self._source.was_uploaded
        return super()._settled() if is_upload else [*super()._settled(), "unit"]

    def own_questions(self, result: ktree.DensityEstimates, settings: Values) -> list[Question]:
        """Code has a default of metres. An upload is asked about: feet would be out elevenfold."""
        if "unit" in self._settled() or self._stated_unit(result):
            return []
        usual = {"Metres": "m", "Centimetres": "cm", "Feet": "ft"}
        choices = [Choice(name, {"unit": unit}) for name, unit in usual.items()]
        choices.append(Choice("Another unit", {"unit": "yd"}, example=True))
        return [
            Question("What is the unit of the distances? The sheet does not say.", tuple(choices))
        ]

    def downloads(self, result: ktree.DensityEstimates) -> list[Estimates]:
        tables = [result, result.by_species, result.basal_area]
        return [table for table in tables if table is not None]

    def view(self, result: ktree.DensityEstimates, settings: Values) -> list[Block]:
        sentence, chart = views.ktree_answer(result)
        name = result.recommended
        advice = (
            f"Estimator: {IN_WORDS[name]}, which is the one to report. The chart shows the rest."
        )
        _, *more = views.ktree_details(result)
        return [
            Answer(str(sentence), *of_ktree(result)),
            advice,
            chart,
            Tab("Estimates", lambda: [*in_words(result._blocks(), IN_WORDS), *more]),
        ]
