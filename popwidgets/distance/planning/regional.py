"""Trying a design in a real region. Detection is in metres, and the map in km."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from popwidgets.common.arrays import Array
from popwidgets.common.settings import Arguments
from popwidgets.distance.fitting import fit
from popwidgets.distance.planning.truths import SURFACES, chance_of_detection
from popwidgets.distance.result.fit import Fit
from popwidgets.distance.result.surface import Surface
from popwidgets.errors import DataError, collect_doubts, number, one_of, whole
from popwidgets.replicates import Seed, generator
from popwidgets.tables.columns import Columns

if TYPE_CHECKING:
    from popwidgets.geography import Design, Region, Tracks

_PIXELS = 40_000


class RegionSurvey(NamedTuple):
    """One simulated survey: where the objects were, the transects, who was seen, the flat file."""

    population: Array
    tracks: "Tracks"
    seen: Array
    table: pd.DataFrame


@dataclass(frozen=True, eq=False)
class RegionPlan:
    """A real region, its population, a design and a true detection function, for `simulate`.

    A transect finds only what is in its own stratum. Nothing is surveyed beyond an edge, so the
    estimate is a little low if the truncation is large beside the region.

    Parameters
    ----------
    region, design
        From `geography.read_region` and `geography.Design`.
    abundance
        The number of objects or groups in the region.
    surface
        How density varies: "uniform", "gradient" or "hotspot"; a fitted `Surface` of `x` and `y`;
        or a table of cells with `x`, `y` and `density`, such as a surface's `cells(grid)`.
    clump_size, clump_spread
        The mean number in a clump, and their standard deviation round its centre, in m.
    key, scale, shape
        The true detection function, with its scale in m.
    truncation
        How far from a transect the observer looks, in m.

    Examples
    --------
    >>> from popwidgets import datasets, distance, geography
    >>> region = geography.read_region(datasets.path("coast_region"))
    >>> design = geography.Design(effort=1500)
    >>> plan = distance.RegionPlan(region, design, scale=500, truncation=1100)
    >>> len(distance.simulate(plan, 5, seed=1).surveys)
    5
    """

    region: "Region"
    design: "Design"
    abundance: int = 2_000
    surface: str | Surface | pd.DataFrame = "uniform"
    clump_size: float = 1
    clump_spread: float = 100
    key: str = "hn"
    scale: float = 30
    shape: float = 3
    truncation: float = 70

    def __post_init__(self) -> None:
        from popwidgets.geography import Design, Region

        if not (isinstance(self.region, Region) and isinstance(self.design, Design)):
            raise DataError("A plan takes a region from geography.read_region, and then a Design.")
        for name in ("clump_spread", "scale", "shape", "truncation"):
            number(name, getattr(self, name))
        number("clump_size", self.clump_size, 1, inclusive=True)
        object.__setattr__(self, "abundance", whole("abundance", self.abundance, 1, 5_000_000))
        one_of("key", self.key, ("hn", "hr", "unif"))

    @property
    def transect(self) -> str:
        """The `transect` argument of `fit` for this design."""
        return "point" if self.design.kind == "points" else "line"

    @cached_property
    def _pixels(self) -> tuple[Array, float, Array]:
        """The middles of small squares that cover the region, their side, and each one's share."""
        low, high = np.reshape(self.region.outline.bounds, (2, 2))
        side = float(np.sqrt(np.prod(high - low) / _PIXELS))
        axes = [np.arange(a + side / 2, b + side / 2, side) for a, b in zip(low, high, strict=True)]
        middles = np.reshape(np.meshgrid(*axes), (2, -1)).T
        middles = middles[shapely.intersects_xy(self.region.outline.buffer(side), *middles.T)]
        if isinstance(self.surface, str):
            relative = SURFACES[one_of("surface", self.surface, SURFACES)]
            density = relative(*((middles - low) / (high - low)).T)
        else:
            cells, densities = self._cells()
            density = densities[KDTree(cells).query(middles)[1]]
        if not density.any():
            raise DataError("The surface's density is 0 everywhere in the region.")
        return middles, side, density / density.sum()

    def _cells(self) -> tuple[Array, Array]:
        """The places and the densities of a fitted surface, or of a table of them."""
        table = self.surface
        if isinstance(table, Surface):
            surveyed = table.segments.table
            if {*table.terms.variables} - {"x", "y", "stratum"}:
                raise DataError("This surface needs covariates, so give its cells(grid) instead.")
            if {"x", "y"} & {*table.terms.variables} and {"x", "y"} <= {*surveyed.columns}:
                self._require_on_the_map(surveyed[["x", "y"]].to_numpy(float), "surface's segments")
                moved = self._by_degrees(surveyed)[["x", "y"]] - surveyed[["x", "y"]]
                if moved.abs().to_numpy().max() > 0.1:
                    raise DataError("This surface is on another map, so give its cells(grid).")
            with collect_doubts():
                table = table.cells(self.region.grid())
        if not isinstance(table, pd.DataFrame):
            raise DataError(
                f"surface must be a name, a Surface or a table; got {type(table).__name__}."
            )
        columns = Columns(self._by_degrees(table))
        x, y, density = (columns.numbers(name) for name in ("x", "y", "density"))
        columns.refuse(
            ~(density >= 0) | np.isnan(x + y), "density", "or its place is unusable", "Fill it in."
        )
        self._require_on_the_map(np.column_stack([x, y]), "surface's cells")
        return np.column_stack([x, y]), density

    def _by_degrees(self, table: pd.DataFrame) -> pd.DataFrame:
        """Every map has its own origin, so x and y alone would put any place in any region."""
        if self.region.frame.map is None or not {"longitude", "latitude"} <= {*table.columns}:
            return table
        with collect_doubts():  # a table that is far from the region is refused
            return self.region.place(table, confirm=["coordinates"])

    def _require_on_the_map(self, xy: Array, what: str) -> None:
        if not len(xy) or (self.region.stratum_at(xy) >= 0).mean() < 0.2:
            raise DataError(
                f"The {what} are not in the region. Their x and y must be its map's, in km."
            )

    def populate(self, seed: Seed = None) -> Array:
        """Draw exactly `abundance` objects within the region, as rows of x and y."""
        rng, (middles, side, shares) = generator(seed), self._pixels
        found = np.zeros((0, 2))
        for _ in range(1000):
            clumps = int(1.2 * (self.abundance - len(found)) / self.clump_size) + 10
            xy = middles[rng.choice(len(middles), clumps, p=shares)]
            xy = xy + side * rng.uniform(-0.5, 0.5, xy.shape)
            if self.clump_size > 1:
                xy = np.repeat(xy, 1 + rng.poisson(self.clump_size - 1, clumps), axis=0)
                xy += rng.normal(0, self.clump_spread / 1000, xy.shape)
            found = np.vstack([found, xy[self.region.stratum_at(xy) >= 0]])
            if len(found) >= self.abundance:
                return found[: self.abundance]
        raise DataError("Too few of the objects fall in the region. Lessen clump_spread.")

    def survey(self, seed: Seed = None) -> RegionSurvey:
        """Draw a population, lay out the design afresh, and run it. `table` is the flat file."""
        rng = generator(seed, fieldwork=True)
        tracks = self.design.lay_out(self.region, rng)  # first, so that a seed fixes the transects
        population = self.populate(rng)
        piece, animal, distance = self._within_reach(population, tracks)
        seen = rng.random(len(piece)) < chance_of_detection(
            distance, self.key, self.scale, self.shape
        )

        lengths = (
            np.ones(len(tracks.shapes)) if tracks.are_points else shapely.length(tracks.shapes)
        )
        labels, strata = (tracks.table[name].to_numpy() for name in ("Transect.Label", "stratum"))
        pieces = pd.DataFrame(
            {"Region.Label": strata, "Sample.Label": labels.astype(int), "Effort": lengths}
        )
        transects = pieces.groupby(
            ["Region.Label", "Sample.Label"], as_index=False, sort=False
        ).sum()
        transects["Area"] = transects["Region.Label"].map(self.region.areas)
        sightings = pd.DataFrame(
            {"Sample.Label": labels[piece[seen]].astype(int), "distance": distance[seen]}
        )
        table = transects.merge(sightings, how="left", on="Sample.Label")
        return RegionSurvey(population, tracks, np.unique(animal[seen]), table)

    def _within_reach(self, population: Array, tracks: "Tracks") -> tuple[Array, Array, Array]:
        """Each pair of a piece of transect and an object that it could find, and their distance."""
        if not len(tracks.shapes):
            return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        tree = shapely.STRtree(shapely.points(population))
        piece, animal = tree.query(tracks.shapes, "dwithin", self.truncation / 1000)
        ends = shapely.get_coordinates(tracks.shapes).reshape(len(tracks.shapes), -1, 2)[piece]
        gap = population[animal] - ends[:, 0]
        own = pd.Index(list(self.region.strata)).get_indexer(tracks.table["stratum"])
        counts = self.region.stratum_at(population[animal]) == own[piece]
        if tracks.are_points:
            km = np.hypot(*gap.T)
        else:  # only what is abreast of the line is recorded
            step = ends[:, 1] - ends[:, 0]
            along = (gap * step).sum(axis=1) / (step**2).sum(axis=1)
            km = np.hypot(*(gap - along[:, None] * step).T)
            counts &= (along >= 0) & (along <= 1)
        return piece[counts], animal[counts], 1000 * km[counts]

    def analyse(self, table: pd.DataFrame, **options: Any) -> Fit:
        """Fit a simulated survey with the true key. `options` are those of `fit`."""
        arguments: Arguments = {
            "transect": self.transect,
            "truncation": self.truncation,
            "key": self.key,
            "adjustment": None,
        }
        units = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}
        arguments = {**arguments, **units, **options}
        return fit(table, **arguments)
