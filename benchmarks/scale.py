"""Time and memory on large inputs, and for the paper notebooks."""

import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.timing import seconds
from popwidgets import datasets, distance, encounter, hidden, ktree, read_table, spatial


def watched(*words: str) -> tuple[str, float, float]:
    """A Python command's output, its time, and the peak GB of it and all its child processes."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen([sys.executable, *words], stdout=output)
        while process.poll() is None:
            try:
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(True)])
                )
            except psutil.Error:
                continue
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, words)
        output.seek(0)
        return output.read().strip(), time.perf_counter() - start, peak / 1e9


def survey(n: int) -> pd.DataFrame:
    """n detections on 200 lines, each with its own value of a covariate."""
    rng = np.random.default_rng(1)
    wind = rng.random(n)
    columns = {"Area": 1e6, "Sample.Label": rng.integers(200, size=n), "Effort": 1e3, "wind": wind}
    return pd.DataFrame(columns | {"distance": np.abs(rng.normal(0, np.exp(3 + wind)))})


def one_fit(n: int, key: str) -> None:
    table = survey(n)
    distance.fit(survey(300), formula="~wind")
    start = time.perf_counter()
    distance.fit(table, key=key, truncation=150, formula="~wind").abundance()
    print(f"{time.perf_counter() - start:.2f} s")


def large() -> None:
    """Many detections, rows, individuals and stems."""
    for key, n in product(("hn", "hr"), (10**4, 10**5, 10**6)):
        taken, _, memory = watched(
            "-c", f"from benchmarks.scale import one_fit; one_fit({n}, {key!r})"
        )
        print(f"{n:,} detections, {key} with a continuous covariate: {taken}, {memory:.2f} GB")
    with tempfile.TemporaryDirectory() as folder:
        for n in (10**5, 10**6):
            survey(n).round(2).to_csv(
                file := Path(folder) / "survey.csv", index=False, sep=";", decimal=","
            )
            print(f"Reading {n:,} rows: {seconds(partial(read_table, file), 1):.1f} s")
    codes = encounter.simulate(np.ones(200), 0.4, 10**7, seed=1)[0]
    names = np.array([f"species {i}" for i in range(200)], object)[codes]
    times = [seconds(partial(encounter.index, species), 3) for species in (codes, names)]
    print(f"Encounter index of ten million: {times[0]:.1f} s as numbers, {times[1]:.1f} s as names")
    forest = {"": spatial.poisson(spatial.Window(1000, 500), 0.74, seed=1)}
    work = partial(ktree.study, forest, k=range(3, 9), intervals=[(6, 10)], seed=1)
    print(f"k-tree study on a 370,000-stem map: {seconds(work, 1):.1f} s")


def reports() -> None:
    """`popwidgets report distance` on one file and on ten, each the median of three runs."""
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"survey-{number}.csv")) for number in range(10)]
        for file in files:
            datasets.load("lines").to_csv(file, index=False)
        units = "-p distance_unit m -p effort_unit km -p area_unit km2"
        times = {}
        for count, workers in [(1, 1), (10, 1), (10, 2)]:
            words = ["-m", "popwidgets", "report", "distance", *files[:count], *units.split()]
            words += ["--workers", str(workers), "-o"]
            runs = [watched(*words, tempfile.mkdtemp(dir=folder))[1] for _ in range(3)]
            times[count, workers] = taken = statistics.median(runs)
            print(f"{count} with {workers} at once: {taken:.1f} s, {taken / times[1, 1]:.2f} × one")


def papers() -> None:
    """The papers' simulations, and all four notebooks at their full size."""
    settings = product((250, 500, 1000, 2000), (1, 3, 5), (1, 1.25, 1.5, 2))
    grid = {(n, mu, s): (n, hidden.negative_binomial(mu, s)) for n, mu, s in settings}
    print(
        "Hidden-population Table 1, one core: "
        f"{seconds(partial(hidden.study, grid, seed=1), 1):.1f} s"
    )
    with tempfile.TemporaryDirectory() as folder:
        for chosen in (["ktree"], []):
            _, taken, memory = watched("-m", "popwidgets", "reproduce", *chosen, "-o", folder)
            print(f"popwidgets reproduce {' '.join(chosen)}: {taken:.0f} s, {memory:.2f} GB")
    print(f"popwidgets --help: {watched('-m', 'popwidgets', '--help')[1]:.1f} s")
