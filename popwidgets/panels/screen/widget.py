"""The widget that draws a panel, and carries messages between it and the browser."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from popwidgets.charts import live
from popwidgets.common import limits

STATIC = Path(__file__).parent / "static"
Message = dict[str, Any]
"""What the browser sends. Its entry "do" names what the user did."""


def script(*names: str) -> str:
    """Files of JavaScript as the one module that anywidget takes. Each sees those before it."""
    return "\n".join((STATIC / f"{name}.js").read_text(encoding="utf-8") for name in names)


def style(*names: str) -> str:
    """Style sheets as one."""
    return "\n".join((STATIC / f"{name}.css").read_text(encoding="utf-8") for name in names)


class Screen(anywidget.AnyWidget):
    """A panel's controls and page, as plain data. `heard` is called with each message."""

    _esm = script("page", "files", "controls", "handles", "charts", "parts", "panel")
    _css = style("panel")

    heading = traitlets.Unicode().tag(sync=True)
    form = traitlets.List[dict[str, object]]().tag(sync=True)
    """The controls in their groups. This changes far less often than their `values`."""
    values = traitlets.Dict().tag(sync=True)
    page = traitlets.Dict().tag(sync=True)
    progress = traitlets.Float(-1).tag(sync=True)
    """The share of a long calculation that is done; -1 if there is none."""
    errand = traitlets.Unicode().tag(sync=True)
    """What is taking time, if it is no calculation."""
    most_bytes = traitlets.Int(limits.FILE_BYTES).tag(sync=True)
    widget_id = traitlets.Unicode().tag(sync=True)

    def __init__(self, heading: str, heard: Callable[[Message], None]) -> None:
        super().__init__(heading=heading)
        self.widget_id = self.model_id
        self.is_watched = False
        """Whether a browser has drawn it. Scripts and papermill have none."""
        self._heard = heard
        self._pieces: dict[str, list[bytes]] = {}
        self.on_msg(lambda _, message, buffers: self.receive(message, buffers))

    def receive(self, message: Message, buffers: Sequence[bytes | memoryview] = ()) -> None:
        """Take a message from the browser."""
        self.is_watched = True
        if message["do"] == "send vega":
            # As a message, the 0.9 MB is sent once to a page and is never saved with a notebook.
            self.send({"is": "vega"}, [live.library()])
        elif message["do"] == "piece":
            # Jupyter drops a message of over 10 MB without a word, so files come in pieces.
            self._pieces.setdefault(message["id"], []).append(bytes(buffers[0]))
        elif message["do"] != "hello":
            for file in message.get("files", []):
                file["content"] = b"".join(self._pieces.pop(file["id"], []))
            self._heard(message)

    def download(self, name: str, content: bytes, view: str) -> None:
        """Give a file to the view that asked for it. A panel may be on show in several."""
        self.send({"is": "download", "name": name, "view": view}, [content])
