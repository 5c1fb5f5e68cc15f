"""The analysis panels behind one question: what do your data look like?"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import anywidget
import ipywidgets as widgets
import traitlets
from IPython.display import display

from popwidgets.errors import one_of
from popwidgets.panels.analysis.exporting import AnalysisPanel
from popwidgets.panels.analysis.loading import OWN
from popwidgets.panels.data import saved
from popwidgets.panels.distance import DensityMap, DistanceAnalysis
from popwidgets.panels.encounter import EncounterAnalysis
from popwidgets.panels.hidden import HiddenAnalysis
from popwidgets.panels.ktree import KTreeAnalysis
from popwidgets.panels.screen import widget
from popwidgets.panels.screen.still import Still
from popwidgets.tables.read import load_file

_PANELS: dict[str, Callable[[str], AnalysisPanel]] = {
    "distance": DistanceAnalysis,
    "surface": DensityMap,
    "ktree": KTreeAnalysis,
    "hidden": HiddenAnalysis,
    "encounter": EncounterAnalysis,
}


class _Card(NamedTuple):
    short: str
    you_have: str
    you_get: str
    sheet: list[str]
    """A few rows of such data, with | between the cells."""


_CARDS = {
    "distance": _Card(
        "Lines or points",
        "The distance to each thing seen from lines or points",
        "Density and abundance, by distance sampling",
        ["Transect|Length|Distance", "T1|2.4|12", "T1|2.4|47", "T2|1.9|5"],
    ),
    "surface": _Card(
        "Sightings on a map",
        "The distance to each sighting, and where it was made",
        "A map of density, and the total in any region",
        ["Lon|Lat|Distance", "-8.31|57.02|120", "-8.29|56.88|470", "-7.94|57.15|55"],
    ),
    "ktree": _Card(
        "Nearest trees",
        "Distances from sample points to the nearest few trees",
        "Stems per hectare, by k-tree or quarter sampling",
        ["Point|Species|Distance", "1|oak|2.1", "1|ash|3.8", "2|oak|0.9"],
    ),
    "hidden": _Card(
        "Times seen",
        "How many times each individual was seen or caught",
        "The whole population, with those never seen",
        ["Tag|Sex|Times caught", "A17|F|1", "A18|M|3", "A21|F|2"],
    ),
    "encounter": _Card(
        "Species in order",
        "The species met along a transect, in the order met",
        "How clumped the community is, by the encounter index",
        ["Transect|Metres|Species", "1|0.5|oak", "1|2.0|oak", "1|3.5|maple"],
    ),
}


class _Chooser(anywidget.AnyWidget):
    _esm = widget.script("page", "chooser")
    _css = widget.style("panel", "chooser")

    cards = traitlets.Dict({name: card._asdict() for name, card in _CARDS.items()}).tag(sync=True)
    method = traitlets.Unicode().tag(sync=True)
    is_app = traitlets.Bool().tag(sync=True)
    widget_id = traitlets.Unicode().tag(sync=True)


class Workbench(widgets.VBox):
    """Choose a method by the look of your data. `panel` is then that method's panel.

    Each method keeps its work while another is on show.

    Parameters
    ----------
    method
        The one to begin with: ``"distance"``, ``"surface"``, ``"ktree"``, ``"hidden"`` or
        ``"encounter"``.
    app
        Whether this is the whole page, as in `popwidgets app`. No code is then shown.

    Examples
    --------
    >>> from popwidgets import panels
    >>> panels.Workbench("hidden").panel.message
    'Upload a file to use your own data.'
    """

    def __init__(self, method: str | None = None, *, app: bool = False) -> None:
        self._chooser = _Chooser(is_app=app)
        self._panels: dict[str, AnalysisPanel] = {}
        self._chooser.widget_id = self._chooser.model_id
        self._still = Still(self._chooser.widget_id)
        super().__init__([self._chooser])
        self._chooser.observe(lambda _: self._show(), "method")
        self._chooser.method = one_of("method", method, [None, *_PANELS]) or ""

    @property
    def panel(self) -> AnalysisPanel | None:
        """The panel on show."""
        return self._panels.get(self._chooser.method)

    def _panel_for(self, method: str) -> AnalysisPanel:
        if method not in self._panels:
            panel = self._panels[method] = _PANELS[method](OWN)
            panel.shows_code = not self._chooser.is_app
            panel.open_elsewhere, panel.still = self._open, self._still
        return self._panels[method]

    def _show(self) -> None:
        method = self._chooser.method
        self.children = [self._chooser, self._panel_for(method)] if method else [self._chooser]

    def _open(self, work: saved.Work, name: str) -> None:
        self._panel_for(work.method).show_work(work, name)
        self._chooser.method = work.method

    def __repr__(self) -> str:
        return "The workbench. Choose a method by the look of your data."

    def _ipython_display_(self) -> None:
        if self._chooser.is_app:  # a page has nothing to save
            display(self._repr_mimebundle_(), raw=True)
            return
        picture = self._still.output("The workbench", repr(self), "")
        self._still.show(self._repr_mimebundle_(), picture)


def open(path: str | os.PathLike[str]) -> AnalysisPanel:
    """Open saved work in its method's panel. No code in the file is ever run.

    Its data files are written to the working folder, as uploads are.

    Parameters
    ----------
    path
        A file from a panel's Save button, or from its `save`.

    Returns
    -------
    The panel, with the data, the settings, the answers and the models tried.

    Examples
    --------
    >>> from popwidgets import panels
    >>> file = panels.DistanceAnalysis("lines", truncation=80).save("lines.popwidgets")
    >>> panels.open(file).result.fit.truncation
    80.0
    """
    file = load_file(Path(path))
    work = saved.from_bytes(file)
    panel = _PANELS[work.method](OWN)
    panel.show_work(work, file.name)
    return panel
