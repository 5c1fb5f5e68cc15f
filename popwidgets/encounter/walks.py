"""Walking strips across a mapped community."""

import numpy as np
import pandas as pd

from popwidgets import spatial
from popwidgets.errors import DataError, number, whole
from popwidgets.replicates import Seed, generator


def walk(
    stems: spatial.StemMap, width: float, *, transects: int = 1, seed: Seed = None
) -> pd.DataFrame:
    """The individuals met in parallel west-to-east strips, as a table for `index`.

    The map is cut into equal bands, each with one strip at a random height, so that no two overlap.
    `attrs["centres"]` holds their y values. Individuals abreast are met in random order.
    """
    if stems.species is None:
        raise DataError("The map has no species.")
    rng, band = (
        generator(seed, fieldwork=True),
        stems.window.height / whole("transects", transects, 1, 100_000),
    )
    if number("width", width) > band:
        raise DataError(
            f"{transects} strips of width {width:g} would overlap. Use fewer, or narrower."
        )
    centres = (
        stems.window.bottom
        + band * np.arange(transects)
        + rng.uniform(width / 2, band - width / 2, transects)
    )
    met = spatial.strips(stems, centres, width).rename(columns={"position": "x"})
    met = met.iloc[np.lexsort([rng.random(len(met)), met["x"], met["transect"]])].reset_index(
        drop=True
    )
    met.attrs = {"centres": centres.tolist(), "width": width}
    return met
