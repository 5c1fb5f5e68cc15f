"""The controls as data, from which `controls.js` draws them.

A panel's controls are ipywidgets, so that code can set, observe and link them. They are drawn as
plain HTML inputs, which keyboards and screen readers know how to use.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets

from popwidgets.panels.controls import Controls

_KINDS = {
    widgets.Dropdown: "choice",
    widgets.SelectMultiple: "several",
    widgets.IntSlider: "slider",
    widgets.FloatSlider: "slider",
    widgets.BoundedIntText: "number",
    widgets.Text: "text",
    widgets.Textarea: "paste",
    widgets.Checkbox: "switch",
    widgets.FileUpload: "upload",
}


@dataclass(frozen=True)
class Look:
    """How a control shows for the present data. None of this changes what it can be set to."""

    hidden: bool = False
    blank: str = ""
    """What the blank choice of a list stands for now, such as the column that was found."""
    without: Collection[object] = ()
    """Options that make no sense now."""
    overruled: str = ""
    """Why it has no effect now. It is then greyed, with this in place of its help."""


def kind_of(control: widgets.Widget) -> str | None:
    """How it is drawn; None for a kind that ipywidgets must draw itself."""
    return _KINDS.get(type(control))


def options_of(control: widgets.Dropdown | widgets.SelectMultiple) -> list[tuple[str, object]]:
    """The label and the value of each option."""
    return [o if isinstance(o, tuple) else (str(o), o) for o in control.options]


def describe(groups: Mapping[str, Controls], looks: Mapping[str, Look]) -> list[dict[str, object]]:
    """Each group with its controls. The group that is always in view comes first."""
    described: list[dict[str, object]] = []
    for title in sorted(groups, key=bool):
        fields = [
            _field(name, control, looks.get(name, Look()))
            for name, control in groups[title].items()
            if kind_of(control)
        ]
        described.append({"title": title, "fields": fields})
    return described


def _field(name: str, control: widgets.ValueWidget, look: Look) -> dict[str, object]:
    kind = kind_of(control)
    field = {
        "name": name,
        "kind": kind,
        "label": control.description,
        "help": look.overruled or control.tooltip or "",
        "hidden": look.hidden,
        "disabled": control.disabled or bool(look.overruled),
    }
    if kind in ("choice", "several"):
        picked = control.value if kind == "several" else [control.value]
        field["options"] = [
            [index, look.blank if value == "" and look.blank else label]
            for index, (label, value) in enumerate(options_of(control))
            if value not in look.without or value in picked
        ]
    elif kind in ("slider", "number"):
        field |= {"min": control.min, "max": control.max, "step": control.step}
    elif kind in ("text", "paste"):
        field["placeholder"] = control.placeholder
    return field


def values(controls: Controls) -> dict[str, object]:
    """What each control shows. A list tells the positions of what is picked."""
    shown = {}
    for name, control in controls.items():
        if kind_of(control) in ("choice", "several"):
            shown[name] = control.index
        elif kind_of(control) not in (None, "upload"):
            shown[name] = control.value
    return shown


def enter(control: widgets.ValueWidget, shown: object) -> None:
    """Set a control to what the browser shows in it."""
    if kind_of(control) in ("choice", "several"):
        control.index = shown
    else:
        control.value = shown


def value_of(control: widgets.ValueWidget, shown: Any) -> object:
    """The value for which `enter` would set a control."""
    if kind_of(control) == "choice":
        return options_of(control)[shown][1]
    if kind_of(control) == "several":
        return tuple(options_of(control)[index][1] for index in shown)
    return shown
