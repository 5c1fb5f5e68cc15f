"""Named units of length and area."""

from typing import Any

from popwidgets.errors import DataError

METRES = {
    "mm": 0.001,
    "cm": 0.01,
    "m": 1.0,
    "km": 1000.0,
    "in": 0.0254,
    "ft": 0.3048,
    "yd": 0.9144,
    "mi": 1609.344,
    "nmi": 1852.0,
}
SQUARE_METRES = {f"{name}2": size**2 for name, size in METRES.items()} | {
    "ha": 1e4,
    "acre": 4046.8564224,
}


def _look_up(argument: str, unit: Any, known: dict[str, float]) -> float:
    if not isinstance(unit, str) or unit not in known:
        raise DataError(f"{argument} must name a unit, one of {', '.join(known)}; got {unit!r}.")
    return known[unit]


def metres(unit: Any, argument: str = "unit") -> float:
    """The length of a named unit."""
    return _look_up(argument, unit, METRES)


def square_metres(unit: Any, argument: str = "area_unit") -> float:
    """The area of a named unit."""
    return _look_up(argument, unit, SQUARE_METRES)


def pretty(unit: str) -> str:
    """Write a unit as it is printed.

    >>> pretty("km2")
    'km²'
    """
    return unit.replace("2", "²")
