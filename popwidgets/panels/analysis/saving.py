"""Putting a panel's work into a file, and taking it up again."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from popwidgets import datasets
from popwidgets.errors import DataError, collect_doubts, listing
from popwidgets.panels.analysis.loading import OWN, WAYS_IN, Data, TablePanel
from popwidgets.panels.analysis.repeating import stem_of
from popwidgets.panels.base import Actions
from popwidgets.panels.controls import Controls, Values
from popwidgets.panels.data import recent, saved
from popwidgets.panels.data.files import File, TypedFile
from popwidgets.panels.data.saved import Work
from popwidgets.panels.screen.blocks import Box, button
from popwidgets.panels.screen.widget import Message
from popwidgets.reports import METHODS
from popwidgets.reports.parameters import SIDE_FILES
from popwidgets.tables.read import Upload, load_file

R = TypeVar("R")


class SavingPanel(TablePanel[R]):
    """A panel whose work can be saved, and which keeps it as it goes while a browser shows it."""

    open_elsewhere: Callable[[Work, str], None] | None = None
    """What to do with saved work of another method. Without this, it is refused."""

    def __init__(self, data: Data, groups: Mapping[str, Controls], **settings: object) -> None:
        self._on_offer = recent.find(self.method)
        self._kept_at: tuple[object, Path] | None = None
        """The user's data, and the file that keeps the work on them."""
        self._to_keep: tuple[Work, Path] | None = None
        self._keeping_failed = False
        super().__init__(data, groups, **settings)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the data, the settings, the answers and the models tried to one file.

        Parameters
        ----------
        path
            The file, by custom ending in ``.popwidgets``. Only saved work is ever replaced.

        Returns
        -------
        Path
            That file, which `panels.open` takes.

        Examples
        --------
        >>> from popwidgets import panels
        >>> panels.DistanceAnalysis("lines", truncation=80).save("lines.popwidgets").name
        'lines.popwidgets'
        """
        self._wait()
        file = Path(path).expanduser()
        saved.write(self._work(), file)
        return file

    def _stored_settings(self) -> Values:
        return {name: value for name, value in self.settings.items() if name not in WAYS_IN}

    def _settled(self) -> list[str]:
        """The controls whose values are the user's word, and are not to be asked about."""
        return [name for name in self.controls if name in self._choices]

    def _models(self) -> list[Values]:
        """The settings under which each model was tried."""
        return []

    def _try_again(self, models: Sequence[Values]) -> None:
        """Fit the models of some saved work."""

    def _work(self) -> Work:
        source = self._source
        if source is None:
            raise DataError("There is nothing to save yet. Upload a file first.")
        chosen = list(dict.fromkeys(self._settled()))
        work = Work(
            self.method,
            self._name(),
            self._stored_settings(),
            chosen,
            tuple(self._choices.of_values),
            self._models(),
        )
        if isinstance(source, File):
            files = {"data": source, **self._joined_files()}
            return replace(work, files={role: file.current() for role, file in files.items()})
        if isinstance(source, str):
            return replace(work, table=datasets.load(source), example=source)
        return replace(work, table=source)

    def show_work(self, work: Work, name: str) -> None:
        """Show saved work in place of the present. `name` is that of its file, for errors."""
        self._interrupt()
        with collect_doubts():
            self._open(work, name)
        self._update(self._turn)

    def _open(self, work: Work, name: str) -> None:
        """If the work turns out to be damaged, what was on show comes back."""
        before = None
        with suppress(DataError):
            before = self._work()
        try:
            self._restore(work, name)
        except Exception as error:
            if before is None:
                self._mine = None
                self._move({"data": OWN})
            else:
                self._restore(before, name)
            if isinstance(error, DataError):
                raise
            raise saved.damaged(name, f"its contents make no sense ({error})") from error

    def _restore(self, work: Work, name: str) -> None:
        settings = dict(work.settings)
        known = self._stored_settings()
        if unknown := [n for one in (settings, *work.models) for n in one if n not in known]:
            raise saved.damaged(name, f"it has no such setting as {listing(unknown, 3)}")
        self._choices.leave(self._table_id, self.settings)
        self._choices.standing = {}
        self._source, self._table_id = None, None
        self._restore_data(work)
        self._switch_source()
        for role in settings.keys() & SIDE_FILES:
            if role in work.files:
                file = self._keep(work.files[role])
                self._side_files[file.given], settings[role] = file, file.given
            elif settings[role] not in ("", *self._sheets()):  # it would be a file on this machine
                if "data" in work.files:
                    raise saved.damaged(name, f"it names a table of {role} that it does not hold")
                settings[role] = ""
        options = {n: settings.pop(n) for n in self._file_options() if n in settings}
        misfits = self._move_what_fits(options)
        self._move_what_fits({"columns": settings.get("columns", "")})  # a join may need it
        self._choices.made.add("columns")
        notices = list(self._notices)
        with suppress(DataError):  # work on a file that cannot be read yet opens at its error
            self._load_table()
            self._notices = notices  # whatever has carried over is about to be set anew
            self._reset(list(known.keys() - self._file_options().keys()))
            self._try_again(work.models)
        misfits += self._move_what_fits(settings)
        if misfits and self._loaded is not None:
            raise saved.damaged(name, f"its data do not suit its {listing(misfits, 3)}")
        self._choices.made = set(work.chosen) & set(settings)
        self._choices.of_values = list(work.answers)

    def _restore_data(self, work: Work) -> None:
        examples = [value for _, value in self.controls["data"].options]
        if work.example in examples and _is_still_the_example(work):
            self._move({"data": work.example})
            return
        self._mine = self._keep(work.files["data"]) if "data" in work.files else work.table
        self._move({"data": OWN})

    # In the browser

    def _actions(self) -> Actions:
        return super()._actions() | {"resume": self._resume}

    def _errands(self) -> Actions:
        return super()._errands() | {"save": self._download_work, "not now": lambda _: None}

    def _take_up(self, message: Message) -> None:
        super()._take_up(message)
        if message["do"] != "resume":
            self._on_offer = []

    def _take_uploads(self, button: str, uploads: Sequence[Upload]) -> None:
        is_work = saved.is_work(uploads[0].content) or uploads[0].name.endswith(saved.ENDING)
        if button != "open" and not (is_work and len(uploads) == 1):
            self._take_data(button, uploads)
            return
        work = saved.from_bytes(uploads[0])
        if work.method == self.method:
            self._open(work, uploads[0].name)
        elif self.open_elsewhere:
            self.open_elsewhere(work, uploads[0].name)
        else:
            raise DataError(
                f"{uploads[0].name} holds work on another method ({METHODS[work.method]}). Open it "
                "in that method's panel."
            )

    def _download_work(self, message: Message) -> None:
        content = saved.to_bytes(self._work())
        assert self._source is not None
        name = stem_of(self._source, self.settings["sheet"]) + saved.ENDING
        self._screen.download(name, content, message["view"])
        self._notify(f"{name} has gone to your downloads. It holds the data and all your choices.")

    def _offer_of_work(self) -> list[Box]:
        if not self._on_offer:
            return []
        buttons = [button(one.label, "resume", file=one.path.name) for one in self._on_offer]
        buttons.append(button("Not now", "not now"))
        return [Box("notice", "Carry on with your earlier work?", buttons, is_passing=True)]

    def _passing(self) -> list[Box]:
        return [*self._offer_of_work(), *super()._passing()]

    def _resume(self, message: Message) -> None:
        offered, self._on_offer = self._on_offer, []
        for path in [one.path for one in offered if one.path.name == message["file"]]:
            self._open(saved.from_bytes(load_file(path)), "The earlier work")
            self._kept_at = (self._source, path)

    def _rest(self) -> None:
        source = self._source
        has_answer = bool(self._page.result)  # failed uploads must not push out real work
        if has_answer and source is not None and not isinstance(source, str):
            last = self._kept_at and self._kept_at[0]
            is_edit = isinstance(last, TypedFile) and isinstance(source, TypedFile)
            if self._kept_at is None or not (last is source or is_edit):
                self._keep_now()  # the last changes to the data before these
                self._kept_at = (source, recent.new_path(self.method))
            with suppress(DataError):  # a path that leads to no file
                self._to_keep = (self._work(), self._kept_at[1])
        super()._rest()

    def _rested(self) -> None:
        self._keep_now()
        super()._rested()

    def _keep_now(self) -> None:
        due, self._to_keep = self._to_keep, None
        if due is None:
            return
        try:
            recent.keep(*due)
        except (DataError, OSError) as error:
            if not self._keeping_failed:
                self._keeping_failed = True
                self._notify(f"This work will not outlast a restart unless you save it. {error}")
                self._draw()


def _is_still_the_example(work: Work) -> bool:
    """Whether the saved table is what this release means by the example, and that is at hand."""
    if work.table is None or work.example in (None, OWN) or not datasets.at_hand(str(work.example)):
        return False
    return work.table.to_csv() == datasets.load(str(work.example)).to_csv()
