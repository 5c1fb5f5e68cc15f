"""Try `ktree`'s robust estimator against COM on real maps, none of which it was fitted to.

Prints the table in docs/ktree.md. Maps that are not at hand are left out, and named.
"""

import pandas as pd

from popwidgets import datasets, ktree
from popwidgets.spatial import StemMap

STANDS = ("longleaf", "lansing", "scbi", "big_woods", "luquillo", "paracou", "allogny")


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
    for title, maps in zip(("Stand maps", "Single-species maps"), real_maps(), strict=True):
        table = measure(maps)
        table.loc[f"Mean of {len(table)}"] = table.mean()
        print(f"\n{title}\n{table.round(2).to_string()}")
