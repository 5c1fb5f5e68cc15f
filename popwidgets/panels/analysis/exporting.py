"""What can be taken away from an analysis panel: its code, its results and its report."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from popwidgets import datasets
from popwidgets.common.display import Block
from popwidgets.common.estimates import Estimates
from popwidgets.errors import DataError
from popwidgets.panels.analysis import importing
from popwidgets.panels.analysis.answering import AnsweringPanel, R
from popwidgets.panels.analysis.repeating import Run
from popwidgets.panels.base import Actions
from popwidgets.panels.screen.blocks import Box, Code, Tab
from popwidgets.panels.screen.page import Page
from popwidgets.panels.screen.widget import Message
from popwidgets.tables.export import to_csv


class AnalysisPanel(AnsweringPanel[R]):
    """The whole of what the analysis panels share."""

    shows_code = True

    def estimates(self, result: R) -> pd.DataFrame:
        """The table of estimates."""
        return result

    def downloads(self, result: R) -> list[Estimates]:
        """The tables to download."""
        return [self.estimates(result)]

    @property
    def python(self) -> str:
        """The Python that repeats the last good result."""
        self._wait()
        return self._run.python() if self._run else ""

    @property
    def command(self) -> str:
        """The `popwidgets report` command that repeats the last good result."""
        self._wait()
        return self._run.command() if self._run else ""

    def report(self, folder: str | os.PathLike[str] = "reports") -> Path:
        """Write the report on the present result, as `popwidgets report` would.

        Open questions go above its answer, and mark it as provisional.

        Parameters
        ----------
        folder
            Where to put the report's own folder.

        Returns
        -------
        Path
            The report's page.

        Examples
        --------
        >>> from popwidgets import panels
        >>> panels.KTreeAnalysis("longleaf_points").report("reports").parts
        ('reports', 'longleaf_points', 'report.html')
        """
        self._wait()
        if self._files_have_changed():
            self._update(self._turn)
        if self._message or self._run is None or self._result is None:
            raise DataError(f"There is no result to report. {self._message}")
        in_reading = [question.noticed for question in self._result.reading.questions]
        own = [question for question in self._questions if question.noticed not in in_reading]
        return self._run.report(Path(folder).expanduser(), own)

    def _files_have_changed(self) -> bool:
        loaded = self._loaded
        try:
            self._load_table()
        except DataError:
            return True
        return loaded != self._loaded

    def _errands(self) -> Actions:
        return super()._errands() | {
            "download": self._download_results,
            "example file": self._download_example,
            "report": self._download_report,
        }

    def _answered_run(self) -> tuple[Run, R]:
        """The result on show. A button may have been pressed just as it went."""
        if self._message or self._questions or self._run is None or self._result is None:
            raise DataError("There is no result yet. Settle what is asked below first.")
        return self._run, self._result

    def _download_results(self, message: Message) -> None:
        run, result = self._answered_run()
        content = run.results(self.downloads(result), self._design)
        self._screen.download(f"{run.stem}-estimates.csv", content, message["view"])

    def _download_example(self, message: Message) -> None:
        name = self.examples[0]
        self._screen.download(f"{name}.csv", to_csv(datasets.load(name)), message["view"])

    def _download_report(self, message: Message) -> None:
        run, _ = self._answered_run()
        self._screen.errand = "Writing the report, which takes a few seconds."
        try:
            page = self.report()
        finally:
            self._screen.errand = ""
        name = f"{run.stem}-report.html"
        self._screen.download(name, page.read_bytes(), message["view"])
        self._notify(f"{name} has gone to your downloads. The latest is also in {page.parent}.")

    def _page_of(self, result: R, blocks: list[Block], warnings: list[Box]) -> Page:
        page, run = super()._page_of(result, blocks, warnings), self._run
        if not (self.shows_code and page.result and run):
            return page
        return replace(page, tabs=[*page.tabs, Tab("Code", lambda: _code(run))])

    def _surround(self) -> dict[str, object]:
        has_answer = bool(self._page.result) and not self._page.is_outdated
        tools = importing.tools(can_save=self._source is not None, has_answer=has_answer)
        around = super()._surround() | {"tools": [{"html": tools}]}
        return around | ({"source": self._run.name, "stem": self._run.stem} if self._run else {})


def _code(run: Run) -> list[Block]:
    return [
        "To repeat this result, run either of these in the same folder.",
        Code("Python", run.python()),
        Code("command for a report", run.command()),
    ]
