"""The panel that plans a survey in a real region."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from popwidgets import charts, datasets, distance
from popwidgets.common.display import Block, fixed, rounded
from popwidgets.distance.planning.truths import SURFACES
from popwidgets.distance.settings import KEY_CHOICES
from popwidgets.distance.surface.parts import region_of
from popwidgets.distance.surface.settings import OF_A_REGION
from popwidgets.errors import DataError, QuestionWarning, collect_doubts, raise_doubts
from popwidgets.panels import controls, declared
from popwidgets.panels.base import Actions, Panel
from popwidgets.panels.controls import Values, choice, slider, text
from popwidgets.panels.data.files import received
from popwidgets.panels.distance import map_files
from popwidgets.panels.distance.lessons import answer_of_one, answer_of_trial
from popwidgets.panels.screen.blocks import Box, Markup, Tab, button
from popwidgets.panels.screen.widget import Message
from popwidgets.tables.read import Upload, read_table

if TYPE_CHECKING:
    from popwidgets.geography import Design, Region, Tracks

_FITTED = "a fitted map"
_MOST_ROWS = 6
_FORMATS = {"GPX": ".gpx", "GeoJSON": ".geojson", "CSV": ".csv"}
_NUMBERS = ("abundance", "clump_size", "clump_spread", "scale", "shape", "truncation")


class RegionPlanner(Panel[distance.Trial | distance.Fit]):
    """Lay out a survey in your own region. `result` is a `Trial`, or one survey's fit.

    Parameters
    ----------
    region
        A `geography.Region`, or the path of its file. By default an example.
    fitted
        Where things are, to simulate over: a `Surface` of x and y, or the `cells` of one.
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> planner = panels.RegionPlanner(design="zigzag", amount=900)
    >>> planner.result.name, planner.tracks.are_points
    ('half-normal', False)
    """

    heading = "Plan a survey in a region"

    def __init__(
        self,
        region: "Region | str | Path | None" = None,
        fitted: distance.Surface | pd.DataFrame | None = None,
        **settings: object,
    ) -> None:
        from popwidgets.geography.designs import KINDS

        self._given: Region | Upload | str | Path = region or datasets.path("coast_region")
        self._fitted = fitted
        self._asked: list[Box] = []
        kinds = {words: kind for kind, words in KINDS.items()}
        measures = {"effort (km, or points)": "effort", "spacing (km)": "spacing"}
        each = "One number, or for each stratum: inshore: 300; offshore: 200."
        groups = {
            "": {
                "upload": controls.upload(
                    "Upload a region", help="GeoJSON, KML, a shapefile; or a fitted map's CSV."
                ),
                "design": choice("Design", kinds, help="How the transects are laid out."),
                "measure": choice("Set by", measures, help="What the next box gives."),
                "amount": text("Amount", value="1500", help=each),
                "angle": text("Angle (°)", value="0", help="Clockwise from north; or by stratum."),
                "truncation": text("Truncation (m)", value="1100", help="The farthest used."),
                "scale": text("Scale σ (m)", value="500", help="How far away things are seen."),
                "surveys": choice(
                    "Surveys",
                    {"one": 0, "100": 100, "500": 500, "2,000": 2000},
                    help="Many surveys show bias and coverage.",
                ),
                "seed": controls.seed(),
            },
            "Population and detection": {
                "abundance": text("Population", value="2000", help="The true number there."),
                "surface": choice(
                    "Density",
                    [*SURFACES, _FITTED],
                    "uniform" if fitted is None else _FITTED,
                    help="How they are spread over the region.",
                ),
                "clump_size": slider("Clump size", 1, 1, 50, help="The mean number; 1 for none."),
                "clump_spread": text("Clump sd (m)", value="100", help="How far a clump spreads."),
                "key": choice("Key", KEY_CHOICES, help="The shape of the true detection curve."),
                "shape": slider("Shape b", 3.0, 1, 10, 0.5, help="The hazard-rate's shoulder."),
            },
            "The region's file": {n: declared.control_for(s) for n, s in OF_A_REGION.items()},
        }
        super().__init__(groups, **settings)

    @property
    def tracks(self) -> "Tracks":
        """The transects on show, which the seed fixes. They have an `export`."""
        self._wait()
        if self._message:
            raise DataError(f"There are no transects. {self._message}")
        return self._survey.tracks

    def _region(self, settings: Values) -> "Region":
        with collect_doubts() as doubts:
            region = region_of(self._given, **declared.arguments_from(OF_A_REGION, settings))
        self._asked = [Box("question", str(d)) for d in doubts if isinstance(d, QuestionWarning)]
        raise_doubts(doubts)
        return region

    def compute(self, settings: Values) -> distance.Trial | distance.Fit:
        given = {name: _number(name, settings[name]) for name in _NUMBERS}
        surface = self._fitted if settings["surface"] == _FITTED else settings["surface"]
        if surface is None:
            raise DataError("There is no fitted map yet. Upload the CSV that a density map gives.")
        self._plan = plan = distance.RegionPlan(
            self._region(settings),
            _design(settings),
            abundance=round(given.pop("abundance")),
            surface=surface,
            key=settings["key"],
            **given,
        )
        self._survey = plan.survey(settings["seed"])
        if settings["surveys"]:
            return distance.simulate(plan, settings["surveys"], seed=settings["seed"])
        return plan.analyse(self._survey.table)

    def view(self, result: distance.Trial | distance.Fit, settings: Values) -> list[Block]:
        plan, tracks = self._plan, self._survey.tracks
        coverage = plan.design.coverage(plan.region, plan.truncation / 1000)
        drawn = charts.maps.cells(
            coverage,
            "coverage",
            title="This seed's transects, over each place's chance of being covered",
            region=plan.region,
            over=(charts.maps.tracks(tracks),),
            side=460,
        )
        effort = "" if tracks.are_points else f", {rounded(tracks.effort)} km in all,"
        facts = (
            f"{tracks.table['Transect.Label'].nunique():,} transects{effort} in a region of "
            f"{rounded(plan.region.area)} km². Coverage falls at an edge, as nothing lies beyond."
        )
        tabs = [Tab("For the field", lambda: _for_the_field(tracks))]
        if isinstance(result, distance.Trial):
            tabs.append(Tab("All the surveys", lambda: [result]))
            return [answer_of_trial(result), *self._asked, facts, drawn, *tabs]
        return [*answer_of_one(result, plan.abundance), *self._asked, facts, drawn, *tabs]

    # In the browser

    def _actions(self) -> Actions:
        return {"upload": self._receive}

    def _receive(self, message: Message) -> None:
        for part, upload in map_files.sort_out(received(message["files"])).items():
            if part == "region":
                self._given = upload
                self._move(dict.fromkeys(OF_A_REGION, ""))
            elif part == "grid":
                self._fitted = read_table(upload)
                self._move({"surface": _FITTED})
            else:
                raise DataError(f"{upload.name} is neither a region's outline nor a fitted map.")

    def _errands(self) -> Actions:
        return {"download": self._download}

    def _download(self, message: Message) -> None:
        ending = message["ending"]
        self._screen.download(f"transects{ending}", self.tracks.content(ending), message["view"])


def _for_the_field(tracks: "Tracks") -> list[Block]:
    """The downloads, and the first rows of the sheet with positions to about a metre."""
    ends = tracks.ends().set_index("Transect.Label").rename_axis("transect")
    degrees = ends.filter(regex="^(longitude|latitude)")
    places = fixed(ends.filter(regex="^[xy]"), 3) if degrees.empty else fixed(degrees, 5)
    rest = fixed(ends.filter(items=["length (km)", "bearing"]), 1)
    first = pd.concat([places, rest], axis=1).head(_MOST_ROWS)
    return [_buttons(), first, f"These are {len(first)} of the {len(ends):,} rows in the download."]


def _buttons() -> Markup:
    buttons = [button(f"Download {name}", "download", ending=end) for name, end in _FORMATS.items()]
    return Markup(f'<div class="pw-buttons">{"".join(buttons)}</div>')


def _number(name: str, typed: object) -> float:
    value = controls.one_number(name, str(typed))
    if value is None:
        raise DataError(f"{name} needs a number.")
    return value


def _design(settings: Values) -> "Design":
    from popwidgets.geography import Design

    def by_stratum(name: str) -> float | dict[str, float]:
        if ":" not in settings[name]:
            return _number(name, settings[name])
        return {key: _number(name, one) for key, one in controls.entries(settings[name]).items()}

    size = {settings["measure"]: by_stratum("amount")}
    return Design(settings["design"], angle=by_stratum("angle"), **size)
