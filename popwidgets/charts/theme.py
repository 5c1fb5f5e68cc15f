"""The one look of every chart, and drawing charts without a network."""

import base64
import copy
import json
import re
import struct
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any, TypeAlias

import altair as alt
import vl_convert

from popwidgets.common.display import Block, block_html
from popwidgets.errors import one_of

Chart: TypeAlias = (
    alt.Chart
    | alt.LayerChart
    | alt.FacetChart
    | alt.ConcatChart
    | alt.HConcatChart
    | alt.VConcatChart
)

# Okabe and Ito's colours, which readers with the common kinds of colour blindness can tell apart.
BLUE = "#0072b2"
RED = "#d55e00"
GREEN = "#009e73"
ORANGE = "#e69f00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
INK = "#222222"
GREY = "#8a8a8a"
PALE = "#d5dbe0"
PALETTE = [BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, "#f0e442", GREY]
IN_THE_DARK = {
    INK: "#e8e8e8",
    PALE: "#46505a",
    BLUE: "#3a8fe0",
    SKY: "#b3e0fa",
    "#eceff1": "#2c3136",
}
"""What takes the place of a colour in a live chart on a dark page."""
WIDTH, HEIGHT = 320, 220
_LARGEST_SVG = 250_000
"""Bytes. A map of many cells is far smaller as a PNG."""
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPED = re.compile(r"\\(?:[bf]|u)")

_CONFIG: "alt.theme.ConfigKwds" = {
    "background": "white",
    # vl-convert carries this font, and measures it fastest. The padding allows for a browser that
    # has none of the three and falls back on a wider one.
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "padding": {"left": 18, "right": 18, "top": 6, "bottom": 6},
    "view": {"stroke": None},
    "axis": {
        "gridColor": "#eceff1",
        "labelFontSize": 10.5,
        "titleFontSize": 11,
        "titleFontWeight": "normal",
        "labelLimit": 0,
    },
    "axisDiscrete": {"labelLimit": 260},
    "axisQuantitative": {"tickCount": 4, "labelSeparation": 7},
    "legend": {
        "orient": "bottom",
        "labelFontSize": 10.5,
        "titleFontWeight": "normal",
        "titleOrient": "left",
        "labelLimit": 240,
    },
    "header": {"labelFontSize": 11, "labelFontWeight": "bold", "labelLimit": 260},
    "title": {"anchor": "start", "fontSize": 12},
    "range": {"category": PALETTE},
    "mark": {"color": BLUE, "aria": False},
}


def to_svg(drawn: Chart) -> str:
    """Draw a chart as SVG.

    Parameters
    ----------
    drawn
        Any Altair chart whose data are inside it.

    Returns
    -------
    The text of an SVG file.

    Examples
    --------
    >>> import pandas as pd
    >>> from popwidgets import charts
    >>> chart = charts.bars(pd.Series({"oak": 3, "ash": 5}, name="Trees"))
    >>> to_svg(chart)[:4]
    '<svg'
    """
    return _svg(drawn.to_dict(validate=False))


def printable(part: Any) -> Any:
    """A specification with a space for each character that SVG forbids.

    One of those in a label, such as Word's vertical tab, makes vl-convert abort Python itself.
    """
    if isinstance(part, dict):
        return {name: printable(value) for name, value in part.items()}
    if isinstance(part, list | tuple):
        return [printable(item) for item in part]
    if not isinstance(part, str):
        return part
    if part.startswith('[{"') and _ESCAPED.search(part):  # rows that are written as JSON
        with suppress(ValueError):
            return json.dumps(printable(json.loads(part)))
    return _FORBIDDEN.sub(" ", part)


def _svg(spec: dict[str, Any]) -> str:
    return vl_convert.vegalite_to_svg(printable(spec), allowed_base_urls=[])


def to_html(drawn: alt.TopLevelMixin) -> str:
    """Draw a chart as an HTML image, inside which no text can act as markup."""
    spec = drawn.to_dict(validate=False)
    svg, style = _svg(spec), "max-width:100%;margin:4px 8px 4px 0;vertical-align:top"
    kind, content = "svg+xml", svg.encode()
    if len(content) > _LARGEST_SVG:
        kind, content = "png", vl_convert.svg_to_png(svg, scale=2)
        style += f";width:{_pixels_across(content) // 2}px"
    source = base64.b64encode(content).decode()
    return (
        f'<img alt="{escape(_caption(spec))}" style="{style}" '
        f'src="data:image/{kind};base64,{source}">'
    )


def _pixels_across(png: bytes) -> int:
    """The width, from the header."""
    return int(struct.unpack(">I", png[16:20])[0])


def page_html(blocks: Iterable[Block]) -> str:
    """Show sentences, tables and charts together."""
    return "".join(
        to_html(b) if isinstance(b, alt.TopLevelMixin) else block_html(b) for b in blocks
    )


def _caption(spec: dict[str, Any]) -> str:
    parts = [spec] if "title" in spec else spec.get("concat", [])
    titles = [part.get("title") for part in parts]
    return "Chart: " + "; ".join(str(title) for title in titles if title)


def _render(
    kind: str, spec: dict[str, Any], **_: object
) -> tuple[dict[str, str], dict[str, dict[str, int]]]:
    views = {"text/plain": _caption(spec)}
    if kind == "svg":
        return views | {"image/svg+xml": vl_convert.vegalite_to_svg(printable(spec))}, {}
    png = vl_convert.vegalite_to_png(printable(spec), scale=1.5)
    width = round(_pixels_across(png) / 1.5)
    return views | {"image/png": base64.b64encode(png).decode()}, {"image/png": {"width": width}}


def use(kind: str) -> None:
    """Show charts as "png", which appears even in a notebook that is not trusted, or "svg".

    Parameters
    ----------
    kind
        ``"png"``, the default, or ``"svg"``.

    Examples
    --------
    >>> use("png")
    >>> alt.renderers.active
    'popwidgets'
    """
    alt.renderers.register("popwidgets", partial(_render, one_of("kind", kind, ("png", "svg"))))
    alt.renderers.enable("popwidgets")


def _theme() -> "alt.theme.ThemeConfig":
    return {"config": copy.deepcopy(_CONFIG)}


alt.theme.register("popwidgets", enable=alt.theme.active == "default")(_theme)
if alt.renderers.active == "default":
    use("png")
