"""From a survey's files to its map in one call."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

from popwidgets import AssumptionWarning, DataError, QuestionWarning, datasets, distance, geography
from popwidgets.errors import collect_doubts
from tests.distance.surface.voyage import POPULATION, voyage

UNITS = {"distance_unit": "m", "effort_unit": "km", "area_unit": "km2"}
MODEL = {"key": "hn", "adjustment": None, "truncation": 1100}


def total(mapped):
    return mapped.estimates.loc["Total", "estimate"]


def coast(**changes):
    parts = {part: datasets.load(f"coast_{part}") for part in ("segments", "grid")}
    seen = pd.DataFrame(datasets.load("coast").to_dict("list"))  # with nothing in its attrs
    return distance.read_spatial(changes.pop("seen", seen), **parts | changes)


@pytest.fixture(scope="module")
def by_steps():
    fit = distance.fit(datasets.load("coast"), **MODEL, **UNITS)
    surface = distance.density_surface(fit, datasets.load("coast_segments"))
    return surface.abundance(datasets.load("coast_grid")).loc["Total", "estimate"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return voyage(tmp_path_factory.mktemp("voyage"))


def test_one_call_equals_the_steps(by_steps):
    assert total(distance.analyse_surface("coast", **MODEL)) == pytest.approx(by_steps)
    assert total(distance.analyse_surface(coast(), **MODEL, **UNITS)) == pytest.approx(by_steps)


def test_a_region_can_stand_for_the_grid(by_steps):
    survey = coast(grid=None, region=datasets.path("coast_region"))
    assert total(distance.analyse_surface(survey, **MODEL, **UNITS)) == pytest.approx(
        by_steps, 2e-3
    )


def test_units_are_never_guessed():
    with pytest.raises(DataError, match="distance_unit='m', effort_unit='km', area_unit='km2'"):
        distance.analyse_surface(coast())


def test_units_come_from_the_headers_of_a_workbook(tmp_path, by_steps):
    segments, grid = datasets.load("coast_segments"), datasets.load("coast_grid")
    sheets = {
        "seen": datasets.load("coast").rename(columns={"distance": "distance (m)"}),
        "legs": segments.assign(**{"Effort (m)": 1000 * segments.pop("Effort")}),
        "cells": grid.assign(**{"area (ha)": 100 * grid.pop("Area")}),
    }
    with pd.ExcelWriter(tmp_path / "all.xlsx") as workbook:
        for name, table in sheets.items():
            table.to_excel(workbook, sheet_name=name, index=False)
    parts = {"sheet": "seen", "segments": "legs", "grid": "cells"}
    mapped = distance.analyse_surface(
        distance.read_spatial(tmp_path / "all.xlsx", **parts), **MODEL
    )
    assert total(mapped) == pytest.approx(by_steps, rel=1e-4)
    assert mapped.density.unit == "individuals per ha"


def test_a_data_set_of_points_is_known_to_be_one():
    mapped = distance.analyse_surface("heath", key="hn")
    truth = (mapped.cells["true_density"] * mapped.cells["Area"]).sum()
    assert mapped.estimates.loc["Total", "lower"] < truth < mapped.estimates.loc["Total", "upper"]


@pytest.mark.parametrize(("covariate", "response"), [("~beaufort", "count"), ("~size", "ht")])
def test_the_response_follows_what_detection_depends_on(covariate, response):
    mapped = distance.analyse_surface("coast", detection_formula=covariate, **MODEL)
    assert mapped.surface.response == response


def test_some_rows_of_the_sightings_keep_all_the_effort():
    survey, flat = coast(), {"formula": "1", "family": "poisson", "key": "unif", "adjustment": None}
    halves = [survey[survey["object"] % 2 == odd] for odd in (0, 1)]
    with collect_doubts():
        totals = [
            total(distance.analyse_surface(rows, truncation=500, **flat, **UNITS))
            for rows in (survey, *halves)
        ]
    assert totals[0] == pytest.approx(totals[1] + totals[2])


@pytest.mark.parametrize(
    ("changes", "options", "said"),
    [
        ({"segments": None}, {}, "also needs the effort"),
        ({"grid": None}, {}, "also needs the area to map"),
        ({"tracks": "a.gpx"}, {}, "not both"),
        ({"segments": None, "tracks": "a.gpx"}, {}, "outline in which the tracks lie"),
        ({"segments": "absent.csv"}, {}, "absent.csv"),
        ({}, {"cell": 2}, "has a grid with its own cells"),
        ({}, {"segment_length": 2}, "has its segments already"),
    ],
)
def test_what_is_missing_or_has_no_meaning_is_refused(changes, options, said):
    with pytest.raises(DataError, match=said):
        distance.analyse_surface(coast(**changes), **MODEL, **UNITS, **options)


def test_segments_in_another_system_than_the_region_are_refused():
    segments = datasets.load("coast_segments").eval("x = 500000 + 1000 * x")
    survey = coast(segments=segments, grid=None, region=datasets.path("coast_region"))
    with pytest.raises(DataError, match="not in one place"), collect_doubts():
        distance.analyse_surface(survey, **MODEL, **UNITS)


def from_gps(files, seen=None, **options):
    parts = {
        "tracks": files["tracks"],
        "region": files["region"],
        "grid": options.pop("grid", None),
    }
    survey = distance.read_spatial(files["sightings"] if seen is None else seen, **parts)
    return distance.analyse_surface(survey, **MODEL, **options)


def test_gps_files_give_the_true_population_and_where_it_is(files):
    mapped = from_gps(files)
    assert mapped.reading.questions == () and mapped.warnings == ()
    assert list(mapped.estimates.index) == ["east", "west", "Total"]
    assert total(mapped) == pytest.approx(POPULATION, rel=0.1)
    true_in_each = np.bincount(mapped.region.stratum_at(files["animals"]))[::-1]
    assert mapped.estimates["estimate"].to_numpy()[:2] == pytest.approx(true_in_each, rel=0.15)


def test_a_flat_surface_from_gps_files_is_the_plain_estimate(files):
    mapped = from_gps(files, formula="1", family="quasipoisson", area_unit="ha")
    fit, region = mapped.detection.fit, mapped.region
    km = geography.read_tracks(files["tracks"], region).effort
    assert total(mapped) == pytest.approx(region.area * fit.n / (2 * 1.1 * km * fit.p), rel=1e-4)


def test_covariates_pass_to_the_nearest_segments_and_cells(files):
    places = geography.read_region(files["region"]).grid(1)[["longitude", "latitude"]]
    mapped = from_gps(files, grid=places.assign(east=places["longitude"]), formula="s(east)")
    for table in (mapped.cells, mapped.segments):
        assert table["east"].to_numpy() == pytest.approx(table["longitude"].to_numpy(), abs=0.02)


def test_swapped_and_far_sightings_are_questions_that_a_setting_settles(files):
    seen = pd.read_csv(files["sightings"])
    swapped = seen.rename(columns={"lon": "lat", "lat": "lon"})
    with pytest.warns(QuestionWarning, match="swapped"):
        (question,) = from_gps(files, swapped).reading.questions
    settled = from_gps(files, swapped, **question.choices[0].settings)
    assert total(settled) == total(from_gps(files)) and not settled.reading.questions

    seen.loc[0, "lat"] += 1.5
    with collect_doubts():
        (question,) = from_gps(files, seen).reading.questions
        dropped = from_gps(files, seen, far="drop")
    assert "from any track" in question.noticed
    assert dropped.detection.fit.n == len(seen) - 1 and not dropped.reading.questions


def test_the_exported_cells_cover_the_region(files, tmp_path):
    mapped = from_gps(files)
    features = json.loads(mapped.export(tmp_path / "map.geojson").read_text())["features"]
    assert sum(one["properties"]["abundance"] for one in features) == pytest.approx(total(mapped))
    square_degrees = sum(shapely.geometry.shape(one["geometry"]).area for one in features)
    assert square_degrees == pytest.approx(2 * 0.6, rel=1e-3)


def with_tracks(files, seen):
    return distance.read_spatial(seen, tracks=files["tracks"], region=files["region"])


def test_a_named_column_of_distances_has_its_own_unit_or_none(files):
    seen = pd.read_csv(files["sightings"])
    km = seen.pop("distance (m)") / 1000
    survey = with_tracks(files, seen.assign(**{"off (km)": km}))
    mapped = distance.analyse_surface(survey, key="hn", columns={"distance": "off (km)"})
    assert total(mapped) == pytest.approx(POPULATION, rel=0.1)
    survey = with_tracks(files, seen.assign(off=km))
    with pytest.raises(DataError, match="units are not all known"):
        distance.analyse_surface(survey, key="hn", columns={"distance": "off"})


def test_columns_names_those_of_the_segments_too(by_steps):
    own = {"Sample.Label": "leg", "Effort": "run", "Transect.Label": "day"}
    survey = coast(segments=datasets.load("coast_segments").rename(columns=own))
    mapped = distance.analyse_surface(survey.rename(columns=own), columns=own, **MODEL, **UNITS)
    assert total(mapped) == pytest.approx(by_steps)


def test_an_ignored_column_does_not_place_the_sightings(files):
    survey = with_tracks(files, pd.read_csv(files["sightings"]).assign(transect="morning"))
    mapped = distance.analyse_surface(survey, key="hn", ignore=["transect"])
    assert total(mapped) == pytest.approx(POPULATION, rel=0.1)


def test_several_species_are_not_pooled_in_silence():
    survey = coast()
    survey["species"] = np.resize(["minke", "fin"], len(survey))
    with pytest.warns(AssumptionWarning, match="all together"):
        distance.analyse_surface(survey, **MODEL, **UNITS)


def test_a_grid_that_is_not_the_size_of_its_region_is_noticed():
    grid = datasets.load("coast_grid")
    survey = coast(grid=grid[grid["x"] < 0], region=datasets.path("coast_region"))
    with collect_doubts() as doubts:
        distance.analyse_surface(survey, **MODEL, **UNITS)
    assert any("The totals are for the grid" in str(doubt) for doubt in doubts)


def test_sightings_from_points_need_only_name_them(files):
    region, rng = geography.read_region(files["region"]), np.random.default_rng(1)
    ends = geography.Design("points", spacing=6).lay_out(region, seed=1).ends()
    points = ends[["longitude", "latitude"]].assign(point=ends["Transect.Label"])
    seen = pd.DataFrame({"point": rng.choice(points["point"], 600)})
    seen["distance (m)"] = rng.rayleigh(300, 600)
    survey = distance.read_spatial(seen, tracks=points, region=region)
    mapped = distance.analyse_surface(survey, key="hn", adjustment=None, formula="1")
    searched = len(points) * 2 * np.pi * 0.3**2
    assert total(mapped) == pytest.approx(600 / searched * region.area, rel=0.1)
