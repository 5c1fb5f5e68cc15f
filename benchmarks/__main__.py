"""Run the benchmarks: `python -m benchmarks`, or name some, as in `python -m benchmarks fits`."""

import os
import sys
import warnings

from benchmarks import estimators, latency, robust, scale, surfaces
from popwidgets import PopwidgetsWarning

ALL = [
    estimators.fits,
    estimators.bootstraps,
    estimators.regressions,
    estimators.patterns,
    surfaces.surfaces,
    surfaces.large_surfaces,
    latency.panels,
    scale.reports,
    scale.large,
    scale.papers,
    robust.robust,
]

if __name__ == "__main__":
    os.environ["POPWIDGETS_PROGRESS"] = "0"
    warnings.simplefilter("ignore", PopwidgetsWarning)
    by_name = {benchmark.__name__: benchmark for benchmark in ALL}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. There are {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        print(f"\n== {name}: {by_name[name].__doc__}", flush=True)
        by_name[name]()
