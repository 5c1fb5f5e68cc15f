"""What a lab is made of: a student's data, the truth behind them, and questions."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

import pandas as pd


class LabQuestion(NamedTuple):
    """The right answer, a hint, and for common slips the answer they lead to with its own hint."""

    answer: float | str
    hint: str
    slips: Mapping[float, str] = {}
    tolerance: float = 0.01
    """The share by which a number may be off. With 0 it is a count, and may not be rounded."""
    choices: tuple[str, ...] = ()
    """The words that could be given, if the answer is one."""
    also: tuple[float | str, ...] = ()
    """Other answers that are right, such as one worked out from earlier, rounded ones."""
    is_extension: bool = False
    """Whether it is only for the quick, and so earns no mark."""


class Exercise(NamedTuple):
    """A student's table, the true value behind it, and the questions by name."""

    data: pd.DataFrame
    truth: float
    questions: dict[str, LabQuestion]
    sheet: pd.DataFrame | None = None
    """A second survey of the same population, as a field crew left it."""
    story: str = ""
    """The truth in words, to be revealed at the end."""
    limits: tuple[float, float] | None = None
    """The 95% interval that the mended sheet gives."""


def roundings(value: float) -> list[float]:
    """A number as a student may fairly round it: to two or three digits, or to two decimals."""
    return [float(f"{value:.2g}"), float(f"{value:.3g}"), round(value, 2)]


def carried(formula: Callable[..., float], *earlier: float) -> tuple[float, ...]:
    """What a formula gives from earlier answers, each of them exact or rounded."""
    return tuple(formula(*given) for given in product(*([x, *roundings(x)] for x in earlier)))


def choose(answer: str, choices: tuple[str, ...], hint: str) -> LabQuestion:
    """A question whose answer is one of some words."""
    return LabQuestion(answer, hint, choices=choices)


DIRECTIONS = ("higher", "lower", "same")
YES_OR_NO = ("yes", "no")
