"""Example data: bundled with the package, or owned by others and fetched by name.

Others' files are looked for under the folder that ``POPWIDGETS_DATA`` names, then in the user's
cache, and are then downloaded, unless ``POPWIDGETS_OFFLINE=1``. Each is checked against its sha256.
"""

import hashlib
import json
import os
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from popwidgets.common.resources import DATA, offline
from popwidgets.errors import DataError, StandInWarning, listing, raise_doubts
from popwidgets.tables.files import rfiles
from popwidgets.tables.projects import flat
from popwidgets.tables.projects.files import DATA_FILE, open_project
from popwidgets.tables.projects.layers import Layers
from popwidgets.tables.projects.survey import main_survey
from popwidgets.tables.read import read_table

_TIMEOUT_SECONDS = 10


class NotAvailable(DataError):
    """A data set is not on this machine and could not be downloaded."""


class _Entry(TypedDict, total=False):
    """What data/registry.toml says of one data set."""

    about: str
    credit: str
    licence: str
    file: str
    url: str
    """Where others' data are. Bundled data have none."""
    sha256: str
    data_sha256: str
    """For a Distance for Windows project, that of the database in its .dat folder."""
    stand_in: str
    tidy: str
    """Which of `_TIDY` turns the file into a table, if `read_table` is not enough."""
    select: str
    """Which data set to take from a file that holds several."""
    units: dict[str, str]
    window: list[float]


@cache
def _registry() -> dict[str, _Entry]:
    return tomllib.loads((DATA / "registry.toml").read_text(encoding="utf-8"))


def catalogue() -> pd.DataFrame:
    """Every data set, with what it is, whether it is bundled, its credit and its licence.

    Returns
    -------
    A table by name, with the columns `about`, `bundled`, `credit` and `licence`.

    Examples
    --------
    >>> catalogue().loc["lines", "about"]
    'Line transects in two strata'
    """
    rows = {
        name: (entry["about"], "url" not in entry, entry["credit"], entry["licence"])
        for name, entry in _registry().items()
    }
    columns = ["about", "bundled", "credit", "licence"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("name")


def load(name: str) -> pd.DataFrame:
    """Load a data set from the `catalogue`.

    Parameters
    ----------
    name
        A name from the `catalogue`.

    Returns
    -------
    The table. Its `attrs` hold the `name`, and any `units` or `window`.

    Examples
    --------
    >>> load("golf_tees")["frequency"].sum().item()
    162
    """
    entry = _entry(name)
    file = path(name)
    table = _TIDY[entry["tidy"]](file, entry) if "tidy" in entry else read_table(file)
    table.attrs["name"] = name
    if "units" in entry:
        table.attrs["units"] = entry["units"]
    if "window" in entry:
        table.attrs["window"] = entry["window"]
    return table


def load_or_stand_in(name: str) -> pd.DataFrame:
    """Load a data set or, with a warning, its bundled stand-in. `attrs["name"]` tells which.

    Parameters
    ----------
    name
        A name from the `catalogue`.

    Returns
    -------
    The table, as from `load`.

    Examples
    --------
    >>> load_or_stand_in("lines").attrs["name"]
    'lines'
    """
    try:
        return load(name)
    except NotAvailable:
        if "stand_in" not in _entry(name):
            raise
    other = _entry(name)["stand_in"]
    message = (
        f"{name!r} is not at hand. What follows uses the stand-in {other!r}, not {name!r}. With a "
        "network, `popwidgets data --fetch` gets it."
    )
    raise_doubts([StandInWarning(message)])
    return load(other)


def stand_in_reason(name: str, table: pd.DataFrame) -> str | None:
    """Why a comparison is not checked, if `table` is not the data set `name`; otherwise None.

    Parameters
    ----------
    name
        The data set that was wanted.
    table
        What `load_or_stand_in` gave.

    Returns
    -------
    A sentence for `not_checked` in `published.compare`, or None.

    Examples
    --------
    >>> stand_in_reason("minke", load("lines"))
    'The minke data were not at hand.'
    """
    return None if table.attrs.get("name") == name else f"The {name} data were not at hand."


def at_hand(name: str) -> bool:
    """Whether a data set can be loaded without a download.

    Parameters
    ----------
    name
        A name from the `catalogue`.

    Returns
    -------
    True if it is bundled, or an intact copy is on this machine.

    Examples
    --------
    >>> at_hand("lines")
    True
    """
    return _local(_entry(name)) is not None


def path(name: str) -> Path:
    """The file behind a data set, downloaded if need be.

    Parameters
    ----------
    name
        A name from the `catalogue`.

    Returns
    -------
    The path of the file. `NotAvailable` is raised if it cannot be had.

    Examples
    --------
    >>> path("lines").name
    'lines.csv'
    """
    entry = _entry(name)
    if found := _local(entry):
        return found
    wanted = " and ".join(f"{part.file} from {part.url}" for part in _parts(entry))
    advice = f"Put {wanted} in the folder that POPWIDGETS_DATA names."
    if offline():
        raise NotAvailable(f"{name!r} is not here, and POPWIDGETS_OFFLINE is set. {advice}")
    import pooch

    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        for part in _parts(entry):
            file = _cache() / part.file
            checksum = f"sha256:{part.sha256}"
            pooch.retrieve(part.url, checksum, file.name, file.parent, None, downloader)
    except (OSError, ValueError) as error:
        raise NotAvailable(f"Could not download {name!r} ({error}). {advice}") from error
    return _cache() / entry["file"]


def files(name: str) -> dict[str, Path]:
    """Every file of a data set, by its path within a folder of data. A project has two."""
    folder = path(name).parent
    return {part.file: folder / part.file for part in _parts(_entry(name))}


class _Part(NamedTuple):
    file: str
    url: str
    sha256: str


def _parts(entry: _Entry) -> list[_Part]:
    """The files of one of others' data sets."""
    parts = [_Part(entry["file"], entry["url"], entry["sha256"])]
    if "data_sha256" in entry:
        file, url = (f"{text.removesuffix('.dst')}.dat/{DATA_FILE}" for text in parts[0][:2])
        parts.append(_Part(file, url, entry["data_sha256"]))
    return parts


def _entry(name: str) -> _Entry:
    if name not in _registry():
        raise DataError(f"There is no data set {name!r}. There are {listing(_registry(), 99)}.")
    return _registry()[name]


def _cache() -> Path:
    import pooch

    return Path(os.environ.get("POPWIDGETS_CACHE") or pooch.os_cache("popwidgets"))


def _local(entry: _Entry) -> Path | None:
    if "url" not in entry:
        return DATA / entry["file"]

    def intact(first: Path) -> bool:
        return all(_holds(first.parent / part.file, part.sha256) for part in _parts(entry))

    if folder := os.environ.get("POPWIDGETS_DATA"):
        for file in Path(folder).expanduser().rglob(entry["file"]):
            if intact(file):
                return file
    cached = _cache() / entry["file"]
    return cached if intact(cached) else None


def _holds(file: Path, sha256: str) -> bool:
    return file.is_file() and hashlib.sha256(file.read_bytes()).hexdigest() == sha256


def _r_object(file: Path) -> Any:
    """The first object in an R file, which may be of any kind."""
    return next(iter(rfiles.objects(file.read_bytes(), file.name).values()))


def _classic(file: Path, entry: _Entry) -> pd.DataFrame:
    tables = read_table(file)
    rows = tables[tables["data_set"] == entry["select"]]
    table = pd.DataFrame({name: rows[name].to_numpy() for name in ("count", "frequency")})
    if rows["known_N"].notna().all():
        table.attrs["known_total"] = int(rows["known_N"].iloc[0])
    return table


def _census(file: Path, entry: _Entry) -> pd.DataFrame:
    """One row for each living tree inside the window; stems of one tree share a position."""
    stems = read_table(file)
    if "status" in stems:
        stems = stems[stems["status"] == "A"]
    trees = stems.drop_duplicates("treeID").rename(columns={"gx": "x", "gy": "y", "sp": "species"})
    left, right, bottom, top = entry["window"]
    inside = trees["x"].between(left, right) & trees["y"].between(bottom, top)
    return trees.loc[inside, ["x", "y", "species"]].reset_index(drop=True)


def _ads_map(file: Path, entry: _Entry) -> pd.DataFrame:
    plot = _r_object(file)
    table = pd.DataFrame({axis: np.asarray(plot["trees"][axis]) for axis in "xy"})
    return table.assign(species=np.asarray(plot["species"])) if "species" in plot else table


def _brazil(file: Path, entry: _Entry) -> pd.DataFrame:
    sites = [site.to_pandas().sum(axis=1) for site in _r_object(file).values()]
    counts = pd.concat(sites).groupby(level=0).sum()
    return pd.DataFrame({"species": counts.index.astype(str), "count": counts.to_numpy(int)})


def _pasoh(file: Path, entry: _Entry) -> pd.DataFrame:
    counts = np.asarray(_r_object(file)["dset1.abunvec"][2], int)
    return pd.DataFrame({"species": np.arange(1, len(counts) + 1), "count": counts})


def _tees(file: Path, entry: _Entry) -> pd.DataFrame:
    def part(name: str) -> pd.DataFrame:
        table = read_table(file, sheet=f"book.tee.{name}")
        return table.astype({"Region.Label": str}) if "Region.Label" in table else table

    sightings = part("dataframe").merge(part("obs"))
    return part("region").merge(part("samples")).merge(sightings, how="left")


def _dolphins(file: Path, entry: _Entry) -> pd.DataFrame:
    table = read_table(file, sheet=entry["select"])
    if entry["select"] != "obsdata":
        return table
    sightings = read_table(file, sheet="distdata")[["object", "beaufort", "x", "y"]]
    return table.drop(columns="Effort").merge(sightings)


def _outline(file: Path, entry: _Entry) -> pd.DataFrame:
    """A region's corners. In each part the first ring is the edge, and any others are holes."""
    shape = json.loads(file.read_bytes())["features"][0]["geometry"]
    parts = shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]
    corners = []
    for part, rings in enumerate(parts, 1):
        corners += [(part, ring, *corner) for ring, own in enumerate(rings, 1) for corner in own]
    return pd.DataFrame(corners, columns=["part", "ring", "longitude", "latitude"])


def _project(file: Path, entry: _Entry) -> pd.DataFrame:
    definitions, data = open_project(file).databases()
    return flat.whole_survey(main_survey(definitions, Layers(data)))


_TIDY = {
    "dolphins": _dolphins,
    "outline": _outline,
    "project": _project,
    "classic": _classic,
    "census": _census,
    "ads_map": _ads_map,
    "brazil": _brazil,
    "pasoh": _pasoh,
    "tees": _tees,
}
