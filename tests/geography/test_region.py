"""Regions from every format, against areas on the ellipsoid; and their grids."""

import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from shapely import box

from popwidgets import AssumptionWarning, DataError, datasets
from popwidgets.geography import read_region
from tests.geography.support import (
    EARTH,
    EAST,
    WEST,
    file,
    geojson,
    glen,
    local,
    no_doubts,
    projected,
    question,
    true_area,
)

AREAS = {"west": true_area(WEST), "east": true_area(EAST)}


def gis_file(path, shapes=(WEST, EAST), crs="EPSG:4326", **options):
    pyogrio = pytest.importorskip("pyogrio")
    names = [np.array(list(AREAS)[: len(shapes)], object)]
    about = {"crs": crs, "geometry_type": "MultiPolygon", "promote_to_multi": True, **options}
    about["driver"] = "KML" if path.suffix == ".kml" else None
    pyogrio.raw.write(str(path), shapely.to_wkb(shapes), names, ["Name"], **about)
    return path


def assert_is_the_glen(region):
    assert region.areas.to_dict() == approx(AREAS, rel=1e-5)
    assert "Holes: 1." in str(region)
    places = pd.DataFrame({"lon": [-3.6, -3.75, -3.05, -3.15], "lat": [56.1, 56.25, 56.05, 56.05]})
    assert region.stratum_at(region.place(places)[["x", "y"]].to_numpy()).tolist() == [0, -1, 1, -1]


@pytest.mark.parametrize("name", ["coast", "forest", "heath"])
def test_a_bundled_region_has_its_geodesic_area(name):
    path = datasets.path(f"{name}_region")
    with no_doubts():
        region = read_region(path)
    assert region.area == approx(true_area(shapely.from_geojson(path.read_text()).geoms[0]), 1e-5)


def test_geojson_keeps_holes_parts_and_strata(tmp_path):
    with no_doubts():
        assert_is_the_glen(glen(tmp_path))
        whole = read_region(tmp_path / "shapes.geojson", stratum="")
    assert whole.areas.to_dict() == approx({"region": sum(AREAS.values())}, rel=1e-5)


@pytest.mark.parametrize("crs", ["OGC:1.3:CRS84", "EPSG::27700", "EPSG::3857"])
def test_geojson_as_qgis_writes_it(tmp_path, crs):
    urn = f"urn:ogc:def:crs:{crs}"
    shapes = [shapely.force_3d(projected(shape, urn), 12) for shape in (WEST, EAST)]
    stated = {"type": "name", "properties": {"name": urn}}
    with no_doubts():
        assert_is_the_glen(read_region(geojson(tmp_path, shapes, list(AREAS), "NAME", crs=stated)))


@pytest.mark.parametrize(
    ("name", "crs"),
    [("a.shp", 4326), ("a.shp", 32630), ("a.gpkg", 4326), ("a.gpkg", 27700), ("a.kml", 4326)],
)
def test_the_formats_of_a_gis(tmp_path, name, crs):
    shapes = [projected(shape, crs) for shape in (WEST, EAST)]
    with no_doubts():
        assert_is_the_glen(read_region(gis_file(tmp_path / name, shapes, f"EPSG:{crs}")))


@pytest.mark.parametrize("crs", ["EPSG:27700", "EPSG:23030"])
def test_a_region_on_an_old_datum_lies_where_a_gps_finds_it(tmp_path, crs):
    region = read_region(geojson(tmp_path, [projected(WEST, crs)]), crs=crs)
    corners = region.place(pd.DataFrame(WEST.exterior.coords, columns=["lon", "lat"]))
    assert (
        region.outline.exterior.distance(shapely.points(corners[["x", "y"]].to_numpy())).max()
        < 1e-4
    )


def test_a_zipped_shapefile_in_a_folder(tmp_path):
    gis_file(tmp_path / "a.shp", [projected(shape, 32630) for shape in (WEST, EAST)], "EPSG:32630")
    with zipfile.ZipFile(tmp_path / "sent.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, f"study area/{part.name}")
            archive.writestr(f"__MACOSX/study area/._{part.name}", "")
    assert_is_the_glen(read_region(tmp_path / "sent.zip"))


def test_a_shapefile_that_lacks_its_companions(tmp_path):
    path = gis_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with question("does not state") as answers:
        read_region(path)
    with no_doubts():
        assert_is_the_glen(read_region(path, **answers[0]))
    (tmp_path / "a.shx").unlink()
    with pytest.raises(DataError, match="needs its .shx"):
        read_region(path)


def test_a_geopackage_with_several_layers_needs_one_named(tmp_path):
    gis_file(tmp_path / "a.gpkg", [WEST], layer="old")
    path = gis_file(tmp_path / "a.gpkg", layer="new")
    with pytest.raises(DataError, match="'old', 'new'"):
        read_region(path)
    assert_is_the_glen(read_region(path, layer="new"))


def test_kml_as_google_earth_writes_it(tmp_path):
    pytest.importorskip("pyogrio")

    def ring(side, line):
        places = " ".join(f"{x},{y},250" for x, y in line.coords)
        inner = f"<LinearRing><coordinates>\n\t{places}\n</coordinates></LinearRing>"
        return f"<{side}BoundaryIs>{inner}</{side}BoundaryIs>"

    def folder(name, shape):
        polygons = "".join(
            f"<Polygon><tessellate>1</tessellate>{ring('outer', part.exterior)}"
            f"{''.join(ring('inner', hole) for hole in part.interiors)}</Polygon>"
            for part in shapely.get_parts(shape)
        )
        return (
            f"<Folder><name>Untitled Folder</name><Placemark><name>{name}</name><MultiGeometry>"
            f"{polygons}</MultiGeometry></Placemark><Placemark><name>Car park</name><Point>"
            "<coordinates>-3.6,56.1,0</coordinates></Point></Placemark></Folder>"
        )

    text = (
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><name>Glen</name>{folder('west', WEST)}{folder('east', EAST)}</Document></kml>"
    )
    with no_doubts():
        assert_is_the_glen(read_region(file(tmp_path, "glen.kml", text)))


def test_without_pyogrio_the_error_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(DataError, match="pip install pyogrio"):
        read_region(file(tmp_path, "a.kml", "<kml></kml>"))
    assert_is_the_glen(glen(tmp_path))


@pytest.mark.parametrize(
    "shapes",
    [
        [box(178, 50, 182, 52)],
        [box(178, 50, -178, 52)],
        [box(178, 50, 180, 52), box(-180, 50, -178, 52)],
    ],
)
def test_a_region_across_longitude_180(tmp_path, shapes):
    with no_doubts():
        region = read_region(geojson(tmp_path, shapes))
    assert region.area == approx(true_area(box(-2, 50, 2, 52)), rel=1e-5)
    assert region.outline.geom_type == "Polygon" and not region.outline.interiors


def test_a_region_round_the_pole(tmp_path):
    ring = [(lon, -85) for lon in range(-180, 180)]
    truth = abs(EARTH.polygon_area_perimeter(*np.transpose(ring))[0]) / 1e6
    assert read_region(geojson(tmp_path, [shapely.Polygon(ring)])).area == approx(truth, rel=1e-4)


def test_no_cracks_open_where_three_polygons_meet(tmp_path):
    shapes = [box(0, 50, 4, 51), box(0, 51, 1.37, 52), box(1.37, 51, 4, 52)]
    for names in (None, ["a", "b", "c"]):
        region = read_region(geojson(tmp_path, shapes, names))
        assert "Holes: 0." in str(region) and region.outline.area == approx(region.area, rel=1e-12)


def test_ground_never_counts_twice(tmp_path):
    pond = [box(0, 0, 40, 20), box(5, 5, 6, 6)]
    with pytest.raises(DataError, match="must be a hole"):
        local(tmp_path, pond, ["moor", "pond"])
    with pytest.warns(AssumptionWarning, match="must be a hole"):
        assert local(tmp_path, pond).area == 800
    with no_doubts():
        sliver = local(tmp_path, [box(0, 0, 20.1, 20), box(20, 0, 40, 20)], ["a", "b"])
    assert sliver.areas.to_dict() == approx({"a": 402, "b": 398})


def test_names_of_strata(tmp_path):
    halves = [box(0, 0, 10, 20), box(10, 0, 40, 20)]
    assert local(tmp_path, halves, ["01", 1.0]).areas.to_dict() == {"01": 200, "1": 600}
    with pytest.raises(DataError, match="Polygon 2 has a blank 'stratum'"):
        local(tmp_path, halves, ["a", None])


def test_degrees_taken_as_metres_raise_a_question(tmp_path):
    path = geojson(tmp_path, [WEST, EAST], list(AREAS))
    for mistake in ({"unit": "m"}, {"unit": "km"}, {"crs": "EPSG:27700"}):
        with question("look like longitude and latitude") as answers:
            read_region(path, **mistake)
        with no_doubts():
            assert_is_the_glen(read_region(path, **{**mistake, **answers[0]}))
            assert read_region(path, **mistake, **answers[1]).area < 1


def test_lengths_taken_as_degrees_are_caught(tmp_path):
    with pytest.raises(DataError, match="cannot be longitude and latitude"):
        read_region(geojson(tmp_path, [projected(WEST, 27700)]))
    with question("km across") as answers:
        read_region(geojson(tmp_path, [box(0, 0, 80, 50)]))
    assert read_region(tmp_path / "shapes.geojson", **answers[1]).area == approx(0.004)


def test_a_region_with_latitude_first_raises_a_question(tmp_path):
    path = geojson(tmp_path, [box(-36.2, 147, -36, 147.3)])
    with question("swapped") as answers:
        guessed = read_region(path)
    with no_doubts():
        told = read_region(path, **answers[0])
    assert [guessed.area, told.area] == approx([true_area(box(147, -36.2, 147.3, -36))] * 2, 1e-5)


def test_what_is_no_region_is_refused(tmp_path):
    bow = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    for shape, words in ((bow, "self-intersection"), (WEST.boundary, "no polygon")):
        with pytest.raises(DataError, match=words):
            read_region(geojson(tmp_path, [shape]))
    for text, words in (('{"type": "Feat', "not valid GeoJSON"), ("x,y", "is not GeoJSON")):
        with pytest.raises(DataError, match=words):
            read_region(file(tmp_path, "a.geojson", text))
    with pytest.raises(DataError, match="path of a file"):
        read_region(WEST)
    site = 'LOCAL_CS["Site",UNIT["metre",1]]'
    with pytest.raises(DataError, match="no place on the Earth"):
        read_region(geojson(tmp_path, [box(0, 0, 900, 500)]), crs=site)


def test_the_grid_of_a_field_by_hand(tmp_path):
    grid = local(tmp_path).grid(10)
    assert sorted(grid["area"]) == approx([75] * 4 + [100] * 4)
    # An L is a square centred on (15, 5), less a quarter centred on (17.5, 7.5).
    corner = grid.query("10 < x < 20 and y < 10")
    assert corner[["x", "y"]].to_numpy()[0] == approx([15 - 2.5 / 3, 5 - 2.5 / 3])


@pytest.mark.parametrize("cell", [None, 3, 500])
def test_the_grid_adds_up_in_each_stratum(tmp_path, cell):
    region = glen(tmp_path)
    grid = region.grid(cell)
    assert grid.groupby("stratum")["area"].sum().to_dict() == approx(AREAS, rel=1e-5)
    assert region.place(grid)[["x", "y"]].to_numpy() == approx(grid[["x", "y"]], abs=2e-5)
    with pytest.raises(DataError, match="Make them larger"):
        region.grid(0.001)
