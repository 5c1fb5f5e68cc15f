"""The panel that puts all four methods to one forest."""

from popwidgets import charts, forest
from popwidgets.common.display import Block, Heading, Lead
from popwidgets.panels.base import Panel
from popwidgets.panels.controls import Values, choice, seed, slider


class OneForest(Panel[forest.Visit]):
    """Turn up clumping or unequal catchability. `result` is a `forest.Visit`.

    Parameters
    ----------
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.OneForest(clump_size=20).settings["clump_size"]
    20
    """

    heading = "One forest, four questions"

    def __init__(self, **settings: object) -> None:
        controls = {
            "clump_size": slider(
                "Clump size", 1, 1, 80, help="The mean number of trees in a clump."
            ),
            "unequal": slider(
                "Catchability CV", 0.0, 0, 1.5, 0.1, help="How much trees differ in being recorded."
            ),
            "forests": choice(
                "Coverage over",
                {"this forest alone": 0, "50 forests": 50, "200 forests": 200},
                help="Many forests show how often intervals hold.",
            ),
            "seed": seed(),
        }
        super().__init__({"": controls}, **settings)

    def compute(self, settings: Values) -> forest.Visit:
        given = {name: settings[name] for name in ("clump_size", "unequal", "seed")}
        self._study = forest.study(settings["forests"], **given) if settings["forests"] else None
        return forest.visit(**given)

    def view(self, result: forest.Visit, settings: Values) -> list[Block]:
        table, truth = result.estimates, len(result.stems)
        blocks: list[Block] = [
            Lead(
                f"{table['covers'].sum()} of {len(table)} intervals hold the true {truth:,} trees"
            ),
            result.reading,
            charts.spatial.stem_map(result.stems, title="Trees", side=170, most=500, species=True),
            charts.intervals(table, truth=truth, unit="number of trees"),
        ]
        if self._study is not None:
            blocks += [Heading(f"Over {settings['forests']} forests"), self._study]
        return blocks
