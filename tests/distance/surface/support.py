"""The simulated forest survey, and surfaces of it."""

from functools import cache

from popwidgets import distance
from popwidgets.errors import collect_doubts
from tests import support

SEEN, SEGMENTS, GRID = (support.load(f"forest{end}") for end in ("", "_segments", "_grid"))


def curve(seen=SEEN, **options):
    """The detection function, without its own warnings."""
    with collect_doubts():
        return support.fit(seen, **{"truncation": 100, **options})


FIT = curve()


def surface(formula="s(x, y)", segments=SEGMENTS, fit=FIT, **options):
    return distance.density_surface(fit, segments, formula, **options)


@cache
def usual():
    return surface()


def changed(table, column, value, row=3):
    """A copy with one cell changed, which is in row 5 of a spreadsheet."""
    return table.assign(**{column: table[column].mask(table.index == row, value)})


def said(function, *arguments, **options):
    """The warnings of a call as one text, each after the name of its kind."""
    with collect_doubts() as doubts:
        function(*arguments, **options)
    return "\n".join(f"{type(doubt).__name__}: {doubt}" for doubt in doubts)
