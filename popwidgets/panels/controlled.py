"""A box of controls that can be moved by name, and that knows who has moved them."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import ipywidgets as widgets
from traitlets import TraitError

from popwidgets.errors import DataError, listing
from popwidgets.panels.controls import Controls, Values


class _Origin(threading.local):
    """What this thread is doing, and so where a change to a control has come from."""

    moving = False
    """The panel is moving its own controls."""
    from_browser = False
    is_worker = False

    def become_worker(self) -> None:
        self.is_worker = True


class Controlled(widgets.VBox):
    """The `controls` of a panel, in their groups."""

    def __init__(self, groups: Mapping[str, Controls]) -> None:
        self.controls = {
            name: control for group in groups.values() for name, control in group.items()
        }
        self._groups, self._opening = groups, self.settings
        self._own = _Origin()
        super().__init__()

    @property
    def settings(self) -> Values:
        """The value of each control."""
        return {name: control.value for name, control in self.controls.items()}

    def _move(self, settings: Values) -> None:
        with self._quietly():
            for name, value in settings.items():
                if name not in self.controls:
                    raise DataError(
                        f"There is no control {name!r}. There are {listing(self.controls, 60)}."
                    )
                control = self.controls[name]
                if isinstance(control, widgets.Text) and isinstance(value, list | tuple):
                    value = " ".join(map(str, value))
                elif isinstance(control, widgets.Text) and value is not None:
                    value = str(value)
                try:
                    control.value = "" if value is None else value
                except TraitError:
                    raise DataError(f"The control {name!r} cannot take {value!r}.") from None

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Change controls without setting off an update."""
        before, self._own.moving = self._own.moving, True
        try:
            yield
        finally:
            self._own.moving = before

    def _move_what_fits(self, values: Values) -> list[str]:
        """Move the controls that can take these values, and name the rest."""
        misfits = []
        for name, value in values.items():
            try:
                self._move({name: value})
            except DataError:
                misfits.append(name)
        return misfits
