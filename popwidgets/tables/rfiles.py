"""The tables in R's .RData and .rds files."""

import bz2
import gzip
import io
import lzma
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from popwidgets import limits
from popwidgets.errors import DataError
from popwidgets.tables import cells, units
from popwidgets.tables.grid import standard_names

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")


def recognises(content: bytes) -> bool:
    """Whether a file starts as one of R's does."""
    return content.startswith((*_PACKERS, *_WORKSPACE, b"X\n\x00\x00", b"A\n2\n", b"A\n3\n"))


def objects(content: bytes, name: str) -> dict[str, Any]:
    """Every object in an R file, by name."""
    import rdata

    try:
        for mark, packer in _PACKERS.items():
            if content.startswith(mark):
                content = packer.open(io.BytesIO(content)).read(limits.UNPACKED_BYTES + 1)
                break
        limits.require(
            f"unpacked bytes in {name}", len(content), limits.UNPACKED_BYTES, "Split it."
        )
        if content.startswith(tuple(_PACKERS)):
            raise ValueError("it is compressed twice")
        workspace = content.startswith(_WORKSPACE)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes such as tibble, which do no harm
            parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")
            found = rdata.conversion.convert(parsed, default_encoding="utf-8")
    except DataError:
        raise
    except Exception as error:  # a damaged file can fail anywhere inside the libraries
        raise DataError(
            f"{name} cannot be read as an R file ({error}). Save the table again with saveRDS() "
            "or write.csv(), and unpack it first if it is an archive."
        ) from error
    return {str(key): value for key, value in found.items()} if workspace else {"data": found}


def tables(content: bytes, name: str) -> dict[str, pd.DataFrame]:
    """The data frames in an R file. A `NAME_units` table goes into `attrs["units"]` of NAME."""
    found = dict(_frames(objects(content, name)))
    for key in [key for key in found if f"{key}_units" in found]:
        found[key].attrs["units"] = _units(found.pop(f"{key}_units"))
    if not found:
        raise DataError(f"{name} holds no data frame. Convert the data with as.data.frame().")
    return found


def _frames(items: dict[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    for key, value in items.items():
        if isinstance(value, pd.DataFrame):
            limits.require(f"rows in {key}", len(value), limits.ROWS, "Split the table.")
            names = standard_names([str(name).strip() for name in value.columns])
            columns = [_plain(value.iloc[:, i]) for i in range(len(names))]
            if len(set(names)) < len(names):
                raise DataError(f"{key} has two columns with one name. Rename one of them.")
            table = pd.DataFrame(dict(zip(names, columns, strict=True)))
            table.attrs["rows"] = ((0, 1),)
            yield str(key), table
        elif isinstance(value, dict):
            yield from ((n if n not in items else f"{key}${n}", t) for n, t in _frames(value))


def _plain(column: pd.Series) -> Any:
    """A column with the types that a text file would give; a factor of numbers stays one."""
    if column.dtype.kind in "iuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return values.astype(int) if (np.abs(values) < 2**53).all() and _whole(values) else values
    labels = [None if pd.isna(cell) else cells.clean(str(cell)) for cell in column]
    if isinstance(column.dtype, pd.CategoricalDtype) and any(
        map(cells.looks_numeric, {*labels} - {None})
    ):
        return pd.Categorical(labels)
    return np.array(labels, dtype=object)


def _whole(values: Any) -> bool:
    return not (values % 1).any()


def _units(table: pd.DataFrame) -> dict[str, str]:
    """Name the units in R Distance's table of variables and their sizes in metres."""
    kinds = {"distance": units.METRES, "Effort": units.METRES, "Area": units.SQUARE_METRES}
    if table.shape[1] != 3 or table.dtypes.iloc[2].kind not in "iuf":
        return {}
    return {
        f"{variable.lower()}_unit": unit
        for variable, _, size in table.itertuples(index=False)
        for unit, known in kinds.get(variable, {}).items()
        if math.isclose(size, known, rel_tol=1e-4)
    }
