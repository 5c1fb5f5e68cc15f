"""Timing our code, and R's where it is installed."""

import shutil
import subprocess
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def seconds(work: Callable[[], Any], repeats: int = 7) -> float:
    """The median time of a call, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def r_has(package: str) -> bool:
    """Whether R and one of its packages are installed."""
    command = ["Rscript", "-e", f"library({package})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def r_seconds(setup: str, work: str, repeats: int = 1) -> float:
    """The median CPU time of an R expression. `setup` should load and warm up its package."""
    timed = f"sum(system.time(suppressWarnings(suppressMessages({work})))[1:2])"
    script = f"suppressMessages({{{setup}}}); cat('\\n', median(replicate({repeats}, {timed})))"
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


def source(live: bool) -> str:
    """Where R's times came from."""
    return "R run beside" if live else "R's times are recorded ones, from another run"


def ratios(values: list[float]) -> str:
    """The geometric mean and the range of some speed ratios."""
    return (
        f"geometric mean {np.exp(np.mean(np.log(values))):.0f}×, from {min(values):.0f}× to "
        f"{max(values):,.0f}×"
    )
