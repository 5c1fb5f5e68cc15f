"""From a table to its reading, its questions or its errors, and at last its answer."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Protocol, TypeVar

import pandas as pd

from popwidgets.common.display import Block
from popwidgets.common.settings import Arguments
from popwidgets.panels import declared
from popwidgets.panels.analysis import importing
from popwidgets.panels.analysis.loading import Data
from popwidgets.panels.analysis.questions import Waiting, error_box, question_box
from popwidgets.panels.analysis.repeating import Run
from popwidgets.panels.analysis.saving import SavingPanel
from popwidgets.panels.base import Actions
from popwidgets.panels.controls import Controls, Values
from popwidgets.panels.data import columns
from popwidgets.panels.data.files import File, received
from popwidgets.panels.screen.blocks import Box, Caption, Tab
from popwidgets.panels.screen.form import Look
from popwidgets.panels.screen.page import Page
from popwidgets.panels.screen.widget import Message
from popwidgets.reports import parameters
from popwidgets.tables.columns import Columns
from popwidgets.tables.reading import Choice, Question, Reading

_MEND_THE_SHEET = "If you mend the sheet, upload it again: your choices are kept."


class _Read(Protocol):
    @property
    def reading(self) -> Reading: ...


R = TypeVar("R", bound=_Read)


class AnsweringPanel(SavingPanel[R]):
    """A panel that runs one function on an example's name, a file's path or a DataFrame."""

    function: Callable[..., R]
    needs: str
    """What its table should hold, for someone who has yet to upload one."""

    def __init__(self, data: Data, groups: Mapping[str, Controls], **settings: object) -> None:
        self._arguments: Arguments = {}
        self._run: Run | None = None
        """What went into the last good result."""
        self._design = ""
        self._reading: Reading | None = None
        """How the present table was last read, if it could be."""
        self._questions: Sequence[Question] = ()
        self._good_settings: Values = {}
        super().__init__(data, groups, **settings)

    def arguments(self, settings: Values) -> Arguments:
        """The keyword arguments of the function, which are also the report's parameters."""
        return declared.arguments_from(self.declared, settings)

    def mapping(self, settings: Values) -> Arguments | None:
        """The columns that were chosen by hand."""
        return columns.chosen(self.roles, settings) | columns.joined(settings) or None

    def spare_columns(self, table: pd.DataFrame) -> list[str]:
        """The columns that have no role by their names, and so may be covariates."""
        used = Columns(table, self.roles).found.values()
        return [str(name) for name in table.columns if name not in used]

    def report_only(self, settings: Values) -> tuple[Arguments, str]:
        """Parameters that the function does not take, and the lines of Python that use them."""
        return {}, ""

    def own_questions(self, result: R, settings: Values) -> list[Question]:
        """What the function takes on trust, but a panel can ask."""
        return []

    @property
    def reading(self) -> Reading | None:
        """How the table behind the last good result was read."""
        return getattr(self.result, "reading", None)

    @property
    def questions(self) -> tuple[Question, ...]:
        """What the panel is asking. It shows no estimate until there are none."""
        self._wait()
        return tuple(self._questions)

    def answer(self, choice: Choice) -> None:
        """Do from code what the button for one of a question's choices does.

        Parameters
        ----------
        choice
            One of the `choices` of one of the `questions`.

        Examples
        --------
        >>> from popwidgets import datasets, panels
        >>> survey = datasets.load("lines_groups").rename(columns={"size": "Count"})
        >>> panel = panels.DistanceAnalysis(survey)
        >>> (question,) = panel.questions
        >>> panel.answer(question.choices[0])
        >>> panel.questions
        ()
        """
        self._interrupt()
        self._take_answer(choice.settings)
        self._update(self._turn)

    def _take_answer(self, settings: Arguments) -> None:
        before, table = self.settings, self._table_id
        self._choose(settings)
        if self._table_id is table:  # otherwise it chose a sheet or an example
            self._choices.note_answer(before, self.settings)

    # Estimating

    def _arguments_for(self, settings: Values) -> Arguments:
        """The arguments that are not the function's defaults."""
        given = self.arguments(settings) | {"columns": self.mapping(settings)}
        given |= {name: list(settings[name]) or None for name in ("ignore", "confirm")}
        usual = parameters.of_analysis(self.method)
        return {name: value for name, value in given.items() if value != usual[name].in_python}

    def compute(self, settings: Values) -> R:
        self._arguments = self._arguments_for(settings)
        return self.function(self.table, **self._arguments)

    def _asked_of(self, result: R, settings: Values) -> list[Question]:
        return [*result.reading.questions, *self.own_questions(result, settings)]

    def _blocks(self, result: R, settings: Values) -> list[Block]:
        """The result, unless there are open questions: then it could be far out."""
        self._good_settings, self._questions = settings, self._asked_of(result, settings)
        return (
            [importing.waiting(self._questions)] if self._questions else self.view(result, settings)
        )

    def _follow_table(self) -> None:
        super()._follow_table()
        self._reading = None

    def _switch_source(self) -> None:
        old = self._source
        super()._switch_source()
        if self._source is not old:
            self._reading = None
            if isinstance(self._source, File):
                self._tab = importing.TAB

    # The page

    def _page_of(self, result: R, blocks: list[Block], warnings: list[Box]) -> Page:
        assert self._source is not None
        options = self._reading_options()
        if "effort" in options and (typed := columns.joined(self._good_settings)):
            options["columns"] = typed
        settings = self._good_settings
        report_only, more_python = self.report_only(settings)
        self._run = run = Run(
            self.method,
            self.function.__name__,
            self._name(),
            self._source,
            self.table,
            tuple(self._loading_doubts),
            options,
            self._joined_files(),
            self._arguments,
            report_only | {n: settings[n] for n in parameters.ABOUT if settings[n].strip()},
            more_python,
        )
        self._reading = result.reading
        self._design = importing.design(result.reading)
        if self._questions:
            return self._page_of_questions(result.reading)
        page = super()._page_of(result, blocks, [])
        words = list(takewhile(lambda block: isinstance(block, str), page.result))
        caption = importing.caption(run.name, result.reading, self.table)
        tabs = [*page.tabs, self._reading_tab(result.reading)]
        return Page(result=[caption, *words, *warnings, *page.result[len(words) :]], tabs=tabs)

    def _page_of_questions(self, reading: Reading) -> Page:
        asked = [question_box(question, self._wording) for question in self._questions]
        doubts = [Box("warning", self._reword(str(doubt))) for doubt in self._loading_doubts]
        above = [Caption(self._name()), importing.waiting(self._questions), *asked, *doubts]
        return Page(above, tabs=[self._reading_tab(reading)])

    def _page_after(self, error: Exception) -> Page:
        self._questions = ()
        if isinstance(error, Waiting):
            if error.reading is None:
                return Page([importing.empty(self.needs, self.examples[0])])
            self._questions, self._reading = error.questions, error.reading
            return self._page_of_questions(error.reading)
        if self._loaded is None and (question := importing.which_sheet(error, self._sheets())):
            self._questions = [question]
            return Page([Caption(self._name()), question_box(question, self._wording)])

        reworded = replace(self._wording.reword(str(error)), text=self._message)
        is_same_table = self._run is not None and self._run.table is self.table
        if is_same_table and not reworded.controls:  # then the cause is what has been changed
            changed = self.settings.items()
            reworded.controls = [n for n, value in changed if value != self._good_settings[n]]
        if self.settings["ignore"] and any(n.startswith("column ") for n in reworded.controls):
            reworded.controls.append("ignore")  # the column may have been set aside
        if self._loaded is None:  # the lists of columns are empty until the tables have been joined
            named = ["columns" if n.startswith("column ") else n for n in reworded.controls]
            reworded.controls = list(dict.fromkeys(named))
        box = error_box(reworded, self._wording)
        if isinstance(self._source, File) and re.search(r" in rows? \d", self._message):
            box = replace(box, others=[_MEND_THE_SHEET, *box.others])
        at_fault = [name for name in reworded.controls if name not in reworded.examples]
        tabs = [] if self._loaded is None else [self._reading_tab(None)]
        if is_same_table and self._page.result:
            note = "The result below is from before this change."
            above = [replace(box, others=[*box.others, note])]
            return replace(self._page, above=above, is_outdated=True, at_fault=at_fault)
        doubts = [Box("warning", self._reword(str(doubt))) for doubt in self._loading_doubts]
        return Page([Caption(self._name()), box, *doubts], tabs=tabs, at_fault=at_fault)

    def _found(self) -> columns.Found:
        """The columns of each role; if the table could not be read, as far as names tell."""
        if self._reading is not None:
            return self._reading.found
        return importing.found_by_name(self.table, self.roles, self.mapping(self.settings))

    def _reading_tab(self, reading: Reading | None) -> Tab:
        table = self.table
        if reading is None:
            self._reading = None
        found = self._found()
        return Tab(importing.TAB, lambda: importing.account(table, reading, found, self.roles))

    def _looks(self) -> dict[str, Look]:
        settings, found = self.settings, self._found()
        looks = {"sheet": Look(hidden=len(self._sheets()) < 2)}
        for name, setting in self.declared.items():
            if setting.only_with and not settings[setting.only_with]:
                looks[name] = Look(hidden=True)
        if not isinstance(self._source, File):
            looks |= dict.fromkeys(self._file_options(), Look(hidden=True))
        for role in self.roles:
            names = " + ".join(columns.as_written(self.table, c) for c in found.get(role, ()))
            looks[f"column {role}"] = Look(blank=f"found: {names}" if names else "none found")
        return looks

    def _in_use(self, *but: str) -> list[str]:
        """The columns that have a role, other than these roles."""
        return [str(c) for role, names in self._found().items() if role not in but for c in names]

    def _look_of_covariates(self, *but: str) -> Look:
        """Columns with a role are no covariates, and a typed formula takes the place of all."""
        is_typed = self.controls["formula"].value.strip()
        overruled = "A typed formula is in use. Clear it to pick here." if is_typed else ""
        return Look(without=self._in_use(*but), overruled=overruled)

    def _surround(self) -> dict[str, object]:
        return super()._surround() | {"table": self._table_number}

    def _is_too_late(self, message: Message) -> bool:
        if message["do"] in ("upload", "resume"):
            return False
        self._switch_source()
        return message.get("table", self._table_number) != self._table_number

    def __repr__(self) -> str:
        if self._message or self._run is None:
            return super().__repr__()
        design = self._design.partition(";")[0]
        return f"{self.heading}. {self._run.name}; {design}. {self._summary}"

    # In the browser

    def _actions(self) -> Actions:
        return super()._actions() | {
            "upload": self._receive,
            "answer": lambda message: self._take_answer(message["settings"]),
            "mend": self._mend,
            "assign": self._assign,
        }

    def _receive(self, message: Message) -> None:
        self._take_uploads(message["name"], received(message["files"]))

    def _mend(self, message: Message) -> None:
        """Make the change that an error suggests. Unlike an answer, it adds to what was said."""
        change, settings = dict(message["settings"]), self.settings
        if "columns" in change:
            change["columns"] = columns.joined(settings) | change["columns"]
        if "ignore" in change:
            change["ignore"] = [*settings["ignore"], *change["ignore"]]
        if "text" in change:
            change["text"] = ", ".join(filter(None, [settings["text"], *change["text"]]))
        self._take_answer(change)

    def _assign(self, message: Message) -> None:
        column, role = message["column"], message["value"]
        self._choose(columns.reassigned(column, role, self._found(), self.settings))
