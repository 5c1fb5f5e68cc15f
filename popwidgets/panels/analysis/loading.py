"""Getting a table into a panel: from an example, a path, a DataFrame, an upload or a paste."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias, TypeVar

import ipywidgets as widgets
import pandas as pd
from traitlets import Bunch

from popwidgets import datasets
from popwidgets.common.settings import Arguments, Settings
from popwidgets.errors import DataError, PopwidgetsWarning, collect_doubts, listing, raise_doubts
from popwidgets.panels import controls, declared
from popwidgets.panels.analysis.questions import Waiting
from popwidgets.panels.analysis.wording import Wording
from popwidgets.panels.base import Panel
from popwidgets.panels.controls import Controls, Values
from popwidgets.panels.data import columns
from popwidgets.panels.data.choices import Choices, TableId, layout_of
from popwidgets.panels.data.files import File, TypedFile
from popwidgets.panels.screen.blocks import Box
from popwidgets.reports import parameters, sources
from popwidgets.reports.parameters import SIDE_FILES
from popwidgets.tables.columns import ColumnName, Roles, as_names, find_column
from popwidgets.tables.read import Upload, sheet_names
from popwidgets.tables.settings import FILE_SETTINGS, SHEET_SETTINGS

OWN = "your own"
"""The choice of data that is no example."""
Data: TypeAlias = pd.DataFrame | str | os.PathLike[str] | None
"""A table, the path of a file, or the name of a data set."""
Source: TypeAlias = pd.DataFrame | File | str
"""Where a table comes from. Text is the name of an example."""
R = TypeVar("R")

WAYS_IN = ("data", "upload", "upload_effort", "paste")


class TablePanel(Panel[R]):
    """A panel whose controls follow a table. `data/choices.py` says which follow to the next."""

    method: str
    roles: Roles
    role_labels: Mapping[str, str] = {}
    topics: Mapping[str, str]
    """What `confirm` can say of a table."""
    examples: tuple[str, ...]
    """Data sets on offer where they are at hand. The first is bundled, and is the example file."""
    of_table: tuple[str, ...] = ()
    """The controls that describe one table, beside those that are declared to."""
    of_design: tuple[str, ...] = ()
    """Those that code sets for its own tables. A file from the browser is asked about afresh."""

    def __init__(self, data: Data, groups: Mapping[str, Controls], **settings: object) -> None:
        self.table = pd.DataFrame()
        self._mine: pd.DataFrame | File | None = None
        """The user's own data, which stay at hand while an example is shown."""
        self._my_options: tuple[object, Values] = (None, {})
        """Those data and how they were read, while an example is shown."""
        self._pasted: tuple[object, str] = (None, "")
        self._source: Source | None = None
        self._side_files: dict[str, File] = {}
        """Further files, such as of effort, by the text in their controls."""
        self._listed: Upload | None = None
        """The file whose sheets are on offer."""
        self._loaded: object = None
        """The content and the options from which `table` was loaded; None if it is yet to be."""
        self._loading_doubts: list[PopwidgetsWarning] = []
        self._table_id: TableId | None = None
        self._table_number = 0
        """Counts the tables, so that a button of one is not taken as an answer about the next."""
        self._adapted: Values = {}
        self._choices = Choices()

        about_files = declared.grouped(FILE_SETTINGS)
        top = {
            "data": self._choice_of_data(data),
            "upload": controls.upload("Upload a file", help="Or drop one: CSV, Excel, ods or R."),
            "sheet": about_files[str(FILE_SETTINGS["sheet"].group)].pop("sheet"),
        }
        every_group = {
            **groups,
            **self._folds_about_the_table(),
            **about_files,
            **declared.grouped(parameters.ABOUT),
            "": top | groups[""],
        }
        every_control = {n: c for group in every_group.values() for n, c in group.items()}
        self._wording = Wording(every_control, self.roles)
        super().__init__(every_group, **settings)

    def _choice_of_data(self, data: Data) -> widgets.Dropdown:
        names = [name for name in self.examples if datasets.at_hand(name)]
        if data is None:
            chosen = names[0]
        elif isinstance(data, pd.DataFrame):
            chosen, self._mine = OWN, data
        elif not isinstance(data, str | os.PathLike):
            raise DataError(
                "A panel takes a DataFrame, the path of a file or the name of a data set; got "
                f"{type(data).__name__}."
            )
        elif data == OWN or (isinstance(data, str) and data in datasets.catalogue().index):
            chosen = str(data)
        else:
            chosen, self._mine = OWN, File(os.fspath(data))
        if chosen not in (*names, OWN):
            names.append(chosen)
        return controls.choice("Data", [*names, OWN], chosen, help="An example, or your own.")

    def _folds_about_the_table(self) -> dict[str, Controls]:
        """The controls that all the panels have, for columns and for questions."""
        joined, ignore, confirm = (SHEET_SETTINGS[n] for n in ("columns", "ignore", "confirm"))
        lists = columns.role_controls(self.roles, self.role_labels)
        topics = {meaning: topic for topic, meaning in self.topics.items()}
        return {
            str(joined.group): lists | {"columns": declared.control_for(joined)},
            str(ignore.group): {
                "ignore": controls.several(ignore.label, help=ignore.help),
                "confirm": controls.several(confirm.label, topics, help=confirm.tip),
            },
        }

    @property
    def declared(self) -> Settings:
        """The method's own settings."""
        return parameters.OWN[self.method]

    def adapt(self, table: pd.DataFrame) -> Values:
        """Offer a new table's columns, and give the values that the table itself states."""
        return {}

    def pasted(self, text: str) -> bytes:
        """Typed data as the content of a CSV file."""
        return text.encode()

    def upload(self, name: str, content: bytes) -> None:
        r"""Do from code what the upload button does. The file is kept in the working folder.

        Parameters
        ----------
        name
            The name of the file.
        content
            Its bytes.

        Examples
        --------
        >>> from popwidgets import panels
        >>> panel = panels.KTreeAnalysis()
        >>> panel.upload("stand.csv", b"r1,r2,r3\n1,2,3\n2,4,5\n1,3,6\n")
        >>> panel.table.shape
        (3, 3)
        """
        self._interrupt()
        self._take_uploads("upload", [Upload(name, content)])
        self._update(self._turn)

    def set(self, **settings: object) -> None:
        """Move controls by name, and update once. New data come first, so they reset no others.

        Parameters
        ----------
        **settings
            Values for controls. Those of the function, such as a dict of `columns`, serve too.

        Examples
        --------
        >>> from popwidgets import panels
        >>> panel = panels.KTreeAnalysis()
        >>> panel.set(per="acre")
        >>> panel.result.unit
        'stems per acre'
        """
        self._interrupt()
        self._choose(settings)
        self._let_stand(list(settings))
        self._update(self._turn)

    # Changes

    def _choose(self, settings: Values) -> None:
        """First the data, then how to read them, and then the rest."""
        rest = dict(settings)
        ways_in = {name: rest.pop(name) for name in WAYS_IN if name in rest}
        self._move(ways_in)
        for name in ways_in:
            self._take(name)
        self._switch_source()
        self._move({name: rest.pop(name) for name in self._file_options() if name in rest})
        if rest:
            with collect_doubts(), suppress(DataError):  # the update meets it again, and shows it
                self._load_table()
        moved = self._as_controls(rest)
        self._move(moved)
        self._choices.made.update(moved)

    def _changed(self, change: Bunch) -> None:
        if not self._own.moving:
            name = next(n for n, control in self.controls.items() if control is change["owner"])
            self._take(name)
            if name not in (*WAYS_IN, *self._file_options()):
                self._choices.made.add(name)
            if self._own.from_browser:
                self._choices.standing.pop(name, None)
            else:
                self._let_stand([name])
        super()._changed(change)

    def _let_stand(self, names: Sequence[str]) -> None:
        """Keep for later tables what code has set, unless it describes this one."""
        of_table = {*WAYS_IN, *SHEET_SETTINGS, *SIDE_FILES, "sheet", *self.of_table}
        of_table.update(name for name, setting in self.declared.items() if setting.of_table)
        for name in names:
            if name in of_table or name.startswith("column "):
                self._choices.standing.pop(name, None)
            else:
                self._choices.standing[name] = self.controls[name].value

    def _as_controls(self, settings: Values) -> Values:
        """Settings in the forms that the function takes, in the forms that the controls take."""
        moved = dict(settings)
        if isinstance(moved.get("columns"), Mapping):
            moved |= self._column_values(moved["columns"])
        for name in moved.keys() & self.declared.keys():
            moved[name] = declared.as_typed(self.declared[name], moved[name])
        if "ignore" in moved:
            ignored = map(self._column, as_names("ignore", moved["ignore"]))
            moved["ignore"] = tuple(dict.fromkeys(ignored))
        if "confirm" in moved:
            moved["confirm"] = tuple(dict.fromkeys(as_names("confirm", moved["confirm"])))
        return moved

    def _column_values(self, mapping: Mapping[str, object]) -> Values:
        """The argument `columns`, as each role's list and the line of joined columns."""
        values: Values = {}
        typed = {}
        for role, given in mapping.items():
            control = f"column {role}"
            if control not in self.controls or self._loaded is None:  # as when a join has failed
                typed[role] = given
            elif isinstance(given, list | tuple):
                typed[role], values[control] = given, columns.AUTOMATIC
            else:
                values[control] = columns.NO_COLUMN if given is None else self._column(given)
        return values | {"columns": controls.as_entries(typed, " + ")}

    def _column(self, name: ColumnName) -> str:
        """A column as the lists know it."""
        found = find_column(self.table, name)
        return str(name if found is None else found)

    # New data

    def _take(self, name: str) -> None:
        """If this control brings data, make them the panel's."""
        value = self.controls[name].value
        if name == "paste" and value:
            self._take_file(TypedFile(self.pasted(value)))
            self._pasted = (self._mine, value)
        elif isinstance(self.controls[name], widgets.FileUpload) and value:
            self._take_uploads(name, [Upload(f["name"], bytes(f["content"])) for f in value])

    def _take_uploads(self, button: str, uploads: Sequence[Upload]) -> None:
        """Take what came through one of the buttons, by its name."""
        self._take_data(button, uploads)

    def _take_data(self, button: str, uploads: Sequence[Upload]) -> None:
        if len(uploads) > 1:
            raise DataError("This method takes one file at a time.")
        self._take_file(self._keep(uploads[0]))

    def _take_file(self, file: File) -> None:
        self._mine = file
        self._move({"data": OWN})

    def _keep(self, upload: Upload) -> File:
        file = File.of_upload(upload)
        if file.not_kept:
            self._notify(
                f"{upload.name} could not be kept in the working folder ({file.not_kept}). Use "
                "Save so as not to lose this work."
            )
        elif file.name != upload.name:
            self._notify(f"{upload.name} is kept as {file.name}, so that no file is replaced.")
        return file

    def _notify(self, text: str) -> None:
        self._notices.append(Box("notice", text, is_passing=True))

    def _file_options(self) -> Settings:
        return parameters.of_files(self.method)

    def _prepare(self) -> None:
        self._switch_source()
        self._load_table()

    def _switch_source(self) -> None:
        """If other data have been chosen, put away all that was said of the last."""
        chosen, old, settings = self.controls["data"].value, self._source, self.settings
        source = self._mine if chosen == OWN else chosen
        if source is old or (isinstance(source, str) and isinstance(old, str) and source == old):
            return
        options = {name: settings[name] for name in self._file_options()}
        if isinstance(old, File):
            self._my_options = (old, options)
        # What is set in an empty panel is meant for the file that is to come.
        is_awaited = old is None and not isinstance(source, str)
        in_advance = self._choices.present(settings) if is_awaited else {}
        self._choices.leave(self._table_id, settings)
        self._table_number += 1
        if old is not None and (self._own.is_worker or self._own.from_browser):
            for name in self.of_design:
                self._choices.standing.pop(name, None)
        self._source, self._table_id, self._loaded, self._listed = source, None, None, None
        self.table = pd.DataFrame()
        self._offer("sheet", [])
        self._offer_columns()
        self._reset([name for name in self.controls if name not in WAYS_IN])
        self._choices.made = in_advance.keys() - self._move_what_fits(in_advance)
        if "paste" in self.controls:
            self._move({"paste": self._pasted[1] if source is self._pasted[0] else ""})
        if isinstance(source, File):
            with suppress(DataError):  # loading it meets the error again
                self._offer_sheets(source)
            if source is self._my_options[0]:
                self._move_what_fits(self._my_options[1])
            elif not isinstance(old, File):  # a table of effort may come before its sightings
                self._move({name: options[name] for name in SIDE_FILES if name in options})

    def _reading_options(self) -> Arguments:
        """The arguments of `read_table`, and the tables to join, from their controls."""
        if not isinstance(self._source, File):
            return {}
        settings = self.settings
        given = {name: settings[name] for name in self._file_options() if settings[name]}
        if "text" in given:
            given["text"] = [name.strip() for name in given["text"].split(",")]
        if given.get("header", "").isdecimal():
            given["header"] = int(given["header"])
        return given

    def _joined_files(self) -> dict[str, File]:
        """The further tables, such as of effort, that are files, and not sheets of the data's."""
        options, sheets = self._reading_options(), self._sheets()
        named = {n: options[n] for n in SIDE_FILES if n in options and options[n] not in sheets}
        return {n: self._side_files.setdefault(path, File(path)) for n, path in named.items()}

    def _load_table(self) -> None:
        """Load the table, unless its files and options are as they were."""
        source = self._source
        if source is None:
            raise Waiting("Upload a file to use your own data.")
        loaded, self._loaded = self._loaded, None
        if isinstance(source, File):
            self._offer_sheets(source)
        options = self._reading_options() | {
            n: f.current() for n, f in self._joined_files().items()
        }
        # Typed columns help to join the tables, and are otherwise for the estimator alone.
        typed = columns.joined(self.settings)
        state = (self._listed, options, typed if "effort" in options else {})
        if state != loaded:
            self.table = pd.DataFrame()
            with collect_doubts() as self._loading_doubts:
                if isinstance(source, pd.DataFrame):
                    self.table = source
                elif isinstance(source, File):
                    self.table = sources.load(self.method, source.current(), options, typed)
                else:
                    self.table = datasets.load(source)
            self._follow_table()
        self._loaded = state
        raise_doubts(self._loading_doubts)

    def _follow_table(self) -> None:
        """Offer the columns of a table that has just been loaded, and give it its settings."""
        settings, source = self.settings, self._source
        layout = ("example", source) if isinstance(source, str) else layout_of(self.table)
        part = settings["sheet"] or str(settings.get("analysis", ""))
        table_id = TableId(self._name(), source, part, self._listed, layout)
        old, self._table_id = self._table_id, table_id
        self._table_number += 1
        if old is not None and not old.is_same(table_id):  # another sheet, or an edited file
            self._choices.leave(old, settings)
        made = self._choices.present(settings)
        self._offer_columns()
        self._reset([n for n in self.controls if n not in (*WAYS_IN, *self._file_options())])
        with self._quietly():
            self._adapted = self.adapt(self.table)
        self._move(self._adapted)
        if old is None or not old.is_same(table_id):
            self._carry_over(table_id)
        self._choices.made -= set(self._move_what_fits(made))

    def _carry_over(self, table_id: TableId) -> None:
        carried, whose = self._choices.take_out(table_id)
        before = self.settings
        misfits = self._move_what_fits(carried)
        self._choices.made.update(name for name in carried if name not in misfits)
        changes = [
            f"{self.controls[name].description} {self._wording.value(name, value)}"
            for name, value in self.settings.items()
            if value != before[name]
        ]
        if whose and changes:
            self._notify(f"Your choices for {whose} were kept: {listing(changes, 12)}.")

    def _name(self) -> str:
        """What the data are called."""
        source = self._source
        if isinstance(source, str):
            return f"Example: {source}"
        if not isinstance(source, File):
            return "Your table"
        options = self._reading_options()
        sheet = f", sheet {options['sheet']}" if "sheet" in options else ""
        further = [options[name] for name in SIDE_FILES if name in options]
        joined = f" with {listing(further)}" if further else ""
        analysis = f", analysis {options['analysis']}" if options.get("analysis") else ""
        return source.name + sheet + analysis + joined

    # Moving the controls

    def _reset(self, names: Sequence[str]) -> None:
        """Put controls back as they opened, or as code has set them to stand."""
        usual = self._opening | self._choices.standing
        self._move_what_fits({name: usual[name] for name in names})

    def _sheets(self) -> list[str]:
        return [value for _, value in self.controls["sheet"].options if value]

    def _offer_sheets(self, file: File) -> None:
        upload = file.current()
        if upload is not self._listed:
            present = self.controls["sheet"].value
            names = [name for name in sheet_names(upload) if name]
            # A sheet that has gone stays chosen, and so is refused. Another must not replace it.
            self._offer("sheet", list(dict.fromkeys([*names, present] if present else names)))
            self._move({"sheet": present})
            self._listed = upload

    def _offer_columns(self) -> None:
        names = [str(name) for name in self.table.columns]
        for role in self.roles:
            self._offer(f"column {role}", [columns.NO_COLUMN, *names])
        self._offer_several("ignore", names)

    def _labelled(self, options: Sequence[str]) -> list[tuple[str, str]]:
        return [(columns.as_written(self.table, option), option) for option in options]

    def _offer(self, name: str, options: Sequence[str], blank: str = "automatic") -> None:
        """Give a list new options, and select none of them."""
        with self._quietly():
            self.controls[name].options = [(blank, columns.AUTOMATIC), *self._labelled(options)]
            self.controls[name].index = 0

    def _offer_several(self, name: str, options: Sequence[str]) -> None:
        with self._quietly():
            self.controls[name].options = self._labelled(options)
            self.controls[name].index = ()

    def _reword(self, text: str) -> str:
        return self._wording.reword(text).text
