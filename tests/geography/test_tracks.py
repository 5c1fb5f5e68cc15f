"""Tracks from a GPS and from tables, against geodesic lengths; and written out and read back."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from popwidgets import AssumptionWarning, DataError
from popwidgets.geography import Design, read_region, read_tracks, writing
from tests.geography.support import (
    EARTH,
    WEST,
    file,
    geojson,
    glen,
    local,
    no_doubts,
    projected,
    question,
    true_length,
)

A, B, C, D = (-3.6, 56.1), (-3.6, 56.2), (-3.55, 56.2), (-3.55, 56.1)
ENDS = ["lon start", "lat start", "lon end", "lat end"]
TABLE = pd.DataFrame([A + B, C + D], columns=ENDS).assign(line=["a", "b"])
LENGTHS = approx([true_length(A, B), true_length(C, D)], rel=1e-5)


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    return glen(tmp_path_factory.mktemp("glen"))


def lengths(tracks):
    return shapely.length(tracks.shapes).tolist()


def logged(places, start="2026-05-01T08:00:00"):
    """A fix every ten seconds."""
    times = pd.date_range(start, periods=len(places), freq="10s")
    return "".join(
        f'<trkpt lat="{y}" lon="{x}"><ele>210</ele><time>{time.isoformat()}Z</time></trkpt>'
        for (x, y), time in zip(places, times, strict=True)
    )


def gpx(folder, *parts, before=""):
    track = "".join(f"<trkseg>{part}</trkseg>" for part in parts)
    text = (
        '\ufeff<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata>'
        f"<name>Day 1</name></metadata>{before}<trk><name>01</name>{track}</trk></gpx>"
    )
    return file(folder, "day.GPX", text)


def test_gpx_with_pauses_and_repeated_points(tmp_path, region):
    path = gpx(tmp_path, logged([A, A, A, B, B]), "", logged([B]), logged([C, D]))
    with no_doubts():
        tracks = read_tracks(path, region)
    assert lengths(tracks) == LENGTHS and set(tracks.table["Transect.Label"]) == {"01"}


def test_a_planned_route_is_not_added_to_the_track_that_followed_it(tmp_path, region):
    ends = "".join(f'<rtept lat="{y}" lon="{x}"/>' for x, y in (A, C))
    others = f'<wpt lat="56.1" lon="-3.6"><name>P1</name></wpt><rte>{ends}</rte>'
    path = gpx(tmp_path, logged([A, B]), before=others)
    assert read_tracks(path, region).effort == approx(true_length(A, B), rel=1e-5)
    assert read_tracks(path, region, layer="routes").effort == approx(true_length(A, C), rel=1e-5)
    assert read_tracks(path, region, layer="waypoints").table["Transect.Label"].tolist() == ["P1"]


def test_a_drive_with_the_gps_off_raises_a_question(tmp_path, region):
    first, second = logged(np.linspace(A, B, 20)), logged(np.linspace(C, D, 20), "2026-05-01T11:00")
    path = gpx(tmp_path, first + second)
    with question("breaks of over 10 minutes") as answers:
        read_tracks(path, region)
    with no_doubts():
        assert lengths(read_tracks(path, region, **answers[0])) == LENGTHS
        assert read_tracks(path, region, **answers[1]).effort == approx(
            true_length(A, B, C, D), 1e-5
        )
        lunch = gpx(tmp_path, first + logged(np.linspace(B, C, 20), "2026-05-01T11:00"))
        assert read_tracks(lunch, region).effort == approx(true_length(A, B, C), rel=1e-5)


def test_the_wandering_of_a_gps_at_rest_raises_a_question(tmp_path, region):
    end = (-3.6, 56.11)
    resting = end + np.random.default_rng(1).uniform(-3e-5, 3e-5, (200, 2))
    path = gpx(tmp_path, logged([A, end, *resting, A]))
    with question("wandering") as answers:
        assert read_tracks(path, region).effort > 1.2 * true_length(A, end, A)
    with no_doubts():
        straight = read_tracks(path, region, **answers[0])
        read_tracks(path, region, **answers[1])
    assert straight.effort == approx(true_length(A, end, A), abs=0.01)


@pytest.mark.parametrize(
    "header",
    [
        "line;lon1;lat1;lon2;lat2",
        "Transect ID;Start Longitude (deg);Start Latitude (°N);End Longitude;End Latitude",
        "Sample.Label;LONG_FROM;LAT_FROM;LONG_TO;LAT_TO",
    ],
)
def test_a_table_with_semicolons_and_decimal_commas(tmp_path, region, header):
    text = f"{header}\n01;-3,6;56,1;-3,6;56,2\n02;-3,55;56,2;-3,55;56,1\n"
    with no_doubts():
        tracks = read_tracks(file(tmp_path, "a.csv", text), region)
    assert lengths(tracks) == LENGTHS and tracks.table["Transect.Label"].tolist() == ["01", "02"]


def test_unnamed_paths_from_google_earth_are_separate_transects(tmp_path, region):
    pytest.importorskip("pyogrio")
    paths = "".join(
        "<Folder><name>Lines</name><Placemark><name>Untitled Path</name><LineString><coordinates>"
        f"{x1},{y1},0 {x2},{y2},900</coordinates></LineString></Placemark></Folder>"
        for x1, y1, x2, y2 in (A + B, C + D)
    )
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{paths}</Document></kml>'
    with no_doubts():
        tracks = read_tracks(file(tmp_path, "a.kml", text), region)
    assert lengths(tracks) == LENGTHS and tracks.table["Transect.Label"].tolist() == ["#1", "#2"]


def test_labels_that_are_alike_as_numbers_stay_apart(tmp_path, region):
    path = file(tmp_path, "a.csv", TABLE.assign(line=["1.1", "1.10"]).to_csv(index=False))
    assert read_tracks(path, region).table["Transect.Label"].tolist() == ["1.1", "1.10"]


def test_a_table_in_the_system_of_the_region_or_in_another(tmp_path, region):
    ends = [shapely.LineString(line) for line in ([A, B], [C, D])]
    rows = [shapely.get_coordinates(projected(line, 27700))[[0, -1]].ravel() for line in ends]
    table = pd.DataFrame(rows, columns=["x1", "y1", "x2", "y2"])
    national = read_region(geojson(tmp_path, [projected(WEST, 27700)]), crs="EPSG:27700")
    with no_doubts():
        assert lengths(read_tracks(table, national)) == LENGTHS
        assert lengths(read_tracks(table.join(TABLE), region, crs="EPSG:27700")) == LENGTHS
    with question("No position in the tracks is near") as answers:
        read_tracks(table, region)
    assert lengths(read_tracks(table, region, **answers[0])) == LENGTHS


def test_degrees_in_columns_called_x_and_y_raise_a_question(tmp_path):
    # As km of its map, these numbers would lie in the region too.
    sea = read_region(geojson(tmp_path, [shapely.box(-5, 55, -2, 57)]))
    table = TABLE.set_axis(["x1", "y1", "x2", "y2", "line"], axis=1)
    with question("as longitude and latitude") as answers:
        assert lengths(read_tracks(table, sea)) == LENGTHS
    with no_doubts():
        assert lengths(read_tracks(table, sea, **answers[0])) == LENGTHS
        assert lengths(read_tracks(table, sea, **answers[1])) == approx([0.1, 0.1])


def test_swapped_axes_raise_a_question(region):
    table = TABLE.set_axis(["lat1", "lon1", "lat2", "lon2", "line"], axis=1)
    with question("swapped") as answers:
        assert lengths(read_tracks(table, region)) == LENGTHS
    with no_doubts():
        assert lengths(read_tracks(table, region, **answers[0])) == LENGTHS


def test_repeated_rows_raise_a_question(region):
    flat = TABLE.iloc[[0, 0, 1]].reset_index(drop=True)
    corners = pd.DataFrame([A, B, C], columns=["lon", "lat"]).assign(line="a")
    for table, words in ((flat, "row 3 repeat"), (corners, "point transect")):
        with question(words) as answers:
            read_tracks(table, region)
        with no_doubts():
            assert len(read_tracks(table, region, **answers[0]).shapes) == 3
    with no_doubts():
        assert "3 points" in str(read_tracks(corners.assign(point=[1, 2, 3]), region))


def test_bad_tables_are_refused_by_row(region):
    for table, words in (
        (TABLE.assign(line=["a", None]), "'line' is blank in row 3"),
        (TABLE.assign(**{"lat end": [np.nan, 56]}), "'lat end' is blank in row 2"),
        (TABLE.assign(**{"lat end": ["56°12'N", 56]}), "text where numbers belong"),
        (TABLE.drop(columns="lat end"), "needs rows with"),
        (TABLE.iloc[:0], "needs rows with"),
        ([A, B], "a file or a table"),
    ):
        with pytest.raises(DataError, match=words):
            read_tracks(table, region)


@pytest.mark.parametrize("ending", ["gpx", "geojson", "csv"])
@pytest.mark.parametrize("kind", ["parallel", "zigzag", "points"])
def test_an_export_reads_back(tmp_path, region, kind, ending):
    with no_doubts():
        tracks = Design(kind, spacing=3, angle=25).lay_out(region, seed=1)
        again = read_tracks(tracks.export(tmp_path / f"plan.{ending}"), region)
    assert again.table["Transect.Label"].tolist() == tracks.table["Transect.Label"].tolist()
    assert shapely.equals_exact(again.shapes, tracks.shapes, 2e-5).all()


def test_exports_hold_true_positions_and_bearings(tmp_path, region):
    tracks = read_tracks(TABLE.assign(**{"lon end": -3.52, "line": ["Å & <1>", "b"]}), region)
    sheet = pd.read_csv(tracks.export(tmp_path / "a.csv"))
    bearing, _, metres = EARTH.inv(*A, -3.52, 56.2)
    assert sheet["bearing"][0] == approx(bearing, abs=0.05)
    assert sheet["length (km)"][0] == approx(metres / 1000, rel=1e-5)
    first = json.loads(tracks.content(".geojson"))["features"][0]
    assert first["geometry"]["coordinates"] == [list(A), [-3.52, 56.2]]
    root = ElementTree.fromstring(tracks.content(".gpx"))
    assert root.findtext("{*}trk/{*}name") == "Å & <1>"
    assert root.find("{*}wpt").attrib == {"lat": "56.1000000", "lon": "-3.6000000"}


def test_a_local_grid_is_exported_in_its_own_unit(tmp_path):
    wood = local(tmp_path, [shapely.box(0, 0, 4000, 2000)], unit="m")
    tracks = Design(spacing=1).lay_out(wood, seed=1)
    assert read_tracks(tracks.export(tmp_path / "a.csv"), wood).effort == approx(8)
    with pytest.raises(DataError, match="Use CSV"):
        tracks.content(".gpx")


def test_a_csv_says_that_it_loses_the_bends(tmp_path, region):
    with pytest.warns(AssumptionWarning, match="only the ends"):
        read_tracks(gpx(tmp_path, logged([A, B, C])), region).content(".csv")


def test_exports_do_not_go_round_the_world_at_longitude_180(tmp_path):
    fiji = read_region(geojson(tmp_path, [shapely.box(179.5, -17, 180.5, -16)]))
    tracks = Design(spacing=20, angle=90).lay_out(fiji, seed=1)
    for content in (tracks.content(".geojson"), writing.cells(fiji.grid(15), ".geojson", fiji)):
        west, _, east, _ = shapely.bounds(shapely.from_geojson(content).geoms).T
        assert (east - west).max() < 1.01
    for ending in ("gpx", "geojson", "csv"):
        again = read_tracks(tracks.export(tmp_path / f"a.{ending}"), fiji)
        assert again.effort == approx(tracks.effort, rel=1e-6)
