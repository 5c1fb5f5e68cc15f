"""Controls with a label and a line of help, and reading what is typed into them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import ipywidgets as widgets

from popwidgets.common import settings
from popwidgets.errors import DataError

Controls = dict[str, widgets.ValueWidget]
"""Controls by name."""
Values = dict[str, Any]
"""What each control holds, by its name."""


def choice(
    description: str,
    options: Mapping[str, object] | Iterable[object],
    value: object = ...,
    *,
    help: str = "",
) -> widgets.Dropdown:
    """A drop-down list. A mapping gives each value its label."""
    if not isinstance(options, Mapping):
        options = {str(option): option for option in options}
    # A drop-down takes None to mean that nothing is selected, so "" stands in for it.
    pairs = [(text, "" if option is None else option) for text, option in options.items()]
    opening = pairs[0][1] if value is ... else value
    return widgets.Dropdown(options=pairs, value=opening, description=description, tooltip=help)


def slider(
    description: str, value: float, low: float, high: float, step: float = 1, *, help: str = ""
) -> widgets.IntSlider | widgets.FloatSlider:
    """A slider, of whole numbers if its value and step are."""
    is_whole = isinstance(value, int) and isinstance(step, int)
    kind = widgets.IntSlider if is_whole else widgets.FloatSlider
    return kind(value, min=low, max=high, step=step, description=description, tooltip=help)


def text(
    description: str, placeholder: str = "", value: str = "", *, help: str = ""
) -> widgets.Text:
    """A line of text, which counts once it is entered."""
    return widgets.Text(
        value,
        placeholder=placeholder,
        continuous_update=False,
        description=description,
        tooltip=help,
    )


def paste(description: str, placeholder: str, *, help: str = "") -> widgets.Textarea:
    """A box for typed or pasted data."""
    return widgets.Textarea(
        placeholder=placeholder, continuous_update=False, description=description, tooltip=help
    )


def several(
    description: str, options: Mapping[str, str] | None = None, *, help: str = ""
) -> widgets.SelectMultiple:
    """A list from which to pick any number. `options` gives each value its label."""
    pairs = list((options or {}).items())
    return widgets.SelectMultiple(options=pairs, description=description, tooltip=help)


def upload(description: str, *, help: str = "") -> widgets.FileUpload:
    """A button that takes a file."""
    return widgets.FileUpload(description=description, tooltip=help)


def switch(description: str, value: bool = False, *, help: str = "") -> widgets.Checkbox:
    """A check box."""
    return widgets.Checkbox(value, description=description, tooltip=help)


def seed() -> widgets.BoundedIntText:
    """The seed of whatever is random."""
    usual = settings.seed("")
    return widgets.BoundedIntText(
        usual.default, min=0, max=10**9, description=usual.label, tooltip=usual.help
    )


def numbers(name: str, typed: str) -> list[float] | None:
    """The numbers in a line such as '0 10 25', or None if it is empty."""
    if re.search(r"\d,\d", typed) and re.search(r"\d\s+\d", typed):
        raise DataError(f"Write {name} with points for decimals; got {typed!r}.")
    try:
        return [float(part) for part in typed.replace(",", " ").split()] or None
    except ValueError:
        raise DataError(f"{name} must be numbers with spaces between; got {typed!r}.") from None


def one_number(name: str, typed: str) -> float | None:
    """The number in a line, or None if it is empty."""
    try:
        return float(typed) if typed.strip() else None
    except ValueError:
        raise DataError(
            f"{name} must be one number, with a point for decimals; got {typed!r}."
        ) from None


def entries(typed: str) -> dict[str, str]:
    """The parts of a line such as 'decay: 163 14.2; dung: 25', by name."""
    parts = [entry.partition(":") for entry in typed.split(";") if entry.strip()]
    return {name.strip(): value.strip() for name, _, value in parts}


def as_entries(given: Mapping[str, object], between: str = " ") -> str:
    """The line that `entries` reads."""
    parts = []
    for name, value in given.items():
        values = value if isinstance(value, list | tuple) else [value]
        parts.append(f"{name}: {between.join(map(str, values))}")
    return "; ".join(parts)


def formula_of(covariates: tuple[str, ...], typed: str) -> str | None:
    """The formula that was typed, or else one made of the covariates that were picked."""
    names = [name if name.replace(".", "_").isidentifier() else f"`{name}`" for name in covariates]
    return typed.strip() or ("~" + " + ".join(names) if names else None)
