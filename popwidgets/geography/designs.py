"""Survey designs: a regular pattern from a random start, clipped to each stratum.

The pattern is drawn in the stratum's own frame, turned so that its lines run up the page.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from popwidgets.common import limits
from popwidgets.common.arrays import Array
from popwidgets.errors import DataError, SmallSampleWarning, listing, number, one_of, raise_doubts
from popwidgets.geography.labels import LABEL
from popwidgets.geography.region import Region
from popwidgets.geography.segments import clip
from popwidgets.geography.tracks import Tracks
from popwidgets.replicates import Seed, generator
from popwidgets.tables.labels import label_text

KINDS = {"parallel": "parallel lines", "zigzag": "a zigzag", "points": "a grid of points"}
ByStratum = float | Mapping[str, float]
_MOST_TRANSECTS = 20_000


class _Pattern(NamedTuple):
    """A design in one stratum."""

    shape: shapely.Geometry
    turn: Array
    """Rows of the turned frame times this are rows of the map."""
    low: Array
    high: Array
    """The corners of the stratum's bounds in the turned frame."""
    spacing: float


@dataclass(frozen=True)
class Design:
    """A systematic design. Give its `spacing` or its `effort`, for all strata or for each by name.

    Parameters
    ----------
    kind
        ``"parallel"`` lines, a ``"zigzag"``, or a square grid of ``"points"``.
    spacing
        The km between lines or points; for a zigzag, how far each leg advances.
    effort
        The km of line or the number of points that there are on average. One number is shared
        among the strata by their areas.
    angle
        The direction of the lines, in degrees clockwise from north. A zigzag's legs go to and fro
        about it.

    Examples
    --------
    >>> from popwidgets import geography
    >>> str(geography.Design("zigzag", effort={"inshore": 300, "offshore": 200}, angle=90))
    'zigzag'
    """

    kind: str = "parallel"
    spacing: ByStratum | None = None
    effort: ByStratum | None = None
    angle: ByStratum = 0

    def __post_init__(self) -> None:
        one_of("kind", self.kind, KINDS)
        if (self.spacing is None) == (self.effort is None):
            raise DataError("Give a design either its spacing or its effort.")
        for name, low in (("spacing", 0), ("effort", 0), ("angle", -360.1)):
            given = getattr(self, name)
            for value in given.values() if isinstance(given, Mapping) else [given]:
                if value is not None or name == "angle":
                    number(name, value, low)

    def __str__(self) -> str:
        return self.kind

    def lay_out(self, region: Region, seed: Seed = None) -> Tracks:
        """Draw the transects of one survey.

        Parameters
        ----------
        region
            From `read_region`.
        seed
            The same seed gives the same random start.

        Returns
        -------
        Tracks
            In order across each stratum. The pieces of a line on either side of a hole share a
            label, and parallel lines run up and down in turn.

        Examples
        --------
        >>> from popwidgets import datasets, geography
        >>> region = geography.read_region(datasets.path("coast_region"))
        >>> round(geography.Design(effort=1000, angle=20).lay_out(region, seed=1).effort, -2)
        1000.0
        """
        rng, shapes, rows, count = generator(seed, fieldwork=True), [], [], 0
        for name, pattern in self._patterns(region).items():
            for pieces in self._transects(pattern, rng):
                count += 1
                shapes += pieces
                rows += [(str(count), name)] * len(pieces)
        table = pd.DataFrame(rows, columns=[LABEL, "stratum"])
        in_each = (
            table.groupby("stratum")[LABEL].nunique().reindex(list(region.strata), fill_value=0)
        )
        if (in_each < 2).any():
            message = (
                f"There are under two transects in {listing(in_each.index[in_each < 2])}, which is "
                "too few for an estimate with an interval. Lessen the spacing there."
            )
            raise_doubts([SmallSampleWarning(message)])
        return Tracks(region, np.array(shapes, object), table)

    def coverage(self, region: Region, width: float, cell: float | None = None) -> pd.DataFrame:
        """The chance that each place is within reach of a transect, over all random starts.

        It is worked out, and not simulated. It falls near an edge, since no transect lies beyond.

        Parameters
        ----------
        region
            From `read_region`.
        width
            The truncation distance, in km.
        cell
            As for `Region.grid`.

        Returns
        -------
        DataFrame
            The region's grid, with a column `coverage`. Where strips overlap, as at a zigzag's
            turns, a place counts for each.

        Examples
        --------
        Strips 2 km wide, every 20 km, cover a tenth.

        >>> from popwidgets import datasets, geography
        >>> region = geography.read_region(datasets.path("coast_region"))
        >>> geography.Design(spacing=20).coverage(region, 1)["coverage"].max().round(9).item()
        0.1
        """
        grid, width = region.grid(cell), number("width", width)
        grid["coverage"] = 0.0
        for name, pattern in self._patterns(region).items():
            cells = grid["stratum"] == name
            steps, full = self._reach(pattern, width)
            # A place is covered from each position within reach of it that is in its stratum.
            seen_from = grid.loc[cells, ["x", "y"]].to_numpy()[:, None] + steps @ pattern.turn
            inside = shapely.intersects_xy(pattern.shape, seen_from[..., 0], seen_from[..., 1])
            grid.loc[cells, "coverage"] = full * inside.mean(axis=1)
        return grid

    def _reach(self, pattern: _Pattern, width: float) -> tuple[Array, float]:
        """Even steps to where a place can be seen from, and its coverage far from edges."""
        shares, spacing = (np.arange(100) + 0.5) / 100, pattern.spacing
        if self.kind == "points":  # a sunflower's spiral fills a disc evenly
            radius, turn = width * np.sqrt(shares), np.arange(100) * np.pi * (3 - 5**0.5)
            return radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)]), np.pi * (
                width / spacing
            ) ** 2
        across = width * (2 * shares[:, None] - 1)
        if self.kind == "parallel":
            return across * [1, 0], 2 * width / spacing
        height = pattern.high[1] - pattern.low[1]
        leg = np.hypot(spacing, height)
        steps = np.vstack([across * [height / leg, way * spacing / leg] for way in (1, -1)])
        return steps, 2 * width * leg / (spacing * height)

    def _patterns(self, region: Region) -> dict[str, _Pattern]:
        if not isinstance(region, Region):
            raise DataError(f"Expected a region from read_region; got {type(region).__name__}.")
        angles, patterns = _for_each("angle", self.angle, region), {}
        for name, shape in region.strata.items():
            sine, cosine = np.sin(np.radians(angles[name])), np.cos(np.radians(angles[name]))
            turn = np.array([[cosine, -sine], [sine, cosine]])
            corners = shapely.get_coordinates(shape) @ turn.T
            low, high = corners.min(axis=0), corners.max(axis=0)
            spacing = self._spacing(region, name, height=high[1] - low[1])
            count = np.prod((high - low)[: 2 if self.kind == "points" else 1] / spacing)
            limits.require(f"transects in {name}", count, _MOST_TRANSECTS, "Space them wider.")
            shapely.prepare(shape)
            patterns[name] = _Pattern(shape, turn, low, high, spacing)
        return patterns

    def _spacing(self, region: Region, name: str, height: float) -> float:
        if self.spacing is not None:
            return _for_each("spacing", self.spacing, region)[name]
        assert self.effort is not None
        area = region.strata[name].area if isinstance(self.effort, Mapping) else region.area
        per_km2 = _for_each("effort", self.effort, region)[name] / area
        if self.kind == "points":
            return per_km2**-0.5
        if self.kind == "parallel":
            return 1 / per_km2
        # A leg of length √(s² + h²) stands for an area of s × h, which is solved here for s.
        if per_km2 * height <= 1:
            raise DataError(
                f"That is too little effort for a zigzag in {name}, which needs over "
                f"{region.strata[name].area / height:,.3g} km to get from end to end. Turn it, or "
                "add effort."
            )
        return height / np.sqrt((per_km2 * height) ** 2 - 1)

    def _transects(
        self, pattern: _Pattern, rng: np.random.Generator
    ) -> list[list[shapely.Geometry]]:
        """Each transect's pieces."""
        shape, turn, low, high, spacing = pattern
        if self.kind == "points":
            axes = [
                np.arange(a + spacing * rng.random(), b, spacing)
                for a, b in zip(low, high, strict=True)
            ]
            places = np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1)).T @ turn
            return [
                [point] for point in shapely.points(places[shapely.intersects_xy(shape, *places.T)])
            ]
        # A zigzag repeats after two legs, so its start is drawn over two spacings.
        across = np.arange(low[0] - 2 * spacing * rng.random(), high[0], spacing)
        advance = spacing if self.kind == "zigzag" else 0
        transects = []
        for position, x in enumerate(across):
            start, end = (low[1], high[1]) if position % 2 else (high[1], low[1])
            line = shapely.LineString(np.array([[x, start], [x + advance, end]]) @ turn)
            if pieces := [shapely.LineString(ends) for ends in clip(line, shape)]:
                transects.append(pieces)
        return transects


def _for_each(name: str, given: ByStratum, region: Region) -> dict[str, float]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(region.strata, given)
    named = {label_text(stratum): value for stratum, value in given.items()}
    if named.keys() != region.strata.keys():
        raise DataError(
            f"{name} must be one number, or one for each of the strata: "
            f"{listing(region.strata, 20)}. It names {listing(named, 20)}."
        )
    return named
