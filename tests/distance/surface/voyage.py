"""A survey as a GPS records it, from a known population."""

import json

import numpy as np
import pandas as pd
import shapely

from popwidgets import geography

POPULATION = 6000


def voyage(folder):
    """Write the region, the tracks and the sightings. Animals grow commoner towards the east."""
    strata = {"west": shapely.box(-9, 56.7, -8, 57.3), "east": shapely.box(-8, 56.7, -7, 57.3)}
    features = [
        {"type": "Feature", "properties": {"stratum": name}, "geometry": shape.__geo_interface__}
        for name, shape in strata.items()
    ]
    files = {"region": folder / "area.geojson", "sightings": folder / "whales.csv"}
    files["region"].write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    region = geography.read_region(files["region"])
    tracks = geography.Design(spacing=5).lay_out(region, seed=1)
    files["tracks"] = tracks.export(folder / "cruise.gpx")

    rng = np.random.default_rng(1)
    lon, lat = -9 + 2 * np.sqrt(rng.random(POPULATION)), rng.uniform(56.7, 57.3, POPULATION)
    animals = region.place(pd.DataFrame({"lon": lon, "lat": lat}))
    xy = animals[["x", "y"]].to_numpy()
    metres = 1000 * shapely.distance(shapely.points(xy), shapely.union_all(tracks.shapes))
    is_seen = (metres < 1100) & (rng.random(POPULATION) < np.exp(-0.5 * (metres / 500) ** 2))
    seen = pd.DataFrame({"lon": lon, "lat": lat, "distance (m)": metres.round()})[is_seen]
    seen.to_csv(files["sightings"], index=False)
    return files | {"animals": xy}
