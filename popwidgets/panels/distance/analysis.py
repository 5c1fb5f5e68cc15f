"""The panel that analyses a distance sampling survey."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from popwidgets import distance
from popwidgets.common.display import Block
from popwidgets.common.estimates import Estimates
from popwidgets.common.settings import Arguments
from popwidgets.distance.comparing import OneFit
from popwidgets.distance.settings import JOINED_TABLES, OF_A_PROJECT, SETTINGS
from popwidgets.distance.survey import ROLES, TOPICS
from popwidgets.distance.survey.observers import DOUBLE_ROLES
from popwidgets.distance.survey.units import SOME_ARE_NAMED
from popwidgets.errors import DataError, collect_doubts
from popwidgets.panels import declared
from popwidgets.panels.analysis.loading import WAYS_IN, Data
from popwidgets.panels.analysis.questions import Waiting
from popwidgets.panels.base import Actions
from popwidgets.panels.controls import Values, entries, formula_of, several, upload
from popwidgets.panels.data.choices import TableId
from popwidgets.panels.data.files import File
from popwidgets.panels.distance import page, projects, questions
from popwidgets.panels.distance.questions import UNITS
from popwidgets.panels.distance.tried import Tried, comparison
from popwidgets.panels.distance.uploads import is_effort_alone, sort_out
from popwidgets.panels.screen.blocks import Tab
from popwidgets.panels.screen.form import Look
from popwidgets.panels.screen.widget import Message
from popwidgets.tables import units
from popwidgets.tables.columns import Columns
from popwidgets.tables.read import Upload
from popwidgets.tables.reading import Question

_MOST_COMPARISONS = 8
_POINT_SURVEYS = (
    "points",
    "amakihi",
    "wren_5min",
    "wren_cuecount",
    "Savannah_sparrow_1980",
    "DuikerCameraTraps",
)


class DistanceAnalysis(projects.ProjectPanel):
    """Analyse a survey. `result` is a `distance.Analysis`, and `tried` the models so far.

    Parameters
    ----------
    data
        A DataFrame, the path of a file, or the name of a data set. By default an example. The file
        may be a Distance for Windows project, one of whose analyses is chosen by `analysis`.
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panel = panels.DistanceAnalysis("lines", truncation=80)
    >>> panel.result.fit.n
    317
    """

    heading = "Analyse a distance sampling survey"
    method, function, roles = "distance", staticmethod(distance.analyse), DOUBLE_ROLES
    topics = TOPICS
    examples = (
        "lines",
        "lines_groups",
        "lines_binned",
        "lines_species",
        "points",
        "two_observers",
        "minke",
        "amakihi",
        "wren_lt",
        "book.tee.data",
    )
    of_table = (*UNITS, "analysis", "covariates", "by", "occasion", "configuration")
    of_design = ("transect", "strata")
    role_labels = {
        "Region.Label": "Stratum",
        "Sample.Label": "Line or point",
        "size": "Group size",
        "distbegin": "Band from",
        "distend": "Band to",
        "radial": "Radial distance",
        "object": "Detection id",
        "transect_order": "Transect order",
        "count": "Detections",
    }
    needs = (
        "It needs a row for each sighting, with its distance, its line or point, and the effort "
        "there. If effort is in a second file, drop both. A Distance for Windows project can be "
        "dropped as a zip."
    )

    def __init__(self, data: Data = None, **settings: object) -> None:
        self._tried = Tried()
        self._comparisons: list[tuple[TableId, Tried]] = []
        covariates = several("Covariates", help="What may change how far things are seen.")
        effort = upload("Upload a table of effort", help="If the sightings do not list the effort.")
        extra = {"distance_unit": {"covariates": covariates}, "effort": {"upload_effort": effort}}
        groups = declared.grouped({**OF_A_PROJECT, **JOINED_TABLES, **SETTINGS}, before=extra)
        super().__init__(data, groups, **settings)

    @property
    def tried(self) -> list[OneFit]:
        """The fits so far that share the present data, truncation and bins."""
        self._wait()
        return [model.fit for model in self._tried.present]

    def upload_effort(self, name: str, content: bytes) -> None:
        """Do from code what the button for a table of effort does."""
        self._interrupt()
        self._take_uploads("upload_effort", [Upload(name, content)])
        self._update(self._turn)

    # The table

    def _take_data(self, button: str, uploads: Sequence[Upload]) -> None:
        """Sightings, effort and regions may come together or one by one, in any order."""
        if button == "upload_effort":
            sorted_out = {"effort": uploads[0]}
        elif project := self._as_project(uploads):
            sorted_out = {"data": project}
        else:
            source = self._source if isinstance(self._source, File) else None
            sorted_out = sort_out(uploads, source, is_whole=bool(self.settings["effort"]))
            if is_effort_alone(sorted_out):
                self._notify("This looks like a table of effort. Upload its sightings next.")
        if "data" in sorted_out:
            self._take_file(self._keep(sorted_out.pop("data")))
            self._switch_source()
        for role, one in sorted_out.items():
            file = self._keep(one)
            self._side_files[file.given] = file
            self._move({role: file.given})
        if sorted_out and not isinstance(self._source, File):
            self._notify(f"Now upload the sightings, and {uploads[0].name} will be joined to them.")

    def spare_columns(self, table: pd.DataFrame) -> list[str]:
        found = Columns(table, ROLES).found
        used = [name for role, name in found.items() if role not in ("size", "Region.Label")]
        return [str(name) for name in table.columns if name not in used]

    def adapt(self, table: pd.DataFrame) -> Values:
        self._tried = self._comparison_for(self._table_id)
        spare, found = self.spare_columns(table), Columns(table, self.roles)
        self._offer_several("covariates", spare)
        self._offer("by", spare, "stratum")
        self._offer("occasion", spare, "none")
        kinds = [name for name in spare if name not in ("stratum", found.found["Region.Label"])]
        self._offer("detection_by", ["stratum", *kinds], "one for all")
        stated: Values = {name: table.attrs.get("units", {}).get(name) for name in UNITS}
        if "name" in table.attrs:
            stated["transect"] = "point" if table.attrs["name"] in _POINT_SURVEYS else "line"
        double = found.has("observer") and found.has("detected")
        stated["configuration"] = "independent" if double else ""
        return stated | self._as_controls(projects.stated_values(table))

    def _comparison_for(self, table: TableId | None) -> Tried:
        """The models tried on a table, which outlast a look at another."""
        assert table is not None
        for earlier, models in self._comparisons:
            if earlier.is_same(table):
                return models
        self._comparisons = [*self._comparisons[-_MOST_COMPARISONS:], (table, Tried())]
        return self._comparisons[-1][1]

    def mapping(self, settings: Values) -> Arguments | None:
        chosen = super().mapping(settings) or {}
        if not settings["configuration"]:
            chosen.pop("observer", None)
        return chosen or None

    # Estimating

    def arguments(self, settings: Values) -> Arguments:
        _check_multipliers(settings["multipliers"])
        formula = formula_of(settings["covariates"], settings["formula"])
        return super().arguments(settings) | {"formula": formula}

    def compute(self, settings: Values) -> distance.Analysis:
        try:
            return super().compute(settings)
        except DataError as error:
            if not str(error).startswith(SOME_ARE_NAMED):
                raise
            # Units are picked one at a time, so this is a question half answered.
            unsettled = settings | {"confirm": [t for t in settings["confirm"] if t != "units"]}
            with collect_doubts():
                rough = self._without_extras(unsettled | dict.fromkeys(UNITS, ""))
            raise Waiting(str(error), self._asked_of(rough, unsettled), rough.reading) from None

    def _without_extras(self, settings: Values) -> distance.Analysis:
        """The analysis without its slow parts."""
        quick = settings | {"bootstrap": 0, "sensitivity": False}
        return self.function(self.table, **self._arguments_for(quick))

    def _asked_of(self, result: distance.Analysis, settings: Values) -> list[Question]:
        is_example = isinstance(self._source, str)
        if is_example and not any(settings[name] for name in UNITS):
            return list(result.reading.questions)
        is_known = "transect" in self._choices or "transect" in self._adapted
        asked = questions.about_design(result, settings, knows_transects=is_known)
        is_settled = is_example or "project" in self.table.attrs
        return asked if is_settled else [*asked, *questions.about_species(result, settings)]

    def estimates(self, result: distance.Analysis) -> pd.DataFrame:
        return result.estimates

    def downloads(self, result: distance.Analysis) -> list[Estimates]:
        density = [result.density()] if result.fit.has_abundance else []
        return [result.estimates, *density, *result.contrasts]

    def _blocks(self, result: distance.Analysis, settings: Values) -> list[Block]:
        self._tried.add(result, {n: value for n, value in settings.items() if n not in WAYS_IN})
        return super()._blocks(result, settings)

    def view(self, result: distance.Analysis, settings: Values) -> list[Block]:
        models = self._tried.present
        others = len(self._tried.every) - len(models)
        return [
            *page.blocks(result, self._arguments),
            Tab("Models", lambda: comparison(models, result, others), str(len(models))),
        ]

    def _models(self) -> list[Values]:
        return [model.settings for model in self._tried.every]

    def _try_again(self, models: Sequence[Values]) -> None:
        self._tried.every, self._tried.present = [], []
        for model in models:
            with suppress(DataError):  # a model that this release refuses is simply not listed
                self._move({n: v for n, v in model.items() if n not in self._file_options()})
                self._tried.add(self._without_extras(self.settings), self._stored_settings())

    # In the browser

    def _looks(self) -> dict[str, Look]:
        looks = super()._looks()
        with_a_role = Look(without=self._in_use("size", "Region.Label"))
        looks |= dict.fromkeys(["by", "occasion"], with_a_role)
        looks["detection_by"] = Look(without=self._in_use("size"))
        looks["covariates"] = self._look_of_covariates("size", "Region.Label")
        if self._result is not None and self._result.reading.found is self._found():
            in_use = self._result.fit.units
            named = (in_use.distance, in_use.effort, in_use.area)
            for name, unit in zip(UNITS, named, strict=True):
                if unit and not self.controls[name].value:
                    looks[name] = Look(blank=f"found: {units.pretty(unit)}")
        if self.controls["transect"].value == "point":
            looks["effort_unit"] = Look(hidden=True)
        return looks

    def _actions(self) -> Actions:
        return super()._actions() | {
            "truncate": self._truncate,
            "return to model": lambda message: self._choose(
                self._tried.settings_of(message["name"])
            ),
        }

    def _truncate(self, message: Message) -> None:
        if self._result is not None:
            self._choose({"truncation": page.as_typed(message["x"], self._result.fit)})


def _check_multipliers(typed: str) -> None:
    """Refuse a line that is not like 'decay: 163 14.2; dung: 25'. A comma could mean two things."""
    if any(not values or "," in values for values in entries(typed).values()):
        raise DataError(
            "Write each multiplier as 'name: value se', with points for decimals and ; between."
        )
