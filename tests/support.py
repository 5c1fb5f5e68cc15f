"""Data and small tools that several test files use."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from popwidgets import cli, datasets, distance

ROOT = Path(__file__).parent.parent
METRIC = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}


def load(name):
    """A data set, or a skip that names it."""
    name = name.removesuffix(".csv")
    if not datasets.at_hand(name):
        pytest.skip(f"needs the data set {name}; set POPWIDGETS_DATA")
    return datasets.load(name)


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def fit(table, **options):
    """A half-normal fit of one of the simulated surveys."""
    return distance.fit(table, **{"truncation": 80, "adjustment": None, **METRIC, **options})


def total(table, column="estimate"):
    return table.loc["Total", column]


def run(*words):
    """The command line, run in this process."""
    return CliRunner().invoke(cli.main, [str(word) for word in words], catch_exceptions=False)
