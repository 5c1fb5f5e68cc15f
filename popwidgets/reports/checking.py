"""`check`: how a report would read its file, without fitting anything."""

import inspect
from collections.abc import Callable, Mapping

from popwidgets import distance, encounter, hidden, ktree
from popwidgets.distance.estimating import CHECKED
from popwidgets.distance.surface.analysing import PLACING, check_surface
from popwidgets.encounter.survey.reader import read_sequences
from popwidgets.hidden.survey.reader import read_counts
from popwidgets.ktree.survey.reader import read_field
from popwidgets.reports import batch, projects, sources, writing
from popwidgets.tables.reading import Reading

# Each method's check, and those of its report's parameters that bear on the reading.
_CHECKS: dict[str, tuple[Callable[..., Reading], list[str]]] = {
    "distance": (distance.check, [*CHECKED]),
    "surface": (check_surface, [*CHECKED, *PLACING, "swap"]),
    "ktree": (ktree.check, [*inspect.signature(read_field).parameters]),
    "hidden": (hidden.check, [*inspect.signature(read_counts).parameters, "formula"]),
    "encounter": (encounter.check, [*inspect.signature(read_sequences).parameters]),
}


def check(method: str, file: batch.File, parameters: Mapping[str, object] | None = None) -> Reading:
    """Read a file as `run` would with these parameters, and give the account of it.

    Parameters
    ----------
    method
        ``"distance"``, ``"surface"``, ``"ktree"``, ``"hidden"`` or ``"encounter"``.
    file
        As one of the `files` of `run`.
    parameters
        The report's; see `defaults`.

    Returns
    -------
    Reading
        Each column's role, the columns unused, the rows left out, and any `questions`.

    Examples
    --------
    >>> from popwidgets import reports
    >>> reports.check("hidden", "dataset:golf_tees").questions
    ()
    """
    (given,) = batch.entries_of(method, [file], parameters)
    table = sources.load(
        method, given["file"], writing.reading_options(method, given), given.get("columns")
    )
    given = table.attrs.get("settings", {}) | given  # a project's, under the user's own
    if projects.has_two_observers(table):
        given["configuration"] = given.get("configuration") or "independent"  # all read alike
    function, bearing = _CHECKS[method]
    settings = {name: value for name, value in given.items() if name in bearing}
    stated = table.attrs.get("units", {})
    if method == "distance" and not any(settings.get(name) for name in stated):
        settings |= stated
    return function(table, **settings)
