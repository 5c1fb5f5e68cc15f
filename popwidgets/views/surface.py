"""What a panel and a report show of a density surface."""

from collections.abc import Iterable

import pandas as pd

from popwidgets import charts
from popwidgets.common.display import Block, Heading
from popwidgets.common.estimates import COLUMNS
from popwidgets.distance import SurfaceAnalysis
from popwidgets.views.figures import Figure, figure


def _per_km2(mapped: SurfaceAnalysis) -> tuple[float, str]:
    """What to multiply densities by, and their unit then. Nobody thinks in dolphins per m²."""
    unit = mapped.density.unit
    return (1e6, unit.replace("m²", "km²")) if unit.endswith(" per m²") else (1.0, unit)


def estimates(mapped: SurfaceAnalysis) -> list[Block]:
    """The abundance and the density in each part of the region."""
    factor, unit = _per_km2(mapped)
    total, rows = mapped.estimates, pd.DataFrame(mapped.density)[list(COLUMNS)]
    area = f"area ({unit.rpartition(' per ')[2]})"
    number = pd.DataFrame(total)[list(COLUMNS)].assign(
        **{area: total["area"] / factor},
        extrapolated=[f"{share:.0%}" for share in total["extrapolated"]],
    )
    density = (rows * factor).assign(cv=rows["cv"])
    return [
        Heading(total.unit.capitalize()),
        number,
        *total.notes,
        Heading(unit.capitalize()),
        density,
    ]


def figures(mapped: SurfaceAnalysis) -> list[Figure]:
    """The abundance, and the mean density."""
    total, density = mapped.estimates, mapped.density
    factor, unit = _per_km2(mapped)
    return [
        figure("Abundance", total.iloc[-1], total.level, mapped.surface.things),
        figure("Mean density", density.iloc[-1] * factor, density.level, unit),
    ]


def density_map(mapped: SurfaceAnalysis, side: float = charts.maps.SIDE) -> list[Block]:
    """The map of density, if the cells have positions."""
    factor, unit = _per_km2(mapped)
    cells = mapped.cells.assign(density=mapped.cells["density"] * factor)
    if charts.maps.positions(cells) is None:
        return ["The grid has no columns x and y, so there is no map."]
    return [charts.maps.cells(cells, title=unit.capitalize(), region=mapped.region, side=side)]


def cv_map(mapped: SurfaceAnalysis, side: float = charts.maps.SIDE) -> list[Block]:
    """How uncertain each cell is, if the cells have positions."""
    if charts.maps.positions(mapped.cells) is None:
        return []
    title = "CV of each cell's density"
    return [charts.maps.cells(mapped.cells, "cv", title=title, region=mapped.region, side=side)]


def how_to_read(mapped: SurfaceAnalysis) -> str:
    """What a map does and does not show."""
    trend = "The map is a smooth trend: peaks are flattened, and things may clump about it."
    if not mapped.cells["extrapolated"].any():
        return trend
    share = mapped.estimates["extrapolated"].iloc[-1]
    return f"{trend} Dots mark cells beyond what was surveyed, which hold {share:.0%} of the total."


def effects(mapped: SurfaceAnalysis) -> list[Block]:
    """Each smooth's effect, and the linear terms."""
    surface = mapped.surface
    blocks: list[Block] = [charts.surface.effect(surface, s.name) for s in surface.terms.smooths]
    if blocks:
        blocks.append("Each effect multiplies the density, with the other terms held still.")
    return [*blocks, surface.coefficients]


def checks(mapped: SurfaceAnalysis) -> Iterable[Block]:
    """Where things were seen, the residuals, and the tables that test the surface."""
    surface = mapped.surface
    if charts.maps.positions(mapped.segments) is not None:
        yield charts.maps.sightings(mapped.segments, region=mapped.region, side=300)
    yield charts.surface.checks(surface)
    yield (
        f"The surface has {surface.edf:.1f} effective degrees of freedom (edf), and explains "
        f"{surface.deviance_explained:.0%} of the deviance. Family: {surface.family_in_words}. A "
        "smooth needs a larger k if its edf is near k and its k index is below 1, with a small p."
    )
    yield surface.checks()
