"""Panels for learning and planning distance sampling, where the truth is known."""

import pandas as pd

from popwidgets import charts, distance
from popwidgets.common.display import Block
from popwidgets.distance.planning.simulation import DESIGNS
from popwidgets.distance.planning.truths import SURFACES
from popwidgets.distance.settings import KEY_CHOICES, SERIES_CHOICES
from popwidgets.panels.base import Panel
from popwidgets.panels.controls import Values, choice, seed, slider
from popwidgets.panels.screen.blocks import Tab
from popwidgets.views.figures import (
    Answer,
    Figure,
    figure,
)


class DetectionShapes(Panel[pd.DataFrame]):
    """How the key, scale, shape and adjustments bend the curve, for lines and for points.

    Parameters
    ----------
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.DetectionShapes(key="hr", shape=5)
    Shapes of the detection function. Average probability of detection: 0.463
    """

    heading = "Shapes of the detection function"

    def __init__(self, **settings: object) -> None:
        controls = {
            "transect": choice(
                "Transects", ["line", "point"], help="What the distances are measured from."
            ),
            "key": choice("Key", KEY_CHOICES, help="The basic shape of the curve."),
            "scale": slider(
                "Scale σ / w",
                0.4,
                0.05,
                1.5,
                0.05,
                help="How far things are seen, against the truncation.",
            ),
            "shape": slider(
                "Shape b", 3.0, 0.5, 12, 0.5, help="The hazard-rate's shoulder widens with it."
            ),
            "adjustment": choice(
                "Adjustment", SERIES_CHOICES, help="The series of terms that bend the key."
            ),
            "first": slider(
                "First term", 0.0, -0.3, 0.9, 0.05, help="The weight of the first of those terms."
            ),
            "second": slider("Second term", 0.0, -0.3, 0.3, 0.05, help="The weight of the second."),
        }
        super().__init__({"": controls}, **settings)

    def compute(self, settings: Values) -> pd.DataFrame:
        with self._quietly():
            self.controls["shape"].disabled = settings["key"] != "hr"
            self.controls["scale"].disabled = settings["key"] == "unif"
        given = {name: settings[name] for name in ("transect", "scale", "shape", "adjustment")}
        return distance.shape(
            settings["key"], terms=[settings["first"], settings["second"]], **given
        )

    def view(self, result: pd.DataFrame, settings: Values) -> list[Block]:
        what, p = "Average probability of detection", f"{result.attrs['p']:.3f}"
        return [
            Answer(f"{what}: {p}", Figure(what, p)),
            charts.distance.shape(result),
        ]


class SurveyPlanner(Panel[distance.Trial | distance.Fit]):
    """Try a design on a simulated population. `result` is a `Trial`, or one survey's fit.

    Parameters
    ----------
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.SurveyPlanner(design="zigzag").result.name
    'half-normal'
    """

    heading = "Plan a survey"

    def __init__(self, **settings: object) -> None:
        groups = {
            "": {
                "design": choice(
                    "Design", DESIGNS, "systematic", help="How the transects are laid out."
                ),
                "transects": slider(
                    "Lines or points", 12, 2, 120, help="How many transects there are."
                ),
                "abundance": slider(
                    "Population", 2000, 100, 10_000, 100, help="The true number in the region."
                ),
                "surface": choice("Density", SURFACES.keys(), help="How they are spread over it."),
                "clump_size": slider(
                    "Clump size", 1, 1, 50, help="The mean number in a clump; 1 for none."
                ),
                "scale": slider("Scale σ (m)", 30, 5, 300, 5, help="How far away things are seen."),
                "truncation": slider(
                    "Truncation (m)", 70, 10, 600, 10, help="The farthest distance used."
                ),
                "surveys": choice(
                    "Surveys",
                    {"one": 0, "100": 100, "500": 500, "2,000": 2000},
                    help="Many surveys show bias and coverage.",
                ),
                "seed": seed(),
            },
            "Region and detection": {
                "width": slider("Width (km)", 10, 2, 50, help="The region, from west to east."),
                "height": slider("Height (km)", 5, 2, 50, help="The region, from south to north."),
                "clump_spread": slider(
                    "Clump sd (m)", 100, 10, 1000, 10, help="How far a clump spreads."
                ),
                "key": choice("Key", KEY_CHOICES, help="The shape of the true detection curve."),
                "shape": slider(
                    "Shape b", 3.0, 1, 10, 0.5, help="The hazard-rate's shoulder widens with it."
                ),
            },
        }
        super().__init__(groups, **settings)

    def compute(self, settings: Values) -> distance.Trial | distance.Fit:
        given = {name: value for name, value in settings.items() if name not in ("surveys", "seed")}
        plan = distance.Plan(
            **given | {side: 1000 * settings[side] for side in ("width", "height")}
        )
        self._survey = plan.survey(settings["seed"])
        if settings["surveys"]:
            return distance.simulate(plan, settings["surveys"], seed=settings["seed"])
        return plan.analyse(self._survey.table)

    def view(self, result: distance.Trial | distance.Fit, settings: Values) -> list[Block]:
        drawn = charts.distance.survey_map(self._survey, side=460)
        if isinstance(result, distance.Trial):
            return [answer_of_trial(result), drawn, Tab("All the surveys", lambda: [result])]
        return [*answer_of_one(result, settings["abundance"]), drawn]


def answer_of_trial(trial: distance.Trial) -> Answer:
    """What many simulated surveys show."""
    summary = trial.summary()
    bias, cv = f"{summary['bias']:+.1%}", f"{summary['cv']:.1%}"
    coverage = f"{summary['coverage']:.0%}"
    return Answer(
        f"Bias {bias}, CV {cv}, coverage {coverage}",
        Figure("Bias", bias, beneath="the mean error"),
        Figure("CV", cv, beneath="the spread of the estimates"),
        Figure("Coverage", coverage, beneath="intervals that hold the truth"),
    )


def answer_of_one(fit: distance.Fit, abundance: int) -> list[Block]:
    """One simulated survey against its truth."""
    table = fit.abundance()
    total, truth = table.iloc[-1], f"{abundance:,}"
    answer = Answer(
        f"This survey estimates {total['estimate']:,.0f} ({total['lower']:,.0f} to "
        f"{total['upper']:,.0f}) of {truth}",
        figure("This survey estimates", total, table.level),
        Figure("The truth", truth),
    )
    advice = (
        f"It made {fit.n} detections, for a CV of {total['cv']:.0%}. Run many surveys for bias and "
        "coverage."
    )
    return [answer, advice]
