"""The panel that maps a survey, and the one that plans in a region."""

import io
import json
import zipfile

import pandas as pd
import pytest

from popwidgets import DataError, datasets, distance, panels
from popwidgets.panels.distance import map_files
from popwidgets.tables.read import Upload
from tests.distance.surface.voyage import POPULATION, voyage


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return voyage(tmp_path_factory.mktemp("voyage"))


def total(result):
    return result.estimates.loc["Total", "estimate"]


def uploaded(*paths):
    panel = panels.DensityMap("your own")
    for path in paths:
        panel.upload(path.name, path.read_bytes())
    return panel


@pytest.mark.parametrize("name", ["coast", "forest", "heath"])
def test_each_example_gives_what_python_does(name):
    panel = panels.DensityMap(name)
    assert panel.message == "" and panel.questions == ()
    assert total(panel.result) == total(distance.analyse_surface(name, key="hn"))


@pytest.mark.parametrize(
    "order",
    [
        ("sightings", "region", "tracks"),
        ("tracks", "region", "sightings"),
        ("region", "sightings", "tracks"),
        ("sightings", "tracks", "region"),
    ],
)
def test_the_files_can_come_in_any_order(files, order):
    panel = uploaded(*(files[part] for part in order[:2]))
    assert panel.result is None
    panel.upload(files[order[2]].name, files[order[2]].read_bytes())
    assert panel.message == "" and total(panel.result) == pytest.approx(POPULATION, rel=0.1)


def test_units_are_asked_and_there_is_no_answer_until_they_are_given():
    panel = uploaded(*(datasets.path(name) for name in ("coast", "coast_grid", "coast_segments")))
    (question,) = panel.questions
    assert "in what units" in question.noticed and panel.result is None
    panel.answer(question.choices[0])
    assert total(panel.result) == pytest.approx(total(panels.DensityMap("coast").result))


def test_the_example_workbook_needs_no_question():
    panel = panels.DensityMap("your own")
    panel.upload("coast.xlsx", map_files.example_workbook())
    assert panel.message == "" and panel.questions == ()
    assert total(panel.result) == pytest.approx(total(panels.DensityMap("coast").result))


def test_the_code_and_the_saved_work_repeat_the_result(files, tmp_path, monkeypatch):
    panel = uploaded(files["sightings"], files["region"], files["tracks"])
    panel.set(formula="s(x, k=5)", segment_length=8)
    variables = {}
    exec(panel.python, variables)
    assert total(variables["result"]) == total(panel.result)
    work = panel.save("work.popwidgets").resolve()
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert total(panels.open(work).result) == total(panel.result)


def test_a_table_whose_other_parts_would_be_lost_is_not_saved(files):
    parts = {name: files[name] for name in ("tracks", "region")}
    panel = panels.DensityMap(distance.read_spatial(files["sightings"], **parts))
    assert panel.message == ""
    with pytest.raises(DataError, match="saved with its files"):
        panel.save("work.popwidgets")


def test_a_mended_sheet_keeps_the_other_files_and_an_example_does_not(files):
    panel = uploaded(files["sightings"], files["region"], files["tracks"])
    fewer = pd.read_csv(files["sightings"]).iloc[10:]
    panel.upload("mended.csv", fewer.to_csv(index=False).encode())
    assert panel.result.detection.fit.n == len(fewer)
    panel.set(data="coast")
    assert panel.message == "" and len(panel.result.segments) == 369


def test_the_report_has_the_panels_answer_and_the_map(files):
    panel = uploaded(files["sightings"], files["region"], files["tracks"])
    folder = panel.report().parent
    assert pd.read_csv(folder / "map.csv")["abundance"].sum() == pytest.approx(total(panel.result))
    record = json.loads((folder / "run.json").read_text())
    assert set(record["joined sha256"]) == {"tracks", "region"}


def test_two_files_of_one_kind_are_refused():
    content = datasets.path("coast").read_bytes()
    with pytest.raises(DataError, match="both look like the sightings"):
        map_files.sort_out([Upload("a.csv", content), Upload("b.csv", content)])


def test_the_files_of_a_shapefile_are_kept_as_one():
    names = [f"park.{ending}" for ending in ("shp", "shx", "dbf", "prj")]
    region = map_files.sort_out([Upload(name, b"x") for name in names])["region"]
    assert zipfile.ZipFile(io.BytesIO(region.content)).namelist() == names


def test_the_planner_gives_each_stratum_its_own_design(files):
    planner = panels.RegionPlanner(
        files["region"], measure="spacing", amount="west: 4; east: 12", angle="west: 0; east: 90"
    )
    ends = planner.tracks.ends().groupby("stratum")
    assert ends.get_group("west")["x start"].diff().dropna().to_numpy() == pytest.approx(4)
    assert abs(ends.get_group("east")["y start"].diff().dropna()).to_numpy() == pytest.approx(12)


def test_the_planner_simulates_over_a_fitted_map():
    coast = distance.analyse_surface("coast", key="hn")
    summary = panels.RegionPlanner(coast.region, coast.cells, surveys=100).result.summary()
    assert abs(summary["bias"]) < 3 * summary["cv"] / 10 + 0.01  # an edge costs about 1%


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"amount": ""}, "amount needs a number"),
        ({"amount": "north: 3"}, "one for each of the strata"),
        ({"surface": "a fitted map"}, "no fitted map yet"),
    ],
)
def test_the_planner_says_what_is_wrong_and_gives_no_old_transects(settings, said):
    planner = panels.RegionPlanner()
    planner.set(**settings)
    with pytest.raises(DataError, match=said):
        planner.tracks.ends()


def test_a_second_survey_takes_no_file_of_the_first(files):
    first = [datasets.path(f"coast{part}") for part in ("", "_segments", "_grid", "_region")]
    panel = uploaded(*first, files["sightings"], files["tracks"])
    assert panel.result is None and "outline" in panel.questions[0].noticed
    panel.upload("area.geojson", files["region"].read_bytes())
    assert total(panel.result) == pytest.approx(POPULATION, rel=0.1)


def test_a_second_survey_keeps_its_own_region_that_came_before_its_tracks(files):
    first = [datasets.path(f"coast{part}") for part in ("", "_segments", "_grid", "_region")]
    panel = uploaded(*first, files["sightings"], files["region"], files["tracks"])
    assert total(panel.result) == pytest.approx(POPULATION, rel=0.1)


@pytest.mark.parametrize(
    ("name", "part"),
    [("points.csv", "tracks"), ("effort.csv", "segments"), ("bathymetry.csv", "grid")],
)
def test_a_table_of_positions_is_known_by_its_name(name, part):
    assert list(map_files.sort_out([Upload(name, b"lon,lat,z\n-8,57,1\n-8.1,57,2\n")])) == [part]


def test_sightings_are_a_guess_only_if_neither_columns_nor_name_tell():
    positions, distances = b"lon,lat\n-8,57\n-8.1,57\n", b"distance\n1\n2\n"
    assert map_files.is_a_guess(Upload("a.csv", positions))
    assert not map_files.is_a_guess(Upload("sightings.csv", positions))
    assert not map_files.is_a_guess(Upload("a.csv", distances))


def test_a_piece_of_a_shapefile_asks_for_the_rest():
    with pytest.raises(DataError, match="all at once"):
        map_files.sort_out([Upload("park.shp", b"x")])


def test_of_two_sheets_of_sightings_the_one_that_names_segments_is_taken():
    content = io.BytesIO(map_files.example_workbook())
    with pd.ExcelWriter(content, mode="a", engine="openpyxl") as workbook:
        datasets.load("coast")[["distance", "size"]].to_excel(workbook, sheet_name="distdata")
    panel = panels.DensityMap("your own")
    panel.upload("coast.xlsx", content.getvalue())
    assert panel.message == "" and panel.settings["sheet"] == "sightings"


def test_the_planner_refuses_a_fitted_map_of_another_place():
    heath = distance.analyse_surface("heath", key="hn").cells
    assert "not in the region" in panels.RegionPlanner(fitted=heath).message


def test_a_column_of_the_segments_can_be_named_in_the_panel():
    panel = uploaded(datasets.path("coast"), datasets.path("coast_grid"))
    segments = datasets.load("coast_segments").rename(columns={"Effort": "run"})
    panel.upload("segments.csv", segments.to_csv(index=False).encode())
    panel.set(columns="Effort: run", **datasets.load("coast").attrs["units"])
    assert panel.message == ""
    assert total(panel.result) == pytest.approx(total(panels.DensityMap("coast").result))
