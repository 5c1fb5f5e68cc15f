"""The report on a density surface."""

import json

import pandas as pd
import pytest

from popwidgets import datasets, distance, reports
from tests.distance.surface.voyage import voyage
from tests.support import run


def test_the_command_writes_the_page_the_estimates_and_the_map(tmp_path):
    words = ["-p", "formula", "s(depth)", "-p", "species", "porpoises", "-p", "level", "0.9"]
    assert run("report", "surface", "dataset:coast", *words, "-o", tmp_path).exit_code == 0
    folder, mapped = tmp_path / "coast", distance.analyse_surface("coast", formula="s(depth)")
    total = mapped.estimates.loc["Total", "estimate"]
    assert pd.read_csv(folder / "estimates.csv")["estimate"].item() == pytest.approx(total)
    assert len(json.loads((folder / "map.geojson").read_text())["features"]) == len(mapped.cells)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Density map of porpoises" in page and "Miller, D. L., Burt" in page
    assert "90% interval" in page and "95%" not in page
    assert "nearest trees" not in page  # the other meaning of k


def test_a_question_about_the_geometry_makes_it_provisional(tmp_path):
    files = voyage(tmp_path)
    seen = pd.read_csv(files["sightings"]).rename(columns={"lon": "lat", "lat": "lon"})
    seen.to_csv(files["sightings"], index=False)
    words = [files["sightings"], "-p", "tracks", files["tracks"], "-p", "region", files["region"]]
    assert "-p swap true" in run("check", "surface", *words).output
    assert "no open questions" in run("check", "surface", *words, "-p", "swap", "true").output
    assert run("report", "surface", *words, "--strict", "-o", tmp_path / "out").exit_code == 1
    assert "Provisional." in (tmp_path / "out/whales/report.html").read_text(encoding="utf-8")


def test_parts_of_the_sightings_get_all_the_effort_only_if_that_is_said(tmp_path):
    seen = datasets.load("coast")
    seen.assign(kind=seen["object"] % 2).to_csv(tmp_path / "seen.csv", index=False)
    given = {part: datasets.path(f"coast_{part}") for part in ("segments", "grid")}
    given |= seen.attrs["units"] | {"key": "hn"}
    arguments = ("surface", [tmp_path / "seen.csv"], given, tmp_path / "out")
    (refused,) = reports.run(*arguments, split="kind")
    assert "--shared-effort" in refused.error
    outcomes = reports.run(*arguments, split="kind", own_effort=False)
    totals = [pd.read_csv(one.folder / "estimates.csv")["estimate"].item() for one in outcomes]
    whole = distance.analyse_surface("coast", key="hn").estimates["estimate"].item()
    assert sum(totals) == pytest.approx(whole, rel=0.05)
