"""Finding the columns that a method needs, and refusing bad cells by their spreadsheet rows."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from popwidgets.common.arrays import Array
from popwidgets.errors import DataError, listing
from popwidgets.tables.labels import Labels, is_error, to_labels


class Role(NamedTuple):
    """A part that a column can play in a method."""

    meaning: str
    names: tuple[str, ...] = ()
    """Other names that give a column this role whatever it holds."""
    joins: str | None = None
    """How several columns make one: as a "label", as a "sum", or as the parts of a "date"."""
    by_name: bool = True
    """Whether the role's own name gives a column the role. 'Count' could mean several things."""


Roles = Mapping[str, Role]
"""The roles of a method, each under its standard name."""

ColumnName = Hashable
"""A header, which is usually text but may be a number or a date."""
Assigned = ColumnName | Sequence[ColumnName] | list[ColumnName] | None
"""What a role is given: a column, several to join, or None for no column.

A list is named apart, because mypy takes every Sequence to be hashable, and a list is not.
"""
ColumnMapping = Mapping[str, Assigned]
"""The argument `columns`, which assigns columns to roles."""

LABEL_COLUMNS = ("Region.Label", "Sample.Label", "species", "transect", "point", "stratum")


@lru_cache(maxsize=4096)
def fold(name: ColumnName) -> str:
    """Reduce a column name to what matters: 'region_label' and 'Region.Label' are the same."""
    return re.sub(r"[\s._-]+", "", str(name)).casefold()


def is_label_column(name: ColumnName) -> bool:
    """Whether a column is known by its name to hold labels."""
    return fold(name) in map(fold, LABEL_COLUMNS)


def as_floats(column: pd.Series) -> Array:
    """A column of numbers as floats, NaN where it is blank."""
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy(dtype=float)
    return column.to_numpy(dtype=float, na_value=np.nan)


def find_column(table: pd.DataFrame, name: ColumnName) -> ColumnName | None:
    """The column with this name or, failing that, the one that differs only in case or dots."""
    return _find_among(table.columns.tolist(), name)


def _find_among(columns: list[ColumnName], name: ColumnName) -> ColumnName | None:
    matches = [c for c in columns if c == name] or [c for c in columns if fold(c) == fold(name)]
    if len(matches) > 1:
        raise DataError(f"Columns {listing(map(repr, matches))} could each be {name!r}. Keep one.")
    return matches[0] if matches else None


def as_mapping(columns: object) -> dict[str, Assigned]:
    """The argument `columns`, as a dict of its own."""
    if columns is not None and not isinstance(columns, Mapping):
        raise DataError("columns must map standard names to yours, as in {'distance': 'Perp'}.")
    return dict(columns or {})


def as_names(argument: str, names: object) -> list[ColumnName]:
    """An argument that is one name or a list of them, as a list."""
    if isinstance(names, str | int):
        return [names]
    if names is not None and (isinstance(names, Mapping) or not isinstance(names, Collection)):
        raise DataError(f"{argument} must be a list of names; got {names!r}.")
    return [] if names is None else list(names)


class Columns:
    """A table seen through the roles that a method gives its columns.

    `mapping` names the column for a role, as in ``{"distance": "Perp"}``; or several columns, where
    the role joins them; or None to leave the role empty. Columns in `ignore` take no role by their
    name. Any other name given to a method of this class is looked up as a column itself.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        roles: Roles | None = None,
        mapping: ColumnMapping | None = None,
        ignore: ColumnName | Collection[ColumnName] | None = (),
    ) -> None:
        roles = roles or {}
        mapping = as_mapping(mapping)
        self.table = table
        self.roles = roles
        self._fetched: dict[ColumnName, tuple[pd.DataFrame, pd.Series]] = {}
        self.found: dict[str, ColumnName | None] = dict.fromkeys(roles)
        """The column of each role, or None."""
        self.parts: dict[ColumnName, list[ColumnName]] = {}
        """For each column that was made here, the user's columns of which it was made."""
        self.mapped: dict[str, Assigned] = {}
        """The roles that the user settled, under their standard names."""
        present = table.columns.tolist()
        # One list can serve a batch of files, so a name that this table lacks is passed over.
        ignored = (_find_among(present, name) for name in as_names("ignore", ignore))
        self.ignored = [column for column in ignored if column is not None]
        for key, column in mapping.items():
            role = self._role_called(key)
            self.mapped[role] = column
            self.assign(role, column)
        self._find_by_name(present)

    def _find_by_name(self, present: list[ColumnName]) -> None:
        """Give each role that the user has not settled to a free column that has its name."""
        taken = [*self.ignored, *self.used()]
        free = {fold(column) for column in present if column not in taken}
        for role, described in self.roles.items():
            if role in self.mapped or not described.by_name:
                continue
            for name in (role, *described.names):
                if fold(name) in free:
                    self.found[role] = _find_among(present, name)
                    break

    def _role_called(self, key: str) -> str:
        """The role that a key of `mapping` stands for. A standard name outranks the others."""
        standard = [role for role in self.roles if fold(role) == fold(key)]
        other = [role for role in self.roles if fold(key) in map(fold, self.roles[role].names)]
        if not standard and not other:
            raise DataError(f"columns has the key {key!r}; it takes {listing(self.roles, 30)}.")
        return [*standard, *other][0]

    def assign(self, role: str, column: Assigned) -> None:
        """Give a role to a column, to a list of columns, or to none."""
        if isinstance(column, tuple) and column in self.table.columns.tolist():
            column = [column]  # one column under two header rows
        if not isinstance(column, list | tuple):
            self.found[role] = None if column is None else self._lookup(column)
            return
        parts = [self._lookup(name) for name in column]
        if len(parts) < 2:
            self.found[role] = parts[0] if parts else None
            return
        if len(set(parts)) < len(parts):
            raise DataError(f"columns names one column twice for {role!r}.")
        name = " + ".join(map(str, parts))
        joined = self._joined(role, parts)
        self.table = self.table.assign(**{name: joined})
        self.found[role] = name
        self.parts[name] = parts

    def _joined(self, role: str, parts: list[ColumnName]) -> Array:
        how = self.roles[role].joins
        if how is None:
            raise DataError(f"{role!r} takes one column; got {listing(map(repr, parts))}.")
        if how == "sum":
            terms = np.array([self.numbers_in(part) for part in parts])  # (parts, rows)
            for part, term in zip(parts, terms, strict=True):
                self.refuse_in(term < 0, part, "is negative", "Correct it.")
            return np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0))
        texts = [self.labels_in(part, needed=False).row_texts() for part in parts]
        between = " " if how == "date" else " / "
        rows = zip(*texts, strict=True)
        return np.array([between.join(row) if all(row) else None for row in rows], dtype=object)

    def column(self, name: ColumnName) -> pd.Series:
        """A column by its own name. pandas is slow to hand one over, so each is fetched once."""
        table, column = self._fetched.get(name, (None, None))
        if table is not self.table:
            column = self.table[name]
            self._fetched[name] = (self.table, column)
        return column

    def sources(self, role: str) -> list[ColumnName]:
        """The user's columns behind a role: none, one, or the several that were joined."""
        column = self.found.get(role)
        return [] if column is None else self.parts.get(column, [column])

    def used(self) -> list[ColumnName]:
        """The user's columns that have a role."""
        filled = [role for role, column in self.found.items() if column is not None]
        return [column for role in filled for column in self.sources(role)]

    def _lookup(self, name: ColumnName) -> ColumnName:
        column = find_column(self.table, name)
        if column is None:
            raise DataError(f"There is no column {name!r}. The table has {self._all()}.")
        return column

    def _all(self) -> str:
        return listing(map(repr, self.table.columns.tolist()), 15) or "no columns"

    def has(self, role: str) -> bool:
        """Whether a role has a column."""
        return self.found.get(role) is not None

    def name(self, role: ColumnName) -> ColumnName:
        """The user's name for a role's column, which must exist."""
        if not isinstance(role, str) or role not in self.roles:
            return self._lookup(role)
        if not self.has(role) and not self.roles[role].by_name:
            column = find_column(self.table, role)  # as in by="visit", where it is no role
            if column is not None:
                return column
        if not self.has(role):
            raise DataError(
                f"There is no column {role!r}. The table has {self._all()}. Rename one, or say "
                f"which it is with columns={{{role!r}: 'your name'}}."
            )
        return self.found[role]

    def row_numbers(self, positions: Array) -> Array:
        """The numbers that a spreadsheet gives some rows: the header is row 1."""
        index = self.table.index
        traceable = index.is_unique or self.table.attrs.get("expanded")
        if pd.api.types.is_integer_dtype(index) and traceable:
            positions = index[positions].to_numpy(int)
        # Each unbroken run of rows has its first position in the table, and its first number.
        starts, firsts = np.array(self.table.attrs.get("rows") or ((0, 2),)).T
        run = np.maximum(0, np.searchsorted(starts, positions, side="right") - 1)
        return np.asarray(positions - starts[run] + firsts[run])

    def rows(self, where: Array, column: ColumnName | None = None) -> str:
        """Name the rows of a mask; for a `column` that was joined on, those of its own table."""
        positions = np.flatnonzero(where)
        numbers = self.row_numbers(positions)
        suffix = ""
        if origin := self.table.attrs.get("origins", {}).get(column):
            table_name, own_numbers = origin
            index = self.table.index[positions]
            if index.dtype.kind == "i" and index.isin(range(len(own_numbers))).all():
                numbers = np.array(own_numbers)[index]
                suffix = f" of the {table_name} table"
        numbers = np.unique(numbers)  # one row of a sheet may stand here several times
        rows = "rows" if len(numbers) > 1 else "row"
        more = f" and {len(numbers) - 8:,} more" if len(numbers) > 8 else ""
        return f"{rows} {listing(numbers[:8].tolist())}{more}{suffix}"

    def refuse(self, where: Array, role: ColumnName, problem: str, fix: str) -> None:
        """Raise an error naming the column, the rows and the fix, if the mask marks any row."""
        if where.any():
            self.refuse_in(where, self.name(role), problem, fix)

    def refuse_in(self, where: Array, name: ColumnName, problem: str, fix: str) -> None:
        """`refuse`, for a column by its own name."""
        if where.any():
            raise DataError(f"Column {name!r} {problem} in {self.rows(where, name)}. {fix}")

    def numbers(self, role: ColumnName, needed: bool | Array = True) -> Array:
        """A role's column as floats, NaN where it is blank. Text is refused where `needed`."""
        return self.numbers_in(self.name(role), needed)

    def numbers_in(self, name: ColumnName, needed: bool | Array = True) -> Array:
        """`numbers`, for a column by its own name."""
        column = self.column(name)
        values = as_floats(column) if column.dtype.kind in "iuf" else self._parsed(name, needed)
        self.refuse_in(np.abs(values) > 1e100, name, "is infinite or absurdly large", "Correct it.")
        return values

    def _parsed(self, name: ColumnName, needed: bool | Array) -> Array:
        """The numbers in a column of text."""
        codes, names = to_labels(self.column(name))
        parsed = pd.to_numeric(pd.Series(names, dtype=object), errors="coerce").to_numpy(float)
        bad = np.flatnonzero(np.isnan(parsed) & ~np.isin(names, ["NA", "nan"]))
        texts = [names[i] for i in bad[:50]]
        fix = "Type plain numbers, and leave a cell empty where there is none."
        if any(re.fullmatch(r"-?[\d.]*,\d+", text) for text in texts):
            fix = (
                "These look like decimal commas. Use one decimal mark throughout, and read "
                "the file with popwidgets.read_table(path, decimal=',')."
            )
        problem = f"has text where numbers belong ({listing(map(repr, texts), 3)})"
        self.refuse_in(np.isin(codes, bad) & needed, name, problem, fix)
        return np.append(parsed, np.nan)[codes]  # a blank's code is -1, which picks the NaN

    def labels(
        self, role: ColumnName, needed: bool | Array = True, *, strip: bool = True
    ) -> Labels:
        """A column as labels, refusing blanks in the rows where one is `needed`."""
        name = self.name(role)
        for part in self.parts.get(name, []):
            self.labels_in(part, needed)
        return self.labels_in(name, needed, strip=strip)

    def labels_in(
        self, name: ColumnName, needed: bool | Array = True, *, strip: bool = True
    ) -> Labels:
        """`labels`, for a column by its own name."""
        as_text = f"read the file with text=[{name!r}]"
        if name in self.table.attrs.get("respelt", ()):
            raise DataError(
                f"Column {name!r} was read as numbers, which merged labels such as 1.1 and 1.10. "
                f"To keep them apart, {as_text}."
            )
        labels = to_labels(self.column(name), strip=strip)
        errors = [i for i, text in enumerate(labels.names) if is_error(text)]
        if errors:
            # Where no label is needed at all, blanks are allowed but the rest are still used.
            where = np.isin(labels.codes, errors)
            if needed is not False:
                where = where & needed
            shown = " or ".join(labels.names[i] for i in errors)
            self.refuse_in(where, name, f"has a {shown} spreadsheet error", "Mend the formula.")
        fix = f"Fill in every row. If NA is a real label, {as_text}."
        self.refuse_in((labels.codes < 0) & needed, name, "is blank", fix)
        return labels

    def refuse_lookalikes(self, role: ColumnName, labels: Labels, fix: str = "") -> None:
        """Refuse labels that differ only by case or spaces, naming the rarer spelling's rows."""
        if sets := labels.lookalikes():
            counts = np.bincount(labels.codes + 1, minlength=len(labels.names) + 1)[1:]
            position = {name: i for i, name in enumerate(labels.names)}
            rare = [min((position[name] for name in s), key=counts.__getitem__) for s in sets]
            shown = listing((" / ".join(map(repr, names)) for names in sets), 4)
            problem = f"has labels that differ only by case or spaces ({shown})"
            self.refuse(np.isin(labels.codes, rare), role, problem, f"Spell each one way{fix}.")

    def constant_within(
        self, role: ColumnName, values: Array, groups: Labels, kind: str, hint: str = ""
    ) -> Array:
        """The one value that each group has, or an error that shows a group with several."""
        first = np.zeros(len(groups.names))
        first[groups.codes[::-1]] = values[::-1]
        differs = np.abs(values - first[groups.codes]) > 1e-9 * np.abs(values)
        if differs.any():
            group = groups.codes[differs.argmax()]
            inside = groups.codes == group
            seen = listing(f"{value:.10g}" for value in pd.unique(values[inside]))
            problem = f"varies within {kind} {groups.names[group]}".rstrip() + f" ({seen})"
            fix = f"Give one value for each {kind}, or separate labels if they are not the same."
            self.refuse(differs & inside, role, problem, fix + hint)
        return first


def as_table(values: object, name: str, what: str) -> pd.DataFrame:
    """Wrap a flat sequence as a one-column table, whose rows are numbered from 1."""
    if isinstance(values, pd.Series):
        values = values.array
    flat = isinstance(values, Collection) and not isinstance(values, str | bytes | Mapping | set)
    if not flat or getattr(values, "ndim", 1) != 1:
        hint = " Read a file with popwidgets.read_table first." if isinstance(values, str) else ""
        raise DataError(f"Expected {what}; got {type(values).__name__}.{hint}")
    if isinstance(values, list | tuple) and any(isinstance(v, list | dict) for v in values[:100]):
        raise DataError(f"Expected {what}; got nested lists.")
    table = pd.DataFrame({name: values}, copy=False)
    table.attrs["rows"] = ((0, 1),)
    return table
