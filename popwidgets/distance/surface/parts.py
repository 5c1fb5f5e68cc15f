"""The parts of a survey that go with its sightings: its effort, and the area to map."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from popwidgets import datasets
from popwidgets.common.settings import Arguments
from popwidgets.errors import DataError, QuestionWarning, collect_doubts
from popwidgets.tables.read import Source, Upload

if TYPE_CHECKING:
    from popwidgets.geography import Region, Tracks

PARTS = "parts"
"""The key under which they travel in the sightings' `attrs`."""


@dataclass(frozen=True, eq=False)
class Parts:
    """Files of shapes are kept unread, since the answers to questions bear on how they are read."""

    segments: pd.DataFrame | None = None
    tracks: Source | pd.DataFrame | None = None
    grid: pd.DataFrame | None = None
    region: "Source | Region | None" = None
    crs: str | None = None
    of_region: Arguments = field(default_factory=dict)
    """The other arguments of `read_region`."""

    def __deepcopy__(self, _: object) -> "Parts":
        """pandas copies `attrs` at every step, and these are large and are never changed."""
        return self

    @property
    def lacking(self) -> dict[str, str]:
        """What the survey has yet to be given, each with the arguments that give it."""
        absent = {}
        if self.segments is None and self.tracks is None:
            absent["the effort"] = "segments= or tracks="
        if self.region is None and self.tracks is not None:
            absent["the outline in which the tracks lie"] = "region="
        elif self.region is None and self.grid is None:
            absent["the area to map"] = "grid= or region="
        return absent

    def read_region(self, confirm: list[str]) -> "Region | None":
        """The region. If its file is clear about its own system, `crs` is for the tables alone."""
        if self.region is None:
            return None
        crs = self.crs
        if crs is not None:
            with collect_doubts() as doubts, suppress(DataError):
                region_of(self.region, **self.of_region)
                crs = crs if any(isinstance(doubt, QuestionWarning) for doubt in doubts) else None
        return region_of(self.region, crs=crs, confirm=confirm, **self.of_region)

    def read_tracks(self, region: "Region", **options: Any) -> "Tracks | None":
        from popwidgets.geography import read_tracks

        if self.tracks is None:
            return None
        if isinstance(self.tracks, pd.DataFrame):
            return read_tracks(self.tracks, region, crs=self.crs_of(self.tracks), **options)
        with on_disk(self.tracks) as file:
            return read_tracks(file, region, **options)

    def crs_of(self, table: pd.DataFrame) -> str | None:
        """`crs` is that of columns x and y. Longitude and latitude speak for themselves."""
        from popwidgets.geography.coordinates import pair_of_columns

        found = pair_of_columns(table, "", "end", "to", "2")
        return None if found and found[1] else self.crs


def parts_of(table: pd.DataFrame) -> Parts:
    """What `read_spatial` put with some sightings, or what belongs with a data set of them."""
    parts = table.attrs.get(PARTS)
    if isinstance(parts, Parts):
        return parts
    return _of_a_data_set(str(table.attrs.get("name")))


@cache
def _of_a_data_set(name: str) -> Parts:
    known = datasets.catalogue().index
    if f"{name}_segments" not in known:
        return Parts()
    region = region_of(datasets.path(f"{name}_region")) if f"{name}_region" in known else None
    return Parts(datasets.load(f"{name}_segments"), None, datasets.load(f"{name}_grid"), region)


def region_of(given: "Source | Region", **options: Any) -> "Region":
    """`geography.read_region`, for an upload too. A region is left as it is."""
    from popwidgets.geography import Region, read_region

    if isinstance(given, Region):
        return given
    with on_disk(given) as file:
        return read_region(file, **options)


@contextmanager
def on_disk(source: Source) -> Iterator[Path]:
    """A path for a source, since GDAL reads only from one."""
    if not isinstance(source, Upload):
        yield Path(source)
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, Path(source.name).name)
        file.write_bytes(source.content)
        yield file
