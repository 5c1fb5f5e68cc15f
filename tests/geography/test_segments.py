"""Cutting tracks and attaching sightings, on a field where the answers can be worked by hand."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from popwidgets import AssumptionWarning, DataError, read_table
from popwidgets.geography import Design, cut, read_tracks
from tests.geography.support import EARTH, file, geojson, glen, lines, local, no_doubts, question

EDGE = 3e-4
"""A track keeps a tenth of a metre beyond each edge that it crosses."""


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    return local(tmp_path_factory.mktemp("field"))


@pytest.fixture(scope="module")
def segments(field):
    return cut(lines(field, **{"01": (5, 0, 5, 20), "02": (6, 0, 6, 20)}), 5)


def labels(attached):
    return attached["Sample.Label"].tolist()


def test_pieces_are_cut_equally_with_no_stub(field):
    with no_doubts():
        table = cut(lines(field, a=(1, 0, 1, 10.2), b=(2, 0, 2, 13), c=(3, 0, 3, 1)), 5).table
    assert table["Effort"].tolist() == approx([5.1, 5.1, 13 / 3, 13 / 3, 13 / 3, 1])
    assert labels(table) == ["a-1", "a-2", "b-1", "b-2", "b-3", "c-1"]
    assert table["y"].tolist()[:2] == approx([2.55, 7.65])


def test_a_line_across_a_lake_keeps_its_label_and_its_direction(field):
    with pytest.warns(AssumptionWarning, match="40% of the tracks lie outside"):
        table = cut(lines(field, a=(45, 10, -5, 10)), 5).table
    assert table["x"].tolist() == approx([37.5, 32.5, 27.5, 12.5, 7.5, 2.5], abs=EDGE)
    assert table["Effort"].tolist() == approx([5] * 6, abs=EDGE)
    assert set(table["Transect.Label"]) == {"a"}


def test_a_bent_track_that_comes_back_the_same_way(tmp_path, field):
    walk = shapely.LineString([(1, 1), (1, 1), (1, 4), (5, 4), (5, 4), (1, 4), (1, 3)])
    table = cut(read_tracks(geojson(tmp_path, [walk]), field), 4).table
    assert table["Effort"].tolist() == approx([4, 4, 4])
    assert table[["x", "y"]].to_numpy() == approx(np.array([[1, 3], [4, 4], [2, 4]]))


@pytest.mark.parametrize("kind", ["parallel", "zigzag"])
def test_the_segments_of_a_design_add_up_in_each_stratum(tmp_path, kind):
    tracks = Design(kind, spacing=2, angle=70).lay_out(glen(tmp_path), seed=2)
    with no_doubts():
        table = cut(tracks, 1).table
    truth = tracks.ends().groupby("stratum")["length (km)"].sum()
    assert table.groupby("stratum")["Effort"].sum().to_dict() == approx(truth.to_dict(), rel=1e-9)
    assert table["Sample.Label"].is_unique and table["Effort"].max() <= 1.5


def test_a_track_is_cut_where_it_passes_between_strata(tmp_path):
    region = local(tmp_path, [shapely.box(0, 0, 13, 20), shapely.box(13, 0, 40, 20)], ["w", "e"])
    table = cut(lines(region, a=(0, 5, 20, 5), b=(3, 9, 13.1, 9)), 10).table
    assert table["Effort"].tolist() == approx([13, 7, 10.1])
    assert table["stratum"].tolist() == ["w", "e", "w"]


def test_visits_multiply_effort_and_other_columns_pass(field):
    table = pd.DataFrame({"x1": [1, 2], "y1": 0, "x2": [1, 2], "y2": 4, "wind": [3, 5]})
    with no_doubts():
        found = cut(read_tracks(table.assign(visits=[1, 3], Effort=[4000, 12000]), field), 4).table
    assert found["Effort"].tolist() == approx([4, 12]) and found["wind"].tolist() == [3, 5]
    with pytest.warns(AssumptionWarning, match="'Effort' differs from the lengths"):
        cut(read_tracks(table.assign(Effort=[4, 12]), field), 4)


def test_points_are_not_cut(field):
    table = pd.DataFrame({"point": [1, 2, 3], "x": [1, 20, 30], "y": 10, "Effort": [2, 1, 4]})
    with pytest.warns(AssumptionWarning, match="33%"):
        points = cut(read_tracks(table, field))
    assert points.table["Effort"].tolist() == [2, 4]
    seen = points.attach(pd.DataFrame({"x": [30.03], "y": [10.04]}))
    assert labels(seen) == ["3-1"] and seen["distance"].item() == approx(50)


def test_tracks_that_miss_the_region_are_refused(field):
    with pytest.raises(DataError, match="No track lies in the region"):
        cut(lines(field, a=(20, 6, 20, 14)))


def test_sightings_go_to_the_nearest_segment_or_to_their_own_line(segments):
    table = pd.DataFrame({"x": [5.1, 5.7, 6.2], "y": [1, 7, 19]})
    with no_doubts():
        nearest, own = segments.attach(table), segments.attach(table.assign(line="01"), far="keep")
    assert labels(nearest) == ["01-1", "02-2", "02-4"] and labels(own) == ["01-1", "01-2", "01-4"]
    assert nearest["distance"].tolist() == approx([100, 300, 200])
    assert own["distance"].tolist() == approx([100, 700, 1200])
    assert labels(segments.attach(nearest)) == labels(nearest)


def test_distances_from_degrees_are_those_on_the_ground(tmp_path):
    line = pd.DataFrame({"lon1": [-3.6], "lat1": [56.1], "lon2": [-3.6], "lat2": [56.2]})
    segments = cut(read_tracks(line, glen(tmp_path)), 5)
    lon, lat, _ = EARTH.fwd([-3.6, -3.6], [56.11, 56.19], [90, 270], [40, 350])
    with no_doubts():
        seen = segments.attach(pd.DataFrame({"Longitude": lon, "Latitude": lat}))
    assert seen["distance"].tolist() == approx([40, 350], abs=0.05)
    with question("swapped") as answers:
        segments.attach(pd.DataFrame({"lon": lat, "lat": lon}))
    with question("as longitude and latitude") as more:
        segments.attach(pd.DataFrame({"X": lon, "Y": lat}))
    with no_doubts():
        swapped = segments.attach(pd.DataFrame({"lon": lat, "lat": lon}), **answers[0])
        named = segments.attach(pd.DataFrame({"X": lon, "Y": lat}), **more[0])
    assert labels(seen) == labels(swapped) == labels(named) == ["#1-1", "#1-2"]


@pytest.mark.parametrize("column", ["transect", "Line no.", "Sample.Label"])
@pytest.mark.parametrize("label", ["01", 1, 1.0, "1.0"])
def test_a_label_that_a_spreadsheet_changed_still_names_its_track(segments, column, label):
    assert labels(segments.attach(pd.DataFrame({"x": [5.9], "y": 1, column: label}))) == ["01-1"]


def test_a_label_of_no_track_is_refused(segments):
    with pytest.raises(DataError, match="'line' names no track in row 3"):
        segments.attach(pd.DataFrame({"x": 5, "y": 1, "line": ["01", "03"]}))


def test_the_number_of_a_waypoint_is_not_a_line(segments):
    assert labels(segments.attach(pd.DataFrame({"x": [5.1], "y": 1, "point": 2}))) == ["01-1"]


@pytest.mark.parametrize(
    "measured", [{}, {"distance": 30}, {"Perp. distance (km)": 0.03}, {"distance": "0-50"}]
)
def test_far_sightings_raise_a_question(segments, measured):
    table = pd.DataFrame({"x": [5.02, 5.01, 4.97, 5.03, 2], "y": 1, **measured})
    with question("row 6 are up to 3 km") as answers:
        segments.attach(table)
    with no_doubts():
        assert [len(segments.attach(table, **answer)) for answer in answers] == [4, 5]


def test_the_unit_in_a_header_is_that_of_its_distances(segments):
    with no_doubts():
        seen = segments.attach(pd.DataFrame({"x": [4.5], "y": 1, "Distance (km)": 0.5}))
    assert "distance" not in seen


def test_other_columns_are_not_taken_for_the_distance(segments):
    table = pd.DataFrame({"x": [5.04], "y": 1, "district": "Ross", "disturbance": 2})
    with no_doubts():
        assert segments.attach(table)["distance"].item() == approx(40)
    with pytest.warns(AssumptionWarning, match="If 'dist to road' holds"):
        assert segments.attach(table.assign(**{"dist to road": 7}))["distance"].item() == approx(40)


def test_sightings_from_outside_go_with_their_effort(field):
    segments = cut(lines(field, a=(20, 0, 20, 20)), 5)
    with pytest.warns(AssumptionWarning, match="row 3 were made from outside"):
        assert labels(segments.attach(pd.DataFrame({"x": 20.1, "y": [4, 6, 16]}))) == ["a-1", "a-2"]


def test_blank_positions(tmp_path, segments):
    text = "line;x;y;distance\n01;;;\n02;6,0;1,5;12,5\n"
    with no_doubts():
        assert labels(segments.attach(read_table(file(tmp_path, "a.csv", text)))) == ["02-1"]
    with pytest.raises(DataError, match="'x' is blank in row 4"):
        segments.attach(read_table(file(tmp_path, "a.csv", text + "02;;;30\n")))


def test_no_sightings_and_no_table(segments):
    with no_doubts():
        assert labels(segments.attach(pd.DataFrame({"x": [], "y": [], "line": []}))) == []
    with pytest.raises(DataError, match="read_table first"):
        segments.attach("seen.csv")
