"""From a declared setting to its control, and from that control's value back to an argument."""

from collections.abc import Mapping

import ipywidgets as widgets

from popwidgets.common.settings import Arguments, Setting, Settings
from popwidgets.panels import controls
from popwidgets.panels.controls import Controls, Values


def control_for(setting: Setting) -> widgets.ValueWidget:
    """A drop-down if the setting has choices, or else a check box or a line of text."""
    if setting.name == "seed":
        return controls.seed()
    label, opening, help = setting.label, opening_value(setting), setting.tip or setting.help
    if setting.choices:
        return controls.choice(label, setting.choices, opening, help=help)
    if setting.kind == "true or false":
        return controls.switch(label, bool(setting.in_panel), help=help)
    return controls.text(label, setting.hint, str(opening), help=help)


def opening_value(setting: Setting) -> object:
    """What its control holds at first. A box for a number is empty, which means the default."""
    is_typed = not setting.choices and setting.kind not in ("true or false", "text")
    return "" if is_typed or setting.in_panel is None else setting.in_panel


def grouped(
    settings: Settings, before: Mapping[str, Controls] | None = None
) -> dict[str, Controls]:
    """The settings' controls, by group. `before` puts other controls ahead of a named setting."""
    groups: dict[str, Controls] = {"": {}}
    for name, setting in settings.items():
        if setting.group is not None:
            group = groups.setdefault(setting.group, {})
            group.update((before or {}).get(name, {}))
            group[name] = control_for(setting)
    return groups


def arguments_from(settings: Settings, values: Values) -> Arguments:
    """The function's arguments, from those controls that are not blank and that mean something."""
    arguments: Arguments = {}
    for name, setting in settings.items():
        if setting.group is None or setting.report_only:
            continue
        if setting.only_with and not values[setting.only_with]:
            continue
        if setting.choices:
            arguments[name] = None if values[name] == "" else values[name]
        elif (argument := _read(setting, values[name])) is not None:
            arguments[name] = argument
    return arguments


def _read(setting: Setting, value: object) -> object:
    """What was typed as what the function takes; None if it is blank."""
    if not isinstance(value, str):
        return value
    name, kind = setting.name, setting.kind
    if kind in ("number", "whole number") or (kind == "number or percentage" and "%" not in value):
        number = controls.one_number(name, value)
        is_whole = kind == "whole number" and number is not None and number.is_integer()
        return int(number or 0) if is_whole else number
    if kind == "numbers":
        return controls.numbers(name, value)
    if kind == "names":
        return [part.strip() for part in value.split(";") if part.strip()] or None
    if kind == "named numbers":
        entries = controls.entries(value)
        return {key: controls.numbers(name, typed) for key, typed in entries.items()} or None
    return value or None


def as_typed(setting: Setting, argument: object) -> object:
    """A list or a mapping, as it would be typed into the setting's control."""
    if setting.kind == "named numbers" and isinstance(argument, Mapping):
        return controls.as_entries({key: numbers or [] for key, numbers in argument.items()})
    if setting.kind == "names" and isinstance(argument, list | tuple):
        return "; ".join(map(str, argument))
    return argument
