"""What all panels share: controls on the left, and a page on the right that follows them."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

import ipywidgets as widgets
from traitlets import Bunch, TraitError

from popwidgets import replicates
from popwidgets.common.display import Block
from popwidgets.errors import DataError, QuestionWarning, collect_doubts
from popwidgets.panels.controlled import Controlled
from popwidgets.panels.controls import Controls, Values
from popwidgets.panels.screen import form
from popwidgets.panels.screen.blocks import Box, Tab
from popwidgets.panels.screen.page import Page
from popwidgets.panels.screen.still import Still
from popwidgets.panels.screen.widget import Message, Screen

T = TypeVar("T")
R = TypeVar("R")
"""The type of a panel's result."""
Actions = dict[str, Callable[[Message], object]]
"""What a panel does with each kind of message from the browser."""

_QUICK_SECONDS = 0.1
_QUIET_SECONDS = 0.8
"""How long the controls rest before the still picture is drawn again."""


class _Stale(Exception):
    """The controls have moved on, so this update is no longer wanted."""


class Panel(Controlled, Generic[R]):
    """Controls wired to `compute` and `view`, which each kind of panel supplies.

    Changes made in the browser are worked on in a thread, so that a newer one can displace an
    older. Changes made from code take effect before the call returns.

    Parameters
    ----------
    groups
        The controls by name, within groups: those under "" are in view, and the others folded away.
    **settings
        Values for controls, by name. `controls` lists them.

    Examples
    --------
    >>> from popwidgets import panels
    >>> isinstance(panels.DetectionShapes(), panels.Panel)
    True
    """

    heading = ""

    def __init__(self, groups: Mapping[str, Controls], **settings: object) -> None:
        super().__init__(groups)
        self._result: R | None = None
        self._message, self._summary = "", ""
        self._page, self._tab = Page(), ""
        self._notices: list[Box] = []
        """What has just happened. They go at the next change."""

        self._turn = 0
        """Counts the changes. An update gives up when it finds that its own is not the last."""
        self._worker = ThreadPoolExecutor(1, initializer=self._own.become_worker)
        self._pending = Future[None]()
        self._pending.set_result(None)
        self._acting = self._pending
        """The last action that was queued."""
        self._taken_up: dict[str, int] = {}
        self._answered: dict[str, int] = {}
        """For each view in a browser, the last of its messages that was begun, and finished."""

        self._screen, self._drawing = Screen(self.heading, self._heard), threading.Lock()
        self.still = Still(self._screen.widget_id)
        self._resting: threading.Timer | None = None
        undrawn = [control for control in self.controls.values() if not form.kind_of(control)]
        self.children = [self._screen, *undrawn]
        for control in self.controls.values():
            control.observe(self._changed, "value")
            # A control may also be shown by itself. ipywidgets then calls set_state for what the
            # browser sends, and for nothing else.
            control.set_state = partial(self._from_browser, control.set_state)
        self.set(**settings)

    def compute(self, settings: Values) -> R:
        """The result for these settings."""
        raise NotImplementedError

    def view(self, result: R, settings: Values) -> list[Block]:
        """The sentences, tables and charts that show a result, starting with a sentence."""
        raise NotImplementedError

    @property
    def result(self) -> R | None:
        """The last good result."""
        self._wait()
        return self._result

    @property
    def message(self) -> str:
        """Why the present settings give no result; empty if they do."""
        self._wait()
        return self._message

    def set(self, **settings: object) -> None:
        """Move controls by name, and update once.

        Parameters
        ----------
        **settings
            Values for controls, by name. `controls` lists them.

        Examples
        --------
        >>> from popwidgets import panels
        >>> panel = panels.DetectionShapes()
        >>> panel.set(key="unif", first=0.5)
        >>> panel.settings["key"]
        'unif'
        """
        self._interrupt()
        self._choose(settings)
        self._update(self._turn)

    def _wait(self) -> None:
        """Let any work for the browser finish, unless this is that work."""
        if not self._own.is_worker:
            self._pending.result()

    def _interrupt(self) -> None:
        """Stop any update that is under way, before a change from code."""
        self._turn += 1
        self._wait()
        self._notices = []

    def _choose(self, settings: Values) -> None:
        """Move controls as the user asks."""
        self._move(settings)

    def _from_browser(self, change: Callable[[T], None], value: T) -> None:
        self._own.from_browser = True
        try:
            change(value)
        finally:
            self._own.from_browser = False

    def _changed(self, change: Bunch) -> None:
        if self._own.moving:
            return
        if self._own.from_browser:
            self._update_soon()
        else:
            self.set()

    # Messages from the browser

    def _actions(self) -> Actions:
        """What changes the settings or the data, and so is followed by an update."""
        return {}

    def _errands(self) -> Actions:
        """What leaves the result as it is, such as a download."""
        return {}

    def _heard(self, message: Message) -> None:
        do = message["do"]
        if do == "open tab":
            self._tab = message["title"]
            self._draw()
            return
        self._worker.submit(self._take_up, message)
        if do in self._errands():
            self._pending = self._worker.submit(self._run_errand, message)
            return
        if do == "set" and self._acting.done():
            self._enter(self.controls[message["name"]], message["value"])
            return
        self._turn += 1  # a long update gives way at once
        if do == "set":  # it must not overtake an upload, which would then undo it
            self._acting = self._worker.submit(self._set_later, self._meant(message))
        else:
            self._acting = self._worker.submit(self._act, message)
        self._update_soon()
        self._let_it_go_first()

    def _enter(self, control: widgets.ValueWidget, shown: object) -> None:
        """Set a control outside the worker, so that a user's observer can wait for the result."""
        turn = self._turn
        with control.hold_sync():
            with suppress(TraitError):  # an option of a list that has since been replaced
                self._from_browser(partial(form.enter, control), shown)
            if turn == self._turn:  # nothing has changed, but the browser waits for a reply
                self._update_soon()
            self._let_it_go_first()

    def _meant(self, message: Message) -> Values:
        """The setting that a message stands for, while its list is still as the user saw it."""
        with suppress(IndexError):
            name = message["name"]
            return {name: form.value_of(self.controls[name], message["value"])}
        return {}

    def _set_later(self, settings: Values) -> None:
        with collect_doubts(), suppress(DataError):  # as when the new table has no such column
            self._choose(settings)

    def _act(self, message: Message) -> None:
        if not self._is_too_late(message):
            self._attempt(self._actions()[message["do"]], message)

    def _is_too_late(self, message: Message) -> bool:
        """Whether it comes from a page about data that have since been replaced."""
        return False

    def _let_it_go_first(self) -> None:
        """Give a quick update the kernel to itself, and send its reply ahead of other messages."""
        wait([self._pending], _QUICK_SECONDS)

    def _take_up(self, message: Message) -> None:
        self._taken_up[message["view"]] = message["number"]
        self._notices = []

    def _attempt(self, action: Callable[[Message], object], message: Message) -> None:
        try:
            with collect_doubts():
                action(message)
        except Exception as error:  # in a thread it would vanish
            self._notices = [Box("error", self._reword(_in_words(error)), is_passing=True)]

    def _run_errand(self, message: Message) -> None:
        self._attempt(self._errands()[message["do"]], message)
        self._reply()

    # Updating

    def _update_soon(self) -> None:
        self._turn += 1
        self._pending = self._worker.submit(self._update, self._turn)

    def _update(self, turn: int) -> None:
        def progress(done: int, total: int) -> None:
            if turn != self._turn:
                raise _Stale
            if done < total and done / total - self._screen.progress > 0.02:
                self._screen.progress = done / total

        try:
            progress(0, 0)
            with collect_doubts() as doubts, replicates.watch(progress):
                self._prepare()
                settings = self.settings
                result = self.compute(settings)
                progress(0, 0)
                blocks = self._blocks(result, settings)
            said = [self._reword(str(d)) for d in doubts if not isinstance(d, QuestionWarning)]
            warnings = [Box("warning", text) for text in dict.fromkeys(said)]
            self._page = self._page_of(result, blocks, warnings)
            self._result, self._summary, self._message = result, str(blocks[0]), ""
        except _Stale:
            return
        except Exception as error:  # in a thread it would vanish, and leave an old result as new
            self._message = self._reword(_in_words(error))
            self._page = self._page_after(error)
        finally:
            self._screen.progress = -1
        self._reply()
        if self._screen.is_watched:
            self._rest()

    def _prepare(self) -> None:
        """Bring the controls into line with each other before they are read."""

    def _blocks(self, result: R, settings: Values) -> list[Block]:
        """What to show for a result."""
        return self.view(result, settings)

    def _page_of(self, result: R, blocks: list[Block], warnings: list[Box]) -> Page:
        """The warnings come last, so that a chart stays put while something on it is dragged."""
        tabs = [block for block in blocks if isinstance(block, Tab)]
        rest = [block for block in blocks if not isinstance(block, Tab)]
        return Page(result=[*rest, *warnings], tabs=tabs)

    def _page_after(self, error: Exception) -> Page:
        """The last good result, dimmed under the reason why there is no new one."""
        return replace(self._page, above=[Box("error", self._message)], is_outdated=True)

    # Drawing

    def _reword(self, text: str) -> str:
        """A sentence of the package's, in the words of this panel."""
        return text

    def _passing(self) -> list[Box]:
        """What goes above the page for the moment."""
        return self._notices

    def _looks(self) -> dict[str, form.Look]:
        """How any controls should show for the present data."""
        return {}

    def _surround(self) -> dict[str, object]:
        """The `tools` above the page, and the `source` and the `stem` of a saved chart's name."""
        return {"tools": [], "source": "", "stem": ""}

    def _reply(self) -> None:
        """Draw the page, as the answer to every message that has been taken up."""
        self._answered = dict(self._taken_up)
        self._draw()

    def _draw(self) -> None:
        screen = self._screen
        with self._drawing, screen.hold_sync():
            page = replace(self._page, above=[*self._passing(), *self._page.above])
            try:
                drawn = page.for_browser(self._tab, self._reword)
            except Exception as error:  # the browser would wait for ever, showing an old result
                drawn = Page([Box("error", _in_words(error))]).for_browser("", str)
            changed = [n for n, value in self.settings.items() if value != self._opening[n]]
            screen.form = form.describe(self._groups, self._looks())
            screen.values = form.values(self.controls)
            screen.page = {
                **drawn,
                **self._surround(),
                "changed": changed,
                "answered": self._answered,
                "turn": self._turn,
            }

    def _rest(self) -> None:
        """Wait for the controls to be still, since what follows is too slow for every move."""
        if self._resting:
            self._resting.cancel()
        self._resting = threading.Timer(_QUIET_SECONDS, self._rested)
        self._resting.daemon = True
        self._resting.start()

    def _rested(self) -> None:
        if self.still.is_shown:
            self.still.redraw(self.picture())

    def picture(self) -> dict[str, str]:
        """The panel as a notebook saves it: its result in words, and its page with still charts."""
        return self.still.output(self.heading, repr(self), self._page.still(self._reword))

    def __repr__(self) -> str:
        return f"{self.heading}. {self._message or self._summary}"

    def _ipython_display_(self) -> None:
        self.still.show(super()._repr_mimebundle_(), self.picture())

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        """The panel and its still picture as one output, for whatever asks for one."""
        return super()._repr_mimebundle_(**options) | self.picture()


def _in_words(error: Exception) -> str:
    if isinstance(error, DataError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}."
    return f"Unexpected {type(error).__name__}: {error}"
