"""Panels, driven from code."""

import re
import shlex
import threading

import pandas as pd
import pytest
from pytest import approx

from popwidgets import DataError, hidden, panels, replicates
from tests.panels.support import User
from tests.support import fit, load, run, total

ALL = [name for name in panels.__all__ if name != "Panel"]


@pytest.mark.parametrize("name", ALL)
def test_every_choice_gives_a_result_or_a_plain_message(name):
    panel = getattr(panels, name)()
    assert panel.result is not None and not panel.message
    slow = ("bootstrap", "surveys", "forests", "replicates")
    for key, control in panel.controls.items():
        if (
            type(control).__name__ == "Dropdown"
            and not key.startswith("column")
            and key not in slow
            and "unit" not in key
        ):
            start = control.index
            for index in [*range(min(len(control.options), 11)), start]:
                control.index = index
                assert "Unexpected" not in panel.message, (key, index)


def test_a_bad_setting_keeps_the_last_good_result():
    panel = panels.DistanceAnalysis(truncation=80, key="hr", adjustment=None)
    good = panel.result
    assert total(good.estimates) == approx(total(fit(load("lines"), key="hr").abundance()))
    panel.controls["truncation"].value = "-5"
    assert "truncation must be" in panel.message and panel.result is good
    panel.set(truncation=80, key="hn")
    assert not panel.message and [one.name for one in panel.tried] == ["hazard-rate", "half-normal"]
    panel.set(truncation=70)
    assert len(panel.tried) == 1
    with pytest.raises(DataError, match="no control 'width'"):
        panel.set(width=3)


def european(name, **renames):
    return load(name).rename(columns=renames).to_csv(index=False, sep=";", decimal=",").encode()


@pytest.mark.parametrize(
    ("kind", "data", "renames", "settings"),
    [
        (
            panels.DistanceAnalysis,
            "lines_groups",
            {"distance": "Perp dist"},
            {
                "column distance": "Perp dist",
                "truncation": "5%",
                "covariates": ("wind",),
                "adjustment": None,
                "multipliers": "rate: 2 0.1",
                "bootstrap": 199,
                "seed": 7,
                "distance_unit": "m",
                "effort_unit": "km",
                "area_unit": "ha",
            },
        ),
        (
            panels.DistanceAnalysis,
            "two_observers",
            {},
            {"configuration": "trial", "by": "sex", "contrast": "0; 1", "level": 0.9},
        ),
        (
            panels.KTreeAnalysis,
            "longleaf_points",
            {"point": "Nr"},
            {"column point": "Nr", "unit": "ft", "per": "m2", "k": 5},
        ),
        (panels.HiddenAnalysis, "captures", {}, {"covariates": ("gender",), "interval": "normal"}),
        (
            panels.EncounterAnalysis,
            "lansing_walks",
            {"species": "Art"},
            {"column species": "Art", "concatenate": True},
        ),
    ],
)
def test_the_shown_code_repeats_the_panel(kind, data, renames, settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my file.csv").write_bytes(european(data, **renames))
    panel = kind()
    panel.upload("my file.csv", european(data, **renames))
    panel.set(**settings)
    assert not panel.message
    columns, scope = ["estimate", "se", "lower", "upper"], {}
    expected = approx(panel.estimates(panel.result)[columns].to_numpy(), nan_ok=True)
    exec(panel.python, scope)
    assert panel.estimates(scope["result"])[columns].to_numpy() == expected
    assert run(*shlex.split(panel.command)[1:]).exit_code == 0
    assert pd.read_csv("reports/my_file/estimates.csv")[columns].to_numpy() == expected


@pytest.mark.parametrize(
    "kind",
    [
        panels.DistanceAnalysis,
        panels.KTreeAnalysis,
        panels.HiddenAnalysis,
        panels.EncounterAnalysis,
    ],
)
def test_the_example_file_can_be_uploaded(kind):
    panel = kind()
    before = panel.estimates(panel.result)["cv"].to_numpy()
    user = User(panel)
    user.open("Your table")
    user.press("Download an example file")
    panel.upload(*user.downloads[-1])
    assert not panel.message and panel.estimates(panel.result)["cv"].to_numpy() == approx(
        before, nan_ok=True
    )


@pytest.mark.parametrize(
    "text", ["1 40\n2 20\n3 9", "1: 40\n2: 20\n3: 9", "count,frequency\n1,40\n2,20\n3,9"]
)
def test_pasted_frequencies(text):
    assert panels.HiddenAnalysis(paste=text).result.equals(hidden.estimate({1: 40, 2: 20, 3: 9}))


@pytest.mark.parametrize(
    "text", ["AABBC", "a a b b c", "red oak, red oak, ash, ash, elm", "species\nA\nA\nB\nB\nC"]
)
def test_pasted_sequences(text):
    assert panels.EncounterAnalysis(paste=text).result.v == 0.5


def test_labels_are_escaped():
    panel = panels.EncounterAnalysis(
        pd.DataFrame({"species": ["<b id=x>", "<b id=x>", "a"], "<i id=y>": 1})
    )
    user, shown = User(panel), panel.picture()["text/html"]
    for tab in user.tabs:
        user.open(tab)
        shown += user.html
    assert "&lt;b id=x&gt;" in shown and not re.search("<b id|<i id", shown)


def test_stale_updates_are_dropped():
    started, release, finished = threading.Event(), threading.Event(), []

    class Slow(panels.DetectionShapes):
        def compute(self, settings):
            if settings["scale"] == 0.5:
                started.set()
                replicates.run(lambda *_: release.wait(30), 5, seed=1, chunk=1)
            finished.append(settings["scale"])
            return super().compute(settings)

    panel = Slow()
    panel.controls["scale"].set_state({"value": 0.5})  # as the browser does
    assert started.wait(30)
    for value in (0.6, 0.7, 0.8):
        panel.controls["scale"].set_state({"value": value})
    release.set()
    assert panel.result is not None and finished == [0.4, 0.8]
