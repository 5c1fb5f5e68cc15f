"""Write the small example files in data/examples, from fixed seeds."""

import numpy as np
import pandas as pd
from scipy.special import expit

from popwidgets import datasets, distance, encounter, spatial
from popwidgets.common.resources import DATA


def lines_species(rng: np.random.Generator) -> pd.DataFrame:
    """900 robins, 1,500 wrens and 400 tits on 50 km²; one sighting in eight is unidentified."""
    tables = []
    for name, abundance, scale in (("robin", 900, 45), ("wren", 1500, 55), ("tit", 400, 35)):
        plan = distance.Plan(abundance=abundance, scale=scale, truncation=110, transects=20)
        tables.append(plan.survey(rng).table.dropna().assign(species=name))
    table = pd.concat(tables, ignore_index=True).sort_values("Sample.Label", kind="stable")
    return table.assign(species=table["species"].mask(rng.random(len(table)) < 1 / 8, "unknown"))


def two_observers(rng: np.random.Generator) -> pd.DataFrame:
    """900 groups on 6 km², of which the strips cover 40%. Each observer misses some on the line."""
    n = rng.binomial(900, 0.4)
    groups = pd.DataFrame({"Area": 6, "Sample.Label": np.sort(rng.integers(1, 13, n)), "Effort": 1})
    groups = groups.assign(distance=rng.uniform(0, 100, n), size=1 + rng.poisson(1, n))
    groups = groups.assign(sex=rng.integers(2, size=n), exposure=rng.integers(2, size=n))
    chance = expit(0.6 - 0.035 * groups["distance"] + 0.5 * groups["sex"] + groups["exposure"])
    seen = rng.random((2, n)) < chance.to_numpy()
    rows = [
        groups.assign(observer=i + 1, detected=seen[i].astype(int))[seen.any(axis=0)]
        for i in (0, 1)
    ]
    table = pd.concat(rows).sort_index(kind="stable")
    return table.assign(object=pd.factorize(table.index)[0] + 1)


def deer_sheet(rng: np.random.Generator) -> pd.DataFrame:
    """As a field sheet: 600 groups of 2.5 deer on average, in herds, on 5,000 ha."""
    plan = distance.Plan(abundance=600, clump_size=40, transects=24, scale=50, truncation=120)
    table = plan.survey(rng).table
    seen = table["distance"].notna()
    columns = {
        "Wood": "Oakwood",
        "Area (ha)": 5000,
        "Line": table["Sample.Label"],
        "Length (km)": 5,
        "Perp dist (m)": table["distance"].round(),
        "Number": pd.Series(1 + rng.poisson(1.5, len(table))).where(seen),
    }
    return pd.DataFrame(columns).convert_dtypes()


def captures(rng: np.random.Generator) -> pd.DataFrame:
    """1,200 units, of which men and the young are seen more often."""
    units = pd.DataFrame(
        {
            "gender": rng.choice(["female", "male"], 1200),
            "age": rng.choice(["older", "young"], 1200),
        }
    )
    rate = np.exp(-0.4 + 0.7 * (units["gender"] == "male") + 0.5 * (units["age"] == "young"))
    return units.assign(capture=rng.poisson(rate * rng.gamma(3, 1 / 3, 1200))).query("capture > 0")


def abundances(rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(
        {"species": np.arange(1, 501), "count": np.ceil(rng.lognormal(2, 1.2, 500)).astype(int)}
    )


def longleaf_points(rng: np.random.Generator) -> pd.DataFrame:
    stems = spatial.StemMap.from_table(datasets.load("longleaf"))
    r = spatial.nearest(stems, spatial.random_points(stems, 25, seed=rng), 6, torus=True)
    return pd.DataFrame({"point": np.repeat(np.arange(1, 26), 6), "distance": r.ravel()})


def lansing_walks(rng: np.random.Generator) -> pd.DataFrame:
    met = encounter.walk(
        spatial.StemMap.from_table(datasets.load("lansing")), 6, transects=4, seed=rng
    )
    return met.assign(position=met.groupby("transect").cumcount() + 1)[
        ["transect", "position", "species"]
    ]


if __name__ == "__main__":
    for make in (
        lines_species,
        two_observers,
        deer_sheet,
        captures,
        abundances,
        longleaf_points,
        lansing_walks,
    ):
        file = DATA / "examples" / f"{make.__name__}.csv"
        make(np.random.default_rng(1)).round(2).to_csv(file, index=False, lineterminator="\n")
