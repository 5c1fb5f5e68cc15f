"""A formula such as ``s(x, y, k=30) + s(depth) + habitat``, as one model matrix.

It is parsed and never run. The linear part is that of `tables.formula`.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.errors import DataError, listing
from popwidgets.smoothing.thin_plate import ThinPlate, distinct_rows, thin_plate
from popwidgets.tables.columns import ColumnName, Columns, fold
from popwidgets.tables.factors import words_in
from popwidgets.tables.formula import Design, design

_USUAL_K = {1: 10, 2: 30}
_RESTRAINT = 1e-8
_SMOOTH = re.compile(r"s\s*\((.*)\)", re.DOTALL)
_OTHER_SMOOTHS = re.compile(r"(?<![\w.`])(s|te|ti|t2|offset)\s*\(")
_VARIABLE = re.compile(r"`([^`]+)`|([^\W\d][\w.]*)")
_EXAMPLE = "as in 's(x, y, k=30) + s(depth) + habitat'"


class Smooth(NamedTuple):
    """One smooth, and its columns in the model matrix."""

    variables: tuple[ColumnName, ...]
    k: int
    basis: ThinPlate
    columns: slice

    @property
    def name(self) -> str:
        return f"s({', '.join(map(str, self.variables))})"


@dataclass(frozen=True)
class Terms:
    """The intercept and the linear terms, and then each smooth."""

    linear: Design
    smooths: tuple[Smooth, ...]
    matrix: Array

    @property
    def formula(self) -> str:
        smooths = [f"{smooth.name[:-1]}, k={smooth.k})" for smooth in self.smooths]
        linear = self.linear.formula.removeprefix("~")
        return " + ".join([*smooths, linear] if linear != "1" or not smooths else smooths)

    @property
    def variables(self) -> list[ColumnName]:
        """Every column that the formula uses."""
        of_smooths = [name for smooth in self.smooths for name in smooth.variables]
        return list(dict.fromkeys([*of_smooths, *self.linear.columns]))

    @property
    def factors(self) -> list[ColumnName]:
        """The columns that are read as levels, and not as numbers."""
        # A factor is a column's name, or a function of it that has the name as its last word.
        names = {fold(words_in(factor)[-1]) for factor in self.linear.levels}
        return [column for column in self.linear.columns if fold(column) in names]

    def is_separated(self, y: Array) -> bool:
        """Whether some linear coefficient rests on zeros alone, as for a level with no counts."""
        return bool(np.linalg.matrix_rank(self.linear.matrix[y > 0]) < len(self.linear.names))

    def restraint(self, y: Array) -> Array:
        """A fixed penalty for each coefficient: none, unless one would run off to −∞.

        It is just enough to stop such a level at a small fraction of one count.
        """
        penalties = np.zeros(self.matrix.shape[1])
        if self.is_separated(y):
            penalties[1 : len(self.linear.names)] = _RESTRAINT * y.sum()
        return penalties

    @property
    def blocks(self) -> Array:
        """As (smooths, coefficients): 1 for each smooth's curved columns."""
        blocks = np.zeros((len(self.smooths), self.matrix.shape[1]))
        for block, smooth in zip(blocks, self.smooths, strict=True):
            block[smooth.columns][: smooth.basis.curved] = 1
        return blocks

    def apply(self, table: pd.DataFrame) -> Array:
        """The model matrix of other rows."""
        columns = Columns(table)
        smooths = [one.basis.columns(places(columns, one.variables)) for one in self.smooths]
        return np.hstack([self.linear.apply(table), *smooths])


def terms_of(formula: object, table: pd.DataFrame) -> Terms:
    """Build the model matrix of a formula."""
    asked, linear_text = _parse(formula)
    linear, columns = design(linear_text, table), Columns(table)
    parts, smooths, start = [linear.matrix], [], len(linear.names)
    size = start + sum(k - 1 for _, k in asked)
    limits.require("coefficients", size, limits.SMOOTH_COEFFICIENTS, "Use a smaller k.")
    limits.require("cells in the model matrix", size * len(table), limits.CELLS, "Use a smaller k.")
    if size >= len(table):
        raise DataError(f"The formula has {size} coefficients, for {len(table)} rows. Lower k.")
    for names, k in asked:
        variables = tuple(columns.name(name) for name in names)
        where = places(columns, variables)
        _check_places(where, variables, k)
        basis, matrix = thin_plate(where, k)
        smooths.append(Smooth(variables, k, basis, slice(start, start + k - 1)))
        parts.append(matrix)
        start += k - 1
    terms = Terms(linear, tuple(smooths), np.hstack(parts))
    _refuse_repeats(terms)
    return terms


def places(columns: Columns, variables: tuple[ColumnName, ...]) -> Array:
    """The values of a smooth's variables, as (rows, variables). None may be blank."""
    values = []
    for name in variables:
        values.append(columns.numbers(name))
        columns.refuse(np.isnan(values[-1]), name, "is blank", "Fill it in, or drop those rows.")
    return np.column_stack(values)


def _check_places(where: Array, variables: tuple[ColumnName, ...], k: int) -> None:
    names, distinct = listing(map(repr, variables)), len(distinct_rows(where)[0])
    if distinct < k:
        advice = f"Give k={distinct} or less" if distinct > len(variables) + 1 else "Make it linear"
        raise DataError(
            f"A smooth with k={k} needs as many values, and {names} has {distinct}. {advice}."
        )
    if len(variables) == 2:
        spread = np.linalg.svd(where - where.mean(axis=0), compute_uv=False)
        if spread[1] <= 1e-9 * spread[0]:
            raise DataError(f"The values of {names} lie on one straight line. Smooth just one.")


def _refuse_repeats(terms: Terms) -> None:
    """Each smooth holds a straight line in its variables, which no other term may repeat."""
    straight = terms.matrix[:, terms.blocks.sum(axis=0) == 0]
    if np.linalg.eigvalsh(straight.T @ straight)[0] < 1e-10 * len(straight):
        raise DataError(
            "The data cannot separate the formula's terms: a variable is in two of them, or "
            "follows from others. Use each variable once."
        )


def _parse(formula: object) -> tuple[list[tuple[list[str], int]], str]:
    """Each smooth's variables and k; and the rest of the formula."""
    if not isinstance(formula, str) or len(formula) > 1000:
        raise DataError(f"formula must be a short text, {_EXAMPLE}.")
    smooths, linear = [], []
    for term in _split(formula.strip().removeprefix("~"), "+"):
        unquoted = re.sub("`[^`]*`", "name", term)
        if (smooth := _SMOOTH.fullmatch(term)) and unquoted.count("(") == 1:
            smooths.append(_smooth(term, _split(smooth[1], ",")))
        elif _OTHER_SMOOTHS.search(unquoted) or "~" in unquoted:
            raise DataError(
                f"Cannot use {term!r}. Smooths are s() of one or two columns, added to the other "
                f"terms, {_EXAMPLE}. The response and the offset are not written."
            )
        else:
            linear.append(term)
    return smooths, " + ".join(linear)


def _smooth(term: str, arguments: list[str]) -> tuple[list[str], int]:
    names, k = [], None
    for argument in arguments:
        if size := re.fullmatch(r"k\s*=\s*(\d{1,6})", argument):
            if k is not None:
                raise DataError(f"{term!r} gives k twice.")
            k = int(size[1])
        elif name := _VARIABLE.fullmatch(argument):
            names.append(name[1] or name[2])
        elif not re.fullmatch(r"""bs\s*=\s*["']tp["']""", argument):
            raise DataError(f"Cannot use {argument!r} in {term!r}: s() takes columns and k alone.")
    if len(names) not in _USUAL_K:
        raise DataError(f"{term!r} must have one column or two.")
    if k is not None and k < len(names) + 2:
        raise DataError(f"In {term!r}, k must be at least {len(names) + 2}.")
    return names, k or _USUAL_K[len(names)]


def _split(text: str, mark: str) -> list[str]:
    """The parts of a text between those marks that are in no brackets and no backticks."""
    parts, depth, is_quoted = [""], 0, False
    for letter in text:
        is_quoted ^= letter == "`"
        if not is_quoted:
            depth += (letter == "(") - (letter == ")")
        if letter == mark and depth == 0 and not is_quoted:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]
