"""Using a panel as its browser does: by sending messages and reading the page that results."""

import json
import re
from html import unescape

from tests.sheets.support import CASES

DEER_UNITS = "Lines: distances in m, lengths in km, areas in ha"
DEER = 1324.6
"""The abundance of deer2023.csv, with a half-normal and no truncation."""


class User:
    def __init__(self, panel):
        self.panel, self.downloads, self._sent = panel, [], 0
        panel._screen.download = lambda name, content, _: self.downloads.append((name, content))

    def send(self, do, **details):
        self._sent += 1
        about = {"view": "v", "number": self._sent, "table": self.page.get("table")}
        self.panel._screen.receive({"do": do, **about, **details})
        self.panel._wait()
        if do != "open tab":
            assert self.page["answered"]["v"] == self._sent
        assert "Unexpected" not in self.text

    @property
    def page(self):
        return self.panel._screen.page

    def parts(self, *regions):
        regions = regions or ("tools", "above", "result", "details")
        return [part for region in regions for part in self.page[region]]

    @property
    def html(self):
        return "".join(part.get("html", "") for part in self.parts())

    def words(self, *regions):
        html = " ".join(part.get("html", "") for part in self.parts(*regions))
        html = re.sub(r"<option(?![^>]*selected)[^>]*>[^<]*", "", html)
        return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())

    @property
    def text(self):
        return self.words()

    @property
    def figures(self):
        return [figure for part in self.parts() for figure in part.get("figures", [])]

    @property
    def has_headline(self):
        return 'class="pw-answer"' in self.html and not self.page["outdated"]

    @property
    def tabs(self):
        return [title for title, _ in self.page["tabs"]]

    def open(self, tab):
        assert tab in self.tabs
        self.send("open tab", title=tab)
        return self.words("details")

    @property
    def buttons(self):
        found = re.findall(r'<button[^>]*data-sends="([^"]*)"([^>]*)>(.*?)</button>', self.html)
        return {
            unescape(label): json.loads(unescape(sends))
            for sends, rest, label in found
            if "disabled" not in rest
        }

    def press(self, label):
        (message,) = [sent for text, sent in self.buttons.items() if text.startswith(label)][:1]
        self.send(**message)

    @property
    def fields(self):
        groups = self.panel._screen.form
        return {field["name"]: field for group in groups for field in group["fields"]}

    def shown_in(self, name):
        """The words that a list shows."""
        return dict(self.fields[name]["options"])[self.panel._screen.values[name]]

    def set(self, name, value):
        """Type or tick a value, or pick the option or the options with these words."""
        if "options" in self.fields[name]:
            position = {words: index for index, words in self.fields[name]["options"]}
            value = [position[v] for v in value] if isinstance(value, list) else position[value]
        self.send("set", name=name, value=value)

    def upload(self, *files, button="upload"):
        """Each file is the name of a case, or a name and a content."""
        described = []
        for file in files:
            name, content = (file, (CASES / file).read_bytes()) if isinstance(file, str) else file
            self.panel._screen.receive({"do": "piece", "id": name}, [content])
            described.append({"id": name, "name": name, "size": len(content)})
        self.send("upload", name=button, files=described)

    @property
    def total(self):
        """The estimate behind the headline, which must be on show."""
        assert self.has_headline, self.text
        return self.panel.estimates(self.panel.result)["estimate"].iloc[-1]
