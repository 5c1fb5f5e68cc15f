"""Sightings, effort and regions that are kept apart."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from popwidgets import DataError, distance
from tests.sheets.support import LINES, POINTS, density, sheet, walks
from tests.support import load, total


def apart(table, *keys):
    effort = table[[*keys, "Effort"]].drop_duplicates()
    return table.dropna(subset="distance")[[*keys, "distance"]], effort


def workbook(path, **tables):
    with pd.ExcelWriter(path) as book:
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name, index=False)
    return path


def test_three_sheets_in_the_owners_words(tmp_path):
    lines = load("lines")
    names = {"Region.Label": "Block", "Sample.Label": "Line", "Effort": "Length (km)"}
    names |= {"distance": "Perp (m)", "Area": "Area (km2)"}
    seen, walked = (t.rename(columns=names) for t in apart(lines, "Region.Label", "Sample.Label"))
    blocks = lines[["Region.Label", "Area"]].drop_duplicates().rename(columns=names)
    notes = pd.DataFrame({"Notes": ["Windy"]})
    path = workbook(tmp_path / "b.xlsx", notes=notes, seen=seen, walked=walked, blocks=blocks)
    fit = distance.fit(distance.read(path), adjustment=None)
    expected = distance.fit(lines, **LINES).abundance()
    assert fit.abundance().to_numpy() == approx(expected.to_numpy()) and not fit.reading.questions


def test_sheets_that_are_alike_are_named(tmp_path):
    seen, walked = apart(walks(), "Sample.Label")
    path = workbook(tmp_path / "b.xlsx", deer=seen, hares=seen.iloc[::2], walked=walked)
    with pytest.raises(DataError, match="'deer', 'hares' are alike"):
        distance.read(path)
    assert density(distance.read(path, sheet="deer", effort="walked")) == approx(density(walks()))
    assert "Effort" not in distance.read(path, sheet="deer")  # one sheet, as it was asked for


def test_rdistance_tables():
    table = walks().assign(size=np.resize([1, 2], 72))
    seen = pd.DataFrame(
        {
            "siteID": table["Sample.Label"],
            "groupsize": table["size"],
            "sightdist": 2 * table["distance"],
            "sightangle": 30,
            "dist": table["distance"],
        }
    )
    sites = (
        table[["Sample.Label", "Effort"]].drop_duplicates().set_axis(["siteID", "length"], axis=1)
    )
    assert density(distance.flatten(seen, sites.assign(observer="a"))) == approx(density(table))
    points = distance.flatten(seen, pd.DataFrame({"siteID": range(1, 11), "shrub": 0.5}))
    rates = distance.fit(points, **POINTS).encounter_rate()
    assert list(rates.loc["Total", ["effort", "transects"]]) == [10, 10]


@pytest.mark.parametrize("dated", [True, False])
def test_a_log_of_walks_adds_up(dated):
    seen, once = apart(walks(), "Sample.Label")
    log = pd.concat([once.assign(Date=day) for day in ("2024-05-01", "2024-05-09", "2024-06-02")])
    seen = seen.assign(Date="2024-05-09") if dated else seen
    fit = distance.fit(distance.flatten(seen, log), **LINES)
    assert total(fit.density()) == approx(density(walks()) / 3) and not fit.reading.questions
    assert fit.encounter_rate().loc["Total", "transects"] == 8


def test_effort_by_year_makes_occasions():
    years = pd.concat([walks(1).assign(Year=2021), walks(2, each=4).assign(Year=2022)])
    joined = distance.flatten(*apart(years, "Sample.Label", "Year"))
    assert density(joined) == approx(density(years, occasion="Year"))


def test_labels_that_start_again_at_each_site():
    table = pd.concat([walks(1).assign(Site="A"), walks(2).assign(Site="B")])
    joined = distance.flatten(*apart(table, "Site", "Sample.Label"))
    assert density(joined) == approx(
        density(table, columns={"Sample.Label": ["Site", "Sample.Label"]})
    )
    seen, walked = apart(table, "Site", "Sample.Label")
    with pytest.raises(DataError, match="repeats a label"):
        distance.flatten(seen.drop(columns="Site"), walked)


def test_faults_are_named_in_the_table_that_has_them():
    seen, walked = apart(walks(), "Sample.Label")
    walked = walked.reset_index(drop=True)
    with pytest.raises(DataError, match="no match in the sample table in rows 11, 12"):
        distance.flatten(seen, walked.drop(index=1))
    with pytest.raises(DataError, match="zero or negative in row 4 of the sample table"):
        density(distance.flatten(seen, walked.assign(Effort=np.where(walked.index == 2, 0, 500))))
    with pytest.raises(DataError, match="negative in row 7"):
        density(distance.flatten(seen.assign(distance=np.where(seen.index == 5, -1, 4)), walked))
    with pytest.raises(DataError, match="No column of the sample table labels"):
        distance.flatten(seen, walked.rename(columns={"Sample.Label": "Which"}))


def test_notes_in_both_tables_are_both_kept():
    seen, walked = apart(walks(), "Sample.Label")
    joined = distance.flatten(seen.assign(Notes="ran"), walked.assign(Notes="wet"))
    assert set(joined["Notes"]) == {"ran"} and set(joined["Notes (sample)"]) == {"wet"}


def test_a_database_export_is_joined_by_its_record_ids():
    seen, walked = apart(walks(), "Sample.Label")
    ids = "id-{}".format
    seen = pd.DataFrame(
        {
            "GlobalID": seen.index.map(str),
            "ParentID": seen["Sample.Label"].map(ids),
            "distance": seen["distance"],
        }
    )
    walked = pd.DataFrame(
        {
            "GlobalID": walked["Sample.Label"].map(ids),
            "Transect Number": walked["Sample.Label"] % 2,
            "Effort": walked["Effort"],
            "ParentID": "survey",
        }
    )
    assert density(distance.flatten(seen, walked)) == approx(density(walks()))


def test_cameras_that_ran_for_several_spells():
    seen = sheet("10")[["Sample.Label", "distance"]].rename(columns={"Sample.Label": "Grid"})
    seen["Region.Label"] = np.where(seen["Grid"] < "C4", "in", "out")
    spells = pd.DataFrame(
        [
            (f"C{i}", f"2024-03-{day:02}", f"2024-03-{day + 5:02}")
            for i in range(1, 10)
            for day in (1, 11)
        ],
        columns=["Grid", "effort_start", "effort_end"],
    )
    fit = distance.fit(distance.flatten(seen, spells), snapshot=2, **POINTS)
    rates = fit.encounter_rate().loc["Total"]
    assert list(rates[["effort", "transects", "n"]]) == [9 * 10 * 86400 / 2, 9, 69]
    assert not fit.reading.questions and "are not used" in repr(fit.reading)


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_timed_sightings_find_the_effort_of_their_day(unit):
    seen, once = apart(walks(), "Sample.Label")
    log = pd.concat([once.assign(Date=day) for day in ("2024-05-01", "2024-06-01")])
    stamps = pd.Timestamp("2024-05-01 08:00") + pd.to_timedelta(np.arange(72), "min")
    stamps = stamps.as_unit(unit)
    assert density(distance.flatten(seen.assign(Date=stamps), log)) == approx(density(walks()) / 2)


def test_a_fault_on_an_empty_transect_or_in_a_region_is_named_in_its_own_table():
    seen = pd.DataFrame({"Sample.Label": ["b", "a"] * 10, "distance": np.arange(20.0)})
    walked = pd.DataFrame({"Region.Label": list("NSS"), "Sample.Label": list("abc"), "Effort": 2})
    regions = pd.DataFrame({"Region.Label": ["S", "N"], "Area": [5, 7]})
    with pytest.raises(DataError, match="'Effort' .* row 4 of the sample table"):
        density(distance.flatten(seen, walked.assign(Effort=[2, 2, "two"]), regions))
    with pytest.raises(DataError, match="'Area' .* row 3 of the region table"):
        density(distance.flatten(seen, walked, regions.assign(Area=[5, -7])))
    with pytest.raises(DataError, match="negative in row 2\\."):  # the rows have been sorted
        density(distance.flatten(seen.replace({"distance": {0: -1}}), walked, regions))


def test_labels_that_start_again_in_each_stratum_outrank_a_column_that_looks_like_an_id():
    keys = {"Region.Label": list("NNSS"), "Sample.Label": [1, 2, 1, 2]}
    walked = pd.DataFrame(keys | {"Effort": [1, 2, 3, 4], "Leader": list("wxyz")})
    seen = pd.DataFrame(keys | {"distance": [1, 2, 3, 4], "Spotter": list("zyxw")})
    joined = distance.flatten(seen, walked)
    assert list(joined["Effort"]) == list(joined["distance"])
