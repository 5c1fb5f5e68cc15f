"""The still picture that a notebook saves in place of a panel.

A cell shows a panel as two outputs. The first is live, and hides the second while it lasts. The
second is the still picture, which is redrawn after each change, so a saved notebook holds the
user's own last result.
"""

from IPython.display import DisplayHandle, display

from popwidgets.common.display import plain
from popwidgets.reports.executing import WIDGET_VIEW

# With no kernel, JupyterLab shows "model not found" for the live half. The picture hides that.
_HIDE_THE_DEAD = (
    "<style>.jp-OutputArea-child:has(+ .jp-OutputArea-child .popwidgets-still)"
    ":not(:has(.popwidgets)) {display: none}</style>"
)


class Still:
    """The still pictures of one widget, in each cell that shows it."""

    def __init__(self, widget_id: str) -> None:
        self._widget_id = widget_id
        self._handles: list[DisplayHandle] = []

    @property
    def is_shown(self) -> bool:
        return bool(self._handles)

    def output(self, heading: str, text: str, html: str) -> dict[str, str]:
        """A picture as a notebook output. `text` states the result, for nbval."""
        note = f"<p><i>{plain(heading)}: a still picture. Run this cell for the controls.</i></p>"
        whose = f'class="popwidgets-still" data-still-of="{self._widget_id}"'
        return {"text/plain": text, "text/html": f"<div {whose}>{note}{html}</div>{_HIDE_THE_DEAD}"}

    def show(self, widget_output: dict[str, object], picture: dict[str, str]) -> None:
        """Display the live half, and then the picture."""
        display({WIDGET_VIEW: widget_output[WIDGET_VIEW], "text/html": "<span></span>"}, raw=True)
        if handle := display(picture, raw=True, display_id=True):
            self._handles.append(handle)

    def redraw(self, picture: dict[str, str]) -> None:
        for handle in self._handles:
            handle.update(picture, raw=True)
