"""Try `ktree`'s robust estimator against COM on real maps, none of which it was fitted to.

Prints the table in docs/ktree.md. Maps that are not at hand are left out, and named.
"""

import io
import subprocess

import pandas as pd

from benchmarks.timing import r_has
from popwidgets import datasets, ktree
from popwidgets.spatial import StemMap, Window

STANDS = ("longleaf", "lansing", "scbi", "big_woods", "luquillo", "paracou", "allogny")
# Each with the metres in its unit of length. The redwoods' is approximate.
_LATER = {
    "waka": 1,
    "spruces": 1,
    "swedishpines": 0.1,
    "finpines": 1,
    "ponderosa": 1,
    "japanesepines": 5.7,
    "redwoodfull": 40,
}


def real_maps() -> tuple[dict[str, StemMap], dict[str, StemMap]]:
    """Whole stands; and bei with each mixed stand's five commonest species of 300 stems or more."""
    print("Not at hand:", [name for name in STANDS if not datasets.at_hand(name)] or "none")
    stands = {n: StemMap.from_table(datasets.load(n)) for n in STANDS if datasets.at_hand(n)}
    single = {"bei": StemMap.from_table(datasets.load("bei"))}
    for name, stems in stands.items():
        counts = pd.Series(stems.species).value_counts()
        for species in counts[counts >= 300].index[:5]:
            single[f"{name}: {species}"] = stems.select(stems.species == species)
    return stands, single


def later_maps() -> dict[str, StemMap]:
    """Small stands from R's spatstat.data that played no part in choosing robust's form."""
    maps = {}
    for name, metres in _LATER.items() if r_has("spatstat.data") else ():
        script = (
            f"X <- spatstat.data::{name}; w <- X$window; write.csv(data.frame(x=X$x - w$xrange[1], "
            "y=X$y - w$yrange[1], width=diff(w$xrange), height=diff(w$yrange)))"
        )
        text = subprocess.run(["Rscript", "-e", script], capture_output=True, check=True).stdout
        table = pd.read_csv(io.BytesIO(text)) * metres
        maps[name] = StemMap.from_table(table, Window(table["width"][0], table["height"][0]))
    return maps


def measure(maps: dict[str, StemMap]) -> pd.DataFrame:
    """Means over k = 4, 6, 8 and n = 10, 20, 30 on a torus; coverage is at k = 6."""
    at_six = [(6, n) for n in (10, 20, 30)]
    table = ktree.study(
        maps,
        estimators=["com", "robust"],
        intervals=at_six,
        interval="normal",
        replicates=10_000,
        seed=1,
        workers=2,
    )
    table = table.assign(bias=table["bias"].abs(), coverage=100 * table["coverage"])
    return table[["bias", "rrmse", "coverage"]].groupby(["forest", "estimator"]).mean().unstack()


def robust() -> None:
    """The accuracy of robust and COM on real maps."""
    titles = ("Stand maps", "Single-species maps", "Later maps")
    for title, maps in zip(titles, (*real_maps(), later_maps()), strict=True):
        if not maps:
            print(f"\n{title}: left out, for want of R's spatstat.data.")
            continue
        table = measure(maps)
        table.loc[f"Mean of {len(table)}"] = table.mean()
        print(f"\n{title}\n{table.round(2).to_string()}")
