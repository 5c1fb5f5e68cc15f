"""Charts for the browser to draw: a specification that seldom changes, and rows that often do.

Compiling a specification takes far longer than drawing new rows in it, so the two are sent apart.
"""

import json
from functools import cache
from typing import Any, TypedDict

import altair as alt
import vl_convert

from popwidgets.charts.spatial import TO_SCALE
from popwidgets.charts.theme import IN_THE_DARK

Spec = dict[str, Any]
"""A Vega-Lite specification, or a part of one."""
_NUMBER = ",.4~r"
_ENDS = {"x2": "x", "y2": "y"}


class Figure(TypedDict):
    """One chart. `spec` and each entry of `rows` are JSON, so that a change is quick to notice."""

    title: str
    spec: str
    rows: dict[str, str]


@cache
def library() -> bytes:
    """Vega as one JavaScript module, from the copy inside vl-convert."""
    snippet = f"export {{vegaEmbed}}; export const inTheDark = {json.dumps(IN_THE_DARK)};"
    return vl_convert.javascript_bundle(snippet).encode()


def figures(drawn: alt.TopLevelMixin) -> list[Figure]:
    """A chart as a figure; or as several if it is a grid, so that they can wrap on the page."""
    whole = specification(drawn)
    datasets = whole.pop("datasets", {})
    if "concat" not in whole:
        return [_figure(whole, datasets)]
    shared = {name: whole[name] for name in ("data", "config") if name in whole}
    return [_figure(shared | part, datasets) for part in whole["concat"]]


def specification(drawn: alt.TopLevelMixin) -> Spec:
    """A chart as Vega-Lite.

    Altair's `to_dict` takes longer than fitting a survey. Charts that are made of `marks` hold
    plain values, which need only be gathered up. Any other is left to Altair.
    """
    theme = alt.theme.get()
    try:
        return _gathered(drawn) | (theme() if theme else {})
    except _NotPlain:
        return drawn.to_dict(validate=False)


class _NotPlain(Exception):
    pass


def _gathered(part: Any) -> Any:
    if part is None or isinstance(part, str | int | float):
        return part
    if isinstance(part, list):
        return [_gathered(item) for item in part]
    if isinstance(part, alt.Chart | alt.LayerChart | alt.ConcatChart | alt.FacetedEncoding):
        # Altair's own labels for a chart change with its data, which would make each look new.
        part = {
            name: value
            for name, value in part._kwds.items()
            if value is not alt.Undefined and name != "name" and not name.startswith("_")
        }
        if "config" in part or "params" in part:
            raise _NotPlain
    if isinstance(part, dict):
        return {name: _gathered(value) for name, value in part.items()}
    raise _NotPlain


def _figure(spec: Spec, datasets: dict[str, object]) -> Figure:
    title = spec.pop("title") if isinstance(spec.get("title"), str) else ""
    if spec.get("description") == TO_SCALE:
        spec["usermeta"] = spec.get("usermeta", {}) | {"toScale": True}
    rows: dict[str, str] = {}
    _take_out_rows(spec, datasets, rows)
    _add_tooltips(spec.get("layer", []))
    return Figure(title=title, spec=json.dumps(spec, separators=(",", ":")), rows=rows)


def _take_out_rows(spec: Spec, datasets: dict[str, object], rows: dict[str, str]) -> None:
    """Name each source of data by its place. Altair names it by its content, which changes."""
    source = spec.get("data", {})
    values = source.get("values", datasets.get(source.get("name")))
    if values is not None:
        name = f"rows{len(rows)}"
        rows[name] = values if isinstance(values, str) else json.dumps(values)
        spec["data"] = {"name": name}
    for key in ("layer", "concat", "hconcat", "vconcat"):
        for part in spec.get(key, []):
            _take_out_rows(part, datasets, rows)
    if "spec" in spec:
        _take_out_rows(spec["spec"], datasets, rows)


def _add_tooltips(layers: list[Spec]) -> None:
    """Give each layer that lacks one a tooltip of its fields, under the titles of the axes."""
    titles: dict[str, str] = {}
    for layer in layers:
        for name, channel in layer.get("encoding", {}).items():
            if name != "tooltip" and channel.get("title"):
                titles.setdefault(name, channel["title"])
    for layer in layers:
        encoding, look = layer.get("encoding", {}), layer.get("mark")
        if "tooltip" in encoding or not isinstance(look, dict):
            continue
        tips = {}
        for name, channel in encoding.items():
            if "field" in channel:
                tips[channel["field"]] = _tip(name, channel, titles)
        if tips:
            encoding["tooltip"] = list(tips.values())
        if look["type"] in ("line", "area"):  # a line has no marks of its own to point at
            look.setdefault("point", {"opacity": 0, "size": 120})


def _tip(name: str, channel: Spec, titles: dict[str, str]) -> Spec:
    title = titles.get(name, channel["field"].capitalize())
    if name in _ENDS:
        title = f"{titles.get(_ENDS[name], _ENDS[name])}, to"
    tip = {"field": channel["field"], "type": channel.get("type", "quantitative"), "title": title}
    return tip | {"format": _NUMBER} if tip["type"] == "quantitative" else tip
