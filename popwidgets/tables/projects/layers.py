"""A project's data: a tree of layers, in which each row belongs to one row of the layer above."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from popwidgets.errors import DataError, listing
from popwidgets.tables.files.access import Damaged, Database
from popwidgets.tables.files.access_rows import Row

STUDY_AREA, STRATUM, TRANSECT, OBSERVATION = 1, 10, 20, 30
"""The types of layer. Those between are parts of the one before: 11 is a sub-stratum."""
_ID, _PARENT, _LABEL, _LINK, _SHAPE = 10, 11, 12, 13, 14
"""The types of field that hold no measurement."""


@dataclass(frozen=True)
class Layer:
    """One layer. Its table is indexed by ID, and has a column for each field."""

    name: str
    type: int
    table: pd.DataFrame
    parent: pd.Series
    """For each row, the ID of its row in the layer above."""
    label: str | None
    """The field that names its rows."""
    units: Mapping[str, str]
    """In the project's own words."""
    elsewhere: tuple[str, ...]
    """The fields that are kept in some linked table."""
    stated_rows: int

    def find(self, field: str) -> str | None:
        """The field of this name, in any case."""
        return next((name for name in self.table if name.lower() == field.lower()), None)

    def field(self, field: str) -> str:
        """The same, which must exist."""
        if found := self.find(field):
            return found
        if field.lower() in map(str.lower, self.elsewhere):
            raise DataError(
                f"The field {field!r} of the layer {self.name!r} is in a linked table, which is "
                "not read. Import it into the layer in Distance."
            )
        fields = listing(map(repr, self.table), 20)
        raise DataError(f"The layer {self.name!r} has no field {field!r}. It has {fields}.")


class Layers:
    """All the layers in DistData.mdb. Each is read when it is first wanted."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._read: dict[str, Layer] = {}
        self._about = {str(row["LayerName"]).lower(): row for row in database.rows("DataLayers")}

    @cached_property
    def _fields(self) -> list[Row]:
        return sorted(self._database.rows("DataFields"), key=lambda f: f["OrdinalPosition"] or 0)

    def down_to(self, name: str) -> list[Layer]:
        """The layers from the study area down to one of them."""
        chain: list[Layer] = []
        wanted: str | None = name
        while wanted:
            about = self._about.get(wanted.lower())
            if about is None or len(chain) > len(self._about):
                raise Damaged(
                    f"The project needs a layer {wanted!r}, which {self._database.name} lacks. "
                    "Check that the .dst and the .dat folder are of one project."
                )
            if wanted not in self._read:
                self._read[wanted] = self._layer(about)
            chain.insert(0, self._read[wanted])
            wanted = about["ParentLayerName"]
        return chain

    def _layer(self, about: Row) -> Layer:
        name = about["LayerName"]
        source, table_name = self._main_table(name)
        fields = [field for field in self._fields if field["LayerName"] == name]
        own = [field for field in fields if field["TableName"] == table_name]
        of_type = {field["FieldType"]: field["FieldName"] for field in own}
        measured = [f for f in own if f["FieldType"] not in (_ID, _PARENT, _LINK, _SHAPE)]
        rows = self._database.rows(source)
        names = [field["FieldName"] for field in own if field["FieldType"] != _SHAPE]
        if _ID not in of_type or (rows and not set(names) <= set(rows[0])):
            raise Damaged(f"{self._database.name} is damaged: the layer {name!r} lacks a field.")
        table = pd.DataFrame(rows, columns=names).set_index(of_type[_ID]).sort_index()
        if not table.index.is_unique or table.index.hasnans:
            raise Damaged(f"{self._database.name} is damaged: the layer {name!r} repeats an ID.")
        return Layer(
            name=name,
            type=about["LayerType"],
            table=table[[field["FieldName"] for field in measured]],
            parent=table[of_type[_PARENT]] if _PARENT in of_type else pd.Series(0, table.index),
            label=of_type.get(_LABEL),
            units={field["FieldName"]: field["Units"] for field in measured if field["Units"]},
            elsewhere=tuple(field["FieldName"] for field in fields if field not in own),
            stated_rows=self._database.stated_rows(source),
        )

    def _main_table(self, layer: str) -> tuple[str, str]:
        """The name of a layer's main table in the database, and the name that its fields use."""
        tables = self._database.rows("DataTables")
        main = next((t for t in tables if t["LayerName"] == layer and t["PrimaryTable"]), None)
        if main is None:
            raise Damaged(f"{self._database.name} is damaged: the layer {layer!r} has no table.")
        if main["SourceDatabaseType"] != "Int":
            raise DataError(
                f"The layer {layer!r} is linked to another file, {main['SourceDatabaseName']}, "
                "which is not read. Import its data into the project in Distance."
            )
        return main["SourceTableName"], main["TableName"]
