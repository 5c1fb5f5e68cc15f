"""What lets a user take a result away: its Python, its command, its report and its table."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from popwidgets import __version__
from popwidgets.common.estimates import Estimates
from popwidgets.common.settings import Arguments
from popwidgets.errors import Doubts
from popwidgets.hidden import SizeEstimates
from popwidgets.panels.analysis.loading import Source
from popwidgets.panels.data.files import File, keep
from popwidgets.reports import batch, sources
from popwidgets.reports.parameters import defaults
from popwidgets.reports.parts import Loaded
from popwidgets.tables.export import file_name, to_csv
from popwidgets.tables.read import Upload
from popwidgets.tables.reading import Question, command_line, parameter_words

_STAND_IN = "your-table.csv"
_READERS = {"distance": "distance.read", "surface": "distance.read_spatial"}


@dataclass(frozen=True)
class Run:
    """All that went into one result."""

    method: str
    function: str
    name: str
    """What the data are called."""
    source: Source
    table: pd.DataFrame
    doubts: Doubts
    """Those that loading the table raised."""
    options: Arguments
    """How its file was read."""
    joined: Mapping[str, File]
    arguments: Arguments
    """Those of the function that are not its defaults."""
    report_only: Arguments
    more_python: str

    @property
    def stem(self) -> str:
        """How the names of its downloads begin."""
        return stem_of(self.source, self.options.get("sheet") or self.options.get("analysis"))

    @property
    def parameters(self) -> Arguments:
        """The parameters of its report."""
        cleared = {}
        if "analysis" in self.options:  # a report would take what is not given from the project
            usual = defaults(self.method)
            cleared = {name: usual[name] for name in self.table.attrs["settings"]}
        return self.options | cleared | self.arguments | self.report_only

    def python(self) -> str:
        """The lines that load the data, and call the function on them."""
        if isinstance(self.source, pd.DataFrame):
            load = f"# table is your DataFrame; save it as {_STAND_IN} for the report"
        elif isinstance(self.source, str):
            load = f"table = popwidgets.datasets.load({self.source!r})"
        else:
            reader = _READERS.get(self.method, "read_table")
            load = f"table = {_call(reader, repr(self.source.given), self.options)}"
        module = "distance" if self.method == "surface" else self.method
        call = _call(f"{module}.{self.function}", "table", self.arguments)
        return f"import popwidgets\n{load}\nresult = {call}{self.more_python}"

    def command(self) -> str:
        """The `popwidgets report` command."""
        if isinstance(self.source, pd.DataFrame):
            file = _STAND_IN
        elif isinstance(self.source, str):
            file = sources.PREFIX + self.source
        else:
            file = self.source.given
        if file.startswith("-"):  # or it would be taken for a flag
            file = f"./{file}"
        words = ["popwidgets", "report", self.method, file, *parameter_words(self.parameters)]
        return command_line([*words, "-o", "reports"])

    def report(self, folder: Path, unsettled: Sequence[Question]) -> Path:
        """Write the report on this very table. The panel's own questions make it provisional."""
        if isinstance(self.source, pd.DataFrame):
            file = str(keep(Upload(_STAND_IN, to_csv(self.table.reset_index(drop=True))), folder))
        elif isinstance(self.source, str):
            file = sources.PREFIX + self.source
        else:
            file = str(self.source.on_disk(folder))
        joined = {name: str(one.on_disk(folder)) for name, one in self.joined.items()}
        asked = [(one.noticed, "Answer this in the panel") for one in unsettled]
        table = self.table.copy(deep=False)
        table.attrs = table.attrs | {"questions": (*table.attrs.get("questions", ()), *asked)}
        loaded = Loaded(table, self.doubts)
        return batch.run_loaded(self.method, file, self.parameters | joined, loaded, folder)

    def results(self, tables: Sequence[Estimates], design: str) -> bytes:
        """Estimates as CSV, in which every row says what it is of and how it was had."""
        parts = []
        for table in tables:
            rows = pd.DataFrame(table).rename_axis(tables[0].index.name or "quantity")
            rows = rows.assign(unit=table.unit, level=table.level)
            if isinstance(table, SizeEstimates):
                rows["plausible lower"], rows["plausible upper"] = table.plausible
            parts.append(rows)
        settings = json.dumps(self.parameters, ensure_ascii=False, default=str)
        about = {"file": self.name, "design": design, "settings": settings}
        return to_csv(pd.concat(parts).assign(**about, popwidgets=__version__))


def stem_of(source: Source, sheet: str | int | None) -> str:
    """A name for what is made from some data, which is harmless on any system."""
    if isinstance(source, File):
        return file_name(source.path.stem + (f"-{sheet}" if sheet else ""))
    return file_name(source if isinstance(source, str) else "your-table")


def _call(function: str, first: str, arguments: Arguments) -> str:
    named = [f"{name}={value!r}" for name, value in arguments.items()]
    return f"popwidgets.{function}({', '.join([first, *named])})"
