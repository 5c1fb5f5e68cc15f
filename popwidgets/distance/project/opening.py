"""`read_project`: a Distance for Windows project, whose analyses can be repeated."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from popwidgets.common.display import Block, Heading, Summary
from popwidgets.distance.estimating import CHECKED, analyse, check
from popwidgets.distance.project import preparing, stored
from popwidgets.distance.project.recipe import Recipe
from popwidgets.distance.result.analysis import Analysis
from popwidgets.errors import DataError, collect_doubts, listing, raise_doubts
from popwidgets.tables.files.access_rows import Row
from popwidgets.tables.projects import flat
from popwidgets.tables.projects.commands import Definition, Unsupported
from popwidgets.tables.projects.files import ProjectFiles, open_project
from popwidgets.tables.projects.layers import Layers
from popwidgets.tables.projects.survey import main_survey, read_survey
from popwidgets.tables.read import Source, Upload

_STATES = {0: "not run", 1: "run", 2: "run, with warnings", 3: "failed"}
_HAS_RESULTS = (1, 2)


def read_project(path: Source) -> "Project":
    """Open a Distance for Windows project. It is only ever read.

    Parameters
    ----------
    path
        The .dst file, with its .dat folder beside it; the folder that holds the two; or a zip.

    Returns
    -------
    Project
        It has the data as `table`, the `analyses`, and the means to `run` and `compare` them.

    Examples
    --------
    >>> from popwidgets import datasets, distance
    >>> project = distance.read_project(datasets.path("stratify_project"))
    >>> project.analyses.index.tolist()
    [13, 15, 16]
    """
    return Project(open_project(path), path.name if isinstance(path, Upload) else os.fspath(path))


class Project(Summary):
    """What `distance.read_project` returns. Show it, or print it, for its analyses."""

    def __init__(self, files: ProjectFiles, path: str) -> None:
        self.name, self._path = files.name, path
        with files.checked():
            definitions, data = files.databases()
            self._layers = Layers(data)
            self._survey = main_survey(definitions, self._layers)
            self._analyses, self._surveys, self._filters, self._models = (
                {int(row["ID"]): row for row in definitions.rows(table)}
                for table in ("Analyses", "Surveys", "DataFilters", "ModelDefinitions")
            )
            self._results: dict[int, list[Row]] = {}
            for row in definitions.rows("AnalysisResultsStats"):
                self._results.setdefault(row["ID"], []).append(row)
        self._checked = files.checked

    @property
    def table(self) -> pd.DataFrame:
        """All the data as a flat file. Its `attrs` hold the `units`, and `settings` for `fit`."""
        with self._checked():
            return flat.whole_survey(self._survey)

    @property
    def names(self) -> dict[int, str]:
        """The name of each analysis, by its id."""
        return {id: str(self._analyses[id].get("Name") or "") for id in sorted(self._analyses)}

    @property
    def analyses(self) -> pd.DataFrame:
        """A row for each analysis, by its id. `refused` says why it cannot be repeated, if so."""
        return self._listed.copy()

    @cached_property
    def _listed(self) -> pd.DataFrame:
        rows = []
        for id, name in self.names.items():
            with self._checked():
                row, figures = self._analyses[id], self._stored(id, has_groups=True)
                model = self._models.get(row["ModelDefinition"], {})
                engines = Definition(model.get("Definition")).every("engine")
                about = [engines[0].value if engines else "", _STATES.get(row["Status"], "not run")]
            results = [figures.get(quantity) for quantity in ("AIC", "density", "abundance")]
            rows.append([name, *about, *results, self._refusal(id)])
        numbers = ["stored AIC", "stored density", "stored abundance"]
        columns = ["name", "engine", "in Distance", *numbers, "refused"]
        table = pd.DataFrame(rows, pd.Index(list(self.names), name="id", dtype=int), columns)
        return table.astype(dict.fromkeys(numbers, float))

    def _refusal(self, id: int) -> str:
        try:
            with collect_doubts():
                with self._checked():
                    table, arguments = preparing.prepare(self._recipe(id))
                check(table, **{name: arguments[name] for name in arguments.keys() & CHECKED})
        except DataError as error:
            return str(error)
        return ""

    def run(self, id: int, **changes: Any) -> Analysis:
        """Repeat an analysis. One with a setting that is not supported is refused.

        Parameters
        ----------
        id
            Its number in Distance, by which `analyses` is indexed.
        **changes
            Arguments of `analyse` to use in place of the project's, such as ``bootstrap=999``.

        Returns
        -------
        Analysis
            As from `analyse`.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> project = distance.read_project(datasets.path("stratify_project"))
        >>> round(project.run(16).abundance().loc["Total", "estimate"], -1).item()
        28340.0
        """
        with collect_doubts() as doubts:
            table = self.table_for(id)
            with nullcontext() if changes else self._naming(id):
                analysis = analyse(table, **table.attrs["settings"] | changes)
        return replace(analysis, warnings=raise_doubts(doubts))

    def table_for(self, id: int) -> pd.DataFrame:
        """The flat file of one analysis: the rows that its filter keeps, in its own strata.

        Parameters
        ----------
        id
            As for `run`.

        Returns
        -------
        DataFrame
            Its ``attrs["settings"]`` are the arguments with which `analyse` repeats the analysis.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> project = distance.read_project(datasets.path("stratify_project"))
        >>> project.table_for(16).attrs["settings"]["truncation"]
        1.5
        """
        id = self._known(id)
        with self._naming(id), self._checked():
            recipe = self._recipe(id)
            table, arguments = preparing.prepare(recipe)
            table.attrs["project"] = {
                "analysis": id,
                "name": self.names[id],
                "engine": recipe.engine,
                "weight": recipe.weight,
                "drops a share": bool(recipe.share_dropped),
                "other variance": recipe.other_variance,
                "stored": self._stored(id, has_groups="size" in recipe.survey.roles),
            }
        with self._naming(id):
            table.attrs["settings"] = preparing.settle(recipe, table, arguments)
        return table

    def python(self, id: int) -> str:
        """The Python that repeats an analysis, with every setting spelt out.

        Parameters
        ----------
        id
            As for `run`.

        Returns
        -------
        str
            Lines to print, to copy and to change.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> project = distance.read_project(datasets.path("stratify_project"))
        >>> "detection_by='stratum'" in project.python(15)
        True
        """
        with collect_doubts():  # the code raises them when it runs
            settings = self.table_for(id).attrs["settings"]
        lines = [
            "from popwidgets import distance",
            "",
            f"table = distance.read({self._path!r}, analysis={self._known(id)})",
            "analysis = distance.analyse(",
            "    table,",
            *(f"    {name}={value!r}," for name, value in settings.items()),
            ")",
        ]
        return "\n".join(lines)

    def compare(self, *ids: int) -> pd.DataFrame:
        """Repeat the analyses, and set the results beside those that Distance stored.

        Parameters
        ----------
        *ids
            Some of the analyses; by default, all.

        Returns
        -------
        DataFrame
            For each analysis and quantity: `stored`, `recomputed`, whether it `agrees`, and if not
            the `reason`. AIC agrees within 0.02, an estimate within 0.2%, and a CV or a limit
            within 2%.

        Examples
        --------
        >>> from popwidgets import datasets, distance
        >>> project = distance.read_project(datasets.path("stratify_project"))
        >>> project.compare().xs("abundance", level="quantity")["agrees"].tolist()
        [True, True, True]
        """
        tables = {}
        for id in [self._known(id) for id in ids] or self.names:
            try:
                with collect_doubts():  # `run` gives each one's warnings
                    analysis = self.run(id)
                tables[id] = stored.side_by_side(
                    analysis.fit.survey.table.attrs["project"], analysis
                )
            except DataError as error:
                tables[id] = stored.not_compared(self._stored(id, has_groups=False), str(error))
        if not tables:
            raise DataError(f"{self.name} has no analyses to compare. Its data are in `table`.")
        return pd.concat(tables, names=["id"])

    def _known(self, id: object) -> int:
        """An id that the project has. A panel or a command line may give it as text."""
        for known in self.names:
            if str(known) == str(id).strip():
                return known
        has = f"It has {listing(self.names, 30)}" if self.names else "It has none"
        raise DataError(f"{self.name} has no analysis {id!r}. {has}.")

    @contextmanager
    def _naming(self, id: int) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            raise type(error)(f"Analysis {id} cannot be repeated. {error}") from error

    def _recipe(self, id: int) -> Recipe:
        row, texts = self._analyses[id], []
        parts = {"Survey": self._surveys, "DataFilter": self._filters}
        for part, known in (parts | {"ModelDefinition": self._models}).items():
            if row[part] not in known:
                raise Unsupported(f"Its {part} is missing from the project.")
            texts.append(known[row[part]]["Definition"])
        return preparing.read_recipe(read_survey(texts[0], self._layers), *texts[1:])

    def _stored(self, id: int, *, has_groups: bool) -> stored.Figures:
        has_results = self._analyses[id]["Status"] in _HAS_RESULTS
        return stored.stored_figures(self._results.get(id, []) if has_results else [], has_groups)

    def _blocks(self) -> Sequence[Block]:
        title = Heading(f"{self.name}, a Distance for Windows project")
        layers = ", ".join(f"{len(one.table):,} in {one.name}" for one in self._survey.layers[1:])
        blocks: list[Block] = [title, f"Rows: {layers}."]
        if not self.names:
            return [*blocks, "It has no analyses. Its data are in `table`."]
        refusals = [
            f"Analysis {id} is refused. {why}" for id, why in self._listed["refused"].items() if why
        ]
        return [*blocks, self._listed.drop(columns="refused"), *refusals]
