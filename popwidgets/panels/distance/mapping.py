"""The panel that maps a survey's density."""

from collections.abc import Sequence

import pandas as pd

from popwidgets import distance, views
from popwidgets.common.display import Block
from popwidgets.common.estimates import Estimates
from popwidgets.distance.surface.analysing import TOPICS
from popwidgets.distance.surface.parts import parts_of
from popwidgets.distance.surface.placing import NAME_THE_UNITS
from popwidgets.distance.surface.settings import OF_A_REGION, SETTINGS, SIDE_FILES
from popwidgets.distance.survey import ROLES
from popwidgets.errors import DataError, collect_doubts, listing
from popwidgets.panels import declared
from popwidgets.panels.analysis.exporting import AnalysisPanel
from popwidgets.panels.analysis.loading import Data
from popwidgets.panels.analysis.questions import Waiting
from popwidgets.panels.base import Actions
from popwidgets.panels.controls import Values
from popwidgets.panels.data.files import File
from popwidgets.panels.data.saved import Work
from popwidgets.panels.distance import map_files
from popwidgets.panels.distance.questions import UNITS, units_in_words
from popwidgets.panels.screen.blocks import Markup, Tab, button
from popwidgets.panels.screen.form import Look
from popwidgets.panels.screen.widget import Message
from popwidgets.tables.read import Upload
from popwidgets.tables.reading import Choice, Question
from popwidgets.views import surface as shown
from popwidgets.views.figures import Answer

_OF_SIGHTINGS = (
    "distance",
    "Sample.Label",
    "size",
    "distbegin",
    "distend",
    "radial",
    "angle",
    "count",
)
_MOST_TRIED = 12
_MOST_PARTS = 30
# The commonest surveys: the transects, and then the three units.
_USUAL = (
    ("line", "m", "km", "km2"),
    ("line", "m", "km", "ha"),
    ("line", "m", "m", "m2"),
    ("point", "m", None, "km2"),
    ("point", "m", None, "ha"),
)


class DensityMap(AnalysisPanel[distance.SurfaceAnalysis]):
    """Map a survey's density. `result` is a `distance.SurfaceAnalysis`.

    Parameters
    ----------
    data
        The path of a file of sightings, what `distance.read_spatial` returns, or the name of a
        data set. By default an example.
    **settings
        Values for controls, by name. `controls` lists them. With a path, `segments` or `tracks`,
        and `grid` or `region`, are the paths of the other files.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.DensityMap("coast", formula="s(depth)", groups=True).result.surface.formula
    's(depth, k=10)'
    """

    heading = "Map a survey's density"
    method, function = "surface", staticmethod(distance.analyse_surface)
    roles = {role: ROLES[role] for role in _OF_SIGHTINGS}
    role_labels = {
        "Sample.Label": "Segment",
        "size": "Group size",
        "distbegin": "Band from",
        "distend": "Band to",
        "radial": "Radial distance",
        "count": "Detections",
    }
    topics = TOPICS
    examples = ("coast", "forest", "heath", "dolphins")
    of_design = ("transect", *UNITS)
    needs = (
        "It needs three files, which can be dropped together: the sightings; the tracks (GPX) or "
        "a table of segments; and the region's outline (GeoJSON, KML, zipped shapefile) or a grid."
    )

    def __init__(self, data: Data = None, **settings: object) -> None:
        self._tried: dict[tuple[str, ...], tuple[distance.Surface, pd.Series]] = {}
        self._inherited: Values = {}
        """The files that came with earlier sightings, and stayed when those were replaced."""
        groups = declared.grouped({**SETTINGS, **SIDE_FILES, **OF_A_REGION})
        counts_groups = settings.pop("groups", False)  # which is also an argument of every panel
        super().__init__(data, groups, **settings)
        if counts_groups:
            self.set(groups=counts_groups)

    # The files

    def _take_data(self, button: str, uploads: Sequence[Upload]) -> None:
        """The parts of a survey may come together or one by one, in any order."""
        sorted_out = map_files.sort_out(uploads)
        if "data" in sorted_out:
            before = {name: self.settings[name] for name in (*SIDE_FILES, *OF_A_REGION)}
            files = {name: value for name, value in before.items() if value not in self._sheets()}
            had_sightings, upload = isinstance(self._source, File), sorted_out.pop("data")
            sightings = self._keep(upload)
            self._take_file(sightings)
            self._switch_source()
            sheets, self._inherited = map_files.sheets_of(sightings), {}
            # Sightings that come alone, as when a sheet was mended, keep the other files.
            self._move(sheets or ({} if sorted_out else files))
            if had_sightings and not sheets and not sorted_out:
                self._inherited = {name: files[name] for name in SIDE_FILES if files.get(name)}
            self._say_what_was_assumed(upload)
        elif not isinstance(self._source, File):
            self._notify(f"{uploads[0].name} is in. Now upload the sightings.")
        self._put_away_the_last_survey(list(sorted_out))
        for role, one in sorted_out.items():
            self._inherited.pop(role, None)
            file = self._keep(one)
            self._side_files[file.given] = file
            rival = {"segments": {"tracks": ""}, "tracks": {"segments": ""}}.get(role, {})
            self._move({role: file.given, **rival})

    def _say_what_was_assumed(self, sightings: Upload) -> None:
        if map_files.is_a_guess(sightings):
            self._notify(
                f"{sightings.name} was taken for the sightings. If it is something else, put "
                "segments, tracks or grid in its name, and upload it and the sightings again."
            )
        if self._inherited:
            self._notify(
                f"{sightings.name} is used with {listing(self._inherited.values())}, as the last "
                "sightings were. If it is of another survey, upload that survey's other files."
            )

    def _put_away_the_last_survey(self, arriving: list[str]) -> None:
        """New sightings and then new effort are a new survey, which takes no file of the last."""
        if not {"segments", "tracks"} & set(arriving):
            return
        old = {name: file for name, file in self._inherited.items() if self.settings[name] == file}
        self._inherited = {}
        self._move(dict.fromkeys(old, ""))
        if "region" in old:
            self._move(dict.fromkeys(OF_A_REGION, ""))
        if gone := [old[n] for n in ("grid", "region") if n in old and n not in arriving]:
            self._notify(f"This is a new survey, so it does not use {listing(gone)}.")

    def _work(self) -> Work:
        if isinstance(self._source, pd.DataFrame):
            raise DataError("A map is saved with its files, so give the panel those, not a table.")
        return super()._work()

    def adapt(self, table: pd.DataFrame) -> Values:
        self._tried, grid = {}, parts_of(table).grid
        few = [] if grid is None else [n for n in grid if 1 < grid[n].nunique() <= _MOST_PARTS]
        self._offer("by", [str(name) for name in few], "stratum")
        stated = table.attrs.get("units", {})
        if not stated:
            return {}
        transect = "line" if "effort_unit" in stated else "point"
        return {name: stated.get(name) for name in UNITS} | {"transect": transect}

    def _looks(self) -> dict[str, Look]:
        looks, parts = super()._looks(), parts_of(self.table)
        if self._source is None:  # a file that came before the sightings is still shown
            looks |= {name: Look(hidden=not self.settings[name]) for name in SIDE_FILES}
        if parts.tracks is None:
            return looks | dict.fromkeys(
                ("segment_length", "far", "breaks", "simplify"), Look(hidden=True)
            )
        return looks | dict.fromkeys(("transect", "effort_unit"), Look(hidden=True))

    # Estimating

    def compute(self, settings: Values) -> distance.SurfaceAnalysis:
        if absent := list(parts_of(self.table).lacking):
            raise self._waiting(map_files.whats_next(absent), settings)
        try:
            return super().compute(settings)
        except DataError as error:
            if not str(error).startswith(NAME_THE_UNITS):
                raise
            raise self._waiting(self._about_units(settings), settings) from None

    def _waiting(self, question: Question, settings: Values) -> Waiting:
        reading = map_files.reading_so_far(self.table, self.mapping(settings))
        return Waiting(question.noticed, [question], reading)

    def _about_units(self, settings: Values) -> Question:
        other = Choice("Anything else", dict.fromkeys(["transect", *UNITS]), example=True)
        if parts_of(self.table).tracks is not None:
            usual = {"distance_unit": "m", "area_unit": "km2"}
            metres = Choice("Distances in m, and any areas in km²", usual)
            return Question("What are the units? The files do not say.", (metres, other))
        choices = []
        for transect, *named in _USUAL:
            stated = dict(zip(UNITS, named, strict=True))
            meaning = units_in_words(transect, stated, has_areas=True)
            choices.append(Choice(meaning, {"transect": transect, **stated}))
        return Question(
            "Lines or points, and in what units? The files do not say.", (*choices, other)
        )

    def estimates(self, result: distance.SurfaceAnalysis) -> Estimates:
        return result.estimates

    def downloads(self, result: distance.SurfaceAnalysis) -> list[Estimates]:
        return [result.estimates, result.density]

    # The page

    def view(self, result: distance.SurfaceAnalysis, settings: Values) -> list[Block]:
        total = result.estimates.iloc[-1]
        self._remember(result)
        sentence = (
            f"Abundance {total['estimate']:,.0f} {result.surface.things} ({total['lower']:,.0f} to "
            f"{total['upper']:,.0f}), from {result.surface.formula}"
        )
        return [
            Answer(sentence, *shown.figures(result)),
            *shown.density_map(result, 300),
            *shown.cv_map(result, 300),
            shown.how_to_read(result),
            Tab("Estimates", lambda: [self._export_buttons(), *shown.estimates(result)]),
            Tab("Effects", lambda: shown.effects(result)),
            Tab("Checks", lambda: shown.checks(result)),
            Tab("Detection", lambda: views.distance_fit(result.detection)),
            Tab("Models tried", self._comparison, str(len(self._tried))),
        ]

    def _remember(self, result: distance.SurfaceAnalysis) -> None:
        """Keep the surfaces that compare with this one, which are those of the same amounts."""
        surface = result.surface
        alike = {n: one for n, one in self._tried.items() if one[0].has_the_data_of(surface)}
        name = (surface.formula, surface.family, surface.fit.name)
        alike[name] = (surface, result.estimates.iloc[-1])
        self._tried = dict(list(alike.items())[-_MOST_TRIED:])

    def _comparison(self) -> list[Block]:
        surfaces, totals = zip(*self._tried.values(), strict=True)
        with collect_doubts():
            table = distance.compare_surfaces(surfaces)
        table.insert(2, "detection", [surfaces[i].fit.name for i in table.index])
        table["abundance"] = [totals[i]["estimate"] for i in table.index]
        advice = (
            "The best is first. Held-out deviance is how badly each transect is foretold from the "
            "others. Change the formula or the family to add a row."
        )
        return [table.drop(columns="AIC").set_index("formula"), advice]

    @staticmethod
    def _export_buttons() -> Markup:
        buttons = [
            button(f"Download the map as {name}", "download map", ending=ending)
            for name, ending in (("CSV", ".csv"), ("GeoJSON", ".geojson"))
        ]
        return Markup(f'<div class="pw-buttons">{"".join(buttons)}</div>')

    def _errands(self) -> Actions:
        return super()._errands() | {"download map": self._download_map}

    def _download_map(self, message: Message) -> None:
        from popwidgets.geography import writing

        run, result = self._answered_run()
        content = writing.cells(result.cells, message["ending"], result.region)
        self._screen.download(f"{run.stem}-map{message['ending']}", content, message["view"])

    def _download_example(self, message: Message) -> None:
        self._screen.download("coast.xlsx", map_files.example_workbook(), message["view"])
