"""Run the calibration studies, and print the tables of docs/calibration.md."""

import argparse
import importlib
import math

import pandas as pd

from calibration.study import run

METHODS = ("distance", "surfaces", "ktree", "hidden", "encounter")


def _shown(value: float | None, is_share: bool) -> str:
    if value is None or pd.isna(value):
        return ""
    return f"{value:.1%}" if is_share else f"{value:.3g}"


def main() -> None:
    """Print a Markdown row for each measure of each study that the command line asks for."""
    parser = argparse.ArgumentParser(prog="python -m calibration", description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS, help=", ".join(METHODS))
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--only", default="", help="run the settings whose names hold this text")
    arguments = parser.parse_args()
    for method in arguments.methods:
        module = importlib.import_module(f"calibration.{method}")
        print(f"\n{method}\n\n| Setting | Measure | Nominal | Measured | Trials |")
        print("|---|---|---|---|---|")
        for setting, trial in module.STUDIES.items():
            if arguments.only not in setting:
                continue
            label = setting
            trials = arguments.trials
            if setting in getattr(module, "SLOW", ()):
                trials = math.ceil(0.3 * trials)
            for measure, row in run(setting, trial, trials).iterrows():
                figures = [_shown(row[name], row["is_share"]) for name in ("nominal", "measured")]
                cells = [label, str(measure), *figures, f"{row['trials']:,}"]
                print(f"| {' | '.join(cells)} |", flush=True)
                label = ""


if __name__ == "__main__":
    main()
